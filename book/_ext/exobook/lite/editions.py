"""Name each edition of a chapter, so that lite.js can tell a reader's edits from an old text."""

import json
from pathlib import Path

import nbformat
from nbformat import NotebookNode

#: The editions that the first release published, before notebooks carried their own.
UNMARKED = json.loads(Path(__file__).with_name("unmarked_editions.json").read_bytes())


def edition(notebook: NotebookNode) -> str:
    """The 64-bit FNV-1a hash of the cells' text. Browsers offer SHA-256 only over HTTPS."""
    text = "".join(f"{c.cell_type}\0{c.source}\0" for c in notebook.cells if c.source.strip())
    digest = 0xCBF29CE484222325
    for byte in text.encode():
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return f"{digest:x}"


def mark(notebook: NotebookNode) -> None:
    notebook.metadata["exonb_edition"] = edition(notebook)


def of_folder(folder: Path) -> dict[str, str]:
    return {
        path.relative_to(folder).as_posix(): edition(nbformat.read(path, as_version=4))
        for path in sorted(folder.rglob("*.ipynb"))
    }


def write_list(folder: Path, path: Path) -> None:
    path.write_text(json.dumps({"published": of_folder(folder), "unmarked": UNMARKED}))
