"""P and A as `LinearOperator`s, and P as a `DiagonalPlusLowRank`."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import lagrangian as lg
from support.checks import assert_infeasible, assert_optimal, assert_same_bits, assert_unbounded
from support.problems import (
    dense,
    plant,
    planted_infeasible,
    planted_optimum,
    planted_unbounded,
    problem,
    random_matrix,
    rescaled,
)

FREE = {"linear_solver": "iterative"}  # Otherwise a small operator is multiplied out.
each_path = pytest.mark.parametrize("path", [{}, FREE], ids=["multiplied_out", "matrix_free"])
each_choice = pytest.mark.parametrize("names", ["P", "A", "PA"])


def wrapped(p, names="PA", wrap=aslinearoperator):
    return p.replace(**{name: wrap(getattr(p, name)) for name in names})


def operator(M, matvec=None, rmatvec=None, dtype=float):
    return LinearOperator(M.shape, matvec or M.__matmul__, rmatvec or M.T.__matmul__, dtype=dtype)


def assert_planted(p, result):
    assert_optimal(p, result)
    assert_allclose(result.x, p.x, atol=1e-7)


@pytest.fixture
def p():
    return planted_optimum(0, 30, 15, sparse=True)


@each_path
@each_choice
@pytest.mark.parametrize("method", ["auto", "alm", "interior", "admm"])
def test_optimum(p, method, names, path):
    assert_planted(p, wrapped(p, names).solve(method=method, **path))


@each_choice
def test_a_wide_operator_is_not_multiplied_out(names):
    p, units = planted_optimum(1, 400, 100, sparse=True), []

    def counting(M):
        return operator(M, lambda x: (units.append(np.count_nonzero(x) == 1), M @ x)[1])

    assert_planted(p, wrapped(p, names, counting).solve())
    assert units and sum(units) < 400


@pytest.mark.parametrize(
    "settings", [{"linear_solver": "direct"}, {"method": "active_set"}], ids=str
)
def test_settings_that_need_entries_get_them(settings):
    p = planted_optimum(1, 310, 20, sparse=True)
    assert_planted(p, wrapped(p).solve(**settings))


def test_equalities_alone_and_no_constraints():
    for m in (0, 10):
        p = planted_optimum(0, 30, m, equalities=True)
        assert_planted(p, wrapped(p).solve(**FREE))


@each_choice
def test_mixed_units(p, names):
    rng = np.random.default_rng(0)
    rows, columns = (10 ** rng.uniform(-2, 2, v.size) for v in (p.l, p.q))
    other = rescaled(p, cost=1e3, rows=rows, columns=columns)
    result = wrapped(other, names).solve(**FREE)
    assert_optimal(other, result)
    assert_allclose(result.x * columns, p.x, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_linear_program(seed):
    p = planted_optimum(seed, 30, 20, rank=0)
    result = lg.solve_lp(p.q, aslinearoperator(p.A), p.l, p.u, lb=p.lb, ub=p.ub, **FREE)
    assert_optimal(p, result)
    assert result.objective == pytest.approx(p.objective, abs=1e-7)


@each_choice
@pytest.mark.parametrize("seed", range(2))
def test_infeasible(names, seed):
    p = planted_infeasible(seed)
    result = wrapped(p, names).solve(**FREE)
    assert_infeasible(p, result)
    assert "row" in result.explain()


@each_choice
@pytest.mark.parametrize("seed", range(2))
def test_unbounded(names, seed):
    p = planted_unbounded(seed)
    result = wrapped(p, names).solve(**FREE)
    assert_unbounded(p, result)
    assert "x[" in result.explain()


@pytest.mark.parametrize(
    ("names", "seed", "shape", "kind"),
    [
        ("PA", 12, (12, 8), {}),
        ("A", 12, (12, 8), {}),
        ("P", 9, (40, 15), {"rank": 2}),
        ("PA", 0, (400, 100), {"sparse": True}),
    ],
    ids=["far_point_passes", "A", "singular_P", "wide"],
)
def test_a_ray_that_the_first_iterates_do_not_show(names, seed, shape, kind):
    """Products give no entries to measure a ray's error against, so it is judged by norms."""
    p = planted_unbounded(seed, *shape, **kind)
    result = wrapped(p, names).solve(time_limit=5, **FREE)
    assert result.status == "dual_infeasible", result
    ray = result.certificate.x / abs(result.certificate.x).max()
    assert p.q @ ray < 0 and abs(p.P @ ray).max() < 1e-9 * abs(p.P).max()
    for move, lower, upper in ((p.A @ ray, p.l, p.u), (ray, p.lb, p.ub)):
        assert_allclose(move[np.isfinite(np.where(move > 0, upper, lower))], 0, atol=1e-8)


def test_a_result_is_explained_and_pickled_without_its_operator(p):
    local = wrapped(p, wrap=lambda M: operator(M, lambda x: M @ x))
    for settings in ({}, {"max_iter": 1}):
        result = local.solve(**FREE, **settings)
        assert pickle.loads(pickle.dumps(result)).explain() == result.explain()


def test_deblurring_by_fft_within_bounds():
    side, rng = 24, np.random.default_rng(0)
    n, distance = side**2, np.minimum(np.arange(side), side - np.arange(side))
    kernel = np.exp(-np.add.outer(distance**2, distance**2) / 2)
    spectrum = np.fft.rfft2(kernel / kernel.sum()).real

    def blur(x):
        return np.fft.irfft2(spectrum * np.fft.rfft2(x.reshape(side, side))).ravel()

    K = LinearOperator((n, n), blur, blur, dtype=float)
    P = K.T @ K + 1e-3 * aslinearoperator(sp.eye_array(n))
    q = -blur(blur(rng.random(n) < 0.3) + 0.01 * rng.standard_normal(n))
    result = lg.solve_qp(P, q, lb=0, ub=1)
    entries = P @ np.eye(n)
    p = problem((entries + entries.T) / 2, q, lb=0, ub=1)
    assert_optimal(p, result)
    assert_allclose(result.x, p.solve().x, atol=1e-7)
    assert (result.z < 0).any() and (result.z > 0).any()


def test_products_in_single_precision_serve_a_loose_tolerance(p):
    def single(M):
        return operator(M, lambda x: (M @ x).astype(np.float32), dtype=np.float32)

    result = wrapped(p, wrap=single).solve(eps_abs=1e-4, eps_rel=1e-4, **FREE)
    assert result.status == "solved"
    assert_allclose(result.x, p.x, atol=1e-3)


def test_a_reusable_problem_with_operators(p):
    qp, rng = lg.QP(**wrapped(p).data, **FREE), np.random.default_rng(1)
    assert_planted(p, qp.solve())
    new = plant(rng, p.P, p.A)
    qp.update(**{name: value for name, value in new.data.items() if name not in ("P", "A")})
    assert_planted(new, qp.solve())
    for names in ("P", "", "A", "PA"):
        new = plant(rng, 2 * new.P, -new.A)
        qp.update(**wrapped(new, names).data)
        assert_planted(new, qp.solve())
    for clone in (pickle.loads(pickle.dumps(qp)), copy.deepcopy(qp)):
        assert_planted(new, clone.solve())


def test_a_kept_operator_gives_its_entries_later(p):
    qp = lg.QP(**wrapped(p).data, **FREE)
    assert_planted(p, qp.solve(linear_solver="direct", x0=np.zeros(p.q.size)))
    assert_planted(p, qp.solve())


def test_an_operator_may_itself_solve_a_qp(p):
    def nested(x):
        assert lg.solve_qp([[1]], [1], lb=0).success
        return p.P @ x

    assert_planted(p, p.replace(P=operator(p.P, nested)).solve(**FREE))


def test_same_bits_on_two_threads(p):
    assert_same_bits(*(wrapped(p).solve(threads=k, **FREE) for k in (1, 2)))


def factor_model(seed, n, rank, d=None):
    """The problem with P multiplied out, and P's factors."""
    rng = np.random.default_rng(seed)
    U, d = rng.standard_normal((n, rank)), rng.uniform(0.1, 1, n) if d is None else d
    p = plant(rng, np.diag(d) + U @ U.T, random_matrix(rng, n // 4, n, sparse=True))
    return p, lg.DiagonalPlusLowRank(d, U)


@pytest.mark.parametrize(("n", "rank"), [(1, 1), (8, 0), (8, 12), (40, 3), (350, 5)])
def test_low_rank(method, n, rank):
    p, P = factor_model(0, n, rank)
    assert_planted(p, p.replace(P=P).solve(method=method))


@pytest.mark.parametrize("linear_solver", ["direct", "iterative"])
@pytest.mark.parametrize("wrap", [dense, sp.csr_array, aslinearoperator])
def test_low_rank_beside_each_form_of_a(linear_solver, wrap):
    p, P = factor_model(1, 60, 4)
    assert_planted(p, p.replace(P=P, A=wrap(p.A)).solve(linear_solver=linear_solver))


def test_a_portfolio_too_large_to_multiply_out():
    rng, n = np.random.default_rng(0), 30_000
    d, U = rng.uniform(0.5, 1, n), rng.standard_normal((n, 3))
    x = rng.random(n) * (rng.random(n) < 0.1)
    x /= x.sum()
    q = -(d * x + U @ (U.T @ x) + 1 - (x == 0) * rng.uniform(0.1, 1, n))
    result = lg.solve_qp(lg.DiagonalPlusLowRank(d, U), q, np.ones((1, n)), 1, 1, lb=0)
    assert result.status == "solved"
    assert_allclose(result.x, x, atol=1e-10)
    assert_allclose(result.y, [1], rtol=1e-8)


@pytest.mark.parametrize("n", [20, 350])
@each_path
def test_low_rank_with_a_zero_diagonal(n, path):
    p, P = factor_model(0, n, 3, np.zeros(n))
    result = p.replace(P=P).solve(**path)
    assert_optimal(p, result)
    assert_allclose(P.U.T @ result.x, P.U.T @ p.x, atol=1e-7)


@pytest.mark.parametrize("n", [20, 350])
@each_path
def test_a_negative_diagonal_is_judged_with_the_low_rank_part(n, path):
    d, U = np.r_[-1.0, np.ones(n - 1)], np.r_[2.0, np.full(n - 1, 0.01)]
    p = plant(np.random.default_rng(0), np.diag(d) + np.outer(U, U), np.ones((1, n)))
    assert_planted(p, p.replace(P=lg.DiagonalPlusLowRank(d, U)).solve(**path))
    for weak in (U / 4, np.full(n, 2.0)):  # The second leaves a positive diagonal.
        with pytest.raises(lg.NonConvexError):
            p.replace(P=lg.DiagonalPlusLowRank(d, weak)).solve(**path)


@pytest.mark.parametrize("n", [20, 350])
def test_low_rank_certificates(n):
    P, ones = lg.DiagonalPlusLowRank(np.zeros(n), np.ones(n)), np.ones((n, n))
    p = problem(ones, np.arange(n), ones[:1], -1, 1)
    assert_unbounded(p, p.replace(P=P).solve())
    p = problem(ones, np.arange(n), ones[:1], u=-1, lb=0)
    assert_infeasible(p, p.replace(P=P).solve())


@pytest.mark.parametrize("n", [40, 350])
def test_low_rank_starts_and_callbacks(n):
    p, P = factor_model(0, n, 3)
    low_rank, steps = p.replace(P=P), []
    first = low_rank.solve(callback=steps.append)
    assert {(s.x.size, s.y.size, s.z.size) for s in steps} == {(n, n // 4, n)}
    again = low_rank.solve(x0=first.x, y0=first.y, z0=first.z)
    assert_planted(p, again)
    assert again.iterations == 0
    assert_planted(p, low_rank.solve(x0=p.x + 1))


@pytest.mark.parametrize("n", [40, 350])
def test_low_rank_updates_and_pickles(n):
    p, P = factor_model(0, n, 3)
    qp = lg.QP(**p.replace(P=P).data)
    P.d[:], P.U[:] = -1, 0  # The QP has its own copy.
    assert_planted(p, qp.solve())
    p = plant(np.random.default_rng(1), p.P, p.A)
    qp.update(**{name: value for name, value in p.data.items() if name not in ("P", "A")})
    assert_planted(p, qp.solve())
    for seed, rank in enumerate([3, 7, None, 0, 1], 2):
        p, P = factor_model(seed, n, 2 if rank is None else rank)
        qp.update(**p.data | ({} if rank is None else {"P": P}))
        assert_planted(p, pickle.loads(pickle.dumps(qp)).solve())
        assert_planted(p, qp.solve())


def test_low_rank_bad_input():
    P = lg.DiagonalPlusLowRank([1, 1], [1, 1])
    with pytest.raises(ValueError, match=r"\b[Pq]\b"):
        lg.solve_qp(P, [1, 1, 1])
    with pytest.raises(TypeError, match=r"\bA\b"):
        lg.solve_qp(None, [1, 1], P, 0, 1)
    for name in ("d", "U"):
        spoilt = copy.deepcopy(P)
        getattr(spoilt, name)[0] = np.nan
        with pytest.raises(ValueError, match=rf"P\.{name}"):
            lg.solve_qp(spoilt, [1, 1])


EYE, SKEW = np.eye(3), np.eye(3) + np.eye(3, k=1)
BAD = {
    "P_not_square": ("P", operator(np.ones((2, 3))), ValueError, "P .*shape"),
    "P_too_large": ("P", operator(np.eye(4)), ValueError, r"\b[Pq]\b.*4"),
    "A_too_wide": ("A", operator(np.ones((3, 4))), ValueError, "A .*3 columns"),
    "P_complex": ("P", aslinearoperator(1j * EYE), TypeError, "P must be real"),
    "A_complex": ("A", aslinearoperator(1j * EYE), TypeError, "A must be real"),
    "complex_products": ("A", operator(1j * EYE), TypeError, r"A\.matvec"),
    "not_symmetric": ("P", operator(SKEW), ValueError, "P is not symmetric"),
    "wrong_rmatvec": ("A", operator(SKEW, None, SKEW.dot), ValueError, "not the transpose"),
    "no_rmatvec": ("A", LinearOperator((3, 3), SKEW.dot), TypeError, "A .*without rmatvec"),
    "affine": ("A", operator(EYE, lambda x: x + 1), ValueError, "A is not linear"),
    "not_linear": ("P", operator(EYE, abs), ValueError, "P is not linear"),
    "nan": ("P", operator(EYE, lambda x: x * np.nan), ValueError, r"P\.matvec"),
    "infinite": ("A", operator(EYE, None, lambda x: x * np.inf), ValueError, r"A\.rmatvec"),
    "negative": ("P", operator(-EYE), lg.NonConvexError, "P is not positive"),
    "indefinite": ("P", operator(2 - EYE), lg.NonConvexError, "P is not positive"),
    "q": ("q", operator(EYE), TypeError, r"\bq\b"),
}


@each_path
@pytest.mark.parametrize("kind", BAD)
def test_bad_operators_are_refused_by_name(kind, path):
    name, value, error, message = BAD[kind]
    with pytest.raises(error, match=message):
        lg.solve_qp(**{"P": EYE, "q": np.ones(3), "A": EYE, "l": -1, "u": 1, name: value}, **path)


def test_p_needs_no_rmatvec(p):
    P = LinearOperator(p.P.shape, p.P.dot, dtype=float)
    assert_planted(p, p.replace(P=P).solve(**FREE))


class Broken(Exception):
    pass


@pytest.mark.parametrize("name", ["P", "A"])
@pytest.mark.parametrize("fault", [Broken, KeyboardInterrupt, MemoryError, "nan"])
def test_a_product_that_fails_midway_ends_the_solve_and_spares_the_object(p, name, fault):
    M, calls, failing = getattr(p, name), 0, None

    def matvec(x):
        nonlocal calls
        calls += 1
        if calls != failing:
            return M @ x
        if fault == "nan":
            return M @ x * np.nan
        raise fault

    data = p.replace(**{name: operator(M, matvec)}).data
    qp, calls = lg.QP(**data, **FREE), 0
    qp.solve()
    for when in np.linspace(1, calls, 8, dtype=int):
        failing = None
        qp = lg.QP(**data, **FREE)
        calls, failing = 0, when
        with pytest.raises(ValueError if fault == "nan" else fault):
            qp.solve()
        assert_planted(p, qp.solve())


@each_path
def test_an_operator_may_overwrite_its_argument_and_reuse_its_result(p, path):
    def untidy(M):
        def product(M, out):
            def apply(x):
                out[:] = M @ x
                x[:] = np.nan
                return out

            return apply

        return operator(M, product(M, np.empty(M.shape[0])), product(M.T, np.empty(M.shape[1])))

    assert_same_bits(wrapped(p, wrap=untidy).solve(**path), wrapped(p, wrap=operator).solve(**path))


def test_an_operator_may_keep_its_argument(p):
    kept = []
    P = operator(p.P, lambda x: (kept.append((x, x.copy())), p.P @ x)[1])
    assert_planted(p, p.replace(P=P).solve(**FREE))
    assert all(np.array_equal(x, then) for x, then in kept)


def test_an_operator_may_return_its_argument():
    q = np.linspace(-2, 2, 9)
    result = lg.solve_qp(operator(np.eye(9), lambda x: x), q, lb=-1, ub=1, **FREE)
    assert_allclose(result.x, np.clip(-q, -1, 1), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("P", operator(EYE)),
        ("A", operator(EYE)),
        ("P", [operator(EYE)] * 2),
        ("P", lg.DiagonalPlusLowRank(np.ones(3), np.ones(3))),
    ],
    ids=["P", "A", "list", "low_rank"],
)
def test_a_batch_refuses_operators_and_says_what_takes_them(name, value):
    with pytest.raises(TypeError, match=rf"\b{name}\b.*solve_qp"):
        lg.solve_qp_batch(**{"P": EYE, "q": np.ones((2, 3)), "A": EYE, "l": -1, name: value})
