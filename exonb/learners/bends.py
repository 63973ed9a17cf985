"""The features that LSVI-PE tries when it is given none."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from exonb._support.checks import Array
from exonb._support.tolerances import NOISE
from exonb.bases.features import Basis
from exonb.problems._solver.rounding import nearest

FAMILIES = ("totals", "products")
BENDS = 40  # how many the lines share, though each has at least three
PAIRED = 20  # a state with more entries than this has only their squares for products


class Bends(Basis):
    """The state's entries, and rounded corners along each, in units of the `anchors`' spread.

    "products" adds those of each pair of entries. "totals" adds corners along the running totals
    from either end, because stock on its way, or water upstream, adds up.
    """

    def __init__(self, anchors: Array, family: str) -> None:
        states = anchors.reshape(len(anchors), -1)
        self.family, self.centre, size = family, states.mean(axis=0), states.shape[1]
        totals = [np.tri(size).T[:, 1:], np.tri(size)[:, 1:-1]] if family == "totals" else []
        lines = np.hstack([np.eye(size), *totals])
        along = (states - self.centre) @ lines
        varies = np.ptp(along, axis=0) > NOISE * abs(states).max(axis=0) @ lines
        spread, count = np.where(varies, along.std(axis=0), np.inf), max(3, BENDS // len(varies))
        self.lines = lines / spread
        self.knots = np.quantile(along / spread, (np.arange(count) + 0.5) / count, axis=0)

    def __call__(self, points: ArrayLike) -> Array:
        along = self.lines.T @ (np.reshape(points, (-1, len(self.centre))) - self.centre).T
        z, rounding = along[: len(self.centre)], 1.5 / len(self.knots)
        features = [np.full(along.shape[1], 1e4), 10 * z]  # large, so that a ridge spares them
        features += [np.sqrt((along - knots[:, None]) ** 2 + rounding**2) for knots in self.knots]
        if self.family == "products":
            features += [z[n] * z[n : n + 1 if len(z) > PAIRED else None] for n in range(len(z))]
        return np.vstack(features).T


class Cells(Basis):
    """A table: a feature for each combination of the entries' `levels`, on in the states nearest
    to it. It follows corners that no smooth fit can, but only a few levels can afford it."""

    def __init__(self, levels: list[Array]) -> None:
        self.levels = levels
        self.states = np.array(list(product(*levels)))

    def __call__(self, points: ArrayLike) -> Array:
        entries = zip(np.reshape(points, (-1, len(self.levels))).T, self.levels, strict=True)
        places = [np.searchsorted(known, nearest(entry, known)) for entry, known in entries]
        cell = np.ravel_multi_index(places, [len(known) for known in self.levels])
        return 1e4 * (cell[:, None] == np.arange(len(self.states)))  # large, as above
