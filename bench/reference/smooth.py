"""Textbook iterations for smooth problems, on dense data. Each yields after every step, forever."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .common import Array, factor, vector

Function = Callable[[Array], Any]

SUFFICIENT = 1e-4  # the share of the predicted fall that a step must achieve
ROUNDING = 1e-14  # a relative rise this small is noise, and does not shorten a step


def projected_gradient(
    jac: Function, x0: Array, A: Array, b: Array, *, step: float
) -> Iterator[Array]:
    """Gradient steps within ``Ax = b``, from the projection of x0."""
    solve = factor(A @ A.T)
    x = x0 - A.T @ solve(A @ x0 - b)
    while True:
        g = jac(x)
        x = x - step * (g - A.T @ solve(A @ g))
        yield x


def clipped_gradient(jac: Function, x0: Array, lb: Any, ub: Any, *, step: float) -> Iterator[Array]:
    """Projected gradient within ``lb ≤ x ≤ ub``."""
    x = np.clip(x0, lb, ub)
    while True:
        x = np.clip(x - step * jac(x), lb, ub)
        yield x


def lagrangian_gradient(
    jac: Function,
    x0: Array,
    rows: Function,
    rows_jac: Function,
    l: Array,
    u: Array,
    *,
    step: float,
    penalty: float,
    y0: Any = None,
) -> Iterator[tuple[Array, Array]]:
    """(x, y) for ``l ≤ rows(x) ≤ u``: x moves down the Lagrangian, then y up it at the new x."""
    x, y = x0, vector(y0, len(l))
    while True:
        x = x - step * (jac(x) + rows_jac(x).T @ y)
        c = rows(x)
        y = np.maximum(y + penalty * (c - u), 0) + np.minimum(y + penalty * (c - l), 0)
        yield x, y


def newton(
    fun: Function, jac: Function, hess: Function, x0: Array, A: Array, b: Array
) -> Iterator[tuple[Array, Array]]:
    """(x, y) for ``Ax = b``, from any x0 at which `fun` is finite.

    A step is halved until it stays in the domain and, once a full step has made x feasible, until
    the objective falls.
    """
    x, (p, n) = x0, A.shape
    feasible = np.allclose(A @ x, b, rtol=ROUNDING, atol=ROUNDING)
    while True:
        f, g = fun(x), jac(x)
        K = np.block([[hess(x), A.T], [A, np.zeros((p, p))]])
        dx, y = np.split(np.linalg.solve(K, np.append(-g, b - A @ x)), [n])
        ceiling = f + ROUNDING * (1 + abs(f)) if feasible else np.inf
        length = 1.0
        while not fun(x + length * dx) < ceiling + SUFFICIENT * length * (g @ dx):
            length /= 2
        x, feasible = x + length * dx, feasible or length == 1
        yield x, y
