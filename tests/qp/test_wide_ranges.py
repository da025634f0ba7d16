"""Problems whose numbers span so much that a method alone stalls, and refinement must finish."""

import io
import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from support.checks import assert_optimal
from support.problems import planted_optimum, problem, rescaled, side_by_side


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("weight", [2.0**20, 2.0**33])
def test_a_large_singular_hessian(seed, weight):
    # Whole numbers keep P exactly singular. In the limit it holds x to the null space of `root`.
    rng = np.random.default_rng(seed)
    root, A, q = rng.integers(-3, 4, (3, 9)), rng.normal(size=(4, 9)), rng.normal(size=9)
    p = problem(weight * root.T @ root, q, A, u=1, lb=-2, ub=2)
    limit = linprog(q, A, p.u, root, np.zeros(3), bounds=(-2, 2))
    result = p.solve()
    assert_optimal(p, result)
    assert_allclose(result.x, limit.x, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("penalty", [1e9, 1e12, 1e15])
def test_a_huge_penalty_on_slacks_that_are_not_needed(seed, penalty):
    rng = np.random.default_rng(seed)
    A, cost = rng.uniform(0, 1, (8, 15)), rng.uniform(1, 3, 15)
    demand = A @ rng.uniform(0, 1, 15)
    soft = np.hstack([A, np.eye(8), -np.eye(8)])
    p = problem(None, np.r_[cost, np.full(16, penalty)], soft, demand, demand, lb=0)
    result = p.solve()
    assert_optimal(p, result)
    best = linprog(cost, A_eq=A, b_eq=demand).x
    assert_allclose(result.x, np.r_[best, np.zeros(16)], atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_a_penalty_of_1e15_on_soft_limits_within_a_box(seed):
    rng = np.random.default_rng(seed)
    A, cost = rng.normal(size=(25, 35)) * (rng.random((25, 35)) < 0.3), rng.normal(size=35)
    use = A @ rng.uniform(-1, 1, 35)
    l, u = np.r_[use[:8], np.full(17, -np.inf)], np.r_[use[:8], use[8:] + 0.5]
    soft, slacks = np.hstack([A, np.eye(25), -np.eye(25)]), np.zeros(50)
    box = np.r_[np.full(35, -1), slacks], np.r_[np.ones(35), slacks + np.inf]
    p = problem(None, np.r_[cost, slacks + 1e15], soft, l, u, *box)
    result = p.solve()
    assert_optimal(p, result)
    best = linprog(cost, A[8:], u[8:], A[:8], u[:8], bounds=(-1, 1)).x
    assert_allclose(result.x, np.r_[best, slacks], atol=1e-8)


def metabolism(seed, trace, supply):
    """Growth, the last flux, needs a trace of a vitamin, which comes down a limited pathway."""
    rng, bulk, inner, steps = np.random.default_rng(seed), 30, 50, 6
    conversions = np.zeros((bulk, inner))
    for column in conversions.T:
        column[rng.choice(bulk, 3, replace=False)] = -2, 1, 1
    helpers = rng.integers(-1, 2, (bulk, steps)) * (rng.random((bulk, steps)) < 0.1)
    pathway = np.eye(steps) - np.eye(steps, k=1)
    S = np.block(
        [
            [conversions, np.eye(bulk), helpers, -rng.uniform(0.1, 1, (bulk, 1))],
            [np.zeros((steps, inner + bulk)), pathway, -trace * np.eye(steps)[:, -1:]],
        ]
    )
    lb = np.r_[rng.choice([-1e3, 0], inner), np.full(bulk, -1e3), np.zeros(steps + 1)]
    ub = np.r_[np.full(inner, 1e3), np.full(bulk, 10), supply, np.full(steps, 1e3)]
    return problem(None, -np.eye(lb.size)[-1], sp.csc_array(S), 0, 0, lb, ub)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("trace", [1e-5, 1e-7, 1e-9])
@pytest.mark.parametrize("growth", [0, 0.25])
def test_a_trace_coefficient_limits_growth(seed, trace, growth):
    p = metabolism(seed, trace, growth * trace)
    result = p.solve()
    assert_optimal(p, result)
    assert result.x[-1] == pytest.approx(growth, abs=1e-6)


@pytest.mark.parametrize("size", [1e6, 1e12, 1e18])
def test_a_large_box_that_does_not_bind(size, lp_method):
    p = problem(None, [-3, -2], [[1, 1], [1, -1], [-1, 0]], u=[4, 2, 0], lb=-size, ub=size)
    result = p.solve(method=lp_method)
    assert_optimal(p, result)
    assert_allclose(result.x, [3, 1], atol=1e-8)


def solve(p, **settings):
    """`auto` would finish these LPs by a crossover."""
    return p.solve(method="interior", **settings)


@pytest.fixture(scope="module")
def corrected():
    """A problem that needs corrections, its result, and the iterations that were corrections.

    Which of these problems do depends on rounding, and so on the instruction set.
    """
    for first in range(0, 100, 2):
        light, heavy = (planted_optimum(seed, 30, 40, rank=0) for seed in (first, first + 1))
        p = side_by_side(light, rescaled(heavy, cost=1e12))
        result = solve(p, history=True)
        assert_optimal(p, result)
        corrections = [step.iteration for step in result.history if step.method == "correction"]
        if corrections and "certificate" not in {step.method for step in result.history}:
            return p, result, corrections
    pytest.fail("no problem needed a correction")


def test_corrections_are_counted_and_shown(corrected, capsys):
    p, result, corrections = corrected
    assert_optimal(p, result)
    assert corrections and result.method == "interior"
    assert [step.iteration for step in result.history] == list(range(1, result.iterations + 1))
    steps = []
    watched = solve(p, callback=steps.append, verbose=True)
    assert "correction" in capsys.readouterr().out
    assert watched.x.tolist() == result.x.tolist() == solve(p).x.tolist()
    for step in (steps[k - 1] for k in corrections):  # They show the caller's problem.
        assert step.objective == pytest.approx(p.q @ step.x) == pytest.approx(p.objective)


def test_a_limit_or_a_callback_ends_a_correction(corrected):
    p, _, (first, *_) = corrected
    limited = solve(p, max_iter=first)
    stopped = solve(p, callback=lambda step: step.method == "correction")
    for result, status in ((limited, "iteration_limit"), (stopped, "stopped")):
        assert (result.status, result.iterations) == (status, first)
        assert result.objective == pytest.approx(p.objective)
        assert result.message in " ".join(result.explain().split())


def test_a_corrected_result_is_plotted_and_explained(corrected):
    _, result, _ = corrected
    ax = result.plot(Figure(figsize=(4, 3), dpi=50).subplots())
    ax.figure.savefig(io.BytesIO(), format="png")
    stretches = [name for name, _ in itertools.groupby(step.method for step in result.history)]
    assert [text.get_text() for text in ax.texts] == stretches == ["interior", "correction"]
    assert "price" in result.explain()


@pytest.mark.parametrize("periods", [9, 30, 120, 400])
@pytest.mark.parametrize("spends", [False, True])
def test_growth_that_compounds_to_1e9(periods, spends):
    # Wealth starts at 1. What is spent is worth less than its growth, so all is kept to the end.
    rate = 1e9 ** (1 / periods)
    A = sp.eye_array(periods, periods + 1, k=1) - rate * sp.eye_array(periods, periods + 1)
    cost, ub = -np.eye(periods + 1)[-1], np.r_[1, np.full(periods, np.inf)]
    best = rate ** np.arange(periods + 1)
    if spends:
        A, cost = sp.hstack([A, sp.eye_array(periods)]), np.r_[cost, np.full(periods, -0.5)]
        ub, best = np.r_[ub, np.full(periods, np.inf)], np.r_[best, np.zeros(periods)]
    p = problem(None, cost, sp.csc_array(A), u=0, lb=0, ub=ub)
    result = p.solve()
    assert_optimal(p, result)
    assert_allclose(result.x, best, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("size", [1e6, 1e10, 1e12, 1e14, 1e15, 1e18])
def test_an_optimum_at_the_corner_of_a_large_box(size, lp_method):
    p = problem(None, [-2, 1, -1], [[1, 1, 0], [0, 1, 1]], l=[1, -3], lb=0, ub=size)
    result = p.solve(method=lp_method)
    assert_optimal(p, result)
    assert_allclose(result.x, [size, 0, size], rtol=1e-12, atol=1e-8)
