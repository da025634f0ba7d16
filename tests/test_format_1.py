"""Problems, functions and their results as format 1 stored them, under the names that it used.

They must load in every later release, so they never change. See also qp/test_format_1.py.
"""

import io
import pickle
import pkgutil

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import array
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg

INF = np.inf
ROW = {  # the sparse matrix [[1, 1]]
    "shape": (1, 2),
    "values": array([1.0, 1.0]),
    "indices": array([0, 1], dtype=np.int32),
    "indptr": array([0, 2], dtype=np.int32),
}
COMMON = {
    "status": lg.Status.solved,
    "method": "admm",
    "objective": 1.5,
    "iterations": 3,
    "primal_residual": 1e-9,
    "dual_residual": 2e-9,
    "seconds": 0.5,
    "history": None,
    "gap": 3e-9,
}
V = array([3.0, -4.0])


def load(name, /, **state):
    """What unpickling does with a class's name and a state."""
    kind = pkgutil.resolve_name(name)
    restored = kind.__new__(kind)
    restored.__setstate__({"format": 1, **state})
    return restored


def load_function(name, **arguments):
    return load(f"lagrangian.prox:{name}", arguments=arguments, attributes={})


def modules_named_by(value):
    """The modules, other than NumPy's, that a pickle of this value needs."""
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(value))).load()
    return {module for module in modules if not module.startswith("numpy")}


def test_a_problem_keeps_its_sense_and_names():
    problem = load(
        "lagrangian:Problem",
        P={**ROW, "shape": (2, 2), "values": -np.ones(2), "indptr": array([0, 1, 2], np.int32)},
        q=array([3.0, 2.0]),
        A=ROW,
        l=array([-INF]),
        u=array([2.0]),
        lb=np.zeros(2),
        ub=np.full(2, INF),
        constant=10.0,
        maximize=True,
        name="shop",
        objective_name="profit",
        row_names=["hours"],
        column_names=["chairs", "tables"],
    )
    result = problem.solve()
    assert_allclose([*result.x, result.objective], [1.5, 0.5, 14.25])
    assert (problem.name, problem.objective_name) == ("shop", "profit")
    assert (problem.row_names, problem.column_names) == (["hours"], ["chairs", "tables"])
    assert modules_named_by(problem) == {"lagrangian"}


# The stored arguments, a point, and the value there.
FUNCTIONS = {
    "Zero": ({}, V, 0),
    "Linear": ({"c": array([1.0, 2.0])}, V, -5),
    "Quadratic": ({"P": np.eye(2), "q": np.ones(2)}, V, 11.5),
    "LeastSquares": ({"X": ROW, "y": array([1.0])}, V, 2),
    "SquaredL2": ({"weight": 2.0, "center": 1.0}, V, 29),
    "L1": ({"weight": array([1.0, 2.0]), "center": 1.0}, V, 12),
    "L2": ({"weight": 2.0, "center": 0.0}, V, 10),
    "GroupL2": ({"groups": array([0.0, 1.0]), "weight": 2.0}, V, 14),
    "Nuclear": ({"shape": (1, 2), "weight": 2.0}, V, 10),
    "Huber": ({"delta": 1.0, "weight": 2.0, "center": 0.0}, V, 12),
    "Hinge": ({"labels": array([1.0]), "weight": 2.0, "X": ROW}, V, 4),
    "Logistic": ({"labels": 1.0, "weight": 2.0, "X": None}, [0], np.log(4)),
    "NegativeLog": ({"weight": 2.0}, [0.5], np.log(4)),
    "LogDet": ({"side": 2, "weight": 2.0}, [1, 0, 0, 0.5], np.log(4)),
    "QP": (
        {"P": np.eye(2), "q": V, "A": ROW, "l": -2.0, "u": 2.0, "lb": -5.0, "ub": None},
        V,
        37.5,
    ),
    "Box": ({"lower": -3.0, "upper": INF}, V, INF),
    "NonNegative": ({}, V, INF),
    "Simplex": ({"total": 7.0}, abs(V), 0),
    "Ball": ({"radius": 6.0, "center": 0.0}, V, 0),
    "Affine": ({"A": ROW, "b": array([-1.0])}, V, 0),
    "SecondOrderCone": ({}, V, INF),
    "Semidefinite": ({"side": 2}, [2, -1, -1, 2], 0),
}


@pytest.mark.parametrize("name", lg.prox.__all__)
def test_a_function_keeps_its_value(name):
    arguments, point, value = FUNCTIONS[name]
    f = load_function(name, **arguments)
    assert f.value(point) == pytest.approx(value)
    assert modules_named_by(f) == {"lagrangian.prox"}


def test_blocks_keep_their_matrices():
    f = load_function("SquaredL2", weight=1.0, center=0.0)
    blocks = [load("lagrangian:Block", f=f, A=A) for A in (ROW, array([[2.0]]), -1.0)]
    assert_allclose(np.concatenate(lg.admm(blocks, [7]).x), [1, 1, 2, -1], atol=1e-6)
    assert modules_named_by(blocks) == {"lagrangian", "lagrangian.prox"}


RESULTS = {
    "lagrangian:SplitResult": {"x": [V, -V], "y": V, "lower_bound": 1.0, "penalty": 2.0},
    "lagrangian.models:FitResult": {"x": V, "intercept": 1.0, "lam": 2.0, "classes": array([0, 1])},
    "lagrangian.models:TotalVariationResult": {"x": V},
    "lagrangian.models:RobustPCAResult": {"low_rank": V, "sparse": -V, "rank": 1, "y": 2 * V},
    "lagrangian.models:MarketResult": {"prices": V, "allocation": np.eye(2)},
    "lagrangian.models:RatesResult": {"rates": V, "prices": -V},
}


@pytest.mark.parametrize(("name", "own"), RESULTS.items(), ids=RESULTS)
def test_a_result_keeps_its_fields(name, own):
    result = load(name, **COMMON, **own)
    for field, value in (COMMON | own).items():
        assert_array_equal(getattr(result, field), value)
    assert result.success
    assert modules_named_by(result) == {"lagrangian", name.partition(":")[0]}


def test_a_sparse_allocation_is_stored_as_plain_arrays():
    result = load("lagrangian.models:MarketResult", **COMMON, prices=V, allocation=ROW)
    assert isinstance(result.allocation, sp.csr_array)
    assert_array_equal(pickle.loads(pickle.dumps(result)).allocation.toarray(), [[1, 1]])
    assert modules_named_by(result) == {"lagrangian", "lagrangian.models"}


def load_qp_result(status, certificate, **context):
    names = {"row_names": ["hours"], "column_names": ["chairs", "tables"], "maximize": False}
    return load(
        "lagrangian:QPResult",
        **COMMON | {"status": status, "x": V, "y": np.zeros(1), "z": np.zeros(2)},
        certificate=certificate,
        _context=names | context,
    )


def test_a_qp_result_still_explains_itself():
    proof = load("lagrangian:Certificate", x=None, y=np.ones(1), z=-np.ones(2))
    bounds = {"lower": array([0, 0, -INF]), "upper": array([INF, INF, -1])}
    infeasible = load_qp_result(lg.Status.primal_infeasible, proof, A=ROW, **bounds)
    assert "chairs + tables <= -1" in infeasible.explain()
    unfinished = load_qp_result(lg.Status.stalled, None, excess=array([0, 0, 2.0]), dual=V)
    assert "row hours  2.0e+00 above" in unfinished.explain()


def test_the_result_of_minimize_keeps_its_class():
    kind = pkgutil.resolve_name("lagrangian._nonlinear.explained:MinimizeResult")
    assert type(lg.minimize(lambda x: x @ x, [1.0])) is kind


def test_the_cvxpy_solver_keeps_its_settings():
    from lagrangian.cvxpy import Lagrangian

    solver = load("lagrangian.cvxpy:Lagrangian", settings={"method": "admm"})
    assert solver == Lagrangian(method="admm")
    assert modules_named_by(solver) == {"lagrangian.cvxpy"}


def test_a_fitted_estimator_still_predicts():
    from lagrangian.sklearn import LinearSVC

    settings = {"C": 1.0, "loss": "hinge", "fit_intercept": True, "class_weight": None}
    shared = {"max_iter": None, "tol": 1e-8, "warm_start": False, "random_state": None}
    fitted = {"classes_": array(["no", "yes"]), "coef_": V[None], "intercept_": np.ones(1)}
    model = LinearSVC.__new__(LinearSVC)
    model.__setstate__(settings | shared | fitted | {"n_features_in_": 2, "n_iter_": 5})
    assert model.predict(np.eye(2)).tolist() == ["yes", "no"]
    assert model.get_params().items() >= (settings | shared).items()
    assert modules_named_by(model) == {"lagrangian.sklearn"}
