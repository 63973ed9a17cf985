"""The decks' builder, and the claims that the instructor's guide makes."""

import json
import re
from urllib.parse import parse_qsl, urlsplit

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from exonb.labs import all_labs
from tools.course import TEACHING, CourseError, decks
from tools.course.book import Book

GUIDE = (TEACHING / "guide.md").read_text(encoding="utf-8")
CHAPTERS = sorted(TEACHING.parent.glob("[0-9]*.ipynb"))


def picture(alt, **metadata):
    metadata["mystnb"] = {"image": {"alt": alt}}
    outputs = [new_output("display_data", {"image/png": "AAAA"})]
    return new_code_cell("figure", metadata=metadata, outputs=outputs)


def lab(name, cell=None):
    words = {"title": "A lab", "question": "Why <so>?", "call": "", "pinnable": False}
    return picture("A lab", exonb_lab={"name": name, "cell": cell, "controls": [], **words})


@pytest.fixture
def deck(tmp_path):
    """Build an outline against three small chapters, and give its slides after the cover."""
    chapters = {
        "03": [
            "# 3. Small\n\nAn opening.\n\n## Costs\n\nIt costs 2.25.\n\n| a |\n|---|\n| cell |",
            "> **Theorem 3.1 (Name).** If $a<b$ then\n>\n> $$\n> x^*_1 y^*_2\n> $$",
            "The idea.\n\n<details>\n<summary>Proof</summary>\n\nLong.\n\n</details>",
            picture('A "curve"', tags=["hide-input"]),
            "**Figure 3.1.** See [this](05-next.ipynb).",
            lab("captioned", "cell-5"),
            "**Figure 3.2.** It moves.\n\n## Lab: try\n\nAbout the lab.",
            lab("my_lab"),
            '1. Up?\n2. [Down](#lab "my_lab(x=-1)")?\n\n<details>\n\n1. Yes.\n2. No.\n\n</details>',
            "## Exercises\n\n### Exercise 3.1: Sums\n\nAdd them.",
            '````{raw} html\n<form data-check="7"></form>\n````',
            "#### Solution",
            "It is 7.",
        ],
        "04": ["# 4. Other\n\nIt costs 9.5.", "> **Lemma 4.1.** So it is."],
        "appendices/proofs": [
            "# Proofs",
            "> **Lemma P.1.** By [this](../04.ipynb) and [that](#b).",
        ],
        "06": [
            "# 6. Code",
            new_code_cell("def shop(): return 'shown'", metadata={"tags": ["model"]}),
            new_code_cell("def shop(): return 'hidden'", metadata={"tags": ["remove-cell"]}),
        ],
    }
    (tmp_path / "appendices").mkdir()
    for name, cells in chapters.items():
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
        nbformat.write(new_notebook(cells=cells), tmp_path / f"{name}.ipynb")

    def build(outline, name="03", absent=(), title="A course", moved=False):
        (tmp_path / f"{name}.md").write_text(outline, encoding="utf-8")
        book = Book(tmp_path, title, absent)
        book.moved = (
            {"3": {"Figure 3.1": "Figure 3.2", "Lemma 3.7": "proofs: Lemma P.1"}} if moved else {}
        )
        decks.write_deck(tmp_path / f"{name}.md", book, tmp_path)
        return BeautifulSoup((tmp_path / f"{name}.html").read_bytes(), "html.parser")("section")[1:]

    return build


def said(slide, part=".words"):
    return " ".join(slide.select_one(part).text.split())


def test_slides_show_the_chapters_own_pieces(deck):
    question, box, figure, table = deck(
        "# Why?\n## A\n@ Theorem 3.1\n## B\n@ Figure 3.1\n## It costs 2.25\n@ table 1 of Costs"
    )
    assert said(question, "aside") == "An opening."
    assert [m.text.split() for m in box.select(".result .math")] == [
        [r"\(a<b\)"],
        [r"\[x^*_1", r"y^*_2\]"],
    ]
    assert said(box, "aside") == "The idea."
    assert figure.img.attrs == {"src": "data:image/png;base64,AAAA", "alt": 'A "curve"'}
    assert figure.aside.a["href"] == "../../book/05-next.html"
    assert table.td.text == "cell"


def test_a_function_comes_from_a_cell_that_readers_get(deck):
    (slide,) = deck("## A\n@ def shop", name="06")
    assert "shown" in slide.text and "hidden" not in slide.text


def test_a_lab_has_a_slide_for_each_prompt_and_one_element(deck):
    up, down, again = deck("## Predict\n@ lab my_lab\n## Again\n@ prompt 2 of my_lab")
    assert [said(s, ".prompt") for s in (up, down, again)] == ["Up?", "Down?", "Down?"]
    assert [said(s, ".fragment") for s in (up, down, again)] == ["Yes.", "No.", "No."]
    sets_the_lab, in_the_book = (link["href"] for link in down("a"))
    assert sets_the_lab == "?my_lab.x=-1#lab-my-lab-panel"
    assert in_the_book == "../../book/03.html#lab-my-lab-panel"
    assert all(s.select_one(".stage[data-name=my_lab] img") for s in (up, down, again))
    assert len(up.find_parent("body").select(".exonb-lab")) == 1


@pytest.mark.parametrize("line", ["@ Figure 3.2", "@ lab captioned"])
def test_a_notebooks_lab_comes_by_figure_or_by_name_and_asks_its_question(deck, line):
    bare, worded = deck(f"## A\n{line}\n## B\nMove it.\n{line}")
    assert (said(bare), said(worded)) == ("Why <so>?", "Move it.")
    assert said(bare, "aside") == "Figure 3.2. It moves."
    element = bare.find_parent("body").select_one(".exonb-lab")
    assert (element["data-notebook"], element["data-cell"]) == ("03", "cell-5")


def test_an_answer_comes_after_its_question(deck):
    task, solution, _, reworded, asked = deck(
        "## A\n@ Exercise 3.1\n## B\n@ Exercise 3.1\n@ answer\nSeven.\n## C\nSo?\n@ answer\nYes."
    )
    assert (said(task), said(task, "aside")) == ("Add them.", "It is 7.")
    assert said(solution, ".solution .words") == "Add them. It is 7."
    assert said(reworded, ".solution .words") == "Add them. Seven."
    assert (said(asked, ".text"), said(asked, ".fragment")) == ("So?", "Yes.")


def test_a_deck_can_draw_on_several_chapters(deck):
    outline = "Both\n## A\n@ chapter 3\n@ Theorem 3.1\n## B\n@ chapter 4\n## 9.5\n@ Lemma 4.1"
    *_, last = deck(outline, "both")
    assert said(last) == "Lemma 4.1. So it is."
    assert last.find_parent("body").h1.text == "Both"


@pytest.mark.parametrize("operator", [r"\qquad \times", r"\times", "+", r"\quad ="])
def test_a_line_that_was_broken_for_a_phone_is_joined(deck, operator):
    (slide,) = deck(f"## A\n$$\na &= b \\\\\n& {operator} c, \\\\\nd &= e\n$$")
    assert said(slide) == rf"\[a &= b {operator.split()[-1]} c, \\ d &= e\]"


@pytest.mark.parametrize(
    "gone", ["@ Figure 3.3", "@ Lemma 3.1", "@ lab old", "@ table 2 of Costs", "@ Exercise 3.2"]
)
def test_a_piece_that_the_chapter_lacks_fails_the_build(deck, gone):
    with pytest.raises(CourseError, match=f"03.md.*{gone[2:]}"):
        deck(f"## A\n{gone}")


@pytest.mark.parametrize(
    ("outline", "name", "cause"),
    [
        ("## A\n![A map](map.png)", "03", "no file .*map.png"),
        ("## A\nSee ![this](03.md).", "03", "03.md, which is no image"),
        ("## A\n@ proof: Lemma P.1", "03", "needs a notebook proof"),
        ("## A\n@ answer\n@ Figure 3.1", "03", "a figure in its answer"),
        ("## A\n@ chapter 5", "03", "no chapter 5"),
        ("## A\n@ Figure 3.1", "mixed", "@ chapter 1"),
    ],
)
def test_a_faulty_outline_is_refused_with_the_cause(deck, outline, name, cause):
    with pytest.raises(CourseError, match=cause):
        deck(outline, name)


OWN = """Week 1
17 October, room 4.12 ![Our crest](crest.svg)
@ notes
Welcome them.

## Due on 17 October
It costs $5 or $6.
![Our hall](my hall (1).png)
@ notes
Mention the **tutorial**.
@ answer
At 12:00.

## Code
```python
# no headline
@ cache
"![no image](none.png)"
```
"""


@pytest.mark.parametrize("name", ["03", "mine"])
def test_a_lecturers_own_dates_images_code_and_notes_build(deck, tmp_path, name):
    (tmp_path / "my hall (1).png").write_bytes(b"hall")
    (tmp_path / "crest.svg").write_bytes(b"<svg/>")
    due, code = deck(OWN, name)
    cover = due.find_previous_sibling("section")
    assert (cover.h1.text, said(cover, ".text")) == ("Week 1", "17 October, room 4.12")
    assert cover.img["src"] == "data:image/svg+xml;base64,PHN2Zy8+"
    assert said(cover, "aside") == "Welcome them."
    assert (said(due, ".text"), said(due, ".fragment")) == ("It costs $5 or $6.", "At 12:00.")
    assert due.img.attrs == {"src": "data:image/png;base64,aGFsbA==", "alt": "Our hall"}
    assert due.aside.strong.text == "tutorial" and "tutorial" not in due.div.text
    assert said(code, "pre") == '# no headline @ cache "![no image](none.png)"'


def test_a_displayed_formula_needs_no_blank_lines(deck):
    (slide,) = deck("## A\nSo\n$$\nx\n$$\nfor $y$.")
    assert said(slide).replace(" ", "") == r"So\[x\]for\(y\)."


def test_the_courses_name_is_on_the_cover_as_text(deck):
    name = "R&D <b>*1*</b> $x$ {{ é }}"
    (slide,) = deck("## A", title=name)
    assert slide.find_parent("body").select_one(".series").text == name


def test_an_outline_of_the_first_edition_gets_the_pieces_that_it_meant(deck, capsys):
    figure, lemma = deck("## A\n@ Figure 3.1\n## B\n@ Lemma 3.7", moved=True)
    assert said(figure, "aside") == "Figure 3.2. It moves."
    links = ["../../book/04.html", "../../book/appendices/proofs.html#b"]
    assert [link["href"] for link in lemma("a")] == links
    assert '"Figure 3.1" is read as today\'s "Figure 3.2"' in capsys.readouterr().out
    figure, again = deck("@ edition 2\n## A\n@ Figure 3.1\n## B\n@ proofs: Lemma P.1", moved=True)
    assert figure.img["alt"] == 'A "curve"' and again == lemma
    assert capsys.readouterr().out == ""


def test_a_chapter_that_is_left_out_takes_its_slides_and_its_links(deck, capsys):
    outline = (
        "# Why?\n@ chapter 4\n## Gone\n@ Lemma 4.1\n## Mine\nSee [chapter 4](04.ipynb).\n"
        "## Kept\n@ chapter 3\n@ proofs: Lemma P.1"
    )
    mine, kept = deck(outline, "both", absent={"book/04"})
    assert said(mine) == "See chapter 4." and not mine.a
    assert said(kept) == "Lemma P.1. By this and that." and [a.text for a in kept("a")] == ["that"]
    assert re.findall('"(.*)" is left out', capsys.readouterr().out) == ["Why?", "Gone"]


def unfounded(outline, number):
    """The numbers that an outline's own words quote, and that the chapter they draw on lacks."""

    def numbers(text):
        return set(re.findall(r"\d+(?:[.,]\d+)*", text))

    found = set()
    for slide in re.split(r"(?m)^(?=##? )", outline)[1:]:
        if turn := re.search(r"(?m)^@ chapter (\d+)", slide):
            number = int(turn[1])
        cells = json.loads(CHAPTERS[number - 1].read_bytes())["cells"]
        prose = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
        found |= numbers(re.sub(r"(?m)^@ .*", "", slide)) - numbers(prose)
    return found


def test_our_own_decks_quote_only_their_chapters_numbers():
    assert unfounded("## It gains 2.2\nOr 2.21.\n@ Figure 1.99", 1) == {"2.21"}
    for number in range(1, len(CHAPTERS) + 1):
        assert unfounded(outline_of(number), number) == set(), number
    assert unfounded((decks.OUTLINES / "one-lecture.md").read_text(encoding="utf-8"), 1) == set()


def test_every_chapter_has_an_outline_in_todays_numbering():
    for number in range(1, len(CHAPTERS) + 1):
        assert outline_of(number).startswith("@ edition 2\n")


def outline_of(number):
    return (decks.OUTLINES / f"{CHAPTERS[number - 1].stem}.md").read_text(encoding="utf-8")


def test_each_exercise_in_the_plans_is_in_its_chapters_deck():
    plans = GUIDE.partition("## Plans")[2].partition("## Misconceptions")[0]
    exercises = re.findall(r"Exercise (\d+)\.(\d+)", plans)
    assert {int(chapter) for chapter, _ in exercises} == set(range(1, len(CHAPTERS) + 1))
    for chapter, number in exercises:
        assert f"@ Exercise {chapter}.{number}\n" in outline_of(int(chapter))


def test_the_one_lecture_plan_names_the_figures_and_boxes_of_its_deck_in_order():
    plan = GUIDE.partition("### One lecture")[2].partition("###")[0]
    outline = (decks.OUTLINES / "one-lecture.md").read_text(encoding="utf-8")
    label = r"[A-Z][a-z]+ \d+\.\d+"
    assert re.findall(label, plan) == re.findall(f"@ ({label})", outline) != []
    assert outline.rpartition("\n## ")[2].startswith("What to take away")


def test_every_class_in_the_plans_lasts_75_minutes():
    totals = []
    for table in re.findall(r"(?:^\|.*\n)+", GUIDE, re.M):
        header, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
        if header[0] == "Minutes":
            totals.append(sum(int(row[0]) for row in rows))
        elif header[0] == "Week":
            totals += [sum(int(cell.split()[0]) for cell in row[2:7]) for row in rows]
    assert totals == [75] * 14


def views(name):
    """The figures that the guide's links to a lab open, in order."""
    lab = all_labs()[name]
    for link in BeautifulSoup(GUIDE, "html.parser").select(f"a[href*='?{name}.']"):
        query = parse_qsl(urlsplit(link["href"]).query)
        yield lab(**{key.removeprefix(f"{name}."): yaml.safe_load(text) for key, text in query})


def ends(figure):
    return {
        line.get_label().partition(":")[0]: line.get_ydata()[-1] for line in figure.axes[0].lines
    }


def shown(figure, pattern):
    """The numbers that `pattern` finds in a figure's titles and labels."""
    words = [axes.get_title(side) for axes in figure.axes for side in ("left", "center")]
    words += [line.get_label() for axes in figure.axes for line in axes.lines]
    return [float(number) for number in re.search(pattern, "\n".join(words)).groups()]


def test_the_labs_of_chapters_1_to_4_dispel_their_misconceptions():
    (day,) = views("replay_one_trace")
    rule, best = (shown(day, rf"{who}: (\S+) today, (\S+)") for who in ("Your rule", "Optimal"))
    assert (rule[0], best[0]) == (24, 19) and rule[1] < best[1]
    bandit, full = map(ends, views("bandit_race"))
    assert bandit["FTL"] > 3 * max(bandit["UCB"], bandit["Thompson"])
    assert full["FTL"] == min(full.values())
    few, many, noisier = (ends(view)["PTO"] for view in views("regret_race"))
    assert many <= few < noisier
    stuck, runs = shown(*views("lock_in"), r"(\d+) of (\d+) runs")
    assert stuck / runs == pytest.approx(0.25, abs=0.04)


def test_the_labs_of_chapters_5_to_10_dispel_their_misconceptions():
    knots = [shown(view, r"LSVI-PE: regret (\S+)")[0] for view in views("knots_and_values")]
    assert knots == [0, pytest.approx(0.2, abs=0.03)]
    early, late = map(ends, views("storage_race"))
    assert early["LSVI-Opt"] < early["LSVI-PE"] and late["LSVI-Opt"] > late["LSVI-PE"]
    floors = [shown(view, r"floor: (\S+)")[0] for view in views("basis_and_anchors")]
    assert floors == pytest.approx([0, 0.46], abs=0.005)
    (race,) = map(ends, views("estimator_race"))
    assert race["Pooled"] > 3 * max(race["LSVI-PE"], race["Shrunk"])
    calm, wild = ([bar.get_width() for bar in v.axes[2].patches] for v in views("market_battery"))
    assert wild[0] == pytest.approx(calm[0], rel=0.05) and wild[1] > 1.1 * calm[1]
    deliveries = [shown(view, r"(\S+) deliveries")[0] for view in views("costs_and_demand")]
    assert deliveries == pytest.approx([7, 2], abs=0.5)
