"""The lab of chapter 1: three ways to run a battery through the same day."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from exonb import plots
from exonb.chains.markov import MarkovChain
from exonb.experiments import paper
from exonb.experiments.evaluation import evaluate, optimal_policy, replay
from exonb.labs import Seed, Slider, handle, lab
from exonb.problems.storage import Storage

_HOURS = 24
_PRICES = np.arange(1, 11)
_COLOURS = {"Your rule": plots.RED, "Optimal": plots.BLUE, "Hindsight": plots.BLACK}


@lab(
    "Replay policies on one trace",
    question="How close can a simple rule come to the optimal policy, and to hindsight?",
    alt="One day of prices. Below it, the charge and the trades of three batteries, run by your "
    "rule, the optimal policy and hindsight. Each is headed by what it earns.",
    buy=Slider("Buy at a price up to", 1, 10, default=3),
    sell=Slider("Otherwise sell from", 1, 10, default=8),
    capacity=Slider("Capacity", 1, 8, default=4),
    calm=Slider("Chance of a calm hour", 0.0, 1.0, default=0.7, step=0.05),
    seed=Seed(),
)
def replay_one_trace(buy: int, sell: int, capacity: int, calm: float, seed: int) -> Figure:
    battery = Storage(_PRICES, _HOURS, capacity, max_rate=1, trade_cost=0.5, holding_cost=0)
    market = paper.price_chain(len(_PRICES), local=calm)
    trace = market.sample(_HOURS, 1, seed)[0]
    sell = max(sell, buy + 1)

    def rule(stage: int, x: float, xi: int) -> float:
        hours_left = _HOURS - 1 - stage
        if _PRICES[xi] <= buy and x < min(capacity, hours_left):
            return 1
        must_sell = x > hours_left
        return -min(x, 1) if must_sell or _PRICES[xi] >= sell else 0

    figure, (top, *panels) = plots.subplots(4, height=5.4, height_ratios=[2, 1, 1, 1])
    edges = np.arange(_HOURS + 1) + 0.5
    top.axhspan(0.5, buy + 0.5, color=plots.GREEN, alpha=0.15, linewidth=0)
    top.axhspan(sell - 0.5, 10.5, color=plots.PINK, alpha=0.2, linewidth=0)
    handle(top, 6.5, "buy", lambda hour, price: (hour, price + 0.5))
    handle(top, 18.5, "sell", lambda hour, price: (hour, price - 0.5))
    top.stairs(_PRICES[trace], edges, baseline=None, color=plots.GREY, linewidth=2)
    top.set(ylabel="price", xlim=edges[[0, -1]], ylim=(0.5, 10.5))
    top.yaxis.set_major_locator(FixedLocator([1, 5, 10]))  # quicker than `set_ticks`
    top.set_title(f"You buy up to {buy} and sell from {sell}, with room for {capacity}")

    best = optimal_policy(battery, market)
    seer = optimal_policy(battery, MarkovChain(np.eye(len(_PRICES))[trace[1:], None]))
    optimum = best.value_table(0, battery.starts)[:, 0] @ market.initial
    averages = [f", {v:.1f} on average" for v in (evaluate(battery, market, rule), optimum)] + [""]
    players = zip(panels, _COLOURS, (rule, best, seer), averages, strict=True)
    for axes, name, policy, average in players:
        day, colour = replay(battery, policy, trace), _COLOURS[name]
        levels = np.append(0, day.actions).cumsum() / capacity
        axes.fill(edges, levels, color=colour, alpha=0.2)
        for marker, side in [("^", 1), ("v", -1)]:
            when = np.flatnonzero(side * day.actions > 0)
            axes.plot(when + 1, (levels[when] + levels[when + 1]) / 2, marker, color=colour)
        axes.set(xlim=edges[[0, -1]], ylim=(0, 1.05))
        axes.set_title(f"{name}: {day.total:.1f} today{average}")
        axes.yaxis.set(major_locator=FixedLocator([1]), major_formatter="full")
    for axes in (top, *panels[:-1]):
        axes.xaxis.set_major_locator(NullLocator())
    panels[-1].xaxis.set_major_locator(FixedLocator([1, 6, 12, 18, 24]))
    panels[-1].set_xlabel("hour (▲ buy, ▼ sell, shading: units stored)")
    return figure
