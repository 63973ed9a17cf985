"""Write the decks and hand-outs into the built site, and the solutions beside it."""

import argparse
import shutil
import sys
from pathlib import Path

import nbformat

from tools.course import ROOT, CourseError, decks, problem_sets
from tools.course.book import Book
from tools.pdf import publishing


def build(folder: Path) -> None:
    """Add the kit to `folder`, where Jupyter Book has left the site and the executed chapters."""
    public, private = folder / "html" / "course", folder / "solutions"
    for stale in (public, private):
        shutil.rmtree(stale, ignore_errors=True)
    decks.write_all(Book.built_in(folder), public / "slides")
    # A downloaded chapter opens with the cell that installs `exonb` from this site.
    install = nbformat.read(folder / "html/notebooks/welcome.ipynb", as_version=4).cells[0]
    problem_sets.write_all(public / "problem-sets", private, install)
    print(f"Decks and hand-outs are in {public}\nSolutions, not for publishing, are in {private}")
    publishing.publish(folder)


def write_hand_outs(folder: Path) -> None:
    for one in problem_sets.read_all():
        nbformat.write(one.hand_out(), folder / f"{one.name}.ipynb")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.course", description=__doc__)
    purpose = "write only the hand-outs, into this folder of JupyterLite's files"
    parser.add_argument("--hand-outs", type=Path, metavar="FOLDER", help=purpose)
    if folder := parser.parse_args().hand_outs:
        write_hand_outs(folder)
    else:
        build(ROOT / "_build")


if __name__ == "__main__":
    try:
        main()
    except CourseError as error:
        sys.exit(str(error))
