"""Standard problems, each solved by one call."""

from lagrangian.models._regression import lasso, lasso_path, logistic, svm
from lagrangian.models._results import FitResult

__all__ = ["FitResult", "lasso", "lasso_path", "logistic", "svm"]
