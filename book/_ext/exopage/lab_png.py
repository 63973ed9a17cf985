"""Turn a lab's figure into a PNG quickly, by not repeating work from one redraw to the next.

`Figure.savefig` spends most of its time on laying the figure out, and on making and measuring an
object for every tick. Here a layout is kept for as long as the labels fit it, which also holds the
axes still, and one tick stamps all the others. That leans on matplotlib's internals, so a version
that lacks them gets `savefig`.
"""

import re
import struct
import zlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from exonb import plots

Ticks = list[tuple[Any, float, str]]  # for each, the artist that draws it, its place and its words
_SIDES: Final = ("left", "center", "right")
_OUTWARDS = np.array([-1, -1, 1, 1])


@dataclass(frozen=True)
class _Layout:
    boxes: list[Bbox]
    labels: list[tuple[float, float]]
    #: For each axes, the pixels that its text may reach beyond each of its four sides.
    room: np.ndarray


def png(figure: Figure, dpi: int, lab: Hashable) -> bytes:
    """Draw `figure`, which is spent afterwards. Only figures of one `lab` share their layouts."""
    if not _has_internals(figure):
        return plots.png(figure, dpi)
    figure.set_dpi(dpi)
    renderer = _renderer(*map(int, figure.bbox.size), dpi)
    renderer.clear()
    layouts = _layouts(lab, dpi, _structure(figure))
    if not any(_try(layout, figure, renderer) for layout in layouts):
        figure.draw(renderer)
        if figure.get_layout_engine() and all(map(_is_plain, figure.axes)):
            boxes = [axes.get_position(original=True) for axes in figure.axes]
            labels = [label.get_position() for label in _labels(figure)]
            layouts.append(_Layout(boxes, labels, _reach(figure, _ticks(figure), renderer)))
    return _encoded(np.asarray(renderer.buffer_rgba()))


def _has_internals(figure: Figure) -> bool:
    """Whether the figure has each name that is used here and that matplotlib does not promise."""
    return (
        all(hasattr(axes, "_autotitlepos") for axes in figure.axes)
        and all(hasattr(axis, "majorTicks") for axis in _axes_of(figure))
        and (not figure.get_suptitle() or any(hasattr(text, "_autopos") for text in figure.texts))
    )


@lru_cache(maxsize=8)
def _renderer(width: int, height: int, dpi: int) -> RendererAgg:
    """Matplotlib remembers the sizes of texts for as long as their renderer lives."""
    return RendererAgg(width, height, dpi)


@lru_cache(maxsize=128)
def _layouts(*key: Hashable) -> list[_Layout]:
    return []


def _structure(figure: Figure) -> Hashable:
    """All but tick labels and loose text that may take room from the axes."""
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    entries = [text.get_text() for legend in legends for text in legend.get_texts()]
    texts = [axes.get_title(side) for axes in figure.axes for side in _SIDES]
    texts += [label.get_text() for label in _labels(figure)]
    return (
        tuple(figure.get_size_inches()),
        tuple((axes.axison, axes.get_position(original=True).bounds) for axes in figure.axes),
        tuple(len(text.splitlines()) for text in texts),
        tuple(re.sub(r"[-−\d.]", "", entry) for entry in entries),
    )


def _labels(figure: Figure) -> list[Text]:
    """The texts that a layout moves."""
    titles = [text for text in figure.texts if getattr(text, "_autopos", False)]
    return [*titles, *(axis.label for axis in _axes_of(figure))]


def _axes_of(figure: Figure) -> Iterator[Any]:
    return (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis))


def _is_plain(axes: Axes) -> bool:
    """Whether this is an ordinary plot, whose title had no need to move out of the way."""
    return axes.name == "rectilinear" and axes.title.get_position()[1] == 1


def _try(layout: _Layout, figure: Figure, renderer: RendererAgg) -> bool:
    """Draw the figure in this layout, if its text fits."""
    for axes, box in zip(figure.axes, layout.boxes, strict=True):
        axes.set_position(box)
        axes.set_in_layout(True)
        axes.apply_aspect()
    ticks = _ticks(figure)
    if (_reach(figure, ticks, renderer) > layout.room + 1).any():
        return False
    figure.set_layout_engine("none")
    for label, position in zip(_labels(figure), layout.labels, strict=True):
        label.set_position(position)
    for axis, marks in ticks.items():
        if not (len(axis.get_minorticklocs()) or axis.get_major_formatter().get_offset()):
            axis.draw = partial(_stamp, axis, marks)
            axis.axes._autotitlepos = False
    figure.draw(renderer)
    return True


def _ticks(figure: Figure) -> dict[Any, Ticks]:
    """The ticks in view on each axis. Those that the lab did not make copy the first."""
    found = {}
    for axis in _axes_of(figure):
        if axis.axes.axison and axis.get_visible():
            places, made = axis.get_majorticklocs(), axis.majorTicks
            words = axis.get_major_formatter().format_ticks(places)
            low, high = sorted(axis.get_view_interval())
            slack = 1e-10 * (high - low)
            found[axis] = [
                (made[index if index < len(made) else 0], place, str(words[index]))
                for index, place in enumerate(places)
                if low - slack <= place <= high + slack
            ]
    return found


def _placed(tick: Any, place: float, words: str) -> Any:
    tick.update_position(place)
    tick.label1.set_text(words)
    tick.label2.set_text(words)
    return tick


def _stamp(axis: Any, marks: Ticks, renderer: RendererAgg) -> None:
    for mark in marks:
        _placed(*mark).draw(renderer)
    axis.label.draw(renderer)


def _reach(figure: Figure, ticks: dict[Any, Ticks], renderer: RendererAgg) -> np.ndarray:
    """How far the text of each axes sticks out, in pixels: left, below, right and above."""

    def texts(axes: Axes) -> Iterator[Text]:
        yield from axes.texts
        for axis in (axes.xaxis, axes.yaxis):
            if marks := ticks.get(axis):
                longest = max(marks, key=lambda mark: len(mark[2]))
                for mark in {marks[0], longest, marks[-1]}:
                    tick = _placed(*mark)
                    yield from (tick.label1, tick.label2)

    reach = np.zeros((len(figure.axes), 4))
    for sides, axes in zip(reach, figure.axes, strict=True):
        for text in texts(axes):
            if text.get_visible() and text.get_text():
                shift = np.subtract(text.get_window_extent(renderer).extents, axes.bbox.extents)
                np.fmax(sides, shift * _OUTWARDS, out=sides)
    return reach


def _encoded(pixels: np.ndarray) -> bytes:
    """A PNG file with unfiltered rows. Pillow tries filters on each, and takes thrice as long."""
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    ]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
