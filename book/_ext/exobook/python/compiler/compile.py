"""Runs inside Pyodide, and compiles the standard library to a zip or wheels to a bundle.

A bundle is gzipped, so that the browser unpacks it natively. It holds a line of JSON that gives
each file's path and size, and then the files.
"""

import gzip
import importlib.util
import json
import py_compile
import re
import sysconfig
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

SITE = Path(sysconfig.get_path("purelib"))
#: What no page can use: tools for builders, other windowing systems, and fonts beyond the usual.
UNUSED = re.compile(
    r"""
    .*\.(pyi|pxd|h|a|c|cpp|f90|pc|ini) | .*/RECORD
    | numpy/(_pyinstaller|random/_examples)\b.*
    | matplotlib/(testing|sphinxext|fontlist.json|backends/(web_backend|qt_editor))\b.*
    | matplotlib/backends/\w*(gtk|qt|tk|wx|macosx|cairo|webagg|nbagg)\w*\..*
    | matplotlib/mpl-data/(sample_data|images|plot_directive|fonts/afm)/.*
    | matplotlib/mpl-data/fonts/ttf/DejaVu(Serif-|SansMono-|Sans-BoldOblique).*
    | PIL/(_webp|_imagingft)\..*
    """,
    re.VERBOSE,
)


def main(result: str, *sources: str) -> None:
    if result.endswith(".zip"):
        compile_zip(sources[0], result)
    else:
        bundle(sources, Path(result))


def bytecode(source: bytes, shown_as: str) -> bytes:
    """A .pyc file that Python loads without looking for its source."""
    Path("/tmp/source.py").write_bytes(source)
    mode = py_compile.PycInvalidationMode.UNCHECKED_HASH
    py_compile.compile("/tmp/source.py", "/tmp/made.pyc", shown_as, True, invalidation_mode=mode)
    return Path("/tmp/made.pyc").read_bytes()


def compile_zip(source: str, result: str) -> None:
    with ZipFile(source) as old, ZipFile(result, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name.endswith(".py"):
                name, content = name + "c", bytecode(content, name)
            new.writestr(ZipInfo(name), content, ZIP_DEFLATED)


def bundle(wheels: tuple[str, ...], result: Path) -> None:
    files = {}
    for wheel in map(ZipFile, wheels):
        for name in wheel.namelist():
            if name.endswith("/") or UNUSED.fullmatch(name):
                continue
            path, content = SITE / name, wheel.read(name)
            if path.suffix != ".py":
                files[path] = content
            elif name.startswith("exonb/"):  # Readers may want to see its source.
                files[path] = content
                files[Path(importlib.util.cache_from_source(path))] = bytecode(content, str(path))
            else:
                files[path.with_suffix(".pyc")] = bytecode(content, str(path))
    if SITE / "matplotlib/__init__.pyc" in files:
        files |= font_list(files)
    index = json.dumps({str(path): len(content) for path, content in files.items()})
    result.write_bytes(gzip.compress(b"".join([index.encode(), b"\n", *files.values()]), mtime=0))


def font_list(files: dict[Path, bytes]) -> dict[Path, bytes]:
    """Matplotlib's list of the fonts that are left, which it writes when first imported."""
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    importlib.invalidate_caches()
    importlib.import_module("matplotlib.font_manager")
    path = SITE / "matplotlib/fontlist.json"
    return {path: path.read_bytes()}
