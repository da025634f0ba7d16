"""Degenerate and badly scaled problems, which are ordinary input."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from support.checks import assert_infeasible, assert_optimal, assert_unbounded
from support.problems import (
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
    problem,
    rescaled,
)

INF = np.inf


def with_rows(p, rows, l, u):
    count = len(rows)
    l, u = np.r_[p.l, np.ones(count) * l], np.r_[p.u, np.ones(count) * u]
    return p.replace(A=sp.vstack([sp.csr_array(p.A), sp.csr_array(rows)]), l=l, u=u)


def through_optimum(p, rows, below, above):
    return with_rows(p, rows, rows @ p.x - below, rows @ p.x + above)


def dependent_equalities(p, rng):
    return through_optimum(p, rng.standard_normal((9, 3)) @ rng.standard_normal((3, 40)), 0, 0)


def fixed(p, which):
    return p.replace(lb=np.where(which, p.x, p.lb), ub=np.where(which, p.x, p.ub))


# Each keeps the optimum of a planted problem in 40 variables.
CHANGES = {
    "empty_rows": lambda p, rng: with_rows(p, np.zeros((4, 40)), [0, -1, 0, -INF], [0, 1, 2, INF]),
    "free_rows": lambda p, rng: with_rows(p, rng.standard_normal((5, 40)), -INF, INF),
    "every_row_twice": lambda p, rng: with_rows(p, p.A @ np.eye(40), p.l, p.u),
    "dependent_equalities": dependent_equalities,
    "more_equalities_than_variables": lambda p, rng: through_optimum(p, rng.random((50, 40)), 0, 0),
    "bounds_again_as_rows": lambda p, rng: with_rows(p, np.eye(40), p.lb, p.ub),
    "equality_as_two_inequalities": lambda p, rng: through_optimum(
        p, np.outer([1, -1], rng.random(40)), 0, INF
    ),
    "many_rows_touch_the_optimum": lambda p, rng: through_optimum(p, rng.random((60, 40)), 0, INF),
    "narrow_ranges": lambda p, rng: through_optimum(p, rng.random((5, 40)), 1e-11, 1e-11),
    "some_variables_fixed": lambda p, rng: fixed(p, rng.random(40) < 0.3),
    "all_variables_fixed": lambda p, rng: fixed(p, True),
    "distant_bounds": lambda p, rng: p.replace(lb=np.maximum(p.lb, -1e15), u=np.minimum(p.u, 1e19)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_quadratic_program_keeps_its_optimum(change, method, sparse):
    p = planted_optimum(0, 40, 20, sparse=sparse)
    changed = CHANGES[change](p, np.random.default_rng(1))
    result = changed.solve(method=method)
    assert_optimal(changed, result)
    assert result.objective == pytest.approx(p.objective, rel=1e-7)
    # Without strict complementarity, x is known only to the square root of the gap.
    assert_allclose(result.x, p.x, atol=1e-3)


@pytest.mark.parametrize("change", CHANGES)
def test_linear_program_keeps_its_optimum(change, lp_method):
    p = planted_optimum(0, 40, 20, sparse=True, rank=0)
    changed = CHANGES[change](p, np.random.default_rng(1))
    result = changed.solve(method=lp_method)
    assert_optimal(changed, result)
    assert result.objective == pytest.approx(p.objective, rel=1e-6)


def test_no_constraints(method, sparse):
    p = planted_optimum(0, 40, 0, sparse=sparse, equalities=True)
    result = p.solve(method=method)
    assert_optimal(p, result)
    assert_allclose(result.x, p.x, atol=1e-6)


def test_no_constraints_and_a_singular_matrix(method):
    level, sloping = (problem([[1, 1], [1, 1]], q) for q in ([2, 2], [2, 1]))
    assert_optimal(level, level.solve(method=method))
    assert_unbounded(sloping, sloping.solve(method=method))


@pytest.mark.parametrize(
    "p",
    [
        problem(None, [0]),
        problem(None, [0, 0], np.zeros((2, 2)), 0, 0),
        problem(None, [1, 0], [[1, 0]], l=2),
        problem(None, [1, 1], [[1, 1]], l=1, lb=0),
        planted_optimum(0, rank=0).replace(q=np.zeros(12)),
    ],
    ids=["nothing", "zeros", "unused_variable", "optimal_edge", "no_objective"],
)
def test_an_optimum_that_is_not_unique(p, lp_method):
    assert_optimal(p, p.solve(method=lp_method))


def test_a_cost_alone_is_unbounded(lp_method):
    p = problem(None, [0, 2])
    assert_unbounded(p, p.solve(method=lp_method))


def test_dependent_equalities_that_disagree(lp_method):
    p = problem(None, [0, 0, 0], [[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 3], [1, 1, 3])
    assert_infeasible(p, p.solve(method=lp_method))


def test_fixed_variables_that_break_a_row(lp_method):
    p = problem(None, [1, 1], [[1, 1]], u=2, lb=[1, 2], ub=[1, 2])
    assert_infeasible(p, p.solve(method=lp_method))


UNITS = [
    *({name: factor} for name in ("cost", "rows", "columns") for factor in (1e-8, 1e8)),
    {"rows": np.logspace(-8, 8, 8)},
    {"columns": np.logspace(-4, 4, 12)},
]
UNIT_NAMES = [f"{name}-{np.min(factor):g}" for units in UNITS for name, factor in units.items()]


@pytest.mark.parametrize("units", UNITS, ids=UNIT_NAMES)
class TestOtherUnits:
    def test_quadratic_program(self, units, method, sparse):
        p = planted_optimum(0, sparse=sparse)
        scaled = rescaled(p, **units)
        result = scaled.solve(method=method)
        assert_optimal(scaled, result)
        assert_allclose(result.x * units.get("columns", 1), p.x, atol=1e-4)

    def test_linear_program(self, units, lp_method):
        p = rescaled(planted_optimum(0, rank=0), **units)
        result = p.solve(method=lp_method)
        assert_optimal(p, result)
        assert result.objective == pytest.approx(p.objective, rel=1e-4, abs=0)

    # The conflict and the slope stay above eps_abs in any of these units.
    def test_infeasible(self, units, method):
        p = rescaled(planted_infeasible(0, margin=1e4), **units)
        assert_infeasible(p, p.solve(method=method))

    def test_unbounded(self, units, method):
        p = planted_unbounded(0)
        p = rescaled(p.replace(q=1e4 * p.q), **units)
        assert_unbounded(p, p.solve(method=method))


@pytest.mark.parametrize("noise", [0, 1e-17, 1e-13, 1e-9])
@pytest.mark.parametrize("slack", [2e-10, 1])
def test_noise_in_a_column_or_a_bound_does_not_set_the_units(noise, slack):
    """Minimise ½‖d‖² − r under two nearly equal cuts."""
    A = [[noise, -noise, 1.5, 1], [-3 * noise, 2 * noise, 1.5, 1]]
    p = problem(np.diag([1.0, 1, 1, 0]), [0, 0, 0, -1], A, u=[slack, 0])
    result = p.solve(eps_abs=1e-9, eps_rel=0, max_iter=50)
    assert_optimal(p, result, 1e-9, 0)
    assert_allclose(result.x, [0, 0, -1.5, 2.25], atol=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_multipliers_stay_moderate_where_there_is_no_interior(seed):
    """Equalities as pairs of inequalities: both multipliers of a pair may rise without limit."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((25, 60)) * (rng.random((25, 60)) < 0.2)
    b = A @ (rng.random(60) * (rng.random(60) < 0.6))
    q = 10 ** rng.uniform(0, 5, 60)
    p = problem(np.zeros((60, 60)), q, np.r_[A, -A], u=np.r_[b, -b], lb=0)
    result = p.solve(method="interior", polish=False, eps_abs=1e-8, eps_rel=0)
    assert_optimal(p, result, 1e-8, 0)
    assert np.abs(result.y).max() < 4 * q.max()
