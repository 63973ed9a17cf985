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
    alt="The true value of a stored level is a rising, concave curve. Two fits join their knots by "
    "straight lines, one on the true kernel and one on an estimate. Below are their errors.",
    knots=Slider("Knots", 2, 21, default=4),
    traces=Slider("Traces seen", 0, 5000, default=100, step=50),
    rate=Slider("Largest trade", 0.5, 5.0, default=2.0, step=0.5),
    horizon=Slider("Stages", 2, 10, default=6),
    price=Slider("Price shown", 1, 5, default=2),
    seed=Seed(),
)
def knots_and_values(
    knots: int, rate: float, horizon: int, price: int, traces: int, seed: int
) -> Figure:
    store = exonb.Storage([1, 2, 3, 4, 5], horizon, max_rate=rate, trade_cost=0, holding_cost=0)
    chain, anchors = paper.price_chain(5), np.linspace(0, store.capacity, knots)
    learner = exonb.LSVI(exonb.HatBasis(anchors))
    past = chain.sample(horizon, traces, seed)
    fits = {"True kernel": learner.plan(store, chain.kernel), "LSVI-PE": learner.fit(store, past)}
    levels = np.union1d(np.linspace(0, store.capacity, 101), anchors)
    truth = cast(GreedyPolicy, exonb.optimal_policy(store, chain)).post_value(0, levels, price - 1)
    best, top = exonb.optimal_value(store, chain), truth.max()

    figure, (above, below) = plots.subplots(2, height=5, sharex=True, height_ratios=[2, 1])
    marks, words = {"marker": "o", "markersize": 5, "markevery": np.isin(levels, anchors)}, []
    for name, policy in fits.items():
        regret = max(best - exonb.evaluate(store, chain, policy), 0)
        words.append(f"{name}: regret {regret:.3f} an episode")
        fitted = policy.post_value(0, levels, price - 1)
        above.plot(levels, fitted, label=name, **marks, **plots.style(name))
        below.plot(levels, fitted - truth, **marks, **plots.style(name))
    above.plot(levels, truth, color=plots.BLACK, linewidth=1, label="true value")
    above.update_datalim([(0, 0), (0, 1.15 * top)])
    above.set(ylabel="value (money)", title="\n".join(words))
    above.legend(loc="lower right", fontsize=11)
    below.axhline(0, color=plots.BLACK, linewidth=1)
    below.update_datalim([(0, -0.3 * top), (0, 0.15 * top)])  # still, unless an error needs more
    below.set_title(f"At price {price}, LSVI-PE is off by up to {abs(fitted - truth).max():.2f}")
    below.set(xlabel="level after the first trade (units)", ylabel="error (money)")
    return figure
