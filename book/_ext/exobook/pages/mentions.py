"""Link each mention such as "Theorem 3.1" to what it names. Sphinx warns if there is none.

A mention of something on a page that is left out stays plain text.
"""

import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.transforms import SphinxTransform
from sphinx.util import logging

from exobook.pages import forms, left_out
from exobook.pages.structure import Structure

logger = logging.getLogger(__name__)

_NOT_PROSE = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.title)
_LINKS = (nodes.reference, pending_xref)
_SUMMARY = re.compile(r"<summary>(.*?)</summary>", re.S)


def _is_prose(node: nodes.Node) -> bool:
    while node := node.parent:
        if isinstance(node, _NOT_PROSE + _LINKS) or "exonb-label" in node["classes"]:
            return False
    return True


class Mentions(SphinxTransform):
    default_priority = Structure.default_priority + 1

    def apply(self, **_: Any) -> None:
        self.absent = left_out.anchors(self.env)
        for element in list(self.document.findall(nodes.TextElement)):
            _join_lines(element)
        for text in list(self.document.findall(nodes.Text)):
            if forms.MENTION.search(text) and _is_prose(text):
                text.parent.replace(text, list(self.linked(text)))
        for raw in self.document.findall(nodes.raw):
            self.check_summaries(raw)

    def linked(self, text: nodes.Text) -> Iterator[nodes.Node]:
        done = 0
        for mention in forms.MENTION.finditer(text):
            for number in forms.NUMBER.finditer(text, *mention.span()):
                target = forms.anchor(mention["kind"], number[0])
                if target in self.absent:
                    continue
                start = number.start() if mention["plural"] else mention.start()
                link = pending_xref(
                    "",
                    nodes.inline("", text[start : number.end()]),
                    refdoc=self.env.docname,
                    refdomain="std",
                    reftype="ref",
                    reftarget=target,
                    refexplicit=True,
                    refwarn=True,
                )
                link.source, link.line = text.parent.source, text.parent.line
                yield from (nodes.Text(text[done:start]), link)
                done = number.end()
        yield nodes.Text(text[done:])

    def check_summaries(self, raw: nodes.raw) -> None:
        """A fold's summary holds no link, but what it names must be on the page."""
        for summary in _SUMMARY.findall(raw.astext()):
            for mention in forms.MENTION.finditer(summary):
                anchors = [
                    forms.anchor(mention["kind"], n) for n in forms.NUMBER.findall(mention[0])
                ]
                if not self.document.ids.keys() >= set(anchors):
                    logger.warning("%s is not on this page", mention[0], location=raw)


def _join_lines(element: nodes.TextElement) -> None:
    """Merge neighbouring pieces of text, so that a mention may span a line break."""
    joined: list[nodes.Node] = []
    for child in element.children:
        if joined and isinstance(child, nodes.Text) and isinstance(joined[-1], nodes.Text):
            child = nodes.Text(joined.pop() + child)
        joined.append(child)
    element[:] = joined
