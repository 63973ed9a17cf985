"""The lab of chapter 1: three ways to run a battery through the same day."""

import numpy as np
from matplotlib.figure import Figure

from exonb import plots
from exonb.chains.markov import MarkovChain
from exonb.experiments import paper
from exonb.experiments.evaluation import evaluate, optimal_policy, replay
from exonb.labs import Seed, Slider, lab
from exonb.problems.storage import Storage

_HOURS = 24
_PRICES = np.arange(1, 11)


@lab(
    "Replay policies on one trace",
    question="How close can a simple rule come to the optimal policy, and to hindsight?",
    alt="One day of prices, and below it the charge of a battery under your rule, the optimal "
    "policy and hindsight. The legend gives each one's return on this day, and the two "
    "policies' values.",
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

    figure, (top, bottom) = plots.subplots(2, height=5.4, sharex=True, height_ratios=[4, 5])
    edges = np.arange(_HOURS + 1) + 0.5
    top.axhspan(0.5, buy + 0.5, color=plots.GREEN, alpha=0.15, linewidth=0)
    top.axhspan(sell - 0.5, 10.5, color=plots.PINK, alpha=0.2, linewidth=0)
    top.stairs(_PRICES[trace], edges, baseline=None, color=plots.GREY, linewidth=2)
    top.set(ylabel="price", ylim=(0.5, 10.5), yticks=[1, 4, 7, 10])
    top.set_title("Your rule buys in the lower band, sells in the upper")

    sure_to_follow = MarkovChain(np.eye(len(_PRICES))[trace[1:], None])
    seer = optimal_policy(battery, sure_to_follow)
    players = {
        "Your rule": (rule, {"color": plots.ORANGE, "linewidth": 5}),
        "Optimal": (optimal_policy(battery, market), plots.style("Optimal") | {"linestyle": "-"}),
        "Hindsight": (seer, plots.style("Hindsight") | {"linewidth": 1.3}),
    }
    for name, (policy, look) in players.items():
        day = replay(battery, policy, trace)
        label = f"{name}: {day.total:.1f} today"
        if policy is not seer:
            label += f", {evaluate(battery, market, policy):.1f} on average"
        levels = np.append(day.states, day.states[-1] + day.actions[-1])
        bottom.plot(edges, levels, label=label, **look)
    bottom.set(xlabel="hour", xlim=(0.5, _HOURS + 0.5), xticks=[1, 6, 12, 18, 24])
    bottom.set(ylabel="units stored", yticks=range(0, capacity + 1, 1 + capacity // 6))
    figure.legend(loc="outside lower center")
    return figure
