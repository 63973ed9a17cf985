"""The look of every figure: one size, one type size and one colour per algorithm."""

import io
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from exonb._support.intervals import mean_interval

__all__ = ["band", "png", "race", "style", "subplots", "use_style"]

# Hues that stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, WINE, BROWN = "#CC79A7", "#56B4E9", "#882255", "#8C6D31"
BLACK, GREY = "#222222", "#777777"

# The first pattern found in a curve's name gives its colour and line.
_STYLES = {
    r"bound": (GREY, ":"),
    r"true kernel": (GREY, "--"),
    r"optimal|hindsight": (BLACK, "--"),
    r"lite 0\.2": (GREEN, ":"),
    r"lite 0\.5": (GREEN, "--"),
    r"lite": (GREEN, "-"),
    r"\bopt\b|\bucb\b": (RED, "-"),
    r"pooled": (ORANGE, "-"),
    r"shrunk": (WINE, "-"),
    r"thompson": (PINK, "-"),
    r"q-learning": (BROWN, "-"),
    r"policy ftl": (SKY, "-"),
    r"\bftl\b|\bpto\b|lsvi|greedy": (BLUE, "-"),
}
_PALETTE = (BLUE, RED, GREEN, ORANGE, PINK, SKY, WINE, BROWN)

# A figure is six inches wide with 12-point type, which is 11 pixels across a phone's screen. Its
# background is opaque, so that it reads in Jupyter's dark theme too.
_WIDTH = 6.0
_SETTINGS: dict[Any, Any] = {
    "font.size": 12,
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=_PALETTE),
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "legend.fontsize": 11,
    "lines.linewidth": 2,
    "image.cmap": "cividis",
    "figure.facecolor": "white",
}


class _Figure(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, bytes], dict[str, Any]]:
        return {"image/png": png(self)}, {"image/png": {"width": 630}}


def use_style() -> None:
    """Give all later figures the book's look. Notebooks call this once."""
    mpl.rcParams.update(_SETTINGS)


def styled() -> AbstractContextManager[None]:
    """The book's look inside a `with` block, leaving the caller's settings alone."""
    return mpl.rc_context(_SETTINGS)


def subplots(
    rows: int = 1, columns: int = 1, height: float = 3.6, **options: Any
) -> tuple[Figure, Any]:
    """A figure of the book's width and its axes. `options` go to `Figure.subplots`."""
    figure = _Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def png(figure: Figure, dpi: int = 160) -> bytes:
    """The figure as a PNG file's bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def style(name: str) -> dict[str, Any]:
    """The colour and line of the algorithm that `name` mentions, as arguments for `plot`.

    >>> style("PTO-Opt")
    {'color': '#D55E00', 'linestyle': '-'}
    >>> style("my own learner")
    {}
    """
    for pattern, (colour, line) in _STYLES.items():
        if re.search(pattern, name, re.IGNORECASE):
            return {"color": colour, "linestyle": line}
    return {}


def literal(text: str) -> str:
    """`text` with its dollar signs escaped, so that matplotlib does not read it as a formula."""
    return text.replace("$", r"\$")


def band(
    axes: Axes, samples: ArrayLike, name: str, x: ArrayLike | None = None, **line: Any
) -> Line2D:
    """Draw the mean of `samples` (runs, points) with its 95% interval, in `name`'s colour.

    `x` defaults to 1, 2, 3 and so on, and `line` overrides the line's properties.
    """
    mean, low, high = mean_interval(samples)
    x = np.arange(1, len(mean) + 1) if x is None else x
    (curve,) = axes.plot(x, mean, **{"label": literal(name), **style(name), **line})
    axes.fill_between(x, low, high, color=curve.get_color(), alpha=0.16, linewidth=0)
    return curve


def race(axes: Axes, curves: Mapping[str, ArrayLike], ylabel: str = "cumulative regret") -> None:
    """Draw one band per learner against the episode, no two alike, with a legend."""
    reserved = {style(name).get("color") for name in curves}
    spare = [colour for colour in _PALETTE if colour not in reserved] or [BLACK]
    lines, used = [], []
    for name, samples in curves.items():
        look = style(name)
        if not look:
            look = {"color": spare[0], "linestyle": "-"}
            spare = spare[1:] + spare[:1]
        choices = [look | {"linestyle": line} for line in (look["linestyle"], "--", ":", "-.")]
        used.append(next((choice for choice in choices if choice not in used), look))
        lines.append(band(axes, samples, name, **used[-1]))
    axes.set(xlabel="episode", ylabel=ylabel)
    axes.margins(x=0)
    # Labels are set afterwards because a legend drops those that start with an underscore.
    legend = axes.legend(lines, ["learner"] * len(lines))
    for text, name in zip(legend.get_texts(), curves, strict=True):
        text.set_text(literal(name))
