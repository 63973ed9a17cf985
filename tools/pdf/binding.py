"""Bind the textbook's pages into one document, with contents in front and answers at the back."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

from bs4 import BeautifulSoup, Tag
from jinja2 import Environment, FileSystemLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
)
#: The pages that are no part of the textbook: the gallery and the manuals.
_UNPRINTED = re.compile(r"book/(teaching/.*|gallery|appendices/(files|reference|publishing))\.html")
_FOR_SCREENS = (
    "script, .headerlink, .exonb-toolbar, .exonb-answer, .exonb-pdf, details.hide, #running-things"
)
_OUTCOMES = "What you should see"


@dataclass
class Heading:
    """A line of the contents, and a bookmark."""

    anchor: str
    markup: str
    words: str
    below: list["Heading"] = field(default_factory=list)


@dataclass
class Solution:
    """That of an exercise, or the outcomes of a lab's prompts."""

    question: Heading
    markup: str


@dataclass
class Chapter:
    """Any page of the site. The first of each part carries that part's name."""

    part: str
    heading: Heading
    markup: str
    solutions: list[Solution]


@dataclass
class Book:
    title: str
    html: str
    bookmarks: list[Heading]


def bind(site: Path, address: str) -> Book:
    """The document belongs at the site's root. What it leaves out, it links to at `address`.

    With no address, such links keep only their words.
    """
    # This page lies at the root, and has the whole menu.
    menu = _read(site / "search.html")
    listed = menu.select(".bd-docs-nav a.reference")
    links = [a for a in listed if not _UNPRINTED.match(str(a["href"]))]
    pages = {str(link["href"]): _read(site / str(link["href"])) for link in links}
    articles = {path: _for_paper(_one(page, "article.bd-article")) for path, page in pages.items()}
    anchors = _share_anchors(articles)
    for path, article in articles.items():
        if address:
            _link_labs(article, f"{address}{path}")
        _relink(article, path, anchors, address)
    chapters = [
        _chapter(_part(link), article)
        for link, article in zip(links, articles.values(), strict=True)
    ]
    title = _one(menu, ".logo__title").get_text(strip=True)
    front, page = next(iter(pages.items()))
    html = _TEMPLATES.get_template("book.html").render(
        title=title,
        credit=_one(menu, ".extra_footer").get_text(strip=True),
        address=address,
        styles=[urljoin(front, str(tag["href"])) for tag in page.select("link[rel=stylesheet]")],
        formulas=next(filter(None, map(_mathjax, pages, pages.values())), None),
        chapters=chapters,
    )
    bookmarks = [Heading("contents", "", "Contents"), *(one.heading for one in chapters)]
    solved = [one.heading for one in chapters if one.solutions]
    below = [Heading(f"solutions.{one.anchor}", "", one.words) for one in solved]
    return Book(
        title, html, bookmarks + [Heading("solutions", "", "Solutions", below)] * any(below)
    )


def _read(path: Path) -> BeautifulSoup:
    return BeautifulSoup(path.read_bytes(), "html.parser")


def _one(within: Tag, selector: str) -> Tag:
    return within.select(selector, limit=1)[0]


def _mathjax(path: str, page: Tag) -> str | None:
    """Where the page loads MathJax from, if it does."""
    script = page.select_one("script[src*=mathjax]")
    return urljoin(path, str(script["src"])) if script else None


def _part(link: Tag) -> str:
    """The caption that stands just above this link in the menu, if one does."""
    above = link.find_previous(["a", "p"])
    return above.get_text(strip=True) if above and above.css.match(".caption") else ""


def _for_paper(article: Tag) -> Tag:
    for tag in article.select(_FOR_SCREENS):
        tag.extract()
    for fold in article.select("details"):
        fold["open"] = ""
    for image in article.select("img[loading]"):
        del image["loading"]
    return article


def _share_anchors(articles: dict[str, Tag]) -> dict[tuple[str, str], str]:
    """Give each id its page's name, and return the new ids by page and old id."""
    anchors = {}
    for path, article in articles.items():
        name = re.sub(r"\W+", "-", path.removesuffix(".html"))
        for tag in article.select("[id]"):
            old = str(tag["id"])
            tag["id"] = anchors[path, old] = f"{name}.{old}"
        anchors[path, ""] = str(_one(article, "section")["id"])
    return anchors


def _link_labs(article: Tag, page: str) -> None:
    """Write out each lab's address, since a reader of paper has to type it."""
    for lab in article.select(".exonb-lab"):
        link = _one(lab, ".exonb-lab-link").extract()
        link["href"] = link.string = f"{page}{link['href']}"
        lab.append(link)


def _relink(article: Tag, path: str, anchors: dict[tuple[str, str], str], address: str) -> None:
    for image in article.select("img[src]"):
        image["src"] = urljoin(path, str(image["src"]))
    for link in article.select("a[href]"):
        target = urljoin(path, str(link["href"]))
        parts = urlsplit(target)
        # A query holds a lab's settings, which only the site can show.
        stays = not (parts.netloc or parts.query)
        anchor = stays and anchors.get((parts.path, unquote(parts.fragment)))
        if anchor or address or parts.scheme:
            link["href"] = f"#{anchor}" if anchor else urljoin(address, target)
        else:
            link.unwrap()


def _heading(section: Tag) -> Heading:
    title = _one(section, "h1, h2, h3, h4")
    words = re.sub(r"\\[()]", "", title.get_text())
    markup = re.sub(r"</?a\b[^>]*>", "", title.decode_contents())  # It will stand inside a link.
    return Heading(str(section["id"]), markup, words)


def _prompts(outcomes: Tag, number: int) -> Heading:
    """The list of prompts that stands before these outcomes, under the name of its lab."""
    section = _heading(outcomes.find_parents("section")[0])
    (outcomes.find_previous_sibling() or outcomes)["id"] = anchor = f"{section.anchor}.{number}"
    lab = outcomes.find_previous(class_="exonb-lab-title")
    return Heading(anchor, f"Lab: {lab.decode_contents()}" if lab else section.markup, "")


def _chapter(part: str, article: Tag) -> Chapter:
    solutions: list[Solution] = []
    for fold in article.select("details"):
        summary = _one(fold, "summary")
        if fold.css.match(".exonb-solution"):
            question = _heading(fold.find_parents("section")[0])
        elif summary.get_text(strip=True) == _OUTCOMES:
            question = _prompts(fold, len(solutions))
        else:
            continue
        words = summary.extract().get_text(strip=True)
        solutions.append(Solution(question, fold.decode_contents()))
        note = _TEMPLATES.get_template("to_solution.html").render(question=question, words=words)
        fold.replace_with(BeautifulSoup(note, "html.parser"))
    heading = _heading(_one(article, "section"))
    heading.below = [_heading(section) for section in article.select("section:has(> h2)")]
    return Chapter(part, heading, article.decode_contents(), solutions)
