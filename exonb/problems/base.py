"""The known half of an Exo-MDP: what every problem offers to planners.

Arrays that range over exogenous states and states are laid out (..., Y, n). The leading axes, if
there are any, hold one entry per episode, so that one pass plans or evaluates all episodes.
"""

from abc import abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support import labels
from exonb._support.checks import Array
from exonb._support.tolerances import TIE
from exonb.chains.markov import MarkovChain
from exonb.problems._solver.ruin import dead_end, refuse_ruin

if TYPE_CHECKING:
    from exonb.problems.policy import Policy

BLOCK = 1_000_000  # the size of array that batched steps aim for


def tie_slack(stages: Iterable[Array]) -> float:
    """How far two sums of the rewards of some `stages` may differ and still tie.

    Gains and losses may cancel, so a share of the sum itself is not enough. This is a sliver of the
    smallest reward, stage's range or gain. So it has the rewards' units, and no penalty widens it.
    """
    smallest, gain = np.inf, 0.0
    for rewards in stages:
        if (paid := rewards[np.isfinite(rewards)]).any():
            smallest = min(smallest, abs(paid[paid != 0]).min(), np.ptp(paid) or np.inf)
            gain = max(gain, paid.max())
    return TIE * float(min(smallest, gain))


class Problem(labels.Labelled):
    """Rewards and dynamics, as `permits` and `move`. Both broadcast like numpy functions."""

    horizon: int
    exogenous_states: int
    starts: Array  # the possible first states, equally likely
    breadth: int  # about how many numbers one stage's evaluation holds per exogenous state
    state_shape: tuple[int, ...] = ()
    action_shape: tuple[int, ...] = ()

    @abstractmethod
    def permits(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        """Whether action `a` is feasible in state `x` and exogenous state `xi`."""

    @abstractmethod
    def move(
        self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array
    ) -> tuple[Array, Array]:
        """The next state and the reward. After the last stage the state stays as it is."""

    @abstractmethod
    def solve(self, kernel: Array) -> "Policy":
        """The optimal policy for a kernel (H-1, Y, Y), with its exact values."""

    @abstractmethod
    def policy_value(self, policy: "Policy", kernel: Array) -> Array:
        """The expected return from the start, by first exogenous state, (..., Y)."""

    def pinned(self) -> Self:
        """This problem, for one call to use many times, with no check that it has changed."""
        return self

    def check_cases(self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array) -> None:
        """Raise a ValueError if one of these cases has another outcome when it is asked alone."""

    def shown_states(self, stage: int) -> Array:
        """The states that a policy's table or plot covers, unless it is given others."""
        return self.starts

    def checked_states(self, name: str, values: ArrayLike) -> Array:
        """`values` as states of this problem, or a ValueError."""
        return _vectors(name, values, self.state_shape)

    def checked_actions(self, name: str, values: ArrayLike) -> Array:
        """`values` as actions of this problem, or a ValueError."""
        return _vectors(name, values, self.action_shape)

    def kernel_of(self, chain: MarkovChain, name: str = "chain") -> Array:
        """The kernel (H-1, Y, Y) of a chain that fits this problem, or a ValueError."""
        check.instance(name, chain, MarkovChain)
        if chain.states != self.exogenous_states:
            raise ValueError(
                f"{name} has {chain.states} exogenous states, "
                f"but the problem has {self.exogenous_states}"
            )
        self.compare_labels(name, chain._labels)
        return chain.kernels(self.horizon)

    def hindsight(self, trace: Array) -> float:
        """The best return on `trace`: the optimum for a chain that is sure to follow it."""
        size = self.exogenous_states
        check.within_limit("horizon x exogenous states", self.horizon, size)
        certain = trace[1:, None, None] == np.arange(size)
        kernel = np.broadcast_to(certain.astype(float), (len(certain), size, size))
        policy = self.solve(kernel)
        refuse_ruin(policy, kernel, np.arange(size) == trace[0])
        return float(policy.value_table(0, self.starts)[trace[0]].mean())


def refuse_stuck(stage: int, states: Array, allowed: Array) -> None:
    """Refuse a mask (n, A, Y) that leaves one of n `states` with no feasible action."""
    if not (free := allowed.any(axis=1)).all():
        state, xi = np.argwhere(~free)[0]
        raise ValueError(dead_end(stage, states[state], xi))


def _vectors(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = check.finite(name, values)
    if shape and array.shape[-1:] != shape:
        raise ValueError(f"{name} must hold vectors of length {shape[0]}, got shape {array.shape}")
    return array
