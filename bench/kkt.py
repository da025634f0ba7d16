"""Saddle-point systems and the method of multipliers: whole calls, at default settings."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import generators
import harness
import lagrangian as lg
import memory
import reference
from harness import Contender, Outcome, Row
from problem import Problem, saddle_error
from reference.common import Array, Matrix, Solve, factor

PENALTIES = (1e2, 1e4, 1e6)  # the NumPy loop is timed at whichever suits the problem best
MOST_STEPS = 1000
DIRECT_TOLERANCE = 1e-8  # on the residual of a direct solve
SMALL, LARGE, SCHUR_ROWS = 20_000, 200_000, 50
SIZES = (50, 200, 500, 1000, 2000, 4000)  # of the dense problems, which have n/2 equalities
COLUMNS = 200

Pair = tuple[Array, Array]  # x, y


def _contender(name: str, run: Callable[[], Pair], p: Problem) -> Contender:
    def error(answer: Pair) -> float:
        return saddle_error(p.P @ answer[0], p.A, p.q, p.u, *answer)

    return Contender(name, run, error, DIRECT_TOLERANCE)


def _kkt(p: Problem, method: Literal["ldl", "schur"], threads: int) -> Contender:
    return _contender(
        "lagrangian", lambda: lg.KKT(p.P, p.A, method, threads=threads).solve(p.q, p.u), p
    )


def _assembled(p: Problem) -> Matrix:
    if sp.issparse(p.P):
        return sp.bmat([[p.P, p.A.T], [p.A, None]], format="csc")
    # The matrix is symmetric, and its transpose has the layout that LAPACK wants.
    return np.block([[p.P, p.A.T], [p.A, np.zeros((len(p.u),) * 2)]]).T


def _stacked(name: str, solve: Solve, p: Problem) -> Contender:
    """A peer that takes (-q, b), and gives (x, y), as one array."""

    def run() -> Pair:
        solution = solve(np.concatenate([-p.q, p.u]))
        return solution[: len(p.q)], solution[len(p.q) :]

    return _contender(name, run, p)


def _numpy_loop(p: Problem, penalty: float) -> Pair:
    last: Array | float = 0.0
    iterates = reference.multipliers.iterates(p.P, p.q, p.A, p.u, penalty=penalty)
    for point in islice(iterates, MOST_STEPS):
        y = point[1]
        change, last = y - last, y  # the penalty times Ax - b
        if np.abs(change).max() <= penalty * DIRECT_TOLERANCE:
            break
    return point[:2]


def multipliers(n: int, threads: int) -> Outcome:
    p = generators.equality_qp(n, n // 2)

    def ours() -> Pair:
        result = lg.solve_qp(p.P, p.q, p.A, p.l, p.u, method="alm", threads=threads)
        return result.x, result.y

    loops = [
        _contender(f"NumPy, β = {beta:.0e}", partial(_numpy_loop, p, beta), p) for beta in PENALTIES
    ]
    return harness.race(_contender("lagrangian", ours, p), *loops)


def dense_ldl(n: int, threads: int) -> Outcome:
    """The peers assemble the matrix, and factor it as LU or as LDL'."""
    p = generators.equality_qp(n, n // 2)
    symmetric = partial(la.solve, assume_a="sym", overwrite_a=True, check_finite=False)
    general: Callable[[Matrix, Array], Any] = np.linalg.solve
    return harness.race(
        _kkt(p, "ldl", threads),
        _stacked("numpy.linalg.solve", lambda rhs: general(_assembled(p), rhs), p),
        _stacked("scipy.linalg.solve", lambda rhs: symmetric(_assembled(p), rhs), p),
    )


def dense_schur(n: int, threads: int) -> Outcome:
    p = generators.equality_qp(n, n // 2)
    peer = _contender("NumPy", partial(reference.schur.solve, p.P, p.A, p.q, p.u), p)
    return harness.race(_kkt(p, "schur", threads), peer)


def diagonal_schur(n: int, p: int, threads: int) -> Outcome:
    d, _, A, q, b = generators.structured("diagonal", n, p)
    ours = Contender(
        "lagrangian",
        lambda: lg.KKT(d, A, threads=threads).solve(q, b),
        lambda answer: saddle_error(d * answer[0], A, q, b, *answer),
        DIRECT_TOLERANCE,
    )
    peer = replace(ours, name="NumPy", run=partial(reference.schur.solve, d, A, q, b))
    return harness.race(ours, peer)


def _again(p: Problem, columns: int, name: str, solve: Solve, threads: int) -> Outcome:
    """Both sides have factored the matrix already. A single column is passed as a vector."""
    rng = np.random.default_rng(columns)
    q, b = (rng.standard_normal((v.size, columns)).squeeze() for v in (p.q, p.u))
    p, kkt = replace(p, q=q, l=b, u=b), lg.KKT(p.P, p.A, threads=threads)
    ours = _contender("lagrangian", partial(kkt.solve, q, b), p)
    return harness.race(ours, _stacked(name, solve, p))


def dense_again(n: int, columns: int, threads: int) -> Outcome:
    p = generators.equality_qp(n, n // 2)
    solve = partial(la.lu_solve, la.lu_factor(_assembled(p)), check_finite=False)
    return _again(p, columns, "lu_solve", solve, threads)


def sparse_again(side: int, threads: int) -> Outcome:
    p = generators.grid_control(side)
    return _again(p, COLUMNS, "splu(...).solve", splu(_assembled(p)).solve, threads)


def dense_on_two_threads(n: int) -> Outcome:
    p = generators.equality_qp(n, n // 2)
    return harness.race(_kkt(p, "ldl", 2), replace(_kkt(p, "ldl", 1), name="threads = 1"))


def sparse_ldl(side: int, threads: int, symmetric: bool = False) -> Outcome:
    """SuperLU is given the assembled matrix, and runs as it comes or in its symmetric mode."""
    p = generators.grid_control(side)
    K = _assembled(p)
    # The symmetric mode takes diagonal pivots, so the zero block is shifted and the answer refined.
    shifted = sp.csc_matrix(K - sp.diags(np.repeat([0, 1e-8], [p.q.size, p.u.size])))

    def run(rhs: Array) -> Array:
        if not symmetric:
            return splu(K).solve(rhs)
        solve = factor(shifted)
        solution = solve(rhs)
        return solution + solve(rhs - K @ solution)

    name = "splu, symmetric" if symmetric else "splu"
    return harness.race(_kkt(p, "ldl", threads), _stacked(name, run, p))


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


def first_solve_rows(sizes: Sequence[int], threads: int) -> Iterator[Row]:
    """From the data to the first answer."""
    for n in sizes:
        target = 5 if n <= 50 else 2 if n <= 200 else 1.2
        yield Row(f"alm, cached Cholesky, n = {n}", partial(multipliers, n, threads), target)
    for n in sizes:
        yield Row(f"ldl, dense, n = {n}", partial(dense_ldl, n, threads), 2.5)
    for n in sizes:
        yield Row(f"schur, dense, n = {n}", partial(dense_schur, n, threads), 5 if n <= 50 else 1.5)
    for n, p, target in ((SMALL, 50, 1), (LARGE, 50, 1), (SMALL, 500, 1.3)):
        name = f"schur, diagonal, n = {n:,}, p = {p}"
        yield Row(name, partial(diagonal_schur, n, p, threads), target)


def rows(threads: int) -> Iterator[Row]:
    yield from first_solve_rows(SIZES, threads)
    for columns, sides in ((1, "1 column"), (COLUMNS, f"{COLUMNS} columns")):
        for n in SIZES[:-1]:
            target = 3 if (n, columns) == (50, 1) else 1
            yield Row(f"again, {sides}, n = {n}", partial(dense_again, n, columns, threads), target)
    side = 100
    name = f"again, {COLUMNS} columns, grid, n + p = {3 * side**2:,}"
    yield Row(name, partial(sparse_again, side, threads), 2)
    yield Row("ldl, dense, n = 2000, two threads", partial(dense_on_two_threads, 2000), 1.7)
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
