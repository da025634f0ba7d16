"""Large smooth problems, against SciPy's trust-constr with the same derivatives."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, minimize

import harness
import lagrangian as lg
from harness import TOLERANCE, Contender, Outcome, Row
from reference.common import Array

Arguments = dict[str, Any]  # of `minimize`, ours or SciPy's

PATIENCE = 60.0  # seconds after which the peer is stopped


def analytic_centre(n: int, p: int) -> Arguments:
    """Minimise -Σ log x on Ax = b, from a feasible start. A row of ones keeps the set bounded."""
    rng = np.random.default_rng(0)
    A = np.vstack([np.ones(n), rng.standard_normal((p - 1, n))])
    x0 = rng.uniform(0.1, 2, n)
    return {
        "fun": lambda x: -np.log(x).sum() if x.min() > 0 else np.inf,
        "x0": x0,
        "jac": lambda x: -1 / x,
        "hess": lambda x: sp.diags(x**-2.0),
        "constraints": [LinearConstraint(A, A @ x0, A @ x0)],
    }


def pendulum(n: int) -> Arguments:
    """Bring a pendulum to rest from 2 radians in 10 seconds, with a weak motor.

    The variables are N + 1 angles, N speeds and N torques, and the steps are semi-implicit Euler's.
    """
    N = (n - 1) // 3
    n, dt = 3 * N + 1, 10 / N
    unit = sp.identity(n, format="csr")
    angle, next_angle, speed, torque = (unit[i : i + N] for i in (0, 1, N + 1, 2 * N + 1))
    kinematics = sp.vstack([unit[:1], next_angle - angle - dt * speed], format="csr")
    b = np.append(2.0, np.zeros(N))
    push = sp.csr_matrix((sp.identity(N) - sp.eye(N, k=-1)) @ speed - dt * torque)
    dynamics = NonlinearConstraint(
        lambda x: push @ x + dt * np.sin(x[:N]),
        0,
        0,
        jac=lambda x: push + sp.diags(dt * np.cos(x[:N]), shape=(N, n), format="csr"),
        hess=lambda x, y: sp.diags(np.append(-dt * y * np.sin(x[:N]), np.zeros(n - N))),
    )
    weight = np.repeat([1, 0.1], [n - N, N])
    limit = np.repeat([np.inf, 0.5], [n - N, N])
    return {
        "fun": lambda x: weight @ x**2 / 2,
        "x0": np.zeros(n),
        "jac": lambda x: weight * x,
        "hess": lambda x: sp.diags(weight),
        "bounds": Bounds(-limit, limit),
        "constraints": [LinearConstraint(kinematics, b, b), dynamics],
    }


def error(p: Arguments, x: Array, v: list[Array], z: Array | None) -> float:
    """The worst violation of the optimality conditions, where every row is an equality."""
    gradient, worst = p["jac"](x), []
    for rows, y in zip(p["constraints"], v, strict=False):
        linear = isinstance(rows, LinearConstraint)
        gradient = gradient + (rows.A if linear else rows.jac(x)).T @ y
        worst.append((rows.A @ x if linear else rows.fun(x)) - rows.lb)
    if "bounds" in p:
        gradient = gradient + z
        lb, ub = p["bounds"].lb, p["bounds"].ub
        worst += [x - x.clip(lb, ub), z * np.where(z > 0, ub - x, x - lb).clip(max=1)]
    return float(np.abs(np.concatenate([gradient, *worst])).max())


def trust_constr(p: Arguments) -> tuple[float, float]:
    """The peer's time and error. It stops at its first right answer, or when patience runs out.

    Its own test would stop it early, as that leaves out complementarity. Checking is not timed.
    """
    start, checking, last = perf_counter(), 0.0, np.inf

    def check(intermediate_result: OptimizeResult) -> None:
        nonlocal checking, last
        now, v = perf_counter(), intermediate_result.v
        last = error(p, intermediate_result.x, v, v[-1])
        checking += perf_counter() - now
        if last <= TOLERANCE or now - start > PATIENCE:
            raise StopIteration

    options = {"gtol": 0, "xtol": 1e-12, "barrier_tol": 1e-12, "maxiter": 10**6}
    minimize(**p, method="trust-constr", callback=check, options=options)
    return perf_counter() - start - checking, last


def measure(problem: Callable[[], Arguments], threads: int) -> Outcome:
    """The peer runs once. If it gives no right answer, the ratio is a lower bound."""
    p = problem()
    run = partial(lg.minimize, **p, options={"threads": threads})
    [ours] = harness.best_times(Contender("lagrangian", run, lambda r: error(p, r.x, r.v, r.z)))
    theirs, off = trust_constr(p)
    notes = () if off <= TOLERANCE else (f"the peer ended off by {off:.1e}: a lower bound",)
    return Outcome(ours, "trust-constr", theirs, notes=notes)


def rows(threads: int, n: int) -> Iterator[Row]:
    p = max(n // 100, 1)
    for name, problem in (
        (f"analytic centre, n = {n:,}, p = {p}", partial(analytic_centre, n, p)),
        (f"pendulum control, n = {n:,}", partial(pendulum, n)),
    ):
        yield Row(name, partial(measure, problem, threads), 10)


if __name__ == "__main__":
    parser = harness.command_line(__doc__)
    parser.add_argument("--size", type=int, default=10_000, help="variables (default 10,000)")
    arguments = parser.parse_args()
    sys.exit(harness.report(rows(arguments.threads, arguments.size), arguments))
