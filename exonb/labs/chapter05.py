"""The lab of chapter 5: hat features against the true post-decision value."""

from typing import cast

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots
from exonb.experiments import paper
from exonb.labs import Seed, Slider, lab
from exonb.problems.greedy import GreedyPolicy


@lab(
    "Knots against the truth",
    question="How many knots, and how many traces, does a good policy need?",
    alt="The true value of a stored level is a rising, concave curve. Two fits with four knots "
    "cut its corners, one planned on the true kernel and one on an estimate. A second panel "
    "shows their errors.",
    knots=Slider("Knots", 2, 21, default=4),
    rate=Slider("Largest trade", 0.5, 5.0, default=2.0, step=0.5),
    horizon=Slider("Stages", 2, 10, default=6),
    price=Slider("Price now", 1, 5, default=2),
    traces=Slider("Traces seen", 0, 5000, default=100, step=50),
    seed=Seed(),
)
def knots_and_values(
    knots: int, rate: float, horizon: int, price: int, traces: int, seed: int
) -> Figure:
    store = exonb.Storage([1, 2, 3, 4, 5], horizon, max_rate=rate, trade_cost=0, holding_cost=0)
    chain = paper.price_chain(5)
    anchors = np.linspace(0, store.capacity, knots)
    learner = exonb.LSVI(exonb.HatBasis(anchors))
    fits = {
        "True kernel": learner.plan(store, chain.kernel),
        "LSVI-PE": learner.fit(store, chain.sample(horizon, traces, seed)),
    }
    levels = np.union1d(np.linspace(0, store.capacity, 101), anchors)
    truth = cast(GreedyPolicy, exonb.optimal_policy(store, chain)).post_value(0, levels, price - 1)
    best = exonb.optimal_value(store, chain)

    figure, (above, below) = plots.subplots(2, height=4.8, sharex=True, height_ratios=[2, 1])
    marks = {"marker": "o", "markersize": 4, "markevery": np.isin(levels, anchors)}
    for name, policy in fits.items():
        regret = max(best - exonb.evaluate(store, chain, policy), 0)
        fitted = policy.post_value(0, levels, price - 1)
        label = f"{name}: regret {regret:.3f}"
        above.plot(levels, fitted, label=label, **marks, **plots.style(name))
        below.plot(levels, fitted - truth, **marks, **plots.style(name))
    above.plot(levels, truth, color=plots.BLACK, linewidth=1, label="true value")
    above.set(ylabel="value (money)", title="After the first trade; regret is per episode")
    above.legend(loc="lower right")
    below.axhline(0, color=plots.BLACK, linewidth=1)
    below.set(xlabel="level after the trade (units)", ylabel="error (money)")
    return figure
