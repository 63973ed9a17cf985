"""The extension's entry point, which `_config.yml` names."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util import logging

from exobook import execution
from exobook.cells import cell_element, editor_bundle
from exobook.exercises import exercise_element
from exobook.labs import gallery
from exobook.labs.lab_element import LabElements
from exobook.lite import copies, jupyterlite
from exobook.pages import closing_words, course, surroundings
from exobook.pages.mentions import Mentions
from exobook.pages.structure import Structure
from exobook.python import runtime
from exonb import __version__
from exonb.data._cache import DownloadError

logger = logging.getLogger(__name__)

STATIC = "_static/exobook"


def clear(app: Sphinx) -> None:
    """Remove what every build writes anew, so that nothing stale is ever published."""
    for folder in (copies.BOOK, "_images", "runtime", "notebooks", "lite", STATIC):
        shutil.rmtree(Path(app.outdir, folder), ignore_errors=True)


def add_static_files(app: Sphinx) -> None:
    """Gather each job's scripts and styles in one folder of the site."""
    for folder in Path(__file__).parent.glob("*/static"):
        shutil.copytree(folder, Path(app.outdir, STATIC), dirs_exist_ok=True)


def add_runtime(app: Sphinx) -> None:
    """Add Python for the browser. This downloads all that a build needs, before notebooks run."""
    if not app.config.exobook_runtime or app.builder.format != "html":
        return
    logger.info("adding the editor and Python for the browser (about 120 MB, the first time)")
    try:
        editor_bundle.built()
        runtime.stage(Path(app.outdir, "runtime"))
    except (DownloadError, ExtensionError) as error:
        sys.exit(str(error))  # Jupyter Book would bury an exception's words under its traceback.


def add_notebooks(app: Sphinx) -> None:
    """Add the notebook downloads and JupyterLite."""
    site = Path(app.outdir)
    copies.write_downloads(app, site / "notebooks", f"runtime/exonb-{__version__}-py3-none-any.whl")
    logger.info("adding JupyterLite")
    with TemporaryDirectory() as project:
        copies.write_workspace(app, Path(project, "files"))
        course.write_hand_outs(app, Path(project, "files"))
        jupyterlite.build(Path(project), site / "lite", app.config.html_title)


def finish(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    # Without this file, GitHub Pages leaves out folders such as _static when it serves a branch.
    Path(app.outdir, ".nojekyll").touch()
    if app.config.exobook_runtime:
        add_notebooks(app)
    for module in app.config.exobook_after_build:
        if subprocess.run([sys.executable, "-m", module], cwd=app.srcdir).returncode:
            raise ExtensionError(f"`python -m {module}` failed")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("exobook_runtime", True, "")
    app.add_config_value("exobook_after_build", [], "")
    closing_words.setup(app)
    execution.setup(app)
    surroundings.setup(app)
    cell_element.setup(app)
    exercise_element.setup(app)
    gallery.setup(app)
    course.setup(app)
    for transform in (Structure, Mentions, LabElements):
        app.add_transform(transform)
    for step in (clear, add_static_files, add_runtime):
        app.connect("builder-inited", step)
    app.connect("build-finished", finish, priority=900)
    return {"parallel_read_safe": False}
