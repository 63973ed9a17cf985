"""From the times that a file writes to the start of each interval on its local clock."""

import pandas as pd

from exonb.data._reading.calendar import DAY, HOUR, clock_change, step_by_day, usual_hour
from exonb.data._reading.columns import CLOCK_FLAG, Clock, is_utc, stamp_in
from exonb.data._reading.stamps import read_stamps, read_times
from exonb.data._wording import note, quoted, says

_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_CHOOSE = "pass stamp='start' or stamp='end'"


def read_starts(
    cells: pd.DataFrame,
    clock: Clock,
    values: pd.Series,
    dayfirst: bool | None,
    stamp: str | None,
    notes: list[str],
) -> pd.DataFrame:
    """A row for each value, in the file's order, with its `place`, `value`, `start` and `step`.

    `utc`, `mark` and `flag` hold what the file offers to tell a repeated hour's passes apart,
    `ended` whether the start was worked out from an end, and `ahead` the hours ahead of UTC.
    """
    rows = read_stamps(cells[clock.date], dayfirst, notes)
    if clock.hour:
        rows = read_times(cells[clock.hour]).assign(day=rows["day"].to_numpy())
    rows = rows.assign(value=values.to_numpy()).reset_index(names="place")
    _check_offsets(rows, clock, notes)
    flags = [name for name in cells.columns if says(name, CLOCK_FLAG) and name not in clock]
    rows["flag"] = cells[flags[0]].to_numpy() if flags else ""
    if is_utc(cells[clock.hour or clock.date]) or (rows["flag"] == "UTC").all():
        notes.append("The times are in UTC, so days run from midnight to midnight UTC.")
        rows["offset"] = rows["offset"].fillna(0)
    rows["utc"] = _moments(rows) - _minutes(rows["offset"])
    if clock.utc and all(cells[clock.utc]):
        rows["utc"] = _moments(read_stamps(cells[clock.utc], dayfirst, [])).to_numpy()

    within = _within_hour(cells[clock.part]) if clock.part else pd.Timedelta(0)
    if rows["period"].notna().all():
        rows = _from_periods(rows, clock, stamp, notes)
        return rows.assign(start=rows["start"] + within, ahead=float("nan"))
    rows["start"] = _moments(rows) + within
    rows["ahead"] = (rows["start"] - rows["utc"]).dt.total_seconds() / 3600
    return _from_times(rows, clock, stamp, notes)


def _minutes(numbers: pd.Series) -> pd.Series:
    return pd.to_timedelta((numbers * 60).round(), unit="s")


def _moments(rows: pd.DataFrame) -> pd.Series:
    return rows["day"] + _minutes(rows["minutes"])


def _check_offsets(rows: pd.DataFrame, clock: Clock, notes: list[str]) -> None:
    """One clock has two offsets an hour apart. A few others are slips; many are another clock."""
    usual = rows["offset"].value_counts().index[:2]
    strays = rows["place"][rows["offset"].notna() & ~rows["offset"].isin(usual)]
    if usual.max() - usual.min() > 60 or len(strays) > len(rows) / 100:
        raise ValueError(f"{clock.name} mixes time zones; keep one in a file")
    note(notes, "Ignored an odd offset from UTC, and kept the time, in {}", strays)


def _within_hour(column: pd.Series) -> pd.Series:
    """How far into the hour a column of minutes, or of intervals 1 to n, puts each row."""
    numbers = read_times(column)["period"].reset_index(drop=True)
    if numbers.min() == 1 and numbers.max() in (2, 4, 6, 12):
        return _minutes((numbers - 1) * 60 / numbers.max())
    if numbers.min() == 0 and 30 <= numbers.max() < 60:
        return _minutes(numbers)
    raise ValueError(f"{quoted(str(column.name))} is neither minutes nor intervals from 1")


def _from_times(
    rows: pd.DataFrame, clock: Clock, stamp: str | None, notes: list[str]
) -> pd.DataFrame:
    """Starts from times of day, which may be ends, even written as 00:59 or as 00:00 for 24:00."""
    if len(late := rows["place"][rows["minutes"] > 1440]):
        raise ValueError(f"{late.iloc[0]}: the time in {clock.name} is past 24:00")
    steps = step_by_day(pd.DatetimeIndex(rows["start"]))
    events = DAY % steps.min() and not stamp  # such as sales, which come at any time
    if rows["ranged"].any() or steps.min() == DAY or events or stamp == "start":
        return rows.assign(step=steps[rows["start"].dt.normalize()].to_numpy(), ended=False)
    if (rows["minutes"] % 5 >= 4).all() and steps.min() <= HOUR:
        rows["start"], stamp = rows["start"].dt.ceil("5min"), "end"
    midnight = rows["start"] == rows["day"]
    closes = (rows["day"] == rows["day"].shift()) & (rows["minutes"].shift() >= 23 * 60)
    midnight &= all(closes[midnight])
    ends = rows.assign(start=rows["start"].mask(midnight, rows["day"] + DAY))
    if (stamp or clock.stamp or _stamp_from_times(ends, steps, clock, notes)) == "start":
        return _from_times(rows, clock, "start", notes)
    notes.append("Took each time as the end of its interval; stamp='start' reverses that.")
    last = pd.DatetimeIndex(ends["start"]) - pd.Timedelta(seconds=1)
    step = step_by_day(last)[last.normalize()].to_numpy()
    return rows.assign(start=ends["start"] - step, step=step, ended=True)


def _stamp_from_times(rows: pd.DataFrame, steps: pd.Series, clock: Clock, notes: list[str]) -> str:
    """Starts run from midnight to one step before it, and ends from one step after it to 24:00."""
    since_midnight, span = rows["start"] - rows["day"], (rows["start"].min(), rows["start"].max())
    first, last = (time - time.normalize() for time in span)
    step, utc = steps.iloc[0], rows["utc"].min()
    if (since_midnight == DAY).any() and since_midnight.min():
        return "end"
    if said := stamp_in(clock.utc or "") if first else "start":
        return said
    # Whole UTC days, shown on a clock one hour ahead, also run from 01:00 to midnight.
    whole_utc_days = pd.notna(utc) and utc == utc.normalize()
    if first == step and not last and not whole_utc_days:
        return "end"
    # A file cut in mid-day shows neither. Five-minute rows are often ends, and offsets seldom.
    doubtful = steps.min() <= HOUR / 12 or first == step or not last
    if rows["offset"].notna().all():
        doubtful = first == step and not last
    doubtful |= step < HOUR and first - step == last == last.floor("h")  # ends on another clock
    if doubtful and last != DAY - steps.iloc[-1] and not (whole_utc_days and clock.utc):
        raise ValueError(
            f"the times run from {span[0]} to {span[1]}, so they may be the starts "
            f"or the ends of intervals; {_CHOOSE}"
        )
    notes.append("Took each time as the start of its interval; stamp='end' reverses that.")
    return "start"


def _from_periods(
    rows: pd.DataFrame, clock: Clock, stamp: str | None, notes: list[str]
) -> pd.DataFrame:
    """Starts from period numbers, which run on through a change of the clocks."""
    lowest = min(rows["period"].min(), 1)
    index = rows["period"] - lowest
    highest = (index + 1).where(rows["value"].notna(), 0).groupby(rows["day"]).max()
    sizes = _periods_a_day(highest, (index + 1).groupby(rows["day"]).max())
    span = (
        f"the periods in {clock.name} run from {rows['period'].min():g} to {rows['period'].max():g}"
    )
    if sizes.hasnans and index.max() > 23:
        one = {clock.hour: f"{rows['period'].min():g}"}
        raise ValueError(
            f"{span}, and fill no day; if they number several series, pass where={one}"
        )
    implied = "end" if lowest else "start"
    if not stamp and (
        clock.stamp == "end" != implied or sizes.hasnans and lowest and not clock.stamp
    ):
        raise ValueError(f"{span}; if they are hours, {_CHOOSE}")
    first = {"start": 0, "end": 1}[stamp or (sizes.hasnans and clock.stamp) or implied]
    notes.append(f"Took period {first} in {clock.name} as the one that starts at midnight.")

    sizes = sizes.fillna(24)
    step = DAY / rows["day"].map(sizes)
    since = index * step
    for day in filter(clock_change, highest.index):
        change, today = clock_change(day), rows["day"] == day
        if highest[day] == sizes[day] - change * sizes[day] / 24:
            hour = HOUR * usual_hour(day, DAY / sizes[day])
            since[today] = _across_change(since[today], rows["utc"][today], hour, change)
            rows.loc[today, "mark"] = [f"{period:03g}" for period in index[today]]
            notes.append(
                f"{day:%Y-%m-%d} has {highest[day]:g} periods: took the hour from "
                f"{day + hour:%H:%M} as {'skipped' if change > 0 else 'repeated'}."
            )
    if len(beyond := rows[(since >= DAY) & rows["value"].notna()]):
        row = beyond.iloc[0]
        raise ValueError(f"{row['place']}: {row['day']:%Y-%m-%d} has no period {row['period']:g}")
    # An hour may be named by its end on the new clock: '1, 3, 4' in spring, '2, 2A, 3' in autumn.
    springs = [day for day in highest.index if clock_change(day) > 0]
    ended = bool(first) & (rows["day"].isin(springs) | (rows["mark"] == "A"))
    return rows.assign(start=rows["day"] + since + (lowest - first) * step, step=step, ended=ended)


def _periods_a_day(highest: pd.Series, written: pd.Series) -> pd.Series:
    """The usual number of periods on each day, from the highest with a value, or else written.

    Only a whole day shows it, so the others follow their neighbours. Markets never lower it.
    """
    changes = highest.index.map(clock_change).to_numpy()
    sizes = written.where(written.isin(_PERIODS_A_DAY))
    for size in _PERIODS_A_DAY:
        sizes = sizes.mask(sizes.isna() & (highest == size - changes * size // 24), size)
        sizes = sizes.mask(written == size + size // 24, size)  # a column for the repeated hour
    return sizes.cummax().ffill().bfill()


def _across_change(since: pd.Series, utc: pd.Series, hour: pd.Timedelta, change: int) -> pd.Series:
    """Times on the clock, from the time that has passed since midnight on a day of change."""
    if change > 0:
        return since.where(since < hour, since + HOUR)
    extra = since >= DAY
    in_time_order = utc.notna().all() or since[~extra].is_monotonic_increasing
    order = utc if utc.notna().all() else since.index.to_series()
    if in_time_order and order[extra].max() < order[since >= 4 * HOUR].max():
        return since.where(~extra, since - DAY + hour)  # The repeat is numbered 25.
    return since.where(since < hour + HOUR, since - HOUR)
