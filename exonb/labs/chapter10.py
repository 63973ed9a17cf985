"""The lab of chapter 10: order for a week, on a model fitted to a restaurant's demand."""

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots
from exonb._support.checks import Array
from exonb.labs._fitted import fitted
from exonb.labs.controls import Seed, Slider
from exonb.labs.declaration import lab
from exonb.problems.inventory import Inventory

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_CAPACITY, _UNIT_COST, _WEEKS = 30, 2, 500


@fitted
def shrimp_weekdays() -> dict[str, Array]:
    """The mean and the standard deviation of the demand for shrimp, from Monday to Sunday."""
    from exonb.data import datasets

    by_weekday = datasets.restaurant_demand()["shrimp"].groupby(lambda day: day.weekday())
    return {"mean": by_weekday.mean().to_numpy(), "deviation": by_weekday.std().to_numpy()}


@lab(
    "Costs and demand",
    question="How does the best ordering rule answer to costs and demand?",
    alt="Above, the best ordering rule for each weekday: the stock at which it orders, and the "
    "level to which it fills the shelf, which peaks before Saturday's rush. Below, a simulated "
    "week of stock kept, stock delivered and demand.",
    fee=Slider("Delivery fee", 0, 40, default=10, step=2),
    holding=Slider("Holding cost", 0.0, 2.0, default=0.5, step=0.25),
    price=Slider("Price", 3, 15, default=5),
    volume=Slider("Demand factor", 0.25, 2.0, default=1.0, step=0.25),
    spread=Slider("Spread factor", 0.25, 2.0, default=1.0, step=0.25),
    seed=Seed(),
)
def costs_and_demand(
    fee: int, holding: float, price: int, volume: float, spread: float, seed: int
) -> Figure:
    model, levels, days = shrimp_weekdays(), np.arange(_CAPACITY + 1), np.arange(len(_DAYS))
    chances = _rounded_gamma(volume * model["mean"], volume * spread * model["deviation"])
    chain = exonb.MarkovChain(chances[:, None].repeat(len(levels), axis=1), chances[-1])
    problem = Inventory(_CAPACITY, len(days), price, _UNIT_COST, fee, holding).tabular(_CAPACITY)
    policy = exonb.PTO().plan(problem, chain.kernel)
    orders = policy.actions[days][:, levels, 0]  # days are independent, so any xi will do
    traces = chain.sample(problem.horizon, _WEEKS, seed)
    weeks = exonb.replay(problem, policy, traces)

    figure, (above, below) = plots.subplots(2, height=3.9, sharex=True, sharey=True)
    ordering = days[orders[:, 0] > 0]
    trigger = np.where(orders > 0, levels, 0).max(axis=1)[ordering]
    above.vlines(ordering, trigger, orders[ordering, 0], color=plots.BLUE)
    circles = {"color": plots.BLUE, "mfc": "white", "zorder": 3}
    above.plot(ordering, trigger, "o", label="order at or below", **circles)
    above.plot(ordering, orders[ordering, 0], "^", color=plots.BLUE, ms=9, label="fill up to")
    deliveries = (weeks.actions > 0).sum(axis=1).mean()
    profit = policy.value(0, x=0, xi=0)
    above.set_title(f"Best rule: profit {profit:.0f} and {deliveries:.1f} deliveries a week")

    stock = weeks.states[0, days]
    kept = np.where(stock <= _CAPACITY, stock, 0)  # the states beyond are shortfalls
    below.bar(days, kept, 0.6, color=(plots.GREY, 0.45), label="kept")
    below.bar(days, weeks.actions[0, days], 0.6, kept, color=plots.SKY, label="delivered")
    below.plot(days, traces[0, 1:], "D", color=plots.BLACK, label="demand")
    below.set_title(f"One simulated week: profit {weeks.total[0]:.0f}")
    below.set_xticks(days, _DAYS)
    for axes in (above, below):
        axes.set(ylabel="portions", ylim=(-2.5, 42), yticks=range(0, _CAPACITY + 1, 10))
        axes.legend(loc="upper left", ncols=3, borderaxespad=0, columnspacing=1)
        axes.grid(visible=False, axis="x")
    return figure


def _rounded_gamma(means: Array, deviations: Array) -> Array:
    """For each day, the chances of a gamma demand, rounded and capped at the shelf's size."""
    shape, scale = (means / deviations)[:, None] ** 2, (deviations**2 / means)[:, None]
    amounts = np.arange(0.05, 200, 0.1)
    logs = (shape - 1) * np.log(amounts) - amounts / scale
    density = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances = density @ (amounts.round().clip(max=_CAPACITY)[:, None] == np.arange(_CAPACITY + 1))
    return chances / chances.sum(axis=1, keepdims=True)
