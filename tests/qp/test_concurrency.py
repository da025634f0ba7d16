"""Solvers used from several Python threads, and from their own callbacks."""

import contextlib
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lagrangian as lg
from support import QP_METHODS
from support.checks import assert_optimal, assert_same_bits
from support.problems import planted_optimum

PATIENCE = 30  # seconds, after which a wait counts as a deadlock
USES = {
    "solve": lambda qp: qp.solve(),
    "new_vector": lambda qp: qp.update(q=np.ones(12)),
    "new_rows": lambda qp: qp.update(A=np.ones((1, 12)), l=0, u=1),
}


def once(action):
    """A callback that acts at the first step only."""

    def callback(progress):
        if progress.iteration == 1:
            action()

    return callback


@pytest.mark.parametrize("method", QP_METHODS)
def test_separate_solvers_give_the_bits_that_they_give_alone(method):
    def series(seed):
        p = planted_optimum(seed, 40, 25, sparse=seed % 2)
        qp, results = lg.QP(**p.data, method=method), []
        for step in range(5):
            qp.update(q=p.q + step)
            results.append(qp.solve())
            assert_optimal(p.replace(q=p.q + step), results[-1])
        return results

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(series, range(4)))
    for seed, results in enumerate(together):
        for result, alone in zip(results, series(seed), strict=True):
            assert_same_bits(result, alone)


def test_separate_solvers_are_in_mid_solve_at_once():
    problems = [planted_optimum(seed) for seed in range(3)]
    meet = once(threading.Barrier(3, timeout=PATIENCE).wait)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda p: lg.QP(**p.data).solve(callback=meet), problems))
    for p, result in zip(problems, results, strict=True):
        assert_optimal(p, result)


def test_python_runs_while_a_solver_works():
    """Only a thread that gets the interpreter in mid-solve can find the solver busy."""
    p = planted_optimum(0, 300, 200)
    qp = lg.QP(**p.data, method="interior", threads=1)

    def work():
        for step in range(50):
            if found_busy.is_set():
                return
            with contextlib.suppress(RuntimeError):
                qp.solve(x0=np.full(300, step))

    found_busy = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        worker = pool.submit(work)
        while not (worker.done() or found_busy.wait(0.001)):
            try:
                qp.update(q=p.q)
            except RuntimeError:
                found_busy.set()
        worker.result()
    assert found_busy.is_set()
    assert_optimal(p, qp.solve())


@pytest.mark.parametrize("use", USES)
def test_a_second_thread_is_refused_while_the_solver_is_busy(use):
    p = planted_optimum(1)
    qp, errors = lg.QP(**p.data), []
    with ThreadPoolExecutor(1) as pool:
        intrude = once(lambda: errors.append(pool.submit(USES[use], qp).exception(PATIENCE)))
        assert_optimal(p, qp.solve(callback=intrude))
        assert [type(error) for error in errors] == [RuntimeError]
        assert_optimal(p, pool.submit(qp.solve).result(PATIENCE))


@pytest.mark.parametrize("method", QP_METHODS)
@pytest.mark.parametrize("use", USES)
def test_a_callback_cannot_re_enter(method, use):
    p = planted_optimum(2)
    qp, refused = lg.QP(**p.data, method=method), []

    def re_enter(progress):
        with pytest.raises(RuntimeError):
            USES[use](qp)
        refused.append(progress.iteration)

    result = qp.solve(callback=re_enter)
    assert_optimal(p, result)
    assert len(refused) == result.iterations > 0


def test_an_uncaught_re_entry_leaves_the_solver_usable():
    p = planted_optimum(3)
    qp = lg.QP(**p.data)
    with pytest.raises(RuntimeError):
        qp.solve(callback=lambda progress: qp.update(q=-p.q))
    assert_optimal(p, qp.solve())


def test_a_pickle_taken_in_mid_solve_is_whole_or_refused():
    p, copies = planted_optimum(4), []
    qp = lg.QP(**p.data)

    def store(progress):
        with contextlib.suppress(RuntimeError):
            copies.append(pickle.dumps(qp))

    assert_optimal(p, qp.solve(callback=store))
    for data in copies:
        assert_optimal(p, pickle.loads(data).solve())


def test_a_callback_may_use_another_solver():
    outer, inner, results = planted_optimum(5), planted_optimum(6), []
    other = lg.QP(**inner.data)
    nested = once(lambda: results.extend([other.solve(), inner.solve()]))
    assert_optimal(outer, lg.QP(**outer.data).solve(callback=nested))
    assert len(results) == 2
    for result in results:
        assert_optimal(inner, result)


@pytest.mark.parametrize("method", ["auto", "interior", "admm"])
def test_threads_that_fight_over_one_solver_never_mix_two_problems(method):
    problems = {m: planted_optimum(m, 30, m, sparse=m == 20) for m in (10, 15, 20)}
    qp = lg.QP(**problems[10].data, method=method)

    def fight(p):
        results = []
        for _ in range(40):
            with contextlib.suppress(RuntimeError):
                qp.update(**p.data)
                results.append(qp.solve())
        return results

    with ThreadPoolExecutor(3) as pool:
        results = [result for part in pool.map(fight, problems.values()) for result in part]
    for result in [*results, qp.solve()]:
        assert_optimal(problems[len(result.y)], result)


def test_threaded_batches_from_several_threads():
    p = planted_optimum(7)
    costs = np.random.default_rng(7).standard_normal((4, 200, 12))

    def solve(q, threads=2):
        return lg.solve_qp_batch(**p.data | {"q": q}, threads=threads)

    with ThreadPoolExecutor(4) as pool:
        batches = list(pool.map(solve, costs))
    for q, batch in zip(costs, batches, strict=True):
        assert batch.success.all()
        np.testing.assert_array_equal(batch.x, solve(q, threads=1).x)
