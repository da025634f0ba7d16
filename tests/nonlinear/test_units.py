"""Sizes far from one earn no false success, infeasibility or divergence."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, rosen, rosen_der

import lagrangian as lg

from .problems import INF, equalities, quadratic


def assert_at(result, x, atol=1e-5):
    assert result.success, result.message
    np.testing.assert_allclose(result.x, x, rtol=1e-6, atol=atol)


def test_a_steep_slope_against_an_equality_excuses_no_other_variable():
    row = equalities([[1, 0, 0]], 0)
    result = lg.minimize(lambda x: 1e7 * x[0] + rosen(x[1:]), [0, -1.2, 1], constraints=row)
    assert_at(result, [0, 1, 1])


def test_a_steep_slope_does_not_end_newtons_method_early():
    result = lg.minimize(
        lambda x: 1e9 * x[0] + (x[1] - 3) ** 4,
        [0, 0],
        jac=lambda x: [1e9, 4 * (x[1] - 3) ** 3],
        hess=lambda x: np.array([0, 12 * (x[1] - 3) ** 2]),
        constraints=equalities([[1, 0]], 0),
    )
    assert_at(result, [0, 3], atol=1e-2)


def test_a_steep_slope_against_a_bound_excuses_no_other_variable(robust):
    p = quadratic(np.diag([0, 2]), [1e7, -6], [0, 0], bounds=Bounds([0, -INF], INF))
    assert_at(p.solve(robust, order=0), [0, 3])


def test_a_box_no_wider_than_the_tolerance(robust):
    result = lg.minimize(lambda x: (1e7 * x[0] - 3) ** 2, [1e-7], (), robust, bounds=[(0, 1e-6)])
    assert_at(result, [3e-7], atol=1e-11)


@pytest.mark.parametrize("order", [2, 1])
def test_nearly_parallel_rows_that_meet_far_away(order):
    p = quadratic(2 * np.eye(2), [0, 0], [0, 0], equalities([[1, 0], [1, 1e-6]], [1, 2]))
    assert_at(p.solve(order=order), [1, 1e6])


@pytest.mark.parametrize("method", ["auto", "penalty", "exact_penalty"])
def test_a_faint_row_is_not_infeasible(method):
    p = quadratic([[2]], [0], [1], LinearConstraint([[1e-5]], 1))
    assert_at(p.solve(method, order=1), [1e5])


def test_a_tiny_row_still_binds():
    disc = {"type": "ineq", "fun": lambda x: 1e-20 * (2 - x @ x)}
    assert_at(lg.minimize(np.sum, [0.3, 0.1], constraints=disc), [-1, -1])


@pytest.mark.parametrize(
    ("scale", "offset", "jac", "atol"),
    [
        (1, 1e12, rosen_der, 1e-6),
        (1, 1e9, None, 1e-2),
        (1e6, 0, None, 1e-5),
        (1e8, 0, None, 1e-5),
        (1e-14, 0, None, 1e-3),
    ],
)
def test_the_objectives_scale_and_offset(scale, offset, jac, atol):
    assert_at(lg.minimize(lambda x: scale * rosen(x) + offset, [-1.2, 1], jac=jac), 1, atol)


def test_a_gradient_whose_rounding_is_above_the_tolerance():
    def fun(x):
        a, b = x[0] ** 2 - 2, x[1] - x[0]
        return 1e9 * (a**2 + b**2), 1e9 * np.array([4 * x[0] * a - 2 * b, 2 * b])

    assert_at(lg.minimize(fun, [1.2, 1], jac=True), np.sqrt(2))


def test_a_very_distant_bound_or_row_is_not_divergence():
    assert_at(lg.minimize(lambda x: -x[0], [0], bounds=[(0, 1e15)]), [1e15])
    row = LinearConstraint([[1]], 0, 1e13)
    assert_at(lg.minimize(lambda x: -x[0], [0], constraints=row), [1e13])
