"""The start, and the bounds on the variables."""

from typing import Any

import numpy as np

from lagrangian import _inputs
from lagrangian._inputs import Array
from lagrangian._nonlinear.differences import relative_step

_ABSENT = 1e20


def _side(name: str, value: Any, size: int, absent: float, each: str) -> Array:
    array = _inputs.real_array(name, value, absent).reshape(-1)
    if array.size not in (1, size):
        raise ValueError(f"{name} has {array.size} entries, but needs {size}, one for each {each}")
    side = np.empty(size)
    side[:] = array
    side[side >= _ABSENT if absent > 0 else side <= -_ABSENT] = absent
    return side


def sides(name: str, lb: Any, ub: Any, size: int, each: str) -> tuple[Array, Array]:
    """Lower and upper bounds, infinite where absent. As in SciPy, one entry stands for all."""
    return _side(f"{name}.lb", lb, size, -np.inf, each), _side(f"{name}.ub", ub, size, np.inf, each)


def _end(value: Any, absent: float) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return absent if value is None else value


def _lower_and_upper(bounds: Any) -> tuple[Any, Any]:
    from scipy.optimize import Bounds

    if isinstance(bounds, Bounds):
        return bounds.lb, bounds.ub
    if isinstance(bounds, np.ndarray) and bounds.shape[1:] == (2,):
        return bounds[:, 0], bounds[:, 1]
    if not np.iterable(bounds):
        raise TypeError(f"bounds must be a Bounds or a sequence of pairs, not {bounds!r}")
    lb, ub = [], []
    for i, pair in enumerate(bounds):
        try:
            low, high = pair
        except (TypeError, ValueError):
            raise ValueError(f"bounds[{i}] = {pair!r} is not a pair (min, max)") from None
        lb.append(_end(low, -np.inf))
        ub.append(_end(high, np.inf))
    return (lb, ub) if lb else (-np.inf, np.inf)


class Variables:
    """x0, the bounds, and the relative step of finite differences if the options set one."""

    def __init__(self, x0: Any, bounds: Any, step: Any) -> None:
        self.x0 = _inputs.vector("x0", x0, -1)
        n = self.x0.size
        if n == 0:
            raise ValueError("x0 is empty, but needs an entry for each variable")
        if bounds is None:
            self.lb, self.ub = np.full(n, -np.inf), np.full(n, np.inf)
        else:
            self.lb, self.ub = sides("bounds", *_lower_and_upper(bounds), n, "variable")
        self.relative_step = relative_step("finite_diff_rel_step", step, n)

    def start(self) -> Array | None:
        """x0 clipped into the bounds, or None if it or they are such that the core will refuse."""
        x = np.minimum(np.maximum(self.x0, self.lb), self.ub)
        return x if (np.isfinite(self.x0) & np.isfinite(x) & (self.lb <= self.ub)).all() else None

    def bounded(self) -> bool:
        """Whether any bound is present."""
        return bool(np.isfinite(self.lb).any() or np.isfinite(self.ub).any())
