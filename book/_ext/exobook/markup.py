"""HTML for Sphinx's tree: as it stands, or from a template that lies beside its job's code."""

from pathlib import Path

from docutils import nodes
from jinja2 import Environment, FileSystemLoader, StrictUndefined

TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def html(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")
