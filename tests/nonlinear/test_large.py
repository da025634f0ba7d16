"""Thousands of variables, in far less memory than one dense Hessian would take."""

import os
import platform

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint

import lagrangian as lg
import memory

from .checks import assert_answer
from .problems import INF, Problem, equalities

N = 4000
WAVE = np.sin(np.arange(N))
# The peak is read through glibc, and a sanitiser's quarantine would inflate it.
MEASURABLE = platform.libc_ver()[0] == "glibc" and "san" not in os.environ.get("LD_PRELOAD", "")


def assert_solved_in_little_memory(p, method, tol=1e-8, **settings):
    def solve():
        assert_answer(p, p.solve(method, time_limit=30, **settings), tol)

    if MEASURABLE:
        assert memory.peak(solve) < 8 * N**2 / 2
    else:
        solve()


def chain():
    """Each pair of neighbours lies in a disc. A third of the discs bind, and some bounds."""
    x = 1 + 0.3 * WAVE
    y = np.where(np.arange(N - 1) % 3 == 0, 0.5, 0)
    z = np.where(np.arange(N) % 6 == 2, -1.0, 0)
    pairs = sp.diags([1.0, 1.0], [0, 1], shape=(N - 1, N), format="csr")
    discs = NonlinearConstraint(
        lambda x: pairs @ x**2,
        -INF,
        pairs @ x**2 + (y == 0),
        lambda x: pairs @ sp.diags(2 * x),
        lambda x, y: sp.diags(2 * pairs.T @ y),
    )
    q = -(x + x**3 + 2 * x * (pairs.T @ y) + z)
    return Problem(
        lambda x: np.sum(x**2 / 2 + x**4 / 4) + q @ x,
        lambda x: x + x**3 + q,
        lambda x: sp.diags(1 + 3 * x**2),
        np.full(N, 2.0),
        [discs],
        Bounds(np.where(z < 0, x, -INF), INF),
        x,
        y,
        z,
    )


def centre():
    """An analytic centre with a few dense rows."""
    rng = np.random.default_rng(0)
    A = np.vstack([np.ones(N), rng.uniform(-1, 1, (9, N))]) / N**0.5
    y = np.append(1, np.full(9, 0.08)) * N**0.5
    x = 1 / (y @ A)

    def barrier(x):
        return -np.log(x).sum() if x.min() > 0 else INF

    derivatives = (lambda x: -1 / x, lambda x: 1 / x**2)
    conjugate = (lambda v: barrier(-v) - N, *derivatives)
    rows = [equalities(A, A @ x)]
    return Problem(barrier, *derivatives, np.ones(N), rows, x=x, y=y, conjugate=conjugate)


@pytest.mark.parametrize("order", [2, 1], ids=["hessians", "limited memory"])
def test_sparse_derivatives_stay_sparse(robust, order):
    assert_solved_in_little_memory(chain(), robust, order=order)


@pytest.mark.parametrize("method", ["auto", "interior", "alm", "newton", "dual_newton"])
def test_a_diagonal_hessian_beside_dense_rows(method):
    assert_solved_in_little_memory(centre(), method)


@pytest.mark.parametrize("method", ["auto", "newton", "projected_gradient"])
def test_dense_rows_and_gradients_only(method):
    assert_solved_in_little_memory(centre(), method, 1e-6, order=1)


@pytest.mark.parametrize("method", ["auto", "interior", "alm", "newton"])
def test_a_low_rank_hessian_is_not_multiplied_out(method):
    U = np.random.default_rng(0).standard_normal((N, 3)) / 10
    rows = sp.diags([1.0, -1.0], [0, 7], shape=(N // 2, N), format="csr")[::14]
    y = np.cos(np.arange(rows.shape[0]))
    q = -(WAVE + WAVE**3 + U @ (WAVE @ U) + rows.T @ y)
    p = Problem(
        lambda x: np.sum(x**2 / 2 + x**4 / 4) + np.sum((x @ U) ** 2) / 2 + q @ x,
        lambda x: x + x**3 + U @ (x @ U) + q,
        lambda x: lg.DiagonalPlusLowRank(1 + 3 * x**2, U),
        np.zeros(N),
        [equalities(rows, rows @ WAVE)],
        x=WAVE,
        y=y,
    )
    assert_solved_in_little_memory(p, method)
