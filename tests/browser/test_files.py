"""What can be checked from the site's files, with no browser."""

import hashlib
import json
import subprocess
import sys
from functools import cache
from urllib.parse import unquote, urlsplit
from zipfile import ZipFile

import nbformat
import pytest
from bs4 import BeautifulSoup

import exonb
import run
from exonb.labs import all_labs
from tools.browser import labs_by_page

SITE = run.SITE
PAGES = sorted(
    p for p in SITE.rglob("*.html") if not {"lite", "_static"} & {*p.relative_to(SITE).parts}
)
NOTEBOOKS = [(run.ROOT / path).relative_to(run.ROOT / "book") for path in run.notebooks()]


@cache
def parsed(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


@cache
def ids(path):
    return {tag["id"] for tag in parsed(path)(id=True)}


def is_broken(page, address):
    link = urlsplit(address)
    if link.scheme or link.netloc:
        return False
    target = (page.parent / unquote(link.path)).resolve() if link.path else page
    if not target.is_file() or not target.is_relative_to(SITE):
        return True
    if link.fragment and target.suffix == ".html":
        return unquote(link.fragment) not in ids(target)
    return False


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(SITE).as_posix())
def test_no_link_is_broken(page):
    addresses = [tag[key] for key in ("href", "src") for tag in parsed(page).select(f"[{key}]")]
    assert [address for address in addresses if is_broken(page, address)] == []


def test_every_declared_lab_is_on_a_page():
    shown = {name for names in labs_by_page(SITE).values() for name in names}
    assert shown >= set(all_labs()) and len(shown) >= 30


@pytest.mark.parametrize("path", NOTEBOOKS, ids=str)
def test_a_notebook_has_both_copies_with_the_same_code(path):
    def code(folder, without=None):
        cells = nbformat.read(folder / path, as_version=4).cells
        kept = [cell for cell in cells if without not in cell.metadata.get("tags", ())]
        return [cell.source for cell in kept if cell.cell_type == "code"]

    shown = code(run.ROOT / "book", without="remove-cell")
    page = parsed(SITE / "book" / path.with_suffix(".html"))
    assert page.select_one(".exonb-run")["href"].endswith(f"?path={path.as_posix()}")
    assert page.select_one(".exonb-download")["href"].endswith(f"notebooks/{path.as_posix()}")
    assert code(SITE / "lite" / "files") == shown
    assert code(SITE / "notebooks")[1:] == shown
    assert not page.select("script[type*='jupyter.widget']")


def test_no_copy_needs_a_name_from_a_cell_that_was_left_out():
    undefined_names = ["check", "--isolated", "--no-cache", "--select=F821"]
    copies = list(SITE.glob("notebooks/**/*.ipynb"))
    assert len(copies) == len(NOTEBOOKS)
    subprocess.run([sys.executable, "-m", "ruff", *undefined_names, *copies], check=True)


def test_no_teaching_source_is_published():
    copies = [
        *SITE.glob("lite/files/**/*"),
        *SITE.glob("notebooks/**/*"),
        *SITE.glob("_sources/**/*"),
    ]
    assert copies
    assert [path for path in copies if "teaching" in path.relative_to(SITE).parts] == []


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", exonb.__version__])
def test_the_site_carries_the_library_as_it_is_now_at_each_released_address(version):
    with ZipFile(SITE / f"runtime/exonb-{version}-py3-none-any.whl") as wheel:
        assert f"Version: {version}\n" in wheel.read(f"exonb-{version}.dist-info/METADATA").decode()
        shipped = {name: wheel.read(name) for name in wheel.namelist() if name.endswith(".py")}
    sources = run.ROOT.glob("exonb/**/*.py")
    assert shipped == {p.relative_to(run.ROOT).as_posix(): p.read_bytes() for p in sources}


def test_every_package_is_complete_and_has_its_licence_notice():
    runtime = SITE / "runtime"
    packages = json.loads((runtime / "pyodide-lock.json").read_bytes())["packages"]
    notices = (runtime / "NOTICES.txt").read_text(encoding="utf-8")
    for package in packages.values():
        content = (runtime / package["file_name"]).read_bytes()
        assert hashlib.sha256(content).hexdigest() == package["sha256"]
        assert set(package["depends"]) <= set(packages)
        assert f"\n{package['file_name']}: " in notices
    assert "Mozilla Public License Version 2.0\n====" in notices
    assert "PYTHON SOFTWARE FOUNDATION LICENSE VERSION 2" in notices
