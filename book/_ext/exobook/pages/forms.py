"""The forms in a chapter's plain Markdown that the site and the slides recognise.

The patterns match text without its markup: `BOX` matches what stands between the asterisks in
`> **Theorem 3.1 (Regret of PTO).** ...`. This module needs the standard library only.
"""

import re

#: Each kind of numbered box, and the family whose colour it takes.
FAMILIES = {
    "Definition": "definition",
    "Assumption": "definition",
    "Lemma": "result",
    "Proposition": "result",
    "Theorem": "result",
    "Algorithm": "algorithm",
    "Example": "example",
}
_BOX_KIND = "|".join(FAMILIES)

#: A chapter's number (or an appendix's letter), a full stop, and a count.
NUMBER = re.compile(r"(?:\d+|[A-Z])\.\d+")
_NUMBER = NUMBER.pattern

CHAPTER = re.compile(r"(?P<chapter>\d+)\. (?P<name>.+)")
BOX = re.compile(rf"(?P<kind>{_BOX_KIND}) (?P<number>{_NUMBER})(?: \((?P<name>.+)\))?\.?", re.S)
ASIDE = re.compile(r"(?P<kind>Question|Note)\b.*", re.S)
CAPTION = re.compile(rf"(?P<kind>Figure) (?P<number>{_NUMBER})\.")
EXERCISE = re.compile(rf"(?P<kind>Exercise) (?P<number>{_NUMBER})(?:: (?P<name>.+))?")
SOLUTION = re.compile(r"Solution")

#: Where a narrow screen may break a formula. MathJax 3 lacks the command, so copies leave it out.
BREAK = re.compile(r"\\allowbreak(?![A-Za-z])")

#: "Theorem 3.1" or "Figures 3.1, 3.2 and 3.4", unless it is said to be the paper's.
MENTION = re.compile(
    rf"(?<!paper['’]s\s)\b(?P<kind>{_BOX_KIND}|Figure|Exercise)(?P<plural>s)?\s"
    rf"(?>{_NUMBER}(?(plural)(?:(?:,\s|,?\s(?:and|or|to)\s|–){_NUMBER})*))"
    r"(?!\s(?:of|in)\sthe\spaper)"
)


def anchor(kind: str, name: str) -> str:
    """The id of something on a page: `theorem-3-1` or `lab-regret-race`."""
    return re.sub(r"[._]", "-", f"{kind}-{name}").lower()
