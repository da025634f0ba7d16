"""Total variation and robust PCA."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import lagrangian as lg
from lagrangian.models import robust_pca, total_variation
from reference.robust_pca import iterates


def noisy_steps(shape):
    rng = np.random.default_rng(0)
    return sum(index // 5 % 2 for index in np.indices(shape)) + 0.3 * rng.normal(size=shape)


def differences(shape):
    index = np.arange(np.prod(shape)).reshape(shape)
    unit = sp.eye(index.size, format="csr")
    ends = [[np.delete(index, end, axis).ravel() for end in (0, -1)] for axis in range(len(shape))]
    return sp.vstack([unit[after] - unit[before] for after, before in ends])


@pytest.mark.parametrize("shape", [(2,), (200,), (1, 30), (30, 1), (2, 17), (12, 19)], ids=str)
@pytest.mark.parametrize("lam", [1e-3, 0.2, 2])
def test_total_variation_agrees_with_its_dual_qp(shape, lam):
    y, D = noisy_steps(shape), differences(shape)
    dual = lg.solve_qp(D @ D.T, -D @ y.ravel(), lb=-lam, ub=lam, eps_abs=1e-11, eps_rel=0)
    result = total_variation(np.asfortranarray(y), lam)
    assert dual.success
    assert result.success
    assert_allclose(result.x, y - (dual.x @ D).reshape(shape), atol=1e-3, strict=True)
    value = np.sum((result.x - y) ** 2) / 2 + lam * abs(D @ result.x.ravel()).sum()
    assert_allclose([value, result.objective], -dual.objective, rtol=2e-8)


@pytest.mark.parametrize("shape", [(1,), (50,), (9, 11)], ids=str)
def test_total_variation_at_its_extremes(shape):
    y = noisy_steps(shape)
    flat = np.full(shape, 0.1)
    for given, lam, expected in [(y, 0, y), (y, 1e9, y.mean()), (flat, 1, flat), (0 * y, 1, 0)]:
        result = total_variation(given, lam)
        assert result.success
        assert_allclose(result.x, expected, atol=1e-7)
        assert not np.shares_memory(result.x, given)


@pytest.mark.parametrize("shape", [(100,), (12, 12)], ids=str)
@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_total_variation_follows_the_units_of_its_data(shape, unit, offset):
    y = noisy_steps(shape)
    result = total_variation(unit * y + offset, 0.3 * unit)
    assert result.success
    assert_allclose((result.x - offset) / unit, total_variation(y, 0.3).x, atol=1e-3)


def test_an_image_of_bytes_does_not_wrap_round():
    image = np.repeat(np.array([[0, 0, 255, 255]], dtype=np.uint8), 3, axis=0)
    assert_allclose(total_variation(image, 10).x, [[5, 5, 250, 250]] * 3, atol=1e-2)


def planted(m, n, rank):
    rng = np.random.default_rng(0)
    errors = (rng.random((m, n)) < 0.05) * rng.choice([-10.0, 10.0], (m, n))
    return rng.normal(size=(m, rank)) @ rng.normal(size=(rank, n)), errors


def assert_split(M, lam, result):
    """The multiplier, scaled to be feasible, proves a lower bound that the objective meets."""
    assert result.success, result
    assert_allclose(result.low_rank + result.sparse, M, atol=1e-6 * abs(M).max())
    value = np.linalg.norm(result.low_rank, "nuc") + lam * abs(M - result.low_rank).sum()
    bound = -np.sum(result.y * M) / max(1, np.linalg.norm(result.y, 2), abs(result.y).max() / lam)
    assert_allclose([value, bound], result.objective, rtol=1e-6)


@pytest.mark.parametrize("shape", [(100, 100, 5), (150, 60, 2), (60, 150, 2)], ids=str)
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_robust_pca_recovers_a_planted_matrix(shape, unit):
    low_rank, errors = planted(*shape)
    M = unit * (low_rank + errors)
    result = robust_pca(M)
    assert_split(M, max(M.shape) ** -0.5, result)
    assert result.rank == shape[2]
    assert_allclose(result.low_rank / unit, low_rank, atol=1e-5)
    assert_allclose(result.sparse / unit, errors, atol=1e-5)


def test_robust_pca_agrees_with_the_numpy_loop_on_noisy_data():
    M = sum(planted(30, 20, 2)) + 0.1 * np.random.default_rng(1).normal(size=(30, 20))
    result = robust_pca(M, 0.25)
    assert_split(M, 0.25, result)
    low_rank, _, y = next(islice(iterates(M, 0.25, growth=1.01), 1000, None))
    assert_allclose(result.low_rank, low_rank, atol=1e-3)
    assert_allclose(result.y, y, atol=1e-2)


AWKWARD = {
    "zero": np.zeros((4, 6)),
    "constant": np.full((7, 5), 0.1),
    "identity": np.eye(8),
    "entry": np.array([[3.0]]),
    "row": np.array([[3.0, -1, 0, 2]]),
    "column": np.array([[3.0], [-1], [0], [2]]),
    "noise": np.random.default_rng(0).normal(size=(25, 25)),
    "offset": 100 + sum(planted(40, 30, 1)),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_robust_pca_of_awkward_matrices(kind):
    M = AWKWARD[kind]
    assert_split(M, max(M.shape) ** -0.5, robust_pca(M))


@pytest.mark.parametrize(("lam", "part"), [(1e-6, "sparse"), (2, "low_rank"), (1e6, "low_rank")])
def test_an_extreme_lam_puts_everything_in_one_part(lam, part, sparse):
    M = sum(planted(20, 15, 2))
    result = robust_pca(sp.csr_array(M) if sparse else M, lam)
    assert result.success
    assert_allclose(getattr(result, part), M, atol=1e-6)
