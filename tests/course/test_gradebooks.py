"""After the code has run: owners, likeness, marks for words, and files for Canvas and Moodle."""

import csv
import re

import pytest
from course_work import handed_in, sets, submission

from tools.course import grade, likeness, reports
from tools.course.marking import Marks
from tools.course.owners import Owner, owner_of, without_attachments
from tools.course.submissions import Cell, Submission

CANVAS = """Student,ID,SIS User ID,SIS Login ID,Section,Essay (5),Problem set 1 (88),Current Score
,,,,,,Manual Posting,
    Points Possible,,,,,10.00,50.00,(read only)
"Lee, Ann",11,007,alee,A,9.00,,90
"Lee, Ann",12,008,alee2,A,8.00,,80
"=Ng, Bo",13,009,bng,A,7.00,EX,70
"""
WORKSHEET = """Identifier,"Full name",Status,Grade,"Maximum Grade","Last modified (grade)"
"Participant 11","Ann Lee",Submitted,,25.00,-
"Participant 13","Bo Ng","No submission",,25.00,-
"""
MOODLE = """"First name";"Last name";"ID number";"Email address";"Assignment: PS1 (Real)"
Zoë;"de la Cruz";007;z@example.org;-
Bo;Ng;009;b@example.org;-
"""


def lines(path, **style):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **style))


@pytest.fixture
def command(tmp_path, monkeypatch):
    """The command, on files with these names. Each earns 14 for code, with no kernel started."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(grade.problem_sets, "read_all", sets().values)
    monkeypatch.setattr(grade, "mark", lambda *_: Marks(dict.fromkeys(range(1, 8), 2.0)))

    def run(files, *flags):
        monkeypatch.setattr(grade.submissions, "find", lambda _: map(submission, files))
        grade.main([*["."] * bool(files), *flags])
        return (tmp_path / "grades-report.txt").read_text(encoding="utf-8")

    return run


def enter(path, *marks):
    """Type marks into the sheet of answers, and save it as a German spreadsheet would."""
    header, *rows = lines(path)
    for row, mark in zip(rows, marks, strict=True):
        row[header.index("marks")] = mark
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows([header, *rows])


def column(path, name):
    header, *rows = lines(path)
    return [row[header.index(name)] for row in rows]


@pytest.mark.parametrize(
    ("file", "owner"),
    [
        ("all.zip/leeann_11_9001_set 1.ipynb", Owner("Canvas", "leeann", "11")),
        ("núñezjo_LATE_12_9002_a.zip/b_3_4_c.ipynb", Owner("Canvas", "núñezjo", "12", late=True)),
        ("शर्माप्रिया_14_9003_a.ipynb", Owner("Canvas", "शर्माप्रिया", "14")),
        ("ใจดีสมศักดิ์_15_9004_a.ipynb", Owner("Canvas", "ใจดีสมศักดิ์", "15")),
        ("LATE_16_9005_a.ipynb", Owner("Canvas", "", "16", late=True)),
        ("anon_aB3x9_9006_a.ipynb", Owner("Canvas", "", "anon_aB3x9")),
        ("2026_10_17_set.ipynb", Owner()),
        ("Default group_assignsubmission_file/a.ipynb", Owner("Moodle", "Default group")),
        ("leeann_11_text.html", Owner("Canvas", "leeann", "11")),
        ("Zoë B_17_assignsubmission_file_/x_1_2_y.ipynb", Owner("Moodle", "Zoë B", "17")),
        ("Zoë B_17_assignsubmission_file_work.ipynb", Owner("Moodle", "Zoë B", "17")),
        ("ann/problem_set_1.ipynb", Owner()),
    ],
)
def test_the_owner_is_read_from_a_downloads_names(file, owner):
    assert owner_of(file) == owner


def test_an_attachment_gets_no_row_but_a_student_with_no_notebook_does():
    work = map(submission, ["leeann_11_91_a.ipynb", "cy/a.ipynb", "di.ipynb"])
    attached = ["leeann_11_92_figure.png", "cy/notes/essay.pdf", "di.pdf", "figure.png"]
    lone = ["ngbo_13_93_figure.png", "ed/essay.pdf", "cy/damaged.ipynb"]
    others = [Submission(file, fault="not a notebook") for file in attached + lone]
    kept, dropped = without_attachments([*work, *others])
    assert dropped == attached and [one.file for one in kept[3:]] == lone


def test_copies_are_flagged_through_renaming_and_honest_work_is_not():
    own = """def greedy_pulls(rewards, reveals):
    records, pulls = [[] for _ in reveals], []
    for k in range(len(rewards)):
        means = [sum(r) / len(r) if r else float("inf") for r in records]
        pulls.append(means.index(max(means)))
        for b in np.flatnonzero(reveals[pulls[-1]]):
            records[b].append(rewards[k, b])
    return pulls"""

    def with_code(file, source):
        short = [Cell("", True, sets()[1].cells("answer")[q].source) for q in (1, 2, 4, 6, 7)]
        return Submission(file, [*short, Cell("", True, source)])

    renamed = handed_in(1, [(3, "totals", "sums"), (5, "pulling", "alive")])
    work = [submission("renamed", renamed), with_code("short", ""), with_code("short too", "")]
    work += [with_code("own", own), with_code("friend", own.replace("records", "seen"))]
    assert likeness.matches(work, sets()[1]) == {
        "renamed": ["for a person to look at: q3, q5 match the published solution"],
        "own": ["for a person to look at: q3 match friend"],
        "friend": ["for a person to look at: q3 match own"],
    }


def test_the_obvious_longhand_answers_are_not_flagged():
    obvious = """def profit_table(value, bids, rivals):
    table = np.zeros((len(rivals), len(bids)))
    for k in range(len(rivals)):
        for a in range(len(bids)):
            if bids[a] > rivals[k]:
                table[k, a] = value - bids[a]
            else:
                table[k, a] = 0
    return table
def regret_curve(pulls, means):
    best = means.max()
    gaps = best - means[pulls]
    curve = np.cumsum(gaps)
    return curve"""
    work = [Submission(file, [Cell("", True, obvious)]) for file in ("ann", "bo")]
    assert likeness.matches(work, sets()[1]) == {}


def test_marks_for_words_are_merged_and_survive_grading_again(command, tmp_path):
    files, written = ["=a.ipynb", "b_2_9_a.ipynb"], tmp_path / "grades-written.csv"
    assert "leave out: 2." in command(files)
    enter(written, "3,5", "")
    assert "leave out: 1." in command([], "--merge")
    assert column(tmp_path / "grades.csv", "total") == ["17.5", "14"]
    assert column(tmp_path / "grades.csv", "written_not_marked") == ["0", "5"]

    saved = tmp_path / "saved.csv"
    saved.write_text("file,set,question,marks,marks_before\n'=a.ipynb,1,8,1,\nb_2_9_a.ipynb,1,8,0,")
    with pytest.raises(SystemExit, match="marks 1 in saved.csv, but 3.5 already"):
        command([], "--merge", "saved.csv")
    saved.write_text(
        "file,set,question,marks,marks_before\n'=a.ipynb,1,8,4,3.5\nb_2_9_a.ipynb,1,8,0,"
    )
    command([], "--merge", "saved.csv")
    command([files[0], "late_3_9_a.ipynb"], "--overwrite")
    assert column(written, "marks") == ["4", ""] and column(written, "file")[0] == "'=a.ipynb"
    assert column(tmp_path / "grades-set-aside.csv", "marks") == ["0"]


def test_canvas_gets_its_own_columns_by_id_and_to_its_scale(command, tmp_path):
    (tmp_path / "export.csv").write_text(CANVAS)
    report = command(["leeann_12_1_a.ipynb", "leeann_99_2_a.ipynb"], "--gradebook=export.csv")
    header, *rows = lines(tmp_path / "grades-import.csv")
    assert header == [*lines(tmp_path / "export.csv")[0][:5], "Problem set 1 (88)"]
    assert [row[-1] for row in rows] == ["Manual Posting", "50.00", "", "28", "EX"]
    assert rows[-1][:3] == ["'=Ng, Bo", "13", "009"]
    assert re.findall("nothing for set 1: (.*)", report) == ["Lee, Ann 11", "=Ng, Bo 13"]
    assert "Matched no one: leeann_99_2_a.ipynb" in report and "scaled from 25" in report


def test_canvas_gets_a_new_column_if_it_has_none(command, tmp_path):
    (tmp_path / "export.csv").write_text(CANVAS.replace("Problem set 1", "Quiz"))
    command(["leeann_11_1_a.ipynb"], "--gradebook=export.csv")
    assert column(tmp_path / "grades-import.csv", "Problem set 1") == ["", "25", "14", "", ""]
    command([], "--merge", "--gradebook=export.csv", "--column=essay")
    assert column(tmp_path / "grades-import.csv", "Essay (5)")[2] == "5.6"


def test_a_moodle_worksheet_changes_only_in_its_grades(command, tmp_path):
    (tmp_path / "export.csv").write_text(WORKSHEET)
    report = command(["A Lee_11_assignsubmission_file/a.ipynb"], "--gradebook=export.csv")
    wanted = lines(tmp_path / "export.csv")
    wanted[1][3] = "14"
    assert lines(tmp_path / "grades-import.csv") == wanted and "set 1: Bo Ng 13" in report


@pytest.mark.parametrize("heading", ["Maximum Grade", "Maximum grade", "Out of"])
def test_an_import_is_ready_only_when_it_is_scaled_and_whole(command, tmp_path, heading):
    export = WORKSHEET.replace("Maximum Grade", heading).replace("25.00", "100.00")
    (tmp_path / "export.csv").write_text(export)
    report = command(["Ann Lee_11_assignsubmission_file/a.ipynb"], "--gradebook=export.csv")
    assert "still lack marks for words: 1" in report and "ready" not in report
    enter(tmp_path / "grades-written.csv", "5")
    report = command([], "--merge", "--gradebook=export.csv")
    if heading == "Out of":
        assert "is unscaled, out of 25" in report and "ready" not in report
        report = command([], "--merge", "--gradebook=export.csv", "--out-of=100")
    assert "ready for Moodle" in report
    assert column(tmp_path / "grades-import.csv", "Grade") == ["76", ""]
    assert "was removed" in command([], "--merge") and not (tmp_path / "grades-import.csv").exists()


def test_a_moodle_group_is_never_taken_for_the_participant_with_its_number(command, tmp_path):
    export, folder = tmp_path / "export.csv", "Team 1-2_13_assignsubmission_file/a.ipynb"
    export.write_text(WORKSHEET)
    assert f"no one: {folder} (if it is a group's" in command([folder], "--gradebook=export.csv")
    assert column(tmp_path / "grades-import.csv", "Grade") == ["", ""]
    groups = WORKSHEET.replace("Status", "Group").replace('"No submission"', "Team 12")
    export.write_text(groups.replace("Submitted", "Team 1-2") + "Participant 14,Cy,Team 1-2,,25,-")
    command([], "--merge", "--gradebook=export.csv")
    assert column(tmp_path / "grades-import.csv", "Grade") == ["14", "", "14"]


def test_canvas_may_split_the_names_and_a_download_may_leave_them_out(command, tmp_path):
    (tmp_path / "export.csv").write_text(
        "LastName,FirstName,ID,Section,PS1 (8)\nPoints Possible,,,,25\nLee,Ann,11,A,\nNg,Bo,13,A,"
    )
    report = command(["13_9_a.ipynb", "anon_11xyz_8_a.ipynb"], "--gradebook=export.csv")
    assert column(tmp_path / "grades-import.csv", "PS1 (8)") == ["25", "", "14"]
    assert "no one: anon_11xyz_8_a.ipynb (anonymous" in report


def test_a_moodle_gradebook_is_matched_by_name_and_never_by_a_guess(command, tmp_path):
    export, file = tmp_path / "export.csv", "Zoe de la Cruz_5_assignsubmission_file/a.ipynb"
    export.write_text(MOODLE, encoding="utf-8")
    command([file], "--gradebook=export.csv")
    assert [row[-1] for row in lines(tmp_path / "grades-import.csv", delimiter=";")[1:]] == [
        "14",
        "-",
    ]
    export.write_text(MOODLE + "Zoe;de la Cruz;010;y@example.org;-", encoding="utf-8")
    assert f"Matched no one: {file}" in command([], "--merge", "--gradebook=export.csv")
    export.write_text(MOODLE.replace("PS1", "Essay"), encoding="utf-8")
    with pytest.raises(SystemExit, match="--column"):
        command([], "--merge", "--gradebook=export.csv")


def test_another_file_is_refused_before_any_code_runs(command, tmp_path):
    (tmp_path / "export.csv").write_text("name,mark\nAnn,3")
    with pytest.raises(SystemExit, match="not a gradebook"):
        command(["a.ipynb"], "--gradebook=export.csv")
    assert not (tmp_path / "grades.csv").exists()


@pytest.mark.parametrize(
    "text",
    [
        "<img src=x>",
        "![a](x.png) [a](x)",
        r"$\text{<img src=x>}$",
        r"$\href{x}{a}$",
        r"$\frac{<img>$",
    ],
)
def test_a_students_text_brings_no_markup_of_its_own(text):
    assert not re.search("<img|<a |href=", reports._MARKDOWN.render(text))
