"""A quadratic program that is solved again and again."""

import copy
from types import EllipsisType
from typing import Any, Self, Unpack

from lagrangian._base.native import core
from lagrangian._base.operators import DiagonalPlusLowRank
from lagrangian._base.settings import make_observer
from lagrangian._base.stored import pack, restore_matrix, unpack
from lagrangian._base.types import MatrixLike, Operator, VectorLike
from lagrangian._qp.result import QPResult
from lagrangian._qp.settings import QPSettings, parse


def _restore(stored: dict[str, Any]) -> Any:
    if "d" in stored:
        return DiagonalPlusLowRank(stored["d"], stored["columns"].reshape(-1, stored["d"].size).T)
    return stored["operator"] if "operator" in stored else restore_matrix(stored)


class QP:
    """Minimise ``½x'Px + q'x`` subject to ``l ≤ Ax ≤ u`` and ``lb ≤ x ≤ ub``, for changing data.

    The solver keeps its scaling, its factors and its last solution. It serves one call at a time:
    a second thread, or its own callback, gets a `RuntimeError`. It copies and pickles.

    Parameters
    ----------
    P, q, A, l, u, lb, ub, **settings
        As for `solve_qp`. The data are copied, but a `LinearOperator` is kept, and must not change.

    Examples
    --------
    >>> qp = lg.QP(np.eye(2), [-1, -1], ub=0.5)
    >>> qp.solve().x
    array([0.5, 0.5])
    >>> qp.update(q=[-1, 2])
    >>> qp.solve().x
    array([ 0.5, -2. ])
    """

    __module__ = "lagrangian"
    __slots__ = ("__weakref__", "_core", "_observed", "_options", "_settings")

    def __init__(
        self,
        P: MatrixLike | Operator | DiagonalPlusLowRank | None,
        q: VectorLike | None,
        A: MatrixLike | Operator | None = None,
        l: VectorLike | None = None,
        u: VectorLike | None = None,
        *,
        lb: VectorLike | None = None,
        ub: VectorLike | None = None,
        **settings: Unpack[QPSettings],
    ) -> None:
        options, observer = parse(settings)
        solver = core.ReusableQp()
        solver.update(options, P, q, A, l, u, lb, ub)
        self._core, self._options, self._settings = solver, options, settings
        self._observed = observer is not None

    def update(
        self,
        *,
        P: MatrixLike | Operator | DiagonalPlusLowRank | EllipsisType | None = ...,
        q: VectorLike | EllipsisType | None = ...,
        A: MatrixLike | Operator | EllipsisType | None = ...,
        l: VectorLike | EllipsisType | None = ...,
        u: VectorLike | EllipsisType | None = ...,
        lb: VectorLike | EllipsisType | None = ...,
        ub: VectorLike | EllipsisType | None = ...,
    ) -> None:
        """Replace the parts that are given. After an error, nothing has changed.

        None means absent, as in the constructor. The number of variables is fixed. That of the
        rows may change if `A`, `l` and `u` come together.
        """
        self._core.update(self._options, P, q, A, l, u, lb, ub)

    def solve(
        self,
        *,
        x0: VectorLike | None = None,
        y0: VectorLike | None = None,
        z0: VectorLike | None = None,
        **settings: Unpack[QPSettings],
    ) -> QPResult:
        """Solve from the last solution, or from the parts of a start that are given.

        `settings` override the constructor's for this solve alone.
        """
        if settings:
            options, observer = parse({**self._settings, **settings})
        else:
            options = self._options
            observer = make_observer(self._settings) if self._observed else None
        result: QPResult = self._core.solve(options, observer, x0, y0, z0)
        return result

    def __repr__(self) -> str:
        return "<QP of {} variables and {} rows>".format(*self._core.shape())

    def __getstate__(self) -> dict[str, Any]:
        return pack(settings=dict(self._settings), **self._core.stored())

    def __setstate__(self, stored: dict[str, Any]) -> None:
        s = unpack(stored, QP)
        # A whole symmetric matrix reads the same whichever triangle the settings name.
        P, A = _restore(s["P"]), _restore(s["A"])
        QP.__init__(self, P, s["q"], A, s["l"], s["u"], lb=s["lb"], ub=s["ub"], **s["settings"])
        self._core.resume_from(s.get("x"), s.get("y"), s.get("z"))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)  # which shares nothing but the callback and any operator
