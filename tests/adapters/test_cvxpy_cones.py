"""The CVXPY solver on problems with cones: CVXPY's own checks, duals, statuses and re-solves."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.tests import solver_test_helpers as standard
from numpy.testing import assert_allclose

import lagrangian as lg
import lagrangian.cvxpy
from lagrangian.cvxpy import Lagrangian

INACCURATE = "Solution may be inaccurate"
TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
STANDARD = [
    pytest.param(getattr(group, name), id=name)
    for title, group in vars(standard).items()
    if title.startswith("StandardTest")
    for name in vars(group)
    # test_lp_7 runs only with SDPA's multiple precision.
    if name.startswith("test_") and not name.startswith("test_mi_") and name != "test_lp_7"
]


def test_the_standard_checks_are_found():
    assert len(STANDARD) >= 34  # CVXPY 1.9.0 has 34, and 1.9.4 has 36.


@pytest.mark.filterwarnings("ignore:.*Defaulting to the SCIPY backend")
@pytest.mark.parametrize("check", STANDARD)
def test_standard_checks(check):
    check(Lagrangian())


def second_order(rng):
    X = cp.Variable((3, 4))
    cost = cp.sum_squares(X - 3 * rng.standard_normal((3, 4)))
    cones = [cp.SOC(X[0] + 1, X[1:]), cp.SOC(np.array([1, 2, 1.5]), X, axis=1)]
    return cp.Problem(cp.Minimize(cost), [*cones, cp.sum(X) == 1, X[0, 0] <= -0.1])


def exponential(rng):
    x = cp.Variable(6)
    cost = cp.sum_squares(x - 3 * rng.random(6))
    return cp.Problem(cp.Minimize(cost), [cp.ExpCone(x[:2], x[2:4], x[4:]), x[0] + x[1] == 2])


def power(rng):
    x = cp.Variable(6)
    cost = cp.sum_squares(x - rng.random(6) - [0, 0, 0, 0, 3, -4])
    cone = cp.PowCone3D(x[:2], x[2:4], x[4:], np.array([0.2, 0.7]))
    return cp.Problem(cp.Minimize(cost), [cone, x[0] == x[1] + 0.1])


def semidefinite(rng):
    X, G = cp.Variable((4, 4), symmetric=True), rng.standard_normal((4, 4))
    return cp.Problem(cp.Minimize(cp.sum_squares(X - G - G.T)), [X >> 0, cp.diag(X) == 1])


def every_cone(rng):
    x, X = cp.Variable(9), cp.Variable((3, 3), symmetric=True)
    target = rng.random(9) + np.array([0, 0, 4, 2, 0, 0, 0, 3, 3])
    cost = cp.sum_squares(x - target) + cp.sum_squares(X - np.diag([2, -1, 1]) - 1)
    constraints = [
        cp.PowCone3D(x[0], x[1], x[2], 0.3),
        cp.ExpCone(x[3], x[4], x[5]),
        X >> 0,
        cp.SOC(x[6], x[7:]),
        x[0] <= 0.5,
        cp.trace(X) == x[6],
    ]
    return cp.Problem(cp.Minimize(cost), constraints)


def power_of_many(rng):
    x = cp.Variable(5)
    cost = cp.sum_squares(x - rng.random(5) - [0, 0, 0, 0, 3])
    cone = cp.PowConeND(x[:4], x[4], np.array([0.1, 0.2, 0.3, 0.4]))
    return cp.Problem(cp.Minimize(cost), [cone, x[0] + x[1] == 1])


def bounded(rng):
    x = cp.Variable(5, bounds=[0.1, np.array([0.15, 1, 1, np.inf, 1])])
    gain = cp.sum(cp.entr(x)) - cp.norm(x - rng.random(5)) + 3
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == 1.5])


def hermitian(rng):
    Z = rng.standard_normal((3, 3)) + 1j * rng.standard_normal((3, 3))
    X = cp.Variable((3, 3), hermitian=True)
    cost = cp.real(cp.trace((Z + Z.conj().T) @ X))
    return cp.Problem(cp.Minimize(cost), [X >> 0, cp.real(cp.trace(X)) == 1])


def geometric(rng):
    x = cp.Variable(3, pos=True)
    return cp.Problem(cp.Maximize(cp.prod(x)), [(1 + rng.random(3)) @ x <= 10, x[0] / x[1] >= 2])


EXPLICIT = [second_order, exponential, power, semidefinite, every_cone, power_of_many]


@pytest.mark.filterwarnings(f"ignore:{INACCURATE}")  # Clarabel's, at this tolerance
@pytest.mark.parametrize("make", [*EXPLICIT, bounded, hermitian, geometric])
def test_values_and_duals_are_clarabels(make):
    ours, theirs = (make(np.random.default_rng(0)) for _ in range(2))
    ours.solve(solver=Lagrangian(), gp=make is geometric)
    theirs.solve(solver=cp.CLARABEL, gp=make is geometric, **TIGHT)
    assert ours.status == "optimal"
    assert isinstance(ours.solver_stats.extra_stats, lg.ConicResult)
    assert ours.solution.opt_val == pytest.approx(theirs.value, abs=1e-7)
    for mine, other in zip(ours.variables(), theirs.variables(), strict=True):
        assert_allclose(mine.value, other.value, atol=1e-4)
    for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
        for dual, expected in zip(mine.dual_variables, other.dual_variables, strict=True):
            assert_allclose(dual.value, expected.value, atol=1e-4, strict=True)


def weighted_constraints(problem):
    """The constraints' part of the Lagrangian, at the variables' present values."""
    total = 0.0
    for constraint in problem.constraints:
        if isinstance(constraint, cp.constraints.Equality | cp.constraints.Inequality):
            total += np.sum(constraint.dual_value * constraint.expr.value)
        else:
            pairs = zip(constraint.dual_variables, constraint.args, strict=True)
            total -= sum(np.vdot(dual.value, argument.value) for dual, argument in pairs)
    return total


@pytest.mark.parametrize("make", EXPLICIT)
def test_the_lagrangian_is_stationary_and_has_the_optimal_value(make):
    rng = np.random.default_rng(1)
    problem = make(rng)
    value = problem.solve(solver=Lagrangian())
    solution = [variable.value for variable in problem.variables()]

    def lagrangian_at(steps):
        for variable, best, step in zip(problem.variables(), solution, steps, strict=True):
            variable.value = best + step
        return problem.objective.value + weighted_constraints(problem)

    assert lagrangian_at([0] * len(solution)) == pytest.approx(value, abs=1e-6)
    for _ in range(3):  # It is quadratic, so a central difference is exact.
        steps = [v.project(rng.standard_normal(v.shape)) for v in problem.variables()]
        assert lagrangian_at(steps) == pytest.approx(lagrangian_at([-s for s in steps]), abs=1e-6)


def test_the_duals_of_an_infeasible_problem_are_a_certificate():
    x = cp.Variable(3)
    disc, line, spare = cp.SOC(1, x[:2]), x[0] + x[1] == 3, x[2] <= 5
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [disc, line, spare])
    assert problem.solve(solver=Lagrangian()) == np.inf
    head, tail = disc.dual_value
    assert np.linalg.norm(tail) <= head.item() and spare.dual_value == pytest.approx(0, abs=1e-7)
    x.value = np.zeros(3)
    violation = weighted_constraints(problem)
    x.value = np.array([3.0, -7, 2])
    assert violation > 0 and weighted_constraints(problem) == pytest.approx(violation, rel=1e-6)


def test_unbounded():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Maximize(x[0]), [cp.abs(x[1] - 1j) <= x[0]])
    assert problem.solve(solver=Lagrangian()) == np.inf
    assert (problem.status, x.value, problem.constraints[0].dual_value) == ("unbounded", None, None)


def test_the_quadratic_objective_and_bounds_stay_out_of_the_rows():
    x = cp.Variable(3, bounds=[0, 1])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.SOC(2, x)])
    data = problem.get_problem_data(Lagrangian())[0]
    assert data["A"].shape == (4, data["P"].shape[0]) and data["P"].nnz == 3
    assert np.count_nonzero(data["upper_bounds"] == 1) == 3


def test_a_quasiconvex_problem():
    x = cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sqrt(x) / (x + 4)))
    assert problem.solve(solver=Lagrangian(), qcp=True) == pytest.approx(0.25, abs=1e-5)


def test_cones_that_appear_only_in_compiling():
    z, x = cp.Variable(complex=True), cp.Variable(2)
    modulus = cp.Problem(cp.Minimize(cp.abs(z - (3 + 4j))), [cp.imag(z) == 0])
    assert modulus.solve(solver=Lagrangian()) == pytest.approx(4)
    squares = cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), [cp.sum(x) == 0])
    assert squares.solve(solver=Lagrangian(), use_quad_obj=False) == pytest.approx(8)


def test_a_linear_program_compiled_without_a_quadratic_objective():
    x, low = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= low])
    for low.value in (1, 2):
        assert problem.solve(solver=Lagrangian(), use_quad_obj=False) == pytest.approx(
            2 * low.value
        )


def test_a_perspective_scales_the_bounds_inside_it():
    x, s = cp.Variable(bounds=[1, 3]), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.exp(x), s)), [s == 2])
    assert problem.solve(solver=Lagrangian()) == pytest.approx(2 * np.e)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # CVXPY's own call of flatten
@pytest.mark.parametrize("cost", [cp.abs, cp.exp])
def test_integers_that_cvxpy_adds_are_refused(cost):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(cost(x)), [cp.FiniteSet(x, [-1, 3, 4]), x >= 0])
    for _ in range(2):
        with pytest.raises(cp.SolverError, match="mixed-integer"):
            problem.solve(solver=Lagrangian())


def test_infinite_right_hand_sides_and_bounds_that_cross():
    x, radius, top = cp.Variable(2), cp.Parameter(), cp.Parameter()
    capped = cp.Variable(bounds=[0, top])
    problem = cp.Problem(cp.Minimize(cp.norm(x - [3, 4]) - capped), [cp.norm(x) <= radius])
    for radius.value, top.value, value in [
        (1, 1, 3),
        (np.inf, 1, -1),
        (-np.inf, 1, np.inf),
        (1, -1, np.inf),
        (2, 0, 3),
    ]:
        assert problem.solve(solver=Lagrangian()) == pytest.approx(value, abs=1e-7)


def test_infinity_inside_a_cone_is_refused():
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match="infinite constant inside a cone"):
        cp.Problem(cp.Minimize(cp.norm(x - [1, np.inf]))).solve(solver=Lagrangian())


@pytest.mark.parametrize("cost", [cp.sum, cp.norm])
def test_a_demand_that_would_be_taken_for_infinite_is_refused(cost):
    x, high = cp.Variable(2), cp.Variable(2, bounds=[1e21, None])
    for rows in ([1e5 * x == -1e20], [x >= 1e25], [x == high]):
        with pytest.raises(cp.SolverError, match="Rescale"):
            cp.Problem(cp.Minimize(cost(x)), rows).solve(solver=Lagrangian())


@pytest.fixture
def problem():
    return every_cone(np.random.default_rng(2))


@pytest.mark.parametrize("method", ["interior", "admm"])
def test_settings_apply_and_those_that_tune_a_qp_are_ignored(problem, method):
    solver = Lagrangian(method=method, polish=True, vertex=False)
    problem.solve(solver=solver, history=True, penalty=2.0, eps_abs=1e-4, eps_rel=1e-4)
    result = problem.solver_stats.extra_stats
    assert (problem.status, result.method) == ("optimal", method) and result.history


@pytest.mark.parametrize(
    "settings", [{"method": "alm"}, {"method": "active_set"}, {"vertex": True}], ids=str
)
def test_settings_that_cannot_apply_are_refused(problem, settings):
    with pytest.raises(cp.SolverError, match=f"{next(iter(settings))} = .*has other cones"):
        problem.solve(solver=Lagrangian(**settings))


def test_bad_settings_are_named(problem):
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        problem.solve(solver=Lagrangian(), max_iters=5)
    with pytest.raises(TypeError, match="polish must be True or False"):
        problem.solve(solver=Lagrangian(), polish="yes")


def test_a_limit_leaves_the_best_point(problem):
    with pytest.warns(UserWarning, match=INACCURATE):
        problem.solve(solver=Lagrangian(), max_iter=2)
    assert problem.status == "user_limit" and np.isfinite(problem.variables()[0].value).all()


def test_a_stall_near_the_optimum_is_inaccurate(problem):
    expected = problem.solve(solver=cp.CLARABEL)
    with pytest.warns(UserWarning, match=INACCURATE):
        value = problem.solve(solver=Lagrangian(), eps_abs=0, eps_rel=0)
    assert problem.status == "optimal_inaccurate" and value == pytest.approx(expected)


def test_a_stall_far_from_the_optimum_raises_with_the_reason(problem, monkeypatch):
    def gives_up(*data, **settings):
        result = lg.solve_conic(*data, **{"max_iter": 1, **settings})
        result.status = result.status if result.success else lg.Status.stalled
        return result

    monkeypatch.setattr(lagrangian.cvxpy, "solve_conic", gives_up)
    with pytest.raises(cp.SolverError, match="ended stalled"):
        problem.solve(solver=Lagrangian())


def test_a_solve_starts_from_the_last_solution(problem):
    def iterations(**options):
        problem.solve(solver=Lagrangian(), **options)
        problem.solver_stats.extra_stats.x[:] = 7  # The caller's to change
        return problem.solver_stats.num_iters

    first = iterations()
    assert first > 0 and iterations() == 0 and iterations(warm_start=False) == first


def test_a_start_is_dropped_when_the_cones_change():
    x, alpha = cp.Variable(3), cp.Parameter(value=0.5)
    problem = cp.Problem(cp.Maximize(x[2]), [cp.PowCone3D(*x, alpha), x[0] + x[1] == 1])
    for alpha.value in (0.3, 0.6):
        value = problem.solve(solver=Lagrangian(), ignore_dpp=True)
        assert value == pytest.approx(
            alpha.value**alpha.value * (1 - alpha.value) ** (1 - alpha.value)
        )
    iterations = problem.solver_stats.num_iters
    problem.solve(solver=Lagrangian(), ignore_dpp=True, warm_start=False)
    assert problem.solver_stats.num_iters == iterations


def test_parameters_may_change_between_solves():
    rng = np.random.default_rng(3)
    weight, A, b = cp.Parameter(nonneg=True), cp.Parameter((2, 4)), cp.Parameter(2)
    x = cp.Variable(4, bounds=[-5, 1])
    cost = cp.Minimize(weight * cp.sum_squares(x) + cp.log_sum_exp(x))
    ours, theirs = (cp.Problem(cost, [A @ x == b, cp.norm(x) <= 2]) for _ in range(2))
    statuses = set()
    for k in range(20):
        weight.value, A.value = k % 3, rng.standard_normal((2, 4))
        b.value = 2 * rng.standard_normal(2)
        value = ours.solve(solver=Lagrangian(), enforce_dpp=True)
        assert value == pytest.approx(theirs.solve(solver=cp.CLARABEL), abs=1e-6)
        statuses.add(ours.status)
    assert statuses == {"optimal", "infeasible"}


def test_a_solved_problem_is_stored(problem):
    value = problem.solve(solver=Lagrangian())
    assert pickle.loads(pickle.dumps(problem)).solve(solver=Lagrangian()) == pytest.approx(value)


def test_the_solver_is_a_qp_solver_that_accepts_cones(problem):
    compiled = problem.get_problem_data(Lagrangian())[0]["param_prob"]
    assert isinstance(Lagrangian(), QpSolver) and Lagrangian().accepts(compiled)


def test_an_equation_of_rounding_errors_is_dropped_and_a_small_one_is_not():
    x = cp.Variable(2)
    for size, expected in [(1e-16, [0.6, 0.8]), (1e-12, [0, 1])]:
        problem = cp.Problem(cp.Maximize(3 * x[0] + 4 * x[1]), [cp.norm(x) <= 1, size * x[0] == 0])
        problem.solve(solver=Lagrangian())
        assert_allclose(x.value, expected, atol=1e-7)
