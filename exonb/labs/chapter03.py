"""The labs of chapter 3: a race of tabular learners, and the set that an optimist chooses from."""

import numpy as np
from matplotlib.figure import Figure

from exonb import plots
from exonb._support.checks import Array
from exonb.algorithms import predict
from exonb.chains.estimators import Pooled, Subsampled
from exonb.chains.optimism import expectation, radius
from exonb.experiments import paper
from exonb.labs import Seed, Slider, handle, lab
from exonb.learners.pto import PTO

_RUNS = 10
_TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])
# Every choice of a best and a worst outcome, in the order that walks round the ball.
_BEST, _WORST = np.array([0, 0, 1, 1, 2, 2]), np.array([1, 2, 2, 0, 0, 1])


@lab(
    "The optimist's ball",
    question="Which distribution does an optimist believe in?",
    alt="A triangle of all distributions over three outcomes. A hexagon surrounds the estimate, "
    "and an arrow leads from the estimate to the hexagon's corner with the highest expected "
    "value. A star marks the true distribution.",
    samples=Slider("Samples", 0, 400, default=40, step=5),
    optimism=Slider("Optimism c", 0.0, 1.0, default=0.3, step=0.05),
    worth=Slider("Worth of outcome 2", -5, 15, default=4),
    seed=Seed(),
    second=Slider("True chance of 2", 0.0, 1.0, default=0.35, step=0.05),
    third=Slider("True chance of 3", 0.0, 1.0, default=0.2, step=0.05),
)
def optimists_ball(
    samples: int, optimism: float, worth: int, seed: int, second: float, third: float
) -> Figure:
    values, truth = np.array([0, worth, 10]), _true_row(second, third)
    draws = np.random.default_rng(seed).choice(3, samples, p=truth)
    estimate = predict(np.bincount(draws, minlength=3)[None])[0][0]
    rho = radius([samples], optimism, states=3, episodes=250) if optimism else np.zeros(1)
    corners = _ball_corners(estimate, rho)
    hope = corners[np.argmax(corners @ values)]

    figure, axes = plots.subplots(height=5.2)
    axes.fill(*_TRIANGLE.T, facecolor="#F5F5F5", edgecolor=plots.GREY)
    (edge,) = axes.plot(*(corners[[*range(6), 0]] @ _TRIANGLE).T, color=plots.RED, linewidth=1.3)
    axes.fill(*edge.get_data(), facecolor=(plots.RED, 0.15))  # Pin keeps lines, but no fills.
    arrow = {"arrowstyle": "->", "color": plots.BLACK, "shrinkA": 5, "shrinkB": 5}
    axes.annotate("", hope @ _TRIANGLE, estimate @ _TRIANGLE, arrowprops=arrow)
    for name, row, marker, size, colour in [
        ("Optimist", hope, "D", 9, plots.RED),
        ("Estimate", estimate, "o", 9, plots.BLUE),
        ("Truth", truth, "*", 13, plots.BLACK),
    ]:
        axes.plot(*(row @ _TRIANGLE), marker, markersize=size, color=colour, label=name)
    handle(axes, "second", "third", lambda *chances: (_true_row(*chances) @ _TRIANGLE).T)
    for outcome, (x, y) in enumerate(_TRIANGLE):
        text = f"outcome {outcome + 1}\nworth {values[outcome]}"
        axes.text(x, y + (0.08 if y else -0.08), text, ha="center", va="center")
    title = "Radius {:.2f}, from {} samples\nOptimist expects {:.1f}, estimate {:.1f}, truth {:.1f}"
    axes.set_title(title.format(rho[0], samples, *np.array([hope, estimate, truth]) @ values))
    axes.set(xlim=(-0.14, 1.14), ylim=(-0.15, 1.02), aspect="equal")
    axes.set_axis_off()
    axes.legend(loc="upper left", borderpad=0, handletextpad=0.2)
    return figure


def _true_row(second: Array | float, third: Array | float) -> Array:
    """The distributions (..., 3) with these chances, scaled down if they add up to more than 1."""
    row = np.stack([np.maximum(1 - second - third, 0), second, third], axis=-1)
    return row / row.sum(axis=-1, keepdims=True)


def _ball_corners(row: Array, rho: Array) -> Array:
    """The corners (6, 3) of the l1 ball: one outcome gains all it can, and one loses all it can."""
    most, least = (sign * expectation(row[None], sign * np.eye(3), rho)[0] for sign in (1, -1))
    corners, corner = np.empty((6, 3)), np.arange(6)
    corners[corner, _BEST], corners[corner, _WORST] = most[_BEST], least[_WORST]
    corners[corner, 3 - _BEST - _WORST] = 1 - most[_BEST] - least[_WORST]
    return corners


@lab(
    "The regret race",
    question="Does optimism help a learner that sees the whole trace?",
    alt="Cumulative regret of PTO, PTO-Opt, PTO-Lite and Pooled against the episode. All four "
    "curves bend towards level, and Pooled's is the lowest.",
    optimism=Slider("Optimism c", 0.0, 1.5, default=0.3, step=0.05),
    ratio=Slider("Share that Lite keeps", 0.1, 1.0, default=0.5, step=0.1),
    states=Slider("States X", 2, 20, default=5),
    exogenous_states=Slider("Exogenous states Y", 2, 10, default=5),
    episodes=Slider("Episodes", 20, 200, default=100, step=20),
    seed=Seed(),
)
def regret_race(
    optimism: float, ratio: float, states: int, exogenous_states: int, episodes: int, seed: int
) -> Figure:
    learners = {
        "PTO": PTO(),
        "PTO-Opt": PTO(optimism=optimism),
        "PTO-Lite": PTO(Subsampled(ratio)),
        "Pooled": PTO(Pooled()),
    }
    sizes = {"states": states, "exogenous_states": exogenous_states}
    results = paper.tabular_experiment(learners, episodes, _RUNS, seed, None, **sizes)
    starts = states * exogenous_states  # A sum over first states would grow with their number.

    figure, axes = plots.subplots(height=3.9)
    for name, curves in results.cumulative_regret.items():
        plots.band(axes, curves / starts, name, linewidth=4 if name == "PTO" else 2)
    totals = ", ".join(f"{name} {t.mean() / starts:.1f}" for name, t in results.totals.items())
    axes.set(xlabel="episode", ylabel="cumulative regret per first state")
    axes.set(xlim=(0, episodes), ylim=(0, max(12, axes.get_ylim()[1])))
    axes.set_title(f"Mean of {_RUNS} problems, with 95% bands. At episode {episodes}:\n{totals}")
    figure.legend(loc="outside lower center", ncols=4)
    return figure
