"""Numbers as people write them: decimal commas, thousands, currency signs, missing values."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from exonb.data._wording import note, quoted

_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥¢₹₺₩円]|zł|Kč|(?<![A-Z])(?:EUR|USD|GBP|CHF|DKK|NOK|SEK|PLN|CZK|HUF|RON|BGN"
    r"|TRY|TL|AUD|NZD|CAD|SGD|JPY|INR|BRL|MXN)(?![A-Z])|(?i:\b(?:euros?|kr|öre|øre|cents?|ct)\b))"
)
_RATE = rf"(?:{_CURRENCY}|\b[^\W\d_]{{1,5}}) ?(?:/| per ) ?(?i:[kMG]W(?:hr?)?)"
_UNIT = rf"{_RATE}|{_CURRENCY}|[kMG]Wh?\b"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>-?)(?P<open>\()?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?P<exponent>[eE][-+]?\d+)?(?(open)\))(?P<trailing>-?)"
    rf" ?(?P<after>{_UNIT})?"
)
_DIGITS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d+)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d+)?"),
}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_NO_NUMBER = re.compile(r"(?![-+]?(inf|∞))\D*|#\D\S*", re.IGNORECASE)  # '', 'n/a', '#DIV/0!'
_CODE = re.compile(r"(?!nan|null|no )[a-z]{2}", re.IGNORECASE)  # worth quoting, as is 'Ice'


class StoredNumber(str):
    """The text of a cell that a workbook stores as a number, whose decimal mark is certain."""


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_readings(cell)[0])


def find_unit(text: str) -> str | None:
    """The unit that a heading mentions, a price per unit of energy before any other."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|_", " ", text)
    found = re.search(_RATE, spaced) or re.search(_UNIT, spaced)
    return found[0] if found else None


def read_values(
    column: pd.Series, others: pd.DataFrame, separator: str, decimal: str | None, notes: list[str]
) -> tuple[pd.Series, str | None]:
    """The values, NaN where a cell has no digits, and the unit written beside them.

    Where the column cannot show its decimal mark, the first of the `others` that can decides.
    """
    texts = {cell: None for cell in column.to_numpy() if not isinstance(cell, StoredNumber)}
    parsed = {cell: _readings(cell) for cell in texts if not _NO_NUMBER.fullmatch(cell)}
    # Commas between cells suggest a decimal point, but say nothing about a quoted '1,234'.
    usual = ["0.5"] if separator == "," and "," not in "".join(texts) else []
    mark = decimal or _decimal_mark([*parsed, *usual, *others.head(200).to_numpy().flat])

    def at(cell: str) -> str:
        return f"{column.index[column == cell][0]}: {quoted(cell)} in {quoted(str(column.name))}"

    numbers = {}
    for cell, (readings, _) in parsed.items():
        if not readings:
            raise ValueError(f"{at(cell)} is not a number; correct it, or leave the cell empty")
        if mark is None and readings["."] != readings[","]:
            raise ValueError(
                f"{at(cell)} may be {readings['.']:g} or {readings[',']:g}; "
                "pass decimal='.' or decimal=','"
            )
        if (mark or ".") not in readings:
            raise ValueError(f"{at(cell)} does not fit the decimal mark {mark!r}")
        numbers[cell] = readings[mark or "."]
    units = sorted({unit for _, unit in parsed.values() if unit})
    if len(units) > 1:
        raise ValueError(f"{quoted(str(column.name))} mixes the units {quoted(*units)}")
    stored = column.map(lambda cell: isinstance(cell, StoredNumber))
    values = column.where(stored, column.map(numbers)).astype(float)
    if values.isna().all():
        raise ValueError(f"{quoted(str(column.name))} has no values")
    blank = column[values.isna().to_numpy()]
    places = [f"{row} ({quoted(c)})" if _CODE.match(c) else row for row, c in blank.items()]
    note(notes, "Left out {}", places, "missing value")
    odd = values.index[values.isin([-999, -9999, -99999, 99999])]
    note(notes, "Kept {} such as -999 that may mean 'missing'", odd, "value")
    return values, units[0] if units else None


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in one way only."""
    readings = (_readings(cell)[0] for cell in cells if not isinstance(cell, StoredNumber))
    return next((next(iter(found)) for found in readings if len(found) == 1), None)


def _readings(cell: str) -> tuple[dict[str, float], str | None]:
    """A cell's value under each decimal mark that fits it, and its unit."""
    bracketed = cell.startswith("(") and cell.endswith(")")
    found = _NUMBER.fullmatch(cell[1:-1] if bracketed else cell)
    if not found:
        return {}, None
    sign, before, inner, opened, digits, exponent, trailing, after = found.groups("")
    minuses = bracketed + (sign == "-") + len(inner + opened + trailing)
    readings = {}
    for mark, pattern in _DIGITS.items():
        if minuses < 2 and pattern.fullmatch(digits):
            plain = digits.translate(_PLAIN[mark])
            if exponent and mark not in digits and plain != digits:
                continue  # Thousands are never grouped before an exponent.
            readings[mark] = float("-" * minuses + plain + exponent)
    return {mark: x for mark, x in readings.items() if math.isfinite(x)}, after or before or None
