"""Where `QP.solve` starts, and what one solve leaves behind for the next."""

import gc
import itertools

import numpy as np
import pytest

import lagrangian as lg
from support import METHODS, QP_METHODS
from support.checks import assert_infeasible, assert_optimal, assert_same_bits, assert_unbounded
from support.problems import plant, planted_infeasible, planted_optimum, planted_unbounded

every_method = pytest.mark.parametrize("method", QP_METHODS)
STARTS = [names for size in (1, 2, 3) for names in itertools.combinations("xyz", size)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sparse", [False, True])
def test_a_restart_at_the_optimum_stops_at_once(method, sparse):
    p = planted_optimum(0, sparse=sparse, rank=0 if method == "dual_admm" else None)
    qp = lg.QP(**p.data, method=method)
    assert qp.solve().iterations > 0
    restarts = [qp.solve()]
    qp.update(**p.data)
    restarts.append(qp.solve())
    restarts.append(lg.QP(**p.data, method=method).solve(x0=p.x, y0=p.y, z0=p.z))
    for result in restarts:
        assert_optimal(p, result)
        assert result.iterations == 0


@pytest.mark.parametrize("method", ["auto", "admm", "alm", "active_set"])
def test_warm_starts_save_iterations_along_a_path(method):
    p = planted_optimum(1, 30, 20)
    rng = np.random.default_rng(1)
    qp = lg.QP(**p.data, method=method)
    qp.solve()
    warm = cold = 0
    for _ in range(10):
        p = p.replace(q=p.q + rng.normal(0, 1e-3, 30))
        qp.update(q=p.q)
        result = qp.solve()
        assert_optimal(p, result)
        warm += result.iterations
        cold += p.solve(method=method).iterations
    assert warm < cold


@every_method
@pytest.mark.parametrize("names", STARTS, ids="".join)
def test_any_part_of_a_start_is_usable_good_or_bad(method, names):
    p = planted_optimum(2)
    qp = lg.QP(**p.data, method=method)
    for distort in (np.positive, lambda vector: 1e3 * (1 - vector), np.zeros_like):
        assert_optimal(p, qp.solve(**{f"{name}0": distort(getattr(p, name)) for name in names}))


@pytest.mark.parametrize("name", "xyz")
def test_each_part_of_a_start_is_heeded_alone(name):
    p = planted_optimum(2)
    settings = {"method": "admm", "plain": True, "max_iter": 1}
    start = {f"{name}0": getattr(p, name)}
    started = lg.QP(**p.data, **settings).solve(**start)
    assert_same_bits(started, p.solve(**settings, **start))
    assert started.objective != p.solve(**settings).objective


def test_a_given_start_replaces_the_last_solution():
    p = planted_optimum(3)
    qp = lg.QP(**p.data, method="admm")
    qp.solve()
    result = qp.solve(x0=0 * p.x, y0=0 * p.y, z0=0 * p.z)
    assert_optimal(p, result)
    assert result.iterations > 0


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"x0": np.ones(3)}, ValueError, "x0 has shape"),
        ({"x0": np.zeros(12), "y0": np.full(8, np.nan)}, ValueError, r"y0\[0\] = nan"),
        ({"z0": np.full(12, np.inf)}, ValueError, r"z0\[0\] = inf"),
        ({"eps_abs": -1}, ValueError, "eps_abs"),
        ({"epsabs": 1}, TypeError, "did you mean 'eps_abs'"),
    ],
)
def test_a_refused_solve_keeps_the_last_solution(arguments, error, words):
    p = planted_optimum(4)
    qp = lg.QP(**p.data)
    qp.solve()
    with pytest.raises(error, match=words):
        qp.solve(**arguments)
    result = qp.solve()
    assert_optimal(p, result)
    assert result.iterations == 0


@every_method
def test_an_infeasible_solve_does_not_spoil_the_next(method):
    bad = planted_infeasible(5)
    good = bad.replace(l=np.append(bad.l[:-1], bad.l[-1] - 2))
    qp = lg.QP(**good.data, method=method)
    cold = qp.solve()
    for _ in range(2):
        qp.update(l=bad.l)
        assert_infeasible(bad, qp.solve())
        assert_infeasible(bad, qp.solve())
        qp.update(l=good.l)
        result = qp.solve()
        assert_optimal(good, result)
        assert result.certificate is None
        assert result.iterations <= 2 * cold.iterations


@every_method
def test_an_unbounded_solve_does_not_spoil_the_next(method):
    bad = planted_unbounded(6)
    good = plant(np.random.default_rng(6), bad.P, bad.A)
    qp = lg.QP(**bad.data, method=method)
    assert_unbounded(bad, qp.solve())
    qp.update(q=good.q, l=good.l, u=good.u, lb=good.lb, ub=good.ub)
    assert_optimal(good, qp.solve())


@every_method
@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"max_iter": 1}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda progress: True}, "stopped"),
    ],
)
def test_an_unfinished_solve_does_not_spoil_the_next(method, settings, status):
    p = planted_optimum(7, 30, 20)
    qp = lg.QP(**p.data, method=method)
    assert qp.solve(**settings).status == status
    assert_optimal(p, qp.solve())


@every_method
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_does_not_spoil_the_next_solve(method, error):
    def interrupt(progress):
        raise error

    p = planted_optimum(8, 30, 20)
    qp = lg.QP(**p.data, method=method)
    with pytest.raises(error):
        qp.solve(callback=interrupt)
    assert_optimal(p, qp.solve())


def test_settings_given_to_solve_last_for_that_solve():
    p = planted_optimum(9, 30, 20)
    qp = lg.QP(**p.data, method="admm", max_iter=1)
    assert qp.solve().status == "iteration_limit"
    result = qp.solve(method="interior", max_iter=100)
    assert_optimal(p, result)
    assert result.method == "interior"
    qp.update(q=-p.q)
    result = qp.solve()
    assert (result.status, result.method, result.iterations) == ("iteration_limit", "admm", 1)


def test_a_loose_solution_does_not_pass_for_a_tight_one():
    p = planted_optimum(10)
    qp = lg.QP(**p.data, method="admm", polish=False)
    assert_optimal(p, qp.solve(eps_abs=1e-2, eps_rel=1e-2), 1e-2, 1e-2)
    result = qp.solve()
    assert_optimal(p, result)
    assert result.iterations > 0


@pytest.mark.parametrize("sparse", [False, True])
def test_methods_take_turns_on_one_solver(sparse):
    p, rng = planted_optimum(11, sparse=sparse), np.random.default_rng(11)
    qp = lg.QP(**p.data)
    for method in itertools.chain(*itertools.permutations(QP_METHODS, 2)):
        p = p.replace(q=rng.standard_normal(12))
        qp.update(q=p.q)
        assert_optimal(p, qp.solve(method=method))


def test_each_solve_has_its_own_history_and_count():
    p, seen = planted_optimum(12), []
    qp = lg.QP(**p.data, method="interior", history=True, callback=seen.append)
    first = qp.solve()
    qp.update(q=-p.q)
    second = qp.solve()
    for result in (first, second):
        assert [step.iteration for step in result.history] == [*range(1, result.iterations + 1)]
    assert seen == first.history + second.history


@every_method
def test_results_own_their_arrays(method):
    p = planted_optimum(13)
    qp = lg.QP(**p.data, method=method)
    spoiled = qp.solve()
    for array in (spoiled.x, spoiled.y, spoiled.z):
        array[:] = np.nan
    kept = qp.solve()
    assert kept.iterations == 0
    qp.update(q=-p.q)
    qp.solve()
    del qp
    gc.collect()
    assert_optimal(p, kept)
