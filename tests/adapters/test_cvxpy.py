"""The CVXPY solver: CVXPY's own checks, another solver's answers, statuses and re-solves."""

import copy
import doctest
import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard
from numpy.testing import assert_allclose

import lagrangian as lg
import lagrangian.cvxpy
from lagrangian.cvxpy import Lagrangian
from support import ENDLESS
from support.processes import run_python

LP_CHECKS = [*(f"test_lp_{k}" for k in range(7)), "test_lp_bound_attr"]
QP_CHECKS = ["test_qp_0", "test_qp_bound_attr", "test_qp_parameter_update"]
INACCURATE = "Solution may be inaccurate"


@pytest.mark.parametrize("check", LP_CHECKS)
def test_standard_lp_checks(check, lp_method):
    getattr(standard.StandardTestLPs, check)(Lagrangian(method=lp_method), places=6)


@pytest.mark.parametrize("check", QP_CHECKS)
def test_standard_qp_checks(check, method):
    getattr(standard.StandardTestQPs, check)(Lagrangian(method=method), places=6)


@pytest.mark.parametrize("check", ["test_lp_ineq_constraints", "test_lp_eq_constraints"])
def test_standard_infeasibility_checks(check):
    getattr(standard.StandardTestInfeasibleProblems, check)(Lagrangian())


def portfolio(rng):
    x, root = cp.Variable(8), rng.standard_normal((12, 8))
    gain = rng.standard_normal(8) @ x - cp.quad_form(x, root.T @ root / 12) + 3
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == 1, x >= 0, x <= 0.4])


def robust_fit(rng):
    w, X = cp.Variable(5, bounds=[-0.2, 0.3]), rng.standard_normal((20, 5))
    loss = cp.sum(cp.huber(X @ w - 3 * rng.standard_normal(20))) + cp.norm1(w)
    return cp.Problem(cp.Minimize(loss), [w[0] + 0.1 == w[1], cp.norm_inf(w[2:]) <= 0.1])


def transport(rng):
    X = cp.Variable((3, 4), nonneg=True)
    cost = cp.sum(cp.multiply(rng.random((3, 4)), X)) + cp.sum_squares(X)
    rows = [cp.sum(X, axis=0) == [1, 2, 3, 4], cp.sum(X, axis=1) <= [2, 3, 9]]
    return cp.Problem(cp.Minimize(cost), [*rows, rng.uniform(0.1, 0.6, (3, 4)) <= X + 0.2])


def unconstrained(rng):
    x = cp.Variable(4)
    return cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(4) + 1) + rng.random(4) @ x))


@pytest.mark.parametrize("make", [portfolio, robust_fit, transport, unconstrained])
def test_values_and_duals_are_clarabels(make):
    ours, theirs = (make(np.random.default_rng(0)) for _ in range(2))
    ours.solve(solver=Lagrangian())
    theirs.solve(solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    assert ours.status == "optimal"
    assert ours.solution.opt_val == pytest.approx(theirs.value, abs=1e-7)
    for mine, other in zip(ours.variables(), theirs.variables(), strict=True):
        assert_allclose(mine.value, other.value, atol=1e-6)
    for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
        assert_allclose(mine.dual_value, other.dual_value, atol=1e-6, strict=True)


@pytest.fixture
def problem():
    return transport(np.random.default_rng(1))


def test_the_statistics_hold_the_result(problem):
    problem.solve(solver=Lagrangian(method="interior"), history=True)
    stats, result = problem.solver_stats, problem.solver_stats.extra_stats
    assert (stats.solver_name, result.method) == ("LAGRANGIAN", "interior")
    assert (stats.num_iters, stats.solve_time) == (len(result.history), result.seconds)


@pytest.mark.parametrize(("sense", "value"), [(cp.Minimize, -np.inf), (cp.Maximize, np.inf)])
def test_unbounded(sense, value):
    x = cp.Variable(2)
    problem = cp.Problem(sense(x[0]), [x[0] == x[1]])
    assert problem.solve(solver=Lagrangian()) == value
    assert (problem.status, x.value, problem.constraints[0].dual_value) == ("unbounded", None, None)


def test_the_duals_of_an_infeasible_problem_mark_the_conflict():
    x = cp.Variable(3)
    constraints = [x[0] + x[1] == 1, x[2] <= 5, x[:2] >= 1]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), constraints)
    assert problem.solve(solver=Lagrangian()) == np.inf
    assert_allclose(np.hstack([c.dual_value for c in constraints]), [1, 0, 1, 1], atol=1e-9)


def test_bounds_that_cross_are_infeasible_until_they_part():
    top = cp.Parameter(value=-1.0)
    x = cp.Variable(2, bounds=[0, top])
    problem = cp.Problem(cp.Maximize(cp.sum(x)))
    assert problem.solve(solver=Lagrangian()) == -np.inf
    top.value = 2.0
    assert problem.solve(solver=Lagrangian()) == pytest.approx(4)


@pytest.mark.parametrize(("top", "value"), [(np.inf, 0), (-np.inf, np.inf)])
def test_infinite_right_hand_sides(top, value):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.square(x - 1)), [x <= top])
    assert problem.solve(solver=Lagrangian()) == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize(
    ("status", "settings"),
    [
        ("iteration_limit", {"max_iter": 2}),
        ("time_limit", {"time_limit": 0}),
        ("stopped", {"callback": lambda step: True}),
    ],
)
def test_a_limit_leaves_the_best_point(problem, status, settings):
    with pytest.warns(UserWarning, match=INACCURATE):
        problem.solve(solver=Lagrangian(**ENDLESS), **settings)
    assert (problem.status, problem.solver_stats.extra_stats.status) == ("user_limit", status)
    assert np.isfinite(problem.variables()[0].value).all()


def test_a_stall_near_the_optimum_is_inaccurate(problem):
    expected = problem.solve(solver=cp.CLARABEL)
    with pytest.warns(UserWarning, match=INACCURATE):
        value = problem.solve(solver=Lagrangian(), eps_abs=0, eps_rel=0)
    assert problem.status == "optimal_inaccurate"
    assert value == pytest.approx(expected)


@pytest.mark.parametrize("status", [lg.Status.stalled, lg.Status.diverged])
def test_a_failure_far_from_the_optimum_raises_with_the_reason(problem, status, monkeypatch):
    class GivesUp(lg.QP):
        def solve(self, **settings):
            result = super().solve(**{"max_iter": 1, **settings})
            result.status = result.status if result.success else status
            return result

    monkeypatch.setattr(lagrangian.cvxpy, "QP", GivesUp)
    with pytest.raises(cp.SolverError, match=f"ended {status}. .*best point found"):
        problem.solve(solver=Lagrangian(method="admm"))


def test_settings_of_a_call_override_the_solvers_and_do_not_linger(problem):
    solver = Lagrangian(method="interior", max_iter=1)
    problem.solve(solver=solver, max_iter=100, history=True, use_quad_obj=True)
    assert problem.status == "optimal"
    problem.solve(solver=solver, max_iter=100, use_quad_obj=True)
    assert problem.solver_stats.extra_stats.history is None
    problem.solve(solver=Lagrangian(method="alm"), use_quad_obj=True)
    assert problem.solver_stats.extra_stats.method == "alm"


def test_bad_settings_are_named(problem):
    with pytest.raises(TypeError, match="unknown setting 'max_iters'; did you mean 'max_iter'"):
        Lagrangian(max_iters=5)
    with pytest.raises(ValueError, match="eps_abs = -1"):
        problem.solve(solver=Lagrangian(), eps_abs=-1)


def test_only_verbose_prints(problem, capsys):
    problem.solve(solver=Lagrangian())
    assert capsys.readouterr().out == ""
    problem.solve(solver=Lagrangian(), verbose=True, bibtex=True, warm_start=False)
    output = capsys.readouterr().out
    assert "solved: " in output and "@misc{lagrangian" in output


def test_integers_are_refused():
    k = cp.Variable(integer=True)
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(k), [k >= 0.5]).solve(solver=Lagrangian())


def test_a_matrix_that_cvxpy_takes_for_semidefinite_is_accepted():
    x, P = cp.Variable(3), np.array([[2, 1 + 1e-7, 0], [1, 2, 0], [0, 0, -1e-17]])
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) - 6 * cp.sum(x)), [x[2] <= 1])
    problem.solve(solver=Lagrangian())
    assert_allclose(x.value, 1, atol=1e-6)


def test_convexity_is_checked_on_request():
    x = cp.Variable(2, bounds=[-1, 1])
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.array([[1, 2], [2, 1]])))))
    with pytest.raises(lg.NonConvexError):
        problem.solve(solver=Lagrangian(), check_convexity=True)


def test_a_new_instance_reuses_the_compiled_problem_and_the_last_solution(problem):
    def solve(**options):
        problem.solve(solver=Lagrangian(method="interior"), **options)
        return problem.solver_stats.num_iters

    first = solve()
    compiled = problem.get_problem_data(Lagrangian(method="interior"))[1]
    assert first > 0 and solve() == 0 and solve(warm_start=False) == first
    assert problem.get_problem_data(Lagrangian(method="interior"))[1] is compiled


def test_costs_and_rows_may_change_between_solves():
    rng = np.random.default_rng(2)
    weights, q, A = cp.Parameter(4, nonneg=True), cp.Parameter(4), cp.Parameter((3, 4))
    b, x = cp.Parameter(3), cp.Variable(4, bounds=[-5, 0.5])
    rows = [A[:1] @ x == b[:1], A[1:] @ x <= b[1:]]
    ours, theirs = (cp.Problem(cp.Minimize(weights @ x**2 + q @ x), rows) for _ in range(2))
    statuses = set()
    for k in range(20):
        weights.value, q.value = rng.random(4) * (k % 3), rng.standard_normal(4)
        A.value = rng.standard_normal((3, 4)) * (rng.random((3, 4)) < 0.6)
        b.value = 4 * rng.standard_normal(3)
        value = ours.solve(solver=Lagrangian(), enforce_dpp=True)
        assert value == pytest.approx(theirs.solve(solver=cp.CLARABEL), abs=1e-6)
        statuses.add(ours.status)
    assert statuses == {"optimal", "infeasible"}


def test_the_solver_and_a_solved_problem_are_stored(problem):
    solver = Lagrangian(method="alm")
    for twin in (copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        assert twin == solver != Lagrangian() and hash(twin) == hash(solver)
        assert repr(twin) == "Lagrangian(method='alm')"
    value = problem.solve(solver=solver)
    assert pickle.loads(pickle.dumps(problem)).solve(solver=solver) == pytest.approx(value)


def test_the_docstring_example():
    assert doctest.testmod(lagrangian.cvxpy) == (0, 5)


def test_without_cvxpy_the_import_names_the_extra():
    output = run_python("""
        import sys
        sys.modules["cvxpy"] = None
        try:
            import lagrangian.cvxpy
        except ImportError as error:
            print(error)
    """)
    assert "lagrangian[cvxpy]" in output and "pip install '.[cvxpy]'" in output
