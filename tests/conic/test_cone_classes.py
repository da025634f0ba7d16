"""The classes of `lagrangian.cones`."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero

SIZES = {
    "Zero(0)": 0,
    "Zero(3)": 3,
    "NonNegative(0)": 0,
    "NonNegative(3)": 3,
    "SecondOrder(1)": 1,
    "SecondOrder(3)": 3,
    "Exponential()": 3,
    "Power(0.25)": 3,
    "Power(0.75)": 3,
    "Semidefinite(2)": 3,
    "Semidefinite(3)": 6,
}
COUNTED = {Zero: "m", NonNegative: "m", SecondOrder: "m", Semidefinite: "side"}


@pytest.mark.parametrize("text", SIZES)
def test_a_cone_is_an_immutable_value(text):
    cone = eval(text)
    assert (repr(cone), cone.size) == (text, SIZES[text])
    pickled = [pickle.dumps(cone, protocol) for protocol in range(2, pickle.HIGHEST_PROTOCOL + 1)]
    for same in (eval(text), copy.copy(cone), copy.deepcopy(cone), *map(pickle.loads, pickled)):
        assert (same, hash(same), repr(same)) == (cone, hash(cone), text)
    assert b"lagrangian.cones" in pickled[0] and b"_conic" not in pickled[0]
    for name in ("size", "alpha", "side"):
        with pytest.raises(AttributeError):
            setattr(cone, name, 1)


def test_different_cones_are_unequal():
    for first, second in itertools.combinations([*map(eval, SIZES), 3, None], 2):
        assert first != second


def test_numpy_scalars_are_accepted():
    assert repr(Semidefinite(np.int8(100))) == "Semidefinite(100)"
    assert Semidefinite(np.int8(100)).size == 5050
    assert Power(np.float32(0.5)) == Power(0.5)


@pytest.mark.parametrize("kind", COUNTED)
@pytest.mark.parametrize("count", [-1, 2.5, np.nan, np.inf, "3", None, True, [3]])
def test_a_bad_count_is_named(kind, count):
    with pytest.raises((TypeError, ValueError), match=rf"\b{COUNTED[kind]}\b"):
        kind(count)


@pytest.mark.parametrize("kind", [SecondOrder, Semidefinite])
def test_a_curved_cone_cannot_be_empty(kind):
    with pytest.raises(ValueError, match=rf"\b{COUNTED[kind]}\b"):
        kind(0)


@pytest.mark.parametrize("kind", COUNTED)
def test_a_cone_too_large_to_number_is_refused(kind):
    with pytest.raises(ValueError, match="too large"):
        kind(2**16 if kind is Semidefinite else 2**31)


@pytest.mark.parametrize("alpha", [0, 1, -0.5, 2, np.nan, np.inf, "0.5", None, 0.5j])
def test_a_bad_exponent_is_named(alpha):
    with pytest.raises((TypeError, ValueError), match="alpha"):
        Power(alpha)


def test_the_exponential_cone_takes_no_count():
    with pytest.raises(TypeError):
        Exponential(3)


def test_packing_takes_the_upper_triangle_by_columns():
    r = np.sqrt(2)
    packed = Semidefinite(3).pack([[1, 2, 4], [2, 3, 5], [4, 5, 6]])
    assert_allclose(packed, [1, 2 * r, 3, 4 * r, 5 * r, 6], rtol=1e-15)


@pytest.mark.parametrize("side", [1, 2, 7])
def test_packing_keeps_the_symmetric_part_and_inner_products(side):
    cone, stack = Semidefinite(side), np.random.default_rng(0).normal(size=(2, 3, side, side))
    packed, symmetric = cone.pack(stack), (stack + stack.swapaxes(2, 3)) / 2
    assert packed.shape == (2, 3, cone.size) and cone.side == side
    assert_allclose(cone.unpack(packed), symmetric, atol=1e-14)
    assert_allclose(packed[0, 0] @ packed[1, 2], np.trace(symmetric[0, 0] @ symmetric[1, 2]))


@pytest.mark.parametrize("shape", [(), (4,), (2, 4), (3, 2)])
def test_packing_refuses_a_wrong_shape(shape):
    with pytest.raises(ValueError, match="M has shape"):
        Semidefinite(2).pack(np.ones(shape))
    with pytest.raises(ValueError, match="v has shape"):
        Semidefinite(2).unpack(np.ones(shape))
