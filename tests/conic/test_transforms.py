"""Problems shaped for each restatement in cpp/conic/transform, which must map x and y back."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import lagrangian as lg
from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero
from support.conic import KINDS, complementary_pair, planted, planted_on, stated
from support.conic_checks import assert_infeasible, assert_solves, assert_unbounded, centre
from support.work import work_below

each_presolve = pytest.mark.parametrize("presolve", [True, False], ids=["presolve", "as_given"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def with_rows(p, A, b, cones):
    A = sp.csc_array(sp.vstack([sp.csc_array(A), p.A]))
    return replace(p, A=A, b=np.r_[b, p.b], cones=[*cones, *p.cones])


def with_copies(p, rng, links):
    """Each slack reaches its cone through a chain of scaled copies, as modelling tools write."""
    m = p.b.size
    extra, ratio = links * m, rng.choice([-2, -1, 0.5, 1], (links, m))
    # The first copy is the slack over its ratio, and each other is the one before over its own.
    ties = sp.diags(ratio.ravel()) - sp.eye(extra, k=-m)
    last = -sp.diags(ratio.prod(axis=0)) @ sp.eye(m, extra, k=extra - m)
    first = sp.vstack([p.A, sp.csc_array((extra - m, p.q.size))])
    order = rng.permutation(extra)
    A = sp.csr_array(sp.bmat([[first, ties], [None, last]]))[np.r_[order, extra : extra + m]]
    b = np.r_[np.r_[p.b, np.zeros(extra - m)][order], np.zeros(m)]
    free, P = np.full(extra, np.inf), sp.block_diag([p.P, sp.csc_array((extra, extra))])
    x = np.r_[p.x, ((p.b - p.A @ p.x) / ratio.cumprod(axis=0)).ravel()]
    q, cones = np.r_[p.q, np.zeros(extra)], [Zero(extra), *p.cones]
    longer = stated(P, q, A, b, cones, np.r_[p.lb, -free], np.r_[p.ub, free], x)
    return replace(longer, unit=np.r_[p.unit, abs(1 / ratio.cumprod(axis=0)).ravel()])


@each_presolve
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("links", [1, 5])
def test_chains_of_equations(kind, links, presolve, rng):
    p = with_copies(planted(0, kind, quadratic=links == 1), rng, links)
    assert_solves(p, p.solve(presolve=presolve))


def with_dependent_rows(p, rng, offset):
    """Short equations, combinations of them, and an empty one. The last is off by `offset`."""
    n = p.q.size
    E = np.eye(4, n) - np.eye(4, n, 1) * rng.uniform(0.5, 2, (4, 1))
    E = np.vstack([E, E[0], np.zeros(n), E[1] / 3, E[2] - 0.7 * E[3]])
    return with_rows(p, E, E @ p.x + offset * np.eye(8)[-1], [Zero(8)])


@each_presolve
@pytest.mark.parametrize("quadratic", [True, False])
def test_dependent_and_empty_equations(quadratic, presolve, method, rng):
    p = with_dependent_rows(planted(0, "second_order", quadratic), rng, 0)
    assert_solves(p, p.solve(method=method, presolve=presolve))


@each_presolve
def test_dependent_equations_that_conflict(presolve, method, rng):
    p = with_dependent_rows(planted(0, "second_order", False), rng, 0.5)
    assert_infeasible(p, p.solve(method=method, presolve=presolve))


@pytest.mark.parametrize(
    "cone", [Zero(1), NonNegative(1), SecondOrder(1), Semidefinite(1)], ids=repr
)
def test_an_empty_row_that_cannot_hold(cone, method):
    p = planted(0, "power")
    p = with_rows(p, np.zeros((1, p.q.size)), [-1], [cone])
    assert_infeasible(p, p.solve(method=method))


@each_presolve
def test_equations_that_fix_every_variable(presolve):
    p = planted(0, "exponential", quadratic=False)
    p = with_rows(p, np.eye(p.q.size), p.x, [Zero(p.q.size)])
    assert_solves(p, p.solve(presolve=presolve))


@pytest.mark.parametrize("length", [4, 5, 60])
def test_long_rows_in_curved_cones(length, method, rng):
    cones = [SecondOrder(3), Exponential(), Power(0.4), SecondOrder(7), Semidefinite(3)] * 2
    A = rng.normal(size=(44, 60)) * rng.permuted(np.tile(np.arange(60) < length, (44, 1)), axis=1)
    p = planted_on(rng, A, cones, np.eye(60))
    assert_solves(p, p.solve(method=method))


@pytest.mark.parametrize("size", [5, 40, 10_000])
def test_a_large_second_order_cone(size, method, rng):
    """The point of a ball that is furthest along a direction."""
    c, middle = rng.normal(size=(2, size - 1))
    radius = np.sqrt(size)
    x, A = middle + radius * c / np.linalg.norm(c), sp.eye(size, size - 1, k=-1)
    p = stated(None, -c, A, np.r_[radius, middle], [SecondOrder(size)], x=x)
    with work_below(10):
        result = p.solve(method=method)
    assert_solves(p, result)


def matrix_variable(rng, side, others=(), quadratic=False):
    """A whole matrix of rank 1 under 2 × side equations, which `others`' variables enter too."""
    cone, extra = Semidefinite(side), sum(other.size for other in others)
    n, Q = cone.size + extra, np.linalg.qr(rng.normal(size=(side, side)))[0]
    cones = [Zero(2 * side + extra), *others]
    pairs = [complementary_pair(rng, other) for other in cones]
    pairs.append((cone.pack(side * Q[:, :1] @ Q[:, :1].T), cone.pack(Q[:, 1:] @ Q[:, 1:].T)))
    rows = rng.normal(size=(cones[0].size, n)) / side
    P = sp.diags(1.0 * (np.arange(n) < extra + 3)) if quadratic else None
    return planted_on(rng, sp.vstack([sp.csc_array(rows), -sp.eye(n)]), [*cones, cone], P, pairs)


@each_presolve
@pytest.mark.parametrize("quadratic", [False, True], ids=["linear", "quadratic"])
@pytest.mark.parametrize(
    "others",
    [[], [Exponential()] * 3, [Power(0.2), Power(0.7)], [NonNegative(3), SecondOrder(6)]],
    ids=["alone", "exponential", "power", "symmetric"],
)
def test_a_matrix_variable(others, quadratic, presolve, rng):
    p = matrix_variable(rng, 14, others, quadratic)
    assert_solves(p, p.solve(method="interior", presolve=presolve))


def test_a_large_matrix_variable_is_solved_through_its_dual(rng):
    """As it is stated, each factorisation would take 4e10 flops."""
    p = matrix_variable(rng, 100)
    with work_below(10):
        result = p.solve(method="interior", threads=1)
    assert_solves(p, result)


@each_presolve
def test_certificates_of_a_matrix_variable(presolve, rng):
    cone = Semidefinite(14)
    identity, rows = centre(cone), rng.normal(size=(5, cone.size))
    rows -= np.outer(rows @ identity, identity) / 14
    A, b = np.vstack([rows, -np.eye(cone.size)]), np.r_[np.ones(5), np.zeros(cone.size)]
    unbounded = stated(None, -identity, A, b, [Zero(5), cone])
    assert_unbounded(unbounded, unbounded.solve(method="interior", presolve=presolve))
    infeasible = with_rows(unbounded, identity[None], [-1], [Zero(1)])
    assert_infeasible(infeasible, infeasible.solve(method="interior", presolve=presolve))


@pytest.mark.parametrize("every", [3, 1])
def test_fixed_variables(every, method):
    p = planted(0)
    fixed = np.arange(p.q.size) % every == 0
    p = replace(p, lb=np.where(fixed, p.x, p.lb), ub=np.where(fixed, p.x, p.ub))
    assert_solves(p, p.solve(method=method))


@pytest.mark.parametrize("infinity", [np.inf, 1e20])
def test_an_infinite_b_leaves_its_row_free(infinity, method, rng):
    p = planted(0, "power")
    A = 1e3 * rng.normal(size=(3, p.q.size))
    p = with_rows(p, A, [infinity, A[1] @ p.x + 1e3, infinity], [NonNegative(3)])
    result = p.solve(method=method)
    assert_solves(p, result)
    assert result.y[0] == result.y[2] == 0 and min(result.s[0], result.s[2]) >= 1e19


def test_cones_of_no_row_or_one(method, rng):
    cones = [Zero(0), SecondOrder(1), NonNegative(0), Exponential(), Semidefinite(1), Zero(1)] * 3
    half_lines = (SecondOrder(1), Semidefinite(1))
    pairs = [complementary_pair(rng, NonNegative(1) if c in half_lines else c) for c in cones]
    p = planted_on(rng, rng.normal(size=(18, 20)), cones, np.eye(20), pairs)
    assert_solves(p, p.solve(method=method))


@pytest.mark.parametrize("method", ["auto", "interior", "admm"])
def test_linear_cones_go_to_the_qp_solver(method, rng):
    cones = [NonNegative(4), Zero(2), SecondOrder(1), Semidefinite(1), Zero(0)]
    pairs = [complementary_pair(rng, c) for c in (NonNegative(4), Zero(2), NonNegative(2))]
    p = planted_on(rng, rng.normal(size=(8, 10)), cones, np.eye(10), pairs)
    l = np.where(np.isin(np.arange(8), [4, 5]), p.b, -np.inf)
    result, qp = p.solve(method=method), lg.solve_qp(p.P, p.q, p.A, l, p.b, method=method)
    assert_solves(p, result)
    assert (result.method, result.iterations) == (qp.method, qp.iterations)
    assert np.array_equal(result.x, qp.x) and np.array_equal(result.y, qp.y)
    assert_allclose(result.s, p.b - p.A @ result.x, rtol=0, atol=1e-12)


def test_no_cones_at_all():
    result = lg.solve_conic(np.eye(2), [-1, -3], None, None, [], ub=2)
    assert result.success and result.y.shape == result.s.shape == (0,)
    assert_allclose([result.x, result.z], [[1, 2], [0, 1]], atol=1e-7)
