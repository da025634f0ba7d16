"""`linear_solver="iterative"`: the same verdicts and the same x, without a factor."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import lagrangian as lg
from support.checks import assert_infeasible, assert_optimal, assert_same_bits, assert_unbounded
from support.problems import (
    expander,
    grid_laplacian,
    plant,
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
    random_matrix,
    rescaled,
    shifted,
)
from support.processes import run_python

ITERATIVE = {"linear_solver": "iterative"}
SHAPES = [(2, 3), (12, 8), (10, 30), (40, 15), (60, 70)]

each_method = pytest.mark.parametrize("method", ["auto", "alm", "interior", "admm"])
each_rank = pytest.mark.parametrize("rank", [None, 2, 0], ids=["definite", "singular", "linear"])
each_shape = pytest.mark.parametrize("seed", range(len(SHAPES)))


def assert_planted(p, result):
    assert_optimal(p, result)
    assert_allclose(result.x, p.x, rtol=1e-12, atol=1e-7)


@each_shape
@each_rank
@each_method
def test_optimum(method, rank, sparse, seed):
    p = planted_optimum(seed, *SHAPES[seed], sparse=sparse, rank=rank)
    result = p.solve(method=method, **ITERATIVE)
    (assert_planted if rank is None else assert_optimal)(p, result)
    assert result.objective == pytest.approx(p.objective, rel=1e-8, abs=1e-8)


@each_shape
@each_rank
@each_method
def test_infeasible(method, rank, sparse, seed):
    p = planted_infeasible(seed, *SHAPES[seed], sparse=sparse, rank=rank)
    assert_infeasible(p, p.solve(method=method, **ITERATIVE))


@each_shape
@each_rank
@each_method
def test_unbounded(method, rank, sparse, seed):
    p = planted_unbounded(seed, *SHAPES[seed], sparse=sparse, rank=rank)
    assert_unbounded(p, p.solve(method=method, **ITERATIVE))


@each_method
@pytest.mark.parametrize("m", [0, 15, 50])
def test_equalities_only(method, m, sparse):
    p = planted_optimum(0, 40, m, sparse=sparse, equalities=True)
    assert_planted(p, p.solve(method=method, **ITERATIVE))


@each_method
@pytest.mark.parametrize("form", ["origin", "units"])
def test_other_origins_and_units(method, form, sparse):
    p, rng = planted_optimum(0, 40, 25, sparse=sparse), np.random.default_rng(0)
    rows, columns = (10 ** rng.uniform(-3, 3, v.size) for v in (p.l, p.q))
    if form == "origin":
        other, columns = shifted(p, 1e5), 1
    else:
        other = rescaled(p, cost=1e-3, rows=rows, columns=columns)
    result = other.solve(method=method, **ITERATIVE)
    assert_optimal(other, result)
    assert_allclose(result.x * columns, other.x * columns, rtol=0, atol=1e-7)


def large(kind):
    rng = np.random.default_rng(0)
    P = {
        "grid": lambda: grid_laplacian(14, 14, 14),
        "random": lambda: expander(0, 2500),
        "diagonal": lambda: sp.diags_array(rng.uniform(0.1, 1, 2500), format="csc"),
    }[kind]()
    return plant(rng, P, random_matrix(rng, 600, P.shape[0], sparse=True))


@each_method
@pytest.mark.parametrize("kind", ["grid", "random", "diagonal"])
def test_larger_problems(method, kind):
    p, tolerance = large(kind), {"eps_abs": 1e-6, "eps_rel": 0}
    assert_planted(p, p.solve(method=method, threads=1, **ITERATIVE))
    assert_optimal(p, p.solve(method=method, threads=1, **ITERATIVE, **tolerance), **tolerance)


@each_method
def test_same_bits_on_two_threads(method):
    rng, n = np.random.default_rng(0), 20_000
    p = plant(rng, expander(0, n), random_matrix(rng, 2000, n, sparse=True))
    alone, shared = (p.solve(method=method, threads=k, max_iter=4, **ITERATIVE) for k in (1, 2))
    assert alone.iterations > 0
    assert_same_bits(alone, shared)


def test_dual_admm():
    p = planted_optimum(0, 20, 12, sparse=True, rank=0)
    assert_optimal(p, p.solve(method="dual_admm", **ITERATIVE))


def test_bad_settings():
    p = planted_optimum(0)
    with pytest.raises(ValueError, match=r"active_set.*iterative"):
        p.solve(method="active_set", **ITERATIVE)
    with pytest.raises(ValueError, match="linear_solver"):
        p.solve(linear_solver="cg")


@pytest.mark.parametrize("linear_solver", ["auto", "iterative"])
@pytest.mark.parametrize("least", [-1, -1e-2, -1e-3])
def test_one_negative_eigenvalue_is_found(least, linear_solver):
    """The least eigenvalue of this grid is known, and no entry betrays it."""
    P, n = grid_laplacian(20, 20, 20), 8000
    P = P + (least - 3 * (2.1 - 2 * np.cos(np.pi / 21))) * sp.eye_array(n)
    with pytest.raises(lg.NonConvexError):
        lg.solve_qp(P, np.ones(n), lb=-1, ub=1, linear_solver=linear_solver, max_iter=1)


def test_a_dense_nonconvex_p_is_refused_unless_the_test_is_off():
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((50, 50)))[0]
    P = Q * np.r_[-0.01, np.linspace(0.1, 2, 49)] @ Q.T
    data = {"P": (P + P.T) / 2, "q": np.ones(50), "lb": -1, "ub": 1, "max_iter": 1}
    with pytest.raises(lg.NonConvexError):
        lg.solve_qp(**data, **ITERATIVE)
    assert lg.solve_qp(**data, check_convexity=False, **ITERATIVE).iterations == 1


@each_method
def test_updates_and_pickles(method, sparse):
    p, rng = planted_optimum(0, 60, 45, sparse=sparse), np.random.default_rng(1)
    qp = lg.QP(**p.data, method=method, **ITERATIVE)
    assert_planted(p, qp.solve())
    for P, A in [(p.P, p.A), (3 * p.P, p.A), (p.P, random_matrix(rng, 45, 60, sparse))]:
        old, p = p, plant(rng, P, A)
        qp.update(**{k: v for k, v in p.data.items() if v is not getattr(old, k)})
        assert_planted(p, pickle.loads(pickle.dumps(qp)).solve())
        assert_planted(p, qp.solve())


def test_one_object_changes_its_linear_solver(sparse):
    p, rng = planted_optimum(0, 60, 30, sparse=sparse), np.random.default_rng(1)
    qp = lg.QP(**p.data, method="alm")
    for linear_solver in ("direct", "iterative", "auto", "iterative", "direct"):
        p = plant(rng, p.P, p.A)
        qp.update(q=p.q, l=p.l, u=p.u, lb=p.lb, ub=p.ub)
        assert_planted(p, qp.solve(linear_solver=linear_solver))


@each_method
def test_a_batch(method, sparse):
    first, rng = planted_optimum(0, 30, 20, sparse=sparse), np.random.default_rng(1)
    members = [plant(rng, first.P, first.A) for _ in range(8)]
    vectors = {k: np.array([p.data[k] for p in members]) for k in ("q", "l", "u", "lb", "ub")}
    alone, shared = (
        lg.solve_qp_batch(**first.data | vectors, method=method, threads=k, **ITERATIVE)
        for k in (1, 2)
    )
    for p, result, other in zip(members, alone, shared, strict=True):
        assert_planted(p, result)
        assert_same_bits(result, other)


LONG = """
from functools import partial
import numpy as np
import scipy.sparse as sp
import lagrangian as lg
from support.interrupts import iterations_while_interrupted
from support.problems import grid_laplacian
from support.work import work_below

def chain(n):
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")

def krylov(P, **settings):
    # Conjugate gradients need about n steps for a chain.
    q = -np.ones(P.shape[0])
    return partial(lg.solve_qp, P, q, lb=0, linear_solver="iterative", **settings)

def ordering(k):
    P = grid_laplacian(k, k, k)
    return partial(lg.solve_qp, P, np.ones(k**3), lb=-1, linear_solver="direct")

def presolve(n):
    order = np.random.default_rng(0).permutation(n)
    # The data are read beforehand, so that the limit and the signals fall within presolve.
    A = chain(n)[order[1:]][:, order]
    unsolved = [lg.QP(None, np.ones(n), A, 0, 0, lb=-1, ub=1) for _ in range(2)]
    return lambda **settings: unsolved.pop().solve(**settings)

solve = partial({work}, threads=1)
with work_below({after} + 1):
    print(solve(time_limit={after}).status)
print(iterations_while_interrupted(partial(solve, time_limit=30), {after}) <= {most_iterations})
print(lg.solve_lp([1, 1], lb=0).status)
"""
LONG_WORK = {
    "alm": ("krylov(chain(200_000), method='alm')", 0.5, 1),
    "interior": ("krylov(chain(200_000), method='interior')", 0.5, 3),
    "convexity": ("krylov(chain(200_000) @ chain(200_000))", 0.3, 0),
    "minimum_degree": ("ordering(70)", 0.2, 0),
    "dissection": ("ordering(60)", 1, 0),
    "presolve": ("presolve(1_500_000)", 0.4, 0),
}


@pytest.mark.parametrize("stage", LONG_WORK)
def test_time_limit_and_ctrl_c_hold_inside_a_stage(stage):
    work, after, most_iterations = LONG_WORK[stage]
    script = LONG.format(work=work, after=after, most_iterations=most_iterations)
    assert run_python(script).split() == ["time_limit", "True", "solved"]


@pytest.mark.measures_memory
def test_a_factor_that_exceeds_a_memory_cap_is_an_error_only_if_it_was_asked_for():
    """The factor of P alone takes several times the room."""
    script = """
        import resource
        import numpy as np
        from support.checks import assert_optimal
        from support.problems import expander, plant, random_matrix

        rng, n = np.random.default_rng(0), 20_000
        p = plant(rng, expander(0, n), random_matrix(rng, 1000, n, sparse=True))
        with open("/proc/self/statm") as sizes:
            mapped = int(sizes.read().split()[0]) * resource.getpagesize()
        most = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 120_000_000, most))
        for linear_solver in ("direct", "auto", "iterative"):
            try:
                result = p.solve(linear_solver=linear_solver, threads=1)
            except MemoryError:
                print("MemoryError")
            else:
                assert_optimal(p, result)
                print(abs(result.x - p.x).max() < 1e-7)
    """
    assert run_python(script, OPENBLAS_NUM_THREADS="1").split() == ["MemoryError", "True", "True"]
