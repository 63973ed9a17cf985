"""Students' work for the tests of the course kit, and the secrets that students must not see."""

import csv
import io
import re
from copy import deepcopy
from functools import cache
from pathlib import Path

from tools.course import problem_sets
from tools.course.submissions import Cell, Submission

_REGION = re.compile(r"### BEGIN (SOLUTION|HIDDEN TESTS)\n(.*?)### END \1", re.S)


@cache
def sets():
    return {one.number: one for one in problem_sets.read_all()}


def handed_in(number, changes=()):
    """The hand-out with the right answers, but for `changes`: (question, old text, new text)."""
    notebook = sets()[number].hand_out()
    answers = {cell.id: deepcopy(cell) for cell in sets()[number].solution.cells}
    for question, old, new in changes:
        cell = answers[f"set{number}-answer-{question}"]
        assert old in cell.source
        cell.source = cell.source.replace(old, new)
    # The experiments that only draw a figure are left out, to save time.
    cells = [cell for cell in notebook.cells if "pyplot" not in cell.source]
    notebook.cells = [answers[cell.id] if "-answer-" in cell.id else cell for cell in cells]
    return notebook


def secrets(number):
    """For each solution, hidden test and marking guide, its longest line."""
    solution = sets()[number].solution
    regions = [match[2] for cell in solution.cells for match in _REGION.finditer(cell.source)]
    regions += [cell.source for cell in sets()[number].cells("written").values()]
    return [max(map(str.strip, region.splitlines()), key=len) for region in regions]


def submission(file, notebook=None):
    """A notebook as the grader reads it: the first hand-out, unless another is given."""
    cells = (notebook or sets()[1].hand_out()).cells
    return Submission(file, [Cell(c.id, c.cell_type == "code", c.source) for c in cells])


def read_sheet(path):
    text = Path(path).read_text(encoding="utf-8-sig")
    separator = max(",;", key=text.partition("\n")[0].count)
    return list(csv.DictReader(io.StringIO(text), delimiter=separator))


def write_sheet(path, rows, separator=","):
    with open(path, "w", encoding="utf-8", newline="") as file:
        columns = dict.fromkeys(column for row in rows for column in row)
        sheet = csv.DictWriter(file, columns, delimiter=separator)
        sheet.writeheader()
        sheet.writerows(rows)
