"""Data for the models, and each model's optimality conditions in plain NumPy."""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

import lagrangian as lg


def regression(m=60, n=20, *, sparse=False, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(m, n))
    if sparse:
        X *= rng.random((m, n)) < 0.3
    y = X[:, :5] @ rng.normal(size=min(n, 5)) + 0.5 * rng.normal(size=m) + 0.3
    return sp.csr_array(X) if sparse else X, y


def classification(m=80, n=8, **options):
    X, y = regression(m, n, **options)
    return X, np.where(y > 0, 1.0, -1.0)


def dense(X):
    return X.toarray() if sp.issparse(X) else np.asarray(X, dtype=float)


def _assert_stationary(X, slopes, result, l1, l2, intercept, tolerance):
    """`slopes` are the derivatives of the rows' losses. Each column is held to its own size."""
    X, x = dense(X), result.x
    rounding = 1e-14 * abs(slopes) @ abs(X)
    if intercept:
        assert abs(slopes.sum()) <= tolerance * abs(slopes).sum()
        X = X - X.mean(axis=0)
    else:
        assert result.intercept == 0
    gradient = slopes @ X + l2 * x
    excess = np.where(x == 0, abs(gradient) - l1, abs(gradient + l1 * np.sign(x)))
    assert np.all(excess <= tolerance * (abs(slopes) @ abs(X) + l1) + rounding)


def assert_lasso(X, y, lam, result, *, intercept=False, weights=1, tolerance=1e-6):
    assert result.success, result
    residual = X @ result.x + result.intercept - y
    _assert_stationary(X, weights * residual, result, lam, 0, intercept, tolerance)
    value = np.sum(weights * residual**2) / 2 + lam * abs(result.x).sum()
    np.testing.assert_allclose(result.objective, value, rtol=1e-8)


def assert_logistic(X, signs, l1, l2, result, *, intercept=True, weights=1, tolerance=1e-4):
    assert result.success, result
    x = result.x
    margins = signs * (X @ x + result.intercept)
    slopes = -weights * signs * expit(-margins)
    _assert_stationary(X, slopes, result, l1, l2, intercept, tolerance)
    value = np.sum(weights * np.logaddexp(0, -margins)) + l1 * abs(x).sum() + l2 / 2 * x @ x
    np.testing.assert_allclose(result.objective, value, rtol=1e-8)


def assert_svm(X, signs, C, result, *, intercept=True, weights=1):
    """The objective is that of the same problem written as a QP in (x, b, hinges)."""
    assert result.success, result
    X = dense(X)
    (m, n), x = X.shape, result.x
    cost = C * weights * np.ones(m)
    value = x @ x / 2 + cost @ np.maximum(0, 1 - signs * (X @ x + result.intercept))
    centred = X - intercept * X.mean(axis=0)
    rows = sp.hstack([signs[:, None] * centred, intercept * signs[:, None], sp.eye(m)])
    P = sp.diags(np.repeat([1.0, 0.0], [n, m + 1]))
    lb = np.repeat([-np.inf, 0], [n + 1, m])
    best = lg.solve_qp(P, np.append(np.zeros(n + 1), cost), rows, 1, lb=lb, eps_abs=1e-11)
    assert best.success
    assert intercept or result.intercept == 0
    np.testing.assert_allclose([value, result.objective], best.objective, rtol=1e-7, atol=1e-10)


def assert_equilibrium(utilities, budgets, result, supply=1):
    """Goods with a price sell out, budgets are spent, and only on the best value for money."""
    assert result.success, result
    utilities, x, prices = dense(utilities), dense(result.allocation), result.prices
    budgets, supply = budgets * np.ones(len(x)), supply * np.ones(prices.size)
    assert x.min() >= 0
    assert prices.min() >= 0
    sold = prices > 0
    np.testing.assert_allclose(x.sum(axis=0)[sold], supply[sold], rtol=1e-6)
    np.testing.assert_allclose(x @ prices, budgets, rtol=1e-5)
    paying = budgets > 0
    assert not utilities[paying][:, ~sold].any()
    most = budgets * (utilities[:, sold] / prices[sold]).max(axis=1)
    gained = (utilities * x).sum(axis=1)
    np.testing.assert_allclose(gained, most, rtol=1e-5)
    value = budgets[paying] @ np.log(gained[paying])
    np.testing.assert_allclose(result.objective, value, atol=1e-7 * budgets.sum())


def assert_fair(routes, capacity, result, weights=1, alpha=1):
    """No link is overloaded, only full links cost, and a flow pays its marginal utility."""
    assert result.success, result
    rates, prices = result.rates, result.prices
    spare = capacity - routes @ rates
    assert rates.min() >= 0
    assert prices.min() >= 0
    assert np.all(spare >= -1e-7 * capacity)
    assert prices @ spare <= 1e-7 * np.sum(prices * capacity)
    np.testing.assert_allclose(prices @ routes, weights * rates**-alpha, rtol=1e-5)
    utility = np.log(rates) if alpha == 1 else rates ** (1 - alpha) / (1 - alpha)
    np.testing.assert_allclose(result.objective, np.sum(weights * utility), rtol=1e-7, atol=1e-7)
