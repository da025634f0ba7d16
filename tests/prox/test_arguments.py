"""The forms that a function's arguments may take, and those that are refused."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg
from lagrangian import prox

nan, inf, I = np.nan, np.inf, np.eye(2)


def broken():
    matrix = sp.csr_array(I)
    matrix.indices[1] = 7
    return matrix


BAD_VALUES = {
    "weight = -1.0 must not be negative": lambda: prox.L1(-1),
    "weight[1] = -2.0 must not be negative": lambda: prox.SquaredL2([1, -2]),
    "weight[0] = inf is not finite": lambda: prox.NegativeLog([inf]),
    "weight must be one number, but has shape (2,)": lambda: prox.L2([1, 2]),
    "weight must be a vector, but has shape (2, 2)": lambda: prox.L1(I),
    "center[1] = nan is not finite": lambda: prox.Ball(1, [0, nan]),
    "center has 3 entries, but needs 2": lambda: prox.L1([1, 1], [0, 0, 0]),
    "center has 1 entries, but needs 2": lambda: prox.Huber([1, 1], 1, [0]),
    "delta = 0.0 must be positive": lambda: prox.Huber(0),
    "radius = -1.0 must not be negative": lambda: prox.Ball(-1),
    "total = nan is not finite": lambda: prox.Simplex(nan),
    "c[0] = -inf is not finite": lambda: prox.Linear([-inf]),
    "lower[1] = 2.0 is above upper = 1.0": lambda: prox.Box([0, 2], 1),
    "lower = 2.0 is above upper = 1.0": lambda: prox.Box(2, 1),
    "upper[0] = nan is not a number": lambda: prox.Box(0, [nan]),
    "lower = inf can never be met": lambda: prox.Box(inf),
    "upper[0] = -1e+20 can never be met": lambda: prox.Box(None, [-1e20]),
    "labels[1] = 2.0 is no label": lambda: prox.Hinge([1, 2]),
    "labels[1] = 0.0 is no label": lambda: prox.Logistic([-1, 0, 1]),
    "labels = nan is no label": lambda: prox.Logistic(nan),
    "labels has 3 entries, but needs 2, one for each row of X": lambda: prox.Hinge([1] * 3, X=I),
    "X[0, 1] = nan": lambda: prox.Logistic(X=[[1, nan]]),
    "X[0, 0] = inf": lambda: prox.LeastSquares(sp.csr_array([[inf]]), [1]),
    "X is a malformed sparse matrix": lambda: prox.LeastSquares(broken(), [1, 1]),
    "y has 1 entries, but needs 2, one for each row of X": lambda: prox.LeastSquares(I, [1]),
    "groups[1] = 0.5 must be an integer": lambda: prox.GroupL2([0, 0.5]),
    "groups[0] = -2.0 must be an integer from -1": lambda: prox.GroupL2([-2]),
    "groups[1][0] = -1.0 must be an integer from 0": lambda: prox.GroupL2([[0], [-1]]),
    "index 1 is in groups[0] and again in groups[2]": lambda: prox.GroupL2([[0, 1], [2], [1]]),
    "weight has 3 entries, but needs 2, one for each group": lambda: prox.GroupL2(
        [0, 1, 1], [1, 1, 1]
    ),
    "shape[1] = 0 must be at least 1": lambda: prox.Nuclear((2, 0)),
    "must have fewer than 2147483647 entries": lambda: prox.Nuclear((2**20, 2**20)),
    "v has shape (3, 2), but needs shape (2, 3)": lambda: prox.Nuclear((2, 3)).prox(
        np.ones((3, 2))
    ),
    "side = 0 must be at least 1": lambda: prox.Semidefinite(0),
    "side = 46341 must be at most 46340": lambda: prox.LogDet(46341),
    "weight = 0.0 must be positive": lambda: prox.LogDet(2, 0),
    "x has shape (3, 3), but needs shape (2, 2)": lambda: prox.LogDet(2).value(np.eye(3)),
    "v has 3 entries, but needs 4": lambda: prox.Semidefinite(2).prox([1, 0, 1]),
    "P must be a square matrix": lambda: prox.Quadratic([[1, 2]]),
    "symmetric": lambda: prox.Quadratic([[2, 1], [0, 2]]),
    "q has 3 entries, but needs 2": lambda: prox.Quadratic(I, [1, 2, 3]),
    "b has 1 entries, but needs 2": lambda: prox.Affine(I, [1]),
    "inconsistent": lambda: prox.Affine([[1, 1], [2, 2]], [1, 3]),
    "infeasible": lambda: prox.QP(I, [0, 0], [[1, 1]], 3, 3, ub=1),
    "lb[0] = 2.0 is above ub[0] = 1.0": lambda: prox.QP(I, [0, 0], lb=2, ub=1),
    "A is None": lambda: prox.QP(I, [0, 0], l=0),
    "step = 0 must be positive": lambda: prox.L1().prox([1], 0),
    "step = nan must be positive": lambda: prox.L1().prox([1], nan),
    "step = inf must be positive and finite": lambda: prox.L1().prox([1], inf),
    "v[1] = nan": lambda: prox.L1().prox([1, nan]),
    "v[0] = inf": lambda: prox.Ball().conjugate_argmin([inf]),
    "x[0] = nan": lambda: prox.Box(0, 1).value([nan]),
    "v has 3 entries, but needs 2": lambda: prox.Linear([1, 2]).prox([1, 2, 3]),
    "x has 1 entries, but needs 2": lambda: prox.Quadratic(I).value([1]),
    "v must be a vector": lambda: prox.Zero().prox(I),
    "Hinge": lambda: prox.Hinge(X=I).conjugate_argmin([0, 0]),
}
BAD_TYPES = {
    "weight must hold real numbers": lambda: prox.L1("1"),
    "weight = None is not a real number": lambda: prox.L1(None),
    "center must hold real numbers": lambda: prox.L2(1, [1j]),
    "P must be a matrix, not None": lambda: prox.Quadratic(None, [1]),
    "groups must be labels or lists of indices, not 3": lambda: prox.GroupL2(3),
    "shape must be a pair": lambda: prox.Nuclear(4),
    "shape[0] must be an integer": lambda: prox.Nuclear((1.5, 2)),
    "side must be an integer, not (2, 2)": lambda: prox.Semidefinite((2, 2)),
    "step must be a number": lambda: prox.L1().prox([1], "1"),
    "v must hold real numbers": lambda: prox.L1().prox([1j]),
}


@pytest.mark.parametrize("message", BAD_VALUES)
def test_bad_value(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        BAD_VALUES[message]()


@pytest.mark.parametrize("message", BAD_TYPES)
def test_bad_type(message):
    with pytest.raises(TypeError, match=re.escape(message)):
        BAD_TYPES[message]()


@pytest.mark.parametrize("kind", [prox.Quadratic, prox.QP])
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_an_indefinite_matrix_is_refused(kind, form):
    with pytest.raises(lg.NonConvexError):
        kind(form([[1.0, 2], [2, 1]]), [0, 0])


@pytest.mark.parametrize("kind", [prox.Quadratic, prox.QP])
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_one_triangle_is_refused_with_a_remedy_that_applies(kind, form):
    with pytest.raises(ValueError, match=r"P is not symmetric: .*\. P must hold both triangles$"):
        kind(form([[2.0, 1], [0, 2]]), [0, 0])


VECTORS = {
    "list": list,
    "integers": lambda v: np.array(v, np.int16),
    "single": lambda v: np.array(v, np.float32),
    "column": lambda v: np.array(v, float)[:, None],
    "reversed": lambda v: np.array(v[::-1], float)[::-1],
    "series": pd.Series,
}


@pytest.mark.parametrize("form", VECTORS.values(), ids=VECTORS)
def test_forms_of_a_vector(form):
    f = prox.L1(form([1, 2, 3]), form([0, 1, 0]))
    assert_array_equal(f.prox(form([5, 2, -7]), np.int8(1)), [4, 1, -4])
    assert f(form([5, 2, -7])) == 28


@pytest.mark.parametrize(
    "form",
    [pd.DataFrame, np.asfortranarray, sp.coo_array, sp.csr_matrix, sp.lil_array, sp.dia_array],
)
def test_forms_of_a_matrix(form):
    f = prox.LeastSquares(form(np.array([[1, 0], [1, 1], [0, 2]])), [1, 3, 4])
    for g in (f, pickle.loads(pickle.dumps(f))):
        assert_allclose(g.conjugate_argmin([0, 0]), [1, 2])


@pytest.mark.parametrize(
    "groups",
    [[0, 0, 1, 1], [7, 7, 10**12, 10**12], [range(2), (3, 2)], np.arange(4).reshape(2, 2)],
)
def test_forms_of_groups(groups):
    assert prox.GroupL2(groups)([3, 4, 5, 12]) == 18


def test_entries_in_no_group_are_free():
    assert_array_equal(prox.GroupL2([-1, -1]).prox([3, 4]), [3, 4])


def test_the_nuclear_norm_returns_the_shape_that_it_is_given():
    f, M = prox.Nuclear((2, 3)), np.array([[0, 3.0, 0], [0, 0, 0.5]])
    assert f(M) == f(M.ravel()) == pytest.approx(3.5)
    assert_allclose(f.prox(np.asfortranarray(M)), [[0, 2, 0], [0, 0, 0]], atol=1e-14)
    assert_allclose(f.prox(M.ravel()), [0, 2, 0, 0, 0, 0], atol=1e-14)
    assert_array_equal(f.conjugate_argmin(M / 4), np.zeros((2, 3)), strict=True)
    assert f.conjugate_argmin(M) is None


def test_a_function_of_any_size_serves_several():
    f = prox.Simplex()
    for n in (3, 1, 50, 2):
        assert_allclose(f.prox(np.zeros(n)), np.full(n, 1 / n))


def test_large_arguments_neither_overflow_nor_cancel():
    assert prox.Logistic()([-1e300]) == 1e300
    assert prox.Logistic()([50]) == pytest.approx(np.exp(-50), abs=0)
    assert prox.L2()([3e200, 4e200]) == pytest.approx(5e200)
    assert_allclose(prox.Ball().prox([3e200, 4e200]), [0.6, 0.8])
    assert_allclose(prox.NegativeLog().prox([-1e12]), [1e-12])
    assert_allclose(prox.Simplex().prox([1e17, 0]), [1, 0])


def test_repr_shows_arrays_by_their_shape():
    assert repr(prox.NonNegative()) == "NonNegative()"
    assert repr(prox.Hinge()) == "Hinge(labels=1.0, weight=1.0)"
    assert repr(prox.Affine(sp.eye(2, 3), 0)) == "Affine(A=<sparse 2x3>, b=<array 2>)"


@pytest.mark.parametrize("name", prox.__all__)
def test_each_class_is_public_and_has_an_example(name):
    kind = getattr(prox, name)
    assert kind.__module__ == "lagrangian.prox"
    assert ">>>" in kind.__doc__


def test_a_pickle_names_nothing_private_and_no_sparse_type():
    stored = pickle.dumps(lg.Block(prox.LeastSquares(sp.eye(2), [1, 2]), sp.eye(2)))
    assert b"lagrangian._" not in stored
    assert b"scipy" not in stored


def test_a_newer_format_is_refused():
    with pytest.raises(pickle.UnpicklingError, match="newer version"):
        prox.L1().__setstate__({**prox.L1().__getstate__(), "format": 99})
