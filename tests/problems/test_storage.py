import re

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, milp

import exonb
from exonb import paper
from exonb.bases import OneHotBasis
from exonb.problems import storage
from exonb.problems._solver import piecewise
from exonb.problems.greedy import LinearPolicy


def random_store(seed, horizon, states=3):
    """Losses and prices by stage; negative prices for odd seeds, leakage for two in three."""
    rng = np.random.default_rng(seed)
    problem = exonb.Storage(
        rng.uniform(-8 * (seed % 2), 10, (horizon, states)),
        horizon,
        capacity=4,
        max_rate=rng.uniform(0.5, 3),
        charge_efficiency=rng.uniform(0.6, 1),
        discharge_efficiency=rng.uniform(0.6, 1),
        retention=rng.uniform(0.8, 1) if seed % 3 else 1,
        start=rng.uniform(0, 4),
    )
    return problem, exonb.MarkovChain(rng.dirichlet(np.ones(states), size=states)), rng


def objective(p, stage, x, xi, trade, knots, weights):
    level = x + np.where(trade > 0, trade * p.charge_efficiency, trade / p.discharge_efficiency)
    gain = -p.prices[stage, xi] * trade - p.trade_cost * abs(trade) - p.holding_cost * x
    feasible = (level > -1e-9) & (level < p.capacity + 1e-9) & (abs(trade) <= p.max_rate)
    return np.where(feasible, gain + np.interp(level, knots, weights), -np.inf)


def tree_program(p, nodes):
    """The optimum as a mixed-integer program over nodes (parent, probability, price).

    Each node has a purchase, a sale, a level after trading, and a switch that forbids doing both.
    """
    buy, sell, level, buying = np.split(np.eye(4 * len(nodes)), 4)
    gain, rules = np.zeros(4 * len(nodes)), []
    for n, (parent, chance, price) in enumerate(nodes):
        before, start = (0 * gain, p.start) if parent is None else (p.retention * level[parent], 0)
        added = p.charge_efficiency * buy[n] - sell[n] / p.discharge_efficiency
        rules += [
            LinearConstraint(level[n] - before - added, start, start),
            LinearConstraint(buy[n] - p.max_rate * buying[n], ub=0),
            LinearConstraint(sell[n] + p.max_rate * buying[n], ub=p.max_rate),
        ]
        traded = price * (sell[n] - buy[n]) - p.trade_cost * (sell[n] + buy[n])
        gain += chance * (traded - p.holding_cost * before)
    upper = Bounds(0, np.repeat([p.max_rate, p.max_rate, p.capacity, 1], len(nodes)))
    switches, exact = buying.sum(axis=0), {"mip_rel_gap": 0}
    found = milp(-gain, constraints=rules, bounds=upper, integrality=switches, options=exact)
    return -found.fun - p.holding_cost * p.start


@pytest.mark.parametrize("concave", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_greedy_trade_beats_a_dense_grid(seed, concave):
    problem, _, rng = random_store(seed, horizon=1)
    knots = np.sort(np.r_[0, rng.uniform(0, 4, 5), 4])
    slopes = rng.uniform(-5, 12, (3, 7))
    weights = ((-np.sort(-slopes) if concave else slopes) * np.diff(knots, prepend=0)).cumsum(1)
    policy = LinearPolicy(problem, exonb.HatBasis(knots), weights[None])
    grid = np.linspace(-problem.max_rate, problem.max_rate, 4001)
    for x in [0, 4, knots[2], *rng.uniform(0, 4, 4)]:
        for xi in range(3):
            found = objective(problem, 0, x, xi, policy.action(0, x, xi), knots, weights[xi])
            on_grid = objective(problem, 0, x, xi, grid, knots, weights[xi]).max()
            assert on_grid - 1e-9 <= found <= on_grid + 0.05
            assert policy.value(0, x, xi) == pytest.approx(found)


@pytest.mark.parametrize("weights", [[0, 5, 10, 15], [0, 5, 10, 14], [0, 5, 9, 14]])
def test_ties_go_to_the_smallest_trade(weights):
    problem = exonb.Storage([5], 1, capacity=3, max_rate=3, trade_cost=0)
    policy = LinearPolicy(problem, exonb.HatBasis([0, 1, 2, 3]), np.array([[weights]], float))
    assert policy.action(0, [0, 0.5, 1], 0).tolist() == [0, 0, 0]


@pytest.mark.parametrize("seed", range(12))
def test_hindsight_agrees_with_a_mixed_integer_program(seed):
    problem, chain, _ = random_store(seed, horizon=16)
    trace = chain.sample(16, 1, seed)[0]
    nodes = [(h - 1 if h else None, 1, problem.prices[h, xi]) for h, xi in enumerate(trace)]
    wanted = tree_program(problem, nodes)
    assert exonb.hindsight_value(problem, trace) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_agrees_with_a_program_on_the_scenario_tree(seed):
    problem, chain, _ = random_store(seed, horizon=4, states=2)
    nodes = []

    def grow(parent, stage, xi, chance):
        nodes.append((parent, chance, problem.prices[stage, xi]))
        here = len(nodes) - 1
        for following in range(2 if stage < 3 else 0):
            grow(here, stage + 1, following, chance * chain.kernel[xi, following])

    grow(None, 0, 0, 1.0)
    chain = chain.replace(initial=[1, 0])
    wanted = pytest.approx(tree_program(problem, nodes), abs=1e-6)
    assert exonb.optimal_value(problem, chain) == wanted
    assert exonb.evaluate(problem, chain, exonb.optimal_policy(problem, chain)) == wanted


@pytest.mark.parametrize("seed", range(6))
def test_a_value_is_the_average_of_replays(seed):
    problem, chain, _ = random_store(seed, horizon=4)
    traces, chances = literal.all_traces(chain, 4)
    hats = exonb.LSVI(exonb.HatBasis([0, 1, 2.5, 4]))
    quadratic = exonb.LSVI(lambda z: z[:, None] ** [0, 1, 2], anchors=[0, 1, 2, 3, 4])
    for policy in [
        hats.fit(problem, traces[::20]),
        quadratic.plan(problem, chain.kernel),
        hats.plan(problem.replace(prices=[1, 2, 3]), chain.kernel),
        lambda stage, x, xi: problem.trade_limits(x)[int(xi == 0)] / 2,
    ]:
        wanted = exonb.replay(problem, policy, traces).total @ chances
        assert exonb.evaluate(problem, chain, policy) == pytest.approx(wanted, abs=1e-9)


MARKET = exonb.MarkovChain([[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]])
LOSSY = exonb.Storage([20, 40, 90], 16, 10, 1, 0.9, 0.93, 0.99)


def jumpy(stage, x, xi):
    return 1 if xi == 0 and x < 3 else -1 if xi == 2 and 0.93 * x >= 1 else 0


@pytest.mark.filterwarnings("error")
def test_a_rule_that_jumps_is_valued_to_four_digits():
    assert exonb.evaluate(LOSSY, MARKET, jumpy) == pytest.approx(34.6365, rel=1e-4)


def by_every_level(store, kernel, policy):
    """The value from an empty store, carrying forward the chance of every level that is reached."""
    size = len(kernel)
    levels, chances, total = np.zeros(1), np.full((1, size), 1 / size), 0
    for stage in range(store.horizon):
        x = levels[:, None]
        a = policy.action(stage, x, range(size))
        total += (chances * (-store.prices * a - 0.1 * abs(a) - 0.01 * x)).sum()
        added = np.where(a > 0, a * store.charge_efficiency, a / store.discharge_efficiency)
        after = store.retention * (x + added).clip(0, store.capacity)
        levels, where = np.unique(after.ravel(), return_inverse=True)
        moved, chances = chances[..., None] * kernel, np.zeros((len(levels), size))
        np.add.at(chances, where, moved.reshape(-1, size))
    return total


def even_hats(store, knots):
    return exonb.LSVI(exonb.HatBasis(np.linspace(0, store.capacity, knots)))


@pytest.mark.filterwarnings("error")
def test_a_hat_policy_that_jumps_at_negative_prices():
    kernel = [[0.29, 0.71], [0.83, 0.17]]
    store = exonb.Storage([-25, -7], 24, 13.5, 1.0, 0.85, 0.93, 0.999)
    policy = even_hats(store, 21).plan(store, kernel)
    found = exonb.evaluate(store, exonb.MarkovChain(kernel), policy)
    assert found == pytest.approx(by_every_level(store, kernel, policy), rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_hat_policies_in_lossy_stores_are_valued_alike_alone_and_in_a_batch(seed):
    rng = np.random.default_rng(seed)
    kernel, prices = rng.dirichlet([2, 2], 2), rng.uniform(-30 if seed % 2 else 1, 15, 2)
    store = exonb.Storage(prices, 16, rng.uniform(4, 14), 1, *rng.uniform(0.8, 0.98, 2), 0.999)
    chain, learner = exonb.MarkovChain(kernel), even_hats(store, rng.integers(4, 25))
    traces = chain.sample(16, 3, seed)
    policies = [learner.fit(store, traces[:k]) for k in range(3)]
    wanted = pytest.approx([by_every_level(store, kernel, one) for one in policies], rel=1e-4)
    assert [exonb.evaluate(store, chain, one) for one in policies] == wanted
    ((batch, _),) = learner.batches(store, traces)
    assert store.policy_value(batch, chain.kernels(16)) @ chain.initial == wanted


def test_a_batch_that_is_too_large_to_follow_is_valued_in_parts(monkeypatch):
    learner, traces = even_hats(LOSSY, 8), MARKET.sample(16, 5, seed=0)
    alone = [exonb.evaluate(LOSSY, MARKET, learner.fit(LOSSY, traces[:k])) for k in range(5)]
    monkeypatch.setattr("exonb.problems._solver.following.MAX_TRADES", 100_000)
    found = exonb.optimal_value(LOSSY, MARKET) - exonb.regret(LOSSY, MARKET, learner, traces)
    assert np.ptp(alone) > 1 and found == pytest.approx(alone, rel=1e-4)


def test_a_value_that_does_not_settle_comes_with_the_size_of_its_error(monkeypatch):
    monkeypatch.setattr("exonb.problems._solver.following.MAX_TRADES", 0)
    with pytest.warns(UserWarning, match="may be off by about") as caught:
        value = exonb.evaluate(LOSSY, MARKET, jumpy)
    doubt = float(re.search(r"about ([\d.]+),", str(caught[0].message))[1])
    assert 1 / 10 < abs(value - 34.6365) / doubt < 2


@pytest.mark.parametrize("seed", range(4))
def test_policies_that_jump_are_worth_their_mean_replay(seed):
    problem, chain, rng = random_store(seed, horizon=8)
    tenths = exonb.Storage([1, 4, 9], 8, capacity=0.7, max_rate=0.1, start=0.1 + 0.2)
    bins = exonb.LSVI(OneHotBasis(np.linspace(0, 4, 6))).plan(problem, chain.kernel)
    edge, (traces, chances) = rng.integers(2, 5) / 10, literal.all_traces(chain, 8)
    for store, policy in [
        (problem, bins),
        (tenths, lambda stage, x, xi: 0.1 * (x < edge) if xi else -0.1 * (x >= 0.1)),
    ]:
        wanted = exonb.replay(store, policy, traces).total @ chances
        assert exonb.evaluate(store, chain, policy) == pytest.approx(wanted, rel=1e-9)


def test_room_that_no_trade_can_fill_changes_nothing():
    small = exonb.Storage([40, 42, 55], 12, 12, 1, 0.9, 0.93, 0.99)
    vast = small.replace(capacity=1e8)
    found = exonb.evaluate(vast, MARKET, exonb.optimal_policy(vast, MARKET))
    assert found == pytest.approx(exonb.optimal_value(small, MARKET), rel=1e-4)
    with pytest.raises(ValueError, match="infeasible"):
        exonb.replay(vast, lambda stage, x, xi: 1.01, [0] * 12)
    with pytest.warns(UserWarning, match="rounding may swallow"):
        small.replace(capacity=1e12)


def test_rounding_is_not_taken_for_kinks_when_leakage_is_slight():
    prices = np.random.default_rng(0).uniform(5, 100, (24, 1))
    problem = exonb.Storage(prices, 24, 4, 1, 0.95, 0.95, retention=0.999999)
    policy = exonb.optimal_policy(problem, exonb.MarkovChain([[1]]))
    assert len(policy.future(0)[0].knots) <= 2 * 24 + 2  # each stage adds at most two


@pytest.mark.parametrize("lowest_price", [1, -4])
def test_refining_the_grids_changes_little(monkeypatch, lowest_price):
    chain = paper.price_chain(4)
    problem = exonb.Storage(np.linspace(lowest_price, 10, 4), 9, 10, 2, 0.9, 0.85, 0.97)
    policy = exonb.LSVI(exonb.HatBasis(np.linspace(0, 10, 10))).plan(problem, chain.kernel)
    coarse = exonb.optimal_value(problem, chain), exonb.evaluate(problem, chain, policy)
    monkeypatch.setattr(storage, "MAX_LEVELS", 4 * storage.MAX_LEVELS)
    monkeypatch.setattr(piecewise, "MAX_KINKS", 2 * piecewise.MAX_KINKS)
    fine = exonb.optimal_value(problem, chain), exonb.evaluate(problem, chain, policy)
    assert_allclose(coarse, fine, rtol=1e-4)


@pytest.mark.parametrize(("knots", "floor"), [(6, 0), (11, 0), (10, 0.274)])
def test_knots_on_the_kinks_are_exact(knots, floor):
    problem, chain = paper.storage_instance(6)
    policy = paper.storage_learners(knots)["LSVI-PE"].plan(problem, chain.kernel)
    gap = exonb.optimal_value(problem, chain) - exonb.evaluate(problem, chain, policy)
    assert gap == pytest.approx(floor, abs=5e-4 if floor else 1e-10)


@pytest.mark.parametrize("ridge", [0, 0.5])
def test_weights_solve_the_normal_equations(ridge):
    problem, chain, _ = random_store(0, horizon=3)
    anchors = np.linspace(0, 4, 7)
    features = anchors[:, None] ** [0, 1, 2]
    learner = exonb.LSVI(lambda z: z[:, None] ** [0, 1, 2], anchors=anchors, ridge=ridge)
    policy = learner.plan(problem, chain.kernel)
    targets = chain.kernel @ policy.value(1, problem.retention * anchors, np.arange(3)[:, None])
    wanted = np.linalg.solve(features.T @ features + ridge * np.eye(3), features.T @ targets.T)
    assert_allclose(policy.weights[0], wanted.T, atol=1e-9)
    assert not policy.weights[-1].any()
    assert policy.search == "a grid of 41 trades"
