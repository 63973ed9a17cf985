"""A chapter is republished while JupyterLite holds the reader's copy of the old one."""

import json

import nbformat
import pytest
import yaml
from exobook.lite import editions
from released.conftest import RELEASES, releases  # noqa: F401

import run

NEWS = "There is a newer edition"
NO_PYTHON = {
    "body": "export const loadPyodide = () => new Promise(() => {});",
    "content_type": "text/javascript",
}
TITLE = yaml.safe_load((run.ROOT / "_config.yml").read_bytes())["title"]
SAFARI_THAT_DECLINES = """
window.asked = 0;
navigator.storage.persist = async () => !++asked;
Object.defineProperty(navigator, "vendor", { value: "Apple Computer, Inc." });
"""

RELEASED_FILES = """
import pathlib, sys, types
from exobook import copies
book = pathlib.Path("book")
pages = [*book.glob("*.ipynb"), *book.glob("appendices/*.*"), *book.glob("teaching/*.md")]
paths = {page.with_suffix("").as_posix(): page for page in pages}
env = types.SimpleNamespace(found_docs=paths, doc2path=paths.get)
copies.write_workspace(types.SimpleNamespace(env=env), pathlib.Path(sys.argv[1]))
"""

# Let JupyterLite itself store the notebook, as it does after a run.
STORE = """async ({ path, content, edit }) => {
    const file = { type: "notebook", format: "json", content: JSON.parse(content) };
    await jupyterapp.serviceManager.contents.save(path, file);
    const panel = await jupyterapp.commands.execute("docmanager:open", { path });
    await panel.context.ready;
    const notebook = panel.content.model.sharedModel;
    const cell = notebook.cells.find((cell) => cell.cell_type === "code");
    cell.execution_count = 1;
    cell.setOutputs([{ output_type: "stream", name: "stdout", text: "ran" }]);
    notebook.addCell({ cell_type: "code", source: "" });
    if (edit) cell.setSource(cell.source + edit);
    await panel.context.save();
}"""

OPEN = """async (path) => {
    const { context, content } = await jupyterapp.commands.execute("docmanager:open", { path });
    await context.ready;
    return content.model.sharedModel.cells.map((cell) => cell.source);
}"""


@pytest.fixture(scope="module")
def released_files(releases, tmp_path_factory):  # noqa: F811
    releases[RELEASES[0]].python("-c", RELEASED_FILES, folder := tmp_path_factory.mktemp("files"))
    return folder


def test_the_first_release_s_editions_are_on_record(released_files):
    assert editions.of_folder(released_files) == editions.UNMARKED


def published(path):
    return nbformat.read(run.SITE / "lite" / "files" / path, as_version=4)


def sources(notebook):
    return [cell.source for cell in notebook.cells]


def with_a_mistake(path):
    notebook = published(path)
    notebook.cells[0].source += " A mistake: ξ 🔋"
    editions.mark(notebook)
    return notebook


def test_only_chapters_without_edits_are_replaced(page, site, released_files):
    def visit():
        page.goto(f"{site}lite/lab/index.html")
        page.wait_for_function("window.jupyterapp?.restored.then(() => true)")

    def of_the_first_release(path):
        return nbformat.read(released_files / path, as_version=4)

    only_run = {"01-exogenous-mdps.ipynb": of_the_first_release, "05-lsvi-pe.ipynb": with_a_mistake}
    edited = {"02-exo-bandits.ipynb": of_the_first_release, "welcome.ipynb": with_a_mistake}
    # Nothing here needs Python, and each open notebook would start one.
    page.context.route("**/exobook/pyodide.js", lambda route: route.fulfill(**NO_PYTHON))
    page.add_init_script(SAFARI_THAT_DECLINES)
    visit()
    assert page.evaluate("jupyterapp.name") == TITLE
    for path, old in (only_run | edited).items():
        assert sources(old(path)) != sources(published(path))
        edit = "  # mine" if path in edited else ""
        page.evaluate(STORE, {"path": path, "content": json.dumps(old(path)), "edit": edit})
    page.get_by_role("alert").filter(has_text="after seven days").wait_for()
    assert page.evaluate("asked") == 1

    visit()
    for path in only_run:
        assert page.evaluate(OPEN, path) == sources(published(path))
    for path in edited:
        mine, kept = page.evaluate(OPEN, path), path.replace(".ipynb", "-my-edits.ipynb")
        assert any(source.endswith("# mine") for source in mine)
        notice = page.get_by_role("alert").filter(has_text=f"{NEWS} of {path}")
        notice.get_by_role("button", name="Keep mine, and open the new one").click()
        for name in (kept, path):
            page.get_by_role("tab", name=name).wait_for()
        assert page.evaluate(OPEN, path) == sources(published(path))
        assert page.evaluate(OPEN, kept) == mine
    assert not any(page.get_by_text(f"{NEWS} of {path}").count() for path in only_run)
