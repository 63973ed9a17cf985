"""The labs of chapter 6: one day of a battery, and a small version of Case I."""

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots, theory
from exonb.experiments import paper
from exonb.labs import Seed, Slider, lab

_HOURS, _DAYS, _KNOTS, _RUNS = 24, 200, 41, 3


@lab(
    "The battery",
    question="How does a battery trade through one day of prices?",
    alt="A day's prices, marked where the battery trades, above its level and hindsight's.",
    capacity=Slider("Capacity", 2, 20, default=10),
    rate=Slider("Largest trade", 0.5, 5.0, default=2.0, step=0.5),
    efficiency=Slider("Efficiency, each way", 0.4, 1.0, default=1.0, step=0.05),
    retention=Slider("Retention", 0.7, 1.0, default=1.0, step=0.01),
    lowest=Slider("Lowest price", -10, 8, default=1),
    seed=Seed(),
)
def battery(
    capacity: int, rate: float, efficiency: float, retention: float, lowest: int, seed: int
) -> Figure:
    prices, chain = np.linspace(lowest, 10, 10), paper.price_chain(10)
    store = exonb.Storage(prices, _HOURS, capacity, rate, efficiency, efficiency, retention)
    basis = exonb.HatBasis(np.linspace(0, capacity, _KNOTS))
    traces = chain.sample(_HOURS, _DAYS, seed)
    days = exonb.replay(store, exonb.LSVI(basis).plan(store, chain.kernel), traces)
    hours, price, trades = np.arange(1, _HOURS + 1), prices[traces[0]], days.actions[0]
    known = store.replace(prices=price[:, None])
    best = exonb.replay(known, exonb.optimal_policy(known, exonb.MarkovChain([1])), 0 * hours)

    figure, (above, below) = plots.subplots(2, height=4.6, sharex=True)
    above.plot(hours, price, color=plots.GREY, linewidth=1.2, drawstyle="steps-mid")
    for sign, marker, colour in [(1, "^", plots.GREEN), (-1, "v", plots.WINE)]:
        traded = np.sign(trades.round(9)) == sign
        above.plot(hours[traded], price[traded], marker, color=colour)
    above.set(ylabel="price (▲ buy, ▼ sell)", yticks=range(-10, 11, 5), ylim=(lowest - 1, 11))
    above.set_title(f"Profit: {days.total[0]:.1f} today, {days.total.mean():.1f} on average")
    below.stairs(days.states[0], np.arange(_HOURS + 1), fill=True, color=plots.SKY)
    below.stairs(best.states, np.arange(_HOURS + 1), **plots.style("hindsight"))
    below.set(xlabel="stage", ylabel="level (units)", ylim=(0, 1.05 * max(capacity, 10)))
    below.set(title=f"Hindsight (dashed) earns {best.total:.1f} today", yticks=[0, capacity])
    return figure


@lab(
    "The storage race",
    question="Does optimism help a battery to learn?",
    alt="The cumulative regret of LSVI-PE, which bends, of LSVI-Opt, and of the true kernel.",
    optimism=Slider("Optimism c", 0.0, 0.5, default=0.5, step=0.05),
    episodes=Slider("Episodes", 20, 300, default=100, step=20),
    horizon=Slider("Stages", 3, 8, default=6),
    prices=Slider("Prices", 3, 10, default=10),
    knots=Slider("Knots", 3, 11, default=10),
    seed=Seed(),
)
def storage_race(
    optimism: float, episodes: int, horizon: int, prices: int, knots: int, seed: int
) -> Figure:
    store, chain = paper.storage_instance(horizon, prices)
    plain = paper.storage_learners(knots)["LSVI-PE"]
    learners = {"LSVI-PE": plain, "LSVI-Opt": plain.replace(optimism=optimism)}
    regret = exonb.compare(store, chain, learners, episodes, _RUNS, seed).cumulative_regret
    floor, episode = theory.regret_floor(store, chain, plain), np.arange(1, episodes + 1)

    figure, axes = plots.subplots()
    for name, runs in regret.items():
        axes.plot(episode, runs.T, linewidth=0.7, alpha=0.4, **plots.style(name))
        axes.plot(episode, runs.mean(axis=0), label=name, **plots.style(name))
    axes.plot(episode, floor * episode, label="True kernel", **plots.style("True kernel"))
    axes.update_datalim([(0, 0), (0, 1.8 * episodes)])  # still, unless a run needs more
    totals = " and ".join(f"{name} {runs[:, -1].mean():.1f}" for name, runs in regret.items())
    axes.set(xlabel="episode", ylabel="cumulative regret (money)", xlim=(0, episodes))
    axes.set_title(f"{_RUNS} runs and their mean, with c = {optimism:g}\nTotals: {totals}")
    axes.legend(loc="upper left")
    return figure
