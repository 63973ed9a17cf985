"""Fill a problem set's numbers into its text.

They stand in one cell of Python, which no notebook shows. Elsewhere, `{{ expression }}` is
replaced by its value.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from nbformat import NotebookNode

from tools.course import CourseError

_BLANK = re.compile(r"\{\{ (.+?) \}\}")


def filled_in(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells, without the one that has the numbers. A set with no such cell stays as it is."""
    sources = [cell.source for cell in cells if cell.metadata.get("numbers")]
    if not sources:
        return cells
    names: dict[str, Any] = {"np": np, "listed": listed}
    with _reported_as("its numbers will not do"):
        exec("\n".join(sources), names)

    def value(blank: re.Match[str]) -> str:
        with _reported_as(f"cannot fill in {blank[0]}"):
            return written(eval(blank[1], names))

    rest = [cell for cell in cells if not cell.metadata.get("numbers")]
    for cell in rest:
        cell.source = _BLANK.sub(value, cell.source)
    return rest


def written(value: Any) -> str:
    """A value as a person would type it: 0.3, and not 0.30000000000000004."""
    match value:
        case np.ndarray() | np.generic():
            return written(value.tolist())
        case float():
            return f"{value:.10g}"
        case list():
            return f"[{', '.join(map(_in_code, value))}]"
        case tuple():
            return f"({', '.join(map(_in_code, value))}{',' * (len(value) == 1)})"
        case set() if value:
            return f"{{{', '.join(map(_in_code, sorted(value)))}}}"
    return str(value)


def listed(values: Iterable[Any], word: str | None = "and") -> str:
    """Values in a sentence: "2, 4 and 6", or with no `word`, "2, 4, 6"."""
    *most, last = map(written, values)
    return f"{', '.join(most)} {word} {last}" if most and word else ", ".join([*most, last])


def _in_code(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else written(value)


@contextmanager
def _reported_as(fault: str) -> Iterator[None]:
    try:
        yield
    except AssertionError as error:
        raise CourseError(f"{fault}: {str(error) or 'an assert fails'}") from None
    except Exception as error:
        raise CourseError(f"{fault}: {type(error).__name__}: {error}") from None
