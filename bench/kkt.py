"""Saddle-point systems and the method of multipliers: whole calls, from the data to the answer."""

import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import generators
import harness
import lagrangian as lg
import memory
import reference
from harness import TOLERANCE, Contender, Outcome, Row
from problem import Problem, saddle_error
from reference.common import Array, Point, factor

PENALTIES = (1e2, 1e4, 1e6)  # the NumPy loop is timed at whichever suits the problem best
MOST_STEPS = 1000
DIRECT_TOLERANCE = 1e-8  # on the residual of a direct solve
SMALL, LARGE, SCHUR_ROWS = 20_000, 200_000, 50


def _numpy_loop(p: Problem, penalty: float) -> Point:
    last = 0.0
    iterates = reference.multipliers.iterates(p.P, p.q, p.A, p.u, penalty=penalty)
    for point in islice(iterates, MOST_STEPS):
        y = point[1]
        change, last = y - last, y  # the penalty times Ax - b
        if np.abs(change).max() <= penalty * TOLERANCE and abs(y @ change) <= penalty * TOLERANCE:
            break
    return point


def multipliers(n: int, threads: int) -> Outcome:
    p = generators.equality_qp(n, n // 2)
    ours = partial(lg.solve_qp, **p.arguments(), method="alm", **harness.settings(threads))
    loops = [
        Contender(f"NumPy, β = {beta:.0e}", partial(_numpy_loop, p, beta), lambda v: p.error(*v))
        for beta in PENALTIES
    ]
    return harness.race(Contender("lagrangian", ours, p.result_error), *loops)


def _ldl(p: Problem, threads: int) -> Contender:
    return Contender(
        "lagrangian",
        lambda: lg.KKT(p.P, p.A, method="ldl", threads=threads).solve(p.q, p.u),
        lambda answer: _stacked_error(p, np.concatenate(answer)),
        DIRECT_TOLERANCE,
    )


def _stacked_error(p: Problem, solution: Array) -> float:
    x, y = np.split(solution, [p.q.size])
    return saddle_error(p.P @ x, p.A, p.q, p.u, x, y)


def dense_ldl(size: int, threads: int) -> Outcome:
    """SciPy is given the assembled matrix."""
    rows = size // 3
    p = generators.equality_qp(size - rows, rows)
    K = np.asfortranarray(np.block([[p.P, p.A.T], [p.A, np.zeros((rows, rows))]]))
    run = partial(la.solve, K, np.append(-p.q, p.u), assume_a="sym", check_finite=False)
    peer = Contender("scipy.linalg.solve", run, partial(_stacked_error, p), DIRECT_TOLERANCE)
    return harness.race(_ldl(p, threads), peer)


def sparse_ldl(side: int, threads: int, symmetric: bool = False) -> Outcome:
    """SuperLU is given the assembled matrix, and runs as it comes or in its symmetric mode."""
    p = generators.grid_control(side)
    K, rhs = sp.bmat([[p.P, p.A.T], [p.A, None]], format="csc"), np.append(-p.q, p.u)
    # The symmetric mode takes diagonal pivots, so the zero block is shifted and the answer refined.
    shifted = sp.csc_matrix(K - sp.diags(np.repeat([0, 1e-8], [p.q.size, p.u.size])))

    def run() -> Array:
        if not symmetric:
            return splu(K).solve(rhs)
        solve = factor(shifted)
        solution = solve(rhs)
        return solution + solve(rhs - K @ solution)

    name = "splu, symmetric" if symmetric else "splu"
    peer = Contender(name, run, partial(_stacked_error, p), DIRECT_TOLERANCE)
    return harness.race(_ldl(p, threads), peer)


def _schur(structure: str, n: int, threads: int) -> Contender:
    H, times_H, A, q, b = generators.structured(structure, n, SCHUR_ROWS)
    return Contender(
        f"n = {n:,}",
        lambda: lg.KKT(H, A, method="schur", threads=threads).solve(q, b),
        lambda answer: saddle_error(times_H(answer[0]), A, q, b, *answer),
        DIRECT_TOLERANCE,
    )


def schur_time(structure: str, threads: int) -> Outcome:
    return harness.race(_schur(structure, LARGE, threads), _schur(structure, SMALL, threads))


def schur_memory(structure: str, threads: int) -> Outcome:
    large, small = (_schur(structure, n, threads) for n in (LARGE, SMALL))
    for size in (large, small):  # also loads the code, which would count as memory
        harness.verify(size.name, size.error(size.run()), size.tolerance)
    return Outcome(memory.peak(large.run), small.name, memory.peak(small.run), size=True)


def rows(threads: int) -> Iterator[Row]:
    for n, target in ((50, 5), (200, 2), (2000, 1)):
        yield Row(f"alm, n = {n}, p = {n // 2}", partial(multipliers, n, threads), target)
    for size, target in ((60, 3), (2000, 1)):
        yield Row(f"ldl, dense, n + p = {size}", partial(dense_ldl, size, threads), target)
    side = 183
    yield Row(f"ldl, grid, n + p = {3 * side**2:,}", partial(sparse_ldl, side, threads), 5)
    yield Row("ldl, grid, against a tuned splu", partial(sparse_ldl, side, threads, True))
    for structure in generators.STRUCTURES:
        for quantity, measure in (("time", schur_time), ("memory", schur_memory)):
            name = f"schur {quantity}, {structure}, n = {LARGE:,}"
            yield Row(name, partial(measure, structure, threads), 12, growth=True)


if __name__ == "__main__":
    arguments = harness.command_line(__doc__).parse_args()
    sys.exit(harness.report(rows(arguments.threads), arguments))
