"""Read one series, such as a market's prices, from a CSV or XLSX file."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from exonb._support.checks import whole
from exonb.data._reading.changes import mend_changes
from exonb.data._reading.columns import find_clock, timed_rows, value_columns
from exonb.data._reading.grid import read_grids
from exonb.data._reading.numbers import read_values
from exonb.data._reading.repeats import in_time_order, several_series
from exonb.data._reading.starts import read_starts
from exonb.data._reading.table import read_table
from exonb.data._wording import matches, pick, quoted

__all__ = ["read_series"]


def read_series(
    path: str | os.PathLike[str],
    value: str | None = None,
    time: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    dayfirst: bool | None = None,
    *,
    stamp: Literal["start", "end"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    table: int | None = None,
    combine: Literal["sum", "mean"] | None = None,
) -> pd.Series:
    """One value for each interval in a CSV or XLSX file, in time order.

    The index is the start of the interval on the file's local clock, with no time zone. Missing
    values are left out, and the hour that the clocks repeat in autumn appears twice.
    `attrs["notes"]` lists what was repaired, dropped or assumed, and `attrs["unit"]` is the unit
    that the file gives, or None.

    An ambiguous file raises a ValueError that names the argument to pass. `value` is the column
    of values. `time` is the column of times, or a list of the date and hour columns. `where`
    keeps the rows with given labels, as in `{"Name": "N.Y.C."}` or `{"sheet": "2024"}`.
    `dayfirst` says whether 01/02/2024 is in February, `stamp` whether a time is the start or the
    end of its interval, `decimal` which mark 1,234 has, and `encoding` the file's code page.
    `table` picks one of several tables, from 1. `combine` makes one value of all the rows that
    share a time, such as a day's sales, and then no row counts as a copy.

    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "prices.csv")
    >>> _ = path.write_text("Day;Hour;EUR/MWh\\n31.01.2024;00 - 01;41,5\\n31.01.2024;01 - 02;-2,0")
    >>> series = read_series(path)
    >>> series.tolist(), str(series.index[1]), series.attrs["unit"]
    ([41.5, -2.0], '2024-01-31 01:00:00', 'EUR/MWh')
    >>> folder.cleanup()
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, got {type(path).__name__}")
    if not isinstance(where, Mapping | None):
        raise ValueError(f"where must be a dict from column to label, got {where!r}")
    for name, given, allowed in (
        ("dayfirst", dayfirst, (True, False, None)),
        ("stamp", stamp, ("start", "end", None)),
        ("decimal", decimal, (".", ",", None)),
        ("combine", combine, ("sum", "mean", None)),
    ):
        if given not in allowed:
            raise ValueError(f"{name} must be one of {allowed}, got {given!r}")

    where, table = where or {}, None if table is None else whole("table", table, 1)
    notes: list[str] = []
    try:
        grids = read_grids(Path(path).expanduser(), encoding, where.get("sheet"), notes)
        found = read_table(grids, table, value, where, notes)
        names = [] if value is None else [pick("value", value, found.cells.columns)]
        clock, about_time = find_clock(found.cells.drop(columns=names), time, bool(combine), notes)
        cells = timed_rows(found.cells, clock, notes)
        settled = about_time + [name for key in where for name in matches(key, cells.columns)]
        labels = [name for name in cells.columns if name not in settled]
        value, *rivals = names or value_columns(cells, labels, notes)
        if rivals:
            choose = f"several columns hold numbers: {quoted(value, *rivals)}; pass value=..."
            split = "" if combine else several_series(cells, clock.columns, labels)
            raise ValueError(f"{choose} to choose" + f". Also, {split}" * bool(split))

        others = cells.drop(columns=[*clock.columns, value])
        beside = cells.drop(columns=about_time)
        values, unit = read_values(cells[value], beside, grids[0].separator, decimal, notes)
        labels = [name for name in labels if name != value and not combine]
        if split := several_series(cells[values.notna().to_numpy()], clock.columns, labels):
            raise ValueError(split)
        rows = read_starts(cells, clock, values, dayfirst, stamp, notes)
        rows = in_time_order(rows, others, combine, notes)
    except ValueError as error:
        hints = [note for note in notes if "encoding" in note]
        raise ValueError(". ".join([f"{Path(path).name}: {error}", *hints])) from None

    series = pd.Series(rows["value"].to_numpy(), mend_changes(rows, notes), name=value)
    series.attrs = {"notes": notes, "unit": found.unit(value, unit)}
    return series
