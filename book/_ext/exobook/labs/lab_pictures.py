"""A lab's pictures for places that have no controls: the gallery, and paper."""

import base64
import random
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from exonb import plots
from exonb.labs import Play, Step
from exonb.labs.declaration import Lab


def pictures(lab: Lab) -> dict[str, str]:
    """Data addresses: a `thumbnail`, and the lab `played` to its end if it starts empty."""
    values = _ends(lab)
    figure = lab(**values)
    played = {"played": _address(figure, dpi=160)} if values else {}
    return played | {"thumbnail": _address(_bare(figure), dpi=70)}


def _ends(lab: Lab) -> dict[str, Any]:
    """Each last step, and random moves for each game that has none by default."""
    values: dict[str, Any] = {}
    for name, control in lab.controls.items():
        if isinstance(control, Step):
            values[name] = control.high
        elif isinstance(control, Play) and not control.default:
            values[name], choose = (), random.Random(0).choice
            while allowed := control.open_after(values[name], lab.settings()):
                values[name] += (choose(allowed),)
    return values


def _bare(figure: Figure) -> Figure:
    """Frames, titles and legends are what small figures have in common, so leave the drawing."""
    figure.set_size_inches(6, 4)
    for part in [*figure.texts, *figure.legends, *(axes.get_legend() for axes in figure.axes)]:
        if part:
            part.set_visible(False)
    for axes in figure.axes:
        axes.set_title("")
        axes.set_axis_off()
        for line in axes.findobj(Line2D):
            line.set_linewidth(2 * line.get_linewidth())
    return figure


def _address(figure: Figure, dpi: int) -> str:
    return f"data:image/png;base64,{base64.b64encode(plots.png(figure, dpi)).decode()}"
