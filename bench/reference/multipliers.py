"""The method of multipliers for ``Ax = b``, on one factor of P + βA'A."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .common import Matrix, Point, factor, matrices, vector


def iterates(
    P: Matrix, q: Any, A: Matrix, b: Any, *, penalty: float = 1.0, y0: Any = None
) -> Iterator[Point]:
    """Yield (x, y, z) after each multiplier step, without end. There are no bounds, so z is 0."""
    P, A = matrices(P, A, len(q))
    m, n = A.shape
    q, b, y, z = vector(q, n), vector(b, m), vector(y0, m), np.zeros(n)
    At = A.T
    solve = factor(P + penalty * (At @ A))
    constant = penalty * (At @ b) - q
    while True:
        x = solve(constant - At @ y)
        y = y + penalty * (A @ x - b)
        yield x, y, z
