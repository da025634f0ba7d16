"""Many related solves: series with updates, small dense problems, and batches.

A series is timed over all its members but the first, which sets each solver up.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np

import generators
import harness
import lagrangian as lg
import memory
import peers
from harness import Contender, Outcome, Row
from problem import VECTORS, Problem, changes
from reference.common import Array, Point

STEPS = 200
TRIAL_STEPS = 10  # a peer that is outclassed on these is spared the whole series
BATCH_SIZE, BATCH_VARIABLES = 10_000, 20
SOLVES, SETTLING = 1_000_000, 10_000  # of the memory row: those watched, and those before
FLAT = 1.01  # on a process of 100 MB, this shows a leak of a byte or two a solve


def _updates(series: Problem) -> list[dict[str, Array]]:
    return changes(**{name: getattr(series, name) for name in VECTORS})


def _start(series: Problem, threads: int) -> peers.Step:
    qp = lg.QP(**series.member(0).arguments(), **harness.settings(threads))

    def step(update: dict[str, Array]) -> lg.QPResult:
        qp.update(**update)
        return qp.solve()

    return step


def _point(result: lg.QPResult) -> Point:
    if not result.success:
        raise harness.WrongAnswerError(f"a solve ended as {result.status}")
    return result.x, result.y, result.z


def _ours(series: Problem, threads: int) -> Contender:
    start = partial(_start, series, threads)
    return peers.warm("lagrangian", series, start, _updates(series), _point)


def recorded(folder: Path, name: str, threads: int) -> Outcome:
    series = generators.recorded_series(folder, name)
    return harness.race(_ours(series, threads), peers.daqp_series(series))


def sparse_series(
    generate: Callable[[int], Problem], backends: tuple[str, ...], threads: int
) -> Outcome:
    series = generate(STEPS + 1)
    entrants = [peers.osqp_series, *(partial(peers.piqp_series, backend=b) for b in backends)]
    trials = [enter(series.member(slice(TRIAL_STEPS + 1))) for enter in entrants]
    times = [harness.turn(trial) for trial in trials]
    finalists, notes = [], []
    for enter, trial, time in zip(entrants, trials, times, strict=True):
        if time <= harness.OUTCLASSED * min(times):
            finalists.append(enter(series))
        else:
            notes.append(f"{trial.name} {time / min(times):.1f}× slower over {TRIAL_STEPS} steps")
    outcome = harness.race(_ours(series, threads), *finalists)
    outcome.notes += tuple(notes)
    return outcome


def dense_cold(n: int, threads: int) -> Outcome:
    p = generators.dense_qp(n)
    run = partial(lg.solve_qp, **p.arguments(), **harness.settings(threads))
    ours = Contender("lagrangian", run, p.result_error)
    return harness.race(ours, peers.daqp_cold(p), peers.piqp_cold(p), peers.proxqp_cold(p))


def _batch(p: Problem, threads: int) -> Contender:
    run = partial(lg.solve_qp_batch, **p.arguments(), **harness.settings(threads))
    return Contender(f"threads = {threads}", run, p.result_error)


def batch_against_loop() -> Outcome:
    """The loops get one member more, on which they set up."""
    p = generators.batch(BATCH_SIZE + 1, BATCH_VARIABLES)
    loops = [peers.daqp_series(p, forget) for forget in (False, True)]
    return harness.race(_batch(p.member(slice(1, None)), threads=1), *loops)


def batch_on_two_threads() -> Outcome:
    p = generators.batch(BATCH_SIZE, BATCH_VARIABLES)
    return harness.race(_batch(p, threads=2), _batch(p, threads=1))


def resident_memory(threads: int) -> Outcome:
    """One small solver goes round and round a series, and each lap's answers are checked."""
    lap = 1000
    series = generators.batch(lap, 4)
    results = map(_start(series, threads), cycle(_updates(series)))

    def after(solves: int) -> int:
        for _ in range(solves // lap):
            points = zip(*map(_point, islice(results, lap)), strict=True)
            harness.verify("lagrangian", series.error(*map(np.array, points)))
        return memory.resident()

    before = after(SETTLING)
    return Outcome(after(SOLVES), "itself, before", before, size=True)


def rows(threads: int, mpc: Path | None) -> Iterator[Row]:
    if mpc:
        for name in ("LIPMWALK", "WHLIPBAL"):
            yield Row(f"{name} series", partial(recorded, mpc, name, threads), 1)
    for name, generate, backends in (
        ("control, 12 states, horizon 50", generators.control_series, ("ldlt", "multistage")),
        ("portfolio, 2000 assets", generators.portfolio_series, ("ldlt",)),
    ):
        yield Row(f"{name}, {STEPS} steps", partial(sparse_series, generate, backends, threads), 3)
    for n, target in ((100, 1), (300, 2), (1000, 2)):
        yield Row(f"dense, cold, n = {n}", partial(dense_cold, n, threads), target)
    batch = f"batch of {BATCH_SIZE:,}, n = {BATCH_VARIABLES}"
    yield Row(f"{batch}, one thread", batch_against_loop, 3)
    yield Row(f"{batch}, two threads", batch_on_two_threads, 1.7)
    yield Row(f"memory after {SOLVES:,} solves", partial(resident_memory, threads), FLAT, True)


if __name__ == "__main__":
    parser = harness.command_line(__doc__)
    parser.add_argument(
        "--mpc",
        type=Path,
        metavar="FOLDER",
        help="the .npz files of qpsolvers/mpc_qpbenchmark, for the LIPMWALK and WHLIPBAL rows",
    )
    arguments = parser.parse_args()
    sys.exit(harness.report(rows(arguments.threads, arguments.mpc), arguments))
