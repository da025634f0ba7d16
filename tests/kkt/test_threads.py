"""Threads inside one factorisation, threads around several, and a fork after either."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lagrangian as lg

from .systems import assert_close, assert_identical, dense_solve, random_system

FORK = """
import os, signal
import numpy as np
import lagrangian as lg

rng = np.random.default_rng(0)
H, A = np.eye(800) + 1e-3, rng.standard_normal((300, 800))

def solve():
    return lg.KKT(H, A, "ldl", threads=2).solve(None, np.ones(300))[0]

inherited = lg.KKT(H, A, "ldl", threads=2)
x = solve()
if (child := os.fork()) == 0:
    signal.alarm(30)
    inherited.update(H=2 * H)
    same = np.allclose(inherited.solve(None, np.ones(300))[0], x)
    os._exit(0 if same and np.array_equal(solve(), x) else 1)
print(os.waitpid(child, 0)[1], np.array_equal(solve(), x), np.allclose(A @ x, 1))
"""


def test_bits_do_not_depend_on_the_thread_count(rng, method):
    H, A, _, _ = random_system(rng, 700, 300)
    q, b = rng.standard_normal((700, 9)), rng.standard_normal((300, 9))
    one, *more = (lg.KKT(H, A, method, threads=threads).solve(q, b) for threads in (1, 2, 3))
    assert_close(one, dense_solve(H, A, q, b))
    for answer in more:
        assert_identical(answer, one)


@pytest.mark.parametrize(("n", "p"), [(1501, 0), (1795, 258)])
def test_bits_of_a_shared_substitution_do_not_depend_on_the_thread_count(rng, n, p):
    """From order 1500 threads share each substitution. These orders leave ragged last panels."""
    U, A = rng.standard_normal((n, 20)), rng.standard_normal((p, n))
    H = U @ U.T / 20 + np.diag(rng.uniform(1, 2, n))
    one, two = (lg.KKT(H, A, threads=threads) for threads in (1, 2))
    for columns, is_single in [((), True), ((5,), True), ((30,), False), ((), False)]:
        x, y = rng.standard_normal((n, *columns)), rng.standard_normal((p, *columns))
        q, b = -(H @ x + A.T @ y), A @ x
        answer = one.solve(q, b)
        assert_close(answer, (x, y), 1e-12)
        assert_identical(two.solve(q, b), answer)
        assert two._core.is_single() == is_single


def test_a_forked_child_solves_again():
    run = subprocess.run([sys.executable, "-c", FORK], capture_output=True, text=True, timeout=60)
    assert run.stdout.split() == ["0", "True", "True"], run.stderr


def test_separate_systems_in_separate_threads(rng, method):
    def solve(system):
        return lg.KKT(*system[:2], method).solve(*system[2:])

    systems = [random_system(rng, 150, 50) for _ in range(8)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(solve, systems))
    for system, answer in zip(systems, answers, strict=True):
        assert_identical(answer, solve(system))


def test_threads_on_one_system_wait_or_are_refused(rng, method):
    """Scaling H leaves x alone when q = 0, and scales y: a mixture of two factors would show."""
    H, A, q, b = random_system(rng, 80, 30)
    kkt = lg.KKT(H, A, method)
    x, y = dense_solve(H, A, 0 * q, b)

    def use(turn):
        try:
            if turn % 3 == 0:
                kkt.update(H=(1 + turn % 2) * H)
            return kkt.solve(None, b)
        except RuntimeError:
            return None

    with ThreadPoolExecutor(3) as pool:
        answers = [answer for answer in pool.map(use, range(90)) if answer is not None]
    for answer in [*answers, kkt.solve(None, b)]:
        assert_close(answer, (x, np.clip(np.round(answer[1] @ y / (y @ y)), 1, 2) * y))
