"""Other solvers, each called in its quickest way and asked for the same absolute tolerance.

Putting the data into a solver's own form and its answer into (x, y, z) is not timed. In a
series, neither are setting up and the first solve, and only the vectors that vary are updated.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import daqp
import numpy as np
import osqp
import piqp
import scipy.sparse as sp
from proxsuite import proxqp

from harness import TOLERANCE, Contender
from problem import Problem, changes
from reference.common import Array, Point

Step = Callable[[dict[str, Array]], Any]  # updates a solver, solves, and returns its raw answer
DAQP_EQUALITY, DAQP_INFINITY = 5, 1e30


def warm(
    name: str,
    series: Problem,
    start: Callable[[], Step],
    updates: list[dict[str, Array]],
    read: Callable[[Any], Point],
) -> Contender:
    """A contender that sets up and solves the first member, and is timed on the others."""
    step, rest = None, updates[1:]

    def prepare() -> None:
        nonlocal step
        step = start()
        step(updates[0])

    def error(answers: list[Any]) -> float:
        points = map(np.array, zip(*map(read, answers), strict=True))
        return series.member(slice(1, None)).error(*points)

    return Contender(name, lambda: list(map(step, rest)), error, prepare=prepare)


def _join(first: Array, second: Array) -> Array:
    """Two vectors end to end, of which either may vary along a series."""
    members = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    return np.concatenate([np.broadcast_to(v, members + v.shape[-1:]) for v in (first, second)], -1)


def _equalities(p: Problem) -> Any:
    return np.atleast_2d(p.l == p.u).all(axis=0)


def _bounded(p: Problem) -> bool:
    return bool(np.isfinite(p.lb).any() or np.isfinite(p.ub).any())


def _box(p: Problem) -> tuple[Array, Array]:
    """The bounds on (x, Ax), or on Ax alone if x has none."""
    return (_join(p.lb, p.l), _join(p.ub, p.u)) if _bounded(p) else (p.l, p.u)


def _split(p: Problem, x: Array, multipliers: Array) -> Point:
    """(x, y, z) from multipliers in the order of `_box`."""
    if _bounded(p):
        return x, multipliers[x.size :], multipliers[: x.size]
    return x, multipliers, np.zeros(x.size)


def _daqp_vectors(p: Problem) -> dict[str, Array]:
    lower, upper = (side.clip(-DAQP_INFINITY, DAQP_INFINITY) for side in _box(p))
    return {"f": p.q, "bupper": upper, "blower": lower}


def _daqp_data(p: Problem) -> tuple[Array, ...]:
    f, upper, lower = _daqp_vectors(p).values()
    return p.P, f, p.A, upper, lower, np.where(lower == upper, DAQP_EQUALITY, 0).astype(np.intc)


def _daqp_point(p: Problem, answer: Any) -> Point:
    return _split(p, answer[0], answer[3]["lam"])


def daqp_cold(p: Problem) -> Contender:
    """One call of `daqp.solve`."""
    run = partial(daqp.solve, *_daqp_data(p), primal_tol=TOLERANCE)
    return Contender("DAQP", run, lambda answer: p.error(*_daqp_point(p, answer)))


def daqp_series(series: Problem, forget: bool = False) -> Contender:
    """A `daqp.Model`, which keeps its factors and, unless told to `forget`, its active set."""
    data = _daqp_data(series.member(0))

    def start() -> Step:
        model = daqp.Model()
        model.setup(*data)
        model.settings = {"primal_tol": TOLERANCE}

        def step(update: dict[str, Array]) -> Any:
            model.update(**update)
            return model.solve()

        return step

    updates = changes(**_daqp_vectors(series))
    if forget:
        updates = [{**update, "sense": data[-1]} for update in updates]
    name = "daqp.Model, reset" if forget else "daqp.Model"
    return warm(name, series, start, updates, partial(_daqp_point, series))


def _piqp_vectors(p: Problem) -> dict[str, Array]:
    equal = _equalities(p)
    rows = {"b": p.u[..., equal], "h_l": p.l[..., ~equal], "h_u": p.u[..., ~equal]}
    return {"c": p.q, "x_l": p.lb, "x_u": p.ub, **{k: v for k, v in rows.items() if v.size}}


def _piqp_start(p: Problem, backend: str) -> Callable[[], Any]:
    equal, sparse = _equalities(p), sp.issparse(p.A)
    form = sp.csc_matrix if sparse else np.asfortranarray
    blocks = {"P": p.P, "A": p.A[equal], "G": p.A[~equal]}
    data = {name: form(M) for name, M in blocks.items() if M.shape[0]} | _piqp_vectors(p)

    def start() -> Any:
        solver = piqp.SparseSolver() if sparse else piqp.DenseSolver()
        options = solver.settings
        options.kkt_solver = getattr(piqp.KKTSolver, backend)
        options.eps_abs = options.eps_duality_gap_abs = TOLERANCE
        options.eps_rel = options.eps_duality_gap_rel = 0
        solver.setup(**data)
        return solver

    return start


def _piqp_solve(solver: Any) -> tuple[Array, ...]:
    solver.solve()
    r = solver.result  # views, which the next solve overwrites
    return r.x.copy(), r.y.copy(), r.z_u - r.z_l, r.z_bu - r.z_bl


def _merged_point(equal: Any, answer: tuple[Array, ...]) -> Point:
    """(x, y, z) from x and the multipliers of the equalities, the other rows and the bounds."""
    y = np.empty(equal.size)
    x, y[equal], y[~equal], z = answer
    return x, y, z


def piqp_cold(p: Problem) -> Contender:
    """Set-up and solve by PIQP's dense solver."""
    start, read = _piqp_start(p, "dense_cholesky"), partial(_merged_point, _equalities(p))
    return Contender("PIQP", lambda: _piqp_solve(start()), lambda answer: p.error(*read(answer)))


def piqp_series(series: Problem, backend: str = "ldlt") -> Contender:
    """PIQP's sparse solver, updated. The back end "multistage" is its one for control."""
    set_up = _piqp_start(series.member(0), f"sparse_{backend}")

    def start() -> Step:
        solver = set_up()

        def step(update: dict[str, Array]) -> Any:
            solver.update(**update)
            return _piqp_solve(solver)

        return step

    read = partial(_merged_point, _equalities(series))
    return warm(f"PIQP {backend}", series, start, changes(**_piqp_vectors(series)), read)


def osqp_series(series: Problem) -> Contender:
    """OSQP, updated and started from its last solution."""
    first = series.member(0)
    P = sp.csc_matrix(sp.triu(first.P))
    bounds = [sp.identity(first.q.size)] if _bounded(series) else []
    A = sp.csc_matrix(sp.vstack([*bounds, first.A]))
    # Testing every 10 iterations, not every 25, lets a warm start stop sooner.
    options = {"eps_abs": TOLERANCE, "eps_rel": 0, "check_dualgap": True, "check_termination": 10}

    def start() -> Step:
        solver = osqp.OSQP()
        solver.setup(P, first.q, A, *_box(first), max_iter=10**6, verbose=False, **options)

        def step(update: dict[str, Array]) -> Any:
            solver.update(**update)
            result = solver.solve(raise_error=False)
            return result.x.copy(), result.y.copy()

        return step

    lower, upper = _box(series)
    updates = changes(q=series.q, l=lower, u=upper)
    return warm("OSQP", series, start, updates, lambda answer: _split(series, *answer))


def proxqp_cold(p: Problem) -> Contender:
    """Set-up and solve by ProxQP's dense solver, with the bounds on x as its box."""
    equal = _equalities(p)
    n, rows = p.q.size, int(np.sum(~equal))
    data = p.P, p.q, p.A[equal], p.u[equal], p.A[~equal], p.l[~equal], p.u[~equal], p.lb, p.ub

    def run() -> Any:
        solver = proxqp.dense.QP(n, equal.size - rows, rows, box_constraints=True)
        options = solver.settings
        options.eps_abs = options.eps_duality_gap_abs = TOLERANCE
        options.eps_rel = options.eps_duality_gap_rel = 0
        options.check_duality_gap = True
        solver.init(*data)
        solver.solve()
        return solver

    def error(solver: Any) -> float:
        r = solver.results
        return p.error(*_merged_point(equal, (r.x, r.y, r.z[:rows], r.z[rows:])))

    return Contender("ProxQP", run, error)
