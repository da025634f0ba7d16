"""The annotations: they agree with the run-time checks, and mypy holds a user's code to them."""

import importlib
import inspect
import os
import pydoc
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import lagrangian as lg
from lagrangian._base.native import core
from lagrangian._base.settings import COMMON_PARSER, OBSERVING
from lagrangian._conic import solve as conic
from lagrangian._kkt.system import KKTMethod
from lagrangian._nonlinear.options import KNOWN
from lagrangian._nonlinear.types import MinimizeOptions
from lagrangian._qp.settings import METHOD_CHOICES, PARSER, QPSettings
from lagrangian._splitting import settings as splitting


def public():
    for suffix in ("", ".cones", ".cvxpy", ".models", ".prox", ".sklearn"):
        module = importlib.import_module(f"lagrangian{suffix}")
        yield from ((name, getattr(module, name)) for name in module.__all__)


def functions():
    """Every public function, constructor and method that the library defines."""
    for _, value in public():
        if inspect.isfunction(value):
            yield value
        elif inspect.isclass(value):
            for member, item in inspect.getmembers(value, inspect.isfunction):
                ours = item.__module__.startswith("lagrangian")
                if ours and (member == "__init__" or not member.startswith(("_", "set_"))):
                    yield item


FUNCTIONS = list(dict.fromkeys(functions()))
WITH_SETTINGS = [f for f in FUNCTIONS if "settings" in inspect.signature(f).parameters]
PARSERS = {
    lg.solve_conic: conic.PARSER,
    lg.admm: splitting.ADMM_PARSER,
    lg.consensus: splitting.CONSENSUS_PARSER,
    lg.proximal_point: splitting.PROXIMAL_POINT_PARSER,
    lg.dual_decomposition: splitting.DECOMPOSITION_PARSER,
    lg.primal_decomposition: splitting.DECOMPOSITION_PARSER,
}


@pytest.mark.parametrize("function", WITH_SETTINGS, ids=lambda f: f.__qualname__)
def test_the_typed_settings_are_those_that_are_parsed(function):
    is_model = function.__module__.startswith("lagrangian.models")
    known = set(PARSERS.get(function, COMMON_PARSER if is_model else PARSER).names)
    known -= inspect.signature(function).parameters.keys()
    if function is lg.solve_qp_batch:
        known -= OBSERVING
    (typed,) = get_args(get_type_hints(function)["settings"])
    assert typed.__optional_keys__ == known
    assert not typed.__required_keys__


def test_the_typed_options_of_minimize_are_those_that_are_parsed():
    assert MinimizeOptions.__optional_keys__ == set(KNOWN)


def test_the_typed_fields_of_minimize_are_those_that_it_returns():
    result = lg.minimize(lambda x: x @ x, [1])
    assert inspect.get_annotations(type(result)).keys() == result.keys()


def test_the_typed_choices_are_those_of_the_core():
    method, _ = get_args(get_type_hints(QPSettings)["method"])
    assert get_args(method) == METHOD_CHOICES
    method, _ = get_args(get_type_hints(conic.ConicSettings)["method"])
    assert get_args(method) == core.NAMES["conic_method"]
    assert get_args(KKTMethod) == core.NAMES["kkt_method"]
    assert get_args(splitting.Order) == core.NAMES["order"]
    assert get_args(splitting.Rule) == core.NAMES["rule"]


def test_the_annotations_can_be_read_at_run_time():
    for function in FUNCTIONS:
        named = inspect.signature(function).parameters.keys() - {"self"}
        assert named <= get_type_hints(function).keys(), function
    for name, value in public():
        if inspect.isclass(value) and not value.__module__.endswith("sklearn"):
            get_type_hints(value)
        assert name in pydoc.render_doc(value, renderer=pydoc.plaintext)


HEAD = """
from fractions import Fraction
from typing import Any, assert_type

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import scipy.sparse as sp
from distributed import Client
from numpy.typing import NDArray
from scipy.optimize import BFGS, Bounds, LinearConstraint, NonlinearConstraint

import lagrangian as lg
from lagrangian.cvxpy import Lagrangian
from lagrangian.sklearn import LogisticRegression

Array = NDArray[np.float64]
P, q = np.eye(2), np.ones(2)
"""
GOOD = """
mixed = [[1, 0], [0.5, 2]]
settings: dict[str, Any] = {"eps_abs": 1e-6}
assert_type(lg.solve_qp(P, q, mixed, 0, [1, None], lb=-np.inf, ub=(1, 2)).x, Array)
lg.solve_qp(sp.csc_array(P), range(2), sp.coo_matrix(P), u=np.float32(1), lb=Fraction(1, 2))
lg.solve_qp(sp.dok_array((2, 2)), q, sp.lil_matrix((2, 2)), x0=np.arange(2), **settings)
lg.solve_qp(pd.DataFrame(P), pd.Series(q), method="admm", max_iter=1e4, threads=np.int8(1))
lg.solve_lp(q, lb=0, eps_abs=None, method=None, verbose=1, callback=lambda step: step.gap < 1)
lg.solve_qp_batch([sp.csr_array(P)] * 2, [q, q], time_limit=1)[0].explain()
lg.QP(None, q, polish=np.True_).update(P=None, q=[1, 2])
lg.Problem(P, q, row_names=[], maximize=True).solve(history=True)
lg.KKT(lg.DiagonalPlusLowRank(q, P), [[1, 1]], "schur").solve(q, 1)
Lagrangian(method="interior")

cones = [lg.cones.Zero(np.int64(1)), lg.cones.Power(0.5), lg.cones.Semidefinite(2)]
assert_type(lg.solve_conic(None, q, np.ones((7, 2)), range(7), cones, lb=0, method="admm").s, Array)
lg.solve_conic(P, q, sp.csc_array(P), q, lg.cones.SecondOrder(2), **settings).explain()
assert_type(lg.cones.Semidefinite(2).pack(mixed), Array)
assert_type(lg.prox.LogDet(2, weight=3).prox(P), Array)

class Own:
    def value(self, point: Array) -> float:
        return 0.0
    def prox(self, point: Array, t: float) -> Array:
        return point

lg.admm([lg.Block(lg.prox.L1([1, 2]), -1), Own()], order="random", x0=[q, q], penalty=2)
lg.proximal_point(lg.prox.Box(0, [1, None]), q, step=2, plain=True)
lg.dual_decomposition([lg.prox.Nuclear((1, 2))], q, inequality=[True, False], rule="constant")
lg.models.logistic(sp.csr_array(P), ["a", "b"], l2=np.float32(1), eps_rel=1e-6)
LogisticRegression(class_weight={"a": 2}).fit(P, ["a", "b"]).predict(P)

def remote(client: Client) -> None:
    lg.consensus([client.submit(lg.prox.L1)], client=client)

rows = [LinearConstraint(P, 0, 1), LinearConstraint(P, 0, 2)]
lg.minimize(np.sum, q, jac=True, hess=BFGS(), bounds=Bounds(0, 1), constraints=rows)
lg.minimize(np.sum, q, bounds=[(0, None)] * 2, constraints=NonlinearConstraint(lambda x: x, 0, 1))
result = lg.minimize(np.sum, q, constraints={"type": "eq", "fun": sum}, options={"maxcor": 5})
assert_type(result.x, Array)
assert_type(result.status, lg.Status)
"""
# Each line, and a word of the error that it must get.
BAD = {
    "lg.solve_qp(P, q, max_itr=5)": "max_itr",
    "lg.solve_qp(P, q, eps_abs='tight')": "eps_abs",
    "lg.solve_lp(q, method='interoir')": "method",
    "lg.solve_qp({1: 2}, q)": "Argument 1",
    "lg.solve_qp_batch(P, q, callback=print)": "callback",
    "lg.solve_conic(P, q, P, q, [], method='alm')": "method",
    "lg.solve_conic(P, q, P, q, [lg.prox.SecondOrderCone()])": "Cone",
    "lg.QP(P, q).solve(verbos=True)": "verbos",
    "lg.Problem(P, q).solve(tol=1)": "tol",
    "Lagrangian(maxiter=5)": "maxiter",
    "lg.admm([lg.prox.L1()], polish=True)": "polish",
    "lg.proximal_point(np.sum, q)": "Proximable",
    "lg.dual_decomposition([lg.prox.L1()], penalty=1)": "penalty",
    "lg.models.lasso(P, q, 1, method='admm')": "method",
    "lg.minimize(np.sum, q, jac='4-point')": "jac",
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """What mypy finds in each of two files, by line."""
    folder = tmp_path_factory.mktemp("typed")
    sources = {"good.py": HEAD + GOOD, "bad.py": HEAD + "\n".join(BAD)}
    for name, source in sources.items():
        (folder / name).write_text(source, encoding="utf-8")
    # A copy, since mypy refuses site-packages as a search path, and cannot follow an editable hook.
    only_sources = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(lg.__file__).parent, folder / "lagrangian", ignore=only_sources)
    command = [sys.executable, "-m", "mypy", "--config-file=", "--follow-imports=silent", *sources]
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert "checked 2 source files" in run.stdout, run.stdout + run.stderr
    found = {name: {} for name in sources}
    for name, line, message in re.findall(r"^(\w+\.py):(\d+): error: (.*)", run.stdout, re.M):
        found[name][sources[name].splitlines()[int(line) - 1]] = message
    return found


def test_mypy_accepts_valid_calls(errors):
    assert errors["good.py"] == {}


def test_mypy_rejects_each_mistake(errors):
    assert errors["bad.py"].keys() == BAD.keys()
    for line, word in BAD.items():
        assert word in errors["bad.py"][line]
