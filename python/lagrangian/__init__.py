"""Constrained optimisation by Lagrangian methods, with the hot loops in C++."""

from lagrangian import cones, models, prox
from lagrangian._base.errors import NonConvexError
from lagrangian._base.native import build_info
from lagrangian._base.results import Progress, Result, Status
from lagrangian._conic import ConicResult, solve_conic
from lagrangian._io import Problem, read_mps, write_mps
from lagrangian._kkt import KKT, DiagonalPlusLowRank
from lagrangian._nonlinear import minimize
from lagrangian._qp import (
    QP,
    BatchResult,
    Certificate,
    QPResult,
    solve_lp,
    solve_qp,
    solve_qp_batch,
)
from lagrangian._splitting import (
    Block,
    SplitResult,
    admm,
    consensus,
    dual_decomposition,
    primal_decomposition,
    proximal_point,
)

__version__ = "0.1.0"

__all__ = [
    "KKT",
    "QP",
    "BatchResult",
    "Block",
    "Certificate",
    "ConicResult",
    "DiagonalPlusLowRank",
    "NonConvexError",
    "Problem",
    "Progress",
    "QPResult",
    "Result",
    "SplitResult",
    "Status",
    "admm",
    "build_info",
    "cones",
    "consensus",
    "dual_decomposition",
    "minimize",
    "models",
    "primal_decomposition",
    "prox",
    "proximal_point",
    "read_mps",
    "solve_conic",
    "solve_lp",
    "solve_qp",
    "solve_qp_batch",
    "write_mps",
]
