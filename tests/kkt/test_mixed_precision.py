"""A factor in single precision, refined in double, answers as accurately as LAPACK's in double."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import lagrangian as lg

from .conditioning import EPSILON, System, conditioned, side_by_side
from .systems import assert_identical

pytestmark = pytest.mark.skipif(
    np.finfo(np.longdouble).eps >= EPSILON, reason="the exact answers need extended precision"
)

CONDITIONS = (1e1, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10, 1e12)
MANY = 40  # solves, which is several times what a factorisation in double costs

spectra = pytest.mark.parametrize("spread", [True, False], ids=["spread", "one_small"])


@pytest.fixture(params=[False, True], ids=["dense", "diagonal"])
def diagonal(request):
    return request.param


def by_kkt(s):
    return lg.KKT(s.H, s.A).solve(s.q, s.b)


def by_columns(s):
    """A block of this many columns is solved in double, and checked by a sketch."""
    x, y = lg.KKT(s.H, s.A).solve(np.outer(s.q, np.ones(MANY)), s.b)
    return x[:, -1], y[:, -1]


def by_solve_qp(s):
    result = lg.solve_qp(s.P, s.q, s.A, s.b, s.b)
    assert result.status == "solved"
    return result.x, result.y


routes = pytest.mark.parametrize("solve", [by_kkt, by_columns, by_solve_qp])
kkt_routes = pytest.mark.parametrize("solve", [by_kkt, by_columns])


@routes
@spectra
@pytest.mark.parametrize("condition", CONDITIONS)
def test_any_condition_of_H(condition, spread, diagonal, solve):
    s = conditioned(of_H=condition, diagonal=diagonal, spread=spread)
    s.assert_as_accurate_as_lapack(*solve(s))


@kkt_routes
@spectra
@pytest.mark.parametrize("condition", CONDITIONS)
def test_any_condition_of_A(condition, spread, diagonal, solve):
    s = conditioned(of_A=condition, diagonal=diagonal, spread=spread)
    s.assert_as_accurate_as_lapack(*solve(s))


@spectra
@pytest.mark.parametrize("condition", CONDITIONS)
def test_any_condition_of_A_in_a_qp(condition, spread, diagonal):
    """From 1e8 on, y is some 1e16, and its rounding alone can exceed the QP's tolerance."""
    s = conditioned(of_A=condition, diagonal=diagonal, spread=spread)
    result = lg.solve_qp(s.P, s.q, s.A, s.b, s.b, max_iter=None if condition < 1e8 else 5)
    if condition < 1e8 or result.success:
        assert result.status == "solved"
        s.assert_as_accurate_as_lapack(result.x, result.y)


@routes
@pytest.mark.parametrize("condition", [30, 1e2, 1e3, 1e5])
def test_H_and_A_both_ill_conditioned(condition, diagonal, solve):
    s = conditioned(condition, condition, diagonal=diagonal)
    s.assert_as_accurate_as_lapack(*solve(s))


def assert_accurate_in_units(s, solve, columns=1.0, rows=1.0, cost=1.0, sides=1.0):
    """The factors are powers of two, so the exact answer changes by its units alone."""
    columns, rows = columns * np.ones_like(s.q), rows * np.ones_like(s.b)
    H = cost * s.H * (columns**2 if s.H.ndim == 1 else np.outer(columns, columns))
    vectors = sides * cost * columns * s.q, sides * rows * s.b
    x, y = solve(System(H, np.outer(rows, columns) * s.A, *vectors))
    s.assert_as_accurate_as_lapack(x * columns / sides, y * rows / cost / sides)


@pytest.mark.parametrize(
    ("solve", "octaves"),
    [(by_kkt, 10), (by_kkt, 100), (by_columns, 10), (by_columns, 100), (by_solve_qp, 10)],
)
def test_variables_and_rows_in_different_units(rng, diagonal, solve, octaves):
    s = conditioned(diagonal=diagonal)
    columns, rows = (2.0 ** rng.integers(-octaves, octaves, v.size) for v in (s.q, s.b))
    assert_accurate_in_units(s, solve, columns, rows)


# Single precision overflows at 2¹²⁸, and is subnormal from 2⁻¹²⁶ to 2⁻¹⁴⁹.
@kkt_routes
@pytest.mark.parametrize("exponent", [-400, -140, -110, 140, 400])
@pytest.mark.parametrize("scaled", ["columns", "rows", "cost", "sides"])
def test_values_beyond_the_range_of_single_precision(diagonal, solve, scaled, exponent):
    assert_accurate_in_units(conditioned(diagonal=diagonal), solve, **{scaled: 2.0**exponent})


def test_a_cost_beyond_the_range_of_single_precision_in_a_qp(diagonal):
    assert_accurate_in_units(conditioned(diagonal=diagonal), by_solve_qp, cost=2.0**140)


@routes
def test_entries_that_decay_below_the_range_of_single_precision(solve):
    lags = abs(np.subtract.outer(np.arange(300), np.arange(300)))
    s = replace(conditioned(), H=0.3**lags)
    s.assert_as_accurate_as_lapack(*solve(s))


@routes
@pytest.mark.parametrize("mean", [0.1, 10, 1e3])
@pytest.mark.parametrize(("name", "diagonal"), [("H", False), ("A", False), ("A", True)])
def test_uncentred_matrices(name, diagonal, mean, solve):
    s = conditioned(diagonal=diagonal)
    s = replace(s, **{name: getattr(s, name) + mean})
    s.assert_as_accurate_as_lapack(*solve(s))


@routes
@pytest.mark.parametrize("large", ["x", "y"])
def test_one_of_x_and_y_dwarfs_the_other(diagonal, large, solve):
    s = conditioned(diagonal=diagonal)
    x, y = np.full_like(s.q, 1e6 * (large == "x")), np.full_like(s.b, 1e6 * (large == "y"))
    s = replace(s, q=s.q - s.P @ x - y @ s.A, b=s.b + s.A @ x)
    s.assert_as_accurate_as_lapack(*solve(s))


@pytest.mark.parametrize("size", [1, 1e-10])
@pytest.mark.parametrize(("of_H", "of_A"), [(1e3, 3), (1e10, 3), (10, 100), (10, 200), (10, 1e4)])
def test_an_ill_conditioned_block_beside_a_well_conditioned_one(of_H, of_A, size, diagonal):
    """Each block is held to its own size. A small one's slow convergence shows in no norm."""
    ill = conditioned(of_H, of_A, n=30, p=10, diagonal=diagonal)
    s = side_by_side(conditioned(diagonal=diagonal), replace(ill, q=size * ill.q, b=size * ill.b))
    for solve in (by_kkt, by_columns, by_solve_qp):
        x, y = solve(s)
        s.assert_as_accurate_as_lapack(x, y, np.s_[:-30, :-10])
        s.assert_as_accurate_as_lapack(x, y, np.s_[-30:, -10:])


def is_single_after_a_solve(s, method="auto"):
    kkt = lg.KKT(s.H, s.A, method)
    kkt.solve(s.q, s.b)
    return kkt._core.is_single()


def test_a_large_well_conditioned_system_is_solved_in_single_precision(diagonal):
    s = conditioned(diagonal=diagonal)
    for method in ("auto", "schur") if diagonal else ("auto", "schur", "ldl"):
        assert is_single_after_a_solve(s, method), method
    assert is_single_after_a_solve(replace(s, H=1e60 * s.H, A=1e-60 * s.A))


def test_a_small_or_ill_conditioned_system_is_solved_in_double(diagonal):
    assert not is_single_after_a_solve(conditioned(n=60, p=20, diagonal=diagonal))
    for spread in (True, False):
        assert not is_single_after_a_solve(conditioned(of_A=1e5, diagonal=diagonal, spread=spread))
        if not diagonal:  # Equilibration removes the condition of a diagonal H.
            assert not is_single_after_a_solve(conditioned(of_H=1e9, spread=spread))


def test_many_solves_move_to_double_for_good(diagonal):
    s = conditioned(diagonal=diagonal)
    kkt, was_single = lg.KKT(s.H, s.A), []
    for _ in range(MANY):
        s.assert_as_accurate_as_lapack(*kkt.solve(s.q, s.b))
        was_single.append(kkt._core.is_single())
    assert was_single[0] and not was_single[-1]
    assert was_single == sorted(was_single, reverse=True)


def test_many_columns_move_to_double_at_once(diagonal):
    s = conditioned(diagonal=diagonal)
    kkt = lg.KKT(s.H, s.A)
    kkt.solve(np.outer(s.q, np.ones(MANY)), s.b)
    assert not kkt._core.is_single()


def test_an_update_chooses_the_precision_again(diagonal):
    well, ill = conditioned(diagonal=diagonal), conditioned(of_A=1e6, diagonal=diagonal)
    kkt = lg.KKT(well.H, well.A)
    for s in (ill, well, replace(well, H=1.5 * well.H)):
        kkt.update(H=s.H, A=s.A)
        assert kkt._core.is_single() == (s is not ill)
        for _ in range(MANY):
            s.assert_as_accurate_as_lapack(*kkt.solve(s.q, s.b))


def test_a_qp_stays_accurate_over_many_solves(diagonal):
    s = conditioned(diagonal=diagonal)
    qp = lg.QP(s.P, s.q, s.A, s.b, s.b)
    for step in range(MANY):
        sign = (-1) ** step
        qp.update(q=sign * s.q, l=sign * s.b, u=sign * s.b)
        result = qp.solve()
        s.assert_as_accurate_as_lapack(sign * result.x, sign * result.y)


@pytest.mark.parametrize("solves", [0, MANY])
def test_copies_and_pickles_keep_the_data_in_double(diagonal, solves):
    s = conditioned(diagonal=diagonal)
    kkt = lg.KKT(s.H, s.A)
    for _ in range(solves):
        kkt.solve(s.q, s.b)
    for twin in (pickle.loads(pickle.dumps(kkt)), copy.deepcopy(kkt)):
        assert twin._core.is_single()
        s.assert_as_accurate_as_lapack(*twin.solve(s.q, s.b))
    assert kkt._core.is_single() == (solves == 0)


def test_same_bits_on_two_threads_in_either_precision(diagonal):
    s = conditioned(n=600, p=250, diagonal=diagonal)
    one, two = (lg.KKT(s.H, s.A, threads=threads) for threads in (1, 2))
    assert two._core.is_single()
    for _ in range(MANY):
        assert_identical(two.solve(s.q, s.b), one.solve(s.q, s.b))
    assert not two._core.is_single()
