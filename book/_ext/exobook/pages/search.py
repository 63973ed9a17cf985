"""Keep out of the search's index what search.js keeps out of its extracts."""

from docutils import nodes
from sphinx.application import Sphinx


def _is_left_out(node: nodes.Node) -> bool:
    return (
        isinstance(node, nodes.math | nodes.math_block | nodes.raw)
        or isinstance(node, nodes.Element)
        and bool({"exonb-solved", "toctree-wrapper", "above-input"} & {*node["classes"]})
    )


def prune_index(app: Sphinx) -> None:
    if not (index_page := getattr(app.builder, "index_page", None)):
        return

    def index_pruned(page: str, doctree: nodes.document, title: str) -> None:
        doctree = doctree.deepcopy()
        for node in list(doctree.findall(_is_left_out)):
            node.parent.remove(node)
        index_page(page, doctree, title)

    app.builder.index_page = index_pruned  # type: ignore[attr-defined]
