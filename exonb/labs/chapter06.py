"""The labs of chapter 6: one day of a battery, and a small version of Case I."""

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots, theory
from exonb._support.tolerances import TIE
from exonb.experiments import paper
from exonb.labs import Seed, Slider, lab

_HOURS, _DAYS, _KNOTS = 24, 200, 41
_RUNS = 3


@lab(
    "The battery",
    question="How does a battery trade through one day of prices?",
    alt="One day of 24 prices, marked where the battery buys and sells, above the battery's "
    "level. It fills while prices are low and empties while they are high.",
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

    figure, (above, below) = plots.subplots(2, height=4.6, sharex=True)
    above.plot(hours, price, color=plots.GREY, linewidth=1.2, drawstyle="steps-mid")
    for name, sign, marker, colour in [("buy", 1, "^", plots.GREEN), ("sell", -1, "v", plots.WINE)]:
        traded = sign * trades > TIE
        above.plot(hours[traded], price[traded], marker, color=colour, label=name)
    above.set(ylabel="price (per unit)", ylim=(lowest - 1, 11))
    above.set_title(f"Profit: {days.total[0]:.1f} today, {days.total.mean():.1f} on average")
    below.stairs(days.states[0], np.append(hours, _HOURS + 1) - 0.5, fill=True, color=plots.SKY)
    below.set(xlabel="stage", ylabel="opening level (units)", ylim=(0, capacity))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@lab(
    "The storage race",
    question="Does optimism help a battery to learn?",
    alt="Cumulative regret over 100 episodes. LSVI-Opt follows a straight line, LSVI-PE bends "
    "around it, and planning on the true kernel follows a much lower straight line.",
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
    results = exonb.compare(store, chain, learners, episodes, _RUNS, seed)
    floor = theory.regret_floor(store, chain, plain)

    figure, axes = plots.subplots()
    episode = np.arange(1, episodes + 1)
    for name, runs in results.cumulative_regret.items():
        axes.plot(episode, runs.T, linewidth=0.7, alpha=0.4, **plots.style(name))
        axes.plot(episode, runs.mean(axis=0), label=name, **plots.style(name))
    axes.plot(episode, floor * episode, label="True kernel", **plots.style("True kernel"))
    axes.set(xlabel="episode", ylabel="cumulative regret (money)", xlim=(0, episodes))
    axes.set_title(f"{_RUNS} runs (thin) and their mean (thick)")
    axes.legend(loc="upper left")
    return figure
