"""Nested dissection by METIS, through solves on grids that are large enough to repay it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from support.checks import assert_optimal, assert_same_bits
from support.problems import grid_laplacian, plant
from support.processes import run_python

SHAPE = 25, 25, 25
# One step orders, factors and solves, so its bits depend on the ordering.
ONE_STEP = {"linear_solver": "direct", "method": "interior", "max_iter": 1, "polish": False}


def planted(P, dense_rows=0):
    rng = np.random.default_rng(0)
    return plant(rng, P, sp.csc_array(rng.standard_normal((dense_rows, P.shape[0]))))


@pytest.fixture(scope="module")
def grid():
    return planted(grid_laplacian(*SHAPE))


@pytest.mark.parametrize("kind", ["grid", "dense_rows", "disconnected"])
def test_the_answer_is_right(kind):
    P = grid_laplacian(*SHAPE)
    if kind == "disconnected":
        P = sp.block_diag([P, grid_laplacian(9, 9, 9), sp.eye_array(50)], format="csc")
    p = planted(P, 2 if kind == "dense_rows" else 0)
    result = p.solve(linear_solver="direct", threads=1)
    assert_optimal(p, result)
    assert_allclose(result.x, p.x, atol=1e-9)


def test_same_bits_on_any_threads_and_from_two_callers_at_once(grid):
    alone = grid.solve(threads=1, **ONE_STEP)
    assert alone.iterations == 1
    assert_same_bits(grid.solve(threads=2, **ONE_STEP), alone)
    with ThreadPoolExecutor(2) as pool:
        for result in pool.map(lambda k: grid.solve(threads=k, **ONE_STEP), (1, 2)):
            assert_same_bits(result, alone)


PRELUDE = f"""
import ctypes, os, signal, threading, time
import numpy as np
import lagrangian as lg
from support.checks import assert_same_bits
from support.problems import grid_laplacian

libc, P = ctypes.CDLL(None), grid_laplacian{SHAPE}

def solve(threads=1):
    return lg.solve_qp(P, np.ones(P.shape[0]), lb=-1, threads=threads, **{ONE_STEP})
"""

RAND = """
libc.srand(7)
expected = [libc.rand() for _ in range(6)]
libc.srand(7)
drawn = [libc.rand() for _ in range(3)]
solve()
print(drawn + [libc.rand() for _ in range(3)] == expected)
"""

# METIS's own entry points replace these handlers only while they run, so a thread watches.
HANDLERS = """
def handlers():
    found = []
    for number in (signal.SIGABRT, signal.SIGTERM, signal.SIGINT):
        action = (ctypes.c_void_p * 32)()  # room for a struct sigaction; the handler is first
        assert libc.sigaction(number, None, action) == 0
        found.append(action[0])
    return tuple(found)

signal.signal(signal.SIGTERM, lambda *_: None)
seen, solver = {handlers()}, threading.Thread(target=lambda: print(solve().iterations))
solver.start()
while solver.is_alive():
    seen.add(handlers())
    time.sleep(0.002)
print(len(seen | {handlers()}))
"""

FORK = """
before = solve(2)
child = os.fork()
signal.alarm(60)  # A child that hangs must not outlive the test.
if child:
    print(os.waitpid(child, 0)[1])
else:
    assert_same_bits(solve(2), before)
"""

# METIS cannot be stopped, so it may still be running when the solve has returned.
ABANDONED = """
big = grid_laplacian(45, 45, 45)
before = solve()
for limit in (0.2, 0.4):
    result = lg.solve_qp(big, np.ones(45**3), lb=-1, linear_solver="direct", time_limit=limit)
    assert result.status == "time_limit"
    if limit == 0.2:
        assert_same_bits(solve(), before)
child = os.fork()
signal.alarm(60)
if child:
    print(os.waitpid(child, 0)[1])
else:
    assert_same_bits(solve(), before)
"""


def test_the_c_librarys_random_sequence_is_undisturbed():
    assert run_python(PRELUDE + RAND) == "True\n"


def test_signal_handlers_are_never_replaced():
    assert run_python(PRELUDE + HANDLERS) == "1\n1\n"


def test_a_child_orders_after_a_fork():
    assert run_python(PRELUDE + FORK) == "0\n"


def test_an_abandoned_ordering_harms_no_later_solve_fork_or_exit():
    assert run_python(PRELUDE + ABANDONED) == "0\n"
