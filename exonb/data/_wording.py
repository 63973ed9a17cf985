"""Phrases for notes and errors, and the loose matching of names that people type."""

import re
import unicodedata
from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    """A number with its noun: '1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" * (len(texts) > most))


def note(notes: list[str], sentence: str, items: Iterable[object], noun: str = "row") -> None:
    """Add a note that lists `items`, unless there are none. Their count replaces any '{}'."""
    if items := list(items):
        counted = sentence.replace("{}", count(len(items), noun))
        notes.append(f"{counted}{':' * (counted != sentence)} {listed(items)}.")


def quoted(*texts: str) -> str:
    """Text from a file, made safe and short enough to print."""
    return listed((repr(text if len(text) <= 80 else text[:77] + "...") for text in texts), 30)


def words(name: str) -> str:
    """A name as lower-case words: 'hourEnding' and 'HOUR_ENDING' are both 'hour ending'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", name))
    return " ".join(spaced.casefold().split())


def says(name: str, pattern: str) -> bool:
    """Whether the words of a name match a regular expression."""
    return re.search(pattern, words(name)) is not None


def matches(wanted: object, names: Iterable[str]) -> list[str]:
    """The name that is `wanted`, or else those that differ only in case and spacing."""
    names, loose = list(names), words(str(wanted)).replace(" ", "")
    exact = [name for name in names if name == str(wanted)]
    return exact or [name for name in names if words(name).replace(" ", "") == loose]


def one_or_more(given: object) -> list[object]:
    """An argument that may be one item or a list of them, as a list."""
    return list(given) if isinstance(given, list | tuple | set) and given else [given]


def chosen(column: str, wanted: object, labels: Iterable[str]) -> list[str]:
    """The labels that `where` asks for in a column."""
    labels = list(labels)
    return [pick(f"where[{column!r}]", label, labels) for label in one_or_more(wanted)]


def pick(argument: str, wanted: object, names: Iterable[str]) -> str:
    """The one name that an argument asks for."""
    names = list(names)
    found = matches(wanted, names)
    if len(found) != 1:
        raise ValueError(f"{argument} must be one of {quoted(*names)}, got {wanted!r}")
    return found[0]
