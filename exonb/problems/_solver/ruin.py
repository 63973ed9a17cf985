"""Ruin: a state with no feasible action, or a reward of -inf. Plans avoid it where they can."""

from typing import TYPE_CHECKING

import numpy as np

from exonb._support.checks import Array

if TYPE_CHECKING:
    from exonb.problems.policy import Policy


def dead_end(stage: int, x: Array, xi: Array) -> str:
    return f"feasible leaves no action in state {x} at stage {stage}, xi={xi}"


def refuse_ruin(plan: "Policy", kernel: Array, first: Array | None = None) -> None:
    """Refuse an optimal `plan` that is worth -inf, and follow it to where the ruin lies.

    `first` holds the chances of the first exogenous state. Without it, one safe state will do.
    """
    problem = plan.problem
    doomed = np.isneginf(plan.value_table(0, problem.starts))
    doomed &= doomed.any(axis=1).all() if first is None else first[:, None] > 0
    if not doomed.any():
        return
    xi, start = np.argwhere(doomed)[0]
    x = problem.starts[start]
    for stage in range(problem.horizon):
        a = np.asarray(plan.action(stage, x, xi))
        if not problem.permits(stage, x, a, xi):
            raise _unavoidable(dead_end(stage, x, xi))
        arrivals = np.flatnonzero(kernel[stage, xi]) if stage < len(kernel) else xi[None]
        following, rewards = problem.move(stage, x, a, xi, arrivals)
        if np.isneginf(rewards).any():
            raise _unavoidable(f"the reward is -inf in state {x} at stage {stage}, xi={xi}")
        worst = plan.value(stage + 1, following, arrivals).argmin()
        x, xi = following[worst], arrivals[worst]


def _unavoidable(ruin: str) -> ValueError:
    return ValueError(f"{ruin}, and every policy runs the risk of this or of another such end")


def discounted(factor: float, values: Array) -> Array:
    """`factor` times `values`, where ruin stays ruin however far off it is."""
    return factor * values if factor else np.where(np.isneginf(values), values, 0.0)
