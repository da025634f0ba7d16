"""Each shape of factor, reached through `solve_qp`."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from support.checks import assert_optimal
from support.problems import expander, grid_laplacian, plant, planted_optimum, random_matrix


def arrow(n):
    """A diagonal with a full first row and column, which fills in unless it is ordered last."""
    P = sp.lil_array(sp.eye_array(n))
    P[0, :] = P[:, 0] = 1 / n
    P[0, 0] = 1
    return P.tocsc()


def dense_blocks(sizes):
    return sp.block_diag(
        [sp.coo_array(planted_optimum(size, size).P) for size in sizes], format="csc"
    )


def band(n, width):
    offsets = range(-width, width + 1)
    values = [-1.0 if k else 2.0 * width + 1 for k in offsets]
    return sp.diags_array(values, offsets=offsets, shape=(n, n), format="csc")


SHAPES = {
    "diagonal": lambda: band(500, 0),
    "tridiagonal": lambda: band(2000, 1),
    # Columns of about a dozen entries are where scalar columns give way to supernodes.
    **{f"band_{width}": lambda width=width: band(400, width) for width in (10, 11, 12, 13, 40)},
    "arrow": lambda: arrow(1000),
    "plane": lambda: grid_laplacian(35, 35),
    "cube": lambda: grid_laplacian(10, 10, 10),
    "expander": lambda: expander(0, 900),
    "forest": lambda: dense_blocks([1, 2, 13, 127, 128, 129, 260] + [3] * 300),
}


def assert_first_step_is_exact(p):
    """A plain ADMM step is one solve without refinement, so it shows a factor's every error."""
    steps = []
    p.solve(method="admm", plain=True, penalty=1, max_iter=1, callback=steps.append)
    C = sp.vstack([sp.eye_array(p.q.size), sp.csr_array(p.A)], format="csc")
    lower, upper = np.r_[p.lb, p.l], np.r_[p.ub, p.u]
    penalty = np.where(np.isfinite(lower) | np.isfinite(upper), 1, 1e-6)
    K = sp.block_array([[sp.csc_array(p.P), C.T], [C, sp.diags_array(-1 / penalty)]], format="csc")
    expected = spsolve(K, np.r_[-p.q, np.clip(0, lower, upper)])[: p.q.size]
    np.testing.assert_allclose(steps[0].x, expected, rtol=0, atol=1e-9)


def assert_factors_well(p):
    assert_first_step_is_exact(p)
    result = p.solve(method="interior")
    assert_optimal(p, result)
    np.testing.assert_allclose(result.x, p.x, atol=1e-4)


@pytest.mark.parametrize("rows", [0, 40])
@pytest.mark.parametrize("shape", SHAPES)
def test_sparse_factor(shape, rows):
    rng, P = np.random.default_rng(0), SHAPES[shape]()
    assert_factors_well(plant(rng, P, random_matrix(rng, rows, P.shape[0], sparse=True)))


@pytest.mark.parametrize("sparse_rows", [0, 200])
def test_dense_rows(sparse_rows):
    rng, n = np.random.default_rng(0), 800
    A = sp.vstack([rng.standard_normal((4, n)), random_matrix(rng, sparse_rows, n, sparse=True)])
    assert_factors_well(plant(rng, band(n, 1), A.tocsc()))


def test_dense_columns():
    rng, m = np.random.default_rng(0), 600
    A = sp.hstack([rng.standard_normal((m, 3)), sp.eye_array(m)], format="csc")
    assert_factors_well(plant(rng, band(m + 3, 0), A))


def test_a_dense_row_does_not_fill_the_factor():
    n = 100_000  # A'A would take 80 GB.
    p = plant(np.random.default_rng(0), band(n, 0), np.ones((1, n)), equalities=True)
    for method in ("auto", "interior", "admm", "alm"):
        assert_optimal(p, p.solve(method=method))


@pytest.mark.parametrize("n", [1, 2, 3, 7, 8, 9, 31, 33, 64, 127, 128, 129, 257])
def test_dense_factor_at_the_edges_of_blocks(n):
    for m in (0, n // 2, 2 * n):
        assert_factors_well(planted_optimum(n, n, m))


@pytest.mark.parametrize("dense_matrix", ["P", "A"])
def test_one_dense_matrix_beside_a_sparse_one(dense_matrix):
    rng, n = np.random.default_rng(0), 150
    P = planted_optimum(0, n, sparse=dense_matrix != "P").P
    assert_factors_well(plant(rng, P, random_matrix(rng, 100, n, sparse=dense_matrix != "A")))
