"""The course kit in the built site: slides that fit, and no secrets."""

import html
import re
from zipfile import ZipFile

import pytest
from bs4 import BeautifulSoup
from course_work import secrets, sets
from playwright.sync_api import expect
from sweeps import sample

import run
from tools import browser as driver
from tools.course import decks
from tools.course.book import Book

SLIDES = run.SITE / "course" / "slides"
DECKS = sorted(f"{outline.stem}.html" for outline in decks.OUTLINES.glob("*.md"))
TEXT = {".html", ".ipynb", ".js", ".json", ".md", ".py", ".txt"}

PROJECTOR = {"width": 1280, "height": 720}
COUNTS = {"two": 2, "three": 3, "four": 4, "five": 5, "six": 6}
LISTED = "conditions|faults|questions|reasons|refinements|rules|steps|things|ways"

FAULTS = """() => Reveal.getSlides().flatMap((slide, index) => {
    const box = (element) => element.getBoundingClientRect();
    const shown = (element) => element.checkVisibility({ visibilityProperty: true });
    const some = (selector, test) => [...slide.querySelectorAll(selector)].filter(shown).some(test);
    const within = (inner, outer) => inner.top >= outer.top - 2 && inner.left >= outer.left - 2
        && inner.bottom <= outer.bottom + 2 && inner.right <= outer.right + 2;
    Reveal.slide(index);
    const faults = { "shows its answer at once": some(".outcome", () => true) };
    while (Reveal.nextFragment());
    const content = box(slide.querySelector(".content"));
    const frame = box(slide.querySelector(".frame"));
    const parts = ".content :is(.words, table, svg, code, button, input, select, [role=status])";
    Object.assign(faults, {
        overflows: !within(content, frame)
            || some(parts, (e) => !within(box(e), content))
            || some("img", (e) => !within(box(e), frame))
            || some(".content :is(div.math, pre)", (e) => e.scrollWidth > e.clientWidth + 2),
        "has a tiny or broken figure": some("img", (e) => !e.naturalWidth || box(e).height < 400),
        "has a lab and no figure": some(".stage", () => !some("img", () => true)),
        "has bad maths": some(".math", (e) => !e.querySelector("svg"))
            || some("[data-mml-node=merror], [fill=red]", () => true),
    });
    const headline = slide.querySelector("h1, h2").textContent;
    return Object.keys(faults).filter((key) => faults[key]).map((key) => `${headline}: ${key}`);
})"""


@pytest.fixture
def offline(browser):
    """A page that can read the decks' folder from disk, and nothing else."""
    with driver.tab(browser, SLIDES.as_uri(), viewport=PROJECTOR) as (page, faults):
        yield page
    assert faults == []


def show(page, deck):
    page.goto((SLIDES / deck).as_uri())
    page.wait_for_selector(".reveal.ready")


@pytest.mark.parametrize("deck", sample(DECKS, "01-", "one-"))
def test_every_slide_fits_when_opened_from_a_file(offline, deck):
    show(offline, deck)
    assert offline.evaluate("Reveal.getTotalSlides()") > 10
    assert offline.evaluate(FAULTS) == []


@pytest.fixture
def projector(page, site):
    """Open a deck on the served site, and give the page once its labs have their controls."""

    def open_deck(deck):
        page.set_viewport_size(PROJECTOR)
        page.goto(f"{site}course/slides/{deck}")
        page.wait_for_function("window.exonb?.Marks !== undefined")
        return page

    return open_deck


def turn_to(page, name):
    """Go to the first slide of a lab, and give the lab."""
    page.evaluate(
        "(stage) => Reveal.slide(Reveal.getIndices(stage.closest('section')).h)",
        page.query_selector(f".stage[data-name={name}]"),
    )
    return page.locator(".present .exonb-lab")


@pytest.mark.parametrize("deck", sample(DECKS, "01-"))
def test_every_lab_is_warm_before_it_is_reached_and_fits_with_its_controls(projector, deck):
    page = projector(deck)
    page.wait_for_function("!document.querySelector('.exonb-lab:not([data-state=ready])')")
    assert page.evaluate("Reveal.isFirstSlide()")
    assert page.evaluate(FAULTS) == []
    assert page.locator("#wings .exonb-lab").count() == 0


def test_keys_work_a_lab_and_a_clicker_turns_the_slide(projector):
    page = projector("02-exo-bandits.html")
    place = lambda: page.evaluate("[Reveal.getState(), Reveal.isPaused()]")  # noqa: E731
    game = turn_to(page, "run_the_bakery")
    before, figure = place(), game.locator("img").get_attribute("src")
    game.get_by_role("button", name="3 trays").focus()
    for key in ("Space", "Enter", "ArrowRight", "PageDown"):
        page.keyboard.press(key)
    assert driver.settle(game) != figure and place() == before
    expect(game.locator(".exonb-lab-value")).to_have_text("6 of 10")

    game.get_by_role("button", name="3 trays").click()
    page.keyboard.press("Space")
    expect(page.locator(".present .outcome")).to_be_visible()
    game.get_by_role("button", name="3 trays").click()
    page.keyboard.press("PageDown")
    assert page.evaluate("Reveal.getState().indexh") == before[0]["indexh"] + 1
    expect(page.locator("[data-lab=run_the_bakery] .exonb-lab-value")).to_have_text("8 of 10")

    page.keyboard.press("Tab")  # The lecturer goes back to the keys.
    race = turn_to(page, "bandit_race")
    before, slider = place(), race.locator("[name=arms]")
    race.locator("select").press("b")
    for key in ("End", "PageDown", "Home", "ArrowRight"):
        slider.press(key)
    arms = slider.input_value()
    assert int(arms) == int(slider.get_attribute("min")) + 1
    assert race.locator("select").input_value() == "bandit" and place() == before
    page.keyboard.press("Escape")
    page.keyboard.press("Space")
    expect(page.locator(".present .outcome")).to_be_visible()

    slider.click()
    arms = slider.input_value()
    page.keyboard.press("PageDown")
    expect(page.locator(".present h2")).to_contain_text("under bandit feedback")
    assert slider.input_value() == arms
    slider.click()
    page.keyboard.press("Space")
    expect(page.locator(".present .outcome")).to_be_visible()


def test_handles_auto_and_prompts_work_on_a_scaled_slide(projector):
    page = projector("05-lsvi-pe.html")
    page.set_viewport_size({"width": 1920, "height": 1080})
    name = page.locator(".stage:has(+ .label:has-text('Figure 5.3'))").get_attribute("data-name")
    hats = turn_to(page, name)
    figure = driver.settle(hats)
    level, box = hats.locator("[name=level]"), hats.locator("img").bounding_box()
    hats.locator(".exonb-handle").first.hover()
    page.mouse.down()
    page.mouse.move(box["x"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    expect(level).to_have_value("0")
    assert driver.settle(hats) != figure

    steps = turn_to(page, "lsvi_step_by_step")
    steps.get_by_role("button", name="Auto").click()
    page.wait_for_function("document.querySelector('.present [name=step]').valueAsNumber > 2")

    knots = turn_to(page, "knots_and_values")
    page.locator(".present .prompt a").click()
    expect(knots.locator("[name=traces]")).to_have_value("5000")
    page.keyboard.press("Space")
    expect(page.locator(".present .outcome")).to_be_visible()


def test_a_deck_that_is_served_without_the_book_keeps_its_figures(browser):
    with driver.served(SLIDES) as site, driver.tab(browser, site, viewport=PROJECTOR) as (page, _):
        with page.expect_request("**/lab.css"):
            page.goto(site + DECKS[0])
        assert page.evaluate(FAULTS) == []
        assert page.locator(".stage > img").count() > 0 == page.locator(".stage form").count()


@pytest.mark.parametrize("flag", ["", "&answers"])
def test_a_printed_deck_starts_no_python_and_has_answers_only_on_request(page, site, flag):
    page.goto(f"{site}course/slides/{DECKS[0]}?print-pdf{flag}")
    page.wait_for_selector("html[data-printable]")
    printed = page.locator(".slides").inner_text()
    assert "Latecomer" in printed
    for answer in ("300 in 100 days", "24 to 19", "nothing beats Watcher"):
        assert (answer in printed) == bool(flag)
    assert page.locator(".notes").count() == 0 or flag
    assert all(image.is_visible() for image in page.locator(".stage > img").all())
    assert page.evaluate("window.exonb") is None


@pytest.mark.parametrize("name", ["index", "students"])
def test_every_deck_has_a_link(name):
    page = (run.SITE / f"book/teaching/{name}.html").read_text(encoding="utf-8")
    assert sorted(re.findall(r"course/slides/([\w-]+\.html)", page)) == DECKS


def frames(deck):
    return BeautifulSoup((SLIDES / deck).read_bytes(), "html.parser").select(".frame")


@pytest.mark.parametrize("deck", DECKS)
def test_no_slide_announces_what_it_lacks_or_breaks_a_product(deck):
    for frame in frames(deck):
        headline = frame.select_one("h1, h2").text
        for words in frame.select(".words"):
            assert not words.text.strip().endswith(":"), headline
        for formula in frame.select(".math"):
            broken = r"(\\times|\\cdot)[\s{}]*\\\\|\\\\(\s|&|\\q?quad)*(\\times|\\cdot)\b"
            assert not re.search(broken, formula.text), headline
        counted = re.search(rf"(?i)\b({'|'.join(COUNTS)}) ({LISTED})\b", headline)
        if counted and not frame.select("img, table, div.math"):
            assert len(frame("li")) == COUNTS[counted[1].lower()], headline


@pytest.mark.parametrize("deck", [DECKS[0], "one-lecture.html"])
def test_the_class_works_out_watchers_worth_before_any_words_or_figure_give_it(deck):
    first = next(frame for frame in frames(deck) if re.search(r"\b2\.2\b", str(frame)))
    assert "2.2" in first.select_one(".outcome").extract().text
    assert "2.2" not in str(first)


@pytest.mark.parametrize("deck", DECKS[:-1])
def test_a_chapters_deck_has_every_lab_that_has_prompts(deck):
    chapter = Book.built_in(run.SITE.parent).chapter(deck.removesuffix(".html"))
    prompts = [label for label in chapter.pieces if label.startswith("prompt ")]
    asking = [frame.select_one(".stage") for frame in frames(deck) if frame.select(".prompt")]
    assert {stage["data-name"] for stage in asking} == {label.split()[-1] for label in prompts}
    if deck.startswith(("03", "05", "07")):  # These have time for only some of their prompts.
        assert len(frames(deck)) <= 22 and sum(len(f.select(".stage")) for f in frames(deck)) <= 6
    else:
        assert len(asking) == len(prompts) > 0


def test_an_overfull_slide_would_be_noticed_and_the_notes_open(offline):
    show(offline, DECKS[0])
    offline.keyboard.press("Space")
    notes = offline.locator(".present .notes p").first.text_content()
    with offline.expect_popup() as popup:
        offline.keyboard.press("s")
    popup.value.get_by_text(notes).wait_for()
    popup.value.close()

    offline.evaluate("document.querySelector('.idea .words').style.fontSize = '90px'")
    (fault,) = offline.evaluate(FAULTS)
    assert fault.endswith("overflows")


def squeezed(text):
    """Letters and digits alone, so that no markup, quoting or wrapping can hide a line."""
    return re.sub(r"\\n|[^A-Za-z0-9]", "", html.unescape(text))


def published():
    """The name and text of the site's files. Others' packages are built without our sources."""
    for path in run.SITE.rglob("*"):
        name = path.relative_to(run.SITE).as_posix()
        if path.match("exonb-*.whl"):
            with ZipFile(path) as wheel:
                yield from ((member, wheel.read(member)) for member in wheel.namelist())
        elif path.suffix in TEXT and not re.match(r"lite/(build|extensions)/|.*mathjax", name):
            yield name, path.read_bytes()


def test_no_solution_or_hidden_test_is_anywhere_in_the_site():
    wanted = {squeezed(line) for number in sets() for line in secrets(number)}
    kept = squeezed("".join(p.read_text("utf-8") for p in run.SITE.parent.glob("solutions/*")))
    assert all(line in kept for line in wanted)

    searched = []
    for name, content in published():
        text = re.sub(r"base64,[\w+/=]+", "", content.decode(errors="replace"))
        text = squeezed(re.sub(r"</?\w[^<>]*>", "", text) if name.endswith(".html") else text)
        assert [line for line in wanted if line in text] == [], name
        searched.append(name)
    for part in ("course/problem-sets/", "lite/files/", "notebooks/", "exonb/", "searchindex.js"):
        assert any(name.startswith(part) for name in searched)


def test_the_search_index_holds_no_problem_set():
    """It keeps words and not lines, so we look for the pages and for the sets' own names."""
    index = (run.SITE / "searchindex.js").read_text(encoding="utf-8")
    assert "book/teaching/guide" in index
    assert not re.search("teaching/problem-sets/|own_work|assert_clos", index)
