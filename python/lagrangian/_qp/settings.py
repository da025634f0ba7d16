"""The settings of a quadratic or linear program."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal

from lagrangian._base.native import core
from lagrangian._base.observer import Observer
from lagrangian._base.settings import (
    COMMON,
    OBSERVING,
    Parser,
    Settings,
    Stopping,
    choice,
    flag,
    make_observer,
    require_method,
)
from lagrangian._base.types import Flag, Real, Triangle

_ONLY_BY_AUTO = ("kkt", "polish", "presolve", "crossover")
METHOD_CHOICES = tuple(name for name in core.NAMES["qp_method"] if name not in _ONLY_BY_AUTO)
LINEAR_SOLVERS = core.NAMES["linear_solver"]

PARSER = Parser(
    (*COMMON, "triangle", "plain", "penalty", "relaxation"),
    method=choice(METHOD_CHOICES),
    check_convexity=flag,
    polish=flag,
    presolve=flag,
    vertex=flag,
    linear_solver=choice(LINEAR_SOLVERS),
)
_ONLY_FOR = {
    "plain": ("admm", "alm", "dual_admm"),
    "penalty": ("admm", "alm", "dual_admm"),
    "relaxation": ("admm", "dual_admm"),
}


class BatchSettings(Stopping, total=False):
    """The settings of `solve_qp_batch`."""

    method: Literal["auto", "interior", "admm", "alm", "dual_admm", "active_set"] | None
    triangle: Triangle | None
    check_convexity: Flag | None
    polish: Flag | None
    presolve: Flag | None
    vertex: Flag | None
    linear_solver: Literal["auto", "direct", "iterative"] | None
    plain: Flag | None
    penalty: Real | None
    relaxation: Real | None


class QPSettings(BatchSettings, Settings):
    """The settings of `solve_qp`."""


def _options(linear: bool, /, **settings: Any) -> Any:
    values = PARSER.values(settings)
    require_method(values, values.get("method", "auto"), _ONLY_FOR, "a setting")
    return core.QpOptions(values | {"linear": True} if linear else values)


# Checking takes longer than a small solve, and a pipeline passes the same settings every time.
_cached_options = lru_cache(maxsize=64, typed=True)(_options)


def parse(settings: Mapping[str, Any], linear: bool = False) -> tuple[Any, Observer | None]:
    """The core's options, and an observer if any setting asks for one. None means the default."""
    observer = None
    if not OBSERVING.isdisjoint(settings):
        observer = make_observer(settings)
        settings = {name: value for name, value in settings.items() if name not in OBSERVING}
    try:
        return _cached_options(linear, **settings), observer
    except TypeError:  # Perhaps a value that cannot be hashed: let the checks name it.
        pass
    return _options(linear, **settings), observer
