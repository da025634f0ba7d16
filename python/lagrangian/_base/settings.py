"""The parser of settings, and the checks of their values."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

import numpy as np

from lagrangian._base.observer import Observer
from lagrangian._base.results import Progress
from lagrangian._base.types import Count, Flag, Real

Check = Callable[[str, Any], Any]


def real(wanted: str, holds: Callable[[float], bool]) -> Check:
    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
            raise TypeError(f"{name} must be a number, not {value!r}")
        try:
            number = float(value)
        except OverflowError:
            number = -math.inf if value < 0 else math.inf
        if not holds(number):
            raise ValueError(f"{name} = {value!r} must be {wanted}")
        return number

    return check


def count(least: int, most: int) -> Check:
    def check(name: str, value: Any) -> int:
        if type(value) is int and least <= value <= most:
            return value
        whole = isinstance(value, float) and value.is_integer()
        if isinstance(value, bool) or not (whole or isinstance(value, (int, numbers.Integral))):
            raise TypeError(f"{name} must be an integer, not {value!r}")
        if value < least:
            raise ValueError(f"{name} = {value!r} must be at least {least}")
        return min(int(value), most)

    return check


def flag(name: str, value: Any) -> bool:
    if not (isinstance(value, numbers.Integral | np.bool_) and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def suggestion(word: object, known: list[str]) -> str:
    import difflib

    close = difflib.get_close_matches(str(word), known, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def choice(options: tuple[str, ...]) -> Check:
    """A check that its value is one of these names."""

    def check(name: str, value: Any) -> str:
        if isinstance(value, str) and value in options:
            return options[options.index(value)]  # A plain str, whatever its subclass was.
        raise ValueError(
            f"{name} = {value!r} is not one of {', '.join(map(repr, options))}"
            + suggestion(value, list(options))
        )

    return check


tolerance = real("finite and not negative", lambda v: 0 <= v < math.inf)
# The settings that several solvers share.
CHECKS: dict[str, Check] = {
    "eps_abs": tolerance,
    "eps_rel": tolerance,
    "max_iter": count(0, 2**62),
    "time_limit": real("zero or more seconds", lambda v: v >= 0),
    "threads": count(1, 2**16),
    "triangle": choice(("upper", "lower")),
    "plain": flag,
    "penalty": real("between 1e-30 and 1e30", lambda v: 1e-30 <= v <= 1e30),
    "relaxation": real("above 0 and below 2", lambda v: 0 < v < 2),
}
LIMITS = ("max_iter", "time_limit", "threads")
COMMON = ("eps_abs", "eps_rel", *LIMITS)
OBSERVING = frozenset({"callback", "history", "verbose"})


class Limits(TypedDict, total=False):
    """The limits on a solve. For any setting, None means the default."""

    max_iter: Count | None
    time_limit: Real | None
    threads: Count | None


class Stopping(Limits, total=False):
    """The limits and the tolerances."""

    eps_abs: Real | None
    eps_rel: Real | None


class Settings(Stopping, total=False):
    """The settings that every solver takes."""

    callback: Callable[[Progress], object] | None
    history: Flag | None
    verbose: Flag | None


class Parser:
    """The settings of one solver: those `shared` from `CHECKS`, its `own`, and `OBSERVING`."""

    def __init__(self, shared: Iterable[str], /, **own: Check) -> None:
        self.checks = {name: CHECKS[name] for name in shared} | own
        self.names = [*self.checks, *sorted(OBSERVING)]

    def values(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The checked values, but for those that are None or go to the observer."""
        values = {}
        for name, value in settings.items():
            if name in self.checks:
                if value is not None:
                    values[name] = self.checks[name](name, value)
            elif name not in OBSERVING:
                raise TypeError(f"unknown setting {name!r}" + suggestion(name, self.names))
        return values

    def parse(self, settings: Mapping[str, Any]) -> tuple[dict[str, Any], Observer | None]:
        """The checked values, and an observer if any setting asks for one."""
        observed = not OBSERVING.isdisjoint(settings)
        return self.values(settings), make_observer(settings) if observed else None


COMMON_PARSER = Parser(COMMON)


def require_method(
    values: Mapping[str, Any], method: str, only_for: Mapping[str, Iterable[str]], noun: str
) -> None:
    """Refuse a setting that is `only_for` other methods. `noun` is what the error calls it."""
    for name, methods in only_for.items():
        if values.get(name, False) is not False and method not in methods:
            listed = ", ".join(map(repr, methods))
            raise ValueError(f"{name} is {noun} of the methods {listed}, but method = {method!r}")


def charge_time(options: dict[str, Any], seconds: float) -> None:
    """Take what has been spent outside the core off the time limit, if there is one."""
    if "time_limit" in options:
        options["time_limit"] = max(options["time_limit"] - seconds, 0.0)


def make_observer(settings: Mapping[str, Any]) -> Observer | None:
    """A fresh observer for one solve, if the settings ask for one."""
    callback = settings.get("callback")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    history, verbose = (
        settings.get(name) is not None and flag(name, settings[name])
        for name in ("history", "verbose")
    )
    if callback is None and not history and not verbose:
        return None
    return Observer(callback, history, verbose)
