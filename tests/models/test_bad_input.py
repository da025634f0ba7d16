"""Bad input is refused in the terms that the caller used."""

import re

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy import inf, nan

from lagrangian import models

X, U = [[1, 0], [0, 1], [1, 1]], [[2, 1], [3, 1]]
GOOD = {
    "lasso": {"X": X, "y": [1, 2, 3], "lam": 1},
    "lasso_path": {"X": X, "y": [1, 2, 3]},
    "logistic": {"X": X, "labels": [0, 1, 1], "l2": 1},
    "svm": {"X": X, "labels": [0, 1, 1]},
    "total_variation": {"y": U, "lam": 1},
    "robust_pca": {"M": U},
    "fisher_market": {"utilities": U, "budgets": [5, 8]},
    "network_rates": {"routes": [[1, 1, 0], [1, 0, 1]], "capacity": 1},
}
HOLED = [[1, 0], [0, 1], [nan, 1]]
MALFORMED = sp.csr_array(np.ones((2, 3)))
MALFORMED.indices[1] = 7

VALUES = [
    ("lasso", {"X": HOLED}, "X[2, 0] = nan"),
    ("lasso", {"X": sp.csc_array(HOLED)}, "X[2, 0] = nan"),
    ("lasso", {"X": np.ones((3, 2, 2))}, "X must be a matrix, but has shape (3, 2, 2)"),
    ("lasso", {"X": np.ones((3, 0))}, "X has shape (3, 0), but needs at least one row"),
    ("lasso", {"y": [1, inf, 3]}, "y[1] = inf"),
    ("lasso", {"y": [1, 2]}, "y has shape (2,), but needs 3 entries, one for each row of X"),
    ("lasso", {"y": X}, "y must be a vector"),
    ("lasso", {"lam": -1}, "lam = -1 must be finite and not negative"),
    ("lasso", {"lam": nan}, "lam = nan"),
    ("lasso", {"x0": [1]}, "x0 has shape (1,), but needs 2 entries, one for each column of X"),
    ("lasso", {"x0": [1, nan]}, "x0[1] = nan is not finite"),
    ("lasso", {"sample_weight": [1, -2, 1]}, "sample_weight[1] = -2.0 is negative"),
    ("lasso", {"sample_weight": [0, 0, 0]}, "sample_weight is zero for every row"),
    ("lasso_path", {"lams": [1, -1]}, "lams[1] = -1.0 is negative"),
    ("lasso_path", {"lams": []}, "lams is empty"),
    ("lasso_path", {"count": 0}, "count = 0 must be at least 1"),
    ("logistic", {"labels": ["a"] * 3}, "holds only one class, 'a'"),
    ("logistic", {"labels": [0, 1, 2]}, "labels must hold two classes, but holds 3: 0, 1, 2"),
    ("logistic", {"labels": [0, nan, 1]}, "labels[1] = nan is not finite"),
    ("logistic", {"labels": ["a", None, "b"]}, "labels[1] = None is missing"),
    ("logistic", {"labels": pd.array(["a", "b", None], "string")}, "labels[2] = <NA> is missing"),
    ("logistic", {"labels": np.ma.array([0, 1, 1], mask=[0, 0, 1])}, "labels[2] is masked"),
    ("logistic", {"l2": -1}, "l2 = -1"),
    ("svm", {"labels": [0, 1]}, "labels has shape (2,), but needs 3 entries"),
    ("svm", {"labels": [1, 1, 1]}, "holds only one class, 1"),
    ("svm", {"sample_weight": [0, 1, 1]}, "zero for every row labelled 0, which leaves one class"),
    ("svm", {"C": 0}, "C = 0 must be finite and positive"),
    ("svm", {"C": inf}, "C = inf"),
    ("total_variation", {"y": HOLED}, "y[2, 0] = nan is not finite"),
    ("total_variation", {"y": np.ones((4, 4, 3))}, "an image with one channel"),
    ("total_variation", {"y": []}, "needs at least one entry"),
    ("total_variation", {"lam": -1}, "lam = -1"),
    ("robust_pca", {"M": HOLED}, "M[2, 0] = nan is not finite"),
    ("robust_pca", {"M": [1, 2]}, "M must be a matrix, but has shape (2,)"),
    ("robust_pca", {"lam": 0}, "lam = 0 must be finite and positive"),
    ("fisher_market", {"utilities": [[2, -1], [3, 1]]}, "utilities[0, 1] = -1.0 is negative"),
    ("fisher_market", {"utilities": sp.coo_array(HOLED)}, "utilities[2, 0] = nan is not finite"),
    ("fisher_market", {"utilities": [[2, 1], [0, 0]]}, "buyer 1 wants no good"),
    ("fisher_market", {"supply": 0}, "buyer 0 wants only goods with no supply"),
    ("fisher_market", {"supply": [1, inf]}, "supply[1] = inf is not finite"),
    ("fisher_market", {"budgets": [1, 2, 3]}, "needs 2 entries, one for each buyer"),
    ("fisher_market", {"budgets": -1}, "budgets = -1.0 is negative"),
    ("network_rates", {"routes": [[1, 0, 0], [1, 0, 1]]}, "flow 1 crosses no link"),
    ("network_rates", {"routes": MALFORMED}, "routes is a malformed sparse matrix"),
    ("network_rates", {"routes": np.ones((0, 3))}, "routes has shape (0, 3)"),
    ("network_rates", {"capacity": [1, inf]}, "flow 2 crosses only links without a limit"),
    ("network_rates", {"capacity": [1, 0]}, "flow 0 crosses link 1, but capacity[1] = 0.0"),
    ("network_rates", {"capacity": [1, nan]}, "capacity[1] = nan is not a number"),
    ("network_rates", {"capacity": [1, 1, 1]}, "needs 2 entries, one for each link"),
    ("network_rates", {"weights": [1, 1, -1]}, "weights[2] = -1.0 is negative"),
    ("network_rates", {"alpha": -1}, "alpha = -1"),
]
TYPES = [
    ("lasso", {"X": da.ones((3, 2))}, "X is a Dask collection: pass client="),
    ("lasso", {"X": [["a", "b"]] * 3}, "X must hold real numbers"),
    ("lasso", {"lam": [1, 2]}, "lam must be a number"),
    ("lasso", {"intercept": "yes"}, "intercept must be True or False"),
    ("lasso_path", {"intercept": "yes"}, "intercept must be True or False"),
    ("logistic", {"labels": da.ones(3)}, "labels is a Dask collection"),
    ("logistic", {"labels": [1j, 1, 1]}, "labels must be real numbers or strings"),
    ("svm", {"labels": pd.Series([1, "a", 1])}, "labels must be values that can be ordered"),
    *[(name, {"max_iters": 1}, "did you mean 'max_iter'?") for name in GOOD],
]


@pytest.mark.parametrize(
    ("kind", "name", "change", "message"),
    [(ValueError, *case) for case in VALUES] + [(TypeError, *case) for case in TYPES],
)
def test_refusal(kind, name, change, message):
    with pytest.raises(kind, match=re.escape(message)):
        getattr(models, name)(**GOOD[name] | change)
