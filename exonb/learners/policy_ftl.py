"""Follow the leader over whole policies: sound, and hopeless beyond toy sizes."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb._support.tolerances import FITTED, ROUNDING
from exonb.algorithms import maximise
from exonb.chains.markov import checked_traces
from exonb.problems.base import Problem
from exonb.problems.tabular import TabularExoMDP, TabularPolicy, tabular_only


class PolicyFTL(Frozen):
    """Replay every policy of a tabular problem on every past trace, and play the best so far.

    A problem with more than `max_policies` policies is refused at once, with their count.

    >>> guess = TabularExoMDP([[[1, 0], [0, 1]]], np.zeros((1, 2, 2), int), horizon=2)
    >>> PolicyFTL().fit(guess, traces=[[1, 0]]).action(0, x=0, xi=1)
    1
    """

    def __init__(self, max_policies: int = 100_000) -> None:
        self.max_policies = check.whole("max_policies", max_policies, 1)

    def fit(self, problem: Problem, traces: ArrayLike) -> TabularPolicy:
        """The policy with the highest total return on `traces`, averaged over the start."""
        problem = tabular_only(problem)
        tables = self._all_policies(problem)
        totals = np.zeros(len(tables))
        for trace in checked_traces(traces, problem.exogenous_states, problem.horizon):
            totals += _returns(problem, tables, trace)
        return TabularPolicy(problem, tables[_leader(totals)].copy(), None)

    def batches(self, problem: Problem, traces: Array) -> Iterator[tuple[TabularPolicy, None]]:
        """Every episode's policy, as one batch. No kernel is estimated."""
        problem = tabular_only(problem)
        tables = self._all_policies(problem)
        check.within_limit("episodes x policy size", len(traces), tables[0].size)
        totals, leaders = np.zeros(len(tables)), []
        for trace in traces:
            leaders.append(_leader(totals))
            totals += _returns(problem, tables, trace)
        if leaders:
            yield TabularPolicy(problem, tables[leaders], None), None

    def _all_policies(self, problem: TabularExoMDP) -> Array:
        """The action table of every feasible policy, (policies, H, X, Y)."""
        shape = problem.horizon, problem.states, problem.exogenous_states
        choices = np.broadcast_to(problem.feasible.sum(axis=1), shape)
        digits = np.log10(choices).sum()
        count = math.prod(choices[choices > 1].tolist()) if digits < 15 else math.inf
        if count > self.max_policies:
            exponent, fraction = divmod(digits, 1)
            shown = f"{count:,}" if digits < 15 else f"about {10**fraction:.1f}e+{exponent:.0f}"
            raise ValueError(
                f"problem has {shown} policies, more than max_policies={self.max_policies:,}: "
                "use PTO, which does not list them"
            )
        check.within_limit("policies x policy size", int(count), choices.size)
        # Policy number p is p written with one digit per (stage, x, xi).
        place = int(count) // choices.cumprod().reshape(shape)
        digit = np.arange(int(count)).reshape(-1, 1, 1, 1) // place % choices
        feasible_first = np.argsort(~problem.feasible, axis=1, kind="stable")
        _, x, xi = np.indices(shape, sparse=True)
        return feasible_first[x, digit, xi]


def _leader(totals: Array) -> int:
    return int(maximise(totals[:, None], tie=FITTED)[1][0])


def _returns(problem: TabularExoMDP, tables: Array, trace: Array) -> Array:
    """What each policy would have earned on one trace, less the best reward of each stage.

    That changes no ranking, and a huge reward that all policies share then blurs none.
    """
    policy, x = np.arange(len(tables)), problem.starts[:, None]
    total = np.zeros(len(tables))
    for stage, xi in enumerate(trace):
        a = tables[policy, stage, x, xi]
        rewards = problem.payoff(stage, x, a, xi)
        best = rewards.max(axis=1, keepdims=True)
        total += np.where(best - rewards > ROUNDING * abs(best), rewards - best, 0).mean(axis=0)
        if stage + 1 < len(trace):
            x = problem.next_state[x, a, trace[stage + 1]]
    return total
