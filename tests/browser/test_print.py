"""Print a small book, made of two of the site's pages and one deck, and read the PDFs back."""

import re
import shutil
from io import BytesIO

import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

import run
from browser.test_files import parsed
from tools.browser import save_data, served
from tools.pdf.__main__ import print_all
from tools.pdf.binding import bind
from tools.pdf.printing import PrintError, print_book, print_deck

NEEDS_MATHS = True
ADDRESS = "https://example.org/course/"
CHAPTER, STUDENTS = "book/02-exo-bandits.html", "book/teaching/students.html"
DECK = "course/slides/02-exo-bandits.html"


def small_site(site, pages):
    for folder in ("_static", "_images", "course/slides"):
        shutil.copytree(run.SITE / folder, site / folder, ignore=shutil.ignore_patterns("*.html"))
    for path in [*pages, DECK]:
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(run.SITE / path, site / path)
    menu = BeautifulSoup((run.SITE / "search.html").read_bytes(), "html.parser")
    for link in menu.select(".bd-docs-nav a.reference"):
        if link["href"] not in pages:
            link.extract()
    (site / "search.html").write_bytes(menu.encode())


@pytest.fixture(scope="module")
def build(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    small_site(folder / "html", [CHAPTER, STUDENTS])
    print_all(browser, folder, ADDRESS)
    return folder


def letters(text):
    """Text without the spaces and ligatures that a PDF does not keep."""
    return re.sub(r"\s|f[fil]+|[ﬀ-ﬄ]", "", text)


def texts(pdf):
    return [letters(page.extract_text()) for page in pdf.pages]


def opening(path, selector):
    """The longest run of plain words in each such element of a page."""
    found = parsed(run.SITE / path).select(selector)
    plain = [
        [s for s in tag.select("p, li") for s in s(string=True, recursive=False)] for tag in found
    ]
    return [letters(max(runs, key=len))[:25] for runs in plain if runs]


def links(pdf):
    return [note.get_object() for page in pdf.pages for note in page.get("/Annots", ())]


def addresses(pdf):
    return {link["/A"]["/URI"] for link in links(pdf) if "/A" in link}


def check_contents(book, pages):
    sections = [h.text.removesuffix("#") for h in parsed(run.SITE / CHAPTER).select("article h2")]
    chapter = next(below for below in book.outline if isinstance(below, list))
    assert [mark.title for mark in chapter] == sections
    for mark in chapter:
        number = book.get_destination_page_number(mark) + 1
        assert f"{letters(mark.title)}{number}" in pages[1]
        assert letters(mark.title) in pages[number - 1]
        assert f"2.Exo-bandits{number}" in pages[number - 1]  # the running head


def check_solutions(book, pages):
    back = next(index for index, text in enumerate(pages) if "Questiononpage" in text)
    solutions = opening(CHAPTER, ".exonb-solution")
    assert solutions
    for words in solutions:
        assert words in "".join(pages[back:]) and words not in "".join(pages[:back])
    outcomes = opening(CHAPTER, "details:has(> summary:-soup-contains('should see'))")
    there = re.findall(r"Solution:page(\d\d?)", "\n".join(pages[:back]))
    back_again = re.findall(r"Questiononpage(\d\d?)", "\n".join(pages[back:]))[len(outcomes) :]
    for numbers in (there, back_again):
        assert len(numbers) == len(parsed(run.SITE / CHAPTER).select(".exonb-solution"))
        for exercise, number in enumerate(numbers, 1):
            assert f"Exercise2.{exercise}:" in pages[int(number) - 1]
            assert (int(number) > back) == (numbers is there)
    numbers = re.findall(r"Whatyoushouldsee:page(\d\d?)", "\n".join(pages[:back]))
    assert outcomes
    for words, number in zip(outcomes, numbers, strict=True):
        assert words in "".join(pages[int(number) - 1 :]) and words not in "".join(pages[:back])


def check_links(book):
    inside = {link["/Dest"] for link in links(book) if "/Dest" in link}
    assert inside and inside <= set(book.named_destinations)
    for lab in parsed(run.SITE / CHAPTER).select(".exonb-lab"):
        assert f"{ADDRESS}{CHAPTER}#{lab['id']}" in addresses(book)
    assert not any("127.0.0.1" in address for address in addresses(book))


def check_deck(deck):
    text, answers = "".join(texts(deck)), opening(DECK, ".outcome, .solution, .notes")
    shown = letters("".join(tag.text for tag in parsed(run.SITE / DECK).select(".idea .words")))
    assert answers and [words for words in answers if words in text and words not in shown] == []
    assert "Inpairs" in text
    assert all(address.startswith(ADDRESS) for address in addresses(deck))


def test_the_book_and_its_deck(build):
    """One test, so that only one worker prints."""
    book = PdfReader(build / "html/pdf/book.pdf", strict=True)
    pages = texts(book)
    assert letters("Is Pure Exploitation Sufficient") in pages[0]
    assert "Forstudents" not in "".join(pages)
    assert min(map(len, pages[2:])) > 400  # No page is nearly blank.
    check_contents(book, pages)
    check_solutions(book, pages)
    check_links(book)
    check_page("".join(pages))
    check_deck(PdfReader(build / "html/pdf/slides/02-exo-bandits.pdf"))
    assert parsed(build / "html" / STUDENTS).select("a[href='../../pdf/book.pdf']")


@pytest.mark.sweep
def test_the_whole_book_and_every_deck(browser, tmp_path):
    site = shutil.copytree(run.SITE, tmp_path / "html", ignore=shutil.ignore_patterns("lite"))
    print_all(browser, tmp_path, ADDRESS)
    book = PdfReader(site / "pdf/book.pdf", strict=True)
    check_links(book)
    titles = letters("".join(mark.title for mark in book.outline if not isinstance(mark, list)))
    for chapter in site.glob("book/[0-9]*.html"):
        assert letters(parsed(chapter).select_one("article h1").text.removesuffix("#")) in titles
    for deck in site.glob("course/slides/*.html"):
        assert len(PdfReader(site / f"pdf/slides/{deck.stem}.pdf").pages) > 10


def check_page(text):
    folds = opening(CHAPTER, "article details:not(.hide, .exonb-solution)")
    assert folds and [words for words in folds if words not in text] == []
    controls = ["Pin curves", "Full screen", "Show the code", "Download the notebook", "JavaScript"]
    assert [words for words in [*controls, "\\(", "\\["] if letters(words) in text] == []


def test_a_chapter_printed_from_the_browser_shows_its_proofs(page, site):
    save_data(page)
    page.emulate_media(color_scheme="dark")
    page.goto(site + CHAPTER)
    page.evaluate("MathJax.startup.promise")
    text = "".join(texts(PdfReader(BytesIO(page.pdf()))))
    check_page(text)
    assert not any(words in text for words in opening(CHAPTER, ".exonb-solution"))
    assert page.locator("article details[open]").count() == 0
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"


def test_without_an_address_nothing_links_to_the_site(browser, build, tmp_path):
    bound = BeautifulSoup(bind(build / "html", "").html, "html.parser")
    assert bound.select("a[href^='#']")
    assert bound.select("a:not([href^='#'], [href^='https://'])") == []
    with served(build / "html") as site:
        print_deck(browser, site, DECK, "", tmp_path / "deck.pdf")
    assert addresses(PdfReader(tmp_path / "deck.pdf")) == set()


def test_a_lost_file_stops_the_print(browser, tmp_path):
    small_site(tmp_path, ["book/appendices/bibliography.html"])
    (tmp_path / "_static/pygments.css").unlink()
    with served(tmp_path) as site, pytest.raises(PrintError, match="pygments.css"):
        print_book(browser, site, bind(tmp_path, ADDRESS), tmp_path / "book.pdf")
    assert not (tmp_path / "book.pdf").exists()
