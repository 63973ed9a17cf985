"""The Gymnasium environment, against Gymnasium's checker and the library's exact values."""

import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import exonb
from exonb.problems.allocation import Admission
from exonb.problems.gym import ExoEnv
from exonb.problems.inventory import Inventory

RNG = np.random.default_rng(0)
CHAIN = exonb.MarkovChain(RNG.dirichlet(np.ones(3), size=3), initial=[0.7, 0.2, 0.1])
PROBLEMS = {
    "random start": exonb.TabularExoMDP(
        RNG.random((3, 4, 2, 3)), RNG.integers(4, size=(4, 2, 3)), 3
    ),
    "one stage": exonb.TabularExoMDP([[[1, 2, 3]]], [[[0, 0, 0]]], horizon=1),
    "admission": Admission([1, 3, 2], [1, 7, 3], capacity=4, horizon=4),
    "storage": exonb.Storage([1, 9, 4], 4, 3, 2, 0.9, 0.8, retention=0.95, start=1),
    "inventory": Inventory(2, 2, price=5, unit_cost=1).continuous([0, 0.5, 1.5], [0, 0.5, 1.5]),
    "vectors": exonb.ContinuousExoMDP(
        reward=lambda stage, x, a, xi: (a[:, 0] + 2 * a[:, 1]) * xi,
        post_decision=lambda x, a: x - a,
        next_state=lambda z, xi: z + 0.5 * np.stack([xi == 0, xi == 1], axis=1),
        actions=[[0, 0], [0, 1], [1, 0], [1, 1]],
        horizon=3,
        exogenous_states=3,
        start=[1, 0.5],
        feasible=lambda x, a, xi: (a <= x).all(axis=1),
    ),
}
every_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def play(env, choose, **reset):
    """One episode's observations and rewards."""
    seen, rewards, terminated = [env.reset(**reset)[0]], [], False
    while not terminated:
        observation, reward, terminated, truncated, _ = env.step(choose(seen[-1]))
        assert not truncated
        seen.append(observation)
        rewards.append(reward)
    return seen, rewards


@every_problem
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_has_no_complaint(problem):
    env = ExoEnv(problem, CHAIN)
    check_env(env)
    flat = gymnasium.wrappers.FlattenObservation(gymnasium.make(env.spec))
    flat.action_space.seed(0)
    for seed in range(10):
        seen, rewards = play(flat, lambda _: flat.action_space.sample(), seed=seed)
        assert len(rewards) == problem.horizon
        assert all(observation in flat.observation_space for observation in seen)


@every_problem
def test_the_mean_return_is_the_policys_value(problem):
    env, policy = ExoEnv(problem, CHAIN), exonb.optimal_policy(problem, CHAIN)
    env.reset(seed=0)
    returns = [sum(play(env, lambda seen: env.encode(policy.action(*seen)))[1]) for _ in range(400)]
    error = np.std(returns) / len(returns) ** 0.5
    assert np.mean(returns) == pytest.approx(exonb.evaluate(problem, CHAIN, policy), abs=4 * error)


@every_problem
def test_a_given_trace_plays_as_replay_does(problem):
    env, policy = ExoEnv(problem, CHAIN), exonb.optimal_policy(problem, CHAIN)
    for seed, trace in enumerate(CHAIN.sample(problem.horizon, 10, seed=1)):
        setup = {"seed": seed, "options": {"trace": trace}}
        seen, rewards = play(env, lambda seen: env.encode(policy.action(*seen)), **setup)
        replayed = exonb.replay(problem, policy, trace, start=seen[0][1])
        assert rewards == pytest.approx(replayed.rewards)
        assert np.allclose([x for _, x, _ in seen[:-1]], replayed.states)


def test_actions_do_not_change_the_trace():
    env = pickle.loads(pickle.dumps(ExoEnv(PROBLEMS["admission"], CHAIN)))
    for seed in range(5):
        idle, busy = (play(env, lambda _, a=a: a, seed=seed)[0] for a in (0, 3))
        assert idle != busy and [xi for *_, xi in idle] == [xi for *_, xi in busy]


@pytest.mark.parametrize(
    "name, xi, mask, asked, reward, replaced",
    [
        ("admission", 1, [1, 0, 0, 1], 3, 7, False),
        ("admission", 1, [1, 0, 0, 1], 2, 7, True),
        ("admission", 1, [1, 0, 0, 1], 1, 0, True),
        ("admission", 2, [1, 0, 1, 0], 1, 0, True),  # a tie
        ("vectors", 2, [1, 0, 1, 0], 3, 2, True),
        ("storage", 1, None, [-1.0], 0.8 * 8.9 - 0.01, True),
        ("storage", 1, None, [1.5], -2 * 9.1 - 0.01, True),
        ("storage", 1, None, [0.5], -9.1 - 0.01, False),
    ],
)
def test_an_infeasible_action_becomes_the_nearest_feasible(name, xi, mask, asked, reward, replaced):
    env = ExoEnv(PROBLEMS[name], CHAIN)
    _, info = env.reset(options={"trace": [xi] * env.problem.horizon})
    assert np.array_equal(info.get("action_mask"), mask)
    _, earned, _, _, info = env.step(asked)
    assert earned == pytest.approx(reward) and info["replaced"] is replaced


def test_an_environment_has_what_wrappers_and_agents_look_for():
    shop = exonb.ExoMDP(lambda x, a: (x + a, a), range(4), 3, 1, 0, lambda x, a: x + a <= 3)
    arguments = {"problem": shop, "chain": exonb.MarkovChain([1]), "render_mode": None}
    env = gymnasium.make("exonb/ExoMDP-v0", **arguments).unwrapped
    flat = gymnasium.wrappers.FlattenObservation(env)
    scaled = gymnasium.wrappers.RescaleObservation(flat, np.float64(-1), np.float64(1))
    assert [scaled.reset(seed=0)[0][5], scaled.step(3)[0][5]] == [-1, 1]
    visits = {env.reset()[0]: 1}
    assert visits[env.reset()[0]] == 1 and env.step(2)[0] not in visits
    assert env.action_masks().tolist() == [True, True, False, False]


def test_bounds_are_by_entry_and_wide_where_states_cannot_be_listed():
    box = ExoEnv(PROBLEMS["vectors"], CHAIN).observation_space[1]
    assert (box.low.tolist(), box.high.tolist()) == ([0, 0], [2, 1.5])
    assert ExoEnv(PROBLEMS["vectors"].replace(limit=20), CHAIN).observation_space[1].high[0] > 1e38


def test_a_step_needs_an_episode():
    env = ExoEnv(PROBLEMS["one stage"], CHAIN)
    for _ in range(2):
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step(0)
        play(env, lambda _: np.array(0))


@pytest.mark.parametrize(
    "name, misuse, message",
    [
        ("admission", lambda env: env.step(-1), r"action must be in \[0, 3\]"),
        ("admission", lambda env: env.step(0.5), "action must be a whole number"),
        ("storage", lambda env: env.step([np.nan]), "action must be finite"),
        ("storage", lambda env: env.step([0, 0]), "action must hold one number"),
        ("inventory", lambda env: env.encode(0.7), "on the problem's grid"),
        ("admission", lambda env: env.encode([0, 1]), "action must have shape"),
        ("storage", lambda env: env.reset(options={"trace": [0]}), "trace must have shape"),
        ("storage", lambda env: env.reset(options={"start": 0}), "only 'trace'"),
        ("storage", lambda env: ExoEnv(CHAIN, CHAIN), "problem must be a TabularExoMDP"),
        ("storage", lambda env: ExoEnv(env.problem, exonb.MarkovChain([[1]])), "chain has 1"),
    ],
)
def test_bad_input(name, misuse, message):
    env = ExoEnv(PROBLEMS[name], CHAIN)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        misuse(env)


def test_without_gymnasium_the_error_says_what_to_install():
    code = "import sys; sys.modules['gymnasium'] = None; import exonb; print('ok'); exonb.gym"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "ok" and "pip install gymnasium" in done.stderr
