"""Editing and running cells. Each test writes its own code into the cells of a real chapter."""

import json

import pytest
from playwright.sync_api import expect

from browser.cells import (
    CHAPTERS,
    NOTEBOOKS,
    find_cell,
    press,
    result,
    run_cell,
    visit,
    words,
    write,
)
from tools import browser as driver

CHAPTER = CHAPTERS[0] if CHAPTERS else None
# The page's Python comes as bytecode, and pruning has left it all that a reader's cell may use.
UNPRUNED = r"""
import inspect, io, sys
import matplotlib.pyplot as plt, micropip, numpy.testing, pandas as pd, scipy.optimize
import exonb
from exonb import plots

figure, axes = plots.subplots()
axes.contour([[1, 2], [3, 4]])
axes.set_title(r"$\xi \mathbb{E} \mathcal{X} \sum \mathbf{x} \mathtt{a}$ in bold", weight="bold")
axes.set_xlabel("serif", family="serif")
axes.set_ylabel("italic", style="italic")
for kind in ("png", "svg", "pdf"):
    figure.savefig(io.BytesIO(), format=kind)
plt.subplots()[0].savefig(io.BytesIO())
plt.close()
print(pd.Timestamp("2020-07-01", tz="Europe/Amsterdam").utcoffset())
print(*scipy.optimize.nnls([[2.0]], [3.0])[0], inspect.getsource(exonb.PTO).split()[0])
print(*(sys.modules[name].__file__.rpartition(".")[2] for name in ("json", "numpy", "matplotlib")))
"""


def plain_cells(page, site):
    """Three cells in order, which neither set the chapter up nor declare a lab."""
    visit(page, site, CHAPTER)
    printing = page.locator(".exonb-cell", has=page.locator(".exonb-output pre"))
    names = printing.evaluate_all("(cells) => cells.map((cell) => cell.dataset.cell)")
    return [find_cell(page, name) for name in names[:3]]


@pytest.fixture(scope="module")
def warm_cells(browser, site):
    with driver.tab(browser, site) as (page, faults):
        driver.skip_maths(page)
        cells = plain_cells(page, site)
        page.wait_for_function("exonb.session.ready")  # Python warms up untouched.
        yield page, cells
    assert faults == []


@pytest.fixture
def warm(warm_cells):
    """A page that tests share, and its plain cells. Each test's edits are undone after it."""
    page, _ = warm_cells
    yield warm_cells
    for bar in page.locator(".exonb-cell:has([role=textbox]) .exonb-cell-bar").all():
        bar.get_by_role("button", name="Reset").dispatch_event("click")


def test_later_cells_use_an_edit_and_are_marked_until_they_run(warm):
    page, (first, second, third) = warm
    published = third.locator(".exonb-output").inner_text()
    write(first, "mine = 6")
    write(second, "exec('mine *= 7')")
    expect(run_cell(third, "print(mine)")).to_have_text("42")
    expect(third.get_by_text("Out of date")).to_have_count(0)

    write(first, "mine = 1")
    expect(third.get_by_text("Out of date")).to_be_visible()
    expect(run_cell(third)).to_have_text("7")
    expect(third.get_by_text("Out of date")).to_have_count(0)

    expect(run_cell(third, "print(mine)\n1 / 0", "failed")).to_contain_text("Line 2: 1 / 0")
    write(first, "mine = [][0]")
    expect(run_cell(third, state="failed")).to_contain_text("IndexError")
    press(third, "Go to that cell")
    expect(first.get_by_role("textbox")).to_be_focused()

    for cell in (first, second, third):
        press(cell, "Reset")
    assert third.locator(".exonb-output").inner_text() == published
    expect(page.locator(".exonb-mark")).to_have_count(0)
    assert page.evaluate("Object.keys(localStorage).filter((key) => /exonb/.test(key))") == []


def test_outputs_of_every_kind_and_packages_on_demand(warm):
    page, (cell, *_) = warm
    markup = "<img src=x onerror=alert(1)> $x$"
    output = run_cell(cell, f"print({markup!r})")
    expect(output).to_have_text(markup)
    assert output.locator("img").count() == 0

    fetched = []
    page.context.on("request", lambda request: fetched.append(request.url.split("/")[-1]))
    # The library imports pandas inside `summary`, and gymnasium inside `exonb.gym`.
    code = """import exonb, exonb.gym
from exonb import paper
paper.tabular_experiment({"<b>": exonb.PTO()}, episodes=2, runs=2).summary()"""
    expect(run_cell(cell, code).get_by_role("table")).to_contain_text("<b>")
    assert {"pandas", "gymnasium"} <= {name.split("-")[0] for name in fetched}
    code = "from scipy.special import comb\nprint(comb(5, 2))"
    expect(run_cell(cell, code)).to_have_text("10.0")

    code = "import matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()"
    image = run_cell(cell, code).locator("img")
    assert image.evaluate("async (image) => (await image.decode(), image.naturalWidth)") > 500
    expect(cell.locator(".exonb-output > *")).to_have_count(1)

    code = "class Note:\n  def _repr_markdown_(self): return '**<i>**\\n\\n|a|\\n|-|\\n|1|'\nNote()"
    output = run_cell(cell, code)
    expect(output.locator("strong, th, td")).to_have_text(["<i>", "a", "1"])

    assert words(run_cell(cell, UNPRUNED)) == ["2:00:00", "1.5", "class", "pyc", "pyc", "pyc"]


def test_a_readers_own_lab_is_live(warm):
    _, (cell, *_) = warm
    code = """from exonb import plots
from exonb.labs import Slider, lab
@lab("Mine", alt="A line.", top=Slider("Top", 1, 5, default=2))
def my_lab(top):
    figure, axes = plots.subplots(height=2)
    axes.plot([0, top])
    return figure
my_lab"""
    lab = run_cell(cell, code).locator(".exonb-lab")
    default = lab.locator("img").get_attribute("src")
    lab.get_by_role("slider").press("ArrowRight")
    assert driver.settle(lab) != default
    expect(lab).to_contain_text("top=3")


def test_editing_a_labs_code_marks_it_and_running_it_redraws_it_below(warm):
    page, _ = warm
    name = page.locator(".exonb-lab[data-cell]").first.get_attribute("data-cell")
    lab, cell = page.locator(f".exonb-lab[data-cell={name}]"), find_cell(page, name)
    source = NOTEBOOKS[CHAPTER]["cells"][name]["source"]
    write(cell, source.replace("return figure", "figure.gca().set_title('Mine'); return figure"))
    expect(lab.get_by_text("Out of date")).to_be_visible()
    expect(run_cell(cell)).to_be_empty()
    driver.settle(lab)
    expect(lab).to_contain_text("Mine")
    expect(lab.get_by_text("Out of date")).to_have_count(0)
    assert lab.bounding_box()["y"] > cell.bounding_box()["y"]


def test_a_runaway_loop_stops_and_edits_survive_that_and_a_reload(page, site):
    first, second, _ = plain_cells(page, site)
    write(first, "mine = 5")
    write(second, "while True: print(mine)")
    press(second, "Run")
    expect(second).to_contain_text("The rest of the output", timeout=driver.PATIENCE)
    press(second, "Stop")
    result(second, "stopped")
    expect(run_cell(second, "print(mine + 1)")).to_have_text("6")

    page.reload()
    expect(first.get_by_role("textbox")).to_have_text("mine = 5")
    expect(second.get_by_text("Out of date")).to_be_visible()
    assert "mine" not in page.url


def test_edits_in_a_republished_chapter(page, site):
    driver.save_data(page)
    first, second, _ = plain_cells(page, site)
    write(first, "moved = 1")
    write(second, "rewritten = 2")
    # Pretend that the edits date from a chapter whose cells had other ids, and one other code.
    key = page.evaluate("async () => (await exonb.notebook()).key")
    moved, rewritten = json.loads(page.evaluate("(key) => localStorage[key]", key))
    moved["cell"] = rewritten["cell"] = next(iter(NOTEBOOKS[CHAPTER]["cells"]))
    rewritten["published"] += "\n# since corrected"
    page.evaluate(
        "([key, text]) => (localStorage[key] = text)", [key, json.dumps([moved, rewritten])]
    )

    page.reload()
    expect(first.get_by_role("textbox")).to_have_text("moved = 1")
    expect(second.get_by_role("textbox")).to_have_count(0)
    press(second, "Use my version")
    expect(second.get_by_role("textbox")).to_have_text("rewritten = 2")
    page.reload()
    expect(page.get_by_role("textbox", name="Code cell")).to_have_count(2)
    expect(page.get_by_role("button", name="Use my version")).to_have_count(0)


def test_an_edit_of_a_cell_that_is_gone_can_be_read_and_replaces_nothing(page, site):
    driver.save_data(page)
    visit(page, site, CHAPTER)
    key = page.evaluate("async () => (await exonb.notebook()).key")
    first = next(iter(NOTEBOOKS[CHAPTER]["cells"]))
    edit = {"cell": first, "published": "gone = 1", "source": "gone = '<b>mine</b>'"}
    page.evaluate("([key, text]) => (localStorage[key] = text)", [key, json.dumps([edit])])
    page.reload()
    expect(page.get_by_text(edit["source"])).to_be_visible()
    expect(page.get_by_role("button", name="Use my version")).to_have_count(0)
    press(page, "Discard my version")
    expect(page.get_by_text(edit["source"])).to_have_count(0)
    assert page.evaluate("(key) => localStorage[key]", key) is None


def test_a_folded_cell_by_keyboard_alone_on_a_dark_phone(browser, site):
    phone = {"viewport": {"width": 390, "height": 844}, "color_scheme": "dark", "has_touch": True}
    with driver.tab(browser, site, **phone) as (page, faults):
        visit(page, site, CHAPTER)
        name = page.locator(".exonb-cell:has(details):has(figure)").first.get_attribute("data-cell")
        cell, address = find_cell(page, name), page.url
        expect(cell.get_by_role("button")).to_have_text(["Edit", "Run"])
        cell.get_by_role("button", name="Edit").press("Enter")
        expect(cell.locator(".exonb-cell-bar").get_by_role("button")).to_have_count(4)
        expect(cell.get_by_role("textbox")).to_be_focused()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type("print('" + "wide " * 30 + "')")
        for key in ("ArrowLeft", "ArrowRight", "Shift+Enter"):
            page.keyboard.press(key)
        output = result(cell)
        expect(output).to_contain_text("wide wide")
        assert output.bounding_box()["y"] > cell.get_by_role("textbox").bounding_box()["y"]
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.keyboard.press("Tab")
        expect(cell.get_by_role("button", name="Edit")).to_be_focused()
        assert (page.url, faults) == (address, [])


@pytest.mark.parametrize("kind", [{"saveData": True}, {"effectiveType": "3g"}])
def test_on_a_dear_or_slow_connection_python_waits_for_a_touch(page, site, kind):
    driver.claim_connection(page, **kind)
    cells = visit(page, site, CHAPTER)
    # Callbacks run in order, so a warm-up that was waiting for an idle moment has had it by now.
    page.evaluate("new Promise((idle) => requestIdleCallback(() => setTimeout(idle, 500)))")
    assert page.workers == []
    with page.expect_worker():
        press(cells.first, "Run")
