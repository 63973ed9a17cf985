"""Make a record for a grading that has only its sheets, and perhaps a record of format 1.

This recovers what the machine wrote. Whatever differs in the sheets is then read as an edit.
"""

import re
from typing import Any

from tools.course.edits import GRADES, WRITTEN
from tools.course.marking import place_of
from tools.course.outputs import Outputs
from tools.course.owners import identity
from tools.course.problem_sets import ProblemSet, points
from tools.course.record import Record, Work, digest
from tools.course.sheets import Row, Sheet

_MACHINES = {"file", "name", "set", "question", "out_of", "answer", "student", "student_id", "key"}


def adopt(files: Outputs, stored: dict[str, Any], sets: dict[int, ProblemSet]) -> Record:
    rows, answers, aside = (
        Sheet.read(path, [*needed, "name", "set", "out_of"]).rows if path.exists() else []
        for path, needed in [
            (files.marks, GRADES),
            (files.written, WRITTEN),
            (files.set_aside, WRITTEN),
        ]
    )
    remarks, by_file = stored.get("remarks", {}), {row["file"]: row for row in rows}
    works = [
        _work(file, by_file.get(file, {}), [a for a in answers if a["file"] == file], remarks, sets)
        for file in dict.fromkeys([*by_file, *(row["file"] for row in answers), *remarks])
    ]
    gone = {
        f"w{digest('set aside', n)}": (row, _work(row["file"], {}, [row], {}, sets))
        for n, row in enumerate(aside)
    }
    gradings = [
        {key: work for key, (_, work) in gone.items()},
        {f"w{digest(work.file)}": work for work in works},
    ]
    record = Record(gradings, attachments=stored.get("attachments", []), keyless="2-0-0")
    for key, (row, _) in gone.items():
        for column, value in row.items():
            if column not in _MACHINES and value != "":
                record.decide(key, str(row["question"]), column, value)
    return record


def _work(
    file: str,
    row: Row,
    answers: list[Row],
    remarks: dict[str, dict[str, list[str]]],
    sets: dict[int, ProblemSet],
) -> Work:
    """`row` is empty if it was deleted. The rows of answers have the name as it was first read."""
    known = row | (answers[0] if answers else {})
    name, number, notes = known.get("name", ""), int(known.get("set") or 0), row.get("notes", "")
    most = {f"q{q}": m for q, m in sets[number].code_marks.items()} if number in sets else {}
    earned = {c: v for c, v in row.items() if re.fullmatch(r"q\d+", c) and not isinstance(v, str)}
    out_of = row.get("out_of") or sum(most.values())
    if most and file in remarks and out_of == sum(most.values()) and "stopped after" not in notes:
        passed = _passed(sets[number], remarks[file])
        earned = {column: passed.get(column, 0) for column in earned or most}
    most = {column: max(most.get(column, out_of), mark) for column, mark in earned.items()}
    return Work(
        file,
        name,
        identity(file, name),
        number,
        earned=earned,
        most=most | {"marks": out_of} if number else {},
        answers={
            str(one["question"]): {"answer": one.get("answer", ""), "out_of": one["out_of"]}
            for one in answers
            if one["question"]
        },
        notes=notes,
        remarks=remarks.get(file, {}),
    )


def _passed(problem_set: ProblemSet, remarks: dict[str, list[str]]) -> dict[str, float]:
    """Each test that failed left a remark, so the remarks tell what the machine gave."""
    earned: dict[str, float] = {}
    for question, part, cell in problem_set.tests:
        start = f"{place_of(question, part)}:"
        if not any(remark.startswith(start) for remark in remarks.get(str(question), [])):
            earned[f"q{question}"] = earned.get(f"q{question}", 0) + points(cell)
    return earned
