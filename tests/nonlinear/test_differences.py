"""Finite differences of values whose rounding hides the first step."""

import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

import lagrangian as lg


@pytest.mark.parametrize("far", [1e12, -1e15])
def test_a_large_value_does_not_hide_its_slope(far):
    result = lg.minimize(lambda x: (x[0] - far) ** 2, [0])
    assert result.success
    assert result.x == pytest.approx([far])


def test_an_objective_in_single_precision():
    result = lg.minimize(lambda x: np.float32(((x - 1) ** 2).sum() + 1000), [3, 4])
    assert result.x == pytest.approx([1, 1], abs=1e-2)


def test_hidden_slopes_that_cancel_along_the_diagonal():
    result = lg.minimize(lambda x: 1e13 + x[0] - x[1], [0, 0], options={"max_iter": 0})
    assert result.jac == pytest.approx([1, -1], rel=0.1)


@pytest.mark.parametrize("pattern", [None, np.eye(2)], ids=["dense", "sparse"])
def test_a_large_row_does_not_hide_its_slope(pattern):
    rows = NonlinearConstraint(lambda x: x - [1e12, 1], 0, 0, finite_diff_jac_sparsity=pattern)
    result = lg.minimize(lambda x: 0, [0, 0], constraints=rows)
    assert result.success
    assert result.x == pytest.approx([1e12, 1])


def test_wider_steps_stay_within_the_bounds():
    seen = []
    result = lg.minimize(
        lambda x: seen.append(x[0]) or (x[0] - 1e12) ** 2, [0], bounds=Bounds(0, 0.5)
    )
    assert result.x == pytest.approx([0.5], abs=1e-2)
    assert 0 <= min(seen) <= max(seen) <= 0.5


@pytest.mark.parametrize("beyond", [lambda x: 1 + x**2, lambda x: np.nan])
def test_the_edge_of_a_plateau_lends_it_no_slope(beyond):
    result = lg.minimize(lambda x: 1 if x[0] < 0 else beyond(x[0]), [-0.01])
    assert (result.status, result.nit, result.jac[0]) == ("solved", 0, 0)


@pytest.mark.parametrize(("value", "extra"), [(0, 0), (0.1, 0), (1, 6), (1e30, 6)])
def test_a_constant_costs_a_few_evaluations_more_at_most(value, extra):
    result = lg.minimize(lambda x: value, np.zeros(50))
    assert result.success
    assert result.nfev <= 101 + extra


def test_rows_that_ignore_variables_cost_nothing_more():
    seen = []
    rows = NonlinearConstraint(lambda x: seen.append(x) or x[:2] + 1e3, 0, np.inf)
    assert lg.minimize(lambda x: 0, np.zeros(50), constraints=rows).success
    assert len(seen) == 101
