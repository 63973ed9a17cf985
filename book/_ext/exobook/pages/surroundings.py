"""What surrounds a page's text: its styles, its scripts and the links to its notebook."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from exobook.lite import copies
from exobook.markup import TEMPLATES, html
from exobook.pages import course, forms, moved, search
from exobook.pages.formulas import Formulas

STYLES = "book lab exercise cells print"
#: Each may build on those before it. They are not modules, which a page opened from a file refuses.
SCRIPTS = (
    "outputs editor notebook page previews print search python lab own_file marks cells "
    "arithmetic exercise"
)


def allow_for_previews(app: Sphinx, doctree: nodes.document) -> None:
    """A page with no formula needs MathJax all the same, if it mentions what may have one."""
    if forms.MENTION.search(doctree.astext()):
        app.env.domaindata["math"]["has_equations"][app.env.docname] = True


def add_toolbar(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Put the links to a notebook's copies, its deck and its problem sets under its title."""
    path, title = copies.book_path(app, docname), doctree.next_node(nodes.title)
    if path.suffix == ".ipynb" and title:
        markup = TEMPLATES.get_template("pages/toolbar.html").render(
            root="../" * docname.count("/"), path=path.as_posix(), **course.kit(app, docname)
        )
        title.parent.insert(title.parent.index(title) + 1, html(markup))


def finish_page(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    filters = TEMPLATES.get_template("pages/dark_figures.html").render()
    context["body"] = context.get("body", "") + filters
    # Jupyter Book always adds Thebe, which runs cells on a remote server and is not used here.
    for assets in (context.get("script_files", []), context.get("css_files", [])):
        assets[:] = [a for a in assets if "thebe" not in f"{a.filename} {a.attributes}".lower()]


def setup(app: Sphinx) -> None:
    for name in STYLES.split():
        app.add_css_file(f"exobook/{name}.css", priority=900)
    for name in SCRIPTS.split():
        app.add_js_file(f"exobook/{name}.js", loading_method="defer")
    app.add_transform(Formulas)
    app.connect("builder-inited", search.prune_index)
    app.connect("doctree-read", allow_for_previews)
    app.connect("doctree-resolved", add_toolbar)
    app.connect("doctree-resolved", moved.add_links)
    app.connect("html-page-context", finish_page, priority=900)
