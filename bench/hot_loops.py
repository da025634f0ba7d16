"""The four hot loops beside NumPy and SciPy: whole calls at default settings, checks included.

The rows are a selection from kkt.py and loops.py.
"""

import sys
from collections.abc import Iterator

import harness
import kkt
import loops
from harness import Row

SIZES = (50, 200, 1000, 2000)


def rows(threads: int) -> Iterator[Row]:
    yield from kkt.first_solve_rows(SIZES, threads)
    yield from loops.admm_solve_rows(threads)


if __name__ == "__main__":
    arguments = harness.command_line(__doc__).parse_args()
    sys.exit(harness.report(rows(arguments.threads), arguments))
