"""Tabular Q-learning: a baseline that ignores the exogenous structure. It needs the extra `gym`."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb._support.tolerances import ROUNDING
from exonb.chains.markov import MarkovChain, checked_traces
from exonb.problems.base import BLOCK, Problem, tie_slack
from exonb.problems.gym import ExoEnv
from exonb.problems.tabular import TabularExoMDP, TabularPolicy, tabular_only

__all__ = ["QLearning"]


class QLearning(Frozen):
    """Learns a value for each stage, state, exogenous state and action, by playing an `ExoEnv`.

    It knows which actions are feasible, but neither the rewards nor the dynamics. After an episode
    it goes through its steps, last first, and moves each one's value towards the reward plus the
    best next value. On the nth visit it goes (`recency` + 1) / (`recency` + n) of the way, so 0
    gives a plain average and more favours recent visits.

    It has two ways to explore. Untried actions are valued at `hope` for each stage that is left,
    and at each step it acts at random with probability `epsilon`. Those draws are made before the
    episode, so they are part of its policy and count in `regret`. `seed` also breaks ties, and
    draws the first state if that is random.

    >>> import exonb
    >>> guess = exonb.TabularExoMDP([[[1, 0], [0, 1]]], np.zeros((1, 2, 2), int), horizon=1)
    >>> QLearning(hope=2.0).fit(guess, traces=[[0], [0], [1], [1]]).actions.tolist()
    [[[0, 1]]]
    """

    def __init__(
        self, hope: float = 0.0, epsilon: float = 0.0, recency: float = 3.0, seed: int = 0
    ) -> None:
        self.hope = check.number("hope", hope)
        self.epsilon = check.number("epsilon", epsilon, 0, 1)
        self.recency = check.number("recency", recency, 0)
        self.seed = check.whole("seed", seed)

    def fit(self, problem: Problem, traces: ArrayLike) -> TabularPolicy:
        """Play an episode on each of `traces` (K, H), and return the policy for the next one."""
        problem = tabular_only(problem)
        traces = checked_traces(traces, problem.exogenous_states, problem.horizon)
        actions = next(islice(self._policies(problem, traces), len(traces), None))
        return TabularPolicy(problem, actions, None)

    def batches(self, problem: Problem, traces: Array) -> Iterator[tuple[TabularPolicy, None]]:
        """Every episode's policy, as many episodes at a time as fit. It estimates no kernel."""
        problem = tabular_only(problem)
        chunk = max(1, BLOCK // (problem.horizon * problem.states * problem.exogenous_states))
        policies = islice(self._policies(problem, traces), len(traces))
        while batch := list(islice(policies, chunk)):
            yield TabularPolicy(problem, np.stack(batch), None), None

    def _policies(self, problem: TabularExoMDP, traces: Array) -> Iterator[Array]:
        """The actions (H, X, Y) for each episode in turn, and for the one after the last."""
        size = problem.exogenous_states
        shape = problem.horizon + 1, problem.states, size, problem.actions
        check.within_limit("stages x states x exogenous states x actions", *shape)
        rng = np.random.default_rng(self.seed)
        barred = np.where(problem.feasible.mT, 0, -np.inf)
        stages_left = np.arange(problem.horizon, -1, -1)[:, None, None, None]
        q = stages_left * self.hope + barred
        luck = stages_left * rng.random(shape)  # breaks ties, and is learned along with `q`
        greedy, visits = (luck + barred).argmax(axis=-1), np.zeros(shape)
        slack = tie_slack(problem.reward[None])
        env = ExoEnv(problem, MarkovChain(np.eye(size)))  # never sampled: the traces are given
        env.np_random = rng

        def policy() -> Array:
            if not self.epsilon:
                return greedy[:-1].copy()
            at_random = (rng.random(q[:-1].shape) + barred).argmax(axis=-1)
            return np.where(rng.random(at_random.shape) < self.epsilon, at_random, greedy[:-1])

        for trace in traces:
            actions = policy()
            yield actions
            seen, _ = env.reset(options={"trace": trace})
            steps = []
            for _stage in range(problem.horizon):
                following, reward, *_rest = env.step(actions[seen])
                steps.append(((*seen, actions[seen]), reward, following))
                seen = following
            for cell, reward, following in reversed(steps):
                visits[cell] += 1
                rate = (self.recency + 1) / (self.recency + visits[cell])
                onward, state = (*following, greedy[following]), cell[:-1]
                q[cell] = (1 - rate) * q[cell] + rate * (reward + q[onward])
                luck[cell] = (1 - rate) * luck[cell] + rate * luck[onward]
                greedy[state] = _luckiest_best(q[state].tolist(), luck[state].tolist(), slack)
        yield policy()


def _luckiest_best(values: list[float], luck: list[float], slack: float) -> int:
    """Of the actions whose `values` tie for the best, the first with the most `luck`."""
    enough = max(values) - ROUNDING * abs(max(values)) - slack
    return max((a for a, value in enumerate(values) if value >= enough), key=luck.__getitem__)
