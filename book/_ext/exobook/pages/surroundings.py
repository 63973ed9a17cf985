"""What surrounds a page's text: its styles, its scripts and the links to its notebook."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from exobook.lite import copies
from exobook.markup import TEMPLATES, html
from exobook.pages import course, moved
from exobook.pages.formulas import Formulas


def load_static_files(app: Sphinx, config: Any) -> None:
    for name in ("book.css", "lab.css", "print.css"):
        app.add_css_file(f"exobook/{name}", priority=900)
    # These are classic scripts, because a browser refuses modules on a page opened from a file.
    for name in ("page.js", "python.js", "lab.js", "print.js"):
        app.add_js_file(f"exobook/{name}", loading_method="defer")


def add_toolbar(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Put the links to a notebook's copies, its deck and its problem sets under its title."""
    path, title = copies.book_path(app, docname), doctree.next_node(nodes.title)
    if path.suffix == ".ipynb" and title:
        markup = TEMPLATES.get_template("pages/toolbar.html").render(
            root="../" * docname.count("/"), path=path.as_posix(), **course.kit(app, docname)
        )
        title.parent.insert(title.parent.index(title) + 1, html(markup))


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Jupyter Book always adds Thebe, which runs cells on a remote server and is not used here."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context.get(kind, [])
            if "thebe" not in f"{asset.filename} {asset.attributes}".lower()
        ]


def tidy_search(app: Sphinx, page: str, *_: Any) -> None:
    if page == "search":
        app.add_js_file("exobook/search.js", loading_method="defer")


def setup(app: Sphinx) -> None:
    app.add_transform(Formulas)
    app.connect("config-inited", load_static_files)
    app.connect("doctree-resolved", add_toolbar)
    app.connect("doctree-resolved", moved.add_links)
    app.connect("html-page-context", tidy_search)
    app.connect("html-page-context", drop_thebe, priority=900)
