"""The lab of chapter 2: three learners on one bandit."""

from typing import Any

from matplotlib.figure import Figure

from exonb import bandits, plots
from exonb.labs import Choice, Seed, Slider, lab

_RUNS = 100
# FTL and UCB often coincide, so one is drawn wide and the other dashed.
_LINES: dict[str, dict[str, Any]] = {"FTL": {"linewidth": 4}, "UCB": {"linestyle": "--"}}


@lab(
    "Feedback decides the race",
    question="When does exploring pay, and when is it wasted?",
    alt="Cumulative regret of FTL, UCB and Thompson sampling against the round. Under full "
    "feedback FTL and UCB share one curve. Bands are 95% intervals.",
    feedback=Choice("Feedback", ("full", "bandit")),
    arms=Slider("Arms", 2, 20, default=5),
    gap=Slider("Gap", 0.05, 1.0, default=0.3, step=0.05),
    noise=Slider("Noise", 0.05, 2.0, default=0.5, step=0.05),
    rounds=Slider("Rounds", 50, 1500, default=500, step=50),
    seed=Seed(),
)
def bandit_race(
    feedback: str, arms: int, gap: float, noise: float, rounds: int, seed: int
) -> Figure:
    # The best arm is the last, so that the rule for ties does nobody a favour.
    problem = bandits.GaussianArms([0.0] * (arms - 1) + [gap], noise)
    explorers = {"UCB": bandits.UCB(noise), "Thompson": bandits.Thompson(noise)}
    learners = {"FTL": bandits.FTL(), **explorers}
    regret = bandits.compare(problem, learners, rounds, _RUNS, seed, feedback)

    figure, axes = plots.subplots()
    for name, losses in regret.items():
        plots.band(axes, losses.cumsum(axis=1), name, **_LINES.get(name, {}))
    ends = {name: losses.sum() / _RUNS for name, losses in regret.items()}
    # The axis holds still through the other sliders, unless a curve needs more room.
    usual = 0.25 * rounds if feedback == "bandit" else 0.7 * rounds**0.5
    top = max(usual, 1.1 * max(ends.values()))
    axes.set(xlabel="round", ylabel="cumulative regret", xlim=(0, rounds), ylim=(0, top))
    scores = ", ".join(f"{name} {end:.1f}" for name, end in ends.items())
    axes.set_title(f"{rounds:,} rounds of {feedback} feedback, mean of {_RUNS} runs\n{scores}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
