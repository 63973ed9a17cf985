"""CSV files that go through a spreadsheet and come back."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tools.course import CourseError

Row = dict[str, Any]
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"\s*-?(\d+[.,]?\d*|[.,]\d+)\s*")
_QUANTITY = re.compile(r"q\d+|set|question|marks(_before)?|(total_)?out_of|total|written_\w+")
_TEXT = re.compile(r"file|name|notes|answer|comment|student(_id)?|changed_by_hand|key")
_TITLE_LINES = 10  # how far down the headings may be


@dataclass
class Sheet:
    columns: list[str]
    rows: list[Row]

    @classmethod
    def read(cls, path: Path, needed: list[str]) -> "Sheet":
        lines, _ = read_lines(path, lambda line: set(needed) <= set(map(_heading, line)))
        if not lines:
            raise CourseError(f"{path} has no line of headings with {', '.join(needed)}.")
        columns, rows = [*map(_heading, lines[0])], []
        if twice := [name for name in columns if name and columns.count(name) > 1]:
            raise CourseError(f"{path} has two columns named {twice[0]!r}.")
        for line in lines[1:]:
            row: Row = dict.fromkeys(filter(None, columns), "")
            for name, text in zip(columns + [""] * len(line), line, strict=False):
                if name:
                    row[name] = _retyped(text) if _QUANTITY.fullmatch(name) else _unguarded(text)
                elif text.strip():
                    raise CourseError(f"{path} has {text[:40]!r} in a column with no heading.")
            rows.append(row)
        return cls(columns, rows)

    def text(self) -> str:
        columns = list(dict.fromkeys([*self.columns, *(key for row in self.rows for key in row)]))
        lines = [[as_text(row.get(column, "")) for column in columns] for row in self.rows]
        return csv_text([[*map(as_text, columns)], *lines], quoting=csv.QUOTE_NONNUMERIC)


def read_lines(path: Path, is_header: Callable[[list[str]], object]) -> tuple[list[list[str]], str]:
    """The lines from the headings on, if any, and their separator, however they were saved."""
    content = path.read_bytes()
    if content.startswith(b"PK\3\4"):
        raise CourseError(f"{path} is a workbook or a zip file. Save it as “CSV UTF-8”.")
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        raise CourseError(f"{path} is not in UTF-8. Save it as “CSV UTF-8”.") from None
    csv.field_size_limit(max(len(text), csv.field_size_limit()))
    for separator in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        lines = [line for line in reader if any(map(str.strip, line))]
        for start, line in enumerate(lines[:_TITLE_LINES]):
            if is_header(line):
                return lines[start:], separator
    return [], ","


def csv_text(lines: list[list[Any]], **style: Any) -> str:
    """The mark at the start tells Excel that this is UTF-8."""
    text = io.StringIO(newline="")
    csv.writer(text, **style).writerows(lines)
    return "\ufeff" + text.getvalue()


def as_text(value: Any) -> Any:
    """A spreadsheet takes text that starts with an apostrophe as text, never as a formula."""
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"
    return int(value) if isinstance(value, float) and value.is_integer() else value


def number(text: str) -> float | None:
    return as_text(float(text.replace(",", "."))) if _NUMBER.fullmatch(text) else None


def _heading(text: str) -> str:
    name = _unguarded(text).strip()
    ours = "_".join(name.lower().split())
    return ours if _QUANTITY.fullmatch(ours) or _TEXT.fullmatch(ours) else name


def _unguarded(text: str) -> str:
    if text.startswith("'") and _FORMULA.match(text, 1):
        return text[1:]
    return text if text.strip() else ""


def _retyped(text: str) -> float | str:
    return _unguarded(text).strip() if (value := number(_unguarded(text))) is None else value
