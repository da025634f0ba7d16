"""The problem in one form, and factorisations that are made once and used many times."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Matrix = Any  # dense or sparse
Point = tuple[Array, Array, Array]  # x, y, z
Solve = Callable[[Array], Array]

ABSENT = 1e20  # a bound of this magnitude is no bound


def vector(value: Any, size: int, absent: float = 0.0) -> Array:
    """`size` floats from a vector, a scalar or None."""
    return np.full(size, absent if value is None else value, dtype=float)


def matrices(P: Matrix, A: Matrix, n: int) -> tuple[Matrix, Matrix]:
    """P and A, both sparse if either is. None is a zero P, or an A without rows."""
    if sp.issparse(P) or sp.issparse(A):
        return (
            sp.csr_array((n, n) if P is None else P, dtype=float),
            sp.csr_array((0, n) if A is None else A, dtype=float),
        )
    return (
        np.zeros((n, n)) if P is None else np.asarray(P, dtype=float),
        np.zeros((0, n)) if A is None else np.asarray(A, dtype=float),
    )


def dense(M: Matrix) -> Array:
    """M as an array."""
    return M.toarray() if sp.issparse(M) else M


def box(A: Matrix, l: Any, u: Any, lb: Any, ub: Any) -> tuple[Array, Array]:
    """The lower and upper bounds on (x, Ax), infinite where absent."""
    m, n = np.shape(A)
    lower = np.concatenate([vector(lb, n, -np.inf), vector(l, m, -np.inf)])
    upper = np.concatenate([vector(ub, n, np.inf), vector(u, m, np.inf)])
    return np.where(lower > -ABSENT, lower, -np.inf), np.where(upper < ABSENT, upper, np.inf)


def factor(M: Matrix) -> Solve:
    """Solves with M, which is positive definite or, if sparse, quasi-definite."""
    if sp.issparse(M):
        # Such a matrix needs no pivoting, so SuperLU can keep to a symmetric ordering.
        options = {"SymmetricMode": True}
        return splu(sp.csc_array(M), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve
    return partial(la.cho_solve, la.cho_factor(M, check_finite=False), check_finite=False)


def sides(A: Matrix, lower: Array, upper: Array) -> tuple[Matrix, Matrix, Array, int]:
    """The box as rows Gx ≤ h, of which the first `equalities` hold with equality.

    Returns (S, G, h, equalities) with G = S [I; A], so that S' takes multipliers to (z, y).
    """
    n = A.shape[1]
    equal = lower == upper
    unit = sp.identity(lower.size, format="csr")
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    S = sp.csr_array(sp.vstack([unit[equal], unit[above], -unit[below]]))
    G = S[:, :n] + S[:, n:] @ A
    return S, G, np.concatenate([upper[equal], upper[above], -lower[below]]), int(equal.sum())
