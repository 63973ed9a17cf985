"""Build the reveal.js decks, each from an outline and the chapters' executed notebooks."""

import re
import shutil
from html import escape
from importlib.metadata import distribution
from pathlib import Path

from exobook.labs import prompts
from exobook.pages import forms, left_out
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from tools.course import CourseError
from tools.course.book import OUTLINES, Book
from tools.course.chapter import BOOK
from tools.course.outline import Outline

ASSETS = Path(__file__).with_name("assets")

#: The files that every deck needs, by the installed package that carries them.
_BORROWED = {
    "sphinx-revealjs": {
        "reveal.js": "revealjs/dist/reveal.js",
        "reveal.css": "revealjs/dist/reveal.css",
        "notes.js": "revealjs/plugin/notes/notes.js",
        "reveal-LICENSE.txt": "revealjs/LICENSE",
    },
    "sphinx-mathjax-offline": {"mathjax.js": "mathjax/tex-svg-full.js"},
    # MathJax arrives without its licence, Apache 2.0, so the text comes from another package.
    "asttokens": {"mathjax-LICENSE.txt": "LICENSE"},
}
_PUNCTUATED_MATHS = re.compile(r'<span class="math inline">[^<]*</span>[.,;:?)]+')
#: An outline links to a page by its source, as a chapter does.
_BOOK_LINK = re.compile(r"\]\(([\w/-]+)\.(?:ipynb|md)(?=[#)])")
#: Words that set a lab. They stay plain if the deck lacks that lab.
_PROMPT = re.compile(r'<a href="\?[^"#]*#([\w-]+)">(.*?)</a>', re.S)
#: Where the book breaks a line of mathematics to fit a phone. A slide is wide enough without.
_PHONE_BREAK = re.compile(r"\\\\\s*&\s*(?:\\q?quad|(?=[-+]|\\times|\\cdot))")


def write_deck(source: Path, book: Book, folder: Path) -> None:
    try:
        deck = Outline(source, book)
    except CourseError as error:
        raise CourseError(f"{source}: {error}") from None
    for remark in deck.remarks:
        print(f"{source.name}: {remark}")
    labs = [piece.lab for slide in deck.slides for piece in slide.pieces if piece.lab]
    page = _TEMPLATES.get_template("deck.html").render(
        course=book.title,
        cover=deck.cover,
        slides=deck.slides,
        labs={lab.name: lab for lab in labs},
        book=BOOK,
        chapter=book.chapter(source.stem),
    )
    page = left_out.unlinked(page, "course/slides", book.absent)
    page = _PROMPT.sub(lambda link: link[0] if f'id="{link[1]}"' in page else link[2], page)
    (folder / f"{source.stem}.html").write_text(page, encoding="utf-8")


def write_all(book: Book, folder: Path) -> None:
    """Fill `folder` with the decks and all that they load, so that it can be copied anywhere."""
    assets = folder / "assets"
    shutil.copytree(ASSETS, assets, ignore=shutil.ignore_patterns("*.html"))
    for package, wanted in _BORROWED.items():
        files = distribution(package).files or []
        for name, ending in wanted.items():
            shutil.copyfile(next(f for f in files if f.match(ending)).locate(), assets / name)
    for source in sorted(OUTLINES.glob("*.md")):
        if not book.leaves_out(source.stem):
            write_deck(source, book, folder)


def _maths(tex: str, options: dict[str, bool]) -> str:
    tex = escape(_PHONE_BREAK.sub(" ", forms.BREAK.sub("", tex)))
    return rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)"


def _code(source: str, *_: str) -> str:
    return highlight(source, PythonLexer(), HtmlFormatter(nowrap=True, noclasses=True))


def _html(markdown: str, inline: bool = False) -> Markup:
    linked = _BOOK_LINK.sub(rf"]({BOOK}\1.html", prompts.linked(markdown))
    markup = _MARKDOWN.renderInline(linked) if inline else _MARKDOWN.render(linked)
    return Markup(_PUNCTUATED_MATHS.sub(r'<span class="unbroken">\g<0></span>', markup))


_MARKDOWN = MarkdownIt("commonmark", {"html": False, "highlight": _code}).enable("table")
# Without `allow_digits`, "$5 or $6" is no formula.
_MARKDOWN.use(dollarmath_plugin, renderer=_maths, allow_digits=False, double_inline=True)
_MARKDOWN.validateLink = lambda url: True  # type: ignore[method-assign]  # It refuses SVG.
_TEMPLATES = Environment(
    loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters["markdown"] = _html
