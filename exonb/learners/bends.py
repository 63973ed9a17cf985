"""The features that LSVI-PE tries when it is given none."""

import numpy as np
from numpy.typing import ArrayLike

from exonb._support.checks import Array
from exonb.bases.features import Basis

KNOTS = 40  # about how many bends all the entries share
PAIRED = 20  # the most entries whose products are all features
SOFT = 0.5
SCALE = 1.0

# What to bend along, besides each entry. Stock on its way, or water upstream, counts as a total.
FAMILIES = {
    "entries": lambda size: np.eye(size)[:, :0],
    "running totals": lambda size: np.tri(size).T[:, 1:],
    "totals from the end": lambda size: np.tri(size)[:, :-1],
}


class Bends(Basis):
    """A quadratic, plus rounded corners along each entry and each total of a `family`.

    All are measured in the spread of some `states`, so the model's units make no difference.
    """

    def __init__(self, states: Array, family: str) -> None:
        states = states.reshape(len(states), -1)
        self.family, self.centre = family, states.mean(axis=0)
        varying = np.eye(states.shape[1])[:, np.ptp(states, axis=0) > 0]
        self.size = varying.shape[1]
        lines = np.hstack([varying, varying @ FAMILIES[family](self.size)])
        along = (states - self.centre) @ lines
        spread = along.std(axis=0).clip(1e-6 * abs(lines).T @ states.std(axis=0))
        self.lines, count = lines / spread, max(3, KNOTS // max(lines.shape[1], 1))
        self.knots = np.quantile(along / spread, (np.arange(count) + 0.5) / count, axis=0)

    def __call__(self, points: ArrayLike) -> Array:
        along = self.lines.T @ (np.reshape(points, (-1, len(self.centre))) - self.centre).T
        z, rounding = along[: self.size], SOFT * 3 / len(self.knots)
        pairs = [z[n] * z[: n + 1] for n in range(self.size)] if self.size <= PAIRED else [z * z]
        bends = [np.sqrt((along - knots[:, None]) ** 2 + rounding**2) for knots in self.knots]
        # The constant is large, so that a ridge leaves the level of the values alone.
        return np.vstack([np.full(along.shape[1], 1e4), z, *pairs, *bends]).T
