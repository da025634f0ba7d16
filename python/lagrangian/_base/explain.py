"""A result in words, and the tables from which each family of problems builds its details."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lagrangian._base.inputs import Array

WIDTH = 100
# Tables are cut short at these lengths. A conflict means little unless it is seen whole.
_MOST_LINES = 10
MOST_CONFLICTING = 40
_NOISE_MARGIN = 1e3  # on gap / length, since a slack may be far smaller than that length
_NEGLIGIBLE = 1e-12  # as a fraction of the largest residual

Cells = Callable[[int], Sequence[str]]


def table(title: str, items: Any, cells: Cells, most: int = _MOST_LINES) -> str:
    """A title, and a line of aligned cells for each of the first items."""
    shown = [cells(int(k)) for k in items[:most]]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in shown]
    if len(items) > most:
        lines.append(f"  ... and {len(items) - most:,} more")
    return "\n".join([textwrap.fill(title, WIDTH), *lines])


def largest(values: Array, above: float = 0.0) -> Any:
    """The positions of the entries above a magnitude, largest first. NaN comes before all."""
    sizes = np.where(np.isnan(values), np.inf, abs(values))
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > above)]


def multiplier_noise(gap: float, length: float) -> float:
    """The size up to which a multiplier is taken for zero, where slacks may have this length."""
    # An interior point leaves about gap / slack on an inactive constraint.
    level = gap / max(1.0, length)
    return min(_NOISE_MARGIN * level, math.sqrt(level))


def ray_table(ray: Array, name: Callable[[int], str]) -> str:
    """The variables that move along a ray of descent."""
    return table(
        "These variables run away together, at these rates, and no constraint stops them:",
        largest(ray),
        lambda j: (name(j), "rises" if ray[j] > 0 else "falls", f"{abs(ray[j]):.6g}"),
    )


def worst_residuals(
    violation: Array, cells: Cells, dual: Array, name: Callable[[int], str]
) -> list[str]:
    """Tables of the constraints, which `cells` describes, and of the variables that are worst."""
    sizes = np.concatenate([abs(violation), abs(dual)])
    rounding = _NEGLIGIBLE * np.nan_to_num(sizes, posinf=0).max(initial=0)
    parts = []
    if (violated := largest(violation, rounding)).size:
        parts.append(table("The constraints that are violated most:", violated, cells))
    if (nonstationary := largest(dual, rounding)).size:
        title = "The variables that are furthest from optimal, by their dual residual:"
        parts.append(table(title, nonstationary, lambda j: (name(j), f"{dual[j]: .1e}")))
    return parts


def _figures(result: Any) -> str:
    count, gap = result.iterations, getattr(result, "gap", math.nan)
    return (
        f"Objective {result.objective:.10g} after {count:,} iteration{'s' * (count != 1)} "
        f"of {result.method}.\n"
        f"Primal residual {result.primal_residual:.1e}, dual residual {result.dual_residual:.1e}"
        + ("." if math.isnan(gap) else f", gap {gap:.1e}.")
    )


def explain(result: Any, figures: bool = True) -> str:
    """The text of `Result.explain`, for anything with the fields of a `Result`."""
    message, *details = result._paragraphs([_figures(result)] if figures else [])
    return "\n\n".join([textwrap.fill(f"{result.status}: {message}", WIDTH), *details])
