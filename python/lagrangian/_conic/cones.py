"""The classes of `lagrangian.cones`."""

import math
from typing import Any

import numpy as np

from lagrangian._base.inputs import Array, real_array
from lagrangian._base.native import core
from lagrangian._base.settings import count, real
from lagrangian._base.stored import pack, unpack
from lagrangian._base.types import Count, MatrixLike, Real, VectorLike

KINDS = core.NAMES["cone"]
_MOST_ROWS = 2**31 - 1  # The core numbers rows with 32 bits.
_UNLIMITED = 10**30
_check_count, _check_positive = count(0, _UNLIMITED), count(1, _UNLIMITED)
_check_exponent = real("above 0 and below 1", lambda v: 0 < v < 1)


class Cone:
    """What every cone has."""

    __slots__ = ("_arguments", "_code")

    def _build(self, kind: str, rows: int, exponent: float = 0.0, /, **arguments: Any) -> None:
        self._arguments = arguments
        if rows > _MOST_ROWS:
            raise ValueError(
                f"{self!r} is too large for memory: it has {rows:,} rows, "
                f"and a problem may have {_MOST_ROWS:,}"
            )
        self._code = (KINDS.index(kind), rows, exponent)  # what the core reads

    @property
    def size(self) -> int:
        """The number of rows that the cone takes."""
        return self._code[1]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cone) and other._code == self._code

    def __hash__(self) -> int:
        return hash(self._code)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._arguments.values()))})"

    def __getstate__(self) -> dict[str, Any]:
        return pack(**self._arguments)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        type(self).__init__(self, **unpack(stored, type(self)))


class Zero(Cone):
    """``s = 0`` in m rows, which are equations. Their multipliers are free.

    Examples
    --------
    >>> lg.cones.Zero(2).size
    2
    """

    __module__ = "lagrangian.cones"
    __slots__ = ()

    def __init__(self, m: Count) -> None:
        rows = _check_count("m", m)
        self._build("zero", rows, m=rows)


class NonNegative(Cone):
    """``s ≥ 0`` in m rows, which are the inequalities ``Ax ≤ b``. It is its own dual.

    Examples
    --------
    >>> lg.cones.NonNegative(2).size
    2
    """

    __module__ = "lagrangian.cones"
    __slots__ = ()

    def __init__(self, m: Count) -> None:
        rows = _check_count("m", m)
        self._build("nonnegative", rows, m=rows)


class SecondOrder(Cone):
    """``s = (t, v)`` with ``‖v‖ ≤ t``, in m rows, of which t is the first. It is its own dual.

    Examples
    --------
    >>> lg.cones.SecondOrder(4).size
    4
    """

    __module__ = "lagrangian.cones"
    __slots__ = ()

    def __init__(self, m: Count) -> None:
        rows = _check_positive("m", m)
        self._build("second_order", rows, m=rows)


class Exponential(Cone):
    """``s = (x, y, z)`` with ``y exp(x / y) ≤ z`` and ``y > 0``, and the limits of such points.

    Its dual holds ``(u, v, w)`` with ``−u exp(v / u − 1) ≤ w`` and ``u < 0``, and their limits.

    Examples
    --------
    >>> lg.cones.Exponential().size
    3
    """

    __module__ = "lagrangian.cones"
    __slots__ = ()

    def __init__(self) -> None:
        self._build("exponential", 3)


class Power(Cone):
    """``s = (x, y, z)`` with ``x^α y^(1−α) ≥ |z|``, and x and y not negative.

    Its dual holds ``(u, v, w)`` with ``(u / α)^α (v / (1−α))^(1−α) ≥ |w|``.

    Parameters
    ----------
    alpha : scalar, above 0 and below 1

    Examples
    --------
    >>> lg.cones.Power(0.3).alpha
    0.3
    """

    __module__ = "lagrangian.cones"
    __slots__ = ()

    def __init__(self, alpha: Real) -> None:
        exponent = _check_exponent("alpha", alpha)
        self._build("power", 3, exponent, alpha=exponent)

    @property
    def alpha(self) -> float:
        """The exponent."""
        return self._code[2]


class Semidefinite(Cone):
    """s is a positive semidefinite matrix with this side. It is its own dual.

    The ``side (side + 1) / 2`` rows hold the upper triangle by columns, with the entries off the
    diagonal times √2. So the inner product of two packed matrices is the trace of their product.

    Examples
    --------
    >>> cone = lg.cones.Semidefinite(2)
    >>> print(cone.pack([[1, 2], [2, 5]]).round(3))
    [1.    2.828 5.   ]
    """

    __module__ = "lagrangian.cones"
    __slots__ = ()

    def __init__(self, side: Count) -> None:
        side = _check_positive("side", side)
        self._build("semidefinite", side * (side + 1) // 2, side=side)

    @property
    def side(self) -> int:
        """The order of the matrix."""
        return int(self._arguments["side"])

    def _triangle(self) -> tuple[Any, Any, Array]:
        columns, rows = np.tril_indices(self.side)
        return rows, columns, np.where(rows == columns, 1.0, math.sqrt(2))

    def pack(self, M: MatrixLike) -> Array:
        """The rows of the symmetric part of M, or of each matrix in a stack of them."""
        matrix, side = real_array("M", M), self.side
        if matrix.shape[-2:] != (side, side):
            raise ValueError(f"M has shape {matrix.shape}, but needs shape {(side, side)}")
        rows, columns, weights = self._triangle()
        return (0.5 * matrix[..., rows, columns] + 0.5 * matrix[..., columns, rows]) * weights

    def unpack(self, v: VectorLike) -> Array:
        """The symmetric matrix whose rows are v, or a stack of them."""
        packed = real_array("v", v)
        if packed.shape[-1:] != (self.size,):
            raise ValueError(f"v has shape {packed.shape}, but needs {self.size} entries")
        rows, columns, weights = self._triangle()
        matrix = np.empty((*packed.shape[:-1], self.side, self.side))
        matrix[..., rows, columns] = matrix[..., columns, rows] = packed / weights
        return matrix
