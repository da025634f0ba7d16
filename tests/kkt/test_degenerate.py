"""Singular, indefinite, badly scaled and rank-deficient systems, and the two errors."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.linalg import null_space

import lagrangian as lg

from .systems import (
    assert_close,
    assert_satisfies,
    dense_solve,
    random_system,
    with_curvatures,
)


def assert_not_definite(H, A, method):
    with pytest.raises(LinAlgError, match="not positive definite") as error:
        lg.KKT(H, A, method)
    assert "inconsistent" not in str(error.value)


def assert_inconsistent(kkt, q, b):
    with pytest.raises(LinAlgError, match="inconsistent") as error:
        kkt.solve(q, b)
    assert "not positive definite" not in str(error.value)


@pytest.mark.parametrize("rank", [12, 15, 19])
def test_singular_H(rng, method, form, rank):
    _, A, q, b = random_system(rng, 20, 8)
    root = rng.standard_normal((20, rank))
    H = root @ root.T
    assert_close(lg.KKT(form(H), form(A), method).solve(q, b), dense_solve(H, A, q, b), 1e-8)


def test_zero_H_when_the_rows_fix_every_variable(rng, method, form):
    H, A, q, b = random_system(rng, 6, 6)
    assert_close(lg.KKT(form(0 * H), form(A), method).solve(q, b), dense_solve(0 * H, A, q, b))


@pytest.mark.parametrize("entry", [0.0, 1e-18, -0.01])
def test_a_diagonal_with_entries_that_cannot_be_pivots(rng, method, entry):
    _, A, q, b = random_system(rng, 20, 10)
    d = rng.uniform(1, 2, 20)
    d[[0, 7, 19]] = entry
    assert_close(lg.KKT(d, A, method).solve(q, b), dense_solve(np.diag(d), A, q, b))


def test_a_laplacian_pinned_by_one_row(rng, method):
    differences = sp.eye(299, 300) - sp.eye(299, 300, 1)
    H, A = differences.T @ differences, sp.eye(1, 300, 17)
    q, b = rng.standard_normal(300), np.ones(1)
    assert_close(lg.KKT(H, A, method).solve(q, b), dense_solve(H.toarray(), A.toarray(), q, b))


@pytest.mark.parametrize("elsewhere", [0, -1, -1e3])
def test_indefinite_H_that_is_definite_on_the_null_space(rng, method, form, elsewhere):
    _, A, q, b = random_system(rng, 20, 8)
    H = with_curvatures(rng, A, rng.uniform(0.5, 2, 12), elsewhere)
    assert np.linalg.eigvalsh(H)[0] < -0.1
    assert_close(lg.KKT(form(H), form(A), method).solve(q, b), dense_solve(H, A, q, b))


def test_a_matrix_with_no_diagonal_at_all(method, form):
    H, A = np.array([[0.0, 1], [1, 0]]), np.array([[1.0, -1]])
    answer = lg.KKT(form(H), form(A), method).solve([1, 3], [2])
    assert_close(answer, (np.array([-1.0, -3]), np.array([2.0])), 1e-12)


@pytest.mark.parametrize("cost", [1e-8, 1, 1e8])
@pytest.mark.parametrize(("row_digits", "column_digits"), [(0, 0), (8, 0), (0, 4), (6, 4)])
def test_units_do_not_change_the_answer(rng, method, form, cost, row_digits, column_digits):
    H, A, q, b = random_system(rng, 20, 8)
    rows = rng.permutation(np.logspace(-row_digits, row_digits, 8))
    columns = rng.permutation(np.logspace(-column_digits, column_digits, 20))
    kkt = lg.KKT(
        form(cost * H * np.outer(columns, columns)), form(A * np.outer(rows, columns)), method
    )
    x, y = kkt.solve(cost * q * columns, b * rows)
    assert_close((x * columns, y * rows / cost), dense_solve(H, A, q, b), 1e-7)


def test_the_diagonal_of_a_late_barrier_step(rng, method):
    _, A, q, b = random_system(rng, 30, 10)
    d = rng.permutation(np.logspace(-8, 8, 30))
    assert_satisfies(np.diag(d), A, q, b, *lg.KKT(d, A, method).solve(q, b))


MIXTURES = {
    "repeated": np.vstack([np.eye(4), np.eye(4)[[0, 0, 2]]]),
    "empty": np.insert(np.eye(4), [0, 2], 0, axis=0),
    "sum": np.vstack([np.ones(4), np.eye(4)]),
    "rescaled": np.vstack([np.eye(4), 1e6 * np.eye(4)[1], 1e-6 * np.eye(4)[3]]),
    "more_rows_than_variables": np.random.default_rng(1).standard_normal((25, 4)),
}


@pytest.fixture(params=MIXTURES)
def mixture(request):
    """A matrix that turns four independent rows into more, which depend on one another."""
    return MIXTURES[request.param]


@pytest.mark.parametrize("rank_of_H", [10, 7])
def test_dependent_but_consistent_rows(rng, method, form, mixture, rank_of_H):
    _, A, q, b = random_system(rng, 10, 4)
    root = rng.standard_normal((10, rank_of_H))
    H = root @ root.T
    x, y = lg.KKT(form(H), form(mixture @ A), method).solve(q, mixture @ b)
    assert y.shape == (len(mixture),)
    assert_close((x, mixture.T @ y), dense_solve(H, A, q, b), 1e-8)


def test_flow_conservation_at_every_node(rng, method):
    """The rows of an incidence matrix sum to zero."""
    A = sp.hstack([sp.eye(60) - sp.eye(60, k=k) - sp.eye(60, k=k - 60) for k in (1, 7)])
    d, q, b = rng.uniform(1, 2, 120), rng.standard_normal(120), A @ rng.standard_normal(120)
    kkt = lg.KKT(d, A, method)
    assert_satisfies(sp.diags(d), A, q, b, *kkt.solve(q, b))
    assert_inconsistent(kkt, q, b + 1e-3)


@pytest.mark.parametrize("conflict", [1, 1e-5])
def test_inconsistent_rows(rng, method, form, mixture, conflict):
    H, A, q, b = random_system(rng, 10, 4)
    sizes = np.abs(mixture).sum(axis=1)
    shift = conflict * np.where(sizes, sizes, 1) * rng.uniform(1, 2, len(sizes))
    shift[::2] = -shift[::2]
    kkt = lg.KKT(form(H), form(mixture @ A), method)
    assert_inconsistent(kkt, q, mixture @ b + shift)
    assert_close(kkt.solve(q, mixture @ b)[:1], dense_solve(H, A, q, b)[:1], 1e-8)


def test_one_inconsistent_column_among_large_ones(method):
    kkt = lg.KKT(np.eye(3), [[1, 1, 0], [1, 1, 0]], method)
    assert_inconsistent(kkt, None, [[1e12, 1, 1e12], [1e12, 2, 1e12]])


def test_a_large_row_does_not_hide_a_conflict_between_small_ones(method):
    kkt = lg.KKT(np.eye(3), [[0, 0, 1e8], [1e-8, 1e-8, 0], [1e-8, 1e-8, 0]], method)
    assert_inconsistent(kkt, None, [1e8, 1e-8, 2e-8])


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("curvature", [-1, -1e-4, 0])
def test_H_that_is_not_definite_on_the_null_space(rng, method, form, curvature, scale):
    A = rng.standard_normal((4, 10))
    H = with_curvatures(rng, A, [1, 2, 3, 1, 2, curvature], 50)
    assert_not_definite(form(scale * H), form(A), method)


@pytest.mark.parametrize(
    ("H", "A"),
    [
        ([1, 0], None),
        ([1, -1], None),
        ([1, 1, 0], [[1, 1, 0]]),
        ([1, 0, 0], [[1, 1, 1], [2, 2, 2]]),
        ([-1, -1, 1], [[0, 0, 1]]),
        ([0, 0], [[1, 1]]),
        ([[1, 1], [1, 1]], [[1, 1]]),
        ([[0, 1], [1, 0]], [[1, 1]]),
    ],
    ids=str,
)
def test_small_systems_that_are_not_definite(method, H, A):
    assert_not_definite(H, A, method)


def test_a_low_rank_term_that_leaves_a_flat_direction(rng, method):
    H = lg.DiagonalPlusLowRank(np.zeros(10), rng.standard_normal((10, 3)))
    assert_not_definite(H, rng.standard_normal((6, 10)), method)


@pytest.mark.parametrize("angle", [1e-2, 1e-4])
def test_nearly_parallel_rows_are_still_told_apart(rng, method, angle):
    H, A, q, b = random_system(rng, 10, 4)
    mixture = np.eye(4)
    mixture[3] = [1, 0, 0, angle]
    x, y = lg.KKT(H, mixture @ A, method).solve(q, mixture @ b)
    assert_close((x, mixture.T @ y), dense_solve(H, A, q, b), 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_answer_is_never_returned_in_silence(method, form, seed):
    """Past some conditioning a refusal is right. What is returned must solve the equations."""
    rng = np.random.default_rng(seed)
    for digits in range(19):
        _, A, q, b = random_system(rng, 14, 6)
        H = with_curvatures(rng, A, np.logspace(0, -digits * rng.random(), 8), rng.normal())
        left, _, right = np.linalg.svd(A, full_matrices=False)
        A = (left * np.logspace(0, -digits * rng.random(), 6)) @ right
        try:
            x, y = lg.KKT(form(H), form(A), method).solve(q, b)
        except LinAlgError:
            assert digits > 2
        else:
            assert_satisfies(H, A, q, b, x, y, 1e-8)


@pytest.mark.parametrize(("cost", "conflict"), [(1e8, 1e-3), (1e6, 1e-4), (1e4, 1e-6)])
def test_a_large_q_does_not_hide_a_conflict(method, cost, conflict):
    kkt = lg.KKT(np.eye(2), np.ones((2, 2)), method)
    with pytest.raises(LinAlgError, match="inconsistent"):
        kkt.solve([cost, -cost], [0, conflict])


@pytest.mark.parametrize("distance", [1e-6, 1e-7, 1e-8])
def test_a_nearly_dependent_row_still_constrains_x(rng, method, distance):
    A, q = rng.standard_normal((3, 10)), rng.standard_normal(10)
    free = null_space(A)
    A[2] = A[1] + distance * A[2]
    x, _ = lg.KKT(np.eye(10), A, method).solve(q)
    assert x == pytest.approx(-free @ free.T @ q, abs=1e-5)
