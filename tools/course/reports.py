"""The page on which a person marks answers in words, and each student's page of feedback.

Both stand alone. Whatever a student wrote goes in as text, with its formulas as MathML.
"""

import hashlib
import html
import re
import unicodedata
from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import tostring

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools.course import totals
from tools.course.problem_sets import ProblemSet
from tools.course.record import Record
from tools.course.sheets import Row, as_text

_LOOKS = {"display", "mathvariant", "stretchy", "accent", "width", "columnalign", "linethickness"}


def marking_page(path: Path, record: Record, sets: dict[int, ProblemSet]) -> str:
    questions: dict[tuple[int, int], list[Row]] = defaultdict(list)
    for key, work in record.counted.items():
        for index, question in enumerate(work.answers):
            row = totals.written_row(record, key, question)
            # Browsers hold unsaved marks under this name, so keep its form. A changed answer has
            # another name, and a moved file has not.
            seen = [str(path.resolve()), record.first_file(key), float(work.set), row["answer"]]
            draft = hashlib.sha256(repr(seen + [question] * bool(index)).encode()).hexdigest()[:20]
            questions[work.set, int(question)].append(row | {"draft": draft})
    return _page("marking.html", questions=questions, sets=sets, saved=f"{path.stem}.csv")


def feedback(record: Record, sets: dict[int, ProblemSet]) -> dict[str, str]:
    """The pages, by their files' names. They have the remarks, and never the lecturer's notes."""
    students: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for key, work in record.counted.items():
        row = totals.grades_row(record, key)
        answers = [totals.written_row(record, key, question) for question in work.answers]
        adjustment = round(row["marks"] - totals.sum_of_questions(work, row), 6)
        # A typed name may be anyone's, so only a number puts two files on one page.
        students[row["student_id"].strip() or key, row["student"]].append(
            row | {"work": work, "answers": answers, "adjustment": adjustment}
        )
    pages: dict[str, str] = {}
    for rows in students.values():
        name = rows[0]["student"] or rows[0]["file"]
        letters = (c if unicodedata.category(c)[0] in "LMN" else " " for c in name[:50])
        stem = "-".join("".join(letters).split() + re.findall(r"\w+", rows[0]["student_id"][:20]))
        names = (f"{stem or 'student'}{f'-{n}' * (n > 1)}.html" for n in count(1))
        taken = set(map(str.casefold, pages))
        file = next(file for file in names if file.casefold() not in taken)
        pages[file] = _page("feedback.html", name=name, rows=rows, sets=sets)
    return pages


def _page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def _mathml(tex: str, options: dict[str, bool]) -> str:
    try:
        formula = convert_to_element(tex, display="block" if options["display_mode"] else "inline")
    except Exception:  # Each way of being malformed raises its own.
        return f"<code>${html.escape(tex)}$</code>"
    for element in formula.iter():  # No links or styles, and the converter's text is not escaped.
        element.attrib = {key: value for key, value in element.attrib.items() if key in _LOOKS}
        element.text = html.unescape(element.text or "")
    return tostring(formula, encoding="unicode", short_empty_elements=False)


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.disable(["image", "link", "autolink", "reference"])
_MARKDOWN.use(dollarmath_plugin, renderer=_mathml, double_inline=True, allow_labels=False)
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    finalize=lambda value: as_text(value) if isinstance(value, float) else value,
)
_TEMPLATES.filters["markdown"] = _MARKDOWN.render
