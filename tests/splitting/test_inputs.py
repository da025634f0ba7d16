"""The arguments of the splitting solvers, users' own functions, and the form of the results."""

import copy
import pickle
import re
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import lagrangian as lg
from lagrangian import Block
from lagrangian.prox import L1, SquaredL2

nan = np.nan
free, two, three = SquaredL2(), SquaredL2(center=[1, 3]), SquaredL2(center=[1, 2, 3])
row = Block(two, [[1, 1]])

# Each minimises f(x) + ½‖x − (1, 3)‖², but for the last.
SOLVERS = {
    "admm": ("blocks[1]", lambda f, **k: lg.admm([two, Block(f, -1)], **k)),
    "consensus": ("functions[1]", lambda f, **k: lg.consensus([two, f], **k)),
    "regulariser": ("g", lambda f, **k: lg.consensus([two], f, **k)),
    "dual": ("blocks[1]", lambda f, **k: lg.dual_decomposition([two, f], **k)),
    "primal": ("blocks[1]", lambda f, **k: lg.primal_decomposition([two, f], **k)),
    "point": ("f", lambda f, **k: lg.proximal_point(f, [1, 3], **k)),
}
every_solver = pytest.mark.parametrize(("name", "solve"), SOLVERS.values(), ids=SOLVERS)

BAD_VALUES = {
    "blocks is empty": lambda: lg.admm([]),
    "functions is empty": lambda: lg.consensus([], two),
    "A = nan is not finite": lambda: Block(free, nan),
    "A must be a matrix": lambda: Block(free, np.ones((2, 2, 2))),
    "blocks[1]: A has shape (1, 3), but f has 2": lambda: lg.admm([row, Block(two, [1, 1, 1])]),
    "blocks[2] has 3 rows, but blocks[1] has 2 rows": lambda: lg.admm([free, two, three]),
    "blocks[1] has 2 rows, but blocks[0] has 1 rows": lambda: lg.dual_decomposition([row, two]),
    "b has 3 entries, but blocks[0] has 2 rows": lambda: lg.admm([two], [1, 2, 3]),
    "b has 2 entries, but blocks[0] has 1 rows": lambda: lg.primal_decomposition([row], [1, 2]),
    "b[1] = nan is not finite": lambda: lg.admm([two], [0, nan]),
    "b = nan is not finite": lambda: lg.dual_decomposition([two], nan),
    "pass b as a vector": lambda: lg.admm([free, free]),
    "pass x0": lambda: lg.consensus([free], free),
    "give a block a matrix": lambda: lg.dual_decomposition([free, free]),
    "functions[2] has 3 variables, but functions[0] has 2": lambda: lg.consensus(
        [two, free, three]
    ),
    "g has 3 variables, but functions[0] has 2": lambda: lg.consensus([two], three),
    "x0 has 3 entries, but functions[0] has 2": lambda: lg.consensus([two], x0=[1, 2, 3]),
    "x0 has 1 entries, but f has 2 variables": lambda: lg.proximal_point(two, [1]),
    "x0 has 1 items, but needs 2": lambda: lg.admm([two, two], x0=[[0, 0]]),
    "x0[1] has 1 entries, but needs 2": lambda: lg.admm([two, two], x0=[[0, 0], [0]]),
    "x0[1] has 1 entries, but blocks[0] has 2": lambda: lg.admm([two, free], x0=[[0, 0], [0]]),
    "x0[1][0] = nan": lambda: lg.admm([two, two], x0=[[0, 0], [nan, 0]]),
    "x0[1] = nan": lambda: lg.consensus([two], x0=[0, nan]),
    "x0[0] = nan": lambda: lg.proximal_point(two, [nan, 0]),
    "y0[1] = nan": lambda: lg.admm([two], y0=[0, nan]),
    "y0[0] = nan": lambda: lg.dual_decomposition([row], 1, y0=[nan]),
    "y0[1, 0] = nan": lambda: lg.consensus([two, two], y0=[[0, 0], [nan, 0]]),
    "y0 has 1 entries, but blocks[0] has 2 rows": lambda: lg.admm([two], y0=[0]),
    "y0 has shape (3, 2), but needs 2 rows": lambda: lg.consensus([two, two], y0=np.ones((3, 2))),
    "y0 has 3 entries for each block": lambda: lg.dual_decomposition([two] * 2, y0=np.ones((2, 3))),
    "inequality has 1 entries": lambda: lg.dual_decomposition([two], 1, inequality=[True]),
    "inequality[1] = 2.0 must be": lambda: lg.dual_decomposition([two], 1, inequality=[0, 2]),
    "but b is None": lambda: lg.primal_decomposition([two, two], inequality=True),
    "did you mean 'cyclic'?": lambda: lg.admm([two], order="cyclical"),
    "rule = 'fast' is not one of": lambda: lg.dual_decomposition([two], 1, rule="fast"),
    "seed = -1 must be at least 0": lambda: lg.admm([two], seed=-1),
    "step = 0 must be positive": lambda: lg.proximal_point(two, [0, 0], step=0),
    "step = -1 must be positive": lambda: lg.primal_decomposition([two], 1, step=-1),
    "relaxation = 2 must be": lambda: lg.consensus([two], relaxation=2),
    "penalty = 0 must be": lambda: lg.admm([two], penalty=0),
}
BAD_TYPES = {
    "blocks must be a list, but is of type Block": lambda: lg.admm(row),
    "functions must be a list, but is of type SquaredL2": lambda: lg.consensus(two),
    "x0 must be a list": lambda: lg.admm([two], x0=0),
    "f must be a function of lagrangian.prox": lambda: Block(np.eye(2), two),
    "blocks[1] must be a function of lagrangian.prox": lambda: lg.admm([two, (two, -1)]),
    "functions[0] must be a function of lagrangian.prox": lambda: lg.consensus([row]),
    "g is the class L1; call it": lambda: lg.consensus([two], L1),
    "A must hold real numbers": lambda: Block(two, 1j),
    "b = None is not a real number": lambda: lg.admm([two], None),
    "did you mean 'max_iter'?": lambda: lg.admm([two], maxiter=3),
    "unknown setting 'penalty'": lambda: lg.dual_decomposition([two], 1, penalty=1),
    "unknown setting 'relaxation'": lambda: lg.proximal_point(two, [0, 0], relaxation=1),
}


@pytest.mark.parametrize("message", BAD_VALUES)
def test_bad_value(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        BAD_VALUES[message]()


@pytest.mark.parametrize("message", BAD_TYPES)
def test_bad_type(message):
    with pytest.raises(TypeError, match=re.escape(message)):
        BAD_TYPES[message]()


@pytest.mark.parametrize("solve", [lg.admm, lg.dual_decomposition, lg.primal_decomposition])
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_an_entry_that_is_not_finite_names_its_block(solve, form):
    with pytest.raises(ValueError, match=r"blocks\[1\].*\[0, 1\] = nan"):
        solve([row, Block(two, form([[1, nan]]))], 1)


@pytest.mark.parametrize("solve", [lg.admm, lg.dual_decomposition, lg.primal_decomposition])
@pytest.mark.parametrize(
    "A", [2, np.float32(2), [[2, 0], [0, 2]], sp.coo_array(2 * np.eye(2)), 2 * sp.eye(2)]
)
def test_forms_of_a_matrix(solve, A):
    result = solve((block for block in (Block(free, A), free)), [5, 10])
    assert_allclose(result.x, [[2, 4], [1, 2]], atol=1e-6)
    assert_allclose(result.y, [-1, -2], atol=1e-6)


def test_any_argument_may_fix_the_size():
    starts = [{"y0": [0, 0]}, {"x0": [[0, 0], [0, 0]]}]
    for result in (lg.admm([free, free], 2, **start) for start in starts):
        assert_allclose(result.x, np.ones((2, 2)), atol=1e-6)
    for start in ({"x0": np.ones(3)}, {"y0": np.zeros((2, 3))}, {"y0": np.zeros(6)}, {"g": three}):
        assert lg.consensus([free, free], **start).y.shape == (2, 3)
    result = lg.dual_decomposition([free], 1, inequality=[True, False])
    assert_allclose(result.x, [[0, 1]], atol=1e-6)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_block_owns_its_matrix_and_is_stored(form):
    A = form([[1.0, 1.0]])
    block = Block(two, A)
    A *= 0
    for clone in (block, copy.copy(block), copy.deepcopy(block), pickle.loads(pickle.dumps(block))):
        assert_allclose(lg.admm([clone], 2).x, [[0, 2]], atol=1e-6)


def test_starts_are_not_written_to():
    x0, y0, b = np.ones((2, 2)), np.ones(2), np.ones(2)
    assert lg.admm([two, two], b, x0=x0, y0=y0).success
    assert lg.consensus([two, two], x0=y0, y0=x0).success
    assert lg.dual_decomposition([two, two], b, y0=y0).success
    assert_array_equal([*x0, y0, b], np.ones((4, 2)))


@pytest.mark.parametrize(
    ("b", "inequality", "y0"), [(None, False, np.ones((2, 2))), (9, True, [-1, -1])]
)
def test_prices_that_are_not_allowed_give_no_false_bound(b, inequality, y0):
    result = lg.dual_decomposition([two, two], b, inequality=inequality, y0=y0)
    assert result.success
    assert result.lower_bound == pytest.approx(0, abs=1e-7)


class Mine:
    """½‖x‖², which reuses its buffer, spoils its argument and notes its threads."""

    def __init__(self):
        self.buffer, self.threads = np.empty(2), set()

    def value(self, x):
        return np.array([x @ x / 2])

    def prox(self, v, step):
        self.threads.add(threading.get_ident())
        self.buffer[:] = v / (1 + step)
        v[:] = nan
        return self.buffer

    def conjugate_argmin(self, v):
        self.threads.add(threading.get_ident())
        return list(v)


def mine(**members):
    f = Mine()
    vars(f).update(members)
    return f


def answering(answer):
    return mine(prox=lambda v, step: answer, conjugate_argmin=lambda v: answer)


@every_solver
def test_a_users_function_does_as_the_built_in_one(name, solve):
    f = Mine()
    result, expected = solve(f, threads=2), solve(free)
    assert result.success
    assert_allclose(result.x, expected.x, atol=1e-6)
    assert result.objective == pytest.approx(expected.objective, abs=1e-6)
    assert f.threads == {threading.get_ident()}


@every_solver
def test_what_a_users_function_returns_is_checked(name, solve):
    faults = {
        r"\[1\] = nan is not finite": answering([0, nan]),
        r"has shape \(3,\), but needs 2 entries": answering([0, 0, 0]),
        r"value\(x\) = nan": mine(value=lambda x: nan),
        r"value\(x\) must be one number": mine(value=lambda x: x),
    }
    for message, f in faults.items():
        with pytest.raises(ValueError, match=f"{re.escape(name)}: .*{message}"):
            solve(f)


def test_a_prox_that_returns_nothing_is_named():
    with pytest.raises(TypeError, match=r"g: prox\(v, step\) = None is not a real number"):
        lg.consensus([two], answering(None))


@every_solver
def test_a_users_exception_passes_through(name, solve):
    def fail(*arguments):
        raise KeyError("mine")

    for f in (mine(prox=fail, conjugate_argmin=fail), mine(value=fail)):
        with pytest.raises(KeyError, match="mine"):
            solve(f)


def test_a_users_function_needs_only_the_methods_that_are_called():
    assert lg.admm([two, mine(conjugate_argmin=None)]).success
    assert lg.dual_decomposition([two, mine(prox=None)]).success
    with pytest.raises(TypeError, match=r"blocks\[1\] .* the method conjugate_argmin"):
        lg.dual_decomposition([two, mine(conjugate_argmin=None)])
    with pytest.raises(TypeError, match=r"blocks\[1\] .* the method prox"):
        lg.primal_decomposition([two, mine(prox=None)])


def test_a_users_size_counts():
    assert lg.consensus([mine(size=np.int64(2))]).x.shape == (2,)
    with pytest.raises(ValueError, match=r"functions\[1\] has 2 variables"):
        lg.consensus([three, mine(size=2)])
    with pytest.raises(TypeError, match=r"functions\[0\]: size must be an integer"):
        lg.consensus([mine(size="2")])


class Shifted(SquaredL2):
    def __init__(self, shift):
        super().__init__()
        self.shift = shift

    def value(self, x):
        return super().value(x - self.shift)

    def prox(self, v, step=1.0):
        return super().prox(v - self.shift, step) + self.shift


def test_a_subclass_keeps_its_own_methods_and_attributes():
    assert_allclose(lg.proximal_point(copy.deepcopy(Shifted(4)), [0]).x, [4], atol=1e-6)


@every_solver
def test_a_result_is_stored_whole(name, solve):
    result = solve(free, history=True)
    clone = pickle.loads(pickle.dumps(result))
    assert type(clone) is lg.SplitResult
    assert repr(clone) == repr(result)
    assert len(clone.history) == len(result.history) > 0
    for field in ("x", "y", "gap", "lower_bound", "penalty", "message"):
        assert_array_equal(getattr(clone, field), getattr(result, field))


def test_the_shapes_of_the_results():
    blocks = [row, Block(three, [[1, 1, 1]])]
    for solve in (lg.admm, lg.dual_decomposition, lg.primal_decomposition):
        result = solve(blocks, 1)
        assert ([x.shape for x in result.x], result.y.shape) == ([(2,), (3,)], (1,))
        assert np.isnan(result.penalty) == (solve is not lg.admm)
    for solve in (lg.dual_decomposition, lg.primal_decomposition):
        assert solve(blocks).y.shape == (2, 1)
    result = lg.consensus([two] * 3)
    assert (result.x.shape, result.y.shape) == ((2,), (3, 2))
    result = lg.proximal_point(two, [0, 0])
    assert (result.x.shape, result.y.shape) == ((2,), (0,))
    assert np.isnan([result.gap, result.lower_bound, result.penalty]).all()
