"""The cones of `solve_conic`. Each takes the next `size` rows of ``s = b - Ax``.

They are immutable, compare by value and pickle. One object may stand many times in a list.
"""

from lagrangian._conic.cones import (
    Exponential,
    NonNegative,
    Power,
    SecondOrder,
    Semidefinite,
    Zero,
)

__all__ = ["Exponential", "NonNegative", "Power", "SecondOrder", "Semidefinite", "Zero"]
