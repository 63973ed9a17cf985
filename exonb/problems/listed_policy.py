"""The policy that backward induction finds for a problem whose states are listed."""

from typing import TYPE_CHECKING, Any

import numpy as np

from exonb._support.checks import Array
from exonb._support.tolerances import NOISE
from exonb.problems._solver.answers import Answers
from exonb.problems._solver.listing import listing_from
from exonb.problems._solver.reachable import positions
from exonb.problems.policy import Policy, changes

if TYPE_CHECKING:
    from exonb.problems.listed import ListedProblem


class ListedPolicy(Policy):
    """By stage, the n listed `states`, and the `choices` of action and the `values` there.

    The last two are (..., R, n), with one row if the exogenous state makes no difference. The
    `answers` are those of the model that it was planned for.
    """

    problem: "ListedProblem"
    answers: Answers | None = None

    def __init__(
        self,
        problem: "ListedProblem",
        states: dict[int, Array],
        choices: dict[int, Array],
        values: dict[int, Array],
        kernel: Array | None = None,
        radii: Array | None = None,
        answers: Answers | None = None,
    ) -> None:
        self.problem, self.states, self.choices, self.values = problem, states, choices, values
        self.kernel, self.radii, self.answers = kernel, radii, answers

    def action_table(self, stage: int, states: Array) -> Array:
        plan, places = self._find(stage, states)
        actions = self.problem.actions[plan.choices[stage][..., places]]
        return self._for_every_xi(actions, self.problem.action_shape)

    def value_table(self, stage: int, states: Array) -> Array:
        plan, places = self._find(stage, states)
        return self._for_every_xi(plan.values[stage][..., places], ())

    def _for_every_xi(self, table: Array, tail: tuple[int, ...]) -> Array:
        shape = list(table.shape)
        shape[-2 - len(tail)] = self.problem.exogenous_states
        return np.broadcast_to(table, shape)

    def _find(self, stage: int, states: Array) -> tuple["ListedPolicy", Array]:
        """A plan that lists `states` at `stage`, and their places in it."""
        places = positions(states, self.states[stage])
        if (places >= 0).all():
            return self, places
        # States of other stages are planned for on request, if they lead to no unknown ones.
        known = np.concatenate(list({id(part): part for part in self.states.values()}.values()))
        found = positions(states, known)
        if self.kernel is not None and (found >= 0).all():
            if self.answers is not None:
                self.answers.confirm(self.problem)
            starts, index = np.unique(found, return_inverse=True)
            listing = listing_from(self.problem, known[starts], stage)
            if (positions(np.concatenate(list(listing.states.values())), known) >= 0).all():
                return self.problem.solve_on(listing, self.kernel, self.radii), index
        stray = states[found < 0 if (found < 0).any() else places < 0][0]
        raise ValueError(
            f"x={stray} cannot be reached from the start by stage {stage}: "
            "plan again with another start"
        )

    def shown_states(self, stage: int) -> Array:
        return self.states[stage]

    def distinct(self) -> tuple["ListedPolicy", Array]:
        flat = [choices.reshape(len(choices), -1) for choices in self.choices.values()]
        fresh, index = changes(np.concatenate(flat, axis=1))
        choices = {stage: choices[fresh] for stage, choices in self.choices.items()}
        return ListedPolicy(self.problem, self.states, choices, {}), index

    def __repr__(self) -> str:
        return f"ListedPolicy(up to {max(map(len, self.states.values())):,} states a stage)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_table" in state:  # version 0.1 kept a tabular policy, and the states in the problem
            problem, table = state["problem"], state["_table"]
            listed, earliest, closed, _ = vars(problem)["_listing"]
            listed = np.where(abs(listed) < NOISE * abs(listed).max(axis=0), 0, listed)
            known = {stage: closed | (earliest <= stage) for stage in range(problem.horizon)}
            states = {stage: listed[rows] for stage, rows in known.items()}
            choices = {stage: table.actions[stage, rows].T for stage, rows in known.items()}
            values = {stage: table.values[stage, rows].T for stage, rows in known.items()}
            state = vars(ListedPolicy(problem, states, choices, values))
        super().__setstate__(state)
