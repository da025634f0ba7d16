"""With an intercept, adding a constant to a column changes the intercept and nothing else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from lagrangian import models

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 4))
Y = X @ [2, 0, -1, 0.5] + 0.1 * RNG.normal(size=200)
LABELS = Y + 3 * RNG.normal(size=200) > 0
FITS = {
    "lasso": lambda X, **more: models.lasso(X, Y, 1, intercept=True, **more),
    "least squares": lambda X, **more: models.lasso(X, Y, 0, intercept=True, **more),
    "path": lambda X, **more: models.lasso_path(X, Y, count=4, intercept=True, **more)[-1],
    "sparse logistic": lambda X, **more: models.logistic(X, LABELS, l1=1, **more),
    "logistic": lambda X, **more: models.logistic(X, LABELS, **more),
    "svm": lambda X, **more: models.svm(X, LABELS, **more),
}


def assert_same_scores(result, features, expected, centred):
    assert result.success and result.objective == pytest.approx(expected.objective, rel=1e-7)
    scores = centred @ expected.x + expected.intercept
    assert_allclose(features @ result.x + result.intercept, scores, atol=1e-4)


@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("size", [90, 1e4, 1e7, 1e9])
@pytest.mark.parametrize("name", FITS)
def test_a_shift_of_the_columns_moves_only_the_intercept(name, size, form):
    shift = size * np.array([1, -0.3, 0, 1])
    far = X + shift
    assert_same_scores(FITS[name](form(far)), far, FITS[name](far - shift), far - shift)


@pytest.mark.parametrize("name", FITS)
def test_absent_entries_of_a_far_column_in_rows_without_weight(name):
    weights = np.arange(200) % 7 > 0
    far = (X + 1e8) * weights[:, None]
    result = FITS[name](sparse.csr_array(far), sample_weight=weights)
    expected = FITS[name](far - 1e8 * weights[:, None], sample_weight=weights)
    assert_same_scores(result, far[weights], expected, far[weights] - 1e8)


@pytest.mark.parametrize("constant", [1, 0.1, 1e9 / 3])
@pytest.mark.parametrize("name", FITS)
def test_a_constant_column_adds_nothing(name, constant):
    padded = np.c_[X, np.full(200, constant)]
    assert_same_scores(FITS[name](padded), padded, FITS[name](X), X)


def test_a_start_is_in_the_callers_terms():
    first = FITS["sparse logistic"](X + 1e4)
    again = FITS["sparse logistic"](X + 1e4, x0=np.r_[first.x, first.intercept])
    assert again.success and again.iterations <= 1 < first.iterations
