"""Types and shapes of array arguments.

The core reads a float64 array of the right shape where it lies, and calls here for anything else.
Checks that touch every entry are the core's. A size of -1 is free.
"""

import numbers
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagrangian._base.native import core

Array = NDArray[np.float64]

ABSENT_BOUND = 1e20  # the magnitude from which a bound is none, as in the core

_LAYOUTS = ("csr", "csc", "coo")
_FLOAT = np.dtype(np.float64)
_INDEX_TYPES = (np.dtype(np.int32), np.dtype(np.int64))
_PER_ROW = frozenset({"l", "u", "y0", "b"})


class SparseArrays(NamedTuple):
    """A sparse matrix's own arrays: (indptr, indices) if compressed, else (row, col)."""

    layout: str
    rows: int
    cols: int
    first: NDArray[Any]
    second: NDArray[Any]
    values: Array


def is_sparse(value: object) -> bool:
    """Whether this is one of SciPy's sparse types. Asking does not import SciPy."""
    if type(value) is np.ndarray:
        return False
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def is_operator(value: object) -> bool:
    """Whether this is SciPy's `LinearOperator`. Asking does not import SciPy."""
    linalg = sys.modules.get("scipy.sparse.linalg")
    return linalg is not None and isinstance(value, linalg.LinearOperator)


def _entry(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def _from_objects(name: str, array: NDArray[Any], none: float | None) -> Array:
    result = np.empty(array.shape)
    for index, item in np.ndenumerate(array):
        if item is None and none is not None:
            result[index] = none
            continue
        is_real = isinstance(item, numbers.Real) or not isinstance(item, numbers.Complex)
        if not (is_real and isinstance(item, numbers.Number | np.bool_)):
            raise TypeError(f"{_entry(name, index)} = {item!r} is not a real number")
        try:
            result[index] = float(item)  # type: ignore[arg-type]
        except (OverflowError, ValueError):
            raise ValueError(f"{_entry(name, index)} does not fit a float") from None
    return result


def real_array(name: str, value: Any, none: float | None = None) -> Array:
    """`value` as an aligned float64 array of any shape. `none` stands for entries that are None."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.aligned:
        return value
    if is_sparse(value):
        value = _densify(name, value)
    if is_operator(value) or type(value).__name__ == "DiagonalPlusLowRank":
        raise TypeError(f"{name} needs entries here; solve_qp, solve_lp and QP take operators")
    masked = sys.modules.get("numpy.ma")
    if masked is not None and masked.is_masked(value):
        index = tuple(np.argwhere(masked.getmaskarray(value))[0])
        raise ValueError(f"{_entry(name, index)} is masked; fill it first")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind == "O":
        return _from_objects(name, array, none)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.dtype.char == "d" and array.dtype.isnative and array.flags.aligned:
        return array
    if array.itemsize <= 8:
        return array.astype(np.float64)
    with np.errstate(over="ignore"):  # An overflow is reported as the infinity that it leaves.
        return array.astype(np.float64)


def _as_vector(name: str, array: Array, size: int) -> Array:
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape and array.size):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    if size >= 0 and array.size != size:
        each = "row of A" if name in _PER_ROW else "variable"
        raise ValueError(
            f"{name} has shape {array.shape}, but needs {size} entries, one for each {each}"
        )
    return array.reshape(-1)


def vector(name: str, value: Any, size: int) -> Array:
    """A flat, row or column vector."""
    return _as_vector(name, real_array(name, value), size)


def bound(name: str, value: Any, size: int, absent: float) -> Array:
    """A vector of bounds, or one number for all. An entry that is None is `absent`."""
    array = real_array(name, value, absent)
    return _as_vector(name, array, size) if array.ndim else np.full(size, array)


def require_no_rows(name: str, value: Any) -> None:
    """Refuse bounds on rows when there is no A, which a scalar would otherwise pass."""
    if np.any(np.abs(real_array(name, value, np.inf)) < ABSENT_BOUND):
        raise ValueError(f"{name} bounds the rows of A, but A is None; bounds on x are lb and ub")


def _index_array(name: str, value: Any) -> NDArray[Any]:
    array = np.asarray(value)
    if array.ndim != 1 or (array.dtype.kind not in "iu" and array.size):
        raise ValueError(f"{name} is a malformed sparse matrix: its indices are not flat integers")
    native = any(array.dtype is dtype for dtype in _INDEX_TYPES)
    if native and array.flags.c_contiguous and array.flags.aligned:
        return array
    return array.astype(np.int64)


def _coordinates(name: str, value: Any) -> Any:
    """Any other format as COO. SciPy's compiled conversions trust the structure, so check first."""
    try:
        if value.format == "bsr":
            value = value.copy()
            value.check_format(full_check=True)
        elif value.format == "lil":
            lengths = [len(row) for row in value.rows]
            if len(lengths) != value.shape[0] or lengths != [len(row) for row in value.data]:
                raise ValueError("rows and data differ in length")
        elif value.format == "dia":
            value = type(value)((value.data, value.offsets), shape=value.shape)
        return value.tocoo()
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        raise ValueError(f"{name} is a malformed sparse matrix: {error}") from None


def _sparse_arrays(name: str, value: Any) -> SparseArrays:
    if value.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {value.shape}")
    if value.format not in _LAYOUTS:
        value = _coordinates(name, value)
    layout = value.format
    first, second = (value.row, value.col) if layout == "coo" else (value.indptr, value.indices)
    values = real_array(name, value.data)
    if values.ndim != 1:
        raise ValueError(f"{name} is a malformed sparse matrix: its data are not flat")
    rows, cols = value.shape if value.ndim == 2 else (1, *value.shape)
    return SparseArrays(
        layout, rows, cols, _index_array(name, first), _index_array(name, second), values
    )


def _densify(name: str, value: Any) -> Array:
    dense: Array = core.to_dense(name, value)
    return dense.reshape(value.shape)


def shape_of(checked: Array | SparseArrays) -> tuple[int, ...]:
    """The shape of what `matrix` or `square` returned."""
    return (checked.rows, checked.cols) if isinstance(checked, SparseArrays) else checked.shape


def _shaped(name: str, value: Any, cols: int) -> Array | SparseArrays:
    if is_sparse(value):
        return _sparse_arrays(name, value)
    array = real_array(name, value)
    if array.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    if array.ndim < 2:  # one row, or none
        array = array.reshape(1, -1) if array.size else np.empty((0, max(cols, 0)))
    return array


def require_shape(name: str, shape: tuple[int, ...], rows: int, cols: int) -> None:
    """Refuse a matrix of another shape."""
    if cols >= 0 and shape[1] != cols:
        raise ValueError(
            f"{name} has shape {shape}, but needs {cols} columns, one for each variable"
        )
    if rows >= 0 and shape[0] != rows:
        raise ValueError(f"{name} has shape {shape}, but needs {rows} rows")


def matrix(name: str, value: Any, rows: int, cols: int) -> Array | SparseArrays:
    """A dense or sparse matrix. A flat vector is one row."""
    result = _shaped(name, value, cols)
    require_shape(name, shape_of(result), rows, cols)
    return result


def square(name: str, value: Any, size: int) -> Array | SparseArrays:
    """A dense or sparse square matrix."""
    result = _shaped(name, value, -1)
    shape = shape_of(result)
    if shape[0] != shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {np.shape(value)}")
    if size >= 0 and shape[0] != size:
        raise ValueError(f"{name} has shape {shape}, but there are {size} variables")
    return result


def scipy_copy(name: str, given: SparseArrays) -> Any:
    """A SciPy array in the same layout. Its compiled conversions trust the structure, so check."""
    from scipy import sparse

    layout, rows, cols, first, second, values = given
    try:
        if layout == "coo":
            return sparse.coo_array((values, (first, second)), shape=(rows, cols), copy=True)
        kind: Any = sparse.csr_array if layout == "csr" else sparse.csc_array
        copy = kind((values, second, first), shape=(rows, cols), copy=True)
        copy.check_format(full_check=True)
        if first[-1] <= 0 and first.any():  # SciPy takes this for an empty matrix, unchecked.
            raise ValueError("its index pointers fall")
    except ValueError as error:
        raise ValueError(f"{name} is a malformed sparse matrix: {error}") from None
    return copy


def owned(name: str, checked: Array | SparseArrays) -> Any:
    """A copy of what `matrix` or `square` returned, as an array or as a CSR array."""
    if isinstance(checked, SparseArrays):
        return scipy_copy(name, checked).tocsr()
    return checked.copy()
