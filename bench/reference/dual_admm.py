"""ADMM on the dual of a linear program, on one factor of BB'.

The program is put as Bv = b with v in a box, where v is x and a slack for each inequality row.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from .common import Matrix, Point, box, factor, vector


def iterates(
    c: Any,
    A: Matrix,
    l: Any = None,
    u: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    penalty: float = 1.0,
) -> Iterator[Point]:
    """Yield (x, y, z) after each step, without end. The equality rows must be independent.

    On an inequality row, y is the multiplier of the slack's bounds, which has the right sign.
    """
    m, n = np.shape(A)
    lower, upper = box(A, l, u, lb, ub)
    equal = lower[n:] == upper[n:]
    rows = np.flatnonzero(~equal)
    slacks = -sp.identity(m, format="csc")[:, rows]
    B = sp.hstack([A, slacks], "csr") if sp.issparse(A) else np.hstack([A, slacks.toarray()])
    Bt = B.T
    b = np.where(equal, lower[n:], 0.0)
    c = np.concatenate([vector(c, n), np.zeros(rows.size)])
    kept = np.concatenate([np.arange(n), n + rows])
    lower, upper = lower[kept], upper[kept]
    solve = factor(B @ Bt)

    w = np.zeros(c.size)
    v = w.clip(lower, upper)
    while True:
        y = solve(B @ (v / penalty - c - w) - b / penalty)
        trial = v - penalty * (c + Bt @ y)
        v = np.minimum(np.maximum(trial, lower), upper)
        w = (trial - v) / penalty
        y[rows] = w[n:]
        yield v[:n], y, w[:n]
