"""Find what people have changed in the sheets and on the marking page, and record it.

A cell is an edit if it differs from what that edition of the sheet was given. So a sheet that stood
open through a merge or a regrade, and is saved afterwards, undoes nothing.
"""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from unicodedata import normalize

from tools.course import CourseError, totals
from tools.course.outputs import Outputs
from tools.course.record import DELETED, Record, Value
from tools.course.sheets import Row, Sheet, as_text

GRADES = ["file", "marks"]  # the columns without which a sheet cannot be read
WRITTEN = ["file", "question", "marks"]
_KEY = re.compile(r"(w[0-9a-f]+)-(\d+-\d+-\d+)")
_IGNORED = {"key", "answer", "changed_by_hand"}
_SUMS = {"out_of", "written_not_marked", "written_marks", "total", "total_out_of"}
_COMPUTED = {"file", "set", *_SUMS}
_COPIED = {"question", "name", "student", "student_id"}  # into the sheet of answers
Edits = dict[str, tuple[Value, Value]]  # by column: what the person saw, and what they left


def take_all(record: Record, files: Outputs, saved: list[Path]) -> None:
    """A missing sheet has no edits. After an error, the record is not fit to be kept."""
    computed = []
    for path, needed in [(files.marks, GRADES), (files.written, WRITTEN)]:
        if path.exists():
            computed += _take_sheet(record, path, needed)
    for path in saved:
        _take_saved(record, path)
    totals.check(record)
    for path, key, question, column, value in computed:
        if not _is_same(value, (row := _row(record, key, question)).get(column, "")):
            raise CourseError(
                f"{path} has {value!r} as the {column} of {row['file']!r}, which should be "
                f"{as_text(row.get(column, ''))!r}. Put that back, or empty the cell. You can "
                f"change a question's mark, or `marks` and the student in {files.marks}."
            )


def _take_sheet(
    record: Record, path: Path, needed: list[str]
) -> list[tuple[Path, str, str, str, Value]]:
    """Record a sheet's edits, and return those made in columns that follow from others."""
    rows, as_of = Sheet.read(path, needed).rows, cache(record.as_of)
    editions = Counter(stamp[2] for row in rows if (stamp := _stamp(record, row)))
    usual = max(editions, key=editions.__getitem__, default=record.keyless or record.edition)
    seen, computed = set(), []
    for row in rows:
        key, question = place = _place(record, path, row, "question" in needed)
        if place in seen:
            raise CourseError(f"{path} has two rows for {row['file']!r}. Remove one.")
        seen.add(place)
        stamp = _stamp(record, row)
        edition = stamp[2] if stamp else usual
        then = as_of(edition) if key in as_of(edition).works else record
        given = _row(then, key, question)
        edits: Edits = {}
        for column, value in row.items():
            # An empty cell takes a decision back, but only in a row that was given it.
            is_given = stamp and given.get(column, "") != ""
            if column not in _IGNORED and (value != "" or is_given):
                edits |= _edit(record, edition, place, column, given.get(column, ""), value)
        for column in edits.keys() & (_COMPUTED | _COPIED if question else _COMPUTED):
            if (value := edits.pop(column)[1]) != "" and stamp:
                computed.append((path, key, question, column, value))
        _decide(record, path, key, question, edits)
    if rows and "question" not in needed:
        shown = as_of(usual).counted
        for key in sorted(shown.keys() | {key for key, _ in seen}):
            was, now = "yes" * (key not in shown), "yes" * ((key, "") not in seen)
            _decide(record, path, key, "", _edit(record, usual, (key, ""), DELETED, was, now))
    return computed


def _take_saved(record: Record, path: Path) -> None:
    """Marks from the marking page, which says what each replaced, or from a copy of the sheet."""
    for row in Sheet.read(path, WRITTEN).rows:
        if row.get("corrections"):  # of the sheet of what was set aside
            continue
        key, question = _place(record, path, row, is_answer=True)
        given, stamp = {}, _stamp(record, row)
        if stamp and key in (then := record.as_of(stamp[2])).present:
            given = then.decided(key, question)
        edits = {}
        for column in sorted(row.keys() & {"marks", "comment"}):
            before = row.get(f"{column}_before", given.get(column, ""))
            if not _is_same(row[column], before):
                edits[column] = (before, row[column])
        _decide(record, path, key, question, edits)


def _stamp(record: Record, row: Row) -> re.Match[str] | None:
    found = _KEY.fullmatch(row.get("key", "").strip().lower())
    return found if found and found[1] in record.works else None


def _place(record: Record, path: Path, row: Row, is_answer: bool) -> tuple[str, str]:
    """A row's work and question. Without a key, its file is looked up in the gradings."""
    question = str(row["question"]) if is_answer else ""
    if stamp := _stamp(record, row):
        keys = [stamp[1]]
    else:
        first = record.as_of(record.keyless).gradings[-1:] if record.keyless else []
        gradings = [*first, *reversed(record.gradings)]
        keys = [key for one in gradings for key in one if one[key].file == row["file"].strip()]
        if words := row.get("answer", "").split():
            keys.sort(key=lambda key: record.works[key].words(question) != words)
    if not keys or (is_answer and question not in record.works[keys[0]].answers):
        raise CourseError(f"{path} has a row for {row['file']!r}, which is not among those graded.")
    return keys[0], question


def _row(record: Record, key: str, question: str) -> Row:
    return totals.written_row(record, key, question) if question else totals.grades_row(record, key)


def _edit(
    record: Record, edition: str, place: tuple[str, str], column: str, given: Value, value: Value
) -> Edits:
    cell = " ".join([edition, *place, column])
    if _is_same(value, before := record.typed.get(cell, given)):
        return {}
    record.typed[cell] = value
    return {column: (before, value)}


def _is_same(value: Value, before: Value) -> bool:
    """Whether a spreadsheet alone may have turned `before` into `value`."""
    new, old = (" ".join(normalize("NFC", str(as_text(one))).split()) for one in (value, before))
    if old.isdecimal() and re.fullmatch(r"\d+([.,]0+)?|\d[.,]?\d*E\+\d+", new):
        rounding = 1e-2 * float(old) if "E" in new else 0
        return abs(float(new.replace(",", ".")) - float(old)) <= rounding
    return new in (old, old.encode("ascii", "replace").decode())


def _decide(record: Record, path: Path, key: str, question: str, edits: Edits) -> None:
    work = record.works[key]
    machine = {} if question else totals.machine_row(work)
    for column in sorted(edits, key="marks".__eq__):  # `marks` last, as it rests on the questions
        (before, value), own = edits[column], record.own(key, question, column)
        is_question = not question and re.fullmatch(r"q\d+", column)
        if is_question and column not in work.earned:
            raise CourseError(
                f"{path} gives {column} to {work.file!r}, which has no such question."
            )
        if (is_question or column == "marks") and isinstance(value, str) and value:
            most = work.answers[question]["out_of"] if question else work.most.get(column, 0)
            raise CourseError(f"{work.file!r} has the mark {value!r}: give one from 0 to {most:g}.")
        if own != "" and not (_is_same(before, own) or _is_same(value, own)):
            raise CourseError(
                f"{work.file!r} has {column} {value!r} in {path}, but {own!r} already. Nothing "
                "was merged. Remove one of the two, and merge again."
            )
        was = totals.sum_of_questions(work, machine | record.decided(key)) if machine else None
        if value == (was if column == "marks" else machine.get(column)):
            value = ""
        if value != record.decided(key, question).get(column, "") or value not in ("", own):
            record.decide(key, question, column, value)
        if is_question and was is not None and "marks" not in edits:
            _move_marks(record, key, was)


def _move_marks(record: Record, key: str, was: float) -> None:
    """A sum that was set by hand still rises and falls with a question that is changed by hand."""
    work, decided = record.works[key], record.decided(key)
    if "marks" in decided:
        now = totals.sum_of_questions(work, work.earned | decided)
        moved = min(max(round(float(decided["marks"]) + now - was, 6), 0), work.most["marks"])
        record.decide(key, "", "marks", "" if moved == now else moved)
