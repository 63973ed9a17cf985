"""Exogenous processes that remember their last m states, from independent draws (m = 0) up.

Such a process is a Markov chain on histories, so lifting the exogenous state to a history turns
the problem into an ordinary Exo-MDP. A history is numbered by reading it in base Y, newest state
last. Early in an episode it simply has fewer digits.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array, Seed
from exonb._support.frozen import Frozen
from exonb.algorithms import predict
from exonb.chains.estimators import Estimator
from exonb.chains.markov import MarkovChain, checked_traces
from exonb.experiments import races as experiments
from exonb.learners.base import Learner
from exonb.problems.base import Problem
from exonb.problems.listed import ListedProblem
from exonb.problems.policy import Policy
from exonb.problems.storage import Storage
from exonb.problems.tabular import TabularExoMDP

__all__ = ["MemoryChain", "fit", "histories", "lift", "regret"]


class MemoryChain(Frozen):
    """A process on the exogenous states 0 to Y-1 whose next state depends on the last m.

    `kernel` has m+1 axes of length Y, oldest state first and next state last: (Y,) for independent
    draws, (Y, Y) for a Markov chain, (Y, Y, Y) for memory 2. `initial` is the joint distribution
    of an episode's first m states, with m axes, and is uniform by default.

    >>> repeat_the_last_but_one = np.broadcast_to(np.eye(2)[:, None], (2, 2, 2))
    >>> chain = MemoryChain(repeat_the_last_but_one, initial=[[0, 1], [0, 0]])
    >>> chain.memory, chain.sample(horizon=5, episodes=1, seed=0).tolist()
    (2, [[0, 1, 0, 1, 0]])
    """

    def __init__(self, kernel: ArrayLike, initial: ArrayLike | None = None) -> None:
        shape = check.finite("kernel", kernel).shape
        if len(set(shape)) != 1 or 0 in shape:
            raise ValueError(f"kernel must have shape (Y,), (Y, Y), (Y, Y, Y)..., got {shape}")
        self.kernel = check.distributions("kernel", kernel)
        self.states: int = shape[0]
        self.memory = len(shape) - 1
        uniform = np.full(shape[1:], 1 / self.states**self.memory)
        joint = check.finite("initial", uniform if initial is None else initial)
        if joint.shape != uniform.shape:
            raise ValueError(f"initial must have shape {uniform.shape}, got {joint.shape}")
        self.initial = check.distributions("initial", joint.ravel()).reshape(joint.shape)

    def sample(self, horizon: int, episodes: int, seed: Seed) -> Array:
        """Independent traces, (episodes, horizon). More episodes extend the same sample."""
        horizon = check.whole("horizon", horizon, 1)
        size = _lifted_size(self.states, self.memory, horizon)
        return _lift_chain(self, horizon, size).sample(horizon, episodes, seed) % self.states

    def _law(self, stage: int) -> Array:
        """The distribution of the state at `stage`, with a row for each history before it."""
        if stage >= self.memory:
            return self.kernel.reshape(-1, self.states)
        so_far = self.initial.reshape(self.states**stage, self.states, -1).sum(axis=-1)
        return predict(so_far)[0]


def histories(traces: ArrayLike, states: int, memory: int) -> Array:
    """Replace each state in `traces` (K, H) by the number of the last `memory` states up to it.

    The current state is always kept, even with memory 0, because the reward depends on it.

    >>> histories([[3, 1, 4, 1]], states=10, memory=2).tolist()
    [[3, 31, 14, 41]]
    """
    states = check.whole("states", states, 1)
    lifted = checked_traces(traces, states).copy()
    size = _lifted_size(states, memory, lifted.shape[1])
    for stage in range(1, lifted.shape[1]):
        lifted[:, stage] = (lifted[:, stage - 1] * states + lifted[:, stage]) % size
    return lifted


def lift(
    problem: Problem, chain: MemoryChain | MarkovChain, memory: int = 0
) -> tuple[Problem, MarkovChain]:
    """A tabular or storage `problem` and its `chain`, with histories as the exogenous states.

    Histories are as long as the chain's memory, or `memory` if that is longer. The pair works with
    `optimal_value`, `optimal_policy` and `evaluate`. It is refused at once if its kernel, with
    Y^m rows and columns a stage, would pass 25 million numbers.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=3)
    >>> lifted, chain = lift(store, MemoryChain(np.full((2, 2, 2), 0.5)))
    >>> lifted.prices.tolist(), chain.kernel[1, 0b01].tolist()
    ([1.0, 5.0, 1.0, 5.0], [0.0, 0.0, 0.5, 0.5])
    """
    check.instance("problem", problem, Problem)
    if not isinstance(chain, MarkovChain):
        check.instance("chain", chain, MemoryChain)
    if chain.states != problem.exogenous_states:
        raise ValueError(
            f"chain has {chain.states} exogenous states, "
            f"but the problem has {problem.exogenous_states}"
        )
    size = _lifted_size(chain.states, _longer(chain, memory), problem.horizon)
    return _lift_problem(problem, size), _lift_chain(chain, problem.horizon, size)


def fit(problem: Problem, learner: Learner, traces: ArrayLike, memory: int) -> Policy:
    """The policy that `learner` fits to `traces` (K, H), assuming a memory of `memory` states.

    The policy takes a number from `histories` where others take the exogenous state. A problem
    that is written as functions may have a memory of 0 or 1.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=3, capacity=2)
    >>> policy = fit(store, exonb.LSVI(exonb.HatBasis([0, 2])), [[0, 0, 0], [1, 0, 1]], memory=2)
    >>> policy.action(1, x=0.0, xi=[0b00, 0b10]).tolist()
    [0.0, 2.0]
    """
    check.instance("problem", problem, Problem)
    states = problem.exogenous_states
    lifted = _lift_problem(problem, _lifted_size(states, memory, problem.horizon))
    traces = histories(checked_traces(traces, states, problem.horizon), states, memory)
    return _assuming(memory, learner, states, lifted).fit(lifted, traces)


def regret(
    problem: Problem,
    chain: MemoryChain | MarkovChain,
    learner: Learner,
    traces: ArrayLike,
    memory: int,
) -> Array:
    """`exonb.regret` for a `learner` that assumes `memory`, which need not be the chain's own.

    Each episode's regret, (K,), is exact, and is against the best policy that may use the whole
    history. `learner` is a PTO or an LSVI with any estimator. Optimism is refused if either memory
    is above 1, since it would give probability to histories that cannot follow.

    >>> import exonb
    >>> store = exonb.Storage([1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> coin, learner = MemoryChain([0.5, 0.5]), exonb.LSVI(exonb.HatBasis([0, 2, 10]))
    >>> regret(store, coin, learner, [[1, 0], [0, 1]], memory=0).tolist()
    [0.0, 2.0]
    """
    lifted, truth = lift(problem, chain, memory)
    traces = checked_traces(traces, chain.states, problem.horizon)
    traces = histories(traces, chain.states, _longer(chain, memory))
    learner = _assuming(memory, learner, chain.states, lifted)
    return experiments.regret(lifted, truth, learner, traces)


class _Recent(Estimator):
    """Estimates a lifted kernel by showing `estimator` only the last `memory` states of each row.

    It is shown Y columns, one for each next state, so no guess reaches an impossible history.
    """

    def __init__(self, estimator: Estimator, memory: int, states: int) -> None:
        self.estimator, self.memory, self.states = estimator, int(memory), states

    def estimate(self, counts: Array) -> tuple[Array, Array]:
        steps, size = counts.shape[-3], counts.shape[-1]
        if counts.shape[-2] < size:  # one row: this estimator asks for draws, whatever came before
            newest = np.arange(size) % self.states
            law, behind = self.estimator.estimate(counts @ np.eye(self.states)[newest])
            return _lift_kernel(law[..., newest, :]), behind[..., newest]
        rows, columns = _successors(size, self.states)
        counts = counts[..., rows, columns]
        laws, samples = np.empty(counts.shape), np.empty(counts.shape[:-1])
        # A stage whose history is still short follows a law of its own, and must not be pooled.
        for length in range(min(self.memory, 1), min(self.memory, steps) + 1):
            stages = slice(max(length - 1, 0), length if length < self.memory else None)
            part, contexts = counts[..., stages, :, :], self.states**length
            merged = part.reshape(*part.shape[:-2], size // contexts, contexts, self.states)
            law, behind = self.estimator.estimate(merged.sum(axis=-3))
            laws[..., stages, :, :] = law[..., np.arange(size) % contexts, :]
            samples[..., stages, :] = behind[..., np.arange(size) % contexts]
        return _lift_kernel(laws), samples

    def _cells(self, traces: Array, states: int) -> tuple[Array, tuple[int, ...]]:
        return self.estimator._cells(traces, states)


def _assuming(memory: int, learner: Learner, states: int, lifted: Problem) -> Learner:
    check.instance("learner", learner, Learner)
    if learner.optimism and lifted.exogenous_states > states:
        raise ValueError(
            "learner must have no optimism when a memory is above 1: "
            "it would give probability to histories that cannot follow"
        )
    return learner.replace(estimator=_Recent(learner.estimator, memory, states))


def _longer(chain: MemoryChain | MarkovChain, memory: int) -> int:
    return max(check.whole("memory", memory), chain.memory if isinstance(chain, MemoryChain) else 1)


def _lifted_size(states: int, memory: int, horizon: int) -> int:
    """The number of histories, or a ValueError. Logarithms keep an absurd request quick."""
    length, steps = max(check.whole("memory", memory), 1), max(horizon - 1, 1)
    if math.log(steps) + 2 * length * math.log(states) > math.log(check.MAX_CELLS):
        raise ValueError(
            f"memory {memory} is too large: {states} exogenous states make {states}^{length} "
            f"histories, and at horizon {horizon} the limit is "
            f"{math.isqrt(check.MAX_CELLS // steps):,}. Use less memory or fewer states"
        )
    return int(states**length)


def _successors(size: int, states: int) -> tuple[Array, Array]:
    """Each history, (size, 1), and the history that each next state turns it into, (size, Y)."""
    rows = np.arange(size)[:, None]
    return rows, (rows * states + np.arange(states)) % size


def _lift_kernel(laws: Array) -> Array:
    """From the law of the next state (..., size, Y) to that of the next history."""
    size, states = laws.shape[-2:]
    kernel = np.zeros((*laws.shape[:-1], size))
    kernel[..., *_successors(size, states)] = laws
    return kernel


def _lift_chain(chain: MemoryChain | MarkovChain, horizon: int, size: int) -> MarkovChain:
    if isinstance(chain, MemoryChain):
        first, *laws = (chain._law(stage) for stage in range(horizon))
    else:
        first, *laws = chain.initial[None], *chain.kernels(horizon)
    by_history = np.array([law[np.arange(size) % len(law)] for law in laws])
    kernel = _lift_kernel(by_history.reshape(horizon - 1, size, chain.states))
    return MarkovChain(kernel, np.pad(first[0], (0, size - chain.states)))


def _lift_problem(problem: Problem, size: int) -> Problem:
    if size == problem.exogenous_states and isinstance(problem, ListedProblem):
        return problem
    newest = np.arange(size) % problem.exogenous_states
    if isinstance(problem, Storage):
        return problem.replace(prices=problem.prices[..., newest])
    if not isinstance(problem, TabularExoMDP):
        kind = type(problem).__name__
        raise ValueError(f"problem must be a TabularExoMDP or a Storage to be lifted, got {kind}")
    check.within_limit("the lifted problem's reward", problem.reward[..., 0].size, size)
    reward, next_state, feasible = (
        table[..., newest] for table in (problem.reward, problem.next_state, problem.feasible)
    )
    return TabularExoMDP(reward, next_state, problem.horizon, feasible, problem.start)
