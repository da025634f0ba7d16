"""Quadratic and linear programs, solved once."""

from typing import Unpack

from lagrangian._base.native import core
from lagrangian._base.operators import DiagonalPlusLowRank
from lagrangian._base.types import MatrixLike, Operator, VectorLike
from lagrangian._qp.result import QPResult
from lagrangian._qp.settings import QPSettings, parse


def solve_qp(
    P: MatrixLike | Operator | DiagonalPlusLowRank | None,
    q: VectorLike | None,
    A: MatrixLike | Operator | None = None,
    l: VectorLike | None = None,
    u: VectorLike | None = None,
    *,
    lb: VectorLike | None = None,
    ub: VectorLike | None = None,
    x0: VectorLike | None = None,
    y0: VectorLike | None = None,
    z0: VectorLike | None = None,
    **settings: Unpack[QPSettings],
) -> QPResult:
    """Minimise ``½x'Px + q'x`` subject to ``l ≤ Ax ≤ u`` and ``lb ≤ x ≤ ub``.

    Parameters
    ----------
    P : (n, n) dense or sparse matrix, LinearOperator, DiagonalPlusLowRank, or None
        Symmetric and positive semidefinite. Both triangles, unless `triangle` names one.
    q : (n,) array_like
    A : (m, n) dense or sparse matrix, or LinearOperator, optional
    l, u, lb, ub : array_like or scalar, optional
        None, an infinity or a magnitude from 1e20 is an absent bound.
    x0, y0, z0 : array_like, optional
        A start for x and for the multipliers of the rows and the bounds.
    **settings
        `method` ("auto", "interior", "admm", "alm" or "active_set"), `eps_abs`, `eps_rel`,
        `max_iter`, `time_limit`, `threads`, `callback`, `history`, `verbose`, `triangle`,
        `check_convexity`, `polish`, `presolve`, `linear_solver` ("auto", "direct" or "iterative"),
        and some methods' own `penalty`, `relaxation` and `plain`.
        With no tolerance given, x is refined until it is exact to the rounding of the data. With
        either, the solve ends once the residuals are within them, and one left out is 1e-8.

    Returns
    -------
    QPResult
        How the solve ended is its `status`, never an exception.

    Raises
    ------
    ValueError, TypeError
        For bad input, naming the argument. `NonConvexError` is a `ValueError`.

    Examples
    --------
    >>> result = lg.solve_qp([[2, -2], [-2, 4]], [-0.5, -0.5], [[1, 1]], 1, 1)
    >>> print(result.status, result.x.round(6), result.y.round(6))
    solved [0.6 0.4] [0.1]
    """
    options, observer = parse(settings)
    result: QPResult = core.solve_qp(options, observer, P, q, A, l, u, lb, ub, x0, y0, z0)
    return result


def solve_lp(
    c: VectorLike,
    A: MatrixLike | Operator | None = None,
    l: VectorLike | None = None,
    u: VectorLike | None = None,
    *,
    lb: VectorLike | None = None,
    ub: VectorLike | None = None,
    x0: VectorLike | None = None,
    y0: VectorLike | None = None,
    z0: VectorLike | None = None,
    **settings: Unpack[QPSettings],
) -> QPResult:
    """Minimise ``c'x`` subject to ``l ≤ Ax ≤ u`` and ``lb ≤ x ≤ ub``.

    Variables are free unless bounded. The arguments and the result are those of `solve_qp`, and
    `method` may also be "dual_admm". With `vertex=True` the solution is a basic one.

    Examples
    --------
    >>> result = lg.solve_lp([-3, -2], [[1, 1], [1, 3]], u=[4, 6], lb=0, ub=3)
    >>> print(result.status, result.x.round(6), round(result.objective, 6))
    solved [3. 1.] -11.0
    """
    options, observer = parse(settings, linear=True)
    result: QPResult = core.solve_qp(options, observer, None, c, A, l, u, lb, ub, x0, y0, z0)
    return result
