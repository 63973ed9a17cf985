"""The cache of pinned wheels, with real pip and a loopback server for its package index."""

import hashlib
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from stand_ins import package_index, python_without_pip, write_wheel

import exonb
from exonb.data._cache import DownloadError, Wheel, cache_folder, fetch_wheel


@pytest.fixture
def index(tmp_path):
    with package_index(tmp_path / "index") as server:
        yield server


@pytest.fixture
def published(index):
    return write_wheel(index.folder / "tiny", "tiny", "1.0", about="Requires-Python: >=3.99")


@pytest.fixture
def wheel(published, tmp_path, monkeypatch):
    monkeypatch.setenv("EXONB_CACHE", str(tmp_path / "a cache"))
    return Wheel("tiny", "1.0", hashlib.sha256(published.read_bytes()).hexdigest())


def cached_files():
    return [path for path in cache_folder().rglob("*") if path.is_file()]


def test_a_wheel_is_fetched_once_and_again_if_it_is_damaged(wheel, published, tmp_path):
    content = published.read_bytes()
    path = fetch_wheel(wheel)
    assert path.is_relative_to(tmp_path / "a cache")
    path.write_bytes(content[:20])
    assert fetch_wheel(wheel).read_bytes() == content
    published.unlink()
    assert cached_files() == [fetch_wheel(wheel)]


def test_a_download_with_another_hash_leaves_nothing_behind(wheel):
    with pytest.raises(DownloadError, match="does not have the pinned hash"):
        fetch_wheel(replace(wheel, sha256="0" * 64))
    assert cached_files() == []


def test_a_broken_download_says_what_to_do_and_the_advice_works(wheel, published):
    content = published.read_bytes()
    published.write_bytes(content[:20])
    folder = cache_folder() / "tiny-1.0"
    with pytest.raises(DownloadError, match="try again") as failure:
        fetch_wheel(wheel)
    assert cached_files() == []
    assert str(folder) in str(failure.value)
    folder.mkdir()
    (folder / published.name).write_bytes(content)
    assert fetch_wheel(wheel).read_bytes() == content


def test_a_cache_that_cannot_be_written_names_the_setting(wheel):
    cache_folder().write_text("a file, not a folder")
    with pytest.raises(DownloadError, match="EXONB_CACHE"):
        fetch_wheel(wheel)


def test_a_wheel_that_has_left_the_index_is_not_blamed_on_the_network(wheel):
    for gone in (replace(wheel, version="0.9"), replace(wheel, name="another")):
        with pytest.raises(DownloadError, match="does not have it"):
            fetch_wheel(gone)


@pytest.mark.parametrize(("status", "cause"), [(403, "403"), (None, "connection error")])
def test_an_index_that_fails_is_not_blamed_on_the_wheel(wheel, index, status, cause):
    index.fail_with(status)
    with pytest.raises(DownloadError, match=f"(?s)could not read.*{cause}") as failure:
        fetch_wheel(wheel)
    assert "does not have" not in str(failure.value)


def test_an_environment_without_pip_can_download_and_stays_without(wheel, published, tmp_path):
    python = python_without_pip(tmp_path / "bare")
    script = f"""
import importlib.util, runpy
cache = runpy.run_path({str(Path(exonb.__file__).parent / "data" / "_cache.py")!r})
cache["fetch_wheel"](cache["Wheel"](**{vars(wheel)}))
assert not importlib.util.find_spec("pip")
"""
    subprocess.run([python, "-I", "-c", script], check=True)
    assert [path.read_bytes() for path in cached_files()] == [published.read_bytes()]
