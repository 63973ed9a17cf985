"""Walk forward through real prices, and see what each way of running a battery earns."""

import inspect
from collections.abc import Iterator

import numpy as np
import pandas as pd

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.progress import progress
from exonb.chains.estimators import Pooled
from exonb.data._price_model import DEAR, SURPRISES, PriceModel, fit_price_model
from exonb.data._trading import battery_learner, follow_revisions, follow_schedules, play
from exonb.data._wording import count
from exonb.experiments.evaluation import Trajectory
from exonb.problems.greedy import LinearPolicy
from exonb.problems.storage import Storage

__all__ = ["backtest"]

WARM_UP = 28  # days that are only learnt from, and the span of the average day
_BLOCK_STEPS = 3072  # days are traded in blocks of about this many steps
_CHAINS = 8  # days whose LSVI-PE is planned in one pass


def backtest(days: pd.DataFrame, **storage_arguments: float) -> pd.DataFrame:
    """The profit of a battery on each of `days` but the first 28, under six policies.

    `days` has a row of prices for each day, as `daily_episodes` returns. Each morning every
    policy plans from earlier days alone. Prices then appear one step at a time, and all trades
    are paid at them. The columns are:

    - `lsvi_pe`: LSVI-PE, whose exogenous state is how far prices are running from a forecast.
    - `forecast`: the fixed schedule that is best for that forecast.
    - `average_day`: the fixed schedule that is best for the average of the last 28 days.
    - `yesterday`: the fixed schedule that would have been best the day before.
    - `hindsight`: the most that the day could have earned, had its prices been known.
    - `rolling`: at every step, revises the forecast by today's misses so far, plans as if that
      were certain, and makes the plan's first trade.

    `storage_arguments` go to `Storage`, with its defaults and its meanings. So `max_rate`,
    `retention` and `holding_cost` are per step: a 1 MW battery has `max_rate=1` at 24 steps a day
    and `max_rate=0.25` at 96. Every day begins at the level `start`, and leftovers earn nothing.
    Missing dates are skipped, so that "yesterday" is the last day on record. `attrs["notes"]`
    carries on the notes of `days`.

    >>> dates = pd.date_range("2024-01-01", periods=30)
    >>> days = pd.DataFrame([[20.0, 50.0]] * 29 + [[60.0, 50.0]], dates)
    >>> table = backtest(days, capacity=1, max_rate=1, trade_cost=0, holding_cost=0)
    >>> table[["lsvi_pe", "average_day", "hindsight"]]
                lsvi_pe  average_day  hindsight
    2024-01-29     30.0         30.0       30.0
    2024-01-30      0.0        -10.0        0.0
    """
    days = _checked(days)
    battery = _battery(days.shape[1], storage_arguments)
    blocks = [
        pd.DataFrame({name: trades.total for name, trades in plays.items()})
        for plays in _walk_forward(days, battery)
    ]
    # Days that are planned together share rounding errors, which this removes.
    turnover = min(battery.max_rate, battery.capacity) * abs(days.to_numpy()[:WARM_UP]).max() or 1.0
    decimals = 11 - int(np.floor(np.log10(turnover)))
    table = pd.concat(blocks).round(decimals).set_axis(days.index[WARM_UP:]) + 0.0
    table.attrs = {"notes": list(days.attrs.get("notes", []))}
    return table


def _walk_forward(days: pd.DataFrame, battery: Storage) -> Iterator[dict[str, Trajectory]]:
    """What each policy does, a block of days at a time."""
    prices, model = days.to_numpy(), fit_price_model(days)
    expectations = {
        "forecast": model.forecast,
        "average_day": days.rolling(WARM_UP).mean().shift().to_numpy(),
        "yesterday": days.shift().to_numpy(),
        "hindsight": prices,
    }
    size = max(1, _BLOCK_STEPS // battery.horizon)
    firsts = range(WARM_UP, len(days), size)
    for first in progress(firsts, "backtest", len(firsts)):
        block = np.arange(first, min(first + size, len(days)))
        plays = {"lsvi_pe": _lsvi_pe(battery, model, block, prices[block])}
        for name, expected in expectations.items():
            plays[name] = follow_schedules(battery, expected[block], prices[block])
        revisions = np.array([model.revisions(day) for day in block.tolist()])
        yield plays | {"rolling": follow_revisions(battery, revisions, prices[block])}


def _lsvi_pe(battery: Storage, model: PriceModel, block: Array, prices: Array) -> Trajectory:
    """LSVI-PE's trades, for which a price above the highest state is an ordinary dear hour.

    Taken at its word, such a price could only fall, and would empty the battery before the peak.
    """
    tables, beyond = model.prices(block), model.surprises[block] > SURPRISES[-1]
    traces = np.where(beyond, DEAR, model.traces[block])
    seen = np.where(beyond, tables[..., DEAR], prices)
    learner, stages, weights = battery_learner(battery), np.arange(battery.horizon), []
    for days in np.split(np.arange(len(block)), range(_CHAINS, len(block), _CHAINS)):
        kernel = _side_by_side([model.history(day) for day in block[days]])
        policy = learner.plan(battery.replace(prices=np.hstack([*tables[days]])), kernel)
        visited = traces[days].T + len(SURPRISES) * np.arange(len(days))
        weights.append(policy.weights[stages[:, None], visited])
    greedy = LinearPolicy(battery.replace(prices=seen.T), learner.basis, np.hstack(weights))
    return play(battery, greedy, prices)


def _side_by_side(histories: list[Array]) -> Array:
    """One kernel for several chains that never meet: a block of pooled estimates for each."""
    states = len(SURPRISES)
    kernel = np.eye(len(histories) * states)
    for place, history in enumerate(histories):
        if history.shape[1] > 1:  # a day of one step has no transitions
            own = slice(place * states, (place + 1) * states)
            kernel[own, own] = Pooled().fit(history, states)[0]
    return kernel


def _checked(days: pd.DataFrame) -> pd.DataFrame:
    """`days` as floats, in date order."""
    if not isinstance(days, pd.DataFrame) or not isinstance(days.index, pd.DatetimeIndex):
        raise ValueError("days must be a DataFrame with a DatetimeIndex, as daily_episodes returns")
    if days.index.hasnans or days.index.normalize().has_duplicates:
        raise ValueError("days must have one row for each date: daily_episodes makes such a table")
    if len(days) <= WARM_UP:
        raise ValueError(
            f"too few days: found {count(len(days), 'complete day')}, and a backtest needs at "
            f"least {WARM_UP + 1}, because it only learns from the first {WARM_UP}"
        )
    if days.empty or any(kind.kind not in "iuf" for kind in days.infer_objects().dtypes):
        raise ValueError("days must have a column of numbers for each step, and no other column")
    check.within_limit("days x steps", *days.shape)
    prices = days.astype(float).sort_index()
    faulty = prices.index[~np.isfinite(prices.to_numpy()).all(axis=1)]
    if len(faulty):
        raise ValueError(f"days must be finite, with no NaN, but {faulty[0]:%Y-%m-%d} is not")
    return prices


def _battery(steps: int, arguments: dict[str, float]) -> Storage:
    """The battery, as a `Storage` whose prices are still to be filled in."""
    known = list(inspect.signature(Storage).parameters)[2:]  # all but prices and horizon
    if unknown := [name for name in arguments if name not in known]:
        raise ValueError(f"{unknown[0]} is not an argument of the battery: use {', '.join(known)}")
    return Storage([0.0], steps, **arguments)
