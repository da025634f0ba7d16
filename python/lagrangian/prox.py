"""Convex functions with a proximal step: the parts from which the splitting solvers build.

Each has ``value(x)``, ``prox(v, step)``, ``conjugate_argmin(v)`` and ``size``. It copies its data,
pickles, and may be used from several threads.
"""

from lagrangian._prox.cones import LogDet, SecondOrderCone, Semidefinite
from lagrangian._prox.losses import Hinge, Huber, Logistic, NegativeLog
from lagrangian._prox.norms import L1, L2, GroupL2, Nuclear
from lagrangian._prox.quadratics import QP, LeastSquares, Linear, Quadratic, SquaredL2, Zero
from lagrangian._prox.sets import Affine, Ball, Box, NonNegative, Simplex

__all__ = [
    "L1",
    "L2",
    "QP",
    "Affine",
    "Ball",
    "Box",
    "GroupL2",
    "Hinge",
    "Huber",
    "LeastSquares",
    "Linear",
    "LogDet",
    "Logistic",
    "NegativeLog",
    "NonNegative",
    "Nuclear",
    "Quadratic",
    "SecondOrderCone",
    "Semidefinite",
    "Simplex",
    "SquaredL2",
    "Zero",
]
