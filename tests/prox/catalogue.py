"""Every function in its variants, each with its value written independently."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy import special

from lagrangian import prox

N = 6
rng = np.random.default_rng(0)
c = rng.normal(size=N)
w = rng.uniform(0.5, 2, N)
w0 = w * [1, 0, 1, 1, 0, 1]
signs = np.array([1.0, -1, -1, 1, 1, -1])


@dataclass
class Case:
    kind: Callable
    arguments: dict
    value: Callable
    size: int | None = N  # as the function reports it
    everywhere: bool = False  # whether f(x) - v'x has a minimiser for every v

    @property
    def n(self):
        """The number of variables on which it is tried."""
        return self.size or N

    def make(self):
        return self.kind(**self.arguments)


class Exponential:
    """A user's function, Σexp(xᵢ). Its step is Wright's omega function."""

    size = None

    def value(self, x):
        return float(np.exp(x).sum())

    def prox(self, v, step=1.0):
        omega = special.wrightomega(v + np.log(step))
        return np.where(omega > 1, np.log(np.maximum(omega, 1) / step), v - omega)

    def conjugate_argmin(self, v):
        return np.log(v) if (v > 0).all() else None


def inside(*violations):
    return 0.0 if max(np.max(v) for v in violations) <= 1e-8 else np.inf


def thinned(rows, cols):
    return rng.normal(size=(rows, cols)) * (rng.random((rows, cols)) < 0.7)


def barrier(weight):
    return lambda x: -special.xlogy(weight, x).sum() if (x >= 0).all() else np.inf


def singular_values(x, shape):
    return np.linalg.svd(x.reshape(shape), compute_uv=False)


def semidefinite(x):
    X = x.reshape(math.isqrt(x.size), -1)
    return inside(abs(X - X.T), -np.linalg.eigvalsh(X))


def log_det(weight):
    def value(x):
        X = x.reshape(math.isqrt(x.size), -1)
        return semidefinite(x) - weight * np.linalg.slogdet(X).logabsdet

    return value


norm = np.linalg.norm
CASES = {
    "user": Case(Exponential, {}, lambda x: np.exp(special.logsumexp(x)), None),
    "zero": Case(prox.Zero, {}, lambda x: 0, None),
    "linear": Case(prox.Linear, {"c": c}, lambda x: c @ x),
    "l1": Case(prox.L1, {}, lambda x: norm(x, 1), None),
    "l1-vectors": Case(prox.L1, {"weight": w0, "center": c}, lambda x: norm(w0 * (x - c), 1)),
    "l2": Case(prox.L2, {}, norm, None),
    "l2-centred": Case(prox.L2, {"weight": 2.5, "center": c}, lambda x: 2.5 * norm(x - c)),
    "l2-weightless": Case(prox.L2, {"weight": 0}, lambda x: 0, None),
    "squared": Case(prox.SquaredL2, {}, lambda x: x @ x / 2, None, everywhere=True),
    "squared-vectors": Case(
        prox.SquaredL2, {"weight": w0, "center": c}, lambda x: w0 @ (x - c) ** 2 / 2
    ),
    "group-labels": Case(
        prox.GroupL2,
        {"groups": [3, 0, -1, 3, 0, 3], "weight": [0.5, 9, 9, 2]},
        lambda x: 0.5 * norm(x[[1, 4]]) + 2 * norm(x[[0, 3, 5]]),
    ),
    "group-lists": Case(
        prox.GroupL2,
        {"groups": [[5, 0], [], [2], [1, 3]]},
        lambda x: norm(x[[5, 0]]) + abs(x[2]) + norm(x[[1, 3]]),
    ),
    "huber": Case(prox.Huber, {}, lambda x: special.huber(1, x).sum(), None),
    "huber-vectors": Case(
        prox.Huber,
        {"delta": w[::-1], "weight": w0, "center": c},
        lambda x: w0 @ special.huber(w[::-1], x - c),
    ),
    "hinge": Case(prox.Hinge, {}, lambda x: (1 - x).clip(0).sum(), None),
    "hinge-vectors": Case(
        prox.Hinge, {"labels": signs > 0, "weight": w0}, lambda x: w0 @ (1 - signs * x).clip(0)
    ),
    "logistic": Case(prox.Logistic, {"labels": 0}, lambda x: np.logaddexp(0, x).sum(), None),
    "logistic-vectors": Case(
        prox.Logistic, {"labels": signs, "weight": w0}, lambda x: -w0 @ special.log_expit(signs * x)
    ),
    "log": Case(prox.NegativeLog, {}, barrier(1), None),
    "log-vector": Case(prox.NegativeLog, {"weight": w0}, barrier(w0)),
    "nuclear-wide": Case(
        prox.Nuclear, {"shape": (2, 3)}, lambda x: singular_values(x, (2, 3)).sum()
    ),
    "nuclear-tall": Case(
        prox.Nuclear, {"shape": (3, 2), "weight": 2}, lambda x: 2 * singular_values(x, (3, 2)).sum()
    ),
    "nuclear-row": Case(prox.Nuclear, {"shape": (1, N)}, norm),
    "log-det": Case(prox.LogDet, {"side": 3}, log_det(1), 9),
    "log-det-weighted": Case(prox.LogDet, {"side": 2, "weight": 2.5}, log_det(2.5), 4),
    "log-det-scalar": Case(prox.LogDet, {"side": 1}, barrier(1), 1),
    "semidefinite": Case(prox.Semidefinite, {"side": 3}, semidefinite, 9),
    "semidefinite-small": Case(prox.Semidefinite, {"side": 2}, semidefinite, 4),
    "second-order": Case(prox.SecondOrderCone, {}, lambda x: inside(norm(x[1:]) - x[0]), None),
    "box": Case(
        prox.Box, {"lower": -1, "upper": 2}, lambda x: inside(-1 - x, x - 2), None, everywhere=True
    ),
    "box-absent": Case(prox.Box, {}, lambda x: 0, None),
    "box-vectors": Case(
        prox.Box,
        {"lower": [None, -1, 0.5, -1e20, -2, -np.inf], "upper": [1, None, 0.5, 1e30, 2, 0]},
        lambda x: inside([-1, 0.5, -2] - x[[1, 2, 4]], x[[0, 2, 4, 5]] - [1, 0.5, 2, 0]),
    ),
    "non-negative": Case(prox.NonNegative, {}, lambda x: inside(-x), None),
    "simplex": Case(
        prox.Simplex, {"total": 3}, lambda x: inside(-x, abs(x.sum() - 3)), None, everywhere=True
    ),
    "simplex-point": Case(
        prox.Simplex, {"total": 0}, lambda x: inside(abs(x)), None, everywhere=True
    ),
    "ball": Case(prox.Ball, {}, lambda x: inside(norm(x) - 1), None, everywhere=True),
    "ball-centred": Case(
        prox.Ball, {"radius": 3, "center": c}, lambda x: inside(norm(x - c) - 3), everywhere=True
    ),
}


def add_matrix_cases(shape, M, form, convert):
    """The functions that take a matrix, with M in one form."""
    m, full = len(M), np.linalg.matrix_rank(M) == N
    y, b, P = rng.normal(size=m), M @ c, M.T @ M
    labels, weight = rng.choice([-1.0, 1.0], m), rng.uniform(0, 2, m)
    samples = {"labels": labels, "weight": weight, "X": convert(M)}
    rows = {"A": convert(M), "l": b - 1, "u": b + np.arange(m) % 3}

    def excess(x):
        return np.maximum(rows["l"] - M @ x, M @ x - rows["u"])

    cases = {
        "quadratic": Case(
            prox.Quadratic, {"P": convert(P), "q": c}, lambda x: x @ P @ x / 2 + c @ x, N, full
        ),
        "least-squares": Case(
            prox.LeastSquares,
            {"X": convert(M), "y": y},
            lambda x: norm(M @ x - y) ** 2 / 2,
            N,
            full,
        ),
        "hinge": Case(prox.Hinge, samples, lambda x: weight @ (1 - labels * (M @ x)).clip(0)),
        "logistic": Case(
            prox.Logistic, samples, lambda x: -weight @ special.log_expit(labels * (M @ x))
        ),
        "affine": Case(
            prox.Affine, {"A": convert(M), "b": b}, lambda x: inside(abs(M @ x - b)), N, full
        ),
        "qp": Case(
            prox.QP,
            {"P": convert(P + np.eye(N)), "q": c, **rows},
            lambda x: (x @ P @ x + x @ x) / 2 + c @ x + inside(excess(x)),
            everywhere=True,
        ),
        "lp": Case(
            prox.QP,
            {"P": None, "q": c, **rows, "lb": c - 2, "ub": 4},
            lambda x: c @ x + inside(excess(x), c - 2 - x, x - 4),
            everywhere=True,
        ),
    }
    CASES.update({f"{name}-{shape}-{form}": case for name, case in cases.items()})


SHAPES = {"tall": thinned(15, N), "wide": thinned(3, N), "deficient": thinned(8, 4) @ thinned(4, N)}
for shape, M in SHAPES.items():
    add_matrix_cases(shape, M, "dense", np.array)
    add_matrix_cases(shape, M, "sparse", sp.csc_array)
CASES["lp-unbounded"] = Case(prox.QP, {"P": None, "q": c, "lb": 0}, lambda x: c @ x + inside(-x))
