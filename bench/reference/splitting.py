"""Block ADMM, consensus ADMM and dual decomposition, with fixed parameters and cached factors.

A block is a pair (f, A), where A is a matrix or a float, that multiple of the identity. Each
function's `minimiser(A, penalty)` maps a target to argmin f(x) + penalty/2 |Ax - target|².
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
import scipy.sparse as sp

from .common import Array, Matrix, Solve, factor, vector

Block = tuple[Any, Matrix | float]


def _times(A: Matrix | float, x: Array) -> Array:
    return A * x if isinstance(A, float) else A @ x


def _shifted(M: Matrix, shift: float) -> Matrix:
    return M + shift * (sp.identity(M.shape[0]) if sp.issparse(M) else np.eye(len(M)))


@dataclass
class Quadratic:
    """½x'Px + q'x."""

    P: Matrix
    q: Array

    def minimiser(self, A: Matrix | float, penalty: float) -> Solve:
        if isinstance(A, float):
            solve, pull = factor(_shifted(self.P, penalty * A * A)), penalty * A
        else:
            H = self.P + penalty * (A.T @ A)
            solve, pull = factor(H if sp.issparse(H) else np.asarray(H)), penalty * A.T
        return lambda target: solve(_times(pull, target) - self.q)

    def response(self) -> Solve:
        """The map from c to argmin f(x) + c'x."""
        solve, pull = factor(self.P), -self.q
        return lambda c: solve(pull - c)


@dataclass
class LeastSquares:
    """½|Xx - y|². A wide X has only the small matrix XX' factored."""

    X: Matrix
    y: Array

    def minimiser(self, A: Matrix | float, penalty: float) -> Solve:
        X, y = self.X, self.y
        if X.shape[0] >= X.shape[1] or not isinstance(A, float):
            return Quadratic(X.T @ X, -(y @ X)).minimiser(A, penalty)
        solve, Xt = factor(_shifted(X @ X.T, penalty * A * A)), X.T

        def minimise(target: Array) -> Array:
            v = target / A
            return v - Xt @ solve(X @ v - y)

        return minimise


@dataclass
class L1:
    """weight |x|₁, beside a multiple of the identity."""

    weight: float

    def minimiser(self, A: float, penalty: float) -> Solve:
        reach = self.weight / (penalty * A * A)

        def minimise(target: Array) -> Array:
            v = target / A
            return v - np.minimum(np.maximum(v, -reach), reach)

        return minimise


@dataclass
class Box:
    """0 on lower ≤ x ≤ upper and infinite elsewhere, beside a multiple of the identity."""

    lower: float = -np.inf
    upper: float = np.inf

    def minimiser(self, A: float, penalty: float) -> Solve:
        return lambda target: np.minimum(np.maximum(target / A, self.lower), self.upper)


def admm(
    blocks: Sequence[Block],
    b: Array,
    *,
    penalty: float = 1.0,
    relaxation: float = 1.0,
    orders: Iterable[Sequence[int]] | None = None,
    x0: Sequence[Array] | None = None,
    y0: Any = None,
) -> Iterator[tuple[list[Array], Array]]:
    """Yield (x, y) after each sweep on min Σfᵢ(xᵢ), ΣAᵢxᵢ = b. `orders` is cyclic by default.

    With two blocks `relaxation` extrapolates the first one's product; with more it scales y's step.
    """
    steps = [f.minimiser(A, penalty) for f, A in blocks]
    matrices = [A for _, A in blocks]
    x: list[Any] = [None] * len(blocks)
    products = [np.zeros(len(b))] * len(x) if x0 is None else list(map(_times, matrices, x0))
    scaled = vector(y0, len(b)) / penalty
    extrapolate = len(blocks) == 2 and relaxation != 1
    residual = sum(products) - b
    for order in orders or repeat(range(len(blocks))):
        for i in order:
            others = residual - products[i]
            x[i] = steps[i](-others - scaled)
            products[i] = _times(matrices[i], x[i])
            residual = others + products[i]
            if extrapolate and i == order[0]:
                scaled = scaled + (relaxation - 1) * residual
        scaled = scaled + (residual if extrapolate or relaxation == 1 else relaxation * residual)
        yield list(x), penalty * scaled


def consensus(
    functions: Sequence[Any],
    g: Any,
    x0: Array,
    *,
    penalty: float = 1.0,
    relaxation: float = 1.0,
    y0: Any = None,
) -> Iterator[tuple[Array, Array]]:
    """Yield (z, y) after each round on min Σfᵢ(z) + g(z). y has a row for each function."""
    steps = [f.minimiser(1.0, penalty) for f in functions]
    gather = g.minimiser(1.0, penalty * len(steps)) if g else lambda mean: mean
    z, x = x0, np.empty((len(steps), len(x0)))
    scaled = np.zeros_like(x) if y0 is None else y0 / penalty
    while True:
        for i, (step, target) in enumerate(zip(steps, z - scaled, strict=True)):
            x[i] = step(target)
        scaled += x if relaxation == 1 else z + relaxation * (x - z)
        z = gather(scaled.sum(axis=0) / len(steps))
        scaled -= z
        yield z, penalty * scaled


def dual_decomposition(
    blocks: Sequence[Block],
    b: Array,
    *,
    step: float,
    inequality: Any = False,
    diminishing: bool = False,
    y0: Any = None,
) -> Iterator[tuple[list[Array], Array]]:
    """Yield the blocks' responses x and the prices y that they answer, for ΣAᵢxᵢ = or ≤ b."""
    team = [(f.response(), A, A if isinstance(A, float) else A.T) for f, A in blocks]
    y, floor, k = vector(y0, len(b)), np.where(inequality, 0.0, -np.inf), 0
    while True:
        x, residual = [], -b
        for respond, A, At in team:
            x.append(respond(_times(At, y)))
            residual = residual + _times(A, x[-1])
        yield x, y
        k += 1
        y = np.maximum(y + (step / k**0.5 if diminishing else step) * residual, floor)


def shared_dual_decomposition(
    blocks: Sequence[Block], y0: Array, *, step: float
) -> Iterator[tuple[list[Array], Array]]:
    """The same for A₁x₁ = A₂x₂ = ..., with a row of y for each block."""
    team = [(f.response(), A if isinstance(A, float) else A.T) for f, A in blocks]
    y = y0
    while True:
        x = [respond(_times(At, price)) for (respond, At), price in zip(team, y, strict=True)]
        yield x, y
        copies = np.array([_times(A, part) for (_, A), part in zip(blocks, x, strict=True)])
        y = y + step * (copies - copies.mean(axis=0))
