"""Policies that come from outside a planner, such as a rule of thumb written as a function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support.checks import Array
from exonb.problems._solver.asking import in_order
from exonb.problems._solver.rounding import decimals
from exonb.problems.base import Problem
from exonb.problems.model import ExoMDP
from exonb.problems.policy import Policy, infeasible


class Rule(Policy):
    """A function of (stage, x, xi), or another problem's policy, checked for feasibility."""

    def __init__(self, problem: Problem, rule: Any) -> None:
        if isinstance(rule, type) or not callable(getattr(rule, "action", rule)):
            raise ValueError(
                f"policy must be a policy or a function of (stage, x, xi), got {rule!r:.80}"
            )
        self.problem, self.rule = problem, rule
        self._ask = in_order("policy", getattr(rule, "action", rule), ("stage", "x", "xi"))
        if isinstance(rule, Policy):
            sizes = [(p.horizon, p.exogenous_states) for p in (rule.problem, problem)]
            if sizes[0] != sizes[1]:
                raise ValueError(
                    f"policy is for (H, Y) = {sizes[0]}, but the problem has {sizes[1]}"
                )

    def action_table(self, stage: int, states: Array) -> Array:
        xi = np.arange(self.problem.exogenous_states)[:, None]
        return self.action(stage, states, xi)

    def action(self, stage: int, x: ArrayLike, xi: ArrayLike) -> Array:
        """Ask the rule about a list of states `x`, and refuse an answer that is not feasible."""
        states, rows = np.asarray(x), np.asarray(xi)
        row, column = np.broadcast_arrays(rows, np.arange(len(states)))
        if isinstance(self.problem, ExoMDP) and stage == self.problem.decisions:
            return self.problem.actions[np.full(row.shape, self.problem.idle)]
        if isinstance(self.rule, Policy):
            chosen = self.rule.action(stage, states, rows)
        else:
            shown, cases = decimals(states), zip(row.flat, column.flat, strict=True)
            chosen = [self._ask(stage, shown[n], y) for y, n in cases]
        actions = self.problem.checked_actions("policy's action", chosen)
        if actions.size != row.size * np.prod(self.problem.action_shape):
            raise ValueError(f"policy must return one action of shape {self.problem.action_shape}")
        actions = actions.reshape(*row.shape, *self.problem.action_shape)
        refuse_infeasible(self.problem, stage, states[column], actions, row)
        return actions


def refuse_infeasible(problem: Problem, stage: int, x: Array, a: Array, xi: Array) -> None:
    """Refuse any action that is not feasible. The three arrays hold one entry for each case."""
    if (refused := ~problem.permits(stage, x, a, xi)).any():
        raise infeasible(stage, x[refused][0], a[refused][0], xi[refused][0])


def as_policy(problem: Problem, policy: Any) -> Policy:
    """`policy` itself if it was planned for `problem`, else a checked rule."""
    planned_here = isinstance(policy, Policy) and policy.problem is problem
    return policy if planned_here else Rule(problem, policy)
