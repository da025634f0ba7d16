"""ADMM between the objective and the box on v = (x, Ax), with a fixed penalty."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from .common import Array, Matrix, Point, Solve, box, factor, matrices, vector

FREE_PENALTY = 1e-6  # on an entry without bounds: just enough to keep the matrix definite


def iterates(
    P: Matrix,
    q: Any,
    A: Matrix = None,
    l: Any = None,
    u: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    penalty: float = 0.1,
    relaxation: float = 1.0,
    x0: Any = None,
    y0: Any = None,
    z0: Any = None,
) -> Iterator[Point]:
    """Yield (x, y, z) after each step, without end."""
    P, A = matrices(P, A, len(q))
    m, n = A.shape
    lower, upper = box(A, l, u, lb, ub)
    rho = np.where(np.isinf(lower) & np.isinf(upper), FREE_PENALTY, penalty)
    minimise = _minimiser(P, vector(q, n), A, rho)

    x = vector(x0, n)
    state = np.concatenate([x, A @ x]).clip(lower, upper)
    state += np.concatenate([vector(z0, n), vector(y0, m)]) / rho
    inside = state.clip(lower, upper)
    excess = state - inside  # the multipliers over their penalties
    while True:
        v = minimise(inside - excess)
        state += relaxation * (v - inside)
        inside = np.minimum(np.maximum(state, lower), upper)
        excess = state - inside
        w = rho * excess
        yield v[:n], w[n:], w[:n]


def _minimiser(P: Matrix, q: Array, A: Matrix, weight: Array) -> Solve:
    """The map from a target to the v that minimises ½x'Px + q'x + Σ weight/2 (v - target)²."""
    n = A.shape[1]
    on_x, on_rows = weight[:n], weight[n:]
    if sp.issparse(A):
        H, D = P + sp.diags(on_x), sp.diags(-1 / on_rows, shape=(on_rows.size,) * 2)
        solve = factor(sp.bmat([[H, A.T], [A, D]]))

        def minimise(target: Array) -> Array:
            v = solve(np.concatenate([on_x * target[:n] - q, target[n:]]))
            v[n:] = target[n:] + v[n:] / on_rows
            return v
    else:
        root = np.sqrt(on_rows)[:, None] * A
        solve = factor(P + np.diag(on_x) + root.T @ root)

        def minimise(target: Array) -> Array:
            pull = weight * target
            x = solve(pull[:n] + pull[n:] @ A - q)
            return np.concatenate([x, A @ x])

    return minimise
