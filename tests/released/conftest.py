import io
import json
import os
import subprocess
import sys
from functools import cached_property
from pathlib import Path
from zipfile import ZipFile

import pytest

import run

#: Oldest first. To hold a new release to the promises, add its commit.
RELEASES = ["06386e5", "d8e7426"]
collect_ignore = ["probes"]  # These are scripts, which the tests run.


class Checkout:
    """A version of the project, whose own `exonb` and `tools` a script can be run against."""

    def __init__(self, root, name):
        self.root, self.name = root, name

    def python(self, *arguments, folder=None):
        paths = os.pathsep.join(map(str, [self.root, self.root / "book" / "_ext"]))
        settings = os.environ | {"PYTHONPATH": paths, "PYTHONUTF8": "1", "MPLBACKEND": "agg"}
        command = [sys.executable, "-P", *map(str, arguments)]
        done = subprocess.run(
            command, cwd=folder or self.root, env=settings, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def probe(self, name, *arguments):
        return self.python(Path(__file__).with_name("probes") / f"{name}.py", *arguments)

    @cached_property
    def labs(self):
        """The controls of each lab, by the page that shows it and then by its name."""
        return json.loads(self.probe("labs"))


@pytest.fixture(scope="session")
def today():
    return Checkout(run.ROOT, "today")


@pytest.fixture(scope="session")
def releases(tmp_path_factory):
    """Every release, taken from git's history."""
    return {commit: _extract(commit, tmp_path_factory.mktemp(commit)) for commit in RELEASES}


@pytest.fixture(params=RELEASES)
def release(request, releases):
    return releases[request.param]


def _extract(commit, root):
    try:
        command = ["git", "archive", "--format=zip", commit]
        archive = subprocess.run(command, cwd=run.ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"git does not have commit {commit}: clone the project with its whole history")
    ZipFile(io.BytesIO(archive)).extractall(root)
    checkout = Checkout(root, commit)
    assert Path(checkout.python("-c", "import exonb; print(exonb.__file__)")).is_relative_to(root)
    return checkout
