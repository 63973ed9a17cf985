"""One file with the licence of all that the site serves and that others wrote."""

import re
from importlib.metadata import distribution
from pathlib import Path
from zipfile import ZipFile

from exobook.python.pyodide_release import PINS

_LICENCE_FILE = re.compile(r"(?i).*/(licen[cs]e|copying|notice)(?!.*\.pyc?$)[^/]*")
_HEADER = f"""\
Third-party notices

This site serves the software below, unchanged or compiled from its unchanged source.

Pyodide {PINS["version"]} (pyodide.mjs, pyodide.asm.mjs, pyodide.asm.wasm), by the Pyodide
contributors and Mozilla, is under the Mozilla Public License 2.0. Its source is at
https://github.com/pyodide/pyodide. It is built with Emscripten (MIT licence,
https://github.com/emscripten-core/emscripten), and holds CPython and its standard library
(python_stdlib.zip), copyright the Python Software Foundation, under the PSF licence.

MathJax, by the MathJax Consortium, is under the Apache License 2.0.

The scripts of JupyterLite list their own parts in the files named third-party-licenses.json
under lite/. The code editor's are in cells/NOTICES.txt.
"""
# Pyodide and MathJax arrive without their licences, so the standard texts are taken from
# installed packages that use the same ones.
_INSTALLED = {
    "Mozilla Public License 2.0, for Pyodide": "pathspec",
    "Python Software Foundation licence, for CPython": "typing_extensions",
    "Apache License 2.0, for MathJax": "asttokens",
    "JupyterLite": "jupyterlite-core",
    "JupyterLite's Pyodide kernel": "jupyterlite-pyodide-kernel",
    "Jupyter widgets": "jupyterlab_widgets",
    "Sphinx": "sphinx",
    "Sphinx Book Theme": "sphinx-book-theme",
    "PyData Sphinx Theme": "pydata-sphinx-theme",
}


def write(runtime: Path) -> None:
    """Write NOTICES.txt beside the wheels in `runtime`."""
    texts = []
    for title, name in _INSTALLED.items():
        for file in distribution(name).files or []:
            if ".dist-info" in file.parts[0] and _LICENCE_FILE.fullmatch(file.as_posix()):
                texts.append((title, file.read_binary()))
    for wheel in sorted(runtime.glob("*.whl")):
        with ZipFile(wheel) as archive:
            for name in filter(_LICENCE_FILE.fullmatch, archive.namelist()):
                texts.append((f"{wheel.name}: {name}", archive.read(name)))
    rule = "=" * 79
    parts = [f"{rule}\n{title}\n{rule}\n\n{text.decode(errors='replace')}" for title, text in texts]
    (runtime / "NOTICES.txt").write_text("\n".join([_HEADER, *parts]), encoding="utf-8")
