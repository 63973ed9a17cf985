"""The library's layers, and the documents that describe it."""

import ast
import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import exonb

ROOT = Path(__file__).parents[1]
SOURCES = sorted(
    p for p in (ROOT / "exonb").rglob("*.py") if p.parent.name != "exonb" or "__" not in p.name
)

# From the bottom up. A folder may import itself, and the layers before its own.
LAYERS = [
    {"_support", "_moved"},
    {"algorithms"},
    {"chains", "bases", "plots"},
    {"problems"},
    {"learners", "bandits"},
    {"experiments"},
    {"data", "theory"},
    {"__init__", "__version__"},
    {"labs", "cli"},
]


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", SOURCES, ids=name_of)
def test_imports_run_downwards(path):
    folder = name_of(path).split(".")[1]
    (height,) = [height for height, layer in enumerate(LAYERS) if folder in layer]
    allowed = {folder}.union(*LAYERS[:height])
    used = {
        f"{name}.__init__".split(".")[1] for name in imports(path) if name.split(".")[0] == "exonb"
    }
    assert used <= allowed


def test_the_reference_lists_every_public_name():
    page = (ROOT / "book/appendices/reference.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"auto\w+:: ([\w.]+)", page))
    assert {f"exonb.{name}" for name in exonb.__all__} <= listed
    shown = [pkgutil.resolve_name(name) for name in listed]
    for module in map(importlib.import_module, map(name_of, SOURCES)):
        assert module in shown or set(vars(module).get("__all__", ())) <= {*exonb.__all__}


def test_the_readme_example_prints_what_it_shows():
    text = (ROOT / "README.md").read_text(encoding="utf-8").replace("```", "")
    example = doctest.DocTestParser().get_doctest(text, {}, "README", "README.md", 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert attempted and not failed
