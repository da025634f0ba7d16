"""Seeded problems with a planted optimum, conflict or ray, for every method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import METHODS
from support.checks import assert_infeasible, assert_optimal, assert_unbounded, residuals
from support.problems import planted_infeasible, planted_optimum, planted_unbounded

SHAPES = [(2, 3), (5, 2), (12, 8), (10, 30), (40, 15), (60, 70)]
RANKS = {"definite": None, "singular": 2, "linear": 0}

each_shape = pytest.mark.parametrize("seed", range(2 * len(SHAPES)))
each_method_and_rank = pytest.mark.parametrize(
    ("method", "rank"),
    [
        pytest.param(method, rank, id=f"{method}-{name}")
        for method in METHODS
        for name, rank in RANKS.items()
        if method != "dual_admm" or rank == 0
    ],
)


def generate(planter, seed, **kind):
    return planter(seed, *SHAPES[seed % len(SHAPES)], **kind)


@each_shape
@each_method_and_rank
def test_optimum(method, rank, sparse, seed):
    p = generate(planted_optimum, seed, sparse=sparse, rank=rank)
    result = p.solve(method=method)
    assert_optimal(p, result)
    assert result.objective == pytest.approx(p.objective, rel=1e-6, abs=1e-6)
    reported = result.primal_residual, result.dual_residual, result.gap
    assert reported == pytest.approx(residuals(p, result.x, result.y, result.z), abs=1e-10)
    if rank is None:
        assert_allclose(result.x, p.x, atol=1e-5)


@each_shape
@each_method_and_rank
def test_infeasible(method, rank, sparse, seed):
    p = generate(planted_infeasible, seed, sparse=sparse, rank=rank)
    assert_infeasible(p, p.solve(method=method))


@each_shape
@each_method_and_rank
def test_unbounded(method, rank, sparse, seed):
    p = generate(planted_unbounded, seed, sparse=sparse, rank=rank)
    assert_unbounded(p, p.solve(method=method))


@each_method_and_rank
def test_equalities_only(method, rank, sparse):
    for seed in range(len(SHAPES)):
        p = generate(planted_optimum, seed, sparse=sparse, rank=rank, equalities=True)
        assert_optimal(p, p.solve(method=method))


@pytest.mark.parametrize("method", ["auto", "interior", "admm", "alm"])
def test_a_thousand_variables(method):
    p = planted_optimum(0, 1000, 600, sparse=True)
    assert_optimal(p, p.solve(method=method))
    p = planted_infeasible(0, 1000, 600, sparse=True, margin=100)
    assert_infeasible(p, p.solve(method=method))
    p = planted_unbounded(0, 1000, 600, sparse=True)
    assert_unbounded(p, p.solve(method=method))


@pytest.mark.parametrize(
    ("eps_abs", "eps_rel"), [(1e-3, 1e-3), (1e-6, 0), (0, 1e-6), (1e-11, 0), (1e-12, 1e-12)]
)
def test_tolerances(method, sparse, eps_abs, eps_rel):
    p = planted_optimum(0, 30, 20, sparse=sparse)
    assert_optimal(p, p.solve(method=method, eps_abs=eps_abs, eps_rel=eps_rel), eps_abs, eps_rel)


@each_method_and_rank
def test_without_polish(method, rank, sparse):
    p = planted_optimum(0, 30, 20, sparse=sparse, rank=rank)
    assert_optimal(p, p.solve(method=method, polish=False))


@pytest.mark.parametrize("penalty", [0.1, 10])
@pytest.mark.parametrize(("method", "rank"), [("admm", None), ("alm", None), ("dual_admm", 0)])
def test_the_callers_penalty(method, rank, penalty):
    p = planted_optimum(0, rank=rank)
    assert_optimal(p, p.solve(method=method, penalty=penalty))


@each_method_and_rank
def test_a_start_at_the_optimum_stops_at_once(method, rank, sparse):
    p = planted_optimum(0, sparse=sparse, rank=rank)
    result = p.solve(method=method, x0=p.x, y0=p.y, z0=p.z)
    assert_optimal(p, result)
    assert result.iterations == 0


@pytest.mark.parametrize("given", ["x", "y", "z", "xyz"])
@pytest.mark.parametrize("size", [1, 1e4])
def test_any_start_reaches_the_optimum(lp_method, given, size):
    p, rng = planted_optimum(0, rank=0), np.random.default_rng(1)
    start = {f"{name}0": size * rng.standard_normal(getattr(p, name).size) for name in given}
    assert_optimal(p, p.solve(method=lp_method, **start))


@pytest.mark.parametrize("method", ["admm", "alm"])
def test_a_near_start_saves_iterations(method):
    cold = warm = 0
    for seed in range(5):
        p = planted_optimum(seed, 30, 20)
        moved = p.replace(q=p.q + 1e-5)
        cold += moved.solve(method=method, polish=False).iterations
        warm += moved.solve(method=method, polish=False, x0=p.x, y0=p.y, z0=p.z).iterations
    assert warm < cold
