"""From a CSV or XLSX file to rows of tidy text."""

import codecs
import contextlib
import csv
import datetime
import functools
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from exonb.data._reading.numbers import StoredNumber, is_number
from exonb.data._reading.stamps import is_stamp
from exonb.data._wording import chosen

# Room for a year of five-minute rows for thirty zones.
MAX_BYTES = 500_000_000
MAX_CELLS = 25_000_000
TOP = 500  # A table must begin within this many rows.

Rows = dict[str, list[str]]  # The rows that are not empty, by their place, such as 'line 7'.
Lines = Iterator[tuple[str, list[str]]]

_SEPARATORS = "\t;|,"
_PLAIN = str.maketrans(
    "−‐‑‒–—－’０１２３４５６７８９．：", "-------'0123456789.:", "\ufeff\u200b\u200e\u200f\0"
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_SAVE = "save the table as CSV or XLSX"


class Grid(NamedTuple):
    """The rows of a text file, or of one sheet."""

    top: Rows  # the first of them
    rest: Lines  # read only if a table begins in `top`
    sheet: str = ""
    separator: str = ""


def read_grids(path: Path, encoding: str | None, sheets: object, notes: list[str]) -> list[Grid]:
    """The one grid of a text file, or one for each of a workbook's `sheets`, by default all."""
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError("this is not a file")
    _within(size, MAX_BYTES, "bytes")
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        book = dict(_read_workbook(data))
        names = book if sheets is None else dict.fromkeys(chosen("sheet", sheets, book))
        return [_grid(book[name], name, "") for name in names]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old .xls workbook, or one with a password; {_SAVE}")
    text = _decode(data, encoding, notes)
    if not text.strip():
        raise ValueError("the file is empty")
    if re.match(r"\s*(<[!?a-zA-Z]|\{|\[\s*[{\[])", text):
        raise ValueError(f"this is HTML, XML or JSON, not a table; {_SAVE}")
    separator = _separator(text)
    return [_grid(_rows(text, separator), "", separator)]


def _grid(lines: Lines, sheet: str, separator: str) -> Grid:
    """The rows that are not empty, split again if a spreadsheet has left each in a single cell."""
    rest = (line for line in lines if any(line[1]))
    top = dict(islice(rest, TOP))
    if not any(any(row[1:]) for row in top.values()):
        separator = _separator("\n".join(row[0] for row in top.values()))
        packed = chain(top.items(), rest)
        rest = ((at, row) for at, c in packed for _, row in _rows(c[0], separator) if any(row))
        top = dict(islice(rest, TOP))
    return Grid(top, rest, sheet, separator)


def _within(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(f"the file is too large: the limit is {limit:,} {unit}")


def _decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file: as told, as marked, as UTF-8, or else as Western Windows."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = encoding or "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = encoding or "utf-16"
    elif data[:400].count(0) > len(data[:400]) / 3:
        encoding = encoding or ("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except (UnicodeError, LookupError):
        raise ValueError(f"the file is not text in the encoding {encoding!r}; {_SAVE}") from None
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:4000])) > len(text[:4000]) / 30:
        raise ValueError(f"this is a binary file, not text; {_SAVE}")
    if re.search("[\udc80-\udcff]", text):
        notes.append(
            "The file is not UTF-8: read it as cp1252. If names look wrong, pass encoding."
        )
        text = text.translate(_WESTERN)
    return text.lstrip("\ufeff")


@functools.lru_cache(maxsize=4096)  # so that the cells of a label share one string
def _tidy(cell: str) -> str:
    """A cell with plain spaces, dashes and digits, and without a formula's quotes around it."""
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    if not cell.isascii() or "\0" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_PLAIN)
    return " ".join(cell.split())


def _separator(text: str) -> str:
    """The separator that yields the most dates and numbers, and then the most cells."""
    sample = text[:20_000].splitlines()[:100]

    def readable_cells(separator: str) -> tuple[int, int]:
        rows = (csv.reader([line], delimiter=separator, skipinitialspace=True) for line in sample)
        cells = [_tidy(cell) for row in rows for cell in next(row)]
        return sum(is_stamp(cell) or is_number(cell) for cell in cells), len(cells)

    separator = max(_SEPARATORS, key=readable_cells)
    _within(text.count(separator) + max(map(text.count, "\r\n")), MAX_CELLS, "cells")
    return separator


def _rows(text: str, separator: str) -> Lines:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(_swallows_rows(cell, separator) for cell in row):
                raise csv.Error
            yield f"line {line}", [_tidy(cell) for cell in row]
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {line} has an unclosed quote, or is too long") from None


def _swallows_rows(cell: str, separator: str) -> bool:
    """Whether the later lines of a quoted cell look like rows of data."""
    lines = [line.split(separator) for line in cell.splitlines()[1:]]
    return any(len(line) > 1 and any(map(is_stamp, line)) for line in lines)


def _read_workbook(data: bytes) -> Iterator[tuple[str, Lines]]:
    """The name and the rows of each visible sheet."""
    import openpyxl  # Only workbooks need it, and a browser may not have it.

    cells = 0

    def rows(sheet: str, values: Iterable[Sequence[object]]) -> Lines:
        nonlocal cells
        with _opening_workbook():
            for number, row in enumerate(values, 1):
                if (cells := cells + len(row) + 1) > MAX_CELLS:
                    break
                yield f"row {number} of sheet {sheet!r}", [_text(cell) for cell in row]
        _within(cells, MAX_CELLS, "cells")

    with _opening_workbook(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
    _within(unpacked, MAX_BYTES, "bytes, unpacked")
    with _opening_workbook(), warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # Some programs declare the wrong size.
            yield sheet.title, rows(sheet.title, sheet.values)


@contextlib.contextmanager
def _opening_workbook() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged workbook can fail in any layer of zip and XML.
        raise ValueError(f"this is a zip archive or a damaged workbook; {_SAVE}") from error


def _text(cell: object) -> str:
    """A workbook's cell as the text that a CSV file would hold."""
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # how '24:00' is stored
        cell = cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return StoredNumber(str(cell).removesuffix(".0"))
    return "" if cell is None else _tidy(str(cell))
