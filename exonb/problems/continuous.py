"""Your own problem, written as functions in the paper's form, with a post-decision state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.bases.features import Basis
from exonb.problems._solver.asking import ask, checked_answer, in_order
from exonb.problems._solver.rounding import tidy
from exonb.problems.listed import LIMIT, ListedProblem
from exonb.problems.listed import ListedPolicy as ListedPolicy  # stored policies name it here
from exonb.problems.post_decision import PostDecisionProblem

Function = Callable[..., ArrayLike]


class ContinuousExoMDP(ListedProblem, PostDecisionProblem):
    """A problem given by three functions. Each takes n cases at once and returns n answers.

    `reward(stage, x, a, xi)` is the reward, `post_decision(x, a)` the state just after acting, and
    `next_state(z, xi)` the state once the next exogenous state arrives. The optional
    `feasible(x, a, xi)` returns booleans. States have the shape of `start`, so `x` and `z` are (n,)
    or (n, dimension); `a` is likewise, and `xi` holds n integers below `exogenous_states`.
    A function that uses just these names may take them in any order.

    No exact maximiser is known for such a problem, so planners search the grid `actions`, (A,) or
    (A, dimension), and the optimum is the best that this grid allows. Exact values list all the
    states that can be reached, and are refused past `limit`; `replay` always works. The optimal
    policy answers only for the states that it has listed. `ExoMDP` explains the limit, ruin and
    rounding. It is the simpler way to write a problem, and this is the paper's.

    >>> import exonb
    >>> saver = ContinuousExoMDP(
    ...     reward=lambda stage, x, a, xi: np.sqrt(a),
    ...     post_decision=lambda x, a: x - a,
    ...     next_state=lambda z, xi: z + xi,
    ...     actions=np.arange(9), horizon=2, exogenous_states=2, start=8,
    ...     feasible=lambda x, a, xi: a <= x,
    ... )
    >>> exonb.hindsight_value(saver, trace=[0, 0])
    4.0
    """

    staged = True

    def __init__(
        self,
        reward: Function,
        post_decision: Function,
        next_state: Function,
        actions: ArrayLike,
        horizon: int,
        exogenous_states: int,
        start: ArrayLike,
        feasible: Function | None = None,
        limit: int = LIMIT,
    ) -> None:
        super().__init__(actions, exogenous_states, start, limit)
        self.reward, self.post_decision, self.next_state = reward, post_decision, next_state
        self.feasible = feasible
        self.horizon = check.whole("horizon", horizon, 1)
        check.within_limit("horizon x exogenous_states", horizon, exogenous_states)
        self._try_at_start()

    @property
    def decisions(self) -> int:  # type: ignore[override]
        return self.horizon

    @property
    def branching(self) -> int:  # type: ignore[override]
        return len(self.actions) * self.exogenous_states

    def branches(self, stage: int) -> tuple[int, int, int]:
        return len(self.actions), self.exogenous_states, self.exogenous_states

    def payoff(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        return self._rewards(stage, x, a, xi, self.allows(x, a, xi))

    def allows(self, x: Array, a: Array, xi: Array) -> Array:
        shape, cases = self._flatten(x=x, a=a, xi=xi)
        if self.feasible is None:
            return np.ones(shape, bool)
        return self._ask("feasible", (), cases).reshape(shape) != 0

    def apply(self, x: Array, a: Array) -> Array:
        shape, cases = self._flatten(x=x, a=a)
        return self._ask("post_decision", self.state_shape, cases).reshape(shape + self.state_shape)

    def advance(self, z: Array, xi: Array) -> Array:
        shape, cases = self._flatten(z=z, xi=xi)
        return self._ask("next_state", self.state_shape, cases).reshape(shape + self.state_shape)

    def move(
        self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array
    ) -> tuple[Array, Array]:
        following, rewards = super().move(stage, x, a, xi, xi_next)
        return tidy(following, self.actions), rewards

    def outcomes(self, stage: int, states: Array) -> tuple[Array, Array, Array]:
        x, xi = states[:, None], np.arange(self.exogenous_states)[:, None, None]
        allowed = self.allows(x, self.actions, xi)
        rewards = self._rewards(stage, x, self.actions, xi, allowed)[None]
        if stage + 1 == self.horizon:  # nothing follows, so any state will do
            return (
                np.full(rewards[:, :1].shape + self.state_shape, self.starts[0]),
                rewards,
                allowed,
            )
        following = np.full((len(xi), 1, *allowed.shape[1:], *self.state_shape), np.inf)
        n, a = np.nonzero(allowed.any(axis=0))
        following[:, 0, n, a] = self.advance(self.apply(states[n], self.actions[a]), xi[:, 0])
        return following, rewards, allowed

    def candidates(self, states: Array, basis: Basis) -> Array:
        return np.repeat(self.actions[:, None], len(states), axis=1)

    def describe_search(self, basis: Basis) -> str:
        return f"a grid of {len(self.actions)} actions"

    def _rewards(self, stage: int, x: Array, a: Array, xi: Array, allowed: Array) -> Array:
        """The user's function is asked only about feasible actions. The others get 0."""
        cases = {k: v[allowed.ravel()] for k, v in self._flatten(x=x, a=a, xi=xi)[1].items()}
        rewards = np.zeros(allowed.shape)
        rewards[allowed] = self._ask("reward", (), {"stage": stage} | cases)
        return rewards

    def _ask(self, name: str, tail: tuple[int, ...], cases: dict[str, Any]) -> Array:
        if not len(cases["xi" if "xi" in cases else "x"]):  # nothing was feasible
            return np.zeros((0, *tail))
        ordered = vars(self).setdefault("_ordered", {})
        if name not in ordered:  # Reading a function's names takes longer than calling it.
            ordered[name] = in_order(name, getattr(self, name), tuple(cases))
        answer = ask(lambda **named: ordered[name](*named.values()), cases)
        return checked_answer(name, answer, tail, cases)


class _Listing(NamedTuple):
    """What a problem that was solved and stored by version 0.1 holds, for its policies to read."""

    states: Array
    earliest: Array  # the first stage at which each state can occur
    closed: bool  # whether every state leads to listed ones, so that the table holds at any stage
    table: Any
