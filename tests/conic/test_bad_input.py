"""Input that is refused, with an error that names the argument."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from lagrangian.cones import Exponential, NonNegative, SecondOrder, Zero

GOOD = {
    "P": np.eye(2),
    "q": [-3, -4],
    "A": np.eye(3, 2, -1),
    "b": [1, 0, 0],
    "cones": [SecondOrder(3)],
}
BAD_VALUES = [
    ({"cones": [SecondOrder(2)]}, "cones have 2 rows.* A has 3"),
    ({"cones": [SecondOrder(3), Zero(1)]}, "cones have 4 rows.* A has 3"),
    ({"cones": []}, "cones have 0 rows"),
    ({"cones": [Zero(2**31 - 1), Zero(2**31 - 1), Zero(5)]}, "cones have 4294967299 rows"),
    ({"A": None, "b": None}, "cones have 3 rows"),
    ({"b": [1, 0]}, r"\bb\b"),
    ({"q": [1, 2, 3]}, r"\bq\b"),
    ({"P": np.ones((2, 3))}, r"\bP\b"),
    ({"P": np.eye(3)}, "q has shape .* needs 3 entries"),
    ({"A": np.ones((3, 3))}, r"\bA\b"),
    ({"lb": [0, 0, 0]}, r"\blb\b"),
    ({"x0": [0, 0, 0]}, r"\bx0\b"),
    ({"y0": [0, 0]}, r"\by0\b"),
    ({"P": [[1, 0], [0, np.nan]]}, r"P\[1, 1\]"),
    ({"P": [[1, 1], [0, 1]]}, "symmetric"),
    ({"q": [0, np.nan]}, r"q\[1\]"),
    ({"q": [np.inf, 0]}, r"q\[0\]"),
    ({"A": [[0, 0], [1, 0], [0, np.nan]]}, r"A\[2, 1\]"),
    ({"A": sp.csc_array([[0, 0], [np.inf, 0], [0, 1]])}, r"A\[1, 0\]"),
    ({"b": [1, np.nan, 0]}, r"b\[1\]"),
    ({"b": [np.inf, 0, 0]}, r"b\[0\]"),
    ({"b": [0, 0, np.inf], "cones": [Exponential()]}, r"b\[2\]"),
    ({"b": [1, 0, np.inf], "cones": [SecondOrder(2), Zero(1)]}, r"b\[2\]"),
    ({"b": [1, 0, -np.inf], "cones": [SecondOrder(2), NonNegative(1)]}, r"b\[2\]"),
    ({"b": [1, 0, -1e20], "cones": [SecondOrder(2), NonNegative(1)]}, r"b\[2\]"),
    ({"ub": [np.nan, 1]}, r"ub\[0\]"),
    ({"lb": [0, 2], "ub": 1}, r"lb\[1\].*ub\[1\]"),
    ({"x0": [0, np.nan]}, r"x0\[1\]"),
    ({"y0": [0, np.inf, 0]}, r"y0\[1\]"),
    ({"method": "active_set"}, "method"),
    ({"max_iter": -1}, "max_iter"),
    ({"eps_abs": np.nan}, "eps_abs"),
    ({"method": "interior", "linear_solver": "iterative"}, "linear_solver"),
]


def solve(**changes):
    return lg.solve_conic(**GOOD | changes)


@pytest.mark.parametrize(("changes", "message"), BAD_VALUES)
def test_a_bad_value(changes, message):
    with pytest.raises(ValueError, match=message):
        solve(**changes)


@pytest.mark.parametrize(
    "cones",
    [None, 3, "soc", {"q": [3]}, {SecondOrder(3)}, [3], [("soc", 3)], [Exponential], Exponential],
    ids=repr,
)
def test_what_is_not_a_list_of_cones(cones):
    with pytest.raises(TypeError, match="cones"):
        solve(cones=cones)


@pytest.mark.parametrize("changes", [{"b": None}, {"b": [1j, 0, 0]}, {"z0": [0, 0]}], ids=str)
def test_a_missing_complex_or_unknown_argument(changes):
    with pytest.raises((TypeError, ValueError), match=rf"\b{next(iter(changes))}\b"):
        solve(**changes)


@pytest.mark.parametrize("cone", [SecondOrder(3), NonNegative(3)], ids=repr)
@pytest.mark.parametrize("P", [[[1, 0], [0, -1e-3]], [[1, 2], [2, 1]]])
def test_a_matrix_that_is_not_convex(P, cone, method, sparse):
    with pytest.raises(lg.NonConvexError):
        solve(P=sp.csc_array(P) if sparse else P, cones=[cone], method=method)


def test_other_forms_of_the_same_input():
    P = np.array([[2.0, 1], [1, 2]])
    expected = solve(P=P).x
    for changes in (
        {"cones": SecondOrder(3)},
        {"cones": iter([SecondOrder(3)])},
        {"A": sp.coo_array(GOOD["A"].astype(int))},
        {"A": np.asfortranarray(GOOD["A"], dtype=np.float32)},
        {"b": np.array([0.0, 9, 0, 9, 1])[::-2]},
        {"P": np.triu(P), "triangle": "upper"},
        {"lb": -1e20, "ub": 1e20},
    ):
        np.testing.assert_allclose(solve(**{"P": P} | changes).x, expected, atol=1e-7)
