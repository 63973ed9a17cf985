"""Whose a file is, from the names that Canvas and Moodle give to what they download."""

import mimetypes
import re
from dataclasses import dataclass
from functools import cache
from pathlib import PurePosixPath

from tools.course.submissions import Submission

_NO_DATE, _LATE = r"(?!20\d\d_\d\d?_)", "(?P<late>LATE_)?"
_CANVAS_END = r"_(?:\d+_.+|text\.html|link\.html)"  # the file's own number, and its name
_LAYOUTS = [
    # A folder, or the start of a file's name: "Full Name_123_assignsubmission_file". A group's has
    # the group's name and number, and the default group's has no number.
    ("Moodle", r"(?P<name>.+?)(?:_(?P<id>\d+))?_assignsubmission_.*"),
    # An anonymous download has no name, and either a code or the usual number.
    ("Canvas", rf"{_LATE}(?P<id>anon_[A-Za-z0-9]{{5}}){_CANVAS_END}"),
    ("Canvas", rf"{_NO_DATE}{_LATE}(?P<id>[1-9]\d*){_CANVAS_END}"),
    # "surnamefirstname_LATE_123_45678_what they called it", in lower case and any script.
    ("Canvas", rf"{_NO_DATE}(?P<name>[a-z\d_\x80-\U0010ffff]*?)_{_LATE}(?P<id>\d+){_CANVAS_END}"),
]


@dataclass(frozen=True)
class Owner:
    system: str = ""
    name: str = ""
    id: str = ""
    late: bool = False


@cache
def owner_of(file: str) -> Owner:
    """The outermost name counts, since a student chooses those further in."""
    for part in PurePosixPath(file).parts:
        for system, layout in _LAYOUTS:
            if match := re.fullmatch(layout, part):
                found = match.groupdict("")
                return Owner(system, found.get("name", ""), found["id"], bool(found.get("late")))
    return Owner()


def identity(file: str, name: str) -> str:
    """What one student's files have in common, given the name that is written in one."""
    owner = owner_of(file)
    return owner.system + owner.id if owner.id else name.casefold() or file


def without_attachments(found: list[Submission]) -> tuple[list[Submission], list[str]]:
    """The files that get a row of marks, and the names of those that only came with them."""
    work = [one for one in found if one.set_number]
    attached = [one.file for one in found if not one.set_number and _is_attached(one, work)]
    return [one for one in found if one.file not in attached], attached


def _is_attached(other: Submission, work: list[Submission]) -> bool:
    path = PurePosixPath(other.file)
    if other.fault and path.suffix.lower() in (".ipynb", ".zip"):
        return False  # This may be a problem set that was damaged.
    students = {one.file: identity(one.file, one.name) for one in work}
    if owner_of(other.file).id:
        return identity(other.file, "") in students.values()
    for folder in path.parents[:-1]:
        if len({who for file, who in students.items() if file.startswith(f"{folder}/")}) == 1:
            return True
    is_picture = (mimetypes.guess_type(path.name)[0] or "").startswith("image/")
    stems = {str(PurePosixPath(one.file).with_suffix("")) for one in work}
    return is_picture or path.suffix in (".csv", ".npy") or str(path.with_suffix("")) in stems
