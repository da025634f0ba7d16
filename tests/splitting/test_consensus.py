"""Consensus and the proximal point method, against the QP solver and SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.special import expit

import lagrangian as lg
from lagrangian import prox

from .problems import KINDS, Exponential, Foreign, assert_stationary, copies, part


def assert_agreed(p, result, g=None):
    """The result minimises the sum of p's functions, the last of which may have been g."""
    assert result.status == "solved", result
    assert result.objective == pytest.approx(p.optimum(), rel=1e-6, abs=1e-6)
    for each, y in zip(p.parts[:-1] if g else p.parts, result.y, strict=True):
        assert_stationary(each.f, result.x, -y, 1e-5)
    assert_stationary(g or prox.Zero(), result.x, result.y.sum(axis=0), 1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_each_function_as_a_member(kind):
    p = copies(0, ["wide", kind, "tall"])
    assert_agreed(p, lg.consensus([each.f for each in p.parts]))


@pytest.mark.parametrize("kind", KINDS)
def test_each_function_as_the_regulariser(kind):
    p = copies(1, ["wide", "huber", "tall", kind])
    *functions, g = (each.f for each in p.parts)
    result = lg.consensus(functions, g)
    assert_agreed(p, result, g)
    assert np.isfinite(g(result.x))


@pytest.mark.parametrize(
    "kinds", [["tall"], ["l1", "hinge", "l1", "lp"], ["wide"] * 30], ids=["one", "linear", "many"]
)
@pytest.mark.parametrize("wrap", [lambda f: f, Foreign], ids=["built_in", "foreign"])
def test_teams(kinds, wrap):
    p = copies(2, kinds)
    assert_agreed(p, lg.consensus([wrap(each.f) for each in p.parts], x0=np.zeros(6)))


def test_one_function_may_appear_twice():
    p = copies(3, ["tall", "qp"])
    p.parts, p.matrices = p.parts * 2, p.matrices * 2
    assert_agreed(p, lg.consensus([each.f for each in p.parts], threads=2))


def test_logistic_regression_in_shards(sparse):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((120, 5)) * (rng.random((120, 5)) < 0.6)
    labels = np.sign(X @ np.arange(5) + 2 * rng.standard_normal(120))
    form = sp.csr_array if sparse else np.asarray
    shards = [prox.Logistic(labels[i::4], X=form(X[i::4])) for i in range(4)]
    result = lg.consensus(shards, prox.SquaredL2(0.1))
    assert result.success
    gradient = 0.1 * result.x - (labels * expit(-labels * (X @ result.x))) @ X
    np.testing.assert_allclose(gradient, 0, atol=1e-5)


def test_a_support_vector_machine_in_shards():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 4))
    labels = np.sign(X @ np.arange(4) + 2 * rng.standard_normal(60))
    result = lg.consensus([prox.Hinge(labels[i::3], X=X[i::3]) for i in range(3)], prox.SquaredL2())
    Z = labels[:, None] * X
    dual = lg.solve_qp(Z @ Z.T, -np.ones(60), lb=0, ub=1)
    assert result.success
    assert result.objective == pytest.approx(-dual.objective, rel=1e-6)
    np.testing.assert_allclose(result.x, dual.x @ Z, atol=1e-5)


def test_functions_that_the_library_lacks():
    c = np.random.default_rng(0).uniform(1, 9, (3, 4))
    result = lg.consensus([Exponential(row) for row in c], x0=np.zeros(4))
    assert result.success
    np.testing.assert_allclose(result.x, np.log(c.mean(axis=0)), atol=1e-6)


@pytest.mark.parametrize("penalty", [1e-6, 1e6])
def test_any_first_penalty(penalty):
    p = copies(4, ["wide", "tall", "l1"])
    assert_agreed(p, lg.consensus([each.f for each in p.parts], penalty=penalty, max_iter=5000))


def test_a_warm_start():
    p = copies(5, ["wide", "tall", "l1"])
    *functions, g = (each.f for each in p.parts)
    cold = lg.consensus(functions, g, eps_abs=1e-9, eps_rel=1e-9)
    warm = lg.consensus(functions, g, x0=cold.x, y0=cold.y, penalty=cold.penalty)
    assert_agreed(p, warm, g)
    assert warm.iterations <= 3 < cold.iterations


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_proximal_point_method_minimises_each_function(kind, plain):
    p = copies(6, [kind])
    result = lg.proximal_point(p.parts[0].f, np.full(6, 5.0), plain=plain)
    assert result.success
    assert result.objective == pytest.approx(p.optimum(), abs=1e-6)
    assert result.objective == pytest.approx(p.parts[0].f(result.x))


def test_a_growing_step_overcomes_bad_conditioning():
    curvatures = np.logspace(-6, 3, 10)
    result = lg.proximal_point(prox.SquaredL2(curvatures, 1), np.zeros(10), eps_abs=1e-12)
    assert result.success
    assert result.iterations < 100
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


def test_a_tiny_step_is_not_taken_for_convergence():
    f = part(np.random.default_rng(0), "tall", 4).f
    assert not lg.proximal_point(f, np.ones(4), step=1e-20, plain=True, max_iter=50).success


def test_the_proximal_point_method_on_a_users_object():
    f = Exponential(np.array([0.5, 2.0, 7.0]))
    result = lg.proximal_point(f, np.zeros(3))
    assert result.success
    assert result.objective == pytest.approx(minimize(f.value, np.zeros(3)).fun)
    np.testing.assert_allclose(result.x, np.log(f.c), atol=1e-6)
