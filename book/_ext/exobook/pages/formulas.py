"""Let a displayed formula break at each `\\allowbreak`, when its line has no room for the whole."""

import re
from typing import Any

from docutils import nodes
from sphinx.transforms import SphinxTransform
from sphinx.util import logging

from exobook.pages.forms import BREAK

logger = logging.getLogger(__name__)

_OPENS = re.compile(r"(?<!\\)\{|\\(?:left|begin)(?![A-Za-z])")
_CLOSES = re.compile(r"(?<!\\)\}|\\(?:right|end)(?![A-Za-z])")
_ENDS_WITH_OPERATOR = re.compile(r"(?:[-+=<>]|(?<!\\),|\\(?:[lg]eq?|approx|cdot|times))\s*$")


def pieces(formula: str) -> list[str]:
    """The formulas between the marks. An operator at a cut keeps its spacing by an empty `{}`."""
    first, *rest = BREAK.split(formula)
    done = [first]
    for piece in rest:
        if len(_OPENS.findall(done[-1])) != len(_CLOSES.findall(done[-1])):
            raise ValueError(
                r"\allowbreak must stand outside braces, \left..\right and environments"
            )
        if _ENDS_WITH_OPERATOR.search(done[-1]):
            done[-1:] = done[-1] + "{}", piece
        else:
            done.append("{}" + piece)
    return done


class Formulas(SphinxTransform):
    """MathJax 3 breaks no lines, so it sets each piece alone, and book.css lays them in a row."""

    default_priority = 400

    def apply(self, **_: Any) -> None:
        for node in self.document.findall(lambda n: isinstance(n, nodes.math | nodes.math_block)):
            if not BREAK.search(formula := node.astext()):
                continue
            try:
                if isinstance(node, nodes.math):
                    raise ValueError(r"\allowbreak is for displayed formulas")
                node[:] = [nodes.Text("".join(rf"\[{piece}\]" for piece in pieces(formula)))]
                node["nowrap"] = True
            except ValueError as error:
                logger.warning("%s: %s", error, " ".join(formula.split()), location=node)
