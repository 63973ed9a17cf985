"""Print the built site into _build/pdf, and publish the PDFs with it."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import Browser

import run
from tools.browser import chromium, served
from tools.course import settings
from tools.pdf import publishing
from tools.pdf.binding import bind
from tools.pdf.printing import PrintError, print_book, print_deck


def print_all(browser: Browser, build: Path, address: str) -> None:
    site, folder = build / "html", build / "pdf"
    shutil.rmtree(folder, ignore_errors=True)
    publishing.publish(build)  # If the printing fails, no old PDF stays on the site.
    (folder / "slides").mkdir(parents=True)
    with served(site) as here:
        print("Printing the book. This takes a minute or two.", flush=True)
        pages = print_book(browser, here, bind(site, address), folder / "book.pdf")
        for deck in sorted(site.glob("course/slides/*.html")):
            print(f"Printing the deck {deck.stem}.", flush=True)
            path = folder / "slides" / f"{deck.stem}.pdf"
            print_deck(browser, here, deck.relative_to(site).as_posix(), address, path)
    publishing.record(build)
    publishing.publish(build)
    print(f"The book ({pages} pages) and the decks are in {folder}, and on the site.")
    if address:
        print(f"Their links to the labs lead to {address}")
    else:
        print("For links to the labs, give your site's address: python run.py pdf --address URL")


def main(address: str = "") -> None:
    address = address or settings().get("html", {}).get("baseurl") or ""
    with chromium(run.find_chromium() or sys.exit(run.NO_PRINTER)) as browser:
        print_all(browser, run.SITE.parent, address and address.rstrip("/") + "/")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except PrintError as error:
        sys.exit(str(error))
