"""Rules for choosing an arm, and a race between them."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array, Seed
from exonb._support.frozen import Frozen
from exonb._support.tolerances import ROUNDING
from exonb.algorithms import maximise
from exonb.bandits.arms import Arms
from exonb.problems.base import tie_slack

_BLOCK_CELLS = 4_000_000  # rewards held at once by `compare`
_Choose = Callable[[Array, Array, Array | int], Array]  # from totals, counts and the round, to arms


class BanditLearner(Frozen):
    """A rule that scores each arm by its average so far plus a bonus, and pulls the top one.

    An arm that has never been seen goes first. The lowest index wins a tie.
    """

    def play(self, rewards: ArrayLike, feedback: str = "full", seed: Seed = 0) -> Array:
        """The arm pulled in each round, (..., rounds), given `rewards` (..., rounds, A).

        `feedback` is "full" or "bandit". `seed` matters only to a learner that randomises.
        """
        table, rng = check.finite("rewards", rewards), check.generator(seed)
        if table.ndim < 2 or table.size == 0:
            raise ValueError(f"rewards must have shape (..., rounds, A), got {table.shape}")
        if feedback not in ("full", "bandit"):
            raise ValueError(f"feedback must be 'full' or 'bandit', got {feedback!r}")
        rounds, arms = table.shape[-2:]
        play = self._play_full if feedback == "full" else self._play_bandit
        tie = ROUNDING + rounds * math.ulp(1)  # each round's sum rounds once more
        slack = tie_slack(table[None])

        def choose(totals: Array, counts: Array, k: Array | int) -> Array:
            seen = np.maximum(counts, 1)
            scores = totals / seen + self._bonus(totals.shape, k, rng) / np.sqrt(seen)
            return maximise(np.where(counts > 0, scores, np.inf).mT, slack, tie)[1]

        pulls = play(table.reshape(-1, rounds, arms), self._opening(rounds, arms), choose)
        return pulls.reshape(table.shape[:-1])

    def _play_full(self, rewards: Array, opening: Array, choose: _Choose) -> Array:
        """What is seen does not depend on what is pulled, so all rounds are decided at once."""
        totals = np.zeros_like(rewards)
        np.cumsum(rewards[:, :-1], axis=1, out=totals[:, 1:])
        counts = np.arange(rewards.shape[1])[:, None]
        pulls = choose(totals, counts, counts + 1)
        pulls[:, : len(opening)] = opening
        return pulls

    def _play_bandit(self, rewards: Array, opening: Array, choose: _Choose) -> Array:
        """Each pull decides what is seen next, so only the runs go side by side."""
        runs, rounds, arms = rewards.shape
        totals, counts = np.zeros((2, runs, arms))
        pulls = np.empty((runs, rounds), dtype=np.intp)
        run = np.arange(runs)
        for k in range(rounds):
            arm = opening[k] if k < len(opening) else choose(totals, counts, k + 1)
            totals[run, arm] += rewards[run, k, arm]
            counts[run, arm] += 1
            pulls[:, k] = arm
        return pulls

    def _bonus(
        self, shape: tuple[int, ...], k: Array | int, rng: np.random.Generator
    ) -> Array | float:
        """The bonus in round `k` of an arm seen once. After n sightings it is √n times smaller."""
        return 0.0

    def _opening(self, rounds: int, arms: int) -> Array:
        """The pulls that are made before any score is looked at."""
        return np.empty(0, dtype=np.intp)


class FTL(BanditLearner):
    """Follow the leader: pull the arm with the best average so far.

    >>> rewards = [[0, 1], [1, 1], [1, 0], [1, 0], [1, 0]]
    >>> FTL().play(rewards), FTL().play(rewards, feedback="bandit")
    (array([0, 1, 1, 0, 0]), array([0, 1, 1, 1, 1]))
    """


class Greedy(BanditLearner):
    """Follow the leader after a warm start that ignores the rewards.

    `warm_start` is a number L, for L pulls of each arm in turn, or any finite schedule of arms.
    Under bandit feedback an arm that the schedule leaves out is pulled once straight after it.

    >>> rewards = [[0, 1]] * 6
    >>> Greedy(2).play(rewards, "bandit"), Greedy([1, 0, 0, 0]).play(rewards, "bandit")
    (array([0, 1, 0, 1, 1, 1]), array([1, 0, 0, 0, 1, 1]))
    """

    def __init__(self, warm_start: int | ArrayLike = 1) -> None:
        self.warm_start: int | Array
        if np.isscalar(warm_start) or getattr(warm_start, "ndim", None) == 0:
            self.warm_start = check.whole("warm_start", warm_start, 1)
        else:
            self.warm_start = check.indices("warm_start", warm_start, check.MAX_CELLS)
            if self.warm_start.ndim != 1:
                raise ValueError("warm_start must be a number of pulls or a flat list of arms")

    def _opening(self, rounds: int, arms: int) -> Array:
        if isinstance(self.warm_start, int):
            return np.arange(min(self.warm_start * arms, rounds)) % arms
        return check.indices("warm_start", self.warm_start, arms)[:rounds]


class UCB(BanditLearner):
    """Upper confidence bound: in round k, an arm seen n times gets the bonus σ √(2 log k / n).

    σ is `noise`, the scale of the rewards: 0.5 suits any rewards in [0, 1].

    >>> UCB(noise=2.0).play([[1, 0]] * 6, "bandit")
    array([0, 1, 0, 0, 1, 0])
    """

    def __init__(self, noise: float = 0.5) -> None:
        self.noise = check.number("noise", noise, 0)

    def _bonus(self, shape: tuple[int, ...], k: Array | int, rng: np.random.Generator) -> Array:
        return self.noise * np.sqrt(2 * np.log(k))


class Thompson(BanditLearner):
    """Thompson sampling: an arm seen n times gets a fresh normal bonus with deviation σ / √n.

    Its score is then a draw from the posterior of its mean, for a flat prior and normal rewards
    whose standard deviation σ is `noise`.

    >>> Thompson(noise=0.1).play([[0, 1]] * 4, "bandit", seed=0)
    array([0, 1, 1, 1])
    """

    def __init__(self, noise: float = 0.5) -> None:
        self.noise = check.number("noise", noise, 0)

    def _bonus(self, shape: tuple[int, ...], k: Array | int, rng: np.random.Generator) -> Array:
        return self.noise * rng.standard_normal(shape)


def compare(
    arms: Arms,
    learners: Mapping[str, BanditLearner],
    rounds: int,
    runs: int,
    seed: Seed,
    feedback: str = "full",
) -> dict[str, Array]:
    """Each learner's regret in each round, (runs, rounds): the gap of the arm that it pulled.

    All learners face the same rewards, and so do two calls that differ only in `feedback`.

    >>> from exonb.bandits import BernoulliArms
    >>> regret = compare(BernoulliArms([0, 1]), {"FTL": FTL()}, rounds=4, runs=1, seed=0)
    >>> regret["FTL"].cumsum(axis=1)
    array([[1., 1., 1., 1.]])
    """
    check.instance("arms", arms, Arms)
    if not isinstance(learners, Mapping) or not learners:
        raise ValueError("learners must map one or more names to learners, as in {'FTL': FTL()}")
    for name, learner in learners.items():
        check.instance(f"learners[{name!r}]", learner, BanditLearner)
    rounds, runs = check.whole("rounds", rounds, 1), check.whole("runs", runs, 1)
    check.within_limit("learners × runs × rounds", len(learners), runs, rounds)

    rng = check.generator(seed)
    regret = {name: np.empty((runs, rounds)) for name in learners}
    block = max(1, _BLOCK_CELLS // (rounds * len(arms.means)))
    for first in range(0, runs, block):
        rewards = arms.sample(rounds, min(block, runs - first), rng)
        # One seed for all, so that adding a learner does not disturb the others.
        learner_seed = int(rng.integers(2**31 - 1))
        for name, learner in learners.items():
            pulls = learner.play(rewards, feedback, learner_seed)
            regret[name][first : first + block] = arms.gaps[pulls]
    return regret
