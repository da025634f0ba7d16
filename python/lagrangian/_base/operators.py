"""Matrices that are given by their structure or their products, and not by their entries."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lagrangian._base import inputs
from lagrangian._base.inputs import Array
from lagrangian._base.stored import Record
from lagrangian._base.types import MatrixLike, VectorLike

# The relative error allowed in the tests of linearity and the transpose. Single precision passes.
_MISMATCH = 1e-5


@dataclass(slots=True, eq=False, init=False)
class DiagonalPlusLowRank(Record):
    """The matrix ``diag(d) + U @ U.T``, which is used without multiplying it out.

    It may be the H of `KKT`, or the P of `solve_qp` and `QP`.

    Parameters
    ----------
    d : (n,) array_like
    U : (n, r) dense or sparse matrix, or (n,) array_like
        Both are copied.

    Examples
    --------
    >>> H = lg.DiagonalPlusLowRank([1, 1], [[1], [1]])
    >>> lg.KKT(H).solve([-3, -3])[0].round(9)
    array([1., 1.])
    """

    __module__ = "lagrangian"

    d: Array
    U: Array

    def __init__(self, d: VectorLike, U: MatrixLike) -> None:
        self.d = inputs.vector("d", d, -1).copy()
        given = inputs.real_array("U", U)
        columns = given[:, np.newaxis] if given.ndim == 1 else given
        self.U = inputs.owned("U", inputs.matrix("U", columns, self.d.size, -1))


class Products:
    """A `LinearOperator`'s products, checked as the core needs them."""

    def __init__(self, name: str, source: Any, symmetric: bool) -> None:
        self.name, self.source, self.symmetric = name, source, symmetric
        self.rows, self.cols = map(int, source.shape)
        if source.dtype is not None and np.dtype(source.dtype).kind not in "fiub":
            raise TypeError(f"{name} must be real, not {source.dtype}")

    def apply(self, x: Array, transposed: bool = False) -> Array:
        """The operator may keep or change `x`."""
        transposed = transposed and not self.symmetric
        method = "rmatvec" if transposed else "matvec"
        called = f"{self.name}.{method}(x)"
        try:
            product = getattr(self.source, method)(x)
        except NotImplementedError as error:
            raise TypeError(f"{self.name} is an operator without {method}") from error
        result = inputs.vector(called, product, self.cols if transposed else self.rows)
        if not np.isfinite(result).all() and abs(x).max(initial=0) < inputs.ABSENT_BOUND:
            raise ValueError(f"{called} is not finite, though x is")
        return result

    def check(self) -> None:
        """Try on random vectors that it is linear, and that its transpose is what it should be."""
        rng = np.random.default_rng(0)
        x, other, y = (rng.standard_normal(k) for k in (self.cols, self.cols, self.rows))
        Mx, M_other, M_both = (self.apply(v.copy()).copy() for v in (x, other, x - 2 * other))
        size = abs(Mx).max(initial=0) + abs(M_other).max(initial=0)
        if abs(Mx - 2 * M_other - M_both).max(initial=0) > _MISMATCH * size:
            raise ValueError(f"{self.name} is not linear: its products do not add up")
        Mty, unit = self.apply(y.copy(), True), size or 1
        terms = np.linalg.norm(y * Mx / unit) + np.linalg.norm(x * Mty / unit)
        if abs(y @ (Mx / unit) - x @ (Mty / unit)) > _MISMATCH * terms:
            raise ValueError(
                f"{self.name} is not symmetric"
                if self.symmetric
                else f"{self.name}.rmatvec is not the transpose of {self.name}.matvec"
            )


def read(name: str, value: Any, cols: int, symmetric: bool) -> tuple[str, Any]:
    """What the core is to read, and whether it is a "matrix", "low_rank" or "products".

    `cols` is -1 if it is free.
    """
    if isinstance(value, DiagonalPlusLowRank) and symmetric:
        d = inputs.vector("P.d", value.d, cols)
        U = inputs.real_array("P.U", value.U)
        inputs.matrix("P.U", U, d.size, -1)
        return "low_rank", (d, U.T)
    if not inputs.is_operator(value):
        return "matrix", value
    products = Products(name, value, symmetric)
    inputs.require_shape(name, (products.rows, products.cols), -1, cols)
    if symmetric and products.rows != products.cols:
        raise ValueError(f"{name} must be a square matrix, but has shape {value.shape}")
    products.check()
    return "products", products
