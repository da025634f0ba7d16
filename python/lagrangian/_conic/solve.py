"""Conic programs, solved once."""

from collections.abc import Iterable
from typing import Literal, Unpack

from lagrangian._base.native import core
from lagrangian._base.results import from_core
from lagrangian._base.settings import COMMON, Parser, Settings, choice, flag
from lagrangian._base.types import Flag, MatrixLike, Triangle, VectorLike
from lagrangian._conic.cones import Cone
from lagrangian._conic.result import ConicResult
from lagrangian._qp.result import Certificate

PARSER = Parser(
    (*COMMON, "triangle"),
    method=choice(core.NAMES["conic_method"]),
    check_convexity=flag,
    presolve=flag,
    linear_solver=choice(core.NAMES["linear_solver"]),
)


class ConicSettings(Settings, total=False):
    """The settings of `solve_conic`."""

    method: Literal["auto", "interior", "admm"] | None
    triangle: Triangle | None
    check_convexity: Flag | None
    presolve: Flag | None
    linear_solver: Literal["auto", "direct", "iterative"] | None


def solve_conic(
    P: MatrixLike | None,
    q: VectorLike | None,
    A: MatrixLike | None,
    b: VectorLike | None,
    cones: Iterable[Cone] | Cone,
    *,
    lb: VectorLike | None = None,
    ub: VectorLike | None = None,
    x0: VectorLike | None = None,
    y0: VectorLike | None = None,
    **settings: Unpack[ConicSettings],
) -> ConicResult:
    """Minimise ``½x'Px + q'x`` subject to ``b - Ax`` in the cones, and ``lb ≤ x ≤ ub``.

    Parameters
    ----------
    P : (n, n) dense or sparse matrix, or None
        Symmetric and positive semidefinite. Both triangles, unless `triangle` names one.
    q : (n,) array_like
    A : (m, n) dense or sparse matrix
    b : (m,) array_like
        In a `NonNegative` cone, infinity or a value from 1e20 leaves its row free.
    cones : sequence of cones from `lagrangian.cones`
        Each takes the next rows, and together they take all m. They may come in any order.
    lb, ub : array_like or scalar, optional
        None, an infinity or a magnitude from 1e20 is an absent bound.
    x0, y0 : array_like, optional
        A start for x and for the multipliers of the rows.
    **settings
        `method` ("auto", "interior" or "admm"), `eps_abs`, `eps_rel`, `max_iter`, `time_limit`,
        `threads`, `callback`, `history`, `verbose`, `triangle`, `check_convexity`, `presolve` and
        `linear_solver` ("auto", "direct" or "iterative"), as for `solve_qp`.

    Returns
    -------
    ConicResult
        How the solve ended is its `status`, never an exception.

    Raises
    ------
    ValueError, TypeError
        For bad input, naming the argument. `NonConvexError` is a `ValueError`.
    MemoryError
        If the method would not fit in memory, before it starts.

    Examples
    --------
    The point of the unit disc that is furthest along (3, 4):

    >>> A, b = [[0, 0], [-1, 0], [0, -1]], [1, 0, 0]
    >>> result = lg.solve_conic(None, [-3, -4], A, b, [lg.cones.SecondOrder(3)])
    >>> print(result.status, result.x.round(6), result.y.round(6))
    solved [0.6 0.8] [ 5. -3. -4.]
    """
    values, observer = PARSER.parse(settings)
    if isinstance(cones, Cone):
        cones = (cones,)
    elif not isinstance(cones, Iterable) or isinstance(cones, str | dict | set | frozenset):
        raise TypeError(f"cones must be a list of cones from lagrangian.cones, not {cones!r:.80}")
    outcome = core.solve_conic(values, observer, P, q, A, b, tuple(cones), lb, ub, x0, y0)
    proof = outcome["certificate"]
    return from_core(ConicResult, outcome, observer, certificate=proof and Certificate(*proof))
