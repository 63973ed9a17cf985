"""What the sets' tests accept and refuse. These run in this process; test_grading uses kernels."""

import re

import nbformat
import pytest
from course_work import handed_in, secrets, sets

from tools.course import CourseError, problem_sets

NUMBERS = [1, 2, 3, 4]


def passes(number, question, changes=()):
    """Run the set-up and the answers up to `question`, and then that question's full test."""
    names = {}
    exec(sets()[number].set_up.source, names)
    for cell in handed_in(number, changes).cells:
        if "-answer-" in cell.id and (cell.id.endswith(f"-{question}") or "def " in cell.source):
            exec(cell.source, names)
    try:
        for test in (cell for its, _, cell in sets()[number].tests if its == question):
            exec(test.source, names)
    except AssertionError:
        return False
    return True


MISTAKES = {
    "a tied bid wins": (1, 1, "bids > rivals", "bids >= rivals"),
    "regret with its sign flipped": (
        1,
        2,
        "means.max() - means[pulls]",
        "means[pulls] - means.max()",
    ),
    "regret against the best arm pulled": (1, 2, "means.max()", "means[pulls].max()"),
    "feedback transposed": (1, 3, "reveals[arm]", "reveals[:, arm]"),
    "totals for averages": (1, 3, "totals / sightings if", "totals if"),
    "the bid that never loses": (1, 4, "= 4, 0.3", "= 6, 0.3"),
    "dropped on a tie": (1, 5, "< safe", "<= safe"),
    "one pull too few": (1, 5, "n + 1)", "n)"),
    "every letter": (1, 6, '{"a", "c", "e"}', 'set("abcde")'),
    "arms in proportion": (1, 7, "= 64", "= 12"),
    "today's trace counted": (2, 1, "cumsum(axis=0) - moves", "cumsum(axis=0)"),
    "the kernel of the stage before": (2, 2, "kernel[h].T", "kernel[h - 1].T"),
    "the kernel transposed": (2, 2, "kernel[h].T", "kernel[h]"),
    "the next stage's action": (2, 3, "actions[h, x", "actions[h + 1, x"),
    "the first kernel throughout": (2, 3, "kernel[h, xi]", "kernel[0, xi]"),
    "the whole radius moved": (2, 4, "radius / 2", "radius"),
    "the pessimist's sign": (2, 4, "-highest(-worth)", "highest(-worth)"),
    "rounded down": (2, 5, "0.2, 98", "0.2, 97"),
    "a kernel after the last stage": (2, 6, "15, 3000", "18, 3600"),
    "optimism always loses": (2, 7, '{"a", ', '{"a", "b", '),
    "ridge squared": (3, 1, "ridge * np", "ridge**2 * np"),
    "the last drop kept": (3, 2, "<= x", "< x"),
    "the release added": (3, 2, "x - options", "x + options"),
    "this stage's weights": (3, 3, "fitted[h + 1, j]", "fitted[h, j]"),
    "no spill": (3, 3, 'dam["capacity"]', "np.inf"),
    "yesterday's rain": (3, 4, '["rain"][weather]', '["rain"][trace[h - 1]]'),
    "the largest eigenvalue": (3, 5, "10 - 74", "10 + 74"),
    "counting anchors": (3, 6, '{"b", ', '{"a", "b", "d", '),
    "data cure features": (3, 7, '{"b", ', '{"b", "c", '),
    "a timer on medians": (4, 1, "past.mean(axis=0)", "np.median(past, axis=0)"),
    "an edge in the upper band": (4, 2, "cuts < past", "cuts <= past"),
    "this hour's price": (4, 3, "typical[h + 1]", "typical[h]"),
    "the dearer choice": (4, 3, "np.minimum", "np.maximum"),
    "running with nothing owed": (4, 4, "owed > 0 and", "owed > -3 and"),
    "a window that holds today": (4, 5, "k - window : k]", "k - window + 1 : k + 1]"),
    "a window that grows": (4, 5, "k - window : k]", ":k]"),
    "tuning is no leak": (4, 7, ', "d"}', "}"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_plausible_mistake_fails_the_question_that_the_solution_passes(mistake):
    number, question, old, new = MISTAKES[mistake]
    assert passes(number, question)
    assert not passes(number, question, [(question, old, new)])


def test_a_right_answer_from_the_library_fails():
    own = "return -highest(-worth), highest(worth)"
    borrowed = """from exonb.optimism import expectation as top
    both = top(row[None], np.c_[-worth, worth], np.array([radius]))[0]
    return -both[0], both[1]"""
    changes = [(4, own, borrowed)]
    assert not passes(2, 4, changes)

    unwatched = {}
    exec(sets()[2].set_up.source + "\nown_work = lambda check: check()", unwatched)
    exec(sets()[2].cells("answer")[4].source.replace(own, borrowed), unwatched)
    exec(sets()[2].tests[3][2].source, unwatched)


@pytest.mark.parametrize("number", NUMBERS)
def test_the_marks_are_those_that_the_text_promises(number):
    one = sets()[number]
    text = "\n".join(cell.source for cell in one.hand_out().cells)
    promised = {int(q): int(m) for q, m in re.findall(r"## Question (\d+): .*\((\d+) marks", text)}
    written = {q: problem_sets.points(cell) for q, cell in one.cells("written").items()}
    assert promised == one.code_marks | written and sum(one.code_marks.values()) == 20
    assert one.cells("answer").keys() == one.code_marks.keys()


def visible_check(answer, question):
    """Run one of the first hand-out's checks, as a student does."""
    names, cells = {}, {cell.id: cell.source for cell in sets()[1].hand_out().cells}
    for source in (sets()[1].set_up.source, answer, cells[f"set1-test-{question}"]):
        exec(source, names)


def test_a_passing_check_says_so(capsys):
    visible_check(sets()[1].cells("answer")[2].source, 2)
    assert capsys.readouterr().out.startswith("Passed: question_2.")


@pytest.mark.parametrize(
    ("result", "said"),
    [
        ("pulls[:2]", "but got the shape (2,)\n{}\nCame back: array([0, 1])"),
        ("pulls", "but with other values\n{}\nCame back: array([0, 1, 0])"),
        ("None", "but got NoneType\n{}\nCame back: None"),
    ],
)
def test_a_failing_check_shows_the_input_the_result_and_the_kind_expected(result, said):
    with pytest.raises(AssertionError) as failure:
        visible_check(f"def regret_curve(pulls, means): return {result}", 2)
    call = "Input:     regret_curve(array([0, 1, 0]), array([1., 3.]))"
    assert str(failure.value) == f"expected numbers in the shape (3,), {said.format(call)}"


def test_a_short_answer_of_the_wrong_kind_is_shown():
    with pytest.raises(AssertionError, match="one number from 0 to 1\nYou gave:  .* = '30%'"):
        visible_check("dropped_at_once = '30%'", "4-dropped_at_once")


def test_hand_outs_are_valid_notebooks_with_no_solution_or_hidden_test(tmp_path):
    problem_sets.write_all(tmp_path / "out", tmp_path / "kept")
    for number in NUMBERS:
        notebooks = [
            nbformat.read(tmp_path / folder / f"problem-set-{number}.ipynb", as_version=4)
            for folder in ("out", "kept")
        ]
        nbformat.validate(notebooks[0])
        hand_out, solution = ("\n".join(cell.source for cell in n.cells) for n in notebooks)
        assert len(secrets(number)) == len(sets()[number].tests) + 7 + 1
        for secret in ["BEGIN SOLUTION", "BEGIN HIDDEN", *secrets(number)]:
            assert secret in solution
            assert secret not in hand_out


def changed(folder, number, old, new):
    """A set after one edit, in a folder of the lecturer's own."""
    (source,) = problem_sets.SOURCES.glob(f"{number}-*.md")
    text = source.read_text(encoding="utf-8")
    assert old in text
    (folder / source.name).write_text(text.replace(old, new, 1), encoding="utf-8")
    (one,) = problem_sets.read_all(folder)
    return one


def answered(one, answers, question):
    """The names that `answers` leaves, once they have passed the test of `question` in `one`."""
    names = {}
    exec(one.set_up.source, names)
    for cell in answers.solution.cells:
        if cell.cell_type == "code" and not re.search("own_work|pyplot", cell.source):
            exec(cell.source.replace("await ", ""), names)
    for test in (cell for its, _, cell in one.tests if its == question):
        exec(test.source, names)
    return names


#: The edit, a question that it changes, that question's new words, and answers found by hand.
NEW_YEARS = [
    (1, "[0.2, 0.5, 0.3]", "[0.15, 0.6, 0.25]", 4, "0.15, 0.6 and 0.25", {"daily_loss": 0.5}),
    (1, "10, [2, 4, 6]", "12, [1.5, 2, 3.5, 7]", 4, "2, 3.5 or 7", {"daily_loss": 0.95}),
    (1, "4, 100, 300", "5, 50, 200", 7, "5 arms and 50", {"arms_allowed": 625}),
    (2, "6, 10, 250, 0.3", "9, 12, 500, 1", 5, "$K = 500$", {"samples_needed": 185}),
    (2, "6, 50, 4, 3", "4, 10, 2, 5", 6, "$X = 10$", {"rows_without_structure": 300}),
    (3, "= [0, 1, 4]", "= [0, 4]", 5, "anchors 0 and 4", {"lambda_0": 9 - 65**0.5}),
    (3, "[0, 2, 4, 6]", "[0, 4, 6]", 6, "knots 0, 4 and 6", {"full_rank": set("bcde")}),
    (4, "2019, 6, 4, 60", "2017, 9, 3, 20", 6, "2017 with the 20 days", {}),
]


@pytest.mark.parametrize(("number", "old", "new", "question", "words", "wanted"), NEW_YEARS)
def test_one_edit_changes_the_wording_the_solution_and_the_tests(
    tmp_path, number, old, new, question, words, wanted
):
    one = changed(tmp_path, number, old, new)
    assert words in one.wording(question)
    assert not any("{{" in cell.source for cell in one.solution.cells)
    names = answered(one, one, question)
    for name, value in wanted.items():
        assert names[name] == (value if isinstance(value, set) else pytest.approx(value))
    with pytest.raises(AssertionError):
        answered(one, sets()[number], question)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0.2, 0.5, 0.3]", "[0.2, 0.5, 0.4]", "must add up to 1"),
        ("[0.2, 0.5, 0.3]", "[0.3, 0.3, 0.4]", "earn 2.4, 3.6 and 4 .* 6 must come second"),
        ("[0.2, 0.5, 0.3]", "[0.2, 0.5", "SyntaxError"),
        ("{{ loss }}", "{{ los }}", "cannot fill in {{ los }}"),
        ("### BEGIN HIDDEN TESTS", "### BEGIN HIDDEN", "do not pair in set1-test-1"),
        ('"written"', '"writen"', "has points, but no test or written"),
        (":points: 2\n", "", "test 1 needs a number of points"),
        (":answer: 2", ":answer: 1", "two cells are labelled answer 1"),
    ],
)
def test_a_faulty_source_is_refused_with_its_file_and_the_cause(tmp_path, old, new, cause):
    with pytest.raises(CourseError, match=f"1-bandits-and-lock-in.md: .*{cause}"):
        changed(tmp_path, 1, old, new)


def test_the_settings_can_name_a_private_folder(tmp_path, monkeypatch):
    config = {"exobook_problem_sets": str(tmp_path / "private")}
    monkeypatch.setattr(problem_sets, "settings", lambda: {"sphinx": {"config": config}})
    with pytest.raises(CourseError, match="no folder of problem sets at .*private"):
        problem_sets.read_all()
    (tmp_path / "private").mkdir()
    changed(tmp_path / "private", 2, "6, 50, 4, 3", "6, 77, 4, 3")
    problem_sets.write_all(tmp_path / "site", tmp_path / "kept")
    (hand_out,) = (path.read_text(encoding="utf-8") for path in (tmp_path / "site").iterdir())
    assert "$X = 77$" in hand_out and "4620" not in hand_out and "threshold =" not in hand_out
    assert "4620" in (tmp_path / "kept" / "problem-set-2.ipynb").read_text(encoding="utf-8")
