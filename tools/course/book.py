"""The book as it was built, which is all that the decks draw on."""

import tomllib
from collections.abc import Collection
from functools import cache
from pathlib import Path

from exobook.pages import left_out

from tools.course import ROOT, TEACHING, CourseError, settings
from tools.course.chapter import Chapter

OUTLINES = TEACHING / "slides"


class Book:
    """A notebook is known by its name, such as `05-lsvi-pe` or `proofs`."""

    def __init__(self, executed: Path, title: str, absent: Collection[str] = ()) -> None:
        """`absent` has the pages that `_toc.yml` leaves out, such as `book/05-lsvi-pe`."""
        self.title, self.absent = title, absent
        self._executed = executed
        self._paths = {path.stem: path for path in executed.rglob("*.ipynb")}
        self.chapter = cache(self._chapter)
        self.moved = tomllib.loads((OUTLINES / "moved.toml").read_text(encoding="utf-8"))

    @classmethod
    def built_in(cls, build: Path) -> "Book":
        executed, site = build / "jupyter_execute" / "book", build / "html"
        if not executed.exists():
            raise CourseError(f"{executed} is missing: run `python run.py course`")
        pages = site.glob("book/**/*.html")
        kept = {page.relative_to(site).with_suffix("").as_posix() for page in pages}
        return cls(executed, str(settings()["title"]), left_out.sources(ROOT, kept))

    def name_of(self, number: int) -> str:
        for name in [*self._paths, *(Path(page).name for page in self.absent)]:
            if name.partition("-")[0] == f"{number:02}":
                return name
        raise CourseError(f"there is no chapter {number}")

    def leaves_out(self, name: str) -> bool:
        return any(Path(page).name == name for page in self.absent)

    def _chapter(self, name: str) -> Chapter | None:
        if name not in self._paths or self.leaves_out(name):
            return None
        path = self._paths[name]
        return Chapter(path, path.relative_to(self._executed).with_suffix("").as_posix())
