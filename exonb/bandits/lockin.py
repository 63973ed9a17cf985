"""Two problems on which a greedy learner can lock in to the wrong action for ever.

In one the rewards are unknown, and in the other the dynamics. `exonb.bounds.lock_in` is a lower
bound on the regret in both.
"""

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array, Seed
from exonb._support.frozen import Frozen
from exonb.algorithms import maximise, predict
from exonb.bandits.arms import BernoulliArms
from exonb.chains.markov import MarkovChain
from exonb.problems.tabular import TabularExoMDP

__all__ = ["TwoRoutes", "hard_arms"]

_DEPOT, _ON_TIME, _LATE = range(3)
# Whether each route (a row) is clear in each state of the traffic (a column).
_CLEAR = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], dtype=bool)


def hard_arms(gap: float, arms: int = 2) -> BernoulliArms:
    """Arms that pay 0 or 1: the first has mean 1/2 + `gap`, and the others 1/2.

    >>> hard_arms(gap=0.25, arms=3)
    BernoulliArms(means=[0.75, 0.5, 0.5])
    """
    means = np.full(check.whole("arms", arms, 2, check.MAX_CELLS), 0.5)
    means[0] += check.number("gap", gap, 0, 0.5)
    return BernoulliArms(means)


class TwoRoutes(Frozen):
    """A two-stage Exo-MDP: leave the depot by one of two routes, then earn 1 if on time.

    States 0, 1 and 2 are the depot, on time and late. The traffic is the exogenous state of the
    second stage: 0 jams both routes, 1 clears route 0 only, 2 clears route 1 only and 3 clears
    both. The routes are clear independently, with the chances `arms.means`: 1/2 + `gap` and 1/2.
    `problem` and `chain` are the model, for any learner that knows the dynamics.

    >>> routes = TwoRoutes(gap=0.25)
    >>> routes.chain.kernel[0]
    array([0.125, 0.375, 0.125, 0.375])
    >>> routes.play_blind([[0, 2], [0, 2], [0, 1], [0, 1], [0, 1]])
    array([0, 1, 1, 1, 1])
    """

    def __init__(self, gap: float) -> None:
        self.arms = hard_arms(gap)
        self.gap = float(gap)

        reward = np.zeros((3, 2, 4))
        reward[_ON_TIME] = 1
        next_state = np.empty((3, 2, 4), dtype=np.intp)
        next_state[_DEPOT] = np.where(_CLEAR, _ON_TIME, _LATE)
        next_state[_ON_TIME], next_state[_LATE] = _ON_TIME, _LATE
        self.problem = TabularExoMDP(reward, next_state, horizon=2, start=_DEPOT)

        chances = self.arms.means[:, None]
        traffic = np.where(_CLEAR, chances, 1 - chances).prod(axis=0)
        # There is nothing to see before setting off: every trace starts in state 0.
        self.chain = MarkovChain(np.tile(traffic, (4, 1)), initial=[1, 0, 0, 0])

    def sample(self, episodes: int, runs: int, seed: Seed) -> Array:
        """Traces for several runs: (runs, episodes, 2)."""
        runs, episodes = check.whole("runs", runs, 1), check.whole("episodes", episodes, 1)
        return self.chain.sample(2, runs * episodes, seed).reshape(runs, episodes, 2)

    def play_blind(self, traces: ArrayLike, warm_start: int = 1) -> Array:
        """The routes (..., episodes) of a planner that knows the rewards but not the dynamics.

        It sees only where its own actions lead, never the `traces` (..., episodes, 2). After
        `warm_start` trips on each route it estimates the transition probabilities by their
        frequencies, plans on that model by backward induction, and follows the plan.
        """
        traces = check.indices("traces", traces, self.chain.states)
        warm_start = check.whole("warm_start", warm_start, 1)
        if traces.ndim < 2 or traces.shape[-1] != 2 or traces.size == 0:
            raise ValueError(f"traces must have shape (..., episodes, 2), got {traces.shape}")
        traffic = traces[..., 1].reshape(-1, traces.shape[-2])
        run = np.arange(len(traffic))
        reward = self.problem.reward[..., 0]

        arrivals = np.zeros((len(traffic), 2, 3))  # by run, route and state reached
        routes = np.empty_like(traffic)
        for k in range(traffic.shape[1]):
            # Backward induction over the two stages, on the estimated transitions.
            values = reward[_DEPOT] + predict(arrivals)[0] @ reward.max(axis=1)
            route = k % 2 if k < 2 * warm_start else maximise(values.T)[1]
            arrivals[run, route, self.problem.next_state[_DEPOT, route, traffic[:, k]]] += 1
            routes[:, k] = route
        return routes.reshape(traces.shape[:-1])
