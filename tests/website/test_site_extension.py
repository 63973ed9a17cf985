"""The Sphinx extension, on a tiny book that is built with the real configuration."""

import json
import os
import re
import subprocess
import sys

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from exobook.pages import forms
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import run

FIGURE = "from exonb import plots\nfigure, _ = plots.subplots(height=1)\nfigure"
LAB = """from exonb import plots
from exonb.labs import Slider, lab

size, idle = Slider("Size", 1, 9, default=3), Slider("Idle", 0, 1, default=0)

@lab("A dot", "One dot.", question="How big?", size=size, idle=idle)
def dot(size, idle):
    figure, axes = plots.subplots(height=1)
    axes.plot(0, 0, "o", markersize=size)
    axes.set_title(f"Size {size}")
    return figure

dot"""
GOOD = [
    new_markdown_cell("# 1. Good\n\nSee Lemma\n2.1, `Lemma 9.9` and the paper's Lemma 9.8."),
    new_markdown_cell("> **Theorem 1.1 (Of $K$).** True, by Figures 1.1 and 1.1."),
    new_markdown_cell("$$\na \\allowbreak = \\substack{b \\\\ c} - \\allowbreak d\n$$"),
    new_markdown_cell("> **Question: why?** Because."),
    new_code_cell(FIGURE, metadata={"tags": ["hide-input"], "mystnb": {"image": {"alt": "Axes."}}}),
    new_markdown_cell("**Figure 1.1.** Empty axes."),
    new_code_cell(LAB, id="the-lab", metadata={"tags": ["hide-input"]}),
    new_markdown_cell("**Figure 1.2.** A live dot."),
    new_markdown_cell("## Exercises\n\n### Exercise 1.1: Add"),
    new_markdown_cell("#### Solution"),
    new_code_cell("import sys\nprint(sys.prefix)"),
    new_markdown_cell("### Exercise 1.2: Rest\n\nUse Lemma 3.1 of [that page](unlisted.md#a)."),
]
FAULTY = """# 2. Faulty

> **Lemma 2.1.** Fine.

> **Example 2.3.** After a gap, unlike Theorem 1.7.

**Figure 2.1.** Of nothing.

![](picture.svg)

$$\\left( a \\allowbreak + b \\right)$$

Inline, $a \\allowbreak + b$.

<details>
<summary>Proof of Lemma 2.2</summary>
</details>
"""


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """The tiny book's folder, and the finished process that built it."""
    root = tmp_path_factory.mktemp("tiny")
    (book := root / "book").mkdir()
    notebooks = {"good": GOOD, "raises": [new_markdown_cell("# Raises"), new_code_cell("1 / 0")]}
    for name, cells in notebooks.items():
        notebook = new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})
        nbformat.write(notebook, book / f"{name}.ipynb")
    (book / "faulty.md").write_text(FAULTY)
    (book / "picture.svg").write_text("<svg/>")
    (book / "unlisted.md").write_text("# A secret\n\n> **Lemma 3.1.** Left out.")
    toc = "format: jb-book\nroot: book/good\nchapters: [{file: book/faulty}, {file: book/raises}]"
    (root / "_toc.yml").write_text(toc)

    config = yaml.safe_load((run.ROOT / "_config.yml").read_bytes())
    config["sphinx"]["local_extensions"] = {"exobook.site": str(run.ROOT / "book" / "_ext")}
    config["sphinx"]["extra_extensions"].remove("sphinx-mathjax-offline")
    config["sphinx"]["config"].update(
        exobook_runtime=False, exobook_after_build=[], html_favicon=""
    )
    (root / "_config.yml").write_text(yaml.dump(config | {"title": "R&D <b>101"}))

    # The user has a kernel of the usual name, which the build must not choose.
    (kernel := root / "jupyter" / "kernels" / "python3").mkdir(parents=True)
    (kernel / "kernel.json").write_text('{"argv": ["no-such-python"], "display_name": "Other"}')
    env = os.environ | {"JUPYTER_PATH": str(root / "jupyter")}
    command = [sys.executable, *run.BUILD]
    return root, subprocess.run(command, cwd=root, env=env, capture_output=True, text=True)


@pytest.fixture(scope="module")
def page(build):
    return BeautifulSoup((build[0] / "_build/html/book/good.html").read_bytes(), "html.parser")


def test_the_name_is_text_and_so_are_mentions_of_a_page_that_is_left_out(build, page):
    assert page.select_one(".logo__title").text == "R&D <b>101"
    assert str(page.select_one("#exercise-1-2 p")) == "<p>Use Lemma 3.1 of that page.</p>"
    assert not re.search("unlisted|lemma-3-1", build[1].stderr)


def test_forms_become_boxes_figures_and_folds(page):
    assert "exonb-result" in page.select_one("#theorem-1-1")["class"]
    assert page.select_one(".exonb-question strong").text == "Question: why?"
    assert page.select_one("figure#figure-1-1 img")["alt"] == "Axes."
    assert "Empty axes." in page.select_one("#figure-1-1 figcaption").text
    solution = page.select_one("#exercise-1-1 details.exonb-solution:not([open])")
    assert sys.prefix in solution.text
    assert "Rest" not in solution.text
    contents = page.select_one("nav.page-toc").text
    assert "Exercise 1.2" in contents and "Solution" not in contents


def test_a_cell_that_ends_with_a_lab_becomes_a_live_figure_over_its_code(page):
    lab = page.select_one("figure#figure-1-2 .exonb-lab[data-cell=the-lab]")
    assert lab.img["alt"] == "One dot."
    assert [slider["value"] for slider in lab.select("input")] == ["3", "0"]
    assert "A live dot." in page.select_one("#figure-1-2 figcaption").text
    code = page.select_one("#figure-1-2 + .exonb-cell")
    assert "def dot" in code.details.text and not code.img


def test_a_formula_is_cut_at_its_marks_and_no_operator_loses_a_neighbour(page):
    formula = "".join(page.select_one("div.math").text.split())
    assert formula == r"\[a\]\[{}=\substack{b\\c}-{}\]\[d\]"


def test_mentions_become_links_across_pages(page):
    links = [(link.text, link["href"]) for link in page.select("article p a.reference")]
    assert links == [("Lemma\n2.1", "faulty.html#lemma-2-1"), *[("1.1", "#figure-1-1")] * 2]


def test_the_search_index_has_no_solution_folded_code_or_latex(build):
    script = (build[0] / "_build/html/searchindex.js").read_text(encoding="utf-8")
    terms = json.loads(script.removeprefix("Search.setIndex(")[:-1])["terms"]
    assert {"prefix", "markers", "subplot", "substack", "live"} & terms.keys() == {"live"}


def test_each_fault_and_nothing_else_fails_the_build(build):
    _, process = build
    faults = [
        "Example 2.3 is out of order: expected 2.2",
        "undefined label: 'theorem-1-7'",
        "Figure 2.1. follows no cell with a figure",
        "a figure has no alt text",
        "Lemma 2.2 is not on this page",
        r"\allowbreak must stand outside braces, \left..\right and environments: \left( a",
        r"\allowbreak is for displayed formulas",
        "the notebook failed",
        "the lab dot: idle changes nothing",
        "the lab dot: idle changes no title",
    ]
    reports = re.findall(r"book[/\\]\w+\.\w+.*(?:WARNING|ERROR): (.*)", process.stderr)
    assert [fault for fault in faults if not any(fault in report for report in reports)] == []
    assert len(reports) == len(faults)
    assert process.returncode != 0


def test_only_listed_pages_are_built_and_their_outputs_are_kept(build):
    built = build[0] / "_build"
    assert list(built.rglob("unlisted*")) == []
    executed = nbformat.read(built / "jupyter_execute/book/good.ipynb", as_version=4)
    assert "image/png" in executed.cells[4].outputs[0].data


@pytest.mark.parametrize(
    "text, found",
    [
        ("By Theorem 10.12.", "Theorem 10.12"),
        ("Exercises 3.1, 3.2 and 3.4 ask", "Exercises 3.1, 3.2 and 3.4"),
        ("Figure 3.1 and 0.5 more", "Figure 3.1"),
        ("Figure A.1", "Figure A.1"),
        ("Theorem 4.12 of the paper", None),
        ("the paper’s Theorem 4.1", None),
        ("Theorem 2.", None),
    ],
)
def test_what_counts_as_a_mention(text, found):
    match = forms.MENTION.search(text)
    assert (match and match[0]) == found
