"""Whether time and memory grow faster than the factor, up to a million variables.

Each solve runs in a fresh process. Its time, set-up included, is divided by its iterations, and
its memory is the peak above the data. The library does not expose its factor, so entries and
operations are those of qdldl's factor of the same KKT pattern. In brackets is the growth from the
size before. For time it should be at most 1.2 times that of the operations, and for memory 1.2
times that of the entries.
"""

import multiprocessing
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np
import qdldl
import scipy.sparse as sp

import generators
import harness
import lagrangian as lg
import memory
from problem import Problem

SIZES = (10_000, 100_000, 1_000_000)
FACTORS, EXPOSURES = 50, 3  # in the market, and for each asset
SLACK = 1.2  # growth counts as the factor's up to this multiple of it, for noise and caches
LINE = "{:<10} {:>9} {:>10}  {:>17}  {:>17}  {:>17}  {:>17}  {}".format


def control(n: int) -> Problem:
    """Two masses on springs follow a random reference. The KKT matrix is banded."""
    p = generators.control_series(1, masses=2, horizon=n // 5).member(0)
    return replace(p, q=np.random.default_rng(n).standard_normal(p.q.size))


def obstacle(n: int) -> Problem:
    """A membrane on a square grid, under random loads between a floor and a ceiling."""
    side = isqrt(n)
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    P, room, none = sp.kronsum(line, line, format="csc"), np.ones(side**2), np.zeros(0)
    q = np.random.default_rng(n).standard_normal(side**2)
    return Problem(P, q, sp.csc_matrix((0, side**2)), none, none, -room, room)


def portfolio(n: int) -> Problem:
    """Long positions with a mean of 1, and their exposure to factors: a few very long rows."""
    rng, assets = np.random.default_rng(n), n - FACTORS
    places = rng.integers(FACTORS, size=EXPOSURES * assets), np.repeat(np.arange(assets), EXPOSURES)
    loadings = sp.csc_matrix((rng.standard_normal(EXPOSURES * assets), places), (FACTORS, assets))
    budget = np.full((1, assets), 1 / assets)
    A = sp.bmat([[loadings / np.sqrt(assets), -sp.identity(FACTORS)], [budget, None]], "csc")
    P, b = sp.diags(rng.uniform(0.1, 1, n), format="csc"), np.append(np.zeros(FACTORS), 1.0)
    q = np.append(rng.standard_normal(assets), np.zeros(FACTORS))
    lb, ub = (np.repeat(ends, [assets, FACTORS]) for ends in ([0, -np.inf], [5, np.inf]))
    return Problem(P, q, A, b, b, lb, ub)


FAMILIES = (control, obstacle, portfolio)


@dataclass
class Cost:
    """What one solve took, and the factor that it is held against."""

    variables: int
    iterations: int
    seconds: float  # for each iteration
    peak: int
    operations: float
    entries: float


def factor_size(p: Problem) -> tuple[float, float]:
    """The multiplications and the entries of an LDL' factor in AMD's order."""
    m, n = p.A.shape
    K = sp.bmat([[p.P + sp.identity(n), p.A.T], [p.A, -sp.identity(m)]], "csc")
    below = np.diff(qdldl.Solver(K).factors()[0].indptr).astype(float)
    return float(below @ (below + 3) / 2), float(below.sum() + m + n)


def measure(family: Callable[[int], Problem], n: int, threads: int) -> Cost:
    settings = {"method": "interior", **harness.settings(threads)}
    lg.solve_qp(**family(100).arguments(), **settings)  # loads the code, which would count
    p, results = family(n), []
    data = p.arguments()
    peak = memory.peak(lambda: results.append(lg.solve_qp(**data, **settings)))
    (result,) = results
    harness.verify(f"the answer ({result.status})", p.result_error(result))
    seconds = result.seconds / max(result.iterations, 1)
    return Cost(p.q.size, result.iterations, seconds, peak, *factor_size(p))


def cells(cost: Cost, before: Cost | None) -> list[str]:
    """A line of the table, after the family's name."""
    amounts = {
        "seconds": f"{cost.seconds * 1e3:.1f} ms",
        "operations": f"{cost.operations:.1e}",
        "peak": f"{cost.peak / 1e6:.1f} MB",
        "entries": f"{cost.entries:.1e}",
    }
    counts = [f"{cost.variables:,}", str(cost.iterations)]
    if before is None:
        return [*counts, *amounts.values(), ""]
    growth = {name: getattr(cost, name) / getattr(before, name) for name in amounts}
    verdicts = [
        f"{label} {'met' if growth[ours] <= SLACK * growth[bound] else 'missed'}"
        for label, ours, bound in (("time", "seconds", "operations"), ("memory", "peak", "entries"))
    ]
    grown = [f"{amount} ({growth[name]:.1f}×)" for name, amount in amounts.items()]
    return [*counts, *grown, ", ".join(verdicts)]


def report(family: Callable[[int], Problem], sizes: list[int], threads: int) -> bool:
    """Print a family's lines, and tell whether every solve gave a right answer."""
    before = None
    for n in sizes:
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                cost = fresh.submit(measure, family, n, threads).result()
        except Exception as error:  # one broken family should not cost the others
            print(f"{family.__name__:<10} {n:>9,}  FAILED: {type(error).__name__}: {error}")
            return False
        print(LINE(family.__name__, *cells(cost, before)).rstrip(), flush=True)
        before = cost
    return True


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="numbers of variables")
    arguments = parser.parse_args()
    chosen = [family for family in FAMILIES if re.search(arguments.only, family.__name__)]
    if not chosen:
        raise SystemExit(f"no family matches {arguments.only!r}")
    print(f"lagrangian {lg.__version__}, {lg.build_info()['isa']}, threads = {arguments.threads}")
    titles = "variables", "iterations", "time an iteration", "operations", "memory", "entries"
    print(LINE("", *titles, "").rstrip())
    right = [report(family, arguments.sizes, arguments.threads) for family in chosen]
    return 0 if all(right) else 1


if __name__ == "__main__":
    sys.exit(main())
