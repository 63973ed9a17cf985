"""Rows that share a start: several series, copies, or the hour that the clocks repeat."""

from typing import Literal

import pandas as pd

from exonb.data._reading.calendar import HOUR, clock_change
from exonb.data._reading.columns import CLOCK_FLAG
from exonb.data._reading.numbers import is_number
from exonb.data._wording import note, quoted, says

Combine = Literal["sum", "mean"]

_SERIES_LABEL = r"zone|area|region|node|country|currency|location|\bunit$"
_COMBINE = "combine='sum' or combine='mean'"


def several_series(cells: pd.DataFrame, times: list[str], labels: list[str]) -> str:
    """What to pass if one of the columns `labels` splits the rows into series, or else ''."""
    moments = cells.groupby(times, sort=False).ngroup()
    repeats, crowd = moments.duplicated().sum(), moments.value_counts().max()
    found = {}
    for name in labels:
        kinds = [kind for kind in cells[name].unique() if kind]
        if 1 < len(kinds) <= max(len(cells) / 2, crowd, 2) and not says(name, CLOCK_FLAG):
            crowded = repeats > len(cells) / 8 and len(kinds) <= 2 * crowd
            splits = crowded and cells.duplicated([*times, name]).sum() < 0.75 * repeats
            if splits or (says(name, _SERIES_LABEL) and not any(map(is_number, kinds))):
                found[name] = kinds
    if not found:
        return ""
    name = min(found, key=lambda name: (is_number(found[name][0]), len(found[name])))
    periods = f". If these are the periods of a day, pass time={[*times, name]}"
    return (
        f"the file holds several series: {quoted(name)} holds {quoted(*found[name])}; pass, for "
        f"example, where={ {name: found[name][0]} } for one, or {_COMBINE} for all"
    ) + periods * (len(times) == 1 and {"1", "22"} <= set(found[name]))


def in_time_order(
    rows: pd.DataFrame, others: pd.DataFrame, combine: Combine | None, notes: list[str]
) -> pd.DataFrame:
    """A row for each interval, from those of `read_starts`. A copy agrees in the `others` too."""
    content = others.drop(columns="sheet", errors="ignore").assign(_=rows["value"].array)
    rows = rows.assign(content=pd.util.hash_pandas_object(content, index=False).to_numpy())
    rows = _number_intervals(rows.dropna(subset="value"))
    if not rows["interval"].drop_duplicates().is_monotonic_increasing:
        notes.append("Sorted the rows by time.")
    if combine:
        added = rows["place"][rows.duplicated("interval", keep=False)]
        note(notes, f"Took the {combine} for each time of {{}}", added)
        rows["value"] = rows.groupby("interval")["value"].transform(combine)
    else:
        copy = rows.duplicated(["interval", "content"])
        copies, rows = rows["place"][copy], rows[~copy]
        note(notes, "Left out {} that copied another, which combine='sum' would count", copies)
        clashes = rows[rows.duplicated("interval", keep=False)]
        if len(clashes):
            one, other = clashes.sort_values("interval", kind="stable").iloc[:2].itertuples()
            raise ValueError(
                f"{one.place} and {other.place} give different values or details for "
                f"{one.start}; remove one, or pass {_COMBINE}"
            )
    return rows.drop_duplicates("interval").sort_values("interval").reset_index(drop=True)


def _number_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the number of each row's `interval`, in which the passes of a repeated hour differ."""
    nights = (rows["start"] + 3 * HOUR).dt.normalize()
    order, shared = rows["start"].copy(), rows.duplicated("start")
    told_apart = set(nights[shared & ~rows.duplicated(["start", "utc"])])
    for night in nights[shared].unique():
        if night in told_apart or clock_change(night) < 0:
            tonight = rows[nights == night]
            lag = tonight["utc"] - tonight["start"]
            if lag.notna().all() and lag.nunique() == 2 and lag.max() - lag.min() == HOUR:
                order[tonight.index] = tonight["utc"]
            elif clock_change(night) < 0:
                order[tonight.index[_after_clocks_go_back(tonight, night)]] += HOUR
    return rows.assign(interval=rows.groupby([nights, order]).ngroup())


def _after_clocks_go_back(rows: pd.DataFrame, day: pd.Timestamp) -> pd.Series:
    """Which rows of one night are in the second pass of its repeated hour, or later."""
    starts, groups = rows["start"], rows.groupby("start")["content"]
    counts, kinds = groups.size(), groups.nunique()
    # Passes with equal values differ from copies in that the hours around them have fewer rows.
    around = [counts.shift(freq=hours * HOUR).reindex(counts.index) for hours in (-1, 1)]
    twice = counts.index[(counts > pd.concat(around, axis=1).max(axis=1).fillna(1)) | (kinds > 1)]
    first, last = twice.min(), twice.max()
    one_hour = len(twice) and last - first < HOUR and last <= day + 4 * HOUR
    if not one_hour or kinds.max() > 2 or rows["step"].max() > HOUR:
        return pd.Series(False, rows.index)
    hour, before, after = rows[starts.isin(twice)], starts[starts < first], starts[starts > last]
    if len(after) and after.idxmin() < hour.index.min():  # The file runs backwards.
        hour = hour.iloc[::-1]
    # Whatever a flag means, the first pass has the same one as the hour before it.
    hour = hour.assign(changed=~hour["flag"].isin(rows["flag"][before.nlargest(1).index]))
    passes = hour.sort_values(["mark", "changed"], kind="stable").groupby("start")["content"]
    alike = (passes.transform("nunique") == 1) & (passes.cumcount() > 0)
    second = alike | (passes.obj != passes.transform("first"))
    return second.reindex(rows.index, fill_value=False) | (starts > last)
