"""Run a chapter in JupyterLite, from the link on its page."""

from playwright.sync_api import expect

import run
from tools.browser import PATIENCE, labs_by_page

# What chapters 9 and 10 need, beyond what the first chapter shows to work.
EXTRAS = """
import io
import os
import gymnasium
import pandas as pd

assert "welcome.ipynb" in os.listdir()  # The kernel sees the file browser, and so an upload.
book = io.BytesIO()
pd.DataFrame({"price": [1.5, 2.5]}).to_excel(book)
assert pd.read_excel(book)["price"].sum() == 4
assert pd.Timestamp("2022-07-01", tz="Europe/Amsterdam").utcoffset().seconds == 7200
"""

RUN_ALL = """async (extras) => {
    const panel = jupyterapp.shell.currentWidget;
    await panel.context.ready;
    await panel.sessionContext.ready;
    const notebook = panel.content.model.sharedModel;
    notebook.addCell({ cell_type: "code", source: extras });
    await jupyterapp.commands.execute("notebook:run-all-cells");
    return notebook.toJSON().cells.filter((cell) => cell.cell_type === "code");
}"""

SHOW_LAB = """() => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const isLab = (cell) => /^labs\\.\\w+$/.test(cell.model.sharedModel.source.trim());
    return notebook.scrollToItem(notebook.widgets.findIndex(isLab), "start");
}"""


def run_chapter(page, address):
    """Follow the page's link into JupyterLite, run every cell, and give the code cells."""
    page.goto(address)
    page.get_by_role("link", name="Edit and run in your browser").click()
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.content?.model?.cells")
    return page.evaluate(RUN_ALL, EXTRAS)


def test_a_chapter_runs_and_its_widgets_work(page, site):
    cells = run_chapter(page, site + next(iter(labs_by_page(run.SITE))))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"] == []
    assert all(cell["execution_count"] for cell in cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)

    page.evaluate(SHOW_LAB)
    lab = page.locator(".widget-vbox").first
    before = lab.locator("img").get_attribute("src")
    lab.get_by_role("slider").last.press("ArrowRight")
    expect(lab.locator("img")).not_to_have_attribute("src", before, timeout=PATIENCE)


NEW_NOTEBOOK = """async () => {
    await jupyterapp.restored;
    const options = { kernelName: "python" };
    const panel = await jupyterapp.commands.execute("notebook:create-new", options);
    await panel.sessionContext.ready;
}"""

RUN_CELL = """async (source) => {
    const cell = jupyterapp.shell.currentWidget.content.activeCell.model.sharedModel;
    cell.setSource(source);
    await jupyterapp.commands.execute("notebook:run-cell");
    return cell.outputs.map((output) => output.text ?? output.evalue).join("").trim();
}"""


def test_scipy_arrives_on_demand_and_a_runaway_cell_can_be_stopped(page, site):
    fetched = []
    page.context.on("request", lambda request: fetched.append(request.url))
    page.goto(site + "lite/lab/index.html")
    page.wait_for_function("window.jupyterapp")
    page.evaluate(NEW_NOTEBOOK)
    assert page.evaluate(RUN_CELL, "import exonb; print(exonb.__name__)") == "exonb"
    assert any("runtime/numpy-" in address for address in fetched)
    assert not any("runtime/scipy-" in address for address in fetched)

    # JupyterLite cannot see this import, just as it cannot see the library's.
    hidden = "exec('from scipy.optimize import nnls'); print(nnls([[2.0]], [6.0])[0])"
    assert page.evaluate(RUN_CELL, hidden) == "[3.]"
    plain = "from scipy.optimize import linprog; print(linprog([1], bounds=(2, 5)).x)"
    assert page.evaluate(RUN_CELL, plain) == "[2.]"

    page.evaluate(f"source => void ({RUN_CELL})(source)", "print('a' + 'way')\nwhile True: pass")
    page.locator(".jp-OutputArea").get_by_text("away").wait_for()
    page.locator("[data-command='notebook:interrupt-kernel']").first.click()
    page.locator(".Toastify").get_by_role("button", name="Restart the kernel").click()
    page.locator(".jp-Dialog .jp-mod-accept").click()
    kernel = "jupyterapp.shell.currentWidget.sessionContext.session?.kernel"
    page.wait_for_function(f"{kernel}?.status == 'idle'")
    assert page.evaluate(RUN_CELL, "print('nnls' in dir())") == "False"
