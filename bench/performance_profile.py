"""Draw a Dolan–Moré performance profile from a table of solve times.

The table is a CSV file with the columns problem, solver, passed (True or False) and seconds. A
solver's curve is the share of all the problems that it passed within a factor of the best time.
A failure or a missing row counts as an infinite time.
"""

import argparse
import csv
from itertools import cycle
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter, StrMethodFormatter

from reference.common import Array

COLUMNS = ("problem", "solver", "passed", "seconds")
MARGIN = 1.5  # the axis goes this factor beyond the last step, so that the final shares show
# Text stays text, and the same table gives the same file.
SVG = {"svg.fonttype": "none", "svg.hashsalt": "profile"}


def read_times(path: Path) -> dict[str, Array]:
    """Each solver's seconds on every problem of the table."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    if not rows or not set(COLUMNS) <= set(rows[0]):
        raise SystemExit(f"{path} needs rows with the columns {', '.join(COLUMNS)}")
    problems = sorted({row["problem"] for row in rows})
    times = {row["solver"]: np.full(len(problems), np.inf) for row in rows}
    for row in rows:
        if row["passed"] == "True":
            times[row["solver"]][problems.index(row["problem"])] = float(row["seconds"])
    return times


def draw(times: Array, labels: list[str]) -> Figure:
    """The profile of `times`, which has a row for each label and a column for each problem."""
    count, best = times.shape[1], times.min(axis=0)
    ratios = [np.sort(row[np.isfinite(row)] / best[np.isfinite(row)]) for row in times]
    end = MARGIN * max(ratio.max(initial=2) for ratio in ratios)
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for label, ratio, style in zip(labels, ratios, cycle(["-", "--", "-.", ":"])):
        steps = np.unique([1, *ratio, end])
        shares = np.searchsorted(ratio, steps, side="right") / count
        axes.step(steps, shares, where="post", linestyle=style, label=f"{label} ({ratio.size})")
    axes.set_xscale("log", base=2 if end < 1000 else 10)
    axes.set(xlim=(1, end), xlabel="Time, as a multiple of the fastest solver's")
    axes.set(ylim=(0, 1.02), ylabel=f"Share of the {count} problems")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}×"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", title="Solver (problems passed)")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the CSV file to read")
    parser.add_argument("picture", type=Path, help="the .svg or .png file to write")
    parser.add_argument(
        "names", nargs="*", metavar="solver=Label", help="the solvers to compare (default: all)"
    )
    arguments = parser.parse_args()
    times = read_times(arguments.table)
    pairs = (name.partition("=") for name in arguments.names or times)
    labels = {solver: label or solver for solver, _, label in pairs}
    if unknown := [solver for solver in labels if solver not in times]:
        parser.error(f"the table has no {', '.join(unknown)}, only {', '.join(times)}")
    figure = draw(np.array([times[solver] for solver in labels]), list(labels.values()))
    with mpl.rc_context(SVG):
        figure.savefig(arguments.picture, dpi=150, metadata={"Date": None})


if __name__ == "__main__":
    main()
