"""The library and the chapters with the oldest dependencies, as on Colab, and on another Python."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import run
from tools.course import problem_sets

PROJECT = tomllib.loads((run.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDS = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
LOWER_BOUNDS = [requirement.replace(">=", "==") for requirement in NEEDS]
COLAB_KERNEL = ["ipython==7.34.0", "ipykernel==6.17.1"]
#: The library's examples, and the folders of tests that mirror its own.
MIRRORS = [run.ROOT / "tests" / path.name.lstrip("_") for path in run.ROOT.glob("exonb/*")]
LIBRARY = ["exonb", *sorted(filter(Path.is_dir, MIRRORS)), "tests/test_everyday_use.py"]
PYTEST = ["-m", "pytest", "--quiet", "-p", "no:cacheprovider", "-m", "not sweep"]
NBVAL = [*PYTEST, "--nbval-lax", "--nbval-current-env"]


def succeed(*command, folder=run.ROOT):
    settings = os.environ | {"PYTHONPATH": str(run.ROOT)}
    done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr


def find_python(versions):
    """The first of these Pythons that can make an environment, on the path or under pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    for version in versions:
        if version == run.THIS_PYTHON:
            return sys.executable
        for path in filter(Path.exists, (folder / f"python{version}" for folder in folders)):
            if not subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode:
                return path
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    give_up(f"none of Python {', '.join(versions)} was found")


def environment(folder, versions, *requirements):
    succeed(find_python(versions), "-m", "venv", "--without-pip", folder)
    python = folder / run.PYTHON.relative_to(run.VENV)
    install = ["-m", "pip", "--python", python, "install", "--no-compile"]
    succeed(sys.executable, *install, *requirements, "pytest", "pytest-xdist", "nbval")
    return python


@pytest.fixture(scope="module")
def oldest(tmp_path_factory):
    with_wheels = ["3.11", "3.12"]
    return environment(tmp_path_factory.mktemp("oldest"), with_wheels, *LOWER_BOUNDS, *COLAB_KERNEL)


def test_the_lower_bounds_are_exact_and_no_newer_than_colab():
    bounds = dict(requirement.split("==") for requirement in LOWER_BOUNDS)
    assert bounds["pandas"].startswith("2.2") and bounds["ipywidgets"].startswith("7.7")


@pytest.mark.sweep
def test_the_library_at_the_lower_bounds(oldest):
    succeed(oldest, *PYTEST, "-k", "not dask", *LIBRARY)


@pytest.mark.sweep
def test_the_chapters_at_the_lower_bounds(oldest):
    succeed(oldest, *NBVAL, *run.notebooks())


@pytest.mark.sweep
def test_the_problem_sets_at_the_lower_bounds(oldest, tmp_path):
    problem_sets.write_all(tmp_path / "hand-outs", tmp_path / "solutions")
    succeed(oldest, *NBVAL, folder=tmp_path / "solutions")


@pytest.mark.sweep
def test_the_library_on_the_newest_other_python(tmp_path):
    """A short try. The workflows run the whole of `run.py test` on each Python."""
    others = [version for version in reversed(run.PYTHONS) if version != run.THIS_PYTHON]
    python = environment(tmp_path, others, "--constraint=constraints.txt", *NEEDS)
    succeed(python, *PYTEST, "exonb", "tests/test_everyday_use.py", "tests/cli")
    succeed(python, *NBVAL, "book/welcome.ipynb")
