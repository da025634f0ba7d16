"""Splitting and decomposition: problems assembled from the functions of `lagrangian.prox`."""

from lagrangian._splitting.alternating import admm, consensus, proximal_point
from lagrangian._splitting.blocks import Block
from lagrangian._splitting.decomposition import dual_decomposition, primal_decomposition
from lagrangian._splitting.result import SplitResult

__all__ = [
    "Block",
    "SplitResult",
    "admm",
    "consensus",
    "dual_decomposition",
    "primal_decomposition",
    "proximal_point",
]
