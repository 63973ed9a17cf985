"""When a page fetches Python, what the browser keeps of it, and when it lets Python go."""

import hashlib
import shutil

import pytest
from exobook.python import bytecode

import run
from browser.cells import CHAPTERS, run_cell, visit, words
from tools.browser import PATIENCE, skip_maths, tab

RUNTIME = run.SITE / "runtime"
IPAD = "Mozilla/5.0 (Macintosh) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.0 Safari/605"
BLANK = "<link rel=icon href=data:,>"
NEVER_BOOTS = {
    "body": "export const boot = () => new Promise(() => {});",
    "content_type": "text/javascript",
}
IDLE = "new Promise((idle) => requestIdleCallback(() => setTimeout(idle, 500)))"
FETCH = """async (name) => {
    const files = await import("../_static/exobook/files.js");
    await files.hold(name);
    return files.take(name).size;
}"""
CACHE = "(await caches.open(`exonb-runtime:${new URL('../runtime/', location).pathname}`))"
KEPT = f"async () => (await {CACHE}.keys()).map((key) => key.url.split('/').pop())"


def sha256(name):
    return hashlib.sha256((RUNTIME / name).read_bytes()).hexdigest()


def test_a_tablet_fetches_python_when_asked_and_only_once(browser, site):
    code = (
        "import js, openpyxl, pyodide_js\n"
        "print(js.navigator.maxTouchPoints, len(pyodide_js._module.Py_EmscriptenSignalBuffer))"
    )
    with tab(browser, site, has_touch=True, user_agent=IPAD) as (page, faults):
        skip_maths(page)  # With a route, the browser's ordinary cache is off.
        asked = []
        page.context.on("request", lambda request: asked.append(request.url))
        for _ in range(2):
            asked.clear()
            cell = visit(page, site, CHAPTERS[0]).filter(visible=True).first
            page.evaluate(IDLE)
            assert page.workers == [] and not any("/runtime/" in url for url in asked)
            touch_points = page.evaluate("navigator.maxTouchPoints")
            assert words(run_cell(cell, code)) == [str(touch_points), "1"]
            while sha256(next(RUNTIME.glob("openpyxl-*")).name) not in page.evaluate(KEPT):
                assert page.evaluate("performance.now()") < PATIENCE
        again = {url.rpartition("/")[2] for url in asked if "/runtime/" in url}
        assert (again, faults) == ({"labs.json", "pyodide.mjs", "pyodide-lock.json"}, [])


def test_a_page_that_is_left_ends_its_python_and_starts_it_on_return(page, site):
    page.context.route("**/exobook/boot.js", lambda route: route.fulfill(**NEVER_BOOTS))
    with page.expect_worker() as started:
        visit(page, site, CHAPTERS[0])
    # Playwright turns off the cache that keeps a page for Back, so we send its events.
    with started.value.expect_event("close"):
        page.evaluate("dispatchEvent(new PageTransitionEvent('pagehide', { persisted: true }))")
    page.evaluate(IDLE)
    assert page.workers == []
    with page.expect_worker():
        page.evaluate("dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }))")


@pytest.fixture
def blank(page, site):
    page.route("**/blank.html", lambda route: route.fulfill(content_type="text/html", body=BLANK))
    page.goto(f"{site}book/blank.html")
    return page


def test_old_and_damaged_files_are_deleted(blank):
    for key in ("of-an-old-edition", sha256("exonb.bin")):
        blank.evaluate(f"async () => {CACHE}.put('../runtime/{key}', new Response('short'))")
    assert blank.evaluate(FETCH, "exonb.bin") == (RUNTIME / "exonb.bin").stat().st_size
    assert "of-an-old-edition" not in blank.evaluate(KEPT)


@pytest.mark.parametrize(
    "refusal",
    [
        "delete window.caches",
        "caches.open = () => Promise.reject(new DOMException('', 'SecurityError'))",
        "Cache.prototype.put = () => Promise.reject(new DOMException('', 'QuotaExceededError'))",
    ],
)
def test_files_arrive_where_storage_is_refused(blank, refusal):
    blank.evaluate(f"() => {{ {refusal} }}")
    assert blank.evaluate(FETCH, "exonb.bin") == (RUNTIME / "exonb.bin").stat().st_size
    blank.evaluate(IDLE)


@pytest.mark.sweep
def test_another_build_compiles_the_same_files(tmp_path, monkeypatch):
    monkeypatch.setenv("EXONB_CACHE", str(tmp_path / "cache"))
    late = shutil.ignore_patterns("labs.json", "NOTICES.txt")
    bytecode.add(again := shutil.copytree(RUNTIME, tmp_path / "runtime", ignore=late))
    assert (again / "labs.json").read_text() == (RUNTIME / "labs.json").read_text()
