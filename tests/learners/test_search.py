"""LSVI-PE on an ExoMDP, against the exact solver and against plain loops."""

import pickle

import numpy as np
import pytest

import exonb
from exonb import LSVI, ExoMDP, MarkovChain
from exonb.learners import lookahead
from exonb.learners.search import spans

QUICK = LSVI(rounds=3, anchors=200)
STICKY = MarkovChain([[0.7, 0.3, 0.0], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]])
DRAWS = MarkovChain([0.2, 0.5, 0.3])
ROWS = np.random.default_rng(0).dirichlet(np.ones(3), (5, 3))
CHAINS = [STICKY, DRAWS, MarkovChain(ROWS), MarkovChain(ROWS[:, :1])]
PRICE = np.array([1.0, 3.0, 7.0])


def sell(x, a, xi_next):
    sales = np.minimum(x + a, xi_next)
    return x + a - sales, 6 * sales - 2 * a - 0.3 * x


def trade(x, a, xi):
    return x + a, -PRICE[xi] * a - 0.1 * a * a


def season(stage, x, a, xi, xi_next):
    following, reward = sell(x, a, xi_next)
    return following, reward + (stage % 2 - xi) * a


def room(x, a):
    return (x + a >= 0) & (x + a <= 4)


SHOP = ExoMDP(sell, range(3), 5, 3, 0, room)
STORE = ExoMDP(trade, [-2, -1, 0, 1, 2], 5, 3, 1, room)
MODELS = [
    SHOP,
    STORE,
    SHOP.replace(step=season, discount=0.8),
    SHOP.replace(feasible=lambda stage, x, a, xi: room(x, a) & (a <= xi + stage % 2)),
    SHOP.replace(terminal=lambda x, xi: x * PRICE[xi], discount=0.9),
    STORE.replace(terminal=lambda x, xi: x * x * xi, discount=0.5),
    STORE.replace(step=lambda x, a: (x + a, np.sin(x) - a * a), discount=0),
]
TABLE = {"basis": lambda x: x[:, None] == np.arange(5), "anchors": range(5)}


def gap(problem, chain, policy):
    best = exonb.optimal_value(problem, chain)
    return (best - exonb.evaluate(problem, chain, policy)) / abs(best)


def values(policy, stage=0):
    return policy.value(stage, policy.problem.start, np.arange(3))


@pytest.mark.parametrize("problem", MODELS)
@pytest.mark.parametrize("chain", CHAINS)
def test_a_feature_for_each_state_gives_the_exact_values(problem, chain):
    policy, exact = LSVI(**TABLE).plan(problem, chain.kernel), exonb.optimal_policy(problem, chain)
    assert len(policy.rounds) == 2
    assert values(policy) == pytest.approx(values(exact))
    for stage in (3, 5):
        x, xi = exact.shown_states(stage), np.arange(3)[:, None]
        assert policy.value(stage, x, xi) == pytest.approx(exact.value(stage, x, xi), abs=1e-6)
    assert exonb.evaluate(problem, chain, policy) == pytest.approx(values(exact) @ chain.initial)


@pytest.mark.parametrize("problem", MODELS[:6])
@pytest.mark.parametrize("estimator", [exonb.Empirical(), exonb.Independent(), exonb.Shrunk()])
def test_and_so_it_learns_as_pto_does_with_optimism(problem, estimator):
    traces, options = STICKY.sample(6, 30, seed=0), {"estimator": estimator, "optimism": 0.2}
    ours, exact = (
        kind.fit(problem, traces) for kind in (LSVI(**TABLE, **options), exonb.PTO(**options))
    )
    assert values(ours) == pytest.approx(values(exact))


def test_a_race_plans_once_an_episode_with_the_whole_runs_radius():
    learner, traces = LSVI(**TABLE, optimism=0.1), STICKY.sample(6, 4, seed=0)
    regrets, best = exonb.regret(STORE, STICKY, learner, traces), exonb.optimal_value(STORE, STICKY)
    for k, (policy, _) in enumerate(learner.batches(STORE, traces)):
        exact = exonb.PTO(optimism=0.1).fit(STORE, traces[:k], episodes=4)
        assert values(policy) == pytest.approx(values(exact))
        assert regrets[k] == pytest.approx(best - exonb.evaluate(STORE, STICKY, policy))
    results = exonb.compare(STORE, STICKY, {"ours": learner, "exact": exonb.PTO()}, 2, 1, seed=0)
    assert results.model_error["ours"] == pytest.approx(results.model_error["exact"])


def test_a_policy_of_one_number_can_be_drawn():
    assert len(QUICK.plan(STORE, STICKY.kernel).plot().axes) == 4  # three prices and a colour bar


def test_a_given_basis_and_anchors_are_fitted_by_plain_least_squares():
    anchors, line = np.array([0.0, 1.0, 4.0]), lambda x: np.column_stack([x**0, x])
    policy = LSVI(line, anchors=anchors).plan(STORE, STICKY.kernel)

    def best(x, xi, w):
        return max(trade(x, a, xi)[1] + w[xi] @ [1, x + a] for a in range(-2, 3) if room(x, a))

    w = np.zeros((3, 2))
    for _ in range(4):
        V = np.array([[best(x, xi, w) for x in anchors] for xi in range(3)])
        w = np.linalg.lstsq(line(anchors), (STICKY.kernel @ V).T, rcond=None)[0].T
    assert values(policy) == pytest.approx([best(1, xi, w) for xi in range(3)])


@pytest.mark.parametrize("seed", range(3))
def test_few_states_get_a_table_which_follows_any_corners(seed):
    rng = np.random.default_rng(seed)
    pay, moves = rng.normal(size=(5, 5, 3, 3)), np.array([[1, 0], [0, 1], [2, 2]])

    def step(x, a, xi):
        return (x + moves[a]) % 5, pay[*x.T.astype(int), a, xi]

    problem = exonb.ExoMDP(step, range(3), 8, 3, [0, 0])
    policy = LSVI(rounds=4, anchors=100).plan(problem, STICKY.kernel)
    assert policy.rounds[policy.chosen].features == "cells"
    assert gap(problem, STICKY, policy) < 1e-6


def test_a_basis_or_anchors_may_be_given_alone():
    basis = QUICK.replace(basis=TABLE["basis"]).plan(STORE, STICKY.kernel)
    anchors = LSVI(anchors=range(5)).plan(STORE, STICKY.kernel)
    assert {r.features for r in basis.rounds[1:]} == {"given"}
    assert all(r.anchors[3].tolist() == [0, 1, 2, 3, 4] for r in anchors.rounds[1:])
    assert max(gap(STORE, STICKY, basis), gap(STORE, STICKY, anchors)) < 0.01


def dams(unit=1):
    """Two dams and an entry that never changes. The second dam's water is counted in `unit`s."""
    scale = np.array([1, unit, 1])

    def step(x, a, xi, xi_next):
        flow = np.column_stack([2 - xi_next - a[:, 0], a[:, 0] - a[:, 1], 0 * xi])
        return np.minimum(x + flow * scale, [4, 4 * unit, 7]), PRICE[xi] * (a @ [1, 2])

    def feasible(x, a):
        return (a * scale[:2] <= x[:, :2]).all(axis=1)

    return ExoMDP(step, np.indices((3, 3)).reshape(2, -1).T, 8, 3, [1, unit, 7], feasible)


@pytest.mark.parametrize("unit", [1, 0.1, 1e6])
def test_vector_states_and_actions_in_any_units(unit):
    problem = dams(unit)
    policy = QUICK.plan(problem, STICKY.kernel)
    assert gap(problem, STICKY, policy) < 0.03
    assert policy.action(0, problem.start, 0).shape == (2,)
    assert list(policy.to_frame(2))[-3:] == ["action0", "action1", "value"]


def test_a_model_too_large_to_list_comes_near_its_optimum():
    fares = np.tile([1, 5], 10)
    legs = np.eye(10).repeat(2, axis=0)
    problem = ExoMDP(
        lambda x, a, xi: (x - a[:, None] * legs[xi], a * fares[xi]),
        *([0, 1], 60, 20, [3] * 10),
        feasible=lambda x, a, xi: (a[:, None] * legs[xi] <= x).all(axis=1),
        limit=10,
    )
    leg = ExoMDP(  # The legs do not interact, so each is a small problem of its own.
        lambda x, a, xi: (x - a, a * np.array([1, 5, 0])[xi]), [0, 1], 60, 3, 3, lambda x, a: a <= x
    )
    chain, best = MarkovChain([0.05] * 20), exonb.optimal_value(leg, MarkovChain([0.05, 0.05, 0.9]))
    policy = LSVI(estimator=exonb.Independent(), rounds=2).fit(problem, chain.sample(61, 99, 0))
    assert exonb.replay(problem, policy, chain.sample(61, 500, 1)).total.mean() > 0.97 * 10 * best


def test_step_is_asked_only_about_levels_that_can_occur():
    asked = set()

    def step(x, a, xi_next):
        asked.update(np.unique(x).tolist())
        following, reward = sell(x / 5, a, xi_next)
        return 5 * following, reward

    QUICK.plan(SHOP.replace(step=step, feasible=lambda x, a: x / 5 + a <= 4), DRAWS.kernel)
    assert asked == {0, 5, 10, 15, 20}


@pytest.mark.parametrize("fault", ["raises", "NaN", "stuck"])
def test_an_anchor_with_no_answer_is_dropped(fault):
    def step(x, a, xi):  # what is held and the room that is left, which add up to 4
        odd = x.sum(axis=1) != 4
        assert fault != "raises" or not odd.any()
        return x + a[:, None] * [1, -1], np.where(odd, np.nan, trade(0, a, xi)[1])

    def feasible(x, a):
        return room(x[:, 0], a) & ((fault != "stuck") | (x.sum(axis=1) == 4))

    problem = STORE.replace(step=step, feasible=feasible, start=[1, 3])
    policy = LSVI(rounds=2, anchors=60).plan(problem, STICKY.kernel)
    assert (policy.rounds[1].anchors[2].sum(axis=1) != 4).any()
    assert gap(problem, STICKY, policy) < 0.01


def test_ruin_is_avoided_or_reported():
    full = STORE.replace(terminal=lambda x: np.where(x == 4, 0, -np.inf), actions=[-1, 0, 1])
    assert gap(full, STICKY, QUICK.plan(full, STICKY.kernel)) < 0.01
    with pytest.raises(ValueError, match="dead end|no answer"):
        QUICK.plan(full.replace(decisions=2), STICKY.kernel)


def test_a_guide_that_no_round_beats_is_kept():
    best = exonb.optimal_policy(SHOP, DRAWS)
    policy = LSVI(lambda x: np.ones((len(x), 1)), guide=best, rounds=1).plan(SHOP, DRAWS.kernel)
    assert policy.chosen == 0 and policy.rounds[0].score > policy.rounds[1].score
    assert gap(SHOP, DRAWS, policy) == pytest.approx(0)
    assert str(policy).splitlines()[1].endswith("chosen")
    with pytest.raises(ValueError, match="holds no values"):
        policy.value(0, 0, 0)


def test_the_test_traces_start_as_the_recorded_ones_do():
    stay, paid = np.full((9, 6), 2), STORE.replace(step=lambda x, xi: (x, xi))
    assert LSVI(rounds=1).fit(paid, stay).rounds[1].score == 10


def test_the_seed_fixes_the_plan_and_neither_memory_nor_pickling_changes_it(monkeypatch):
    first = QUICK.plan(SHOP, DRAWS.kernel)
    assert values(QUICK.replace(seed=1).plan(SHOP, DRAWS.kernel))[0] != values(first)[0]
    assert values(pickle.loads(pickle.dumps(first))).tolist() == values(first).tolist()
    monkeypatch.setattr(lookahead, "KEPT", 3000)
    monkeypatch.setattr(lookahead, "BLOCK", 4000)
    assert values(QUICK.plan(SHOP, DRAWS.kernel)) == pytest.approx(values(first))


def test_stages_that_are_alike_share_a_table():
    def cases(decisions):
        sizes = []

        def step(x, a, xi_next):
            sizes.append(len(x))
            return sell(x, a, xi_next)

        problem = SHOP.replace(step=step, decisions=decisions, feasible=None)
        LSVI(anchors=np.arange(1000), rounds=1).plan(problem, DRAWS.kernel)
        return sizes.count(1000 * 3 * 3)

    assert cases(3) == cases(30) == 2


def test_only_states_that_drift_need_several_spans():
    noise, stages = np.random.default_rng(0).normal(size=(40, 50)), np.arange(40)[:, None]
    assert spans(noise).max() == spans(noise + stages.clip(0, 8)).max() == 0
    assert spans(noise + stages).max() > 8


@pytest.mark.parametrize("stage", [0, 4])
def test_a_policy_refuses_a_model_that_has_changed(stage):
    price = PRICE.copy()
    changing = {"terminal": lambda x, xi: price[xi] * x}
    changing = changing if stage else {"step": lambda x, a, xi: (x + a, -price[xi] * a)}
    policy = QUICK.plan(STORE.replace(**changing), STICKY.kernel)
    price[0] = 9
    for look_up in (policy.action, policy.value):
        with pytest.raises(ValueError, match="model has changed"):
            look_up(stage, 1, 0)


def test_a_learner_pickled_without_the_search_options_opens():
    learner = LSVI(exonb.HatBasis([0, 4]))
    for name in ("guide", "seed", "rounds"):
        del vars(learner)[name]
    old = pickle.loads(pickle.dumps(learner))
    assert old.replace(ridge=1).rounds == 8
    assert old.plan(STORE, STICKY.kernel).chosen == 1


BATTERY = exonb.Storage([1, 2, 3], 6)
FAULTS = {
    "basis must be given": lambda: LSVI().plan(BATTERY, STICKY.kernel),
    "guide must be left out": lambda: LSVI(exonb.HatBasis([0, 10]), guide=min).fit(BATTERY, []),
    "anchors must be in": lambda: LSVI(anchors=0),
    "anchors must be states of shape": lambda: LSVI(anchors=[[0, 1]]).fit(SHOP, []),
    "rounds must be at least 1": lambda: LSVI(rounds=0),
    "no answer at any anchor": lambda: LSVI(anchors=[9]).fit(SHOP, []),
    "infeasible": lambda: LSVI(guide=lambda stage, x, xi: 2).fit(STORE, []),
    "policies must be a dict": lambda: exonb.score(SHOP, [min], np.zeros((2, 6))),
    "number of traces must be at least 2": lambda: exonb.score(SHOP, {"a": min}, []),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(ValueError, match=message):
        FAULTS[message]()


def test_scores_are_paired_against_the_first():
    stats, traces = pytest.importorskip("scipy.stats"), DRAWS.sample(6, 20, seed=0)
    rules = {"never": lambda stage, x, xi: 0, "top up": lambda stage, x, xi: max(2 - x, 0)}
    scores = exonb.score(SHOP.replace(start=2), rules, traces)
    never, top_up = (exonb.replay(SHOP, rule, traces, 2).total for rule in rules.values())
    assert scores.mean == pytest.approx({"never": never.mean(), "top up": top_up.mean()})
    interval = stats.ttest_rel(top_up, never).confidence_interval()
    assert scores.difference["top up"] == pytest.approx(((top_up - never).mean(), *interval), 1e-4)
