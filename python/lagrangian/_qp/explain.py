"""What `explain` says of a QP: active constraints, a conflict, a ray or the worst residuals."""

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
from lagrangian._base.stored import restore_matrix

_MOST_TERMS = 6  # at which a sum is cut short
# Limits on the search for a small conflict: its work, which comes to a few seconds, and the
# iterations of each of its solves.
_CONFLICT_WORK, _CONFLICT_ITERATIONS = 3e7, 200


class _Names:
    """What to call the variables and then the rows, which share one numbering."""

    def __init__(self, n: int, context: dict[str, Any]) -> None:
        self.n = n
        self._columns, self._rows = context.get("column_names"), context.get("row_names")
        self._equal = context.get("equal")  # a byte for each, nonzero where its bounds are equal

    def is_equality(self, k: int) -> bool:
        return self._equal is not None and bool(self._equal[k])

    def side(self, k: int, multiplier: float) -> str:
        """The bound at which a constraint is active, by the sign of its multiplier."""
        if self.is_equality(k):
            return "fixed" if k < self.n else "equality"
        return "upper bound" if multiplier > 0 else "lower bound"

    def __getitem__(self, k: int) -> str:
        if k < self.n:
            return f"x[{k}]" if self._columns is None else str(self._columns[k])
        return f"row {k - self.n if self._rows is None else self._rows[k - self.n]}"


def _number(value: float) -> str:
    return f"{value + 0.0:.12g}"  # Enough digits to show a narrow conflict, and no "-0".


def _sum(columns: Any, coefficients: Array, names: _Names) -> str:
    text = ""
    for j, value in zip(columns[:_MOST_TERMS], coefficients, strict=False):
        sign = (" - " if value < 0 else " + ") if text else "-" * int(value < 0)
        text += sign + ("" if abs(value) == 1 else f"{abs(value):.6g} ") + names[j]
    if len(columns) > _MOST_TERMS:
        text += f" + ... ({len(columns):,} terms)"
    return text or "0"


def _prices(result: Any, names: _Names, maximize: bool) -> str:
    multipliers = np.concatenate([result.z, result.y])
    noise = multiplier_noise(result.gap, float(abs(result.x).max()))
    binding = largest(multipliers, noise)
    prices = multipliers if maximize else -multipliers
    text = "No constraint has a price."
    if binding.size:
        text = table(
            "These constraints bind. A price is the objective's change per unit rise of the bound:",
            binding,
            lambda k: (names[k], names.side(k, multipliers[k]), f"price {prices[k]: .6g}"),
        )
    if negligible := np.count_nonzero(multipliers) - binding.size:
        text += f"\nPrices below {noise:.0e} are taken for zero; there are {negligible:,}."
    return text


def _conflict(multipliers: Array, names: _Names, context: dict[str, Any]) -> str:
    if "A" not in context:  # a member of a batch, or a result that was stored without its problem
        return table(
            "The certificate marks these constraints. They conflict, and perhaps fewer would:",
            largest(multipliers),
            lambda k: (names[k], names.side(k, multipliers[k])),
            MOST_CONFLICTING,
        )
    import scipy.sparse as sp

    A, lower, upper = sp.csr_array(restore_matrix(context["A"])), context["lower"], context["upper"]
    rows = sp.csr_array(sp.vstack([sp.identity(names.n, format="csr"), A]))
    rows.eliminate_zeros()
    limits = _CONFLICT_WORK, _CONFLICT_ITERATIONS
    found, irreducible, _ = core.shrink_conflict(A, lower, upper, multipliers, *limits)
    members = np.array(found, dtype=int)

    def cells(k: int) -> tuple[str, str]:
        entries = slice(rows.indptr[k], rows.indptr[k + 1])
        relation, bound = ("<=", upper[k]) if multipliers[k] > 0 else (">=", lower[k])
        total = _sum(rows.indices[entries], rows.data[entries], names)
        return (
            "bound" if k < names.n else names[k],
            f"{total} {'=' if lower[k] == upper[k] else relation} {_number(bound)}",
        )

    if len(members) == 1:
        title = "This constraint cannot be met:"
    elif irreducible:
        title = "These constraints conflict, and without any one of them the others can be met:"
    else:
        title = "These constraints conflict, and perhaps fewer would:"
    rows_first = np.concatenate([members[members >= names.n], members[members < names.n]])
    return table(title, rows_first, cells, MOST_CONFLICTING)


def _worst(violation: Array, dual: Array, names: _Names) -> list[str]:
    def cells(k: int) -> tuple[str, str]:
        bound = "required value" if names.is_equality(k) else names.side(k, violation[k])
        return names[
            k
        ], f"{abs(violation[k]):.1e} {'above' if violation[k] > 0 else 'below'} its {bound}"

    parts = [] if violation.any() else ["The point meets every constraint."]
    return parts + worst_residuals(violation, cells, dual, names.__getitem__)


def paragraphs(result: Any, summary: list[str]) -> list[str]:
    """The message of a `QPResult` and its details. A certificate replaces the `summary`."""
    context, proof = result._context or {}, result.certificate
    names, maximize = _Names(result.x.size, context), bool(context.get("maximize"))
    if result.status is Status.solved:
        return [result.message, *summary, _prices(result, names, maximize)]
    if proof is not None and proof.y is not None and proof.z is not None:
        multipliers = np.concatenate([proof.z, proof.y])
        return ["No point meets the constraints.", _conflict(multipliers, names, context)]
    if proof is not None and proof.x is not None:
        message = (
            f"The objective {'rises' if maximize else 'falls'} without limit. "
            "Look for a missing bound or a wrong sign."
        )
        return [message, ray_table(proof.x, names.__getitem__)]
    # "excess" is (x, Ax) minus its projection on the bounds. Pickles hold it by that name.
    worst = _worst(context["excess"], context["dual"], names) if "excess" in context else []
    return [result.message, *summary, *worst]
