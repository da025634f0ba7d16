"""Fisher markets and the rates of a network."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from lagrangian.models import fisher_market, network_rates

from .checks import assert_equilibrium, assert_fair

LINE = [[1, 1, 0], [1, 0, 1]]


def test_the_market_of_two_buyers():
    result = fisher_market([[2, 1], [3, 1]], [5, 8])
    assert_allclose(result.prices, [26 / 3, 13 / 3], rtol=1e-6)
    assert_allclose(result.allocation, [[1 / 13, 1], [12 / 13, 0]], atol=1e-6)


@pytest.mark.parametrize("shape", [(30, 30), (60, 4), (4, 60), (1, 5), (5, 1)], ids=str)
def test_a_random_market_clears(shape, sparse):
    rng = np.random.default_rng(0)
    utilities = rng.random(shape) * (rng.random(shape) < 0.4)
    utilities[:, 0] += 0.01
    budgets, supply = rng.uniform(0.1, 10, shape[0]), rng.uniform(0.1, 10, shape[1])
    result = fisher_market(
        sp.csc_matrix(utilities) if sparse else utilities, budgets, supply=supply
    )
    assert_equilibrium(utilities, budgets, result, supply)
    assert type(result.allocation) is (sp.csr_array if sparse else np.ndarray)


TIES = {
    "all_alike": np.ones((6, 4)),
    "same_tastes": np.outer([1, 2, 3, 4, 5, 6], [1, 2, 3, 4]),
    "ratings": np.random.default_rng(0).integers(1, 4, (6, 9)),
    "indifferent_at_the_margin": np.triu(np.ones((6, 6))),
}


@pytest.mark.parametrize("kind", TIES)
def test_a_market_with_ties_clears(kind):
    assert_equilibrium(TIES[kind], 1, fisher_market(TIES[kind], 1))


def test_the_small_are_served_as_exactly_as_the_large():
    utilities = np.random.default_rng(0).random((9, 7)) * np.logspace(-6, 6, 9)[:, None]
    budgets, supply = np.logspace(3, -3, 9), np.logspace(-2, 2, 7)
    assert_equilibrium(utilities, budgets, fisher_market(utilities, budgets, supply=supply), supply)


def test_goods_that_no_paying_buyer_wants_are_free(sparse):
    utilities = np.array([[0, 0, 0, 0], [0, 2, 0, 1], [0, 9, 9, 0], [0, 3, 0, 1]])
    result = fisher_market(sp.coo_array(utilities) if sparse else utilities, [0, 5, 0, 8])
    assert_equilibrium(utilities, np.array([0, 5, 0, 8]), result)
    assert_allclose(result.prices, [0, 26 / 3, 0, 13 / 3], rtol=1e-6)


def test_a_good_out_of_stock_is_priced_so_that_nobody_prefers_it():
    result = fisher_market([[2, 1, 2], [3, 1, 1]], [5, 8], supply=[1, 1, 0])
    assert_allclose(result.prices, [26 / 3, 13 / 3, 26 / 3], rtol=1e-6)
    assert not result.allocation[:, 2].any()


def test_with_nobody_to_serve_everything_is_zero():
    market, network = fisher_market(LINE, 0, history=True), network_rates(LINE, 1, weights=0)
    assert (market.status, market.objective, market.history) == ("solved", 0, [])
    assert (market.prices.tolist(), market.allocation.tolist()) == ([0] * 3, [[0] * 3] * 2)
    assert (network.rates.tolist(), network.prices.tolist()) == ([0] * 3, [0] * 2)


def test_duplicate_entries_are_summed_and_stored_zeros_are_absent():
    routes = sp.csr_array(([3.0, 1, -2, 0, 1, 1], [0, 1, 0, 2, 2, 0], [0, 4, 6]), shape=(2, 3))
    assert_allclose(network_rates(routes, 1).rates, [1 / 3, 2 / 3, 2 / 3], rtol=1e-6)
    assert routes.data.tolist() == [3, 1, -2, 0, 1, 1]


@pytest.mark.parametrize("alpha", [0.25, 1, 2, 10, 50])
@pytest.mark.parametrize("capacity", [1, 1e-3, 1e4])
def test_a_line_of_two_links(alpha, capacity):
    result = network_rates(LINE, capacity, alpha=alpha)
    long = 1 / (1 + 2 ** (1 / alpha))
    assert result.success
    assert_allclose(result.rates / capacity, [long, 1 - long, 1 - long], rtol=1e-6)
    assert_allclose(result.prices, (capacity * (1 - long)) ** -alpha, rtol=1e-5)


def network(links=20, flows=60):
    rng = np.random.default_rng(0)
    routes = rng.random((links, flows)) < 0.1
    routes[rng.integers(links, size=flows), np.arange(flows)] = True
    return routes, 10 ** rng.uniform(0, 2, links), rng.uniform(0.5, 2, flows)


@pytest.mark.parametrize("alpha", [0.5, 1, 2, 5])
@pytest.mark.parametrize("shape", [(20, 60), (60, 10)], ids=str)
def test_a_random_network_is_fair(shape, alpha, sparse):
    routes, capacity, weights = network(*shape)
    given = sp.csr_array(routes) if sparse else routes
    result = network_rates(given, capacity, weights=weights, alpha=alpha)
    assert_fair(routes, capacity, result, weights, alpha)


def test_alpha_zero_gives_the_most_throughput():
    routes, capacity, weights = network()
    result = network_rates(routes, capacity, weights=weights, alpha=0)
    assert result.success
    assert result.objective == pytest.approx(-linprog(-weights, routes, capacity).fun, rel=1e-7)


def test_identical_links_share_a_price():
    routes = np.array(LINE * 3)
    assert_fair(routes, 1, network_rates(routes, 1))


def test_idle_links_are_free_and_flows_without_weight_get_nothing():
    routes = [[0, 0, 0, 0, 0], [1, 1, 1, 0, 0], [1, 1, 1, 1, 0], [0, 1, 0, 1, 0], [1, 0, 0, 0, 0]]
    seen = []
    result = network_rates(
        routes, [4, 1, None, 1, 0], weights=[0, 1, 1, 1, 0], callback=seen.append
    )
    for rates, prices in [(result.rates, result.prices), (seen[-1].x, seen[-1].y)]:
        assert_allclose(rates, [0, 1 / 3, 2 / 3, 2 / 3, 0], rtol=1e-6)
        assert_allclose(prices, [0, 1.5, 0, 1.5, 0], rtol=1e-6)
