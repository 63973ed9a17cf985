"""Saved outputs, the runtime's hashes, and the copies of the notebooks."""

from types import SimpleNamespace

import nbformat
import pytest
from exobook import execution
from exobook.lite import copies
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook


def test_a_notebook_runs_again_only_when_its_code_or_the_library_changes(tmp_path, monkeypatch):
    runs = []
    monkeypatch.setattr(execution, "_outputs", lambda code, *_: runs.append(code) or [[]])
    monkeypatch.setattr(execution.exonb, "__file__", str(tmp_path / "library" / "__init__.py"))
    (tmp_path / "library").mkdir()

    def build(prose, code, library):
        (tmp_path / "library" / "core.py").write_text(library)
        path = tmp_path / "page.ipynb"
        nbformat.write(new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)]), path)
        notebook = execution.run(path, tmp_path / "saved.json", execution.library_fingerprint(), 1)
        assert notebook.cells[0].source == prose
        return len(runs)

    assert build("Words", "1", "x = 1") == 1
    assert build("Other words", "1", "x = 1") == 1
    assert build("Other words", "2", "x = 1") == 2
    assert build("Other words", "2", "x = 2") == 3


@pytest.fixture
def app(tmp_path):
    """As much of Sphinx as the copies use, for a book of four pages and one left out."""
    links = (
        "[Terms](terms.md), [API](api.md), [guide](teaching/index.md), [web](https://x.test/a.md)"
        """, [two](two.ipynb), [set it](#lab "dot(size=2, word='a (b)')")"""
    )
    chapter = new_notebook(cells=[new_markdown_cell(links), new_code_cell("import exonb")])
    sources = {
        "book/one.ipynb": nbformat.writes(chapter),
        "book/terms.md": "[Back](one.ipynb)",
        "book/api.md": "```{eval-rst}\n```",
        "book/teaching/index.md": "[Back](../one.ipynb)",
    }
    (tmp_path / "book" / "teaching").mkdir(parents=True)
    for name, text in sources.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "book" / "two.ipynb").write_text(sources["book/one.ipynb"])
    paths = {name.rpartition(".")[0]: tmp_path / name for name in sources}
    env = SimpleNamespace(found_docs=set(paths), doc2path=paths.get)
    config = SimpleNamespace(html_baseurl="https://site.test/b")
    return SimpleNamespace(env=env, config=config, srcdir=tmp_path)


def test_jupyterlite_gets_only_links_that_it_can_follow(app, tmp_path):
    copies.write_workspace(app, folder := tmp_path / "files")
    assert sorted(path.name for path in folder.iterdir()) == ["one.ipynb", "terms.md"]
    text = nbformat.read(folder / "one.ipynb", as_version=4).cells[0].source
    assert text == "[Terms](terms.md), API, guide, [web](https://x.test/a.md), two, set it"


def test_a_download_links_to_the_site_and_installs_from_it(app, tmp_path):
    copies.write_downloads(app, folder := tmp_path / "notebooks", "runtime/exonb.whl")
    set_up, text, _ = (c.source for c in nbformat.read(folder / "one.ipynb", as_version=4).cells)
    assert text.startswith("[Terms](https://site.test/b/book/terms.html)")
    assert text.endswith(", two, set it") and not (folder / "two.ipynb").exists()
    assert "@ https://site.test/b/runtime/exonb.whl" in set_up
