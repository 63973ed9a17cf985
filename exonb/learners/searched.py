"""The policy that the search for anchors returns, and the record of its rounds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exonb._support.checks import Array
from exonb.problems._solver.answers import Answers
from exonb.problems.model import ExoMDP
from exonb.problems.policy import Policy


class Round(NamedTuple):
    """One round's mean return on the test traces, its features' name, and its anchors by stage."""

    score: float
    features: str
    anchors: list[Array]


class SearchedPolicy(Policy):
    """The policy of `rounds[chosen]`. Round 0 is the guide or random play, with its states."""

    problem: ExoMDP

    def __init__(
        self, problem: ExoMDP, player: Any, rounds: tuple[Round, ...], chosen: int, visited: Array
    ) -> None:
        self.problem, self._player, self.rounds, self.chosen = problem, player, rounds, chosen
        states = {h: visited[h] for h in range(problem.horizon)}
        if not problem.staged:  # one stage speaks for all that act
            states = {0: np.concatenate(visited[:-1, :8]), problem.decisions: visited[-1]}
        self._answers = Answers(problem, {h: np.unique(x, axis=0) for h, x in states.items()}, 4000)

    def action(self, stage: int, x: ArrayLike, xi: ArrayLike) -> Any:
        # Ask about these cases alone. A table would cover every exogenous state in each.
        stage, states, rows, columns = self._cases(stage, self.problem.checked_states("x", x), xi)
        rows, columns = np.broadcast_arrays(rows, columns)
        found = self.problem.actions[np.full(rows.shape, self.problem.idle)]
        if stage < self.problem.decisions and rows.size:
            self._confirm(stage)
            found = self._player.action(stage, states[columns.ravel()], rows.ravel())
        found = np.reshape(found, rows.shape + self.problem.action_shape)
        return found if found.ndim else found.item()

    def action_table(self, stage: int, states: Array) -> Array:
        return self.action(stage, states, np.arange(self.problem.exogenous_states)[:, None])

    def value_table(self, stage: int, states: Array) -> Array:
        if not self.chosen:
            raise ValueError("policy is the guide, which no round beat, so it holds no values")
        self._confirm(stage)
        xi = np.tile(np.arange(self.problem.exogenous_states), (len(states), 1))
        if stage == self.problem.decisions:
            return np.broadcast_to(self.problem.closing_values(states), xi.T.shape)
        return self._player.choose(stage, states, xi)[0].T

    def shown_states(self, stage: int) -> Array:
        anchors = self.rounds[self.chosen].anchors[stage]
        return np.unique(anchors, axis=0) if stage else self.problem.starts

    def distinct(self) -> tuple[Policy, Any]:
        return self, np.newaxis  # a batch of one

    def _confirm(self, stage: int) -> None:
        self._answers.confirm(self.problem, stage if self.problem.staged else 0)
        if stage + 1 >= self.problem.decisions:
            self._answers.confirm(self.problem, self.problem.decisions)

    def __repr__(self) -> str:
        lines = [f"round  {'features':<10}{'score':>12}"]
        for k, (score, features, _) in enumerate(self.rounds):
            lines.append(f"{k:5}  {features:<10}{score:12.6g}" + "  chosen" * (k == self.chosen))
        return "\n".join(lines)
