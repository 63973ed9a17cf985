"""Find a built page's cells, and use them as a reader does."""

import json
import re

from playwright.sync_api import expect

import run
from exonb.data._cache import Wheel, fetch_wheel
from tools.browser import PATIENCE

NOTEBOOKS = {
    path.relative_to(run.SITE / "cells").with_suffix("").as_posix(): json.loads(path.read_bytes())
    for path in sorted(run.SITE.glob("cells/**/*.json"))
}
CHAPTERS = [name for name in NOTEBOOKS if name[0].isdigit()]


def visit(page, site, notebook):
    """Open a notebook's page with its solutions unfolded, and give its cells."""
    page.goto(f"{site}book/{notebook}.html")
    page.evaluate("document.querySelectorAll('details:not(.hide)').forEach((d) => (d.open = true))")
    page.locator(".exonb-cell-bar").first.wait_for()
    return page.locator(".exonb-cell")


def find_cell(page, name):
    return page.locator(f".exonb-cell[data-cell={name}]")


def press(cell, name):
    cell.get_by_role("button", name=name, exact=True).first.click()


def write(cell, code):
    press(cell, "Edit")
    expect(cell.get_by_role("textbox")).to_be_focused(timeout=PATIENCE)
    cell.page.keyboard.press("ControlOrMeta+a")
    cell.page.keyboard.insert_text(code)


def result(cell, state="done"):
    """Wait for a run to end in `state`, and give the cell's output."""
    expect(cell).to_have_attribute(
        "data-state", re.compile("done|failed|stopped"), timeout=PATIENCE
    )
    output = cell.locator(".exonb-output")
    assert cell.get_attribute("data-state") == state, cell.inner_text()
    return output


def run_cell(cell, code=None, state="done"):
    if code is not None:
        write(cell, code)
    press(cell, "Run")
    return result(cell, state)


def words(output):
    return output.inner_text().split()


def real_wheels(notebook):
    """The data that the notebook's page offers to fetch, by file name, from the build's cache."""
    pins = NOTEBOOKS[notebook]["data"]
    paths = [fetch_wheel(Wheel(pin["name"], pin["version"], pin["sha256"])) for pin in pins]
    return {path.name: path.read_bytes() for path in paths}


def serve_index(page, index, wheels):
    """Have `index` serve what `wheels` holds, by file name, when asked."""

    def answer(route):
        name = route.request.url.rstrip("/").rpartition("/")[2]
        if name in wheels:
            return route.fulfill(body=wheels[name])
        files = [file for file in wheels if file.startswith(f"{name}-")]
        files = [{"filename": file, "url": f"{index}/{file}", "hashes": {}} for file in files]
        listing = {"meta": {"api-version": "1.0"}, "name": name, "files": files}
        route.fulfill(json=listing, content_type="application/vnd.pypi.simple.v1+json")

    page.context.route(f"{index}/**", answer)


def use_stand_in(page, index, wheels):
    serve_index(page, index, wheels)
    code = f"import micropip\nmicropip.set_index_urls({index!r})"
    page.evaluate("(code) => exonb.session.call({ code })", code)
