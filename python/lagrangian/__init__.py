"""Constrained optimisation by Lagrangian methods, with the hot loops in C++."""

from lagrangian import models
from lagrangian._batch import BatchResult, solve_qp_batch
from lagrangian._errors import NonConvexError
from lagrangian._kkt import KKT, DiagonalPlusLowRank
from lagrangian._native import build_info
from lagrangian._nonlinear import minimize
from lagrangian._qp import solve_lp, solve_qp
from lagrangian._result import Certificate, Progress, QPResult, Result, Status
from lagrangian._reusable import QP

__version__ = "0.1.0"

__all__ = [
    "KKT",
    "QP",
    "BatchResult",
    "Certificate",
    "DiagonalPlusLowRank",
    "NonConvexError",
    "Progress",
    "QPResult",
    "Result",
    "Status",
    "build_info",
    "minimize",
    "models",
    "solve_lp",
    "solve_qp",
    "solve_qp_batch",
]
