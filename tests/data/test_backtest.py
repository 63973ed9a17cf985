"""The backtest on invented markets: against a MILP, a literal loop, and prices changed later."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import exonb
from exonb.data._price_model import SURPRISES, fit_price_model
from exonb.data._trading import battery_learner
from exonb.data.backtest import WARM_UP, _walk_forward

LOSSY = {
    "capacity": 4,
    "max_rate": 1,
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.9,
    "trade_cost": 1,
    "holding_cost": 0,
}
LEAKY = LOSSY | {"retention": 0.97, "holding_cost": 0.2, "start": 1.5}


def market(count, steps=12, mean=40.0, seed=0):
    """Two peaks a day, plus a surprise that fades from step to step."""
    noise = np.random.default_rng(seed).normal(0, 10, (count, steps))
    for step in range(1, steps):
        noise[:, step] += 0.5 * noise[:, step - 1]
    shape = mean - 10 * np.cos(4 * np.pi * np.arange(steps) / steps)
    return pd.DataFrame(shape + noise, pd.date_range("2024-01-01", periods=count))


def best_trades(prices, arguments):
    """The optimal trades by a MILP, whose switches forbid buying and selling in one step."""
    store, steps = exonb.Storage([0], len(prices), **arguments), len(prices)
    eye, lags = np.eye(steps), np.subtract.outer(np.arange(steps), np.arange(steps))
    carried = np.tril(store.retention ** abs(lags))
    added = np.hstack([store.charge_efficiency * eye, -eye / store.discharge_efficiency, 0 * eye])
    after, inherited = carried @ added, store.start * store.retention ** np.arange(steps)
    cost = np.concatenate([store.trade_cost + prices, store.trade_cost - prices, 0 * prices])
    cost += store.holding_cost * store.retention * after[:-1].sum(axis=0)
    rate = store.max_rate
    solution = milp(
        cost,
        integrality=np.repeat([0, 0, 1], steps),
        bounds=Bounds(0, np.repeat([rate, rate, 1], steps)),
        constraints=[
            LinearConstraint(after, -inherited, store.capacity - inherited),
            LinearConstraint(np.hstack([eye, 0 * eye, -rate * eye]), ub=0),
            LinearConstraint(np.hstack([0 * eye, eye, rate * eye]), ub=rate),
        ],
        options={"mip_rel_gap": 0},
    )
    return solution.x[:steps] - solution.x[steps : 2 * steps]


def cash(trades, prices, arguments):
    """The profit of `trades`, added up one step at a time. They must be feasible."""
    store = exonb.Storage([0], len(prices), **arguments)
    level, total = store.start, 0.0
    for trade, price in zip(trades, prices, strict=True):
        total -= price * trade + store.trade_cost * abs(trade) + store.holding_cost * level
        level += trade * (store.charge_efficiency if trade > 0 else 1 / store.discharge_efficiency)
        assert -1e-6 <= level <= store.capacity + 1e-6 and abs(trade) <= store.max_rate + 1e-6
        level *= store.retention
    return total


def decisions(days, arguments):
    blocks = list(_walk_forward(days, exonb.Storage([0], days.shape[1], **arguments)))
    return {name: np.vstack([block[name].actions for block in blocks]) for name in blocks[0]}


@pytest.mark.parametrize("arguments", [{}, LOSSY, LEAKY], ids=["defaults", "lossy", "leaky"])
def test_hindsight_and_the_schedules_match_a_milp_with_negative_prices(arguments):
    days = market(WARM_UP + 6, mean=-5)
    table, prices = exonb.backtest(days, **arguments), days.to_numpy()
    forecast = fit_price_model(days).forecast
    for day, row in enumerate(table.itertuples(), start=WARM_UP):
        expectations = {
            "hindsight": prices[day],
            "yesterday": prices[day - 1],
            "average_day": prices[day - 28 : day].mean(axis=0),
            "forecast": forecast[day],
        }
        for name, expected in expectations.items():
            profit = cash(best_trades(expected, arguments), prices[day], arguments)
            assert getattr(row, name) == pytest.approx(profit, abs=1e-4), name


def test_hindsight_stays_exact_when_days_have_too_many_kinks_to_share(monkeypatch):
    for module in ("exonb.problems._solver.piecewise", "exonb.data._trading"):
        monkeypatch.setattr(f"{module}.MAX_KINKS", 30)
    days = market(WARM_UP + 12, mean=-30)
    table = exonb.backtest(days, **LOSSY)
    best = [cash(best_trades(day, LOSSY), day, LOSSY) for day in days.to_numpy()[WARM_UP:]]
    assert table["hindsight"].to_numpy() == pytest.approx(best, abs=1e-4)
    assert table.le(table["hindsight"] + 1e-7, axis=0).all(axis=None)


def test_every_policy_makes_feasible_trades_and_pays_real_prices():
    days = market(WARM_UP + 8, mean=5)
    table = exonb.backtest(days, **LEAKY)
    for name, trades in decisions(days, LEAKY).items():
        paid = [cash(*day, LEAKY) for day in zip(trades, days.to_numpy()[WARM_UP:], strict=True)]
        assert table[name].to_numpy() == pytest.approx(paid)


def test_lsvi_pe_is_greedy_for_the_weights_that_lsvi_fits():
    days = market(WARM_UP + 3)
    model, trades = fit_price_model(days), decisions(days, LOSSY)["lsvi_pe"]
    for day in range(WARM_UP, len(days)):
        store = exonb.Storage(model.prices(day), 12, **LOSSY)
        learner = exonb.LSVI(battery_learner(store).basis, exonb.Pooled())
        policy, level = learner.fit(store, model.traces[7:day]), 0.0
        for stage, trade in enumerate(trades[day - WARM_UP]):
            tried = np.append(trade, np.linspace(*store.trade_limits(level), 201))
            later = policy.post_value(stage, store.apply(level, tried), model.traces[day, stage])
            gains = later - days.iloc[day, stage] * tried - abs(tried)
            assert gains[0] >= gains.max() - 1e-8
            level = store.apply(level, trade)


@pytest.mark.parametrize("step", [0, 1, 5, 11])
def test_changing_later_prices_leaves_earlier_decisions_unchanged(step):
    days = market(WARM_UP + 6)
    cut = 3 * 12 + step  # counted from the first traded step
    prices = days.to_numpy().flatten()
    prices[WARM_UP * 12 + cut :] = np.random.default_rng(1).normal(0, 300, 6 * 12 - cut)
    changed = pd.DataFrame(prices.reshape(days.shape), days.index)
    before, after = decisions(days, LOSSY), decisions(changed, LOSSY)
    for name in ["lsvi_pe", "forecast", "average_day", "yesterday", "rolling"]:
        settled = cut if name in ("lsvi_pe", "rolling") else 4 * 12  # a schedule is fixed all day
        assert after[name].flat[:settled] == pytest.approx(before[name].flat[:settled], abs=1e-9)
        assert not np.allclose(after[name], before[name])
    earlier = [exonb.backtest(each, **LOSSY).iloc[:3] for each in (days, changed)]
    pd.testing.assert_frame_equal(*earlier, check_exact=True)


def test_reacting_beats_every_schedule_where_surprises_fade():
    totals = exonb.backtest(market(WARM_UP + 100), **LOSSY).sum()
    assert set(totals.nlargest(3).index) == {"lsvi_pe", "rolling", "hindsight"}
    assert totals.index[-2:].tolist() == ["hindsight", "rolling"]


def test_a_revision_is_the_regression_of_later_surprises_on_earlier_ones():
    days = market(40)
    model, prices = fit_price_model(days), days.to_numpy()
    surprises = (prices - model.forecast)[7:] / model.scale[7:]
    prior = 1000 * 0.5 ** (abs(np.subtract.outer(range(12), range(12))) / 3)  # halves in 6 hours
    moments = surprises[:-1].T @ surprises[:-1] + prior
    for seen, revision in enumerate(model.revisions(39), 1):
        slopes = np.linalg.solve(moments[:seen, :seen], moments[:seen])
        expected = model.forecast[39] + model.scale[39] * (surprises[-1, :seen] @ slopes)
        assert revision == pytest.approx(expected)
        assert revision[:seen] == pytest.approx(prices[39, :seen])


@pytest.mark.parametrize("mean", [40, -5])
def test_rolling_makes_the_first_trade_of_a_milp_for_the_rest_of_the_day(mean):
    days, arguments = market(WARM_UP + 2, mean=mean), {"capacity": 3, "max_rate": 1}
    model = fit_price_model(days)
    for day, trades in enumerate(decisions(days, arguments)["rolling"], WARM_UP):
        levels = np.append(0, trades.cumsum()).clip(0, 3)
        for stage, revision in enumerate(model.revisions(day)):
            best = best_trades(revision[stage:], arguments | {"start": levels[stage]})
            assert trades[stage] == pytest.approx(best[0], abs=1e-6)


def evening_peaks(count):
    hours = np.arange(24)
    return 0.2 * market(count, 24, mean=0) + 20 + 60 * np.exp(-((hours - 19) ** 2) / 4)


@pytest.mark.parametrize("factor", [10, 100])
def test_a_climb_beyond_the_highest_state_does_not_empty_the_battery_before_its_peak(factor):
    days = evening_peaks(60)
    days.iloc[-1] *= np.interp(range(24), [12, 19, 23], [1, factor, 1])
    assert decisions(days, LOSSY)["lsvi_pe"][-1, 19:21] == pytest.approx(-1)


def test_one_spike_hardly_bends_later_forecasts():
    calm, spiked = evening_peaks(60), evening_peaks(60)
    spiked.iloc[50, 3] = 5000  # A running mean would still be hundreds too high the next day.
    before, after = (fit_price_model(days).forecast[51:] for days in (calm, spiked))
    assert abs(after - before).max() < 15


def test_a_state_blends_the_latest_surprise_with_the_days_earlier_ones():
    days = market(40)
    days.iloc[-1, 3:5] = [1e6, -1e6]
    model = fit_price_model(days)
    surprise = ((days.to_numpy() - model.forecast)[7:] / model.scale[7:]).clip(*SURPRISES[[0, -1]])
    weights = np.tril(0.5 ** (np.subtract.outer(range(12), range(12)) / 2))  # halve in 4 hours
    blend = 0.75 * surprise + 0.25 * surprise @ weights.T / weights.sum(axis=1)
    nearest = abs(np.arcsinh(blend)[..., None] - np.arcsinh(SURPRISES)).argmin(axis=-1)
    assert (model.traces[7:] == nearest).all()


def test_states_ignore_the_unit_and_the_level_of_prices():
    days = market(40)
    assert (fit_price_model(1000 * days - 5e5).traces == fit_price_model(days).traces)[7:].all()


def test_the_scale_is_widest_at_the_step_that_is_hardest_to_forecast():
    days = market(60)
    days[7] += np.random.default_rng(1).normal(0, 50, 60)
    assert (fit_price_model(days).scale[WARM_UP:].argmax(axis=1) == 7).all()


@pytest.mark.parametrize("price", [0.0, 37.1])
def test_constant_prices_earn_nothing(price):
    assert (exonb.backtest(0 * market(31) + price, **LOSSY) == 0).all(axis=None)


def test_on_a_day_that_repeats_every_policy_earns_the_optimum():
    days = 0 * market(30, steps=5) + [10, 50, 10, 5000, 10]
    table = exonb.backtest(days, capacity=6, max_rate=4, trade_cost=0, holding_cost=0)
    assert table.to_numpy() == pytest.approx(20120)


@pytest.mark.parametrize("steps", [1, 2, 96])
def test_any_number_of_steps(steps):
    days, arguments = market(29, steps), LOSSY | {"max_rate": 0.03, "start": 2}
    (row,) = exonb.backtest(days, **arguments).itertuples()
    prices = days.iloc[-1].to_numpy()
    assert row.hindsight == pytest.approx(cash(best_trades(prices, arguments), prices, arguments))
    assert 0 < row.lsvi_pe <= row.hindsight + 1e-7


def test_gaps_disorder_and_time_zones_keep_the_index_and_the_notes():
    days = market(45).tz_localize("UTC").drop(pd.date_range("2024-01-30", periods=13, tz="UTC"))
    days.attrs["notes"] = ["Found no values on 13 days."]
    table = exonb.backtest(days.iloc[::-1], **LOSSY)
    assert table.index.equals(days.index[WARM_UP:])
    assert table.attrs["notes"] == days.attrs["notes"]
    last_seen, prices = days.to_numpy()[28:30]
    expected = cash(best_trades(last_seen, LOSSY), prices, LOSSY)
    assert table.loc["2024-02-12", "yesterday"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("days", "arguments", "message"),
    [
        (market(28), {}, "found 28 complete days.*at least 29"),
        (market(0), {}, "found 0 complete days"),
        (market(30).to_numpy(), {}, "days must be a DataFrame"),
        (market(30).reset_index(drop=True), {}, "DatetimeIndex"),
        (market(30).iloc[[0, *range(30)]], {}, "one row for each date"),
        (market(30).shift(), {}, "no NaN, but 2024-01-01"),
        (market(30).assign(zone="NL"), {}, "column of numbers"),
        (market(30)[[]], {}, "column of numbers"),
        (market(30), {"charge_efficiency": 95}, "charge_efficiency must be in"),
        (market(30), {"horizon": 12}, "horizon is not an argument.*capacity, max_rate"),
    ],
)
def test_bad_input_is_named(days, arguments, message):
    with pytest.raises(ValueError, match=message):
        exonb.backtest(days, **arguments)
