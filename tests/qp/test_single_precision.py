"""Dense problems large enough to be factored in single precision get the x of double precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagrangian as lg
from support.checks import assert_infeasible, assert_optimal, assert_same_bits, assert_unbounded
from support.problems import (
    plant,
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
    rescaled,
    shifted,
)

VECTORS = ("q", "l", "u", "lb", "ub")
# The error allowed in x, as a fraction of its largest entry, for each unit of condition number.
ROUNDING = 1e-14
# The random problems' condition numbers are below this.
BENIGN = 1e3

# Single precision starts at n = 120 in the interior method, which `auto` prefers above n = 250, and
# at n + m = 280 in the direct steps for equalities.
KINDS = {
    "interior": (120, 60, False, "interior"),
    "auto": (270, 110, False, "auto"),
    "equalities": (270, 110, True, "auto"),
}
each_kind = pytest.mark.parametrize(("n", "m", "equalities", "method"), KINDS.values(), ids=KINDS)
each_seed = pytest.mark.parametrize("seed", range(2))
each_rank = pytest.mark.parametrize("rank", [None, 20, 0], ids=["full", "singular", "linear"])


def assert_planted_x(p, result, condition=BENIGN, units=1.0):
    assert_optimal(p, result)
    allowed = ROUNDING * condition * abs(units * p.x).max()
    assert_allclose(units * result.x, units * p.x, rtol=0, atol=allowed)


def with_condition(rng, rows, cols, condition):
    """A matrix whose singular values fall evenly from 1 to 1 / condition, on a log scale."""
    U, _, V = np.linalg.svd(rng.standard_normal((rows, cols)), full_matrices=False)
    return (U * np.geomspace(1, 1 / condition, len(V))) @ V


def definite(rng, n, condition):
    root = with_condition(rng, n, n, np.sqrt(condition))
    return root.T @ root


def linear_program(seed, n):
    """Over n bounds are active and have multipliers, so x is unique."""
    p = planted_optimum(seed, n, 2 * n, rank=0)
    active = np.vstack([p.A[p.y != 0], np.eye(n)[p.z != 0]])
    assert np.linalg.matrix_rank(active) == n
    return p


@each_seed
@each_kind
@pytest.mark.parametrize("origin", [0, 1e3, 1e6, 1e9])
def test_any_origin(n, m, equalities, method, origin, seed):
    p = shifted(planted_optimum(seed, n, m, equalities=equalities), origin)
    assert_planted_x(p, p.solve(method=method))


@each_seed
@each_kind
@pytest.mark.parametrize("condition", [1e3, 1e5, 1e7, 1e10])
def test_ill_conditioned_hessian(n, m, equalities, method, condition, seed):
    rng = np.random.default_rng(seed)
    p = plant(rng, definite(rng, n, condition), rng.standard_normal((m, n)), equalities=equalities)
    assert_planted_x(p, p.solve(method=method), condition)


@pytest.mark.parametrize("condition", [1e8, 1e10, 1e11])
def test_ill_conditioned_hessian_under_few_equalities(condition):
    """Few rows leave most of the flat directions free."""
    rng = np.random.default_rng(0)
    p = plant(rng, definite(rng, 160, condition), rng.standard_normal((10, 160)), equalities=True)
    assert_planted_x(p, p.solve(), condition)


@each_seed
@each_kind
@pytest.mark.parametrize("condition", [1e2, 1e4, 1e6])
def test_ill_conditioned_rows(n, m, equalities, method, condition, seed):
    rng = np.random.default_rng(seed)
    P, A = definite(rng, n, 10), with_condition(rng, m, n, condition)
    p = plant(rng, P, A, equalities=equalities)
    assert_planted_x(p, p.solve(method=method), 10 * condition)


@each_kind
@pytest.mark.parametrize("mean", [1, 30, 1000])
def test_data_that_are_not_centred(n, m, equalities, method, mean):
    rng = np.random.default_rng(0)
    X, A = rng.normal(mean, size=(2 * n, n)), rng.normal(mean, size=(m, n))
    p = plant(rng, X.T @ X, A, equalities=equalities)
    assert_planted_x(p, p.solve(method=method), np.linalg.cond(p.P))


@each_kind
@pytest.mark.parametrize("cost", [1e-50, 1, 1e50])
def test_mixed_units_and_costs_beyond_the_range_of_single_precision(n, m, equalities, method, cost):
    rng = np.random.default_rng(0)
    rows, columns = 10 ** rng.uniform(-5, 5, m), 10 ** rng.uniform(-5, 5, n)
    p = planted_optimum(0, n, m, equalities=equalities)
    p = rescaled(p, cost=cost, rows=rows, columns=columns)
    assert_planted_x(p, p.solve(method=method), units=columns)


@each_kind
def test_a_diagonal_hessian_beside_dense_rows(n, m, equalities, method):
    rng = np.random.default_rng(0)
    P = np.diag(10 ** rng.uniform(-2, 2, n))
    p = plant(rng, P, rng.standard_normal((m, n)), equalities=equalities)
    assert_planted_x(p, p.solve(method=method), 1e4)


@each_seed
@pytest.mark.parametrize("n", [120, 270])
def test_active_bounds_are_met_exactly_and_have_their_multipliers(n, seed):
    p = planted_optimum(seed, n, n // 2)
    result = p.solve(method="interior")
    assert_planted_x(p, result)
    np.testing.assert_array_equal(result.x[p.z != 0], p.x[p.z != 0])
    assert_allclose(np.r_[result.y, result.z], np.r_[p.y, p.z], rtol=0, atol=1e-10)
    assert result.iterations <= 20


@each_seed
@pytest.mark.parametrize("n", [120, 200])
@pytest.mark.parametrize("origin", [0, 1e5])
def test_linear_programs(origin, n, seed):
    p = shifted(linear_program(seed, n), origin)
    assert_planted_x(p, lg.solve_lp(p.q, p.A, p.l, p.u, lb=p.lb, ub=p.ub))


@each_rank
@pytest.mark.parametrize("margin", [1, 1e-4])
def test_infeasible(rank, margin):
    p = planted_infeasible(0, 130, 150, rank=rank, margin=margin)
    assert_infeasible(p, p.solve(method="interior"))


@each_rank
def test_unbounded(rank):
    p = planted_unbounded(0, 130, 70, rank=rank)
    assert_unbounded(p, p.solve(method="interior"))


@each_kind
def test_a_series_of_updates(n, m, equalities, method):
    """It is long enough for the direct steps to move to double precision before P changes."""
    rng = np.random.default_rng(0)
    p = planted_optimum(0, n, m, equalities=equalities)
    qp = lg.QP(**p.data, method=method)
    for turn in range(10):
        condition, changed = BENIGN, VECTORS
        if turn >= 7:
            condition, changed = (1e7 if turn == 8 else BENIGN), ("P", *VECTORS)
            p = p.replace(P=definite(rng, n, condition))
        p = shifted(plant(rng, p.P, p.A, equalities=equalities), 1e4 * (turn % 3 == 1))
        qp.update(**{name: getattr(p, name) for name in changed})
        assert_planted_x(p, qp.solve(), condition)


@pytest.mark.parametrize("equalities", [False, True])
def test_same_bits_on_two_threads(equalities):
    p = planted_optimum(0, 700, 300, equalities=equalities)
    one, two = (p.solve(threads=threads) for threads in (1, 2))
    assert_planted_x(p, one)
    assert_same_bits(one, two)


@each_kind
@pytest.mark.parametrize("condition", [10, 1e7])
def test_a_batch_depends_on_neither_order_nor_threads(n, m, equalities, method, condition):
    rng = np.random.default_rng(0)
    P, A = definite(rng, n, condition), rng.standard_normal((m, n))
    members = [shifted(plant(rng, P, A, equalities=equalities), 1e3 * (k % 2)) for k in range(6)]

    def solve(order, threads):
        vectors = {name: np.stack([getattr(members[k], name) for k in order]) for name in VECTORS}
        batch = lg.solve_qp_batch(P, A=A, **vectors, method=method, threads=threads)
        for k, result in zip(order, batch, strict=True):
            assert_planted_x(members[k], result, max(condition, BENIGN))
        return dict(zip(order, batch, strict=True))

    first = solve(range(6), 1)
    for other in (solve(range(6), 2), solve([0, 5, 4, 3, 2, 1], 1), solve([0, 3, 1, 5, 2, 4], 2)):
        for k in range(6):
            assert_same_bits(other[k], first[k])
    # The first member sets the scaling for all, so with another there only the last bits may move.
    solve([5, 4, 3, 2, 1, 0], 1)
