"""The symmetric eigensolver, through semidefinite projections, against LAPACK's."""

import numpy as np
import pytest

from lagrangian._base.native import core
from lagrangian.cones import Semidefinite


def rotated(rng, values):
    Q = np.linalg.qr(rng.normal(size=(len(values),) * 2))[0]
    return Q * values @ Q.T


def tridiagonal(diagonal, beside):
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)


def graded(rng, decades):
    scale = 10.0**decades
    return scale[:, None] * rng.normal(size=(scale.size,) * 2) * scale


def signs(n):
    return (-1.0) ** np.arange(n)


MATRICES = {
    "random": lambda rng, n: rng.normal(size=(n, n)),
    "repeated": lambda rng, n: rotated(rng, rng.choice([-1.0, 0, 2], n)),
    "clustered": lambda rng, n: rotated(rng, signs(n) + 1e-13 * rng.normal(size=n)),
    "loosely_clustered": lambda rng, n: rotated(rng, signs(n) + 1e-7 * rng.normal(size=n)),
    "clustered_at_zero": lambda rng, n: rotated(rng, np.r_[1, 1e-10 * rng.normal(size=n - 1)]),
    "geometric": lambda rng, n: rotated(rng, signs(n) * np.logspace(0, -18, n)),
    "one_negative": lambda rng, n: rotated(rng, np.r_[-1, rng.uniform(1, 2, n - 1)]),
    "definite": lambda rng, n: rotated(rng, rng.uniform(1, 2, n)),
    "graded_down": lambda rng, n: graded(rng, np.linspace(0, -10, n)),
    "graded_up": lambda rng, n: graded(rng, np.linspace(-10, 0, n)),
    "graded_to_underflow": lambda rng, n: graded(rng, rng.permutation(np.linspace(0, -160, n))),
    "diagonal": lambda rng, n: np.diag(rng.normal(size=n)),
    "nearly_diagonal": lambda rng, n: np.diag(signs(n)) + 1e-160 * rng.normal(size=(n, n)),
    "zero": lambda rng, n: np.zeros((n, n)),
    "rank_one": lambda rng, n: np.outer(v := rng.normal(size=n), v),
    "ones": lambda rng, n: np.ones((n, n)),
    "exchange": lambda rng, n: np.eye(n)[::-1],
    "path": lambda rng, n: tridiagonal(np.zeros(n), np.ones(n - 1)),
    "wilkinson": lambda rng, n: tridiagonal(abs(np.arange(n) - n // 2) - n / 4, np.ones(n - 1)),
    "glued": lambda rng, n: tridiagonal(
        abs(np.arange(n) % 7 - 3) - 2.0, np.where(np.arange(n - 1) % 7 == 6, 1e-9, 1)
    ),
    "sparse": lambda rng, n: rng.normal(size=(n, n)) * (rng.random((n, n)) < 1 / n),
}


def assert_projects_as_lapack(M, magnitude=1.0):
    cone = Semidefinite(len(M))
    v = cone.pack(M)
    values, Q = np.linalg.eigh(cone.unpack(v))
    for sign in (1, -1):
        expected = cone.pack(Q * np.maximum(sign * values, 0) @ Q.T)
        found = core.project_on_cone(cone._code, sign * magnitude * v) / magnitude
        assert abs(found - expected).max() <= 1e-13 * abs(values).max(), (cone, sign)


@pytest.mark.parametrize("kind", MATRICES)
def test_every_side(kind):
    rng = np.random.default_rng(0)
    for side in [*range(1, 71), 200]:
        assert_projects_as_lapack(MATRICES[kind](rng, side))


@pytest.mark.parametrize("magnitude", [1e-290, 1e-155, 1e155, 1e290])
@pytest.mark.parametrize("kind", ["random", "repeated", "rank_one", "path"])
def test_entries_whose_squares_leave_the_range(kind, magnitude):
    rng = np.random.default_rng(0)
    for side in (1, 2, 3, 4, 9, 33, 70):
        assert_projects_as_lapack(MATRICES[kind](rng, side), magnitude)
