"""Certificates of infeasibility and unboundedness, and feasible problems that resemble both."""

from dataclasses import replace

import numpy as np
import pytest

from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero
from support.conic import stated, with_cost, with_length, with_origin, with_units
from support.conic_checks import assert_infeasible, assert_solves, assert_unbounded, centre

CONES = {
    "linear": [NonNegative(9)],
    "second_order": [SecondOrder(3), SecondOrder(8)],
    "exponential": [Exponential()] * 4,
    "power": [Power(0.1), Power(0.5), Power(0.8)],
    "semidefinite": [Semidefinite(2), Semidefinite(4)],
    "mixed": [Exponential(), Semidefinite(3), Power(0.3), SecondOrder(5)],
}
CHANGES = [
    (with_cost, 1),
    (with_cost, 1e8),
    (with_units, 1e4),
    (with_length, 1e-6),
    (with_length, 1e6),
    (with_origin, 1e4),
]
N = 6
each_kind = pytest.mark.parametrize("kind", CONES)
each_change = pytest.mark.parametrize(
    ("change", "size"), CHANGES, ids=[f"{f.__name__}-{size:g}" for f, size in CHANGES]
)


def inner_point(rng, cones):
    """A point inside the cones and their duals, which is zero on the equations."""
    point = np.concatenate([centre(cone) for cone in cones])
    is_free = np.concatenate([np.full(c.size, not isinstance(c, Zero)) for c in cones])
    return point + is_free * rng.uniform(-0.2, 0.2, point.size)


def infeasible(rng, kind, bounded, quadratic):
    """A'y + z = 0 and the support is -1, for a y inside the dual cones."""
    cones = [Zero(1), *CONES[kind], NonNegative(2)]
    y, z = inner_point(rng, cones), bounded * np.r_[1.0, -1, np.zeros(N - 2)]
    A, b = rng.normal(size=(y.size, N)), rng.normal(size=y.size)
    A -= np.outer(y, A.T @ y + z) / (y @ y)
    b -= y * (b @ y + abs(z).sum() + 1) / (y @ y)
    lb, ub = np.where(z < 0, -1, -np.inf), np.where(z > 0, 1, np.inf)
    q = -A.T @ inner_point(rng, cones)
    return stated(np.eye(N) if quadratic else None, q, A, b, cones, lb, ub)


def unbounded(rng, kind, bounded, quadratic):
    """-Ad is inside the cones and q'd = -1, for a d that moves neither of the first two entries."""
    cones = [Zero(1), *CONES[kind], NonNegative(2)]
    s, d = inner_point(rng, cones), np.r_[0, 0, 1, -1, rng.normal(size=N - 4)]
    A, q = rng.normal(size=(s.size, N)), rng.normal(size=N)
    A -= np.outer(A @ d + s, d) / (d @ d)
    q -= d * (q @ d + 1) / (d @ d)
    F = np.array([[1, 0, 0, 0, 0, 0], [0, 1, 1, 1, 0, 0]])
    lb = np.where(bounded & np.isin(np.arange(N), [0, 2]), -1, -np.inf)
    ub = np.where(bounded & np.isin(np.arange(N), [0, 3]), 1, np.inf)
    return stated(F.T @ F if quadratic else None, q, A, inner_point(rng, cones), cones, lb, ub)


def variants(build, kind, change, size):
    for seed, (bounded, quadratic) in enumerate([(False, False), (True, False), (True, True)]):
        rng = np.random.default_rng(seed)
        yield change(build(rng, kind, bounded, quadratic), rng, size)


@each_kind
@each_change
def test_infeasible(kind, change, size, method):
    for p in variants(infeasible, kind, change, size):
        assert_infeasible(p, p.solve(method=method))


@each_kind
@each_change
def test_unbounded(kind, change, size, method):
    for p in variants(unbounded, kind, change, size):
        assert_unbounded(p, p.solve(method=method))


@each_kind
def test_certificates_without_a_factor(kind):
    for build, check in [(infeasible, assert_infeasible), (unbounded, assert_unbounded)]:
        p = build(np.random.default_rng(0), kind, True, False)
        check(p, p.solve(linear_solver="iterative", max_iter=5000))


@each_kind
@pytest.mark.parametrize("cost", [1, 1e6])
def test_an_infeasible_problem_with_a_ray_is_infeasible(kind, cost, method):
    p = infeasible(np.random.default_rng(0), kind, True, False)
    A = np.c_[p.A.toarray(), np.zeros(p.b.size)]
    p = stated(None, np.r_[p.q, -cost], A, p.b, p.cones, np.r_[p.lb, 0], np.r_[p.ub, np.inf])
    assert_infeasible(p, p.solve(method=method))


@pytest.mark.parametrize("margin", [1, 1e-3, 1e-5])
def test_a_disc_that_just_misses_a_box(margin, method):
    disc = stated(None, [1, 1], np.eye(3, 2, -1), [1, 0, 0], [SecondOrder(3)], x=[0.6, 0.8])
    p = replace(disc, lb=disc.x * (1 + margin))
    assert_infeasible(p, p.solve(method=method))
    p = replace(disc, lb=disc.x * (1 - margin), x=disc.x * (1 - margin))
    assert_solves(p, p.solve(method=method))


def test_a_ray_on_the_boundary_of_a_cone(method):
    """The only ray of |x₁| ≤ x₀ with x₀ - x₁ ≤ 1 is (1, 1)."""
    A = [[1, -1], [-1, 0], [0, -1]]
    p = stated(None, [-1, 0], A, [1, 0, 0], [NonNegative(1), SecondOrder(2)])
    assert_unbounded(p, p.solve(method=method))


def least(cone, row, b, answer):
    """The least x for which b, with x added to one row, is in the cone."""
    p = stated(None, [1], -np.eye(3)[:, [row]], b, [cone], x=answer)
    return replace(p, unit=abs(p.x))


HUGE = {
    **{f"exp({t})": least(Exponential(), 2, [t, 1, 0], np.exp(t)) for t in (10, 18, 25, 40)},
    **{f"{t:g}^4": least(Power(0.25), 0, [0, 1, t], t**4) for t in (1e2, 1e3, 1e4)},
    **{f"{t:g}^2": least(Semidefinite(2), 0, [0, t * 2**0.5, 1], t**2) for t in (1e3, 1e5, 1e7)},
    **{
        f"parabola({t:g})": stated(
            None, [1], [[-1], [-1], [0]], [1, -1, 2 * t], [SecondOrder(3)], x=t**2
        )
        for t in (1e2, 1e4)
    },
    **{
        f"log(x) - {t:g} x": stated(
            None,
            [t, -1],
            [[0, -1], [0, 0], [-1, 0]],
            [0, 1, 0],
            [Exponential()],
            x=[1 / t, -np.log(t)],
        )
        for t in (1e-6, 1e-11)
    },
}


@pytest.mark.parametrize("name", HUGE)
def test_a_huge_solution_is_found_or_not_claimed(name, method):
    p = replace(HUGE[name], unit=abs(HUGE[name].x))
    result = p.solve(method=method, max_iter=5000)
    assert result.status not in ("primal_infeasible", "dual_infeasible"), result
    assert result.certificate is None
    if result.success:
        assert_solves(p, result)
