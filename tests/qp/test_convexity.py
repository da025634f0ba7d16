"""What counts as convex: no eigenvalue below -1e-4, once the diagonal is scaled to one."""

import re

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from support.checks import assert_optimal
from support.problems import grid_laplacian, planted_optimum, problem


def in_a_box(P):
    return problem(P, np.ones(np.shape(P)[0]), lb=-1, ub=1)


def correlations(least, sparse):
    """A unit diagonal, small entries beside it, and `least` as the least eigenvalue."""
    links = grid_laplacian(9, 9).toarray() if sparse else planted_optimum(0, 20).P
    np.fill_diagonal(links, 0)
    return np.eye(len(links)) + links * (least - 1) / np.linalg.eigvalsh(links)[0]


def test_negative_diagonal_entry(method):
    with pytest.raises(lg.NonConvexError, match=re.escape("P[1, 1] = -1e-09 is negative")):
        in_a_box(np.diag([3, -1e-9, 2])).solve(method=method)


@pytest.mark.parametrize("container", [np.array, sp.csr_array])
@pytest.mark.parametrize("P", [[[1, 2], [2, 1]], [[0, 1], [1, 0]], [[5, 0.01], [0.01, 0]]])
def test_saddle_without_a_negative_diagonal(P, container):
    with pytest.raises(lg.NonConvexError, match="P is not positive semidefinite"):
        in_a_box(container(P)).solve()


@pytest.mark.parametrize("spread", [0, 6])
@pytest.mark.parametrize("size", [1e-30, 1, 1e30])
def test_the_threshold_does_not_depend_on_units(sparse, size, spread):
    def solve(least):
        C = correlations(least, sparse)
        units = np.logspace(-spread, spread, len(C))
        return in_a_box(size * np.outer(units, units) * C).solve(max_iter=1)

    assert solve(-5e-5).iterations <= 1
    with pytest.raises(lg.NonConvexError, match="eigenvalue below"):
        solve(-2e-4)


def test_a_start_at_the_saddle_does_not_skip_the_test():
    with pytest.raises(lg.NonConvexError):
        problem([[1, 0], [0, -0.2]], [0, 0], lb=-3, ub=3).solve(x0=[0, 0])


def test_a_saddle_is_not_called_solved_when_time_runs_out_before_the_test():
    p = problem(correlations(-0.1, sparse=True), np.zeros(81), lb=-1, ub=1)
    try:
        status = p.solve(time_limit=0).status
    except lg.NonConvexError:
        status = "refused"
    assert status in ("time_limit", "refused")


def test_singular_product_formed_in_single_precision(method):
    root = np.random.default_rng(0).standard_normal((4, 15)).astype(np.float32)
    P = root.T @ root
    p = in_a_box((P + P.T) / 2)
    assert np.linalg.eigvalsh(p.P)[0] < 0
    assert_optimal(p, p.solve(method=method))


def test_the_error_is_a_value_error_and_names_the_way_round():
    p = problem([[-1, 0], [0, 1]], [0, 0], [[1, 0]], 1, 1)
    with pytest.raises(ValueError, match="check_convexity=False"):
        p.solve()
    result = p.solve(check_convexity=False)
    assert_optimal(p, result)
    np.testing.assert_allclose(np.r_[result.x, result.y], [1, 0, 1], atol=1e-6)


@pytest.mark.parametrize("diagonal", [[0, 1e-305], [0, 5e-324], [1e308, 5e-324, 0]])
def test_a_diagonal_at_the_ends_of_the_range_is_convex(diagonal):
    result = lg.solve_qp(np.diag(diagonal), np.zeros(len(diagonal)))
    assert (result.status, result.objective) == ("solved", 0)
