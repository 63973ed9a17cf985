"""Words that set a lab: `[a gap of 0.1](#lab "lock_in(gap=0.1)")`, on the site and on slides.

Each becomes an ordinary link to those settings, which `lab.js` follows without leaving the page.
"""

import ast
import math
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from exopage.lab_markup import Description, panel_id

TARGET = "#lab"
_IN_MARKDOWN = re.compile(rf'\]\({TARGET} "([^"]*)"\)')


def parse(call: str) -> tuple[str, dict[str, Any]]:
    """The lab's name and its settings, or a ValueError."""
    try:
        match ast.parse(call, mode="eval").body:
            case ast.Call(func=ast.Name(id=name), args=[], keywords=keywords):
                return name, {str(each.arg): ast.literal_eval(each.value) for each in keywords}
    except (SyntaxError, ValueError):
        pass
    raise ValueError("write it as a call with plain values, such as lock_in(gap=0.1)")


def address(call: str) -> str:
    name, settings = parse(call)
    query = {
        f"{name}.{key}": ",".join(value) if isinstance(value, list | tuple) else value
        for key, value in settings.items()
    }
    return f"?{urlencode(query)}#{panel_id(name)}"


def linked(markdown: str) -> str:
    """`markdown` with each prompt's address in place."""
    return _IN_MARKDOWN.sub(lambda found: f"]({address(found[1])})", markdown)


def check(call: str, labs: Mapping[str, Description]) -> None:
    """Raise a ValueError unless one of `labs` has controls that can hold the call's settings."""
    name, settings = parse(call)
    if name not in labs:
        raise ValueError(f"this page has no lab {name}; it has {list(labs)}")
    controls = {control["name"]: control for control in labs[name]["controls"]}
    for key, value in settings.items():
        if key not in controls:
            raise ValueError(f"{name} has no control {key}; it has {list(controls)}")
        if not holds(controls[key], value):
            raise ValueError(f"the control {key} cannot be set to {value!r}")


def holds(control: Description, value: Any) -> bool:
    if control["kind"] == "choice":
        return value in control["options"]
    if control["kind"] == "play":
        is_game = isinstance(value, list | tuple) and len(value) <= control["turns"]
        return is_game and all(move in control["options"] for move in value)
    if type(value) not in (int, float) or not control["low"] <= value <= control["high"]:
        return False
    steps = (value - control["low"]) / control["step"]
    return math.isclose(steps, round(steps), abs_tol=1e-9)
