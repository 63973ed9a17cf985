"""The copies of the notebooks that readers take away: the downloads, and JupyterLite's files."""

import os
import posixpath
import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx

from exobook.lite import editions, first_cell
from exobook.pages import forms, left_out

BOOK = "book"
_LOCAL_LINK = re.compile(r"\[(?P<words>[^\[\]]+)\]\((?P<target>[\w./-]+\.(?:ipynb|md))\)")
_SETS_A_LAB = re.compile(r'\[([^\[\]]+)\]\(#lab "[^"]*"\)')  # Only the site can follow it.


def address(app: Sphinx) -> str:
    """The site's address in a download. page.js swaps in the one that the reader sees."""
    return first_cell.site_address(os.environ.get("EXONB_ADDRESS") or app.config.html_baseurl)


def book_path(app: Sphinx, docname: str) -> PurePosixPath:
    """Where a page's source lies inside the book's folder."""
    suffix = Path(app.env.doc2path(docname)).suffix
    return PurePosixPath(docname.removeprefix(f"{BOOK}/") + suffix)


def write_downloads(app: Sphinx, folder: Path, wheel: str) -> None:
    """Notebooks that stand alone: they fetch `wheel` if need be, and link to the site's pages."""

    def link_to_site(words: str, target: PurePosixPath, link: str) -> str:
        return f"[{words}]({address(app)}{BOOK}/{target.with_suffix('.html')})"

    for path, source in _sources(app).items():
        if path.suffix == ".ipynb":
            notebook = _readers_copy(source, path, link_to_site)
            notebook.cells.insert(0, first_cell.cell(address(app) + wheel))
            _write(folder / path, nbformat.writes(notebook))


def write_workspace(app: Sphinx, folder: Path) -> None:
    """The pages that read well in Jupyter, linked to each other. Other links keep their words."""
    sources = {path: text for path, text in _sources(app).items() if _reads_in_jupyter(path, text)}

    def link_if_present(words: str, target: PurePosixPath, link: str) -> str:
        return link if target in sources else words

    for path, source in sources.items():
        if path.suffix == ".ipynb":
            notebook = _readers_copy(source, path, link_if_present)
            editions.mark(notebook)
            _write(folder / path, nbformat.writes(notebook))
        else:
            _write(folder / path, _relinked(source, path, link_if_present))


#: From a link's words, its target inside the book and its Markdown, to its replacement.
Relink = Callable[[str, PurePosixPath, str], str]


def _relinked(markdown: str, page: PurePosixPath, relink: Relink) -> str:
    def replace(link: re.Match[str]) -> str:
        target = PurePosixPath(posixpath.normpath(page.parent / link["target"]))
        return relink(link["words"], target, link[0])

    markdown = _SETS_A_LAB.sub(r"\1", markdown)
    # JupyterLite's MathJax would print the places where a formula may break.
    return forms.BREAK.sub("", _LOCAL_LINK.sub(replace, markdown))


def _readers_copy(source: str, page: PurePosixPath, relink: Relink) -> NotebookNode:
    notebook = nbformat.reads(source, as_version=4)
    # These cells assert the numbers in the text, and would stop a reader who changes anything.
    notebook.cells = [c for c in notebook.cells if "remove-cell" not in c.metadata.get("tags", ())]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _relinked(cell.source, page, relink)
    return notebook


def _reads_in_jupyter(path: PurePosixPath, source: str) -> bool:
    """Teaching pages link to files that only the site has, and only Sphinx reads directives."""
    return path.parts[0] != "teaching" and (path.suffix == ".ipynb" or "```{" not in source)


def _sources(app: Sphinx) -> dict[PurePosixPath, str]:
    """The source of every page in the table of contents, and of nothing else."""
    texts = {name: Path(app.env.doc2path(name)).read_text("utf-8") for name in app.env.found_docs}
    return {book_path(app, name): left_out.without_links(app, name, texts[name]) for name in texts}


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
