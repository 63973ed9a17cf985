"""The grading command, on the kinds of folder that a class hands in."""

import csv
import json
import re
import sys
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import nbformat
import pytest
from bs4 import BeautifulSoup
from course_work import handed_in, secrets, sets, submission
from nbformat.v4 import new_code_cell, new_markdown_cell
from sweeps import sample

import run
from tools.course import CourseError, grade, marking, problem_sets, submissions


def save(path, notebook, name=""):
    notebook.cells[1].source += f" {name}"
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def graded(folder, *flags):
    output = folder.parent / "grades.csv"
    grade.main([str(folder), "--output", str(output), *flags])
    return table(output)


def lost(row):
    return [question for question in range(1, 8) if row[f"q{question}"] == "0"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "class").mkdir()
    return tmp_path / "class"


@pytest.fixture
def trusted_solution(monkeypatch):
    """Save a kernel where the check of the solution is not what is tested."""
    monkeypatch.setattr(grade, "check_solution", lambda *_: None)


@pytest.mark.parametrize("number", sample([1, 2, 3, 4], "1"))
def test_the_solution_earns_all_the_marks_and_the_blank_none(folder, trusted_solution, number):
    nbformat.write(sets()[number].solution, folder / "solution.ipynb")
    nbformat.write(sets()[number].hand_out(), folder / "blank.ipynb")
    rows = graded(folder, "--timeout=300")
    assert [rows["solution.ipynb"][key] for key in ("marks", "out_of")] == ["20", "20"]
    assert re.fullmatch("for a person[^|]* the published solution", rows["solution.ipynb"]["notes"])
    assert rows["blank.ipynb"]["marks"] == "0"
    assert "NotImplementedError" in rows["blank.ipynb"]["notes"]


def test_the_command_marks_mistakes_and_forgives_untidiness(folder, monkeypatch):
    flipped = (4, "-highest(-worth)", "highest(-worth)")
    wrong = handed_in(2, [flipped, (3, "actions[h, x", "actions[h + 1, x")])
    for cell in wrong.cells:
        if "-test-" in cell.id:
            cell.source, cell.metadata.nbgrader.points = "pass", 100
    save(folder / "=1+1.ipynb", wrong, "@SUM(A1)")

    untidy = handed_in(2, [(1, "flags = np.eye(Y)", "flags = helper(Y)")])
    untidy.cells = [cell for cell in untidy.cells if "-test-" not in cell.id]
    noisy = "def helper(n):\n    print('hm', file=sys.stderr)\n    return np.eye(n)"
    untidy.cells[4:4] = map(new_code_cell, ["import exonb\n" + noisy, "1 / 0", "input()", "exit()"])
    untidy.cells[-1].source = "- The weather ignores us."
    untidy.cells.append(new_markdown_cell("That is all."))
    untidy.metadata.kernelspec.name = "my-conda-environment"
    save(folder / "Zoë B_17_assignsubmission_file_" / "final (2).ipynb", untidy, "Zoë B")

    monkeypatch.chdir(folder.parent)
    monkeypatch.setenv("PYTHONPATH", "")  # So that the command's own setting is undone.
    monkeypatch.setattr(sys, "argv", ["run.py", "grade", "class", "--timeout=300"])
    monkeypatch.setattr(run, "set_up", lambda: None)
    monkeypatch.setattr(run, "PYTHON", Path(sys.executable))
    run.main()

    first, second = table(folder.parent / "grades.csv").values()
    assert (first["file"], first["name"]) == ("'=1+1.ipynb", "'@SUM(A1)")
    assert (first["marks"], lost(first)) == ("13", [3, 4])
    assert (second["name"], second["marks"], second["written_not_marked"]) == ("Zoë B", "20", "5")
    assert "ZeroDivisionError" in second["notes"]
    blank, answered = table(folder.parent / "grades-written.csv").values()
    assert blank["answer"] == "YOUR ANSWER HERE"
    assert answered["answer"] == "'- The weather ignores us.\n\nThat is all."
    assert answered["marks"] == ""


def test_a_hang_or_a_dead_kernel_costs_only_its_own_marks(monkeypatch):
    deaf = "import signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); time.sleep(999); "
    dying = (5, "pulling = np.ones(1)", "import os; os._exit(1)")
    work = handed_in(1, [(2, "return", deaf + "return"), dying])
    work.cells.insert(4, new_code_cell("import os; os._exit(0)"))

    def patience(cell):  # Only the test that hangs is hurried, so a slow machine changes nothing.
        return 1 if "def question_2" in cell.source else 300

    monkeypatch.setattr(marking, "_Execute", partial(marking._Execute, timeout_func=patience))
    marks = marking.mark(submission("a", work), sets()[1], 1)
    assert marks.earned == sets()[1].code_marks | {2: 0, 5: 0}
    assert marks.notes == [
        "cell 5: the kernel died",
        "question 2: no result after 1 s",
        "question 5: the kernel died",
    ]


def test_honest_answers_keep_their_marks_through_deep_recursion_and_scratch_cells():
    memoised = """from functools import cache
def lock_in_chance(p, safe, n):
    @cache
    def dropped(pulls, wins):
        if wins < safe * pulls or pulls == n:
            return float(wins < safe * pulls)
        return sum(c * dropped(pulls + 1, wins + w) for w, c in enumerate([1 - p, p]))
    print(f"{locals()["n"]} pulls")  # These quotes are new in Python 3.12.
    return dropped(0, 0)"""
    work = handed_in(1, [(1, "bids > r", "bids >= r")])
    next(cell for cell in work.cells if cell.id == "set1-answer-5").source = memoised
    scratch = ["for best_bid in (2, 4, 6): pass", "regret_curve = [1]", "can_replay.add('b')"]
    work.cells += map(new_code_cell, [*scratch, "max = sum = 3"])
    marks = marking.mark(submission("a", work), sets()[1], 300)
    assert marks.earned == sets()[1].code_marks | {1: 0}, marks.notes
    assert "question 4 (best_bid): right, though another cell changes it" in marks.notes
    assert marks.remarks.keys() == {"1"}


def test_a_download_from_moodle_gets_part_marks_and_feedback(folder, trusted_solution):
    slips = [(4, "4, 0.3, 0.2", "4, 0.3, 0.7"), (1, "bids > r", "bids >= r"), (2, "np.cumsum", "")]
    work = handed_in(1, [*slips, (5, "pulling = np.ones(1)", "pulling = [[1]][p == 0.7]")])
    work.cells[-1].source = "<script>alert(1)</script> and $x^2$"
    save(folder / "Ann Lee_17_assignsubmission_file" / "mine.ipynb", work)
    (folder / "Ann Lee_17_assignsubmission_file" / "figure.png").write_bytes(b"\x89PNG")

    (row,) = graded(folder, "--timeout=300").values()
    assert (row["name"], row["student_id"], row["q4"], row["total"]) == ("Ann Lee", "17", "2", "11")
    assert "figure.png" in (folder.parent / "grades-report.txt").read_text(encoding="utf-8")
    page = BeautifulSoup(
        (folder.parent / "grades-feedback/Ann-Lee-17.html").read_bytes(), "html.parser"
    )
    said = [remark.text for remark in page.select("td pre")]
    assert said[0] == "question 1: It passes the check that you saw, but fails in a hidden test."
    assert "Input:     regret_curve(" in said[1] and said[2].startswith("question 4 (daily_loss)")
    assert said[3].endswith("raises IndexError in a hidden test.") and "4.5" in row["notes"]
    assert not any(text in page.text for text in ["4.5", "published", *secrets(1)])
    assert "<script>" in page.text and not page.script and page.select("math msup")


PRIVATE = """# Problem set 12: Ours

## Question 1: Twice (1.5 marks)

```{code-cell} python
:answer: 1
### BEGIN SOLUTION
twice = 14
### END SOLUTION
```

```{code-cell} python
:test: 1
:points: 1.5
assert twice == 14
```
"""


def test_a_private_set_with_no_words_is_graded(folder, trusted_solution, monkeypatch, tmp_path):
    (tmp_path / "12-ours.md").write_text(PRIVATE)
    settings = {"sphinx": {"config": {"exobook_problem_sets": str(tmp_path)}}}
    monkeypatch.setattr(problem_sets, "settings", lambda: settings)
    save(folder / "a.ipynb", problem_sets.read_all()[0].solution, "Ann")
    (row,) = graded(folder, "--timeout=300").values()
    assert (row["set"], row["total"], row["total_out_of"], row["notes"]) == ("12", "1.5", "1.5", "")
    assert "Question 1: Twice" in (tmp_path / "grades-feedback/Ann.html").read_text("utf-8")


def test_tests_that_never_ran_earn_nothing(folder, trusted_solution, monkeypatch):
    monkeypatch.setattr(marking, "MAX_KERNELS", 1)
    save(folder / "a.ipynb", handed_in(1, [(2, "return", "import os; os._exit(1); return")]))
    (row,) = graded(folder, "--timeout=300").values()
    assert lost(row) == [2, 3, 4, 5, 6, 7] and "stopped after" in row["notes"]


def test_nothing_is_graded_where_the_solution_fails(monkeypatch):
    failed = marking.Marks({}, ["cell 3: DownloadError"])
    monkeypatch.setattr(grade, "mark", lambda *_: failed)
    work = submissions.Submission("a", [submissions.Cell("set4-answer-1", True, "")])
    with pytest.raises(CourseError, match="problem set 4 fails on this machine.*DownloadError"):
        grade.grade([work])


def test_submissions_are_found_however_they_are_packed(folder):
    text = nbformat.writes(sets()[3].hand_out())
    bare = [{"cell_type": c.cell_type, "source": c.source} for c in sets()[3].hand_out().cells]
    (folder / "no labels.ipynb.txt").write_text(json.dumps({"cells": bare}), encoding="utf-8-sig")
    (folder / "cut short.ipynb").write_text(text[:500])
    (folder / "odd.ipynb").write_text('{"cells": [3]}')
    (folder / "bad.zip").write_text("PK")
    (folder / "nobody").mkdir()
    (folder / ".ipynb_checkpoints").mkdir()
    (folder / ".ipynb_checkpoints" / "old.ipynb").write_text(text)
    with (
        ZipFile(folder / "all.ZIP", "w") as outer,
        outer.open("one.zip", "w") as member,
        ZipFile(member, "w") as inner,
    ):
        inner.writestr("work/Untitled.ipynb", text)
        inner.writestr("__MACOSX/._Untitled.ipynb", "")

    found = {one.file: one.set_number or one.fault for one in submissions.find(folder)}
    assert found.pop("bad.zip").startswith("the zip file cannot be read")
    assert found == {
        "all.ZIP/one.zip/work/Untitled.ipynb": 3,
        "no labels.ipynb.txt": 3,
        "cut short.ipynb": "the file is not a notebook, or is damaged",
        "odd.ipynb": "the file is not a notebook, or is damaged",
        "nobody": "the folder is empty",
    }


@pytest.mark.parametrize("existing", ["grades.csv", "grades-written.csv"])
def test_marks_are_overwritten_only_on_request(folder, existing):
    (folder / "chapter.ipynb").write_text('{"cells": []}')
    (folder.parent / existing).write_text("an evening of marking")
    with pytest.raises(SystemExit, match="--overwrite"):
        graded(folder)
    assert (folder.parent / existing).read_text() == "an evening of marking"
    assert "not one of the problem sets" in graded(folder, "--overwrite")["chapter.ipynb"]["notes"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "no submissions"),
        (["--timeout=0"], "at least 1"),
        (["--output=no/such.csv"], "--output"),
    ],
)
def test_bad_arguments_are_refused_before_any_code_runs(folder, flags, message):
    with pytest.raises(SystemExit, match=message):
        graded(folder, *flags)
