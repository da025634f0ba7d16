"""What cpp/bindings puts in each of the modules `_core_<level>`. `_base.native` imports one.

An `object` is a caller's array, which the core checks, or a Python object that it calls back.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Settings: TypeAlias = Mapping[str, Any]
_Fields: TypeAlias = dict[str, Any]
_Cone: TypeAlias = tuple[int, int, float]  # its place in NAMES["cone"], its rows and its exponent

NAMES: dict[str, tuple[str, ...]]

def build_info() -> dict[str, str]: ...
def to_dense(name: str, value: object, /) -> _Array: ...

class QpOptions:
    def __init__(self, values: _Settings, /) -> None: ...

def set_result_types(result: type, certificate: type, status: type, /) -> None: ...
def shrink_conflict(
    A: object, lower: object, upper: object, certificate: object, work: float, iterations: int, /
) -> tuple[list[int], bool, int]: ...
def solve_qp(
    options: QpOptions,
    observer: object,
    P: object,
    q: object,
    A: object,
    l: object,
    u: object,
    lb: object,
    ub: object,
    x0: object,
    y0: object,
    z0: object,
    /,
) -> Any: ...
def solve_qp_batch(
    options: QpOptions,
    P: list[Any],
    A: list[Any],
    vectors: tuple[Any, ...],
    x: _Array,
    y: _Array,
    z: _Array,
    figures: _Array,
    /,
) -> dict[int, Any]: ...

class ReusableQp:
    def update(
        self,
        options: QpOptions,
        P: object,
        q: object,
        A: object,
        l: object,
        u: object,
        lb: object,
        ub: object,
        /,
    ) -> None: ...
    def solve(
        self, options: QpOptions, observer: object, x0: object, y0: object, z0: object, /
    ) -> Any: ...
    def stored(self) -> _Fields: ...
    def resume_from(self, x: object, y: object, z: object, /) -> None: ...
    def shape(self) -> tuple[int, int]: ...

def solve_conic(
    settings: _Settings,
    observer: object,
    P: object,
    q: object,
    A: object,
    b: object,
    cones: tuple[object, ...],
    lb: object,
    ub: object,
    x0: object,
    y0: object,
    /,
) -> _Fields: ...
def project_on_cone(cone: _Cone, v: object, /) -> _Array: ...
def probe_cone(
    cone: _Cone, point: object, step: object, target: float, limit: float, /
) -> _Fields | None: ...

class Kkt:
    def update(self, H: object, diagonal: bool, U: object, A: object, /) -> None: ...
    def solve(self, q: object, b: object, /) -> tuple[_Array, _Array]: ...
    def solve_columns(self, q: object, b: object, /) -> tuple[_Array, _Array]: ...
    def is_single(self) -> bool: ...
    def basis(self) -> _Array: ...
    def describe(self) -> tuple[int, int, str]: ...
    def stored(self) -> tuple[_Fields, _Fields, _Fields]: ...

def dense_product(C: object, left: object, right: object, lower: bool, threads: int, /) -> None: ...
def dense_factor(M: object, threads: int, /) -> _Array: ...
def dense_substitute(L: object, X: object, backward: bool, threads: int, /) -> None: ...
def make_kkt(
    choice: str, triangle: str, threads: int, H: object, diagonal: bool, U: object, A: object, /
) -> Kkt: ...
def minimize(
    functions: object,
    x0: object,
    lb: object,
    ub: object,
    A: object,
    l: object,
    u: object,
    unknown: object,
    y0: object,
    options: _Settings,
    observer: object,
    conjugate: object,
    /,
) -> _Fields: ...

class Function:
    @property
    def size(self) -> int: ...
    @property
    def error(self) -> float: ...
    def value(self, x: object, /) -> float: ...
    @property
    def has_diagonal_steps(self) -> bool: ...
    def copy(self) -> Function: ...
    def curvature(self, n: int, /) -> _Array: ...
    def prox(self, v: object, step: float, step_scale: object = None) -> _Array: ...
    def conjugate_argmin(self, v: object, /) -> _Array | None: ...

def make_function(kind: str, /, *arguments: object) -> Function: ...
def admm(
    blocks: object, b: object, x0: object, y0: object, options: _Settings, observer: object, /
) -> _Fields: ...
def consensus(
    functions: object,
    count: int,
    n: int,
    g: object,
    x0: object,
    y0: object,
    options: _Settings,
    observer: object,
    /,
) -> _Fields: ...
def dual_decomposition(
    blocks: object,
    sizes: object,
    rows: int,
    b: object,
    inequality: object,
    y0: object,
    options: _Settings,
    observer: object,
    /,
) -> _Fields: ...
def primal_decomposition(
    blocks: object,
    rows: int,
    b: object,
    inequality: object,
    options: _Settings,
    observer: object,
    /,
) -> _Fields: ...
def proximal_point(
    function: object, x0: object, options: _Settings, observer: object, /
) -> _Fields: ...

class Samples:
    def __init__(self, X: object, y: object, weights: object, loss: str, /) -> None: ...
    def answer(self, query: object, /) -> _Array: ...

def fit(
    samples: object,
    n: int,
    loss: str,
    l1s: object,
    l2: float,
    intercept: bool,
    x0: object,
    options: _Settings,
    observer: object,
    /,
) -> list[_Fields]: ...
def largest_l1(samples: object, n: int, intercept: bool, /) -> float: ...
def total_variation(
    y: object, rows: int, cols: int, lam: float, options: _Settings, observer: object, /
) -> _Fields: ...
def robust_pca(M: object, lam: float, options: _Settings, observer: object, /) -> _Fields: ...
def allocate(
    G: object,
    R: object,
    capacity: object,
    weights: object,
    alpha: float,
    options: _Settings,
    observer: object,
    /,
) -> _Fields: ...
def read_mps(text: bytes, relax: bool, /) -> _Fields: ...
def write_mps(problem: object, /) -> bytes: ...
