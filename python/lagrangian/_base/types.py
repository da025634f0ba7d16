"""The types of public arguments.

They are structural, so that naming a SciPy, pandas or Dask object imports none of those packages.
Shapes and entries are checked at run time.
"""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, SupportsFloat, SupportsIndex

import numpy as np


class SupportsArray(Protocol):
    """What NumPy can convert: its own arrays, and those of pandas, Dask and the like."""

    def __array__(self) -> Any: ...


class SparseMatrix(Protocol):
    """A sparse array or matrix of SciPy's, in any format."""

    @property
    def nnz(self) -> int: ...


class Operator(Protocol):
    """A `scipy.sparse.linalg.LinearOperator`."""

    def matvec(self, x: Any, /) -> Any: ...


class Client(Protocol):
    """A `dask.distributed.Client`."""

    def scatter(self, *args: Any, **kwargs: Any) -> Any: ...


class Future(Protocol):
    """A `dask.distributed.Future`."""

    def result(self) -> Any: ...


Real = SupportsFloat
Count = SupportsIndex | float  # A float must be whole, such as 1e6.
Flag = bool | np.bool_ | Literal[0, 1]
Triangle = Literal["upper", "lower"]

VectorLike = Real | Sequence[Any] | SupportsArray | SparseMatrix
MatrixLike = VectorLike  # The same forms serve, with another shape.
