"""Saddle-point systems for the tests, and two independent ways to judge an answer."""

import numpy as np
import scipy.sparse as sp

import lagrangian as lg

METHODS = ("ldl", "schur", "nullspace", "auto")
FORMS = {"dense": np.asarray, "sparse": sp.csc_array}
SPARSE_STRUCTURES = ("diagonal", "sparse_diagonal", "banded", "blocks", "grid", "low_rank")


def definite(rng, n):
    root = rng.standard_normal((n, n))
    return root @ root.T / n + 0.5 * np.eye(n)


def random_system(rng, n, p):
    """H, A, q and b, with a definite H."""
    A = rng.standard_normal((p, n))
    return definite(rng, n), A, rng.standard_normal(n), rng.standard_normal(p)


def with_curvatures(rng, A, on_null_space, elsewhere):
    """An H with these eigenvalues on A's null space and on its row space, and cross terms."""
    p, n = A.shape
    rows, null = np.split(np.linalg.svd(A)[2], [p])
    cross = rows.T @ rng.standard_normal((p, n - p)) @ null
    H = (null.T * on_null_space) @ null + (rows.T * elsewhere) @ rows + cross + cross.T
    return (H + H.T) / 2


def structured(rng, structure, n):
    """A definite H as a caller would pass it, and the function that multiplies a matrix by it."""
    d = rng.uniform(1, 3, n)
    if structure == "diagonal":
        return d, lambda X: d[:, None] * X
    if structure == "low_rank":
        U = rng.standard_normal((n, 4)) / np.sqrt(n) * 5
        return lg.DiagonalPlusLowRank(d, U), lambda X: d[:, None] * X + U @ (U.T @ X)
    if structure == "sparse_diagonal":
        H = sp.diags(d)
    elif structure == "banded":
        bands = sp.diags([rng.uniform(-1, 1, n - k) for k in (1, 2, 3)], [1, 2, 3])
        H = bands + bands.T + sp.diags(d + 6)
    elif structure == "blocks":
        roots = rng.standard_normal((n // 4, 4, 4))
        starts = np.arange(n // 4 + 1)
        H = sp.bsr_matrix((roots @ roots.transpose(0, 2, 1), starts[:-1], starts)) + sp.diags(d)
    else:
        assert structure == "grid"
        paths = [sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(k, k)) for k in (10, n // 10)]
        order = rng.permutation(n)
        H = (sp.kronsum(*paths) + sp.diags(d)).tocsr()[order][:, order]
    H = sp.csc_array(H)
    return H, lambda X: H @ X


def dense_solve(H, A, q, b):
    p, n = A.shape
    matrix = np.block([[H, A.T], [A, np.zeros((p, p))]])
    return np.split(np.linalg.solve(matrix, np.concatenate([-q, b])), [n])


def assert_close(actual, expected, tolerance=1e-9):
    for found, wanted in zip(actual, expected, strict=True):
        assert found.shape == wanted.shape
        size = max(1, np.abs(wanted).max(initial=0))
        np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance * size, equal_nan=False)


def assert_identical(actual, expected):
    for found, wanted in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)


def assert_satisfies(H, A, q, b, x, y, tolerance=1e-9):
    """Each equation holds relative to its own terms, so a large row cannot excuse a small one."""
    dual_terms = abs(H) @ abs(x) + abs(q) + abs(A.T) @ abs(y)
    np.testing.assert_array_less(abs(H @ x + q + A.T @ y), tolerance * dual_terms + 1e-300)
    np.testing.assert_array_less(abs(A @ x - b), tolerance * (abs(A) @ abs(x) + abs(b)) + 1e-300)
