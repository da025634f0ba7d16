"""The command line: ``python -m lagrangian <command>``."""

import argparse
import sys
from collections.abc import Sequence

from lagrangian import _demo


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv` names, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m lagrangian", description="Constrained optimisation by Lagrangian methods."
    )
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    summary = "generate a sparse portfolio problem and solve it"
    demo = commands.add_parser("demo", help=summary, description=summary.capitalize() + ".")
    demo.set_defaults(run=lambda _: _demo.run())
    arguments = parser.parse_args(argv)
    status: int = arguments.run(arguments)
    return status


if __name__ == "__main__":
    sys.exit(main())
