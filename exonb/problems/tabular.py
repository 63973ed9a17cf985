"""Finite problems given as tables, their backward induction, and their policies."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb import algorithms
from exonb._support import checks as check
from exonb._support import labels
from exonb._support.checks import Array
from exonb.bases.features import Basis
from exonb.problems.base import Problem, refuse_stuck, tie_slack
from exonb.problems.policy import Policy, changes
from exonb.problems.post_decision import PostDecisionProblem
from exonb.problems.rules import Rule


class TabularExoMDP(PostDecisionProblem):
    """A problem with X states, A actions and Y exogenous states, given as tables.

    `reward` is (X, A, Y) or (H, X, A, Y), by the current exogenous state. `next_state` is
    (X, A, Y), by the next one. `feasible` holds booleans, (X, A) or (X, A, Y). `start` is a state,
    or None for a uniform draw. The post-decision states are the distinct rows `next_state[x, a]`.
    The attributes `states`, `actions`, `exogenous_states` and `post_states` count them all.
    A reward may be -inf, and a state may have no feasible action, as for `ExoMDP`.

    >>> problem = TabularExoMDP([[[1, 0], [0, 1]]], np.zeros((1, 2, 2), int), horizon=3)
    >>> problem.states, problem.actions, problem.exogenous_states
    (1, 2, 2)
    """

    _labelled = "reward"

    def __init__(
        self,
        reward: ArrayLike,
        next_state: ArrayLike,
        horizon: int,
        feasible: ArrayLike | None = None,
        start: int | None = None,
    ) -> None:
        self.horizon = check.whole("horizon", horizon, 1)
        self.reward = check.reals("reward", reward)
        faulty = ~(self.reward < np.inf)
        check.refuse_any("reward", self.reward, faulty, "must be finite or -inf, with no NaN")
        shape = self.reward.shape[-3:]
        if len(shape) != 3 or 0 in shape or self.reward.shape[:-3] not in [(), (horizon,)]:
            wanted = f"(X, A, Y) or ({horizon}, X, A, Y)"
            raise ValueError(f"reward must have shape {wanted}, got {self.reward.shape}")
        self.states, self.actions, self.exogenous_states = shape
        self._labels = labels.of("reward", reward)
        check.within_limit("horizon x states x exogenous states", horizon, shape[0], shape[2])
        self.next_state = check.indices("next_state", next_state, self.states)
        if self.next_state.shape != shape:
            raise ValueError(f"next_state must have shape {shape}, got {self.next_state.shape}")
        labels.compare("reward", self._labels, "next_state", labels.of("next_state", next_state))
        self.feasible = _checked_feasible(feasible, shape)
        self.start = None if start is None else check.whole("start", start, 0, self.states - 1)
        self.starts = check.read_only(
            np.arange(self.states) if start is None else np.array([self.start])
        )
        refuse_stuck(0, self.starts, self.feasible[self.starts])
        self.breadth = self.states * self.actions

        # Pairs (x, a) with the same row of next states have the same future: one post-decision
        # state. The expectation over the next exogenous state is then taken once for all of them.
        rows = self.next_state.swapaxes(0, 1).reshape(-1, self.exogenous_states)
        _, first, same = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        first, post = np.unique(first[same], return_inverse=True)  # numbered as they appear
        self._successor, self._post = rows[first], post.reshape(self.actions, self.states).T
        self.post_states = len(self._successor)

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        """The rewards and the two halves of the dynamics, laid out as `algorithms` takes them."""
        r = np.where(self.feasible, self.reward, -np.inf).swapaxes(-2, -3).copy()
        r = np.broadcast_to(r, (self.horizon, *r.shape[-3:]))
        return r, self._post.T.copy(), self._successor.T.copy()

    @cached_property
    def _slack(self) -> float:
        return tie_slack(self._arrays[0][: self.horizon if self.reward.ndim == 4 else 1])

    def __getstate__(self) -> dict[str, Any]:
        # Written out in full, what is shared by all stages would be stored once for each.
        return {name: value for name, value in vars(self).items() if name != "_arrays"}

    def payoff(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        return (self.reward[stage] if self.reward.ndim == 4 else self.reward)[x, a, xi]

    def allows(self, x: Array, a: Array, xi: Array) -> Array:
        return self.feasible[x, a, xi]

    def apply(self, x: Array, a: Array) -> Array:
        return self._post[x, a]

    def advance(self, z: Array, xi: Array) -> Array:
        return self._successor[z, xi]

    def candidates(self, states: Array, basis: Basis) -> Array:
        return np.broadcast_to(np.arange(self.actions)[:, None], (self.actions, len(states)))

    def shown_states(self, stage: int) -> Array:
        return np.arange(self.states)

    def checked_states(self, name: str, values: ArrayLike) -> Array:
        return check.indices(name, values, self.states)

    def checked_actions(self, name: str, values: ArrayLike) -> Array:
        return check.indices(name, values, self.actions)

    def checked_posts(self, name: str, values: ArrayLike) -> Array:
        return check.indices(name, values, self.post_states)

    def solve(self, kernel: Array, radii: Array | None = None) -> "TabularPolicy":
        """Backward induction, for one kernel (H-1, Y, Y) or a batch of them."""
        if kernel.ndim == 3:
            batch = self.solve(kernel[None], None if radii is None else radii[None])
            return TabularPolicy(self, batch.actions[0], np.asarray(batch.values)[0])
        actions, values = algorithms.backward_induction(*self._arrays, kernel, radii, self._slack)
        if values.min() == -np.inf:  # Where all is lost, any feasible action will do.
            actions = np.where(np.isneginf(values), self.feasible.argmax(1)[..., None], actions)
        return TabularPolicy(self, np.moveaxis(actions, -1, 0), np.moveaxis(values, -1, 0))

    def policy_value(self, policy: Policy, kernel: Array) -> Array:
        if isinstance(policy, Rule):
            policy = self._tabulated(policy, kernel)
        x = np.arange(self.states)
        actions = np.array([policy.action_table(h, x).T for h in range(self.horizon)])
        batch = actions.reshape(*actions.shape[:3], -1)
        values = algorithms.policy_value(*self._arrays, kernel, batch)
        if values.min() == -np.inf:
            allowed = self.feasible[x[:, None, None], batch, np.arange(batch.shape[2])[:, None]]
            if (~allowed & self.feasible[..., None].any(axis=1)).any():
                raise ValueError("policy takes an infeasible action")
        return values[self.starts].mean(axis=0).reshape(actions.shape[2:]).T

    def _tabulated(self, rule: Rule, kernel: Array) -> "TabularPolicy":
        """`rule` as a table. It is asked only where it can come to stand."""
        size = self.exogenous_states
        actions = np.tile(self.feasible.argmax(axis=1), (self.horizon, 1, 1))
        x, xi = self.starts.repeat(size), np.tile(np.arange(size), len(self.starts))
        for stage in range(self.horizon):
            a = actions[stage, x, xi] = rule.action(stage, x, xi)
            if stage + 1 < self.horizon:
                reached = np.zeros((self.states, size), bool)
                case, xi_next = np.nonzero(kernel[stage, xi])
                reached[self.next_state[x[case], a[case], xi_next], xi_next] = True
                x, xi = np.nonzero(reached)
        return TabularPolicy(self, actions, None)


def _checked_feasible(feasible: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    if feasible is None:
        return np.broadcast_to(True, shape)
    mask = check.indices("feasible", feasible, 2).astype(bool)
    if mask.shape not in (shape[:2], shape):
        raise ValueError(f"feasible must have shape {shape[:2]} or {shape}, got {mask.shape}")
    return np.broadcast_to(np.atleast_3d(mask), shape)


class TabularPolicy(Policy):
    """A table of `actions` (H, X, Y), and the `values` (H, X, Y) that its planner expects."""

    problem: TabularExoMDP

    def __init__(self, problem: TabularExoMDP, actions: Array, values: Array | None) -> None:
        self.problem = problem
        self.actions = check.read_only(actions)
        self.values = values if values is None else check.read_only(values)

    def action_table(self, stage: int, states: Array) -> Array:
        return self.actions[..., stage, :, :].mT.take(states, axis=-1)

    def value_table(self, stage: int, states: Array) -> Array:
        if self.values is None:
            return super().value_table(stage, states)
        return self.values[..., stage, :, :].mT.take(states, axis=-1)

    def distinct(self) -> tuple["TabularPolicy", Array]:
        fresh, index = changes(self.actions.mT)
        return TabularPolicy(self.problem, self.actions.mT[fresh].mT, None), index


def tabular_only(problem: Problem) -> TabularExoMDP:
    """`problem` if it is tabular and has no ruin to avoid, else a ValueError."""
    if not isinstance(problem, TabularExoMDP):
        raise ValueError(
            f"problem must be a TabularExoMDP for this learner, got {type(problem).__name__}: "
            "write it as tables, or give exonb.gym.ExoEnv to an agent of your own"
        )
    if np.isneginf(problem.reward).any() or not problem.feasible.any(axis=1).all():
        raise ValueError(
            "problem has a dead end or a reward of -inf, which needs a planner: use PTO"
        )
    return problem
