"""What the machine computed and what people decided, kept apart. Both lists only ever grow.

Every sheet and page is written from this record. A piece of work keeps its key for as long as its
student and its contents stay the same, wherever its file lies.
"""

import hashlib
import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

from tools.course.owners import owner_of

Value = float | str
DELETED = "row deleted"  # the "column" of a decision to remove a row


@dataclass(frozen=True)
class Work:
    """One file, as the machine found it."""

    file: str
    name: str
    identity: str
    set: int = 0
    whole: str = ""  # digests of all the cells and of the code, which format 1 did not keep
    code: str = ""
    earned: dict[str, float] = field(default_factory=dict)  # by column, such as "q1"
    most: dict[str, float] = field(default_factory=dict)  # by column, "marks" too
    answers: dict[str, dict[str, Any]] = field(default_factory=dict)  # `answer` and `out_of`
    notes: str = ""
    remarks: dict[str, list[str]] = field(default_factory=dict)

    def words(self, question: str) -> list[str] | None:
        return self.answers[question]["answer"].split() if question in self.answers else None


class Decision(NamedTuple):
    work: str
    question: str  # of an answer in words, or "" for the work's own row
    column: str
    value: Value  # "" takes back the decision before it


@dataclass
class Record:
    gradings: list[dict[str, Work]] = field(default_factory=list)  # oldest first; works by key
    decisions: list[Decision] = field(default_factory=list)
    attachments: list[str] = field(default_factory=list)
    #: What was last read in each edited cell, since a sheet that stays open may be saved again.
    typed: dict[str, Value] = field(default_factory=dict)
    #: The edition that sheets without keys show, if the grading began with such sheets.
    keyless: str = ""

    def __post_init__(self) -> None:
        self.works = {key: work for grading in self.gradings for key, work in grading.items()}
        self._kin: dict[tuple[str, int], list[str]] = defaultdict(list)
        for key, work in self.works.items():
            self._kin[work.identity, work.set].append(key)
        self._own: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for index, (key, question, column, _) in enumerate(self.decisions):
            self._own[key, question][column] = index

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Record":
        gradings = [{key: Work(**one) for key, one in each.items()} for each in stored["gradings"]]
        decisions = [Decision(*one) for one in stored["decisions"]]
        return cls(gradings, decisions, stored["attachments"], stored["typed"], stored["keyless"])

    def to_json(self) -> str:
        return json.dumps({"format": 2, **asdict(self)})

    @property
    def edition(self) -> str:
        """Rows carry this, so that even an old sheet can be compared with what it was given."""
        return f"{len(self.gradings)}-{len(self.decisions)}-{len(self.typed)}"

    def as_of(self, edition: str) -> "Record":
        gradings, decisions, _ = map(int, edition.split("-"))
        return Record(self.gradings[:gradings], self.decisions[:decisions])

    @property
    def present(self) -> dict[str, Work]:
        return self.gradings[-1] if self.gradings else {}

    @property
    def counted(self) -> dict[str, Work]:
        return {key: work for key, work in self.present.items() if not self.own(key, "", DELETED)}

    def first_file(self, key: str) -> str:
        return next(grading[key].file for grading in self.gradings if key in grading)

    def add_grading(self, works: list[Work]) -> None:
        """Work that was seen before gets its key back, and with it all that was decided."""
        pairs = [
            (self._claim(key, new), key, index)
            for index, new in enumerate(works)
            for key, old in self.works.items()
            if _is_same(old, new)
        ]
        keys: dict[int, str] = {}
        for _, key, index in sorted(pairs, reverse=True):
            if index not in keys and key not in keys.values():
                keys[index] = key
        grading = {}
        for index, work in enumerate(works):
            fresh = digest(work.identity, work.whole, len(self.gradings), index)
            grading[keys.get(index, f"w{fresh}")] = work
        self.gradings.append(grading)
        self.__post_init__()

    def _claim(self, key: str, new: Work) -> tuple[int, bool, int]:
        """Only between identical files that no course system has named does their place count."""
        nearness = 0 if owner_of(new.file).id else _shared_ending(self.works[key].file, new.file)
        decided = sum(len(self._own[key, question]) for question in ["", *new.answers])
        return nearness, not self.own(key, "", DELETED), decided

    def decide(self, key: str, question: str, column: str, value: Value) -> None:
        self._own[key, question][column] = len(self.decisions)
        self.decisions.append(Decision(key, question, column, value))

    def own(self, key: str, question: str, column: str) -> Value:
        """What was decided about this very work."""
        index = self._own[key, question].get(column)
        return "" if index is None else self.decisions[index].value

    def decided(self, key: str, question: str = "") -> dict[str, Value]:
        """The values that people have given to a row's columns."""
        last = (self.decisions[found[-1]] for found in self._bearing_on(key, question).values())
        return {one.column: one.value for one in last if one.value != ""}

    def set_aside(self) -> list[Decision]:
        """The decisions on work that has changed or gone, unless later ones have replaced them."""
        settled = {
            index
            for key, work in self.present.items()
            for question in ["", *work.answers]
            for found in self._bearing_on(key, question).values()
            for index in found
            if index <= found[-1]
        }
        latest = {index for columns in self._own.values() for index in columns.values()}
        left = [self.decisions[index] for index in sorted(latest - settled)]
        return [one for one in left if one.value != ""]

    def _bearing_on(self, key: str, question: str) -> dict[str, list[int]]:
        """By column: the decisions on the student's other versions, and last the work's own."""
        work, found = self.works[key], defaultdict(list)
        inherited = [
            index
            for other in self._kin[work.identity, work.set]
            for column, index in self._own[other, question].items()
            if other != key and self._passes_on(other, key, question, column)
        ]
        for index in [*sorted(inherited), *self._own[key, question].values()]:
            found[self.decisions[index].column].append(index)
        return found

    def _passes_on(self, source: str, heir: str, question: str, column: str) -> bool:
        """A mark follows the words or the code that earned it. Files side by side stay apart."""
        old, new = self.works[source], self.works[heir]
        then, now = (
            {n for n, grading in enumerate(self.gradings) if key in grading}
            for key in (source, heir)
        )
        if question:
            is_rival = then & now and min(then) >= min(now)
            return old.words(question) == new.words(question) and not is_rival
        return column in new.most and old.code == new.code != "" and not then & now


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


def _is_same(old: Work, new: Work) -> bool:
    if old.whole and old.whole != new.whole:
        return False
    then, now = owner_of(old.file), owner_of(new.file)
    if then.id.isdigit() and (then.system, then.id) != (now.system, now.id):
        return False
    # Without a digest, it must have the same words, and the same name inside its download.
    return bool(old.whole) or (
        _shared_ending(old.file, new.file) >= min(_depth(old.file), _depth(new.file))
        and old.set in (0, new.set)
        and all(old.words(question) == new.words(question) for question in old.answers)
    )


def _depth(file: str) -> int:
    """How many parts of a path lie inside its download, whether or not that was unzipped."""
    parts = file.split(".zip/", 1)[-1].split("/")
    return len(parts) - next((n for n, part in enumerate(parts) if owner_of(part).id), 0)


def _shared_ending(first: str, second: str) -> int:
    pairs = zip(first.split("/")[::-1], second.split("/")[::-1], strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
