"""Every exercise that checks an answer: the solution passes, and each likely mistake fails."""

import json
import math
import re

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from sweeps import sample

import run
from tools import browser as driver

PAGES = {
    path.relative_to(run.SITE).as_posix(): BeautifulSoup(path.read_bytes(), "html.parser")
    for path in sorted(run.SITE.glob("book/[0-9]*.html"))
}
FIRST = "book/01-exogenous-mdps.html"


def answer(form, given):
    """Give an answer, press Check, and return the verdict."""
    kind = json.loads(form.get_attribute("data-check"))["kind"]
    form.scroll_into_view_if_needed()
    if kind == "choice":
        form.locator(f"input[value={json.dumps(given, ensure_ascii=False)}]").check()
    else:
        form.locator(".cm-content" if kind == "code" else "input").fill(str(given))
    form.get_by_role("button", name="Check").click()
    expect(form).not_to_have_attribute("data-state", "checking", timeout=driver.PATIENCE)
    return form.get_attribute("data-state"), form.get_by_role("status").inner_text()


def words(hint):
    """The longest stretch of a hint that holds no formula."""
    return max(re.split(r"\\\(.*?\\\)", BeautifulSoup(hint, "html.parser").text), key=len).strip()


def test_most_exercises_check_an_answer():
    checked = [len(soup.select(".exonb-exercise")) for soup in PAGES.values()]
    assert len(checked) == 11 and min(checked) >= 2 and sum(checked) >= 30


@pytest.mark.parametrize("path", sample(PAGES, "/01-"))
def test_the_solution_passes_and_each_mistake_gets_its_hint(page, site, path):
    driver.save_data(page)
    page.goto(site + path)
    for form in page.locator(".exonb-exercise .exonb-answer").all():
        check = json.loads(form.get_attribute("data-check"))
        for mistake in check["mistakes"]:
            state, verdict = answer(form, mistake["answer"])
            assert state == "wrong" and words(mistake["hint"]) in verdict, check["ask"]
        state, verdict = answer(form, check["answer"])
        assert state == "right", (check["ask"], verdict)
    assert page.locator("details.exonb-solution[open]").count() == 0


def test_numbers_are_read_as_people_type_them(page, site):
    driver.save_data(page)
    page.goto(site + FIRST)
    form = page.locator("#answer-1-4")  # The answer is -1.2.
    for typed in ["−1.2", " -1,2 ", "-6/5", "-12e-1", "-120%", "-2*0.6"]:
        assert answer(form, typed)[0] == "right"
    for typed in ["", "about -1.2", "1/0", "-1.2.0", "<b>"]:
        assert answer(form, typed)[1].startswith("Type one number")
    assert answer(form, "-1,200")[0] == "wrong"
    assert "That comes to 0.25." in answer(form, "1/4")[1]
    assert "close" in answer(form, "-1.23")[1]
    form.locator("input").fill("-1.2")
    page.keyboard.press("Enter")
    expect(form).to_have_attribute("data-state", "right")


def test_short_formulas_are_read_as_python_would_and_nothing_else_is(page, site):
    driver.save_data(page)
    page.goto(site + FIRST)
    values = {
        "50%": 0.5,
        "1-sqrt(3)/2": 1 - 3**0.5 / 2,
        "0,9 × 0.9 x 1,000": 810,
        "2√3 + 2(1 - 4)": 2 * 3**0.5 - 6,
        "-2^2 + 2**-1 - 2^3^2": -(2**2) + 2**-1 - 2**3**2,
        "8/4/2 - 1 - -1": 1,
        "ln(e^2) * log2(8) / (2 pi)": 3 / math.pi,
    }
    refused = ["1 2", "1 1/2", "(1", "1)", "2^", "sqrt 4", "a^0", "constructor(1)", "(" * 10**5]
    read = "(texts) => texts.map((text) => exonb.readNumber(text))"
    assert page.evaluate(read, list(values)) == pytest.approx(list(values.values()))
    assert all(map(math.isnan, page.evaluate(read, refused)))


def test_code_that_fails_or_never_ends_is_told_so_and_kept(page, site):
    page.goto(site + FIRST)
    form = page.locator("#answer-1-1")
    state, verdict = answer(form, "raise ValueError('<b>mine</b>')")
    assert state == "wrong" and "ValueError: <b>mine</b>" in verdict
    verdict = answer(form, "def latecomer(h, x, xi): return 0")[1]
    assert "your code gave [0, 0, 0, 0]" in verdict and "exonb.replay" not in verdict
    expect(form.locator("details")).to_contain_text("exonb.replay")
    assert "NameError" in answer(form, "def other(h, x, xi): return 0")[1]

    form.locator(".cm-content").fill("while True: pass")
    form.get_by_role("button", name="Check").click()
    form.get_by_role("button", name="Stop").click()
    expect(form.get_by_role("status")).to_contain_text("Stopped")
    page.reload()
    expect(form.locator("textarea")).to_have_value("while True: pass")
    form.get_by_role("button", name="Start again").click()
    expect(form.locator("textarea")).to_have_value(re.compile("^def latecomer"))
