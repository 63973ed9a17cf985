"""The cell that installs `exonb`, run in a real environment against small stand-in wheels."""

import subprocess
import tomllib

from exobook.lite import first_cell
from stand_ins import package_index, python_without_pip, write_wheel

import exonb
import run


def test_it_installs_without_pip_then_only_ever_upgrades(tmp_path):
    python = python_without_pip(tmp_path / "bare")
    extras = "Provides-Extra: labs\nProvides-Extra: gym"

    def open_chapter(version, published=True):
        if published:
            files = {"exonb/__init__.py": f"version = {version!r}"}
            write_wheel(site.folder, "exonb", version, files, extras)
        cell = first_cell.cell(f"{site.address}exonb-{version}-py3-none-any.whl").source
        script = f"{cell}\nimport exonb\nprint(exonb.version)"
        return subprocess.check_output([python, "-IB", "-c", script], text=True)

    with package_index(tmp_path / "site") as site:
        assert open_chapter("0.9.0").endswith("\n0.9.0\n")
        assert open_chapter("0.10.0").endswith("\n0.10.0\n")
        assert open_chapter("0.10.0") == open_chapter("0.9.0") == "0.10.0\n"
        failure = open_chapter("1.0.0", published=False)
        assert "404" in failure and "exonb was not installed" in failure


def test_the_wheel_and_the_library_give_the_same_version():
    settings = tomllib.loads((run.ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert settings["project"]["version"] == exonb.__version__
