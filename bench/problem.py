"""A quadratic program or a series of them, and checks of answers that owe nothing to a solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reference.common import Array, Matrix

VECTORS = ("q", "l", "u", "lb", "ub")


@dataclass(frozen=True)
class Problem:
    """Minimise ½x'Px + q'x subject to l ≤ Ax ≤ u and lb ≤ x ≤ ub.

    In a series, the vectors that vary have a row for each member.
    """

    P: Matrix
    q: Array
    A: Matrix
    l: Array
    u: Array
    lb: Array
    ub: Array

    def arguments(self) -> dict[str, Any]:
        """The data by keyword, without a kind of bound that is absent throughout."""
        bounds = {name: getattr(self, name) for name in VECTORS[1:]}
        present = {name: bound for name, bound in bounds.items() if np.isfinite(bound).any()}
        return {"P": self.P, "q": self.q, "A": self.A, **present}

    def member(self, index: int | slice) -> "Problem":
        """One problem of a series, or a shorter series."""
        varying = [name for name in VECTORS if getattr(self, name).ndim == 2]
        return replace(self, **{name: getattr(self, name)[index] for name in varying})

    def error(self, x: Array, y: Array, z: Array) -> float:
        """The largest bound violation, dual residual or duality gap, over all members."""
        Ax = (self.A @ x.T).T
        gradient = self.q if self.P is None else self.q + (self.P @ x.T).T
        errors = [self.l - Ax, Ax - self.u, self.lb - x, x - self.ub]
        errors.append(np.abs(gradient + (self.A.T @ y.T).T + z))
        gap = np.sum(x * gradient, axis=-1)
        for multiplier, lower, upper in ((y, self.l, self.u), (z, self.lb, self.ub)):
            pressed = np.where(multiplier > 0, upper, lower)
            absent = np.isinf(pressed)
            gap += np.sum(np.where(absent, 0, pressed) * multiplier, axis=-1)
            errors.append(np.abs(multiplier[absent]))
        return float(np.max([np.max(error, initial=0) for error in [*errors, np.abs(gap)]]))

    def result_error(self, result: Any) -> float:
        """The error of a result of this library, which must also claim to be solved."""
        return self.error(result.x, result.y, result.z) if np.all(result.success) else np.inf


def changes(**vectors: Array) -> list[dict[str, Array]]:
    """For each member of a series, its own rows of those `vectors` that vary."""
    varying = {name: np.ascontiguousarray(v) for name, v in vectors.items() if v.ndim == 2}
    return [dict(zip(varying, rows, strict=True)) for rows in zip(*varying.values(), strict=True)]


def saddle_error(Hx: Array, A: Matrix, q: Array, b: Array, x: Array, y: Array) -> float:
    """The largest residual of Hx + q + A'y = 0 and Ax = b."""
    return float(np.abs(np.concatenate([Hx + q + A.T @ y, A @ x - b])).max())
