"""Sparse semidefinite cones, which are split into cliques, and whose y is then completed."""

import numpy as np
import pytest
import scipy.sparse as sp

from lagrangian.cones import NonNegative, SecondOrder, Semidefinite
from support.conic import stated
from support.conic_checks import assert_infeasible, assert_solves, assert_unbounded
from support.work import work_below

SIDE = 90
i, j = np.indices((SIDE, SIDE))
PATTERNS = {
    "band": abs(i - j) <= 2,
    "arrow": (i == j) | (i < 2) | (j < 2),
    "cycle": np.isin(abs(i - j), [0, 1, SIDE - 1]),
    "grid": np.isin(abs(i - j), [0, 1, 6]),
    "blocks_and_lone_vertices": (i == j) | ((i // 7 == j // 7) & (i < 63)),
    "diagonal": i == j,
}
each_pattern = pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
CONE = Semidefinite(SIDE)


def on_pattern(pattern):
    M = np.random.default_rng(0).uniform(10, 30, pattern.shape) * pattern
    return M + M.T


def diagonal_rows():
    return sp.csc_array(-CONE.pack(np.eye(SIDE)[:, None] * np.eye(SIDE)).T)


@each_pattern
def test_the_least_diagonal_above_a_matrix(pattern, method):
    """M ≥ 0, so Y = 11' is optimal, and x is M's row sums. The other cones are inactive."""
    M = on_pattern(pattern)
    A = sp.vstack([sp.csc_array((1, SIDE)), -sp.identity(SIDE), diagonal_rows(), sp.identity(SIDE)])
    b = np.r_[1e5, np.zeros(SIDE), -CONE.pack(M), np.full(SIDE, 1e4)]
    cones = [SecondOrder(SIDE + 1), CONE, NonNegative(SIDE)]
    p = stated(None, np.ones(SIDE), A, b, cones, x=M.sum(axis=1))
    assert_solves(p, p.solve(method=method), within=1e-6 * M.max())


@each_pattern
def test_the_largest_eigenvalue(pattern):
    M = on_pattern(pattern)
    A, largest = -CONE.pack(np.eye(SIDE))[:, None], np.linalg.eigvalsh(M)[-1]
    p = stated(None, [1.0], A, -CONE.pack(M), [CONE], x=largest)
    assert_solves(p, p.solve(), within=1e-8 * largest)


@each_pattern
def test_certificates(pattern, method):
    M = on_pattern(pattern)
    parts = diagonal_rows(), -CONE.pack(M), [CONE]
    capped = stated(None, np.ones(SIDE), *parts, ub=0.9 * M.sum(axis=1))
    assert_infeasible(capped, capped.solve(method=method))
    rewarded = stated(None, -np.ones(SIDE), *parts)
    assert_unbounded(rewarded, rewarded.solve(method=method))


def test_a_tridiagonal_matrix_of_side_a_thousand():
    """As one cone it takes ten times the work."""
    side, links = 1000, np.random.default_rng(0).uniform(10, 30, 999)
    cone, M = Semidefinite(side), np.diag(links, 1) + np.diag(links, -1)
    places = np.flatnonzero(cone.pack(np.eye(side))), np.arange(side)
    A = sp.csc_array((-np.ones(side), places), shape=(cone.size, side))
    p = stated(None, np.ones(side), A, -cone.pack(M), [cone], x=M.sum(axis=1))
    with work_below(10):
        result = p.solve(eps_abs=1e-8, eps_rel=1e-8, threads=1)
    assert result.success and p.error(result) <= 1e-4 * M.max()
