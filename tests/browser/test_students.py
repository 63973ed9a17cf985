"""A student's way from a chapter to its deck and problem sets, and through a set in JupyterLite."""

import json
import re

import pytest
from exobook.lite import editions

import run
from browser.cells import serve_index
from browser.test_files import parsed
from browser.test_lite_editions import NEWS, NO_PYTHON, OPEN, STORE, published, with_a_mistake
from exonb.data import datasets
from exonb.data._cache import fetch_wheel
from tools.browser import tab
from tools.course import problem_sets

STUDENTS = "book/teaching/students.html"

RUN_WITH = """async (words) => {
    const notebook = jupyterapp.shell.currentWidget.content;
    const cells = notebook.model.sharedModel.cells;
    notebook.activeCellIndex = cells.findIndex((cell) => cell.source.includes(words));
    const cell = cells[notebook.activeCellIndex];
    await jupyterapp.commands.execute("notebook:run-cell");
    return JSON.stringify(cell.outputs);
}"""

ADD_CELL = """async (source) => {
    const panel = jupyterapp.shell.currentWidget;
    await panel.context.ready;
    await panel.sessionContext.ready;
    panel.content.model.sharedModel.addCell({ cell_type: "code", source });
}"""


def test_each_chapter_links_to_its_deck_and_to_the_sets_that_name_it():
    linked = {one.number: [] for one in problem_sets.read_all()}
    for path in sorted(run.SITE.glob("book/[0-9]*.html")):
        links = {a.text: a["href"] for a in parsed(path).select(".exonb-toolbar a")}
        assert links["Slides"] == f"../course/slides/{path.name}"
        for number, chapters in linked.items():
            if address := links.get(f"Problem set {number}"):
                assert address == f"../lite/lab/index.html?path=problem-set-{number}.ipynb"
                chapters.append(str(int(path.name[:2])))
    for one in problem_sets.read_all():
        *others, last = linked[one.number]
        assert f"For chapters {', '.join(others)} and {last}." in one.solution.cells[0].source


def test_jupyterlite_has_the_hand_outs():
    for one in problem_sets.read_all():
        notebook = published(f"{one.name}.ipynb")
        assert [c.source for c in notebook.cells] == [c.source for c in one.hand_out().cells]
        assert notebook.metadata.exonb_edition == editions.edition(notebook)


def test_a_corrected_set_leaves_the_student_s_work_alone(page, site):
    path = "problem-set-1.ipynb"
    page.context.route("**/exobook/pyodide.js", lambda route: route.fulfill(**NO_PYTHON))
    page.goto(f"{site}lite/lab/index.html")
    page.wait_for_function("window.jupyterapp?.restored.then(() => true)")
    old = json.dumps(with_a_mistake(path))
    page.evaluate(STORE, {"path": path, "content": old, "edit": "  # mine"})

    page.goto(site + STUDENTS)
    page.get_by_role("link", name="Set 1:").click()
    page.get_by_text(f"{NEWS} of {path}").wait_for()
    assert any(source.endswith("# mine") for source in page.evaluate(OPEN, path))


@pytest.fixture
def page_with_errors(browser, site):
    """JupyterLab looks on the site for each file that a traceback names, and finds none."""
    with tab(browser, site) as (page, faults):
        yield page
    assert [fault for fault in faults if not re.search("status of 404 .*exopage", fault)] == []


@pytest.mark.sweep
def test_set_4_opens_with_a_click_and_takes_only_the_pinned_prices(page_with_errors, site):
    page = page_with_errors
    wheel, index = fetch_wheel(datasets._EV2GYM), f"{site}stand-in"
    serve_index(page, index, wheels := {wheel.name: b"another file"})
    page.goto(site + STUDENTS)
    page.get_by_role("link", name="Set 4:").click()
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.content?.model?.cells")
    page.evaluate(ADD_CELL, f"import micropip\nmicropip.set_index_urls({index!r})")
    for words in ("set_index_urls", "def own_work"):
        assert page.evaluate(RUN_WITH, words) == "[]"
    assert "does not have the pinned hash" in page.evaluate(RUN_WITH, "await fetch")

    wheels[wheel.name] = wheel.read_bytes()
    assert "(425, 24)" in page.evaluate(RUN_WITH, "await fetch")
    solution = problem_sets.read_all()[3].solution
    code = [c.source for c in solution.cells if "-answer-" in c.id or "-test-" in c.id]
    page.evaluate(ADD_CELL, "\n".join(["# All the answers", *code]))
    said = page.evaluate(RUN_WITH, "# All the answers")
    assert said.count("Passed: ") == sum("-test-" in cell.id for cell in solution.cells), said
