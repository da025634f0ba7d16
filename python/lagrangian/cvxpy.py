"""The library as a solver for CVXPY: ``problem.solve(solver=Lagrangian())``."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Unpack

import numpy as np
from scipy.sparse import csc_array

from lagrangian._base.errors import needs_extra
from lagrangian._base.inputs import Array
from lagrangian._base.native import core
from lagrangian._base.results import Status
from lagrangian._base.stored import pack, unpack
from lagrangian._conic import cones
from lagrangian._conic.result import ConicResult
from lagrangian._conic.solve import PARSER as CONIC_PARSER
from lagrangian._conic.solve import solve_conic
from lagrangian._qp.result import QPResult
from lagrangian._qp.reusable import QP
from lagrangian._qp.settings import PARSER as QP_PARSER
from lagrangian._qp.settings import QPSettings, parse

try:
    import cvxpy.settings as keys
except ModuleNotFoundError as missing:
    if missing.name not in ("cvxpy", "cvxpy.settings"):
        raise
    raise ModuleNotFoundError(
        needs_extra("lagrangian.cvxpy", "CVXPY", "cvxpy"),
        name="cvxpy",
    ) from None

from cvxpy.constraints.exponential import ExpCone
from cvxpy.constraints.nonpos import NonNeg
from cvxpy.constraints.power import PowCone3D
from cvxpy.constraints.psd import SvecPSD
from cvxpy.constraints.second_order import SOC
from cvxpy.constraints.zero import Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
from cvxpy.utilities.psd_utils import TriangleKind

__all__ = ["Lagrangian"]

_STATUSES = {
    Status.solved: keys.OPTIMAL,
    Status.primal_infeasible: keys.INFEASIBLE,
    Status.dual_infeasible: keys.UNBOUNDED,
    Status.iteration_limit: keys.USER_LIMIT,
    Status.time_limit: keys.USER_LIMIT,
    Status.stopped: keys.USER_LIMIT,
    Status.stalled: keys.SOLVER_ERROR,
    Status.diverged: keys.SOLVER_ERROR,
}

# What CVXPY asks of OSQP by default. A stalled solve that meets it is "optimal_inaccurate".
_INACCURATE: dict[str, Any] = {"max_iter": 0, "eps_abs": 1e-5, "eps_rel": 1e-5}
_ABSENT = 1e20  # The solvers take a bound of this magnitude for an infinite one.
_NOISE = 1e-14  # An entry below this fraction of 1, and of its column's largest, may be rounding.
_EXP_ORDER = (0, 1, 2)  # Our exponential cone has its entries in CVXPY's order.
_NAME = "LAGRANGIAN"
_CONIC_START = f"{_NAME} conic"  # a key in CVXPY's cache, beside the name, which holds the `QP`


@dataclass
class _Answer:
    status: str  # CVXPY's
    result: QPResult | ConicResult | None  # None if there was nothing to solve


class Lagrangian(QpSolver):
    """A CVXPY solver for convex problems without integer variables.

    A problem that compiles to a linear or quadratic program goes to `QP`, any other to
    `solve_conic`. Instances with the same settings are equal, so CVXPY keeps its compiled problem,
    and the solver its last solution, from one ``solve(solver=Lagrangian())`` to the next.

    Parameters
    ----------
    **settings
        As for `solve_qp`, but `check_convexity` is off by default: CVXPY has settled that. Those
        given to ``problem.solve`` override these. CVXPY keeps the keyword `method` for itself, so
        that one can only be given here. A problem with cones ignores `polish`, `plain`, `penalty`
        and `relaxation`, and raises `SolverError` for `vertex` or a method that takes no cones.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> budget = cp.sum(x) <= 1
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [budget])
    >>> print(round(problem.solve(solver=Lagrangian()), 6), round(budget.dual_value, 6))
    0.5 1.0
    """

    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = [Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D]  # type: ignore[list-item]  # noqa: RUF012
    PSD_TRIANGLE_KIND: Any = TriangleKind.UPPER
    PSD_SQRT2_SCALING: Any = True

    def __init__(self, **settings: Unpack[QPSettings]) -> None:
        super().__init__()
        parse(settings)  # A mistake is reported where it was made.
        self._settings = settings

    def name(self) -> str:
        """The name under which CVXPY reports this solver."""
        return _NAME

    def import_solver(self) -> None:
        """Do nothing: this module has imported the solver."""

    def cite(self, data: dict[str, Any]) -> str:
        """The BibTeX entry that ``solve(verbose=True, bibtex=True)`` prints."""
        return (
            "@misc{lagrangian,\n"
            "  title = {lagrangian: constrained optimisation by Lagrangian methods}\n}"
        )

    def accepts(self, problem: Any) -> bool:
        """Whether `apply` takes this compiled problem."""
        return bool(ConicSolver.accepts(self, problem))  # type: ignore[arg-type, no-untyped-call]

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The numbers of a compiled problem: Ax + b is zero in `n_eq` rows, then not negative.

        Any rows after those `n_ineq` lie in the other cones of `dims`. The base class splits A in
        two, which takes longer than most re-solves.
        """
        # CVXPY chooses a solver before it compiles, which may add integers and cones.
        if problem.is_mixed_integer():
            raise SolverError(
                f"Solver '{_NAME}' cannot solve a mixed-integer problem. "
                "CVXPY has added integer variables to this one, as it does for FiniteSet."
            )
        if _has_cones(problem) and not problem.formatted:
            problem = self._formatted(problem)
        if problem.P is None:  # use_quad_obj=False
            P, (q, offset, A, b) = None, problem.apply_parameters()
        else:
            P, q, offset, A, b = problem.apply_parameters(quad_obj=True)
        data = {
            keys.PARAM_PROB: problem,  # which lets CVXPY keep it
            self.DIMS: problem.cone_dims,
            keys.P: P,
            keys.Q: q,
            keys.A: A,
            keys.B: b,
            keys.LOWER_BOUNDS: problem.lower_bounds,
            keys.UPPER_BOUNDS: problem.upper_bounds,
            "n_eq": problem.cone_dims.zero,
            "n_ineq": problem.cone_dims.nonneg,
        }
        return data, {keys.OFFSET: offset, keys.PARAM_PROB: problem}

    def _formatted(self, problem: Any) -> Any:
        """The problem with the rows of each cone together, and its equations negated."""
        for constraint in problem.constraints:
            if type(constraint) not in self.SUPPORTED_CONSTRAINTS:
                raise SolverError(
                    f"Solver '{_NAME}' cannot solve this problem: CVXPY has left a "
                    f"{type(constraint).__name__} constraint in it unconverted."
                )
        return ConicSolver.format_constraints(problem, _EXP_ORDER)  # type: ignore[no-untyped-call]

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> _Answer:
        """Solve what `apply` returned, from the last solution if `warm_start`."""
        settings = {"verbose": bool(verbose), **self._settings, **(solver_opts or {})}
        settings.pop("use_quad_obj", None)  # CVXPY's own, which it passes on
        if settings.get("check_convexity") is None:
            settings["check_convexity"] = False
        solve = _solve_conic if _has_cones(data[keys.PARAM_PROB]) else _solve_qp
        return solve(data, settings, warm_start, {} if solver_cache is None else solver_cache)

    def invert(self, solution: _Answer, inverse_data: Any) -> Solution:
        """The answer in CVXPY's terms. An infeasible problem's duals are its certificate."""
        status, result = solution.status, solution.result
        if result is None:
            return failure_solution(status)
        if status == keys.SOLVER_ERROR:  # CVXPY would raise this too, without the reason.
            raise SolverError(f"Solver '{self.name()}' ended {result.status}. {result.message}")
        statistics = {
            keys.SOLVE_TIME: result.seconds,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        problem, duals = inverse_data[keys.PARAM_PROB], {}
        y = result.y if result.certificate is None else result.certificate.y
        if y is not None:
            # A QP's inequalities are lower bounds, and CVXPY's multipliers of them are positive.
            kept = problem.cone_dims.zero if isinstance(result, QPResult) else y.size
            y = np.concatenate([y[:kept], 0.0 - y[kept:]])
            duals = get_dual_values(y, extract_dual_value, problem.constraints)
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals)
        value = result.objective + inverse_data[keys.OFFSET]
        primal = {problem.x.id: result.x.copy()}
        return Solution(status, value, primal, duals, statistics)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other)["_settings"] == self._settings

    def __hash__(self) -> int:
        return hash(frozenset(self._settings))

    def __repr__(self) -> str:
        return f"Lagrangian({', '.join(f'{k}={v!r}' for k, v in self._settings.items())})"

    def __getstate__(self) -> dict[str, Any]:
        return pack(settings=dict(self._settings))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        Lagrangian.__init__(self, **unpack(stored, Lagrangian)["settings"])


class _ByName(Lagrangian):
    """What CVXPY finds under the solver's name, with which it compiles the inside of `perspective`.

    It scales only the rows of what it compiles there, so bounds would be lost.
    """

    BOUNDED_VARIABLES = False


SOLVER_MAP_CONIC.setdefault(_NAME, _ByName())  # type: ignore[arg-type]


def _has_cones(problem: Any) -> bool:
    dims = problem.cone_dims
    return bool(problem.constr_size > dims.zero + dims.nonneg)


def _solve_qp(
    data: dict[str, Any], settings: dict[str, Any], warm_start: bool, kept: dict[str, Any]
) -> _Answer:
    l, u = _row_bounds(data)
    lb, ub = data[keys.LOWER_BOUNDS], data[keys.UPPER_BOUNDS]
    if _is_empty(l, u) or _is_empty(lb, ub):
        return _Answer(keys.INFEASIBLE, None)

    parts = {"q": data[keys.Q], "A": data[keys.A], "l": l, "u": u, "lb": lb, "ub": ub}
    P, (last_P, qp) = data[keys.P], kept.get(_NAME, (None, None))
    if P is None:
        P = csc_array((data[keys.Q].size,) * 2)
    if warm_start and qp is not None and P.shape == last_P.shape:
        qp.update(P=... if _is_same(P, last_P) else _symmetric(P), **parts)
    else:
        # Settings go to each solve, so that none outlives the call that gave it.
        qp = QP(_symmetric(P), **parts, check_convexity=False)
    kept[_NAME] = P, qp
    result = qp.solve(**settings)
    if (
        result.status is Status.stalled
        and qp.solve(x0=result.x, y0=result.y, z0=result.z, **_INACCURATE).success
    ):
        return _Answer(keys.OPTIMAL_INACCURATE, result)
    return _Answer(_STATUSES[result.status], result)


def _solve_conic(
    data: dict[str, Any], settings: dict[str, Any], warm_start: bool, kept: dict[str, Any]
) -> _Answer:
    settings = _conic_settings(settings)
    lb, ub = data[keys.LOWER_BOUNDS], data[keys.UPPER_BOUNDS]
    if _is_empty(*_row_bounds(data)) or _is_empty(lb, ub):
        return _Answer(keys.INFEASIBLE, None)
    P, A, b, dims = data[keys.P], data[keys.A], data[keys.B], data[Lagrangian.DIMS]
    if not np.isfinite(b[dims.zero + dims.nonneg :]).all():
        raise SolverError(
            f"Solver '{_NAME}' cannot take an infinite constant inside a cone. "
            "Only an inequality or the bounds of a variable may hold one."
        )

    P = _symmetric(P) if P is not None and P.nnz else None
    solve = partial(
        solve_conic, P, data[keys.Q], -_denoised(A, b, dims.zero), b, _cones(dims), lb=lb, ub=ub
    )
    layout = A.shape, dims.zero, dims.nonneg, dims.soc, dims.psd, dims.exp, dims.p3d
    last_layout, start = kept.get(_CONIC_START, (None, {}))
    if not warm_start or layout != last_layout:
        start = {}
    result = solve(**start, **settings)
    status = _STATUSES[result.status]
    point: dict[str, Any] = {"x0": result.x.copy(), "y0": result.y.copy()}
    if (
        result.status is Status.stalled
        and solve(**point, **_INACCURATE, check_convexity=False).success
    ):
        status = keys.OPTIMAL_INACCURATE
    kept[_CONIC_START] = layout, point if status in keys.SOLUTION_PRESENT else {}
    return _Answer(status, result)


def _denoised(A: Any, b: Array, equations: int) -> Any:
    """A without the equations that are only the rounding of CVXPY's own arithmetic.

    Such a row reads like ``1e-16 x = 0``, and the solver would take it at its word.
    """
    A = csc_array(A)
    sizes, columns = abs(A.data), np.repeat(np.arange(A.shape[1]), np.diff(A.indptr))
    largest = np.zeros(A.shape[1])
    np.maximum.at(largest, columns, sizes)
    is_meant = (b != 0) | (np.arange(b.size) >= equations)
    is_meant[A.indices[sizes > _NOISE * np.minimum(largest[columns], 1)]] = True
    return csc_array((A.data * is_meant[A.indices], A.indices, A.indptr), shape=A.shape)


def _conic_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings less those that only tune a QP's methods, whose values are checked too."""
    values, methods = QP_PARSER.values(settings), core.NAMES["conic_method"]
    if values.get("method", "auto") not in methods:
        raise SolverError(
            f"method = {values['method']!r} solves only linear and quadratic programs, and this "
            f"problem has other cones. Choose one of {', '.join(map(repr, methods))}."
        )
    if values.get("vertex"):
        raise SolverError("vertex = True needs a linear program, and this problem has other cones.")
    return {name: value for name, value in settings.items() if name in CONIC_PARSER.names}


def _cones(dims: Any) -> list[cones.Cone]:
    """The cones in the order of CVXPY's rows. There may be many, so equal ones are built once."""
    return [
        cones.Zero(dims.zero),
        cones.NonNegative(dims.nonneg),
        *map(cache(cones.SecondOrder), dims.soc),
        *map(cache(cones.Semidefinite), dims.psd),
        *[cones.Exponential()] * dims.exp,
        *map(cache(cones.Power), dims.p3d),
    ]


def _row_bounds(data: dict[str, Any]) -> tuple[Array, Array]:
    """The lower and upper bounds on Ax in the equations and inequalities."""
    l = -data[keys.B][: data["n_eq"] + data["n_ineq"]]
    return l, np.concatenate([l[: data["n_eq"]], np.full(data["n_ineq"], np.inf)])


def _symmetric(P: Any) -> Any:
    """CVXPY allows more asymmetry than the solvers do."""
    return (P + P.T) * 0.5


def _is_same(first: Any, second: Any) -> bool:
    return all(
        np.array_equal(getattr(first, part), getattr(second, part))
        for part in ("indptr", "indices", "data")
    )


def _is_empty(lower: Array | None, upper: Array | None) -> bool:
    """Whether some pair of bounds admits no number: bad input to a solver, infeasible to CVXPY."""
    low = -np.inf if lower is None else lower
    high = np.inf if upper is None else upper
    if not np.any((low > high) | (low >= _ABSENT) | (high <= -_ABSENT)):
        return False
    if np.any((low > high) | (low == np.inf) | (high == -np.inf)):
        return True
    raise SolverError(
        f"Solver '{_NAME}' takes magnitudes from {_ABSENT:g} for infinite, and a constraint or "
        "bound of this problem demands such a value. Rescale it."
    )
