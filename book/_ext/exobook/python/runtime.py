"""Put Python for the browser into the site: Pyodide, its packages and a fresh wheel of `exonb`."""

import hashlib
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from exobook.python import bytecode, notices, own_wheels
from exobook.python.pyodide_release import PINS, copy_release
from exonb.data._cache import Wheel, fetch_wheel

#: What `import exonb` makes available in JupyterLite.
LITE_PACKAGES = ["numpy", "matplotlib", "pandas", "tzdata", "openpyxl", "ipywidgets", "gymnasium"]


def stage(folder: Path) -> None:
    """Fill `folder` with the runtime."""
    folder.mkdir(parents=True)
    release = PINS["release"]
    copy_release(PINS["core"] | {pin["file"]: pin["sha256"] for pin in release.values()}, folder)
    wheels = {name: folder / pin["file"] for name, pin in release.items()}
    pure = [Wheel(name, pin["version"], pin["sha256"]) for name, pin in PINS["pypi"].items()]
    with ThreadPoolExecutor(4) as pool:
        for wheel, path in zip(pure, pool.map(fetch_wheel, pure), strict=True):
            wheels[wheel.name] = Path(shutil.copy(path, folder))
    wheels["exonb"] = own_wheels.library(folder)
    wheels["scipy-on-demand"] = own_wheels.scipy_on_demand(folder)

    depends = {name: pin["depends"] for name, pin in (release | PINS["pypi"]).items()}
    depends |= {"exonb": [*LITE_PACKAGES, "scipy-on-demand"], "scipy-on-demand": []}
    packages = {name: _lock_entry(name, path, depends[name]) for name, path in wheels.items()}
    packages["scipy-on-demand"]["imports"] = []  # A cell that names scipy gets scipy itself.
    lock = json.dumps({"info": PINS["info"], "packages": packages}, indent=1)
    (folder / "pyodide-lock.json").write_text(lock, encoding="utf-8")
    bytecode.add(folder)
    notices.write(folder)


def _lock_entry(name: str, wheel: Path, depends: list[str]) -> dict[str, Any]:
    """Pyodide loads a package when a cell imports one of the modules that its entry lists."""
    with ZipFile(wheel) as archive:
        sources = [path for path in archive.namelist() if path.endswith(".py")]
    return {
        "name": name,
        "version": wheel.name.split("-")[1],
        "file_name": wheel.name,
        "sha256": hashlib.sha256(wheel.read_bytes()).hexdigest(),
        "depends": depends,
        "imports": sorted({path.split("/")[0].removesuffix(".py") for path in sources}),
        "package_type": "package",
        "install_dir": "site",
    }
