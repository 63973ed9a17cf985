"""The `exonb-lab` element. The build writes it for the book's labs, and the page for a reader's."""

import json
import zlib
from collections.abc import Mapping
from html import escape
from typing import Any

from exonb import labs
from exonb.labs.declaration import Lab

Description = dict[str, Any]

# Controls and buttons start disabled, and lab.js enables them.
_ELEMENT = """\
<div class="exonb-lab" id="{id}" data-lab="{name}"{place} data-state="static" role="group"
     aria-labelledby="{id}-title">
<p class="exonb-lab-heading mathjax_ignore">
<span class="exonb-lab-title" id="{id}-title">{title}</span>
<span class="exonb-lab-question">{question}</span></p>
<form class="exonb-lab-controls mathjax_ignore" autocomplete="off" data-digest="{digest}"
      data-prevent-swipe>{markup}</form>
<div class="exonb-lab-figure" data-handles="{handles}" data-prevent-swipe>{figure}</div>
<div class="exonb-lab-progress">
<p class="exonb-lab-status" role="status">The controls need JavaScript.</p>
<progress max="1" aria-label="Loading Python" hidden></progress>
<p class="exonb-lab-words" aria-live="polite"></p></div>
<div class="exonb-lab-actions">{actions}
<a class="exonb-lab-link" href="#{id}">Link to these settings</a></div>
<pre class="exonb-lab-call"><code>{call}</code></pre>
</div>"""


def describe(lab: Lab, shown: Mapping[str, Any]) -> Description:
    """All that the element needs, as plain data. `shown` is the view at the defaults."""
    words = {key: getattr(lab, key) for key in ("name", "title", "question", "alt", "in_library")}
    seen = {key: shown[key] for key in ("call", "pinnable", "handles")}
    return words | seen | {"controls": controls(lab)}


def controls(lab: Lab) -> list[Description]:
    return [
        {key: value for key, value in vars(control).items() if key != "allowed"}
        | {"name": name, "kind": _kind(control)}
        | ({"pace": control.pace} if isinstance(control, labs.Step) else {})
        for name, control in lab.controls.items()
    ]


def _kind(control: object) -> str:
    kinds = (labs.Seed, labs.Step, labs.Slider, labs.Choice, labs.Play)
    return next(kind.__name__.lower() for kind in kinds if isinstance(control, kind))


def panel_id(name: str) -> str:
    return f"lab-{name.replace('_', '-').lower()}-panel"


def element(lab: Description, figure: str, notebook: str = "") -> str:
    """The element around the markup `figure`. On a slide, name the lab's `notebook`."""
    seeded = any(control["kind"] == "seed" for control in lab["controls"])
    actions = [
        ("Reset", "reset", True),
        ("New seed", "seed", seeded),
        ("Pin curves", "pin", lab["pinnable"]),
        ("Full screen", "expand", True),
        ("Stop", "stop", False),
    ]
    place = {"notebook": notebook, "cell": lab.get("cell")}  # The library's labs have no cell.
    return _ELEMENT.format(
        id=escape(panel_id(lab["name"])),
        place="".join(f' data-{key}="{escape(value)}"' for key, value in place.items() if value),
        figure=figure,
        handles=escape(json.dumps(lab.get("handles", []), separators=(",", ":"))),
        actions="".join(
            _button(words, f'data-action="{action}"' + ("" if shown else " hidden"))
            for words, action, shown in actions
        ),
        **{key: escape(lab[key]) for key in ("name", "title", "question", "call")},
        **form(lab["name"], lab["controls"]),
    )


def form(lab: str, controls: list[Description]) -> dict[str, str]:
    """The `markup` of the controls, and a `digest` that changes when a reader's edit does."""
    markup = "\n".join(
        f'<div class="exonb-lab-control" data-kind="{control["kind"]}">'
        f"{_control(panel_id(lab), control)}</div>"
        for control in controls
    )
    return {"markup": markup, "digest": str(zlib.crc32(markup.encode()))}


def _control(panel: str, control: Description) -> str:
    kind, name, words = control["kind"], escape(control["name"]), escape(control["label"])
    key = f"{escape(panel)}-{name}"
    label, common = f'<label for="{key}">{words}</label>', f'id="{key}" name="{name}" disabled'
    readout = '<span class="exonb-lab-value" aria-hidden="true">{}</span>'.format
    if kind == "choice":
        options = (f'<option value="{escape(o)}">{escape(o)}</option>' for o in control["options"])
        return f"{label}<select {common}>{''.join(options)}</select>"
    if kind == "play":
        moves = escape(",".join(control["default"]))
        buttons = "".join(
            _button(move, f'data-move="{escape(move)}"') for move in control["options"]
        )
        return (
            f'<span id="{key}-label">{words}</span>{readout("")}'
            f'<input type="hidden" {common} value="{moves}" data-default="{moves}" '
            f'data-kind="play" data-turns="{control["turns"]}">'
            f'<div class="exonb-lab-row" role="group" aria-labelledby="{key}-label">'
            + buttons
            + _button("Undo", 'data-action="undo"')
            + "</div>"
        )
    slider = (
        f'<input type="range" {common} min="{control["low"]}" max="{control["high"]}" '
        f'step="{control["step"]}" value="{control["default"]}" data-kind="{kind}">'
    )
    if kind == "step":
        back, forth = _button("Back", 'data-action="back"'), _button("Next", 'data-action="next"')
        pace = f'data-pace="{control.get("pace", 1):.3g}"'
        auto = _button("Auto", f'data-action="auto" aria-pressed="false" {pace}')
        slider = f'<div class="exonb-lab-row">{back}{forth}{auto}{slider}</div>'
    return label + readout(f"{control['default']:g}") + slider


def _button(words: str, mark: str) -> str:
    return f'<button type="button" {mark} disabled>{escape(words)}</button>'
