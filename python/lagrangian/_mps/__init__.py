"""Model files, and the named problem that they hold."""

from lagrangian._mps.problem import Problem
from lagrangian._mps.read import read_mps
from lagrangian._mps.write import write_mps

__all__ = ["Problem", "read_mps", "write_mps"]
