"""Separable problems, each also written as one QP so that `lg.solve_qp` gives a second opinion."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import block_diag
from scipy.special import wrightomega

import lagrangian as lg
from support.problems import dense

CURVED = ("quadratic", "tall", "squared_l2", "qp")  # strongly convex
BOUNDED = ("box", "simplex", "lp")  # a minimiser at every price, but not a unique one
OTHERS = ("wide", "l1", "huber", "hinge", "non_negative", "affine")
KINDS = CURVED + BOUNDED + OTHERS
FORMS = ("dense", "sparse", "identity", "scalar", "diagonal")


@dataclass
class Part:
    """A function, a point of its domain, and its value as a QP in x and auxiliary variables."""

    f: object
    inside: np.ndarray
    P: np.ndarray
    q: np.ndarray
    constraints: list = field(default_factory=list)  # each (rows, lower, upper)
    constant: float = 0.0


def definite(rng, n):
    F = rng.standard_normal((n, n))
    return F.T @ F / n + 0.2 * np.eye(n)


def part(rng, kind, n):
    """A random function of this kind. All are bounded below."""
    c, w, inside = rng.standard_normal(n), rng.uniform(0.5, 2, n), rng.dirichlet(np.ones(n))
    I, zero, nothing = np.eye(n), np.zeros((n, n)), np.zeros(n)
    C = rng.standard_normal((max(n // 3, 1), n))
    match kind:
        case "quadratic":
            P = definite(rng, n)
            return Part(lg.prox.Quadratic(P, c), inside, P, c)
        case "tall" | "wide":
            X = rng.standard_normal((3 * n if kind == "tall" else n // 2, n)) / np.sqrt(n)
            y = rng.standard_normal(len(X))
            return Part(lg.prox.LeastSquares(X, y), inside, X.T @ X, -y @ X, [], y @ y / 2)
        case "squared_l2":
            return Part(lg.prox.SquaredL2(w, c), inside, np.diag(w), -w * c, [], w @ c**2 / 2)
        case "qp" | "lp":
            P, u = definite(rng, n) if kind == "qp" else zero, C @ inside + 0.3
            f = lg.prox.QP(P, c, C, None, u, lb=-1, ub=2)
            return Part(f, inside, P, c, [(C, -np.inf, u), (I, -1, 2)])
        case "box":
            return Part(lg.prox.Box(-w, 1), inside, zero, nothing, [(I, -w, 1)])
        case "non_negative":
            return Part(lg.prox.NonNegative(), inside, zero, nothing, [(I, 0, np.inf)])
        case "simplex":
            rows = [(I, 0, np.inf), (np.ones((1, n)), 1, 1)]
            return Part(lg.prox.Simplex(), inside, zero, nothing, rows)
        case "affine":
            d = C @ inside
            return Part(lg.prox.Affine(C, d), inside, zero, nothing, [(C, d, d)])
        case "l1":
            rows = [(np.hstack([I, I]), c, np.inf), (np.hstack([I, -I]), -np.inf, c)]
            return Part(lg.prox.L1(w, c), inside, block_diag(zero, zero), np.r_[nothing, w], rows)
        case "hinge":
            rows = [(np.hstack([I * np.sign(c), I]), 1, np.inf), (np.hstack([zero, I]), 0, np.inf)]
            f = lg.prox.Hinge(np.sign(c), w)
            return Part(f, inside, block_diag(zero, zero), np.r_[nothing, w], rows)
        case "huber":  # the least w(s²/2 + t/2) with |x - c - s| ≤ t
            rows = [(np.hstack([I, -I, I]), c, np.inf), (np.hstack([I, -I, -I]), -np.inf, c)]
            P, q = block_diag(zero, np.diag(w), zero), np.r_[nothing, nothing, w / 2]
            return Part(lg.prox.Huber(0.5, w, c), inside, P, q, rows)
    raise ValueError(kind)


def matrix(rng, form, m, n):
    """What a block takes as its A."""
    match form:
        case "dense":
            return rng.standard_normal((m, n))
        case "sparse":
            return sp.csr_array(rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.4))
        case "diagonal":
            return sp.diags(rng.uniform(0.5, 2, m) * rng.choice([-1, 1], m))
    return {"identity": None, "scalar": -2.5}[form]


@dataclass
class Problem:
    """min Σfᵢ(xᵢ) with ΣAᵢxᵢ = or ≤ b or, without b, with all Aᵢxᵢ equal."""

    parts: list
    matrices: list
    b: np.ndarray | None = None
    inequality: object = False

    @property
    def blocks(self):
        return [lg.Block(p.f, A) for p, A in zip(self.parts, self.matrices, strict=True)]

    @property
    def arrays(self):
        """Each Aᵢ as a dense array."""
        return [
            dense(A) if np.ndim(A) == 2 else (A or 1) * np.eye(len(p.inside))
            for p, A in zip(self.parts, self.matrices, strict=True)
        ]

    def optimum(self):
        """The least objective, by the QP solver."""
        padded = [
            np.pad(A, [(0, 0), (0, len(p.q) - A.shape[1])])
            for p, A in zip(self.parts, self.arrays, strict=True)
        ]
        if self.b is None:
            m, copies = len(padded[0]), block_diag(*padded)
            rows = [(copies[m:] - copies[:-m], 0, 0)]
        else:
            rows = [(np.hstack(padded), np.where(self.inequality, -np.inf, self.b), self.b)]
        q, start = np.concatenate([p.q for p in self.parts]), 0
        for p in self.parts:
            margins = [(0, 0), (start, len(q) - start - len(p.q))]
            rows += [(np.pad(C, margins), l, u) for C, l, u in p.constraints]
            start += len(p.q)
        l, u = (np.concatenate([np.broadcast_to(r[k], len(r[0])) for r in rows]) for k in (1, 2))
        P = block_diag(*(p.P for p in self.parts))
        result = lg.solve_qp(P, q, np.vstack([r[0] for r in rows]), l, u)
        assert result.success
        return result.objective + sum(p.constant for p in self.parts)


def coupled(seed, kinds, forms="dense", m=4, n=7, inequality=False):
    """A feasible problem with a block of each kind. An A with no shape of its own is m × m."""
    rng = np.random.default_rng(seed)
    forms = [forms] * len(kinds) if isinstance(forms, str) else forms
    sizes = [n + i if form in ("dense", "sparse") else m for i, form in enumerate(forms)]
    parts = [part(rng, kind, size) for kind, size in zip(kinds, sizes, strict=True)]
    matrices = [matrix(rng, form, m, size) for form, size in zip(forms, sizes, strict=True)]
    p = Problem(parts, matrices, None, inequality)
    p.b = sum(A @ each.inside for A, each in zip(p.arrays, parts, strict=True))
    return p


def shared(seed, kinds, m=3, n=7):
    """Blocks whose first m variables must agree. At most one kind may have constraints."""
    rng = np.random.default_rng(seed)
    parts = [part(rng, kind, n + i) for i, kind in enumerate(kinds)]
    return Problem(parts, [np.eye(m, n + i) for i in range(len(kinds))])


def copies(seed, kinds, n=6):
    """Functions of one variable. At most one kind may have constraints."""
    rng = np.random.default_rng(seed)
    return Problem([part(rng, kind, n) for kind in kinds], [None] * len(kinds))


def assert_stationary(f, x, slope, tolerance):
    """`slope` is a subgradient of f at x, which then is a fixed point of the proximal step."""
    np.testing.assert_allclose(f.prox(x + slope), x, rtol=0, atol=tolerance)


def assert_solves(p, result, tolerance=1e-6, dual_tolerance=1e-5):
    """The result is feasible, has the QP solver's objective, and its y prices each block."""
    assert result.status == "solved", result
    best, arrays = p.optimum(), p.arrays
    value = sum(each.f(x) for each, x in zip(p.parts, result.x, strict=True))
    assert value == pytest.approx(best, rel=tolerance, abs=tolerance)
    assert result.objective == pytest.approx(value, rel=tolerance, abs=tolerance)
    assert not result.lower_bound > best + 1e-7 * (1 + abs(best))

    products = np.array([A @ x for A, x in zip(arrays, result.x, strict=True)])
    if p.b is None:
        prices = np.reshape(result.y, products.shape)
        assert np.ptp(products, axis=0).max() <= tolerance
        assert abs(prices.sum(axis=0)).max() <= dual_tolerance
    else:
        prices, residual = [result.y] * len(arrays), products.sum(axis=0) - p.b
        assert np.where(p.inequality, residual, abs(residual)).max() <= tolerance
        assert np.where(p.inequality, result.y, 0).min() >= 0
        assert abs(result.y * residual).max() <= dual_tolerance
    for each, A, x, y in zip(p.parts, arrays, result.x, prices, strict=True):
        assert_stationary(each.f, x, -y @ A, dual_tolerance)


def assert_identical(first, second):
    """Two results agree in everything but the time that they took."""
    assert (first.status, first.iterations) == (second.status, second.iterations)
    np.testing.assert_array_equal(np.hstack(first.x), np.hstack(second.x))
    for name in ("y", "objective", "primal_residual", "dual_residual", "gap", "lower_bound"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)


class Foreign:
    """A user's object that does what a built-in function does."""

    def __init__(self, f):
        self.value, self.prox, self.conjugate_argmin = f.value, f.prox, f.conjugate_argmin


class Exponential:
    """Σ exp(x) - c'x, which the library does not have."""

    def __init__(self, c):
        self.c = c

    def value(self, x):
        return np.exp(x).sum() - self.c @ x

    def prox(self, v, step):
        shifted = v + step * self.c
        return np.log(wrightomega(shifted + np.log(step)) / step)

    def conjugate_argmin(self, v):
        return np.log(v + self.c) if (v + self.c > 0).all() else None
