"""Problems small enough to solve on paper, and the rates of the method of multipliers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import lagrangian as lg
from support.checks import assert_optimal
from support.problems import planted_optimum, problem

# The problem, then x, y, z and the objective.
QUADRATIC = {
    "coupled": (
        problem([[2, -2], [-2, 4]], [-0.5, -0.5], [[1, 1]], 1, 1),
        ([0.6, 0.4], [0.1], [0, 0], -0.3),
    ),
    "separable": (
        problem([[2, 0], [0, 4]], [-0.5, -0.5], [[1, 1]], 1, 1),
        ([2 / 3, 1 / 3], [-5 / 6], [0, 0], 1 / 6),
    ),
    "nearest_on_a_line": (problem(np.eye(2), [0, 0], [[1, 0]], 1, 1), ([1, 0], [-1], [0, 0], 0.5)),
    "signs_of_rows": (
        problem(np.eye(3), [-5, 4, 0], np.eye(3), -1, 2),
        ([2, -1, 0], [3, -3, 0], [0, 0, 0], -11.5),
    ),
    "signs_of_bounds": (
        problem(np.eye(3), [-5, 4, 0], lb=-1, ub=2),
        ([2, -1, 0], [], [3, -3, 0], -11.5),
    ),
    "nearest_on_a_simplex": (
        problem(np.eye(3), [-1, -0.5, 1], [[1, 1, 1]], 1, 1, lb=0),
        ([0.75, 0.25, 0], [0.25], [0, 0, -1.25], -0.5625),
    ),
}
LINEAR = {
    "interval": (problem(None, [-3], lb=0, ub=1), ([1], [], [3], -3)),
    "vertex": (
        problem(None, [-2, -3], [[1, 2], [3, 1]], u=[8, 9], lb=0),
        ([2, 3], [1.4, 0.2], [0, 0], -13),
    ),
    "free_variables": (
        problem(None, [1, 0], [[1, 1], [1, -1]], l=[-4, -2]),
        ([-3, -1], [-0.5, -0.5], [0, 0], -3),
    ),
}


def assert_answer(p, answer, method):
    result = p.solve(method=method)
    assert_optimal(p, result)
    for name, expected in zip(("x", "y", "z", "objective"), answer, strict=True):
        assert_allclose(getattr(result, name), expected, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", QUADRATIC)
def test_quadratic_program(name, method):
    assert_answer(*QUADRATIC[name], method)


@pytest.mark.parametrize("name", LINEAR)
def test_linear_program(name, lp_method):
    assert_answer(*LINEAR[name], lp_method)


def test_transport_agrees_with_scipy(lp_method):
    rng = np.random.default_rng(0)
    cost, shipments = rng.uniform(1, 9, 30), rng.integers(1, 5, 30)
    A = np.vstack([np.kron(np.eye(5), np.ones(6)), np.kron(np.ones(5), np.eye(6))])
    b = A @ shipments
    result = lg.solve_lp(cost, A, b, b, lb=0, method=lp_method)
    assert_optimal(problem(None, cost, A, b, b, lb=0), result)
    assert result.objective == pytest.approx(linprog(cost, A_eq=A, b_eq=b).fun, rel=1e-7)


def multiplier_steps(p, penalty, count, **settings):
    steps = []
    plain = {"method": "alm", "plain": True, "eps_abs": 0, "eps_rel": 0}
    p.solve(**plain, penalty=penalty, max_iter=count, callback=steps.append, **settings)
    assert len(steps) == count
    return steps


@pytest.mark.parametrize("penalty", [0.5, 1, 9])
def test_each_multiplier_step_divides_the_error_by_one_plus_the_penalty(penalty):
    p, _ = QUADRATIC["nearest_on_a_line"]
    errors = [step.y[0] + 1 for step in multiplier_steps(p, penalty, 6)]
    assert_allclose(errors, (1.0 + penalty) ** -np.arange(1, 7), rtol=1e-6)


@pytest.mark.parametrize("penalty", [1.5, 3, 11])
def test_at_a_saddle_each_step_multiplies_the_error_by_one_over_one_less_the_penalty(penalty):
    p = problem([[-1, 0], [0, 1]], [0, 0], [[1, 0]], 1, 1)
    errors = [step.y[0] - 1 for step in multiplier_steps(p, penalty, 6, check_convexity=False)]
    assert_allclose(errors, -((1.0 - penalty) ** -np.arange(1, 7)), rtol=1e-6)


@pytest.mark.parametrize("penalty", [0.01, 0.3, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_squared_residual_falls_as_one_over_the_step_count(seed, penalty):
    p = planted_optimum(seed, equalities=True)
    y0 = np.ones(p.y.size)
    for k, step in enumerate(multiplier_steps(p, penalty, 8, y0=y0), start=1):
        assert np.sum((p.A @ step.x - p.l) ** 2) <= np.sum((y0 - p.y) ** 2) / (penalty**2 * k)
