"""The command line: ``lagrangian <command>``, or ``python -m lagrangian <command>``."""

import io
import os
import sys
from collections.abc import Sequence

from lagrangian._cli.arguments import make_parser
from lagrangian._cli.output import Exit, in_flags


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` names, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that it cannot encode
    arguments = make_parser().parse_args(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted", Exit.interrupted)
    except BrokenPipeError:
        _drop_output()
        return Exit.broken_pipe
    except OSError as error:
        if error.filename is None:
            _drop_output()
        place = "" if error.filename is None else f"{error.filename}: "
        return _fail(f"error: {place}{error.strerror or error}", Exit.mistake)
    except MemoryError:
        return _fail("error: out of memory", Exit.mistake)
    except ValueError as error:
        return _fail(f"error: {in_flags(str(error))}", Exit.mistake)
    return status


def _fail(message: str, status: Exit) -> int:
    print(f"lagrangian: {message}", file=sys.stderr)
    return status


def _drop_output() -> None:
    """Spare Python a second failure, and its traceback, when it flushes the output at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    sys.exit(main())
