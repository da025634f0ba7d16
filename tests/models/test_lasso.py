"""The lasso and its path."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from lagrangian.models import lasso, lasso_path

from .checks import assert_lasso, regression


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("shape", [(200, 20), (30, 300), (50, 50), (40, 1)], ids=str)
@pytest.mark.parametrize("share", [0.5, 0.05, 1e-3])
def test_optimality(shape, share, intercept, sparse):
    X, y = regression(*shape, sparse=sparse)
    lam = share * abs(y @ X).max()
    assert_lasso(X, y, lam, lasso(X, y, lam, intercept=intercept), intercept=intercept)


def test_orthonormal_columns_give_soft_thresholding_with_exact_zeros():
    X, y = regression()
    X = np.linalg.qr(X)[0]
    expected = y @ X - (y @ X).clip(-0.6, 0.6)
    result = lasso(X, y, 0.6)
    assert 0 < np.count_nonzero(expected) < expected.size
    assert_allclose(result.x, expected, rtol=1e-7)
    assert (result.lam, result.classes) == (0.6, None)


@pytest.mark.parametrize("intercept", [False, True])
def test_no_penalty_gives_least_squares(intercept, sparse):
    X, y = regression(sparse=sparse)
    assert_lasso(X, y, 0, lasso(X, y, 0, intercept=intercept), intercept=intercept)


def test_no_penalty_interpolates_wide_data():
    X, y = regression(20, 50)
    result = lasso(X, y, 0)
    assert result.success
    assert_allclose(X @ result.x, y, atol=1e-6)


@pytest.mark.parametrize("lam", [1e4, 1e300])
def test_a_large_penalty_leaves_only_the_intercept(lam):
    X, y = regression()
    result = lasso(X, y, lam, intercept=True)
    assert result.success
    assert not result.x.any()
    assert result.intercept == pytest.approx(y.mean())


@pytest.mark.parametrize("level", [0, 0.1])
def test_a_constant_target_is_the_intercept(level):
    result = lasso(regression()[0], np.full(60, level), 1, intercept=True)
    assert result.success
    assert not result.x.any()
    assert result.intercept == pytest.approx(level)


def test_weights_count_as_repeated_rows(sparse):
    X, y = regression(sparse=sparse)
    weights = np.arange(60) % 4
    repeated = np.arange(60).repeat(weights)
    weighted = lasso(X, y, 3, intercept=True, sample_weight=weights)
    assert_lasso(X, y, 3, weighted, intercept=True, weights=weights)
    assert_allclose(weighted.x, lasso(X[repeated], y[repeated], 3, intercept=True).x, atol=1e-6)


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-8, 1), (1e8, 1), (1, 1e-10), (1e-6, 1e9)])
def test_units_do_not_matter(x_unit, y_unit):
    X, y = regression()
    result = lasso(X * x_unit, y * y_unit, 3 * x_unit * y_unit, intercept=True)
    assert result.success
    assert_allclose(result.x * x_unit / y_unit, lasso(X, y, 3, intercept=True).x, rtol=1e-5)


AWKWARD = {
    "uncentred": lambda X: X + 2000,
    "scaled": lambda X: X * np.logspace(-4, 4, 20),
    "duplicated": lambda X: np.hstack([X, X, -X]),
    "constant": lambda X: np.column_stack([X, np.zeros(60), np.full(60, 0.1)]),
    "collinear": lambda X: X[:, :1] + 1e-3 * X,
    "one_hot": lambda X: np.hstack([np.eye(4)[X[:, :4].argmax(axis=1)], X > 0, X <= 0]),
}


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_columns(kind, intercept, sparse):
    X, y = regression()
    X = AWKWARD[kind](X)
    result = lasso(sp.csc_array(X) if sparse else X, y, 0.01, intercept=intercept)
    assert_lasso(X, y, 0.01, result, intercept=intercept)


FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "list": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "int8": lambda X: X.astype(np.int8),
    "float32": lambda X: X.astype(np.float32),
    "coo": sp.coo_array,
    "csc": sp.csc_matrix,
    "lil": sp.lil_array,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_data_gives_the_same_fit(form):
    X, y = regression()
    X = X.round()
    X.flags.writeable = y.flags.writeable = False
    assert_lasso(X, y, 3, lasso(FORMS[form](X), y[:, None], np.array(3)))


def test_a_flat_vector_is_one_feature():
    result = lasso([0, 1, 2], [1, 3, 5], 1, intercept=True)
    assert_allclose([*result.x, result.intercept], [1.5, 1.5])


def test_any_start_leads_to_the_answer_and_the_answer_needs_no_work():
    X, y = regression(30, 300)
    cold = lasso(X, y, 0.1, intercept=True)
    assert_lasso(X, y, 0.1, lasso(X, y, 0.1, intercept=True, x0=np.ones(300)), intercept=True)
    assert_lasso(X, y, 0.1, lasso(X, y, 0.1, x0=np.ones(301)))
    warm = lasso(X, y, 0.1, intercept=True, x0=[*cold.x, cold.intercept])
    assert warm.success
    assert warm.iterations <= 1 < cold.iterations


@pytest.mark.parametrize("intercept", [False, True])
def test_the_default_path_starts_where_the_first_coefficient_enters(intercept, sparse):
    X, y = regression(40, 60, sparse=sparse)
    path = lasso_path(X, y, intercept=intercept)
    largest = abs((y - intercept * y.mean()) @ X).max()
    assert_allclose([result.lam for result in path], largest * np.logspace(0, -3, 100))
    assert not path[0].x.any()
    assert path[1].x.any()
    for result in path:
        assert_lasso(X, y, result.lam, result, intercept=intercept)


def test_a_path_keeps_the_callers_order():
    X, y = regression()
    lams, weights = [1, 30, 0, 5, 1], np.linspace(0, 2, 60)
    for lam, result in zip(lams, lasso_path(X, y, lams, sample_weight=weights), strict=True):
        assert result.lam == lam
        assert_lasso(X, y, lam, result, weights=weights)


def test_the_path_of_a_zero_target_is_zero():
    path = lasso_path(regression()[0], np.zeros(60), count=3)
    assert all(result.success for result in path)
    assert_array_equal([result.x for result in path], np.zeros((3, 20)))


def test_each_fit_of_a_path_has_its_own_history():
    path = lasso_path(*regression(), [1e4, 10, 1, 0.1], history=True)
    for result in path:
        assert len(result.history) == result.iterations
    for result in path[1:]:
        assert result.history[-1].objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("setting", "status"),
    [({"time_limit": 0}, "time_limit"), ({"callback": lambda step: True}, "stopped")],
)
def test_an_ended_path_has_a_result_for_every_lam(setting, status):
    path = lasso_path(*regression(30, 300), [0.3, 0.2, 0.1], **setting)
    assert [result.status for result in path] == [status] * 3
    assert np.isfinite([result.x for result in path]).all()
