"""Put a form that checks the reader's answer between an exercise and its solution."""

import ast
import json
import re
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from markdown_it import MarkdownIt
from markupsafe import Markup
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util import logging

from exobook.exercises import exercise_output
from exobook.markup import TEMPLATES
from exobook.pages import forms

logger = logging.getLogger(__name__)

_HEADING = re.compile(r"^#+ (.+)$", re.M)
_MATH = re.compile(r"(\$[^$]+\$)")
_FORMULA = r'<span class="math notranslate nohighlight">\({}\)</span>'


def add_forms(app: Sphinx, docname: str, source: list[str]) -> None:
    if exercise_output.KEY not in source[0] or Path(app.env.doc2path(docname)).suffix != ".ipynb":
        return
    notebook = nbformat.reads(source[0], as_version=4)
    try:
        notebook.cells = with_forms(notebook.cells)
    except ValueError as error:
        logger.warning("%s", error, location=docname)
    source[0] = nbformat.writes(notebook)


def with_forms(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells, with a form above each solution that declares a check."""
    result: list[NotebookNode] = []
    number, solution = "", None  # The exercise, and where in `result` its solution begins.
    for cell in cells:
        for heading in _HEADING.findall(cell.source) if cell.cell_type == "markdown" else ():
            exercise = forms.EXERCISE.fullmatch(heading)
            number = exercise["number"] if exercise else number
            solution = len(result) if forms.SOLUTION.fullmatch(heading) else None
        for output in cell.get("outputs", ()):
            if check := output.get("metadata", {}).get(exercise_output.KEY):
                if solution is None or "remove-cell" not in cell.metadata.get("tags", ()):
                    raise ValueError("a check goes in a remove-cell cell, one to a solution")
                result.insert(solution, _form(check, number, result[:solution], result[solution:]))
                solution = None
        result.append(cell)
    return result


def _form(
    check: dict[str, Any], number: str, before: list[NotebookNode], solution: list[NotebookNode]
) -> NotebookNode:
    for one in [check, *check["mistakes"]]:
        one["hint"] = _inline(one.get("hint", ""))
    if check["kind"] == "code":
        check["about"] = [_inline(words) for words in check["about"]]
        check["after"] = _shown(before)[-1].id
        check["answer"] = _model_answer(check, number, solution)
    identity = forms.anchor("answer", number)
    markup = TEMPLATES.get_template("exercises/exercise.html").render(
        check=check, data=json.dumps(check), id=identity, number=number, inline=_inline
    )
    return nbformat.v4.new_markdown_cell(f"````{{raw}} html\n{markup}\n````", id=identity)


def _model_answer(check: dict[str, Any], number: str, solution: list[NotebookNode]) -> str:
    """The statements of the solution that define what the reader is asked to define."""
    asked = set().union(*map(_defines, ast.parse(check["start"]).body))
    kept, hidden = [], set()
    for cell in _shown(solution):
        for statement in ast.parse(cell.source).body:
            if _defines(statement) & asked:
                kept.append(ast.unparse(statement))
            hidden |= _defines(statement) - asked
    trials = {node.id for trial in check["trials"] for node in _names(ast.parse(trial), ast.Load)}
    if not kept or trials & hidden:
        raise ValueError(
            f"Exercise {number}: the solution must define {sorted(asked)}, and the trials must "
            f"use no other name of the solution's, but they use {sorted(trials & hidden)}"
        )
    return "\n\n".join(kept)


def _shown(cells: list[NotebookNode]) -> list[NotebookNode]:
    code = [cell for cell in cells if cell.cell_type == "code"]
    return [cell for cell in code if "remove-cell" not in cell.metadata.get("tags", ())]


def _defines(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    targets = statement.targets if isinstance(statement, ast.Assign) else []
    return {name.id for target in targets for name in _names(target, ast.Store)}


def _names(tree: ast.AST, use: type) -> list[ast.Name]:
    return [n for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, use)]


def _inline(markdown: str) -> Markup:
    """A line of Markdown as HTML, with its formulas marked for MathJax."""
    render, formula = MarkdownIt("commonmark", {"html": False}).renderInline, Markup(_FORMULA)
    parts = enumerate(_MATH.split(markdown))
    return Markup().join(formula.format(p[1:-1]) if n % 2 else Markup(render(p)) for n, p in parts)


def mark_sections(app: Sphinx, doctree: nodes.document) -> None:
    for raw in doctree.findall(nodes.raw):
        if raw.astext().startswith('<form class="exonb-answer"'):
            raw.parent["classes"].append("exonb-exercise")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_forms, priority=900)  # After the outputs have been supplied.
    app.connect("doctree-read", mark_sections)
