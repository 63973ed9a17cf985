"""Families of features beyond hats: bins, splines, bumps, polynomials and their products."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.tolerances import TIE
from exonb.bases.anchors import independent_rows, select_anchors
from exonb.bases.features import Basis, as_basis, listed, own_anchors


class OneHotBasis(Basis):
    """One feature for each bin between neighbouring `edges`: 1 inside it, 0 elsewhere.

    A bin holds its left edge, and the last bin both. The bins' centres are the anchors.

    >>> OneHotBasis([0, 2, 4])([0.5, 2.0, 4.0]).tolist()
    [[1.0, 0.0], [0.0, 1.0], [0.0, 1.0]]
    """

    def __init__(self, edges: ArrayLike) -> None:
        self.edges = check.increasing("edges", edges)

    @classmethod
    def for_integers(cls, count: int) -> Self:
        """A bin for each of 0 to `count` - 1, such as a tabular problem's `post_states`.

        >>> OneHotBasis.for_integers(3).anchors.tolist()
        [0.0, 1.0, 2.0]
        """
        check.within_limit("count squared", check.whole("count", count, 1), count)
        return cls(np.arange(count + 1) - 0.5)

    @property
    def anchors(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def __call__(self, points: ArrayLike) -> Array:
        bins, count = _bins("edges", self.edges, listed(points)), len(self.edges) - 1
        check.within_limit("points x bins", len(bins), count)
        return (bins[:, None] == np.arange(count)).astype(float)

    def combine(self, weights: Array, points: Array) -> Array:
        return weights.take(_bins("edges", self.edges, listed(points)), axis=-1)


class SplineBasis(Basis):
    """B-splines: polynomials of this `degree` between `knots`, joined as smoothly as possible.

    There are len(knots) + degree - 1 of them. They are non-negative and sum to one, and degree 1
    gives hats. Each one's anchor is the mean of its inner knots, which lies near its peak.

    >>> SplineBasis([0, 1], degree=2)([0.5]).tolist()
    [[0.25, 0.5, 0.25]]
    """

    def __init__(self, knots: ArrayLike, degree: int = 3) -> None:
        self.knots = check.increasing("knots", knots)
        self.degree = check.whole("degree", degree, 1, 20)
        self._padded = np.pad(self.knots, self.degree, mode="edge")

    @property
    def anchors(self) -> Array:
        inner = np.lib.stride_tricks.sliding_window_view(self._padded[1:-1], self.degree)
        return inner.mean(axis=1)

    def __call__(self, points: ArrayLike) -> Array:
        z = listed(points)
        check.within_limit("points x knots", len(z), len(self._padded))
        # Splines of degree 0 are bins. To raise the degree by one, split each between itself and
        # its left neighbour, by how far across its support the point lies.
        interval = _bins("knots", self.knots, z)[:, None] + self.degree
        splines = interval == np.arange(len(self._padded) - 1)
        for order in range(1, self.degree + 1):
            start, end = self._padded[:-order], self._padded[order:]
            across = ((z[:, None] - start) / np.where(end > start, end - start, 1)).clip(0, 1)
            splines = (splines * across)[:, :-1] + (splines * (1 - across))[:, 1:]
        return splines


class RadialBasis(Basis):
    """Gaussian bumps at `centres`, (d,) or (d, dimension), scaled so that they sum to one.

    `width` is their standard deviation, by default the mean distance from a centre to its nearest
    neighbour. The centres are the anchors.

    >>> RadialBasis([0, 2])([0.0, 1.0]).round(2).tolist()
    [[0.62, 0.38], [0.5, 0.5]]
    """

    def __init__(self, centres: ArrayLike, width: float | None = None) -> None:
        self.centres = check.finite("centres", centres)
        if self.centres.ndim not in (1, 2) or len(self.centres) < 2 or not self.centres.size:
            raise ValueError(f"centres must list two or more states, got {self.centres.shape}")
        nearest = np.sqrt(np.sort(self._squared_distances(self.centres))[:, 1])
        check.refuse_any("centres", nearest, nearest == 0, "must differ", "has a twin at distance")
        self.width = None if width is None else check.number("width", width, 0, above=True)
        self._width = self.width or nearest.mean()

    @property
    def anchors(self) -> Array:
        return self.centres

    def __call__(self, points: ArrayLike) -> Array:
        squares = self._squared_distances(listed(points, self.centres.shape[1:]))
        # Measuring from the nearest centre keeps a distant point's bumps from all rounding to 0.
        bumps = np.exp((squares.min(axis=1, keepdims=True) - squares) / (2 * self._width**2))
        return bumps / bumps.sum(axis=1, keepdims=True)

    def _squared_distances(self, points: Array) -> Array:
        check.within_limit("points x centres", len(points), self.centres.size)
        squares = np.square(points[:, None] - self.centres)
        return squares if squares.ndim == 2 else squares.sum(axis=2)


class PolynomialBasis(Basis):
    """All polynomials up to `degree` on the range from `low` to `high`. The features are signed.

    They are the Chebyshev polynomials divided by √d, which span the same functions as 1, z, z², ...
    and are far better conditioned. The anchors are the last one's extremes.

    >>> PolynomialBasis(2, low=0, high=10).anchors.round(9).tolist()
    [0.0, 5.0, 10.0]
    """

    def __init__(self, degree: int, low: float, high: float) -> None:
        self.degree = check.whole("degree", degree, 0, 1000)
        self.low = check.number("low", low)
        self.high = check.number("high", high, self.low, above=True)

    @property
    def anchors(self) -> Array:
        shares = (1 - np.cos(np.linspace(0, np.pi, self.degree + 1))) / 2
        return self.low + (self.high - self.low) * shares

    def __call__(self, points: ArrayLike) -> Array:
        z = listed(points)
        check.within_limit("points x degree", len(z), self.degree + 1)
        check.covering("low and high", np.array([self.low, self.high]), z)
        centred = np.interp(z, [self.low, self.high], [-1, 1])
        return np.polynomial.chebyshev.chebvander(centred, self.degree) / np.sqrt(self.degree + 1)


class TensorBasis(Basis):
    """Features of a vector state: every product of one feature from each of `factors`.

    Factor i is a basis for coordinate i, and the last factor's index runs fastest. The anchors are
    all combinations of the factors' anchors, so their number multiplies with each coordinate.

    >>> from exonb import HatBasis
    >>> TensorBasis([HatBasis([0, 1]), HatBasis([0, 4])])([[0.0, 1.0]]).tolist()
    [[0.75, 0.25, 0.0, 0.0]]
    """

    def __init__(self, factors: Sequence[Basis]) -> None:
        if not isinstance(factors, Sequence) or not factors:
            raise ValueError(f"factors must be a list of one basis a coordinate, got {factors!r}")
        self.factors = tuple(factors)
        axes = [own_anchors("each of factors", factor) for factor in self.factors]
        if any(axis.ndim != 1 for axis in axes):
            raise ValueError("factors must be bases for scalar states")
        check.within_limit("anchors x features", *2 * [len(axis) for axis in axes])
        self._anchors: Array = check.read_only(_grid(axes))

    def __call__(self, points: ArrayLike) -> Array:
        states = listed(points, (len(self.factors),))
        check.within_limit("points x features", len(states), len(self._anchors))
        features = np.ones((len(states), 1))
        for factor, coordinate in zip(self.factors, states.T, strict=True):
            features = features[:, :, None] * factor(coordinate)[:, None, :]
            features = features.reshape(len(states), np.prod(features.shape[1:]))
        return features


class LiftedBasis(Basis):
    """The non-negative lifting of a signed `basis`: each feature's positive and negative parts.

    The parts span all that `basis` spans. One that adds nothing on the states of `pool`, such as
    the negative part of a constant, is left out, and the anchors are selected from `pool`. It
    defaults to a grid over the range of the anchors of `basis`. Non-negative features need not
    meet the cone condition, so check it with `exonb.diagnostics.diagnose`.

    >>> lifted = LiftedBasis(PolynomialBasis(1, low=-1, high=1))
    >>> lifted.anchors.tolist(), (lifted([-1.0]) * np.sqrt(2)).round(9).tolist()
    ([-1.0, 0.0, 1.0], [[1.0, 0.0, 1.0]])
    """

    def __init__(self, basis: Callable[[Array], ArrayLike], pool: ArrayLike | None = None) -> None:
        self.basis = as_basis(basis)
        if pool is None:
            pool = _spanning_grid(own_anchors("without a pool, basis", self.basis))
        self.pool = check.finite("pool", pool)
        if not (parts := self._parts(self.pool)).any():
            raise ValueError("pool must hold a state at which some feature is not 0")
        self._kept = sorted(independent_rows(parts.T))
        self._anchors = check.read_only(select_anchors(self, self.pool))

    def __call__(self, points: ArrayLike) -> Array:
        return self._parts(points)[:, self._kept]

    def _parts(self, points: ArrayLike) -> Array:
        signed = self.basis(np.atleast_1d(points))
        return np.hstack([signed, -signed]).clip(0) + 0.0


def _bins(name: str, edges: Array, points: Array) -> Array:
    """The bin of each point. One that misses an edge by rounding error alone counts as on it."""
    check.covering(name, edges, points)
    return np.searchsorted(edges[1:-1], points + TIE * np.diff(edges).min(), side="right")


def _grid(axes: Sequence[Array]) -> Array:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _spanning_grid(anchors: Array) -> Array:
    """An even grid over the box that holds `anchors`, with at least 20 states for each."""
    columns = anchors.reshape(len(anchors), -1).T
    side = 2 * int(np.ceil((20 * len(anchors)) ** (1 / len(columns)) / 2)) + 1
    check.within_limit("the default pool x features", *len(columns) * [side], len(anchors))
    grid = _grid([np.linspace(column.min(), column.max(), side) for column in columns])
    return grid.reshape(-1, *anchors.shape[1:])
