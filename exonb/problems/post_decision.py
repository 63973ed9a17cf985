"""Problems in the paper's form: an action leads to a post-decision state, and then chance acts."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.tolerances import FITTED
from exonb.algorithms import first_to_reach
from exonb.bases.features import Basis
from exonb.problems.base import BLOCK, Problem, refuse_stuck


class PostDecisionProblem(Problem):
    """The four methods that define such a problem broadcast like numpy functions."""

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

    def permits(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        return self.allows(x, a, xi)

    def move(
        self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array
    ) -> tuple[Array, Array]:
        last = stage + 1 == self.horizon
        return x if last else self.advance(self.apply(x, a), xi_next), self.payoff(stage, x, a, xi)

    def checked_posts(self, name: str, values: ArrayLike) -> Array:
        """`values` as post-decision states of this problem, or a ValueError."""
        return Problem.checked_states(self, name, values)

    def check_basis(self, basis: Basis) -> None:
        """Raise a ValueError if `basis` cannot describe this problem's values."""

    def describe_search(self, basis: Basis) -> str:
        """How the greedy action is found with `basis`, in words."""
        return "exact"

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
            allowed, rewards = self.allows(x, a, xi), self.payoff(stage, x, a, xi)
            if rewards.min() == -np.inf:  # No features can fit that, so it counts as infeasible.
                allowed, rewards = allowed & (rewards > -np.inf), np.nan_to_num(rewards, neginf=0)
            refuse_stuck(stage, x, allowed.T)
            posts, usable = self.apply(x, a).copy(), allowed.any(axis=0)
            posts[~usable] = posts[usable][0]  # an infeasible action may leave the basis's range
            gains = basis.combine(weights, posts.reshape(-1, *self.state_shape))
            gains = gains.reshape(*weights.shape[:-1], *usable.shape)
            gains += np.where(allowed, rewards, -np.inf)
            yield a, rewards, gains


def with_post_decision(problem: Problem) -> PostDecisionProblem:
    """`problem` if it is in the paper's form, else a ValueError."""
    check.instance("problem", problem, Problem)
    if not isinstance(problem, PostDecisionProblem):
        raise ValueError(
            "problem is an ExoMDP, which has no post-decision state: write it as a ContinuousExoMDP"
        )
    return problem
