"""The Shrunk estimator: its arithmetic, what it borrows, and what that does to regret."""

import numpy as np
import pytest

import exonb
from exonb import paper
from exonb.chains import shrinkage
from exonb.experiments.races import compare_instances, model_error

SHRUNK = exonb.Shrunk()
RACE = {"paper": exonb.PTO(), "Shrunk": exonb.PTO(SHRUNK)}


def counts_from(chain, horizon, episodes, seed=0):
    return exonb.Empirical().tally(chain.sample(horizon, episodes, seed), chain.states)


def share(results):
    return results.totals["Shrunk"].mean() / results.totals["paper"].mean()


def test_weights_equal_leaving_out_each_transition_in_turn():
    counts = counts_from(paper.price_chain(3), horizon=3, episodes=8)
    guess, prior = np.array([0.5, 0.3, 0.2]), shrinkage._prior(typical=3, certain=0.5)
    likelihood = np.ones_like(prior)
    for stage, row, column in np.ndindex(counts.shape):
        for _ in range(int(counts[stage, row, column])):
            rest = counts[stage, row] - np.eye(3)[column]
            rows = rest + np.outer(shrinkage._STRENGTHS, guess)
            likelihood *= rows[:, column] / rows.sum(axis=1)
    belief = prior * np.sqrt(likelihood)
    weights = shrinkage._weigh(counts, guess, None, prior)
    assert weights.ravel() == pytest.approx(belief / belief.sum())


def test_moves_are_counted_against_their_chances():
    # For row 0, the others stay 3 times in 4 and move up once in 3 (row 2 cannot); add 1 in 3.
    counts = np.array([[9.0, 9, 9], [0, 2, 1], [0, 0, 1]])
    rates = np.array([4 / 7, 2 / 6, 1 / 3])
    assert shrinkage._same_moves(counts)[0] == pytest.approx(4 * rates / rates.sum())


def test_a_batch_equals_a_loop():
    chain = paper.price_chain(4)
    counts = np.array([[counts_from(chain, 4, k, seed) for k in (0, 1, 30)] for seed in (0, 1)])
    kernels, samples = SHRUNK.estimate(counts)
    for episode in np.ndindex(2, 3):
        kernel, behind = SHRUNK.estimate(counts[episode])
        assert kernels[episode] == pytest.approx(kernel, abs=1e-12)
        assert samples[episode] == pytest.approx(behind, abs=1e-9)


@pytest.mark.parametrize("optimism", [0, 0.3])
def test_regret_equals_fitting_each_episode(optimism):
    problem, chain = paper.tabular_instance(seed=1)
    learner, traces = exonb.PTO(SHRUNK, optimism), chain.sample(5, 12, seed=1)
    policies = [learner.fit(problem, traces[:k], episodes=12) for k in range(12)]
    best = exonb.optimal_value(problem, chain)
    expected = [best - exonb.evaluate(problem, chain, policy) for policy in policies]
    assert exonb.regret(problem, chain, learner, traces) == pytest.approx(expected)


@pytest.mark.parametrize("episodes", [0, 1, 50])
@pytest.mark.parametrize(("horizon", "states"), [(1, 3), (2, 3), (4, 1), (4, 3)])
def test_rows_are_distributions_backed_by_real_samples(horizon, states, episodes):
    counts = counts_from(paper.price_chain(states), horizon, episodes)
    kernel, samples = SHRUNK.estimate(counts)
    assert kernel.shape == counts.shape and (kernel > 0).all()
    assert np.allclose(kernel.sum(axis=-1), 1)
    assert (counts.sum(axis=-1) <= samples).all()
    assert (samples <= counts.sum(axis=(0, 2)) + 1e-9).all()
    assert episodes or np.allclose(kernel, 1 / states)


def test_plenty_of_data_overrules_every_guess():
    kernel = np.tile(paper.price_chain(4).kernel, (6, 1, 1))
    kernel[3, 2] = [1, 0, 0, 0]  # a single row breaks the pattern
    estimate, _ = SHRUNK.estimate(np.round(1e9 * kernel))
    assert estimate == pytest.approx(kernel, abs=1e-4)


def test_identical_stages_are_pooled():
    rows = np.random.default_rng(0).dirichlet(np.ones(4), 4)
    counts = counts_from(exonb.MarkovChain(rows), horizon=6, episodes=2000)
    pooled = exonb.Pooled().estimate(counts)[0]
    from_pooled = model_error(SHRUNK.estimate(counts)[0], pooled)
    assert from_pooled < 0.1 * model_error(exonb.Empirical().estimate(counts)[0], pooled)


@pytest.mark.parametrize("pattern", ["same destination", "same move"])
def test_an_unvisited_row_borrows_from_the_others(pattern):
    kernel = np.eye(8)[np.full(8, 5)] if pattern == "same destination" else np.eye(8)
    counts = 100 * kernel[None]
    counts[0, 3] = 0
    assert SHRUNK.estimate(counts)[0][0, 3] @ kernel[3] > 0.8


def test_storage_regret_falls_to_a_third():
    plain = paper.storage_learners()["LSVI-PE"]
    learners = {"paper": plain, "Shrunk": plain.replace(estimator=SHRUNK)}
    assert share(paper.case_one(8, learners, runs=6)) < 1 / 3


@pytest.mark.parametrize("concentration", [1.0, 0.1])
def test_little_is_lost_when_stages_differ(concentration):
    rng = np.random.default_rng(0)
    kernels = rng.dirichlet(np.full(5, concentration), (40, 4, 5))
    instances = [(paper.tabular_instance(rng)[0], exonb.MarkovChain(kernel)) for kernel in kernels]
    assert share(compare_instances(instances, RACE, 250, rng)) < 1.1
