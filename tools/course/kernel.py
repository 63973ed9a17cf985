"""The grader's helpers inside a student's kernel. `marking.py` sends this file there as text."""

import builtins
import ctypes
import sys
from contextlib import suppress
from copy import deepcopy
from typing import Any

#: Well above JupyterLite's, and a number that nothing else in a thread's state will equal.
DEPTH = 5003
Names = dict[str, Any]
_stood: dict[int, Names] = {}  # all the names, after each question's answer
_answers: dict[int, Names] = {}  # the names that it was asked for
_at_the_end: Names = {}


def allow_recursion() -> None:
    """Give recursion the same room on every Python.

    Python 3.12 and 3.13 count calls that pass through C, as `functools.cache` and `sum` do, against
    a second limit, which has no setting and is as low as 500 levels. In a thread's state, its
    counter follows the usual limit.
    """
    sys.setrecursionlimit(DEPTH)
    if sys.implementation.name == "cpython" and sys.version_info[:2] in [(3, 12), (3, 13)]:
        state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
        numbers = (ctypes.c_int * 16).from_address(state)
        with suppress(ValueError):
            numbers[numbers[:15].index(DEPTH) + 1] = 10 * DEPTH


def keep(names: Names, question: int, asked: list[str]) -> None:
    """Note how things stand just after an answer."""
    _stood[question], _answers[question] = dict(names), {}
    for name in names.keys() & asked:
        with suppress(Exception):  # What cannot be copied is still among the names above.
            _answers[question][name] = deepcopy(names[name])


def go_back(names: Names, question: int) -> None:
    """Undo what other cells did to an answer, to what it calls, and to Python's own names."""
    if not _at_the_end:
        _at_the_end.update(names)
    then = _stood.get(question, {})
    names.update(_at_the_end | then)
    for answer in _answers.values():
        names.update(answer)
    for name in names.keys() & vars(builtins).keys():
        if not name.startswith("_") and not callable(then.get(name)):
            del names[name]
