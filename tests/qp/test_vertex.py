"""`vertex=True`: the answer is optimal and basic, with exact bounds and exact zeros."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse.linalg import aslinearoperator

import lagrangian as lg
from support.checks import assert_infeasible, assert_optimal, assert_same_bits, assert_unbounded
from support.problems import (
    Problem,
    dense,
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
    problem,
    rescaled,
    shifted,
)


def assert_vertex(p, result, **tolerance):
    """The rows that are active determine the variables that are not exactly on a bound."""
    assert_optimal(p, result, **tolerance)
    A, x = dense(p.A), result.x
    assert (p.lb <= x).all() and (x <= p.ub).all()
    basic = (x != p.lb) & (x != p.ub)
    rounding = 1e-11 * (abs(A) @ abs(x) + 1e-3 * abs(A).max(axis=1, initial=0))
    active = np.minimum(abs(A @ x - p.l), abs(A @ x - p.u)) <= rounding
    assert not result.z[basic].any() and not result.y[~active].any()
    B = A[active][:, basic]
    for axis in (0, 1):
        B = B / np.maximum(np.linalg.norm(B, axis=axis, keepdims=True), 1e-300)
    assert (np.linalg.matrix_rank(B) if B.size else 0) == basic.sum()


def with_a_face(seed, n, m, sparse, priced=0.3):
    """A bounded LP in whole numbers. Few of the many active constraints have a multiplier."""
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < (4 / n if sparse else 1)) * 1.0
    x = rng.integers(0, 4, n).astype(float)
    l, u = A @ x - rng.choice([0, 2, np.inf], m), A @ x + rng.choice([0, 2, np.inf], m)
    y = ((u == A @ x) * 1.0 - (l == A @ x)) * (rng.random(m) < priced)
    z = ((x == 3) * 1.0 - (x == 0)) * (rng.random(n) < priced)
    p = problem(None, -(A.T @ y + z), sp.csc_array(A) if sparse else A, l, u, 0, 3)
    return Problem(**p.data, x=x, y=y, z=z)


def assignment(costs):
    """One of its rows depends on the others."""
    k = len(costs)
    eye, ones = sp.eye_array(k), np.ones((1, k))
    A = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)], format="csc")
    return problem(None, costs.ravel(), A, 1, 1, lb=0)


def flow(seed, nodes, arcs):
    rng = np.random.default_rng(seed)
    tails = rng.integers(nodes, size=arcs)
    heads = (tails + rng.integers(1, nodes, arcs)) % nodes
    where = np.r_[tails, heads], np.tile(np.arange(arcs), 2)
    A = sp.csc_array((np.repeat([1.0, -1.0], arcs), where), shape=(nodes, arcs))
    supply = A @ rng.integers(0, 4, arcs)
    return problem(None, rng.integers(1, 4, arcs), A, supply, supply, 0, 5)


SHAPES = [(3, 2), (12, 8), (10, 30), (40, 15), (70, 60), (150, 90)]


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.parametrize("priced", [0, 0.3, 1], ids=["no_cost", "face", "degenerate"])
def test_degenerate_programs(priced, sparse, seed):
    p = with_a_face(seed, *SHAPES[seed % 6], sparse, priced)
    result = p.solve(vertex=True)
    assert_vertex(p, result)
    assert result.objective == pytest.approx(p.objective, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("form", ["origin", "units"])
def test_shifted_and_rescaled_data(form, sparse, seed):
    p, rng = with_a_face(seed, *SHAPES[seed % 6], sparse), np.random.default_rng(seed)
    rows, columns = (10 ** rng.uniform(-3, 3, v.size) for v in (p.l, p.q))
    if form == "origin":
        p = shifted(p, rng.integers(-(10**5), 10**5, p.q.size))
    else:
        p = rescaled(p, cost=7.0, rows=rows, columns=columns)
    result = p.solve(vertex=True)
    assert_vertex(p, result)
    assert result.objective == pytest.approx(p.objective, rel=1e-11, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tolerance", [{}, {"eps_abs": 1e-3, "eps_rel": 1e-3}], ids=str)
def test_each_method(lp_method, tolerance, sparse, seed):
    p = with_a_face(seed, 70, 40, sparse)
    assert_vertex(p, p.solve(vertex=True, method=lp_method, **tolerance), **tolerance)


@pytest.mark.parametrize(
    "settings", [{"presolve": False}, {"polish": False}, {"linear_solver": "iterative"}], ids=str
)
def test_other_settings(settings):
    p = with_a_face(0, 150, 90, True)
    assert_vertex(p, p.solve(vertex=True, **settings))


def test_a_corner_and_not_the_middle_of_a_face():
    result = lg.solve_lp([1, 1, 1], [[1, 1, 1]], 1, lb=0, vertex=True)
    assert sorted(result.x) == [0, 0, 1]
    assert_array_equal(result.y, [-1])


def test_a_start_in_the_middle_of_a_face_is_not_kept():
    start = {"x0": [0.5, 0.5], "y0": [-1], "z0": [0, 0]}
    assert sorted(lg.solve_lp([1, 1], [[1, 1]], 1, lb=0, vertex=True, **start).x) == [0, 1]


def test_bounds_alone():
    p = problem(None, [1, 0, -1, 0], lb=[0.1, -0.3, 0, -np.inf], ub=[1, 0.7, 0.9, 5])
    assert_vertex(p, p.solve(vertex=True))


def test_a_problem_that_presolve_solves():
    p = problem(None, np.zeros(120), sp.eye_array(120, format="csc"), -1, 2, -3, 1)
    result = p.solve(vertex=True)
    assert_vertex(p, result)
    assert set(result.x) <= {-1, 1}


@pytest.mark.parametrize("k", [2, 5, 12, 30])
@pytest.mark.parametrize("distinct_costs", [1, 3, 100])
def test_an_assignment_is_a_permutation(k, distinct_costs):
    costs = np.random.default_rng(k).integers(distinct_costs, size=(k, k)) + 1.0
    p = assignment(costs)
    result = p.solve(vertex=True)
    assert_vertex(p, result)
    assert set(result.x) == {0, 1}
    assert result.objective == costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("nodes", "arcs"), [(8, 20), (60, 300), (300, 1500)])
def test_a_flow_is_whole(nodes, arcs, seed):
    p = flow(seed, nodes, arcs)
    result = p.solve(vertex=True)
    assert_vertex(p, result)
    assert_allclose(result.x, result.x.round(), rtol=1e-13, atol=0)  # so a zero is exact
    assert result.objective == pytest.approx(linprog(p.q, A_eq=p.A, b_eq=p.l, bounds=(0, 5)).fun)


@pytest.mark.parametrize("seed", range(5))
def test_free_variables(seed, sparse):
    """The bounds are written as rows."""
    p = with_a_face(seed, 40, 25, sparse)
    A = sp.vstack([sp.csc_array(p.A), sp.eye_array(40)], format="csc")
    free = problem(None, p.q, A if sparse else dense(A), np.r_[p.l, p.lb], np.r_[p.u, p.ub])
    result = free.solve(vertex=True)
    assert_vertex(free, result)
    assert result.objective == pytest.approx(p.objective, abs=1e-9)


def test_a_feasible_set_with_a_line_has_a_basic_solution_with_a_zero():
    p = problem(None, [1, 1, 0], [[1, 1, 0]], 2)
    result = p.solve(vertex=True)
    assert_optimal(p, result)
    assert sorted(result.x) == [0, 0, 2]


@pytest.mark.parametrize("seed", range(5))
def test_dependent_rows(seed, sparse):
    p = with_a_face(seed, 40, 12, sparse)
    mix = np.random.default_rng(seed).integers(-1, 2, (10, 12))
    A = np.vstack([dense(p.A), dense(p.A), mix @ p.A])
    q = np.random.default_rng(seed).integers(0, 2, 40)
    p = problem(None, q, sp.csc_array(A) if sparse else A, A @ p.x, A @ p.x, 0, 3)
    assert_vertex(p, p.solve(vertex=True))


@pytest.mark.parametrize("seed", range(6))
def test_planted_programs_in_real_numbers(seed, sparse):
    p = planted_optimum(seed, *SHAPES[seed], sparse=sparse, rank=0)
    boxed = p.replace(lb=np.maximum(p.lb, -10), ub=np.minimum(p.ub, 10))
    result = boxed.solve(vertex=True)
    assert_vertex(boxed, result)
    assert result.objective == pytest.approx(p.objective, abs=1e-9)


def test_certificates_are_unchanged(sparse):
    p = planted_infeasible(0, sparse=sparse, rank=0)
    assert_infeasible(p, p.solve(vertex=True))
    p = planted_unbounded(0, sparse=sparse, rank=0)
    assert_unbounded(p, p.solve(vertex=True))


def test_an_operator_is_multiplied_out():
    p = flow(0, 60, 400)
    assert_vertex(p, p.replace(A=aslinearoperator(p.A)).solve(vertex=True))


def test_a_reusable_problem():
    p, rng = flow(0, 30, 120), np.random.default_rng(0)
    qp = lg.QP(**p.data, vertex=True)
    for _ in range(3):
        assert_vertex(p, qp.solve())
        assert_vertex(p, qp.solve())
        p = p.replace(q=rng.integers(1, 3, 120).astype(float))
        qp.update(q=p.q)
    assert_vertex(p, pickle.loads(pickle.dumps(qp)).solve())


def test_asked_of_one_solve_only():
    p = assignment(np.ones((4, 4)))
    qp = lg.QP(**p.data)
    assert qp.solve().success
    assert_vertex(p, qp.solve(vertex=True))


def test_a_batch():
    p, costs = flow(0, 20, 90), np.random.default_rng(0).integers(1, 3, (6, 90)).astype(float)
    alone, shared = (
        lg.solve_qp_batch(**p.data | {"q": costs}, vertex=True, threads=k) for k in (1, 2)
    )
    for q, result, other in zip(costs, alone, shared, strict=True):
        assert_vertex(p.replace(q=q), result)
        assert_same_bits(result, other)


@pytest.mark.parametrize("max_iter", range(1, 12))
def test_under_an_iteration_limit_only_a_vertex_is_solved(max_iter):
    p = with_a_face(0, 70, 40, True)
    result = p.solve(vertex=True, max_iter=max_iter)
    assert result.iterations <= max_iter
    if result.status != "iteration_limit":
        assert_vertex(p, result)


@pytest.mark.parametrize(
    "P",
    [
        np.eye(2),
        sp.eye_array(2),
        aslinearoperator(np.eye(2)),
        lg.DiagonalPlusLowRank([0, 0], [1, 1]),
    ],
    ids=["dense", "sparse", "operator", "low_rank"],
)
def test_a_quadratic_objective_is_refused(P):
    with pytest.raises(ValueError, match=r"vertex.*P is not zero"):
        lg.solve_qp(P, [1, 1], lb=0, vertex=True)


def test_a_quadratic_objective_is_refused_after_an_update_and_in_a_batch():
    qp = lg.QP(None, [1, 1], lb=0, vertex=True)
    with pytest.raises(ValueError, match=r"vertex.*P is not zero"):
        qp.update(P=np.eye(2))
        qp.solve()
    with pytest.raises(ValueError, match=r"vertex.*P is not zero"):
        lg.solve_qp_batch(np.eye(2), np.ones((3, 2)), lb=0, vertex=True)


@pytest.mark.parametrize(
    "P", [np.zeros((2, 2)), sp.csc_array(([0.0], ([0], [0])), (2, 2))], ids=["dense", "stored"]
)
def test_a_p_of_zeros_is_linear(P):
    assert sorted(lg.solve_qp(P, [1, 1], [[1, 1]], 1, lb=0, vertex=True).x) == [0, 1]
