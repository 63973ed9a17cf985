"""Fill in a gradebook that Canvas or Moodle exported, so that the same system will import it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from tools.course import CourseError, sheets
from tools.course.owners import owner_of
from tools.course.sheets import Row

Line = list[str]
_NAMES = ("student", "full name", "first name", "firstname", "last name", "lastname", "surname")
#: Canvas finds these columns by their order.
_CANVAS_WHO = (
    *("student", "lastname", "firstname", "id", "sis user id", "sis login id"),
    *("integration id", "root account", "section"),
)
_NOT_STUDENTS = {"", "points possible", "student, test", "test student"}
_NOT_MARKS = r"\((feedback|percentage|letter)\)$|\b(current|final|override) (score|points|grade)\b"


class Gradebook:
    """A Canvas gradebook, a Moodle gradebook, or a Moodle assignment's grading worksheet."""

    def __init__(self, path: Path, column: str | None, out_of: float | None = None) -> None:
        lines, separator = sheets.read_lines(path, _layout)
        self.separator = separator.replace("\t", ",")  # Canvas reads no tabs.
        if not lines or (layout := _layout(lines[0])) is None:
            raise CourseError(
                f"{path} is not a gradebook from Canvas, nor a gradebook or grading worksheet "
                "from Moodle, with its headings in English."
            )
        self.system, self.kind = layout
        self.path, self.chosen, self.out_of = path, column, out_of
        self.header, self.headings = lines[0], [*map(_plain, lines[0])]
        self.lines = [line + [""] * (len(self.header) - len(line)) for line in lines[1:]]
        self.students = [line for line in self.lines if self._is_student(line)]
        self.filled: list[int] = []
        if self.kind == "worksheet" and "scale" in self.headings:
            raise CourseError(f"{path} is for an assignment graded on a scale. Grade it in points.")

    def _cell(self, line: Line, *headings: str) -> str:
        found = (line[self.headings.index(one)] for one in headings if one in self.headings)
        return " ".join(" ".join(found).split())

    def _is_student(self, line: Line) -> bool:
        return _plain(self.name(line)) not in _NOT_STUDENTS or bool(self._cell(line, "identifier"))

    def name(self, line: Line) -> str:
        return self._cell(line, *_NAMES)

    def id(self, line: Line) -> str:
        """The number that the system's downloads carry. Moodle's gradebook does not have it."""
        return _digits(self._cell(line, "id", "identifier"))

    def find(self, row: Row) -> list[Line]:
        """The lines of a row's group or student, found by number or else by a unique name."""
        owner, name, number = owner_of(row["file"]), row["student"], row["student_id"].strip()
        is_corrected = number != owner.id
        if owner.system == "Moodle" and self.kind == "worksheet" and not is_corrected:
            group = _as_folder(name)
            members = [
                one for one in self.students if _as_folder(self._cell(one, "group")) == group
            ]
            if group and members:
                return members
            # The number may be a group's, so the name must bear it out.
            found = [line for line in self._numbered(number) if self._may_be(line, name)]
        elif (
            (is_corrected or owner.system == self.system)
            and not number.startswith("anon_")
            and _digits(number)
            and any(map(self.id, self.students))
        ):
            found = self._numbered(number)
        else:
            letters = _letters(name)
            found = [line for line in self.students if letters in _orders(self.name(line)) - {""}]
        return found if len(found) == 1 else []

    def _numbered(self, number: str) -> list[Line]:
        return [line for line in self.students if number and self.id(line) == _digits(number)]

    def _may_be(self, line: Line, name: str) -> bool:
        """An old Moodle puts a group's name before each member's. Blind marking has no names."""
        listed = self.name(line)
        if "group" in self.headings:
            return _letters(name).endswith(_letters(listed or "participant"))
        theirs, ours = (set(map(_letters, one.split())) for one in (listed, name))
        return not listed or "participant" in theirs | ours or bool(theirs & ours)

    def _column(self, number: int, ours: float) -> int:
        """Where a set's marks go. Only Canvas lets an import add a column."""
        usual = rf"\b(problem.?set|p?set|ps)[ _#-]*0?{number}(?!\.?\d)\b"
        pattern = "^grade$" if self.kind == "worksheet" else usual
        chosen = _plain(self.chosen or "")
        named = [h for h in self.headings if re.search(re.escape(chosen) or pattern, h)]
        named = [heading for heading in named if not re.search(_NOT_MARKS, heading)]
        named = [chosen] if chosen and chosen in self.headings else named
        if not named and self.system == "Canvas" and not chosen:
            self.header.append(f"Problem set {number}")
            self.headings += (named := [f"problem set {number}"])
            for line in self.lines:
                line.append(f"{self.out_of or ours:g}" * self._has_maxima(line))
        if len(named) != 1:
            raise CourseError(
                f"Say with --column where the marks for set {number} go. "
                f"{self.path} has {named or self.header}."
            )
        return self.headings.index(named[0])

    def fill(self, rows: list[Row], target: Path) -> list[str]:
        """Enter the totals, and say what a person should know. The last lines are the verdict."""
        sets = {row["set"]: row["total_out_of"] for row in rows if row["set"]}
        if len(sets) > 1 and (self.chosen or self.kind == "worksheet"):
            raise CourseError(f"One column cannot hold sets {[*sets]}. Grade one set at a time.")
        owned = [(row, self.find(row)) for row in rows]
        told: list[str] = []
        faults = [] if sets else ["no problem set was graded"]
        for number, ours in sorted(sets.items()):
            told += self._fill(number, ours, owned, faults)
        for row in (row for row, lines in owned if not lines):
            told.append(f"Matched no one: {row['file']}{self._advice(row)}")
        if lost := sum(not lines for row, lines in owned if row["set"]):
            faults.append(f"graded files that matched no one: {lost}")
        if waiting := sum(bool(row.get("written_not_marked")) for row in rows):
            faults.append(f"totals that still lack marks for words: {waiting}")
        if faults:
            return [*told, f"Do not import {target} yet.", *(f"  - {fault}" for fault in faults)]
        return [*told, f"{target} is ready for {self.system} to import."]

    def _fill(
        self, number: int, ours: float, owned: list[tuple[Row, list[Line]]], faults: list[str]
    ) -> Iterator[str]:
        self.filled.append(place := self._column(number, ours))
        yield f"Set {number} is in the column {self.header[place]!r}."
        stated = self._maximum(place)
        most = sheets.number(stated) or self.out_of
        if most and self.out_of and most != self.out_of:
            raise CourseError(f"--out-of is {self.out_of:g}, but {self.path} says {most:g}.")
        if not most:
            faults.append(
                f"set {number} is unscaled, out of {ours:g}, since the export has no maximum for "
                "that column: give it with --out-of"
            )
        elif most != ours:
            yield f"Its totals were scaled from {ours:g} to that column's {most:g}."
        totals, unread = defaultdict(set), set()
        for row, line in ((row, line) for row, lines in owned for line in lines):
            if row["set"] == number:
                totals[id(line)].add(round(row["total"] * (most or ours) / ours, 2))
            elif not row["set"]:
                unread.add(id(line))
        for line in self.students:
            who = f"{self.name(line)} {self.id(line)}".strip()
            if len(totals[id(line)]) == 1:
                line[place] = f"{totals[id(line)].pop():g}".replace(".", ".,"["," in stated])
            elif totals[id(line)]:
                faults.append(f"two files for set {number} differ, so delete one's row: {who}")
            elif id(line) in unread:
                faults.append(f"handed in nothing that could be read as set {number}: {who}")
            else:
                yield f"Handed in nothing for set {number}: {who}"

    def _advice(self, row: Row) -> str:
        if row["student_id"].startswith("anon_"):
            return " (anonymous: once Canvas shows the names, download and grade again)"
        if owner_of(row["file"]).system == "Moodle":
            return " (if it is a group's, use a grading worksheet that has the column Group)"
        return ""

    def _has_maxima(self, line: Line) -> bool:
        return _plain(self.name(line)) == "points possible"

    def _maximum(self, place: int) -> str:
        if self.kind == "worksheet":
            found = [self._cell(line, "maximum grade") for line in self.students]
        else:
            found = [line[place] for line in self.lines if self._has_maxima(line)]
        return next(filter(None, found), "")

    def text(self) -> str:
        """Canvas gets the filled columns alone, so that a stale export undoes no other marks."""
        kept = list(range(len(self.header)))
        if self.system == "Canvas":
            kept = [self.headings.index(h) for h in _CANVAS_WHO if h in self.headings] + self.filled

        def guarded(text: str, heading: str) -> str:
            is_value = text == "-" or sheets.number(text) is not None
            return text if is_value or heading == "feedback comments" else sheets.as_text(text)

        lines = [[guarded(line[n], self.headings[n]) for n in kept] for line in self.lines]
        header = [self.header[n].strip() for n in kept]
        return sheets.csv_text([header, *lines], delimiter=self.separator)


def _layout(line: Line) -> tuple[str, str] | None:
    """The system and the kind of export, if these are its headings."""
    headings = set(map(_plain, line))
    if {"id", "section"} <= headings and {"student", "lastname"} & headings:
        return "Canvas", "gradebook"
    if {"identifier", "grade", "last modified (grade)"} <= headings:
        return "Moodle", "worksheet"
    if "first name" in headings and {"last name", "surname"} & headings:
        return "Moodle", "gradebook"
    return None


def _plain(heading: str) -> str:
    """Versions differ in their capitals: "Maximum Grade" became "Maximum grade"."""
    return " ".join(heading.casefold().split())


def _digits(text: str) -> str:
    return re.sub(r"\D", "", re.sub(r"[.,]0+$", "", text)).lstrip("0")


def _letters(name: str) -> str:
    """Accents go. The vowel signs of scripts such as Devanagari and Thai stay."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    return "".join(c for c in plain if unicodedata.category(c)[0] in "LMN")


def _as_folder(group: str) -> str:
    """What Moodle leaves of a group's name in a folder's, so "Group 1-2" is not "Group 12"."""
    return re.sub(r"""amp;|[\s_&<>"`|':\\/]""", "", unicodedata.normalize("NFC", group))


def _orders(name: str) -> set[str]:
    """A name's letters, beginning at each of its words: the surname may come first or last."""
    words = name.replace(",", " ").split()
    return {_letters("".join(words[n:] + words[:n])) for n in range(len(words))}
