"""Find answers that are nearly the same as the solution or as another student's.

Likeness is a reason for a person to look, and never costs a mark. Short answers are passed over,
because honest ones coincide. So are the usual longhand answers to a question with a short solution.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from tools.course.owners import identity
from tools.course.problem_sets import ProblemSet
from tools.course.submissions import Submission, syntax_of

MIN_STATEMENTS, MIN_WORDS = 4, 25
#: The least for a function whose solution is under `MIN_STATEMENTS`: more than loops would need.
MIN_LONGHAND = 15
#: Two answers match if they share this much of their runs of `RUN` words, or parts of syntax.
ALIKE, RUN = 0.8, 6
Runs = frozenset[tuple[str, ...]]


def matches(handed_in: list[Submission], problem_set: ProblemSet) -> dict[str, list[str]]:
    """Notes for each file whose answers match the solution's or, failing that, a classmate's."""
    solution = _answers(problem_set.as_submission(), problem_set)
    answers = {one.file: _answers(one, problem_set) for one in handed_in}
    like: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for file, own in answers.items():
        if questions := _alike(own, solution):
            like[file]["the published solution"] = questions
            answers[file] = {q: runs for q, runs in own.items() if q not in questions}
    for one, other in combinations(handed_in, 2):
        questions = _alike(answers[one.file], answers[other.file])
        if questions and identity(one.file, one.name) != identity(other.file, other.name):
            like[one.file][other.file] = like[other.file][one.file] = questions
    return {
        file: [
            f"for a person to look at: q{', q'.join(map(str, questions))} match {source}"
            for source, questions in sources.items()
        ]
        for file, sources in like.items()
    }


def _alike(first: dict[int, Runs], second: dict[int, Runs]) -> list[int]:
    both = [(q, first[q], second[q]) for q in sorted(first.keys() & second.keys())]
    return [q for q, one, other in both if len(one & other) >= ALIKE * max(len(one), len(other))]


def _answers(submission: Submission, problem_set: ProblemSet) -> dict[int, Runs]:
    """The runs in each answer that is long enough to be distinctive."""
    written = [f for cell in submission.cells if cell.is_code for f in _functions(cell.source)]
    theirs = {function.name: function for function in sorted(written, key=_statements)}
    found = {}
    for question, cell in problem_set.cells("answer").items():
        for ours in (function for function in _functions(cell.source) if function.name in theirs):
            least = MIN_STATEMENTS if _statements(ours) >= MIN_STATEMENTS else MIN_LONGHAND
            if _statements(theirs[ours.name]) >= least:
                found[question] = _runs([*map(_without_names, _nodes(theirs[ours.name]))])
    for question, text in problem_set.written_answers(submission).items():
        if len(words := re.findall(r"\w+", text.casefold())) >= MIN_WORDS:
            found[question] = _runs(words)
    return found


def _functions(source: str) -> list[ast.FunctionDef]:
    tree = syntax_of(source)
    return [node for node in tree.body if isinstance(node, ast.FunctionDef)] if tree else []


def _nodes(function: ast.FunctionDef) -> list[ast.AST]:
    body = function.body[bool(ast.get_docstring(function)) :]
    return [node for statement in body for node in _in_order(statement)]


def _statements(function: ast.FunctionDef) -> int:
    return sum(isinstance(node, ast.stmt) for node in _nodes(function))


def _in_order(root: ast.AST) -> Iterator[ast.AST]:
    waiting = [root]
    while waiting:
        if not isinstance(node := waiting.pop(), ast.expr_context):
            yield node
            waiting += reversed([*ast.iter_child_nodes(node)])


def _without_names(node: ast.AST) -> str:
    """Renaming variables changes nothing, and nor do comments or layout."""
    return node.attr if isinstance(node, ast.Attribute) else type(node).__name__


def _runs(words: list[str]) -> Runs:
    return frozenset(tuple(words[n : n + RUN]) for n in range(max(1, len(words) - RUN + 1)))
