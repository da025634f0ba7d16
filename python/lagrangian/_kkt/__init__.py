"""Direct solves of the KKT system of an equality-constrained quadratic program."""

from lagrangian._base.operators import DiagonalPlusLowRank
from lagrangian._kkt.system import KKT

__all__ = ["KKT", "DiagonalPlusLowRank"]
