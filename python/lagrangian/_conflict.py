"""A small set of constraints that conflict, from the larger set that a certificate marks.

Each side of a bound or row that the certificate presses on is one inequality of ``Gx <= h``. The
solver itself proves each smaller set infeasible, so giving up at any point leaves a true conflict.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from lagrangian._inputs import Array
from lagrangian._qp import solve_lp
from lagrangian._result import QPResult, Status

Indices = NDArray[np.intp]

# The search is bounded by counts, not by the clock, so that it always gives the same answer. An
# iteration costs its nonzeros plus an overhead, and the budget comes to a few seconds.
_BUDGET = 30_000_000
_OVERHEAD = 1_000
_LEAST_ITER, _MAX_ITER = 20, 200  # Setting a solve up counts as the first of these.
# A share of the largest multiplier below which one is taken for the interior method's noise.
_NOISE = 1e-9
# Costs differ by up to this share, in steps of the golden ratio, which never repeat.
_COST_SPREAD, _GOLDEN = 0.1, 0.6180339887498949


class Conflict(NamedTuple):
    """Positions among the variables and then the rows, and whether each is known to be needed."""

    members: Indices
    irreducible: bool


class _Search:
    def __init__(self, G: sp.csr_array, h: Array, weights: Array, bounds: int) -> None:
        self.G, self.h = G, h
        self.bounds = bounds  # how many of the first rows bound a variable, each a different one
        self.weights = weights  # the last certificate: G'w = 0, h'w < 0 and w >= 0
        self.members: Indices = np.arange(h.size)
        self.budget = _BUDGET

    def _rows(self, members: Indices) -> sp.csr_array:
        """These rows of G, without the columns that they leave empty, but with at least one."""
        G = self.G[members]
        used, columns = np.unique(G.indices, return_inverse=True)
        return sp.csr_array((G.data, columns, G.indptr), shape=(members.size, max(used.size, 1)))

    def _solve(self, c: Array, A: sp.csr_array, **bounds: object) -> QPResult:
        result = solve_lp(c, A, max_iter=_MAX_ITER, **bounds)
        self.budget -= (A.nnz + _OVERHEAD) * max(result.iterations, _LEAST_ITER)
        return result

    def narrow_to(self, members: Indices) -> Status:
        """Look for a point that meets these. If there is none, adopt the proof of that."""
        G, h, k = self._rows(members), self.h[members], int(np.sum(members < self.bounds))
        # The solver finds proofs more readily with bounds as bounds than as rows.
        variables, signs = G.indices[:k], G.data[:k]
        lb, ub = np.full(G.shape[1], -np.inf), np.full(G.shape[1], np.inf)
        lb[variables[signs < 0]], ub[variables[signs > 0]] = -h[:k][signs < 0], h[:k][signs > 0]
        result = self._solve(np.zeros(G.shape[1]), G[k:], u=h[k:], lb=lb, ub=ub)
        proof = result.certificate
        if proof is not None and proof.y is not None and proof.z is not None:
            self.weights[members] = np.concatenate([signs * proof.z[variables], proof.y])
            self.members = members[self.weights[members] > 0]
        return result.status

    def move_to_a_vertex(self) -> None:
        """Try the support of a vertex of {w >= 0: G'w = 0, h'w = -1}, which is irreducible."""
        members, weights = self.members, self.weights[self.members]
        h = self.h[members] * weights
        terms = sp.csr_array(self._rows(members).T.multiply(weights))
        A = sp.csr_array(sp.vstack([terms, sp.csr_array(h[np.newaxis] / abs(h.sum()))]))
        b = np.append(np.zeros(terms.shape[0]), -1.0)
        # Uneven costs break ties, which would leave the answer in the middle of a face.
        costs = 1 + _COST_SPREAD * (np.arange(members.size) * _GOLDEN % 1)
        shares = self._solve(costs, A, l=b, u=b, lb=0).x
        chosen = members[shares > _NOISE * shares.max()]
        if 0 < chosen.size < members.size:
            self.narrow_to(chosen)

    def drop_what_is_spare(self) -> bool:
        """Drop members, lightest first and in growing groups. True if each one left is needed."""
        tried = np.zeros(self.h.size, dtype=bool)
        needed, group = tried.copy(), 1
        while self.budget > 0 and (left := self.members[~tried[self.members]]).size:
            dropped = left[np.argsort(self.weights[left], kind="stable")[:group]]
            status = self.narrow_to(np.setdiff1d(self.members, dropped))
            if status is Status.primal_infeasible:
                group *= 2
            elif dropped.size > 1:
                group = dropped.size // 2
            else:
                tried[dropped], needed[dropped] = True, status is Status.solved
        return bool(needed[self.members].all())


def shrink(rows: sp.csr_array, lower: Array, upper: Array, multipliers: Array) -> Conflict:
    """A conflict within the support of a certificate.

    Each argument has an entry for each variable and then each row; `rows` is the identity on A.
    """
    support = np.flatnonzero(multipliers)
    signs = np.sign(multipliers[support])
    G = sp.csr_array(rows[support].multiply(signs[:, np.newaxis]))
    h = np.where(signs > 0, upper[support], -lower[support])
    search = _Search(G, h, abs(multipliers[support]), int(np.sum(support < rows.shape[1])))
    # Where the whole passes as feasible, within the tolerance, that of its parts would say nothing.
    if search.narrow_to(search.members) is Status.solved:
        return Conflict(support, False)
    search.move_to_a_vertex()
    irreducible = search.drop_what_is_spare()
    return Conflict(support[search.members], irreducible)
