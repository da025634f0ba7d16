"""What `explain` says of a conic program: what binds, a conflict, a ray or the worst residuals."""

import math
from typing import Any

import numpy as np

from lagrangian._base.explain import (
    MOST_CONFLICTING,
    largest,
    multiplier_noise,
    ray_table,
    table,
    worst_residuals,
)
from lagrangian._base.inputs import Array
from lagrangian._base.native import core
from lagrangian._base.results import Status
from lagrangian._conic.cones import KINDS

_ZERO, _NONNEGATIVE = KINDS.index("zero"), KINDS.index("nonnegative")
_UNKNOWN = -1  # the kind of the rows of a result that was stored without its cones
_ROUNDING = 1e-14  # what a projection may move a point of the cone, as a fraction of its norm


def _variable(j: int) -> str:
    return f"x[{j}]"


class _Constraints:
    """The rows in groups: one for each curved cone, and one for each row of a linear cone."""

    def __init__(self, cones: Array | None, m: int) -> None:
        if cones is None:
            cones = np.array([[_UNKNOWN, m, 0.0]])
        self._kinds, self._rows = cones[:, :2].astype(np.intp).T
        self._exponents = cones[:, 2]
        is_linear = np.isin(self._kinds, (_UNKNOWN, _ZERO, _NONNEGATIVE))
        counts = np.where(is_linear, self._rows, self._rows > 0)
        # Each of these has an entry for each group.
        self._cone = np.repeat(np.arange(len(cones)), counts)
        self.kind, self.is_linear = self._kinds[self._cone], is_linear[self._cone]
        lengths = np.where(self.is_linear, 1, self._rows[self._cone])
        self.first = np.cumsum(lengths) - lengths

    def _code(self, k: int) -> tuple[int, int, float]:
        cone = self._cone[k]
        return int(self._kinds[cone]), int(self._rows[cone]), float(self._exponents[cone])

    def name(self, k: int) -> str:
        (kind, rows, exponent), first = self._code(k), self.first[k]
        if kind == _UNKNOWN:
            return f"row {first}"
        call = {
            "zero": f"Zero({rows})",
            "nonnegative": f"NonNegative({rows})",
            "second_order": f"SecondOrder({rows})",
            "exponential": "Exponential()",
            "power": f"Power({exponent:.6g})",
            "semidefinite": f"Semidefinite({math.isqrt(2 * rows)})",
        }[KINDS[kind]]
        is_single = self.is_linear[k] or rows == 1
        span = f"row {first}" if is_single else f"rows {first} to {first + rows - 1}"
        return f"cones[{self._cone[k]}] {call}, {span}"

    def sizes(self, v: Array) -> Array:
        """The entry of v in each linear row, and its norm in each curved cone."""
        with np.errstate(over="ignore"):
            return np.where(self.is_linear, v[self.first], np.hypot.reduceat(abs(v), self.first))

    def violations(self, s: Array) -> Array:
        """Ax - b in each linear row that fails, and the distance of s from each curved cone."""
        sizes, excess = self.sizes(s), np.zeros_like(s)
        curved = np.flatnonzero(~self.is_linear & np.isfinite(sizes))
        cones = self._cone[curved]
        columns = self.first[curved], self._kinds[cones], self._rows[cones], self._exponents[cones]
        nearest = s.copy()
        for first, kind, rows, exponent in zip(*(c.tolist() for c in columns), strict=True):
            part = slice(first, first + rows)
            nearest[part] = core.project_on_cone((kind, rows, exponent), s[part])
        np.subtract(s, nearest, out=excess, where=np.isfinite(s))
        distances = self.sizes(excess)
        return np.select(
            [self.kind == _ZERO, self.kind == _NONNEGATIVE, ~np.isfinite(sizes)],
            [-sizes, np.maximum(-sizes, 0), np.nan],
            np.where(distances <= _ROUNDING * sizes, 0, distances),
        )


class _Multipliers:
    """The multipliers of the bounds and then of the groups of rows, which share one numbering."""

    def __init__(self, y: Array, z: Array, constraints: _Constraints) -> None:
        self._n, self._constraints = z.size, constraints
        self.values = np.concatenate([z, constraints.sizes(y)])

    def is_linear(self, k: int) -> bool:
        return k < self._n or bool(self._constraints.is_linear[k - self._n])

    def name(self, k: int) -> str:
        if k < self._n:
            return f"{_variable(k)}, {'upper' if self.values[k] > 0 else 'lower'} bound"
        return self._constraints.name(k - self._n)


def _binding(result: Any, constraints: _Constraints) -> str:
    multipliers = _Multipliers(result.y, result.z, constraints)
    values, s = multipliers.values, np.where(np.isfinite(result.s), result.s, 0)
    # Unlike the result's gap and x, complementarity and s do not grow when the origin moves.
    gap = abs(s @ result.y) if s.any() else result.gap
    length = min(abs(result.x).max(initial=0), abs(s).max(initial=0))
    noise = multiplier_noise(float(gap), float(length))

    def cells(k: int) -> tuple[str, str]:
        if multipliers.is_linear(k):
            return multipliers.name(k), f"price {-values[k]: .6g}"
        return multipliers.name(k), f"norm  {values[k]: .6g}"

    binding, text = largest(values, noise), "No constraint binds."
    if binding.size:
        title = (
            "These constraints bind. A price is the objective's change per unit rise of the bound "
            "or of b. A norm is that of a cone's y, the fastest change per unit move of its b:"
        )
        text = table(title, binding, cells)
    if negligible := np.count_nonzero(values) - binding.size:
        text += f"\nMultipliers below {noise:.0e} are taken for zero; there are {negligible:,}."
    return text


def _conflict(multipliers: _Multipliers) -> str:
    return table(
        "The certificate marks these constraints. They conflict, and perhaps fewer would:",
        largest(multipliers.values),
        lambda k: (multipliers.name(k), f"weight {abs(multipliers.values[k]):.3g}"),
        MOST_CONFLICTING,
    )


def _worst(s: Array, dual: Array, constraints: _Constraints) -> list[str]:
    violation = constraints.violations(s)

    def cells(k: int) -> tuple[str, str]:
        size = f"{abs(violation[k]):.1e}"
        if not constraints.is_linear[k]:
            return constraints.name(k), f"s is {size} from the cone"
        return constraints.name(k), f"Ax is {size} {'above' if violation[k] > 0 else 'below'} b"

    # The bounds are not kept with a result, so nothing is claimed of them.
    parts = [] if violation.any() else ["The slack s lies in every cone."]
    return parts + worst_residuals(violation, cells, dual, _variable)


def paragraphs(result: Any, summary: list[str]) -> list[str]:
    """The message of a `ConicResult` and its details. A certificate replaces the `summary`."""
    context, proof = result._context or {}, result.certificate
    constraints = _Constraints(context.get("cones"), result.s.size)
    if result.status is Status.solved:
        return [result.message, *summary, _binding(result, constraints)]
    if proof is not None and proof.y is not None and proof.z is not None:
        conflict = _conflict(_Multipliers(proof.y, proof.z, constraints))
        return ["No point meets the constraints.", conflict]
    if proof is not None and proof.x is not None:
        message = "The objective falls without limit. Look for a missing bound or a wrong sign."
        return [message, ray_table(proof.x, _variable)]
    worst = _worst(result.s, context["dual"], constraints) if "dual" in context else []
    return [result.message, *summary, *worst]
