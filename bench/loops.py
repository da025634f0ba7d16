"""Each hot loop beside its NumPy and SciPy reference.

A step's time is that of a whole solve, less that of a solve of one step, over the steps between.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import generators
import harness
import lagrangian as lg
import reference
from harness import TOLERANCE, Contender, Outcome, Row
from problem import Problem
from reference.common import Point

MOST_STEPS = 100_000
STRIDE = 10  # steps between checks, when counting the steps that a reference needs
ADMM_PENALTIES = (1.0, 3.0, 0.3, 10.0)  # a whole solve by NumPy takes whichever is best


def _solver(p: Problem, **settings: Any) -> Callable[..., lg.QPResult]:
    data = p.arguments()
    if p.P is None:
        del data["P"]
        return partial(lg.solve_lp, data.pop("q"), **data, **settings)
    return partial(lg.solve_qp, **data, **settings)


def _after(iterates: Callable[[], Iterator[Point]], steps: int) -> Point:
    return next(islice(iterates(), steps - 1, None))


def _steps_needed(
    p: Problem, iterates: Callable[[], Iterator[Point]], tolerance: float, most: int
) -> int:
    checks = enumerate(islice(iterates(), STRIDE - 1, most, STRIDE), start=1)
    return next((k * STRIDE for k, v in checks if p.error(*v) <= tolerance), most)


def per_step(
    p: Problem,
    iterates: Callable[[], Iterator[Point]],
    threads: int,
    tolerance: float = TOLERANCE,
    **settings: Any,
) -> Outcome:
    """The time of a step of ours and of the reference's, each on its way to the tolerance."""
    solve = _solver(p, max_iter=MOST_STEPS, **harness.settings(threads, tolerance), **settings)
    trial = solve()
    our_steps = trial.iterations
    if trial.method != settings["method"] or our_steps < 2:
        raise RuntimeError(f"no loop of {settings['method']} to time in {trial!r}")
    their_steps = _steps_needed(p, iterates, tolerance, MOST_STEPS)

    ours = Contender("lagrangian", solve, p.result_error, tolerance)
    run = partial(_after, iterates, their_steps)
    theirs = Contender("NumPy", run, lambda point: p.error(*point), tolerance)
    # A first step is no answer yet, so there is nothing to check.
    our_first = replace(ours, run=partial(solve, max_iter=1), error=lambda _: 0.0)
    their_first = replace(our_first, run=partial(_after, iterates, 1))
    times = harness.best_times(ours, our_first, theirs, their_first)
    our_step = (times[0] - times[1]) / (our_steps - 1)
    their_step = (times[2] - times[3]) / (their_steps - 1)
    return Outcome(
        our_step, "NumPy", their_step, notes=(f"{our_steps} steps to NumPy's {their_steps}",)
    )


def admm(generate: Callable[[int], Problem], n: int, threads: int, plain: bool = True) -> Outcome:
    p, parameters = generate(n), {"penalty": 1.0, "relaxation": 1.6}
    iterates = partial(reference.admm.iterates, **p.arguments(), **parameters)
    settings = {"plain": True, **parameters} if plain else {}
    return per_step(p, iterates, threads, method="admm", **settings)


def admm_solve(n: int, threads: int) -> Outcome:
    """Ours has default settings. NumPy is told its best penalty, and when it is within 1e-6."""
    p = generators.sparse_qp(n)
    iterates = partial(reference.admm.iterates, **p.arguments(), relaxation=1.6)
    best, fewest = ADMM_PENALTIES[0], MOST_STEPS
    for penalty in ADMM_PENALTIES:
        steps = _steps_needed(p, partial(iterates, penalty=penalty), TOLERANCE, fewest)
        if steps < fewest:
            best, fewest = penalty, steps
    ours = _solver(p, method="admm", threads=threads)
    theirs = partial(_after, partial(iterates, penalty=best), fewest)
    outcome = harness.race(
        Contender("lagrangian", ours, p.result_error),
        Contender("NumPy", theirs, lambda point: p.error(*point)),
    )
    outcome.notes = (f"{ours().iterations} steps to NumPy's {fewest} at {best:g}",)
    return outcome


def multipliers(n: int, threads: int) -> Outcome:
    # A small penalty, so that there are enough steps to time.
    p, penalty = generators.equality_qp(n, n // 2), 1.0
    iterates = partial(reference.multipliers.iterates, p.P, p.q, p.A, p.u, penalty=penalty)
    return per_step(p, iterates, threads, method="alm", plain=True, penalty=penalty)


def dual_admm(n: int, threads: int) -> Outcome:
    p = generators.standard_lp(n)
    iterates = partial(reference.dual_admm.iterates, p.q, p.A, p.l, p.u, p.lb, p.ub, penalty=1.0)
    return per_step(p, iterates, threads, 1e-3, method="dual_admm", plain=True, penalty=1.0)


def whole_solve(method: str, generate: Callable[[int], Problem], n: int, threads: int) -> Outcome:
    p = generate(n)
    ours = _solver(p, method=method, **harness.settings(threads))
    theirs = partial(getattr(reference, method).solve, **p.arguments(), tolerance=TOLERANCE)
    return harness.race(
        Contender("lagrangian", ours, p.result_error),
        Contender("NumPy", theirs, lambda point: p.error(*point)),
    )


def admm_solve_rows(threads: int) -> Iterator[Row]:
    for n in (200, 1000, 5000):
        yield Row(f"admm solve, sparse, n = {n}", partial(admm_solve, n, threads), 3)


def rows(threads: int) -> Iterator[Row]:
    yield from admm_solve_rows(threads)
    dense, sparse = generators.dense_qp, generators.sparse_qp
    yield Row("admm step, sparse, n = 1000, plain", partial(admm, sparse, 1000, threads), 3)
    yield Row(
        "admm step, sparse, n = 1000, default", partial(admm, sparse, 1000, threads, False), 3
    )
    for n in (50, 500):
        yield Row(f"admm step, dense, n = {n}, plain", partial(admm, dense, n, threads))
    for n in (50, 500):
        yield Row(f"alm step, dense, n = {n}, plain", partial(multipliers, n, threads))
    for n in (50, 200):
        yield Row(f"dual_admm step, dense, n = {n}, plain", partial(dual_admm, n, threads))
    for method, kind, generate, n in (
        ("interior", "sparse", sparse, 1000),
        ("interior", "dense", dense, 200),
        ("active_set", "dense", dense, 20),
        ("active_set", "dense", dense, 200),
    ):
        measure = partial(whole_solve, method, generate, n, threads)
        yield Row(f"{method} solve, {kind}, n = {n}", measure)


if __name__ == "__main__":
    arguments = harness.command_line(__doc__).parse_args()
    sys.exit(harness.report(rows(arguments.threads), arguments))
