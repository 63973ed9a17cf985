"""Run the notebooks side by side, and keep their outputs until their code or `exonb` changes."""

import hashlib
import json
import os
import site
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distributions
from pathlib import Path

import nbformat
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import exonb
from exobook.exercises import exercise_output
from exobook.labs import lab_output

logger = logging.getLogger(__name__)

KERNEL_SETTINGS = {
    "TQDM_DISABLE": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}
MAX_KERNELS = 4
_HERE = Path(__file__).parent
_IN_KERNEL = ["lab_*.py", "exercise_output.py", "answers.py"]
#: Runs before a notebook's first cell, and leaves no name behind.
PRELUDE = (
    f"__import__('sys').path.append({str(_HERE.parent)!r})\n"
    "__import__('importlib').import_module('exobook.labs.lab_output').install()"
)


def library_fingerprint() -> str:
    """A hash of all that a notebook's results rest on: `exonb` and the installed versions."""
    digest = hashlib.sha256(sys.version.encode())
    in_kernel = [path for pattern in _IN_KERNEL for path in _HERE.parent.rglob(pattern)]
    for path in sorted([*Path(exonb.__file__).parent.rglob("*"), *in_kernel]):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.name.encode() + path.read_bytes())
    # Not all of sys.path, to which setuptools adds its own packages when it is imported.
    installed = distributions(path=[*site.getsitepackages(), site.getusersitepackages()])
    digest.update(str(sorted({f"{d.name} {d.version}" for d in installed})).encode())
    return digest.hexdigest()


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def run(path: Path, saved: Path, fingerprint: str, timeout: int) -> NotebookNode:
    """The notebook with its outputs, which come from the file `saved` if they are still good."""
    notebook = nbformat.read(path, as_version=4)
    cells = code_cells(notebook)
    code = [exercise_output.reporting(cell.source) for cell in cells]
    key = [fingerprint, *code]
    if not saved.exists() or json.loads(saved.read_bytes()).get("key") != key:
        logger.info("running %s", path.name)
        save(saved, key, _outputs(code, path.parent, timeout))
    record = json.loads(saved.read_bytes())
    for count, (cell, outputs) in enumerate(zip(cells, record["outputs"], strict=True), 1):
        cell.update(outputs=nbformat.from_dict(outputs), execution_count=count)
        cell.metadata["id"] = cell.id  # Metadata reaches the page's tree, and an id does not.
        _mark_lab(cell)
    return notebook


def save(path: Path, key: list[str], outputs: list[list[NotebookNode]]) -> None:
    """Keep each cell's outputs, under the `key` of the library's fingerprint and their code."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps({"key": key, "outputs": outputs}), encoding="utf-8")
    partial.replace(path)


def _mark_lab(cell: NotebookNode) -> None:
    """Move a lab's description from its output to its cell, where the page and the slides look."""
    for output in cell.outputs:
        if lab := output.get("metadata", {}).pop(lab_output.KEY, None):
            lab["cell"] = None if lab["in_library"] else cell.get("id")
            cell.metadata.update({lab_output.KEY: lab, "mystnb": {"image": {"alt": lab["alt"]}}})
            if lab["in_library"]:
                cell.metadata["lab"] = lab["name"]


def _outputs(code: list[str], folder: Path, timeout: int) -> list[list[NotebookNode]]:
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, [PRELUDE, *code])])
    # With no folders to search, "python3" is this interpreter, whatever kernels the user has.
    specs = KernelSpecManager(kernel_dirs=[])
    encryption = "auto" if zmq.has("curve") else "disabled"
    kernel = AsyncKernelManager(kernel_spec_manager=specs, transport_encryption=encryption)
    client = NotebookClient(notebook, km=kernel, timeout=timeout, coalesce_streams=True)
    client.extra_arguments = ["--log-level=CRITICAL"]  # A kernel logs its own shutdown as an error.
    client.execute(cwd=str(folder), env=os.environ | KERNEL_SETTINGS, cleanup_kc=True)
    return [cell.outputs for cell in notebook.cells[1:]]


class Notebooks:
    """Runs every notebook before Sphinx reads any, then hands each over with its outputs."""

    def __init__(self) -> None:
        self.executed: dict[str, NotebookNode] = {}

    def run_all(self, app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
        paths = {name: Path(env.doc2path(name)) for name in docnames}
        fingerprint, timeout = library_fingerprint(), app.config.nb_execution_timeout
        saved = Path(app.outdir).parent / "outputs"
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_KERNELS)) as pool:
            jobs = {
                name: pool.submit(run, path, saved / f"{name}.json", fingerprint, timeout)
                for name, path in paths.items()
                if path.suffix == ".ipynb"
            }
        for name, job in jobs.items():
            try:
                self.executed[name] = job.result()
            except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
                logger.error("the notebook failed: %s", error, location=name)
                app.statuscode = 1

    def supply(self, app: Sphinx, docname: str, source: list[str]) -> None:
        if docname in self.executed:
            source[0] = nbformat.writes(self.executed.pop(docname))


def setup(app: Sphinx) -> None:
    notebooks = Notebooks()
    # Reading is quick once the outputs are saved, so every build reads every page afresh.
    app.connect("env-get-outdated", lambda app, env, *changes: env.found_docs)
    app.connect("env-before-read-docs", notebooks.run_all)
    app.connect("source-read", notebooks.supply)
