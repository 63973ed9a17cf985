"""Chains with memory, against recursions over whole histories that lift nothing."""

import itertools
from functools import cache

import numpy as np
import pytest

import exonb
from exonb import memory, paper

STATES, HORIZON = 2, 5


def instance(order, seed=0):
    rng = np.random.default_rng(seed)
    shape = (3, 2, STATES)
    feasible = (rng.random(shape) < 0.7) | (np.arange(2) == 0)[:, None]
    problem = exonb.TabularExoMDP(
        rng.random((HORIZON, *shape)), rng.integers(3, size=shape), HORIZON, feasible, start=1
    )
    kernel = rng.dirichlet(np.full(STATES, 0.5), (STATES,) * order)
    initial = rng.dirichlet(np.ones(STATES**order)).reshape((STATES,) * order)
    return problem, memory.MemoryChain(kernel, initial)


def true_law(chain):
    def law(past):
        if len(past) >= chain.memory:
            return chain.kernel[past[len(past) - chain.memory :]]
        joint = np.array([chain.initial[*past, y].sum() for y in range(STATES)])
        return joint / joint.sum()

    return law


def counted_law(traces, assumed, pooled):
    """Frequencies of what followed the same recent states, by a scan of the traces."""

    def law(past):
        length = min(assumed, len(past))
        recent, counts = past[len(past) - length :], np.zeros(STATES)
        ends = range(max(length, 1), HORIZON) if pooled and length == assumed else [len(past)]
        for trace, end in itertools.product(traces, ends):
            counts[trace[end]] += tuple(trace[end - length : end]) == recent
        return counts / counts.sum() if counts.any() else np.full(STATES, 1 / STATES)

    return law


def worth(problem, truth, belief):
    """The return, under the law `truth`, of the policy that is best under the law `belief`."""

    @cache
    def q(law, x, a, past):
        total = problem.reward[len(past) - 1, x, a, past[-1]]
        for y, chance in enumerate(law(past) if len(past) < HORIZON else []):
            total += chance * value(law, problem.next_state[x, a, y], (*past, y))
        return total

    def value(law, x, past):
        allowed = np.flatnonzero(problem.feasible[x, :, past[-1]])
        return q(law, x, max(allowed, key=lambda a: q(belief, x, a, past)), past)

    return sum(chance * value(truth, problem.start, (y,)) for y, chance in enumerate(truth(())))


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("assumed", [0, 1, 2, 3, 6])
@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_regret_equals_a_recursion_over_histories(order, assumed, pooled):
    problem, chain = instance(order)
    truth, traces = true_law(chain), chain.sample(HORIZON, 9, seed=1)
    learner = exonb.PTO(exonb.Pooled() if pooled else exonb.Empirical())
    found = memory.regret(problem, chain, learner, traces, assumed)
    best = worth(problem, truth, truth)
    for k in (0, 3, 8):
        earned = worth(problem, truth, counted_law(traces[:k], assumed, pooled))
        assert found[k] == pytest.approx(best - earned, abs=1e-10)


@pytest.mark.parametrize("order", [0, 2, 3])
def test_samples_follow_the_law(order):
    _, chain = instance(order)
    law, traces = true_law(chain), chain.sample(4, 20_000, seed=2)
    for trace in itertools.product(range(STATES), repeat=4):
        chance = np.prod([law(trace[:h])[trace[h]] for h in range(4)])
        assert (traces == trace).all(axis=1).mean() == pytest.approx(chance, abs=0.015)


@pytest.mark.parametrize("estimator", [exonb.Empirical(), exonb.Subsampled(0.5), exonb.Shrunk()])
@pytest.mark.parametrize("optimism", [0.0, 0.1])
def test_memory_one_changes_nothing(estimator, optimism):
    store, _ = paper.storage_instance(horizon=4, states=3)
    chain = exonb.MarkovChain(np.random.default_rng(0).dirichlet(np.ones(3), (3, 3)), [1, 0, 0])
    learner = exonb.LSVI(exonb.HatBasis([0, 2, 4, 10]), estimator, optimism)
    traces = chain.sample(4, 20, seed=0)
    expected = exonb.regret(store, chain, learner, traces)
    assert memory.regret(store, chain, learner, traces, 1) == pytest.approx(expected)


@pytest.mark.parametrize("estimator", [exonb.Empirical(), exonb.Pooled(), exonb.Shrunk()])
@pytest.mark.parametrize("assumed", [2, 3])
def test_storage_regret_equals_fitting_each_episode(estimator, assumed):
    rng = np.random.default_rng(3)
    store = exonb.Storage(rng.uniform(1, 9, (5, 3)), horizon=5, capacity=4)
    chain = memory.MemoryChain(rng.dirichlet(np.ones(3), (3, 3)))
    learner, traces = exonb.LSVI(exonb.HatBasis([0, 2, 4]), estimator), chain.sample(5, 6, seed=0)
    lifted = memory.lift(store, chain, assumed)
    policies = [memory.fit(store, learner, traces[:k], assumed) for k in range(6)]
    expected = [exonb.optimal_value(*lifted) - exonb.evaluate(*lifted, p) for p in policies]
    assert memory.regret(store, chain, learner, traces, assumed) == pytest.approx(expected)


@pytest.mark.parametrize("assumed", [0, 1, 2, 3])
def test_independent_counts_every_draw_whatever_the_memory(assumed):
    problem, chain = instance(order=1)
    traces, learner = chain.sample(HORIZON, 6, seed=1), exonb.PTO(exonb.Independent())
    traces[:, 0] = 1
    found, truth = memory.regret(problem, chain, learner, traces, assumed), true_law(chain)
    for k in range(1, 6):
        shares = np.bincount(traces[:k].ravel(), minlength=STATES) / traces[:k].size
        earned = worth(problem, truth, lambda past, shares=shares: shares)
        assert found[k] == pytest.approx(worth(problem, truth, truth) - earned, abs=1e-10)
    believed = memory.fit(problem, learner, traces[:5], assumed).value(0, 1, [0, 1]) @ shares
    assert believed == pytest.approx(worth(problem, *[lambda past: shares] * 2))


def test_a_store_that_knows_the_cycle_earns_the_hindsight_value():
    store = exonb.Storage([1, 5], horizon=6)
    opposite_of_last_but_one = np.broadcast_to(1 - np.eye(2)[:, None], (2, 2, 2))
    chain = memory.MemoryChain(opposite_of_last_but_one, initial=[[1, 0], [0, 0]])
    best = exonb.hindsight_value(store, [0, 0, 1, 1, 0, 0])
    assert exonb.optimal_value(*memory.lift(store, chain)) == pytest.approx(best)


@pytest.mark.parametrize(("horizon", "states"), [(1, 2), (2, 2), (3, 1)])
@pytest.mark.parametrize("assumed", [0, 3])
def test_the_smallest_problems_work(horizon, states, assumed):
    problem, _ = paper.tabular_instance(0, exogenous_states=states, horizon=horizon)
    chain = memory.MemoryChain(np.full((states,) * 3, 1 / states))
    learner = exonb.PTO(exonb.Shrunk())
    regret = memory.regret(problem, chain, learner, chain.sample(horizon, 3, seed=0), assumed)
    assert regret[0] == pytest.approx(0)  # the first guess is uniform, and so is the chain
    assert memory.regret(problem, chain, learner, [], assumed).shape == (0,)


STORE, PRICES = paper.storage_instance()
PLAIN = paper.storage_learners()["LSVI-PE"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: memory.lift(STORE, PRICES, 4), r"memory 4 is too large.*10\^4.*limit is 2,236"),
        (lambda: memory.fit(STORE, PLAIN, [], 10**12), "is too large"),
        (lambda: memory.lift(STORE, PRICES, -1), "memory must be at least 0"),
        (lambda: memory.fit(STORE, PLAIN, [], 1.5), "memory must be a whole number"),
        (lambda: memory.lift(STORE, paper.price_chain(3)), "chain has 3 exogenous states"),
        (lambda: memory.lift(STORE, PRICES.kernel), "chain must be"),
        (lambda: memory.fit(STORE, PLAIN.replace(optimism=0.1), [], 2), "no optimism"),
        (lambda: memory.fit(STORE, PLAIN, [[10] * 6], 2), "traces is out of the range"),
        (lambda: memory.MemoryChain(np.full((3, 2, 2), 0.5)), "kernel must have shape"),
        (lambda: memory.MemoryChain(1.0), "kernel must have shape"),
        (lambda: memory.MemoryChain(np.ones((2, 2, 2))), "kernel must sum to one"),
        (lambda: memory.MemoryChain(np.eye(2), np.eye(2) / 2), "initial must have shape"),
        (lambda: memory.MemoryChain(np.eye(2), [1, 1]), "initial must sum to one"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
