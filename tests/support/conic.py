"""Conic problems with a planted, unique solution, and restatements that leave it alone."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

import lagrangian as lg
from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero

FAMILIES = {
    "second_order": lambda rng: [SecondOrder(int(m)) for m in [3, 3, 2, *rng.integers(3, 25, 5)]],
    "exponential": lambda rng: [Exponential()] * 12,
    "power": lambda rng: [Power(alpha) for alpha in rng.uniform(0.1, 0.9, 12)],
    "semidefinite": lambda rng: [Semidefinite(int(k)) for k in [2, 3, *rng.integers(4, 9, 2)]],
}
KINDS = [*FAMILIES, "mixed"]


@dataclass(frozen=True)
class Planted:
    P: sp.csc_array
    q: np.ndarray
    A: sp.csc_array
    b: np.ndarray
    cones: list
    lb: np.ndarray
    ub: np.ndarray
    x: np.ndarray  # the solution
    unit: np.ndarray  # in which each entry of x is about 1; infinite for one that is not judged

    def solve(self, **settings):
        bounds = {"lb": self.lb, "ub": self.ub}
        return lg.solve_conic(self.P, self.q, self.A, self.b, self.cones, **bounds, **settings)

    def error(self, result):
        return float(np.max(abs(result.x - self.x) / self.unit))

    def dense(self):
        return replace(self, P=self.P.toarray(), A=self.A.toarray())


def stated(P, q, A, b, cones, lb=-np.inf, ub=np.inf, x=np.nan):
    """A problem from `solve_conic`'s arguments, with its solution if that is known."""
    n = len(q)
    q, lb, ub, x, unit = (np.full(n, v, dtype=float) for v in (q, lb, ub, x, 1))
    P, A = (sp.csc_array(M, dtype=float) for M in ((n, n) if P is None else P, A))
    return Planted(P, q, A, np.array(b, dtype=float), list(cones), lb, ub, x, unit)


def planted_on(rng, A, cones, P=None, pairs=None):
    """A problem with these matrices. The caller sees to it that the solution is unique."""
    pairs = pairs or [complementary_pair(rng, cone) for cone in cones]
    s, y = (np.concatenate([pair[k] for pair in pairs]) for k in (0, 1))
    x = rng.normal(size=A.shape[1])
    return stated(P, -(A.T @ y) - (0 if P is None else P @ x), A, A @ x + s, cones, x=x)


def nearest_correlation(side):
    """The nearest correlation matrix to C = X - Y - D is X, if XY = 0 and D is diagonal."""
    rng, cone = np.random.default_rng(side), Semidefinite(side)
    V = rng.normal(size=(side, side // 2))
    V /= np.linalg.norm(V, axis=1, keepdims=True)
    null = np.linalg.svd(V)[0][:, side // 2 :]
    Y = null * rng.uniform(0.5, 1.5, null.shape[1]) @ null.T
    C = V @ V.T - Y - np.diag(rng.normal(size=side))
    identity = sp.csr_array(sp.identity(cone.size))
    A = sp.vstack([identity[np.flatnonzero(cone.pack(np.eye(side)))], -identity])
    b = np.r_[np.ones(side), np.zeros(cone.size)]
    return stated(identity, -cone.pack(C), A, b, [Zero(side), cone], x=cone.pack(V @ V.T))


def max_cut(side):
    """The least Σx with diag(x) ⪰ L, for the Laplacian L of a sparse bipartite graph.

    The cut takes every edge, so x is twice the weighted degree.
    """
    rng, cone = np.random.default_rng(side), Semidefinite(side)
    W, nodes = np.zeros((side, side)), np.arange(side - 1)
    W[nodes, nodes + 1] = rng.uniform(0.5, 1.5, side - 1)
    W[2 * rng.integers(side // 2, size=side), 2 * rng.integers(side // 2, size=side) + 1] = 1
    W += W.T
    degree, diagonal = W.sum(axis=1), np.flatnonzero(cone.pack(np.eye(side)))
    A = sp.csc_array((-np.ones(side), (diagonal, np.arange(side))), shape=(cone.size, side))
    return stated(None, np.ones(side), A, cone.pack(W - np.diag(degree)), [cone], x=2 * degree)


def chain(links):
    """Cones of every kind, each tied to its neighbours only, so that the factor is banded."""
    rng = np.random.default_rng(0)
    link = [SecondOrder(3), Exponential(), Power(0.3), Semidefinite(3), NonNegative(2), Zero(1)]
    m, pairs = 18 * links, [complementary_pair(rng, cone) for cone in link]
    A = sp.diags([np.ones(m), rng.uniform(-0.5, 0.5, m - 2)], [0, 2])
    return planted_on(rng, A, link * links, sp.identity(m), pairs * links)


def complementary_pair(rng, cone):
    """s in the cone and y in its dual, orthogonal and strictly complementary.

    Also returns the number of directions in which a small move of s would leave its face.
    """
    size, (a, b) = cone.size, rng.uniform(0.5, 1.5, 2)
    if isinstance(cone, Zero):
        return np.zeros(size), rng.normal(size=size), size
    if isinstance(cone, NonNegative):
        active, values = rng.random(size) < 0.5, rng.uniform(0.3, 1.5, size)
        return values * ~active, values * active, int(active.sum())
    if isinstance(cone, Semidefinite):
        Q = np.linalg.qr(rng.normal(size=(cone.side, cone.side)))[0]
        rank, values = rng.integers(1, cone.side), rng.uniform(0.5, 1.5, cone.side)
        kept = np.arange(cone.side) < rank
        s, y = (cone.pack(Q * (values * part) @ Q.T) for part in (kept, ~kept))
        return s, y, size - rank * (rank + 1) // 2
    if isinstance(cone, SecondOrder):
        u = rng.normal(size=size - 1)
        u /= np.linalg.norm(u)
        s, y, inside = np.r_[1, u], np.r_[1, -u], np.eye(size)[0]
    elif isinstance(cone, Exponential):
        t = rng.uniform(-1.5, 1.5)
        s, y = np.array([t, 1, np.exp(t)]), np.array([-1, t - 1, np.exp(-t)])
        inside = np.array([-1.0, 1, 1])
    else:
        (u, v), alpha, sign = rng.uniform(0.5, 2, 2), cone.alpha, rng.choice([-1, 1])
        mean = u**alpha * v ** (1 - alpha)
        s = np.array([u, v, sign * mean])
        y, inside = np.array([alpha * mean / u, (1 - alpha) * mean / v, -sign]), np.r_[1.0, 1, 0]
    place = rng.choice(["boundary", "inside", "apex"], p=[0.7, 0.15, 0.15])
    if place == "inside":
        return a * (s + inside), 0 * y, 0
    if place == "apex":
        return 0 * s, b * (y + inside), size
    return a * s, b * y, size - 1


def planted(seed, kind="mixed", quadratic=True, bounded=True, copies=1):
    """A problem whose x has entries of about 1. Its cones come in no order."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    families = list(FAMILIES.values()) if kind == "mixed" else [FAMILIES[kind]]
    cones = [cone for family in families * copies for cone in family(rng)]
    cones += [Zero(3), NonNegative(6), NonNegative(2)]
    cones = [cones[k] for k in rng.permutation(len(cones))]
    s, y, pinned = zip(*(complementary_pair(rng, cone) for cone in cones), strict=True)
    s, y = np.concatenate(s), np.concatenate(y)
    # Without P, the solution is unique if the active faces pin every direction of x.
    n, m = max(2, 2 * s.size // 3 if quadratic else sum(pinned) // 2), s.size
    density = min(1.0, 3 / n) if quadratic else 0.5
    A = sp.random_array((m, n), density=density, random_state=rng, data_sampler=rng.standard_normal)
    A = sp.csc_array(A + sp.csc_array((np.ones(m), (np.arange(m), np.arange(m) % n))))
    M = sp.eye_array(n) + sp.random_array((n, n), density=min(1.0, 2 / n), random_state=rng)
    P = sp.csc_array(M.T @ M / 4 + 0.5 * sp.eye_array(n)) if quadratic else sp.csc_array((n, n))
    x, z = rng.normal(size=n), np.zeros(n)
    lb, ub = np.full(n, -np.inf), np.full(n, np.inf)
    if bounded:
        side = rng.choice([-1, 0, 1], n, p=[0.05, 0.9, 0.05])
        z = side * rng.uniform(0.3, 1, n)
        lb = np.where(
            (side < 0) | (rng.random(n) < 0.5), x - (side >= 0) * rng.uniform(0.3, 1, n), lb
        )
        ub = np.where(
            (side > 0) | (rng.random(n) < 0.5), x + (side <= 0) * rng.uniform(0.3, 1, n), ub
        )
    return Planted(P, -(P @ x + A.T @ y + z), A, A @ x + s, cones, lb, ub, x, np.ones(n))


def with_origin(p, rng, size):
    shift = np.round(size * rng.uniform(1, 2, p.x.size))
    moved = {name: getattr(p, name) + shift for name in ("lb", "ub", "x")}
    return replace(p, q=p.q - p.P @ shift, b=p.b + p.A @ shift, **moved)


def with_units(p, rng, size):
    """Each variable, each linear row and each curved cone gets a unit of its own."""
    d = size ** rng.uniform(-1, 1, p.x.size)
    own = [cone.size if isinstance(cone, Zero | NonNegative) else 1 for cone in p.cones]
    e = np.concatenate(
        [
            np.resize(size ** rng.uniform(-1, 1, k), c.size)
            for k, c in zip(own, p.cones, strict=True)
        ]
    )
    D, divided = (
        sp.diags_array(d),
        {name: getattr(p, name) / d for name in ("lb", "ub", "x", "unit")},
    )
    A = sp.csc_array(sp.diags_array(e) @ p.A @ D)
    return replace(p, P=sp.csc_array(D @ p.P @ D), q=d * p.q, A=A, b=e * p.b, **divided)


def with_length(p, rng, size):
    """All variables and slacks are multiplied by `size`."""
    scaled = {name: getattr(p, name) * size for name in ("b", "lb", "ub", "x", "unit")}
    return replace(p, P=p.P / size, **scaled)


def with_cost(p, rng, size):
    return replace(p, P=size * p.P, q=size * p.q)


def with_loose_bounds(p, rng, size):
    return replace(p, lb=np.maximum(p.lb, -size), ub=np.minimum(p.ub, size))


def beside(p, rng, size):
    """An unrelated problem, with a cost `size` times as large, is solved in the same call."""
    other = with_cost(planted(int(rng.integers(1000)), "mixed", p.P.nnz > 0), rng, size)
    names = ("q", "b", "lb", "ub", "x", "unit")
    joined = {name: np.r_[getattr(p, name), getattr(other, name)] for name in names}
    P, A = (sp.block_diag([getattr(p, M), getattr(other, M)], "csc") for M in "PA")
    return Planted(P=sp.csc_array(P), A=sp.csc_array(A), cones=p.cones + other.cones, **joined)


RESTATEMENTS = [
    (with_cost, 1),
    (with_origin, 1e3),
    (with_origin, 1e5),
    (with_origin, 1e7),
    (with_units, 1e3),
    (with_units, 1e6),
    (with_length, 1e-8),
    (with_length, 1e8),
    (with_cost, 1e-10),
    (with_cost, 1e10),
    (with_loose_bounds, 1e10),
    (beside, 1e6),
    (beside, 1e9),
]
