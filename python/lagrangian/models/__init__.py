"""Standard problems, each solved by one call."""

from lagrangian.models._allocation import fisher_market, network_rates
from lagrangian.models._regression import lasso, lasso_path, logistic, svm
from lagrangian.models._results import (
    FitResult,
    MarketResult,
    RatesResult,
    RobustPCAResult,
    TotalVariationResult,
)
from lagrangian.models._separation import robust_pca, total_variation

__all__ = [
    "FitResult",
    "MarketResult",
    "RatesResult",
    "RobustPCAResult",
    "TotalVariationResult",
    "fisher_market",
    "lasso",
    "lasso_path",
    "logistic",
    "network_rates",
    "robust_pca",
    "svm",
    "total_variation",
]
