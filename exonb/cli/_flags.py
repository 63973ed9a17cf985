"""Reword the library's messages, which name Python arguments, in terms of flags."""

import ast
import re
import shlex
from collections.abc import Iterable

from exonb.data._wording import one_or_more

_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""  # a string as `repr` writes it


def as_flags(message: str, names: Iterable[str]) -> str:
    """`message` with these arguments written as flags. Quoted text from a file is left alone.

    >>> as_flags("pass stamp='end' or where={'Zone': 'New York'}", ["stamp", "where"])
    "pass --stamp end or --where 'Zone=New York'"
    """
    name = "|".join(names)
    value = rf"{_TEXT}|\{{{_TEXT}: (?:{_TEXT}|\.\.\.)\}}|\[{_TEXT}(?:, {_TEXT})*\]|\.\.\.|\w+"
    pattern = (
        rf"(?<!\w){_TEXT}"
        rf"|\b(?P<given>{name})=(?P<value>{value})"
        rf"|(?:^|(?<=: ))(?P<subject>{name})(?= must)"
        rf"|(?<=pass )(?P<object>{name})\b"
    )
    return re.sub(pattern, _reword, message)


def flag(name: str) -> str:
    """The flag that stands for an argument."""
    return "--" + name.replace("_", "-")


def _reword(match: re.Match[str]) -> str:
    name = match["given"] or match["subject"] or match["object"]
    if not match["given"]:
        return flag(name) if name else match[0]
    try:
        value = ast.literal_eval(match["value"])
    except (ValueError, SyntaxError):
        return match[0]
    if isinstance(value, bool):
        return flag(name if value else f"no_{name}")
    if isinstance(value, dict):
        value = ["=".join(map(_typed, pair)) for pair in value.items()]
    texts = map(_typed, one_or_more(value))
    return " ".join(f"{flag(name)} {shlex.quote(t) if t.isprintable() else repr(t)}" for t in texts)


def _typed(value: object) -> str:
    return "..." if value is ... else str(value)
