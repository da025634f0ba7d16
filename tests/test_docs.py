"""The Python blocks of the README and the docs run, and the worked examples are right."""

import contextlib
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, brentq, minimize, root

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^ *```python\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(path.read_text(encoding="utf-8"))
]


@pytest.fixture
def run_page(tmp_path):
    """Runs a page's blocks in order, in an empty folder, and returns the names that they set."""

    def run(page):
        text, names = (ROOT / page).read_text(encoding="utf-8"), {"__name__": "example"}
        with contextlib.chdir(tmp_path):
            for block in BLOCK.finditer(text):
                # Blank lines in front make a traceback point at the page's own line.
                source = "\n" * text.count("\n", 0, block.start(1)) + textwrap.dedent(block[1])
                exec(compile(source, ROOT / page, "exec"), names)
        return names

    return run


def slsqp(cost, start, bounds, constraint):
    """SciPy's minimiser of a cost that returns its value and its gradient."""
    arguments = {"jac": True, "bounds": [bounds] * len(start), "constraints": constraint}
    return minimize(cost, start, method="SLSQP", tol=1e-14, **arguments).x


@pytest.mark.parametrize("page", PAGES)
def test_every_block_runs(run_page, page):
    assert run_page(page).keys() > {"__name__", "__builtins__"}


def anchors(path):
    """The fragments that lead to a page's headings."""
    headings = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(path):
    """The file and the fragment of each of a page's links within the project."""
    found = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", BLOCK.sub("", path.read_text("utf-8")))
    return [((path.parent / name).resolve() if name else path, part) for name, part in found]


def test_every_link_leads_somewhere():
    broken = [
        (page.name, target.name, part)
        for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
        for target, part in links(page)
        if not target.exists() or (part and part not in anchors(target))
    ]
    assert broken == []


@pytest.mark.parametrize(
    ("index", "pages"),
    [("README.md", "docs/*.md"), ("docs/examples/README.md", "docs/examples/*.md")],
)
def test_every_page_is_listed(index, pages):
    listed = {target for target, _ in links(ROOT / index)} | {(ROOT / index).resolve()}
    assert {page.resolve() for page in ROOT.glob(pages)} <= listed


@pytest.mark.parametrize(
    "page",
    [
        "docs/quick-start.md",
        "docs/examples/geometric-program.md",
        "docs/examples/inverse-covariance.md",
        "docs/examples/nearest-correlation.md",
        "docs/examples/powered-descent.md",
        "docs/examples/risk-limit.md",
    ],
)
def test_a_page_shows_what_is_printed(run_page, capsys, page):
    run_page(page)
    text = (ROOT / page).read_text(encoding="utf-8")
    assert re.search(r"```text\n(.*?)```", text, re.DOTALL)[1] in capsys.readouterr().out


def best_forces(position, speed):
    """The controller's problem in the forces alone, from the kinematics."""
    dt, ticks = 0.1, np.arange(1, 16)
    elapsed = ticks[:, None] - ticks
    to_speed = dt * (elapsed >= 0)
    to_position = dt * to_speed * (elapsed + 0.5)

    def cost(f):
        positions, speeds = position + speed * dt * ticks + to_position @ f, speed + to_speed @ f
        value = 10 * positions @ positions + speeds @ speeds + 0.1 * f @ f
        return value / 2, 10 * positions @ to_position + speeds @ to_speed + 0.1 * f

    return slsqp(cost, np.zeros(15), (-2, 2), LinearConstraint(to_speed, -1.5 - speed, 1.5 - speed))


def test_the_controller_applies_optimal_forces_and_parks(run_page, capsys):
    names = run_page("docs/examples/controller.md")
    states, forces = np.array(names["states"]), names["forces"]
    expected = [best_forces(*state)[0] for state in states[:-1]]
    np.testing.assert_allclose(forces, expected, atol=1e-4)
    assert abs(states[-1]).max() < 0.05
    assert abs(states[:, 1]).max() == pytest.approx(1.5, abs=0.011)
    assert capsys.readouterr().out.splitlines()[1:] == ["primal_infeasible", "-2.0"]


def best_weights(mean, covariance, friction, held):
    def cost(x):
        value = x @ covariance @ x / 2 - mean @ x + friction / 2 * np.sum((x - held) ** 2)
        return value, covariance @ x - mean + friction * (x - held)

    return slsqp(cost, held, (0, 0.15), LinearConstraint(np.ones(len(held)), 1, 1))


def test_the_backtest_holds_optimal_portfolios(run_page):
    names = run_page("docs/examples/backtest.md")
    prices = np.cumprod(1 + names["returns"], axis=0)
    equal = np.full(20, 0.05)
    shares = equal / prices[249]
    for day, portfolio in zip(range(250, 750, 20), names["portfolios"], strict=True):
        mean, covariance = names["estimate"](day)
        values = shares * prices[day - 1]
        weights = best_weights(mean, 5 * covariance, 0.5, values / values.sum())
        np.testing.assert_allclose(portfolio, weights, atol=1e-5)
        shares = weights * values.sum() / prices[day - 1]
    assert names["wealth"] == pytest.approx(shares @ prices[-1], rel=1e-5)

    assert names["frontier"].success.all()
    expected = [best_weights(t * mean, covariance, 0, equal) for t in names["appetites"]]
    np.testing.assert_allclose(names["frontier"].x, expected, atol=1e-4)


def test_both_analytic_centres_solve_the_optimality_equations(run_page):
    names = run_page("docs/examples/analytic-centre.md")
    A, b = names["A"], names["b"]
    y = root(lambda y: A @ (1 / (y @ A)) - b, np.full(5, 0.3), tol=1e-12).x
    assert (y @ A).min() > 0
    for result in (names["primal"], names["dual"]):
        assert result.success
        np.testing.assert_allclose(result.x, 1 / (y @ A), atol=1e-6)
        np.testing.assert_allclose(result.y, y, atol=1e-6)


def test_the_allocation_has_its_closed_form(run_page):
    names = run_page("docs/examples/allocation.md")
    w, s, result = names["w"], names["s"], names["result"]
    price = np.exp((s @ np.log(w / s) - names["budget"]) / s.sum())
    shares = s * np.log(w / s / price)
    assert result.success
    assert result.y == pytest.approx([price])
    np.testing.assert_allclose(result.x, shares, atol=1e-6)
    np.testing.assert_allclose(names["shares"], shares, atol=1e-4)


def test_the_network_flow_obeys_kirchhoffs_laws(run_page):
    names = run_page("docs/examples/network-flow.md")
    tails, heads, potential = names["tails"], names["heads"], names["potential"]
    # Cardano's root of x + x³ = drop / r.
    half = (potential[tails] - potential[heads]) / names["r"] / 2
    flow = np.cbrt(half + np.sqrt(half**2 + 1 / 27)) + np.cbrt(half - np.sqrt(half**2 + 1 / 27))
    assert names["result"].success
    np.testing.assert_allclose(names["result"].x, flow, atol=1e-6)
    leaving = np.bincount(tails, flow, 6) - np.bincount(heads, flow, 6)
    np.testing.assert_allclose(leaving, names["supply"], atol=1e-6)


def test_the_shortest_curve_is_an_arc_of_a_circle(run_page):
    result = run_page("docs/examples/shortest-curve.md")["result"]
    angle = brentq(lambda a: (a - np.sin(a) * np.cos(a)) / (2 * np.sin(a)) ** 2 - 0.25, 0.1, 1.5)
    radius = 0.5 / np.sin(angle)
    arc = np.sqrt(radius**2 - np.linspace(-0.5, 0.5, 101) ** 2) - radius * np.cos(angle)
    assert result.success
    np.testing.assert_allclose(result.x, arc, atol=5e-4)
    assert (result.fun, -1 / result.y[2]) == pytest.approx((2 * angle * radius, radius), rel=5e-4)


def test_the_centre_of_the_matrix_inequality_is_a_markov_chain(run_page):
    names = run_page("docs/examples/matrix-inequality.md")
    expected = [names["known"][i:j].prod() for i in range(5) for j in range(i + 2, 5)]
    assert names["result"].success
    np.testing.assert_allclose(names["result"].x, expected, atol=1e-7)


def test_the_embedding_weights_have_their_closed_form(run_page):
    names = run_page("docs/examples/embedding-weights.md")
    points, expected = names["points"], np.zeros((60, 60))
    for point, row in zip(points, expected, strict=True):
        near = np.linalg.norm(points - point, axis=1).argsort()[1:9]
        Z = points[near] - point
        w = np.linalg.solve(Z @ Z.T + 0.01 * np.eye(8), np.ones(8))
        row[near] = w / w.sum()
    np.testing.assert_allclose(names["weights"], expected, atol=1e-6)
    np.testing.assert_allclose(names["w"], expected[-1, near], atol=1e-8)
