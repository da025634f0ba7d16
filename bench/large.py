"""Large sparse problems: QPs whose factors fill in against SCS, and LPs against HiGHS.

SCS uses its indirect solver. HiGHS runs its simplex and its interior method, and the faster
counts. Putting the data into a peer's own form is not timed; its setting up is.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
import scs

import generators
import harness
import lagrangian as lg
from harness import TOLERANCE, Contender, Outcome, Row
from problem import Problem

TIME_LIMIT = 60.0  # seconds, for each run


def scs_indirect(p: Problem) -> Contender:
    """SCS with conjugate gradients. Each finite bound on (x, Ax) is a row of its cone."""
    n = p.q.size
    lower, upper = np.concatenate([p.lb, p.l]), np.concatenate([p.ub, p.u])
    pick = sp.identity(lower.size, format="csr")
    above, below = np.isfinite(upper), np.isfinite(lower)
    signed = sp.vstack([pick[above], -pick[below]])
    data = {
        "P": sp.csc_matrix(sp.triu(p.P)),
        "A": sp.csc_matrix(signed @ sp.vstack([sp.identity(n), p.A])),
        "b": np.concatenate([upper[above], -lower[below]]),
        "c": p.q,
    }
    options = {"eps_abs": TOLERANCE, "eps_rel": 0, "time_limit_secs": TIME_LIMIT, "verbose": False}

    def run() -> Any:
        cone = {"l": signed.shape[0]}
        return scs.SCS(data, cone, linear_solver=scs.LinearSolver.CPU_INDIRECT, **options).solve()

    def error(answer: Any) -> float:
        multipliers = signed.T @ answer["y"]
        return p.error(answer["x"], multipliers[n:], multipliers[:n])

    return Contender("SCS indirect", run, error)


def highs(p: Problem, solver: str, threads: int) -> Contender:
    """HiGHS at its default tolerances, which are tighter. "ipm" includes its crossover."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = p.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = p.q, p.lb, p.ub
    lp.row_lower_, lp.row_upper_ = p.l, p.u
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        p.A.indptr,
        p.A.indices,
        p.A.data,
    )

    def run() -> Any:
        model = highspy.Highs()
        model.silent()
        for name, value in {"solver": solver, "threads": threads, "time_limit": TIME_LIMIT}.items():
            model.setOptionValue(name, value)
        model.passModel(lp)
        model.run()
        return model.getSolution()

    def error(answer: Any) -> float:
        x, y, z = map(np.array, (answer.col_value, answer.row_dual, answer.col_dual))
        return p.error(x, -y, -z)

    return Contender(f"HiGHS {solver}", run, error)


def measure(generate: Callable[[], Problem], threads: int) -> Outcome:
    p = generate()
    run = partial(lg.solve_qp, **p.arguments(), **harness.settings(threads), time_limit=TIME_LIMIT)
    linear = p.P is None
    peers = (
        [highs(p, name, threads) for name in ("simplex", "ipm")] if linear else [scs_indirect(p)]
    )
    return harness.race(Contender("lagrangian", run, p.result_error), *peers)


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller problems, and one round")
    arguments = parser.parse_args()
    if arguments.quick:
        harness.MOST_ROUNDS = 1
    side, k = (20, 2000) if arguments.quick else (40, 20_000)
    hours = 336 if arguments.quick else 8760
    problems = [
        (f"obstacle, {side}³ points", partial(generators.obstacle, side), 4),
        (f"SVM, {k:,} samples", partial(generators.sparse_svm, k, k // 4), 4),
        (f"min-cost flow, {5 * k:,} arcs", partial(generators.min_cost_flow, k // 2, 5 * k), 1.5),
        (f"dispatch, {hours:,} hours", partial(generators.dispatch, hours), 3),
    ]
    rows = [
        Row(name, partial(measure, generate, arguments.threads), target)
        for name, generate, target in problems
    ]
    return harness.report(rows, arguments)


if __name__ == "__main__":
    sys.exit(main())
