"""The course kit: slide decks, problem sets and their grading. The sources are in book/teaching."""

import sys
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).parents[2]
TEACHING = ROOT / "book" / "teaching"

sys.path.append(str(ROOT / "book" / "_ext"))  # The kit shares the forms of the site.


class CourseError(Exception):
    """A fault that the user can mend, which is reported without a traceback."""


def settings() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "_config.yml").read_bytes())
