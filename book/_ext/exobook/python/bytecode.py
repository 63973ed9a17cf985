"""Compile the browser's Python ahead of time. From source, compiling is most of a page's wait.

Bytecode belongs to one version of Python, so Pyodide itself makes it, under Node.
"""

import hashlib
import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from exobook.python.node import node
from exonb.data._cache import cache_folder

#: What drawing a figure imports. A page fetches any other package when it is first imported.
PACKAGES = "numpy matplotlib cycler kiwisolver packaging pillow pyparsing python-dateutil six"
_COMPILER = Path(__file__).with_name("compiler")
_CORE = ["pyodide.asm.wasm", "pyodide.asm.mjs", "pyodide-lock.json"]
_KEPT = 12  # The cache holds this many results, and forgets those used longest ago.


def add(runtime: Path) -> None:
    """Add the compiled files to a staged runtime, and list what a page loads in labs.json."""
    lock = json.loads((runtime / "pyodide-lock.json").read_bytes())["packages"]
    jobs = {
        "stdlib.zip": ["python_stdlib.zip"],
        "packages.bin": [lock[name]["file_name"] for name in PACKAGES.split()],
        "exonb.bin": [lock["exonb"]["file_name"]],
    }
    for name, sources in jobs.items():
        shutil.copyfile(_compiled(runtime, name, sources), runtime / name)
    sizes = {name: (runtime / name).stat().st_size for name in [*_CORE, *jobs]}
    names = {_sha256(path): path.name for path in sorted(runtime.iterdir())}
    stdlib, *bundles = jobs
    manifest = {"stdlib": stdlib, "bundles": bundles, "sizes": sizes, "names": names}
    (runtime / "labs.json").write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def _compiled(runtime: Path, name: str, sources: list[str]) -> Path:
    """The cached file, which is named after all that it was made from."""
    inputs = [runtime / each for each in [_CORE[0], *sources]] + sorted(_COMPILER.glob("compile.*"))
    digest = hashlib.sha256("".join(map(_sha256, inputs)).encode()).hexdigest()
    cache = cache_folder() / "bytecode"
    result = cache / f"{digest[:32]}-{name}"
    if not result.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=cache) as folder:
            script, purpose = _COMPILER / "compile.mjs", f"compile {name}"
            node(script, runtime.resolve(), name, *sources, folder=Path(folder), purpose=purpose)
            Path(folder, name).replace(result)
    result.touch()
    for old in sorted(cache.glob("*-*.*"), key=lambda path: path.stat().st_mtime)[:-_KEPT]:
        old.unlink(missing_ok=True)
    return result


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
