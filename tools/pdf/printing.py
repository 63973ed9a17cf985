"""Have Chromium print the bound book and the decks."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

from playwright.sync_api import Browser, Page
from pypdf import PdfReader, PdfWriter
from pypdf.generic import Fit, IndirectObject

from tools.browser import tab
from tools.pdf.binding import Book, Heading

#: Earlier versions print no page numbers.
OLDEST_CHROMIUM = 131
_PATIENCE = 900_000  # milliseconds
_RELINK = """([site, address]) => {
    for (const link of document.querySelectorAll("a[href]:not([href^='#'])")) {
        if (!link.href.startsWith(site)) continue;
        if (address) link.href = address + link.href.slice(site.length);
        else if (link.closest(".label, .to-book")) link.remove();
        else link.replaceWith(...link.childNodes);
    }
}"""


class PrintError(Exception):
    """A fault that is reported without a traceback."""


def print_book(browser: Browser, site: str, book: Book, path: Path) -> int:
    """Write the PDF, with the styles and figures served at `site`. Return how many pages it has."""
    if int(browser.version.partition(".")[0]) < OLDEST_CHROMIUM:
        raise PrintError(f"Printing needs Chromium {OLDEST_CHROMIUM}, not {browser.version}.")
    with _page(browser, site, path) as page:
        page.route(
            f"{site}bound.html",
            lambda route: route.fulfill(body=book.html, content_type="text/html"),
        )
        page.emulate_media(media="print")
        page.goto(f"{site}bound.html")
        page.evaluate("layOut()")
        # Only a print tells where the pages break. So print a draft, and read the numbers there.
        pages = page_numbers(PdfReader(BytesIO(_print(page))))
        page.evaluate("numberPages", pages)
        printed = PdfReader(BytesIO(_print(page)))
    if page_numbers(printed) != pages:
        raise PrintError("The pages moved when their numbers were filled in.")
    writer = PdfWriter(printed, incremental=True)
    places = printed.named_destinations

    def bookmark(heading: Heading, parent: IndirectObject | None = None) -> None:
        top = Fit.xyz(top=places[f"/{heading.anchor}"].top)
        index = pages[heading.anchor] - 1
        mark = writer.add_outline_item(
            title=heading.words, page_number=index, parent=parent, fit=top, is_open=False
        )
        for section in heading.below:
            bookmark(section, mark)

    for heading in book.bookmarks:
        bookmark(heading)
    writer.write(path)
    return len(printed.pages)


def page_numbers(pdf: PdfReader) -> dict[str, int]:
    """The page of each anchor that a link leads to, counted from 1."""
    return {
        str(name).removeprefix("/"): (pdf.get_destination_page_number(place) or 0) + 1
        for name, place in pdf.named_destinations.items()
    }


def print_deck(browser: Browser, site: str, deck: str, address: str, path: Path) -> None:
    """Write the deck at `site` + `deck`, with its links to the book leading to any `address`."""
    with _page(browser, site, path) as page:
        page.goto(f"{site}{deck}?print-pdf")
        page.wait_for_selector("html[data-printable]", state="attached", timeout=120_000)
        page.evaluate(_RELINK, [site, address])
        content = _print(page)
    path.write_bytes(content)


@contextmanager
def _page(browser: Browser, site: str, path: Path) -> Iterator[Page]:
    """A lost figure or a failed script must not go to print unnoticed."""
    with tab(browser, site) as (page, faults):
        page.set_default_timeout(_PATIENCE)
        yield page
    if faults:
        raise PrintError("\n".join([f"{path.name} did not print whole:", *faults]))


def _print(page: Page) -> bytes:
    return page.pdf(prefer_css_page_size=True, print_background=True)
