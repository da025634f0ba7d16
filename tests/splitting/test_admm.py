"""Block ADMM on random problems, against the QP solver."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import lagrangian as lg
from lagrangian import prox

from .problems import (
    CURVED,
    FORMS,
    KINDS,
    Exponential,
    Foreign,
    Problem,
    assert_identical,
    assert_solves,
    coupled,
    part,
)

ORDERS = ("auto", "cyclic", "random")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_function_beside_each_matrix(kind, form):
    p = coupled(0, ["quadratic", kind], ["dense", form])
    assert_solves(p, lg.admm(p.blocks, p.b))


@pytest.mark.parametrize("kind", KINDS)
def test_one_block(kind):
    p = coupled(1, [kind])
    assert_solves(p, lg.admm(p.blocks, p.b))


@pytest.mark.parametrize("seed", range(30))
def test_any_mixture(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    p = coupled(seed, rng.choice(KINDS, count), list(rng.choice(FORMS, count)), m=6)
    assert_solves(p, lg.admm(p.blocks, p.b))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("kinds", [("tall", "l1"), CURVED, ("quadratic", "huber", "box")], ids=len)
def test_every_order(order, kinds, sparse):
    p = coupled(2, kinds, "sparse" if sparse else "dense")
    assert_solves(p, lg.admm(p.blocks, p.b, order))


@pytest.mark.parametrize("kinds", [("l1", "hinge"), ("lp", "lp", "lp"), ("box", "l1", "simplex")])
@pytest.mark.parametrize("seed", range(3))
def test_linear_programs(seed, kinds):
    p = coupled(seed, kinds)
    assert_solves(p, lg.admm(p.blocks, p.b))


def test_a_linear_program_in_standard_form():
    rng = np.random.default_rng(0)
    A, c = rng.standard_normal((8, 20)), rng.random(20)
    b = A @ rng.random(20)
    blocks = [
        lg.Block(prox.Linear(c), np.vstack([A, np.eye(20)])),
        lg.Block(prox.NonNegative(), -sp.eye(28, 20, -8)),
    ]
    result = lg.admm(blocks, np.r_[b, np.zeros(20)])
    assert result.success
    np.testing.assert_allclose(result.x[1], linprog(c, A_eq=A, b_eq=b).x, atol=1e-5)


@pytest.mark.parametrize("kind", ["l1", "huber", "hinge", "box"])
def test_a_function_of_a_tall_product(kind, sparse):
    p = coupled(3, ["squared_l2", kind], ["sparse" if sparse else "dense", "scalar"], m=40)
    assert_solves(p, lg.admm(p.blocks, p.b))


def test_dependent_columns_and_rows():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 3)) @ rng.standard_normal((3, 6))
    parts = [part(rng, "wide", 6), part(rng, "l1", 6)]
    p = Problem(parts, [A, A[:, ::-1]], A @ np.ones(6))
    assert_solves(p, lg.admm(p.blocks, p.b))


def test_an_empty_row_and_an_empty_column():
    p = coupled(4, ["quadratic", "l1", "box"])
    for A in p.matrices:
        A[0] = A[:, 1] = 0
    p.b[0] = 0
    assert_solves(p, lg.admm(p.blocks, p.b))


def test_blocks_that_share_no_row_are_updated_as_one():
    rng = np.random.default_rng(0)
    M, weights = rng.standard_normal((9, 5)), [0.1, 0.2, 0.4]
    first = lg.Block(part(rng, "tall", 5).f, M)
    pieces = [lg.Block(prox.L1(w), -sp.eye(9, 3, -3 * i)) for i, w in enumerate(weights)]
    apart = lg.admm([first, *pieces], plain=True)
    whole = lg.admm([first, lg.Block(prox.L1(np.repeat(weights, 3)), -1)], plain=True)
    assert apart.success
    assert apart.iterations == whole.iterations
    np.testing.assert_allclose(np.hstack(apart.x), np.hstack(whole.x), atol=1e-12)


@pytest.mark.parametrize("settings", [{"penalty": 1e-6}, {"penalty": 1e6}, {"relaxation": 1.8}])
@pytest.mark.parametrize("kinds", [("tall", "l1"), ("quadratic", "huber", "box")], ids=len)
def test_any_first_penalty_and_relaxation(settings, kinds):
    p = coupled(5, kinds)
    assert_solves(p, lg.admm(p.blocks, p.b, max_iter=10_000, **settings))


@pytest.mark.parametrize("form", FORMS)
def test_a_users_object(form):
    p = coupled(6, ["quadratic", "l1"], ["dense", form])
    blocks = [p.blocks[0], lg.Block(Foreign(p.parts[1].f), p.matrices[1])]
    assert_solves(p, lg.admm(blocks, p.b))


@pytest.mark.parametrize("solve", [lg.admm, lg.dual_decomposition, lg.primal_decomposition])
def test_a_function_that_the_library_lacks(solve):
    rng = np.random.default_rng(0)
    A, b, c = rng.standard_normal((3, 6)), rng.standard_normal(3), rng.uniform(1, 2, 6)
    result = solve([lg.Block(Exponential(c), A), prox.SquaredL2()], b)
    assert result.success
    x, slack = result.x
    np.testing.assert_allclose(A @ x + slack, b, atol=1e-6)
    np.testing.assert_allclose(np.r_[np.exp(x) - c + result.y @ A, slack + result.y], 0, atol=1e-5)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("kinds", [("tall", "l1"), CURVED], ids=len)
def test_a_warm_start(order, kinds):
    p = coupled(7, kinds)
    cold = lg.admm(p.blocks, p.b, order)
    start = {"x0": cold.x, "y0": cold.y, "penalty": cold.penalty}
    warm = lg.admm(p.blocks, p.b, order, eps_abs=1e-7, eps_rel=1e-7, **start)
    assert_solves(p, warm, 1e-5)
    assert warm.iterations <= 5 < cold.iterations
    p.b = p.b + 1e-5
    nearby = lg.admm(p.blocks, p.b, order, **start)
    assert_solves(p, nearby)
    assert nearby.iterations < cold.iterations


def test_the_seed_decides_the_random_order():
    p = coupled(8, CURVED[:3])
    first, again, other = (lg.admm(p.blocks, p.b, "random", seed=seed) for seed in (1, 1, 2))
    assert_identical(first, again)
    assert_solves(p, other)
    assert (first.y != other.y).any()


def test_the_residuals_are_those_of_the_answer():
    p = coupled(9, ["quadratic", "tall"])
    result = lg.admm(p.blocks, p.b, max_iter=3)
    triples = list(zip(p.parts, p.arrays, result.x, strict=True))
    primal = sum(A @ x for _, A, x in triples) - p.b
    dual = np.hstack([each.P @ x + each.q + result.y @ A for each, A, x in triples])
    assert result.primal_residual == pytest.approx(abs(primal).max())
    assert result.dual_residual == pytest.approx(abs(dual).max())
    assert result.objective == pytest.approx(sum(each.f(x) for each, _, x in triples))
