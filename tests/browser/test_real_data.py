"""The reader's choice to fetch the real data, against a stand-in for the index on loopback."""

import pytest
from playwright.sync_api import expect

from browser.cells import (
    NOTEBOOKS,
    find_cell,
    press,
    real_wheels,
    run_cell,
    use_stand_in,
    visit,
    words,
)
from tools.browser import PATIENCE, save_data

WITH_DATA = [name for name, notebook in NOTEBOOKS.items() if notebook["data"]]


@pytest.mark.sweep
@pytest.mark.parametrize("name", WITH_DATA)
def test_results_are_marked_as_simulated_until_the_pinned_data_is_fetched(page, site, name):
    pins = NOTEBOOKS[name]["data"]
    save_data(page)
    visit(page, site, name)
    cell = find_cell(page, pins[0]["cell"])
    built, mark = words(cell.locator(".exonb-output")), cell.get_by_text("Simulated data.")
    expect(mark).to_have_count(0)
    assert words(run_cell(cell)) != built
    expect(mark).to_be_visible()

    wheels = dict.fromkeys(real_wheels(name), b"another file")
    use_stand_in(page, f"{site}stand-in", wheels)
    press(cell, "Fetch the real data")
    expect(cell).to_contain_text("does not have the pinned hash", timeout=PATIENCE)

    wheels |= real_wheels(name)
    press(cell, "Fetch the real data")
    expect(cell).to_contain_text("The real data is in this browser", timeout=PATIENCE)
    expect(mark).to_be_visible()
    assert words(run_cell(cell)) == built
    expect(mark).to_have_count(0)

    page.reload()
    expect(cell).to_contain_text("The real data is in this browser")
