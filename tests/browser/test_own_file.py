"""A reader's own file, given to a cell that has the line `my_file = None`."""

import io

import openpyxl
from playwright.sync_api import expect

from browser.cells import NOTEBOOKS, find_cell, press, run_cell, visit, write
from tools.browser import save_data

CODE = """my_file = None
import exonb
print(my_file, exonb.read_series(my_file).sum())"""
STORED = "async () => (await (await caches.open('exonb-data')).keys()).length"


def rows(demand):
    return [["date", "demand"], *([f"2024-01-{day}", demand] for day in range(13, 23))]


def choose(cell, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    cell.locator("input[type=file]").set_input_files(file)
    expect(cell).to_contain_text(f"Run now reads {name}")


def test_a_file_is_read_and_kept_until_reset(page, site):
    inviting = [
        (name, cell)
        for name, notebook in NOTEBOOKS.items()
        for cell, code in notebook["cells"].items()
        if "my_file = None" in code["source"]
    ]
    assert [name[:2] for name, _ in inviting] == ["09", "10"]
    save_data(page)
    requests = []
    page.context.on("request", lambda request: requests.append(request))
    visit(page, site, inviting[-1][0])
    cell = find_cell(page, inviting[-1][1])
    expect(page.locator(".exonb-cell input[type=file]")).to_have_count(1)
    write(cell, CODE)

    name = "~<b>é\"$&'.csv"
    for demand in (2, 3):  # The second is a new version of the same file.
        choose(cell, name, "\n".join(f"{date},{value}" for date, value in rows(demand)).encode())
        expect(cell.get_by_text("Out of date")).to_be_visible()
        expect(run_cell(cell)).to_have_text(f"my_files/{name} {10 * demand}.0")
    assert not any("openpyxl" in request.url for request in requests)

    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows(4):
        book.active.append(row)
    book.save(saved)
    choose(cell, "mine.xlsx", saved.getvalue())
    expect(cell).to_contain_text("It stays in this browser")
    assert page.evaluate(STORED) == 1
    page.reload()
    expect(run_cell(cell)).to_have_text("my_files/mine.xlsx 40.0")
    assert all(request.method == "GET" and "mine" not in request.url for request in requests)

    press(cell, "Reset")
    expect(cell.get_by_role("textbox")).to_contain_text("my_file = None")
    expect(cell).to_contain_text("It never leaves this browser")
    page.reload()
    assert page.evaluate(STORED) == 0
