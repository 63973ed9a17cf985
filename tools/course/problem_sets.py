"""Turn each problem set's one source into nbgrader's two notebooks: solution and hand-out.

A source is a MyST notebook. `answer: 3` marks a cell that the student fills in for question 3,
`test: 3` the cell that marks it, and `written: 8` an answer in words. The last two have `points`.
A question with parts has a test cell for each, which names its `part`.
The set's numbers may stand in a cell marked `numbers: true`: see set_numbers.py.
"""

import re
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

import nbformat
from myst_nb.core.read import MystMetadataParsingError, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbgrader import preprocessors

from tools.course import ROOT, TEACHING, CourseError, set_numbers, settings
from tools.course.submissions import Cell, Submission
from tools.tidy_notebooks import KERNEL

SOURCES = TEACHING / "problem-sets"
#: The steps of `nbgrader generate_assignment` that need no database.
_STRIPPING = [
    preprocessors.LockCells,
    preprocessors.ClearSolutions,
    preprocessors.ClearHiddenTests,
    preprocessors.ComputeChecksums,
    preprocessors.CheckCellMetadata,
]
_TEST = """\
@own_work
def question_{name}():
    # Marks: {points}. They also rest on hidden tests, so passing here is not enough.
{body}"""


@dataclass(frozen=True)
class ProblemSet:
    number: int
    name: str
    solution: NotebookNode

    def cells(self, role: str) -> dict[int, NotebookNode]:
        """The solution's `answer` or `written` cells, by the number of their question."""
        pattern = re.compile(rf"set{self.number}-{role}-(\d+)")
        found = [(pattern.fullmatch(cell.id), cell) for cell in self.solution.cells]
        return {int(match[1]): cell for match, cell in found if match}

    @property
    def tests(self) -> list[tuple[int, str, NotebookNode]]:
        """Every test cell, after the number of its question and the name of its part, if any."""
        pattern = re.compile(rf"set{self.number}-test-(\d+)-?(\w*)")
        found = [(pattern.fullmatch(cell.id), cell) for cell in self.solution.cells]
        return [(int(match[1]), match[2], cell) for match, cell in found if match]

    @property
    def code_marks(self) -> dict[int, int]:
        """The marks that tests give, by question."""
        marks: dict[int, int] = {}
        for question, _, cell in self.tests:
            marks[question] = marks.get(question, 0) + points(cell)
        return marks

    def title(self, question: int) -> str:
        return self._question(question)["title"]

    def wording(self, question: int) -> str:
        return self._question(question)["wording"]

    def _question(self, number: int) -> dict[str, str]:
        pattern = rf"(?m)^## (?P<title>Question {number}\b.*?)(?: \([^()]*\))?$(?P<wording>(?s:.*))"
        for cell in self.solution.cells:
            if cell.cell_type == "markdown" and (found := re.search(pattern, cell.source)):
                return found.groupdict()
        return {"title": f"Question {number}", "wording": ""}

    def written_answers(self, submission: Submission) -> dict[int, str]:
        """Each answer in words, with any text cells that the student added straight after it."""
        given = {cell.id for cell in self.solution.cells}
        texts: dict[str, list[str]] = {}
        label = ""
        for cell in submission.cells:
            label = cell.label if cell.label in given else label
            if not cell.is_code:
                texts.setdefault(label, []).append(cell.source)
        lost = ["(The answer's cell is missing: look in the notebook.)"]
        return {n: "\n\n".join(texts.get(c.id, lost)) for n, c in self.cells("written").items()}

    def as_submission(self) -> Submission:
        cells = [Cell(c.id, c.cell_type == "code", c.source) for c in self.solution.cells]
        return Submission("solution", cells)

    @property
    def set_up(self) -> NotebookNode:
        """The first code cell, which is all that the tests need besides the answers."""
        return next(cell for cell in self.solution.cells if cell.cell_type == "code")

    def hand_out(self) -> NotebookNode:
        notebook = deepcopy(self.solution)
        for step in _STRIPPING:
            try:
                notebook, _ = step().preprocess(notebook, {})
            except RuntimeError as error:
                raise CourseError(f"Problem set {self.number} has no hand-out: {error}") from None
        return notebook


def points(cell: NotebookNode) -> int:
    return cell.metadata.nbgrader["points"]


def read(path: Path) -> ProblemSet:
    """The set in a file such as `1-bandits.md`, with the shared instructions after its title."""
    try:
        return _read(path)
    except (CourseError, MystMetadataParsingError, UnicodeError) as error:
        raise CourseError(f"{path}: {error}") from None


def _read(path: Path) -> ProblemSet:
    if not (digits := path.stem.partition("-")[0]).isdecimal():
        raise CourseError("a set's name must be its number, a hyphen and words, as in 1-bandits.md")
    if not (own := set_numbers.filled_in(_cells(path))):
        raise CourseError("it is empty")
    number, instructions = int(digits), path.with_name("instructions.md")
    shared = _cells(instructions if instructions.exists() else SOURCES / instructions.name)
    cells = [own[0], *shared, *own[1:]]
    for index, cell in enumerate(cells):
        _label(cell, f"set{number}", index)
    if twice := [id for id, count in Counter(cell.id for cell in cells).items() if count > 1]:
        raise CourseError(f"two cells are labelled {twice[0].partition('-')[2].replace('-', ' ')}")
    set_up = next(cell for cell in cells if cell.cell_type == "code")
    set_up.metadata.jupyter = {"source_hidden": True}
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
    return ProblemSet(number, f"problem-set-{number}", notebook)


def read_all(folder: Path | None = None) -> list[ProblemSet]:
    """The sets in `folder`, or in the one that `_config.yml` names."""
    chosen = settings()["sphinx"]["config"].get("exobook_problem_sets", SOURCES)
    folder = folder or ROOT / Path(chosen).expanduser()
    if not folder.is_dir():
        raise CourseError(f"There is no folder of problem sets at {folder}")
    sets: dict[int, ProblemSet] = {}
    for one in map(read, sorted(folder.glob("[0-9]*.md"))):
        if sets.setdefault(one.number, one) is not one:
            raise CourseError(f"{folder} has two sources for problem set {one.number}.")
    return [sets[number] for number in sorted(sets)]


def write_all(hand_outs: Path, solutions: Path, install: NotebookNode | None = None) -> None:
    """The cell `install`, which gets `exonb`, goes before the code of each hand-out."""
    for one in read_all():
        hand_out = one.hand_out()
        if install:
            hand_out.cells.insert(one.solution.cells.index(one.set_up), install)
        for folder, notebook in [(hand_outs, hand_out), (solutions, one.solution)]:
            folder.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, folder / f"{one.name}.ipynb")


def _cells(path: Path) -> list[NotebookNode]:
    return read_myst_markdown_notebook(path.read_text(encoding="utf-8-sig")).cells


def _label(cell: NotebookNode, prefix: str, index: int) -> None:
    """Replace a source's short labels by the metadata that nbgrader reads."""
    labels, cell.metadata = cell.metadata, NotebookNode()
    role = next((role for role in ("answer", "test", "written") if role in labels), None)
    cell.id = f"{prefix}-{role}-{labels[role]}" if role else f"{prefix}-given-{index}"
    # A slip in a marker or a label would put an answer into the hand-out.
    for region in ("SOLUTION", "HIDDEN TESTS"):
        if cell.source.count(f"### BEGIN {region}") != cell.source.count(f"### END {region}"):
            raise CourseError(f"### BEGIN {region} and ### END {region} do not pair in {cell.id}")
    if role is None:
        if "points" in labels:
            raise CourseError(f"a cell has points, but no test or written: {dict(labels)}")
        return
    name = f"{labels[role]}"
    if part := labels.get("part"):
        cell.id, name = f"{cell.id}-{part}", f"{name}_{part}"
    graded = role != "answer"
    if graded and not isinstance(labels.get("points"), int | float):
        raise CourseError(f"the cell labelled {role} {labels[role]} needs a number of points")
    cell.metadata.nbgrader = {
        "schema_version": 3,
        "grade_id": cell.id,
        "solution": role != "test",
        "grade": graded,
        "locked": role == "test",
        **({"points": labels["points"]} if graded else {}),
    }
    if role == "test":
        body = indent(cell.source, "    ")
        cell.source = _TEST.format(name=name, points=labels["points"], body=body)
