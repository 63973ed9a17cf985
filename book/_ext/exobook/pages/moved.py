"""Keep old links working: where a piece used to be, a hidden link leads to its successor.

page.js follows that link when the address names it.
"""

import tomllib
from html import escape
from pathlib import Path, PurePosixPath

from docutils import nodes
from exopage import lab_markup
from sphinx.application import Sphinx

from exobook.lite import copies
from exobook.markup import html
from exobook.pages import forms

TABLE = Path(copies.BOOK, "teaching", "slides", "moved.toml")


def anchor(label: str) -> str | None:
    """The id of a piece, such as `Figure 3.2`, `lab NAME` or `notes of Section`, if it has one."""
    kind, _, name = label.partition(" ")
    if kind == "lab":
        return lab_markup.panel_id(name)
    if kind == "notes":
        return str(nodes.make_id(name.removeprefix("of ")))
    return forms.anchor(kind, name) if forms.NUMBER.fullmatch(name) else None


def add_links(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    table = Path(app.srcdir, TABLE)
    if not table.exists():
        return
    chapter = PurePosixPath(docname).name.partition("-")[0].lstrip("0")
    pages = {PurePosixPath(page).name: page for page in app.env.found_docs} | {"": docname}
    taken = {each for element in doctree.findall(nodes.Element) for each in element["ids"]}
    for old, new in tomllib.loads(table.read_text(encoding="utf-8")).get(chapter, {}).items():
        page, _, label = new.rpartition(": ")
        then, now = anchor(old), anchor(label)
        if then and now and then not in taken and page in pages:
            address = escape(f"{app.builder.get_relative_uri(docname, pages[page])}#{now}")
            doctree += html(f'<a id="{then}" class="exonb-moved" href="{address}" hidden></a>')
