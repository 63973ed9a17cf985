"""What a person decided outlasts every regrade, and gives one total. No kernel is started."""

import os
import random
import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup
from course_work import read_sheet, sets, write_sheet
from sweeps import sample

from tools.course import grade
from tools.course.marking import Marks
from tools.course.submissions import Cell, Submission

GRADES, WRITTEN, ASIDE = map(Path, ["grades.csv", "grades-written.csv", "grades-set-aside.csv"])
MOST = {1: 2, 2: 2, 3: 4, 4: 3, 5: 4, 6: 2, 7: 3}


def machine(code):
    """The marks that stand in for the tests': a digit of the code for each question."""
    return {q: float(int(digit) % (MOST[q] + 1)) for q, digit in zip(MOST, code, strict=True)}


def notebook(file, code="2243423", words="Because."):
    cells = [Cell("set1-answer-1", True, code), Cell("set1-written-8", False, words)]
    return Submission(file, cells)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Grade these notebooks or, with none, merge. Gives the report."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    monkeypatch.setattr(grade.problem_sets, "read_all", sets().values)
    monkeypatch.setattr(grade, "check_solution", lambda *_: None)
    monkeypatch.setattr(grade, "mark", lambda one, *_: Marks(machine(one.cells[0].source)))

    def run(notebooks=(), *flags):
        monkeypatch.setattr(grade.submissions, "find", lambda _: notebooks)
        grade.main([".", "--overwrite", *flags] if notebooks else ["--merge", *flags])
        return Path("grades-report.txt").read_text(encoding="utf-8")

    return run


def edit(path, index=0, **cells):
    rows = read_sheet(path)
    rows[index] |= cells
    write_sheet(path, rows)


def column(path, name):
    return [row[name] for row in read_sheet(path)]


def feedback(name):
    (path,) = Path("grades-feedback").glob(f"{name}-*")
    return BeautifulSoup(path.read_bytes(), "html.parser")


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


class Lecturer:
    """Does things in any order, and keeps a plain account of all that was decided."""

    def __init__(self, command, seed):
        self.command, self.random = command, random.Random(seed)
        self.handed_in, self.graded = {}, {}  # by name: the code and the words
        self.for_words, self.for_code, self.ids, self.deleted = {}, {}, {}, set()
        self.page_marks, self.downloads = [], 0
        people = "".join(f"Student {n},{n},,,A,\n" for n in range(1, 200))
        heading = "Student,ID,SIS User ID,SIS Login ID,Section,PS1 (8)\nPoints Possible,,,,,100\n"
        Path("export.csv").write_text(heading + people)
        for step in [self.hand_in_late] * 3 + [self.grade]:
            step()

    def digits(self):
        return "".join(self.random.choices("01234", k=7))

    def hand_in_late(self):
        self.handed_in[f"s{len(self.handed_in) + 1}"] = (self.digits(), self.digits())

    def hand_in_again(self):
        name = self.random.choice([*self.handed_in])
        code, words = self.handed_in[name]
        self.handed_in[name] = self.random.choice([(code, self.digits()), (self.digits(), words)])

    def grade(self):
        """A new download, with another name and order, that may leave someone out."""
        self.downloads += 1
        names = self.random.sample([*self.handed_in], len(self.handed_in) - self.downloads % 3 // 2)
        self.graded = {name: self.handed_in[name] for name in names}
        file = f"submissions ({self.downloads}).zip/{{0}}_{{1}}_9{self.downloads}_a.ipynb"
        work = [notebook(file.format(n, n[1:]), *self.graded[n]) for n in names]
        self.check(self.command(work, "--gradebook=export.csv"))

    def merge(self):
        saved = ["saved.csv"] if self.page_marks else []
        if saved:
            write_sheet("saved.csv", [row for _, row in self.page_marks])
        self.for_words |= {answer: row["marks"] for answer, row in self.page_marks}
        self.page_marks = []
        self.check(self.command([], *saved, "--gradebook=export.csv"))

    def change(self, path, act):
        """Change a row, and save the sheet in another order and perhaps with semicolons."""
        rows = read_sheet(path)
        if len(rows) > 1:
            self.random.shuffle(rows)
            act(rows, rows[0], name := rows[0]["student"], *self.graded[name])
            write_sheet(path, rows, self.random.choice(",;"))

    def mark(self):
        def act(rows, row, name, code, words):
            if (name, words) in dict(self.page_marks):
                return
            mark = str(self.random.randint(0, 5))
            if row["marks"] or self.random.random() < 0.5:
                row["marks"] = self.for_words[name, words] = mark
            else:  # on the page, whose file may be merged many steps later
                saved = {column: row[column] for column in ("file", "set", "question", "key")}
                self.page_marks.append(((name, words), saved | {"marks": mark}))

        self.change(WRITTEN, act)

    def correct_a_question(self):
        def act(rows, row, name, code, words):
            question = self.random.choice([*MOST])
            others = sorted({*range(MOST[question] + 1)} - {machine(code)[question]})
            row[f"q{question}"] = self.for_code[name, code, question] = self.random.choice(others)

        self.change(GRADES, act)

    def correct_an_id(self):
        def act(rows, row, name, *work):
            row["student_id"] = self.ids[name, *work] = str(100 + int(name[1:]))

        self.change(GRADES, act)

    def delete_a_row(self):
        def act(rows, row, name, *work):
            if row == self.as_merged[name]:  # Or else its own corrections would go with it.
                self.deleted.add((name, *work))
                rows.remove(row)

        self.change(GRADES, act)

    def check(self, report):
        self.as_merged = rows = {row["student"]: row for row in read_sheet(GRADES)}
        imported = {line["ID"]: line.get("PS1 (8)") for line in read_sheet("grades-import.csv")}
        kept = {n: work for n, work in self.graded.items() if (n, *work) not in self.deleted}
        assert rows.keys() == kept.keys()
        for name, (code, words) in kept.items():
            marks = [self.for_code.get((name, code, q), m) for q, m in machine(code).items()]
            total = sum(marks) + int(self.for_words.get((name, words), 0))
            assert [float(rows[name][f"q{q}"]) for q in MOST] == marks
            assert rows[name]["student_id"] == self.ids.get((name, code, words), name[1:])
            assert float(rows[name]["total"]) == total
            assert f": {total:g} out of 25" in feedback(name).h2.text
            assert float(imported[rows[name]["student_id"]]) == 4 * total
        lacks_marks = any((name, words) not in self.for_words for name, (_, words) in kept.items())
        assert ("is ready" in report) == bool(kept and not lacks_marks)

        aside = read_sheet(ASIDE) if ASIDE.exists() else []
        assert bool(aside) == (ASIDE.name in report)
        answers = {(row["student"], row["answer"], row["marks"]) for row in aside}
        for (name, words), mark in self.for_words.items():
            assert words in self.graded.get(name, ()) or (name, words, mark) in answers
        told = [(row["student"], one) for row in aside for one in row["corrections"].split(", ")]
        for (name, code, question), mark in self.for_code.items():
            assert code in self.graded.get(name, ()) or (name, f"q{question}: {mark}") in told
        for (name, *work), number in self.ids.items():
            assert self.graded.get(name) == (*work,) or (name, f"student_id: {number}") in told


@pytest.mark.parametrize("seed", sample([f"seed {n:02}" for n in range(40)], "seed 0"))
def test_any_order_of_work_loses_nothing(command, seed):
    one = Lecturer(command, seed)
    steps = [one.grade, one.merge, one.mark, one.mark, one.correct_a_question, one.correct_an_id]
    steps += [one.hand_in_late, one.hand_in_again, one.delete_a_row]
    for step in [*one.random.choices(steps, k=30), one.grade, one.merge]:
        step()


def test_a_sum_set_by_hand_shows_on_the_page_and_follows_a_question(command):
    work = [notebook("ann_1_9_a.ipynb")]
    command(work)
    edit(GRADES, marks="17")
    command()
    assert re.search(r"Taken off by your marker\s*-3", feedback("ann").text)
    edit(GRADES, q6="0")
    command(work)
    assert column(GRADES, "total") == ["15"] and "15 out of 25" in feedback("ann").h2.text
    assert column(GRADES, "changed_by_hand") == ["marks was 20, q6 was 2"]
    edit(GRADES, marks="", q6="")
    command()
    assert column(GRADES, "total") == ["20"]


def test_an_emptied_cell_leaves_no_trace(command):
    command([notebook("ann_1_9_a.ipynb")])
    edit(GRADES, marks="", total="")
    command()
    edit(GRADES, q6="0")
    command()
    assert column(GRADES, "total") == ["18"]


def test_a_mended_test_is_reported_and_a_correction_stands(command, monkeypatch):
    work = [notebook("ann_1_9_a.ipynb", "2243003")]
    command(work)
    edit(GRADES, q5="3")
    monkeypatch.setattr(grade, "mark", lambda *_: Marks(machine("2243423")))
    report = command(work)
    assert "q5 went from 0 to 4, but your correction stands" in report
    assert "q6 went from 0 to 2: ann" in report and column(GRADES, "marks") == ["19"]


def test_a_sheet_that_stood_open_undoes_nothing(command):
    ann, bo = notebook("ann_1_9_a.ipynb"), notebook("bo_2_9_a.ipynb")
    command([ann])
    edit(GRADES, q1="0", moderated="yes")
    stale = {path: path.read_bytes() for path in (GRADES, WRITTEN)}
    command([ann, bo])
    edit(WRITTEN, marks="4")
    edit(GRADES, q1="1")
    command()
    for path, content in stale.items():
        path.write_bytes(content)
    edit(GRADES, q2="0")
    command()
    assert column(GRADES, "total") == ["21", "20"] and column(GRADES, "moderated") == ["yes", ""]


def test_a_draft_stays_out_until_its_row_is_put_back(command):
    work = [notebook("ann_1_8_draft.ipynb", "0000000"), notebook("ann_1_9_final.ipynb")]
    command(work)
    write_sheet(GRADES, read_sheet(GRADES)[1:])
    assert "row was deleted: ann_1_8_draft.ipynb" in command(work[::-1])
    assert column(GRADES, "marks") == ["20"]
    write_sheet(GRADES, [*read_sheet(GRADES), {"file": "ann_1_8_draft.ipynb"}])
    command()
    assert column(GRADES, "marks") == ["20", "0"]


def test_students_with_the_same_work_keep_their_own_marks(command):
    def download(folder):
        return [notebook(f"{folder}/{name}/set.ipynb") for name in ("ann", "bo")]

    command(download("first"))
    edit(WRITTEN, 1, marks="4")
    command(download("second")[::-1])
    assert column(WRITTEN, "marks") == ["4", ""] and "/bo/" in column(WRITTEN, "file")[0]


def test_two_downloads_in_one_folder_give_one_row_for_the_same_work(command):
    work = [notebook(f"{folder}.zip/ann_1_9_a.ipynb") for folder in ("first", "second")]
    command(work[:1])
    edit(WRITTEN, marks="4")
    command(work)
    assert column(GRADES, "total") == ["24"]


def test_sheets_without_a_record_carry_on_with_the_marks_that_were_set_aside(command):
    row = {"file": "first/ann_1_9_a.ipynb", "name": "ann", "set": 1}
    answer = row | {"question": 8, "marks": "", "out_of": 5, "answer": "Because."}
    write_sheet(GRADES, [row | {"marks": 20, "out_of": 20, "q1": 2, "Student ID": 7}])
    write_sheet(WRITTEN, [answer])
    write_sheet(ASIDE, [answer | {"file": "lost.zip/ann_1_9_a.ipynb", "marks": 4}])
    command([notebook("second/ann_1_9_a.ipynb")])
    assert (column(GRADES, "student_id"), column(GRADES, "total")) == (["7"], ["24"])
    assert not ASIDE.exists()


def test_the_notes_tell_of_namesakes_other_numbers_and_unreadable_files(command):
    def named(file, name, wording=""):
        return Submission(
            file, [*notebook(file).cells, Cell("", False, name), Cell("", False, wording)]
        )

    question = next(c.source for c in sets()[1].solution.cells if "## Question 4" in c.source)
    work = [named("a", "**Your name:** Same", question + " My 2 notes.")]
    work += [named("b", "**Your name:** same", question.replace("0.5", "0.6"))]
    report = command([*work, Submission("c.pdf", fault="not a notebook")])
    same, reworded, unread = column(GRADES, "notes")
    assert "same name" in same and "differ" not in same and "questions differ" in reworded
    assert "numbers than the source has: 1" in report
    assert unread == "not a notebook" and column(GRADES, "marks")[2] == "0"


def test_marks_given_anonymously_stay_once_the_names_are_shown(command):
    command([notebook("anon_aB3x9_9_a.ipynb")])
    edit(WRITTEN, marks="4")
    command([notebook("leeann_11_9_a.ipynb")])
    assert (column(GRADES, "student_id"), column(GRADES, "total")) == (["11"], ["24"])


@pytest.mark.parametrize(
    ("path", "cells", "message"),
    [
        (GRADES, {"total": "25"}, "25 as the total .* should be 20"),
        (GRADES, {"q1": "3"}, "the mark 3 for q1: give one from 0 to 2"),
        (GRADES, {"marks": "full"}, "'full': give one from 0 to 20"),
        (GRADES, {"q9": "1"}, "no such question"),
        (WRITTEN, {"marks": "6"}, "the mark 6 .* from 0 to 5"),
        (WRITTEN, {"marks": "-1"}, "the mark -1 .* from 0 to 5"),
        (WRITTEN, {"marks": "four"}, "the mark 'four'.* from 0 to 5"),
    ],
)
def test_an_impossible_edit_is_refused_and_changes_no_file(command, path, cells, message):
    command([notebook("ann_1_9_a.ipynb")])
    edit(path, **cells)
    before = files()
    with pytest.raises(SystemExit, match=message):
        command()
    assert files() == before


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failure_while_writing_loses_nothing(command, monkeypatch, step):
    """A full disk changes no file. After a stop between two files, merging again completes them."""
    command([notebook("ann_1_9_a.ipynb")])
    edit(WRITTEN, marks="4")
    before, real, calls = files(), getattr(os, step), []

    def failing(*arguments):
        if step == "fsync" or str(arguments[0]).endswith(".partial"):
            calls.append(arguments)
        if len(calls) == 3:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="No space left"):
        patch.setattr(os, step, failing)
        command()
    assert files() == before if step == "fsync" else files().keys() == before.keys()
    command()
    assert column(GRADES, "total") == ["24"] and column(WRITTEN, "marks") == ["4"]
