"""One harness for every function: its steps are checked against its own values."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg

from .catalogue import CASES, N

STEPS = (1e-3, 0.3, 1.0, 40.0)


def has_conjugate(case):
    return not (case.kind is lg.prox.Hinge and "X" in case.arguments)


every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
CONJUGATES = {name: case for name, case in CASES.items() if has_conjugate(case)}
every_conjugate = pytest.mark.parametrize("case", CONJUGATES.values(), ids=CONJUGATES)


def points(count, n, seed=0):
    """Random points with n entries, of sizes from 0.1 to 10."""
    return np.random.default_rng(seed).normal(size=(count, n)) * np.logspace(-1, 1, count)[:, None]


def rivals(f, x):
    """Points of the domain: far from x, and near it in many directions."""
    n = x.size
    ends = [f.prox(x + move, 1e-3) for move in (*np.eye(n), *-np.eye(n), *points(6, n, seed=1))]
    return [x + share * (end - x) for end in ends for share in (1, 1e-2, 1e-4)]


def assert_subgradient(f, x, slope):
    """No rival lies below the plane through f(x) with this slope."""
    value = f.value(x)
    assert np.isfinite(value)
    for z in rivals(f, x):
        move = z - x
        slack = 1e-11 * (1 + abs(value)) + 1e-7 * (1 + abs(slope).max()) * abs(move).max()
        assert f.value(z) >= value + slope @ move - slack


def assert_prox(f, n):
    vs = np.tile(points(2, n), (4, 1)) * points(8, n, seed=2)
    for v, step in zip(vs, np.repeat(STEPS, 2), strict=True):
        x = f.prox(v, step)
        assert_subgradient(f, x, (v - x) / step)


def test_the_catalogue_holds_every_function():
    assert {case.kind.__name__ for case in CASES.values()} > set(lg.prox.__all__)


@pytest.mark.parametrize("kind", [lg.prox.L1, lg.prox.Huber, lg.prox.Logistic, lg.prox.NegativeLog])
def test_the_harness_notices_a_step_that_is_a_thousandth_too_long(kind):
    class Wrong(kind):
        def prox(self, v, step=1.0):
            return super().prox(v, 1.001 * step)

    with pytest.raises(AssertionError):
        assert_prox(Wrong(), N)


@every_case
def test_value_and_size(case):
    f = case.make()
    assert f.size == case.size
    for v in points(8, case.n):
        for x in (v, f.prox(v)):
            assert f.value(x) == pytest.approx(case.value(x), rel=1e-12, abs=1e-12)


@every_case
def test_prox_minimises(case):
    assert_prox(case.make(), case.n)


@every_case
def test_prox_is_firmly_nonexpansive(case):
    f, vs = case.make(), points(8, case.n)
    for step in STEPS:
        xs = np.array([f.prox(v, step) for v in vs])
        moves, given = xs[:, None] - xs, vs[:, None] - vs
        assert (moves * (moves - given)).sum(axis=2).max() <= 1e-7


@every_case
@pytest.mark.parametrize(("scale", "step"), [(1e-9, 1), (1e6, 1), (1, 1e-9), (1, 1e6), (0, 1)])
def test_prox_at_extreme_sizes_is_in_the_domain_and_beats_its_neighbours(case, scale, step):
    f, v = case.make(), scale * points(3, case.n)[1]

    def cost(x):
        return f.value(x) + (x - v) @ (x - v) / (2 * step)

    best = cost(f.prox(v, step))
    assert np.isfinite(best)
    for factor in (0.5, 2):
        assert best <= cost(f.prox(v, factor * step)) + 1e-7 * (1 + abs(best))


@every_conjugate
def test_conjugate_argmin_minimises_at_a_mean_of_subgradients(case):
    f = case.make()
    slope = np.mean([v - f.prox(v) for v in (*points(10, case.n), *-points(10, case.n))], axis=0)
    # Where f is flat, only one slope has a minimiser, and the mean misses it by rounding.
    for flat in (0, case.arguments.get("c", 0)):
        slope = np.where(abs(slope - flat) < 1e-13, flat, slope)
    x = f.conjugate_argmin(slope)
    assert x is not None
    assert_subgradient(f, x, slope)


@every_conjugate
def test_conjugate_argmin_is_none_only_if_the_descent_never_ends(case):
    f = case.make()
    for slope in (
        *points(4, case.n, seed=3),
        -abs(points(1, case.n)[0]),
        abs(points(1, case.n)[0]),
    ):
        x = f.conjugate_argmin(slope)
        if x is not None:
            assert_subgradient(f, x, slope)
            continue
        assert not case.everywhere
        near, far = (f.prox(step * slope, step) for step in (1e3, 1e5))
        assert np.linalg.norm(far) > 5 * np.linalg.norm(near)
        assert f.value(far) - slope @ far < f.value(near) - slope @ near


@every_case
def test_earlier_calls_do_not_change_an_answer(case):
    used = case.make()
    for v, step in zip(points(6, case.n), (1, 1, 40, 1, 1e-3, 40), strict=True):
        assert_allclose(used.prox(v, step), case.make().prox(v, step), atol=1e-7)
        if has_conjugate(case):
            used.conjugate_argmin(v)


@every_case
def test_arguments_are_copied_and_never_written_to(case):
    arguments, v = copy.deepcopy(case.arguments), points(3, case.n)[1]
    arrays = [a.data if sp.issparse(a) else a for a in arguments.values() if hasattr(a, "shape")]
    before = copy.deepcopy(arrays)
    f = case.kind(**arguments)
    for array, original in zip(arrays, before, strict=True):
        assert_array_equal(array, original)
        array[...] = 0
    expected = case.make().prox(v)
    for g in (f, copy.copy(f)):
        x = g.prox(v)
        g.prox(-v)
        assert_array_equal(x, expected)
    assert_array_equal(v, points(3, case.n)[1])


@every_case
def test_copies_and_pickles_give_the_same_bits(case):
    f, v = case.make(), points(3, case.n)[1]
    clones = [copy.copy(f), copy.deepcopy(f), pickle.loads(pickle.dumps(f))]
    x = f.prox(v, 0.7)
    for clone in clones:
        assert type(clone) is type(f)
        assert_array_equal(clone.prox(v, 0.7), x)
        assert clone.value(x) == f.value(x)


@every_case
def test_threads_share_one_function(case):
    f, calls = case.make(), [(v, step) for v in points(3, case.n) for step in STEPS]
    expected = [case.make().prox(*call) for call in calls]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda call: f.prox(*call), calls * 4))
    assert_allclose(answers, expected * 4, atol=1e-7)


SOLVERS = {
    "consensus": lambda f, near: lg.consensus([f, near]),
    "regulariser": lambda f, near: lg.consensus([near], f),
    "admm": lambda f, near: lg.admm([f, lg.Block(near, -1)]),
}


@every_case
@pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)
def test_the_solvers_take_it_and_find_its_proximal_step(case, solve):
    v = points(3, case.n)[1]
    result = solve(case.make(), lg.prox.SquaredL2(0.5, v))
    assert result.success
    assert_allclose(np.atleast_2d(result.x)[0], case.make().prox(v, 2), atol=1e-5)
