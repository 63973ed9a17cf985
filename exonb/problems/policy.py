"""What every policy offers, whether it was planned or written by hand."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb.problems import _views
from exonb.problems.base import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Policy(Frozen):
    """A choice of action for every stage, state and exogenous state."""

    problem: Problem

    @abstractmethod
    def action_table(self, stage: int, states: Array) -> Array:
        """The action in every exogenous state and each of n states, (..., Y, n)."""

    def value_table(self, stage: int, states: Array) -> Array:
        """The return that the policy's planner expects from there, (..., Y, n)."""
        raise ValueError("policy was not planned, so it holds no values: use evaluate")

    def shown_states(self, stage: int) -> Array:
        """The states that `to_frame` and `plot` cover by default."""
        return self.problem.shown_states(stage)

    def distinct(self) -> tuple["Policy", Array | slice]:
        """A batch without its repeated policies, and the index that brings them back."""
        return self, slice(None)

    def action(self, stage: int, x: ArrayLike, xi: ArrayLike) -> Any:
        """The action at `stage` (from 0) in state `x` and exogenous state `xi`, or arrays."""
        return self._look_up(self.action_table, stage, self.problem.checked_states("x", x), xi)

    def value(self, stage: int, x: ArrayLike, xi: ArrayLike) -> Any:
        """The return that the planner expects from there, on the kernel that it was given."""
        return self._look_up(self.value_table, stage, self.problem.checked_states("x", x), xi)

    def to_frame(self, stage: int | None = None, states: ArrayLike | None = None) -> "DataFrame":
        """A pandas table of `stage`, `x`, `xi`, `action` and, if the policy was planned, `value`.

        It covers one `stage`, or all that act. `states` defaults to all that are listed, or to 41
        levels of a store. Vectors take a column for each entry: `x0`, `x1` and so on.
        """
        return _views.frame(self, stage, states)

    def plot(self, xi: ArrayLike | None = None, states: ArrayLike | None = None) -> "Figure":
        """The action as a colour, by stage and state. The state must be one number.

        There is a panel for each exogenous state in `xi`. The default is up to four, evenly spread,
        or one if they make no difference. `states` is as for `to_frame`.
        """
        return _views.picture(self, xi, states)

    def _look_up(
        self, table: Callable[[int, Array], Array], stage: int, x: Array, xi: ArrayLike
    ) -> Any:
        stage, states, rows, columns = self._cases(stage, x, xi)
        check.within_limit("states x exogenous states", len(states), self.problem.exogenous_states)
        # With no states, any table gives the empty answer its shape and type.
        found = table(stage, states if len(states) else self.problem.starts[:1])[rows, columns]
        return found if found.ndim else found.item()

    def _cases(self, stage: int, x: Array, xi: ArrayLike) -> tuple[int, Array, Array, Array]:
        """The checked stage, the states as a list, and each case's row and column in a table."""
        stage = check.whole("stage", stage, 0, self.problem.horizon - 1)
        rows = check.indices("xi", xi, self.problem.exogenous_states)
        states = x.reshape(-1, *self.problem.state_shape)
        columns = np.arange(len(states)).reshape(x.shape[: x.ndim - states.ndim + 1])
        try:
            cases = np.broadcast_shapes(columns.shape, rows.shape)
        except ValueError:
            raise ValueError(
                f"the states and xi must broadcast, got shapes {x.shape} and {rows.shape}"
            ) from None
        check.within_limit("states x xi", *cases)
        return stage, states, rows, columns


def infeasible(stage: int, x: Array, a: Array, xi: Array) -> ValueError:
    """The error for a policy that takes action `a` where it may not."""
    return ValueError(f"policy takes the infeasible action {a} at stage {stage}, x={x}, xi={xi}")


def changes(batch: Array) -> tuple[Array, Array]:
    """Which entries differ from the one before, and each entry's index among those that do."""
    flat = batch.reshape(len(batch), -1)
    fresh = np.concatenate([[True], (flat[1:] != flat[:-1]).any(axis=1)])
    return fresh, fresh.cumsum() - 1
