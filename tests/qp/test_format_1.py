"""States as format 1 stored them. They must load in every later release, so they never change."""

import numpy as np
from numpy.testing import assert_allclose

import lagrangian as lg

INF = np.inf
DENSE_P = {"shape": (2, 2), "values": np.array([2.0, -2.0, -2.0, 4.0])}
SPARSE_A = {
    "shape": (1, 2),
    "values": np.array([1.0, 1.0]),
    "indices": np.array([0, 1], dtype=np.int32),
    "indptr": np.array([0, 2], dtype=np.int32),
}
ITERATES = {"x": np.array([0.6, 0.4]), "y": np.array([0.1]), "z": np.zeros(2)}


def load(kind, **state):
    """What unpickling does with a state."""
    restored = kind.__new__(kind)
    restored.__setstate__({"format": 1, **state})
    return restored


def test_a_qp_resumes_at_its_solution():
    bounds = {"l": np.ones(1), "u": np.ones(1), "lb": np.zeros(2), "ub": np.full(2, INF)}
    data = {"P": DENSE_P, "q": np.array([-0.5, -0.5]), "A": SPARSE_A, **bounds}
    result = load(lg.QP, settings={"method": "admm"}, **data, **ITERATES).solve()
    assert (result.status, result.method, result.iterations) == ("solved", "admm", 0)
    assert_allclose(result.objective, -0.3)


def test_a_kkt_system_keeps_its_low_rank():
    H = {"shape": (2, 2), "values": np.array([1.0, 0.0, 0.0, 3.0])}
    V = {"shape": (1, 2), "values": np.array([1.0, -1.0])}
    settings = {"method": "schur", "triangle": None, "threads": None}
    kkt = load(lg.KKT, H=H, V=V, A=SPARSE_A, settings=settings)
    x, y = kkt.solve([0, 0], [8])  # The Hessian is [[2, -1], [-1, 4]].
    assert kkt.method == "schur"
    assert_allclose(np.r_[x, y], [5, 3, -7])


def test_a_result_keeps_its_fields():
    figures = {"objective": -0.3, "primal_residual": 0.0, "dual_residual": 0.0, "gap": 0.0}
    step = load(lg.Progress, iteration=1, method="admm", seconds=0.5, **figures, **ITERATES)
    result = load(
        lg.QPResult,
        status=lg.Status.primal_infeasible,
        method="admm",
        iterations=1,
        seconds=0.5,
        history=[step],
        certificate=load(lg.Certificate, **ITERATES),
        **figures,
        **ITERATES,
    )
    assert not result.success
    assert (result.objective, result.history[0].iteration) == (-0.3, 1)
    assert_allclose(result.certificate.y, [0.1])
