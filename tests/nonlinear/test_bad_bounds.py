"""A bound that makes no sense is named as the caller wrote it."""

import re

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import lagrangian as lg

from .problems import INF

FAULTS = [
    (1, 0, "{low} = 1.0 is above {high} = 0.0"),
    (np.nan, 0, "{low} = nan is not a number"),
    (0, np.nan, "{high} = nan is not a number"),
    (INF, INF, "{low} = inf can never be met; an absent lower bound is -inf"),
    (1e20, INF, "{low} = 1e+20 can never be met"),
    (-INF, -INF, "{high} = -inf can never be met; an absent upper bound is inf"),
]
pytestmark = pytest.mark.parametrize(("lb", "ub", "message"), FAULTS)


def assert_refused(message, **arguments):
    with pytest.raises(ValueError, match="^" + re.escape(message)):
        lg.minimize(lambda x: x @ x, [0, 0], **arguments)


@pytest.mark.parametrize("linear", [True, False])
def test_a_constraint_is_named_by_its_place_in_the_list(lb, ub, message, linear):
    sides = [0, lb], [1, ub]
    faulty = LinearConstraint(np.eye(2), *sides) if linear else NonlinearConstraint(np.sin, *sides)
    constraints = [{"type": "ineq", "fun": np.cos}, faulty, LinearConstraint(np.ones((3, 2)), 0, 1)]
    expected = message.format(low="constraints[1].lb[1]", high="constraints[1].ub[1]")
    assert_refused(expected, constraints=constraints)


def test_a_bounds_object_is_named_by_its_fields(lb, ub, message):
    expected = message.format(low="bounds.lb[1]", high="bounds.ub[1]")
    assert_refused(expected, bounds=Bounds([0, lb], [1, ub]))


@pytest.mark.parametrize("form", [list, np.array])
def test_a_pair_is_named_by_its_indices(lb, ub, message, form):
    expected = message.format(low="bounds[1][0]", high="bounds[1][1]")
    assert_refused(expected, bounds=form([(0, 1), (lb, ub)]))
