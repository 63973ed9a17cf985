"""Turn an outline into slides. book/teaching/your-course.md gives the form of an outline."""

import mimetypes
import re
from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from tools.course import CourseError
from tools.course.book import Book
from tools.course.chapter import Chapter, Piece

_HEADLINE = re.compile(r"(#{1,2}) (.+)")
_FENCE = re.compile(r" *(```|~~~)")
_CHAPTER = re.compile(r"chapter (\d+)")
_IMAGE = re.compile(r'!\[(?P<alt>[^\]]*)\]\(<?(?P<file>(?:[^()<>"]|\(\w*\))+?)>?(?: ".*?")?\)')
_CODE_OR_IMAGE = re.compile(rf"`[^`]*`|{_IMAGE.pattern}")


@dataclass(frozen=True)
class Slide:
    kind: str  # cover, question, idea, lab or solution
    headline: str
    pieces: list[Piece]
    answer: list[Piece] = field(default_factory=list)


class _LeftOut(Exception):
    """A slide needs this notebook, which is not in the table of contents."""


class Outline:
    """A `cover`, the other `slides`, and `remarks` for the lecturer on what became of them."""

    def __init__(self, source: Path, book: Book) -> None:
        self._folder, self._book = source.parent, book
        self._drawing_on = source.stem  # until a line such as `@ chapter 2`
        self.remarks: list[str] = []
        self.slides: list[Slide] = []

        (_, _, front), *sections = _sections(source.read_text(encoding="utf-8-sig"))
        self._is_first_edition = "@ edition 2" not in front
        front = [line for line in front if line != "@ edition 2"]
        while front and not front[0]:
            front.pop(0)
        own = book.chapter(source.stem)
        title = own.title if own else source.stem
        if front and not front[0].startswith(("@ ", "![")):
            title = front.pop(0)
        self.cover = Slide("cover", title, [])
        for level, headline, lines in [("", title, front), *sections]:
            try:
                self._add(level, headline, lines)
            except _LeftOut as name:
                self.remarks.append(f'"{headline}" is left out, along with {name}')
            except CourseError as error:
                raise CourseError(f'"{headline}" {error}') from None

    def _add(self, level: str, headline: str, lines: list[str]) -> None:
        parts = self._parts(lines, is_cover=not level)
        notes = [Piece("notes", "", piece.text or piece.notes) for piece in parts["notes"]]
        pieces, answer = [*notes, *parts["slide"]], parts["answer"]
        if any(piece.image for piece in answer):
            raise CourseError("has a figure in its answer: give it the next slide")
        if not level:
            self.cover = Slide("cover", headline, pieces)
        elif level == "#":
            chapter = self._book.chapter(self._drawing_on)
            opening = Piece("notes", "", chapter.opening if chapter else "")
            self.slides.append(Slide("question", headline, [*pieces, opening], answer))
        else:
            self.slides += _expand(headline, pieces, answer)

    def _parts(self, lines: list[str], is_cover: bool) -> dict[str, list[Piece]]:
        """The pieces of the slide itself, and those after `@ answer` and after `@ notes`."""
        blocks = list(_blocks(lines))
        for command, _ in blocks:
            if turn := _CHAPTER.fullmatch(command):
                self._drawing_on = self._book.name_of(int(turn[1]))
                self._chapter(self._drawing_on)
        parts: dict[str, list[Piece]] = {"slide": [], "answer": [], "notes": []}
        part = "slide"
        for command, text in blocks:
            if command in ("answer", "notes"):
                part = command
            elif command and not _CHAPTER.fullmatch(command):
                parts[part] += self._borrowed(command)
            parts[part] += self._own(text, with_figures=part == "slide" and not is_cover)
        return parts

    def _chapter(self, name: str) -> Chapter | None:
        if self._book.leaves_out(name):
            raise _LeftOut(name)
        return self._book.chapter(name)

    def _borrowed(self, label: str) -> list[Piece]:
        """The piece that a line such as `@ Figure 3.2` or `@ proofs: Lemma P.1` names."""
        name, number = self._drawing_on, self._drawing_on.partition("-")[0].lstrip("0")
        if self._is_first_edition and (today := self._book.moved.get(number, {}).get(label)):
            self.remarks.append(f'without "@ edition 2", "{label}" is read as today\'s "{today}"')
            label = today
        if elsewhere := re.fullmatch(r"([\w-]+): (.+)", label):
            name, label = elsewhere.groups()
        if not (chapter := self._chapter(name)):
            lacks = f"a notebook {name}" if elsewhere else 'a line such as "@ chapter 1"'
            raise CourseError(f'shows "{label}", which needs {lacks}')
        if label not in chapter.pieces:
            raise CourseError(f'shows "{label}", which {chapter.name} does not have')
        if label.startswith("prompt "):  # It comes with its lab.
            return [chapter.pieces[f"lab {label.split()[-1]}"], chapter.pieces[label]]
        return [chapter.pieces[label]]

    def _own(self, text: str, with_figures: bool) -> list[Piece]:
        """The lecturer's words. An image on a line of its own is the slide's figure."""
        figures, words = [], []
        for line, is_code in _lines(text.splitlines()):
            image = _IMAGE.fullmatch(line)
            if image and with_figures and not is_code:
                figures.append(Piece("figure", image["alt"], image=self._address(image["file"])))
            else:
                words.append(line if is_code else _CODE_OR_IMAGE.sub(self._embedded, line))
        text = "\n".join(words).strip()
        return [Piece("text", text), *figures] if text else figures

    def _embedded(self, found: re.Match[str]) -> str:
        return f"![{found['alt']}]({self._address(found['file'])})" if found["file"] else found[0]

    def _address(self, file: str) -> str:
        """An image beside the outline goes into the deck itself, which can then be copied."""
        if urlsplit(file).scheme in ("http", "https", "data"):
            return file
        path, kind = self._folder / unquote(file), mimetypes.guess_type(file)[0] or ""
        if not path.is_file():
            raise CourseError(f"shows the image {file}, but there is no file {path}")
        if not kind.startswith("image/"):
            raise CourseError(f"shows {file}, which is no image: use PNG, JPEG, GIF or SVG")
        return f"data:{kind};base64,{b64encode(path.read_bytes()).decode()}"


def _lines(lines: list[str]) -> Iterator[tuple[str, bool]]:
    """Each line, and whether it is in a block of code, where `#` and `@` are Python's."""
    is_code = False
    for line in lines:
        is_code ^= bool(_FENCE.match(line))
        yield line, is_code


def _sections(outline: str) -> list[tuple[str, str, list[str]]]:
    """The level, headline and lines of each slide. The cover comes first, with lines alone."""
    sections: list[tuple[str, str, list[str]]] = [("", "", [])]
    for line, is_code in _lines(outline.splitlines()):
        if not is_code and (headline := _HEADLINE.fullmatch(line)):
            sections.append((headline[1], headline[2], []))
        else:
            sections[-1][2].append(line.rstrip() if line.startswith("@ ") else line)
    return sections


def _blocks(lines: list[str]) -> Iterator[tuple[str, str]]:
    """The words of each `@` line, with the text that follows it. The first has text alone."""
    command, text = "", ""
    for line, is_code in _lines(lines):
        if line.startswith("@ ") and not is_code:
            yield command, text
            command, text = line.removeprefix("@ "), ""
        else:
            text += f"{line}\n"
    yield command, text


def _expand(headline: str, pieces: list[Piece], answer: list[Piece]) -> Iterator[Slide]:
    """An exercise is two slides, and a lab with no words is one for each of its prompts."""
    lab = next((piece.lab for piece in pieces if piece.lab), None)
    given = [Piece("text", piece.answer) for piece in pieces if piece.answer]
    if exercise := next((piece for piece in pieces if piece.kind == "exercise"), None):
        yield Slide("idea", headline, [*pieces, Piece("notes", "", exercise.answer)])
        notes = Piece("notes", "", exercise.answer if answer else "")
        yield Slide(
            "solution", f"{exercise.label}: the answer", [exercise, *(answer or given), notes]
        )
    elif not lab:
        yield Slide("idea", headline, pieces, answer)
    elif any(piece.text and not piece.image for piece in pieces):
        yield Slide("lab", headline, pieces, answer or given)
    elif lab.prompts:
        for number, prompt in enumerate(lab.prompts, 1):
            counted = f"{headline} ({number} of {len(lab.prompts)})"
            yield Slide("lab", counted, [*pieces, prompt], [Piece("text", prompt.answer)])
    else:
        question = [] if headline.endswith("?") else [Piece("text", lab.question)]
        yield Slide("lab", headline, [*pieces, *question], answer)
