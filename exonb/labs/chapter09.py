"""The lab of chapter 9: size a battery for a market, on a model fitted to Dutch prices."""

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots
from exonb._support.checks import Array
from exonb._support.tolerances import TIE
from exonb.data._trading import battery_learner, follow_schedules
from exonb.labs import Choice, Seed, Slider, lab
from exonb.labs._fitted import fitted

_YEARS, _DAYS = ("2019", "2022"), 60


@fitted
def dutch_weekdays() -> dict[str, Array]:
    """For each year, the mean forecast and scale of its weekdays, and the chain of surprises."""
    import pandas as pd

    from exonb.data import datasets
    from exonb.data._price_model import SURPRISES, fit_price_model

    days = exonb.daily_episodes(datasets.dutch_prices())
    model, states = fit_price_model(days), len(SURPRISES)
    dates = pd.DatetimeIndex(days.index)
    years = [(dates.year == int(year)) & (dates.day_of_week < 5) for year in _YEARS]
    traces = [model.traces[year] for year in years]
    return {
        "forecast": np.array([model.forecast[year].mean(axis=0) for year in years]),
        "surprises": np.array([np.outer(model.scale[y].mean(axis=0), SURPRISES) for y in years]),
        "kernel": np.array([exonb.Pooled().fit(each, states)[0] for each in traces]),
        "initial": np.array([np.bincount(t[:, 0], minlength=states) / len(t) for t in traces]),
    }


@lab(
    "Size a battery",
    question="How much does a battery earn, and how much of that needs foresight?",
    alt="A simulated day of prices around their forecast, marked where LSVI-PE buys and sells. "
    "Below, bars of mean daily profit: LSVI-PE lies between the forecast's schedule and hindsight.",
    year=Choice("Prices like those of", _YEARS),
    capacity=Slider("Capacity (MWh)", 1, 12, default=4),
    efficiency=Slider("Efficiency, each way", 0.7, 1.0, default=0.95, step=0.01),
    surprise=Slider("Size of surprises", 0.0, 2.0, default=1.0, step=0.25),
    seed=Seed(),
)
def market_battery(
    year: str, capacity: int, efficiency: float, surprise: float, seed: int
) -> Figure:
    model = {name: values[_YEARS.index(year)] for name, values in dutch_weekdays().items()}
    forecast, chain = model["forecast"], exonb.MarkovChain(model["kernel"], model["initial"])
    table = forecast[:, None] + surprise * model["surprises"]
    battery = exonb.Storage(
        table, 24, capacity, 1, efficiency, efficiency, trade_cost=1, holding_cost=0
    )
    traces = chain.sample(24, _DAYS, seed)
    prices = table[np.arange(24), traces]
    plays = {
        # A schedule's mean profit is its profit at the mean prices.
        "Forecast": follow_schedules(battery, forecast[None], prices.mean(axis=0, keepdims=True)),
        "LSVI-PE": exonb.replay(
            battery, battery_learner(battery).plan(battery, chain.kernel), traces
        ),
        "Hindsight": follow_schedules(battery, prices, prices),
    }

    figure, (above, below) = plots.subplots(2, height=4.8, height_ratios=[5, 2])
    above.plot(forecast, color=plots.ORANGE, label="forecast")
    above.plot(prices[0], color=plots.GREY, linewidth=1.2, label="price")
    for name, sign, marker, colour in [("buy", 1, "^", plots.GREEN), ("sell", -1, "v", plots.WINE)]:
        hours = np.flatnonzero(sign * plays["LSVI-PE"].actions[0] > TIE)
        above.plot(hours, prices[0, hours], marker, color=colour, markersize=8, label=name)
    above.set(xlabel="hour of one simulated day", ylabel="EUR/MWh", xticks=range(0, 24, 6))
    figure.legend(loc="outside upper center", ncols=4)
    profits = [play.total.mean() + 0.0 for play in plays.values()]
    bars = below.barh(list(plays), profits, color=[plots.ORANGE, plots.BLUE, plots.BLACK])
    below.bar_label(bars, fmt="%.1f", padding=3)
    below.set(xlabel=f"mean profit over {_DAYS} simulated days (EUR a day)", xticks=[])
    below.set(xlim=(min(*profits, 0), 1.15 * max(*profits, 1)), ylim=(2.5, -0.5))
    below.grid(visible=False)
    return figure
