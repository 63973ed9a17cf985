"""The second promise, to a lecturer: hand-outs, problem sets, outlines and gradings."""

import csv
import json
import re
import shutil

import nbformat
import pytest
from bs4 import BeautifulSoup
from sweeps import sample

from tools.course import decks, grade, problem_sets
from tools.course.book import Book
from tools.course.marking import mark

from .conftest import RELEASES

LATER = RELEASES[1:]  # The first release could not merge marks, and its chapters were rewritten.


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write(path, rows):
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        sheet = csv.DictWriter(file, rows[0])
        sheet.writeheader()
        sheet.writerows(rows)


@pytest.fixture(scope="module")
def handed_in(releases, tmp_path_factory):
    """A folder for each release, of its hand-outs with the right answers."""
    root = tmp_path_factory.mktemp("class")
    for commit, release in releases.items():
        (root / commit).mkdir()
        release.probe("hand_in", root / commit)
    return root


@pytest.mark.parametrize("number", sample([1, 2, 3, 4], "1"))
def test_hand_outs_still_grade_into_the_same_columns(handed_in, number, tmp_path, monkeypatch):
    for commit in RELEASES:
        (tmp_path / "class" / commit).mkdir(parents=True)
        shutil.copy(handed_in / commit / f"problem-set-{number}.ipynb", tmp_path / "class" / commit)
    monkeypatch.setattr(grade, "check_solution", lambda *_: None)
    grade.main([str(tmp_path / "class"), "--output", str(tmp_path / "g.csv"), "--timeout=300"])
    rows, written = read(tmp_path / "g.csv"), read(tmp_path / "g-written.csv")
    assert {row["file"]: (row["marks"], row["out_of"]) for row in rows} == {
        f"{commit}/problem-set-{number}.ipynb": ("20", "20") for commit in RELEASES
    }
    assert not any("questions differ" in row["notes"] for row in rows)
    questions = [f"q{number}" for number in range(1, 8)]
    columns = ["file", "name", "set", "marks", "out_of", "written_not_marked", *questions, "notes"]
    assert list(rows[0])[: len(columns)] == columns
    assert list(written[0])[:7] == ["file", "name", "set", "question", "marks", "out_of", "answer"]


def sources(release):
    return sorted(release.root.glob("book/teaching/problem-sets/[0-9]*.md"))


def test_a_problem_sets_source_gives_the_same_questions_and_marks(release, handed_in):
    def questions(notebook):
        graded = [cell for cell in notebook.cells if "nbgrader" in cell.metadata]
        return {cell.id: cell.metadata.nbgrader.get("points") for cell in graded}

    assert len(sources(release)) >= 4
    for one in map(problem_sets.read, sources(release)):
        then = nbformat.read(handed_in / release.name / f"{one.name}.ipynb", as_version=4)
        hand_out = one.hand_out()
        assert questions(hand_out) == questions(then) and sum(one.code_marks.values()) == 20
        assert not any("### BEGIN" in cell.source for cell in hand_out.cells)


@pytest.mark.sweep
def test_a_problem_sets_solution_still_passes_its_own_tests(release):
    for one in map(problem_sets.read, sources(release)):
        marks = mark(one.as_submission(), one, 300)
        assert marks.earned == one.code_marks, marks.notes


def as_if_executed(version, folder):
    """The chapters with a blank for each figure, which is all that a deck needs of a run."""
    (folder / "appendices").mkdir(parents=True)
    book = version.root / "book"
    for path in [*book.glob("[0-9]*.ipynb"), *book.glob("appendices/*.ipynb")]:
        place = path.relative_to(book).as_posix()
        notebook = json.loads(path.read_bytes())
        for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
            cell["outputs"] = [{"data": {"image/png": "AAAA"}}]
            cell["metadata"].setdefault("mystnb", {"image": {"alt": ""}})
            name = "".join(cell["source"][-1:]).strip().removeprefix("labs.")
            if name in version.labs[f"book/{place}"]:
                words = dict.fromkeys(["title", "question", "call", "cell", "pinnable"], "")
                cell["metadata"]["exonb_lab"] = {"name": name, "controls": [], **words}
        (folder / place).write_text(json.dumps(notebook), encoding="utf-8")
    return Book(folder, "A course")


def outlines(release):
    found = sorted(release.root.glob("book/teaching/slides/*.md"))
    assert len(found) >= 10
    return found


def test_outlines_still_build_with_every_slide(release, today, tmp_path):
    def letters(text):
        return re.sub(r"\W", "", text)

    book = as_if_executed(today if release.name in LATER else release, tmp_path / "chapters")
    if release.name not in LATER:
        book.moved = {}
    for outline in outlines(release):
        decks.write_deck(outline, book, tmp_path)
        deck = BeautifulSoup((tmp_path / f"{outline.stem}.html").read_bytes(), "html.parser")
        shown = letters("".join(headline.text for headline in deck(["h1", "h2"])))
        for headline in re.findall(r"(?m)^##? (.+)$", outline.read_text(encoding="utf-8")):
            assert letters(headline) in shown, outline.name


@pytest.mark.parametrize("commit", LATER)
def test_every_figure_box_and_lab_that_an_outline_could_show_is_still_there(
    releases, commit, today, tmp_path
):
    then = as_if_executed(releases[commit], tmp_path / "then")
    now = as_if_executed(today, tmp_path / "now")
    for name in (path.stem for path in releases[commit].root.glob("book/[0-9]*.ipynb")):
        moved = now.moved.get(str(int(name[:2])), {})
        for label, old in then.chapter(name).pieces.items():
            if old.kind not in ("notes", "table", "formula", "code"):
                page, _, label_now = moved.get(label, label).rpartition(": ")
                new = now.chapter(page or name).pieces[label_now]
                assert new.kind == old.kind, label
                if old.lab and label not in moved:
                    assert new.lab.name == old.lab.name, label


@pytest.mark.parametrize("commit", LATER)
def test_a_grading_in_progress_is_finished_today(
    releases, commit, handed_in, tmp_path, monkeypatch
):
    (work := tmp_path / "class").mkdir()
    right = work / "leeann_11_91_a.ipynb"
    shutil.copy(handed_in / commit / "problem-set-1.ipynb", right)
    notebook = nbformat.read(right, as_version=4)
    next(c for c in notebook.cells if c.id == "set1-answer-7").source = "1 / 0"
    nbformat.write(notebook, work / "ngbo_13_92_a.ipynb")
    (work / "ngbo_13_93_figure.png").write_bytes(b"")
    output = ["--output", str(tmp_path / "g.csv")]
    releases[commit].python("-m", "tools.course.grade", work, *output, "--timeout=300")
    then, (ann, bo) = read(tmp_path / "g.csv"), read(tmp_path / "g-written.csv")
    assert then[0]["marks"] == "20" and int(then[1]["marks"]) < 20

    # One answer is marked in the sheet, and the other in the file that the marking page saves.
    write(tmp_path / "g-written.csv", [ann | {"marks": "3.5", "comment": "Well put."}, bo])
    saved = {key: bo[key] for key in ("file", "set", "question")}
    saved |= {"marks": "2", "marks_before": "", "comment": "Say why.", "comment_before": ""}
    write(tmp_path / "saved.csv", [saved])
    (export := tmp_path / "export.csv").write_text(
        "Student,ID,SIS User ID,SIS Login ID,Section,Problem set 1 (88)\n"
        'Points Possible,,,,,25\n"Lee, Ann",11,1,a,A,\n"Ng, Bo",13,2,b,A,\n'
    )
    shutil.rmtree(tmp_path / "g-feedback")
    shutil.copytree(tmp_path, copy := tmp_path / "copy", ignore=shutil.ignore_patterns("copy"))
    grade.main([*output, "--gradebook", str(export), "--merge", str(tmp_path / "saved.csv")])

    now, totals = read(tmp_path / "g.csv"), [23.5, int(then[1]["marks"]) + 2]
    assert [float(row["total"]) for row in now] == totals
    assert [float([*row.values()][-1]) for row in read(tmp_path / "g-import.csv")[-2:]] == totals
    for old, new in zip(then, now, strict=True):
        assert list(new)[: len(old)] == list(old)
        changed = {column for column in old if old[column] != new[column]}
        assert changed == {"written_not_marked", "written_marks", "total"}
    feedback = "".join(page.read_text("utf-8") for page in (tmp_path / "g-feedback").iterdir())
    assert all(words in feedback for words in ("Well put.", "Say why.", "ZeroDivisionError"))
    assert "figure.png" in (tmp_path / "g-report.txt").read_text(encoding="utf-8")

    # Corrections in the release's own sheet outlast a second download, with no merge between.
    write(copy / "g.csv", [then[0] | {"student_id": "12", "marks": "19"}, then[1] | {"q7": "1"}])
    download = shutil.make_archive(tmp_path / "submissions (1)", "zip", work)
    monkeypatch.setattr(grade, "check_solution", lambda *_: None)
    grade.main([download, "--output", str(copy / "g.csv"), "--overwrite", "--timeout=300"])
    again = {row["student_id"]: float(row["total"]) for row in read(copy / "g.csv")}
    assert again == {"12": 22.5, "13": int(then[1]["marks"]) + 1}
