"""`time_limit` and Ctrl-C hold inside a set-up or a single step that takes seconds."""

import pytest

from support import METHODS
from support.processes import run_python

SCRIPT = """
import time

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import diags_array

import lagrangian as lg
from support.interrupts import iterations_while_interrupted
from support.problems import expander

n = 20_000
P, q, row = expander(0, n), np.ones(n), np.ones((1, n))
# Making a function of this one needs no factor to prove it convex, so all the work is the solve's.
dominant = P + diags_array(abs(P).sum(axis=0))

def qp(method, **settings):
    settings["linear_solver"] = "direct"
    if method == "dual_admm":
        return lg.solve_lp(q, P, -1, 1, method=method, **settings)
    k = 6000 if method == "active_set" else n  # It makes the problem dense.
    return lg.solve_qp(P[:k, :k], q[:k], lb=-0.1, method=method, **settings)

def smooth(method, callback=None, **settings):
    return lg.minimize(
        lambda x: x @ (P @ x) / 2 + q @ x, q, method=method, jac=lambda x: P @ x + q,
        hess=lambda x: P, constraints=LinearConstraint(row, 1, 1),
        callback=callback, options=settings,
    )

def blocks():
    return [lg.Block(f, row) for f in (lg.prox.Quadratic(dominant, q), lg.prox.SquaredL2())]

def limited(solve):
    start = time.process_time()
    result = solve(time_limit=0.1)
    assert time.process_time() - start < {patience}, call
    return result.status, result.iterations

def interrupted(solve):
    return "interrupted", iterations_while_interrupted(solve, 0.1, {patience})

for call in {calls}:
    print(*{stop}(eval(f"lambda **settings: {{call}}")), call, sep="|")
print(lg.solve_lp([1, 1], lb=0).status)
"""
SOLVES = [
    *(f"qp({method!r}, **settings)" for method in METHODS),
    *(f"smooth({method!r}, **settings)" for method in ("interior", "newton")),
    "lg.admm(blocks(), 1, **settings)",
    "lg.dual_decomposition(blocks(), [1], **settings)",
    "lg.primal_decomposition(blocks(), [1], **settings)",
    "lg.consensus([lg.prox.L1(), lg.prox.QP(dominant, q, lb=-0.1)], **settings)",
    "lg.proximal_point(lg.prox.LeastSquares(P, q), q, **settings)",
]
UNTIMED = [
    "lg.KKT(P, row, 'ldl').solve(q, [1])",
    "lg.QP(P, q, lb=-0.1, linear_solver='direct').solve(**settings)",
    "lg.prox.Quadratic(P, q)",
]
PATIENCE = 3  # seconds of processor time


@pytest.mark.parametrize(
    ("stop", "calls", "expected"),
    [("limited", SOLVES, "time_limit"), ("interrupted", SOLVES + UNTIMED, "interrupted")],
    ids=["time_limit", "ctrl_c"],
)
def test_a_long_step_is_cut_short(stop, calls, expected):
    *lines, afterwards = run_python(
        SCRIPT.format(stop=stop, calls=calls, patience=PATIENCE)
    ).splitlines()
    assert len(lines) == len(calls)
    for ending, iterations, call in (line.split("|") for line in lines):
        assert ending == expected and int(iterations) <= 1, call
    assert afterwards == "solved"
