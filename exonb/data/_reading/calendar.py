"""The spacing of times, and the nights on which the clocks change."""

import math

import pandas as pd

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)


def clock_change(day: pd.Timestamp) -> int:
    """1 if clocks go forward on `day`, -1 if they go back, else 0.

    A file does not say where it is from, so these are the Sundays of Europe, North America,
    Australia and New Zealand together.
    """
    if day.day_of_week != 6:
        return 0
    first, last = day.day <= 7, day.day > day.days_in_month - 7
    if day.month == 3:
        return int(last or 8 <= day.day <= 14)
    if day.month == 4 and first:
        return 1 if day.year < 2007 else -1
    if (day.month == 9 and last) or (day.month == 10 and first):
        return 1
    return -int((day.month == 10 and last) or (day.month == 11 and first))


def usual_hour(day: pd.Timestamp, step: pd.Timedelta, ahead: float = math.nan) -> float:
    """The hour that is skipped or repeated on a clock that is so far `ahead` of UTC in winter.

    Europe changes at 01:00 UTC. With no offset we take its centre, or Britain for half-hours.
    """
    if day.month in (3, 10) and day.day >= 25:
        return 1 + (int(step != HOUR / 2) if math.isnan(ahead) else ahead)
    return 1 if day.month == 11 else 2


def step_by_day(times: pd.DatetimeIndex) -> pd.Series:
    """The commonest gap on each day, since markets have moved from hours to shorter intervals.

    A day too sparse to show a step of an hour or less takes that of its neighbours. Failing those,
    it is a day if most times are that far apart, or else the least gap that divides the commonest.
    """
    unique = times.unique().sort_values()
    gaps = pd.DataFrame({"day": unique.normalize(), "gap": unique.diff()}).iloc[1:]
    commonest = gaps["gap"].mode().iloc[0] if len(gaps) else DAY
    dividing = gaps["gap"][commonest % gaps["gap"] == pd.Timedelta(0)]
    within_day = gaps["day"] == unique.normalize()[:-1]
    votes = gaps[within_day & (HOUR % gaps["gap"] == pd.Timedelta(0))].value_counts().reset_index()
    votes = votes[votes["count"] >= 6].sort_values(["count", "gap"], ascending=[False, True])
    steps = (
        votes.drop_duplicates("day").set_index("day")["gap"].reindex(unique.normalize().unique())
    )
    return steps.ffill().bfill().fillna(DAY if commonest >= DAY - HOUR else dividing.min())
