"""Each chapter's cells, found from the built site."""

import pytest
from playwright.sync_api import expect
from sweeps import sample

from browser.cells import (
    CHAPTERS,
    NOTEBOOKS,
    find_cell,
    press,
    real_wheels,
    run_cell,
    use_stand_in,
    visit,
    words,
)
from tools import browser as driver

PRINTING = """(cells) => cells
    .filter((cell) => cell.querySelector(".exonb-output :is(pre, table)"))
    .filter((cell) => !cell.querySelector("img"))
    .map((cell) => cell.dataset.cell)"""


def late_cell(notebook, printing):
    """In the second half, the printing cell with the least code behind it, since that is quick.

    One that builds on other cells than the first is preferred, and one without real data.
    Gives the cell's id, and whether it needs that data.
    """
    cells, loaders = notebook["cells"], {pin["cell"] for pin in notebook["data"]}
    basis = {name: [*cell["needs"], name] for name, cell in cells.items()}
    late = list(cells)[len(cells) // 2 :]
    usable = [name for name in late if name in printing]
    size = {name: sum(len(cells[other]["source"]) for other in basis[name]) for name in usable}
    real = {name: bool(loaders & set(basis[name])) for name in usable}
    chosen = min(usable, key=lambda name: (real[name], len(basis[name]) < 3, size[name]))
    return chosen, real[chosen]


@pytest.mark.parametrize("chapter", sample(CHAPTERS, "01-"))
def test_a_late_cell_runs_from_a_cold_page_to_the_built_output(page, site, chapter):
    driver.save_data(page)
    cells = visit(page, site, chapter)
    assert cells.count() == page.locator("div.cell_input").count()
    for name in ("Edit", "Run", "Stop", "Reset"):
        buttons = page.locator(".exonb-cell-bar").get_by_role(
            "button", name=name, include_hidden=True
        )
        expect(buttons).to_have_count(cells.count())
    chosen, needs_data = late_cell(NOTEBOOKS[chapter], cells.evaluate_all(PRINTING))
    if needs_data:
        use_stand_in(page, f"{site}stand-in", real_wheels(chapter))
        press(page, "Fetch the real data")
        page.get_by_text("The real data is in this browser").wait_for()
    cell = find_cell(page, chosen)
    built = words(cell.locator(".exonb-output"))
    cell.locator(".exonb-output").evaluate("(output) => output.replaceChildren()")
    assert words(run_cell(cell)) == built


def test_without_javascript_a_page_has_its_code_and_results_and_no_dead_buttons(browser, site):
    with driver.tab(browser, site, java_script_enabled=False) as (page, _):
        page.goto(f"{site}book/{CHAPTERS[0]}.html")
        expect(page.locator(".exonb-cell .cell_input pre:visible").first).to_contain_text("price")
        assert page.locator(".exonb-output:visible").count() > 0
        assert page.locator(".exonb-cell button").count() == 0
