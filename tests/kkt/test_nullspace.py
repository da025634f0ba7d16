"""The basis and the particular solution that the null-space method exposes."""

import contextlib

import numpy as np
import pytest

import lagrangian as lg

from .systems import assert_close, definite, dense_solve, random_system


@pytest.mark.parametrize(("p", "rank"), [(0, 0), (2, 0), (1, 1), (5, 5), (8, 3), (9, 9), (14, 9)])
def test_basis_and_particular_solution(rng, form, p, rank):
    A = rng.standard_normal((p, rank)) @ rng.standard_normal((rank, 9))
    b = A @ rng.standard_normal(9)
    kkt = lg.KKT(form(definite(rng, 9)), form(A), "nullspace")
    F = kkt.basis
    assert F.shape == (9, 9 - rank)
    np.testing.assert_allclose(F.T @ F, np.eye(9 - rank), atol=1e-12)
    np.testing.assert_allclose(A @ F, 0, atol=1e-11)
    assert_close([kkt.particular(b)], [np.linalg.pinv(A, 1e-12) @ b])


def test_both_are_in_the_callers_units(rng):
    H, A, _, b = random_system(rng, 9, 4)
    rows, columns = np.logspace(-8, 8, 4), np.logspace(-2, 2, 9)
    kkt = lg.KKT(H * np.outer(columns, columns), A * np.outer(rows, columns), "nullspace")
    inverse = np.linalg.pinv(A * columns)
    assert_close([kkt.basis @ kkt.basis.T], [np.eye(9) - inverse @ (A * columns)])
    assert_close([kkt.particular(b * rows)], [inverse @ b])


def test_eliminating_by_hand_gives_the_same_minimiser(rng):
    H, A, q, b = random_system(rng, 9, 4)
    kkt = lg.KKT(H, A, "nullspace")
    F, start = kkt.basis, kkt.particular(b)
    x = start - F @ np.linalg.solve(F.T @ H @ F, F.T @ (H @ start + q))
    assert_close([x], kkt.solve(q, b)[:1])


def test_particular_solutions_for_several_columns(rng):
    H, A, _, _ = random_system(rng, 9, 4)
    assert_close([lg.KKT(H, A, "nullspace").particular(np.eye(4))], [np.linalg.pinv(A)])


def test_inconsistent_rows_have_no_particular_solution():
    kkt = lg.KKT(np.eye(3), [[1, 2, 0], [2, 4, 0]], "nullspace")
    with pytest.raises(np.linalg.LinAlgError, match="inconsistent"):
        kkt.particular([1, 3])


def test_an_update_renews_the_basis_and_leaves_the_old_array_alone(rng):
    H, A, _, _ = random_system(rng, 9, 4)
    kkt = lg.KKT(H, A, "nullspace")
    old = kkt.basis
    new_A = rng.standard_normal((2, 9))[[0, 1, 0, 1]]
    kkt.update(A=new_A)
    assert kkt.basis.shape == (9, 7)
    np.testing.assert_allclose(new_A @ kkt.basis, 0, atol=1e-12)
    np.testing.assert_allclose(old.T @ old, np.eye(5), atol=1e-12)
    np.testing.assert_allclose(A @ old, 0, atol=1e-12)


def test_writing_to_the_basis_does_not_reach_the_factors(rng):
    H, A, q, b = random_system(rng, 9, 4)
    kkt = lg.KKT(H, A, "nullspace")
    with contextlib.suppress(ValueError):  # A read-only array is as good as a copy.
        kkt.basis[:] = 0
    assert_close(kkt.solve(q, b), dense_solve(H, A, q, b))
