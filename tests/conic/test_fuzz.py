"""Tiny degenerate and extreme problems. Any status may come back, but each claim must hold."""

import numpy as np
import pytest

from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero
from support.conic import stated
from support.conic_checks import assert_infeasible, assert_optimal, assert_unbounded, centre
from support.work import work_below

CURVED = [
    *map(SecondOrder, (2, 3, 6)),
    *map(Semidefinite, (2, 3)),
    *map(Power, (1e-3, 0.5, 0.999)),
    Exponential(),
]
CONES = [*CURVED, Zero(0), Zero(1), Zero(2), NonNegative(1), NonNegative(3), SecondOrder(1)]
CHECKS = {
    "solved": assert_optimal,
    "primal_infeasible": assert_infeasible,
    "dual_infeasible": assert_unbounded,
}
EXTREME = [1e-300, 1e-150, 1e150, 1e300]
needs_wide_range = pytest.mark.skipif(
    np.finfo(np.longdouble).maxexp <= 1024, reason="the checks would overflow"
)


def tiny_problem(rng, magnitudes):
    """Small integers and many zeros. Some entries, or whole arrays, take the `magnitudes`."""

    def entries(*shape):
        values = rng.integers(-2, 3, shape) * (rng.random(shape) < rng.choice([0, 0.4, 1, 1]))
        where = () if rng.random() < 0.5 else shape
        return values * np.where(rng.random(where) < 0.3, rng.choice(magnitudes, where), 1)

    cones = [rng.choice(CURVED), *rng.choice(CONES, rng.integers(3))]
    n, m = rng.integers(1, 5), sum(cone.size for cone in cones)
    A = entries(m, n) * (rng.random(n) < 0.85)
    b = entries(m) + rng.choice([0, 3]) * np.concatenate([centre(cone) for cone in cones])
    # On a linear row, a magnitude from 1e20 would mean infinity.
    is_linear = np.concatenate([np.full(cone.size, cone not in CURVED) for cone in cones])
    b = np.where(is_linear, np.clip(b, -1e19, 1e19), b)
    lb, ub = rng.choice([-np.inf, -np.inf, -1, 0], n), rng.choice([np.inf, np.inf, 0, 1], n)
    return stated(np.diag(abs(entries(n))), entries(n), A, b, cones, lb, ub)


@pytest.mark.parametrize(
    ("magnitudes", "more_seeds"),
    [
        pytest.param([1.0], [], id="degenerate"),
        pytest.param([1e-12, 1e-6, 1e6, 1e12], [], id="wide"),
        # In these two problems, a product in the test of a certificate underflows.
        pytest.param(EXTREME, [1082, 2529], id="extreme", marks=needs_wide_range),
    ],
)
def test_every_claim_holds(magnitudes, more_seeds, method):
    faults, claims, count = [], 0, 300
    for seed in [*range(count), *more_seeds]:
        p = tiny_problem(np.random.default_rng(seed), magnitudes)
        with work_below(3):
            result = (p.dense() if seed % 2 else p).solve(method=method, max_iter=500)
        try:
            assert np.isfinite(np.r_[result.x, result.y, result.z]).all(), "not finite"
            if result.status in CHECKS:
                claims += 1
                CHECKS[result.status](p, result)
        except AssertionError as error:
            faults.append(f"seed {seed}, {result.status}: {str(error).splitlines()[0]}")
    assert not faults, "\n".join(faults)
    assert claims >= count / 3, "too few solves ended with a claim to check"
