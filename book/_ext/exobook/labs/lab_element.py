"""Put the `exonb-lab` element around each lab's default figure, and link its prompts to it."""

from typing import Any

from docutils import nodes
from exopage import lab_markup
from sphinx.transforms import SphinxTransform
from sphinx.util import logging

from exobook.labs import lab_output, prompts
from exobook.markup import html
from exobook.pages.structure import Structure, caption_label, notebook_parts

logger = logging.getLogger(__name__)

# A game or a run of steps is printed at its end, unless the reader has drawn a figure of their own.
_ON_PAPER = """<style media="print">[data-lab={name}]:not(:has([src^="data:"])) {{
  & img {{ content: url({played}); }} & [data-kind=step] {{ display: none !important; }}
}}</style>"""


class LabElements(SphinxTransform):
    """Runs before `Structure`, which gives a lab its caption as it does any other figure."""

    default_priority = Structure.default_priority - 1

    def apply(self, **_: Any) -> None:
        labs: dict[str, lab_markup.Description] = {}
        for cell in notebook_parts(self.document, "cell_code"):
            if not (lab := cell["cell_metadata"].get(lab_output.KEY)):
                continue
            faults = [*lab["faults"]]
            if lab["name"] in labs:
                faults.append("it is on this page twice")
            if not lab["question"] and not lab["in_library"]:
                faults.append("it asks no question")
            for fault in faults:
                logger.warning("the lab %s: %s", lab["name"], fault, location=cell)
            labs[lab["name"]] = lab
            self.replace(cell, lab)
        for link in list(self.document.findall(nodes.reference)):
            if link.get("refuri") == prompts.TARGET:
                self.prompt(link, labs)

    def prompt(self, link: nodes.reference, labs: dict[str, lab_markup.Description]) -> None:
        call = link.get("reftitle", "")
        try:
            prompts.check(call, labs)
        except ValueError as error:
            logger.warning("the prompt %r: %s", call, error, location=link)
            link.replace_self(link.children)
        else:
            address = prompts.address(call)
            link.replace_self(
                nodes.reference("", "", *link.children, refuri=address, internal=True)
            )

    def replace(self, cell: nodes.container, lab: lab_markup.Description) -> None:
        """Take the lab out of its cell. Folded code goes under the lab and its caption."""
        *_, image = cell.findall(nodes.image)
        output, parent = image.parent, cell.parent
        output.remove(image)
        if not output.children:
            output.parent.remove(output)
        before, after = lab_markup.element(lab, "<figure>").split("<figure>")
        panel = nodes.container("", html(before), image, html(after), is_div=True, lab=lab)
        if "played" in lab:
            panel += html(_ON_PAPER.format(**lab))
        panel["classes"].append("exonb-lab-holder")
        parent.insert(parent.index(cell) + 1, panel)
        if lab["in_library"]:  # `labs.NAME` is not worth showing.
            parent.remove(cell)
        elif cell.get("hide_mode"):
            parent.remove(cell)
            following = panel.next_node(descend=False, siblings=True)
            parent.insert(parent.index(following if caption_label(following) else panel) + 1, cell)
