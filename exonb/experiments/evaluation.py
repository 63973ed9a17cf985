"""What a policy earns: in expectation, on one trace, and at best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.chains.markov import MarkovChain, checked_trace
from exonb.problems._solver.ruin import refuse_ruin
from exonb.problems.base import BLOCK, Problem
from exonb.problems.policy import Policy
from exonb.problems.rules import Rule, as_policy, refuse_infeasible


def evaluate(problem: Problem, chain: MarkovChain, policy: Any) -> float:
    """The true expected return of `policy` from the start, by backward induction on `chain`.

    `policy` is a learner's policy, or any function from (stage, x, xi) to a feasible action.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> coin = exonb.MarkovChain([[0.5, 0.5], [0.5, 0.5]])
    >>> evaluate(store, coin, lambda stage, x, xi: 2 if (stage, xi) == (0, 0) else -x)
    2.0
    """
    check.instance("problem", problem, Problem)
    kernel = problem.kernel_of(chain)
    return float(from_start(chain, problem.policy_value(as_policy(problem, policy), kernel)))


def optimal_policy(problem: Problem, chain: MarkovChain) -> Policy:
    """The best policy for a known chain. Its `value` method gives the optimal values.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2)
    >>> optimal_policy(store, exonb.MarkovChain([[0, 1], [1, 0]])).action(0, x=0.0, xi=0)
    2.0
    """
    check.instance("problem", problem, Problem)
    kernel = problem.kernel_of(chain)
    policy = problem.solve(kernel)
    refuse_ruin(policy, kernel, chain.initial)
    return policy


def optimal_value(problem: Problem, chain: MarkovChain) -> float:
    """The highest expected return from the start that any policy achieves.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> optimal_value(store, exonb.MarkovChain([[0.5, 0.5], [0.5, 0.5]]))
    2.0
    """
    values = optimal_policy(problem, chain).value_table(0, problem.starts)
    return float(from_start(chain, values.mean(axis=-1)))


def from_start(chain: MarkovChain, values: Array) -> Array:
    """The mean of `values` (..., Y) over the first exogenous state."""
    return np.where(chain.initial > 0, values, 0) @ chain.initial  # 0 * -inf would be NaN


def hindsight_value(problem: Problem, trace: ArrayLike) -> float:
    """The best return had the whole `trace` (H,) been known, as a mean over the start.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=4, trade_cost=0, holding_cost=0)
    >>> hindsight_value(store, [0, 0, 1, 1])
    16.0
    """
    check.instance("problem", problem, Problem)
    return problem.hindsight(checked_trace(trace, problem.exogenous_states, problem.horizon))


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The `states`, `actions` and `rewards` of a replay, by stage (after the trace, if several)."""

    states: Array
    actions: Array
    rewards: Array

    @property
    def total(self) -> Any:
        """The return: a number for one trace, an array for several."""
        return self.rewards.sum(axis=-1)


def replay(
    problem: Problem, policy: Any, trace: ArrayLike, start: ArrayLike | None = None
) -> Trajectory:
    """What `policy` would have done on a recorded `trace` (H,), or on each of several (K, H).

    `policy` is as for `evaluate`. `start` overrides the problem's first state, and is needed if
    that is random. An infeasible action is refused.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> replay(store, lambda stage, x, xi: 2 if xi == 0 else -x, [0, 1]).rewards.tolist()
    [-2.0, 10.0]
    """
    check.instance("problem", problem, Problem)
    trace = check.indices("trace", trace, problem.exogenous_states)
    if trace.ndim > 2 or trace.shape[-1:] != (problem.horizon,):
        wanted = f"({problem.horizon},) or (episodes, {problem.horizon})"
        raise ValueError(f"trace must have shape {wanted}, got {trace.shape}")
    if start is None and len(problem.starts) > 1:
        raise ValueError("start must be given, because this problem's first state is random")
    first = problem.checked_states("start", problem.starts[0] if start is None else start)
    if first.shape != problem.state_shape:
        raise ValueError(f"start must be one state, got shape {first.shape}")

    policy, traces = as_policy(problem, policy), np.atleast_2d(trace)
    # A policy works out its action for every exogenous state, so many traces go a block at a time.
    blocks = np.array_split(traces, 1 + len(traces) * problem.exogenous_states // BLOCK)
    parts = [_play(problem, policy, block, first) for block in blocks]
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Trajectory(*(column[0] if trace.ndim == 1 else column for column in columns))


def _play(problem: Problem, policy: Policy, traces: Array, start: Array) -> list[Array]:
    """The states, actions and rewards (K, H) of `policy` on `traces`."""
    x, steps = np.repeat(start[None], len(traces), axis=0), []
    for stage, xi in enumerate(traces.T):
        a = policy.action(stage, x, xi)
        if not isinstance(policy, Rule):  # which checks itself
            refuse_infeasible(problem, stage, x, a, xi)
        xi_next = traces[:, min(stage + 1, problem.horizon - 1)]
        following, rewards = problem.move(stage, x, a, xi, xi_next)
        if len(traces) > 1 and stage in (problem.horizon // 2 - 1, *range(problem.horizon)[-2:]):
            problem.check_cases(stage, x, a, xi, xi_next)
        steps.append((x, a, rewards))
        x = following
    return [np.stack(column, axis=1) for column in zip(*steps, strict=True)]
