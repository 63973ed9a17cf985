"""Grade a folder of problem sets into a CSV. This runs the students' code, with your permissions.

A person marks the answers in words, and --merge then adds those marks without running any code.
"""

import argparse
import json
import logging
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath

from tools.course import CourseError, edits, likeness, problem_sets, reports, submissions, totals
from tools.course.adoption import adopt
from tools.course.gradebook import Gradebook
from tools.course.marking import mark
from tools.course.outputs import Outputs, write_together
from tools.course.owners import identity, owner_of, without_attachments
from tools.course.problem_sets import ProblemSet, points
from tools.course.record import Record, Work, digest
from tools.course.sheets import read_lines
from tools.course.submissions import Submission

TIMEOUT = 30
_REWORDED = "its questions differ from the source's"
Sets = dict[int, ProblemSet]


def grade(
    handed_in: list[Submission], timeout: int = TIMEOUT, sets: Sets | None = None
) -> list[Work]:
    sets = sets or {one.number: one for one in problem_sets.read_all()}
    alike: dict[str, list[str]] = {}
    for number in sorted(sets.keys() & {one.set_number for one in handed_in}):
        check_solution(sets[number], timeout)
        alike |= likeness.matches([o for o in handed_in if o.set_number == number], sets[number])
    copies = Counter((identity(one.file, one.name), one.set_number) for one in handed_in)
    works = []
    for count, submission in enumerate(handed_in, 1):
        print(f"{count} of {len(handed_in)}: {submission.file!a}", flush=True)
        work = _unmarked(submission)
        if (problem_set := sets.get(submission.set_number or 0)) is None:
            fault = submission.fault or "the notebook is not one of the problem sets"
            works.append(replace(work, notes=fault, remarks={"cells": [fault]}))
            continue
        marks = mark(submission, problem_set, timeout)
        notes = ["handed in late"] * owner_of(work.file).late + alike.get(work.file, [])
        if _is_reworded(submission, problem_set):
            notes.append(_REWORDED)
        if copies[work.identity, problem_set.number] > 1:
            notes.insert(0, "another file for this set has the same name in it, or the same owner")
        most: dict[str, float] = {f"q{q}": most for q, most in problem_set.code_marks.items()}
        answers = {
            str(question): {
                "answer": text,
                "out_of": points(problem_set.cells("written")[question]),
            }
            for question, text in problem_set.written_answers(submission).items()
        }
        work = replace(
            work,
            set=problem_set.number,
            earned={f"q{question}": earned for question, earned in marks.earned.items()},
            most=most | {"marks": sum(most.values())},
            answers=answers,
            notes=" | ".join(notes + marks.notes),
            remarks=marks.remarks,
        )
        works.append(work)
    return works


def _unmarked(submission: Submission) -> Work:
    """Outputs and empty cells are no part of the work. An unreadable file has only its name."""
    file, cells = submission.file, [cell for cell in submission.cells if cell.source.strip()]
    return Work(
        file,
        submission.name or owner_of(file).name,
        identity(file, submission.name),
        whole=digest([cell.source.strip() for cell in cells] or PurePosixPath(file).name),
        code=digest([cell.source.strip() for cell in cells if cell.is_code]),
    )


def _is_reworded(submission: Submission, problem_set: ProblemSet) -> bool:
    """Last year's hand-out would fail this year's tests through no fault of the student's."""
    ours, theirs = problem_set.as_submission().questions, submission.questions
    return any(theirs[n][: len(ours[n])] != ours[n] for n in ours.keys() & theirs.keys())


def check_solution(problem_set: ProblemSet, timeout: int) -> None:
    """Make sure that a lost mark will be the student's fault, and not this machine's."""
    if notes := mark(problem_set.as_submission(), problem_set, timeout).notes:
        raise CourseError(
            f"Nothing was graded, because the solution of problem set {problem_set.number} fails "
            f"on this machine ({notes[0]}). On a slow one, raise --timeout."
        )


def grade_folder(folder: Path, files: Outputs, sets: Sets, timeout: int, overwrite: bool) -> None:
    """Add a grading to the record. Merging then writes the other files."""
    if not folder.exists():
        raise CourseError(f"{folder} does not exist.")
    if timeout < 1:
        raise CourseError(f"--timeout must be at least 1 second, got {timeout}.")
    for path in vars(files).values():
        if path.exists() and not overwrite:
            raise CourseError(f"{path} exists. Choose another --output, or pass --overwrite.")
    ours = {path.resolve() for path in vars(files).values()}
    places = ((one, (folder / one.file).resolve()) for one in submissions.find(folder))
    found = [one for one, place in places if not ours & {place, place.parent}]
    handed_in, attachments = without_attachments(found)
    if not handed_in:
        raise CourseError(f"{folder} holds no submissions.")
    once: dict[object, Submission] = {}  # Two downloads hold the same work twice.
    for index, one in enumerate(handed_in):
        work = _unmarked(one)
        once.setdefault((work.identity, work.whole) if owner_of(one.file).id else index, one)

    for path in (files.marks, files.written):
        if path.exists() and not files.record.exists() and not _has_marks(path):
            path.unlink()  # It is no sheet of ours, and --overwrite was given.
    record = _open(files, sets)
    opened = record.edition
    edits.take_all(record, files, [])  # Any fault in the sheets is found before the wait.
    print("Running the students' code, with your permissions.", flush=True)
    works = grade([*once.values()], timeout, sets)
    if (meanwhile := _open(files, sets)).edition != opened:
        record = meanwhile  # Somebody merged marks while the code ran.
    record.add_grading(works)
    record.attachments = attachments
    write_together({files.record: record.to_json()})


def _has_marks(path: Path) -> bool:
    return bool(read_lines(path, lambda line: "marks" in map(str.lower, map(str.strip, line)))[0])


def _open(files: Outputs, sets: Sets) -> Record:
    try:
        stored = json.loads(files.record.read_bytes()) if files.record.exists() else {}
        if stored.get("format", 1) > 1:
            return Record.from_json(stored)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise CourseError(
            f"{files.record} is damaged. Put a copy back, or move it away to go on from the sheets."
        ) from None
    has_sheets = files.marks.exists() or files.written.exists() or files.set_aside.exists()
    return adopt(files, stored, sets) if has_sheets else Record()


def merge(files: Outputs, sets: Sets, saved: list[Path], gradebook: Gradebook | None) -> None:
    """Record the edits, and write every other file afresh from the record."""
    record = _open(files, sets)
    if not record.present:
        raise CourseError(f"{files.marks} does not exist. Grade first, or name it with --output.")
    if unknown := {work.set for work in record.present.values()} - {0, *sets}:
        raise CourseError(
            f"Problem set {min(unknown)} was graded, but its source is not there now."
        )
    edits.take_all(record, files, saved)
    grades, answers, aside = totals.grades(record), totals.written(record), totals.set_aside(record)

    report, to_import, refusal = [*_report(record, files, len(aside.rows))], None, None
    if gradebook:
        try:
            report += gradebook.fill(grades.rows, files.to_import)
            to_import = gradebook.text()
        except CourseError as error:  # The marks are still written.
            refusal = error
    if files.to_import.exists() and not to_import:
        report.append(f"The old {files.to_import} was removed: pass --gradebook for a new one.")
    # A file's name may hold control characters, which a terminal would obey.
    text = "".join("".join(c if c.isprintable() else "?" for c in line) + "\n" for line in report)
    pages = {files.feedback / name: page for name, page in reports.feedback(record, sets).items()}
    write_together(
        {
            files.record: record.to_json(),  # First, since all the rest can be made from it.
            files.to_import: to_import,
            files.marks: grades.text(),
            files.written: answers.text(),
            files.set_aside: aside.text() if aside.rows else None,
            files.marking: reports.marking_page(files.marking, record, sets),
            **dict.fromkeys(files.feedback.glob("*.html")),
            **pages,
            files.report: text,
        }
    )
    print(f"Marks are in {files.marks}, and each student's feedback in {files.feedback}")
    print(text, end="")
    if refusal:
        raise refusal


def _report(record: Record, files: Outputs, set_aside: int) -> Iterator[str]:
    yield from (f"An attachment, not graded: {file}" for file in record.attachments)
    counted, earlier = record.counted, record.gradings[-2] if record.gradings[1:] else {}
    waiting = 0
    for key, work in record.present.items():
        if key not in counted:
            yield f"Left out, since its row was deleted: {work.file}"
            continue
        if not work.set:
            yield f"No total, since {work.notes or 'it was not graded'}: {work.file}"
        then, decided = earlier.get(key, work).earned, record.decided(key)
        for column, now in work.earned.items():
            if then.get(column, now) != now:
                yours = ", but your correction stands" * bool({column, "marks"} & decided.keys())
                change = f"{column} went from {then[column]:g} to {now:g}"
                yield f"Regraded, {change}{yours}: {work.file}"
        waiting += sum("marks" not in record.decided(key, question) for question in work.answers)
    if reworded := sum(_REWORDED in work.notes for work in counted.values()):
        yield f"Notebooks with other questions or numbers than the source has: {reworded}"
    if set_aside:
        yield f"Marked or corrected, but since changed or gone: {set_aside}. See {files.set_aside}"
    if waiting:
        yield f"Answers in words that the totals leave out: {waiting}. See {files.marking}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python run.py grade", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="a folder of submissions, a zip file, or one notebook")
    add("--output", type=Path, default=Path("grades.csv"), help="default: %(default)s")
    add("--timeout", type=int, default=TIMEOUT, help="seconds for one cell (default: %(default)s)")
    add("--overwrite", action="store_true", help="grade again, keeping your marks and corrections")
    add("--merge", type=Path, nargs="*", metavar="SAVED", help="add up, with any saved marks")
    add("--gradebook", type=Path, metavar="EXPORT", help="a CSV from Canvas or Moodle, to fill in")
    add("--column", help="the gradebook's column for the marks, or a part of its name")
    add("--out-of", type=float, metavar="MAXIMUM", help="that column's, if the export lacks it")
    options = parser.parse_args(arguments)
    if (options.folder is None) == (options.merge is None):
        parser.error("give either a folder to grade, or --merge")
    if options.out_of is not None and not (options.gradebook and 0 < options.out_of < 1e6):
        parser.error("--out-of takes a positive number, and goes with --gradebook")
    try:
        if not options.output.parent.is_dir() or options.output.is_dir():
            raise CourseError(
                f"--output must name a file in a folder that exists: {options.output}"
            )
        files, sets = Outputs(options.output), {s.number: s for s in problem_sets.read_all()}
        export = options.gradebook
        gradebook = export and Gradebook(export, options.column, options.out_of)
        if options.folder:
            grade_folder(options.folder, files, sets, options.timeout, options.overwrite)
        merge(files, sets, options.merge or [], gradebook)
    except (CourseError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    logging.disable()  # nbclient logs each hang and crash, which the CSV reports.
    main()
