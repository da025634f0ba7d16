"""x itself, on problems with a planted solution, however they are stated."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from lagrangian.cones import NonNegative, SecondOrder
from support.conic import (
    KINDS,
    RESTATEMENTS,
    max_cut,
    nearest_correlation,
    planted,
    stated,
    with_loose_bounds,
    with_origin,
)
from support.conic_checks import assert_optimal, assert_solves

each_kind = pytest.mark.parametrize("kind", KINDS)
each_objective = pytest.mark.parametrize("quadratic", [True, False], ids=["quadratic", "linear"])


@each_kind
@each_objective
@pytest.mark.parametrize("presolve", [True, False], ids=["presolve", "as_given"])
def test_planted_solution(kind, quadratic, presolve, method, sparse):
    p = planted(2 * presolve + sparse, kind, quadratic, bounded=presolve == sparse)
    result = (p if sparse else p.dense()).solve(method=method, presolve=presolve)
    assert_solves(p, result)
    assert result.method == method and result.certificate is None


@each_kind
@each_objective
@pytest.mark.parametrize(
    ("restate", "size"), RESTATEMENTS, ids=[f"{f.__name__}-{size:g}" for f, size in RESTATEMENTS]
)
def test_a_restatement_has_the_same_solution(kind, quadratic, restate, size):
    for seed, method in enumerate(["auto", "interior"]):
        p = restate(planted(seed, kind, quadratic), np.random.default_rng(seed), size)
        assert_solves(p, p.solve(method=method))


@each_kind
@each_objective
def test_typical_accuracy_and_iterations_of_the_interior_method(kind, quadratic):
    problems = [planted(seed, kind, quadratic) for seed in range(10, 19)]
    results = [p.solve(method="interior") for p in problems]
    for p, result in zip(problems, results, strict=True):
        assert_solves(p, result)
    assert np.median([p.error(r) for p, r in zip(problems, results, strict=True)]) <= 1e-7
    iterations = [result.iterations for result in results]
    assert np.median(iterations) <= 25 and max(iterations) <= 50, iterations


@each_kind
@each_objective
def test_iterations_of_admm(kind, quadratic):
    for seed in range(3):
        p = planted(seed, kind, quadratic)
        result = p.solve(method="admm", eps_abs=1e-4, eps_rel=1e-4, max_iter=2000)
        assert_optimal(p, result, 1e-4, 1e-4)


@each_kind
@pytest.mark.parametrize("eps", [(1e-3, 1e-3), (1e-6, 0), (0, 1e-6), (1e-10, 1e-10)], ids=str)
def test_explicit_tolerances_hold(kind, eps, method):
    p = planted(4, kind)
    assert_optimal(p, p.solve(method=method, eps_abs=eps[0], eps_rel=eps[1]), *eps)


def test_a_looser_tolerance_takes_fewer_iterations(method):
    p = planted(0)
    loose, tight = (p.solve(method=method, eps_abs=eps, eps_rel=eps) for eps in (1e-2, 1e-8))
    assert loose.success and tight.success and loose.iterations < tight.iterations


def test_an_unreachable_tolerance_gives_the_best_point():
    p = planted(0)
    result = p.solve(method="interior", eps_abs=1e-30, eps_rel=0)
    assert result.status == "stalled" and p.error(result) <= 1e-5


@pytest.mark.parametrize("max_iter", [2, None])
def test_the_fields_describe_the_returned_point(method, max_iter):
    p = planted(1)
    r = p.solve(method=method, max_iter=max_iter)
    assert_allclose(r.s, p.b - p.A @ r.x, rtol=0, atol=1e-12)
    assert r.objective == pytest.approx(r.x @ p.P @ r.x / 2 + p.q @ r.x, rel=1e-12)
    dual = abs(p.P @ r.x + p.q + p.A.T @ r.y + r.z).max()
    assert r.dual_residual == pytest.approx(dual, abs=1e-11)
    assert (r.z[np.isinf(p.ub)] <= 0).all() and (r.z[np.isinf(p.lb)] >= 0).all()


@each_kind
def test_admm_without_a_factor(kind):
    p = planted(0, kind)
    result = p.solve(linear_solver="iterative")
    assert_solves(p, result)
    assert result.method == "admm"


@each_kind
def test_a_start_at_the_solution_is_accepted(kind, method):
    p = planted(0, kind)
    first = p.solve(eps_abs=1e-9, eps_rel=1e-9)
    result = p.solve(method=method, x0=first.x, y0=first.y, eps_abs=1e-6, eps_rel=1e-6)
    assert_optimal(p, result, 1e-6, 1e-6)
    assert result.iterations == 0


@each_kind
@pytest.mark.parametrize("linear_solver", ["direct", "iterative"])
def test_a_start_nearby_shortens_admm(kind, linear_solver):
    p, rng = planted(0, kind), np.random.default_rng(0)
    settings = {"method": "admm", "linear_solver": linear_solver, "eps_abs": 1e-6, "eps_rel": 1e-6}
    exact = p.solve(method="interior")
    x0, y0 = (v + 1e-5 * rng.normal(size=v.size) for v in (exact.x, exact.y))
    warm = p.solve(x0=x0, y0=y0, **settings)
    assert_optimal(p, warm, 1e-6, 1e-6)
    assert warm.iterations < p.solve(**settings).iterations


@pytest.mark.parametrize("given", [["x0"], ["y0"], ["x0", "y0"]], ids="-".join)
def test_a_bad_start_does_no_harm(given, method):
    p, rng = planted(0), np.random.default_rng(0)
    start = {"x0": 1e4 * rng.normal(size=p.q.size), "y0": 1e4 * rng.normal(size=p.b.size)}
    assert_solves(p, p.solve(method=method, **{name: start[name] for name in given}))


def test_sparse_semidefinite_constraints():
    p = max_cut(150)
    result = p.solve()
    assert_solves(p, result)
    assert result.method == "interior" and result.iterations <= 30


def test_auto_takes_admm_where_the_newton_system_is_large():
    p = nearest_correlation(80)
    result = p.solve()
    assert_solves(p, result)
    assert result.method == "admm" and result.iterations <= 1000


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_back_at_the_origin_do_not_hide_a_distant_solution(kind):
    """Beside the slack of such bounds, all the constraints that matter look like one vertex."""
    p = with_loose_bounds(with_origin(planted(0, kind), np.random.default_rng(0), 1e6), None, 3e6)
    result = p.solve()
    assert result.success and p.error(result) <= 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_a_start_nearby_shortens_the_interior_method(kind):
    p = planted(0, kind)
    first = p.solve()
    moved = replace(p, q=p.q * (1 + 1e-4 * np.random.default_rng(0).normal(size=p.q.size)))
    cold, warm = moved.solve(), moved.solve(x0=first.x, y0=first.y)
    assert warm.success and abs(warm.x - cold.x).max() <= 1e-6 < abs(first.x - cold.x).max()
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("seed", range(10))
def test_a_heavy_direction_far_from_an_inactive_bound(seed):
    """The weight times the squared slack of the bounds is 1e14 times the work of the ball."""
    rng, n = np.random.default_rng(seed), 4
    v, u, centre = rng.normal(size=n), rng.normal(size=n), 1e4 * rng.uniform(1, 2, n)
    P, u = np.eye(n) + 1e6 * np.outer(v, v), u / np.linalg.norm(u)
    A, x = np.r_[np.zeros((1, n)), -np.eye(n)], centre + u
    p = stated(P, -P @ x - u, A, np.r_[1, -centre], [SecondOrder(n + 1)], lb=0, x=x)
    result = p.solve()
    assert result.success and p.error(result) <= 1e-4


def test_one_distant_inequality_does_not_set_the_scale():
    """Σ(hx + d / x) is least at √(d / h). Each tx ≥ 1 is a cone in the variables (x, t)."""
    rng, n = np.random.default_rng(0), 200
    h, d = rng.uniform(0.1, 1, n), rng.uniform(1e3, 1e5, n)
    rotated = sp.hstack([sp.kron(sp.identity(n), [[-1], [sign], [0]]) for sign in (-1, 1)])
    A = sp.vstack([sp.csr_array(np.r_[np.ones(n), np.zeros(n)][None]), rotated])
    b, cones = np.r_[1e11, np.tile([0, 0, 2], n)], [NonNegative(1), *[SecondOrder(3)] * n]
    result = stated(None, np.r_[h, d], A, b, cones).solve(eps_abs=1e-8, eps_rel=1e-8)
    assert result.success
    assert_allclose(result.x[:n], np.sqrt(d / h), rtol=2e-3)
