"""One line on a terminal that follows a solve."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from lagrangian._base.results import Progress

PAUSE = 0.1  # seconds between drawings: as fast as one can read
USUAL_COLUMNS = 80  # of a terminal that does not tell its width


class _Line:
    """The seconds so far and the latest iteration."""

    def __init__(self) -> None:
        self.start, self.drawn = monotonic(), 0
        self.step: Progress | None = None
        self.drawing = threading.Lock()

    def follow(self, step: Progress) -> None:
        """The first iteration is drawn at once, and the others when the clock next ticks."""
        is_first, self.step = self.step is None, step
        if is_first:
            self.draw()

    def tick_until(self, ended: threading.Event) -> None:
        while not ended.wait(PAUSE):
            self.draw()

    def draw(self) -> None:
        with self.drawing:
            line = f"{monotonic() - self.start:.1f} s  {_describe(self.step)}"
            line = line.ljust(self.drawn)[: _columns() - 1]  # One that wraps cannot be drawn over.
            self.drawn = len(line)
            _write(f"\r{line}")

    def wipe(self) -> None:
        if self.drawn:
            _write(f"\r{' ' * self.drawn}\r")


@contextmanager
def live_line() -> Iterator[Callable[[Progress], None] | None]:
    """A callback that feeds the line, which is wiped at the end; None without a terminal.

    A thread redraws it, so the seconds run on through presolve, an ordering or a long iteration,
    during which the solve holds no GIL.
    """
    if not sys.stderr.isatty():
        yield None
        return
    line, ended = _Line(), threading.Event()
    clock = threading.Thread(target=line.tick_until, args=(ended,), daemon=True)
    with suppress(RuntimeError):  # A process that may start no thread can still solve.
        clock.start()
    try:
        yield line.follow
    finally:
        ended.set()
        if clock.is_alive():
            clock.join()
        line.wipe()


def _describe(step: Progress | None) -> str:
    if step is None:
        return "preparing"
    return (
        f"{step.method} {step.iteration}  objective {step.objective:.7g}"
        f"  primal {step.primal_residual:.0e}  dual {step.dual_residual:.0e}"
    )


def _write(text: str) -> None:
    with suppress(OSError):  # A terminal that has gone is no reason to lose the solve.
        print(text, end="", file=sys.stderr, flush=True)


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or USUAL_COLUMNS
    except OSError:
        return USUAL_COLUMNS
