"""The inequalities of the appendix of proofs, tried on random small problems.

Their constants are generous, so most tests check a step that can be tight, and that it nearly is.
The totals are tried on a run so long that a learner which ignores its data breaks them.
"""

import itertools
from math import log, sqrt

import numpy as np
import pytest
from scipy.stats import multinomial

import exonb
from exonb import bases, bounds, memory, optimism, paper, theory
from exonb.theory.diagnostics import diagnose

from .inequalities import SLACK, assert_holds_and_bites, occupancy, row_counts

SEEDS = range(12)


def row_errors(chain, estimate):
    return abs(chain.kernel - estimate).sum(axis=-1)


def small_table(seed, traces=6):
    problem, chain = paper.tabular_instance(seed, 3, 2, 3, horizon=4)
    return problem, chain, chain.sample(4, traces, seed=100 + seed)


def random_store(seed):
    """A store with losses, leakage, fees, prices of both signs and uneven knots."""
    rng = np.random.default_rng(seed)
    capacity, (charge, discharge, kept) = rng.uniform(1, 8), rng.uniform([0.5, 0.5, 0.9], 1)
    prices, rate, fees = rng.uniform(-9, 9, (4, 3)), rng.uniform(0.3, 3), rng.uniform(0, 0.5, 2)
    store = exonb.Storage(prices, 4, capacity, rate, charge, discharge, kept, *fees)
    knots = np.union1d([0, capacity], rng.uniform(0, capacity, rng.integers(12)))
    return store, exonb.MarkovChain(rng.dirichlet([0.3] * 3, 3)), knots


def lanes(seed):
    """A table that meets the anchor bound's assumptions: only the first action picks a lane.

    After that the exogenous state shuffles the two lanes, so every transport matrix permutes.
    """
    rng = np.random.default_rng(seed)
    lane = np.array([[0, 0], [1, 1], [0, 1]])  # by state and action; episodes start in state 2
    following = (lane[..., None] + rng.integers(2, size=3)) % 2
    problem = exonb.TabularExoMDP(rng.integers(2, size=(3, 2, 3)) / 2, following, 3, start=2)
    return problem, exonb.MarkovChain(rng.dirichlet([0.5] * 3, 3), initial=[1, 0, 0])


def store_slope(store):
    dearest = abs(store.prices).max() + store.trade_cost
    return dearest / store.charge_efficiency + (store.horizon - 1) * store.holding_cost


def store_targets(store, chain, policy, z):
    """The targets and the fit at the levels `z`, each (H-1, Y, n)."""
    xi, stages = np.arange(chain.states)[:, None], range(store.horizon - 1)
    targets = [chain.kernel @ policy.value(h + 1, store.retention * z, xi) for h in stages]
    return np.array(targets), np.array([policy.post_value(h, z, xi) for h in stages])


# The errors in the kernel


def test_the_chance_of_a_large_row_error_is_below_the_union_bound():
    pairs = []
    for seed, size, n in itertools.product(range(4), (2, 3), (1, 5, 30)):
        row = np.random.default_rng(seed).dirichlet([3] * size)
        counts = np.array([c for c in np.ndindex((n + 1,) * size) if sum(c) == n])
        errors, chances = abs(counts / n - row).sum(axis=1), multinomial.pmf(counts, n, row)
        tails = (errors >= errors[:, None]) @ chances
        pairs.append((tails, 2**size * np.exp(-n * errors**2 / 2)))
    assert_holds_and_bites(pairs, 0.25)


def test_the_errors_along_the_traces_stay_within_their_bounds():
    rows, sums, episodes, size = [], [], 200, 2
    iota = log(4 * 3 * size * episodes / 0.05)
    for seed in range(5):
        _, chain = paper.tabular_instance(seed, exogenous_states=size, horizon=3)
        traces, expected = chain.sample(3, episodes, seed), 0
        for k, trace in enumerate(traces):
            errors = row_errors(chain, exonb.Empirical().fit(traces[:k], size))
            n = row_counts(traces[:k], size)
            rows.append((errors[n > 0], np.sqrt(2 * size * iota / n[n > 0])))
            expected += (occupancy(np.eye(size)[trace[0]], chain.kernels(3)) * errors).sum(axis=1)
        sums.append((expected, 5 * size * sqrt(episodes * iota)))
    assert_holds_and_bites(rows, 0.25)
    assert_holds_and_bites(sums, 0.04)


def test_each_outer_gap_is_at_most_half_the_weighted_errors():
    pairs = []
    for seed, horizon in itertools.product(range(25), (2, 4)):
        problem, chain = paper.tabular_instance(seed, 1, 2, 2, horizon)
        problem = problem.replace(reward=problem.reward.round())
        traces = chain.sample(horizon, 3, seed)
        gaps = theory.value_gaps(problem, chain, exonb.PTO(), traces, seen=3)
        bound = theory.simulation_bound(chain, exonb.Empirical().fit(traces, 2))
        pairs.append((np.abs([gaps.optimal, gaps.own]), bound / 2))
    assert_holds_and_bites(pairs, 0.99)


@pytest.mark.parametrize("c", [0.02, 0.2, 1])
def test_the_optimist_overrates_its_policy_by_at_most_the_errors_and_radii(c):
    pairs = []
    for seed in SEEDS:
        problem, chain, traces = small_table(seed, traces=20)
        policy = exonb.PTO(optimism=c).fit(problem, traces, episodes=20)
        believed = policy.value(0, np.arange(3)[:, None], np.arange(3)).mean()
        estimate, best = exonb.Empirical().fit(traces, 3), exonb.optimal_policy(problem, chain)
        assert believed >= exonb.evaluate(problem, exonb.MarkovChain(estimate), best) - SLACK
        reach = row_errors(chain, estimate) + optimism.radius(row_counts(traces, 3), c, 3, 20)
        bound = [3, 2, 1] @ (occupancy(chain.initial, chain.kernels(4)) * reach).sum(axis=1) / 2
        pairs.append((believed - exonb.evaluate(problem, chain, policy), bound))
    assert_holds_and_bites(pairs, 0.05)


def test_independent_draws_meet_half_of_the_papers_bound():
    errors, regrets = [], []
    for seed in range(40):
        problem, chain = paper.tabular_instance(seed, 3, 3, 2, horizon=2)
        chain = exonb.MarkovChain(chain.kernel[[0, 0]])
        share = chain.sample(2, 4, seed)[:, 1].mean()
        guess = np.array([[1 - share, share]] * 2)
        error, plan = row_errors(chain, guess).max(), exonb.PTO().plan(problem, guess)
        lost = exonb.optimal_value(problem, chain) - exonb.evaluate(problem, chain, plan)
        errors.append((bounds.pto_from_error(error, 2), bounds.pto_independent(4, 2, 2)))
        regrets.append((lost, bounds.pto_from_error(error, 2) / 2))
    assert_holds_and_bites(errors, 0.3)
    assert_holds_and_bites(regrets, 0.01)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_memory_multiplies_the_rows_and_not_their_outcomes(m):
    rng, episodes, sums = np.random.default_rng(m), 300, []
    law = rng.dirichlet([4, 4], (2,) * m)
    for seed in range(4):
        traces = memory.MemoryChain(law).sample(m + 1, episodes, seed)
        counts, total = np.zeros_like(law), 0
        for *history, following in traces:
            row = counts[*history]
            total += abs(law[*history] - (row / row.sum() if row.any() else 0.5)).sum()
            row[following] += 1
        sums.append((total, 5 * sqrt(2 ** (m + 1) * episodes * log(4 * 2**m * episodes / 0.05))))
    assert_holds_and_bites(sums, 0.03)
    assert bounds.log_policies(3, 2, 2, horizon=4, memory=m) <= 4 * 3 * 2**m * log(2) + SLACK


def test_policy_ftl_with_memory_meets_both_of_its_bounds():
    """Guess the third state from the first two: 16 policies differ, and returns lie in [0, 1]."""
    reward, following = np.zeros((4, 2, 2)), np.ones((4, 2, 2), int)
    reward[2:], following[1] = np.eye(2)[:, None], [[2], [3]]
    feasible = np.ones((4, 2, 2), bool)
    feasible[[0, 2, 3], 1] = False
    guess = exonb.TabularExoMDP(reward, following, 3, start=0, feasible=feasible)
    parity = memory.MemoryChain(0.15 + 0.7 * np.eye(2)[[[0, 1], [1, 0]]])
    lifted, chain = memory.lift(guess, parity)
    runs = (memory.histories(parity.sample(3, 51, seed), 2, 2) for seed in SEEDS)
    regrets = np.array([exonb.regret(lifted, chain, exonb.PolicyFTL(), run)[1:] for run in runs])
    seen = np.arange(1, 51)
    assert_holds_and_bites([(regrets.mean(axis=0), np.sqrt(log(16) / (2 * seen)))], 0.2)
    assert_holds_and_bites([(regrets, bounds.policy_ftl(seen, 1, log(16), failure=0.05))], 0.2)


# Storage


def test_hats_miss_a_lipschitz_curve_by_at_most_half_a_spacing():
    z, misses, slopes = np.linspace(0, 1, 25), [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        curve = np.append(0, rng.choice([-1, 1], 8).repeat(3).cumsum()) / 24
        knots = np.union1d([0, 6, 12, 18, 24], rng.integers(25, size=2))
        fit = exonb.HatBasis(z[knots])(z) @ curve[knots]
        misses.append((abs(fit - curve), np.diff(z[knots]).max() / 2))
        slopes.append((abs(np.diff(fit)) * 24, 1))
    assert_holds_and_bites(misses, 0.99)
    assert_holds_and_bites(slopes, 0.99)


def test_a_stores_slope_bounds_its_targets_its_fit_error_and_its_floor():
    slopes, misses, floors = [], [], []
    for seed in range(40):
        store, chain, knots = random_store(seed)
        learner, z = exonb.LSVI(exonb.HatBasis(knots)), np.linspace(0, store.capacity, 301)
        targets, fit = store_targets(store, chain, learner.plan(store, chain.kernel), z)
        slope, miss = store_slope(store), abs(targets - fit).max()
        slopes.append((abs(np.diff(targets)).max() / z[1], slope))
        misses.append((miss, slope * np.diff(knots).max() / 2))
        floors.append((theory.regret_floor(store, chain, learner), 2 * 3 * miss))
    assert_holds_and_bites(slopes, 0.8)
    assert_holds_and_bites(misses, 0.3)
    assert_holds_and_bites(floors, 0.05)


def test_holding_costs_add_up_in_the_slope():
    idle = exonb.Storage([0.0], 5, max_rate=0.1, trade_cost=0, holding_cost=1)
    plan = exonb.LSVI(exonb.HatBasis(range(11))).plan(idle, [[1.0]])
    assert -np.diff(plan.weights[0, 0]).min() == pytest.approx(store_slope(idle))


def test_a_stores_rewards_are_within_their_range():
    ranges = []
    for seed in range(6):
        store, chain, knots = random_store(seed)
        dearest = abs(store.prices).max() + store.trade_cost
        span = 2 * store.max_rate * dearest + store.holding_cost * store.capacity
        ranges.append((np.ptp(diagnose(store, exonb.HatBasis(knots)).reward_range), span))
    assert_holds_and_bites(ranges, 0.8)


# The anchor, global and misspecified bounds


def test_the_model_stays_near_its_data():
    pairs = []
    for seed in SEEDS:
        _, _, traces = small_table(seed)
        counts, estimate = row_counts(traces, 3), exonb.Empirical().fit(traces, 3)
        for first in range(3):
            pairs.append((counts[0, first] * occupancy(np.eye(3)[first], estimate)[1:], counts[1:]))
    assert_holds_and_bites(pairs, 0.99)


def test_the_errors_along_the_model_are_within_their_bound():
    errors, iota = [], log(4 * 4 * 3 * 40 / 0.05)
    for seed in SEEDS:
        _, chain, _ = small_table(seed)
        chain = chain.replace(initial=[1, 0, 0])
        traces = chain.sample(4, 40, seed)
        estimate = exonb.Empirical().fit(traces, 3)
        met = (occupancy(chain.initial, estimate) * row_errors(chain, estimate)).sum(axis=1)
        errors.append((met, 3 * sqrt(2 * iota / 40)))
    assert_holds_and_bites(errors, 0.1)


def test_the_model_is_unbiased_only_from_a_first_state_that_was_seen():
    problem, chain = paper.tabular_instance(0, 3, 2, 2, horizon=4)
    policy = exonb.optimal_policy(problem, chain)

    def values(kernel):
        starts = (exonb.MarkovChain(kernel, initial=first) for first in np.eye(2))
        return np.array([exonb.evaluate(problem, start, policy) for start in starts])

    mean = 0
    for moves in np.ndindex((2,) * 6):  # every pair of traces that begin at 0
        traces = np.column_stack([[0, 0], np.reshape(moves, (2, 3))])
        chance = chain.kernel[traces[:, :-1], traces[:, 1:]].prod()
        mean += chance * values(exonb.Empirical().fit(traces, 2))
    seen, unseen = mean - values(chain.kernel)
    assert abs(seen) < 1e-12 and abs(unseen) > 1e-3


def weight_errors(problem, chain, traces, mixing, anchors, ridge=0):
    """LSVI-PE's weights minus the optimal and its own policy's, (2, H, Y, d); and those weights.

    The features are the rows of `mixing`, one for each post-decision state.
    """
    learner = exonb.LSVI(lambda z: mixing[np.asarray(z, int)], anchors=anchors, ridge=ridge)
    greedy = learner.fit(problem, traces)
    xi, z = np.arange(chain.states)[:, None], np.arange(problem.post_states)
    x, true = problem.advance(z, xi), np.zeros((2, *greedy.weights.shape))
    for values, policy in zip(true, [exonb.optimal_policy(problem, chain), greedy], strict=True):
        for h in reversed(range(problem.horizon - 1)):
            a = policy.action(h + 1, x, xi)
            later = problem.payoff(h + 1, x, a, xi) + values[h + 1, xi, problem.apply(x, a)]
            values[h] = chain.kernel @ later
    true = true @ np.linalg.inv(mixing).T
    return greedy.weights - true, true, greedy


def largest_stretch(problem, mixing):
    """The largest norm of a transport matrix, over every policy and next exogenous state."""
    z, norms = np.arange(problem.post_states), []
    for xi, actions in itertools.product(range(3), np.ndindex((2,) * problem.states)):
        x = problem.advance(z, xi)
        moved = mixing[problem.apply(x, np.array(actions)[x])]
        norms.append(np.linalg.norm(np.linalg.solve(mixing, moved), 2))
    return max(norms)


def test_weight_errors_obey_the_recursion_and_bound_the_regret():
    """Few problems have ‖M‖ ≤ 1, so this carries the measured norms along."""
    steps, regrets = [], []
    for seed in range(30):
        (problem, chain, traces), rng = small_table(seed), np.random.default_rng(seed)
        d = problem.post_states
        mixing = np.eye(d) + rng.normal(0, 0.1, (d, d))
        mixing /= np.linalg.norm(mixing, axis=1).max()
        anchors = np.append(np.arange(d), rng.integers(d, size=2))
        kappa = sqrt(len(anchors)) / np.linalg.svdvals(mixing[anchors])[-1]
        errors, true, greedy = weight_errors(problem, chain, traces, mixing, anchors)
        sizes, stretch = np.linalg.norm(errors, axis=-1), largest_stretch(problem, mixing)
        b = kappa + stretch * np.linalg.norm(true, axis=-1).max()
        estimate = exonb.Empirical().fit(traces, 3)
        carried = stretch * np.einsum("hyz,phz->phy", estimate, sizes[:, 1:])
        steps.append((sizes[:, :-1], carried + b * row_errors(chain, estimate)))
        lost = exonb.optimal_value(problem, chain) - exonb.evaluate(problem, chain, greedy)
        regrets.append((lost, sizes[:, 0].sum(axis=0).mean()))
    assert_holds_and_bites(steps, 0.15)
    assert_holds_and_bites(regrets, 0.03)


@pytest.mark.parametrize(("ridge", "share"), [(0, 0.05), (0.5, 0.15), (1e4, 0.35)])
def test_the_anchor_bound_holds_in_each_episode_with_any_ridge(ridge, share):
    sizes, regrets, anchors = [], [], [0, 1, 1]  # so λ₀ = 1
    b, shrinkage = sqrt(3 / (1 + ridge)) + sqrt(2), sqrt(2) * ridge / (1 + ridge)
    for seed, seen in itertools.product(SEEDS, (1, 200)):
        problem, chain = lanes(seed)
        traces = chain.sample(3, seen, seed)
        errors, true, greedy = weight_errors(problem, chain, traces, np.eye(2), anchors, ridge)
        assert np.linalg.norm(true, axis=-1).max() <= sqrt(2) + SLACK
        estimate = exonb.Empirical().fit(traces, 3)
        met = (occupancy(chain.initial, estimate) * row_errors(chain, estimate)).sum()
        each = b * met + 2 * shrinkage
        sizes.append((np.linalg.norm(errors[:, 0, 0], axis=-1), each))
        lost = exonb.optimal_value(problem, chain) - exonb.evaluate(problem, chain, greedy)
        regrets.append(lost <= 2 * each + SLACK)
    assert_holds_and_bites(sizes, share)
    assert all(regrets)


def bet():
    """One of two lanes pays 1, by the next exogenous state. The worse lane pays 0.01 at once."""
    reward = np.zeros((3, 2, 2))
    reward[:2], reward[2, 0] = np.eye(2)[:, None], 0.01
    following = np.array([[0, 0], [1, 1], [0, 1]])[..., None].repeat(2, axis=-1)
    return exonb.TabularExoMDP(reward, following, 2, start=2)


MOSTLY_HIGH = exonb.MarkovChain([[0.05, 0.95]] * 2, initial=[1, 0])
TWO_LANES = bases.OneHotBasis.for_integers(2)


@pytest.mark.parametrize("bound", ["anchor", "global", "storage"])
def test_a_total_holds_on_a_run_long_enough_to_break_it_without_learning(bound):
    episodes = np.arange(1, 200_001)
    problem, learner = bet(), exonb.LSVI(TWO_LANES)
    constant = 4 * np.sqrt(2 * np.log(4 * 2 * 2 * episodes / 0.05))
    if bound == "anchor":
        limit = constant * bounds.lsvi_anchor(episodes, 2, 2, 2, 2, 1) + 2
    elif bound == "global":
        limit = constant * bounds.lsvi_global(episodes, 2, 2, 2, 1) + 2
    else:
        problem = exonb.Storage([[0.01, 0], [-1, 1]], 2, 1, 1, trade_cost=0, holding_cost=0)
        learner = exonb.LSVI(exonb.HatBasis([0, 0.25, 0.5, 0.75, 1]))
        limit = bounds.lsvi_hats(episodes, 2, 2, slope=1, spacing=0.25, reward_range=2)
    traces = MOSTLY_HIGH.sample(2, len(episodes), seed=0)
    regret = exonb.regret(problem, MOSTLY_HIGH, learner, traces)
    assert (regret.cumsum() <= limit).all()
    assert regret[0] * len(episodes) > limit[-1]


def test_a_large_ridge_breaks_the_printed_term_and_not_ours():
    floor = theory.regret_floor(bet(), MOSTLY_HIGH, exonb.LSVI(TWO_LANES, ridge=1e6))
    printed, ours = (bounds.lsvi_ridge(1e12, 2, 2, 2, 2, 1, 1e6, printed=p) for p in (True, False))
    assert 100 * printed < floor * 1e12 < ours


def test_the_root_of_the_anchors_cures_the_printed_term_up_to_a_ridge_of_their_number():
    def linear_term(anchors, lambda0, ridge, printed):
        whole = bounds.lsvi_ridge(1, 5, 2, 1, anchors, lambda0, ridge, printed=printed)
        return whole - bounds.lsvi_anchor(1, 5, 2, 1, anchors, lambda0 + ridge)

    rng, pairs = np.random.default_rng(0), []
    for anchors in rng.integers(1, 1000, 50):
        sizes = anchors, *rng.uniform(0, anchors, 2)
        pairs.append((linear_term(*sizes, False), sqrt(2 * anchors) * linear_term(*sizes, True)))
    assert_holds_and_bites(pairs, 0.9)


def test_the_fit_error_is_within_the_amplification_of_the_best():
    misses, amplifications = [], []
    for seed in range(6):
        store, chain, knots = random_store(seed)
        basis = exonb.HatBasis(np.linspace(0, store.capacity, 3))
        anchors, points = np.union1d(knots, basis.knots), np.linspace(0, store.capacity, 21)
        report = diagnose(store, basis, chain, anchors, points)
        best = 1.01 * report.bellman_error  # the report stops within 1% below it
        misses.append((report.fit_error, (1 + report.amplification) * best))
        amplifications.append((report.amplification, sqrt(report.anchors / report.lambda0)))
    assert_holds_and_bites(misses, 0.9)
    assert_holds_and_bites(amplifications, 0.4)


# What the assumptions ask


def test_selling_at_one_level_alone_adds_a_spike_to_a_policys_values():
    store, chain = paper.storage_instance(horizon=2)

    def spike(stage, x, xi):
        return -2.0 if stage == 1 and x == 3 else 0.0

    def gain(level):
        start = store.replace(start=level)
        return exonb.evaluate(start, chain, spike) - exonb.evaluate(start, chain, lambda *_: 0.0)

    assert gain(3) > 1 and gain(2.999) == gain(3.001) == 0


@pytest.mark.parametrize("height", [1e3, 1e6])
@pytest.mark.parametrize(
    ("knots", "peaks", "levels", "share"),
    [(6, [0, 3], [2.0, 3, 4], 0.25), (10, [0], [1.8, 2, 2.2], 0.045)],
)
def test_hats_miss_some_targets_by_a_fixed_share_of_the_weights(
    height, knots, peaks, levels, share
):
    """The three levels lie evenly between two neighbouring knots, where any fit is straight."""
    store, _ = paper.storage_instance()
    weights = np.tile(height * np.isin(range(knots), peaks), (10, 1))
    basis = bases.HatBasis(np.linspace(0, 10, knots))
    left, middle, right = store.greedy_values(1, np.array(levels), basis, weights).T
    assert abs((left + right) / 2 - middle) / 2 == pytest.approx(share * height, abs=20)


@pytest.mark.parametrize("seed", SEEDS)
def test_hats_stretch_nothing_only_if_the_rows_sum_to_one(seed):
    rng = np.random.default_rng(seed)
    balanced = sum(share * rng.permutation(np.eye(4)) for share in rng.dirichlet([1] * 3))
    piled = exonb.HatBasis(range(4))(rng.uniform(0, 3, 4)).T
    assert np.linalg.norm(balanced, 2) <= 1 + SLACK < np.linalg.norm(piled, 2)


def test_under_a_monotone_fit_no_policy_looks_better_than_the_greedy_one():
    pairs, xi = [], np.arange(3)[:, None]
    for seed in SEEDS:
        store, chain, knots = random_store(seed)
        basis, x = exonb.HatBasis(knots), store.retention * knots
        greedy, weights = exonb.LSVI(basis).plan(store, chain.kernel), np.zeros((3, len(knots)))
        other = exonb.LSVI(basis).plan(store, chain.kernel[::-1])
        for h in reversed(range(3)):
            a = other.action(h + 1, x, xi)
            later = np.einsum("ynd,yd->yn", basis(store.apply(x, a)), weights)
            weights = chain.kernel @ (store.payoff(h + 1, x, a, xi) + later)
            pairs.append((weights, greedy.weights[h]))
    assert_holds_and_bites(pairs, 0.99)
