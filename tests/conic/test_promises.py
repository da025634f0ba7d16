"""Callbacks, limits, Ctrl-C, threads, pickles and memory."""

import copy
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg
from support.checks import assert_same_bits
from support.conic import chain, max_cut, nearest_correlation, planted, stated
from support.conic_checks import assert_solves
from support.processes import run_python
from support.work import work_below

PATIENCE = 30  # seconds, after which a wait counts as a deadlock


@pytest.fixture(scope="module")
def p():
    return planted(0)


def test_the_callback_sees_each_iterate_in_the_callers_terms(p, method):
    steps = []
    result = p.solve(method=method, callback=steps.append, history=True)
    assert [step.iteration for step in steps] == list(range(1, result.iterations + 1))
    assert result.history == steps and all(step.x is None for step in result.history)
    for step in (steps[0], steps[2], steps[-1]):
        assert step.method == method
        assert step.objective == pytest.approx(step.x @ p.P @ step.x / 2 + p.q @ step.x)
        dual = abs(p.P @ step.x + p.q + p.A.T @ step.y + step.z).max()
        assert step.dual_residual == pytest.approx(dual, abs=1e-10)
    assert_allclose(steps[-1].x, p.x, atol=1e-5)


def test_watching_does_not_change_the_answer(p, method):
    def scribble(step):
        for v in (step.x, step.y, step.z):
            if v.flags.writeable:
                v[:] = np.nan

    alone = p.solve(method=method)
    assert alone.history is None
    assert_same_bits(p.solve(method=method, callback=scribble, history=True), alone)


def test_the_callback_stops_a_solve_that_can_go_on(p, method):
    result = p.solve(method=method, callback=lambda step: step.iteration == 3)
    assert (result.status, result.iterations) == ("stopped", 3)
    assert_solves(p, p.solve(method=method, x0=result.x, y0=result.y))


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("method", ["auto", "interior", "admm"])
def test_an_exception_in_the_callback_reaches_the_caller(p, method, kind):
    error = kind("from the callback")

    def fail(step):
        if step.iteration == 2:
            raise error

    with pytest.raises(kind) as caught:
        p.solve(method=method, callback=fail)
    assert caught.value is error


def test_a_callback_may_solve_another_problem(p, method):
    other = planted(1, "semidefinite")

    def solve_other(step):
        if step.iteration == 2:
            assert_solves(other, other.solve())

    nested = p.solve(method=method, callback=solve_other, max_iter=20)
    assert_same_bits(nested, p.solve(method=method, callback=lambda step: None, max_iter=20))


def test_only_verbose_prints(p, method, capfd):
    p.solve(method=method, max_iter=4)
    assert capfd.readouterr() == ("", "")
    p.solve(method=method, max_iter=4, verbose=True)
    header, *steps, last = capfd.readouterr().out.splitlines()
    assert "objective" in header and last.startswith("iteration_limit")
    assert [(line.split()[0], line.split()[-1]) for line in steps] == [(k, method) for k in "1234"]


@pytest.mark.parametrize("max_iter", [0, 1, 3])
def test_iteration_limit(p, method, max_iter):
    result = p.solve(method=method, max_iter=max_iter, history=True)
    assert result.status == "iteration_limit" and result.certificate is None
    assert result.iterations == len(result.history) == max_iter
    assert np.isfinite(np.r_[result.x, result.y, result.z, result.s, result.objective]).all()


def test_auto_shares_one_iteration_limit_among_its_methods():
    result = nearest_correlation(60).solve(max_iter=3)
    assert (result.status, result.iterations) == ("iteration_limit", 3)


def test_a_time_limit_that_has_passed_at_the_start(p, method):
    result = p.solve(method=method, time_limit=1e-9)
    assert result.status == "time_limit" and np.isfinite(result.x).all()


# Each would take far longer than the ceilings below.
LONG_WORK = {
    "dense_factor": "nearest_correlation(100).solve, method='interior'",
    "eigenvalues": "max_cut(500).solve, method='admm', presolve=False",
    "schur_complement": "max_cut(700).solve, method='interior', presolve=False",
    "small_steps": "planted(0, copies=10).solve, method='admm', max_iter=10**15",
    "iterative": "chain(2000).solve, linear_solver='iterative', max_iter=10**15",
}


def test_time_limit_and_ctrl_c():
    script = f"""
        from functools import partial
        from support.conic import chain, max_cut, nearest_correlation, planted
        from support.interrupts import is_interrupted
        from support.work import work_below

        for name, work in {LONG_WORK}.items():
            solve = eval(f"partial({{work}}, eps_abs=0, eps_rel=0, threads=1)")
            with work_below(4):
                status = solve(time_limit=0.1).status
            print(name, status, is_interrupted(partial(solve, time_limit=60), 0.1, most_work=3))
        print(planted(0).solve().status)
    """
    expected = [f"{name} time_limit True" for name in LONG_WORK]
    assert run_python(script).splitlines() == [*expected, "solved"]


@pytest.mark.parametrize(
    "build",
    [lambda: max_cut(200), lambda: nearest_correlation(36), lambda: chain(1000)],
    ids=["large_cone", "dense_factor", "many_cones"],
)
def test_the_number_of_threads_changes_no_bit(build, method):
    p, settings = build(), {"method": method, "max_iter": 4}
    for presolve in (True, False):
        assert_same_bits(*(p.solve(**settings, presolve=presolve, threads=k) for k in (1, 2)))


def test_concurrent_solves_give_the_bits_that_they_give_alone(method):
    problems = [planted(seed) for seed in range(3)]
    barrier = threading.Barrier(3, timeout=PATIENCE)

    def meet(step):
        if step.iteration == 1:
            barrier.wait()

    def solve(p, callback=meet):
        return p.solve(method=method, callback=callback, max_iter=100)

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(solve, problems))
    for p, result in zip(problems, together, strict=True):
        assert_same_bits(result, solve(p, lambda step: None))


@pytest.mark.parametrize("status", ["solved", "primal_infeasible", "dual_infeasible", "stopped"])
def test_a_result_pickles(status):
    """The least ±t with ‖(1, 1)‖ ≤ t."""
    q, ub = [-1 if status == "dual_infeasible" else 1], 1 if "primal" in status else np.inf
    p = stated(None, q, [[-1], [0], [0]], [0, 1, 1], [lg.cones.SecondOrder(3)], ub=ub)
    result = p.solve(history=True, callback=lambda step: status == "stopped")
    stored = pickle.dumps(result)
    restored = pickle.loads(stored)
    assert type(restored) is lg.ConicResult and b"_conic" not in stored
    assert restored.status == status and restored.history == result.history
    assert_same_bits(restored, result)
    assert_array_equal(restored.s, result.s)
    assert (restored.certificate is None) == ("infeasible" not in status)
    for name in "xyz" if result.certificate else "":
        assert_array_equal(getattr(restored.certificate, name), getattr(result.certificate, name))


def test_the_inputs_are_left_unchanged(p, method, sparse):
    p = copy.deepcopy(p if sparse else p.dense())
    start = {"x0": np.ones(p.q.size), "y0": np.ones(p.b.size)}
    before = pickle.dumps((p, start))
    result = p.solve(method=method, max_iter=30, **start)
    for v in (result.x, result.y, result.z, result.s):
        v[:] = 0
    assert pickle.dumps((p, start)) == before


def test_a_side_too_large_for_memory_is_refused_at_once():
    """The Newton system would be dense and of order 500,500, in the primal and in the dual."""
    p = nearest_correlation(1000)
    with work_below(10), pytest.raises(MemoryError, match=r"needs about .* GB"):
        p.solve(method="interior")


@pytest.mark.measures_memory
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_grows_in_line_with_size(method):
    script = f"""
        import pathlib, re
        from support.conic import chain

        def peak():
            status = pathlib.Path("/proc/self/status").read_text()
            return int(re.search(r"VmHWM:\\s*(\\d+)", status)[1])

        for links in (600, 1200, 6000):
            assert chain(links).solve(method="{method}", max_iter=3, threads=1).iterations == 3
            print(peak())
    """
    # Slopes are compared, since the first megabytes fit below the peak that the imports left.
    small, double, tenfold = map(int, run_python(script).split())
    assert (tenfold - small) / 9 <= 1.5 * (double - small)
