"""After any series of updates, a solver's answer agrees with a fresh solve."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from support import METHODS
from support.checks import assert_infeasible, assert_optimal, assert_unbounded
from support.problems import dense, plant, planted_optimum

CHECKS = {
    "solved": assert_optimal,
    "primal_infeasible": assert_infeasible,
    "dual_infeasible": assert_unbounded,
}


def new_cost(rng, p):
    return {"q": p.q + rng.choice([1e-6, 1e-2, 1]) * rng.standard_normal(p.q.size)}


def new_vectors(rng, p):
    """Every row and variable draws its kind of bound again."""
    data = plant(rng, p.P, p.A, equalities=rng.random() < 0.2).data
    return {name: data[name] for name in ("q", "l", "u", "lb", "ub")}


def shifted_rows(rng, p):
    shift = p.A @ rng.normal(0, 0.1, p.q.size)
    return {"l": p.l + shift, "u": p.u + shift}


def one_side_dropped(rng, p):
    name, absent = [("l", -np.inf), ("u", np.inf), ("lb", -np.inf), ("ub", np.inf)][rng.integers(4)]
    old = getattr(p, name)
    return {name: np.where(rng.random(old.size) < 0.3, absent, old)}


def fixed_variables(rng, p):
    """Fixing most of them is likely to leave no feasible point."""
    fixed, values = rng.random(p.q.size) < rng.choice([0.1, 0.9]), rng.standard_normal(p.q.size)
    return {"lb": np.where(fixed, values, p.lb), "ub": np.where(fixed, values, p.ub)}


def new_values_in_P(rng, p):
    scale = sp.diags_array(rng.choice([0.5, 1, 2], p.q.size))
    return {"P": scale @ p.P @ scale}


def new_values_in_A(rng, p):
    return {"A": sp.diags_array(rng.uniform(0.8, 1.25, p.l.size)) @ p.A}


def other_container(rng, p):
    name = rng.choice(["P", "A"])
    matrix = getattr(p, name)
    return {name: dense(matrix) if sp.issparse(matrix) else sp.csr_array(matrix)}


def new_rows(rng, p):
    """Another pattern, and another number of rows."""
    A = planted_optimum(rng, p.q.size, rng.integers(p.q.size), sparse=rng.random() < 0.5).A
    data = plant(rng, p.P, A).data
    del data["P"]
    return data


def new_pattern_in_P(rng, p):
    P = planted_optimum(rng, p.q.size, sparse=rng.random() < 0.5).P
    return {"P": P if abs(p.P).sum() else 0 * P}


MOVES = [
    new_cost,
    new_vectors,
    new_vectors,
    shifted_rows,
    one_side_dropped,
    fixed_variables,
    new_values_in_P,
    new_values_in_A,
    other_container,
    new_rows,
    new_pattern_in_P,
]
SERIES = [
    (method, rank)
    for method in METHODS
    for rank in (None, 4, 0)
    if method != "dual_admm" or rank == 0
]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("method", "rank"), SERIES)
def test_any_series_of_updates_agrees_with_a_fresh_solve(method, rank, seed):
    rng = np.random.default_rng(seed)
    n, m, sparse = [(10, 7, False), (10, 7, True), (40, 25, True)][seed % 3]
    p = planted_optimum(rng, n, m, sparse=sparse, rank=rank)
    qp = lg.QP(**p.data, method=method)
    solvable = True
    for step in range(15):
        moves = list(rng.choice(MOVES, rng.integers(1, 3))) if solvable else [new_vectors]
        for move in moves:
            changes = move(rng, p)
            qp.update(**changes)
            p = p.replace(**changes)
        if rng.random() < 0.2:
            with pytest.raises(ValueError, match="is above"):
                qp.update(**new_rows(rng, p) | {"lb": 1, "ub": 0})
        if rng.random() < 0.2:
            qp.solve(max_iter=rng.integers(3))

        result, fresh = qp.solve(), p.solve()
        where = f"step {step}, after {[move.__name__ for move in moves]}: {result} and {fresh}"
        assert result.status in CHECKS and result.success == fresh.success, where
        CHECKS[result.status](p, result)
        solvable = result.success
        if solvable:
            assert result.objective == pytest.approx(fresh.objective, rel=1e-6, abs=1e-6), where
        if solvable and rank is None:
            np.testing.assert_allclose(result.x, fresh.x, rtol=1e-4, atol=1e-4, err_msg=where)


@pytest.mark.parametrize("method", ["auto", "admm", "alm"])
@pytest.mark.parametrize("factor", [1e-6, 1e6, 1e12])
@pytest.mark.parametrize("seed", range(3))
def test_an_update_that_changes_the_scale(method, factor, seed):
    p = planted_optimum(seed, 20, 40, rank=2)
    vectors = {name: p.data[name] for name in ("q", "l", "u", "lb", "ub")}
    for names in (["q"], vectors):
        scaled = {name: factor * vectors[name] for name in names}
        qp = lg.QP(**p.data | scaled, method=method)
        qp.solve(max_iter=2000)
        qp.update(**vectors)
        assert_optimal(p, qp.solve())
