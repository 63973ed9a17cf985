"""Make the long runs behind the book's verdicts: `python -m tools.long_runs [NAME ...]`.

The number of runs follows from a rule, and never from the answer. Two learners differ by enough to
matter if the gap is a twentieth of the larger regret. A pilot on another seed measures how much
each rival's gap to the greedy learner varies. We then make enough runs for every such gap's 95%
interval to reach half of what matters on either side, and at least ten. The pilot's runs are
thrown away, and no race is stopped early or extended. Our own estimators join the same runs but
do not set their number, since no verdict on the paper rests on them.

Case II has a second reading, in which the store's capacity is scaled to the size. It needs no
pilot: it is run on the very traces of the first reading, which number 55, 25 and 11.

The two races named "-again" stand outside the rule. Each is a second look at a race that ended
undecided, on traces of its own. They are reported apart, and change no planned race's verdict.

The summary goes into the package, so that a notebook finds it wherever it finds `exonb`.
`exonb.paper.long_run` reads it, and describes its fields. With names, only those races are run.
"""

import json
import math
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import exonb
from exonb._support.intervals import mean_interval
from exonb.experiments import paper
from exonb.experiments.results import Results

MATTERS = 0.05
FEWEST_RUNS = 10
SEED, PILOT_SEED, SECOND_SEED = 0, 1, 2
OURS = {"Pooled": exonb.Pooled(), "Shrunk": exonb.Shrunk()}
UNCHARTED = {"tabular", "case1-h6-longer", "case1-h10-again", "case2-20-again"}


class Race(NamedTuple):
    """An experiment, with either the size of its pilot or its number of runs."""

    play: Callable[..., Results]
    pilot: int = 0
    runs: int = 0
    seed: int = SEED


def races() -> dict[str, Race]:
    """Each race by name. The greedy learner comes first."""
    tabular = paper.tabular_learners() | {"Pooled": exonb.PTO(exonb.Pooled())}
    tabular |= {f"c = {c}": exonb.PTO(optimism=c) for c in (0.03, 0.1, 1)}
    small = paper.storage_learners()
    small["LSVI-Opt, mild"] = small["LSVI-PE"].replace(optimism=0.05)
    found = {"tabular": Race(partial(paper.tabular_experiment, tabular), pilot=200)}
    for horizon in (6, 8, 10):
        found[f"case1-h{horizon}"] = Race(partial(paper.case_one, horizon, small), pilot=50)
    found["case1-h6-longer"] = Race(partial(paper.case_one, 6, small, 1000), pilot=10)
    for size, runs in {20: 55, 30: 25, 40: 11}.items():
        large = paper.storage_learners(size, lite=True)
        large |= {name: large["LSVI-PE"].replace(estimator=ours) for name, ours in OURS.items()}
        found[f"case2-{size}"] = Race(partial(paper.case_two, size, large), pilot=5)
        scaled = partial(paper.case_two, size, capacity=size)
        found[f"case2-{size}-scaled"] = Race(scaled, runs=runs)
    found["case1-h10-again"] = Race(partial(paper.case_one, 10), runs=900, seed=SECOND_SEED)
    pair = partial(paper.case_two, 20, paper.storage_learners(20))
    found["case2-20-again"] = Race(pair, runs=100, seed=SECOND_SEED)
    return found


def runs_needed(pilot: Results) -> int:
    """The runs that bring two standard errors of every gap down to half of what matters."""
    greedy, *rivals = (total for name, total in pilot.totals.items() if name not in OURS)
    noise = max((r - greedy).std(ddof=1) / max(r.mean(), greedy.mean()) for r in rivals)
    return max(FEWEST_RUNS, math.ceil((4 * noise / MATTERS) ** 2))


def summary(results: Results) -> dict[str, Any]:
    """What the book quotes of a race."""
    totals = results.totals
    greedy = next(iter(totals.values()))
    runs, episodes = next(iter(results.regret.values())).shape

    def ratio(total: np.ndarray) -> list[float]:
        """A ratio of means, with its interval from the first-order expansion."""
        share = total.mean() / greedy.mean()
        return _spread(share + (total - share * greedy) / greedy.mean())

    measures: dict[str, Callable[[np.ndarray], Any]] = {
        "total": _spread,
        "gap": lambda total: _spread(total - greedy),
        "ratio": ratio,
        "median": lambda total: _rounded(np.median(total), 4),
        "beaten": lambda total: _rounded(np.mean(total > greedy), 3),
        "first_run": lambda total: _rounded(total[0], 6),
    }
    fields = {key: {name: of(t) for name, t in totals.items()} for key, of in measures.items()}
    return {"runs": runs, "episodes": episodes} | fields


def curves(results: Results) -> dict[str, Any]:
    """The curves of a race, at the first episode and at every fifth."""
    cumulative = results.cumulative_regret
    episode = np.array([1, *range(5, next(iter(cumulative.values())).shape[1] + 1, 5)])
    totals = {name: curve[:, episode - 1] for name, curve in cumulative.items()}
    lengths = np.diff(episode, prepend=0)
    metrics = {
        "cumulative_regret": totals,
        "regret": {name: np.diff(t, prepend=0) / lengths for name, t in totals.items()},
        "model_error": {name: e[:, episode - 1] for name, e in results.model_error.items()},
    }
    fields = {key: {name: _spread(c, 3) for name, c in by.items()} for key, by in metrics.items()}
    return {"episode": episode.tolist()} | fields


def as_text(summaries: dict[str, Any]) -> str:
    """JSON with each list of numbers on one line."""
    text = json.dumps(summaries, indent=1) + "\n"
    return re.sub(r"\[[^\[\]]*\]", lambda numbers: "".join(numbers[0].split()), text)


def _spread(samples: ArrayLike, digits: int = 4) -> list[Any]:
    """The mean over runs, and how far its 95% interval reaches on either side."""
    mean, low, _ = mean_interval(samples)
    return [_rounded(mean, digits), _rounded(mean - low, digits - 1)]


def _rounded(numbers: ArrayLike, digits: int) -> Any:
    """To significant `digits`, with rounding noise set to zero."""
    return np.vectorize(lambda x: float(f"{round(x, 6):.{digits}g}") + 0.0)(numbers).tolist()


def main(names: list[str]) -> None:
    plan, stored = races(), json.loads(paper.LONG_RUNS.read_bytes())
    if unknown := [name for name in names if name not in plan]:
        raise SystemExit(f"No race is named {unknown[0]}. The races are {', '.join(plan)}.")
    for name in names or plan:
        race = plan[name]
        runs = race.runs or runs_needed(race.play(runs=race.pilot, seed=PILOT_SEED))
        print(f"{name}: {runs} runs", flush=True)
        results = race.play(runs=runs, seed=race.seed)
        stored[name] = summary(results) | ({} if name in UNCHARTED else curves(results))
        in_order = {known: stored[known] for known in plan if known in stored}
        paper.LONG_RUNS.write_text(as_text(in_order), encoding="utf-8")
    print(f"Wrote {paper.LONG_RUNS}")


if __name__ == "__main__":
    main(sys.argv[1:])
