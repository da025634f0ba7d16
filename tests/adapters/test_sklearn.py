"""The estimators keep scikit-learn's conventions, and agree with its own estimators."""

import doctest

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import datasets, linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

import lagrangian.sklearn
from lagrangian.sklearn import Lasso, LinearSVC, LogisticRegression
from support.processes import run_python

ESTIMATORS = [Lasso, LogisticRegression, LinearSVC]
X, Y = datasets.make_classification(120, 8, flip_y=0.1, weights=[0.7], random_state=0)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 3, 120)


def assert_same_fit(ours, theirs, tolerance=1e-5):
    assert_allclose(ours.coef_, theirs.coef_, atol=tolerance, strict=True)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=tolerance, strict=True)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_check_estimator(estimator):
    outcomes = check_estimator(estimator(), on_skip=None, on_fail=None)
    assert len(outcomes) > 40
    failed = [(o["check_name"], o["exception"]) for o in outcomes if o["status"] == "failed"]
    assert failed == []


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_lasso_has_scikit_learns_scaling(fit_intercept, weights, sparse):
    shared = {"alpha": 0.02, "fit_intercept": fit_intercept}
    ours = Lasso(**shared).fit(sp.csr_array(X) if sparse else X, Y, weights)
    theirs = linear_model.Lasso(**shared, tol=1e-12, max_iter=10**5).fit(X, Y, weights)
    assert_same_fit(ours, theirs)
    assert_array_equal(ours.coef_ == 0, theirs.coef_ == 0)
    assert abs(ours.dual_gap_) < 1e-8


@pytest.mark.parametrize("columns", [1, 3])
def test_lasso_fits_each_column_of_the_target(columns):
    targets = Y[:, None] + X[:, :columns]
    ours = Lasso(0.05).fit(X, targets)
    theirs = linear_model.Lasso(0.05, tol=1e-12, max_iter=10**5).fit(X, targets)
    assert_same_fit(ours, theirs)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-5, strict=True)


@pytest.mark.parametrize(
    "shared",
    [
        {"C": 0.1},
        {"C": 0.1, "l1_ratio": 1},
        {"C": 0.3, "l1_ratio": 0.4, "fit_intercept": False},
        {"class_weight": "balanced"},
        {"class_weight": {0: 0.2}},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:'C' was deprecated:FutureWarning")
def test_logistic_regression_has_scikit_learns_scaling(shared):
    ours = LogisticRegression(**shared).fit(X, Y, WEIGHTS)
    theirs = linear_model.LogisticRegression(
        **shared, solver="saga", tol=1e-10, max_iter=10**5, random_state=0
    ).fit(X, Y, WEIGHTS)
    assert_same_fit(ours, theirs, 1e-4)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)


@pytest.mark.parametrize(("alpha", "C"), [(4, 0.25), (0, np.inf)])
def test_alpha_is_the_inverse_of_c(alpha, C):
    by_alpha, by_c = (
        LogisticRegression(l1_ratio=0.5, **way) for way in ({"alpha": alpha}, {"C": C})
    )
    assert_same_fit(by_alpha.fit(X, Y), by_c.fit(X, Y), 1e-12)
    with pytest.raises(ValueError, match="either C or alpha"):
        by_c.set_params(alpha=alpha).fit(X, Y)


@pytest.mark.parametrize("shared", [{"C": 0.05}, {"C": 3, "class_weight": {1: 2}}], ids=str)
def test_linear_svc_agrees_with_a_linear_kernel(shared):
    theirs = SVC(kernel="linear", tol=1e-9, **shared).fit(X, Y, WEIGHTS)
    assert_same_fit(LinearSVC(**shared).fit(X, Y, WEIGHTS), theirs, 1e-3)


def test_more_classes_are_fitted_one_against_the_rest():
    iris = datasets.load_iris()
    X, y = scale(iris.data), iris.target_names[iris.target]
    ours = LogisticRegression().fit(X, y)
    theirs = OneVsRestClassifier(linear_model.LogisticRegression(tol=1e-10)).fit(X, y)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)
    theirs = OneVsRestClassifier(SVC(kernel="linear", tol=1e-9)).fit(X, y)
    assert_array_equal(LinearSVC().fit(X, y).predict(X), theirs.predict(X))


def test_a_class_without_weight_is_left_out():
    X, y = datasets.load_iris(return_X_y=True)
    weighted = LogisticRegression(class_weight="balanced").fit(X, y, y > 0)
    assert weighted.classes_.tolist() == [1, 2]
    assert_same_fit(weighted, LogisticRegression().fit(X[y > 0], y[y > 0]))


def test_a_grid_search_chooses_as_with_scikit_learns_lasso():
    data, grid = datasets.load_diabetes(return_X_y=True), {"lasso__alpha": [0.01, 1, 30]}
    ours, theirs = (
        GridSearchCV(make_pipeline(StandardScaler(), lasso), grid).fit(*data)
        for lasso in (Lasso(), linear_model.Lasso(tol=1e-10, max_iter=10**5))
    )
    assert_allclose(*(search.cv_results_["mean_test_score"] for search in (ours, theirs)), 1e-5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_unfinished_fit_warns_at_the_callers_line(estimator):
    model = Lasso(0.01, max_iter=0) if estimator is Lasso else estimator(max_iter=1)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter") as caught:
        model.fit(X, Y)
    assert [warning.filename for warning in caught] == [__file__]
    assert model.predict(X).shape == Y.shape


def test_separable_classes_without_a_penalty_warn():
    with pytest.warns(ConvergenceWarning, match="Make C finite"):
        model = LogisticRegression(C=np.inf).fit(X, X[:, 0] > 0)
    assert model.score(X, X[:, 0] > 0) == 1


def test_a_warm_start_is_used_where_its_shape_fits():
    model = LogisticRegression(warm_start=True)
    assert model.fit(X, Y).n_iter_ > 1
    assert model.fit(X, Y).n_iter_ == 1
    assert_same_fit(model.fit(X[:, :3], Y), LogisticRegression().fit(X[:, :3], Y))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Lasso(-1), "alpha = -1"),
        (Lasso(tol=-1), "tol = -1"),
        (LogisticRegression(C=0), "C = 0"),
        (LogisticRegression(l1_ratio=2), "l1_ratio = 2"),
        (LogisticRegression(class_weight={0: -1}), r"class_weight\[0\] = -1.0 is negative"),
        (LinearSVC(loss="squared_hinge"), "loss = 'squared_hinge' is not one of 'hinge'"),
        (LinearSVC(class_weight={0: 0}), "only one class, 1"),
    ],
)
def test_a_bad_parameter_is_named(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)


def test_docstring_examples():
    outcome = doctest.testmod(lagrangian.sklearn)
    assert (outcome.failed, outcome.attempted) == (0, 6)


def test_without_scikit_learn_the_import_names_the_extra():
    output = run_python("""
        import sys
        sys.modules["sklearn"] = None
        try:
            import lagrangian.sklearn
        except ImportError as error:
            print(error)
    """)
    assert "lagrangian[sklearn]" in output and "pip install '.[sklearn]'" in output
