"""Your own problem, written as one `step` function."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.problems._solver.asking import ask, checked_answer, named_arguments
from exonb.problems._solver.reachable import positions
from exonb.problems._solver.rounding import short, tidy, whole
from exonb.problems._solver.ruin import discounted
from exonb.problems.listed import LIMIT, ListedProblem

# What each function may name.
ARGUMENTS = {
    "step": ("stage", "x", "a", "xi", "xi_next"),
    "feasible": ("stage", "x", "a", "xi"),
    "terminal": ("x", "xi"),
}


class ExoMDP(ListedProblem):
    """A problem in which `step` gives the next state and the reward, for n cases at once.

    Each function names what it needs of `stage`, the state `x`, the action `a`, and the current
    and next exogenous states `xi` and `xi_next`, which are integers below `exogenous_states`.
    States are numbers or vectors, like `start`, so `x` is (n,) or (n, dimension); so is `a`, which
    comes from the list `actions`. The optional `feasible` returns booleans and cannot name
    `xi_next`; `step` is asked only about feasible actions.

    `decisions` stages act. One closing stage then pays `terminal`, which names `x` and perhaps
    `xi`, so `horizon` and a trace's length are `decisions + 1`. Its action has no effect, and is
    shown as the smallest. Each stage's reward counts `discount**stage` times, in a replay too;
    `policy.value(stage, x, xi)` discounts to that stage.

    The solver lists every state that can be reached. What the functions do not name costs it
    nothing: without `stage` one table serves all stages, and without `xi`, under independent
    draws, one value serves all exogenous states. It refuses to hold more than `limit` transitions
    (states x actions x exogenous cases, in all tables) or values, of up to about 30 bytes each.

    A reward may be -inf, and a state may have no feasible action. Plans avoid both, and if none
    can, the error names the stage and the state. Numbers that agree to 12 digits count as equal,
    so 0.1 + 0.2 <= 0.3. The functions may read variables that you change between calls, but not
    random numbers. The reference's conventions give the edges of these two promises.

    >>> import exonb
    >>> shop = ExoMDP(
    ...     step=lambda x, a, xi_next: (
    ...         np.maximum(x + a - xi_next, 0), 8 * np.minimum(x + a, xi_next) - 2 * a
    ...     ),
    ...     actions=range(4), decisions=3, exogenous_states=3, start=0,
    ...     feasible=lambda x, a: x + a <= 3,
    ... )
    >>> demand = exonb.MarkovChain([0.25, 0.5, 0.25])
    >>> exonb.optimal_value(shop, demand), exonb.optimal_policy(shop, demand).action(0, x=0, xi=0)
    (16.0, 2)
    """

    def __init__(
        self,
        step: Callable[..., tuple[ArrayLike, ArrayLike]],
        actions: ArrayLike,
        decisions: int,
        exogenous_states: int,
        start: ArrayLike,
        feasible: Callable[..., ArrayLike] | None = None,
        terminal: Callable[..., ArrayLike] | None = None,
        discount: float = 1.0,
        limit: int = LIMIT,
    ) -> None:
        super().__init__(actions, exogenous_states, start, limit)
        if np.asarray(actions).dtype.kind in "iu":
            self.actions = check.read_only(self.actions.astype(np.int64))
        self.step, self.feasible, self.terminal = step, feasible, terminal
        self.decisions = check.whole("decisions", decisions, 1, check.MAX_CELLS)
        self.horizon = self.decisions + 1
        self.discount = check.number("discount", discount, 0, 1)
        self._named = dict.fromkeys(ARGUMENTS, ()) | {
            name: named_arguments(name, function, known)
            for name, known in ARGUMENTS.items()
            if (function := getattr(self, name)) is not None or name == "step"
        }
        self.staged = "stage" in self._named["step"] + self._named["feasible"]
        self.branching = math.prod(self.branches(0))
        self._try_at_start()

    def branches(self, stage: int) -> tuple[int, int, int]:
        if stage == self.decisions:
            return 1, self._span("terminal", "xi"), 1
        contexts = max(self._span("step", "xi"), self._span("feasible", "xi"))
        return len(self.actions), contexts, self._span("step", "xi_next")

    def permits(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        shape, cases = self._flatten(x=x, a=a, xi=xi)
        if self.feasible is None or stage >= self.decisions:
            return np.ones(shape, bool)
        answer = self._ask("feasible", cases | {"stage": stage})
        allowed = checked_answer("feasible", answer, (), cases)
        check.refuse_any("feasible", allowed, allowed != (allowed > 0), "must return booleans")
        return allowed.reshape(shape) > 0

    def move(
        self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array
    ) -> tuple[Array, Array]:
        shape, cases = self._flatten(x=x, a=a, xi=xi, xi_next=xi_next)
        if stage == self.decisions:
            following, rewards = cases["x"], self._terminal(cases)
        else:
            following, rewards = self._step(cases | {"stage": stage})
        following = tidy(following, self.actions).reshape(shape + self.state_shape)
        return following, discounted(self.discount**stage, rewards.reshape(shape))

    def outcomes(self, stage: int, states: Array) -> tuple[Array, Array, Array]:
        xi = np.arange(self._span("feasible", "xi"))[:, None, None]
        allowed = self.permits(stage, states[:, None], self.actions, xi)
        arrivals, contexts = self._span("step", "xi_next"), self._span("step", "xi")
        asked = allowed.any(axis=0) if contexts == 1 else allowed
        asked = np.broadcast_to(asked, (contexts, *allowed.shape[1:]))
        xi, x, a = np.nonzero(asked)
        xi_next = np.arange(arrivals)[:, None]
        shape, cases = self._flatten(x=states[x], a=self.actions[a], xi=xi, xi_next=xi_next)
        answers = self._step(cases | {"stage": stage})
        following = np.full((arrivals, *asked.shape, *self.state_shape), np.inf)
        rewards = np.zeros((arrivals, *asked.shape))
        following[:, xi, x, a] = answers[0].reshape(shape + self.state_shape)
        rewards[:, xi, x, a] = answers[1].reshape(shape)
        return following, rewards, allowed

    def closing_values(self, states: Array) -> Array:
        shape, cases = self._flatten(x=states, xi=np.arange(self._span("terminal", "xi"))[:, None])
        return self._terminal(cases).reshape(shape)

    def checked_actions(self, name: str, values: ArrayLike) -> Array:
        given = super().checked_actions(name, values)
        flat = given.reshape(-1, *self.action_shape)
        if (strays := flat[positions(flat, self.actions) < 0]).size:
            raise ValueError(f"{name} {strays[0]} is infeasible: it is not among the actions")
        return given

    def _step(self, cases: dict[str, Any]) -> tuple[Array, Array]:
        if not len(cases["x"]):  # nothing was feasible
            return cases["x"], np.zeros(0)
        answer = self._ask("step", cases)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(
                f"step must return a pair, the next state and the reward, got {answer!r:.80}"
            )
        following = checked_answer("step's next state", answer[0], self.state_shape, cases)
        if not whole(following):  # What is left of a state may be mere rounding.
            following = short(following, np.maximum(abs(following), abs(cases["x"])))
        return following, checked_answer("step's reward", answer[1], (), cases)

    def _terminal(self, cases: dict[str, Any]) -> Array:
        answer = 0 if self.terminal is None else self._ask("terminal", cases)
        return checked_answer("terminal", answer, (), cases)

    def _ask(self, name: str, cases: dict[str, Any]) -> Any:
        return ask(
            getattr(self, name), {argument: cases[argument] for argument in self._named[name]}
        )

    def _span(self, name: str, argument: str) -> int:
        """How many values of an exogenous `argument` a function has to be asked about."""
        return self.exogenous_states if argument in self._named[name] else 1
