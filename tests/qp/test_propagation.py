"""Conflicts that show when the rows narrow the variables' bounds in turn."""

import numpy as np
import pytest
import scipy.sparse as sp

from support.checks import assert_infeasible, assert_optimal
from support.problems import problem


def chain(seed, n, room):
    """Each x[k + 1] is at least a multiple of x[k], which leaves the last `room` to its cap."""
    rng = np.random.default_rng(seed)
    growth, flip = rng.uniform(0.8, 1.25, n - 1), rng.choice([-2.0, 0.5], n - 1)
    A = sp.csr_array(sp.diags(flip) @ sp.diags([-growth, np.ones(n - 1)], [0, 1], (n - 1, n)))
    lb, ub = np.full(n, -np.inf), np.full(n, np.inf)
    lb[0], ub[-1] = 1, (1 + room) * growth.prod()
    l, u = np.where(flip > 0, 0, -np.inf), np.where(flip > 0, np.inf, 0)
    return problem(sp.eye(n, format="csr"), np.ones(n), A, l, u, lb, ub)


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_of_rows_is_refuted_without_an_auxiliary_solve(seed):
    p, methods = chain(seed, 200, -1e-3), set()
    result = p.solve(callback=lambda step: methods.add(step.method))
    assert_infeasible(p, result)
    assert methods == {"interior"}


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_with_a_little_room_is_solved(seed):
    p = chain(seed, 200, 1e-6)
    assert_optimal(p, p.solve())
