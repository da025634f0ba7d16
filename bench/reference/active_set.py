"""Goldfarb and Idnani's dual active-set method, for a positive definite P.

With P = LL' and v = L'x + L⁻¹q, the problem is to find the shortest v with Mv ≤ d. A QR
factorisation of the active rows of M is updated as they come and go.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la

from .common import Matrix, Point, box, dense, matrices, sides, vector

DEPENDENT = 1e-10  # a row with a smaller share outside the active rows' span lies in it

_triangular = partial(la.solve_triangular, check_finite=False)


def solve(
    P: Matrix,
    q: Any,
    A: Matrix = None,
    l: Any = None,
    u: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    tolerance: float = 1e-9,
    max_iter: int = 10_000,
) -> Point:
    """(x, y, z) with no bound broken by more than `tolerance`, or a RuntimeError."""
    n = len(q)
    P, A = map(dense, matrices(P, A, n))
    S, G, h, equalities = sides(A, *box(A, l, u, lb, ub))
    L = la.cholesky(P, lower=True, check_finite=False)
    M, shift = _triangular(L, G.T, lower=True).T, _triangular(L, vector(q, n), lower=True)
    d = h + M @ shift

    v, w = np.zeros(n), np.zeros(h.size)
    Q, R = np.eye(n, order="F"), np.zeros((n, 0))
    active: list[int] = []
    entering = None
    for _ in range(max_iter):
        if entering is None:
            violation = M @ v - d
            violation[:equalities] = np.abs(violation[:equalities])
            violation[active] = 0
            if violation.max(initial=0) <= tolerance:
                multipliers = S.T @ w
                return _triangular(L.T, v - shift), multipliers[n:], multipliers[:n]
            entering = int(violation.argmax())

        # The entering multiplier grows until its row holds, or an active one falls to zero.
        k, row, rows = len(active), M[entering], np.array(active, dtype=int)
        excess = row @ v - d[entering]
        sign = np.sign(excess)
        parts = sign * row @ Q
        fall = _triangular(R[:k], parts[:k]) if k else parts[:0]
        outside = parts[k:] @ parts[k:]
        full = abs(excess) / outside if outside > DEPENDENT**2 * (row @ row) else np.inf
        blocking = (fall > 0) & (rows >= equalities)
        room = np.divide(w[rows], fall, out=np.full(k, np.inf), where=blocking)
        step = room.min(initial=full)
        if step == np.inf:
            raise RuntimeError("the constraints cannot be met")
        v -= step * (Q[:, k:] @ parts[k:])
        w[rows] -= step * fall
        w[entering] += sign * step

        if step == full:
            Q, R = la.qr_insert(Q, R, row.copy(), k, "col", overwrite_qru=True, check_finite=False)
            active.append(entering)
            entering = None
        else:
            leaving = int(room.argmin())
            Q, R = la.qr_delete(Q, R, leaving, which="col", overwrite_qr=True, check_finite=False)
            w[active.pop(leaving)] = 0
    raise RuntimeError(f"no solution within {max_iter} iterations")
