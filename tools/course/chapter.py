"""Find the pieces of an executed chapter that a slide can show. All text here is Markdown."""

import ast
import json
import posixpath
import re
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from exobook.pages import forms
from exopage import lab_markup

BOOK = "../../book/"  # from a deck to the book's pages

_PAGE_LINK = re.compile(r"\]\((?:([\w./-]+)\.(?:ipynb|md|html)(?=[?#)])|(?=[?#])(?!#lab ))")
_BOLD_OPENING = re.compile(r"\*\*(.+?)\*\*", re.S)
_HEADING = re.compile(r"^#{2,3} (.+)\n?", re.M)
_FOLD = re.compile(r"<details>.*?</details>", re.S)
_TABLE = re.compile(r"(?:^\|.*\n?)+", re.M)
_DISPLAY = re.compile(r"^\$\$\n.*?\n\$\$$", re.M | re.S)
_STEP = re.compile(r"^\d+\. (.+(?:\n +\S.*)*)", re.M)
_PROMPTS = re.compile(
    rf"(?P<asked>(?:{_STEP.pattern}\n+)+)(?P<seen><details>(?s:.*?)</details>)", re.M
)


@dataclass(frozen=True)
class Lab:
    name: str
    question: str
    link: str  # to its place in the book
    markup: str  # its element, around an image that has no source yet
    prompts: list["Piece"]


@dataclass(frozen=True)
class Piece:
    """Something to show, and what the chapter says about it."""

    kind: str
    text: str  # for a figure, its alt text
    notes: str = ""
    image: str = ""  # as a data URL
    label: str = ""  # such as "Figure 3.2"
    lab: Lab | None = None  # if a figure has controls
    answer: str = ""  # a prompt's outcome, or an exercise's solution


class Chapter:
    """`pieces` holds everything by its label, such as "Figure 3.2" or "table 1 of The model"."""

    def __init__(self, path: Path, page: str) -> None:
        """`page` is the notebook's place in the book, such as `appendices/proofs`."""
        self.name = page
        cells = json.loads(path.read_bytes())["cells"]
        prose = [_from_deck(_prose(cell), page) for cell in cells]
        self.text = "\n\n".join(prose)
        self.title = self.text.partition("\n")[0].removeprefix("# ")
        opening, *parts = _HEADING.split(self.text.partition("\n")[2])
        self.opening = opening.strip()
        self.pieces: dict[str, Piece] = {}

        for title, text in zip(parts[::2], parts[1::2], strict=True):
            self._add_section(title, _FOLD.sub("", text))
        for place, cell in enumerate(cells):
            if prose[place].startswith("## Exercises"):
                break
            after = "".join(prose[place + 1 : place + 2])
            if cell["cell_type"] == "markdown":
                self._add_box(prose[place], after)
            elif "exonb_lab" in cell["metadata"]:
                following = "\n\n".join(takewhile(bool, prose[place + 1 :]))
                self._add_lab(cell, prose[place - 1], following)
            else:
                self._add_code(cell, after)

    def _add_section(self, title: str, text: str) -> None:
        self.pieces[f"notes of {title}"] = Piece("notes", "", text)
        for kind, pattern in {"table": _TABLE, "formula": _DISPLAY}.items():
            for number, found in enumerate(pattern.finditer(text), 1):
                around = text[: found.start()].strip().split("\n\n")[-1:]
                around += text[found.end() :].strip().split("\n\n")[:2]
                notes = _commentary("\n\n".join(around))
                alone = re.sub(r"[.,](?=\n\$\$$)", "", found[0])  # out of its sentence
                self.pieces[f"{kind} {number} of {title}"] = Piece(kind, alone, notes)
        if title == "Takeaways":
            self.pieces["takeaways"] = Piece("takeaways", text)
        if exercise := forms.EXERCISE.fullmatch(title):
            label = f"Exercise {exercise['number']}"
            task, _, solution = (part.strip() for part in text.partition("#### Solution"))
            self.pieces[label] = Piece("exercise", task, label=label, answer=solution)

    def _add_box(self, source: str, after: str) -> None:
        text = re.sub(r"^> ?", "", source, flags=re.M)
        if not source.startswith(">") or not (label := _BOLD_OPENING.match(text)):
            return
        if box := forms.BOX.fullmatch(label[1]):
            family = forms.FAMILIES[box["kind"]]
            self.pieces[f"{box['kind']} {box['number']}"] = Piece(family, text, _commentary(after))

    def _add_code(self, cell: dict[str, Any], after: str) -> None:
        if label := _caption(after):
            self.pieces[label] = _figure(cell, _commentary(after), label)
        if "remove-cell" not in cell["metadata"].get("tags", ()):
            source = "".join(cell["source"])
            for node in ast.parse(source).body:
                if isinstance(node, ast.FunctionDef):
                    code = f"```python\n{ast.get_source_segment(source, node)}\n```"
                    self.pieces[f"def {node.name}"] = Piece("code", code, _commentary(after))

    def _add_lab(self, cell: dict[str, Any], before: str, after: str) -> None:
        described = cell["metadata"]["exonb_lab"]
        name, label = described["name"], _caption(after)
        link = f"{self.name}.html#{lab_markup.panel_id(name)}"
        markup = lab_markup.element(described, '<img alt="">', notebook=self.name)
        after = _HEADING.split(after)[0]
        notes = [] if label else [_HEADING.split(before)[-1].strip().split("\n\n")[-1]]
        prompts = []
        if found := _PROMPTS.search(after):
            pairs = zip(_STEP.findall(found["asked"]), _STEP.findall(found["seen"]), strict=True)
            prompts = [Piece("prompt", asked, answer=seen) for asked, seen in pairs]
            after = after[: found.start()].strip().removesuffix("**Predict, then try.**")
        figure = _figure(cell, _commentary("\n\n".join([*notes, after])), label)
        figure = replace(figure, lab=Lab(name, described["question"], link, markup, prompts))
        self.pieces[f"lab {name}"] = figure
        if label:
            self.pieces[label] = figure
        for number, prompt in enumerate(prompts, 1):
            self.pieces[f"prompt {number} of {name}"] = prompt


def _from_deck(markdown: str, page: str) -> str:
    """The text of a page, with its links to the book as a deck must write them."""

    def relink(link: re.Match[str]) -> str:
        target = posixpath.join(posixpath.dirname(page), link[1]) if link[1] else page
        return f"]({posixpath.normpath(BOOK + target)}.html"

    return _PAGE_LINK.sub(relink, markdown)


def _prose(cell: dict[str, Any]) -> str:
    """A cell's Markdown. The raw form that checks an exercise holds its answer, and is left out."""
    source = "".join(cell["source"])
    return source if cell["cell_type"] == "markdown" and "`{raw}" not in source else ""


def _caption(text: str) -> str:
    """The label of the caption that `text` opens with, if it does."""
    bold = _BOLD_OPENING.match(text)
    return bold[1].removesuffix(".") if bold and forms.CAPTION.fullmatch(bold[1]) else ""


def _commentary(text: str) -> str:
    """The text up to the next heading, without its folded proofs."""
    return _HEADING.split(_FOLD.sub("", text))[0].strip()


def _figure(cell: dict[str, Any], notes: str, label: str) -> Piece:
    images = [output.get("data", {}).get("image/png") for output in cell["outputs"]]
    alt = cell["metadata"]["mystnb"]["image"]["alt"]
    png = "".join(next(filter(None, images)))
    return Piece("figure", alt, notes, f"data:image/png;base64,{png}", label)
