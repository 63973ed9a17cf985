"""Where Pyodide's files come from. Loopback servers stand in for the index and the release."""

import hashlib

import pytest
from exobook.python.pyodide_release import PINS, copy_release
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace
from stand_ins import hosted, package_index, write_wheel

from exonb.data._cache import DownloadError

HASHES = {"pyodide.mjs": hashlib.sha256(b"right").hexdigest()}


@pytest.fixture
def release(tmp_path, monkeypatch):
    with hosted(tmp_path / "release") as host:
        (host.folder / "pyodide.mjs").write_bytes(b"right")
        monkeypatch.setenv("EXONB_PYODIDE_URL", host.address)
        monkeypatch.setenv("EXONB_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("EXONB_PYODIDE", raising=False)
        yield host


@pytest.fixture
def index(tmp_path):
    with package_index(tmp_path / "index") as host:
        yield host


@pytest.fixture
def copy(tmp_path, release, index):
    def copied():
        (site := tmp_path / "site").mkdir(exist_ok=True)
        copy_release(HASHES, site)
        return (site / "pyodide.mjs").read_bytes()

    return copied


def test_the_carrier_comes_first(copy, index, release, monkeypatch):
    wheel = write_wheel(index.folder / "carrier", "carrier", "1", {"in/pyodide.mjs": "right"})
    pinned = hashlib.sha256(wheel.read_bytes()).hexdigest()
    carrier = {"name": "carrier", "version": "1", "sha256": pinned, "folder": "in/"}
    monkeypatch.setitem(PINS, "carrier", carrier)
    assert copy() == b"right"
    assert release.asked == []


@pytest.mark.parametrize("status", [404, 403, None])
def test_whatever_keeps_the_carrier_away_the_release_is_fetched_once(copy, index, release, status):
    index.fail_with(status)
    assert copy() == b"right"
    index.fail_with(None), release.fail_with(None)
    assert copy() == b"right"
    assert release.asked == ["/pyodide.mjs"]


@pytest.mark.parametrize(("status", "cause"), [(200, "pinned hash"), (404, "Error 404")])
def test_if_the_release_fails_too_both_causes_are_named(copy, release, tmp_path, status, cause):
    (release.folder / "pyodide.mjs").write_bytes(b"wrong")
    release.fail_with(status)
    with pytest.raises(
        DownloadError, match=f"(?s)Could not get open-webui.*{cause}.*EXONB_PYODIDE"
    ):
        copy()
    assert [*tmp_path.glob("cache/**/*.mjs"), *tmp_path.glob("site/*")] == []


@pytest.mark.parametrize("unreachable", ["npm", "Pyodide"])
def test_a_build_stops_before_any_notebook_runs(unreachable, index, release, tmp_path, monkeypatch):
    index.fail_with(403), release.fail_with(403)
    monkeypatch.setenv("npm_config_registry", index.address)
    monkeypatch.setenv("npm_config_cache", str(tmp_path / "npm"))
    if unreachable != "npm":
        monkeypatch.setattr("exobook.cells.editor_bundle.built", lambda: None)
    # Sphinx reads no page until it is told to build.
    settings = {"extensions": ["myst_nb", "exobook.site"]}
    with (
        docutils_namespace(),
        pytest.raises(SystemExit, match=f"(?s)Could not.*{unreachable}.*403"),
    ):
        Sphinx(tmp_path, None, tmp_path / "html", tmp_path / "trees", "html", settings)


def test_files_from_a_folder_are_checked(copy, tmp_path, monkeypatch):
    monkeypatch.setenv("EXONB_PYODIDE", str(tmp_path))
    with pytest.raises(DownloadError, match="pyodide.mjs is missing from"):
        copy()
    (tmp_path / "pyodide.mjs").write_bytes(b"wrong")
    with pytest.raises(DownloadError, match="does not have the pinned hash"):
        copy()
    (tmp_path / "pyodide.mjs").write_bytes(b"right")
    assert copy() == b"right"
