"""A mention previews what it names, and a formula its symbols: on hover, focus or a tap."""

from playwright.sync_api import expect

from tools import browser as driver

NEEDS_MATHS = True
GLOSSARY = "book/appendices/glossary.html"
ADD = """async (markup) => {
    await MathJax.startup.promise;
    document.querySelector("article h1").after(exonb.make("p", { id: "added", innerHTML: markup }));
    await MathJax.typesetPromise([added]);
}"""
BOX = '<a class="reference" href="../02-exo-bandits.html#proposition-2-3">Proposition 2.3</a>'
LAB = '<a class="reference" href="../02-exo-bandits.html#figure-2-1">Figure 2.1</a>'
EXERCISE = '<a class="reference" href="../02-exo-bandits.html#exercise-2-1">Exercise 2.1</a>'


def preview_of(page, site, markup):
    """Put this markup on a short page, and give it with the page's preview."""
    page.goto(site + GLOSSARY)
    page.evaluate(ADD, markup)
    return page.locator("#added > *"), page.get_by_role("tooltip")


def test_mentions_of_another_page_preview_on_hover_and_focus_until_escape(page, site):
    links, preview = preview_of(page, site, f"{BOX} {LAB} {EXERCISE}")
    links.first.hover()
    expect(preview).to_contain_text("Proposition 2.3")
    assert preview.locator("mjx-container").count() > 0 and "\\(" not in preview.inner_text()
    page.keyboard.press("Escape")
    expect(preview).to_be_hidden()

    links.nth(1).focus()
    expect(preview).to_contain_text("Figure 2.1.")
    assert preview.locator("img").evaluate("(img) => img.decode().then(() => img.naturalWidth)")
    assert preview.locator("button").count() == 0
    page.keyboard.press("Tab")
    expect(preview).to_contain_text("Exercise 2.1")
    assert "Solution" not in preview.text_content()


def test_a_formula_previews_only_the_symbols_that_hold_on_its_page(page, site):
    tex = r"\xi'_h + V_{h+1}^\star + e^{\text{has}} + \Delta_a"
    formula, preview = preview_of(page, site, rf'<span class="math">\({tex}\)</span>')
    formula.hover()
    meanings = ["next exogenous state", "stage", "optimal value", "action"]
    expect(preview.locator("td:last-child")).to_contain_text(meanings)
    assert preview.locator("tr").count() == len(meanings)


def test_on_a_phone_a_first_tap_previews_and_a_second_follows(browser, site):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    with driver.tab(browser, site, **phone) as (page, faults):
        driver.save_data(page)
        link, preview = preview_of(page, site, f"Far to the right of a line: {BOX}")
        link.tap()
        expect(preview).to_be_in_viewport(ratio=0.99)
        assert page.url == site + GLOSSARY
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        link.tap()
        page.wait_for_url("**#proposition-2-3", wait_until="commit")
    assert faults == []
