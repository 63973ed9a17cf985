"""The lab of chapter 4: how often a greedy learner locks in, and what it costs."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from exonb import bandits, plots
from exonb.bandits import lockin
from exonb.labs import Seed, Slider, lab
from exonb.theory import bounds

_RUNS, _RUNS_DRAWN = 300, 40


@lab(
    "Lock-in",
    question="How often does a greedy learner stay on a wrong arm for ever?",
    alt="Above, one row for each run of a greedy learner, blue where it pulls a wrong arm: a few "
    "rows are blue to the end. Below, mean regret climbs in a straight line above its lower bound.",
    gap=Slider("Gap", 0.01, 0.45, default=0.25, step=0.01),
    arms=Slider("Arms", 2, 8, default=2),
    warm_start=Slider("Warm start", 1, 25, default=1),
    rounds=Slider("Rounds", 250, 2000, default=500, step=250),
    seed=Seed(),
)
def lock_in(gap: float, arms: int, warm_start: int, rounds: int, seed: int) -> Figure:
    problem, learners = lockin.hard_arms(gap, arms), {"Greedy": bandits.Greedy(warm_start)}
    losses = bandits.compare(problem, learners, rounds, _RUNS, seed, "bandit")["Greedy"]
    k = np.arange(1, rounds + 1)

    figure, (runs, mean) = plots.subplots(2, height=4.8, sharex=True)
    colours = ListedColormap(["#F2F2F2", plots.BLUE])
    wrong = losses > 0
    runs.imshow(
        wrong[:_RUNS_DRAWN],
        colours,
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(0, rounds, 0.5, _RUNS_DRAWN + 0.5),
    )
    setting = f"{arms} arms, gap {gap:.2f}, warm start {warm_start}"
    runs.set(title=f"{setting}: wrong pulls are blue", ylabel=f"the first {_RUNS_DRAWN} runs")
    runs.grid(False)

    plots.band(mean, losses.cumsum(axis=1), "Greedy")
    bound = bounds.lock_in(k, [warm_start] * arms, gap)
    mean.plot(k, bound, label="lower bound", **plots.style("bound"))
    mean.update_datalim([(0, 0.1 * rounds)])  # still, unless the curve needs more
    mean.set(xlabel="round", ylabel="cumulative regret", xlim=(0, rounds))
    mean.set_title(f"{wrong[:, -1].sum()} of {_RUNS} runs end on a wrong arm (round {rounds})")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
