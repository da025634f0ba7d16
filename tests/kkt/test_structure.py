"""Each structured form of H, small enough to check densely and too large to be made dense."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg

from .systems import SPARSE_STRUCTURES, assert_close, assert_satisfies, dense_solve, structured

LARGE = 100_000  # An array of this many rows and columns would take 80 GB.


@pytest.mark.parametrize("structure", SPARSE_STRUCTURES)
def test_each_structure_agrees_with_a_dense_solve(rng, method, form, structure):
    H, times_H = structured(rng, structure, 120)
    A = rng.standard_normal((9, 120))
    q, b = rng.standard_normal((120, 2)), rng.standard_normal((9, 2))
    answer = lg.KKT(H, form(A), method).solve(q, b)
    assert_close(answer, dense_solve(times_H(np.eye(120)), A, q, b))


@pytest.mark.parametrize("structure", SPARSE_STRUCTURES)
def test_structure_inside_a_dense_array(rng, structure):
    H = structured(rng, structure, 120)[1](np.eye(120))
    A, q, b = rng.standard_normal((9, 120)), rng.standard_normal(120), rng.standard_normal(9)
    assert_close(lg.KKT(H, A, "schur").solve(q, b), dense_solve(H, A, q, b))


@pytest.mark.parametrize("rank", [0, 1, 20, 30])
def test_low_rank_terms_of_any_width(rng, method, rank):
    d, U = rng.uniform(1, 2, 20), rng.standard_normal((20, rank))
    A, q, b = rng.standard_normal((4, 20)), rng.standard_normal(20), rng.standard_normal(4)
    answer = lg.KKT(lg.DiagonalPlusLowRank(d, U), A, method).solve(q, b)
    assert_close(answer, dense_solve(np.diag(d) + U @ U.T, A, q, b))


@pytest.mark.parametrize("small", [1e-6, 1e-12, 0.0])
def test_a_low_rank_term_that_carries_a_vanishing_diagonal(rng, method, small):
    """H is well conditioned, but Woodbury's formula alone would divide by `small`."""
    d, U = rng.uniform(1, 2, 30), rng.standard_normal((30, 5))
    d[:3] = small
    A, q, b = rng.standard_normal((2, 30)), rng.standard_normal(30), rng.standard_normal(2)
    answer = lg.KKT(lg.DiagonalPlusLowRank(d, U), A, method).solve(q, b)
    assert_close(answer, dense_solve(np.diag(d) + U @ U.T, A, q, b))


@pytest.mark.parametrize("method", ["schur", "auto"])
@pytest.mark.parametrize("structure", SPARSE_STRUCTURES)
def test_no_square_array_is_formed(rng, method, structure):
    H, times_H = structured(rng, structure, LARGE)
    A = rng.standard_normal((4, LARGE))
    x, y = rng.standard_normal((LARGE, 1)), rng.standard_normal((4, 1))
    assert_close(lg.KKT(H, A, method).solve(-times_H(x) - A.T @ y, A @ x), (x, y), 1e-8)


def test_no_square_array_is_formed_for_a_singular_diagonal(rng, form):
    """A'A is full here, so it cannot be added to H entry by entry."""
    d = rng.uniform(1, 2, LARGE)
    d[[5, 70_000]] = 0
    A, q, b = rng.standard_normal((4, LARGE)), rng.standard_normal(LARGE), rng.standard_normal(4)
    assert_satisfies(sp.diags(d), A, q, b, *lg.KKT(d, form(A), "schur").solve(q, b))


@pytest.mark.parametrize("method", ["ldl", "auto"])
def test_a_large_sparse_system_with_many_rows(rng, method):
    H, _ = structured(rng, "banded", LARGE)
    A = sp.kron(sp.eye(LARGE // 2), [[1.0, -2.0]], format="csr")
    x, y = rng.standard_normal(LARGE), rng.standard_normal(LARGE // 2)
    assert_close(lg.KKT(H, A, method).solve(-H @ x - A.T @ y, A @ x), (x, y))
