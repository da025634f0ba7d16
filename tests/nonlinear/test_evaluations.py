"""Where the caller's functions are evaluated, and what happens when they misbehave."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds

import lagrangian as lg

from . import problems
from .checks import altered, assert_answer, recorded, wrapped
from .problems import GENERAL, INF

NAMES = [prefix + name for prefix in ("", "constraints[2].") for name in ("fun", "jac", "hess")]


def naming(name):
    """A pattern for a message that names the function."""
    return ".*".join(re.escape(part) for part in name.split("."))


@pytest.mark.parametrize("method", [*GENERAL, "projected_gradient"])
@pytest.mark.parametrize("shift", [0, 10, -10])
def test_nothing_is_evaluated_outside_the_bounds(method, order, shift):
    p, calls = recorded(problems.mixed() if method in GENERAL else problems.box())
    replace(p, x0=p.x0 + shift).solve(method, order=order, max_iter=40)
    points = np.array([call[: len(p.x0)] for made in calls.values() for call in made])
    assert len(points) > 2
    assert (p.bounds.lb <= points).all() and (points <= p.bounds.ub).all()


@pytest.mark.parametrize("jac", ["2-point", "3-point"])
@pytest.mark.parametrize("width", [1, 1e-9, 0])
def test_differences_stay_within_narrow_bounds(jac, width):
    p, calls = recorded(problems.free())
    result = lg.minimize(p.fun, [0, 0, 0], jac=jac, bounds=[(None, None), (0, width), (0, 1)])
    assert result.success
    assert result.x == pytest.approx([1, 0, 0.5], abs=1e-5)
    assert all(0 <= x[1] <= width and 0 <= x[2] <= 1 for x in calls["fun"])


def test_the_step_of_the_differences_can_be_set():
    p, calls = recorded(replace(problems.free(), x0=np.full(3, 4.0)))
    p.solve(order=0, finite_diff_rel_step=1e-3, max_iter=1)
    assert abs(np.subtract(calls["fun"][1], 4)).max() == pytest.approx(4e-3)


def test_nothing_is_evaluated_twice_at_one_point(method, order):
    p, calls = recorded(problems.fitting(method))
    p.solve(method, order=order, max_iter=100)
    assert calls["fun"]
    for name, made in calls.items():
        assert len(made) == len(set(made)), name


def test_an_objective_that_returns_its_gradient_is_called_once_at_each_point(robust):
    p, calls = recorded(problems.mixed())
    result = replace(p, fun=lambda x: (p.fun(x), p.jac(x)), jac=True).solve(robust)
    assert result.success
    assert len(calls["fun"]) == len(set(calls["fun"])) == result.nfev


def test_functions_may_overwrite_their_argument(order):
    def wrap(name, f):
        def overwrite(x, *rest):
            value = f(x, *rest)
            x[:] = np.nan
            return value

        return overwrite

    p = problems.mixed()
    assert_answer(p, wrapped(p, wrap).solve(order=order), 1e-6)


def test_functions_may_reuse_the_array_that_they_return(order):
    buffers = {}

    def wrap(name, f):
        def reuse(*arguments):
            value = np.array(f(*arguments), float)
            buffers.setdefault(name, value)[...] = value
            return buffers[name]

        return reuse

    p = problems.mixed()
    assert_answer(p, wrapped(p, wrap).solve(order=order), 1e-6)


def test_a_function_may_itself_call_minimize():
    def least(x):
        """The least ‖w‖²/2 with w[0] + w[1] = x, less x."""
        inner = problems.quadratic(np.eye(2), [0, 0], [0, 0], problems.equalities([[1, 1]], x))
        result = inner.solve()
        return result.fun - x[0], -result.y - 1

    assert lg.minimize(least, [0.0], jac=True).x == pytest.approx([2], abs=1e-6)


@pytest.mark.parametrize("value", [np.nan, INF, -INF])
@pytest.mark.parametrize("method", [*GENERAL, "newton", "projected_gradient"])
def test_a_value_that_is_not_finite_shortens_the_step(method, value):
    """Newton's step from x = 20 would end at -360."""
    rows = problems.equalities([[1, -1]], 0)
    p = problems.Problem(
        lambda x: np.sum(x - np.log(x)) if x.min() > 0 else value,
        lambda x: 1 - 1 / x,
        lambda x: 1 / x**2,
        np.full(2, 20.0),
        [rows],
        x=[1, 1],
        y=[0],
    )
    assert_answer(p, p.solve(method, tol=1e-6), 1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_any_function_may_fail_at_a_point_on_the_way(robust, name):
    points = []

    def hole(f, x, *rest):
        if tuple(x) not in points:
            points.append(tuple(x))
        return np.multiply(f(x, *rest), np.nan if points.index(tuple(x)) == 2 else 1)

    p = problems.mixed()
    assert_answer(p, altered(p, name, hole).solve(robust))
    assert len(points) > 2


@pytest.mark.parametrize("value", [np.nan, INF])
@pytest.mark.parametrize("name", NAMES)
def test_a_value_that_is_not_finite_at_the_start_is_an_error(robust, name, value):
    p = altered(problems.mixed(), name, lambda f, *a: np.add(f(*a), value))
    p.x0[2:4] = 1.5, -0.5  # Violated, so that the row's Hessian is needed.
    with pytest.raises(ValueError, match=naming(name)):
        p.solve(robust)


@pytest.mark.parametrize("name", ["hess", "constraints[2].hess"])
def test_the_first_hessian_must_be_finite_even_away_from_the_start(name):
    points = []
    p = altered(problems.mixed(), name, lambda f, x, *v: points.append(x) or f(x, *v) * np.nan)
    p.bounds = Bounds(p.x0, p.x0 + 9)  # The barrier leaves a bound before its first step.
    with pytest.raises(ValueError, match=naming(name) + ".*first point where it was needed"):
        p.solve("interior")
    assert len(points) == 1
    assert (points[0] > p.x0).all()


def test_every_method_refuses_a_start_outside_the_domain(method):
    p = replace(problems.centre(), fun=lambda x: np.nan)
    with pytest.raises(ValueError, match="fun"):
        p.solve(method)


def test_an_objective_that_is_finite_only_at_the_start_stalls(robust):
    p = replace(problems.free(), bounds=Bounds(-9, 9))
    result = altered(p, "fun", lambda f, x: f(x) if (x == p.x0).all() else np.nan).solve(robust)
    assert result.status == "stalled"
    np.testing.assert_array_equal(result.x, p.x0)


def failing(error, after):
    calls = []

    def fail(f, *arguments):
        calls.append(arguments)
        if len(calls) > after:
            raise error
        return f(*arguments)

    return fail


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize(
    "kind", [ValueError, TypeError, StopIteration, KeyboardInterrupt, np.linalg.LinAlgError]
)
def test_an_exception_comes_through_unchanged(name, after, kind):
    error = kind("mine")
    with pytest.raises(kind) as caught:
        altered(problems.mixed(), name, failing(error, after)).solve()
    assert caught.value is error
    assert error.args == ("mine",)
    assert caught.traceback[-1].name == "fail"


def test_every_method_passes_an_exception_on_and_recovers(method, order):
    p, error = problems.fitting(method), ZeroDivisionError()
    with pytest.raises(ZeroDivisionError) as caught:
        altered(p, "fun", failing(error, 1)).solve(method, order=order)
    assert caught.value is error
    assert_answer(p, p.solve(method, tol=1e-6), 1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(7,), (7, 6), (2, 7)])
@pytest.mark.parametrize("after", [0, 2])
def test_a_wrong_shape_names_the_function(name, shape, after):
    calls = []

    def misshape(f, *arguments):
        calls.append(arguments)
        return np.ones(shape) if len(calls) > after else f(*arguments)

    # The first value of a constraint sets its size, so then it is the bounds that do not fit.
    sizing = name == "constraints[2].fun" and not after
    with pytest.raises(ValueError, match=naming("constraints[2]" if sizing else name)):
        altered(problems.mixed(), name, misshape).solve()


@pytest.mark.parametrize("value", [None, "1.5 m", 1j])
def test_an_objective_that_returns_no_real_number(value):
    with pytest.raises((TypeError, ValueError), match="fun"):
        lg.minimize(lambda x: value, [0, 0])


def test_jac_true_needs_a_pair():
    with pytest.raises((TypeError, ValueError), match=r"fun|jac"):
        lg.minimize(lambda x: x @ x, [1, 1], jac=True)


@pytest.mark.parametrize("part", range(3))
def test_a_wrong_shape_names_the_conjugate(part):
    p = problems.centre()
    p.conjugate = tuple(
        (lambda v: np.ones(7)) if i == part else f for i, f in enumerate(p.conjugate)
    )
    with pytest.raises(ValueError, match="conjugate"):
        p.solve("dual_newton")
