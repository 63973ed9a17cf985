"""Tie the chapters to the course kit, from the kit's own sources.

A deck's outline has its chapter's name, and a problem set opens with "For chapters 1 and 3."
"""

import re
import subprocess
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path, PurePosixPath
from typing import Any

import nbformat
from docutils import nodes
from docutils.parsers.rst import Directive, directives
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from exobook.lite import copies, editions
from exobook.markup import TEMPLATES, html
from exobook.pages import forms, left_out

_OPENING = re.compile(r"# Problem set (\d+): (.+)\s+For chapters? (\d[\d, and]*)\.")

_DECK_TITLE = re.compile(r"\s*(?:@ edition 2\s+)?([^@#!\s].*)")


@dataclass(frozen=True)
class ProblemSet:
    number: int
    title: str
    chapters: list[str]

    @property
    def file(self) -> str:
        return f"problem-set-{self.number}.ipynb"


def problem_sets(app: Sphinx) -> list[ProblemSet]:
    folder, found = Path(app.srcdir, Path(app.config.exobook_problem_sets).expanduser()), []
    for path in folder.glob("[0-9]*.md"):
        if not (opening := _OPENING.search(path.read_text(encoding="utf-8"))):
            wanted = "'# Problem set 1: Title', and then 'For chapters 1 and 2.'"
            raise ExtensionError(f"{path.name} must open with {wanted}")
        if not re.match(rf"0*{opening[1]}\D", path.name):
            raise ExtensionError(f"{path.name} calls itself problem set {opening[1]}")
        found.append(ProblemSet(int(opening[1]), opening[2], re.findall(r"\d+", opening[3])))
    return sorted(found, key=lambda one: one.number)


def kit(app: Sphinx, page: str) -> dict[str, Any]:
    """The name of the page's `deck`, if it has one, and the `sets` that rest on it."""
    name, numbered = PurePosixPath(page).name, forms.CHAPTER.fullmatch(_title(app, page))
    return {
        "deck": name if (_teaching(app) / "slides" / f"{name}.md").exists() else None,
        "sets": [s for s in problem_sets(app) if numbered and numbered["chapter"] in s.chapters],
    }


def other_decks(app: Sphinx) -> dict[str, str]:
    """The title of each deck that is no chapter's, by its name."""
    titles = {}
    for path in sorted(_teaching(app).glob("slides/*.md")):
        if not Path(app.srcdir, copies.BOOK, f"{path.stem}.ipynb").exists():
            title = _DECK_TITLE.match(path.read_text(encoding="utf-8-sig"))
            titles[path.stem] = title[1] if title else path.stem
    return titles


def write_hand_outs(app: Sphinx, folder: Path) -> None:
    """Add the hand-outs to JupyterLite's files. As with chapters, edits are never replaced."""
    if not (sets := problem_sets(app)):
        return
    command = [sys.executable, "-m", "tools.course", "--hand-outs", str(folder)]
    if subprocess.run(command, cwd=app.srcdir).returncode:
        raise ExtensionError("the hand-outs could not be written")
    for path in (folder / one.file for one in sets):
        editions.mark(notebook := nbformat.read(path, as_version=4))
        nbformat.write(notebook, path)


def _teaching(app: Sphinx) -> Path:
    return Path(app.srcdir, copies.BOOK, "teaching")


def _title(app: Sphinx, page: str) -> str:
    return app.env.titles[page].astext()


class _Placeholder(nodes.General, nodes.Element):
    """Stands for a table until every page has been read."""


class _Table(Directive):
    """`course-table chapters` lists each chapter's deck and sets, and `course-table sets` those."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [_Placeholder(table=directives.choice(self.arguments[0], ("chapters", "sets")))]


def fill_tables(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for placeholder in list(doctree.findall(_Placeholder)):
        pages = app.env.collect_relations()  # in the order of the table of contents
        markup = TEMPLATES.get_template(f"pages/course_{placeholder['table']}.html").render(
            root="../" * docname.count("/"),
            chapters=[
                kit(app, page) | {"page": page, "title": _title(app, page)} for page in pages
            ],
            decks=other_decks(app),
            sets=problem_sets(app),
        )
        placeholder.replace_self(html(markup))


def name_as_text(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """The theme would read the course's name as HTML, above the menu."""
    context["theme_logo"] = {"text": escape(app.config.html_title)} | context["theme_logo"]


def setup(app: Sphinx) -> None:
    app.add_config_value("exobook_problem_sets", "book/teaching/problem-sets", "")
    left_out.setup(app)
    app.add_directive("course-table", _Table)
    app.connect("doctree-resolved", fill_tables)
    app.connect("html-page-context", name_as_text, priority=900)
