"""Lost-sales inventory: order, then meet as much of the day's demand as the stock allows."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support import labels
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb._support.tolerances import TIE
from exonb.problems.continuous import ContinuousExoMDP
from exonb.problems.tabular import TabularExoMDP

__all__ = ["Inventory"]


class Inventory(Frozen):
    """A shop that orders each morning for `days` days. `tabular` or `continuous` gives the problem.

    An order arrives at once, and must fit on a shelf of size `capacity`, which holds `start` at
    first. It costs `unit_cost` a unit, plus `delivery_fee` unless it is zero. Each unit on the
    shelf after ordering costs `holding_cost`, each sale earns `price`, and each unit of unmet
    demand is lost and costs `shortage_cost`. Nothing is paid for what is left at the end.

    A reward cannot depend on demand that is yet to come, so sales are booked a stage late. The
    exogenous state is yesterday's demand, and the state is the net stock that it left, negative if
    it was not all met. An episode therefore has `days` + 1 stages. The first books no sales, and
    the last only books sales: an order there has no effect.

    >>> import exonb
    >>> shop = Inventory(capacity=3, days=3, price=8, unit_cost=2, delivery_fee=4, holding_cost=1)
    >>> demand = exonb.MarkovChain([[0.25, 0.5, 0.25]] * 3)
    >>> exonb.optimal_value(shop.tabular(max_demand=2), demand)
    4.1875
    """

    def __init__(
        self,
        capacity: float,
        days: int,
        price: float,
        unit_cost: float = 0.0,
        delivery_fee: float = 0.0,
        holding_cost: float = 0.0,
        shortage_cost: float = 0.0,
        start: float = 0.0,
    ) -> None:
        self.capacity = check.number("capacity", capacity, 0, above=True)
        self.days = check.whole("days", days, 1)
        self.price = check.number("price", price, 0)
        self.unit_cost = check.number("unit_cost", unit_cost, 0)
        self.delivery_fee = check.number("delivery_fee", delivery_fee, 0)
        self.holding_cost = check.number("holding_cost", holding_cost, 0)
        self.shortage_cost = check.number("shortage_cost", shortage_cost, 0)
        self.start = check.number("start", start, 0, self.capacity)

    def tabular(self, max_demand: int) -> TabularExoMDP:
        """The problem in whole units. Action a orders a, and exogenous state d is a demand of d.

        States 0 to `capacity` are that much stock. The shortfalls follow, largest first, so that
        the net stock indexes an array of states even when it is negative.

        >>> problem = Inventory(capacity=3, days=1, price=8).tabular(max_demand=2)
        >>> problem.next_state[0, 1].tolist()  # net stock 1, 0 and -1
        [1, 0, 5]
        """
        most = check.whole("max_demand", max_demand)
        for name, amount in [("capacity", self.capacity), ("start", self.start)]:
            if not amount.is_integer():
                raise ValueError(f"{name} must be a whole number for a table, got {amount}")
        levels, horizon = int(self.capacity) + 1, self.days + 1
        sizes = horizon, levels + most, levels, most + 1
        check.within_limit("the table for this capacity and max_demand (try continuous)", *sizes)
        x, a, xi = np.ix_(np.r_[:levels, -most:0], np.arange(levels), np.arange(most + 1))
        reward = [self._reward(xi.ravel(), stage, x, a, xi) for stage in range(horizon)]
        # An order that does not fit is never placed, but the table needs some entry for it.
        next_state = (np.minimum(_stocked(x, a), levels - 1) - xi) % x.size
        feasible = self._fits(x, a, xi)[..., 0]
        return TabularExoMDP(reward, next_state, horizon, feasible, int(self.start))

    def continuous(self, demands: ArrayLike, orders: ArrayLike) -> ContinuousExoMDP:
        """The problem in real amounts. Exogenous state i is a demand of `demands[i]`.

        The state is the net stock itself, and the post-decision state is the stock after ordering,
        from 0 to `capacity`. Planners search the grid `orders`, which must include 0.

        >>> import exonb
        >>> shop = Inventory(capacity=2, days=1, price=4, unit_cost=1)
        >>> problem = shop.continuous(demands=[0.5, 1.25], orders=np.linspace(0, 2, 9))
        >>> exonb.hindsight_value(problem, trace=[0, 1])
        3.75
        """
        named = labels.of("demands", demands)
        demands, orders = _amounts("demands", demands), np.unique(_amounts("orders", orders))
        if orders[0] != 0:
            raise ValueError(f"orders must include 0, but the smallest is {orders[0]:g}")
        problem = ContinuousExoMDP(
            reward=partial(self._reward, demands),
            post_decision=_stocked,
            next_state=partial(_net_stock, demands),
            actions=orders,
            horizon=self.days + 1,
            exogenous_states=len(demands),
            start=self.start,
            feasible=self._fits,
        )
        vars(problem).update(_labelled="demands", _labels=named)  # to be compared with a chain's
        return problem

    def _reward(self, demands: Array, stage: int, x: Array, a: Array, xi: Array) -> Array:
        unmet = np.maximum(-x, 0)
        takings = self.price * (demands[xi] - unmet) - self.shortage_cost * unmet
        costs = self.delivery_fee * (a > 0) + self.unit_cost * a
        costs = costs + self.holding_cost * _stocked(x, a)
        return takings * (stage > 0) - costs * (stage < self.days)

    def _fits(self, x: Array, a: Array, xi: Array) -> Array:
        return _stocked(x, a) <= self.capacity * (1 + TIE)


def _stocked(x: Array, a: Array) -> Array:
    return np.maximum(x, 0) + a


def _net_stock(demands: Array, z: Array, xi: Array) -> Array:
    return z - demands[xi]


def _amounts(name: str, values: ArrayLike) -> Array:
    amounts = check.finite(name, values)
    if amounts.ndim != 1 or not amounts.size:
        raise ValueError(f"{name} must be a list of amounts, got shape {amounts.shape}")
    check.refuse_any(name, amounts, amounts < 0, "must not be negative")
    return amounts
