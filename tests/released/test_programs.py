"""The first promise: a program written against a release keeps working."""

import json
import re
import shutil
import subprocess

import pytest
from sweeps import sample

import run

from .conftest import RELEASES

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def test_names_flags_and_labs_still_work(release, today):
    reference = release.root / "book/appendices/reference.md"
    then, now = (json.loads(one.probe("interface", reference)) for one in (release, today))
    assert len(then["names"]) > 100 and len(then["flags"]) > 50 and len(then["labs"]) >= 12
    assert then["names"].keys() - now["names"].keys() == set()
    assert set(then["flags"]) - set(now["flags"]) == set()
    for name, old in then["names"].items():
        required = {one[0] for one in old if one[2] is None}  # These may gain a default.
        new = [[n, kind, None if n in required else value] for n, kind, value in now["names"][name]]
        positional = [one for one in old if one[1] in BY_POSITION]
        assert new[: len(positional)] == positional and all(one in new for one in old), name
        added = [one for one in new if one not in old and not one[1].startswith("VAR_")]
        assert all(default is not None for _, _, default in added), name
    for name, defaults in then["labs"].items():  # what `labs.NAME()` draws
        assert defaults.items() <= now["labs"][name].items(), name


def test_every_import_path_still_works(release, today):
    files = [path.relative_to(release.root) for path in release.root.glob("exonb/**/*.py")]
    public = [path.with_suffix("").parts for path in files if not re.search(r"\b_", str(path))]
    assert len(public) > 40
    today.python("-c", "\n".join(f"import {(name := '.'.join(p))}; {name}" for p in public))


def notebooks():
    for commit in RELEASES:
        command = ["git", "ls-tree", "-r", "--name-only", commit, "book"]
        listing = subprocess.run(command, cwd=run.ROOT, capture_output=True, text=True).stdout
        yield from (f"{commit}:{path}" for path in re.findall(r"(?m)^book/.*\.ipynb$", listing))


@pytest.mark.parametrize("edition", sample(notebooks() if shutil.which("git") else [], "/01-"))
def test_the_code_of_each_chapter_still_runs(releases, today, edition):
    commit, path = edition.split(":")
    notebook = releases[commit].root / path
    assert int(today.probe("chapter", notebook).split()[-1]) > 5  # names that it defined
