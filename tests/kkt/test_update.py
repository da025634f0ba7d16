"""New matrices in an existing system."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg

from .systems import (
    SPARSE_STRUCTURES,
    assert_close,
    assert_identical,
    definite,
    dense_solve,
    random_system,
    structured,
    with_curvatures,
)


def test_new_values_in_the_same_pattern(rng, method):
    H = structured(rng, "banded", 80)[0]
    A = sp.csc_array(sp.eye(30, 80) + sp.eye(30, 80, 40))
    q, b = rng.standard_normal(80), rng.standard_normal(30)
    kkt = lg.KKT(H, A, method)
    for names in ("H", "A", "HA", ""):
        if "H" in names:
            H = 100 * structured(rng, "banded", 80)[0]
        if "A" in names:
            A.data[:] = rng.uniform(1, 2, A.nnz)
        kkt.update(**{name: {"H": H, "A": A}[name] for name in names})
        assert_close(kkt.solve(q, b), dense_solve(H.toarray(), A.toarray(), q, b))


def test_a_new_pattern_with_as_many_entries_in_each_column(rng, method):
    H, q, b = structured(rng, "banded", 80)[0], rng.standard_normal(80), np.ones(40)
    A = sp.csr_array(sp.eye(40, 80) + 2 * sp.eye(40, 80, 40))
    kkt = lg.KKT(H, A, method)
    A = A[rng.permutation(40)]
    kkt.update(A=A)
    assert_close(kkt.solve(q, b), dense_solve(H.toarray(), A.toarray(), q, b))


@pytest.mark.parametrize("seed", range(3))
def test_any_series_of_updates_agrees_with_a_dense_solve(method, seed):
    rng = np.random.default_rng(seed)
    dense_H, A, q, b = random_system(rng, 40, 8)
    kkt = lg.KKT(dense_H, A, method)
    for _ in range(15):
        changes = {}
        if rng.random() < 0.7:
            changes["H"], times_H = structured(rng, rng.choice(SPARSE_STRUCTURES), 40)
            dense_H = times_H(np.eye(40))
            if rng.random() < 0.2:
                changes["H"] = dense_H = definite(rng, 40)
        if rng.random() < 0.5:
            kept = rng.random((8, 40)) < rng.choice([0.05, 1])
            A = rng.standard_normal((8, 40)) * kept + 3 * np.eye(8, 40)
            changes["A"] = sp.csr_array(A) if rng.random() < 0.5 else A
        kkt.update(**changes)
        assert_close(kkt.solve(q, b), dense_solve(dense_H, A, q, b))


def test_H_may_lose_and_regain_its_definiteness(rng, method, form):
    first, A, q, b = random_system(rng, 12, 5)
    root = rng.standard_normal((12, 9))
    kkt = lg.KKT(form(first), form(A), method)
    for H in (root @ root.T, with_curvatures(rng, A, 1, -10), 1e-8 * first, 1e8 * first, first):
        kkt.update(H=form(H))
        assert_close(kkt.solve(q, b), dense_solve(H, A, q, b), 1e-8)


def test_rows_may_lose_and_regain_their_independence(rng, method, form):
    H, A, q, b = random_system(rng, 12, 5)
    kkt = lg.KKT(form(H), form(A), method)
    repeat = [0, 1, 2, 3, 0]
    kkt.update(A=form(A[repeat]))
    assert_close(kkt.solve(q, b[repeat])[:1], dense_solve(H, A[:4], q, b[:4])[:1])
    kkt.update(A=form(A))
    assert_close(kkt.solve(q, b), dense_solve(H, A, q, b))


def test_H_and_A_are_judged_together(method):
    kkt = lg.KKT([-1, 1], [[1, 0]], method)
    kkt.update(H=[1, -1], A=[[0, 1]])
    assert_close(kkt.solve([2, 0], [3]), (np.array([-2.0, 3]), np.array([3.0])))


def test_the_triangle_applies_to_updates(rng, method):
    H, A, q, b = random_system(rng, 12, 5)
    kkt = lg.KKT(np.eye(12), A, method, triangle="upper")
    kkt.update(H=np.triu(H))
    assert_close(kkt.solve(q, b), dense_solve(H, A, q, b))


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"H": -np.eye(3)}, np.linalg.LinAlgError, "not positive definite"),
        ({"A": [[1, 1, 0]]}, np.linalg.LinAlgError, "not positive definite"),
        ({"H": [1, 0, 0], "A": [[1, 2, 3]]}, np.linalg.LinAlgError, "not positive definite"),
        ({"H": np.eye(3), "A": [[1, np.nan, 1]]}, ValueError, r"A\[0, 1\]"),
        ({"H": np.tri(3), "A": [[1, 2, 3]]}, ValueError, "triangle"),
        ({"H": np.eye(3), "A": [[1, 1]]}, ValueError, "A has shape"),
        ({"H": np.eye(4)}, ValueError, "shape"),
    ],
)
def test_a_refused_update_changes_nothing(method, form, changes, error, words):
    H, A, q, b = np.diag([1.0, 2, 0]), np.ones((1, 3)), np.arange(3.0), np.ones(1)
    kkt = lg.KKT(form(H), form(A), method)
    picked, before = kkt.method, kkt.solve(q, b)
    with pytest.raises(error, match=words):
        kkt.update(**changes)
    assert kkt.method == picked
    assert_identical(kkt.solve(q, b), before)
    kkt.update(A=form(2 * A))
    assert_close(kkt.solve(q, b), dense_solve(H, 2 * A, q, b))


@pytest.mark.parametrize("factor", [1e3, 1e6])
def test_an_update_whose_scaling_underflows_some_entries(factor):
    n = 200_000
    q, b, A = np.linspace(0, 1, n), np.ones(2), np.ones((2, n))
    A[0, : n // 2], A[1, ::2] = 5e-324, -1
    kkt = lg.KKT(np.ones(n), A, "ldl")
    A[A == 1] = factor
    kkt.update(A=A)
    y = -np.linalg.solve(A @ A.T, A @ q + b)
    assert kkt.solve(q, b)[1] == pytest.approx(y, rel=1e-8)
