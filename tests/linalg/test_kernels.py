"""The dense kernels in both precisions, held to the componentwise bounds of rounding error.

The bounds are those of Higham, Accuracy and Stability of Numerical Algorithms (2002), sections 3.5,
8.1 and 9.3. They hold for any order of summation, and so on any instruction set.
"""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lagrangian._base.native import core

# Every remainder of a register and of a tile, a panel's width and its neighbours, and three panels.
SMALL, LARGE = range(1, 51), (191, 192, 193, 400)
ABOVE_DIAGONAL = 16  # the entries of each column that a kernel on a lower triangle may spoil
MARGIN = 19  # wider than any register, and odd, so that no column of a framed block is aligned

LAYOUTS = {
    "columns": np.asfortranarray,
    "rows": np.ascontiguousarray,
    "strided": lambda M: np.repeat(np.repeat(M, 2, axis=0), 3, axis=1)[::2, ::3],
    "reversed": lambda M: M[::-1, ::-1].copy()[::-1, ::-1],
    "framed": lambda M: Framed(M, np.nan).block,
}

parts = pytest.mark.parametrize("lower", [False, True], ids=["whole", "lower"])
directions = pytest.mark.parametrize("backward", [False, True], ids=["forward", "backward"])


class Framed:
    """A column-major copy of M inside a larger array.

    Adding zero turns the frame's -0 into +0, so even a store of `entry + 0` shows.
    """

    def __init__(self, M, filling=-0.0):
        self.whole = np.full(np.add(M.shape, 2 * MARGIN), filling, M.dtype, order="F")
        self.block = self.whole[MARGIN:-MARGIN, MARGIN:-MARGIN]
        self.block[:] = M
        self.before = self.whole.copy(order="F")

    def assert_changed_only(self, where=True):
        bits = f"u{self.whole.itemsize}"
        changed = self.whole.view(bits) != self.before.view(bits)
        changed[MARGIN:-MARGIN, MARGIN:-MARGIN] &= np.logical_not(where)
        assert not changed.any(), (self.block.shape, np.argwhere(changed)[0] - MARGIN)


@pytest.fixture(params=[np.float32, np.float64], ids=["single", "double"])
def normal(request):
    """Draws a column-major matrix of normal entries, in one of the precisions."""
    rng = np.random.default_rng(0)
    return lambda rows, cols: rng.standard_normal((cols, rows), request.param).T


def wide(*arrays):
    return [array.astype(float) for array in arrays]


def assert_within_rounding(error, terms, count, dtype):
    """Each entry sums `count` terms, and `terms` sums their magnitudes. NumPy rounds as well."""
    excess = ~(abs(error) <= (count + 2) * np.finfo(dtype).eps * terms)
    assert not excess.any(), (error.shape, count, np.argwhere(excess)[0])


def quasi_definite(normal, n):
    """A matrix with an LDL' in any order, and the signs of its pivots."""
    noise, signs = normal(n, n), np.where(np.arange(n) < 2 * n / 3, 1, -1)
    return np.asfortranarray(noise + noise.T + np.diag(4 * np.sqrt(n) * signs), noise.dtype), signs


def triangle(normal, n):
    """A matrix whose unit lower triangle is well conditioned."""
    return normal(n, n) / n**0.5


def check_product(normal, rows, cols, depth, lower, layouts=("framed", "framed")):
    C, left, right = normal(rows, cols), normal(rows, depth), normal(cols, depth)
    target = Framed(C)
    core.dense_product(
        target.block, LAYOUTS[layouts[0]](left), LAYOUTS[layouts[1]](right), lower, 1
    )
    target.assert_changed_only(np.tri(rows, cols, ABOVE_DIAGONAL) if lower else True)
    C, left, right = wide(C, left, right)
    error, terms = target.block - (C + left @ right.T), abs(C) + abs(left) @ abs(right).T
    assert_within_rounding(np.tril(error) if lower else error, terms, depth, target.block.dtype)


@parts
@pytest.mark.parametrize("depth", [1, 7, 193])
def test_products_of_each_small_height_and_width(normal, depth, lower):
    for size in SMALL:
        for rows, cols in ((size, size), (53, size), (size, min(size, 9) if lower else 53)):
            check_product(normal, rows, cols, depth, lower)


@parts
def test_products_of_each_depth(normal, lower):
    for depth in (*SMALL, *LARGE):
        check_product(normal, 51, 29, depth, lower)


@parts
@pytest.mark.parametrize("size", LARGE)
def test_products_of_a_panel_and_more(normal, size, lower):
    for shape in ((size, size, size), (401, size, 30), (size, 1, size), (size, 5, size)):
        check_product(normal, *shape, lower)


@parts
def test_a_product_of_thousands_of_rows(normal, lower):
    check_product(normal, 5003, 21, 10, lower)


@parts
def test_products_of_operands_in_any_layout(normal, lower):
    for layouts, shape in product(
        product(LAYOUTS, repeat=2), [(5, 3, 2), (61, 6, 9), (77, 45, 201)]
    ):
        check_product(normal, *shape, lower, layouts)


@pytest.mark.parametrize(
    ("shape", "lower"),
    [((0, 5, 3), False), *product([(0, 0, 0), (0, 0, 3), (5, 0, 3), (200, 200, 0)], [False, True])],
)
def test_empty_products_change_nothing(normal, shape, lower):
    rows, cols, depth = shape
    target = Framed(normal(rows, cols))
    core.dense_product(target.block, normal(rows, depth), normal(cols, depth), lower, 2)
    target.assert_changed_only(False)


@pytest.mark.parametrize("sizes", [SMALL, LARGE], ids=["small", "large"])
def test_the_factors_multiply_back_to_the_matrix(normal, sizes):
    for n in sizes:
        M, signs = quasi_definite(normal, n)
        # What lies above the diagonal must affect nothing.
        target = Framed(np.where(np.tri(n), M, np.nan))
        d = core.dense_factor(target.block, 1)
        target.assert_changed_only(np.tri(n, n, ABOVE_DIAGONAL))
        assert_array_equal(np.sign(d), signs)
        L = np.tril(target.block, -1) + np.eye(n)
        assert_within_rounding((L * d) @ L.T - M, abs(L * d) @ abs(L).T, n, M.dtype)


@pytest.mark.parametrize("n", [50, 400])
def test_a_factorisation_spoils_nothing_far_above_the_diagonal(normal, n):
    target = Framed(quasi_definite(normal, n)[0])
    core.dense_factor(target.block, 1)
    target.assert_changed_only(np.tri(n, n, ABOVE_DIAGONAL))


def check_substitution(normal, sides, n, backward):
    M, B = triangle(normal, n), normal(sides, n)
    # The diagonal and what lies above it must affect nothing.
    factor, target = Framed(np.where(np.tri(n, k=-1), M, np.nan), np.nan), Framed(B)
    core.dense_substitute(factor.block, target.block, backward, 1)
    factor.assert_changed_only(False)
    target.assert_changed_only()
    L = np.tril(M, -1) + np.eye(n)
    T = L if backward else L.T
    assert_within_rounding(target.block @ T - B, abs(target.block) @ abs(T), n, B.dtype)


@directions
@pytest.mark.parametrize("sides", [1, 5, 53])
def test_substitution_of_each_order(normal, sides, backward):
    for n in (*SMALL, *LARGE):
        check_substitution(normal, sides, n, backward)


@directions
def test_substitution_for_each_number_of_right_hand_sides(normal, backward):
    for sides in (*SMALL, *LARGE):
        check_substitution(normal, sides, 37 if sides in SMALL else 215, backward)


@directions
@pytest.mark.parametrize(("sides", "n"), [(0, 0), (0, 30), (30, 0)])
def test_empty_substitutions(normal, sides, n, backward):
    target = Framed(normal(sides, n))
    core.dense_substitute(normal(n, n), target.block, backward, 2)
    target.assert_changed_only(False)


def test_an_empty_factorisation(normal):
    assert core.dense_factor(normal(0, 0), 2).shape == (0,)


def assert_same_on_two_threads(run, M):
    """`run(M, threads)` overwrites M, and returns what is to be compared."""
    one, two = (run(M.copy(order="F"), threads) for threads in (1, 2))
    assert np.isfinite(one).all()
    assert_array_equal(two, one, strict=True)


@parts
@pytest.mark.parametrize("shape", [(701, 701, 300), (2003, 50, 400), (450, 193, 1000)])
def test_products_have_the_same_bits_on_two_threads(normal, shape, lower):
    rows, cols, depth = shape
    left, right = normal(rows, depth), normal(cols, depth)

    def run(C, threads):
        core.dense_product(C, left, right, lower, threads)
        return np.tril(C) if lower else C

    assert_same_on_two_threads(run, normal(rows, cols))


@pytest.mark.parametrize("n", [400, 1001])
def test_factors_have_the_same_bits_on_two_threads(normal, n):
    def run(M, threads):
        return np.diag(core.dense_factor(M, threads)) + np.tril(M, -1)

    assert_same_on_two_threads(run, quasi_definite(normal, n)[0])


@directions
@pytest.mark.parametrize("sides", [30, 200, 503])
def test_substitutions_have_the_same_bits_on_two_threads(normal, sides, backward):
    L = triangle(normal, 601)

    def run(X, threads):
        core.dense_substitute(L, X, backward, threads)
        return X

    assert_same_on_two_threads(run, normal(sides, 601))


def test_subnormal_numbers_survive_in_the_caller(normal):
    """The kernels in single precision flush them to zero, and must restore the processor's mode."""
    M = quasi_definite(normal, 200)[0]
    core.dense_product(normal(200, 200), M, M, False, 1)
    core.dense_factor(M, 1)
    core.dense_substitute(M, normal(50, 200), False, 1)
    least = np.array([1], np.uint64).view(float)
    assert (least + least).view(np.uint64) == 2


def test_arrays_that_do_not_fit_are_refused():
    square, tall = np.ones((3, 3), order="F"), np.ones((4, 3), order="F")
    for message, kernel, *arguments in (
        ("shapes", core.dense_product, square, tall, square, False),
        ("shapes", core.dense_factor, tall),
        ("shapes", core.dense_substitute, tall, square, False),
        ("column-major", core.dense_factor, np.eye(3)),
        ("all float32", core.dense_substitute, square.astype(np.float32), square, False),
    ):
        with pytest.raises(ValueError, match=message):
            kernel(*arguments, 1)
