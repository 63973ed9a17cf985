"""Dates and times of day as people write them."""

import datetime
import functools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from exonb.data._wording import quoted, says

# How the months begin in English, German, Dutch, the Nordic and the Romance languages.
_MONTHS = (
    "jan|jän|ene|gen", "feb|f[eé]v", "mar|mär|maa|mrt|mrz", "apr|avr|abr",
    "ma[yijg]|mei", "jun|juin|giu", "jul|juil|lug", "aug|ago|ao[uû]",
    "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d_]*\.?"
_DATE = re.compile(
    rf"""(?:[^\W\d_]{{2,10}}[.,]*\ )??  # a weekday
    (?P<date> \d{{4}}[-./年]\ ?\d\d?[-./月]\ ?\d\d?日?
      | \d\d?[-./]\ ?\d\d?[-./]\ ?(?:\d{{4}}|\d\d)
      | \d\d?(?:st|nd|rd|th|\.)?[-/\ ]?(?:de\ )?{_MONTH}[-/,\ ]*(?:de\ )?(?:\d{{4}}|\d\d)
      | {_MONTH}[-/\ ]\d\d?(?:st|nd|rd|th)?[-/,\ ]+\d{{4}}
      | \d{{4}}[-/\ ]{_MONTH}[-/\ ]\d\d?
    )(?!\d) | (?P<compact>(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(?![.,])""",
    re.VERBOSE | re.IGNORECASE,
)
_TIME = re.compile(
    r"""(?:[^\W\d]+[.\ ]*){0,2}?  # 'Hour ending', 'HE', 'T'
    (?: (?P<digits>\d{4}(?:\d\d)?)
      | (?P<hour>\d{1,3})(?:[.,]0$)?(?P<mark>[abx*])?(?:\ ?q(?P<quarter>[1-4]))?
        (?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:\.\d+)?))?)? )
    (?:\ ?(?P<half>[ap])\.?\ ?m\b\.?)? (?:\ ?(?P<late_mark>[abx*]))? (?:\ ?(?:h|uhr|시|時))?
    (?:\ ?\(?(?P<zone>z|utc|[a-z]{2,3}t|mes?z)\)?)?
    (?:\ ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?
    (?P<range>\ ?(?:[-/~]|to|bis)\ ?\w.*)?""",
    re.VERBOSE | re.IGNORECASE,
)
_TIME_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?(?: ?[apAP][mM])?),? (.+)")
_ZONE_NAME = re.compile(r" ?\[?[A-Z][a-z]+/\w+\]?$")
TIME_WORD = (
    r"dat[aeou]|time|zeit|fecha|unix|epoch|\b(day|tag|dag|jour|tid|ts|start|end|from|to|utc)\b"
)
BOOKKEEPING = r"creat|publi|updat|modif|chang|issue|export|download|retriev|generated"
_SUMMER = re.compile(r"\w+DT|[CEW]EST|BST|MESZ")
_COUNTED = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?|[12]\d{9}(?:\d{3}){0,3}(?:\.0+)?")


class Time(NamedTuple):
    """What a cell says about the time of day."""

    minutes: float = 0.0  # after midnight, so '24:00' is 1440
    period: float = math.nan  # set where the cell is a bare number, such as '7' or 'Hour 7'
    mark: str = ""  # sorts the two passes of a repeated hour: '3A' and '3B', '02' and '02*'
    offset: float = math.nan  # minutes ahead of UTC
    ranged: bool = False  # the cell goes on to give an end


@functools.lru_cache(maxsize=4096)
def parse_time(text: str, dated: bool = False) -> Time | None:
    """The time that `text` gives, if any. After a date, '-05:00' is an offset, not an end."""
    if dated and re.fullmatch(r"\.?|\(?[^\W\d]{1,9}\)?|(?:-|to) .+", text):
        return Time(ranged=" " in text)
    found = _TIME.fullmatch(text) if len(text) < 80 else None
    if not found:
        return None
    part = found.groupdict("")
    if digits := part["digits"]:
        part.update(hour=digits[:2], minute=digits[2:4], second=digits[4:])
    hour, minute = int(part["hour"]), int(part["minute"] or 0)
    ranged = bool(part["range"]) or (part["sign"] == "-" and not (dated and part["minute"]))
    bare = not (part["minute"] or part["half"] or ranged)
    if minute > 59 or (not bare and hour > (12 if part["half"] else 24)):
        return None
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"].lower() == "p")
    zone, mark = part["zone"].upper(), (part["mark"] or part["late_mark"]).upper()
    offset = 0.0 if zone in ("Z", "UTC") else math.nan
    if part["sign"] and not (ranged and not part["range"]):
        offset = int(part["sign"] + "1") * (60 * int(part["hours"]) + int(part["minutes"] or 0))
    period = 4 * (hour - 1) + int(part["quarter"]) if part["quarter"] else hour
    if hour >= 100:  # Unless the column counts periods, '930' is 09:30.
        hour, minute = divmod(hour, 100)
    minutes = 60 * hour + minute + round(float(part["second"] or 0)) / 60
    mark = mark or ("" if not zone else "A" if _SUMMER.fullmatch(zone) else "B")
    return Time(minutes, period if bare else math.nan, mark, offset, ranged)


@functools.lru_cache(maxsize=4096)
def split_stamp(cell: str) -> tuple[str, Time] | None:
    """The date of a cell, still as text, and the time that follows it."""
    if swapped := _TIME_FIRST.fullmatch(cell):
        cell = f"{swapped[2]} {swapped[1]}"
    found = _DATE.match(cell)
    time = found and parse_time(_ZONE_NAME.sub("", cell[found.end() :].lstrip(" ,:_")), True)
    return (found["date"] or found["compact"], time) if found and time else None


def is_stamp(cell: str) -> bool:
    """Whether a cell is a date, with or without a time."""
    return split_stamp(cell) is not None


def is_time(cell: str) -> bool:
    """Whether a cell could be a time of day, or the number of a period."""
    return parse_time(cell) is not None


def dates_within(text: str) -> list[str]:
    """The dates that a title mentions."""
    return [found["date"] for found in _DATE.finditer(text) if found["date"]]


def readings(cell: str) -> list[pd.Timestamp]:
    """The days that a cell may name, with its day or its month first."""
    stamp = split_stamp(cell)
    return [day for order in ("dmy", "mdy") if stamp and (day := _date(stamp[0], order))]


def is_counted(cell: str) -> bool:
    """Whether a cell could be a spreadsheet's day number, or a Unix time."""
    return _COUNTED.fullmatch(cell) is not None and not is_stamp(cell)


def counts_time(heading: str, cells: Iterable[str]) -> bool:
    """Whether such numbers are times: the heading says so, or they are whole Unix minutes."""
    seconds = {cell[:10] for cell in cells if is_counted(cell)}
    on_minutes = all(text.isdigit() and int(text) > 1e9 and int(text) % 60 == 0 for text in seconds)
    return says(heading, TIME_WORD) or (len(seconds) > 3 and on_minutes)


def spell_counted(cell: str) -> str:
    """A day number or a Unix time as an ordinary stamp. Other cells stay as they are."""
    if not is_counted(cell):
        return cell
    number = float(cell.replace(",", "."))
    if number < 1e5:
        moment = datetime.datetime(1899, 12, 30) + datetime.timedelta(minutes=round(number * 1440))
        return moment.isoformat()
    return datetime.datetime.fromtimestamp(int(cell[:10]), datetime.UTC).isoformat()


def read_times(column: pd.Series) -> pd.DataFrame:
    """A column of times of day, as the fields of `Time`."""
    cells = set(column)
    width = 4 if all(map(str.isdigit, cells)) and {"100", "2300"} <= cells else 0  # '30' is 00:30
    times = [parse_time(cell.zfill(width)) for cell in column.to_numpy()]
    _refuse_unread(column, [time is None for time in times], "a time of day")
    return pd.DataFrame(times, column.index)


def read_stamps(column: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.DataFrame:
    """A column of dates, as `day` and the fields of `Time`."""
    parts = [split_stamp(cell) for cell in column.to_numpy()]
    _refuse_unread(column, [part is None for part in parts], "a date")
    stamps = pd.DataFrame([part[1] for part in parts if part], column.index)
    if stamps["offset"].nunique() > 2 and (stamps["offset"].dropna() <= 0).all():
        stamps = stamps.assign(offset=math.nan, ranged=True)  # '00:00-01:00', '01:00-02:00', ...
    codes, texts = pd.Series([part[0] for part in parts if part], dtype=object).factorize()
    dates = _read_dates(list(texts), dayfirst, notes)
    _refuse_unread(
        column, list(dates.isna()[codes]), "a date, or has its day and month the other way round"
    )
    return stamps.assign(day=dates[codes])


def _refuse_unread(column: pd.Series, unread: list[bool], what: str) -> None:
    if any(unread):
        row = unread.index(True)
        raise ValueError(
            f"{column.index[row]}: {quoted(column.iloc[row])} in {quoted(str(column.name))} "
            f"is not {what}"
        )


def _read_dates(texts: list[str], dayfirst: bool | None, notes: list[str]) -> pd.DatetimeIndex:
    """Dates in the order of day and month that fits them all, NaT where that fails."""

    def read(order: str) -> pd.DatetimeIndex:
        return pd.DatetimeIndex([_date(text, order) for text in texts]).as_unit("s")

    by_day, by_month, by_year = read("dmy"), read("mdy"), read("ymd")
    unsure = [text for text in texts if re.fullmatch(r"\d\d?\W+\d\d?\W+\d+", text)]
    if dayfirst is None and (by_day.hasnans or by_month.hasnans):
        dayfirst = len(by_day.dropna()) >= len(by_month.dropna())
    if dayfirst is None and not by_day.equals(by_month):
        if not all("." in text for text in unsure):
            example = next(text for text in unsure if _date(text, "dmy") != _date(text, "mdy"))
            raise ValueError(
                f"{quoted(example)} may have its day or its month first, and no date settles it; "
                "pass dayfirst=True or dayfirst=False"
            )
        notes.append("Read dates with dots as day first; dayfirst=False reverses that.")
    dates = by_month if dayfirst is not None and not dayfirst else by_day
    if not by_year.hasnans and by_year.max() - by_year.min() < (dates.max() - dates.min()) / 40:
        raise ValueError(f"{quoted(unsure[0])} may begin with its year; write years in full")
    # A spreadsheet set to the wrong order converts days 1 to 12 and leaves the others as text.
    if 0 < len(unsure) < len(texts) and ((dates.day > 12) == pd.Index(texts).isin(unsure)).all():
        raise ValueError(
            f"dates such as {quoted(unsure[0])} are mixed with dates whose day and month a "
            "spreadsheet may have swapped; use the original export"
        )
    return dates


def _date(text: str, order: str) -> pd.Timestamp | None:
    """The date in `text`. `order` is used only where the text does not show its own."""
    fields = re.findall(r"\d+", text)
    if name := re.search(_MONTH, text, re.IGNORECASE):
        month = next(i for i, start in enumerate(_MONTHS, 1) if re.match(start, name[0].lower()))
        fields, order = [fields[0], str(month), fields[1]], "dmy"
    if len(fields) == 1:
        fields = [text[:4], text[4:6], text[6:]]
    part = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
    if len(fields[0]) < 4 and len(fields[2]) == 4 and order == "ymd":
        return None
    year = part["y"] + (0 if part["y"] > 99 else 2000 if part["y"] < 70 else 1900)
    try:
        return pd.Timestamp(year, part["m"], part["d"]) if 1900 <= year < 2200 else None
    except ValueError:
        return None
