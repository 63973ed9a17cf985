"""Read what students hand in: any names, any folders, zip files, and things that are neither."""

import ast
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any
from warnings import catch_warnings, simplefilter
from zipfile import ZipFile

MAX_BYTES = 100_000_000
MAX_ZIP_DEPTH = 2  # a course system's download, holding students' own zip files
_LITTER = {".ipynb_checkpoints", "__MACOSX", "__pycache__", ".DS_Store", "Thumbs.db", ".git"}
_NAME = re.compile(r"\**Your name:\**(.*)", re.S)
_SET = re.compile(r"set(\d+)-\w+-\d+|# Problem set (\d+)\b")
_QUESTION = re.compile(r"(?m)^## Question (\d{1,9}):(.*)((?s:.*))")


@dataclass(frozen=True)
class Cell:
    label: str
    is_code: bool
    source: str


@dataclass(frozen=True)
class Submission:
    """A notebook's cells, or the `fault` that kept the file from being read."""

    file: str
    cells: list[Cell] = field(default_factory=list)
    fault: str = ""

    @property
    def name(self) -> str:
        """What the student wrote after "Your name:"."""
        found = (_NAME.match(cell.source) for cell in self.cells)
        return next((" ".join(match[1].split()) for match in found if match), "")

    @property
    def set_number(self) -> int | None:
        """From the cells' labels or, if an editor has dropped those, from the title."""
        clues = [cell.label for cell in self.cells] + [cell.source for cell in self.cells]
        return next((int(m[1] or m[2]) for m in map(_SET.match, clues) if m), None)

    @property
    def questions(self) -> dict[int, list[str]]:
        """Each question's heading, and the numbers in its wording."""
        found = (_QUESTION.search(cell.source) for cell in self.cells if not cell.is_code)
        return {int(m[1]): [m[2].strip(), *re.findall(r"\d+", m[3])] for m in found if m}


def syntax_of(source: str) -> ast.Module | None:
    """A cell's code, if it can be read."""
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError), catch_warnings():
        simplefilter("ignore")
        return ast.parse(re.sub(r"^[%!]", "#", source, flags=re.M))  # Magics are not Python.
    return None


def find(place: Path) -> Iterator[Submission]:
    """Every file in a folder and the folders below it, or in a zip file."""
    base = place if place.is_dir() else place.parent
    for path in sorted(place.rglob("*")) if place.is_dir() else [place]:
        name = path.relative_to(base).as_posix()
        if _is_litter(name):
            continue
        try:
            if not path.is_dir():
                with path.open("rb") as file:
                    yield from _read(name, file, MAX_ZIP_DEPTH)
            elif not any(path.iterdir()):
                yield Submission(name, fault="the folder is empty")
        except OSError as error:
            yield Submission(name, fault=f"the file cannot be read: {error.strerror}")


def _is_litter(name: str) -> bool:
    return any(part in _LITTER or part.startswith("._") for part in PurePosixPath(name).parts)


def _read(name: str, file: IO[bytes], depth: int) -> Iterator[Submission]:
    content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        yield Submission(name, fault=f"the file is over {MAX_BYTES // 10**6} MB")
    elif name.lower().endswith(".zip") and depth:
        yield from list(_unzip(name, content, depth)) or [Submission(name, fault="an empty zip")]
    else:
        try:
            yield Submission(name, [_cell(cell) for cell in json.loads(content)["cells"]])
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            yield Submission(name, fault="the file is not a notebook, or is damaged")


def _unzip(name: str, content: bytes, depth: int) -> Iterator[Submission]:
    """The members are read in memory, so their names never become paths."""
    try:
        with ZipFile(BytesIO(content)) as archive:
            for member in archive.infolist():
                if not member.is_dir() and not _is_litter(member.filename):
                    with archive.open(member) as file:
                        yield from _read(f"{name}/{member.filename}", file, depth - 1)
    except Exception as error:  # Each kind of damage or compression raises its own.
        yield Submission(name, fault=f"the zip file cannot be read to its end: {error}")


def _cell(cell: dict[str, Any]) -> Cell:
    label = cell.get("metadata", {}).get("nbgrader", {}).get("grade_id") or cell.get("id", "")
    source = "".join(cell["source"]).encode(errors="replace").decode()
    return Cell(str(label), cell["cell_type"] == "code", source)
