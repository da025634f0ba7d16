"""In plain mode each solver takes the steps of its NumPy reference."""

from itertools import islice, permutations

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from reference import splitting as reference
from support.problems import random_matrix

from .problems import definite

STEPS = 15


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def watch(solve, *arguments, **settings):
    steps = []
    solve(*arguments, **settings, callback=steps.append, max_iter=STEPS, eps_abs=0, eps_rel=0)
    assert len(steps) == STEPS
    return steps


def assert_follows(steps, iterates):
    for step, (x, y) in zip(steps, islice(iterates, STEPS), strict=True):
        np.testing.assert_allclose(step.x, np.hstack(x), atol=1e-9, err_msg=repr(step))
        np.testing.assert_allclose(step.y, y.ravel(), atol=1e-9, err_msg=repr(step))


def ours(f):
    """The library's function of the same name and data."""
    return getattr(lg.prox, type(f).__name__)(*vars(f).values())


def our_blocks(blocks):
    return [lg.Block(ours(f), A) for f, A in blocks]


def quadratics(rng, sizes, m, sparse=False):
    form = sp.csr_array if sparse else np.asarray
    return [
        (
            reference.Quadratic(form(definite(rng, n)), rng.standard_normal(n)),
            random_matrix(rng, m, n, sparse),
        )
        for n in sizes
    ]


def least_squares(rng, rows, n, sparse=False):
    return reference.LeastSquares(random_matrix(rng, rows, n, sparse), rng.standard_normal(rows))


@pytest.mark.parametrize("second", [reference.L1(0.3), reference.Box(-0.2, 0.5)], ids=["l1", "box"])
@pytest.mark.parametrize(("penalty", "relaxation"), [(None, None), (0.4, 1.7), (3.0, 0.6)])
def test_two_blocks(rng, sparse, second, penalty, relaxation):
    blocks, b = [*quadratics(rng, [6], 8, sparse), (second, -2.0)], rng.standard_normal(8)
    settings = {"penalty": penalty, "relaxation": relaxation} if penalty else {}
    steps = watch(lg.admm, our_blocks(blocks), b, plain=True, **settings)
    assert_follows(steps, reference.admm(blocks, b, **settings))


@pytest.mark.parametrize("rows", [4, 20], ids=["wide", "tall"])
def test_the_lasso_from_a_start(rng, sparse, rows):
    blocks = [(least_squares(rng, rows, 8, sparse), 1.0), (reference.L1(0.3), -1.0)]
    start = {"x0": list(rng.standard_normal((2, 8))), "y0": rng.standard_normal(8)}
    steps = watch(lg.admm, our_blocks(blocks), plain=True, penalty=2.0, **start)
    assert_follows(steps, reference.admm(blocks, np.zeros(8), penalty=2.0, **start))


@pytest.mark.parametrize("sizes", [[7], [3, 4, 5], [2, 2, 3, 3, 4]], ids=len)
@pytest.mark.parametrize("relaxation", [1.0, 0.7])
def test_cyclic_order(rng, sparse, sizes, relaxation):
    blocks, b = quadratics(rng, sizes, 5, sparse), rng.standard_normal(5)
    settings = {"penalty": 0.5, "relaxation": relaxation, "y0": rng.standard_normal(5)}
    settings["x0"] = [rng.standard_normal(n) for n in sizes]
    steps = watch(lg.admm, our_blocks(blocks), b, "cyclic", plain=True, **settings)
    assert_follows(steps, reference.admm(blocks, b, **settings))


def test_random_order_sweeps_in_fresh_permutations(rng):
    blocks, b = quadratics(rng, [2, 2, 2], 5), rng.standard_normal(5)
    x, y, seen = None, None, set()
    for step in watch(lg.admm, our_blocks(blocks), b, "random", plain=True):
        sweeps = {
            order: next(reference.admm(blocks, b, orders=[order], x0=x, y0=y))
            for order in permutations(range(3))
        }
        (order,) = [o for o, (x, _) in sweeps.items() if abs(np.hstack(x) - step.x).max() < 1e-9]
        x, y = sweeps[order]
        np.testing.assert_allclose(step.y, y, atol=1e-9)
        seen.add(order)
    assert len(seen) >= 4


@pytest.mark.parametrize(
    "g", [None, reference.L1(0.5), reference.Box(0.0)], ids=["none", "l1", "box"]
)
@pytest.mark.parametrize("relaxation", [1.0, 1.5])
def test_consensus(rng, sparse, g, relaxation):
    functions = [least_squares(rng, rows, 6, sparse) for rows in (3, 6, 12)]
    start = {"x0": rng.standard_normal(6), "y0": rng.standard_normal((3, 6))}
    settings = {"penalty": 0.7, "relaxation": relaxation, **start}
    steps = watch(lg.consensus, list(map(ours, functions)), g and ours(g), plain=True, **settings)
    assert_follows(steps, reference.consensus(functions, g, **settings))


@pytest.mark.parametrize("sizes", [[7], [3, 4, 5]], ids=len)
@pytest.mark.parametrize(
    "inequality", [False, True, np.array([True, False, True, False])], ids=["=", "<=", "mixed"]
)
@pytest.mark.parametrize("rule", ["constant", "diminishing"])
def test_dual_decomposition(rng, sparse, sizes, inequality, rule):
    blocks, b = quadratics(rng, sizes, 4, sparse), rng.standard_normal(4)
    settings = {"inequality": inequality, "step": 0.02, "y0": rng.random(4)}
    steps = watch(lg.dual_decomposition, our_blocks(blocks), b, rule=rule, **settings)
    diminishing = rule == "diminishing"
    assert_follows(
        steps, reference.dual_decomposition(blocks, b, diminishing=diminishing, **settings)
    )


def test_dual_decomposition_with_shared_variables(rng, sparse):
    blocks, y0 = quadratics(rng, [3, 4, 5], 2, sparse), rng.standard_normal((3, 2))
    y0 -= y0.mean(axis=0)
    steps = watch(lg.dual_decomposition, our_blocks(blocks), rule="constant", step=0.02, y0=y0)
    assert_follows(steps, reference.shared_dual_decomposition(blocks, y0, step=0.02))


def test_proximal_point(rng):
    P, q, x = definite(rng, 5), rng.standard_normal(5), rng.standard_normal(5)
    for step in watch(lg.proximal_point, lg.prox.Quadratic(P, q), x, step=0.3, plain=True):
        x = np.linalg.solve(np.eye(5) + 0.3 * P, x - 0.3 * q)
        np.testing.assert_allclose(step.x, x, atol=1e-12)
