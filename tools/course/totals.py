"""The rows of the sheets: the machine's values, with people's decisions laid over them.

The one total is worked out here. The feedback pages and the import are made from these rows.
"""

from collections import defaultdict

from tools.course import CourseError
from tools.course.owners import owner_of
from tools.course.record import DELETED, Record, Work
from tools.course.sheets import Row, Sheet, as_text

_WHO = ["file", "name", "set"]
_WRITTEN = [*_WHO, "question", "marks", "out_of", "answer", "comment", "student", "student_id"]


def machine_row(work: Work) -> Row:
    owner = owner_of(work.file)
    row: Row = {"file": work.file, "name": work.name, "set": work.set or "", **work.earned}
    row |= {"student": owner.name or work.name, "student_id": owner.id, "notes": work.notes}
    return row | {"marks": sum(work.earned.values()), "out_of": work.most.get("marks", "")}


def grades_row(record: Record, key: str) -> Row:
    work, decided = record.works[key], record.decided(key)
    decided.pop(DELETED, None)
    machine = machine_row(work)
    row: Row = machine | decided | {"key": f"{key}-{record.edition}"}
    row["marks"] = decided.get("marks", sum_of_questions(work, row))
    changed = [column for column in decided if column in machine and column != "notes"]
    row["changed_by_hand"] = ", ".join(f"{c} was {as_text(machine[c])!r}" for c in changed)
    if work.set:
        marks = {question: record.decided(key, question).get("marks") for question in work.answers}
        most = {question: answer["out_of"] for question, answer in work.answers.items()}
        row["written_not_marked"] = sum(most[q] for q, mark in marks.items() if mark is None)
        row["written_marks"] = round(sum(float(mark or 0) for mark in marks.values()), 6)
        row["total"] = round(row["marks"] + row["written_marks"], 6)
        row["total_out_of"] = row["out_of"] + sum(most.values())
    return row


def sum_of_questions(work: Work, row: Row) -> float:
    return round(sum(row[column] for column in work.earned), 6)


def written_row(record: Record, key: str, question: str) -> Row:
    whose = grades_row(record, key)
    row = {column: whose[column] for column in [*_WHO, "student", "student_id", "key"]}
    row |= {"question": int(question), "marks": "", "comment": ""}
    return row | record.works[key].answers[question] | record.decided(key, question)


def grades(record: Record) -> Sheet:
    questions = {column for work in record.counted.values() for column in work.earned}
    columns = [*_WHO, "marks", "out_of", "written_not_marked"]
    columns += sorted(questions, key=lambda column: int(column[1:]))
    columns += ["notes", "student", "student_id", "written_marks", "total", "total_out_of"]
    rows = [grades_row(record, key) for key in record.counted]
    return Sheet([*columns, "changed_by_hand", "key"], rows)


def written(record: Record) -> Sheet:
    rows = [written_row(record, key, q) for key, w in record.counted.items() for q in w.answers]
    return Sheet([*_WRITTEN, "key"], rows)


def set_aside(record: Record) -> Sheet:
    """A row for each answer, or each work's corrections, that no longer applies."""
    left: dict[tuple[str, str], Row] = defaultdict(dict)
    for key, question, column, value in record.set_aside():
        left[key, question][column] = value
    rows = []
    for (key, question), decided in left.items():
        work = record.works[key]
        machine = machine_row(work)
        row = {column: machine[column] for column in [*_WHO, "student", "student_id"]}
        if question:
            row |= {"question": int(question)} | work.answers.get(question, {}) | decided
        else:
            row["corrections"] = ", ".join(f"{c}: {as_text(v)}" for c, v in decided.items())
        rows.append(row | {"key": f"{key}-{record.edition}"})
    return Sheet([*_WRITTEN, "corrections", "key"], rows)


def check(record: Record) -> None:
    """Refuse a mark that cannot be earned."""
    for key, work in record.counted.items():
        marks = [(c, v, work.most.get(c)) for c, v in record.decided(key).items()]
        for question, answer in work.answers.items():
            mark = record.decided(key, question).get("marks", 0)
            marks.append((f"question {question}", mark, answer["out_of"]))
        for place, mark, most in marks:
            if most is not None and not 0 <= float(mark) <= most:
                raise CourseError(
                    f"{work.file!r} has the mark {mark} for {place}: give one from 0 to {most:g}."
                )
