"""The directive `lab-gallery`: a card for each lab of the book, page by page."""

from typing import Any

from docutils import nodes
from docutils.parsers.rst import Directive
from exopage import lab_markup
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.nodes import make_refnode

from exobook.markup import html


class _Placeholder(nodes.General, nodes.Element):
    """Stands for the gallery until every page has been read."""


class _Gallery(Directive):
    def run(self) -> list[nodes.Node]:
        return [_Placeholder()]


class _Cards(SphinxPostTransform):
    default_priority = 100

    def run(self, **_: Any) -> None:
        for placeholder in list(self.document.findall(_Placeholder)):
            parts: list[nodes.Node] = []
            for page in self.env.collect_relations():  # in the order of the table of contents
                containers = self.env.get_doctree(page).findall(nodes.container)
                if cards := [self.card(page, panel) for panel in containers if "lab" in panel]:
                    title = nodes.title("", self.env.titles[page].astext())
                    grid = nodes.container("", *cards, is_div=True, classes=["exonb-gallery"])
                    parts.append(nodes.section("", title, grid, ids=[nodes.make_id(page)]))
            placeholder.replace_self(parts)

    def card(self, page: str, panel: nodes.container) -> nodes.paragraph:
        lab = panel["lab"]
        kinds = {control["kind"] for control in lab["controls"]}
        kind = next((each for each in ("play", "step") if each in kinds), "slide")
        content: list[nodes.Node] = [
            html(f'<img src="{lab.get("thumbnail", "")}" alt="">'),
            nodes.inline("", kind, classes=["exonb-lab-kind"]),
            nodes.strong("", lab["title"]),
            nodes.inline("", lab["question"], classes=["exonb-lab-question"]),
        ]
        anchor = lab_markup.panel_id(lab["name"])
        link = make_refnode(self.app.builder, self.env.docname, page, anchor, content)
        return nodes.paragraph("", "", link)


def setup(app: Sphinx) -> None:
    app.add_directive("lab-gallery", _Gallery)
    app.add_post_transform(_Cards)
