"""Try a lab at each control's extremes. The build does this for every lab in a notebook."""

import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from itertools import cycle, islice, product
from typing import Any

from exopage import lab_png

from exonb.labs import Play, Slider, Step
from exonb.labs._view import python_call, view, words
from exonb.labs.declaration import Lab

_DPI = 50


def extremes(lab: Lab, name: str) -> list[Any]:
    """A control's ends. A game's are no moves, and a whole game that favours each move."""
    control = lab.controls[name]
    if not isinstance(control, Play):
        return list(control.extremes)
    count = len(control.options)
    games: list[tuple[str, ...]] = [()]
    for first in range(count):
        favoured, game = list(islice(cycle(control.options), first, first + count)), games[0]
        while allowed := control.open_after(game, lab.settings()):
            game += (min(allowed, key=favoured.index),)
        games.append(game)
    return games


def _starts(lab: Lab) -> list[dict[str, Any]]:
    """The defaults, and the end of any steps or moves: a control may show its effect only then."""
    played = {
        name: extremes(lab, name)[-1]
        for name, control in lab.controls.items()
        if isinstance(control, Step | Play)
    }
    return [{}, played] if played else [{}]


def unheard(lab: Lab) -> Iterator[str]:
    """The faults of controls that leave a screen reader with the same words."""

    @cache
    def heard(**values: object) -> str:
        return words(lab(**lab.playable(values)))

    for name in lab.controls:
        trials = product(_starts(lab), extremes(lab, name))
        if all(heard(**start | {name: end}) == heard(**start) for start, end in trials):
            yield f"{name} changes no title, so a screen reader hears nothing of it"


def faults(lab: Lab) -> Iterator[str]:
    """What is wrong with a lab, in words. An error in drawing is raised, with its settings."""
    pictures: dict[str, str] = {}
    draw = partial(view, lab, dpi=_DPI, png=partial(lab_png.png, lab=lab))  # as a page does

    def picture(values: Mapping[str, object]) -> str:
        call = python_call(lab, lab.playable(values))
        try:
            return pictures.get(call) or pictures.setdefault(call, draw(values)["image"])
        except Exception as error:
            error.add_note(f"while drawing {call}")
            raise

    draw({})  # The first drawing finds the layout that later ones keep.
    if picture({}) != draw({})["image"]:
        yield "the same settings give two figures: seed every random draw"
    for name, control in lab.controls.items():
        changes = [
            picture({**start, name: end}) != picture(start)
            for start in _starts(lab)
            for end in extremes(lab, name)
        ]
        if not any(changes):
            yield f"{name} changes nothing"
        if isinstance(control, Step) and control.default != control.low:
            yield f"{name} must start at its first step"
        if isinstance(control, Slider):
            for value in (control.default, control.high):
                steps = (value - control.low) / control.step
                if not math.isclose(steps, round(steps), abs_tol=1e-9):
                    yield f"{name}: {value} lies between the slider's steps"
