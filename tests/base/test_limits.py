"""Limits on iterations and time, and what an unfinished solve returns."""

import time

import numpy as np
import pytest

from support import ENDLESS
from support.checks import assert_same_bits, residuals
from support.problems import expander, planted_infeasible, planted_optimum, problem
from support.work import work_below

LP = planted_optimum(0, 40, 60, rank=0)


def assert_unfinished(p, result, status):
    """The point is finite, and the figures that come with it are its own."""
    assert result.status == status
    assert not result.success
    assert result.certificate is None
    assert np.isfinite(np.r_[result.x, result.y, result.z]).all()
    reported = result.primal_residual, result.dual_residual, result.gap
    assert reported == pytest.approx(residuals(p, result.x, result.y, result.z), 1e-6, 1e-9)


@pytest.mark.parametrize("max_iter", [0, 1, 2])
def test_iteration_limit(lp_method, max_iter):
    result = LP.solve(method=lp_method, max_iter=max_iter, polish=False)
    assert_unfinished(LP, result, "iteration_limit")
    assert result.iterations == max_iter
    assert "max_iter" in result.message


def test_a_limit_that_is_just_enough_changes_nothing(lp_method):
    free = LP.solve(method=lp_method)
    assert_same_bits(LP.solve(method=lp_method, max_iter=free.iterations), free)


def test_the_limit_covers_the_search_for_a_certificate(method):
    p = planted_infeasible(0, margin=1e-3)
    for max_iter in (1, 3, 10, 30, 100):
        assert p.solve(method=method, max_iter=max_iter).iterations <= max_iter


def test_no_time_at_all(lp_method):
    result = LP.solve(method=lp_method, time_limit=0)
    assert_unfinished(LP, result, "time_limit")
    assert result.iterations == 0
    assert "time_limit" in result.message


def test_time_limit_ends_the_iteration():
    start = time.perf_counter()
    with work_below(2):
        result = LP.solve(**ENDLESS, time_limit=0.1)
    assert 0.1 <= result.seconds <= time.perf_counter() - start
    assert result.status == "time_limit"


def test_time_limit_ends_a_large_factorisation():
    p = problem(expander(0, 20_000), np.ones(20_000), lb=-0.1)
    with work_below(2):
        result = p.solve(time_limit=0.5, threads=1, linear_solver="direct")
    assert_unfinished(p, result, "time_limit")
    assert result.iterations <= 1  # The first factorisation alone takes seconds.


def test_a_tolerance_of_zero_ends_without_a_limit(lp_method):
    p = planted_optimum(0, rank=0)
    result = p.solve(method=lp_method, eps_abs=0, eps_rel=0)
    assert result.status in ("stalled", "iteration_limit")
    assert max(residuals(p, result.x, result.y, result.z)) < 1e-6
