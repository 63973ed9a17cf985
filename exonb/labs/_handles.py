"""Places in a lab's figure where the reader can drag a slider's value."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exonb._support.checks import Array
from exonb.labs.controls import Control, Slider

Place = Callable[[Array, Array], Any]
#: The most values of each slider that a drag can reach, by the number of sliders that it moves.
_STOPS = {1: 201, 2: 51}


class _Handle(Artist):
    """Draws nothing. It travels with the figure until the layout is known."""

    def __init__(self, point: tuple[str | float, str | float], place: Place | None) -> None:
        super().__init__()
        self.point, self.place = point, place
        self.sliders = [each for each in point if isinstance(each, str)]
        self.set_in_layout(False)


def handle(axes: Axes, x: str | float, y: str | float, place: Place | None = None) -> None:
    """Let a reader of the site drag the point (`x`, `y`) of a lab's `axes`.

    Each coordinate is a number or the name of one of the lab's sliders, and a drag moves those
    sliders. If their values are not the axes' own coordinates, `place(x, y)` turns arrays of them
    into a pair of arrays that are. The lab still draws whatever stands at that point.
    """
    marker = _Handle((x, y), place)
    if not marker.sliders:
        raise ValueError(f"a handle's x or y must be the name of a slider, got {x!r} and {y!r}")
    axes.add_artist(marker)


def handles(figure: Figure, controls: Mapping[str, Control]) -> list[dict[str, Any]]:
    """The `sliders` and the `stops` of each handle, in a figure that has been laid out.

    A stop is its place, in shares of the picture from the top left, and then the sliders' values.
    """
    return [
        {"sliders": marker.sliders, "stops": _stops(marker, axes, controls).tolist()}
        for axes in figure.axes
        for marker in axes.artists
        if isinstance(marker, _Handle)
    ]


def _stops(marker: _Handle, axes: Axes, controls: Mapping[str, Control]) -> Array:
    def values(name: str) -> Array:
        if not isinstance(slider := controls.get(name), Slider):
            raise ValueError(f"a handle names {name!r}, which is not one of the lab's sliders")
        last = int((slider.high - slider.low) / slider.step + 1e-9)
        steps = np.linspace(0, last, min(last + 1, _STOPS[len(marker.sliders)])).round()
        return (slider.low + slider.step * steps).round(12)

    moved = [isinstance(each, str) for each in marker.point]
    ranges = [values(each) if isinstance(each, str) else [each] for each in marker.point]
    grid = np.reshape(np.meshgrid(*ranges), (2, -1))
    points = np.broadcast_arrays(*marker.place(*grid)) if marker.place else grid
    left, up = (axes.transData - axes.figure.transFigure).transform(np.transpose(points)).T
    stops = np.column_stack([np.clip([left, 1 - up], 0, 1).round(4).T, *grid[moved]])
    return stops[np.isfinite(stops).all(axis=1)]
