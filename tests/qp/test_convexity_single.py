"""A large dense P is first factored in single precision. That must let no negative curvature by."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lagrangian as lg
from support.checks import assert_optimal
from support.problems import problem

N, ROWS = 320, 40
REFUSAL = "P is not positive semidefinite"
DIRECTIONS = ("random", "first", "last", "pair")
CONSTRAINTS = ("none", "box", "equalities", "definite on the null space")


@cache
def bent(least, direction, condition=10):
    """A P with a unit diagonal and the least eigenvalue `least`, and that eigenvalue's vector.

    The other eigenvalues are positive, and span about `condition`.
    """
    rng = np.random.default_rng(0)
    basis = rng.standard_normal((N, N))
    # With a unit diagonal, the vector must have at least two large entries.
    large = {"random": [], "first": [0, 1], "last": [-2, -1], "pair": [0, -1]}[direction]
    basis[large, 0] = 1e4
    across = np.linalg.qr(basis)[0][:, 1:]
    singular = (across * np.geomspace(1, 1 / condition, N - 1)) @ across.T
    roots = np.sqrt(np.diag(singular))
    P = (1 - least) * singular / np.outer(roots, roots) + least * np.eye(N)
    P = (P + P.T) / 2
    values, vectors = np.linalg.eigh(P)
    assert abs(values[0] - least) < 1e-12 and values[1] > 0
    return P, vectors[:, 0]


def constrained(P, vector, constraints, units=1.0, size=1.0):
    """A problem on P, with x in other units. With no inequality, the KKT matrix is factored."""
    rng = np.random.default_rng(1)
    q, A = P @ rng.standard_normal(N), rng.standard_normal((ROWS, N))
    P, q = size * np.outer(units, units) * P, size * units * q
    if constraints == "none":
        return problem(P, q)
    if constraints == "box":
        return problem(P, q, lb=-1 / units, ub=1 / units)
    if constraints == "definite on the null space":
        A[0] = vector
    else:
        A -= np.outer(A @ vector, vector)
    return problem(P, q, A * units, 1, 1)


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("least", [-1e-2, -1e-3, -1.02e-4])
def test_one_negative_eigenvalue_is_refused(least, direction, constraints):
    with pytest.raises(lg.NonConvexError, match=REFUSAL):
        constrained(*bent(least, direction), constraints).solve()


@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_every_method_refuses(method, constraints):
    with pytest.raises(lg.NonConvexError, match="eigenvalue below"):
        constrained(*bent(-1.02e-4, "random", 1e3), constraints).solve(method=method)


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("direction", ["random", "pair"])
@pytest.mark.parametrize(("size", "spread"), [(1, 6), (1, 25), (1e-42, 0), (1e-60, 2), (1e60, 2)])
def test_the_threshold_does_not_depend_on_units(size, spread, direction, constraints):
    units = np.random.default_rng(2).permutation(np.logspace(-spread, spread, N))

    def solve(least):
        return constrained(*bent(least, direction), constraints, units, size).solve(max_iter=1)

    assert solve(-0.98e-4).iterations <= 1
    with pytest.raises(lg.NonConvexError, match=REFUSAL):
        solve(-1.02e-4)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("least", [-5e-5, -2e-6])
def test_a_slightly_indefinite_P_is_not_taken_for_definite(least, direction):
    """Were it, the saddle at 0 would be called solved."""
    assert lg.solve_qp(bent(least, direction)[0], np.zeros(N)).status == "diverged"


@pytest.mark.parametrize("rows", [0, ROWS])
def test_negative_curvature_beside_a_matrix_with_no_small_pivot(rows):
    """LL' has unit pivots but an eigenvalue near zero, since L's inverse grows geometrically."""
    L = np.eye(N) - 0.05 * np.tri(N, k=-1)
    roots = np.linalg.norm(L, axis=1)
    P = L @ L.T / np.outer(roots, roots)
    values, vectors = np.linalg.eigh(P)
    assert abs(values[0]) < 1e-12
    P -= 2e-4 * np.outer(vectors[:, 0], vectors[:, 0])
    with pytest.raises(lg.NonConvexError, match="eigenvalue below"):
        constrained(P, vectors[:, 0], "equalities" if rows else "none").solve()


@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_an_update_to_an_indefinite_P_is_refused(constraints):
    p = constrained(*bent(1e-2, "random"), constraints)
    qp = lg.QP(p.P, p.q, p.A, p.l, p.u, lb=p.lb, ub=p.ub)
    assert_optimal(p, qp.solve())
    with pytest.raises(lg.NonConvexError, match=REFUSAL):
        qp.update(P=bent(-1.02e-4, "random")[0])
        qp.solve()


@pytest.mark.parametrize("constraints", CONSTRAINTS)
@pytest.mark.parametrize("direction", ["random", "last"])
@pytest.mark.parametrize("least", [0, 1e-9, 1e-5])
def test_a_singular_or_nearly_singular_P_is_accepted(least, direction, constraints):
    p = constrained(*bent(least, direction), constraints)
    assert_optimal(p, p.solve())


@pytest.mark.parametrize("rank", [1, N // 2, N - 1])
def test_a_P_of_low_rank_is_accepted(rank):
    rng = np.random.default_rng(rank)
    root, A = rng.standard_normal((rank, N)), rng.standard_normal((N - rank, N))
    P, x = root.T @ root / N, rng.standard_normal(N)
    p = problem(P, -P @ x, A, A @ x, A @ x)
    result = p.solve()
    assert_optimal(p, result)
    assert_allclose(result.x, x, atol=1e-6)
