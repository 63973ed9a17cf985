"""What the build makes of an exercise's check."""

import json

import pytest
from bs4 import BeautifulSoup
from exobook.exercises.exercise_element import with_forms
from exobook.exercises.exercise_output import KEY, described
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

NUMBER = {"ask": "Is $a<b$ <i>?", "answer": 2.5, "hint": "Halve.", "mistakes": [(5, "Twice.")]}
CODE = {
    "ask": "Double it",
    "start": "def double(x):\n    return 0",
    "trials": ["double(three)"],
    "hint": "Add it to itself.",
    "mistakes": [("def double(x):\n    return x**2", "That is the square.")],
}
SOLUTION = "def double(x):\n    return 2 * x\nsix = double(three)"


def form(check, tags=("remove-cell",)):
    exec(SOLUTION, names := {"three": 3})
    report = new_output("display_data", metadata={KEY: described(check, names)})
    cells = [
        new_code_cell("three = 3", id="earlier"),
        new_markdown_cell("## Exercises\n\n### Exercise 1.1: Double"),
        new_markdown_cell("#### Solution"),
        new_code_cell(SOLUTION),
        new_code_cell("answer_check = ...", metadata={"tags": list(tags)}, outputs=[report]),
    ]
    return BeautifulSoup(with_forms(cells)[2].source, "html.parser").form


def test_a_number_is_right_within_a_hundredth_and_a_count_exactly():
    assert described(NUMBER, {})["within"] == pytest.approx(0.025)
    assert described(NUMBER | {"answer": 2}, {})["within"] == 0
    assert form(NUMBER).label.get_text() == r"Is \(a<b\) <i>?"


def test_trials_are_named_in_words_or_else_numbered():
    named = json.loads(form(CODE | {"trials": {"double(three)": "twice *three*"}})["data-check"])
    assert (named["trials"], named["about"]) == (["double(three)"], ["twice <em>three</em>"])
    assert json.loads(form(CODE)["data-check"])["about"] == ["our test 1"]


def test_code_is_held_to_what_the_solution_gives():
    check = json.loads(form(CODE)["data-check"])
    assert check["expected"][0]["numbers"] == [6] and check["after"] == "earlier"
    assert check["mistakes"][0]["gives"][0]["numbers"] == [9]
    assert check["answer"] == "def double(x):\n    return 2 * x"


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (NUMBER | {"mistakes": [(2.51, "Near.")]}, "passes the check"),
        (NUMBER | {"mistakes": []}, "and a mistake"),
        (NUMBER | {"hnit": ""}, "needs exactly"),
        (NUMBER | {"answer": float("nan")}, "finite numbers"),
        ({"ask": "?", "answer": "Yes", "mistakes": [("Yes", "No.")]}, "the same"),
        (CODE | {"trials": ["double(2)"]}, "passes the check"),
        (CODE | {"start": "def double(x):\n    return x + x"}, "passes the check"),
        (CODE | {"trials": ["double(six)"]}, r"they use \['six'\]"),
        (CODE | {"trials": ["double(four)"]}, "NameError"),
    ],
)
def test_a_check_that_cannot_work_is_refused(check, message):
    with pytest.raises(ValueError, match=message):
        form(check)


def test_a_check_must_be_hidden():
    with pytest.raises(ValueError, match="remove-cell"):
        form(NUMBER, tags=[])
