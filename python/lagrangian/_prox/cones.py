"""The indicators of two cones, and the barrier of the semidefinite one."""

import math

from lagrangian._base.settings import count
from lagrangian._base.types import Count, Real
from lagrangian._prox import arguments
from lagrangian._prox.function import MOST_ENTRIES, Function, MatrixFunction

_LARGEST_SIDE = math.isqrt(MOST_ENTRIES)
_check_positive = count(1, MOST_ENTRIES)


def _side(given: Count) -> int:
    side: int = _check_positive("side", given)
    if side > _LARGEST_SIDE:
        raise ValueError(f"side = {given!r} must be at most {_LARGEST_SIDE}")
    return side


class SecondOrderCone(Function):
    """The indicator of ``‖x[1:]‖ ≤ x[0]``, in the Euclidean norm.

    Examples
    --------
    >>> lg.prox.SecondOrderCone().prox([0, 6, 8]).round(9)
    array([5., 3., 4.])
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self) -> None:
        self._build("second_order_cone", {})


class Semidefinite(MatrixFunction):
    """The indicator of the symmetric matrices X that have no negative eigenvalue.

    Parameters
    ----------
    side : int
        The solvers see all ``side²`` entries, row after row. The methods also take a square
        matrix, and then return one.

    Examples
    --------
    >>> print(lg.prox.Semidefinite(2).prox([[1, 3], [3, 1]]).round(9))
    [[2. 2.]
     [2. 2.]]
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self, side: Count) -> None:
        side = _side(side)
        self._build("semidefinite", {"side": side})
        self._shape = side, side


class LogDet(MatrixFunction):
    """``f(X) = −weight log det X``, where X is symmetric and positive definite.

    Parameters
    ----------
    side : int
        The solvers see all ``side²`` entries, row after row. The methods also take a square
        matrix, and then return one.
    weight : scalar, positive

    Examples
    --------
    >>> print(lg.prox.LogDet(2, weight=3).prox([[0, 2], [2, 0]]).round(9))
    [[2. 1.]
     [1. 2.]]
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self, side: Count, weight: Real = 1.0) -> None:
        side, weight = _side(side), arguments.scalar("weight", weight, arguments.positive)
        self._build("log_det", {"side": side, "weight": weight})
        self._shape = side, side
