"""Fresh interpreters, for what a test may not do to its own process."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from textwrap import dedent

TIMEOUT = 120


@contextmanager
def start_python(*arguments, **environment):
    """A running interpreter that can import `support`. It does not outlive the block."""
    path = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    with subprocess.Popen(
        [sys.executable, *arguments],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(path), **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def output_of(process):
    """What a process prints until it ends, which it must do cleanly."""
    output, errors = process.communicate(timeout=TIMEOUT)
    assert process.returncode == 0, errors
    return output


def run_python(code, **environment):
    """What `code` prints."""
    with start_python("-c", dedent(code), **environment) as process:
        return output_of(process)
