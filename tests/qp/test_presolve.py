"""All the rules of presolve together, against the same solve without them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg
from support.checks import (
    assert_infeasible,
    assert_optimal,
    assert_same_bits,
    assert_unbounded,
    residuals,
)
from support.problems import Problem, plant, problem, rescaled, shifted

TOLERANCES = {"default": {}, "absolute": {"eps_abs": 1e-6, "eps_rel": 0}}


def _bounds(rng, values, shares):
    """Whole bounds around `values`, and multipliers of which some are zero at an active bound."""
    kind = rng.choice(["equal", "lower", "upper", "slack"], values.size, p=shares)
    below, above = rng.choice([1, 2, 5, np.inf, np.inf], (2, values.size))
    below[(kind == "equal") | (kind == "lower")] = 0
    above[(kind == "equal") | (kind == "upper")] = 0
    signs = [-1, 1, rng.choice([-1, 1], values.size)]
    sign = np.select([kind == "lower", kind == "upper", kind == "equal"], signs, 0)
    return values - below, values + above, sign * rng.integers(0, 4, values.size).astype(float)


def reducible(seed, curved, n=70, m=55):
    """Whole numbers, short and parallel lines, and a degenerate optimum: every rule has work."""
    rng = np.random.default_rng(seed)
    A = np.zeros((m, n))
    for row in A:
        count = rng.choice([0, 1, 2, 2, 2, 3, 3, 4, 6, 9])
        row[rng.choice(n, count, replace=False)] = rng.choice([-3, -2, -1, -1, 1, 1, 2, 3], count)
    for M in (A, A.T):
        copies, sources = rng.choice(len(M), (2, 6), replace=False)
        M[copies] = rng.choice([-2, -1, 1, 3], (6, 1)) * M[sources]
    root = np.zeros((n // 5 if curved else 0, n))
    for row in root:
        row[rng.choice(n, rng.integers(1, 3))] = rng.choice([-1, 1, 2])
    P, x = root.T @ root, rng.integers(-3, 4, n).astype(float)
    l, u, y = _bounds(rng, A @ x, [0.35, 0.2, 0.2, 0.25])
    lb, ub, z = _bounds(rng, x, [0.05, 0.3, 0.2, 0.45])
    return Problem(sp.csc_array(P), -(P @ x + A.T @ y + z), sp.csc_array(A), l, u, lb, ub, x, y, z)


def with_conflict(p, seed):
    """A further row asks more than a sum of a few active rows and bounds allows."""
    rng = np.random.default_rng(seed)
    y, z = (w * (rng.random(w.size) < rng.choice([0.05, 0.3])) for w in (p.y, p.z))
    row = p.A.T @ y + z
    A = sp.vstack([p.A, sp.csc_array(row[None])], format="csc")
    return p.replace(A=A, l=np.append(p.l, row @ p.x + 1), u=np.append(p.u, np.inf))


def with_ray(p, seed):
    """A few columns without curvature lose the bounds that stop them, and lower the cost."""
    rng, ray = np.random.default_rng(seed), np.zeros(p.q.size)
    moving = rng.choice(np.flatnonzero(p.P.diagonal() == 0), 4, replace=False)
    ray[moving] = rng.choice([-1, 1], 4)
    return p.replace(
        q=p.q - ray * (p.q @ ray + 1) / 4,
        l=np.where(p.A @ ray < 0, -np.inf, p.l),
        u=np.where(p.A @ ray > 0, np.inf, p.u),
        lb=np.where(ray < 0, -np.inf, p.lb),
        ub=np.where(ray > 0, np.inf, p.ub),
    )


def disguised(p, seed, form):
    """Whole shifts and powers of two keep a degenerate problem exact. Decimal units round it."""
    rng = np.random.default_rng(seed)
    if form == "origin":
        return shifted(p, rng.integers(-1000, 1000, p.q.size))
    base, most = {"plain": (1.0, 0), "units": (2.0, 7), "decimal": (10.0, 1)}[form]
    rows, columns = (base ** rng.integers(-most, most + 1, v.size) for v in (p.l, p.q))
    return rescaled(p, rows=rows, columns=columns)


def assert_agrees(p, tolerance=(), **settings):
    tolerance = dict(tolerance)
    result, unreduced = (p.solve(presolve=on, **tolerance, **settings) for on in (True, False))
    assert_optimal(p, result, **tolerance)
    assert unreduced.status == "solved", unreduced
    error = 1e-4 if tolerance else 1e-7
    for objective in (p.objective, unreduced.objective):
        assert result.objective == pytest.approx(objective, rel=1e-10, abs=error)
    if not tolerance:  # Px is the same at every optimum.
        assert_allclose(p.P @ result.x, p.P @ p.x, rtol=1e-7, atol=1e-6)


each_kind = pytest.mark.parametrize("curved", [False, True], ids=["lp", "qp"])
each_form = pytest.mark.parametrize("form", ["plain", "origin", "units", "decimal"])
each_tolerance = pytest.mark.parametrize("tolerance", TOLERANCES.values(), ids=TOLERANCES)
each_seed = pytest.mark.parametrize("seed", range(15))


@each_seed
@each_tolerance
@each_form
@each_kind
def test_optimum(curved, form, tolerance, seed):
    assert_agrees(disguised(reducible(seed, curved), seed, form), tolerance)


@each_seed
@each_tolerance
@each_form
@each_kind
def test_infeasible(curved, form, tolerance, seed):
    p = disguised(with_conflict(reducible(seed, curved), seed), seed, form)
    for presolve in (True, False):
        assert_infeasible(p, p.solve(presolve=presolve, **tolerance))


@each_seed
@each_tolerance
@each_form
@each_kind
def test_unbounded(curved, form, tolerance, seed):
    p = disguised(with_ray(reducible(seed, curved), seed), seed, form)
    for presolve in (True, False):
        assert_unbounded(p, p.solve(presolve=presolve, **tolerance))


@pytest.mark.parametrize("seed", range(20, 26))
def test_each_method(lp_method, seed):
    p = reducible(seed, curved=seed % 2 and lp_method != "dual_admm")
    for tolerance in TOLERANCES.values():
        assert_agrees(p, tolerance, method=lp_method)
    infeasible, unbounded = with_conflict(p, seed), with_ray(p, seed)
    assert_infeasible(infeasible, infeasible.solve(method=lp_method))
    assert_unbounded(unbounded, unbounded.solve(method=lp_method))


@pytest.fixture
def p():
    """Presolve removes much of it but not all, and x is unique."""
    rng, n = np.random.default_rng(0), 150
    p = plant(rng, sp.diags_array(rng.uniform(1, 2, n), format="csc"), reducible(0, 0, n, 110).A)
    fixed = rng.random(n) < 0.1
    return replace(p, lb=np.where(fixed, p.x, p.lb), ub=np.where(fixed, p.x, p.ub))


@pytest.mark.parametrize("method", ["auto", "interior", "alm", "admm"])
def test_a_callback_sees_points_of_the_callers_problem(p, method):
    steps = []
    result = p.solve(method=method, callback=steps.append, history=True)
    assert_allclose(result.x, p.x, atol=1e-8)
    assert steps and result.history == steps
    assert [step.iteration for step in steps] == list(range(1, result.iterations + 1))
    fixed = p.lb == p.ub
    assert_array_equal(steps[0].x[fixed], p.x[fixed])  # which shows that presolve ran
    for step in steps:
        assert (step.x.shape, step.y.shape, step.z.shape) == (p.q.shape, p.l.shape, p.q.shape)
        assert step.objective == pytest.approx(replace(p, x=step.x).objective, rel=1e-9)
        reported = step.primal_residual, step.dual_residual, step.gap
        assert reported == pytest.approx(residuals(p, step.x, step.y, step.z), rel=1e-6, abs=1e-9)


def test_watching_changes_nothing(p):
    assert_same_bits(p.solve(history=True, callback=lambda step: None), p.solve())


def test_a_callback_stops_the_solve(p):
    result = p.solve(callback=lambda step: step.iteration == 2)
    assert (result.status, result.iterations, result.x.shape) == ("stopped", 2, p.q.shape)


def test_a_callbacks_exception_comes_through(p):
    with pytest.raises(ZeroDivisionError):
        p.solve(callback=lambda step: 1 / 0)


@pytest.mark.parametrize("max_iter", [1, 2, 3])
@pytest.mark.parametrize("method", ["auto", "interior", "alm", "admm"])
def test_max_iter(p, method, max_iter):
    result = p.solve(method=method, max_iter=max_iter, polish=False)
    assert (result.status, result.iterations) == ("iteration_limit", max_iter)
    reported = result.primal_residual, result.dual_residual, result.gap
    assert reported == pytest.approx(residuals(p, result.x, result.y, result.z), rel=1e-6, abs=1e-9)
    assert result.objective == pytest.approx(replace(p, x=result.x).objective, rel=1e-9)


def test_time_limit(p):
    result = p.solve(time_limit=1e-9)
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert (result.x.shape, result.y.shape) == (p.q.shape, p.l.shape)


def test_a_presolved_answer_is_a_start_that_needs_no_step(p):
    first = p.solve()
    again = p.solve(x0=first.x, y0=first.y, z0=first.z)
    assert_optimal(p, again)
    assert again.iterations == 0


def test_a_start_is_used_as_without_presolve(p):
    assert_same_bits(p.solve(x0=p.x + 0.1), p.solve(x0=p.x + 0.1, presolve=False))


def test_explain_names_the_callers_rows():
    n = 120
    A = sp.eye_array(n, format="csc") + sp.eye_array(n, k=1)
    p = problem(sp.eye_array(n), np.ones(n), A, np.where(np.arange(n) == 77, 3, 0), lb=0, ub=1)
    result = p.solve()
    assert result.method == "presolve"
    listed, unreduced = (
        [line for line in r.explain().splitlines() if line.startswith("  ")]
        for r in (result, p.solve(presolve=False))
    )
    assert listed == unreduced and any("row 77" in line for line in listed)


def test_explain_and_pickle_a_result_that_presolve_alone_found():
    n = 120
    p = problem(None, -np.arange(1, n + 1), sp.eye_array(n, format="csc"), u=1, lb=0)
    result = p.solve()
    assert result.method == "presolve" and "row 119" in result.explain()
    assert_same_bits(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize("seed", range(4))
def test_updates_undo_what_presolve_relied_on(p, seed):
    """New vectors free the fixed columns, and make other rows redundant or forcing."""
    qp, rng = lg.QP(**p.data), np.random.default_rng(seed)
    assert_allclose(qp.solve().x, p.x, atol=1e-8)
    for A in (p.A, p.A, reducible(seed, False, 150, 110).A):
        new = plant(rng, p.P, A)
        conflicting = new.replace(lb=new.x + 9, ub=new.x + 9)
        for version in (conflicting, new):
            qp.update(**{k: v for k, v in version.data.items() if v is not getattr(p, k)})
            result = qp.solve()
            (assert_optimal if version is new else assert_infeasible)(version, result)
        assert_allclose(result.x, new.x, atol=1e-8)


@pytest.mark.parametrize("presolve", [True, False])
def test_a_pickle_keeps_the_setting_and_the_answer(p, presolve):
    qp = lg.QP(**p.data, presolve=presolve)
    assert_same_bits(pickle.loads(pickle.dumps(qp)).solve(), p.solve(presolve=presolve))
    qp.solve()
    resumed = pickle.loads(pickle.dumps(qp)).solve()
    assert_optimal(p, resumed)
    assert resumed.iterations == 0


def test_the_callers_data_are_untouched(p):
    before = pickle.dumps(p)
    assert p.solve().success
    assert pickle.dumps(p) == before


@pytest.mark.parametrize("P", [[[1, 2], [2, 1]], [[-1, 0], [0, 1]]])
def test_fixing_the_columns_does_not_excuse_a_nonconvex_p(P):
    p = problem(sp.block_diag([np.array(P)] * 50), np.ones(100), sp.eye_array(100), 1, 1, lb=0)
    with pytest.raises(lg.NonConvexError):
        p.solve()


def test_the_setting_is_a_flag(p):
    with pytest.raises(TypeError, match="presolve"):
        p.solve(presolve="off")
    with pytest.raises(ValueError, match="method"):
        p.solve(method="presolve")
