"""Open every page, wide and narrow, light and dark."""

from base64 import b64encode
from importlib.resources import files
from io import BytesIO

import pytest
from exobook.pages.formulas import pieces
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.image import imread
from playwright.sync_api import expect
from sweeps import sample

import run
from browser.test_files import PAGES
from exonb import plots
from tools.browser import save_data

NEEDS_MATHS = True
FRONT_DOOR = run.SITE / "index.html"
ADDRESSES = [path.relative_to(run.SITE).as_posix() for path in PAGES if path != FRONT_DOOR]
AXE = files("axe_playwright_python").joinpath("axe.min.js").read_text(encoding="utf-8")

MATHS_ERRORS = """() => [
    ...document.querySelectorAll("mjx-merror, mjx-mtext[style*='color: red']"),
    ...[...document.querySelectorAll(".math")].filter((m) => !m.querySelector("mjx-container")),
].map((element) => element.textContent)"""

SERIOUS_FINDINGS = """async (options) => {
    options = { resultTypes: ["violations"], preload: false, ...options };
    const { violations } = await axe.run("article.bd-article", options);
    return violations
        .filter((rule) => ["serious", "critical"].includes(rule.impact))
        .flatMap((rule) => rule.nodes.map((node) => `${rule.id}: ${node.html.slice(0, 150)}`));
}"""

# MathJax's own markup is not ours, and is most of a page. Each formula keeps its size and words.
FLATTEN_FORMULAS = """() => {
    const formulas = [...document.querySelectorAll("mjx-container")];
    const boxes = formulas.map((formula) => formula.firstChild.getBoundingClientRect());
    formulas.forEach((formula, i) => {
        const flat = Object.assign(document.createElement("span"), { role: "img" });
        flat.ariaLabel = formula.textContent;
        flat.style = `display: inline-block; width: ${boxes[i].width}px; height: 1em`;
        formula.replaceChildren(flat);
    });
}"""

# Contrast is slow to measure, and one token of each kind stands for all the code on a page.
THIN_CODE = """() => {
    const seen = new Set();
    for (const token of document.querySelectorAll(".highlight pre span:not(.exonb-line)")) {
        if (seen.has(token.className)) token.replaceWith(token.textContent);
        seen.add(token.className);
    }
    document.body.normalize();
}"""

SET_FORMULAS = """async (formulas) => {
    await MathJax.startup.promise;
    const places = formulas.map((pieces) => Object.assign(document.createElement("div"), {
        className: "math", textContent: pieces.map((piece) => `\\\\[${piece}\\\\]`).join(""),
    }));
    document.querySelector("article h1").after(...places);
    await MathJax.typesetPromise(places);
    return places.map((place) => {
        const boxes = [...place.children].map((piece) => piece.getBoundingClientRect());
        const lines = 1 + boxes.filter((box, n) => n && box.left < boxes[n - 1].right - 1).length;
        return { lines, width: boxes.reduce((sum, box) => sum + box.width, 0) };
    });
}"""

TOO_WIDE = "(all) => all.filter((e) => e.scrollWidth > e.clientWidth).map((e) => e.textContent)"

NEXT_FRAMES = """async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    await Promise.allSettled(document.getAnimations().map((animation) => animation.finished));
}"""


@pytest.mark.parametrize("address", sample(ADDRESSES, "/welcome", "/01-"))
def test_page(page, site, address):
    save_data(page)  # Python would only slow this test down.
    page.goto(site + address)
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    page.evaluate("document.querySelectorAll('article details').forEach((d) => (d.open = true))")
    assert page.evaluate(MATHS_ERRORS) == []
    assert page.workers == []

    page.set_viewport_size({"width": 390, "height": 844})
    page.evaluate(NEXT_FRAMES)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".cell_input pre").evaluate_all(TOO_WIDE) == []

    if address.startswith("book/"):
        page.evaluate(FLATTEN_FORMULAS)
        page.evaluate(THIN_CODE)
        page.evaluate(AXE)
        assert page.evaluate(SERIOUS_FINDINGS, {}) == []
        page.evaluate("document.documentElement.dataset.theme = 'dark'")
        page.evaluate(NEXT_FRAMES)
        assert page.evaluate(SERIOUS_FINDINGS, {"runOnly": ["color-contrast"]}) == []


@pytest.mark.parametrize("width, lines", [(1280, 1), (390, 2)])
def test_a_formula_breaks_only_for_lack_of_room_and_keeps_its_spacing(page, site, width, lines):
    marked = r"V(x, \xi) \allowbreak = \left(\frac{a}{b}\right) \allowbreak - r(x, a, \xi) + "
    marked += r"\allowbreak \sum_{y} P(y \mid \xi) W(f(x, a, y), y)"
    save_data(page)
    page.set_viewport_size({"width": width, "height": 844})
    page.goto(site + "book/appendices/notation.html")
    whole, cut = page.evaluate(SET_FORMULAS, [[marked.replace(r"\allowbreak", "")], pieces(marked)])
    assert cut["lines"] == lines
    assert cut["width"] == pytest.approx(whole["width"], abs=1)


def test_a_dark_figure_swaps_white_and_black_and_keeps_its_hues(page, site):
    colours = ["white", plots.BLACK, plots.BLUE, plots.RED, plots.GREEN, plots.ORANGE]
    figure, axes = plots.subplots(height=1)
    axes.imshow([[to_rgb(one) for one in colours]], aspect="auto")
    axes.set_axis_off()
    page.emulate_media(color_scheme="dark")
    page.goto(site + "book/appendices/bibliography.html")
    address = f"data:image/png;base64,{b64encode(plots.png(figure, dpi=40)).decode()}"
    page.locator("article h1").evaluate("(h, src) => h.after(exonb.make('img', { src }))", address)
    seen = rgb_to_hsv(imread(BytesIO(page.locator("article img").screenshot()))[20, 20::40, :3])
    (ground, ink), vivid = seen[:2, 2], seen[2:]
    assert ground < 0.15 and ink > 0.8
    hues = [rgb_to_hsv(to_rgb(one))[0] for one in colours[2:]]
    assert vivid[:, 0] == pytest.approx(hues, abs=0.02)
    assert vivid[:, 1:].min() > 0.6  # Neither washed out, nor brown.


def test_the_front_door_leads_to_the_welcome_page(page, site):
    save_data(page)
    page.goto(site)
    page.wait_for_url("**/book/welcome.html")


def test_the_menu_opens_on_a_phone(page, site):
    save_data(page)
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(site + "book/welcome.html")
    page.locator(".primary-toggle:visible").click()
    expect(page.get_by_role("dialog").get_by_role("link", name="Welcome")).to_be_in_viewport()


def test_search_finds_a_page(page, site):
    page.goto(site + "search.html?q=publishing")
    page.locator("#search-results a[href*='publishing.html']").first.wait_for()


def test_search_shows_no_solution_contents_or_latex(page, site):
    page.goto(site + "search.html?q=regret")
    page.locator("#search-results p.context").first.wait_for()
    chapter = (run.SITE / "book/01-exogenous-mdps.html").read_text(encoding="utf-8")
    text = page.evaluate("(html) => Search.htmlToText(html)", chapter)
    assert "Exercise 1.1" in text
    unwanted = ("Solution", "Contents", "\\(", "\\[", "Show the code", "JavaScript")
    assert [words for words in unwanted if words in text] == []


def test_a_download_points_at_the_site_that_it_came_from(page, site):
    save_data(page)
    page.goto(site + "book/welcome.html")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the notebook").click()
    text = download.value.path().read_text(encoding="utf-8")
    assert download.value.suggested_filename == "welcome.ipynb"
    assert f"@ {site}runtime/exonb-" in text
    assert f"]({site}book/" in text


def test_an_old_link_leads_to_the_piece_that_moved_with_its_settings(page, site):
    save_data(page)
    lab = "?design_steps.steps=7#lab-design-steps-panel"
    page.goto(f"{site}book/07-why-it-works.html{lab}", wait_until="commit")
    expect(page).to_have_url(f"{site}book/appendices/features.html{lab}")
    expect(page.locator("#lab-design-steps-panel input[name=steps]")).to_have_value("7")
    page.goto(f"{site}book/07-why-it-works.html#theorem-7-7", wait_until="commit")
    expect(page.locator("#theorem-7-5")).to_be_in_viewport()
