"""Systems of a chosen condition, and the forward error of an answer beside LAPACK's."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg as la

EPSILON = np.finfo(float).eps
# An error may be this many times LAPACK's. A solve in single precision alone is 5e8 times.
MULTIPLE = 10
WHOLE = slice(None), slice(None)


@lru_cache
def orthogonal(size, seed):
    return np.linalg.qr(np.random.default_rng([size, seed]).standard_normal((size, size)))[0]


def spectrum(size, condition, spread):
    """Values from 1 down to 1/condition: evenly in their logarithms, or all 1 but the last."""
    return (
        np.geomspace(1, 1 / condition, size) if spread else np.r_[np.ones(size - 1), 1 / condition]
    )


def with_eigenvalues(values, seed=0):
    Q = orthogonal(len(values), seed)
    H = (Q * values) @ Q.T
    return (H + H.T) / 2


def with_singular_values(values, n, seed=0):
    p = len(values)
    return (orthogonal(p, seed + 1) * values) @ orthogonal(n, seed + 2)[:p]


@dataclass
class System:
    """Hx + q + A'y = 0, Ax = b. H is a matrix or a diagonal."""

    H: np.ndarray
    A: np.ndarray
    q: np.ndarray
    b: np.ndarray

    @property
    def P(self):
        return np.diag(self.H) if self.H.ndim == 1 else self.H

    @property
    def K(self):
        return np.block([[self.P, self.A.T], [self.A, np.zeros((self.b.size,) * 2)]])

    @cached_property
    def exact(self):
        """(x, y) by the null-space method, refined with residuals in extended precision."""
        P, A, p = self.P, self.A, self.b.size
        Q, R = la.qr(A.T)
        Y, Z, R = Q[:, :p], Q[:, p:], R[:p]
        reduced = la.lu_factor(Z.T @ P @ Z)
        wide_P, wide_A = P.astype(np.longdouble), A.astype(np.longdouble)
        x, y = np.zeros_like(self.q, np.longdouble), np.zeros_like(self.b, np.longdouble)
        for _ in range(6):
            dual = (-self.q - wide_P @ x - y @ wide_A).astype(float)
            dx = Y @ la.solve_triangular(R, (self.b - wide_A @ x).astype(float), trans="T")
            dx += Z @ la.lu_solve(reduced, (dual - P @ dx) @ Z)
            x, y = x + dx, y + la.solve_triangular(R, (dual - P @ dx) @ Y)
        return x, y

    def errors(self, x, y, part=WHOLE):
        """The forward errors of a part of x and of y, each relative to its own largest entry."""
        triples = zip((x, y), self.exact, part, strict=True)
        return np.array([abs(v - e)[k].max() / abs(e[k]).max() for v, e, k in triples], float)

    @cached_property
    def lapack_answers(self):
        """By LU with partial pivoting, in three orders of the unknowns, since one may be lucky."""
        K, rhs, answers = self.K, np.r_[-self.q, self.b], []
        natural = np.arange(rhs.size)
        for order in (natural, natural[::-1], np.random.default_rng(0).permutation(natural)):
            solution = la.lu_solve(la.lu_factor(K[order][:, order]), rhs[order])
            answers.append(np.split(solution[np.argsort(order)], [self.q.size]))
        return answers

    def assert_as_accurate_as_lapack(self, x, y, part=WHOLE):
        ours = self.errors(x, y, part)
        lapack = np.max([self.errors(*answer, part) for answer in self.lapack_answers], axis=0)
        is_accurate = ours <= MULTIPLE * np.maximum(lapack, 2 * EPSILON)
        assert is_accurate.all(), f"x and y are off by {ours}, and LAPACK's by {lapack}"


@lru_cache
def conditioned(of_H=10, of_A=3, *, n=300, p=150, diagonal=False, spread=True, seed=0):
    """A system whose H and A have these condition numbers."""
    rng = np.random.default_rng(seed)
    values = spectrum(n, of_H, spread)
    H = rng.permutation(values) if diagonal else with_eigenvalues(values, seed)
    A = with_singular_values(spectrum(p, of_A, spread), n, seed)
    return System(H, A, rng.standard_normal(n), rng.standard_normal(p))


def side_by_side(first, second):
    """The system of two that share no variable."""
    join = np.append if first.H.ndim == 1 else la.block_diag
    vectors = np.r_[first.q, second.q], np.r_[first.b, second.b]
    return System(join(first.H, second.H), la.block_diag(first.A, second.A), *vectors)
