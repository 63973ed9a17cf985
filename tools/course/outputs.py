"""The files of a grading, which are written whole or not at all."""

import os
from pathlib import Path

from tools.course import CourseError


class Outputs:
    """All that grading writes, named after the file of marks."""

    def __init__(self, marks: Path) -> None:
        def beside(ending: str) -> Path:
            return marks.with_name(f"{marks.stem}-{ending}")

        self.marks, self.written = marks, beside(f"written{marks.suffix}")
        self.marking, self.feedback = beside("marking.html"), beside("feedback")
        self.to_import, self.report = beside("import.csv"), beside("report.txt")
        self.record, self.set_aside = beside("record.json"), beside("set-aside.csv")


def write_together(texts: dict[Path, str | None]) -> None:
    """Put files in place, in their order, once all are on the disk. None removes a file."""
    partial = {path: path.with_name(f"{path.name}.partial") for path in texts}
    try:
        for path, text in texts.items():
            if path.exists():
                path.replace(path)  # On Windows this fails if a spreadsheet has the file open.
            if text is not None:
                path.parent.mkdir(exist_ok=True)
                with partial[path].open("wb") as file:
                    file.write(text.encode(errors="backslashreplace"))
                    file.flush()
                    os.fsync(file.fileno())
        for path, text in texts.items():
            if text is None:
                path.unlink(missing_ok=True)
            else:
                partial[path].replace(path)
    except OSError as error:
        raise CourseError(
            f"{path} cannot be written ({error.strerror or error}). If it is open in a "
            "spreadsheet, save and close it. No mark is lost: run the command again."
        ) from None
    finally:
        for one in partial.values():
            if one.exists():
                one.unlink()
