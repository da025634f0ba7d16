"""Logistic regression and the support vector machine."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lagrangian.models import logistic, svm

from .checks import assert_logistic, assert_svm, classification


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("l1", "l2"), [(0, 0), (2, 0), (0, 2), (1, 1)])
def test_logistic_optimality(l1, l2, intercept, sparse):
    X, signs = classification(200, sparse=sparse)
    result = logistic(X, signs, l1, l2, intercept=intercept)
    assert_logistic(X, signs, l1, l2, result, intercept=intercept)


@pytest.mark.parametrize(("l1", "l2"), [(1, 0), (1e-3, 0), (0, 1), (0, 1e-6), (0.1, 0.1)])
def test_logistic_on_wide_data(l1, l2, sparse):
    X, signs = classification(30, 200, sparse=sparse)
    assert_logistic(X, signs, l1, l2, logistic(X, signs, l1, l2))


def test_a_large_penalty_leaves_the_log_odds_of_the_classes():
    X, signs = classification()
    result = logistic(X, signs, l1=1e3)
    assert not result.x.any()
    assert result.intercept == pytest.approx(np.log(sum(signs > 0) / sum(signs < 0)), abs=1e-4)


@pytest.mark.parametrize("shape", [(80, 8), (20, 50)], ids=str)
def test_separable_classes_without_a_penalty_diverge(shape):
    X, _ = classification(*shape)
    result = logistic(X, X[:, 0] > 0)
    assert result.status == "diverged"
    assert "l1 or l2" in result.message
    assert np.array_equal(X @ result.x + result.intercept > 0, X[:, 0] > 0)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("shape", [(150, 8), (30, 100)], ids=str)
@pytest.mark.parametrize("C", [1e-4, 1, 1e4])
def test_svm_optimality(C, shape, intercept, sparse):
    X, signs = classification(*shape, sparse=sparse)
    assert_svm(X, signs, C, svm(X, signs, C, intercept=intercept), intercept=intercept)


def test_a_hard_margin_bisects_the_nearest_pair():
    result = svm([[0, 0], [-1, -3], [2, 2], [5, 3]], [0, 0, 1, 1], C=1e8)
    assert result.success
    assert_allclose([*result.x, result.intercept], [0.5, 0.5, -1], atol=1e-4)


def test_weights_multiply_the_losses(sparse):
    X, signs = classification(sparse=sparse)
    weights = np.arange(80) % 4
    assert_svm(X, signs, 0.5, svm(X, signs, 0.5, sample_weight=weights), weights=weights)
    result = logistic(X, signs, 1, 1, sample_weight=weights)
    assert_logistic(X, signs, 1, 1, result, weights=weights)


AWKWARD = {
    "uncentred": lambda X, signs: (X + 2000, signs),
    "scaled": lambda X, signs: (X * np.logspace(-3, 3, 8), signs),
    "duplicated_columns": lambda X, signs: (np.hstack([X, X, 0 * X, 0 * X + 1]), signs),
    "duplicated_rows": lambda X, signs: (np.vstack([X, X]), np.tile(signs, 2)),
    "contradictory": lambda X, signs: (np.vstack([X, X[:30]]), np.append(signs, -signs[:30])),
    "one_positive": lambda X, signs: (X, np.where(np.arange(80) == 3, 1.0, -1.0)),
    "binary": lambda X, signs: (1.0 * (X[:, :3] > 0), signs),
    "no_information": lambda X, signs: (0 * X, signs),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_data(kind):
    X, signs = AWKWARD[kind](*classification())
    assert_svm(X, signs, 1, svm(X, signs))
    assert_logistic(X, signs, 0.1, 0, logistic(X, signs, l1=0.1))
    assert_logistic(X, signs, 0, 0.1, logistic(X, signs, l2=0.1))


@pytest.mark.parametrize("model", [logistic, svm])
@pytest.mark.parametrize("form", [list, np.array, pd.Series, pd.Categorical])
@pytest.mark.parametrize("classes", [(0, 1), (False, True), (-7.5, -2), ("ham", "spam")], ids=str)
def test_the_larger_label_is_the_positive_class(model, form, classes):
    X, signs = classification()
    result = model(X, form([classes[int(sign > 0)] for sign in signs]))
    assert tuple(result.classes) == classes
    assert np.array_equal(result.x, model(X, signs).x)


def test_a_far_start_leads_to_the_answer():
    X, signs = classification()
    assert_svm(X, signs, 1, svm(X, signs, x0=np.full(9, -100)))
    assert_logistic(X, signs, 0, 1, logistic(X, signs, l2=1, x0=np.full(8, -100)))
