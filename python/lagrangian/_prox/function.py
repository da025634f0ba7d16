"""What every function of `lagrangian.prox` can do."""

import math
from typing import Any

from lagrangian._base.inputs import Array, is_sparse, real_array
from lagrangian._base.native import core
from lagrangian._base.settings import real
from lagrangian._base.stored import from_stored, pack, to_stored, unpack
from lagrangian._base.types import Real, VectorLike

MOST_ENTRIES = 2**31 - 1  # The core's indices have 32 bits.
check_step = real("positive and finite", lambda v: 0 < v < math.inf)


def brief(value: Any) -> str:
    """An argument as a `repr` shows it: an array by its shape alone."""
    if not hasattr(value, "shape"):
        return repr(value)
    return f"<{'sparse' if is_sparse(value) else 'array'} {'x'.join(map(str, value.shape))}>"


class Function:
    """A closed convex function of a vector, computed by the core."""

    __slots__ = ("__weakref__", "_arguments", "_core")

    def _build(self, kind: str, arguments: dict[str, Any], *native: Any) -> None:
        """`arguments` are private copies of the constructor's, and the core's unless `native`."""
        try:
            self._core = core.make_function(kind, *(native or arguments.values()))
        except ValueError as error:
            # The core's remedy is the setting `triangle`, which only the solvers have.
            cause, asymmetric, _ = str(error).partition(" If it holds one triangle")
            if not asymmetric:
                raise
            raise ValueError(f"{cause} P must hold both triangles") from None
        self._arguments = arguments

    @property
    def size(self) -> int | None:
        """The number of variables, or None if any number will do."""
        size: int = self._core.size
        return size if size >= 0 else None

    def value(self, x: VectorLike) -> float:
        """``f(x)``, which is infinite outside the domain."""
        return self._core.value(x)

    def __call__(self, x: VectorLike) -> float:
        return self.value(x)

    def prox(self, v: VectorLike, step: Real = 1.0) -> Array:
        """The minimiser of ``f(x) + ‖x − v‖² / (2 step)``."""
        if type(step) is not float or not 0 < step < math.inf:
            step = check_step("step", step)
        return self._core.prox(v, step)

    def conjugate_argmin(self, v: VectorLike) -> Array | None:
        """A minimiser of ``f(x) − v'x``, or None if there is none."""
        return self._core.conjugate_argmin(v)

    def __repr__(self) -> str:
        given = (f"{k}={brief(value)}" for k, value in self._arguments.items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        arguments = {name: to_stored(value) for name, value in self._arguments.items()}
        return pack(arguments=arguments, attributes=getattr(self, "__dict__", {}))

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = unpack(stored, type(self))
        # A user's subclass may have other arguments, and attributes of its own.
        kind: Any = next(k for k in type(self).__mro__ if k.__module__ == "lagrangian.prox")
        kind.__init__(self, **{k: from_stored(value) for k, value in state["arguments"].items()})
        getattr(self, "__dict__", {}).update(state["attributes"])


class MatrixFunction(Function):
    """A function of a matrix, which the core and the solvers see flat, row after row."""

    __slots__ = ("_shape",)
    _shape: tuple[int, int]

    def _flat(self, name: str, value: Any) -> tuple[Array, tuple[int, ...]]:
        """The argument as the core takes it, and the shape of the answer."""
        array, shape = real_array(name, value), self._shape
        if array.shape == shape:
            return array.reshape(-1), shape
        if array.ndim == 2 and 1 not in array.shape:
            raise ValueError(f"{name} has shape {array.shape}, but needs shape {shape}")
        return array, (-1,)

    def value(self, x: VectorLike) -> float:
        """``f(x)``, of a matrix or of its rows end to end."""
        return super().value(self._flat("x", x)[0])

    def prox(self, v: VectorLike, step: Real = 1.0) -> Array:
        """The minimiser of ``f(x) + ‖x − v‖² / (2 step)``, a matrix if v is."""
        flat, shape = self._flat("v", v)
        return super().prox(flat, step).reshape(shape)

    def conjugate_argmin(self, v: VectorLike) -> Array | None:
        """A minimiser of ``f(x) − v'x``, a matrix if v is, or None if there is none."""
        flat, shape = self._flat("v", v)
        x = super().conjugate_argmin(flat)
        return None if x is None else x.reshape(shape)
