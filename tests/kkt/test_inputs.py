"""The forms that the arguments may take, and the errors for bad ones."""

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg

from .systems import assert_close, assert_identical, dense_solve, random_system

H = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
A = np.array([[1.0, 2, 0], [0, 1, 3]])
q, b = np.array([1.0, -2, 3]), np.array([2.0, 1])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def spoiled(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize(
    "convert",
    [
        pytest.param(np.ndarray.tolist, id="list"),
        pytest.param(np.asfortranarray, id="fortran"),
        pytest.param(lambda array: array.astype(np.int16), id="int16"),
        pytest.param(lambda array: array.astype(np.float32), id="float32"),
        pytest.param(lambda array: np.repeat(array, 2, axis=-1)[..., ::2], id="strided"),
        pytest.param(lambda array: np.flip(np.flip(array).copy()), id="reversed"),
        read_only,
    ],
)
def test_dense_forms(convert):
    kkt = lg.KKT(convert(H), convert(A))
    assert_close(kkt.solve(convert(q), convert(b)), dense_solve(H, A, q, b))
    many_q, many_b = np.outer(q, [1, 2]), np.outer(b, [3, -1])
    assert_close(kkt.solve(convert(many_q), convert(many_b)), dense_solve(H, A, many_q, many_b))


@pytest.mark.parametrize("layout", ["csc", "csr", "coo", "lil", "dok", "dia", "bsr"])
def test_sparse_formats(layout):
    kkt = lg.KKT(sp.coo_array(H).asformat(layout), sp.coo_matrix(A).asformat(layout))
    assert_close(kkt.solve(q, b), dense_solve(H, A, q, b))


@pytest.mark.parametrize(("triangle", "take"), [("upper", np.triu), ("lower", np.tril)])
def test_one_triangle_must_be_named(method, form, triangle, take):
    with pytest.raises(ValueError, match="triangle"):
        lg.KKT(form(take(H)), A, method)
    kkt = lg.KKT(form(take(H)), A, method, triangle=triangle)
    assert_close(kkt.solve(q, b), dense_solve(H, A, q, b))


def test_arguments_are_neither_written_to_nor_kept(rng, method):
    _, rows, *sides = random_system(rng, 8, 3)
    d, U = rng.uniform(1, 2, 8), rng.standard_normal((8, 2))
    arrays = [d, U, rows, *sides]
    kept = [array.copy() for array in arrays]
    kkt = lg.KKT(lg.DiagonalPlusLowRank(d, U), rows, method)
    answer = kkt.solve(*sides)
    assert_identical(arrays, kept)
    for array in (d, U, rows):
        array[:] = np.nan
    assert_identical(kkt.solve(*sides), answer)
    kkt.update(A=kept[2])
    assert_close(kkt.solve(*sides), answer)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"H": spoiled(H, (1, 1), np.nan)}, ValueError, r"H\[1, 1\] = nan"),
        ({"H": [1, np.inf, 1]}, ValueError, r"H\[1.*inf"),
        ({"H": spoiled(H, (0, 1), 2)}, ValueError, r"H\[(0, 1|1, 0)\]"),
        ({"H": np.ones((3, 2))}, ValueError, "H must be a square"),
        ({"H": H * 1j}, TypeError, "H must hold real"),
        ({"A": spoiled(A, (1, 2), np.inf)}, ValueError, r"A\[1, 2\] = inf"),
        ({"A": sp.csr_array(spoiled(A, (1, 2), np.nan))}, ValueError, r"A\[1, 2\] = nan"),
        ({"A": A.T}, ValueError, "A has shape"),
        ({"method": "shur"}, ValueError, "did you mean 'schur'"),
        ({"triangle": "both"}, ValueError, "triangle"),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_bad_systems_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        lg.KKT(**{"H": H, "A": A, **arguments})


@pytest.mark.parametrize(
    ("d", "U", "words"),
    [
        ([1, np.nan, 1], np.ones((3, 2)), r"d\[1\] = nan"),
        (np.ones(3), spoiled(np.ones((3, 2)), (2, 1), np.inf), r"U\[2, 1\] = inf"),
        (np.ones(3), np.ones((4, 2)), "U has shape"),
    ],
)
def test_bad_low_rank_terms_are_named(d, U, words):
    with pytest.raises(ValueError, match=words):
        lg.KKT(lg.DiagonalPlusLowRank(d, U), A)


@pytest.mark.parametrize(
    ("sides", "words"),
    [
        ((spoiled(q, 2, np.nan), b), r"q\[2.*nan"),
        ((q, spoiled(np.ones((2, 4)), (1, 3), np.inf)), r"b\[1, 3\] = inf"),
        ((np.ones(4), b), "q has shape"),
        ((q, np.ones(3)), "b has shape"),
        ((np.ones((3, 2, 2)), b), r"\bq\b"),
        ((np.ones((3, 4)), np.ones((2, 5))), "columns"),
    ],
)
def test_bad_right_hand_sides_are_named(sides, words):
    kkt = lg.KKT(H, A)
    with pytest.raises(ValueError, match=words):
        kkt.solve(*sides)
    assert_close(kkt.solve(q, b), dense_solve(H, A, q, b))
