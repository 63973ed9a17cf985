"""Every check of `python run.py test`, shared out over three environments so that each runs once.

This Python, with the pinned versions, runs the linters and pytest. The newest other Python builds
a copy of the checkout and tests that site. The oldest, with the lower bounds in pyproject.toml,
runs the library's tests, every chapter and the problem sets: it stands in for Colab. Tests
marked `long` are left out, unless PYTEST_ADDOPTS is set.
"""

import os
import shutil
import subprocess
import sys
import time
import tomllib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import run

Command = Sequence[str | Path]
Version = tuple[int, ...]

COLAB_KERNEL = ["ipython==7.34.0", "ipykernel==6.17.1"]
#: The lower bounds have no wheels for a later Python.
LAST_FOR_LOWER_BOUNDS = (3, 12)
INSTALL = "import run; run.set_up(run.FOR_THE_TESTS)"
WRITE_SETS = """
import pathlib, sys, tools.course.problem_sets as sets
sets.write_all(*map(pathlib.Path, sys.argv[1:]))
"""


def installed_pythons() -> dict[Version, str]:
    """The supported Pythons that can make an environment, on the path or under pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    paths = [folder / f"python{version}" for folder in folders for version in run.PYTHONS]
    found = {}
    for path in filter(Path.exists, paths):
        ask = [str(path), "-c", "import ensurepip, sys; print(*sys.version_info[:3])"]
        if answer := subprocess.run(ask, capture_output=True).stdout:
            found[tuple(map(int, answer.split()))] = str(path)
    return found | {sys.version_info[:3]: sys.executable}


def choose(versions: Sequence[Version], this: Version) -> tuple[Version, Version]:
    """The Pythons for the lower bounds and for the build."""
    if min(versions)[:2] > LAST_FOR_LOWER_BOUNDS:
        sys.exit("The lower bounds need Python 3.11 or 3.12, and neither was found.")
    return min(versions), max((v for v in versions if v[:2] != this[:2]), default=this)


def lower_bounds() -> list[str]:
    project = tomllib.loads((run.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    return [requirement.replace(">=", "==") for group in groups for requirement in group]


def library_tests() -> list[str]:
    """The library's examples, and the folders of tests that mirror its own."""
    names = [f"tests/{folder.name.lstrip('_')}" for folder in (run.ROOT / "exonb").iterdir()]
    mirrored = sorted(name for name in names if (run.ROOT / name).is_dir() and "__" not in name)
    return ["exonb", *mirrored, "tests/test_everyday_use.py"]


def copy_checkout(folder: Path) -> None:
    """A fresh clone, with the files as they are now."""
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", run.ROOT, folder], check=True)
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=run.ROOT, encoding="utf-8").split("\0"):
        if (run.ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(run.ROOT / name, folder / name)


class Steps:
    """Runs steps, perhaps side by side. Each one's output is shown whole when it ends."""

    def __init__(self) -> None:
        self.summary: list[str] = []
        self.failed = False

    def __call__(self, name: str, *commands: Command, folder: Path = run.ROOT) -> bool:
        print(f"started  {name}", flush=True)
        start, output = time.monotonic(), b""
        for command in commands:
            done = subprocess.run(
                command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            )
            output += done.stdout
            if done.returncode:
                self.failed = True
                break
        verdict = "FAILED" if done.returncode else "passed"
        self.summary.append(line := f"{verdict:8} {name} ({time.monotonic() - start:.0f} s)")
        print(f"\n=== {line} ===\n{output.decode(errors='replace')}", flush=True)
        return not done.returncode


def check_all(scratch: Path, step: Steps) -> None:
    pythons, this = installed_pythons(), sys.version_info[:3]
    oldest, newest = choose(list(pythons), this)
    on = {version: f"on Python {'.'.join(map(str, version))}" for version in pythons}
    copy_checkout(clone := scratch / "clone")
    low = scratch / "lower-bounds" / "bin" / "python"
    checks = run.checks()

    def install_lower_bounds() -> bool:
        wanted = [".[labs,gym]", *lower_bounds(), *COLAB_KERNEL, "pytest", "pytest-xdist", "nbval"]
        make: Command = [pythons[oldest], "-m", "venv", low.parents[1]]
        install: Command = [low, "-m", "pip", "install", "--quiet", "--no-compile", *wanted]
        return step(f"install the lower bounds {on[oldest]}", make, install)

    def check_lower_bounds() -> None:
        if not has_lower_bounds.result():
            return
        pytest: Command = [low, *run.PYTEST]
        step("the library at the lower bounds", [*pytest, "-k", "not dask", *library_tests()])
        step("the chapters at the lower bounds", [low, *checks["nbval"]])
        sets = scratch / "solutions"
        if step("write the problem sets", [run.PYTHON, "-c", WRITE_SETS, scratch / "sets", sets]):
            step("the problem sets at the lower bounds", [low, *run.NBVAL], folder=sets)

    # Installs mostly wait and Sphinx uses one core, so other work goes on beside both.
    with ThreadPoolExecutor() as pool:
        install = [pythons[newest], "-c", INSTALL]
        can_build = pool.submit(step, f"install {on[newest]}", install, folder=clone)
        has_lower_bounds = pool.submit(install_lower_bounds)
        rest = [name for name in checks if name not in ("nbval", "build", "site")]
        step(f"{', '.join(rest)} {on[this]}", [sys.executable, "run.py", "test", *rest])
        beside = pool.submit(check_lower_bounds)
        build = [pythons[newest], "run.py", "build"]
        built = can_build.result() and step(f"build {on[newest]}", build, folder=clone)
        beside.result()
    if built:
        step(f"site {on[newest]}", [pythons[newest], "run.py", "test", "site"], folder=clone)


if __name__ == "__main__":
    os.environ.update(run.TEST_SETTINGS, EXONB_REQUIRE_BROWSER="1", JUPYTER_PREFER_ENV_PATH="1")
    os.environ.setdefault("PYTEST_ADDOPTS", "-m 'not sweep'")
    steps = Steps()
    with TemporaryDirectory() as temporary:
        check_all(Path(temporary), steps)
    print(*steps.summary, sep="\n")
    sys.exit(steps.failed)
