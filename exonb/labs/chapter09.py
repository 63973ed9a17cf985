"""The lab of chapter 9: size a battery for a market, on a model fitted to Dutch prices."""

import numpy as np
from matplotlib.figure import Figure

import exonb
from exonb import plots
from exonb._support.checks import Array
from exonb.data._trading import battery_learner, follow_schedules
from exonb.labs import Choice, Seed, Slider, lab
from exonb.labs._fitted import fitted

_MOST = {"2019": 160, "2022": 1600}  # The axis of profits holds still up to these.
_YEARS, _DAYS, _HOURS = tuple(_MOST), 60, np.arange(-1, 24)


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
    alt="A simulated day of prices around their forecast, and the energy held through it. "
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

    figure, (above, held, below) = plots.subplots(3, height=4.8, height_ratios=[4, 3, 3])
    above.plot(forecast, "--", color=plots.ORANGE)
    above.plot(prices[0], color=plots.BLACK)
    above.update_datalim([(0, 0.5 * forecast.min()), (0, 1.4 * forecast.max())])  # It only widens.
    above.set(title=f"Simulated day {seed}, and its forecast (dashed)", ylabel="EUR/MWh", xticks=[])
    held.stairs(plays["LSVI-PE"].states[0], _HOURS, fill=True, color=plots.BLUE, alpha=0.5)
    held.stairs(plays["Hindsight"].states[0], _HOURS, color=plots.BLACK, linewidth=1.5)
    held.set(title="Energy held by LSVI-PE (shaded) and by hindsight", xlabel="hour", ylabel="MWh")
    held.set(xlim=above.get_xlim(), xticks=range(0, 24, 6), ylim=(0, 12.5), yticks=[0, 6, 12])
    profits = [play.total.mean() for play in plays.values()]
    below.barh(list(plays), profits, color=[plots.ORANGE, plots.BLUE, plots.BLACK])
    below.set(xlim=(min(*profits, 0), max(*profits, _MOST[year])), ylim=(2.5, -0.5))
    said = ", ".join(f"{name} {profit:z.1f}" for name, profit in zip(plays, profits, strict=True))
    below.set(title=said, xlabel=f"mean profit over {_DAYS} simulated days (EUR a day)")
    return figure
