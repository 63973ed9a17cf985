"""Trading many days at once, with numpy alone.

A day whose prices are given is a chain that never leaves its state. So B days are one `Storage`
with a column of prices for each, under the identity kernel.
"""

import numpy as np

from exonb._support.checks import Array
from exonb.bases.features import HatBasis
from exonb.chains.estimators import Pooled
from exonb.experiments.evaluation import Trajectory, replay
from exonb.learners.lsvi import LSVI
from exonb.problems._solver.piecewise import MAX_KINKS, within
from exonb.problems.greedy import LinearPolicy
from exonb.problems.policy import Policy
from exonb.problems.storage import Storage

MAX_KNOTS = 129
SMALL_BATCH = 384  # days x steps


def battery_learner(battery: Storage) -> LSVI:
    """LSVI-PE with a knot wherever whole trades would just empty or just fill the battery."""
    trades = battery.max_rate * np.arange(1, battery.horizon + 1)
    emptying = trades / battery.discharge_efficiency
    filling = battery.capacity - trades * battery.charge_efficiency
    knots = within(np.append(emptying, filling), battery.capacity)
    if len(knots) > MAX_KNOTS:
        knots = np.linspace(0, battery.capacity, MAX_KNOTS)
    return LSVI(HatBasis(knots), Pooled())


def follow_schedules(battery: Storage, expected: Array, prices: Array) -> Trajectory:
    """Make the trades that are best for `expected` prices, and pay `prices`. Both are (B, H)."""
    count, steps = expected.shape
    # The days share their knots. Negative prices give a day kinks of its own, so take fewer days
    # then, and fewer still if the knots run short and the plan is inexact.
    if count == 1 or expected.min() >= 0 or count * steps <= SMALL_BATCH:
        staying = np.broadcast_to(np.eye(count), (steps - 1, count, count))
        plan = battery.replace(prices=expected.T).solve(staying)
        knots = max(plan.future(stage)[1].shape[-1] for stage in range(steps))
        if count == 1 or knots < MAX_KINKS // 2:
            return play(battery, plan, prices)
    halves = np.array_split(np.arange(count), 2)
    parts = [vars(follow_schedules(battery, expected[h], prices[h])).values() for h in halves]
    return Trajectory(*map(np.concatenate, zip(*parts, strict=True)))


def follow_revisions(battery: Storage, revisions: Array, prices: Array) -> Trajectory:
    """At each step h, plan as if the prices `revisions[:, h]` were certain, and make one trade.

    `revisions` is (B, H, H). The plans use the same knots as LSVI-PE.
    """
    basis, (count, steps) = battery_learner(battery).basis, prices.shape
    levels = battery.retention * np.asarray(basis.anchors)
    # A block of B rows for each step's plan. A pass from the day's end takes each back to its step.
    weights = np.zeros((steps * count, len(levels)))
    for stage in reversed(range(1, steps)):
        market = battery.replace(prices=revisions[:, :stage, stage].T.ravel())
        unfinished = weights[: stage * count]
        unfinished[:] = market.greedy_values(stage, levels, basis, unfinished)
    market = battery.replace(prices=prices.T)
    return play(battery, LinearPolicy(market, basis, weights.reshape(steps, count, -1)), prices)


def play(battery: Storage, policy: Policy, prices: Array) -> Trajectory:
    """Follow a policy whose exogenous state is the day, and pay `prices`."""
    days = np.indices(prices.shape)[0]
    return replay(battery.replace(prices=prices.T), policy, days)
