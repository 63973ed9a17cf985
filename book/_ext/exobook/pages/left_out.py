"""Pages that have a source but no place in `_toc.yml`. Links to them keep only their words."""

import json
import posixpath
import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import urlsplit

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from exobook.pages import forms

_LINKS = [
    re.compile(r"(?<!!)\[(?P<words>[^\[\]]+)\]\((?P<target>[^()\s]+)\)"),
    re.compile(r'<a href="(?P<target>[^"]+)"[^>]*>(?P<words>.*?)</a>', re.S),
]
_LABEL = re.compile(rf"^(?:> \*\*|\*\*|### )([A-Z][a-z]+) ({forms.NUMBER.pattern})", re.M)


def sources(root: Path, kept: Collection[str]) -> dict[str, Path]:
    """The source of each page that is not `kept`, by a name such as `book/05-lsvi-pe`."""
    paths = [*root.glob("book/*"), *root.glob("book/[!._]*/*")]
    pages = {
        path.relative_to(root).with_suffix("").as_posix(): path
        for path in paths
        if path.suffix in (".md", ".ipynb")
    }
    return {name: path for name, path in pages.items() if name not in kept}


def unlinked(markdown: str, folder: str, absent: Collection[str]) -> str:
    """The text of a page in `folder`, without its links to the `absent` pages or their decks."""

    def replace(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, urlsplit(link["target"]).path))
        page = posixpath.splitext(target)[0].replace("course/slides/", "book/")
        return link["words"] if page in absent else link[0]

    for pattern in _LINKS:
        markdown = pattern.sub(replace, markdown)
    return markdown


def without_links(app: Sphinx, page: str, source: str) -> str:
    """A page's Markdown, or a notebook's JSON, without its links to what is left out."""
    folder, absent = posixpath.dirname(page), sources(Path(app.srcdir), app.env.found_docs)
    if Path(app.env.doc2path(page)).suffix != ".ipynb":
        return unlinked(source, folder, absent)
    notebook = json.loads(source)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = unlinked("".join(cell["source"]), folder, absent)
    return json.dumps(notebook)


def anchors(env: BuildEnvironment) -> set[str]:
    """The anchors that the boxes, figures and exercises of the pages left out would have had."""
    texts = map(_prose, sources(Path(env.srcdir), env.found_docs).values())
    return {forms.anchor(*label) for text in texts for label in _LABEL.findall(text)}


def _prose(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".ipynb":
        return text
    return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"])


def _unlink_page(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = without_links(app, page, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _unlink_page, priority=900)  # after a notebook gets its outputs
