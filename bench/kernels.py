"""The dense kernels beside the BLAS and LAPACK that SciPy carries, in both precisions.

Both sides work in place on a square column-major array, which is filled again before each run.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la
from numpy.typing import NDArray

import harness
from harness import Contender, Outcome, Row
from lagrangian._base.native import core

Block = NDArray[Any]  # of float32 or float64

SIZES = (300, 750, 2000)
PRECISIONS = {"double": np.float64, "single": np.float32}
TARGET = 0.95
ROUNDING = 200  # the relative error allowed, in units of the precision's epsilon


def _normal(n: int, dtype: type, count: int) -> list[Block]:
    rng = np.random.default_rng(n)
    return [(rng.standard_normal((n, n)) / np.sqrt(n)).astype(dtype).T for _ in range(count)]


def _race(
    start: Block,
    ours: Callable[[Block], Any],
    routine: Any,
    theirs: Callable[[Block], object],
    our_result: Callable[[Block, Any], Block] = lambda work, _: work,
    compared: Callable[[Block], Block] = np.asarray,
) -> Outcome:
    """Each overwrites a copy of `start`, and is checked against a first run of the peer."""
    work = start.copy(order="F")
    theirs(work)
    expected = compared(work).copy()

    def error(result: Block) -> float:
        return float(np.abs(compared(result) - expected).max() / np.abs(expected).max())

    shared = ROUNDING * float(np.finfo(start.dtype).eps), partial(np.copyto, work, start)
    name = routine.__name__.removeprefix("function ")
    return harness.race(
        Contender("lagrangian", partial(ours, work), lambda v: error(our_result(work, v)), *shared),
        Contender(name, partial(theirs, work), lambda _: error(work), *shared),
    )


def product(n: int, dtype: type, threads: int) -> Outcome:
    """C += AB'."""
    C, A, B = _normal(n, dtype, 3)
    gemm = la.get_blas_funcs("gemm", [C])
    return _race(
        C,
        lambda work: core.dense_product(work, A, B, False, threads),
        gemm,
        lambda work: gemm(1, A, B, 1, work, trans_b=True, overwrite_c=True),
    )


def symmetric_product(n: int, dtype: type, threads: int) -> Outcome:
    """C += AA', in the lower triangle."""
    C, A = _normal(n, dtype, 2)
    syrk = la.get_blas_funcs("syrk", [C])
    return _race(
        C,
        lambda work: core.dense_product(work, A, A, True, threads),
        syrk,
        lambda work: syrk(1, A, 1, work, lower=True, overwrite_c=True),
        compared=np.tril,
    )


def substitution(n: int, dtype: type, threads: int, backward: bool) -> Outcome:
    """X ← X L'⁻¹, or X L⁻¹ if `backward`, for a unit lower triangular L."""
    X, L = _normal(n, dtype, 2)
    trsm = la.get_blas_funcs("trsm", [X])
    options = {"side": 1, "lower": True, "trans_a": not backward, "diag": True}
    return _race(
        X,
        lambda work: core.dense_substitute(L, work, backward, threads),
        trsm,
        lambda work: trsm(1, L, work, overwrite_b=True, **options),
    )


def factorisation(n: int, dtype: type, threads: int) -> Outcome:
    """LDL' beside Cholesky's factor L√D, which is LAPACK's fastest for a definite matrix."""
    (noise,) = _normal(n, dtype, 1)
    M = noise + noise.T + 4 * np.eye(n, dtype=dtype)
    potrf: Any = la.get_lapack_funcs("potrf", [M])
    return _race(
        np.asfortranarray(M),
        lambda work: core.dense_factor(work, threads),
        potrf,
        lambda work: potrf(work, lower=True, clean=False, overwrite_a=True),
        our_result=lambda work, d: (np.tril(work, -1) + np.eye(n)) * np.sqrt(d),
        compared=np.tril,
    )


def rows(threads: int) -> Iterator[Row]:
    kernels: dict[str, Callable[[int, type, int], Outcome]] = {
        "product": product,
        "symmetric product": symmetric_product,
        "forward substitution": partial(substitution, backward=False),
        "backward substitution": partial(substitution, backward=True),
        "factorisation": factorisation,
    }
    for name, measure in kernels.items():
        for precision, dtype in PRECISIONS.items():
            for n in SIZES:
                yield Row(
                    f"{name}, {precision}, n = {n}", partial(measure, n, dtype, threads), TARGET
                )


if __name__ == "__main__":
    arguments = harness.command_line(__doc__).parse_args()
    sys.exit(harness.report(rows(arguments.threads), arguments))
