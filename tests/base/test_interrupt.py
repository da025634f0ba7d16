"""Ctrl-C raises KeyboardInterrupt wherever the solve is, even within a factorisation."""

import pytest
from scipy import sparse

import lagrangian as lg
from support.processes import run_python

SCRIPT = """
from functools import partial
import numpy as np
import lagrangian as lg
from support import ENDLESS
from support.checks import assert_optimal
from support.interrupts import is_interrupted, iterations_while_interrupted
from support.problems import expander, planted_optimum, problem

p, settings = {work}
solve = partial({solve}, **p.data | settings, threads={threads}, time_limit=30)
print({check})
p = planted_optimum(0, 300, 100)
assert_optimal(p, p.solve(method="interior"))
print("recovered")
"""
# A single factorisation of either large problem takes seconds.
WORK = {
    "iterations": "planted_optimum(0), ENDLESS",
    # Each member is too short to look for a signal itself.
    "batch": "problem(np.eye(2), [1, 1], [[1, 1.3]], -0.1, 0.1), "
    "ENDLESS | {'q': np.ones((100_000, 2)), 'max_iter': 5000}",
    "sparse_factor": "problem(expander(0, 20_000), np.ones(20_000), lb=-0.1), "
    "{'linear_solver': 'direct'}",
    "dense_factor": "problem(None, np.ones(5000), np.random.default_rng(0).random((3000, 5000)), "
    "u=1, lb=-1), {'method': 'interior'}",
}


@pytest.mark.parametrize(
    ("work", "threads"),
    [
        ("iterations", 1),
        ("batch", 1),
        ("batch", 2),
        ("sparse_factor", 1),
        ("sparse_factor", 2),
        ("dense_factor", 2),
    ],
)
def test_ctrl_c(work, threads):
    solve = "lg.solve_qp_batch" if work == "batch" else "lg.solve_qp"
    within_a_step = "iterations_while_interrupted(solve, 0.8) <= 1"
    check = within_a_step if work.endswith("factor") else "is_interrupted(solve, 0.2)"
    script = SCRIPT.format(work=WORK[work], solve=solve, threads=threads, check=check)
    assert run_python(script) == "True\nrecovered\n"


@pytest.mark.parametrize("attribute", ["format", "shape"])
def test_ctrl_c_while_scipy_runs_a_property(attribute, monkeypatch):
    P, pending = sparse.csc_array([[1.0]]), [KeyboardInterrupt]
    value = getattr(P, attribute)

    def interrupted_once(self):
        if pending:
            raise pending.pop()
        return value

    monkeypatch.setattr(sparse.csc_array, attribute, property(interrupted_once))
    with pytest.raises(KeyboardInterrupt):
        lg.solve_qp(P, [1.0])
