"""ExoMDP, against textbook answers and against trying everything."""

import functools
import itertools
import pickle
import sys
import tracemalloc

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

import exonb
from exonb import PTO, ExoMDP, Independent, MarkovChain
from exonb.problems.gym import ExoEnv


def sell(x, a, xi_next):
    sold = np.minimum(x + a, xi_next)
    return x + a - sold, 8 * sold - 4 * (a > 0) - 2 * a - (x + a)


def fits(x, a):
    return x + a <= 3


SHOP = ExoMDP(sell, range(4), decisions=3, exogenous_states=3, start=0, feasible=fits)
DEMAND = MarkovChain([0.25, 0.5, 0.25])


@pytest.mark.parametrize("step", [sell, lambda stage, x, a, xi, xi_next: sell(x, a, xi_next)])
def test_putermans_inventory(step):
    policy = exonb.optimal_policy(SHOP.replace(step=step), DEMAND)
    assert_allclose(16 * policy.value(0, range(4), 0), [67, 129, 194, 227])
    assert policy.action(0, range(4), 0).tolist() == [3, 0, 0, 0]


def test_small_models_need_no_scipy(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    assert exonb.optimal_value(SHOP.replace(), DEMAND) == 67 / 16


def test_the_newsvendor():
    poisson = np.exp(-6) * np.cumprod([1, *(6 / np.arange(1, 41))])
    kiosk = ExoMDP(
        lambda x, a, xi_next: (x, -np.maximum(a - xi_next, 4 * (xi_next - a))), range(20), 1, 41, 0
    )
    policy = exonb.optimal_policy(kiosk, MarkovChain(poisson))
    assert policy.action(0, 0, 0) == 8
    assert policy.value(0, 0, 0) == pytest.approx(-3.570106945770941, abs=1e-8)


def random_model(seed):
    """A model whose functions each name a random few of their arguments, and a chain for it."""
    rng = np.random.default_rng(seed)

    def look_up(table, names):
        def function(x, a=0, stage=0, xi=0, xi_next=0):
            return table[x, a, stage, xi, xi_next]

        return lambda **cases: function(**{name: cases[name] for name in names})

    def some(*names):
        return [name for name in names if rng.random() < 0.5]

    def naming(names, function):
        cases = ", ".join(f"{name}={name}" for name in names)
        return eval(f"lambda {', '.join(names)}: function({cases})", {"function": function})

    shape = 6, 3, 3, 3, 3
    moves, pays = (["x", "a", *some("stage", "xi", "xi_next")] for _ in range(2))
    rules, ends = ["x", "a", *some("stage", "xi")], ["x", *some("xi")]
    mask = rng.random(shape) < 0.6
    mask[:, 1] = True
    move, pay = look_up(rng.integers(6, size=shape), moves), look_up(rng.normal(size=shape), pays)
    problem = ExoMDP(
        naming(sorted({*moves, *pays}), lambda **cases: (move(**cases), pay(**cases))),
        actions=range(3),
        decisions=3,
        exogenous_states=3,
        start=2,
        feasible=naming(rules, look_up(mask, rules)),
        terminal=naming(ends, look_up(rng.normal(size=shape), ends)),
        discount=0.9,
    )
    return problem, MarkovChain(rng.dirichlet(np.ones(3), size=[(), (3,), (3, 3)][seed % 3]))


def by_search(problem, expect):
    """The best value by first xi, where `expect(stage, xi, returns)` weighs the next ones."""

    def call(function, **case):
        return function(*(case[name] for name in function.__code__.co_varnames))

    @functools.cache
    def value(stage, x, xi):
        if stage == problem.decisions:
            return call(problem.terminal, x=x, xi=xi)
        options = []
        for a in range(3):
            case = {"stage": stage, "x": x, "a": a, "xi": xi}
            if call(problem.feasible, **case):
                steps = [call(problem.step, **case, xi_next=y) for y in range(3)]
                returns = [r + 0.9 * value(stage + 1, z, y) for y, (z, r) in enumerate(steps)]
                options.append(expect(stage, xi, np.array(returns)))
        return max(options)

    return np.array([value(0, 2, xi) for xi in range(3)])


@pytest.mark.parametrize("seed", range(21))
def test_planning_evaluation_and_replay_agree_with_a_search(seed, solver):
    problem, chain = random_model(seed)
    kernel, trace = chain.kernels(4), chain.sample(4, 1, seed)[0]
    best = by_search(problem, lambda stage, xi, returns: kernel[stage, xi] @ returns)
    assert exonb.optimal_value(problem, chain) == pytest.approx(best @ chain.initial)
    known = by_search(problem, lambda stage, xi, returns: returns[trace[stage + 1]])
    assert exonb.hindsight_value(problem, trace) == pytest.approx(known[trace[0]])

    traces, chances = literal.all_traces(chain, 4)
    optimal, learned = exonb.optimal_policy(problem, chain), PTO().fit(problem, [trace])
    assert exonb.evaluate(problem, chain, optimal) == pytest.approx(best @ chain.initial)
    for policy in (optimal, learned, learned.action):
        earned = exonb.replay(problem, policy, traces).total @ chances
        assert exonb.evaluate(problem, chain, policy) == pytest.approx(earned)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("estimator", [exonb.Empirical(), Independent()])
def test_optimism_and_batches_agree_with_one_episode_at_a_time(seed, estimator, solver):
    problem, chain = random_model(seed)
    traces = chain.sample(4, 6, seed)
    kernel, samples = estimator.estimate(estimator.tally(traces, 3))
    radii = exonb.optimism.radius(samples, 0.1, 3, 6)

    def hope(stage, xi, returns):
        row, radius = kernel[stage, xi][None], radii[stage, xi]
        return exonb.optimism.expectation(row, returns[:, None], radius).item()

    hopeful = PTO(estimator, optimism=0.1)
    assert_allclose(hopeful.fit(problem, traces).value(0, 2, range(3)), by_search(problem, hope))
    for learner in (PTO(estimator), hopeful):
        policies = [learner.fit(problem, traces[:k], episodes=6) for k in range(6)]
        values = [exonb.evaluate(problem, chain, policy) for policy in policies]
        regret = exonb.regret(problem, chain, learner, traces)
        assert_allclose(exonb.optimal_value(problem, chain) - regret, values)


@pytest.mark.parametrize("seed", range(4))
def test_an_environment_pays_what_a_replay_does(seed):
    problem, chain = random_model(seed)
    policy, trace = exonb.optimal_policy(problem, chain), chain.sample(4, 1, seed)[0]
    env, rewards, done = ExoEnv(problem, chain), [], False
    seen, _ = env.reset(options={"trace": trace})
    while not done:
        seen, reward, done, _, info = env.step(env.encode(policy.action(*seen)))
        assert env.observation_space.contains(seen) and not info["replaced"]
        rewards.append(reward)
    assert_allclose(rewards, exonb.replay(problem, policy, trace).rewards)


def test_a_replay_by_hand():
    shop = SHOP.replace(terminal=lambda x: 4 * x, discount=0.5)
    day = exonb.replay(shop, lambda stage, x, xi: [3, 0, 2][stage], [0, 2, 2, 1])
    assert day.states.tolist() == [0, 1, 0, 1] and day.actions.tolist() == [3, 0, 2, 0]
    assert day.rewards.tolist() == [3, 7 / 2, -2 / 4, 4 / 8]


def test_a_rule_need_not_be_feasible_where_it_never_goes():
    cake = ExoMDP(lambda x, a: (x - a, np.sqrt(a)), range(9), 2, 1, 8, lambda x, a: a <= x)
    assert exonb.evaluate(cake, MarkovChain([1]), lambda stage, x, xi: 4) == 4


def test_step_is_asked_only_about_feasible_actions_and_may_change_its_arguments():
    def step(x, a, xi_next):
        assert fits(x, a).all()
        x += a
        x -= (sold := np.minimum(x, xi_next))
        return x, 8 * sold - 4 * (a > 0) - 2 * a - (x + sold)

    assert exonb.optimal_value(SHOP.replace(step=step), DEMAND) == 67 / 16


def test_problems_and_policies_pickle():
    problem, policy = pickle.loads(pickle.dumps((SHOP, exonb.optimal_policy(SHOP, DEMAND))))
    assert (
        exonb.evaluate(problem, DEMAND, policy) == exonb.evaluate(SHOP, DEMAND, policy) == 67 / 16
    )


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["step", "tables", "store"])
def test_independent_draws_need_no_square_table(kind):
    size, learner = 6000, PTO(Independent())  # the table would take 288 MB
    prices = np.linspace(0, 1, size)
    if kind == "step":
        problem = SHOP.replace(exogenous_states=size)
    elif kind == "tables":
        problem = exonb.TabularExoMDP([[prices, 1 - prices]], np.zeros((1, 2, size), int), 4)
    else:
        problem = exonb.Storage(prices, 4, capacity=1, max_rate=1)
        learner = exonb.LSVI(exonb.HatBasis([0, 1]), Independent())
    chain = MarkovChain(np.full(size, 1 / size))

    def work():
        exonb.compare(problem, chain, {"learner": learner}, episodes=2, runs=1, seed=0)
        exonb.hindsight_value(problem, [0, 1, 2, 3])

    assert peak_megabytes(work) < 100


def test_memory_does_not_grow_with_stages_times_transitions():
    def step(x, a, xi_next):
        return (37 * x + a + xi_next) % 500, np.sin(x + a * xi_next)

    problem, chain = ExoMDP(step, range(4), 300, 20, 0), MarkovChain(np.full(20, 0.05))
    assert (
        peak_megabytes(lambda: exonb.optimal_value(problem, chain)) < 15
    )  # not 12 million numbers


def test_the_limit_says_what_to_shrink_and_can_be_raised():
    walk = ExoMDP(lambda x, a, xi_next: (3 * x + xi_next, a), [0, 1], 6, 3, 1, limit=1000)
    with pytest.raises(ValueError, match=r"states at stage 5.*limit=1,000.*coarser grid"):
        exonb.optimal_value(walk, DEMAND)
    assert exonb.optimal_value(walk.replace(limit=100_000), DEMAND) == 6
    long = SHOP.replace(decisions=30, limit=200)
    assert exonb.optimal_value(long, DEMAND) > 0
    with pytest.raises(ValueError, match="the plan is too large"):
        exonb.optimal_value(long, MarkovChain(np.eye(3)))


def test_a_refusal_comes_before_the_work():
    stages = []

    def step(stage, x, a, xi_next):
        stages.append(stage)
        return xi_next + a, x

    with pytest.raises(ValueError, match="too large"):
        exonb.optimal_value(ExoMDP(step, range(50), 10_000, 100, 0), MarkovChain([0.01] * 100))
    assert set(stages) == {0}


FAULTS = {
    "step cannot take the argument 'demand'": {"step": lambda x, a, demand: (x, a)},
    "feasible cannot take the argument 'xi_next'": {"feasible": lambda a, xi_next=0: a < 9},
    "terminal cannot take the argument 'a'": {"terminal": lambda x, a: x},
    "step must be a function": {"step": None},
    "step must return a pair": {"step": lambda x, a: x + a},
    r"next state must return shape \(4,\) here, got \(4, 1\)": {"step": lambda a: (a[:, None], a)},
    "reward must return shape": {"step": lambda x, a: (x, a.sum())},
    "reward must be finite.*nan at x=0.0, a=2": {
        "step": lambda x, a: (x, np.where(a == 2, np.nan, 0))
    },
    "terminal must be finite": {"terminal": lambda x: np.where(x > 2, np.nan, x)},
    "feasible must return booleans": {"feasible": lambda x, a: 3 - x - a},
    "feasible leaves no action in state 3": {"feasible": lambda x, a: (a == 3) & (x < 3)},
    r"discount must be in \[0, 1\]": {"discount": 1.1},
    "decisions must be in": {"decisions": 0},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(ValueError, match=message):
        exonb.optimal_value(SHOP.replace(**FAULTS[message]), DEMAND)


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="many cases at once"):
        SHOP.replace(step=lambda x, a: (max(x, a), a))
    with pytest.raises(ValueError, match="no post-decision state"):
        exonb.place_knots(SHOP, 3)
    with pytest.raises(ValueError, match="cannot be reached"):
        exonb.optimal_policy(SHOP, DEMAND).action(1, 0.5, 0)
    measures = [lambda rule: exonb.evaluate(SHOP, DEMAND, rule)]
    measures += [lambda rule: exonb.replay(SHOP, rule, [0, 0, 0, 0])]
    for measure, order in itertools.product(measures, [0.5, 2]):
        with pytest.raises(ValueError, match="infeasible"):
            measure(lambda stage, x, xi, order=order: order)
