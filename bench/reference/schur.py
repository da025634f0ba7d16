"""Elimination of x from ``Hx + q + A'y = 0``, ``Ax = b``, which leaves the complement AH⁻¹A'."""

import numpy as np
import scipy.linalg as la

from .common import Array, factor


def solve(H: Array, A: Array, q: Array, b: Array) -> tuple[Array, Array]:
    """Return x and y. H is a positive definite matrix, or its diagonal."""
    if H.ndim == 1:
        root = np.sqrt(H)
        B, c = A / root, q / root
        y = _multipliers(B, c, b)
        return -(c + y @ B) / root, y
    # H is symmetric, and its transpose has the layout that LAPACK wants.
    L = la.cho_factor(H.T, lower=True, check_finite=False)[0]
    B, c = la.blas.dtrsm(1.0, L, A.T, lower=True).T, la.blas.dtrsv(L, q, lower=True)
    y = _multipliers(B, c, b)
    return -la.blas.dtrsv(L, c + y @ B, lower=True, trans=True), y


def _multipliers(B: Array, c: Array, b: Array) -> Array:
    """With H = LL', B = AL'⁻¹ and c = L⁻¹q, the complement is BB'."""
    return factor((B @ B.T).T)(-b - B @ c)
