"""Consensus and dual decomposition, with their blocks on a cluster."""

import gc
import threading

import dask
import numpy as np
import pytest
from distributed import Client
from scipy import sparse

import lagrangian as lg
from dask_cluster.tools import (
    Pull,
    Troubled,
    eventually,
    fetched,
    finish,
    leaving_nothing,
    regression,
    rounds_run,
    workers,
)

X, Y, _ = regression()
CENTERS = [[1.0, 5.0], [2.0, -1.0], [6.0, 2.0]]


def least_squares():
    return [lg.prox.LeastSquares(X[i::5], Y[i::5]) for i in range(5)]


@pytest.mark.parametrize("form", ["objects", "futures", "scattered", "mixed"])
def test_consensus_solves_the_lasso(client, form):
    functions = least_squares()
    if form == "scattered":
        functions = client.scatter(functions, hash=False)
    elif form != "objects":
        for i in range(0, 5, 1 if form == "futures" else 2):
            functions[i] = client.submit(lg.prox.LeastSquares, X[i::5], Y[i::5])
        finish(functions[0 :: 1 if form == "futures" else 2])
    fetched(client)
    with leaving_nothing(client):
        result = lg.consensus(functions, lg.prox.L1(20), client)
    expected = lg.models.lasso(X, Y, 20)
    assert result.success
    np.testing.assert_allclose(result.x, expected.x, atol=1e-6)
    assert result.objective == pytest.approx(expected.objective, rel=1e-7)
    assert not fetched(client)


def test_consensus_takes_the_local_steps_at_one_task_for_each_worker(client):
    before = rounds_run(client)
    settings = {"max_iter": 6, "history": True, "x0": np.ones(6)}
    result = lg.consensus(least_squares(), lg.prox.L1(20), client, **settings)
    expected = lg.consensus(least_squares(), lg.prox.L1(20), **settings)
    assert result.status == expected.status == "iteration_limit"
    np.testing.assert_allclose(result.x, expected.x, rtol=1e-12)
    np.testing.assert_allclose(result.y, expected.y, rtol=1e-12)
    objectives = [[step.objective for step in r.history] for r in (result, expected)]
    np.testing.assert_allclose(*objectives, rtol=1e-12)
    assert rounds_run(client) - before in (2 * 6, 2 * 7)


def test_large_blocks_are_sent_without_a_warning(client):
    features, y, _ = regression(rows=150_000, n=10)
    with leaving_nothing(client):
        result = lg.consensus([lg.prox.LeastSquares(features, y)], client=client)
    np.testing.assert_allclose(result.x, np.linalg.lstsq(features, y)[0], atol=1e-6)


def test_verbose_shows_each_rounds_residuals(client, capsys):
    result = lg.consensus([Pull(center) for center in CENTERS], client=client, verbose=True)
    _, *lines, _ = capsys.readouterr().out.splitlines()
    expected = lg.consensus([Pull(center) for center in CENTERS], history=True).history
    assert len(lines) == result.iterations
    shown = [float(word) for word in lines[0].split()[2:4]]
    assert shown == pytest.approx([expected[0].primal_residual, expected[0].dual_residual], 0.01)


def test_a_users_functions_agree_on_their_mean(client):
    result = lg.consensus([Pull(center) for center in CENTERS], client=client)
    np.testing.assert_allclose(result.x, [3, 2], atol=1e-6)
    assert result.objective == pytest.approx(16)


@pytest.mark.parametrize("futures", [False, True])
def test_dual_decomposition_shares_a_resource(client, futures):
    A = np.random.default_rng(0).normal(size=(2, 5))
    blocks = [
        lg.Block(lg.prox.SquaredL2(center=1), A[:, :2]),
        lg.Block(Pull([1, 1, 1]), sparse.csr_array(A[:, 2:])),
        lg.Block(lg.prox.SquaredL2(center=1), -2),
    ]
    blocks = client.scatter(blocks, hash=False) if futures else blocks
    b = [-9, 30]
    with leaving_nothing(client):
        result = lg.dual_decomposition(blocks, b, inequality=True, client=client)
    expected = lg.solve_qp(np.eye(7), -np.ones(7), np.hstack([A, -2 * np.eye(2)]), None, b)
    assert result.success
    assert [x.size for x in result.x] == [2, 3, 2]
    np.testing.assert_allclose(np.concatenate(result.x), expected.x, atol=1e-6)
    np.testing.assert_allclose(result.y, expected.y, atol=1e-6)
    assert result.objective == pytest.approx(expected.objective + 3.5)


def test_dual_decomposition_shares_a_variable(client):
    result = lg.dual_decomposition([Pull(center) for center in CENTERS], client=client)
    np.testing.assert_allclose(result.x, [[3, 2]] * 3, atol=1e-6)
    np.testing.assert_allclose(result.y, np.subtract(CENTERS, [3, 2]), atol=1e-6)


def test_prices_at_which_a_block_has_no_minimiser(client):
    users = [lg.prox.NegativeLog(1), lg.prox.NegativeLog(2)]
    result = lg.dual_decomposition(users, [3], inequality=True, client=client)
    np.testing.assert_allclose(np.concatenate(result.x), [1, 2], atol=1e-6)
    with leaving_nothing(client), pytest.raises(ValueError, match=r"blocks\[1]"):
        lg.dual_decomposition([Pull([1]), users[0]], [3], y0=[-1], client=client)


def test_the_workers_drop_what_they_built(client):
    def alive():
        return sum(type(thing) is Pull for thing in gc.get_objects())

    client.run(gc.collect)
    during = []
    lg.consensus(
        [Pull(center) for center in CENTERS],
        client=client,
        callback=lambda step: during.extend(client.run(alive).values()) or True,
    )
    assert sorted(during) == [1, 2]
    assert eventually(lambda: not any(client.run(alive).values()))


def test_replicated_blocks_are_spread_over_the_workers(client):
    functions = client.scatter([Pull(center) for center in CENTERS], broadcast=True, hash=False)
    before = rounds_run(client)
    lg.consensus(functions, client=client, max_iter=1, history=True)
    assert rounds_run(client) - before in (2 * 2, 2 * 3)


def raising(kind):
    def trouble():
        class Unpicklable(Exception):
            def __init__(self, code, reason):
                super().__init__(f"{code} {reason}")

        raise Unpicklable("no", "luck") if kind is None else kind("no luck")

    return trouble


@pytest.mark.parametrize("kind", [ZeroDivisionError, TimeoutError, StopIteration, None])
@pytest.mark.parametrize("name", ["functions", "blocks"])
def test_a_block_that_raises_is_named(client, name, kind):
    solve = lg.consensus if name == "functions" else lg.dual_decomposition
    functions = [Pull([1]), Pull([2]), Troubled([6], raising(kind))]
    with (
        leaving_nothing(client),
        pytest.raises(kind or RuntimeError, match=rf"^{name}\[2]: .*no luck") as caught,
    ):
        solve(functions, client=client)
    assert "in trouble" in caught.value.__cause__.__notes__[0]


def test_bad_blocks_are_named(client):
    class Unloadable(Pull):
        def __reduce__(self):
            return __import__, ("a_module_that_the_workers_lack",)

    good = Pull([1, 2])
    failed, cancelled = client.submit(raising(KeyError)), client.submit(Pull, [0, 0])
    finish([failed, cancelled])
    cancelled.cancel()
    for bad, kind, message in [
        (3, TypeError, "must be a function"),
        (client.scatter(3), TypeError, "must be a function"),
        (client.scatter(Pull([1, 2, 3])), ValueError, "has 3 variables"),
        (dask.delayed(good), TypeError, "is lazy"),
        (Troubled([1, 2], threading.Lock()), TypeError, "cannot be sent to a worker"),
        (Unloadable([1, 2]), ModuleNotFoundError, "workers_lack"),
        (failed, KeyError, "no luck"),
        (cancelled, RuntimeError, "was cancelled"),
    ]:
        with leaving_nothing(client), pytest.raises(kind, match=rf"functions\[1].*{message}"):
            lg.consensus([good, bad], client=client)


def test_bad_clients_are_refused(client):
    with pytest.raises(TypeError, match=r"client must be a dask\.distributed\.Client"):
        lg.consensus([Pull([1])], client=workers(client)[0])
    with Client(client.cluster, set_as_default=False) as other:
        future = other.submit(Pull, [1])
        with pytest.raises(ValueError, match=r"functions\[0] belongs to another client"):
            lg.consensus([future], client=client)
    with pytest.raises(ValueError, match="client is closed"):
        lg.models.lasso(X, Y, 1, client=other)
