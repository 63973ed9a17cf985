"""What a front end shows for a lab. Jupyter's widgets and the site's web worker both call this."""

import base64
import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from matplotlib.figure import Figure

from exonb import plots
from exonb.labs import _pin
from exonb.labs._handles import handles
from exonb.labs.controls import Play, Step
from exonb.labs.declaration import Lab

Values = Mapping[str, object]


def python_call(lab: Lab, values: Values) -> str:
    """The Python that draws `lab` at these values."""
    settings = lab.settings(**values)
    arguments = (f"{name}={json.dumps(v, ensure_ascii=False)}" for name, v in settings.items())
    prefix = "from exonb import labs\nlabs." if lab.in_library else ""
    return f"{prefix}{lab.name}({', '.join(arguments)})"


def words(figure: Figure) -> str:
    """What a screen reader hears of a figure: its titles."""
    titles = [figure.get_suptitle(), *(axes.get_title("left") for axes in figure.axes)]
    return ". ".join(filter(None, titles))


def view(
    lab: Lab,
    values: Values,
    dpi: int = 110,
    pinned: Values | None = None,
    png: Callable[[Figure, int], bytes] = plots.png,
) -> dict[str, Any]:
    """The lab at these values, less any refused moves, over the faint curves of `pinned`.

    `image` is a data address, `call` reproduces it, and `words` are read aloud. `alt` is made of
    them, since the lab's own describes only its default figure. `handles` are the places to drag.
    For each game, `moves` are those that were accepted, and `allowed` those that may come next.
    """
    settings = lab.playable(values)
    figure = lab(**settings)
    pinnable = not any(isinstance(each, Step | Play) for each in lab.controls.values())
    pinnable = pinnable and _pin.has_curves(figure)
    if pinned is not None:
        _pin.underlay(figure, _kept_figure(lab, **lab.playable(pinned)))
    image = base64.b64encode(png(figure, dpi)).decode()
    return {
        "image": f"data:image/png;base64,{image}",
        "call": python_call(lab, settings),
        "words": words(figure),
        "alt": f"{lab.title}. {words(figure)}",
        "handles": handles(figure, lab.controls),
        "pinnable": pinnable,
        "moves": {name: settings[name] for name in lab.games},
        "allowed": {name: g.open_after(settings[name], settings) for name, g in lab.games.items()},
    }


@lru_cache(maxsize=8)
def _kept_figure(lab: Lab, /, **settings: object) -> Figure:
    return lab(**settings)
