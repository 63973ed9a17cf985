"""Run one submission under nbgrader, and mark it with the tests from the set's own source."""

import ast
import builtins
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute
from nbgrader.utils import determine_grade

from tools.course.problem_sets import ProblemSet
from tools.course.submissions import Submission, syntax_of

MAX_KERNELS = 8  # for one submission: each hang or crash costs a fresh one
# IPython's own `exit()` stops the kernel a moment later, and a blameless cell would pay for it.
_PLAIN_EXIT = "\nfrom sys import exit, exit as quit"
#: A check from any edition of a hand-out, and nothing else. The source's own run in their place.
_CHECK = re.compile(r"@own_work\ndef question_\w+\(\):\n(?:(?:[ #].*)?\n)*+(?:[ #].*)?")
#: The grader puts this where a test's hidden lines begin, to learn whether they were reached.
_HIDDEN, _SIGNAL = "### BEGIN HIDDEN TESTS", "application/x-hidden-tests"
_SEND_SIGNAL = f"get_ipython().display_pub.publish({{{_SIGNAL!r}: ''}})"
_HELPERS = "get_ipython().grader"
_SETTINGS = {
    "PYTHONHASHSEED": "0",  # A set of strings has the same order at each grading.
    "OPENBLAS_NUM_THREADS": "1",
    "PIP_DRY_RUN": "1",  # A forgotten `%pip install` must not change the marker's environment.
}


@dataclass
class Marks:
    earned: dict[int, float]  # by question
    notes: list[str] = field(default_factory=list)  # for the lecturer
    remarks: dict[str, list[str]] = field(default_factory=dict)  # for the student, by question

    def lose(self, step: "_Step", fault: str, in_hidden_test: bool) -> None:
        """Record a fault. Of one in a hidden test, the student is told only the kind."""
        note = f"{step.place}: {' '.join(fault.split())[:100].strip()}"
        remark = fault[:1500].removeprefix("AssertionError ")
        if in_hidden_test:
            kind = fault.split()[0]
            is_crash = kind != "AssertionError" and hasattr(builtins, kind)
            outcome = f"raises {kind}" if is_crash else "fails"
            remark = f"It passes the check that you saw, but {outcome} in a hidden test."
        if note not in self.notes:
            self.notes.append(note)
            self.remarks.setdefault(str(step.question or "cells"), []).append(
                f"{step.place}: {remark}"
            )


@dataclass(eq=False)
class _Step:
    place: str
    cell: NotebookNode
    question: int | None = None
    #: For a test that fails: the same test, of the answer as its own cell left it.
    second_try: "_Step | None" = None


class _Execute(Execute):
    """Keeps errors only: nbgrader would fail a right answer that also prints a warning."""

    reached_hidden_test = False

    def output(self, outs: list[NotebookNode], msg: dict[str, Any], *rest: Any) -> Any:
        self.reached_hidden_test |= _SIGNAL in msg["content"].get("data", ())
        return super().output(outs, msg, *rest) if msg["msg_type"] == "error" else None


def mark(submission: Submission, problem_set: ProblemSet, timeout: int) -> Marks:
    """Run the student's cells and then the tests. A test that is never passed earns nothing.

    After a cell hangs or kills the kernel, we start again without it.
    """
    steps = _steps(submission, problem_set)
    marks = Marks(dict.fromkeys(problem_set.code_marks, 0))
    code = "\n".join(cell.source for cell in submission.cells if cell.is_code)
    functions = re.findall(r"(?m)^def (?!question_)(\w+)", code)
    has_two_versions = len(set(functions)) < len(functions)
    failed: dict[str, tuple[_Step, str, bool]] = {}
    for _ in range(MAX_KERNELS):
        for step, fault, in_hidden_test, stopped in _run(steps, timeout):
            if not step.question:
                marks.lose(step, fault, in_hidden_test)
            elif fault:
                failed.setdefault(step.place, (step, fault, in_hidden_test))
                if step.second_try and (has_two_versions or not stopped):
                    steps.append(step.second_try)
            else:
                marks.earned[step.question] += determine_grade(step.cell)[0]
                if failed.pop(step.place, None):
                    marks.notes.append(f"{step.place}: right, though another cell changes it")
        if not any(step.question for step in steps):
            break
    else:
        marks.notes.append(f"stopped after {MAX_KERNELS} hangs or crashes")
    for failure in failed.values():
        marks.lose(*failure)
    return marks


def place_of(question: int, part: str) -> str:
    return f"question {question}" + f" ({part})" * bool(part)


def _steps(submission: Submission, problem_set: ProblemSet) -> list[_Step]:
    def ours(source: str) -> _Step:
        return _Step("set-up", new_code_cell(source))

    helpers = Path(__file__).with_name("kernel.py").read_text(encoding="utf-8")
    set_up = f"{problem_set.set_up.source}{_PLAIN_EXIT}\n{_HELPERS}['allow_recursion']()"
    steps = [ours(f"{_HELPERS} = {{}}\nexec({helpers!r}, {_HELPERS})"), ours(set_up)]
    answers = _answer_cells(submission, problem_set)
    for number, cell in enumerate(submission.cells, 1):
        if cell.is_code and not _CHECK.fullmatch(cell.source):
            steps.append(_Step(f"cell {number}", new_code_cell(_for_this_python(cell.source))))
        for question, asked in answers.get(number, []):
            steps.append(ours(f"{_HELPERS}['keep'](get_ipython().user_ns, {question}, {asked})"))
    steps.append(ours(set_up))
    for question, part, test in problem_set.tests:
        source, place = test.source.replace(_HIDDEN, _SEND_SIGNAL), place_of(question, part)
        back = f"{_HELPERS}['go_back'](get_ipython().user_ns, {question})\n{set_up}\n{source}"
        first, second = (new_code_cell(one, metadata=test.metadata) for one in (source, back))
        steps.append(_Step(place, first, question, _Step(place, second, question)))
    return steps


def _answer_cells(
    submission: Submission, problem_set: ProblemSet
) -> dict[int, list[tuple[int, list[str]]]]:
    """By the number of a cell: the questions that it answers, and the names that they ask for.

    An answer is the first cell to define one of those, from the question's own cell on.
    """
    labels = [cell.label for cell in submission.cells]
    defined = [_defined(cell.source) if cell.is_code else set() for cell in submission.cells]
    found: dict[int, list[tuple[int, list[str]]]] = {}
    for question, ours in problem_set.cells("answer").items():
        asked, start = _defined(ours.source), labels.index(ours.id) if ours.id in labels else 0
        number = next((n + 1 for n in range(start, len(labels)) if defined[n] & asked), 0)
        found.setdefault(number, []).append((question, sorted(asked)))
    return found


def _defined(source: str) -> set[str]:
    names = set()
    for statement in (syntax_of(_for_this_python(source)) or ast.Module([], [])).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names.add(statement.name)
        else:
            found = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            names |= {node.id for node in found if isinstance(node.ctx, ast.Store)}
    return names


def _for_this_python(source: str) -> str:
    """Python 3.11 can read f"{dam["rain"]}" only once the inner quotes differ."""

    def requoted(string: re.Match[str]) -> str:
        quote, other = ('"', "'") if string[1] == '"' else ("'", '"')
        return f"f{quote}{string[2].replace(quote, other)}{quote}"

    mended = re.sub(r"""\bf(["'])((?:\{[^{}\n]*\}|(?!\1)[^{}\n])*)\1""", requoted, source)
    return mended if mended != source and not syntax_of(source) and syntax_of(mended) else source


def _run(steps: list[_Step], timeout: int) -> Iterator[tuple[_Step, str, bool, bool]]:
    """Use one kernel. Take out of `steps` each test that is run, and the cell that stops it.

    Give each test, and each cell that fails, with its fault if any, whether that lay in a hidden
    test, and whether it stopped the kernel. Steps that are added meanwhile are run too.
    """
    # With no folders to search, the kernel is this interpreter, whatever the notebook asks for.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = _Execute(timeout=timeout, interrupt_on_timeout=False, shutdown_kernel="immediate")
    client.nb, client.km = new_notebook(), kernel
    client.reset_execution_trackers()
    quietly = {"stdout": DEVNULL, "stderr": DEVNULL, "env": os.environ | _SETTINGS}
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        client.setup_kernel(cwd=folder, cleanup_kc=True, **quietly),
    ):
        position = 0
        while position < len(steps):
            step = steps[position]
            client.nb.cells, client.reached_hidden_test = [step.cell], False
            try:
                client.execute_cell(step.cell, 0)
            except (CellTimeoutError, DeadKernelError) as error:
                died = isinstance(error, DeadKernelError)
                fault = "the kernel died" if died else f"no result after {timeout} s"
                steps.remove(step)
                yield step, fault, False, True  # This tells nothing of the test.
                return
            if step.question:
                steps.remove(step)
            else:
                position += 1
            faults = [f"{error.ename or 'Error'} {error.evalue}" for error in step.cell.outputs]
            if faults or step.question:
                yield step, "".join(faults[:1]), client.reached_hidden_test, False
