"""The method of multipliers for ``Ax = b``, on one factor of P + βA'A."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from .common import Matrix, Point, Solve, factor, matrices, vector


def iterates(
    P: Matrix, q: Any, A: Matrix, b: Any, *, penalty: float = 1.0, y0: Any = None
) -> Iterator[Point]:
    """Yield (x, y, z) after each multiplier step, without end. There are no bounds, so z is 0."""
    P, A = matrices(P, A, len(q))
    m, n = A.shape
    q, b, y, z = vector(q, n), vector(b, m), vector(y0, m), np.zeros(n)
    At = A.T
    solve = _factor(P, A, penalty)
    constant = penalty * (At @ b) - q
    while True:
        x = solve(constant - At @ y)
        y = y + penalty * (A @ x - b)
        yield x, y, z


def _factor(P: Matrix, A: Matrix, penalty: float) -> Solve:
    """Solves with P + βA'A. If dense, one triangle is formed, and is factored where it lies."""
    if sp.issparse(A) or not A.size:
        return factor(P + penalty * (A.T @ A))
    M = la.blas.dsyrk(penalty, A.T, 1.0, P.T, lower=True)
    cholesky = la.cho_factor(M, lower=True, overwrite_a=True, check_finite=False)
    return partial(la.cho_solve, cholesky, check_finite=False)
