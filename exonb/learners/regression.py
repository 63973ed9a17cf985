"""Least squares at anchors that a search has found, which need more care than chosen ones."""

import numpy as np

from exonb._support.checks import MAX_CELLS, Array
from exonb.algorithms import least_squares
from exonb.bases.features import Basis


class Regression:
    """The fit at some `anchors`. With no `doubt` it is plain least squares.

    Otherwise leverage, which is high far from most anchors, guards it twice. A stray anchor gets
    less say. And since the maximum seeks out states where the fit is too hopeful, a state is docked
    its leverage, times the fit's typical error, times `doubt`.
    """

    def __init__(self, basis: Basis, anchors: Array, ridge: float, doubt: float) -> None:
        self.basis, self.ridge, self.doubt, self.features = basis, ridge, doubt, basis(anchors)
        say = np.ones(len(anchors))
        for _ in range(6 if doubt else 1):  # the say and the leverage depend on each other
            self.say, self.matrices = say, dict[bytes, Array]()
            root = np.linalg.qr(self.matrix(say > 0)).R.T
            leverage = np.square(self.features @ root).sum(axis=1) + 1e-100
            say = 1 / (leverage / np.median(leverage)).clip(1)
        self.root = root / np.sqrt(np.average(leverage, weights=self.say**2))
        if not doubt:
            self.root = root[:, :0]  # no leverage is needed, and with many features it is slow

    def describe(self, states: Array) -> Array:
        """The features of `states`, and then their leverage beyond that of a typical anchor."""
        features = self.basis(states)
        return np.column_stack([features, np.square(features @ self.root).sum(axis=1) - 1])

    def weights(self, targets: Array) -> Array:
        """The weights of what `describe` gives. An anchor whose target is -inf is dropped."""
        if not (known := np.isfinite(targets)).any():
            return np.zeros(self.features.shape[1] + 1)
        w = targets[known] @ self.matrix(known)
        error = np.average(
            ((self.features @ w - targets)[known]) ** 2, weights=self.say[known] ** 2
        )
        return np.append(w, -self.doubt * np.sqrt(error))

    def matrix(self, known: Array) -> Array:
        """What takes the targets at the `known` anchors to weights. Most stages share one."""
        if known.tobytes() not in self.matrices:
            if len(self.matrices) * self.features.size > MAX_CELLS:
                self.matrices.clear()
            features, say = self.features[known], self.say[known, None]
            sizes = 1 if self.ridge else abs(features).max(axis=0, initial=1e-100)
            matrix = say * least_squares(say * features / sizes, self.ridge or 1e-10) / sizes
            self.matrices[known.tobytes()] = matrix
        return self.matrices[known.tobytes()]
