"""At default settings `solved` means the right x, whatever the origin, units and weights."""

import json

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import lagrangian as lg
from lagrangian.__main__ import main
from lagrangian.cvxpy import Lagrangian
from support.checks import assert_optimal
from support.problems import (
    FIELDS,
    dense,
    planted_optimum,
    problem,
    rescaled,
    shifted,
    side_by_side,
)

ACCURACY = 1e-8  # of x, whose entries are about 1
LOST = 1e-12  # to rounding, as a share of the distance from the origin
CHANGES = [
    *(("origin", size) for size in (1e3, 1e6, 1e9)),
    *(("units", size) for size in (1e3, 1e6)),
    *(("cost", size) for size in (1e-12, 1e-6, 1e12)),
    *(("weight", size) for size in (1e6, 1e12)),
]
each_change = pytest.mark.parametrize(("change", "size"), CHANGES)


def restated(seed, change, size, sparse=False):
    """A problem after a change, and how far each entry of x may be from the planted one."""
    rng, p = np.random.default_rng(seed), planted_optimum(seed, 20, 12, sparse=sparse)
    if change == "origin":
        return shifted(p, size * rng.uniform(0.5, 1, 20)), ACCURACY + LOST * size
    if change == "units":
        rows, columns = (size ** rng.uniform(-1, 1, count) for count in (12, 20))
        return rescaled(p, rows=rows, columns=columns), ACCURACY / columns
    if change == "cost":
        return rescaled(p, cost=size), ACCURACY
    return side_by_side(p, rescaled(planted_optimum(seed + 100), cost=size)), ACCURACY


def assert_near(x, expected, accuracy):
    assert np.max(abs(x - expected) / accuracy) <= 1


@each_change
def test_every_method_finds_x(change, size, method, sparse):
    for seed in range(2):
        p, accuracy = restated(seed, change, size, sparse)
        result = p.solve(method=method)
        assert_optimal(p, result)
        assert_near(result.x, p.x, accuracy)


@each_change
def test_without_the_polish(change, size):
    p, accuracy = restated(2, change, size)
    result = p.solve(method="interior", polish=False)
    assert_optimal(p, result)
    assert_near(result.x, p.x, accuracy)


@each_change
def test_a_start_that_is_nearly_right_is_not_taken_for_the_answer(change, size, method):
    p, accuracy = restated(3, change, size)
    result = p.solve(method=method, x0=p.x + 100 * accuracy, y0=p.y, z0=p.z)
    assert_optimal(p, result)
    assert_near(result.x, p.x, accuracy)


@each_change
def test_updates_to_the_change_and_back(change, size, method):
    plain, changed = restated(4, change, 1.0), restated(4, change, size)
    qp = lg.QP(**plain[0].data, method=method)
    for p, accuracy in (plain, changed, plain):
        qp.update(**p.data)
        result = qp.solve()
        assert_optimal(p, result)
        assert_near(result.x, p.x, accuracy)


@pytest.mark.parametrize("seed", [1, 13, 14, 29])
def test_admm_is_not_held_up_by_the_multipliers_of_a_far_larger_cost(seed):
    (large, _), (plain, accuracy) = restated(seed, "cost", 1e12), restated(seed, "cost", 1.0)
    qp = lg.QP(**large.data, method="admm")
    qp.solve()
    qp.update(**plain.data)
    result = qp.solve(max_iter=1000)
    assert_optimal(plain, result)
    assert_near(result.x, plain.x, accuracy)


def test_updates_of_the_vectors_alone(method, sparse):
    base = planted_optimum(5, 20, 12, sparse=sparse)
    qp = lg.QP(**base.data, method=method)
    for unit, shift in [(1, 0), (1, 1e6), (1, 1e6 + 0.01), (1e-9, 0), (1e9, 0), (1, -1e8)]:
        p = shifted(rescaled(base, cost=unit**2, rows=unit, columns=1 / unit), shift)
        qp.update(**{name: getattr(p, name) for name in ("q", "l", "u", "lb", "ub")})
        result = qp.solve()
        assert result.success
        assert_near(result.x, p.x, ACCURACY * unit + LOST * abs(shift))


def test_a_batch_whose_members_differ_in_scale(method):
    members = [restated(6, change, size) for change, size in CHANGES if change != "weight"]
    data = {name: np.array([dense(getattr(p, name)) for p, _ in members]) for name in FIELDS}
    batch = lg.solve_qp_batch(**data, method=method)
    for k, (p, accuracy) in enumerate(members):
        assert_optimal(p, batch[k])
        assert_near(batch.x[k], p.x, accuracy)


def test_a_batch_whose_members_share_their_matrices(method):
    base, shifts = planted_optimum(7, 20, 12), [0, 1e8, -1e3, 1e5]
    members = [shifted(base, shift) for shift in shifts]
    vectors = {name: [getattr(p, name) for p in members] for name in ("q", "l", "u", "lb", "ub")}
    batch = lg.solve_qp_batch(base.P, A=base.A, **vectors, method=method)
    assert batch.success.all()
    for x, p, shift in zip(batch.x, members, shifts, strict=True):
        assert_near(x, p.x, ACCURACY + LOST * abs(shift))


@each_change
def test_through_cvxpy(change, size):
    p, accuracy = restated(8, change, size)
    x, rows = cp.Variable(p.q.size), np.vstack([dense(p.A), np.eye(p.q.size)])
    lower, upper = np.r_[p.l, p.lb], np.r_[p.u, p.ub]
    below, above = np.isfinite(lower), np.isfinite(upper)
    cost = cp.quad_form(x, dense(p.P), assume_PSD=True) / 2 + p.q @ x
    limits = [rows[below] @ x >= lower[below], rows[above] @ x <= upper[above]]
    model = cp.Problem(cp.Minimize(cost), limits)
    model.solve(solver=Lagrangian())
    assert model.status == "optimal"
    assert_near(x.value, p.x, accuracy)


@each_change
def test_through_the_command_line(change, size, tmp_path):
    p, accuracy = restated(9, change, size, sparse=True)
    model, solution = tmp_path / "model.qps", tmp_path / "x.json"
    lg.write_mps(model, lg.Problem(**p.data))
    assert main(["solve", str(model), "--method", "interior", "-o", str(solution)]) == 0
    assert_near(np.array([*json.loads(solution.read_text())["x"].values()]), p.x, accuracy)


@pytest.mark.parametrize("price", [1e4, 1e8, 1e12])
def test_a_heavy_price_does_not_hide_the_costs_that_share_its_row(price, lp_method):
    # One unit must go to the dear supplier. The rest goes to the cheapest of the others, in turn.
    costs = np.r_[price, 1 + 1e-3 * np.random.default_rng(0).permutation(8)]
    result = lg.solve_lp(costs, np.ones((1, 9)), 4.5, 4.5, lb=np.eye(9)[0], ub=1, method=lp_method)
    assert result.success
    assert_near(result.x, np.r_[1, np.clip(3.5 - costs[1:].argsort().argsort(), 0, 1)], ACCURACY)


@pytest.mark.parametrize("quiet", [1e-6, 1e-12])
def test_the_least_variance_of_assets_whose_risks_differ_widely(quiet, method):
    variances = 1e-4 * np.random.default_rng(0).uniform(1, 4, 60)
    variances[:4] *= quiet
    P, budget = sp.diags_array(variances), np.ones((1, 60))
    result = lg.solve_qp(P, np.zeros(60), budget, 1, 1, lb=0, method=method)
    assert result.success
    assert_near(result.x, 1 / variances / np.sum(1 / variances), ACCURACY)


@pytest.mark.parametrize("given", [{"eps_abs": 1e-8}, {"eps_rel": 1e-8}])
def test_either_tolerance_switches_refinement_off(given):
    p, accuracy = restated(0, "origin", 1e6, sparse=True)
    settings = {"method": "interior", "polish": False}
    loose, exact = p.solve(**settings, **given), p.solve(**settings, eps_abs=None, eps_rel=None)
    assert_optimal(p, loose, **given)
    assert_near(exact.x, p.x, accuracy)
    assert_allclose(loose.x, p.solve(**settings, eps_abs=1e-8, eps_rel=1e-8).x, rtol=0)
    assert abs(loose.x - p.x).max() > accuracy


def test_assert_optimal_gives_cancelling_terms_only_their_share():
    p = problem(None, [0, 0], [[1, -1]], 0, 0)
    result = p.solve()
    result.x = np.array([1e6, 1e6 + 1e-6])
    assert_optimal(p, result)
    result.x = np.array([1e6, 1e6 + 3e-6])
    with pytest.raises(AssertionError, match="row"):
        assert_optimal(p, result)
