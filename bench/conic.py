"""Cone programs with a quadratic objective and a planted solution, against Clarabel.

Both have tolerances of 1e-8, and x must be within 1e-3 of the planted one, which has entries of
about 1. Putting the data into Clarabel's own form is not timed; its setting up is.
"""

import sys
from functools import partial
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

import harness
import lagrangian as lg
from harness import Contender, Outcome, Row
from lagrangian._base.native import core

X_TOLERANCE = 1e-3
BAND = 30  # A row's entries lie within this many columns.
FAMILIES: dict[str, tuple[Any, Any, int]] = {
    "second-order cones of 3": (lg.cones.SecondOrder(3), clarabel.SecondOrderConeT(3), 3000),
    "second-order cones of 100": (lg.cones.SecondOrder(100), clarabel.SecondOrderConeT(100), 100),
    "exponential cones": (lg.cones.Exponential(), clarabel.ExponentialConeT(), 3000),
    "power cones": (lg.cones.Power(0.3), clarabel.PowerConeT(0.3), 3000),
    "semidefinite cones of side 10": (
        lg.cones.Semidefinite(10),
        clarabel.PSDTriangleConeT(10),
        100,
    ),
}


def measure(cone: Any, peer_cone: Any, count: int, threads: int) -> Outcome:
    """By Moreau's decomposition, s = Π(v) and y = s - v are complementary for any v."""
    rng, m = np.random.default_rng(0), count * cone.size
    n, v = m // 2, rng.normal(size=(count, cone.size))
    s = np.concatenate([core.project_on_cone(cone._code, part) for part in v])
    rows = np.repeat(np.arange(m), 3)
    columns = (rows // 2 + rng.integers(BAND, size=rows.size)) % n
    A = sp.csc_matrix((rng.normal(size=rows.size), (rows, columns)), shape=(m, n))
    P, x = sp.diags([-0.4, 1.0, -0.4], [-1, 0, 1], shape=(n, n), format="csc"), rng.normal(size=n)
    q, b = -(P @ x + A.T @ (s - v.ravel())), A @ x + s
    options = clarabel.DefaultSettings()
    options.verbose, options.max_threads = False, threads
    peer_data = sp.triu(P, format="csc"), q, A, b, [peer_cone] * count, options

    def error(result: Any) -> float:
        return float(abs(np.array(result.x) - x).max())

    def peer() -> Any:
        return clarabel.DefaultSolver(*peer_data).solve()

    settings = {"eps_abs": 1e-8, "eps_rel": 1e-8, "threads": threads}
    ours = partial(lg.solve_conic, P, q, A, b, [cone] * count, **settings)
    return harness.race(
        Contender("lagrangian", ours, error, X_TOLERANCE),
        Contender("Clarabel", peer, error, X_TOLERANCE),
    )


def main() -> int:
    arguments = harness.command_line(__doc__).parse_args()
    rows = [
        Row(f"{family[2]:,} {name}", partial(measure, *family, arguments.threads), 2)
        for name, family in FAMILIES.items()
    ]
    return harness.report(rows, arguments)


if __name__ == "__main__":
    sys.exit(main())
