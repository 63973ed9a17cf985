"""A learner is an estimator plus a planner. It sees past traces, never the chain."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb.chains.estimators import Estimator
from exonb.chains.markov import MarkovChain, checked_traces
from exonb.chains.optimism import radius
from exonb.problems.base import BLOCK, Problem
from exonb.problems.policy import Policy

PolicyType = TypeVar("PolicyType", bound=Policy)

# Once it has freed one large array, Linux's allocator keeps freed memory of that size for reuse.
# Without this line each batch takes fresh pages from the system, which costs more than its sums.
np.empty(3 * BLOCK)


class Learner(Frozen, Generic[PolicyType]):
    """What PTO and LSVI-PE share. Each supplies only its backward pass."""

    def __init__(self, estimator: Estimator, optimism: float) -> None:
        check.instance("estimator", estimator, Estimator)
        self.estimator = estimator
        self.optimism = check.number("optimism", optimism, 0)

    def plan(self, problem: Problem, kernel: ArrayLike) -> PolicyType:
        """The greedy policy for a given kernel, as `MarkovChain` takes it, with no optimism."""
        self._check(problem)
        return self._backward(problem, problem.kernel_of(MarkovChain(kernel), "kernel"), None)

    def fit(self, problem: Problem, traces: ArrayLike, episodes: int | None = None) -> PolicyType:
        """Estimate the kernel from `traces` (K, H), then plan.

        `episodes` is the K in the optimism radius. It defaults to the number of traces.
        """
        self._check(problem)
        traces = checked_traces(traces, problem.exogenous_states, problem.horizon)
        episodes = max(len(traces), 1) if episodes is None else check.whole("episodes", episodes, 1)
        counts = self.estimator.tally(traces, problem.exogenous_states)
        return self._learn(problem, counts, episodes)[0]

    def batches(self, problem: Problem, traces: Array) -> Iterator[tuple[Policy, Array | None]]:
        """Every episode's policy and estimated kernel, as many episodes at a time as fit."""
        self._check(problem)
        states = problem.exogenous_states
        plan = states * max(problem.horizon * self._width(problem), problem.breadth)
        chunk = max(1, 2 * BLOCK // max(plan, self.estimator.tally(traces[:0], states).size))
        for counts in self.estimator.running_tallies(traces, states, chunk):
            yield self._learn(problem, counts, len(traces))

    def _learn(self, problem: Problem, counts: Array, episodes: int) -> tuple[PolicyType, Array]:
        kernel, radii = self._estimate(problem, counts, episodes)
        return self._backward(problem, kernel, radii), kernel

    def _estimate(
        self, problem: Problem, counts: Array, episodes: int
    ) -> tuple[Array, Array | None]:
        kernel, samples = self.estimator.estimate(counts)
        states = problem.exogenous_states
        radii = radius(samples, self.optimism, states, episodes) if self.optimism else None
        return kernel, radii

    def _check(self, problem: Problem) -> None:
        check.instance("problem", problem, Problem)
        sizes = problem.horizon, problem.exogenous_states, self._width(problem)
        check.within_limit("problem (stages x exogenous states x states or features)", *sizes)

    @abstractmethod
    def _width(self, problem: Problem) -> int:
        """The most numbers that a plan holds per stage and exogenous state."""

    @abstractmethod
    def _backward(self, problem: Problem, kernel: Array, radii: Array | None) -> PolicyType:
        """Plan on kernels (..., H-1, Y, Y), optimistically if there are radii (..., H-1, Y)."""
