"""Build JupyterLite, which runs the chapters in the reader's browser on the site's own runtime."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from jupyter_core.paths import jupyter_path
from sphinx.errors import ExtensionError

from exobook.lite import editions

_EXTENSIONS = ["@jupyterlite/pyodide-kernel-extension", "@jupyter-widgets/jupyterlab-manager"]
_KERNEL = {"pyodideUrl": "./../_static/exobook/pyodide.js", "disablePyPIFallback": True}
_APP = {
    "exposeAppInBrowser": True,  # lite.js and the browser tests use `window.jupyterapp`.
    "litePluginSettings": {"@jupyterlite/pyodide-kernel-extension:kernel": _KERNEL},
}
_SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {"defaultViewers": {"markdown": "Markdown Preview"}},
}


def build(project: Path, output: Path, name: str) -> None:
    """Build the app `name` into `output`, with `project`/files as the reader's files."""
    app = _APP | {"appName": name}
    options = {
        "apps": ["lab"],
        "no_sourcemaps": True,
        # Take the two extensions that we need, and none of the others that are installed.
        "ignore_sys_prefix": True,
        "federated_extensions": [str(_installed(name)) for name in _EXTENSIONS],
        "output_dir": str(output),
    }
    files = {
        "jupyter_lite_config.json": {"LiteBuildConfig": options},
        "jupyter-lite.json": {"jupyter-lite-schema-version": 0, "jupyter-config-data": app},
        "overrides.json": _SETTINGS,
    }
    for name, content in files.items():
        (project / name).write_text(json.dumps(content), encoding="utf-8")
    command = [sys.executable, "-m", "jupyterlite_core", "build"]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ExtensionError(f"JupyterLite did not build:\n{done.stdout[-2000:]}{done.stderr}")
    editions.write_list(project / "files", output / "editions.json")
    _add_script(output)


def _add_script(output: Path) -> None:
    """Run lite.js just before JupyterLite starts, which is before it opens any stored file."""
    shutil.copy(Path(__file__).with_name("lite.js"), output)
    page, start = output / "lab" / "index.html", "await import("
    before, after = page.read_text(encoding="utf-8").split(start)
    ours = "await import('../lite.js').catch(console.error);"
    # JupyterLite names its icon as it starts. By then the browser would have asked the host's root.
    before = before.replace("<head>", '<head><link rel="icon" href="favicon.ico">')
    page.write_text(f"{before}{ours} {start}{after}", encoding="utf-8")


def _installed(extension: str) -> Path:
    for folder in map(Path, jupyter_path("labextensions", *extension.split("/"))):
        if folder.is_dir():
            return folder
    raise ExtensionError(f"{extension} is missing: run `pip install -r requirements.txt`")
