"""Robust PCA by the inexact method of multipliers, with a full SVD at each step."""

from collections.abc import Iterator

import numpy as np

from .common import Array

FIRST_PENALTY = 1.25  # over ‖M‖₂, so that the first step keeps only the leading singular values
LARGEST_PENALTY = 1e7  # over the first; with a bounded penalty the method converges


def iterates(M: Array, lam: float, *, growth: float = 1.5) -> Iterator[tuple[Array, Array, Array]]:
    """Yield (low_rank, sparse, y) after each step, without end."""
    spectral = np.linalg.norm(M, 2)
    y = -M / max(spectral, np.abs(M).max() / lam)
    penalty = first = FIRST_PENALTY / spectral
    low_rank = np.zeros_like(M)
    while True:
        target = M - y / penalty
        rest = target - low_rank
        sparse = rest - rest.clip(-lam / penalty, lam / penalty)
        U, values, Vt = np.linalg.svd(target - sparse, full_matrices=False)
        rank = np.count_nonzero(values > 1 / penalty)
        low_rank = (U[:, :rank] * (values[:rank] - 1 / penalty)) @ Vt[:rank]
        y = y + penalty * (low_rank + sparse - M)
        penalty = min(growth * penalty, LARGEST_PENALTY * first)
        yield low_rank, sparse, y
