"""Each method finds the known answers, with their multipliers, or says that it does not fit."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import lagrangian as lg

from . import problems
from .checks import assert_answer, assert_optimal, recorded
from .problems import GENERAL, INF, METHODS, ROBUST, ball, equalities, quadratic

SECOND_ORDER = (*ROBUST, "penalty", "exact_penalty")
# Gradient steps on the Lagrangian need it to be strictly convex at the answer.
SOLVERS = {
    "cross_term": METHODS,
    "two_blocks": METHODS,
    "nearest": METHODS,
    "centre": METHODS,
    "free": (*GENERAL, "newton"),
    "flat": (*GENERAL, "newton", "projected_gradient"),
    "box": (*GENERAL, "projected_gradient"),
    "saddle": (*SECOND_ORDER, "newton", "projected_gradient"),
    "bounded_ramp": (*SECOND_ORDER, "projected_gradient"),
    "ramp": SECOND_ORDER,
    "market": SECOND_ORDER,
    "rates": GENERAL,
    "sphere": GENERAL,
    "keep_out": GENERAL,
    "mixed": GENERAL,
}


@pytest.mark.parametrize(
    ("name", "method"), [(name, method) for name in SOLVERS for method in SOLVERS[name]]
)
def test_known_answer(name, method):
    p = getattr(problems, name)()
    # The quadratic penalty's multipliers are a huge penalty times a tiny, rounded residual.
    tol = 1e-6 if method == "penalty" else 1e-8
    assert_answer(p, p.solve(method, tol=tol), tol)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(("order", "tol"), [(1, 1e-8), (0, 1e-6)])
def test_known_answer_without_derivatives(name, robust, order, tol):
    p = getattr(problems, name)()
    assert_answer(p, p.solve(robust, order=order), tol)


@pytest.mark.parametrize("method", ["newton", "projected_gradient", "lagrangian", "exact_penalty"])
def test_the_other_methods_need_only_values(method):
    p = problems.flat()
    assert_answer(p, p.solve(method, order=0), 1e-6)


@pytest.mark.parametrize("kkt", ["auto", "ldl", "schur", "nullspace"])
@pytest.mark.parametrize("x0", [[0.5, 1, 3.5, 1, 0.5], [9, 0.01, 5, 0.1, 20]])
def test_newton_from_a_feasible_and_an_infeasible_start(kkt, x0):
    rows = equalities([[1, 1, 1, 1, 1], [2, -1, 0, 1, -2]], [6.5, 0])
    p = replace(problems.centre(), x0=np.array(x0), constraints=[rows], x=[1.3] * 5, y=[1 / 1.3, 0])
    result = p.solve("newton", kkt=kkt)
    assert_answer(p, result)
    assert result.nit < 30


@pytest.mark.parametrize("method", ["newton", "dual_newton"])
def test_one_newton_step_solves_a_quadratic(method):
    result = problems.cross_term().solve(method)
    assert result.nit == 1
    assert result.fun == pytest.approx(-0.3)


def test_newton_stops_on_the_decrement_where_the_gradient_is_already_small():
    p = problems.log_sum([1, 1], np.eye(2), [1e9, 9e9], equalities([[1, 1]], 1e10))
    result = p.solve("newton")
    assert result.success
    np.testing.assert_allclose(result.x, 5e9, rtol=1e-3)


def test_dual_newton_leaves_the_primal_hessian_alone():
    p, calls = recorded(problems.centre())
    result = p.solve("dual_newton")
    assert not calls["hess"]
    assert_answer(p, result)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_eigenvalue_is_a_multiplier(robust, seed):
    rng = np.random.default_rng(seed)
    M = rng.standard_normal((6, 6))
    p = quadratic(M + M.T, np.zeros(6), rng.standard_normal(6), ball(0, 1, 1))
    result = p.solve(robust)
    assert_optimal(p, result)
    assert -2 * result.y[0] == pytest.approx(np.linalg.eigvalsh(M + M.T)[0])


def test_a_concave_objective_ends_in_a_corner_and_not_at_its_peak(robust):
    p = quadratic(-np.eye(2), [0, 0], [0.4, -0.5], bounds=Bounds(-1, 1), x=[1, -1], z=[1, -1])
    assert_answer(p, p.solve(robust))


def test_a_start_where_the_constraints_gradient_vanishes(robust):
    p = replace(problems.sphere(), x0=np.zeros(3))
    assert_answer(p, p.solve(robust))


def test_a_distant_start(robust):
    p = replace(problems.mixed(), x0=np.array([-50, 300, 100, -200, 40, 1000.0]))
    assert_answer(p, p.solve(robust))


@pytest.mark.parametrize("name", ["sphere", "flat"])
def test_repeated_rows_share_their_multiplier(robust, name):
    p = getattr(problems, name)()
    twice = replace(p, constraints=p.constraints * 2, y=None)
    result = twice.solve(robust)
    assert_answer(twice, result)
    np.testing.assert_allclose(sum(result.v), p.y, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_the_objectives_scale_goes_into_the_multipliers(robust, scale):
    p = quadratic(np.zeros((3, 3)), scale * np.array([1, 2, 2]), [1, -1, 0], ball(0, -INF, 4))
    result = p.solve(robust)
    assert_optimal(p, result)
    assert result.y == pytest.approx([0.75 * scale], rel=1e-4)


@pytest.mark.parametrize("upper", [2, INF], ids=["all", "one"])
def test_fixed_variables_have_multipliers(robust, upper):
    p = problems.planted([1, 2], bounds=Bounds([1, 2], [1, upper]), z=[3, -4])
    assert_answer(p, p.solve(robust))


def test_a_multiplier_is_the_rate_at_which_its_bound_lowers_the_objective():
    p = problems.mixed()
    wider, narrower = (
        replace(p, constraints=[ball(0, -INF, 4.5 + change), *p.constraints[1:]]).solve().fun
        for change in (1e-2, -1e-2)
    )
    assert (narrower - wider) / 2e-2 == pytest.approx(p.solve().y[0], abs=1e-3)


def test_auto_names_its_choice_and_goes_by_the_structure():
    assert problems.centre().solve().method == "newton"
    assert problems.mixed().solve().method in ("interior", "alm")


MISFITS = {
    "nonlinear row": {"constraints": [ball(0, 1, 1)]},
    "inequality": {"constraints": [LinearConstraint([[1, 1]], 1, INF)]},
    "equality and bounds": {"bounds": Bounds(0, 5)},
}


@pytest.mark.parametrize("method", ["newton", "dual_newton", "projected_gradient"])
@pytest.mark.parametrize("misfit", MISFITS)
def test_a_misfit_names_a_method_that_fits(method, misfit):
    p = replace(problems.cross_term(), **MISFITS[misfit])
    with pytest.raises(ValueError, match=method) as error:
        p.solve(method)
    named = set(re.findall(r"\w+", str(error.value))) & set(METHODS) - {method}
    assert named
    for other in named:
        assert_optimal(p, p.solve(other, tol=1e-6), 1e-6)


@pytest.mark.parametrize("method", ["newton", "dual_newton", "projected_gradient"])
def test_absent_bounds_are_no_misfit(method):
    p = replace(problems.cross_term(), bounds=Bounds([-INF, -1e20], [1e30, INF]))
    assert_answer(p, p.solve(method))


def test_dual_newton_asks_for_the_conjugate():
    with pytest.raises(ValueError, match="conjugate"):
        problems.flat().solve("dual_newton")


@pytest.mark.parametrize("x0", [[0, 0], [1e-3, 2e-3]])
@pytest.mark.parametrize(
    ("row", "least"), [(lambda x: x @ x - 1, 1), (lambda x: x[0] * x[1] - 1, 8**0.5)]
)
def test_a_start_where_every_gradient_vanishes(x0, row, least):
    rows = {"type": "eq", "fun": row}
    result = lg.minimize(lambda x: x[0] ** 2 + 2 * x[1] ** 2, x0, constraints=rows)
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("hess", [None, lambda x: 4 * np.eye(2)])
def test_curved_rows_do_not_slow_the_last_steps(hess):
    """The Maratos effect: a full step raises both the objective and the violation."""
    result = lg.minimize(
        lambda x: 2 * (x @ x - 1) - x[0],
        [0.5, 0.75**0.5],
        jac=lambda x: 4 * x - [1, 0],
        hess=hess,
        constraints={"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x},
    )
    assert result.success and result.nit < 30
    assert result.x == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("n", [100, 400])
def test_entropy_without_a_hessian(n):
    cost = np.random.default_rng(0).standard_normal(n)
    result = lg.minimize(
        lambda x: (x @ (np.log(x) + cost), np.log(x) + 1 + cost),
        np.full(n, 1 / n),
        jac=True,
        bounds=Bounds(0, 1),
        constraints=equalities(np.ones((1, n)), 1),
    )
    assert result.success
    assert result.x == pytest.approx(np.exp(-cost) / np.exp(-cost).sum(), abs=1e-7)
