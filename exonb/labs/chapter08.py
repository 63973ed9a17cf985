"""The lab of chapter 8: three estimators on chains that suit them more or less well."""

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots
from exonb._support.checks import Array
from exonb.experiments import paper
from exonb.labs import Choice, Seed, Slider, lab

_RUNS = 3
_ESTIMATORS = {"LSVI-PE": exonb.Empirical(), "Pooled": exonb.Pooled(), "Shrunk": exonb.Shrunk()}


def _kernel(chain: str, prices: int, rng: np.random.Generator) -> Array:
    if chain == "the paper's":
        return paper.price_chain(prices).kernel
    if chain == "independent draws":
        return np.tile(rng.dirichlet(np.ones(prices)), (prices, 1))
    if chain == "random rows":
        return rng.dirichlet(np.ones(prices), prices)
    return np.eye(prices)[rng.permutation(prices)]


@lab(
    "Estimator against chain",
    question="Which estimator suits which chain?",
    alt="Cumulative regret of LSVI-PE with three estimators. On the paper's "
    "chain the paper's estimator loses most, Pooled less and Shrunk least.",
    chain=Choice("Chain", ("the paper's", "independent draws", "random rows", "certain moves")),
    difference=Slider("Difference between stages", 0.0, 1.0, default=0.0, step=0.1),
    prices=Slider("Prices", 3, 12, default=10),
    horizon=Slider("Stages", 2, 8, default=6),
    episodes=Slider("Episodes", 20, 200, default=100, step=20),
    seed=Seed(),
)
def estimator_race(
    chain: str, difference: float, prices: int, horizon: int, episodes: int, seed: int
) -> Figure:
    rng = np.random.default_rng(seed)
    shared = _kernel(chain, prices, rng)
    own = rng.dirichlet(np.full(prices, 0.1), (horizon - 1, prices))
    truth = exonb.MarkovChain((1 - difference) * shared + difference * own)
    store, _ = paper.storage_instance(horizon, prices)
    exact = paper.storage_learners(knots=6)["LSVI-PE"]
    learners = {name: exact.replace(estimator=each) for name, each in _ESTIMATORS.items()}
    results = exonb.compare(store, truth, learners, episodes, _RUNS, seed)

    figure, axes = plots.subplots()
    episode = np.arange(1, episodes + 1)
    for name, runs in results.cumulative_regret.items():
        axes.plot(episode, runs.T, linewidth=0.7, alpha=0.4, **plots.style(name))
        axes.plot(episode, runs.mean(axis=0), label=name, **plots.style(name))
    axes.update_datalim([(0, 0), (0, 200)])  # the axis holds still, unless a run needs more
    axes.set(xlabel="episode", ylabel="cumulative regret (money)", xlim=(0, 200))
    totals = ", ".join(f"{name} {abs(runs.mean()):.1f}" for name, runs in results.totals.items())
    axes.set_title(f"Mean of {_RUNS} runs: {totals}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
