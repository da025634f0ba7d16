"""The ready models against their usual solvers: whole calls, from the data to the answer.

Every answer must be within 1e-6 of right, by a relative measure that is computed here. Each peer
runs at the loosest of its own tolerances that achieves this, which also warms it up.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
import skglm
from scipy.optimize import lsq_linear
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso
from sklearn.svm import SVC, LinearSVC

import harness
import lagrangian as lg
from harness import TOLERANCE, Contender, Outcome, Row
from reference import robust_pca as numpy_pca
from reference.common import Array

Error = Callable[[Any], float]

LASSO_SHAPES = {
    "tall": (20_000, 500),
    "wide": (500, 10_000),
    "correlated": (2000, 2000),
    "sparse": (20_000, 50_000),
}
LASSO_SHARE = 0.01  # lam over the least lam at which the answer is zero
CORRELATION = 0.9  # of neighbouring columns
MOST_PCA_STEPS = 100
HOPS = 5  # links on each flow's route


def _tuned(
    name: str, run: Callable[[float], Any], error: Error, powers: Iterable[int]
) -> Contender:
    """The contender at the first tolerance 10^-power that is accurate enough, or else the last."""
    for power in powers:
        if error(run(10.0**-power)) <= TOLERANCE:
            break
    return Contender(name, partial(run, 10.0**-power), error)


def _ours(run: Callable[..., Any], read: Callable[[Any], Any], error: Error) -> Contender:
    """This library is never asked for less than the accuracy that is checked."""
    return _tuned("lagrangian", lambda tol: read(run(eps_rel=tol)), error, (6, 7, 8))


def _regression(kind: str, m: int, n: int) -> tuple[Any, Array]:
    rng = np.random.default_rng(0)
    X: Any
    if kind == "sparse":
        entries = 20 * n
        places = (rng.integers(m, size=entries), rng.integers(n, size=entries))
        X = sp.csc_matrix((rng.standard_normal(entries), places), shape=(m, n))
    else:
        X = rng.standard_normal((n, m)).T  # by columns, as coordinate descent likes
    if kind == "correlated":
        for j in range(1, n):
            X[:, j] = CORRELATION * X[:, j - 1] + np.sqrt(1 - CORRELATION**2) * X[:, j]
    planted, used = np.zeros(n), min(m, n) // 10
    planted[rng.choice(n, used, replace=False)] = rng.standard_normal(used)
    signal = X @ planted
    return X, signal + 0.2 * signal.std() * rng.standard_normal(m)


def lasso(kind: str, m: int, n: int, threads: int) -> Outcome:
    """The error is the duality gap over the objective."""
    X, y = _regression(kind, m, n)
    lam = LASSO_SHARE * np.abs(X.T @ y).max()

    def error(w: Array) -> float:
        residual = y - X @ w
        dual = residual / max(1, np.abs(X.T @ residual).max() / lam)
        objective = residual @ residual / 2 + lam * np.abs(w).sum()
        return float(1 - (dual @ y - dual @ dual / 2) / objective)

    def peer(name: str, estimator: Any, **options: Any) -> Contender:
        model = partial(estimator, lam / m, fit_intercept=False, max_iter=100_000, **options)
        return _tuned(name, lambda tol: model(tol=tol).fit(X, y).coef_, error, range(4, 14))

    peers = [peer("scikit-learn", Lasso, copy_X=False), peer("skglm", skglm.Lasso)]
    if kind in ("tall", "correlated"):
        peers.append(peer("scikit-learn, Gram", Lasso, copy_X=False, precompute=True))
    ours = partial(lg.models.lasso, X, y, lam, threads=threads)
    return harness.race(_ours(ours, lambda result: result.x, error), *peers)


def _svm_bound(X: Array, signs: Array, w: Array, b: float, intercept: bool) -> float:
    """A lower bound for C = 1, from multipliers that are fitted to an accurate answer."""
    margins, rows = signs * (X @ w + b), signs[:, None] * X
    if intercept:
        rows, w = np.column_stack([rows, signs]), np.append(w, 0)
    on = np.abs(margins - 1) < 1e-6
    alpha = np.where(on | (margins > 1), 0.0, 1.0)
    alpha[on] = lsq_linear(rows[on].T, w - alpha @ rows, (0, 1), method="bvls").x
    if intercept:  # The classes must weigh the same.
        weigh = [alpha[signs == sign].sum() for sign in (-1, 1)]
        alpha *= min(weigh) / np.where(signs < 0, *weigh)
    return float(alpha.sum() - np.sum(((alpha * signs) @ X) ** 2) / 2)


def svm(m: int, n: int, intercept: bool, threads: int) -> Outcome:
    """The error is the objective's excess over a lower bound.

    LinearSVC penalises its intercept, so in its row neither contender fits one.
    """
    rng = np.random.default_rng(0)
    X = rng.standard_normal((m, n))
    signs = np.sign(X @ rng.standard_normal(n) / np.sqrt(n) + 0.3 * rng.standard_normal(m))
    ours = partial(lg.models.svm, X, signs, intercept=intercept, threads=threads)
    accurate = ours(eps_rel=1e-11)
    bound = _svm_bound(X, signs, accurate.x, accurate.intercept, intercept)

    def error(answer: tuple[Array, float]) -> float:
        w, b = answer
        return float(1 - bound / (w @ w / 2 + np.maximum(0, 1 - signs * (X @ w + b)).sum()))

    def run(tol: float) -> tuple[Array, float]:
        if intercept:
            model = SVC(kernel="linear", tol=tol, cache_size=1000).fit(X, signs)
            return model.coef_[0], model.intercept_[0]
        model = LinearSVC(loss="hinge", fit_intercept=False, tol=tol, max_iter=10**7)
        return model.set_params(random_state=0).fit(X, signs).coef_[0], 0.0

    name, powers = ("SVC", range(3, 6)) if intercept else ("LinearSVC", range(1, 7))
    peer = _tuned(name, run, error, powers)
    return harness.race(_ours(ours, lambda result: (result.x, result.intercept), error), peer)


def robust_pca(n: int, threads: int) -> Outcome:
    """The error is the distance from the planted matrix. NumPy stops as soon as it is near."""
    rng = np.random.default_rng(0)
    planted = rng.standard_normal((n, n // 20)) @ rng.standard_normal((n // 20, n)) / n
    M = planted + (rng.random((n, n)) < 0.05) * rng.choice([-1.0, 1.0], (n, n))

    def error(low_rank: Array) -> float:
        return float(np.linalg.norm(low_rank - planted) / np.linalg.norm(planted))

    def loop() -> Array:
        for low_rank, _, _ in islice(numpy_pca.iterates(M, 1 / np.sqrt(n)), MOST_PCA_STEPS):
            if error(low_rank) <= TOLERANCE:
                break
        return low_rank

    ours = _ours(partial(lg.models.robust_pca, M, threads=threads), lambda r: r.low_rank, error)
    return harness.race(ours, Contender("NumPy", loop, error))


def _clarabel(build: Callable[[], tuple[Any, Any, Any]], error: Error, threads: int) -> Contender:
    def run(tol: float) -> tuple[Array, Array]:
        x, utility, limits = build()
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tol)
        problem = cp.Problem(cp.Maximize(utility), [limits])
        problem.solve(solver="CLARABEL", max_threads=threads, **tolerances)
        return np.maximum(x.value, 0), limits.dual_value

    return _tuned("CVXPY, Clarabel", run, error, range(6, 11))


def market(n: int, threads: int) -> Outcome:
    """The error is the duality gap, with the goods sold exactly, over the money in the market."""
    rng = np.random.default_rng(0)
    utilities, budgets = rng.random((n, n)), rng.uniform(0.5, 1.5, n)

    def error(answer: tuple[Array, Array]) -> float:
        x, prices = answer
        gained = (utilities * x / x.sum(axis=0)).sum(axis=1)
        most = budgets * (utilities / prices).max(axis=1)
        return float((prices.sum() + budgets @ (np.log(most / gained) - 1)) / budgets.sum())

    def build() -> tuple[Any, Any, Any]:
        x = cp.Variable((n, n), nonneg=True)
        gained = cp.sum(cp.multiply(utilities, x), axis=1)
        return x, budgets @ cp.log(gained), cp.sum(x, axis=0) <= 1

    run = partial(lg.models.fisher_market, utilities, budgets, threads=threads)
    ours = _ours(run, lambda result: (result.allocation, result.prices), error)
    return harness.race(ours, _clarabel(build, error, threads))


def rates(flows: int, threads: int) -> Outcome:
    """The error is the duality gap, with the rates cut to fit, over the number of flows."""
    rng, links = np.random.default_rng(0), flows // 10
    crossed = np.concatenate([rng.choice(links, HOPS, replace=False) for _ in range(flows)])
    routes = sp.csr_array((np.ones(crossed.size), (crossed, np.arange(flows).repeat(HOPS))))
    capacity = routes.sum(axis=1) * rng.uniform(0.5, 1.5, links)

    def error(answer: tuple[Array, Array]) -> float:
        x, prices = answer
        x = x / max(1, (routes @ x / capacity).max())
        return float((prices @ capacity - np.sum(1 + np.log(x * (prices @ routes)))) / flows)

    def build() -> tuple[Any, Any, Any]:
        x = cp.Variable(flows)
        return x, cp.sum(cp.log(x)), routes @ x <= capacity

    run = partial(lg.models.network_rates, routes, capacity, threads=threads)
    ours = _ours(run, lambda result: (result.rates, result.prices), error)
    return harness.race(ours, _clarabel(build, error, threads))


def rows(threads: int, quick: bool) -> Iterator[Row]:
    shrink = 10 if quick else 1
    for kind, shape in LASSO_SHAPES.items():
        m, n = (size // shrink for size in shape)
        yield Row(f"lasso, {kind}, {m:,} × {n:,}", partial(lasso, kind, m, n, threads), 1)
    m = 20_000 // shrink
    yield Row(f"svm, {m:,} × 50", partial(svm, m, 50, True, threads), 30)
    yield Row(f"svm, {m:,} × 50, no intercept", partial(svm, m, 50, False, threads), 1)
    n = 1000 // shrink
    yield Row(f"robust_pca, {n} × {n}, rank {n // 20}", partial(robust_pca, n, threads), 5)
    n = 200 // shrink
    yield Row(f"fisher_market, {n} × {n}", partial(market, n, threads), 5)
    n = 10_000 // shrink
    yield Row(f"network_rates, {n:,} flows", partial(rates, n, threads), 5)


if __name__ == "__main__":
    parser = harness.command_line(__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of each size, as a check")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # Every answer is checked here.
    sys.exit(harness.report(rows(arguments.threads, arguments.quick), arguments))
