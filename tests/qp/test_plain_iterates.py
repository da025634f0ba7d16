"""In plain mode each method takes the steps of its NumPy reference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from reference import admm, dual_admm, multipliers
from support.checks import assert_optimal
from support.problems import planted_optimum

pytestmark = pytest.mark.parametrize("seed", range(3))


def paired_steps(p, reference, count, **settings):
    """The first steps of a plain solve, each with the reference's (x, y, z)."""
    steps = []
    p.solve(plain=True, eps_abs=0, eps_rel=0, max_iter=count, callback=steps.append, **settings)
    assert len(steps) == count
    return zip(steps, reference, strict=False)


def assert_step(step, tolerance, **expected):
    for name, value in expected.items():
        where = f"{name} at step {step.iteration}"
        assert_allclose(getattr(step, name), value, rtol=tolerance, atol=tolerance, err_msg=where)


@pytest.mark.parametrize(
    "settings", [{}, {"penalty": 2.0}, {"penalty": 0.5, "relaxation": 1.6}], ids=str
)
def test_admm(seed, sparse, settings):
    p = planted_optimum(seed, 60, 40, sparse=sparse)
    reference = admm.iterates(*p.data.values(), **{"penalty": 0.1, "relaxation": 1, **settings})
    for step, (x, y, z) in paired_steps(p, reference, 60, method="admm", **settings):
        assert_step(step, 1e-9, x=x, y=y, z=z)


@pytest.mark.parametrize("penalty", [None, 0.05])
def test_method_of_multipliers(seed, sparse, penalty):
    p = planted_optimum(seed, 60, 25, sparse=sparse, equalities=True)
    reference = multipliers.iterates(p.P, p.q, p.A, p.l, penalty=penalty or 1)
    for step, (x, y, _) in paired_steps(p, reference, 8, method="alm", penalty=penalty):
        assert_step(step, 1e-9, x=x, y=y)


@pytest.mark.parametrize("penalty", [None, 0.2])
def test_dual_admm(seed, sparse, penalty):
    p = planted_optimum(seed, 60, 25, sparse=sparse, rank=0)
    reference = dual_admm.iterates(p.q, p.A, p.l, p.u, p.lb, p.ub, penalty=penalty or 1)
    equal = p.l == p.u
    for step, (x, y, z) in paired_steps(p, reference, 40, method="dual_admm", penalty=penalty):
        step.y = step.y[equal]
        assert_step(step, 1e-6, x=x, y=y[equal], z=z)


def test_admm_resumes_from_an_iterate(seed):
    p, whole, resumed = planted_optimum(seed, equalities=True), [], []
    settings = {"method": "admm", "plain": True, "penalty": 0.01}
    p.solve(**settings, max_iter=4, callback=whole.append)
    start = {"x0": whole[1].x, "y0": whole[1].y, "z0": whole[1].z}
    p.solve(**settings, **start, max_iter=2, callback=resumed.append)
    assert_step(resumed[1], 1e-9, x=whole[3].x, y=whole[3].y, z=whole[3].z)


@pytest.mark.parametrize(
    ("method", "kind"), [("admm", {}), ("alm", {"equalities": True}), ("dual_admm", {"rank": 0})]
)
def test_plain_mode_converges(seed, method, kind):
    p = planted_optimum(seed, **kind)
    result = p.solve(method=method, plain=True, penalty=1)
    assert_optimal(p, result)
    assert np.isclose(result.objective, p.objective, atol=1e-6)
