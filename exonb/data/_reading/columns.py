"""Which columns give the time, and which the value."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from exonb.data._reading.calendar import clock_change
from exonb.data._reading.numbers import is_number
from exonb.data._reading.stamps import BOOKKEEPING, is_stamp, parse_time, readings, split_stamp
from exonb.data._wording import note, one_or_more, pick, quoted, says

_HOUR = (
    r"hour(?!ly)|stunde|heure|godz|hodina|zeit|\b(hr|he|h?ora|uur|klo?|time|timme|tunti|saat)\b"
    r"|^(h|ore|óra|tid|час|ώρα|時|時間|時刻(コード)?|时间|时段|시간)$"
)
_PERIOD = r"period|interval|block|slot|\bquarter|\b(sp|qh|isp|pt[eu]|mtu)\b"
_MINUTE = r"^(min|minutes?|minuto)$"
_EDGE = r"^(from|to|start|end|von|bis)$"
# A heading tells starts from ends by a whole word, which may be joined to a word about time.
_JOINED = (
    r"(interval+|periode?n?|hour|time|date|stamp|delivery|settlement|trading|utc|gmt|local|dt"
    r"|datum|zeit|raum|punkt|viertel|stunden?|liefer|mess)*"
)
_WORD = rf"\b{_JOINED}({{}}){_JOINED}\b(?!.user)"
# 'To' must open or close the heading, unlike that in 'Time (converted to CET)'.
_PREPOSITION = r"^({0})\b|^[^(]*\b({0})( ?[(\[].*)?$|\(({0})\)"
_START = _WORD.format(r"start\w*|begin\w*|anfang\w*|hb") + "|" + _PREPOSITION.format("from|von|od")
_END_WORD = _WORD.format(r"(?<!week.)end(e|s|ed|ing)?|he|fin|slutt?|eind\w*")
_END = _END_WORD + "|" + _PREPOSITION.format("to|bis|until|fine|hasta|till?|tot|do")
_UTC = r"(utc|gmt)(?! ?[-+] ?0?[1-9])"
_PRICE = r"price|preis|wh\b|[€$£]"
_NOT_A_TIME = rf"{_PRICE}|real.?time|hour \d"
CLOCK_FLAG = r"dst|repeat|(time|zeit|tijd|tids) ?zon|fuseau|\btz\b|summer|daylight|offset"
_NOT_A_VALUE = (
    rf"{CLOCK_FLAG}|(\b|pt|geo|node|zone|area)id$|^version|^site no$|^day ?of"
    r"|^(is )?(week ?(end|day)|holiday)$"
    r"|^(index|no\.?|nr\.?|#|year|month|day|week|sheet|column 1|unnamed: 0)$"
)
_TIME_OF_DAY = re.compile(
    r"\d:\d\d|^\d\d?h? ?- ?\d\d? ?(h|uhr)?$|\d ?[ap]m$|^h\d\d?(q\d)?$", re.IGNORECASE
)
_COUNT = re.compile(r"^\D*\d+(\D|[.,]0)?$|[.h](00|15|30|45)\b|q\d", re.IGNORECASE)


class Clock(NamedTuple):
    """The columns that time the rows."""

    date: str
    hour: str | None = None  # the time of day or the period, where `date` lacks it
    part: str | None = None  # the minute, or the number of the interval within the hour
    utc: str | None = None  # the same times in UTC, which order a repeated hour

    @property
    def columns(self) -> list[str]:
        return [name for name in self[:3] if name]

    @property
    def name(self) -> str:
        return " and ".join(map(quoted, self.columns))

    @property
    def stamp(self) -> str | None:
        """Whether the headings say that times are starts or ends."""
        return stamp_in(self.hour or self.date)


def stamp_in(heading: str) -> str | None:
    """'start' or 'end', if a heading says which its times are."""
    return "start" if says(heading, _START) else "end" if says(heading, _END) else None


def find_clock(
    cells: pd.DataFrame, time: str | Sequence[str] | None, exactly: bool, notes: list[str]
) -> tuple[Clock, list[str]]:
    """The local clock at the start of each interval, and all the columns that are about time.

    If `time` leaves out the hours that tell a day's rows apart, they are added unless `exactly`.
    """
    names = list(cells.columns)
    asked = [] if time is None else [pick("time", name, names) for name in one_or_more(time)]
    stamps = [name for name in names if _mostly(cells[name], is_stamp)]
    if not stamps:
        raise ValueError(f"none of the columns {quoted(*names)} holds dates")
    timed = [name for name in stamps if _has_times(cells[name])]
    dates = [name for name in stamps if not says(name, BOOKKEEPING)] or stamps
    plain = [name for name in dates if name not in timed]
    utc = [name for name in dates if name in timed and is_utc(cells[name])]
    hours = [name for name in names if name not in stamps and _is_hour(cells[name])]
    labels = [name for name in names if name not in stamps + hours and _is_label(cells[name])]
    idle = [name for name in hours if plain and _is_idle(cells, name, plain[0], labels)]
    if plain and len(plain + utc) == len(dates) and hours == idle:
        hours += [name for name in names if _counts_periods(cells[name], cells[plain[0]])][:1]
    about_time = stamps + hours + asked
    if asked and not set(asked) & {*stamps, *hours}:
        raise ValueError(f"time must name a column of times, such as {quoted(*stamps, *hours)}")
    hours = [] if asked and exactly else [name for name in hours if name not in idle]
    if asked:
        hours = [name for name in asked if name not in stamps] or hours
        dates = [name for name in asked if name in stamps] or plain or dates

    clocks = _clocks(cells, dates, timed, hours)
    ranks = [_rank(cells, clock, timed) for clock in clocks]
    best, *rivals = [clock for clock, rank in zip(clocks, ranks, strict=True) if rank == min(ranks)]
    if any((cells[best.columns].to_numpy() != cells[r.columns].to_numpy()).any() for r in rivals):
        options = " or ".join(clock.name for clock in (best, *rivals))
        raise ValueError(f"the time may be in {options}; pass time={best.columns}, for example")
    if idle and not asked:
        notes.append(f"Ignored {quoted(*idle)}, which does not change within a day of one series.")
    if set(best.columns) - set(asked) and (asked or len(clocks) > 1):
        notes.append(f"Took the time from {best.name}; pass time to choose another column.")
    return best._replace(utc=utc[0] if utc and best.date not in utc else None), about_time


def _clocks(
    cells: pd.DataFrame, dates: list[str], timed: list[str], hours: list[str]
) -> list[Clock]:
    """Each column of dates with times, and each plain date with the finest times of day."""
    sizes = {name: cells[name].nunique() for name in hours}
    counts = [name for name in hours if not _mostly(cells[name], _TIME_OF_DAY.search)]
    parts = [n for n in counts if says(n, _MINUTE) or (says(n, _PERIOD) and sizes[n] <= 12)]
    wholes = [name for name in hours if name not in parts] or hours
    clocks = [Clock(date) for date in dates if date in timed]
    for hour in wholes:
        if sizes[hour] > 0.6 * max(sizes[name] for name in wholes):
            part = next((name for name in parts if name != hour and sizes[hour] < 30), None)
            clocks += [Clock(date, hour, part) for date in dates if date not in timed]
    return clocks or [Clock(date) for date in dates]


def _rank(cells: pd.DataFrame, clock: Clock, timed: list[str]) -> tuple[bool, int, int, bool]:
    """Prefer local time to UTC, starts to ends, one column to two, and times to counts."""
    utc = any(is_utc(cells[name]) for name in clock.columns)
    ends = sum(says(name, rf"{_END}|\bto\b|ende?$") for name in clock.columns)
    ends += any(_closes(cells[clock.date], cells[name]) for name in timed if name != clock.date)
    return utc, ends, len(clock.columns), _mostly(cells[clock.hour or clock.date], str.isdigit)


def timed_rows(cells: pd.DataFrame, clock: Clock, notes: list[str]) -> pd.DataFrame:
    """The rows that have a time, unlike daily summaries. A date may stand once above its hours."""
    timed = cells[clock.hour or clock.date].str.contains(r"\d").to_numpy(bool)
    note(notes, "Left out {} with no time", cells.index[~timed])
    dates = cells[clock.date][timed]
    note(notes, "Gave {} with no date the date above", dates.index[dates == ""])
    return cells[timed].assign(**{clock.date: dates.mask(dates == "").ffill().fillna("")})


def value_columns(cells: pd.DataFrame, others: list[str], notes: list[str]) -> list[str]:
    """Those of the `others` that hold numbers, and are not flags or counts of the rows."""
    if list(cells.columns[-2:]) == ["hour", "value"] and cells.index.has_duplicates:
        return ["value"]  # The table had a column for each hour; the rest are daily summaries.
    names = [
        name
        for name in others
        if _mostly(cells[name], lambda cell: is_number(cell) or re.search(r"\d[.,]\d", cell), 1 / 4)
        and not (says(name, _NOT_A_VALUE) and _mostly(cells[name], str.isdigit))
    ]
    if not names:
        raise ValueError(f"none of {quoted(*cells.columns)} holds values; pass value=... to choose")
    if any(says(name, _PRICE) and not _sample(cells[name]) for name in others):
        notes.append(f"Took the values from {quoted(names[0])}, since another column is empty.")
    return names


def is_utc(column: pd.Series) -> bool:
    """Whether the heading or the cells say that times are in UTC."""
    stamps = [split_stamp(cell) for cell in column.iloc[:: len(column) // 50 + 1]]
    offsets = {stamp[1].offset for stamp in stamps if stamp}
    return offsets == {0} or says(str(column.name), _UTC)


def _sample(column: pd.Series) -> list[str]:
    """Distinct cells from both ends of a column, which may be sorted by its hours."""
    cells = list(column.unique())
    sample = [cell for cell in cells[:150] + cells[150:][-150:] if cell]
    return sample if re.search(r"\d", "".join(sample)) else []


def _mostly(column: pd.Series, test: Callable[[str], object], share: float = 1 / 2) -> bool:
    sample = _sample(column)
    return sum(bool(test(cell)) for cell in sample) >= share * max(len(sample), 1)


def _is_label(column: pd.Series) -> bool:
    return not column.is_unique and not _mostly(column, is_number)


def _is_idle(cells: pd.DataFrame, hour: str, date: str, labels: list[str]) -> bool:
    """Whether `hour` is no clock, since no day has two entries in it, or no day of one label."""
    most, *by_label = (cells.groupby([date, by])[hour].nunique().max() for by in [date, *labels])
    return bool(most == 1 or (most < 23 and 1 in by_label))


def _closes(ends: pd.Series, starts: pd.Series) -> bool:
    """Whether each of `ends` is the next of `starts`. Without offsets, it may be another zone."""
    zoned = _mostly(ends, lambda cell: (s := split_stamp(cell)) and not math.isnan(s[1].offset))
    return zoned and (starts.map(dict(pairwise(sorted(set(starts))))) == ends).mean() >= 0.5


def _has_times(column: pd.Series) -> bool:
    return len({stamp[1].minutes for stamp in map(split_stamp, _sample(column)) if stamp}) > 1


def _is_hour(column: pd.Series) -> bool:
    """Whether a column holds times of day, or numbers under a heading such as 'Hour'."""
    if column.nunique() < 2 or not _mostly(column, parse_time):
        return False
    name = str(column.name)
    named = says(name, f"{_HOUR}|{_PERIOD}|{_MINUTE}|{_EDGE}") and not says(name, _NOT_A_TIME)
    return _mostly(column, _TIME_OF_DAY.search) or (named and _mostly(column, _COUNT.search))


def _counts_periods(column: pd.Series, dates: pd.Series) -> bool:
    """Whether a column whose heading does not say so numbers the periods of each day.

    It could as well number shops, so it must have no heading, or follow a change of the clocks.
    """
    numbers = pd.to_numeric(column, errors="coerce")
    if not (set(numbers) >= {1, *range(4, 23)} and numbers.max() <= 300):
        return False
    highest = numbers.groupby(dates.to_numpy()).max()
    usual = highest.median()
    odd = highest[abs(highest - usual) == usual / 24].items()
    fits = [any(clock_change(day) * (usual - n) > 0 for day in readings(str(d))) for d, n in odd]
    return says(str(column.name), r"^column [2-9]$") or set(fits) == {True}
