"""Bundle the code editor from the packages that `editor/package-lock.json` pins."""

import hashlib
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from exobook.python.node import node, npm
from exonb.data._cache import cache_folder

PROJECT = Path(__file__).with_name("editor")
_SOURCES = ["package.json", "package-lock.json", "bundle.js", "codemirror.js"]
_INSTALL = "install the code editor's packages. Check that npm can reach its registry. It said"


def built() -> Path:
    """The folder with the bundle and its notices. It is cached until a source changes."""
    digest = hashlib.sha256(b"".join((PROJECT / name).read_bytes() for name in _SOURCES))
    folder = cache_folder() / f"editor-{digest.hexdigest()[:16]}"
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder.parent, prefix="partial-") as name:
            scratch = Path(name)
            for source in _SOURCES:
                shutil.copy(PROJECT / source, scratch)
            options = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier"]
            npm("ci", *options, folder=scratch, purpose=_INSTALL)
            node("bundle.js", folder=scratch, purpose="bundle the code editor")
            if not folder.is_dir():  # Another build may have got there first.
                (scratch / "built").rename(folder)
    return folder
