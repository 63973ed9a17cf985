"""Storage control: buy when the price is low, sell when it is high."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support import labels
from exonb._support.checks import Array
from exonb._support.tolerances import FITTED, NOISE, ROUNDING, SINGLE, TIE
from exonb.algorithms import average
from exonb.bases.features import Basis, HatBasis, locate
from exonb.problems._solver.following import followed_value
from exonb.problems._solver.piecewise import find_kinks, within
from exonb.problems.base import Problem
from exonb.problems.greedy import GreedyPolicy, LinearPolicy
from exonb.problems.policy import Policy
from exonb.problems.post_decision import PostDecisionProblem

GRID_TRADES = 41  # trades tried when the value is not piecewise linear
MAX_LEVELS = 1001  # levels listed at a stage of an evaluation; past that, the policy is followed


class Rules(NamedTuple):
    """One stage of a policy. Episodes mostly agree, so each rule is listed and worked out once."""

    xi: Array  # (rules, 1): the exogenous state that each rule is for
    trades: Array  # (rules, n): its trade at each of n levels
    which: Array  # (..., Y): the rule that each episode follows in each exogenous state


class Storage(PostDecisionProblem):
    """A store with a continuous level from 0 to `capacity`, trading at an exogenous price.

    `prices` is (Y,), or (H, Y) if they differ by stage. A positive action buys, and `max_rate`
    bounds the amount traded. Buying a adds `charge_efficiency` * a to the level, and selling a
    takes a / `discharge_efficiency` from it; a trade must keep the level within the store. The
    share `retention` of the level survives to the next stage. The reward is
    -price * a - `trade_cost` * abs(a) - `holding_cost` * level, and nothing is paid for leftovers.

    >>> import exonb
    >>> store = Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> exonb.hindsight_value(store, trace=[0, 1])
    8.0
    """

    _labelled = "prices"

    def __init__(
        self,
        prices: ArrayLike,
        horizon: int,
        capacity: float = 10.0,
        max_rate: float = 2.0,
        charge_efficiency: float = 1.0,
        discharge_efficiency: float = 1.0,
        retention: float = 1.0,
        trade_cost: float = 0.1,
        holding_cost: float = 0.01,
        start: float = 0.0,
    ) -> None:
        self.horizon = check.whole("horizon", horizon, 1)
        self.prices = check.finite("prices", prices)
        shape = self.prices.shape
        if not shape or shape[-1] == 0 or shape[:-1] not in [(), (horizon,)]:
            raise ValueError(f"prices must have shape (Y,) or ({horizon}, Y), got {shape}")
        self._labels = labels.of("prices", prices)
        self.capacity = check.number("capacity", capacity, 0, above=True)
        self.max_rate = check.number("max_rate", max_rate, 0, above=True)
        if self.capacity > self.max_rate / TIE:
            check.warn("capacity is over 1e9 times max_rate, so rounding may swallow whole trades")
        share = partial(check.number, low=0, high=1, above=True)
        self.charge_efficiency = share("charge_efficiency", charge_efficiency)
        self.discharge_efficiency = share("discharge_efficiency", discharge_efficiency)
        self.retention = share("retention", retention)
        self.trade_cost = check.number("trade_cost", trade_cost, 0)
        self.holding_cost = check.number("holding_cost", holding_cost, 0)
        full = self.capacity * (1 + ROUNDING)
        self.start = min(check.number("start", start, 0, full), self.capacity)
        self.starts = check.read_only(np.array([self.start]))
        self.exogenous_states, self.breadth = shape[-1], MAX_LEVELS
        check.within_limit("horizon x prices", horizon, shape[-1])
        self._prices = np.broadcast_to(self.prices, (horizon, shape[-1]))
        self._rise = self.max_rate * self.charge_efficiency  # the most that one trade adds
        self._fall = self.max_rate / self.discharge_efficiency  # and takes away

    # The dynamics

    def payoff(self, stage: int, x: Array, a: Array, xi: Array) -> Array:
        return -self._prices[stage, xi] * a - (self.trade_cost * abs(a) + self.holding_cost * x)

    def allows(self, x: Array, a: Array, xi: Array) -> Array:
        least, most = self.trade_limits(x)
        slack = TIE * np.minimum(self.capacity, x + self.max_rate)
        return (least - slack <= a) & (a <= most + slack) & np.ones_like(xi, bool)

    def apply(self, x: Array, a: Array) -> Array:
        added = np.minimum(a * self.charge_efficiency, a / self.discharge_efficiency)
        return np.clip(x + added, 0, self.capacity)

    def advance(self, z: Array, xi: Array) -> Array:
        return self.retention * np.clip(z, 0, self.capacity) + np.zeros_like(xi)

    def trade_limits(self, x: ArrayLike) -> tuple[Array, Array]:
        """The largest feasible sale (a negative action) and purchase at level `x`."""
        level = np.asarray(x)
        return (
            -np.minimum(self.max_rate, level * self.discharge_efficiency),
            np.minimum(self.max_rate, (self.capacity - level) / self.charge_efficiency),
        )

    def _trade_towards(self, x: Array, target: Array) -> Array:
        """The feasible trade that takes level `x` as close as it can to `target`."""
        added = target - x
        trade = np.maximum(added / self.charge_efficiency, added * self.discharge_efficiency)
        return np.clip(trade, *self.trade_limits(x)) + 0.0  # adding 0 turns -0 into 0

    def shown_states(self, stage: int) -> Array:
        return np.linspace(0, self.capacity, 41)

    def checked_states(self, name: str, values: ArrayLike) -> Array:
        levels = check.finite(name, values)
        outside = abs(levels - levels.clip(0, self.capacity)) > SINGLE * self.capacity
        check.refuse_any(name, levels, outside, f"must be a level from 0 to {self.capacity:g}")
        return levels.clip(0, self.capacity)

    # The greedy step

    def check_basis(self, basis: Basis) -> None:
        if isinstance(basis, HatBasis):
            low, high = basis.knots[[0, -1]]
            if max(low, self.capacity - high) > SINGLE * (high - low):
                raise ValueError(
                    f"knots must cover the store from 0 to {self.capacity:.10g}, "
                    f"but run from {low:.10g} to {high:.10g}"
                )

    def describe_search(self, basis: Basis) -> str:
        return "exact" if isinstance(basis, HatBasis) else f"a grid of {GRID_TRADES} trades"

    def candidates(self, states: Array, basis: Basis) -> Array:
        """With hats the objective is piecewise linear, so it peaks at one of its breakpoints.

        They are: no trade, the largest sale and purchase, and the trades that end on a knot.
        """
        if isinstance(basis, HatBasis):
            first = np.searchsorted(basis.knots, states - self._fall) - 1
            last = np.searchsorted(basis.knots, states + self._rise)
            window = first + np.arange((last - first).max() + 1)[:, None]
            targets = np.vstack([states, basis.knots.take(window, mode="clip")])
            trades = self._trade_towards(states, targets)
        else:
            half = GRID_TRADES // 2
            grid = self.max_rate * (np.arange(-half, half + 1) / half)
            trades = np.clip(grid[:, None], *self.trade_limits(states)) + 0.0
        sizes = abs(trades) * np.where(trades < 0, 1 - TIE, 1)  # a sale before an equal purchase
        return np.take_along_axis(trades, np.argsort(sizes, axis=0, kind="stable"), axis=0)

    def _threshold_rules(self, stage: int, x: Array, basis: Basis, weights: Array) -> Rules | None:
        """The greedy trades at levels `x` if the objective is concave, else None.

        Then it pays to buy while a stored unit is worth more than it costs, and to sell while it
        is worth less than it fetches: two threshold levels settle every state.
        """
        if not isinstance(basis, HatBasis):
            return None
        knots, prices = basis.knots, self._prices[stage, :, None]
        costs = (prices + self.trade_cost) / self.charge_efficiency
        fetches = (prices - self.trade_cost) * self.discharge_efficiency
        # The worth of one more unit at each knot. Above the last there is no room for it.
        widths = np.append(np.diff(knots), self.capacity)
        worth = np.diff(weights, append=-np.inf) / widths
        # Worths tie if they differ by rounding, which grows with the price and with the values.
        size = abs(weights[..., [0, -1]]).sum(axis=-1).reshape(-1, len(prices)).max(axis=0)[:, None]
        tie = FITTED * (abs(prices) + size / (knots[-1] - knots[0]))
        noise = tie + size * (ROUNDING / np.minimum(widths[1:], widths[:-1]))
        if (fetches > costs).any() or (worth[..., 1:] > worth[..., :-1] + noise).any():
            return None
        thresholds = (worth <= costs + tie).argmax(-1), (worth < fetches - tie).argmax(-1)
        (xi, buy_up_to, sell_down_to), which = _distinct(thresholds, len(knots))
        trades = self._trade_towards(x, np.clip(x, knots[buy_up_to], knots[sell_down_to]))
        return Rules(xi, trades, which)

    def greedy_actions(self, stage: int, states: Array, basis: Basis, weights: Array) -> Array:
        if rules := self._threshold_rules(stage, states, basis, weights):
            return rules.trades[rules.which]
        return super().greedy_actions(stage, states, basis, weights)

    def greedy_values(self, stage: int, states: Array, basis: Basis, weights: Array) -> Array:
        if rules := self._threshold_rules(stage, states, basis, weights):
            return self._worth(stage, states, rules, np.asarray(basis.anchors), weights)
        return super().greedy_values(stage, states, basis, weights)

    def _worth(self, stage: int, x: Array, rules: Rules, knots: Array, future: Array) -> Array:
        """Each rule's reward plus the value of the `future` (..., Y, knots) that it leads to."""
        left, share = locate(knots, self.apply(x, rules.trades))
        index = left[rules.which]  # the knot at or below each trade's end, as a flat index
        index += np.arange(0, future.size, len(knots)).reshape(*future.shape[:-1], 1)
        values = future.take(index)
        if share.any():  # some trades end between knots
            values += share[rules.which] * (future.take(index + 1, mode="clip") - values)
        values += self.payoff(stage, x, rules.trades, rules.xi)[rules.which]
        return values

    # Exact answers

    def solve(self, kernel: Array) -> "ExactPolicy":
        """The true values are piecewise linear too: carry their kinks back through the stages."""
        futures = [(HatBasis([0, self.capacity]), np.zeros((self.exogenous_states, 2)))]
        for stage in reversed(range(1, self.horizon)):
            basis = futures[0][0]

            def future(z: Array, stage: int = stage) -> Array:
                values = self.greedy_values(stage, self.retention * z, *futures[0])
                return average(kernel[stage - 1], values)

            # The value can bend down only where a full trade, or none, ends on a later kink.
            origins = basis.knots + np.array([[-self._rise], [0], [self._fall]])
            knots, weights = find_kinks(future, within(origins / self.retention, self.capacity))
            futures.insert(0, (HatBasis(knots), weights))
        return ExactPolicy(self, tuple(futures))

    def hindsight(self, trace: Array) -> float:
        known = self.replace(prices=self._prices[np.arange(self.horizon), trace, None])
        return Problem.hindsight(known, np.zeros_like(trace))

    def policy_value(self, policy: Policy, kernel: Array) -> Array:
        """Backward induction on the levels that the policy can reach.

        A greedy policy's candidates lead to few levels, unless the store has losses or leakage.
        Then it is followed to the likeliest ones, as any other policy is.
        """
        if isinstance(policy, GreedyPolicy) and (posts := self._reachable(policy)):
            return self.induct(partial(self.rules, policy), posts, kernel)
        return followed_value(self, policy, kernel)

    def induct(
        self, rules: Callable[[int, Array], Rules], posts: list[Array], kernel: Array
    ) -> Array:
        """The value (..., Y) of some `rules`, interpolated between the levels that they leave."""
        levels = [self.starts, *(self.retention * z for z in posts)]
        last = rules(len(kernel), levels[-1])
        values = self.payoff(len(kernel), levels[-1], last.trades, last.xi)[last.which]
        for stage in reversed(range(len(kernel))):
            x, future = levels[stage], average(kernel[stage], values)
            values = self._worth(stage, x, rules(stage, x), posts[stage], future)
        return values[..., 0]

    def _reachable(self, policy: GreedyPolicy) -> list[Array] | None:
        """By stage, the levels at which `policy` may leave the store, or None if they are many."""
        x, posts = self.starts, []
        for stage in range(self.horizon - 1):
            reached = self.apply(x, self.candidates(x, policy.future(stage)[0]))
            rounded = (reached / (reached.max() or 1)).round(11)
            posts.append(reached.take(np.unique(rounded, return_index=True)[1]))
            x, before = self.retention * posts[-1], x
            if len(x) > MAX_LEVELS:
                return None
            settled = len(x) == len(before) and abs(x - before).max() <= NOISE * x[-1]
            if settled and isinstance(policy, LinearPolicy):  # its candidates never change
                return posts + posts[-1:] * (self.horizon - 2 - stage)
        return posts

    def rules(self, policy: Policy, stage: int, x: Array) -> Rules:
        """What `policy`, or each of a batch, trades at levels `x`."""
        future = policy.future(stage) if isinstance(policy, GreedyPolicy) else None
        if future and (rules := self._threshold_rules(stage, x, *future)):
            return rules
        trades = policy.action_table(stage, x)
        which = np.arange(trades[..., 0].size).reshape(trades.shape[:-1])
        xi = which.reshape(-1, 1) % self.exogenous_states
        return Rules(xi, trades.reshape(-1, len(x)), which)


class ExactPolicy(GreedyPolicy):
    """The optimal storage policy. Each stage's knots are the kinks of its true value function."""

    def __init__(self, problem: Storage, futures: tuple[tuple[HatBasis, Array], ...]) -> None:
        self.problem, self._futures = problem, futures

    def future(self, stage: int) -> tuple[Basis, Array]:
        return self._futures[stage]


def _distinct(thresholds: tuple[Array, Array], knots: int) -> tuple[tuple[Array, ...], Array]:
    """The different triples of an exogenous state and two `thresholds` (..., Y), as three columns,
    and which of them each entry is. One number for each triple makes the sort quick."""
    shape = thresholds[0].shape[-1], knots, knots
    codes = np.ravel_multi_index((np.arange(shape[0]), *thresholds), shape)
    distinct, which = np.unique(codes, return_inverse=True)
    return np.unravel_index(distinct[:, None], shape), which.reshape(codes.shape)
