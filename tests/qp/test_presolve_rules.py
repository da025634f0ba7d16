"""Each rule of presolve alone, on copies of a block that only this rule can clear.

A column with curvature is never substituted, merged or found dominated. So the blocks use such
columns to keep the other rules out.
"""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf
from numpy.testing import assert_allclose

from support.checks import assert_infeasible, assert_optimal, assert_unbounded
from support.problems import Problem, problem, rescaled, shifted

COPIES = 60  # Presolve leaves a problem of fewer than 100 variables and rows alone.


def block(P, q, A, l=None, u=None, lb=None, ub=None, **optimum):
    """A flat P is a diagonal. Only the unique parts of the optimum are given."""
    p = problem(np.diag(P) if np.ndim(P) == 1 else P, q, A, l, u, lb, ub)
    return p, {name: np.array(value, dtype=float) for name, value in optimum.items()}


def repeated(p):
    P, A = (sp.block_diag([sp.csc_array(M)] * COPIES, format="csc") for M in (p.P, p.A))
    q, l, u, lb, ub = (np.tile(v, COPIES) for v in (p.q, p.l, p.u, p.lb, p.ub))
    return Problem(P, q, A, l, u, lb, ub)


def disguised(p, optimum, form):
    """The copies, each with its own signs, units or origin, and the known parts of the optimum."""
    p, rng = repeated(p), np.random.default_rng(0)
    n, m = p.q.size, p.l.size
    rows, columns, shift = np.ones(m), np.ones(n), np.zeros(n)
    if form != "plain":
        rows, columns = rng.choice([-1.0, 1.0], m), rng.choice([-1.0, 1.0], n)
    if form == "units":
        rows, columns = (v * 2.0 ** rng.integers(-3, 4, v.size) for v in (rows, columns))
    if form == "origin":
        shift = rng.integers(-1000, 1000, n).astype(float)
    p = rescaled(p, rows=rows, columns=columns)
    (l, u), (lb, ub) = np.sort([p.l, p.u], axis=0), np.sort([p.lb, p.ub], axis=0)
    p = shifted(replace(p, l=l, u=u, lb=lb, ub=ub), shift)
    maps = {"x": lambda x: x / columns + shift, "y": lambda y: y / rows, "z": lambda z: z * columns}
    return p, {name: maps[name](np.tile(value, COPIES)) for name, value in optimum.items()}


# fmt: off
SOLVABLE = {
    "empty_row_and_columns": block(
        None, [1, -2], [[0, 0]], -1, 1, [1, -inf], [5, 3], x=[1, 3], y=[0], z=[-1, 2]),
    "empty_column_without_cost": block(None, [0, 0], [[0, 0]], 0, 0, [-inf, 2], y=[0], z=[0, 0]),
    "separable_curvature": block(
        [2, 1, 4], [-2, 5, -20], [[0, 0, 0]], -1, 1, -1, 3, x=[1, -1, 3], y=[0], z=[0, -4, 8]),
    "fixed_column": block(
        [[2, 1], [1, 2]], [-4, 1], [[0, 3]], 0, 7, [-inf, 2], [inf, 2], x=[1, 2], y=[0], z=[0, -6]),
    "free_row": block([1, 1], [-3, 1], [[1, 2]], lb=0, x=[3, 0], y=[0], z=[0, -1]),
    "redundant_row": block([1, 1], [-3, 1], [[1, 1]], -1, 5, 0, 2, x=[2, 0], y=[0], z=[1, -1]),
    "singleton_row": block([1], [-5], [[2]], u=4, lb=0, x=[2], y=[1.5], z=[0]),
    "singleton_row_that_is_slack": block([1], [5], [[2]], u=4, lb=0, x=[0], y=[0], z=[-5]),
    "singleton_equation": block([1], [-5], [[2]], 4, 4, 0, 9, x=[2], y=[1.5], z=[0]),
    "singleton_row_that_meets_a_bound": block([1], [-5], [[2]], u=4, lb=2, x=[2]),
    "two_singleton_rows": block([1], [-5], [[1], [2]], u=[3, 4], x=[2], y=[0, 1.5], z=[0]),
    "forcing_row": block([1, 1], [-3, 1], [[1, -2]], u=-4, lb=0, ub=2, x=[0, 2]),
    "forcing_row_that_is_not_needed": block([1, 1], [3, -7], [[1, -2]], u=-4, lb=0, ub=2, x=[0, 2]),
    "forcing_equation": block([[2, 1], [1, 2]], [-9, 1], [[1, -2]], -4, -4, 0, 2, x=[0, 2]),
    "doubleton_at_the_moved_bound": block(
        [1, 0], [0, 1], [[1, 2]], 4, 4, [-9, 0], [9, 1], x=[2, 1], y=[-2], z=[0, 3]),
    "doubleton_at_its_own_bound": block(
        [1, 0], [0, 1], [[1, 2]], 4, 4, [3, 0], [9, 1], x=[3, 0.5], y=[-0.5], z=[-2.5, 0]),
    "doubleton_between_bounds": block(
        [1, 0], [0, 6], [[1, 2]], 4, 4, [-9, 0], [9, 1], x=[3, 0.5], y=[-3], z=[0, 0]),
    "dominated_column": block(
        [1, 0], [-5, 1], [[1, 1], [1, 2]], u=[3, 6], lb=[-inf, 1], ub=[inf, 5],
        x=[2, 1], y=[3, 0], z=[0, -4]),
    "slack_column": block(
        [1, 0], [-5, 0], [[1, 2]], 3, 4, [-inf, 1], [inf, 2], x=[2, 1], y=[3], z=[0, -6]),
    "slack_column_between_bounds": block(
        [1, 0], [-1, 0], [[1, 2]], 3, 4, [-inf, 0], [inf, 2], y=[0], z=[0, 0]),
    "free_singleton_column": block(
        [1, 1, 0], [0, 0, 1], [[-1, -2, 1]], 1, 7, x=[-1, -2, -4], y=[-1], z=[0, 0, 0]),
    "implied_free_singleton_column": block(
        [1, 1, 0], [0, 0, 1], [[-1, -4, 1]], 1, 7, [-3, -3, -20], [3, 3, 20],
        x=[-1, -3, -12], y=[-1], z=[0, -1, 0]),
    "free_column": block(
        [1, 1, 0], [-5, -3, 1], [[-1, -1, 1], [0, -1, 1]], [0, -9], [0, 1],
        x=[1, 2, 3], y=[-4, 3], z=[0, 0, 0]),
    "implied_free_column": block(
        [1, 1, 0], [-5, -3, 1], [[-1, -1, 1], [0, -1, 1]], [0, -9], [0, 1], 0, [4, 4, 8],
        x=[1, 2, 3], y=[-4, 3], z=[0, 0, 0]),
    "parallel_rows_later_binds": block(
        [1, 1, 0], [0, 0, 1], [[-1, -2, 1], [2, 4, -2]], [1, -inf], [9, -6],
        x=[-1, -2, -2], y=[0, 0.5], z=[0, 0, 0]),
    "parallel_rows_earlier_binds": block(
        [1, 1, 0], [0, 0, 1], [[-1, -2, 1], [2, 4, -2]], [3, -12], [inf, -2],
        x=[-1, -2, -2], y=[-1, 0], z=[0, 0, 0]),
    "parallel_columns_at_bounds": block(
        [1, 0, 0], [0, 1, 2], [[1, 1, 2]], 4, 4, [-inf, 0, 0], [inf, 1, 0.5],
        x=[2, 1, 0.5], y=[-2], z=[0, 1, 2]),
    "parallel_columns_between_bounds": block(
        [1, 0, 0], [0, 1, 2], [[1, 1, 2]], 4, 4, [-inf, 0, 0], [inf, 2, 1], y=[-1], z=[0, 0, 0]),
    "dearer_parallel_column": block(
        [1, 0, 0], [0, 1, 3], [[1, 1, 2]], 4, 4, [-inf, 0, 0.5], [inf, inf, 5],
        x=[1, 2, 0.5], y=[-1], z=[0, 0, -1]),
    "dearer_parallel_column_first": block(
        [1, 0, 0], [0, 3, 1], [[1, 2, 1]], 4, 4, [-inf, 0.5, 0], [inf, 5, inf],
        x=[1, 0.5, 2], y=[-1], z=[0, -1, 0]),
}

# In most, a rule derives a bound that a later row contradicts, so the certificate must undo it.
INFEASIBLE = {
    "empty_row": block([1], [1], [[0]], 1, 2),
    "activity": block([1, 1], [1, 1], [[1, 1]], 5, lb=0, ub=2),
    "fixed_column": block([[2, 1], [1, 2]], [1, 1], [[1, 1]], 5, lb=[-inf, 2], ub=2),
    "singleton_row": block([1, 1], [1, 1], [[2, 0], [0, 1], [1, 1]], [-inf, -inf, 5], [4, 2, inf]),
    "two_singleton_rows": block([1], [1], [[2], [1]], [-inf, 3], [4, inf]),
    "forcing_row": block(
        [1, 1, 1], [1, 1, 1], [[1, 1, 0], [1, 0, 1]], [-inf, 3], [0, inf], 0, [5, 5, 2]),
    "doubleton": block(
        [1, 0, 1], [0, 1, 0], [[1, 2, 0], [1, 0, 1]], [4, -inf], [4, 1], [-inf, 0, 0], [inf, 1, 5]),
    "dominated_column": block(
        [1, 0, 1], [0, 1, 0], [[1, 1, 0], [1, 0, -1]], [-inf, 3], [3, inf], [-inf, 1, 0]),
    "slack_column": block(
        [1, 0, 1], [0, 0, 0], [[1, 2, 0], [1, 0, -1]], 3, [4, inf], [-inf, 1, 0], [inf, 2, inf]),
    "free_singleton_column": block(
        [1, 1, 0, 0], [0, 0, 1, 1], [[1, 1, 0, 0], [1, -1, 1, 0], [0, 0, 1, 1], [0, 1, 1, 0]],
        [3, 0, 0, -inf], [inf, 0, inf, -9], [-inf, 0, -inf, -inf], [2, 9, inf, inf]),
    "free_column": block(
        [1, 1, 0, 1], [0, 0, 1, 0], [[-1, -1, 1, 0], [0, -1, 1, 0], [1, 0, 0, -1]],
        [0, -9, 3], [0, 1, inf], [-inf, -inf, -inf, 0]),
    "parallel_rows": block([1, 1], [1, 1], [[1, 1], [-2, -2]], u=[1, -4]),
    "three_parallel_rows": block([1, 1], [1, 1], [[1, 1], [4, 4], [-2, -2]], u=[9, 4, -4]),
    "parallel_columns": block(
        [1, 0, 0, 1], [0, 1, 2, 0], [[1, 1, 2, 0], [1, 0, 0, 1]], [4, -inf], [4, 1],
        [-inf, 0, 0, 0], [inf, 1, 0.5, inf]),
    "dearer_parallel_column": block(
        [1, 0, 0, 1], [0, 1, 3, 0], [[1, 1, 2, 0], [1, 0, 0, -1]], [4, 4], [4, inf],
        [-inf, 0, 0.5, 0], [inf, inf, 5, inf]),
}

# The ray moves the columns that the rule removes, or must leave them still.
UNBOUNDED = {
    "empty_column": block(None, [-1], [[0]], -1, 1, 0),
    "separable_curvature": block([0, 1], [-1, -5], [[0, 0]], -1, 1, 0),
    "fixed_column": block(None, [-1, 1], [[1, 1]], 5, lb=[0, 2], ub=[inf, 2]),
    "singleton_row": block(None, [-1], [[2]], 4),
    "forcing_row": block(
        None, [-1, -1, -1], [[0, 1, 1], [1, 1, 0]], [-inf, 1], [2, inf], [0, 1, 1]),
    "doubleton": block(None, [-3, 1], [[1, -2]], 4, 4, [0, 1]),
    "dominated_column": block(None, [-1, 1], [[-1, 1]], u=-3, lb=[0, 1]),
    "slack_column": block(None, [-1, 0], [[1, -2]], 3, 4, [0, 1]),
    "free_singleton_column": block([0, 1, 0], [-3, 1, 1], [[-1, -2, 1]], 1, 7, [0, -inf, -inf]),
    "free_column": block(
        [1, 0, 0], [-5, -3, 1], [[-1, -1, 1], [0, -1, 1]], [0, -9], [0, 1], [-inf, 0, -inf]),
    "parallel_rows": block(
        [0, 1, 0], [-3, 0, 1], [[-1, -2, 1], [2, 4, -2]], [1, -inf], [9, -6], [0, -inf, -inf]),
    "parallel_columns": block(None, [-3, 1, 2], [[-1, 1, 2]], 4, 4, [0, 0, 1], [inf, 9, inf]),
    "dearer_parallel_column": block(None, [-3, 1, 3], [[-1, 1, 2]], 4, 4, [0, 5, 1], [inf, inf, 5]),
}
# fmt: on

each_form = pytest.mark.parametrize("form", ["plain", "signs", "units", "origin"])


@each_form
@pytest.mark.parametrize("rule", SOLVABLE)
def test_a_rule_solves_its_problem(rule, form):
    p, optimum = disguised(*SOLVABLE[rule], form)
    result = p.solve()
    assert_optimal(p, result)
    assert (result.method, result.iterations) == ("presolve", 0)
    for name, expected in optimum.items():
        assert_allclose(getattr(result, name), expected, rtol=1e-14, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("rule", SOLVABLE)
def test_a_rule_agrees_with_the_methods_on_data_that_round(rule):
    p, rng = repeated(SOLVABLE[rule][0]), np.random.default_rng(1)
    rows, columns = (10 ** rng.uniform(-1, 1, v.size) for v in (p.l, p.q))
    p = rescaled(p, cost=0.3, rows=rows, columns=columns)
    result, unreduced = p.solve(), p.solve(presolve=False)
    assert_optimal(p, result)
    assert_optimal(p, unreduced)
    assert unreduced.method != "presolve"
    assert result.objective == pytest.approx(unreduced.objective, rel=1e-9, abs=1e-9)


@each_form
@pytest.mark.parametrize("rule", INFEASIBLE)
def test_a_farkas_certificate_passes_through_a_rule(rule, form):
    p, _ = disguised(*INFEASIBLE[rule], form)
    result = p.solve()
    assert_infeasible(p, result)
    assert (result.method, result.iterations) == ("presolve", 0)


@each_form
@pytest.mark.parametrize("rule", UNBOUNDED)
def test_a_ray_passes_through_a_rule(rule, form):
    p, _ = disguised(*UNBOUNDED[rule], form)
    assert_unbounded(p, p.solve())


def test_a_ray_does_not_hide_a_conflict():
    p = repeated(block(None, [-1, 1, 1], [[0, 1, 1]], 5, lb=0, ub=[inf, 2, 2])[0])
    assert_infeasible(p, p.solve())


def test_rows_that_are_only_nearly_parallel_are_both_kept():
    """They agree in single precision, and cross at (1 - 2^27, 2^27)."""
    p = repeated(block(None, [0, 1], [[1, 1], [1, 1 + 2.0**-27]], [-inf, 2], [1, inf])[0])
    result = p.solve()
    assert_optimal(p, result)
    assert_allclose(result.x[1::2], 2.0**27, rtol=1e-6)


def test_a_row_that_nearly_forces_leaves_its_room():
    p = repeated(block([1, 1], [-3, 1], [[1, 1]], u=1e-9, lb=0, ub=2)[0])
    result = p.solve()
    assert_optimal(p, result)
    assert_allclose(result.x, np.tile([1e-9, 0], COPIES), rtol=0, atol=1e-14)


def test_a_conflict_of_rounding_alone_is_no_conflict():
    p = repeated(block([1, 1], [1, 1], [[1, 1]], u=0.3, lb=[0.1, 0.2])[0])
    result = p.solve()
    assert_optimal(p, result)
    assert_allclose(result.x, p.lb, rtol=1e-14)


def test_a_stored_zero_is_no_entry():
    p = repeated(block([1, 1], [-5, -5], [[2, 7]], u=4, lb=0)[0])
    p.A.data[p.A.data == 7] = 0
    result = p.solve()
    assert_optimal(p, result)
    assert result.method == "presolve"
    assert_allclose(result.x, np.tile([2, 5], COPIES), rtol=1e-14)
