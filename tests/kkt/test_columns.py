"""Many right-hand sides in one call give what each gives alone."""

from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from support.problems import grid_laplacian

from .systems import assert_identical, dense_solve, random_system, structured

COUNTS = (1, 2, 3, 4, 5, 30, 200, 500)
TOLERANCE = 1e-12  # The systems' condition numbers are at most a few hundred.


@cache
def matrices(structure):
    """H and A as a caller would pass them, and then as arrays."""
    rng = np.random.default_rng(0)
    if structure in ("small", "dense"):  # The larger starts in single precision.
        H, A, _, _ = random_system(rng, *((23, 9) if structure == "small" else (250, 110)))
        return H, A, H, A
    if structure == "control":  # Poisson's equation, with a source in each cell
        H = sp.diags_array(rng.uniform(1, 3, 288), format="csc")
        A = sp.hstack([grid_laplacian(12, 12), -sp.eye_array(144)], format="csc")
        return H, A, H.toarray(), A.toarray()
    H, times_H = structured(rng, structure, 300)
    A = rng.standard_normal((140 if structure == "diagonal" else 20, 300))
    return H, A, times_H(np.eye(300)), A


@pytest.fixture(params=["small", "dense", "diagonal", "grid", "control", "low_rank"])
def system(request):
    return matrices(request.param)


def sides(rng, A, count):
    return [rng.standard_normal((size, count)) for size in A.shape[::-1]]


def one_by_one(kkt, q, b):
    answers = [kkt.solve(*column) for column in zip(q.T, b.T, strict=True)]
    return [np.column_stack(part) for part in zip(*answers, strict=True)]


def assert_columns_close(actual, expected, tolerance=TOLERANCE):
    """Each column is held to its own size, so a large one cannot excuse a small one."""
    assert [part.shape for part in actual] == [part.shape for part in expected]
    found, wanted = np.vstack(actual), np.vstack(expected)
    is_close = abs(found - wanted).max(axis=0) <= tolerance * abs(wanted).max(axis=0)
    assert is_close.all(), np.flatnonzero(~is_close)


def test_any_number_of_columns(rng, system, method):
    H, A, *arrays = system
    q, b = sides(rng, A, max(COUNTS))
    alone = one_by_one(lg.KKT(H, A, method), q, b)
    assert_columns_close(alone, dense_solve(*arrays, q, b))
    for count in COUNTS:
        together = lg.KKT(H, A, method).solve(q[:, :count], b[:, :count])
        assert_columns_close(together, [part[:, :count] for part in alone])


def test_one_system_serves_calls_of_different_widths(rng, system, method):
    H, A, *arrays = system
    kkt, (q, b) = lg.KKT(H, A, method), sides(rng, A, 60)
    expected = dense_solve(*arrays, q, b)
    for count in (4, 60, 1, 0, 31):
        answer = kkt.solve(q[:, :count], b[:, :count])
        assert_columns_close(answer, [part[:, :count] for part in expected])


@pytest.mark.parametrize("count", [4, 30])
def test_columns_of_very_different_sizes(rng, system, method, count):
    H, A, *arrays = system
    q, b = sides(rng, A, count)
    sizes = rng.permutation(np.logspace(-250, 250, count))
    expected = [part * sizes for part in dense_solve(*arrays, q, b)]
    assert_columns_close(lg.KKT(H, A, method).solve(q * sizes, b * sizes), expected)


@pytest.mark.parametrize("count", [4, 30])
def test_a_zero_column_gives_exactly_zero(rng, system, method, count):
    H, A, *arrays = system
    q, b = sides(rng, A, count)
    q[:, ::2] = b[:, ::3] = 0
    kkt = lg.KKT(H, A, method)
    assert_columns_close(kkt.solve(q, b), dense_solve(*arrays, q, b))
    assert not np.vstack(kkt.solve(0 * q, 0 * b)).any()


@pytest.mark.parametrize(("count", "column"), [(3, 1), (30, 0), (30, 29), (500, 487)])
@pytest.mark.parametrize("structure", ["small", "diagonal", "control"])
def test_an_inconsistent_column_is_named(rng, structure, method, count, column):
    H, A, *arrays = matrices(structure)
    q, b = sides(rng, A, count)
    repeat = np.r_[: len(b), 0]
    kkt, repeated = lg.KKT(H, A[repeat], method), b[repeat]
    # The column is small, so that its neighbours could hide it.
    q[:, column] *= 1e-12
    repeated[:, column] *= 1e-12
    repeated[-1, column] += 1e-15
    with pytest.raises(np.linalg.LinAlgError, match=f"column {column}: Ax = b is inconsistent"):
        kkt.solve(q, repeated)
    repeated[-1] = repeated[0]
    x, y = kkt.solve(q, repeated)
    y[0] += y[-1]  # Only the sum of a repeated row's multipliers is determined.
    assert_columns_close((x, y[:-1]), dense_solve(*arrays, q, repeated[:-1]), 1e-10)


def test_a_column_whose_solution_overflows_is_named(rng, method):
    H, A, _, _ = matrices("dense")
    q, b = sides(rng, A, 30)
    q[:, 17] *= 1e305
    with pytest.raises(np.linalg.LinAlgError, match="column 17: the solution overflows"):
        lg.KKT(1e-10 * H, A, method).solve(q, b)


@pytest.mark.parametrize("count", [3, 30, 500])
@pytest.mark.parametrize("structure", ["small", "control"])
def test_columns_in_any_layout(rng, structure, count):
    H, A, *arrays = matrices(structure)
    kkt, (q, b) = lg.KKT(H, A), sides(rng, A, count)
    expected = dense_solve(*arrays, q, b)
    for layout in (
        np.ascontiguousarray,
        np.asfortranarray,
        lambda M: np.repeat(np.repeat(M, 2, axis=0), 3, axis=1)[::2, ::3],
        lambda M: M[::-1, ::-1].copy()[::-1, ::-1],
    ):
        given = layout(q.copy()), layout(b.copy())
        assert_columns_close(kkt.solve(*given), expected)
        assert_columns_close(kkt.solve(given[0], b), expected)
        assert_identical(given, (q, b))


@pytest.mark.parametrize("count", [3, 30])
def test_broadcast_columns(rng, system, count):
    H, A, *arrays = system
    kkt, (q, b) = lg.KKT(H, A), sides(rng, A, count)
    same_q, same_b = np.broadcast_to(q[:, :1], q.shape), np.broadcast_to(b[:, :1], b.shape)
    level = np.broadcast_to(q[0], q.shape)
    for given, meant in (
        ((q[:, 0], b), (same_q, b)),
        ((q, b[:, 0]), (q, same_b)),
        ((None, b), (0 * q, b)),
        ((q, None), (q, 0 * b)),
        ((level, same_b), (level, same_b)),
    ):
        assert_columns_close(kkt.solve(*given), dense_solve(*arrays, *meant))


def test_columns_without_rows(rng, system, method):
    H, _, dense_H, _ = system
    q = rng.standard_normal((len(dense_H), 30))
    expected = np.linalg.solve(dense_H, -q), np.zeros((0, 30))
    assert_columns_close(lg.KKT(H, None, method).solve(q), expected)


# 25 and 49 leave one column over from batches of 24 for each thread.
@pytest.mark.parametrize("count", [5, 25, 49, 500])
def test_same_bits_on_two_threads(rng, system, method, count):
    H, A, _, _ = system
    q, b = sides(rng, A, count)
    assert_identical(*(lg.KKT(H, A, method, threads=threads).solve(q, b) for threads in (1, 2)))
