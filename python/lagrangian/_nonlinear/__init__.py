"""`minimize`: SciPy's arguments, turned into what the core's nonlinear methods take."""

from lagrangian._nonlinear.entry import minimize

__all__ = ["minimize"]
