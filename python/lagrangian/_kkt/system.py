"""The saddle-point system of an equality-constrained quadratic."""

from types import EllipsisType
from typing import Any, Literal

import numpy as np

from lagrangian._base import inputs
from lagrangian._base.inputs import Array
from lagrangian._base.native import core
from lagrangian._base.operators import DiagonalPlusLowRank
from lagrangian._base.settings import CHECKS, choice
from lagrangian._base.stored import pack, restore_matrix, unpack
from lagrangian._base.types import Count, MatrixLike, Triangle, VectorLike

KKTMethod = Literal["auto", "ldl", "schur", "nullspace"]
check_method = choice(core.NAMES["kkt_method"])


def _hessian(H: Any) -> tuple[Any, bool, Any]:
    """The core's form: a matrix or a diagonal, whether it is a diagonal, and any low rank."""
    if isinstance(H, DiagonalPlusLowRank):
        return H.d, True, H.U
    if type(H) is not np.ndarray and H is not ... and not inputs.is_sparse(H):
        H = inputs.real_array("H", H)
    return H, H is not ... and H.ndim == 1, None


class KKT:
    """Solve ``Hx + q + A'y = 0``, ``Ax = b`` for many q and b, from one factorisation.

    That is, minimise ``½x'Hx + q'x`` subject to ``Ax = b``. Every answer is refined and checked.
    The rows of A may be dependent. The object serves one call at a time, copies and pickles.

    Parameters
    ----------
    H : (n, n) dense or sparse matrix, (n,) diagonal, or DiagonalPlusLowRank
        Symmetric, and positive definite on the null space of A.
    A : (p, n) dense or sparse matrix, optional
    method : {"auto", "ldl", "schur", "nullspace"}
    triangle, threads
        As for `solve_qp`.

    Raises
    ------
    numpy.linalg.LinAlgError
        If H is not positive definite on the null space of A.

    Examples
    --------
    >>> kkt = lg.KKT([[2, -2], [-2, 4]], [[1, 1]])
    >>> x, y = kkt.solve([-0.5, -0.5], [1])
    >>> print(x.round(9), y.round(9))
    [0.6 0.4] [0.1]
    """

    __module__ = "lagrangian"
    __slots__ = ("__weakref__", "_basis", "_core", "_settings")

    def __init__(
        self,
        H: MatrixLike | DiagonalPlusLowRank,
        A: MatrixLike | None = None,
        method: KKTMethod = "auto",
        *,
        triangle: Triangle | None = None,
        threads: Count | None = None,
    ) -> None:
        if isinstance(H, EllipsisType) or isinstance(A, EllipsisType):
            raise TypeError("H and A must be matrices, not Ellipsis")
        self._core = core.make_kkt(
            check_method("method", method),
            "whole" if triangle is None else CHECKS["triangle"]("triangle", triangle),
            0 if threads is None else CHECKS["threads"]("threads", threads),
            *_hessian(H),
            A,
        )
        self._settings = {"method": method, "triangle": triangle, "threads": threads}
        self._basis: Array | None = None

    @property
    def method(self) -> str:
        """The method in use, which is never "auto"."""
        return self._core.describe()[2]

    def update(
        self,
        *,
        H: MatrixLike | DiagonalPlusLowRank | EllipsisType = ...,
        A: MatrixLike | EllipsisType | None = ...,
    ) -> None:
        """Factor new matrices, keeping the analysis if the patterns stand.

        After an error, nothing has changed. The number of variables is fixed.
        """
        self._core.update(*_hessian(H), A)
        self._basis = None

    def solve(
        self, q: VectorLike | None = None, b: VectorLike | None = None
    ) -> tuple[Array, Array]:
        """Return x and y.

        Parameters
        ----------
        q : (n,) or (n, k) array_like, optional
        b : (p,) or (p, k) array_like, optional
            None is zero. If either has k columns then so have x and y, and a vector stands for
            every column.

        Raises
        ------
        numpy.linalg.LinAlgError
            If ``Ax = b`` is inconsistent.
        """
        qs: Any = q if q is None or type(q) is np.ndarray else inputs.real_array("q", q)
        bs: Any = b if b is None or type(b) is np.ndarray else inputs.real_array("b", b)
        if (qs is None or qs.ndim < 2) and (bs is None or bs.ndim < 2):
            return self._core.solve(qs, bs)
        n, p, _ = self._core.describe()
        k = (qs if qs is not None and qs.ndim > 1 else bs).shape[-1]
        x, y = self._core.solve_columns(_columns("q", qs, n, k), _columns("b", bs, p, k))
        return x.reshape(n, k), y.reshape(p, k)

    @property
    def basis(self) -> Array:
        """Orthonormal columns that span the null space of A. Needs ``method="nullspace"``."""
        if self.method != "nullspace":
            raise AttributeError(f'basis needs method="nullspace", not {self.method!r}')
        if self._basis is None:
            spanning = self._core.basis().reshape(-1, self._core.describe()[0]).T
            # Householder's QR keeps small rows accurate if the large ones come first.
            order = np.argsort(-np.abs(spanning).max(axis=1, initial=0), kind="stable")
            self._basis = np.linalg.qr(spanning[order])[0][np.argsort(order)]
        return self._basis.copy()

    def particular(self, b: VectorLike) -> Array:
        """The solution of ``Ax = b`` of least norm. Needs ``method="nullspace"``."""
        if self.method != "nullspace":
            raise ValueError(f'particular needs method="nullspace", not {self.method!r}')
        x, basis = self.solve(None, b)[0], self.basis
        for _ in range(2):  # The second pass removes the rounding of a long first one.
            x -= basis @ (basis.T @ x)
        return x

    def __repr__(self) -> str:
        n, p, _ = self._core.describe()
        return f"<KKT of {n} variables and {p} rows, by {self.method}>"

    def __getstate__(self) -> dict[str, Any]:
        H, V, A = self._core.stored()
        return pack(H=H, V=V, A=A, settings=dict(self._settings))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unpack(stored, KKT)
        H, V, A = (restore_matrix(state[name]) for name in "HVA")
        hessian = DiagonalPlusLowRank(H.diagonal(), V.T) if V.shape[0] else H
        KKT.__init__(self, hessian, A, **state["settings"])


def _columns(name: str, value: Array | None, size: int, k: int) -> Array:
    if value is not None and value.ndim > 1:
        if value.shape != (size, k):
            raise ValueError(
                f"{name} has shape {value.shape}, but needs {size} rows and {k} columns"
            )
        return value
    column = np.zeros(size) if value is None else inputs.vector(name, value, size)
    return np.broadcast_to(column[:, np.newaxis], (size, k))
