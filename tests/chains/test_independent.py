"""Chains of one row, their estimator, and levels made from raw observations."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import exonb
from exonb import Independent, Levels, MarkovChain

ROW = [0.2, 0.5, 0.3]
TILED = MarkovChain([ROW] * 3, ROW)


def test_one_row_is_the_chain_that_repeats_it():
    assert (MarkovChain(ROW).sample(5, 200, seed=0) == TILED.sample(5, 200, seed=0)).all()
    assert MarkovChain(ROW).replace(kernel=[1, 0, 0]).initial.tolist() == [1, 0, 0]
    assert MarkovChain(ROW, [0, 0, 1]).replace(kernel=[1, 0, 0]).initial.tolist() == [0, 0, 1]


@pytest.mark.parametrize("tabular", [True, False])
def test_other_problems_and_learners_take_one_row(tabular):
    problem, learner = exonb.Storage([1, 4, 9], 4), exonb.LSVI(exonb.HatBasis([0, 4, 10]))
    if tabular:
        problem, learner = exonb.paper.tabular_instance(0, exogenous_states=3)[0], exonb.PTO()
    learners = {"each": learner, "pooled": learner.replace(estimator=Independent())}
    short, full = (exonb.compare(problem, c, learners, 8, 2, 0) for c in (MarkovChain(ROW), TILED))
    for name in learners:
        assert_allclose(short.regret[name], full.regret[name], atol=1e-12)
        assert_allclose(short.model_error[name], full.model_error[name])

    traces = TILED.sample(problem.horizon, 5, seed=0)
    shares = [(traces == xi).mean() for xi in range(3)]
    assert_allclose(Independent().fit(traces, 3), shares)
    fitted, planned = learners["pooled"].fit(problem, traces), learner.plan(problem, [shares] * 3)
    assert_allclose(fitted.value(0, 1, range(3)), planned.value(0, 1, range(3)))


def test_a_row_for_each_stage_is_the_chain_that_repeats_each():
    rows = np.random.default_rng(0).dirichlet(np.ones(3), (3, 1))
    short, full = MarkovChain(rows, ROW), MarkovChain(rows.repeat(3, axis=1), ROW)
    assert (short.sample(4, 200, seed=0) == full.sample(4, 200, seed=0)).all()
    takings = exonb.ExoMDP(lambda x, xi_next: (x, xi_next), [0], 3, 3, start=0)
    assert exonb.optimal_value(takings, short) == pytest.approx((rows @ [0, 1, 2]).sum())
    for problem in (exonb.Storage([1, 4, 9], 4), exonb.paper.tabular_instance(0, 5, 3, 3, 4)[0]):
        wanted = exonb.optimal_value(problem, full)
        assert exonb.optimal_value(problem, short) == pytest.approx(wanted)
    with pytest.raises(ValueError, match="has 3 stages, but horizon 5 needs 4"):
        short.kernels(5)


def test_levels_are_equally_full_and_stand_for_their_means():
    prices = np.random.default_rng(0).lognormal(size=(30, 7))
    levels = Levels(prices, 5)
    traces = levels.index(prices)
    assert traces.shape == prices.shape and np.bincount(traces.ravel()).tolist() == [42] * 5
    assert_allclose(levels.values, np.sort(prices, axis=None).reshape(5, -1).mean(axis=1))
    assert levels.index([-1e9, 1e9]).tolist() == [0, 4]


@pytest.mark.parametrize("common", [0, 3, 6])
def test_a_common_value_leaves_no_level_empty(common):
    demands = [common] * 90 + list(range(7))
    levels = Levels(demands, 5)
    assert np.bincount(levels.index(demands), minlength=5).min() > 0
    assert levels.values[levels.index(demands)].sum() == pytest.approx(sum(demands))


def sizes(observations, count):
    return np.bincount(Levels(observations, count).index(observations), minlength=count)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cap_or_a_floor_takes_one_level_and_the_others_share_the_rest(sign):
    found = sizes(sign * np.array([*range(50), *[100] * 50]), 10)[::sign]
    assert found[-1] == 50 and set(found[:-1]) == {5, 6}


@pytest.mark.parametrize("seed", range(30))
def test_levels_between_limits_are_as_equal_as_any_split(seed):
    rng = np.random.default_rng(seed)
    repeats, count = np.ones(rng.integers(10, 17), int), rng.integers(2, 7)
    repeats[[[0], [-1], [0, -1]][seed % 3]] = rng.integers(10, 40)
    below = repeats.cumsum()
    splits = (np.diff([0, *at, below[-1]]) for at in itertools.combinations(below[:-1], count - 1))
    found = sizes(np.repeat(np.sort(rng.normal(size=len(repeats))), repeats), count)
    assert found @ found == min(split @ split for split in splits)


def test_a_common_value_in_the_middle_starves_no_level():
    assert sizes([*range(12), *[12] * 60, *range(13, 19)], 4).tolist() == [6, 6, 60, 6]
    assert sizes([0, *[1] * 12, *range(2, 12)], 2).tolist() == [13, 10]


def test_levels_refuse_what_they_cannot_bin():
    with pytest.raises(ValueError, match="distinct observations, 2, got 3"):
        Levels([1, 1, 2], 3)
    with pytest.raises(ValueError, match="observations must be finite"):
        Levels([1, 2], 2).index([np.nan])
