"""Timing, the command line and the table that every benchmark shares.

Contenders take turns, so that a change in the machine's load falls on all alike, and the best
time of each counts. Setting up and checking are not timed.
"""

import argparse
import gc
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from threadpoolctl import threadpool_limits

import lagrangian as lg

TOLERANCE = 1e-6  # absolute, on both residuals and the duality gap
TURN = 0.05  # seconds for which a quick contender repeats before the next has its turn
BUDGET = 2.5  # seconds after which a row starts no further round
MOST_ROUNDS = 8
OUTCLASSED = 2.0  # a peer this many times slower than another is not timed again


@dataclass
class Contender:
    """One way to do a row's work."""

    name: str
    run: Callable[[], Any]
    error: Callable[[Any], float]  # how far from right the answer of `run` is
    tolerance: float = TOLERANCE
    prepare: Callable[[], object] = lambda: None  # before each run


@dataclass
class Outcome:
    """What a row measured: times in seconds, or sizes in bytes."""

    ours: float
    peer: str
    theirs: float
    size: bool = False
    notes: tuple[str, ...] = ()


@dataclass
class Row:
    """A line of the table.

    Its ratio is theirs over ours and should reach `target`, or, if `growth`, ours over theirs
    and should stay within it.
    """

    name: str
    measure: Callable[[], Outcome]
    target: float | None = None
    growth: bool = False


class WrongAnswerError(Exception):
    """An answer failed its check, so its time means nothing."""


def settings(threads: int, tolerance: float = TOLERANCE) -> dict[str, Any]:
    """The settings that ask this library for what the peers are asked."""
    return {"eps_abs": tolerance, "eps_rel": 0.0, "threads": threads}


def verify(name: str, error: float, tolerance: float = TOLERANCE) -> None:
    """Raise unless `error` is within the tolerance, give or take the check's own rounding."""
    if not error <= 1.01 * tolerance:
        raise WrongAnswerError(f"{name} is off by {error:.1e}, above {tolerance:.0e}")


def turn(contender: Contender) -> float:
    """The best time of one turn, whose last answer is checked."""
    best, end = math.inf, perf_counter() + TURN
    gc.disable()
    try:
        while best == math.inf or perf_counter() < end:
            answer = None  # freeing the last answer is no part of this run
            contender.prepare()
            start = perf_counter()
            answer = contender.run()
            best = min(best, perf_counter() - start)
    finally:
        gc.enable()
    try:
        verify(contender.name, contender.error(answer), contender.tolerance)
    except WrongAnswerError as wrong:
        raise WrongAnswerError(f"{wrong}, in {_quantity(best)}") from None
    return best


def rounds() -> Iterable[int]:
    """Count rounds until the row's time is spent."""
    count, end = 0, perf_counter() + BUDGET
    while count < MOST_ROUNDS and perf_counter() < end:
        yield count
        count += 1


def best_times(*contenders: Contender) -> list[float]:
    """The best time of each contender."""
    times = [[turn(contender) for contender in contenders] for _ in rounds()]
    return [min(column) for column in zip(*times, strict=True)]


def race(ours: Contender, *peers: Contender) -> Outcome:
    """Our best time beside that of the fastest peer whose answers are right."""
    our_time, notes = math.inf, []
    times = {peer.name: math.inf for peer in peers}
    for count in rounds():
        our_time = min(our_time, turn(ours))
        for peer in [peer for peer in peers if peer.name in times]:
            if count and times[peer.name] > OUTCLASSED * min(times.values()):
                continue
            try:
                times[peer.name] = min(times[peer.name], turn(peer))
            except WrongAnswerError as wrong:
                notes.append(str(wrong))
                del times[peer.name]
        if not times:
            raise WrongAnswerError("; ".join(notes))
    fastest, *others = sorted(times, key=times.__getitem__)
    notes = [f"{name} {_quantity(times[name])}" for name in others] + notes
    return Outcome(our_time, fastest, times[fastest], notes=tuple(notes))


def command_line(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that all benchmarks take."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--threads", type=int, default=1, help="for every contender (default 1)")
    parser.add_argument("--only", default="", help="a regular expression on the rows' names")
    return parser


def report(rows: Iterable[Row], arguments: argparse.Namespace) -> int:
    """Measure and print the chosen rows. A failed row makes the exit status 1; a miss does not."""
    chosen = [row for row in rows if re.search(arguments.only, row.name)]
    if not chosen:
        raise SystemExit(f"no row matches {arguments.only!r}")
    width = max(len(row.name) for row in chosen)
    line = f"{{:<{width}}}  {{:>9}}  {{:>9}}  {{:<18}} {{:>7}}  {{:>7}}  {{}}".format
    print(f"lagrangian {lg.__version__}, {lg.build_info()['isa']}, threads = {arguments.threads}")
    print(line("", "ours", "peer's", "peer", "ratio", "target", "").rstrip())
    status = 0
    for row in chosen:
        try:
            with threadpool_limits(arguments.threads):
                outcome = row.measure()
        except Exception as error:  # one broken row should not cost the others
            print(f"{row.name:<{width}}  FAILED: {type(error).__name__}: {error}", flush=True)
            status = 1
            continue
        print(line(row.name, *_cells(row, outcome)).rstrip(), flush=True)
        if outcome.notes:
            print(f"{'':<{width}}    ({'; '.join(outcome.notes)})", flush=True)
    return status


def _cells(row: Row, outcome: Outcome) -> list[str]:
    ratio = outcome.ours / outcome.theirs if row.growth else outcome.theirs / outcome.ours
    amounts = [_quantity(value, outcome.size) for value in (outcome.ours, outcome.theirs)]
    target = verdict = ""
    if row.target is not None:
        target = f"{'≤' if row.growth else '≥'} {row.target:g}×"
        met = ratio <= row.target if row.growth else ratio >= row.target
        verdict = "met" if met else "missed"
    return [*amounts, outcome.peer, f"{ratio:.2f}×", target, verdict]


def _quantity(value: float, size: bool = False) -> str:
    if size:
        return f"{value / 1e6:.1f} MB"
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{value * scale:.{2 if value * scale < 100 else 0}f} {unit}"
