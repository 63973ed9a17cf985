"""The points at which a piecewise-linear function must be known to carry it exactly."""

from collections.abc import Callable

import numpy as np

from exonb._support.checks import Array
from exonb._support.tolerances import FITTED

MAX_KINKS = 600


def within(points: Array, high: float) -> Array:
    """0, `high` and the distinct `points` between them, sorted."""
    inner = np.sort(points[(points > 0) & (points < high * (1 - FITTED))])
    return np.concatenate([[0], inner[np.diff(inner, prepend=0) > FITTED * high], [high]])


def find_kinks(function: Callable[[Array], Array], points: Array) -> tuple[Array, Array]:
    """The kinks of piecewise-linear functions (rows, n), and their heights there.

    The functions must be convex between neighbouring `points`. Past `MAX_KINKS`, the sharpest
    kinks and an even grid stand in for the rest.
    """
    heights = function(points)
    scale = max(abs(heights).max(), 1e-300)
    for _ in range(8):
        left, width = points[:-1], np.diff(points)
        chord = (heights[:, :-1] + heights[:, 1:]) / 2
        sag = chord - function(left + width / 2)
        row, gap = np.nonzero(sag > 3e-11 * scale)
        if not len(gap) or len(points) > 4 * MAX_KINKS:
            break
        # A piece that sags below its chord hides a kink: try where its two end slopes meet.
        start, end, nudge = heights[row, gap], heights[row, gap + 1], 1e-4
        probes = np.concatenate([left + nudge * width, left + (1 - nudge) * width])
        needed, index = np.unique([gap, gap + len(left)], return_inverse=True)
        near_start, near_end = function(probes[needed])[row, index.reshape(2, -1)]
        first, last = (near_start - start) / nudge, (end - near_end) / nudge
        share = ((last - (end - start)) / (last - first)).clip(nudge, 1 - nudge)
        points = within(np.append(points, left[gap] + share * width[gap]), points[-1])
        heights = function(points)

    widths = np.diff(points) / points[-1]
    bend = abs(np.diff(np.diff(heights) / widths)).max(axis=0) / scale
    noise = 1e-14 / np.minimum(widths[1:], widths[:-1])  # rounding tilts a narrow piece
    keep = np.concatenate([[True], bend > 1e-10 + noise, [True]])
    if keep.sum() <= MAX_KINKS:
        return points[keep], heights[:, keep]
    sharpest = points[1:-1][np.argsort(bend, kind="stable")[-(MAX_KINKS // 2) :]]
    points = within(np.append(sharpest, np.linspace(0, points[-1], MAX_KINKS // 2)), points[-1])
    return points, function(points)
