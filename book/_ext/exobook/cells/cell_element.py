"""Make every code cell one that the reader can edit and run: mark it, and publish its code."""

import json
import re
import shutil
from dataclasses import asdict
from html import escape
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import exopage
import nbformat
from docutils import nodes
from exopage.needs import analyse
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from exobook.cells import editor_bundle
from exobook.lite import copies
from exobook.markup import html
from exobook.pages.structure import Structure, notebook_parts
from exonb.data import datasets
from exonb.data._cache import Wheel


def readers_cells(path: Path) -> dict[str, str]:
    """The code of the cells that readers get, by id."""
    return {
        cell.id: cell.source
        for cell in nbformat.read(path, as_version=4).cells
        if cell.cell_type == "code" and "remove-cell" not in cell.metadata.get("tags", ())
    }


def describe(cells: dict[str, str]) -> dict[str, Any]:
    """What notebook.js reads: each cell's code and needs, and the data that a reader may fetch."""
    ids, effects = list(cells), analyse(tuple(cells.values()))
    needs = {id: [ids[n] for n in sorted(e.needs)] for id, e in zip(ids, effects, strict=True)}
    data: dict[Wheel, dict[str, str]] = {}
    for cell, source in reversed(cells.items()):
        for name in set(datasets.__all__) & set(re.findall(r"(\w+)\(", source)):
            used = (getattr(datasets, n, None) for n in getattr(datasets, name).__code__.co_names)
            data |= {w: asdict(w) | {"cell": cell} for w in used if isinstance(w, Wheel)}
    return {
        "cells": {cell: {"source": source, "needs": needs[cell]} for cell, source in cells.items()},
        "data": list(data.values()),
    }


class CellElements(SphinxTransform):
    """Wrap each cell, with its figure, in an `exonb-cell`. cells.js adds the buttons."""

    default_priority = Structure.default_priority + 20

    def apply(self, **_: Any) -> None:
        shown = notebook_parts(self.document, "cell_code_output")
        outputs = {output.parent["cell_index"]: output for output in shown}
        for cell in notebook_parts(self.document, "cell_code"):
            if not notebook_parts(cell, "cell_code_source"):
                continue
            parts: list[nodes.Node] = [cell]
            if output := outputs.get(cell["cell_index"]):
                output["classes"].append("exonb-output")
                parts += [output.parent] if output.parent.parent is cell.parent else []
            places = [cell.parent.index(part) for part in parts]
            name = escape(cell["cell_metadata"].get("id", ""))
            cell.parent.insert(max(places) + 1, html("</div>"))
            cell.parent.insert(min(places), html(f'<div class="exonb-cell" data-cell="{name}">'))


def _notebooks(app: Sphinx) -> dict[str, str]:
    """For each page that is a notebook, its name for notebook.js."""
    paths = {page: copies.book_path(app, page) for page in app.env.found_docs}
    return {page: str(p.with_suffix("")) for page, p in paths.items() if p.suffix == ".ipynb"}


def name_notebook(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if name := _notebooks(app).get(page):
        tag = f'<meta name="exonb-notebook" content="{escape(name)}">'
        context["metatags"] = context.get("metatags", "") + tag


def publish(app: Sphinx, error: Exception | None) -> None:
    """Write the folder `cells`: the notebooks' code, the editor and the worker's Python."""
    if error or app.builder.format != "html":
        return
    folder = Path(app.outdir, "cells")
    shutil.rmtree(folder, ignore_errors=True)
    for page, name in _notebooks(app).items():
        path = folder / f"{name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        cells = readers_cells(Path(app.env.doc2path(page)))
        path.write_text(json.dumps(describe(cells)), encoding="utf-8")
    if app.config.exobook_runtime:
        shutil.copytree(editor_bundle.built(), folder, dirs_exist_ok=True)
        with ZipFile(folder / "exopage.zip", "w", ZIP_DEFLATED) as archive:
            for path in sorted(Path(exopage.__file__).parent.glob("*.py")):
                archive.write(path, f"exopage/{path.name}")


def setup(app: Sphinx) -> None:
    app.add_transform(CellElements)
    app.connect("html-page-context", name_notebook)
    app.connect("build-finished", publish)
