"""Norms, whose proximal steps shrink towards a centre."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lagrangian._base import inputs
from lagrangian._base.inputs import Array
from lagrangian._base.settings import count
from lagrangian._base.types import Count, Real, VectorLike
from lagrangian._prox import arguments
from lagrangian._prox.function import MOST_ENTRIES, Function, MatrixFunction

_check_extent = count(1, MOST_ENTRIES)


class L1(Function):
    """``f(x) = Σ weightᵢ |xᵢ − centerᵢ|``.

    Parameters
    ----------
    weight : scalar or (n,) array_like, not negative
    center : scalar or (n,) array_like

    Examples
    --------
    >>> lg.prox.L1(2).prox([3, 1, -5])
    array([ 1.,  0., -3.])
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self, weight: VectorLike = 1.0, center: VectorLike = 0.0) -> None:
        self._build("l1", arguments.weight_and_center(weight, center))


class L2(Function):
    """``f(x) = weight ‖x − center‖``, the Euclidean norm.

    Parameters
    ----------
    weight : scalar, not negative
    center : scalar or (n,) array_like

    Examples
    --------
    >>> lg.prox.L2(5).prox([6, 8])
    array([3., 4.])
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self, weight: Real = 1.0, center: VectorLike = 0.0) -> None:
        weight = arguments.scalar("weight", weight, arguments.not_negative)
        self._build("l2", {"weight": weight, "center": arguments.finite("center", center)})


def _integers(name: str, value: Any, least: int, most: int) -> Array:
    array = arguments.vector(name, value)
    holds = (array == np.floor(array)) & (array >= least) & (array <= most)
    arguments.require(name, array, holds, f"must be an integer from {least} to {most}")
    return array


def _labels_of_lists(lists: Any) -> Array:
    members = [
        _integers(f"groups[{g}]", group, 0, MOST_ENTRIES - 1).astype(np.intp)
        for g, group in enumerate(lists)
    ]
    indices = np.concatenate(members)
    owners = np.repeat(np.arange(len(members)), [group.size for group in members])
    counts = np.bincount(indices)
    if counts.max(initial=0) > 1:
        index = counts.argmax()
        first, second = owners[indices == index][:2]
        raise ValueError(
            f"index {index} is in groups[{first}] and again in groups[{second}]; "
            "groups must be disjoint"
        )
    labels = np.full(counts.size, -1.0)
    labels[indices] = owners
    return labels


def _labels(groups: Any) -> tuple[Array, int]:
    """The group of each entry, and the number of groups."""
    if isinstance(groups, list | tuple):
        nested = len(groups) > 0 and hasattr(groups[0], "__len__")
    else:
        nested = isinstance(groups, np.ndarray) and groups.ndim == 2 and len(groups) > 0
    if nested:
        return _labels_of_lists(groups), len(groups)
    if inputs.real_array("groups", groups).ndim == 0:
        raise TypeError(f"groups must be labels or lists of indices, not {groups!r}")
    labels = _integers("groups", groups, -1, 2**53)
    return labels, int(labels.max(initial=-1)) + 1


class GroupL2(Function):
    """``f(x) = Σ weight[g] ‖x[group g]‖``, the penalty of the group lasso.

    Parameters
    ----------
    groups : (n,) array_like of int, or list of lists of int
        The group of each entry, from 0, with -1 for none. Or the indices of each group, which
        must be disjoint; x then ends at the largest index.
    weight : scalar, or one for each group; not negative

    Examples
    --------
    >>> lg.prox.GroupL2([[0, 1], [2]], weight=5).prox([6, 8, 1])
    array([3., 4., 0.])
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self, groups: VectorLike, weight: VectorLike = 1.0) -> None:
        labels, number = _labels(groups)
        weight = arguments.not_negative("weight", weight)
        arguments.require_size("weight", weight, number, "group")
        # Labels may leave gaps, which the core need not see.
        grouped = labels >= 0
        used, labels[grouped] = np.unique(labels[grouped].astype(np.intp), return_inverse=True)
        if not isinstance(weight, float):
            weight = weight[used]
        self._build("group_l2", {"groups": labels, "weight": weight})


class Nuclear(MatrixFunction):
    """``f(X) = weight × (the sum of X's singular values)``.

    Parameters
    ----------
    shape : (int, int)
        The solvers see the matrix flat, row after row. The methods also take a matrix of this
        shape, and then return one.
    weight : scalar, not negative

    Examples
    --------
    >>> f = lg.prox.Nuclear((2, 2), weight=2)
    >>> print(abs(f.prox([[3, 0], [0, 1]]).round(9)))
    [[1. 0.]
     [0. 0.]]
    """

    __module__ = "lagrangian.prox"
    __slots__ = ()

    def __init__(self, shape: Sequence[Count], weight: Real = 1.0) -> None:
        try:
            rows, cols = shape
        except (TypeError, ValueError):
            raise TypeError(f"shape must be a pair (rows, columns), not {shape!r}") from None
        rows, cols = _check_extent("shape[0]", rows), _check_extent("shape[1]", cols)
        if rows * cols >= MOST_ENTRIES:
            raise ValueError(f"shape = {shape!r} must have fewer than {MOST_ENTRIES} entries")
        weight = arguments.scalar("weight", weight, arguments.not_negative)
        self._build("nuclear", {"shape": (rows, cols), "weight": weight}, rows, cols, weight)
        self._shape = rows, cols
