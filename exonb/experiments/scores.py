"""Judging policies where no optimum is known: replay them all on the same traces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.intervals import mean_interval
from exonb._support.progress import progress
from exonb.chains.markov import checked_traces
from exonb.experiments.evaluation import replay
from exonb.problems.base import Problem


class Scores:
    """By name: the `returns` on each trace, their `mean`, and their `difference` from the first."""

    def __init__(self, returns: dict[str, Array]) -> None:
        self.returns, first = returns, next(iter(returns.values()))
        self.mean = {name: float(totals.mean()) for name, totals in returns.items()}
        with np.errstate(invalid="ignore"):  # a return of -inf leaves no interval
            gaps = {name: mean_interval(totals - first) for name, totals in returns.items()}
        self.difference = {name: tuple(map(float, gap)) for name, gap in gaps.items()}

    def __repr__(self) -> str:
        first, width = next(iter(self.mean)), max(map(len, self.mean))
        lines = [f"{'':{width}}  {'mean return':>12}  against {first} (95% interval)"]
        for name, (gap, low, high) in self.difference.items():
            against = "" if name == first else f"  {gap:+.4g} ({low:+.4g} to {high:+.4g})"
            lines.append(f"{name:{width}}  {self.mean[name]:12.6g}{against}")
        return "\n".join(lines)


def score(problem: Problem, policies: Mapping[str, Any], traces: ArrayLike) -> Scores:
    """Replay named `policies` or rules on the same `traces` (K, H). It lists no states.

    The result prints as a table. By name it holds the `returns` on each trace, their `mean`, and
    the `difference` from the first policy's, as (mean, low, high) with a paired 95% interval. Use
    traces that no policy was fitted or tuned on.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> rules = {"idle": lambda stage, x, xi: 0, "flip": lambda stage, x, xi: -x if stage else 1}
    >>> score(store, rules, [[0, 1], [0, 0], [0, 1], [0, 1]])
           mean return  against idle (95% interval)
    idle             0
    flip             3  +3 (-0.1824 to +6.182)
    """
    check.instance("problem", problem, Problem)
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError('policies must be a dict with at least one entry, like {"rule": rule}')
    for name in policies:
        check.instance("each name in policies", name, str)
    traces = checked_traces(traces, problem.exogenous_states, problem.horizon)
    check.whole("the number of traces", len(traces), 2)
    named = progress(policies.items(), "policies", len(policies))
    return Scores({name: replay(problem, policy, traces).total for name, policy in named})
