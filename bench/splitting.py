"""Block ADMM, consensus and dual decomposition beside their NumPy references.

A time is that of a whole solve from the arrays, factorisations included, to the same error in the
optimality conditions. The reference has two advantages, neither of them timed: it is given the
best penalty or step of a grid, and it is told when to stop. A "plain" row runs the same iteration
with the same parameter; a "default" row is given nothing but the tolerance.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

import harness
import lagrangian as lg
from harness import TOLERANCE, Contender, Outcome, Row
from reference import splitting as reference
from reference.common import Array

BLOCKS = 5
MOST_STEPS = 5000
PENALTIES = [2.0**k for k in range(-3, 4)]  # the data have unit scale, so the best is near 1
LASSO_WEIGHT = 0.1  # as a share of the least weight at which the answer is zero


@dataclass
class Case:
    """A problem, and both ways to solve it."""

    solve: Callable[..., lg.SplitResult]  # takes settings
    plain: Callable[[float], dict[str, Any]]  # the settings of plain mode with this parameter
    iterates: Callable[[float], Iterator[tuple[Any, Array]]]  # the reference with this parameter
    grid: list[float]
    error: Callable[[Any, Array], float]  # of x and y


def _admm_settings(penalty: float) -> dict[str, Any]:
    return {"plain": True, "penalty": penalty}


def _regression(rows: int, n: int) -> tuple[Array, Array, float, Callable[[Array], float]]:
    """A lasso's X, y and weight, and the error of an answer."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, n)) / np.sqrt(rows)
    y = X @ (rng.standard_normal(n) * (rng.random(n) < 0.2)) + 0.05 * rng.standard_normal(rows)
    weight = LASSO_WEIGHT * abs(y @ X).max()

    def error(w: Array) -> float:
        gradient = (X @ w - y) @ X
        wanted = np.where(w == 0, gradient.clip(-weight, weight), -weight * np.sign(w))
        return abs(gradient - wanted).max()

    return X, y, weight, error


def _coupled(n: int, inequality: bool) -> tuple[list[Any], Array, Callable[..., float]]:
    """Each block's (P, q, A), and b, for n variables in all; and the error of an answer."""
    rng = np.random.default_rng(0)
    size, m, data = n // BLOCKS, n // 5, []
    for _ in range(BLOCKS):
        F = rng.standard_normal((size, size)) / np.sqrt(size)
        A = rng.standard_normal((m, size)) / np.sqrt(n)
        data.append((F.T @ F + 0.1 * np.eye(size), rng.standard_normal(size), A))
    b = rng.standard_normal(m)

    def error(x: list[Array], y: Array) -> float:
        pairs = list(zip(data, x, strict=True))
        residual = sum(A @ part for (_, _, A), part in pairs) - b
        primal = np.maximum(residual, -y) if inequality else residual
        dual = [P @ part + q + y @ A for (P, q, A), part in pairs]
        return abs(np.concatenate([primal, *dual])).max()

    return data, b, error


def _our_blocks(data: list[Any]) -> list[lg.Block]:
    return [lg.Block(lg.prox.Quadratic(P, q), A) for P, q, A in data]


def lasso(n: int) -> Case:
    X, y, weight, error = _regression(n // 2, n)
    blocks = [(reference.LeastSquares(X, y), 1.0), (reference.L1(weight), -1.0)]
    return Case(
        lambda **settings: lg.admm(
            [lg.prox.LeastSquares(X, y), lg.Block(lg.prox.L1(weight), -1)], **settings
        ),
        _admm_settings,
        lambda penalty: reference.admm(blocks, np.zeros(n), penalty=penalty),
        PENALTIES,
        lambda x, _: error(x[1]),
    )


def many_blocks(n: int) -> Case:
    data, b, error = _coupled(n, inequality=False)
    blocks = [(reference.Quadratic(P, q), A) for P, q, A in data]
    return Case(
        lambda **settings: lg.admm(_our_blocks(data), b, **settings),
        lambda penalty: {"order": "cyclic", **_admm_settings(penalty)},
        lambda penalty: reference.admm(blocks, b, penalty=penalty),
        PENALTIES,
        error,
    )


def consensus(n: int) -> Case:
    X, y, weight, error = _regression(2 * n, n)
    shards = list(zip(np.split(X, BLOCKS), np.split(y, BLOCKS), strict=True))
    functions = [reference.LeastSquares(*shard) for shard in shards]
    return Case(
        lambda **settings: lg.consensus(
            [lg.prox.LeastSquares(*shard) for shard in shards], lg.prox.L1(weight), **settings
        ),
        _admm_settings,
        lambda penalty: reference.consensus(
            functions, reference.L1(weight), np.zeros(n), penalty=penalty
        ),
        PENALTIES,
        lambda x, _: error(x),
    )


def dual_decomposition(n: int) -> Case:
    data, b, error = _coupled(n, inequality=True)
    blocks = [(reference.Quadratic(P, q), A) for P, q, A in data]
    curvature = np.linalg.eigvalsh(sum(A @ np.linalg.solve(P, A.T) for P, _, A in data))[-1]
    return Case(
        lambda **settings: lg.dual_decomposition(_our_blocks(data), b, inequality=True, **settings),
        lambda step: {"rule": "constant", "step": step},
        lambda step: reference.dual_decomposition(blocks, b, step=step, inequality=True),
        [share / curvature for share in (1.9, 1.6, 1.3, 1.0)],
        error,
    )


@cache
def tuned(generate: Callable[[int], Case], n: int) -> tuple[Case, float, int]:
    """A case, the reference's best parameter, and the steps that it then needs."""
    case, best, fewest = generate(n), None, MOST_STEPS
    for parameter in sorted(case.grid, key=lambda value: abs(np.log(value))):
        points = enumerate(islice(case.iterates(parameter), fewest - 1), start=1)
        steps = next((k for k, point in points if case.error(*point) <= TOLERANCE), None)
        if steps:
            best, fewest = parameter, steps
    if best is None:
        raise RuntimeError("the reference converges with no parameter of its grid")
    return case, best, fewest


def measure(generate: Callable[[int], Case], n: int, plain: bool, threads: int) -> Outcome:
    case, parameter, steps = tuned(generate, n)
    own = case.plain(parameter) if plain else {}
    # A solver tests residuals of its own, so take the loosest tolerance that is accurate enough.
    for halvings in range(10):
        solve = partial(case.solve, **own, **harness.settings(threads, TOLERANCE / 2**halvings))
        trial = solve()
        if not trial.success:
            raise RuntimeError(repr(trial))
        if case.error(trial.x, trial.y) <= TOLERANCE:
            break
    outcome = harness.race(
        Contender("lagrangian", solve, lambda result: case.error(result.x, result.y)),
        Contender(
            "NumPy",
            lambda: next(islice(case.iterates(parameter), steps - 1, None)),
            lambda point: case.error(*point),
        ),
    )
    outcome.notes = (f"{trial.iterations} steps to NumPy's {steps} at {parameter:.3g}",)
    return outcome


def rows(threads: int, quick: bool) -> Iterator[Row]:
    for name, generate in (
        ("admm, lasso", lasso),
        (f"admm, {BLOCKS} quadratic blocks", many_blocks),
        (f"consensus, lasso in {BLOCKS} parts", consensus),
        (f"dual decomposition, {BLOCKS} blocks", dual_decomposition),
    ):
        for n, target in ((50, 10), (200, 1) if quick else (2000, 1.5)):
            for mode in ("plain", "default"):
                work = partial(measure, generate, n, mode == "plain", threads)
                yield Row(f"{name}, n = {n}, {mode}", work, target)


if __name__ == "__main__":
    parser = harness.command_line(__doc__)
    parser.add_argument("--quick", action="store_true", help="200 variables in place of 2,000")
    arguments = parser.parse_args()
    sys.exit(harness.report(rows(arguments.threads, arguments.quick), arguments))
