"""The known half of an Exo-MDP: what every problem offers to planners.

Arrays that range over exogenous states and states are laid out (..., Y, n). The leading axes, if
there are any, hold one entry per episode, so that one pass plans or evaluates all episodes.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support import labels
from exonb._support.checks import Array
from exonb._support.tolerances import FITTED, TIE
from exonb.algorithms import first_to_reach
from exonb.bases.features import Basis
from exonb.chains.markov import MarkovChain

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
    """Rewards and dynamics. The four methods that define them broadcast like numpy functions."""

    horizon: int
    exogenous_states: int
    starts: Array  # the possible first states, equally likely
    breadth: int  # about how many numbers one stage's evaluation holds per exogenous state
    state_shape: tuple[int, ...] = ()
    action_shape: tuple[int, ...] = ()

    @abstractmethod
    def payoff(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        """The reward for action `a` in state `x` and exogenous state `xi`."""

    @abstractmethod
    def allows(self, x: Array, a: Array, xi: Array) -> Array:
        """Whether action `a` is feasible there."""

    @abstractmethod
    def apply(self, x: Array, a: Array) -> Array:
        """The post-decision state that action `a` leads to."""

    @abstractmethod
    def advance(self, z: Array, xi: Array) -> Array:
        """The state that follows post-decision state `z` when `xi` arrives."""

    @abstractmethod
    def candidates(self, states: Array, basis: Basis) -> Array:
        """The actions to try in each of n states, (options, n), the preferred ones first."""

    @abstractmethod
    def solve(self, kernel: Array) -> "Policy":
        """The optimal policy for a kernel (H-1, Y, Y), with its exact values."""

    @abstractmethod
    def policy_value(self, policy: "Policy", kernel: Array) -> Array:
        """The expected return from the start, by first exogenous state, (..., Y)."""

    def permits(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        """`allows`, for problems whose feasible actions may differ by stage."""
        return self.allows(x, a, xi)

    def move(
        self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array
    ) -> tuple[Array, Array]:
        """The next state and the reward. After the last stage the state stays as it is."""
        last = stage + 1 == self.horizon
        return x if last else self.advance(self.apply(x, a), xi_next), self.payoff(stage, x, a, xi)

    def shown_states(self, stage: int) -> Array:
        """The states that a policy's table or plot covers, unless it is given others."""
        return self.starts

    def checked_states(self, name: str, values: ArrayLike) -> Array:
        """`values` as states of this problem, or a ValueError."""
        return _vectors(name, values, self.state_shape)

    def checked_actions(self, name: str, values: ArrayLike) -> Array:
        """`values` as actions of this problem, or a ValueError."""
        return _vectors(name, values, self.action_shape)

    def checked_posts(self, name: str, values: ArrayLike) -> Array:
        """`values` as post-decision states of this problem, or a ValueError."""
        return _vectors(name, values, self.state_shape)

    def check_basis(self, basis: Basis) -> None:
        """Raise a ValueError if `basis` cannot describe this problem's values."""

    def describe_search(self, basis: Basis) -> str:
        """How the greedy action is found with `basis`, in words."""
        return "exact"

    def kernel_of(self, chain: MarkovChain, name: str = "chain") -> Array:
        """The kernel (H-1, Y, Y) of a chain that fits this problem, or a ValueError."""
        check.instance(name, chain, MarkovChain)
        if chain.states != self.exogenous_states:
            raise ValueError(
                f"{name} has {chain.states} exogenous states, "
                f"but the problem has {self.exogenous_states}"
            )
        labels.compare(self._labelled or "the problem", self._labels, name, chain._labels)
        return chain.kernels(self.horizon)

    def hindsight(self, trace: Array) -> float:
        """The best return on `trace`: the optimum for a chain that is sure to follow it."""
        size = self.exogenous_states
        check.within_limit("horizon x exogenous states", self.horizon, size)
        certain = trace[1:, None, None] == np.arange(size)
        policy = self.solve(np.broadcast_to(certain.astype(float), (len(certain), size, size)))
        return float(policy.value_table(0, self.starts)[trace[0]].mean())

    def greedy_actions(self, stage: int, states: Array, basis: Basis, weights: Array) -> Array:
        """The actions (..., Y, n) that maximise reward plus the value that `weights` describe."""
        parts = []
        for a, rewards, gains in self._search(stage, states, basis, weights):
            # A reward may cancel its future, so give each sum the benefit of that rounding.
            doubt = FITTED * abs(rewards)
            gains -= doubt
            surely = gains.max(axis=-2)
            gains += 2 * doubt
            choice = first_to_reach(np.moveaxis(gains, -2, 0), surely, FITTED)
            parts.append(a[choice, np.arange(a.shape[1])])
        return np.concatenate(parts, axis=weights.ndim - 1)

    def greedy_values(self, stage: int, states: Array, basis: Basis, weights: Array) -> Array:
        """What those actions are worth, (..., Y, n)."""
        blocks = self._search(stage, states, basis, weights)
        return np.concatenate([gains.max(axis=-2) for *_, gains in blocks], axis=-1)

    def _search(
        self, stage: int, states: Array, basis: Basis, weights: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """For a block of states at a time: the candidate actions, their rewards, and their rewards
        plus their futures (..., Y, options, n), which are -inf if they are not feasible."""
        candidates = self.candidates(states, basis)
        xi = np.arange(self.exogenous_states)[:, None, None]
        rows = max(weights[..., 0].size, weights.shape[-1])
        block = max(1, BLOCK // (4 * rows * len(candidates)))  # four such arrays live at once
        for first in range(0, len(states), block):
            x, a = states[first : first + block], candidates[:, first : first + block]
            allowed = self.allows(x, a, xi)
            refuse_stuck(x, allowed.T)
            posts, usable = self.apply(x, a).copy(), allowed.any(axis=0)
            posts[~usable] = posts[usable][0]  # an infeasible action may leave the basis's range
            gains = basis.combine(weights, posts.reshape(-1, *self.state_shape))
            gains = gains.reshape(*weights.shape[:-1], *usable.shape)
            rewards = self.payoff(stage, x, a, xi)
            gains += np.where(allowed, rewards, -np.inf)
            yield a, rewards, gains


def refuse_stuck(states: Array, allowed: Array) -> None:
    """Refuse a mask (n, A, Y) that leaves one of n `states` with no feasible action."""
    if not (free := allowed.any(axis=1)).all():
        state, xi = np.argwhere(~free)[0]
        raise ValueError(f"feasible leaves no action in state {states[state]} at xi={xi}")


def _vectors(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = check.finite(name, values)
    if shape and array.shape[-1:] != shape:
        raise ValueError(f"{name} must hold vectors of length {shape[0]}, got shape {array.shape}")
    return array
