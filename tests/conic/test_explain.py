"""`explain` and `plot` of a conic program."""

import io
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import lagrangian as lg
from lagrangian.cones import Exponential, NonNegative, Power, SecondOrder, Semidefinite, Zero

inf, nan = np.inf, np.nan


def tables(result):
    """The cells of each table's lines, by the first cell."""
    found = [
        [re.split(r"  +", line.strip(), maxsplit=1) for line in part.split("\n") if line[0] == " "]
        for part in result.explain().split("\n\n")
    ]
    return [{line[0]: " ".join(line[1:]) for line in lines} for lines in found if lines]


def figures(result):
    """The number that ends each line of the only table."""
    (lines,) = tables(result)
    return {name: float(text.split()[-1]) for name, text in lines.items()}


def solved(origin=0.0, cost=1.0, **settings):
    """x[:2] lies in discs of radii 10 and 50, with x[2] = 7, x[3] ≤ 2, x[4] ≤ 9 and x[5] ≥ -1."""
    I = np.eye(6)
    disc = [0 * I[0], -I[0], -I[1]]
    A = np.array([I[2], I[3], I[0], I[1], *disc, *disc])
    b = np.array([7, 2, inf, 30, 10, 0, 0, 50, 0, 0]) + origin * A.sum(axis=1)
    cones = [Zero(1), NonNegative(0), NonNegative(3), SecondOrder(3), Zero(0), SecondOrder(3)]
    lb, ub = np.r_[-20, [-inf] * 4, -1] + origin, np.r_[[inf] * 4, 9, inf] + origin
    q = cost * np.array([-3, -4, 6, -2, -1.5, 0.5])
    return lg.solve_conic(None, q, A, b, cones, lb=lb, ub=ub, **settings)


def infeasible(**settings):
    """x[0] ≥ 8 and x[1] ≥ 8 miss a disc of radius 10. No certificate can use the caps on x[2]."""
    A = [[0, 0, 1], [-1, 0, 0], [0, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 0, 1], [0, 0, 0]]
    cones = [NonNegative(2), SecondOrder(3), SecondOrder(2)]
    b = [4, -8, 10, 0, 0, 5, 2]
    return lg.solve_conic(None, [1, 1, -1], A, b, cones, lb=[None, 8, None], **settings)


def unbounded(**settings):
    """|x[1] + 2 x[0]| ≤ 5, and nothing holds x[0] down."""
    A, bounds = [[0, 0, 0], [2, 1, 0]], {"lb": [None, None, 0], "ub": [None, None, 1]}
    return lg.solve_conic(None, [-1, 0, 1], A, [5, 0], SecondOrder(2), **bounds, **settings)


def unfinished(cones, s):
    """A result that stopped with this slack."""
    m = len(s)
    result = lg.solve_conic(None, [1], sp.csc_array((m, 1)), np.ones(m), cones, lb=0, max_iter=0)
    context = {"cones": result._context["cones"], "dual": np.zeros(1)}
    changed = {"s": np.array(s, float), "certificate": None, "_context": context}
    return replace(result, status=lg.Status.iteration_limit, **changed)


ENDINGS = {
    "solved": solved,
    "primal_infeasible": infeasible,
    "dual_infeasible": unbounded,
    "iteration_limit": lambda **settings: solved(max_iter=1, **settings),
}
every_ending = pytest.mark.parametrize("status", ENDINGS)


@pytest.mark.parametrize("method", ["interior", "admm"])
@pytest.mark.parametrize(("origin", "cost"), [(0, 1), (1e5, 1), (1e7, 1), (0, 1e-6), (0, 1e6)])
def test_what_binds_is_listed_largest_first(method, origin, cost):
    expected = {
        "cones[3] SecondOrder(3), rows 4 to 6": 50**0.5,
        "cones[0] Zero(1), row 0": 6,
        "cones[2] NonNegative(3), row 1": -2,
        "x[4], upper bound": -1.5,
        "x[5], lower bound": 0.5,
    }
    found = figures(solved(origin, cost, method=method))
    assert list(found) == list(expected)
    assert found == pytest.approx({name: cost * v for name, v in expected.items()}, rel=1e-5)


def test_nothing_binds_at_an_inner_minimum():
    A = [[0, 0], [-1, 0], [0, -1]]
    result = lg.solve_conic(np.eye(2), [-3, -4], A, [10, 0, 0], SecondOrder(3))
    assert "No constraint binds." in result.explain()


def test_linear_cones_alone_and_no_cones_at_all():
    result = lg.solve_conic(None, [-2], [[1], [1]], [inf, 3], NonNegative(2))
    assert figures(result) == pytest.approx({"cones[0] NonNegative(2), row 1": -2})
    result = lg.solve_conic(None, [2], None, None, [], lb=3)
    assert figures(result) == pytest.approx({"x[0], lower bound": 2})


@pytest.mark.parametrize("method", ["interior", "admm"])
def test_a_conflict_names_its_cones_rows_and_bounds(method):
    assert figures(infeasible(method=method)).keys() == {
        "cones[0] NonNegative(2), row 1",
        "cones[1] SecondOrder(3), rows 2 to 4",
        "x[1], lower bound",
    }


def test_a_ray_names_the_variables_that_run_away():
    result = unbounded()
    (lines,), rates = tables(result), figures(result)
    assert {name: text[:5] for name, text in lines.items()} == {"x[0]": "rises", "x[1]": "falls"}
    assert rates["x[1]"] == pytest.approx(2 * rates["x[0]"], rel=1e-5)


def test_each_kind_of_cone_has_its_name_and_its_distance():
    parts = [
        (Zero(2), [0, 0.25]),
        (NonNegative(3), [inf, -2, 5]),
        (SecondOrder(3), [0, 3, 4]),
        (Exponential(), [-1, 0, -6]),
        (Power(0.3), [-7, 1, 0]),
        (Semidefinite(3), Semidefinite(3).pack(np.diag([1, -8, 2]))),
        (SecondOrder(1), [-9]),
    ]
    result = unfinished([cone for cone, _ in parts], np.concatenate([s for _, s in parts]))
    assert list(tables(result)[0].items()) == [
        ("cones[6] SecondOrder(1), row 20", "s is 9.0e+00 from the cone"),
        ("cones[5] Semidefinite(3), rows 14 to 19", "s is 8.0e+00 from the cone"),
        ("cones[4] Power(0.3), rows 11 to 13", "s is 7.0e+00 from the cone"),
        ("cones[3] Exponential(), rows 8 to 10", "s is 6.0e+00 from the cone"),
        ("cones[2] SecondOrder(3), rows 5 to 7", "s is 3.5e+00 from the cone"),
        ("cones[1] NonNegative(3), row 3", "Ax is 2.0e+00 above b"),
        ("cones[0] Zero(2), row 1", "Ax is 2.5e-01 below b"),
    ]


def test_the_rounding_of_a_projection_is_no_violation():
    cone, M = Semidefinite(6), np.random.default_rng(0).normal(30, 9, (6, 3))
    result = unfinished([cone, NonNegative(1)], [*cone.pack(M @ M.T), inf])
    assert result.explain().endswith("The slack s lies in every cone.")


@pytest.mark.parametrize("bad", [nan, inf, -inf])
def test_a_slack_that_is_not_finite_comes_first(bad):
    result = unfinished([SecondOrder(2)] * 2, [0, 1e300, 1, bad])
    assert next(iter(tables(result)[0])) == "cones[1] SecondOrder(2), rows 2 to 3"


def test_the_dual_residuals_are_those_of_the_point():
    P, q, A = np.diag([2.0, 30]), np.array([-30, 400]), np.array([[0, 0], [-1, 0], [0, -1]])
    result = lg.solve_conic(P, q, A, [2, 0, 0], SecondOrder(3), max_iter=1)
    dual = P @ result.x + q + A.T @ result.y + result.z
    assert tables(result)[-1] == {f"x[{j}]": f"{dual[j]:.1e}" for j in range(2)}


@every_ending
def test_a_pickled_result_says_the_same(status):
    result = ENDINGS[status]()
    text = result.explain()
    assert text.startswith(f"{status}: ")
    assert max(map(len, text.splitlines())) <= 100
    assert pickle.loads(pickle.dumps(result)).explain() == text


@every_ending
def test_a_result_without_its_cones_speaks_of_rows(status):
    text = replace(ENDINGS[status](), _context=None).explain()
    assert text.startswith(f"{status}: ")
    assert "cones[" not in text
    assert ("row 1 " in text) == (status in ("solved", "primal_infeasible"))


def test_many_cones_give_a_short_text():
    s = np.tile([0.0, 3, 4], 100_000)
    s[3 * 77_777] = -100
    result = unfinished([SecondOrder(3)] * 100_000, s)
    names = list(tables(result)[0])
    assert names[0] == "cones[77777] SecondOrder(3), rows 233331 to 233333"
    assert names[10:] == ["... and 99,990 more"]
    result = replace(result, status=lg.Status.solved, y=s, s=0 * s, z=np.zeros(1), gap=0.0)
    assert list(tables(result)[0]) == names


@every_ending
def test_the_plot_shows_the_history(status):
    result = ENDINGS[status](history=True)
    ax = result.plot(Figure(figsize=(4, 3), dpi=50).subplots())
    ax.figure.savefig(io.BytesIO(), format="png")
    assert ax.get_title().startswith(f"{status} after {result.iterations} iteration")
    (line,) = (line for line in ax.lines if line.get_label() == "dual residual")
    assert_array_equal(line.get_xdata(), [step.iteration for step in result.history])
