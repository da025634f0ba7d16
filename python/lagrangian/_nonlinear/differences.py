"""First derivatives by second-order finite differences that never leave the bounds.

Each variable is moved to two places, and its slope is that of the parabola through those and x.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagrangian import _inputs
from lagrangian._inputs import Array
from lagrangian._nonlinear import returned
from lagrangian._nonlinear.matrices import Matrix, owned
from lagrangian._nonlinear.memo import Memo, NotFinite, point

Columns = int | NDArray[np.intp]

_RELATIVE_STEP = float(np.finfo(float).eps) ** (1 / 3)  # balances truncation against rounding
_SHRINKS = (1, 1e-2, 1e-4)  # of a step that finds no finite side; a shorter one would give noise


def relative_step(name: str, value: Any, n: int) -> Array | None:
    """A `finite_diff_rel_step`: one for all variables, or one for each."""
    if value is None:
        return None
    step = np.abs(_inputs.bound(name, value, n, _RELATIVE_STEP))
    if not np.all((step >= np.finfo(float).eps) & (step < np.inf)):
        raise ValueError(f"{name} = {value!r} must be finite, and no smaller than rounding")
    return step


class _Stencil:
    """The two places to which each variable moves from x. Both are x for a fixed variable."""

    def __init__(self, key: bytes, lb: Array, ub: Array, relative: Array | float) -> None:
        self._x = x = point(key)
        self._lb, self._ub = lb, ub
        below, above = x - lb, ub - x
        step = np.minimum(relative * np.maximum(1, np.abs(x)), np.maximum(below, above) / 2)
        self._step = step = np.where(above >= below, step, -step)
        central = np.minimum(below, above) >= np.abs(step)
        near = np.minimum(np.maximum(x + step, lb), ub)
        far = np.minimum(np.maximum(x + np.where(central, -step, 2 * step), lb), ub)
        self._free = (near != x) & (far != x) & (near != far)
        self._near = np.where(self._free, near, x)
        self._far = np.where(self._free, far, x)

    def _probe(self, function: Memo[Any], columns: Columns, places: Array) -> Any:
        x = self._x.copy()
        x[columns] = places[columns]
        return function.at(x.tobytes(), probe=True)

    def sample(self, function: Memo[Any], columns: Columns) -> tuple[Any, Any]:
        """The function at both places, with these variables moved together."""
        return self._probe(function, columns, self._near), self._probe(function, columns, self._far)

    def _other_places(self, j: int) -> Iterator[tuple[float, float]]:
        for shrink in _SHRINKS:
            step = shrink * self._step[j]
            for a, b in ((1, -1), (1, 2), (-1, -2)):
                places = self._x[j] + a * step, self._x[j] + b * step
                inside = self._lb[j] <= min(places) and max(places) <= self._ub[j]
                if inside and len({self._x[j], *places}) == 3:
                    yield places

    def sample_one(self, name: str, function: Memo[Any], j: int) -> tuple[Any, Any]:
        """As `sample`, but looks for other places if the function is not finite at the first."""
        try:
            return self.sample(function, j)
        except NotFinite:
            pass
        for places in self._other_places(j):
            self._near[j], self._far[j] = places
            try:
                return self.sample(function, j)
            except NotFinite:
                continue
        raise NotFinite(f"{name} has no finite difference along x[{j}]")

    def slopes(self, centre: Any, samples: Array, columns: Any = slice(None)) -> Array:
        """Derivatives from `samples`, whose first axis is the place and whose last is `columns`."""
        a, b = (self._near - self._x)[columns], (self._far - self._x)[columns]
        with np.errstate(all="ignore"):
            slopes = (b * ((samples[0] - centre) / a) - a * ((samples[1] - centre) / b)) / (b - a)
        return np.where(self._free[columns], slopes, 0.0)


class Differences:
    """The gradient of a scalar function, or the dense Jacobian of a vector function."""

    def __init__(
        self, name: str, function: Memo[Any], lb: Array, ub: Array, relative: Array | None
    ) -> None:
        self._name = name
        self._function = function
        self._lb, self._ub = lb, ub
        self._relative = _RELATIVE_STEP if relative is None else relative

    def __call__(self, key: bytes) -> Matrix:
        centre = self._function.at(key)
        stencil = _Stencil(key, self._lb, self._ub, self._relative)
        return returned.finite(
            f"the finite difference of {self._name}", self._from(stencil, centre)
        )

    def _from(self, stencil: _Stencil, centre: Any) -> Matrix:
        samples = [stencil.sample_one(self._name, self._function, j) for j in range(self._lb.size)]
        by_place = np.moveaxis(np.array(samples), 0, -1)
        return stencil.slopes(np.asarray(centre)[..., np.newaxis], by_place)


def _groups(pattern: Any) -> list[NDArray[np.intp]]:
    """Sets of columns that share no row, found greedily. Empty columns are in none."""
    taken = [0] * pattern.shape[0]  # for each row, a bit for each group that has an entry in it
    starts, indices = pattern.indptr.tolist(), pattern.indices.tolist()
    groups: dict[int, list[int]] = {}
    for j in range(pattern.shape[1]):
        rows = indices[starts[j] : starts[j + 1]]
        if not rows:
            continue
        busy = 0
        for i in rows:
            busy |= taken[i]
        first_free = ~busy & (busy + 1)
        for i in rows:
            taken[i] |= first_free
        groups.setdefault(first_free, []).append(j)
    return [np.array(group) for group in groups.values()]


class SparseDifferences(Differences):
    """A Jacobian of known pattern, from two evaluations for each group of columns."""

    def set_pattern(self, name: str, sparsity: Any, rows: int) -> None:
        """Take a matrix whose zeros are the entries of the Jacobian that are always zero."""
        from scipy.sparse import csc_array

        matrix = owned(name, _inputs.matrix(name, sparsity, rows, self._lb.size))
        self._pattern: Any = csc_array(matrix != 0)
        self._columns = np.repeat(np.arange(self._lb.size), np.diff(self._pattern.indptr))
        self._groups = [self._with_entries(group) for group in _groups(self._pattern)]

    def _with_entries(self, group: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        starts = self._pattern.indptr
        return group, np.concatenate([np.arange(starts[j], starts[j + 1]) for j in group])

    def _from(self, stencil: _Stencil, centre: Any) -> Matrix:
        from scipy.sparse import csr_array

        rows = self._pattern.indices
        samples = np.empty((2, rows.size))
        waiting = list(self._groups)
        while waiting:
            group, entries = waiting.pop()
            if group.size == 1:
                near, far = stencil.sample_one(self._name, self._function, int(group[0]))
            else:
                try:
                    near, far = stencil.sample(self._function, group)
                except NotFinite:  # Halve the group until the columns at fault stand alone.
                    waiting += map(self._with_entries, np.array_split(group, 2))
                    continue
            samples[:, entries] = near[rows[entries]], far[rows[entries]]
        slopes = stencil.slopes(centre[rows], samples, self._columns)
        return csr_array((slopes, (rows, self._columns)), shape=self._pattern.shape)
