"""A factor that will not fit raises MemoryError with an estimate, before it is allocated."""

import re

import pytest

from support.processes import run_python

pytestmark = pytest.mark.measures_memory

SCRIPT = """
import resource
import numpy as np
from support.checks import assert_optimal
from support.problems import expander, planted_optimum, problem

p = {problem}
with open("/proc/self/statm") as sizes:
    mapped = int(sizes.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 300_000_000,) * 2)
try:
    p.solve(method="interior", linear_solver="direct", threads=1)
except MemoryError as error:
    print(error)
p = planted_optimum(0)
assert_optimal(p, p.solve())
"""


@pytest.mark.parametrize(
    ("problem", "least"),
    [
        pytest.param("problem(expander(0, 30_000), np.ones(30_000))", 0.3, id="sparse factor"),
        # More than 2³² entries, in a view that itself takes no memory.
        pytest.param(
            "problem(None, np.ones(70_000), np.broadcast_to(1.0, (70_000, 70_000)))",
            39,
            id="dense copy",
        ),
    ],
)
def test_memory_error_gives_the_estimate(problem, least):
    message = run_python(SCRIPT.format(problem=problem))
    found = re.search(r"needs about ([\d.]+) GB, but only ([\d.]+) GB is available", message)
    assert found, message
    needed, available = map(float, found.groups())
    assert available <= 0.3 <= least <= needed < 10 * least


def test_a_vast_empty_sparse_shape():
    message = run_python("""
        import resource
        import scipy.sparse as sp
        import lagrangian as lg

        A = sp.csc_array((20_000_000, 2))
        with open("/proc/self/statm") as sizes:
            mapped = int(sizes.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 1_000_000_000,) * 2)
        try:
            lg.solve_lp([1, 1], A, u=1, lb=0, threads=1)
        except MemoryError as error:
            print(error)
        print(lg.solve_lp([1, 1], lb=0).status)
    """)
    assert re.search(r"a problem of this shape needs about 4(\.0+)? GB.*\nsolved", message), message
