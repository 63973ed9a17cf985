"""Each step of the storage bound that follows slopes, on random small stores.

Expectations are exact: they run over every set of earlier traces.
"""

import itertools
from collections import Counter
from math import factorial, prod, sqrt

import numpy as np
import pytest
from scipy.stats import binom

import exonb
from exonb import bounds, paper

from .inequalities import SLACK, assert_holds_and_bites, occupancy, row_counts


class Case:
    """A random store with losses, leakage and uneven knots, and the symbols of the proof."""

    def __init__(self, seed, horizon=4, size=3):
        rng = np.random.default_rng(seed)
        capacity, rate = rng.uniform(1, 6), rng.uniform(0.3, 3)
        shares, fees = rng.uniform(0.6, 1.4, 3).clip(0, 1), rng.uniform(-0.5, 0.5, 2).clip(0)
        prices = rng.uniform(-3, 12, (horizon, size)).clip(0, 9)
        start = rng.uniform(0, capacity)
        self.store = exonb.Storage(prices, horizon, capacity, rate, *shares, *fees, start)
        self.knots = np.union1d([0, capacity], rng.uniform(0, capacity, rng.integers(8)))
        self.kernels = rng.dirichlet([0.7] * size, (horizon - 1, size))
        self.chain = exonb.MarkovChain(self.kernels, initial=rng.dirichlet([1] * size))
        self.learner = exonb.LSVI(exonb.HatBasis(self.knots))
        self.ideal = self.learner.plan(self.store, self.kernels)
        self.xi, self.widths = np.arange(size)[:, None], np.diff(self.knots)
        self.stages, self.marginals = (
            range(horizon - 1),
            occupancy(self.chain.initial, self.kernels),
        )
        self.rise, self.fall = rate * shares[0], rate / shares[1]
        self.D = min(self.rise + self.fall, capacity)
        self.L = prices.max() + (horizon - 1) * fees[1]
        self.best = exonb.optimal_value(self.store, self.chain)
        self.next_values = np.array([self.later(self.ideal, h, self.knots) for h in self.stages])

    def later(self, plan, stage, z):
        return plan.value(stage + 1, self.store.retention * z, self.xi)

    def size(self, values):
        """The norm of the slope of the chords through `values` (..., knots)."""
        return np.sqrt((np.diff(values) ** 2 / self.widths).sum(axis=-1))

    def distances(self, plan):
        return self.size(plan.weights - self.ideal.weights)

    def new_errors(self, estimate):
        return self.size((estimate - self.kernels) @ self.next_values)

    def variances(self):
        """By stage and row."""
        squares = np.einsum("hyz,hz->hy", self.kernels, self.size(self.next_values) ** 2)
        return squares - self.size(self.kernels @ self.next_values) ** 2

    def shortfalls(self):
        """The ideal plan's targets minus its fit, on a fine grid."""
        z = np.linspace(0, self.store.capacity, 2001)
        targets = [self.kernels[h] @ self.later(self.ideal, h, z) for h in self.stages]
        return np.array(targets) - [self.ideal.post_value(h, z, self.xi) for h in self.stages]

    def losses(self, plan):
        """The most that one of the plan's trades loses, by the ideal plan's account, (H-1, Y)."""
        x, store, found = np.linspace(0, self.store.capacity, 61), self.store, []
        for h in self.stages:
            a = plan.action(h, x, self.xi)
            future = self.ideal.post_value(h, store.apply(x, a), self.xi)
            found.append(self.ideal.value(h, x, self.xi) - store.payoff(h, x, a, self.xi) - future)
        return np.max(found, axis=-1)

    def learn(self, traces):
        estimate = exonb.Empirical().fit(traces, len(self.xi))
        return estimate, self.learner.plan(self.store, estimate)

    def regret(self, plan):
        return self.best - exonb.evaluate(self.store, self.chain, plan)

    def histories(self, count):
        """Every set of `count` traces, with its chance."""
        paths = np.array(list(np.ndindex((len(self.xi),) * self.store.horizon)))
        moves = self.kernels[list(self.stages), paths[:, :-1], paths[:, 1:]]
        chances = self.chain.initial[paths[:, 0]] * moves.prod(axis=1)
        for chosen in itertools.combinations_with_replacement(range(len(paths)), count):
            orders = factorial(count) / prod(map(factorial, Counter(chosen).values()))
            yield paths[list(chosen)], orders * chances[list(chosen)].prod()


@pytest.fixture(scope="module")
def cases():
    return [Case(seed) for seed in range(60)]


@pytest.fixture(scope="module")
def learned(cases):
    """Each case with an estimate from a few traces, and the plan on it."""
    return [(c, *c.learn(c.chain.sample(4, 1 + n % 5, seed=n))) for n, c in enumerate(cases)]


def test_the_best_trade_sorts_the_slopes_with_the_two_prices(learned):
    for case, _, plan in learned:
        store, x = case.store, np.linspace(0, case.store.capacity, 41)
        for h, xi in np.ndindex(4, 3):
            price, fee = store.prices[h, xi], store.trade_cost
            both = (
                (price + fee) / store.charge_efficiency,
                (price - fee) * store.discharge_efficiency,
            )
            slopes = np.append(np.diff(plan.weights[h, xi]) / case.widths, both)
            lengths, order = np.append(case.widths, [case.rise, case.fall]), np.argsort(-slopes)
            ends, heights = (np.append(0, v[order].cumsum()) for v in (lengths, lengths * slopes))
            merged = np.interp(x + case.rise, ends, heights) - store.holding_cost * x
            assert np.diff(plan.value(h, x, xi)) == pytest.approx(np.diff(merged), abs=SLACK)


def test_values_are_concave_with_slopes_in_one_interval(learned):
    highs, lows = [], []
    for case, _, plan in learned:
        x, store = np.linspace(0, case.store.capacity, 41), case.store
        for h in case.stages:
            for values in (plan.post_value(h, x, case.xi), case.later(plan, h, x)):
                slopes = np.diff(values) / x[1]
                assert (np.diff(slopes) <= SLACK).all()
                highs.append((slopes, store.prices.max()))
                lows.append((-slopes, (3 - h) * store.holding_cost))
    assert_holds_and_bites(highs, 0.99)
    assert_holds_and_bites(lows, 0.99)


def test_chords_lie_below_the_targets_by_at_most_a_quarter_of_slope_times_spacing(cases):
    shortfalls = [case.shortfalls() for case in cases]
    assert min(found.min() for found in shortfalls) > -SLACK
    limits = [case.L * case.widths.max() / 4 for case in cases]
    assert_holds_and_bites(zip(shortfalls, limits, strict=True), 0.6)


def test_a_stage_passes_on_no_more_distance_than_it_inherits_and_adds(learned):
    pairs = []
    for case, estimate, plan in learned:
        d = case.distances(plan)
        inherited = np.einsum("hyz,hz->hy", estimate, d[1:])
        pairs.append((d[:-2], (inherited + case.new_errors(estimate))[:-1]))
        fitted = [case.later(plan, h, case.knots) for h in case.stages]
        pairs.append((case.size(fitted - case.next_values), d[1:]))
    assert_holds_and_bites(pairs[::2], 0.99)
    assert_holds_and_bites(pairs[1::2], 0.99)


def test_a_trade_loses_at_most_the_distance_and_the_losses_bound_the_regret(learned):
    by_distance, by_range, regrets = [], [], []
    for case, _, plan in learned:
        losses = case.losses(plan)
        by_distance.append((losses, sqrt(case.D) * case.distances(plan)[:-1]))
        by_range.append((losses, case.D * case.L))
        regrets.append(
            (case.regret(plan), 3 * case.shortfalls().max() + np.vdot(case.marginals, losses))
        )
    assert_holds_and_bites(by_distance, 0.7)
    assert_holds_and_bites(by_range, 0.2)
    assert_holds_and_bites(regrets, 0.5)


def test_a_rows_variance_is_at_most_its_worst_case(cases):
    assert_holds_and_bites([(c.variances(), c.store.capacity * c.L**2 / 4) for c in cases], 0.6)


def test_the_counts_and_the_sums_over_episodes():
    chance, k = np.geomspace(0.01, 1, 30)[:, None], np.arange(1, 201)
    n = k[:, None, None]
    reciprocals = (binom.pmf(n, k - 1, chance) / n).sum(axis=0)
    assert_holds_and_bites([(reciprocals, 2 / (k * chance))], 0.6)
    assert_holds_and_bites([((chance * binom.pmf(0, k - 1, chance)).cumsum(axis=1), 1)], 0.99)
    assert_holds_and_bites([(np.sqrt(2 / k).cumsum(), 2 * np.sqrt(2 * k))], 0.9)


def test_the_expected_errors_losses_and_regrets_of_the_first_episodes():
    weighted, met, episodes, totals = [], [], [], []
    for seed in range(6):
        case, regrets, limits = Case(seed, horizon=3, size=2), [], []
        still_to_come = np.sqrt(case.variances().sum(axis=1))[::-1].cumsum()[::-1]
        for k in range(1, 5):
            chances, terms, lost = [], [], []
            for traces, chance in case.histories(k - 1):
                (estimate, plan), n = case.learn(traces), row_counts(traces, 2)
                d, new = case.distances(plan)[:-1], case.new_errors(estimate)
                terms.append([n * new**2, n * d**2, case.marginals * d * (n > 0), n == 0])
                chances.append(chance)
                lost.append(case.regret(plan))
            assert sum(chances) == pytest.approx(1)
            new, squares, today, empty = np.tensordot(chances, terms, 1)
            assert new == pytest.approx(case.variances() * (1 - empty), abs=SLACK)
            weighted.append((np.sqrt(squares.sum(axis=1)), still_to_come))
            met.append((today.sum(axis=1), np.sqrt(2 / k * squares.sum(axis=1))))
            unseen = case.D * case.L * np.vdot(case.marginals, empty)
            learning = sqrt(2 * case.D / k) * still_to_come.sum()
            limits.append(learning + unseen + 2 * case.shortfalls().max())
            regrets.append(np.dot(chances, lost))
        episodes.append((regrets, limits))
        total = bounds.lsvi_storage([1, 2, 3, 4], case.store, case.knots, case.chain)
        totals.append((np.cumsum(limits), total))
    assert_holds_and_bites(weighted, 0.9)
    assert_holds_and_bites(met, 0.6)
    assert_holds_and_bites(episodes, 0.02)
    assert_holds_and_bites(totals, 0.5)


def test_the_library_computes_both_forms_and_the_variances_only_help(cases):
    K = np.array([1, 100, 10_000])
    for case in cases[:20]:
        store, D, L = case.store, case.D, case.L
        plain, sharp = (bounds.lsvi_storage(K, store, case.knots, c) for c in (None, case.chain))
        learning = 4 * L * np.sqrt(D * store.capacity * 3 * K / 2)
        assert plain == pytest.approx(3 * (learning + D * L * 3 + L * case.widths.max() * K / 4))
        spreads = np.sqrt(case.variances().clip(0).sum(axis=1))
        learning = 2 * np.sqrt(2 * D * K) * ([1, 2, 3] @ spreads)
        fit_error = ((sharp - learning) / 3 - D * L * 3) / K
        grid_step = store.capacity / 2000
        assert fit_error == pytest.approx(np.full(3, case.shortfalls().max()), abs=L * grid_step)
        assert (sharp <= plain).all()


def test_the_bound_holds_on_a_run_long_enough_to_break_it_without_learning():
    store = exonb.Storage([[0.6, 0.6], [0, 1]], 2, 1, 1, trade_cost=0, holding_cost=0)
    chain, K = exonb.MarkovChain([[0.2, 0.8]] * 2), np.arange(1, 1001)
    learner = {"hats": exonb.LSVI(exonb.HatBasis([0, 1]))}
    regret = exonb.compare(store, chain, learner, len(K), runs=20, seed=0).regret["hats"].mean(0)
    limit = bounds.lsvi_storage(K, store, [0, 1], chain)
    assert (regret.cumsum() <= limit).all() and regret[0] * len(K) > 3 * limit[-1]


def test_one_stage_has_no_regret():
    store = exonb.Storage([1, 2], horizon=1)
    assert bounds.lsvi_storage(9, store, [0, 10], paper.price_chain(2)) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"store": exonb.Storage([-1, 2], 3)}, "prices must not be negative"),
        ({"store": paper.tabular_instance(0)[0]}, "store must be an instance of Storage"),
        ({"knots": [0, 5]}, "knots must run from 0 to 10"),
        ({"knots": [-1, 10]}, "knots must run from 0 to 10"),
        ({"chain": paper.price_chain(3)}, "chain has 3 exogenous states"),
        ({"episodes": 0}, "episodes must hold whole numbers"),
    ],
)
def test_bad_input_is_named(arguments, message):
    sound = {"episodes": 5, "store": exonb.Storage([1, 2], 3), "knots": [0, 10]}
    with pytest.raises(ValueError, match=message):
        bounds.lsvi_storage(**sound | arguments)
