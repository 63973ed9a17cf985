"""Cut a series into days, the episodes of a real problem."""

from datetime import tzinfo
from typing import Literal

import numpy as np
import pandas as pd

from exonb._support.checks import whole, within_limit
from exonb.data._reading.calendar import DAY, HOUR, clock_change, step_by_day
from exonb.data._wording import count, note

__all__ = ["daily_episodes"]

_WORDS = {"mean": ("Averaged", "Interpolated", "different"), "sum": ("Summed", "Zeroed", "several")}
_EVENTS = {"mean": "", "sum": "; for single events, such as sales, use series.resample('D').sum()"}


def daily_episodes(
    series: pd.Series, steps: int = 24, *, combine: Literal["mean", "sum"] = "mean"
) -> pd.DataFrame:
    """A table with a row for each complete day of `series`, and a column for each of its `steps`.

    The index of `series` holds the start of each interval. Days follow its own clock, with or
    without a time zone. Finer intervals are averaged into steps. When the clocks change, the
    repeated hour is averaged and the skipped hour interpolated. A day with any other gap is
    dropped. `attrs["notes"]` adds all this to the notes of the series, and `attrs["unit"]` is
    the unit of the series. Daily values need `steps=1`.

    Quantities, such as kWh or sales, need `combine="sum"`. Then intervals are added up, as is the
    repeated hour, and the skipped hour is zero, so that every day keeps its total.

    >>> hours = pd.date_range("2024-05-01", periods=30, freq="h")
    >>> days = daily_episodes(pd.Series(range(30), hours), steps=2)
    >>> days.to_numpy().tolist()
    [[5.5, 17.5]]
    >>> days.attrs["notes"][-1]
    'Dropped 1 incomplete day: 2024-05-02.'
    """
    steps = whole("steps", steps, 1, 1440)
    if 1440 % steps:
        raise ValueError(f"steps must cut a day into whole minutes, as 24 and 48 do, got {steps}")
    if combine not in _WORDS:
        raise ValueError(f"combine must be 'mean' or 'sum', got {combine!r}")
    values, notes = _checked(series), list(series.attrs.get("notes", []))
    zone, unit = pd.DatetimeIndex(values.index).tz, series.attrs.get("unit")
    values.index = times = pd.DatetimeIndex(values.index).tz_localize(None).as_unit("ns")
    lengths, width = step_by_day(times), DAY / steps
    if (width % lengths != pd.Timedelta(0)).all():
        raise ValueError(
            f"steps={steps} needs intervals that fit into {_minutes(width)} minutes, but the "
            f"series has a value every {_minutes(lengths.min())} minutes"
            + ("; pass steps=1 for daily values" if lengths.min() == DAY else _EVENTS[combine])
        )

    if lengths.nunique() > 1:
        note(notes, "The intervals vary in length, in minutes:", map(_minutes, lengths.unique()))
    tables = []
    for length in lengths.unique():
        days = pd.DatetimeIndex(lengths.index[lengths == length])
        if width % length:
            note(notes, f"Dropped {{}} of {_minutes(length)}-minute values", days.date, "day")
            continue
        part = values[times.normalize().isin(days)].dropna()
        table = _complete_days(part, length, zone, combine, notes)
        if length < width:
            verb, into = _WORDS[combine][0], count(steps, "step")
            hint = "; combine='sum' adds them up" * (combine == "mean" and unit in ("kWh", "MWh"))
            notes.append(f"{verb} {_minutes(length)}-minute values into {into} a day{hint}.")
        note(notes, "Dropped {}", days[~days.isin(table.index)].date, "incomplete day")
        blocks = table.to_numpy().reshape(len(table), steps, width // length)
        tables.append(pd.DataFrame(getattr(blocks, combine)(axis=2), table.index))
    result = pd.concat(tables).sort_index().rename_axis(index="day", columns="step")

    calendar = pd.date_range(lengths.index[0], lengths.index[-1])
    note(notes, "Found no values on {}", calendar[~calendar.isin(lengths.index)].date, "day")
    if result.empty:
        raise ValueError(" ".join([f"series has no complete day{_EVENTS[combine]}.", *notes]))
    result.attrs = {"notes": notes, "unit": unit}
    return result


def _checked(series: pd.Series) -> pd.Series:
    """The series as floats, NaN where missing."""
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise ValueError("series must be a pandas Series with a DatetimeIndex")
    if series.index.hasnans:
        raise ValueError("series has a missing time in its index")
    if series.infer_objects().dtype.kind not in "iuf" or series.isna().all():
        raise ValueError(f"series must hold numbers, got {series.count()} of type {series.dtype}")
    values = series.astype(float)
    if np.isinf(values).any():
        raise ValueError(f"series must be finite, but is not at {values.abs().idxmax()}")
    return values


def _minutes(length: pd.Timedelta) -> str:
    return f"{length.total_seconds() / 60:g}"


def _complete_days(
    values: pd.Series, length: pd.Timedelta, zone: tzinfo | None, combine: str, notes: list[str]
) -> pd.DataFrame:
    """A row for each day that has every interval of this length, once the clocks are mended."""
    times = pd.DatetimeIndex(values.index)
    within_limit("the table of days", times.normalize().nunique(), DAY // length)
    slots = times.floor(length)
    if length < DAY:
        note(notes, f"Moved {{}} back to a whole {_minutes(length)} minutes", times[times != slots])
    table = values.groupby([slots.normalize(), (slots - slots.normalize()) // length]).agg(combine)
    days = table.unstack().reindex(columns=range(DAY // length))

    # A copy leaves a mean as it is, but not a sum.
    repeats = values[times.duplicated(keep=False)].groupby(level=0)
    kinds = repeats.nunique() if combine == "mean" else repeats.size()
    repeated, clashing, skipped = [], [], []
    for day, shared in kinds.groupby(pd.DatetimeIndex(kinds.index).normalize()):
        twice = pd.DatetimeIndex(shared.index[shared == shared.max()])
        entire = combine == "mean" or len(twice) * length == HOUR
        if shared.max() <= 2 and entire and _clocks_explain(twice, length, zone, -1):
            repeated.append(day.date())
        elif shared.max() > 1:
            clashing.append(day.date())
            days.loc[day] = np.nan
    for day in days.index[days.isna().sum(axis=1) * length == HOUR]:
        row = days.loc[day]
        if _clocks_explain(day + row.index[row.isna()] * length, length, zone, 1):
            skipped.append(day.date())
            days.loc[day] = row.fillna(0 if combine == "sum" else row.interpolate().bfill())
    note(notes, f"{_WORDS[combine][0]} the hour that the clocks repeat on", repeated)
    note(notes, f"{_WORDS[combine][1]} the hour that the clocks skip on", skipped)
    note(notes, f"Found {_WORDS[combine][2]} values for the same time on", clashing)
    return days.dropna()


def _clocks_explain(
    times: pd.DatetimeIndex, length: pd.Timedelta, zone: tzinfo | None, way: int
) -> bool:
    """Whether the clocks skip these times of one day (`way` 1) or repeat them (-1)."""
    if zone is not None:
        return bool(times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna().all())
    return length <= HOUR and set(times.hour) in ({1}, {2}, {3}) and clock_change(times[0]) == way
