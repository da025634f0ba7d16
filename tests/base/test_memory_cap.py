"""Whichever allocation a cap refuses, a solve raises MemoryError and the interpreter lives on."""

import pytest

from support.processes import run_python

pytestmark = pytest.mark.measures_memory

# Each cap gets a forked process, so that all start from the same heap. An exit status of 0 is a
# right answer, and 3 a MemoryError followed by one once the cap is lifted.
SCRIPT = """
import ctypes
import os
import resource
import signal

import numpy as np

import lagrangian as lg
from support.problems import expander

X = np.random.default_rng(0).standard_normal((400, 200))
tall = np.random.default_rng(1).standard_normal((4000, 400))
P, q = expander(0, 1500), np.ones(1500)
kept = lg.QP(P, q, lb=-0.1, threads=2, linear_solver="direct")
X.T @ X  # OpenBLAS ends the process if it cannot have its buffer.
libc = ctypes.CDLL(None)
libc.malloc.restype = ctypes.c_void_p

def solve():
    return {call}

def attempt(room):
    signal.alarm(30)
    limits = resource.getrlimit(resource.RLIMIT_AS)
    with open("/proc/self/statm") as sizes:
        mapped = int(sizes.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped, limits[1]))
    while libc.malloc(100_000):  # Use up the heap's spare room.
        pass
    resource.setrlimit(resource.RLIMIT_AS, (mapped + room, limits[1]))
    try:
        return 0 if solve().success else 1
    except MemoryError:
        resource.setrlimit(resource.RLIMIT_AS, limits)
        return 3 if solve().success else 1

for room in [*range(0, 14_000_000, 500_000), 500_000_000]:
    if (child := os.fork()) == 0:
        os._exit(attempt(room))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
CALLS = {
    "sparse_qp": "lg.solve_qp(P, q, threads=1, linear_solver='direct')",
    "kept_qp": "kept.solve()",
    "dense_qp": "lg.solve_qp(None, tall[0], tall[:1000], -1, 1, method='interior', threads=2)",
    "splitting": "lg.proximal_point(lg.prox.LeastSquares(X, q[:400]), X[0], threads=2)",
    "model": "lg.models.logistic(tall, tall[:, 0] > 0, l2=1, threads=2)",
}


@pytest.mark.parametrize("kind", CALLS)
def test_every_cap_ends_in_memory_error_or_an_answer(kind):
    endings = run_python(SCRIPT.format(call=CALLS[kind]), OPENBLAS_NUM_THREADS="1").split()
    assert set(endings) == {"0", "3"} and endings[-1] == "0", endings
