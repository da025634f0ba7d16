"""The helper threads: across a fork, while idle, at exit, and shared among Python's threads."""

import os
import sys
from textwrap import dedent

import pytest

from support.processes import run_python

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2,
    reason="threads are counted in /proc, and one core gets no helpers",
)

PRELUDE = """
import os, signal, threading, time
import numpy as np
import lagrangian as lg

def thread_ids():
    return set(os.listdir("/proc/self/task"))

def solve(threads=2):
    return np.concatenate(lg.KKT(H, A, "ldl", threads=threads).solve(q, b)).tobytes()

def solves_with_a_helper():
    before = thread_ids()
    return solve() == alone and bool(thread_ids() - before)

def status_of_child():
    if (child := os.fork()) == 0:
        signal.alarm(30)  # A child that hangs must not outlive the test.
        os._exit(0 if solves_with_a_helper() else 1)
    return os.waitpid(child, 0)[1]

# ThreadSanitizer starts a lasting thread beside the first, which must not pass for a helper.
(first := threading.Thread()).start()
first.join()

rng = np.random.default_rng(0)
H, A = np.eye(600) + 1e-3, rng.standard_normal((250, 600))
q, b = rng.standard_normal(600), rng.standard_normal(250)
alone = solve(threads=1)
"""


def run(code):
    """The words that `code` prints after the prelude. NumPy is to start no threads of its own."""
    single = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    return run_python(PRELUDE + dedent(code), **single).split()


def test_forked_children_start_helpers_of_their_own():
    """The parent's helper is polling at the first fork, and asleep at the second."""
    assert run("""
        import multiprocessing

        print(solves_with_a_helper(), solve() == alone, status_of_child())
        solve()
        time.sleep(0.05)
        with multiprocessing.get_context("fork").Pool(1, signal.alarm, [30]) as pool:
            print(pool.apply_async(solves_with_a_helper).get(30))
            print(pool.apply_async(status_of_child).get(30))  # a grandchild
        print(solve() == alone)
    """) == ["True", "True", "0", "True", "0", "True"]


def test_a_fork_while_another_thread_solves():
    assert run("""
        answers, done = set(), threading.Event()

        def keep_solving():
            while not done.is_set():
                answers.add(solve())

        worker = threading.Thread(target=keep_solving)
        worker.start()
        while not answers:
            time.sleep(0.001)
        statuses = {status_of_child() for _ in range(12)}
        done.set()
        worker.join()
        print(*statuses, answers == {alone})
    """) == ["0", "True"]


def test_idle_helpers_use_no_processor_time_and_then_end():
    helped, busy, left, helped_again = run("""
        before = thread_ids()
        print(solves_with_a_helper())
        start = time.process_time()
        time.sleep(0.4)
        print(time.process_time() - start)
        deadline = time.monotonic() + 30
        while thread_ids() - before and time.monotonic() < deadline:
            time.sleep(0.02)
        print(len(thread_ids() - before), solves_with_a_helper())
    """)
    assert (helped, left, helped_again) == ("True", "0", "True")
    assert float(busy) < 0.04  # A helper that spun would use the whole 0.4 s.


def test_the_interpreter_exits_cleanly_beside_a_helper():
    """`run` checks the exit status. Parent and child each solve once more as they shut down."""
    assert run("""
        import atexit

        atexit.register(lambda: print(solve() == alone, flush=True))
        solve()
        if child := os.fork():
            print(os.waitpid(child, 0)[1], flush=True)
        else:
            signal.alarm(30)
    """) == ["True", "0", "True"]


def test_python_threads_share_the_helpers():
    is_same, helpers = run("""
        from concurrent.futures import ThreadPoolExecutor

        before, seen, callers = thread_ids(), set(), set()

        def solve_and_look(_):
            callers.add(str(threading.get_native_id()))
            answer = solve()
            seen.update(thread_ids())
            return answer

        with ThreadPoolExecutor(3) as pool:
            print(set(pool.map(solve_and_look, range(24))) == {alone})
        print(len(seen - before - callers))
    """)
    assert is_same == "True"
    # Three are busy at a time. Without reuse, each of the 24 solves would start at least one.
    assert 1 <= int(helpers) <= 12
