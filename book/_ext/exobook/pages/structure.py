"""Turn a page's plain forms into boxes, captioned figures and folded solutions."""

import re
from collections import Counter
from typing import Any, cast

from docutils import nodes
from sphinx.domains.std import StandardDomain
from sphinx.transforms import SphinxTransform
from sphinx.util import logging

from exobook.markup import html
from exobook.pages import forms

logger = logging.getLogger(__name__)


def notebook_parts(node: nodes.Element, role: str) -> list[nodes.container]:
    """The containers under `node` that hold a code cell (`cell_code`) or a part of one."""
    return [part for part in node.findall(nodes.container) if part.get("nb_element") == role]


def _bold_opening(node: nodes.Node | None) -> nodes.strong | None:
    """The bold words that a paragraph starts with."""
    if not isinstance(node, nodes.paragraph):
        return None
    first = next((child for child in node.children if child.astext()), None)
    return first if isinstance(first, nodes.strong) else None


def caption_label(node: nodes.Node | None) -> nodes.strong | None:
    """The words "Figure 3.1." that open `node`, if it is a caption."""
    label = _bold_opening(node)
    return label if label and forms.CAPTION.fullmatch(label.astext()) else None


class Structure(SphinxTransform):
    """Runs before Sphinx collects the page's labels and its list of contents."""

    default_priority = 400

    def apply(self, **_: Any) -> None:
        self.counts: Counter[str] = Counter()
        title = self.document.next_node(nodes.title)
        numbered = forms.CHAPTER.fullmatch(title.astext()) if title else None
        self.chapter = numbered["chapter"] if numbered else None
        for quote in list(self.document.findall(nodes.block_quote)):
            self.box(quote)
        for paragraph in list(self.document.findall(nodes.paragraph)):
            self.figure(paragraph)
        for section in list(self.document.findall(nodes.section)):
            self.exercise_or_solution(section)
        for image in self.document.findall(nodes.image):
            if not image.get("alt", "").strip():
                logger.warning("a figure has no alt text", location=image)

    def box(self, quote: nodes.block_quote) -> None:
        if not quote.children or not (label := _bold_opening(quote[0])):
            return
        box = nodes.container(is_div=True)
        if match := forms.BOX.fullmatch(label.astext()):
            family = forms.FAMILIES[match["kind"]]
            self.number(box, match, "box", quote)
        elif match := forms.ASIDE.fullmatch(label.astext()):
            family = match["kind"].lower()
        else:
            if forms.BOX.match(label.astext()):
                logger.warning("write a box's label as 'Theorem 3.1 (Name).'", location=quote)
            return
        label["classes"].append("exonb-label")
        box["classes"] += ["exonb-box", f"exonb-{family}"]
        box.extend(quote.children)
        quote.replace_self(box)

    def figure(self, paragraph: nodes.paragraph) -> None:
        if not (label := caption_label(paragraph)):
            return
        match = cast(re.Match[str], forms.CAPTION.fullmatch(label.astext()))
        label["classes"].append("exonb-label")
        cell = paragraph.previous_sibling()
        shown = []
        if isinstance(cell, nodes.container):
            shown = [cell] if "lab" in cell else notebook_parts(cell, "cell_code_output")
        if not isinstance(cell, nodes.container) or not shown:
            logger.warning("%s follows no cell with a figure", match[0], location=paragraph)
            return
        shown[0].parent.remove(shown[0])
        caption = nodes.caption("", "", *paragraph.children)
        figure = nodes.figure("", shown[0], caption, classes=["exonb-figure"])
        figure["cell_index"] = cell.get("cell_index")
        self.number(figure, match, "figure", paragraph)
        paragraph.replace_self(figure)
        if cell.get("hide_mode"):  # Folded plotting code goes under its figure.
            cell.parent.remove(cell)
            figure.parent.insert(figure.parent.index(figure) + 1, cell)

    def exercise_or_solution(self, section: nodes.section) -> None:
        title, *body = section.children
        if match := forms.EXERCISE.fullmatch(title.astext()):
            self.number(section, match, "exercise", section)
        elif forms.SOLUTION.fullmatch(title.astext()):
            opening = html('<details class="exonb-solution"><summary>Solution</summary>')
            parts = [opening, *body, html("</details>")]
            section.replace_self(nodes.container("", *parts, is_div=True, classes=["exonb-solved"]))

    def number(
        self, target: nodes.Element, match: re.Match[str], counter: str, place: nodes.Element
    ) -> None:
        """Check that `match` has the next number of its `counter`, and let mentions find it."""
        self.counts[counter] += 1
        self.chapter = self.chapter or match["number"].partition(".")[0]
        expected = f"{self.chapter}.{self.counts[counter]}"
        if match["number"] != expected:
            found = f"{match['kind']} {match['number']}"
            logger.warning("%s is out of order: expected %s", found, expected, location=place)
        anchor = forms.anchor(match["kind"], match["number"])
        target["ids"].insert(0, anchor)
        self.document.ids[anchor] = target
        labels = cast(StandardDomain, self.env.get_domain("std"))
        labels.note_hyperlink_target(anchor, self.env.docname, anchor, match[0])
