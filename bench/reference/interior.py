"""Mehrotra's predictor-corrector method, for problems that are feasible and well scaled."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .common import Array, Matrix, Point, Solve, box, factor, matrices, sides, vector

REGULARISATION = 1e-8  # makes the Newton matrix quasi-definite, and leaves the solution as it is
TO_BOUNDARY = 0.99  # the share of the longest step that is taken


def solve(
    P: Matrix,
    q: Any,
    A: Matrix = None,
    l: Any = None,
    u: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    tolerance: float = 1e-8,
    max_iter: int = 100,
) -> Point:
    """(x, y, z) with residuals and gap within the absolute `tolerance`, or a RuntimeError."""
    n = len(q)
    P, A = matrices(P, A, n)
    q = vector(q, n)
    S, G, h, p = sides(A, *box(A, l, u, lb, ub))
    Gt = G.T

    # Gx + s = h with multipliers w. The first p slacks stay 0; the others, and their w, positive.
    x, w = np.split(_newton(P, G, np.ones(h.size))(np.concatenate([-q, h])), [n])
    s = np.zeros(h.size)
    s[p:], w[p:] = np.maximum(-w[p:], 1), np.maximum(w[p:], 1)
    for _ in range(max_iter):
        dual, primal, gap = P @ x + q + Gt @ w, G @ x + s - h, s @ w
        if np.abs(np.concatenate([dual, primal, [gap]])).max() <= tolerance:
            multipliers = S.T @ w
            return x, multipliers[n:], multipliers[:n]
        ratio = np.concatenate([np.zeros(p), s[p:] / w[p:]])
        newton = _newton(P, G, ratio + REGULARISATION)

        aim = -s  # the predictor aims at s × w = 0
        for predicting in (True, False):
            dx, dw = np.split(newton(-np.concatenate([dual, primal + aim])), [n])
            ds = aim - ratio * dw
            shrink = max(np.max(-ds[p:] / s[p:], initial=0), np.max(-dw[p:] / w[p:], initial=0))
            step = TO_BOUNDARY / max(shrink, TO_BOUNDARY)
            if predicting and gap > 0:
                centring = ((s + step * ds) @ (w + step * dw) / gap) ** 3
                aim[p:] += (centring * gap / (h.size - p) - ds[p:] * dw[p:]) / w[p:]
        x, s, w = x + step * dx, s + step * ds, w + step * dw
    raise RuntimeError(f"no solution within {max_iter} iterations")


def _newton(P: Matrix, G: Matrix, diagonal: Array) -> Solve:
    """Solves with [P G'; G -diag(diagonal)]."""
    m, n = G.shape
    if sp.issparse(G):
        H = P + REGULARISATION * sp.identity(n)
        return factor(sp.bmat([[H, G.T], [G, sp.diags(-diagonal, shape=(m, m))]]))
    root = G / np.sqrt(diagonal)[:, None]
    reduced = factor(P + REGULARISATION * np.eye(n) + root.T @ root)

    def whole(rhs: Array) -> Array:
        dx = reduced(rhs[:n] + (rhs[n:] / diagonal) @ G)
        return np.concatenate([dx, (G @ dx - rhs[n:]) / diagonal])

    return whole
