"""The problems that the benchmarks solve. The same arguments give the same problem."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

import lagrangian as lg
from lagrangian._cli.demo import portfolio
from problem import Problem
from reference.common import Array, Matrix

STRUCTURES = ("diagonal", "banded", "block diagonal", "sparse", "low rank")


def _definite(rng: np.random.Generator, n: int) -> Array:
    root = rng.standard_normal((n, n)) / np.sqrt(n)
    return root @ root.T + 0.1 * np.eye(n)


def _rows(rng: np.random.Generator, m: int, n: int) -> Array:
    return rng.standard_normal((m, n)) / np.sqrt(n)


def _local_rows(rng: np.random.Generator, m: int, n: int) -> Matrix:
    """Rows of five entries, each among 40 neighbouring columns, as in a staged model."""
    rows = np.repeat(np.arange(m), 5)
    columns = (rows * n // m + rng.integers(40, size=rows.size)) % n
    return sp.csc_matrix((rng.standard_normal(rows.size), (rows, columns)), shape=(m, n))


def _laplacian(height: int, width: int) -> Matrix:
    down, across = (sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (k, k)) for k in (height, width))
    return sp.kronsum(across, down, format="csc")


def _free(n: int) -> tuple[Array, Array]:
    return np.full(n, -np.inf), np.full(n, np.inf)


def _around_a_point(rng: np.random.Generator, P: Matrix, A: Matrix) -> Problem:
    """Bounds that a random point meets. Every fifth row is an equality."""
    m, n = A.shape
    centre = A @ rng.uniform(-0.5, 0.5, n)
    below, above = rng.uniform(0.1, 1, (2, m)) * (np.arange(m) % 5 > 0)
    q = rng.standard_normal(n)
    return Problem(P, q, A, centre - below, centre + above, -np.ones(n), np.ones(n))


def dense_qp(n: int) -> Problem:
    """A strictly convex QP with n bounded variables and n rows."""
    rng = np.random.default_rng(n)
    return _around_a_point(rng, _definite(rng, n), _rows(rng, n, n))


def sparse_qp(n: int) -> Problem:
    """A sparse convex QP with n bounded variables and n rows."""
    rng = np.random.default_rng(n)
    root = _local_rows(rng, n // 2, n)
    P = sp.csc_matrix(root.T @ root / 5 + 0.01 * sp.identity(n))
    return _around_a_point(rng, P, _local_rows(rng, n, n))


def equality_qp(n: int, p: int) -> Problem:
    """A dense strictly convex QP with p equalities and no other constraint."""
    rng = np.random.default_rng(n)
    b = rng.standard_normal(p)
    return Problem(_definite(rng, n), rng.standard_normal(n), _rows(rng, p, n), b, b, *_free(n))


def standard_lp(n: int) -> Problem:
    """A dense LP with n/2 equalities and x ≥ 0, built around an optimal vertex."""
    rng = np.random.default_rng(n)
    A, basic = _rows(rng, n // 2, n), np.arange(n) < n // 2
    x, reduced_cost = rng.uniform(0.5, 1.5, (2, n)) * [basic, ~basic]
    c, b = reduced_cost - A.T @ rng.standard_normal(n // 2), A @ x
    return Problem(None, c, A, b, b, np.zeros(n), np.full(n, np.inf))


def grid_control(side: int) -> Problem:
    """Steer Poisson's equation on a square grid by a source in each cell.

    States, sources and multipliers make 3 × side² unknowns.
    """
    rng, cells = np.random.default_rng(side), side * side
    P = sp.diags(np.repeat([1.0, 0.01], cells), format="csc")
    A = sp.hstack([_laplacian(side, side), -sp.identity(cells)], format="csc")
    q, b = np.append(rng.standard_normal(cells), np.zeros(cells)), rng.standard_normal(cells)
    return Problem(P, q, A, b, b, *_free(2 * cells))


def structured(structure: str, n: int, p: int) -> tuple[Any, Any, Array, Array, Array]:
    """(H, the map from x to Hx, A, q, b), with p dense rows. n is a multiple of 10."""
    rng = np.random.default_rng(n)
    d = rng.uniform(1, 2, n)
    rest = _rows(rng, p, n), rng.standard_normal(n), rng.standard_normal(p)
    if structure == "diagonal":
        return d, lambda x: d * x, *rest
    if structure == "low rank":
        U = _rows(rng, 10, n).T.copy()
        return lg.DiagonalPlusLowRank(d, U), lambda x: d * x + U @ (x @ U), *rest
    if structure == "banded":
        coupling = sp.diags([-1.0] * 5 + [10.0] + [-1.0] * 5, range(-5, 6), (n, n))
    elif structure == "block diagonal":
        coupling = sp.kron(sp.identity(n // 10), _definite(rng, 10))
    else:  # a long narrow grid, numbered at random so that it has no band
        order = rng.permutation(n)
        coupling = _laplacian(n // 10, 10)[order][:, order]
    H = sp.csc_matrix(coupling + sp.diags(d))
    return H, H.dot, *rest


def control_series(steps: int, masses: int = 6, horizon: int = 50) -> Problem:
    """Bring a chain of masses on springs to rest, from each state of a disturbed run.

    The variables are (input, next state) for each stage, and the present state is in l and u.
    The run is under a saturated linear-quadratic regulator, so it depends on no QP solver.
    """
    rng = np.random.default_rng(steps)
    states, inputs, period, force, reach = 2 * masses, masses // 2, 0.2, 0.5, 4.0
    flow = np.zeros((states + inputs,) * 2)
    flow[:masses, masses:states] = np.eye(masses)
    flow[masses:states, :masses] = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    flow[masses:states, states:] = np.kron(np.eye(inputs), [[1], [-1]])
    F, G = np.split(la.expm(period * flow)[:states], [states], axis=1)
    cost = la.solve_discrete_are(F, G, np.eye(states), np.eye(inputs))
    gain = la.solve(np.eye(inputs) + G.T @ cost @ G, G.T @ cost @ F)

    b, state = np.zeros((steps, horizon * states)), rng.uniform(-1.5, 1.5, states)
    for row in b:
        row[:states] = F @ state
        state = F @ state - G @ np.clip(gain @ state, -force, force)
        state[masses:] += 0.15 * rng.standard_normal(masses)
    now, before = np.hstack([-G, np.eye(states)]), np.hstack([np.zeros_like(G), -F])
    A = sp.csc_matrix(sp.kron(sp.eye(horizon), now) + sp.kron(sp.eye(horizon, k=-1), before))
    A.eliminate_zeros()
    limit = np.tile(np.repeat([force, reach], [inputs, states]), horizon)
    P = sp.identity(limit.size, format="csc")
    return Problem(P, np.zeros(limit.size), A, b, b, -limit, limit)


def portfolio_series(steps: int, assets: int = 2000) -> Problem:
    """The demo's portfolio, with forecasts that drift by a tenth of their spread a step."""
    rng = np.random.default_rng(steps)
    first = Problem(**portfolio(assets))
    q = np.tile(first.q, (steps, 1))
    drift = 0.1 * first.q[:assets].std() * rng.standard_normal((steps, assets))
    q[:, :assets] += drift.cumsum(axis=0)
    return replace(first, q=q)


def batch(size: int, n: int) -> Problem:
    """Unrelated dense QPs that share P and A, with 2n one-sided rows."""
    rng = np.random.default_rng(n)
    P, A = _definite(rng, n), _rows(rng, 2 * n, n)
    q, u = rng.standard_normal((size, n)), rng.uniform(0.5, 1.5, (size, 2 * n))
    return Problem(P, q, A, np.full(2 * n, -np.inf), u, *_free(n))


def recorded_series(folder: Path, name: str) -> Problem:
    """The files <name>0.npz, <name>1.npz, ... of qpsolvers/mpc_qpbenchmark, with rows Gx ≤ h."""
    paths = sorted(folder.glob(f"{name}*.npz"), key=lambda path: int(path.stem.removeprefix(name)))
    if not paths:
        raise FileNotFoundError(f"{folder} has no {name}*.npz")
    members = []
    for path in paths:
        with np.load(path) as archive:
            members.append([archive[key] for key in "PqGh"])
    P, q, G, h = map(np.array, zip(*members, strict=True))
    if (P[0] != P).any() or (G[0] != G).any():
        raise ValueError(f"the matrices change along {name}")
    u = h if (h[0] != h).any() else h[0]
    return Problem((P[0] + P[0].T) / 2, q, G[0], np.full(len(G[0]), -np.inf), u, *_free(len(P[0])))


def obstacle(side: int) -> Problem:
    """The Dirichlet energy on a cube of side³ points, under a load and above three bumps."""
    rng, n = np.random.default_rng(side), side**3
    P = sp.kronsum(_laplacian(side, side), sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)))
    points = (np.indices((side,) * 3).reshape(3, n).T + 1) / (side + 1)
    distances = np.linalg.norm(points[:, None] - rng.uniform(0.3, 0.7, (3, 3)), axis=2)
    floor = 1 - 12 * distances.min(axis=1) ** 2
    load, none = np.full(n, 5 / (side + 1) ** 2), np.zeros(0)
    return Problem(P.tocsc(), load, sp.csc_matrix((0, n)), none, none, floor, np.full(n, np.inf))


def sparse_svm(samples: int, features: int, per_sample: int = 10) -> Problem:
    """Minimise ½‖w‖² + Σt subject to label · (Xw) + t ≥ 1 and t ≥ 0, in (w, t)."""
    rng = np.random.default_rng(samples)
    rows = np.repeat(np.arange(samples), per_sample)
    entries = rng.standard_normal(rows.size) / np.sqrt(per_sample)
    X = sp.csr_matrix(
        (entries, (rows, rng.integers(features, size=rows.size))), (samples, features)
    )
    labels = np.sign(X @ rng.standard_normal(features) + 0.3 * rng.standard_normal(samples))
    is_slack = np.arange(features + samples) >= features
    A = sp.hstack([sp.diags(labels) @ X, sp.identity(samples)], format="csc")
    rows_within = np.ones(samples), np.full(samples, np.inf)
    bounds = np.where(is_slack, 0, -np.inf), np.full(is_slack.size, np.inf)
    return Problem(sp.diags(1.0 - is_slack, format="csc"), 1.0 * is_slack, A, *rows_within, *bounds)


def min_cost_flow(nodes: int, arcs: int) -> Problem:
    """Random arcs with whole costs and capacities, and the supplies of a flow that fits them."""
    rng = np.random.default_rng(nodes)
    tails = np.arange(arcs) % nodes
    heads = (tails + rng.integers(1, nodes, arcs)) % nodes
    places = np.concatenate([tails, heads]), np.tile(np.arange(arcs), 2)
    A = sp.csc_matrix((np.repeat([1.0, -1.0], arcs), places), (nodes, arcs))
    cost, capacity = rng.integers(1, 50, (2, arcs)).astype(float)
    supply = A @ np.floor(capacity * rng.random(arcs))
    return Problem(None, cost, A, supply, supply, np.zeros(arcs), capacity)


def dispatch(hours: int, plants: int = 30) -> Problem:
    """Plants meet an hourly demand within their ramp rates, written as a modeller might.

    Capacities are rows. A ramp limit is two rows, and a fast plant's never binds. Each hour also
    has a reserve row, which its demand implies.
    """
    rng, n = np.random.default_rng(hours), hours * plants
    capacity = rng.uniform(50, 400, plants)
    ramp = np.tile(capacity * np.where(np.arange(plants) % 3, 1.5, 0.15), hours - 1)
    cycle = np.sin(2 * np.pi * np.arange(hours) / 24)
    demand = capacity.sum() * (0.55 + 0.2 * cycle + rng.uniform(-0.03, 0.03, hours))
    total = sp.kron(sp.identity(hours), np.ones((1, plants)))
    change = sp.eye(n - plants, n, plants) - sp.eye(n - plants, n)
    A = sp.vstack([total, total, sp.identity(n), change, -change], format="csc")
    u = np.concatenate([demand, np.full(hours, 0.9 * capacity.sum()), np.tile(capacity, hours)])
    u = np.concatenate([u, ramp, ramp])
    l = np.concatenate([demand, np.full(u.size - hours, -np.inf)])
    cost = (rng.uniform(10, 90, plants) * rng.uniform(0.95, 1.05, (hours, plants))).ravel()
    return Problem(None, cost, A, l, u, np.zeros(n), np.full(n, np.inf))
