"""The dual active-set method on the problems that trouble its kind."""

import numpy as np
import pytest
from scipy.linalg import hilbert
from scipy.optimize import lsq_linear

import lagrangian as lg
from support.checks import assert_infeasible, assert_optimal, assert_unbounded
from support.problems import (
    plant,
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
    problem,
    rescaled,
)


def solve(p, **settings):
    result = p.solve(method="active_set", **settings)
    assert result.method == "active_set"
    return result


def crowded_vertex(seed, n, m, rank):
    """All m rows pass through the optimum, and only a few carry a multiplier."""
    rng = np.random.default_rng(seed)
    A, x = rng.integers(-2, 3, (m, n)).astype(float), rng.integers(-2, 3, n)
    A *= np.where(A.sum(axis=1) < 0, -1, 1)[:, None]  # so that there is an interior
    P = np.diag(np.arange(n) < rank).astype(float)
    return problem(P, -P @ x - A[: n // 2].sum(axis=0), A, u=A @ x)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("n", "m"), [(1, 0), (2, 3), (12, 0), (12, 8), (10, 60), (70, 50)])
def test_planted_optima(seed, sparse, n, m):
    p = planted_optimum(seed, n, m, sparse=sparse)
    result = solve(p)
    assert_optimal(p, result)
    np.testing.assert_allclose(result.x, p.x, atol=1e-6)


@pytest.mark.parametrize("rank", [0, 1, 8, 14])
def test_proximal_steps_solve_semidefinite_problems(rank):
    """A few stall and are handed over. Which ones depends on rounding."""
    methods = []
    for seed in range(200):
        p = planted_optimum(seed, 15, 12, rank=rank)
        result = p.solve(method="active_set")
        assert_optimal(p, result)
        assert result.objective == pytest.approx(p.objective, rel=1e-6, abs=1e-6)
        methods.append(result.method)
    assert methods.count("active_set") >= 180


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    X, target = rng.standard_normal((40, 25)), 3 * rng.standard_normal(40)
    expected = lsq_linear(X, target, (0, 0.5), method="bvls", tol=1e-14).x
    result = solve(problem(X.T @ X, -X.T @ target, lb=0, ub=0.5), polish=False)
    np.testing.assert_allclose(result.x, expected, atol=1e-8)


def test_the_multipliers_of_inactive_constraints_are_exactly_zero():
    p = planted_optimum(0, 30, 20)
    result = solve(p, polish=False)
    np.testing.assert_array_equal(np.sign(result.y), np.sign(p.y))
    np.testing.assert_array_equal(np.sign(result.z), np.sign(p.z))


def test_the_most_violated_row_is_not_active_at_the_optimum():
    """The first row cuts deepest at the origin, so it enters, and must leave again."""
    p = problem(np.eye(2), [0, 0], [[1, 1], [1, 0], [0, 1]], l=[1.8, 1, 1])
    result = solve(p)
    np.testing.assert_allclose([*result.x, *result.y], [1, 1, 0, -1, -1], atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_repeated_rows_and_rows_that_repeat_bounds(seed):
    p = planted_optimum(seed)
    repeated = p.replace(
        A=np.vstack([p.A, -3 * p.A, np.eye(12), np.zeros(12)]),
        l=np.hstack([p.l, -3 * p.u, p.lb, 0]),
        u=np.hstack([p.u, -3 * p.l, p.ub, 0]),
    )
    result = solve(repeated)
    assert_optimal(repeated, result)
    np.testing.assert_allclose(result.x, p.x, atol=1e-6)


def test_more_equalities_than_variables():
    p = planted_optimum(0, 6, 15, equalities=True)
    assert_optimal(p, solve(p))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rank", [0, 4, 8])
def test_degenerate_vertices(seed, rank):
    p = crowded_vertex(seed, 8, 40, rank)
    assert_optimal(p, solve(p))


def test_beales_program_on_which_the_simplex_method_cycles():
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    p = problem(None, [-0.75, 20, -0.5, 6], A, u=[0, 0, 1], lb=0)
    for result in (solve(p), p.solve()):
        assert_optimal(p, result)
        assert result.objective == pytest.approx(-1.25)


@pytest.mark.parametrize("cost", [1e-8, 1, 1e8])
def test_badly_scaled_data(cost):
    units = {"rows": np.logspace(-6, 6, 8), "columns": np.logspace(3, -3, 12)}
    p = rescaled(planted_optimum(1), cost=cost, **units)
    result = solve(p)
    assert_optimal(p, result)
    np.testing.assert_allclose(result.x, p.x, rtol=1e-4)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("rank", [None, 5, 0])
def test_certificates(seed, rank):
    infeasible, unbounded = planted_infeasible(seed, rank=rank), planted_unbounded(seed, rank=rank)
    assert_infeasible(infeasible, solve(infeasible))
    assert_unbounded(unbounded, solve(unbounded))


def test_conflicting_equalities():
    p = problem(np.eye(3), np.zeros(3), [[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 3], [1, 1, 3])
    assert_infeasible(p, solve(p))


def test_it_answers_to_the_same_verdict():
    p = planted_optimum(2, 30, 20)
    assert_optimal(p, solve(p, eps_abs=1e-11, eps_rel=0), 1e-11, 0)
    assert p.solve(method="active_set", eps_abs=1e-30, eps_rel=0).status == "stalled"


def test_each_step_is_reported_in_the_callers_units():
    p, steps = rescaled(planted_optimum(3, 30, 20), cost=100, columns=8.0), []
    result = solve(p, callback=steps.append)
    assert_optimal(p, result)
    assert [step.iteration for step in steps] == [*range(1, result.iterations + 1)]
    for step in steps:
        assert step.objective == pytest.approx(step.x @ (p.P @ step.x / 2 + p.q))


def test_a_long_run_of_factor_updates_does_not_drift():
    p, rng = planted_optimum(4, 20, 30), np.random.default_rng(4)
    p = p.replace(l=p.l - 0.5, u=p.u + 0.5)
    qp = lg.QP(**p.data, method="active_set", polish=False)
    for step in range(2000):
        q = 10 * rng.standard_normal(20)
        qp.update(q=q)
        result = qp.solve()
        assert result.success, step
    assert_optimal(p.replace(q=q), result)


def test_auto_uses_it_on_small_dense_problems_only():
    small, large = planted_optimum(5, 15, 20), planted_optimum(5, 1500, 300, sparse=True)
    assert small.solve().method == "active_set"
    assert large.solve(max_iter=1).method != "active_set"


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("n", [6, 10, 16])
def test_auto_finishes_where_an_active_set_is_likely_to_stall(seed, n):
    """P is singular to working precision and the rows are nearly parallel."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal(n) + 1e-4 * rng.standard_normal((2 * n, n))
    p = plant(rng, hilbert(n), A)
    result = p.solve()
    assert_optimal(p, result)
    assert result.method in {"active_set", "interior"}


def test_auto_avoids_it_when_equalities_far_outnumber_the_variables():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((500, 20)), rng.random(20)
    p = problem(np.eye(20) + 1, rng.standard_normal(20), A, A @ x, A @ x, lb=-1)
    result = p.solve()
    assert_optimal(p, result)
    assert result.method != "active_set"
    assert result.x == pytest.approx(x, abs=1e-7)
