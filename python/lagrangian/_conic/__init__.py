"""Conic programs."""

from lagrangian._conic.result import ConicResult
from lagrangian._conic.solve import solve_conic

__all__ = ["ConicResult", "solve_conic"]
