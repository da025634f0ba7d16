"""Each hot loop in plain NumPy and SciPy: a yardstick for speed, and a second opinion for tests.

Problems and signs are the library's: ``Px + q + A'y + z = 0``. Nothing here imports it.
"""

from . import active_set, admm, dual_admm, interior, multipliers, schur, smooth, splitting

__all__ = [
    "active_set",
    "admm",
    "dual_admm",
    "interior",
    "multipliers",
    "schur",
    "smooth",
    "splitting",
]
