"""The policy that the search for anchors returns, and the record of its rounds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exonb._support.checks import Array
from exonb.learners.lookahead import Lookahead
from exonb.problems.model import ExoMDP
from exonb.problems.policy import Policy
from exonb.problems.rules import Rule


class Round(NamedTuple):
    """One round's mean return on the test traces, its features' name, and its anchors by stage."""

    score: float
    features: str
    anchors: Sequence[Array]


class SearchedPolicy(Policy):
    """The policy of `rounds[chosen]`. Round 0 is the guide or random play, with its states."""

    problem: ExoMDP

    def __init__(
        self, problem: ExoMDP, player: Lookahead | Rule, rounds: tuple[Round, ...], chosen: int
    ) -> None:
        self.problem, self.player, self.rounds, self.chosen = problem, player, rounds, chosen

    def action(self, stage: int, x: ArrayLike, xi: ArrayLike) -> Any:
        # Ask about these cases alone. A table would cover every exogenous state in each.
        stage, states, rows, columns = self._cases(stage, self.problem.checked_states("x", x), xi)
        rows, columns = np.broadcast_arrays(rows, columns)
        found = self._act(stage, states[columns.ravel()], rows.ravel())
        found = found.reshape(rows.shape + self.problem.action_shape)
        return found if found.ndim else found.item()

    def action_table(self, stage: int, states: Array) -> Array:
        return self.action(stage, states, np.arange(self.problem.exogenous_states)[:, None])

    def value_table(self, stage: int, states: Array) -> Array:
        xi = np.arange(self.problem.exogenous_states)
        if isinstance(self.player, Rule):
            raise ValueError("policy is the guide, which no round beat, so it holds no values")
        if stage == self.problem.decisions:
            return np.broadcast_to(self.problem.closing_values(states), (len(xi), len(states)))
        return self.player.choose(stage, states, xi[None])[0].T

    def shown_states(self, stage: int) -> Array:
        anchors = self.rounds[self.chosen].anchors[stage]
        return np.unique(anchors, axis=0) if stage else self.problem.starts

    def distinct(self) -> tuple[Policy, Any]:
        return self, np.newaxis  # a batch of one

    def _act(self, stage: int, x: Array, xi: Array) -> Array:
        if stage == self.problem.decisions or not len(x):
            return self.problem.actions[np.full(len(x), self.problem.idle)]
        return self.player.action(stage, x, xi)

    def __repr__(self) -> str:
        lines = [f"round  {'features':<20}{'score':>12}"]
        for k, (score, features, _) in enumerate(self.rounds):
            lines.append(f"{k:5}  {features:<20}{score:12.6g}" + "  chosen" * (k == self.chosen))
        return "\n".join(lines)
