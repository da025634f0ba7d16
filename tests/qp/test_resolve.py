"""What `QP.update` changes, and what it refuses."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from support import QP_METHODS
from support.checks import assert_optimal, assert_same_bits
from support.problems import FIELDS, planted_optimum, problem, rescaled

every_method = pytest.mark.parametrize("method", QP_METHODS)
INF = np.inf


@every_method
@pytest.mark.parametrize("sparse", [False, True])
def test_the_first_solve_is_that_of_solve_qp(method, sparse):
    p = planted_optimum(0, sparse=sparse)
    result = lg.QP(p.P, p.q, p.A, p.l, p.u, lb=p.lb, ub=p.ub, method=method).solve()
    assert_optimal(p, result)
    assert_same_bits(result, p.solve(method=method))


@every_method
@pytest.mark.parametrize("name", FIELDS)
def test_each_argument_alone(method, name):
    p = planted_optimum(1)
    old = getattr(p, name)
    shift = {"l": -0.3, "lb": -0.3, "u": 0.3, "ub": 0.3}
    new = old + shift[name] if name in shift else 1.1 * old
    qp = lg.QP(**p.data, method=method)
    before = qp.solve()
    qp.update(**{name: new})
    after = qp.solve()
    assert_optimal(p.replace(**{name: new}), after)
    assert abs(after.x - before.x).max() > 1e-3


@every_method
@pytest.mark.parametrize("names", [("l", "u"), ("lb", "ub")], ids=["row", "variable"])
def test_every_move_between_kinds_of_bound(method, names):
    """The nearest point to 3 in an interval is known, and so is its multiplier."""
    kinds = [(-INF, INF), (4, INF), (-INF, 2), (-1, 1), (0, 9), (5, 5), (-2, -2)]
    qp = lg.QP([[1]], [-3], [[1]], method=method)
    for pair in ((first, second) for first in kinds for second in kinds):
        for kind in pair:
            qp.update(**dict(zip(names, kind, strict=True)))
            result = qp.solve()
            x = np.clip(3, *kind)
            multipliers = [3 - x, 0] if "l" in names else [0, 3 - x]
            assert result.success, pair
            found = [*result.x, *result.y, *result.z]
            np.testing.assert_allclose(found, [x, *multipliers], atol=1e-6, err_msg=str(pair))


@every_method
def test_none_removes_and_omission_keeps(method):
    data = {"P": np.eye(2), "q": [-3, -1], "A": [[1, 1]], "u": 2, "lb": 0.5, "ub": 4}
    qp = lg.QP(**data, method=method)
    for changes, x in [
        ({}, [1.5, 0.5]),
        ({"lb": None}, [2, 0]),
        ({"u": None}, [3, 1]),
        ({"P": None}, [4, 4]),
        ({"A": None, "l": None, "u": None, "P": 2 * np.eye(2)}, [1.5, 0.5]),
        ({"A": np.eye(2), "l": [2, None], "u": [1e20, 0]}, [2, 0]),
    ]:
        qp.update(**changes)
        data |= changes
        result = qp.solve()
        assert result.success, changes
        assert len(result.y) == (0 if data["A"] is None else len(data["A"]))
        np.testing.assert_allclose(result.x, x, atol=1e-6)


@every_method
def test_a_new_pattern_with_as_many_entries(method):
    p = planted_optimum(2, 60, 40, sparse=True)
    qp = lg.QP(**p.data, method=method)
    assert_optimal(p, qp.solve())
    order = np.random.default_rng(0).permutation(40)
    moved = {"A": sp.csc_array(p.A.tocsr()[order]), "l": p.l[order], "u": p.u[order]}
    qp.update(**moved)
    assert_optimal(p.replace(**moved), qp.solve())


@every_method
@pytest.mark.parametrize("size", [1e-5, 1e5])
def test_vectors_far_from_those_that_the_scaling_saw(method, size):
    p = planted_optimum(3)
    qp = lg.QP(**p.data, method=method)
    qp.solve()
    vectors = {name: size * getattr(p, name) for name in ("q", "l", "u", "lb", "ub")}
    qp.update(**vectors)
    assert_optimal(p.replace(**vectors), qp.solve())


@every_method
def test_matrices_in_other_units(method):
    p = planted_optimum(4)
    qp = lg.QP(**p.data, method=method)
    qp.solve()
    other = rescaled(p, cost=1e3, rows=np.logspace(-4, 4, 8), columns=np.logspace(2, -2, 12))
    qp.update(**other.data)
    result = qp.solve()
    assert_optimal(other, result)
    np.testing.assert_allclose(result.x, other.x, rtol=1e-4)


@pytest.mark.parametrize("sparse", [False, True])
def test_arrays_are_read_at_the_call_and_not_later(sparse):
    p = planted_optimum(5, sparse=sparse)
    mine = {name: value.copy() for name, value in p.data.items()}
    built, updated = lg.QP(**mine), lg.QP(**planted_optimum(6).data)
    updated.update(**mine)
    for value in mine.values():
        (value.data if sp.issparse(value) else value)[:] = np.nan
    assert_optimal(p, built.solve())
    assert_optimal(p, updated.solve())


@pytest.mark.parametrize("sparse", [False, True])
def test_the_same_array_with_new_contents_is_an_update(sparse):
    p = planted_optimum(5, sparse=sparse)
    qp = lg.QP(**p.data)
    qp.solve()
    (p.P.data if sparse else p.P)[:] *= 3
    p.q[:] += 1
    qp.update(P=p.P, q=p.q)
    assert_optimal(p, qp.solve())


def test_the_triangle_applies_to_updates():
    p = planted_optimum(7)
    qp = lg.QP(**p.replace(P=np.eye(12)).data, triangle="lower")
    qp.update(P=np.tril(p.P))
    assert_optimal(p, qp.solve())


SMALL = problem([[2, 1], [1, 2]], [-4, 1], [[1, 1], [1, -1]], [0, -1], [1, 1], -2, 2)
REFUSED = [
    ({"q": [1, np.nan]}, ValueError, r"q\[1\] = nan"),
    ({"q": [1, 2, 3]}, ValueError, "q has shape"),
    ({"q": ["a", "b"]}, TypeError, "q must hold real"),
    ({"l": [0, 2]}, ValueError, r"l\[1\] = 2.0 is above u\[1\] = 1.0"),
    ({"u": [-1, 1]}, ValueError, r"l\[0\] = 0.0 is above u\[0\] = -1.0"),
    ({"l": [INF, 0], "u": INF}, ValueError, r"l\[0\]"),
    ({"ub": [2, -3]}, ValueError, r"lb\[1\] = -2.0 is above ub\[1\] = -3.0"),
    ({"ub": [np.nan, 1]}, ValueError, r"ub\[0\] = nan"),
    ({"P": [[1, 2], [2, 1]]}, lg.NonConvexError, "P"),
    ({"P": [[2, 1], [0, 2]]}, ValueError, "triangle"),
    ({"P": np.eye(3), "q": np.ones(3)}, ValueError, "shape"),
    ({"A": sp.csr_array([[1, INF], [0, 1]])}, ValueError, r"A\[0, 1\] = inf"),
    ({"A": np.ones((3, 2))}, ValueError, "row"),
    ({"A": np.ones((3, 2)), "l": np.zeros(3), "u": np.ones(2)}, ValueError, "u has shape"),
    ({"lower": 0}, TypeError, "lower"),
]


@pytest.mark.parametrize("method", ["auto", "admm"])
@pytest.mark.parametrize(("bad", "error", "words"), REFUSED)
def test_after_a_refused_update_the_solver_is_as_it_was(method, bad, error, words):
    """The bad argument comes with good ones, none of which may take effect."""
    good = {"P": np.eye(2), "q": [5, 5], "A": [[1, 2], [3, 4]], "ub": 7}
    qp, twin = (lg.QP(**SMALL.data, method=method) for _ in range(2))
    assert_same_bits(qp.solve(), twin.solve())
    with pytest.raises(error, match=words):
        qp.update(**good | bad)
    assert_same_bits(qp.solve(), twin.solve())
    for solver in (qp, twin):
        solver.update(q=[3, -2])
    result = qp.solve()
    assert_optimal(SMALL.replace(q=np.array([3.0, -2])), result)
    assert_same_bits(result, twin.solve())


def test_bounds_that_pass_each_other_move_together():
    qp = lg.QP(**SMALL.data)
    qp.update(l=[2, -1], u=[3, 1])
    assert_optimal(SMALL.replace(l=np.array([2.0, -1]), u=np.array([3.0, 1])), qp.solve())


def test_bad_data_and_settings_are_refused_at_construction():
    with pytest.raises(lg.NonConvexError):
        lg.QP([[1, 2], [2, 1]], [0, 0])
    with pytest.raises(ValueError, match=r"q\[0\] = nan"):
        lg.QP(np.eye(2), [np.nan, 0])
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        lg.QP(**SMALL.data, maxiter=3)


def test_dual_admm_refuses_a_quadratic_term_that_arrives_later():
    p = planted_optimum(8, rank=0)
    qp = lg.QP(**p.data, method="dual_admm")
    with pytest.raises(ValueError, match="dual_admm"):
        qp.update(P=np.eye(12))
        qp.solve()
    qp.update(P=None)
    assert_optimal(p, qp.solve())
