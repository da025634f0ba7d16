"""The cones and the log-determinant, against NumPy's eigenvalues and known minimisers."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg
from lagrangian import prox

SIDES = [1, 2, 3, 7, 40]
SOLVERS = {
    "admm": lambda f, g: lg.admm([f, lg.Block(g, -1)]),
    "consensus": lambda f, g: lg.consensus([g], f),
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def square(side):
    """A matrix that is neither symmetric nor definite."""
    return 30 * np.random.default_rng(side).normal(size=(side, side)) + 4


def covariance(side):
    return np.cov(np.random.default_rng(side).normal(50, 6, (side, 3 * side + 2))).reshape(side, -1)


def answer(result):
    assert result.success
    return np.atleast_2d(result.x)[0]


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_the_projection_drops_the_negative_eigenvalues(side, scale):
    V = square(side)
    values, Q = np.linalg.eigh((V + V.T) / 2)
    X = prox.Semidefinite(side).prox(scale * V)
    assert_array_equal(X, X.T)
    assert_allclose(X / scale, Q * values.clip(0) @ Q.T, rtol=0, atol=1e-11)


@pytest.mark.parametrize("side", SIDES)
def test_the_step_of_the_log_determinant_is_stationary(side):
    V = square(side)
    X = prox.LogDet(side, weight=8).prox(V, 5)
    assert np.linalg.eigvalsh(X).min() > 0
    assert_allclose(X - 40 * np.linalg.inv(X), (V + V.T) / 2, rtol=0, atol=1e-9)


@pytest.mark.parametrize("side", SIDES)
def test_the_conjugate_of_the_log_determinant_inverts(side):
    f, S = prox.LogDet(side, weight=3), covariance(side)
    assert f(S) == pytest.approx(-3 * np.linalg.slogdet(S).logabsdet, rel=1e-12)
    assert_allclose(f.conjugate_argmin(-S), 3 * np.linalg.inv(S), rtol=0, atol=1e-13)
    assert f.conjugate_argmin(S) is None


def test_the_edges_of_the_domains():
    singular, skewed, negative = np.diag([1.0, 0]), [[2, 1], [0, 2]], -np.eye(2)
    assert [prox.Semidefinite(2)(X) for X in (singular, skewed, negative)] == [0, np.inf, np.inf]
    assert [prox.LogDet(2)(X) for X in (singular, skewed, negative)] == [np.inf] * 3


@pytest.mark.parametrize("f", [prox.Semidefinite(3), prox.LogDet(3, 2)], ids=repr)
def test_the_shape_that_is_given_is_returned_also_after_pickling(f):
    V = square(3)
    for g in (f, pickle.loads(pickle.dumps(f))):
        assert_array_equal(g.prox(V), f.prox(V.ravel()).reshape(3, 3), strict=True)
        assert g.conjugate_argmin(-covariance(3)).shape == (3, 3)


@pytest.mark.parametrize(
    ("v", "nearest"),
    [
        ([-2], [0]),
        ([2], [2]),
        ([6, 3, 4], [6, 3, 4]),
        ([-6, 3, 4], [0, 0, 0]),
        ([10, -12, 16], [15, -9, 12]),
        ([0, 6e200, 8e200], [5e200, 3e200, 4e200]),
    ],
)
def test_the_second_order_cone_of_any_size(v, nearest):
    assert_allclose(prox.SecondOrderCone().prox(v), nearest, rtol=1e-15)


@every_solver
def test_the_likeliest_precision_is_the_inverse_covariance(solve):
    S = covariance(5)
    X = answer(solve(prox.LogDet(5, weight=2), prox.Linear(2 * S.ravel()))).reshape(5, 5)
    assert_allclose(X @ S, np.eye(5), atol=1e-6)


@every_solver
def test_the_least_eigenvalue_is_a_semidefinite_program(solve):
    """Minimise trace(SX) subject to trace(X) = 1."""
    S = covariance(4)
    cost = prox.QP(None, S.ravel(), [np.eye(4).ravel()], 1, 1)
    vector = np.linalg.eigh(S).eigenvectors[:, 0]
    X = answer(solve(prox.Semidefinite(4), cost)).reshape(4, 4)
    assert_allclose(X, np.outer(vector, vector), atol=1e-6)


@every_solver
def test_a_linear_cost_on_a_slice_of_the_second_order_cone(solve):
    cost = prox.QP(None, [0, 3, -4], lb=[20, None, None], ub=[20, None, None])
    assert_allclose(answer(solve(prox.SecondOrderCone(), cost)), [20, -12, 16], atol=1e-6)
