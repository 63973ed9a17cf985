"""The rule for the number of runs, the summary's arithmetic, and the stored summary."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from exonb import paper
from exonb.experiments.results import Results
from tools import long_runs


def with_totals(**totals):
    regret = {name: np.array(total, float)[:, None] for name, total in totals.items()}
    return Results(regret, regret)


def test_the_rule_asks_for_an_interval_of_half_what_matters():
    # The gaps have a standard deviation of 10, and a twentieth of the larger regret is 6.
    pilot = with_totals(greedy=[100, 100, 100], rival=[110, 120, 130], Pooled=[0, 0, 99])
    runs = long_runs.runs_needed(pilot)
    assert 2 * 10 / runs**0.5 <= 6 / 2 < 2 * 10 / (runs - 1) ** 0.5


def test_the_rule_does_not_look_at_who_leads():
    first, second = [100, 90, 110], [95, 115, 96]
    ahead, behind = with_totals(a=first, b=second), with_totals(a=second, b=first)
    assert long_runs.runs_needed(ahead) == long_runs.runs_needed(behind) > 10
    assert long_runs.runs_needed(with_totals(a=[1, 2], b=[1, 2])) == 10


def test_a_summary_agrees_with_scipy():
    rng = np.random.default_rng(0)
    greedy = rng.normal(100, 20, 400)
    rival = greedy + rng.normal(30, 25, 400)
    summary = long_runs.summary(with_totals(greedy=greedy, rival=rival))

    low, high = stats.ttest_rel(rival, greedy).confidence_interval()
    assert_allclose(summary["gap"]["rival"], [(low + high) / 2, (high - low) / 2], rtol=0.005)
    low, high = stats.bootstrap(
        (rival, greedy),
        lambda a, b, axis: a.mean(axis) / b.mean(axis),
        paired=True,
        random_state=rng,
    ).confidence_interval
    assert_allclose(summary["ratio"]["rival"], [(low + high) / 2, (high - low) / 2], rtol=0.05)
    assert summary["beaten"]["rival"] == pytest.approx(np.mean(rival > greedy), abs=0.001)


def test_curves_survive_being_written():
    rising = np.tile(np.arange(1.0, 11), (2, 1))
    text = long_runs.as_text(long_runs.curves(Results({"a b": rising}, {"a b": -rising})))
    assert json.loads(text) == {
        "episode": [1, 5, 10],
        "cumulative_regret": {"a b": [[1, 15, 55], [0, 0, 0]]},
        "regret": {"a b": [[1, 3.5, 8], [0, 0, 0]]},
        "model_error": {"a b": [[-1, -5, -10], [0, 0, 0]]},
    }


# The claims appendix repeats the first runs of the slow races too, whenever the book is built.
@pytest.mark.parametrize("name", ["tabular", "case1-h6", "case1-h10-again", "case2-20-scaled"])
def test_the_stored_summary_is_what_the_tool_makes(name):
    race = long_runs.races()[name]
    fresh = long_runs.summary(race.play(runs=2, seed=race.seed))
    assert fresh["first_run"] == pytest.approx(paper.long_run(name)["first_run"], rel=1e-4)


def test_every_race_is_stored_and_no_other():
    assert list(json.loads(paper.LONG_RUNS.read_bytes())) == list(long_runs.races())
    with pytest.raises(ValueError, match="name must be one of .*case2-40"):
        paper.long_run("case2")


def test_each_race_has_the_runs_that_were_fixed_for_it():
    for name, race in long_runs.races().items():
        if race.runs:
            first_reading = paper.long_run(name.removesuffix("-scaled"))
            assert paper.long_run(name)["runs"] == race.runs == first_reading["runs"]


def test_an_unknown_name_stops_the_tool_before_any_race():
    with pytest.raises(SystemExit, match="No race is named case2. The races are tabular"):
        long_runs.main(["tabular", "case2"])
