"""Answers in closed form, with the conventions for y, z and s."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagrangian as lg
from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero
from support.conic import nearest_correlation, stated
from support.conic_checks import assert_optimal, assert_solves

DISC = {"A": [[0, 0], [-1, 0], [0, -1]], "b": [1, 0, 0], "cones": [SecondOrder(3)]}


def assert_fields(result, **expected):
    assert result.status == "solved", result
    for name, value in expected.items():
        assert_allclose(getattr(result, name), value, rtol=0, atol=1e-5, err_msg=name)


def test_disc(method):
    result = lg.solve_conic(None, [-3, -4], **DISC, method=method)
    assert_fields(result, x=[0.6, 0.8], y=[5, -3, -4], z=0, s=[1, 0.6, 0.8], objective=-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_multiplier_is_positive_at_an_upper_bound(sign, method):
    bound = {"ub" if sign > 0 else "lb": [sign * 0.6, sign * np.inf]}
    result = lg.solve_conic(None, [-7 * sign, -4 * sign], **DISC, **bound, method=method)
    x = sign * np.array([0.6, 0.8])
    assert_fields(result, x=x, y=5 * np.r_[1, -x], z=[4 * sign, 0])


def test_exponential(method):
    """The least z with exp(2) ≤ z."""
    result = lg.solve_conic(None, [1], [[0], [0], [-1]], [2, 1, 0], Exponential(), method=method)
    e = np.exp(2)
    assert_fields(result, x=[e], s=[2, 1, e], y=[-e, e, 1])


def test_maximum_entropy_is_the_softmax(method):
    """Minimise c'p - Σt with (tᵢ, pᵢ, 1) in the cone, which is tᵢ ≤ -pᵢ log pᵢ, and Σp = 1."""
    c = np.array([0.0, 1, -1, 2.5])
    rows = [np.kron(np.eye(4), column) for column in ([[0], [-1], [0]], [[-1], [0], [0]])]
    A, b = np.vstack([np.repeat([1, 0], 4), np.hstack(rows)]), [1, *[0, 0, 1] * 4]
    cones, p = [Zero(1), *[Exponential()] * 4], np.exp(-c) / np.exp(-c).sum()
    result = lg.solve_conic(None, np.r_[c, -np.ones(4)], A, b, cones, method=method)
    assert_fields(result, x=np.r_[p, -p * np.log(p)], objective=-np.log(np.exp(-c).sum()))


@pytest.mark.parametrize("a", [1e-3, 0.3, 0.5, 0.999])
def test_cobb_douglas_demand(a, method):
    """The most x^a y^(1-a) with 2x + 3y ≤ 6."""
    A, cones = np.vstack([[2, 3, 0], -np.eye(3)]), [NonNegative(1), Power(a)]
    result = lg.solve_conic(None, [0, 0, -1], A, [6, 0, 0, 0], cones, method=method)
    x, y = 3 * a, 2 * (1 - a)
    utility = x**a * y ** (1 - a)
    assert_fields(result, x=[x, y, utility], y=[utility / 6, utility / 3, utility / 2, -1])


@pytest.mark.parametrize("side", [1, 2, 3, 10])
def test_largest_eigenvalue(side, method):
    cone = Semidefinite(side)
    packed = np.random.default_rng(side).normal(size=cone.size)
    values, Q = np.linalg.eigh(cone.unpack(packed))
    A = -cone.pack(np.eye(side))[:, None]
    result = lg.solve_conic(None, [1], A, -packed, [cone], method=method)
    assert_fields(result, x=values[-1:], y=cone.pack(np.outer(Q[:, -1], Q[:, -1])))


def test_lovasz_number_of_the_pentagon(method):
    cone, e = Semidefinite(5), np.eye(5)
    rows = cone.pack([e, *(np.outer(e[k], e[k - 1]) for k in range(5))])
    A, b = np.vstack([rows, -np.eye(15)]), np.eye(21)[0]
    result = lg.solve_conic(None, -cone.pack(1 + 0 * e), A, b, [Zero(6), cone], method=method)
    assert_fields(result, objective=-np.sqrt(5))


def test_least_squares_as_a_norm(method):
    rng = np.random.default_rng(0)
    F, g = rng.normal(size=(30, 8)), rng.normal(size=30)
    x, square = np.linalg.lstsq(F, g, rcond=None)[:2]
    A = np.block([[-1, np.zeros(8)], [np.zeros((30, 1)), F]])
    result = lg.solve_conic(None, np.eye(9)[0], A, np.r_[0, g], SecondOrder(31), method=method)
    assert_fields(result, x=np.r_[np.sqrt(square), x])


def test_nearest_correlation_matrix(method):
    p = nearest_correlation(12)
    assert_solves(p, p.solve(method=method))


@pytest.mark.parametrize(
    "cone", [SecondOrder(3), Exponential(), Power(0.3), Semidefinite(2)], ids=repr
)
@pytest.mark.parametrize("P", [None, np.eye(3)], ids=["linear", "quadratic"])
def test_a_solution_at_the_apex(cone, P, method):
    q = [-1, 1, 1] if cone == Exponential() else [2, 0.5, 0.5]
    p = stated(P, q, -np.eye(3), np.zeros(3), [cone], x=0)
    assert_solves(p, p.solve(method=method))


def test_a_problem_without_an_objective(method):
    p = stated(None, [0, 0], **DISC, lb=0.7)
    assert_optimal(p, p.solve(method=method))


@pytest.mark.parametrize("side", [2, 3])
def test_an_optimum_that_is_not_attained(side):
    """With X ⪰ 0 and X₀₁ = 1, X₀₀ tends to 0 as X₁₁ grows."""
    cone = Semidefinite(side)
    e = np.eye(cone.size)
    b = np.r_[np.sqrt(2), np.zeros(cone.size)]
    p = stated(None, e[0], np.vstack([e[1], -e]), b, [Zero(1), cone])
    result = p.solve(eps_abs=1e-6, eps_rel=1e-6)
    assert_optimal(p, result, 1e-6, 1e-6)
    assert abs(result.objective) <= 1e-3
    result = p.solve()
    assert result.status in ("solved", "stalled") and abs(result.objective) <= 1e-3
    if result.success:
        assert_optimal(p, result)
