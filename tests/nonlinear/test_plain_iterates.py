"""With fixed parameters each method takes the textbook's steps."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from reference import smooth

from . import problems
from .checks import assert_answer, iterates


def assert_steps(actual, expected, count, atol=1e-9):
    np.testing.assert_allclose(actual, list(islice(expected, count)), rtol=0, atol=atol)


def test_projected_gradient_on_equalities():
    p = problems.flat()
    [rows] = p.constraints
    expected = smooth.projected_gradient(p.jac, p.x0, rows.A, rows.lb, step=0.2)
    assert_steps(iterates(p, "projected_gradient", 20, plain=True, step=0.2), expected, 20)


def test_projected_gradient_on_bounds():
    p = problems.box()
    expected = smooth.clipped_gradient(p.jac, p.x0, p.bounds.lb, p.bounds.ub, step=0.05)
    assert_steps(iterates(p, "projected_gradient", 20, plain=True, step=0.05), expected, 20)


@pytest.mark.parametrize(
    ("name", "y0"),
    [("flat", None), ("sphere", [0.5]), ("mixed", None), ("mixed", [0.1, 0.2, 0, -0.4, -0.5])],
)
def test_lagrangian_gradient(name, y0):
    p = replace(getattr(problems, name)(), bounds=None)
    _, l, u = p.rows(p.x0)
    settings = {"step": 0.1, "penalty": 0.05} | ({"y0": y0} if y0 else {})
    expected = smooth.lagrangian_gradient(
        p.jac, p.x0, lambda x: p.rows(x)[0], lambda x: np.vstack(p.jacobians(x)), l, u, **settings
    )
    actual = iterates(p, "lagrangian", 30, plain=True, **settings)
    assert_steps(actual, (x for x, _ in expected), 30)


@pytest.mark.parametrize("kkt", ["ldl", "schur", "nullspace"])
@pytest.mark.parametrize("feasible", [True, False])
def test_newton(kkt, feasible):
    p = problems.centre()
    [rows] = p.constraints
    if feasible:
        p.x0 = p.x + np.array([0.1, 0.4, -1, 0.4, 0.1]) / 2
    expected = smooth.newton(p.fun, p.jac, p.hess, p.x0, rows.A, rows.lb)
    assert_steps(iterates(p, "newton", 3, plain=True, kkt=kkt), (x for x, _ in expected), 3, 1e-7)


@pytest.mark.parametrize("method", ["projected_gradient", "lagrangian"])
def test_a_plain_gradient_method_asks_for_its_step(method):
    with pytest.raises(ValueError, match="step"):
        problems.flat().solve(method, plain=True)


@pytest.mark.parametrize(
    ("name", "penalty", "factor"),
    [("nearest", 1, 1 / 2), ("nearest", 4, 1 / 5), ("saddle", 4, -1 / 3), ("saddle", 1.5, -2)],
)
def test_each_multiplier_step_scales_the_error(name, penalty, factor):
    p = getattr(problems, name)()
    x = iterates(p, "alm", 5, plain=True, penalty=penalty, y0=[p.y[0] + 2])
    # The residual is the change in the multiplier, over the penalty.
    y_error = 2 + penalty * np.cumsum(x[:, 0] - 1)
    np.testing.assert_allclose(y_error, 2 * factor ** np.arange(1, 6), atol=1e-6)


def test_too_small_a_penalty_fails_only_while_it_is_fixed():
    p = problems.saddle()
    assert not p.solve("alm", plain=True, penalty=1.5, max_iter=200).success
    assert_answer(p, p.solve("alm", penalty=1.5))
    assert_answer(p, p.solve("alm", penalty=0.5))


def test_multiplier_steps_meet_their_bound_on_a_convex_problem():
    p, penalty = problems.flat(), 0.3
    [rows] = p.constraints
    residuals = iterates(p, "alm", 12, plain=True, penalty=penalty) @ rows.A.T - rows.lb
    assert (np.sum(residuals**2, axis=1) <= p.y @ p.y / (penalty**2 * np.arange(1, 13))).all()


def test_plain_multiplier_steps_solve_inequalities_and_bounds():
    p = problems.mixed()
    assert_answer(p, p.solve("alm", plain=True, penalty=20))


@pytest.mark.parametrize("penalty", [1, 10, 1000])
def test_the_quadratic_penalty_stops_outside(penalty):
    result = problems.ramp().solve("penalty", plain=True, penalty=penalty)
    assert result.status == "stalled"
    assert result.x == pytest.approx([1 + 1.5 / penalty], abs=1e-7)
    assert result.primal_residual == pytest.approx(1.5 / penalty, abs=1e-7)


@pytest.mark.parametrize("penalty", [3.1, 100])
def test_the_absolute_penalty_is_exact_above_the_multiplier(penalty):
    p = problems.ramp()
    assert_answer(p, p.solve("exact_penalty", plain=True, penalty=penalty))


def test_the_absolute_penalty_is_not_exact_below_the_multiplier():
    assert not problems.ramp().solve("exact_penalty", plain=True, penalty=2.9).success
    result = problems.nearest().solve("exact_penalty", plain=True, penalty=0.4)
    assert result.status == "stalled"
    assert result.x == pytest.approx([0.4, 0], abs=1e-6)


@pytest.mark.parametrize("method", ["penalty", "exact_penalty"])
def test_a_first_penalty_that_is_too_small_is_raised(method):
    p = problems.nearest()
    assert_answer(p, p.solve(method, penalty=0.01, tol=1e-6), 1e-6)
