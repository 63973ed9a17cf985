"""Serve the built site and drive Chromium on it, for the browser tests and the labs' benchmark."""

import json
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Locator, Page, Route, expect, sync_playwright

import run

#: The site is always served under a sub-path, as GitHub Pages serves it.
SUB_PATH = "/some/sub-path/"
PATIENCE = 180_000  # milliseconds
_DISABLED = [
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup"),  # An unseen address bar costs a second a tab.
    # This list replaces Playwright's own, of which these matter on loopback.
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose", "PaintHolding"),
    *("SuppressFullscreenFromUnfocusedView", "MediaRouter", "OptimizationHints", "AimEnabled"),
    *("NetworkTimeServiceQuerying", "PreconnectToSearch", "msForceBrowserSignIn"),
]
_FLAGS = [
    f"--disable-features={','.join(_DISABLED)}",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class _SubPathHandler(run.SiteHandler):
    def translate_path(self, path: str) -> str:
        inside = path.removeprefix(SUB_PATH[:-1]) if path.startswith(SUB_PATH) else "/nowhere"
        return super().translate_path(inside)


@contextmanager
def served(folder: Path) -> Iterator[str]:
    """Serve `folder` on loopback, and give its address."""
    with run.make_server(folder, 0, _SubPathHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{SUB_PATH}"
        finally:
            server.shutdown()


@contextmanager
def chromium(path: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def tab(browser: Browser, site: str, **options: Any) -> Iterator[tuple[Page, list[str]]]:
    """A fresh page that can reach nothing but `site`, and the list of its faults so far."""
    faults: list[str] = []

    def refuse(route: Route) -> None:
        faults.append(f"request outside the site: {route.request.url}")
        route.abort()

    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE)
        context.route(re.compile(f"^(?!{re.escape(site)}|blob:|data:)"), refuse)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(f"exception: {error}"))
        page.on(
            "console",
            lambda m: faults.append(f"{m.text} {m.location['url']}") if m.type == "error" else None,
        )
        yield page, faults


def claim_connection(page: Page, **properties: object) -> None:
    """Make a page believe that it has such a connection."""
    described = json.dumps({"value": properties})
    page.add_init_script(f"Object.defineProperty(navigator, 'connection', {described})")


def save_data(page: Page) -> None:
    """Ask as a reader on a dear connection does, so that Python loads only on a touch."""
    claim_connection(page, saveData=True)


def skip_maths(page: Page) -> None:
    """Leave a chapter's formulas unset, which saves seconds where they are not what is tested."""
    page.route(
        "**/_static/mathjax/*.js", lambda route: route.fulfill(content_type="text/javascript")
    )


def labs_by_page(site: Path) -> dict[str, list[str]]:
    """The names of the labs on each page that has any."""
    found = {}
    for path in sorted(site.glob("book/**/*.html")):
        if names := re.findall(r'<[^<>]* data-lab="(\w+)"', path.read_text(encoding="utf-8")):
            found[path.relative_to(site).as_posix()] = names
    return found


def find_lab(page: Page, name: str) -> Locator:
    return page.locator(f".exonb-lab[data-lab={name}]")


def settle(lab: Locator) -> str:
    """Wait until the lab's figure matches its controls, and give the figure's address."""
    expect(lab).to_have_attribute("data-state", re.compile("ready|failed"), timeout=PATIENCE)
    if lab.get_attribute("data-state") == "failed":
        raise RuntimeError(lab.get_by_role("status").inner_text())
    return lab.locator("img").get_attribute("src") or ""


def set_controls(lab: Locator, values: Mapping[str, object]) -> float:
    """Move controls together, and give the seconds that the page takes to show the new figure."""
    return lab.evaluate(
        """async (lab, values) => {
            const start = performance.now();
            for (const [name, value] of Object.entries(values)) {
                lab.querySelector(`[name=${name}]`).value = value;
            }
            lab.querySelector("form").dispatchEvent(new Event("input"));
            while (!["ready", "failed"].includes(lab.dataset.state)) {
                await new Promise((wake) => setTimeout(wake, 2));
            }
            await lab.querySelector("img").decode();
            return (performance.now() - start) / 1000;
        }""",
        dict(values),
    )
