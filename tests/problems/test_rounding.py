"""Problems written as functions give the same answers on any grid and in any units."""

import functools
import types

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import exonb

ONE = exonb.MarkovChain([1.0])
UNITS = [1, 0.1, 1e-9, 1e9, 1e-15, 3.6e18, np.pi, 1 / 7]


def both_forms(reward, post, feasible, actions, stages, start, arrive=lambda z, xi: z, size=1):
    """One problem as a ContinuousExoMDP, and as an ExoMDP."""
    yield exonb.ContinuousExoMDP(
        lambda stage, x, a, xi: reward(x, a),
        post,
        arrive,
        actions,
        stages,
        size,
        start,
        lambda x, a, xi: feasible(x, a),
    )
    yield exonb.ExoMDP(
        lambda x, a, xi_next: (arrive(post(x, a), xi_next), reward(x, a)),
        actions,
        stages,
        size,
        start,
        feasible,
    )


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("cake", "slices", "stages"), [(2, 20, 5), (0.3, 3, 3), (1, 21, 7), (0.7, 49, 4)]
)
def test_a_cake_is_shared_evenly(cake, slices, stages, unit):
    bites = np.diff(np.arange(stages + 1) * slices // stages) * cake * unit / slices
    grid = np.linspace(0, cake, slices + 1) * unit
    for problem in both_forms(
        lambda x, a: np.sqrt(a) + 0 * np.sqrt(x - a),
        lambda x, a: x - a,
        lambda x, a: a <= x,
        grid,
        stages,
        cake * unit,
    ):
        policy = exonb.optimal_policy(problem, ONE)
        day = exonb.replay(problem, policy, np.zeros(problem.horizon))
        values = [
            exonb.optimal_value(problem, ONE),
            exonb.evaluate(problem, ONE, policy),
            day.total,
        ]
        assert_allclose(values, np.sqrt(bites).sum(), rtol=1e-12)
        assert np.isin(day.actions, problem.actions).all()
        assert_allclose(problem.actions, grid, rtol=1e-14)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("seed", range(4))
def test_units_change_no_policy(seed, unit):
    """A tank, with strict and weak limits, beside a counter of trades in quite other units."""
    rng = np.random.default_rng(seed)
    prices, chain = rng.normal(size=(7, 7)), exonb.MarkovChain(rng.dirichlet([1, 1], 2))

    def tanks(litre, tick, actions):
        def post(x, a):
            return np.column_stack([x[:, 0] + a, x[:, 1] + tick * (a != 0)])

        def feasible(x, a):
            level = np.where(a == 0, x[:, 0], x[:, 0] + a)
            return (level >= 0) & (level < 7 * litre) & (post(x, a)[:, 1] <= 3 * tick)

        def arrive(z, xi):
            return np.maximum(z - np.outer(xi, [litre, 0]), 0)

        def reward(x, a):
            return litre * prices[(x[:, 0] // litre).astype(int), (a / litre + 3).astype(int)]

        return both_forms(reward, post, feasible, actions, 5, [3 * litre, 0], arrive, 2)

    scaled = tanks(0.1 * unit, 1e-7 / unit, np.linspace(-0.3 * unit, 0.3 * unit, 7))
    for whole, problem in zip(tanks(1, 1, range(-3, 4)), scaled, strict=True):
        traces, chances = literal.all_traces(chain, problem.horizon)
        days, plain = (
            exonb.replay(p, exonb.optimal_policy(p, chain), traces) for p in (problem, whole)
        )
        assert_allclose(days.actions, 0.1 * unit * plain.actions)
        values = [exonb.optimal_value(problem, chain), days.total @ chances]
        assert_allclose(values, 0.1 * unit * exonb.optimal_value(whole, chain))


def test_states_of_very_different_size_stay_apart():
    growth = exonb.ExoMDP(lambda x, a: (x * a, 0), [1e-3, 1e3], 8, 1, 1, terminal=lambda x: 1 / x)
    policy = exonb.optimal_policy(growth, ONE)
    assert exonb.replay(growth, policy, [0] * 9).total == pytest.approx(1e24)
    assert policy.value(7, [1e-21, 1e-15], 0) == pytest.approx([1e24, 1e18])


@pytest.mark.parametrize(
    "cents", [lambda x: (x * 100).astype(int), lambda x: np.floor(x * 100), lambda x: x // 0.01]
)
def test_rounding_down_loses_no_whole_unit(cents):
    count = exonb.ExoMDP(lambda x: (x + 0.01, cents(x)), [0], 60, 1, 0)
    assert exonb.optimal_value(count, ONE) == sum(range(60))


def test_errors_do_not_build_up():
    sips = exonb.ExoMDP(lambda x, a: (x - a, a), [0, 1 / 3], 902, 1, 300, lambda x, a: a <= x)
    assert exonb.optimal_value(sips, ONE) == pytest.approx(300)


BONUS = 0.0


class Settings:
    bonus = 0.0

    def read(self):
        return self.bonus


def ways_to_hold_a_bonus(monkeypatch):
    """Pairs of a function that reads a bonus, and one that raises it from 0 to 5."""
    array, book, own, module, local = np.zeros(3), {"in": [0]}, Settings(), types.ModuleType("m"), 0
    module.bonus, frame = 0, pd.DataFrame({"bonus": [0.0]})

    def rebind():
        nonlocal local
        local = 5

    yield lambda: BONUS, lambda: monkeypatch.setitem(globals(), "BONUS", 5)
    yield lambda: local, rebind
    yield functools.partial(np.take, array, 1), lambda: array.put(1, 5)
    yield lambda: book["in"][-1], lambda: book["in"].append(5)
    yield lambda: frame["bonus"].sum(), lambda: frame.update(frame + 5)
    yield own.read, lambda: setattr(own, "bonus", 5)
    yield Settings().read, lambda: monkeypatch.setattr(Settings, "bonus", 5)
    yield lambda: module.bonus, lambda: setattr(module, "bonus", 5)


@pytest.mark.parametrize("way", range(8))
def test_a_variable_may_change_between_calls(way, monkeypatch):
    read, change = list(ways_to_hold_a_bonus(monkeypatch))[way]
    problems = list(
        both_forms(lambda x, a: read() * (x == 2) - a, np.add, lambda x, a: a >= 0, [0, 1], 3, 0)
    )
    assert [exonb.optimal_value(problem, ONE) for problem in problems] == [0, 0]
    assert all(problem.listing() is problem.listing() for problem in problems)
    change()
    for problem in problems:
        day = exonb.replay(problem, exonb.optimal_policy(problem, ONE), [0] * problem.horizon)
        assert exonb.optimal_value(problem, ONE) == day.total == 3


def test_a_plan_that_has_become_infeasible_is_refused():
    most = [1]
    for problem in both_forms(lambda x, a: a, np.add, lambda x, a: a <= most[0], [0, 1], 2, 0):
        most[0] = 1
        policy = exonb.optimal_policy(problem, ONE)
        most[0] = 0
        with pytest.raises(ValueError, match="infeasible action 1"):
            exonb.replay(problem, policy, [0] * problem.horizon)
        with pytest.raises(ValueError, match="infeasible action 1"):
            exonb.evaluate(problem, ONE, policy)
