"""From rows of text to one table: find the header, and leave out titles and footers."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice, zip_longest
from typing import NamedTuple

import pandas as pd

from exonb._support.progress import progress
from exonb.data._reading import layouts, stamps
from exonb.data._reading.grid import TOP, Grid, Rows
from exonb.data._reading.numbers import find_unit, is_number
from exonb.data._reading.stamps import TIME_WORD, counts_time, is_counted, is_stamp, is_time
from exonb.data._wording import chosen, matches, note, pick, quoted, says

# What a row of units or formats has above the dates.
_NOT_A_NAME = r"^\W*$|^[(\[]|yy|jj|^(utc|cet|local( time)?|units?|einheit|text|string|\d+[a-z])$"
_SUMMARY = r"^(daily )?(summary|total|sum|avg|average|mean|min(imum)?|max(imum)?)\W*(\(.*)?$"
_DAMAGED_DATE = re.compile(r"\d\S*($| \d)")
MAX_COLUMNS = 1_000


class Table(NamedTuple):
    """Cells as text, indexed by their place in the file, with what the headings add."""

    cells: pd.DataFrame
    units: dict[str, str]  # the row below the header, by column
    title: str

    def unit(self, value: str, in_cells: str | None) -> str | None:
        """The unit beside the values, in their heading, in a column of units, or in the title."""
        columns = [name for name in self.cells.columns if says(name, r"^(unit|currency)$")]
        texts = [in_cells or "", value, self.units.get(value, ""), *self.cells[columns].iloc[0]]
        units = [unit for unit in map(find_unit, texts) if unit]
        title = find_unit(self.title)
        if title and "/" in title and (not units or title.startswith(units[0])):
            units.append(title)
        bracketed = re.search(r"[(\[]([^()\[\]]{1,12})[)\]]$", value)
        return max(units, key=lambda unit: "/" in unit, default=bracketed[1] if bracketed else None)


class _Dates(NamedTuple):
    column: int
    is_date: Callable[[str], bool]  # the test of that column's cells
    start: int  # the first row of data


def read_table(
    grids: list[Grid],
    number: int | None,
    value: str | None,
    where: Mapping[str, object],
    notes: list[str],
) -> Table:
    """The rows that `where` keeps. Sheets are stacked, and told apart by a column 'sheet'."""
    sheets = progress(grids, "sheets", len(grids))
    tables = {grid.sheet: table for grid in sheets if (table := _find_table(grid, number, notes))}
    if not tables:
        raise ValueError(
            f"found {_instead_of_a_table(grids)}. A row should look like "
            "'2024-01-31 13:00,41.5', with a comma, semicolon, tab or bar between its cells"
        )
    tables = {name: t for name, t in tables.items() if matches(value, t.cells.columns)} or tables
    first = next(iter(tables.values()))
    if any(set(table.cells) != set(first.cells) for table in tables.values()):
        one = {"sheet": next(iter(tables))}
        raise ValueError(f"the sheets {quoted(*tables)} differ; pass, for example, where={one}")
    cells = first.cells
    if len(grids) > 1:
        notes.append(f"Read {len(tables)} of {len(grids)} sheets: {quoted(*tables)}.")
        cells = pd.concat([table.cells.assign(sheet=name) for name, table in tables.items()])
    for wanted, labels in where.items():
        if not (wanted == "sheet" and grids[0].sheet):  # Other sheets were never read.
            name = pick("each key of where", wanted, cells.columns)
            cells = cells[cells[name].isin(chosen(name, labels, cells[name].unique()))]
    return first._replace(cells=cells)


def _instead_of_a_table(grids: list[Grid]) -> str:
    cells = {cell for grid in grids for row in grid.top.values() for cell in row}
    undated = any(map(is_number, cells)) and not any(map(stamps.dates_within, cells))
    found = "numbers, but no column of dates" if undated else "no rows with a date and a number"
    return f"{found} in the first {TOP} rows, within which a table must begin"


def _dated(rows: Rows, notes: list[str]) -> tuple[Rows, _Dates | None]:
    """The rows, rearranged if their dates are elsewhere, and where their dates then are."""
    if not _find_dates(rows):
        rows = layouts.unfold_dates(rows, notes) or layouts.dates_from_titles(rows, notes) or {}
    return rows, _find_dates(rows)


def _find_table(grid: Grid, number: int | None, notes: list[str]) -> Table | None:
    """The only table of a grid, or the one with this `number`. A new header begins a table."""
    if any(any(row[MAX_COLUMNS:]) for row in islice(grid.top.values(), TOP)):
        raise ValueError(f"the table is too wide: the limit is {MAX_COLUMNS:,} columns")
    dated, dates = _dated(grid.top, [])
    if dates:  # The rest is worth reading.
        dated, dates = _dated(grid.top | dict(grid.rest), notes)
    if not dates:
        return None
    column, is_date, start = dates
    lines, rows = list(dated.items()), list(dated.values())
    names, below, title = _read_header(rows[:start], rows[start : start + TOP], column)

    body: Rows = {}
    skipped, header = [], 0  # the row of a later header
    for i, (place, row) in enumerate(lines[start:], start):
        cell = _at(row, column)
        timed = is_date(cell) or _DAMAGED_DATE.match(cell) or not cell and any(map(is_time, row))
        if timed and not header:
            body[place] = row
        elif not timed or number == 1 or any(says(text, _SUMMARY) for text in row):
            skipped.append(f"{place} ({quoted(next(filter(None, row)))})")
            header = i if not timed and _is_header(row) and row not in rows[:start] else header
        elif number:
            return _find_table(grid._replace(top=dict(lines[header:])), number - 1, notes)
        else:
            raise ValueError(f"{lines[header][0]} begins a second table; pass table=1 or table=2")
    if number and number > 1:
        raise ValueError("table must be the number of a table, but the file has fewer")
    note(notes, "Left out {} with no date, or below the table", skipped)
    if grid.separator:
        if long := [place for place, row in body.items() if any(row[len(names) :])]:
            raise ValueError(f"{long[0]} has more cells than the header; is a quote missing?")
        usual = min(Counter(map(len, body.values())).most_common(1)[0][0], len(names))
        short = [place for place, row in body.items() if len(row) < usual]
        note(notes, "Took the last cells of short rows as empty:", short)

    padded = [row[: len(names)] + [""] * (len(names) - len(row)) for row in body.values()]
    cells = pd.DataFrame(padded, list(body), names, dtype=object)
    cells = layouts.unfold_hours(layouts.spell_dates(cells), notes)
    return Table(cells, dict(zip(names, below, strict=False)), title)


def _at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_header(row: list[str]) -> bool:
    names = [cell for cell in row if re.search(r"[^\W\d]{2}|^\w$", cell) and not is_stamp(cell)]
    return len(names) > 1 and not any(map(is_number, row))


def _is_year(cell: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", cell) is not None


def _find_dates(sheet: Rows) -> _Dates | None:
    """The column that dates the rows, if the first of them hold dates and numbers."""
    rows, found = list(islice(sheet.values(), TOP)), []
    for is_date in (is_stamp, is_counted, _is_year):
        hits = [(i, j) for i, row in enumerate(rows) for j, c in enumerate(row) if is_date(c)]
        for column, votes in Counter(j for _, j in hits).most_common(3):
            dated = [i for i, j in hits if j == column]
            start = _first_row(rows, column, dated)
            if start is None or (is_date is _is_year and 2 * votes < len(rows) - start):
                continue
            cells = [_at(row, column) for row in rows]
            if is_date is is_counted and not counts_time(" ".join(cells[:start][-2:]), cells):
                continue
            found.append((votes > 3, _Dates(column, is_date, start)))
    # A few dates may belong to the title, so a longer column of any kind comes first.
    return max(found, key=lambda option: option[0])[1] if found else None


def _first_row(rows: list[list[str]], column: int, dated: list[int]) -> int | None:
    """Where the data begin, given the rows that have a date in this column."""
    valued = [i for i in dated if any(map(is_number, rows[i][:column] + rows[i][column + 1 :]))]
    if len(valued) > 3:
        headers = [i for i in range(valued[1]) if _is_header(rows[i])]
        if headers and headers[-1] > valued[0] and valued[0] - 1 not in headers:
            valued.pop(0)  # a title with a date and a number
    if not valued and len(dated) < TOP / 2:
        return None
    start = valued[0] if valued else dated[-1]
    while start - 1 in dated:  # The first rows, or the first months, may have no values.
        start -= 1
    return start


def _read_header(
    above: list[list[str]], data: list[list[str]], column: int
) -> tuple[list[str], list[str], str]:
    """The names of the columns, the row of units below them, and the title above them."""

    def filled(row: list[str]) -> int:
        return sum(map(bool, row))

    above = list(above)
    while above and filled(above[-1]) == 1 and any(filled(row) > 1 for row in above[-3:]):
        if not _at(above[-1], 0):
            break
        above.pop()  # a remark between the header and the data
    below: list[str] = []
    if len(above) > 1 and filled(above[-2]) >= max(filled(above[-1]), 2):
        upper, lower = _at(above[-2], column), _at(above[-1], column)
        likely = says(upper, TIME_WORD) or lower[:1].isdigit() or any(map(find_unit, above[-1]))
        if upper == lower or (likely and says(lower, _NOT_A_NAME)):
            below = above.pop()
    header = above.pop() if above and (filled(above[-1]) > 1 or not above[-1][0]) else []
    header = [name or unit for name, unit in zip_longest(header, below, fillvalue="")]
    while header and not header[-1]:
        header.pop()
    if len(header) <= column:
        header += [""] * (max(map(len, data)) - len(header))

    names, group = [], ""
    for j, name in enumerate(header):
        group = (_at(above[-1], j) if above else "") or group
        if name and header.count(name) > 1:
            name = f"{name} {_at(below, j)}" if len(set(below)) > 2 else f"{group} {name}"
        name = name.strip() or f"column {j + 1}"
        names.append(f"{name} (column {j + 1})" if name in names else name)
    return names, below, " ".join(cell for row in above for cell in row)
