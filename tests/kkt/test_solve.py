"""Well-posed systems: known answers, a dense solve, and the shapes of right-hand sides."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg

from .systems import (
    METHODS,
    assert_close,
    assert_identical,
    definite,
    dense_solve,
    random_system,
)


@pytest.mark.parametrize(
    ("H", "A", "q", "x", "y"),
    [
        ([[2, -2], [-2, 4]], [[1, 1]], [-0.5, -0.5], [0.6, 0.4], [0.1]),
        ([[2, 0], [0, 4]], [[1, 1]], [-0.5, -0.5], [2 / 3, 1 / 3], [-5 / 6]),
        ([[1, 0], [0, 1]], [[1, 0]], [0, 0], [1, 0], [-1]),
        ([[-1, 0], [0, 1]], [[1, 0]], [0, 0], [1, 0], [1]),
    ],
)
def test_known_answers(method, form, H, A, q, x, y):
    assert_close(lg.KKT(form(H), form(A), method).solve(q, [1]), (np.array(x), np.array(y)), 1e-12)


@pytest.mark.parametrize(
    ("n", "p"), [(1, 0), (1, 1), (7, 0), (7, 1), (7, 7), (33, 16), (65, 63), (200, 70)]
)
def test_agrees_with_a_dense_solve(rng, method, form, n, p):
    H, A, q, b = random_system(rng, n, p)
    assert_close(lg.KKT(form(H), form(A), method).solve(q, b), dense_solve(H, A, q, b))


@pytest.mark.parametrize("seed", range(10))
def test_methods_agree_on_thinly_filled_systems(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(40, 200)
    p = rng.integers(1, n)
    root = sp.random(n, n, 2 / n, random_state=rng)
    H = root @ root.T + sp.eye(n)
    A = sp.random(p, n, 2 / n, random_state=rng) + 3 * sp.eye(p, n)
    q, b = rng.standard_normal(n), rng.standard_normal(p)
    first, *others = (lg.KKT(H, A, method).solve(q, b) for method in METHODS)
    assert_close(first, dense_solve(H.toarray(), A.toarray(), q, b))
    for answer in others:
        assert_close(answer, first)


def test_dense_and_sparse_matrices_mix(rng, method):
    H, A, q, b = random_system(rng, 12, 5)
    for matrices in ((sp.coo_array(H), A), (H, sp.csr_matrix(A))):
        assert_close(lg.KKT(*matrices, method).solve(q, b), dense_solve(H, A, q, b))


def test_without_constraints(rng, method):
    H, q = definite(rng, 6), rng.standard_normal(6)
    answer = lg.KKT(H, method=method).solve(q, None)
    assert_close(answer, (np.linalg.solve(H, -q), np.empty(0)))


@pytest.mark.parametrize("columns", [1, 3, 12, 40])
def test_several_columns(rng, method, form, columns):
    H, A, _, _ = random_system(rng, 12, 5)
    q, b = rng.standard_normal((12, columns)), rng.standard_normal((5, columns))
    assert_close(lg.KKT(form(H), form(A), method).solve(q, b), dense_solve(H, A, q, b))


def test_sparse_right_hand_sides(rng, method):
    H, A, _, _ = random_system(rng, 12, 5)
    q, b = np.eye(12, 3), np.eye(5, 3)
    answer = lg.KKT(H, A, method).solve(sp.csc_array(q), sp.csr_array(b))
    assert_close(answer, dense_solve(H, A, q, b))


def test_a_vector_is_shared_by_its_partners_columns(rng, method):
    H, A, q, b = random_system(rng, 12, 5)
    many_q, many_b = rng.standard_normal((12, 3)), rng.standard_normal((5, 3))
    kkt = lg.KKT(H, A, method)
    assert_close(kkt.solve(q, many_b), dense_solve(H, A, np.column_stack([q] * 3), many_b))
    assert_close(kkt.solve(many_q, b), dense_solve(H, A, many_q, np.column_stack([b] * 3)))


def test_none_is_zero(rng, method):
    H, A, q, b = random_system(rng, 12, 5)
    kkt = lg.KKT(H, A, method)
    assert_close(kkt.solve(q, None), dense_solve(H, A, q, 0 * b))
    assert_close(kkt.solve(None, b), dense_solve(H, A, 0 * q, b))
    assert_close(kkt.solve(0 * q, 0 * b), (0 * q, 0 * b), 0)


def test_a_large_column_does_not_excuse_a_small_one(rng, method):
    H, A, q, b = random_system(rng, 12, 5)
    sizes = np.array([1e-30, 1, 1e15])
    x, y = lg.KKT(H, A, method).solve(np.outer(q, sizes), np.outer(b, sizes))
    for column, size in enumerate(sizes):
        assert_close((x[:, column] / size, y[:, column] / size), dense_solve(H, A, q, b))


def test_solves_are_independent_and_own_their_answers(rng, method):
    H, A, q, b = random_system(rng, 12, 5)
    kkt = lg.KKT(H, A, method)
    first = kkt.solve(q, b)
    kept = [part.copy() for part in first]
    for part in kkt.solve(1e6 * q, -b):
        part[:] = np.nan
    assert_identical(first, kept)
    assert_identical(kkt.solve(q, b), kept)


@pytest.mark.parametrize("name", ["ldl", "schur", "nullspace"])
def test_a_named_method_is_the_one_reported(rng, name):
    H, A, _, _ = random_system(rng, 12, 5)
    assert lg.KKT(H, A, name).method == name


@pytest.mark.parametrize(("n", "p"), [(5, 2), (150, 3), (150, 75), (150, 148)])
def test_auto_reports_the_method_that_it_runs(rng, n, p):
    H, A, q, b = random_system(rng, n, p)
    kkt = lg.KKT(H, A)
    assert kkt.method in {"ldl", "schur", "nullspace"}
    assert_identical(kkt.solve(q, b), lg.KKT(H, A, kkt.method).solve(q, b))
