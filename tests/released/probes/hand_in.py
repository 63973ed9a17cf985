"""Write each hand-out, with the right answers filled in, into the given folder."""

import sys

import nbformat

from tools.course import problem_sets

for one in problem_sets.read_all():
    work, answers = one.hand_out(), {cell.id: cell for cell in one.solution.cells}
    work.cells = [answers[c.id] if "-answer-" in c.id else c for c in work.cells]
    work.cells = [c for c in work.cells if "pyplot" not in c.source]  # Figures only take time.
    nbformat.write(work, f"{sys.argv[1]}/{one.name}.ipynb")
