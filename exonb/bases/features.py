"""Feature maps: what LSVI-PE may use to describe a post-decision value function."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb._support.tolerances import NOISE


class Basis(Frozen):
    """A map from n post-decision states, (n,) or (n, dimension), to their features (n, d)."""

    _anchors: Array | None = None

    @abstractmethod
    def __call__(self, points: ArrayLike) -> Array:
        """The features of `points`, along a new last axis."""

    @property
    def anchors(self) -> Array | None:
        """The anchors that LSVI-PE uses unless it is given others."""
        return self._anchors

    def combine(self, weights: Array, points: Array) -> Array:
        """Evaluate the functions with these `weights` (..., d) at n `points`, giving (..., n)."""
        return weights @ self(points).T


class FunctionBasis(Basis):
    """A plain function used as a basis."""

    def __init__(self, function: Callable[[Array], ArrayLike]) -> None:
        self.function = function

    def __call__(self, points: ArrayLike) -> Array:
        points = np.atleast_1d(points)
        features = check.finite("basis", self.function(points))
        if features.ndim != 2 or len(features) != len(points):
            raise ValueError(f"basis must return shape ({len(points)}, d), got {features.shape}")
        return features


class HatBasis(Basis):
    """Piecewise-linear features: hat n is 1 at knot n and falls to 0 at the knots beside it.

    A weight is then the function's value at its knot. The knots are the default anchors.

    >>> HatBasis([0, 2, 4])([0.5, 4.0]).tolist()
    [[0.75, 0.25, 0.0], [0.0, 0.0, 1.0]]
    """

    def __init__(self, knots: ArrayLike) -> None:
        self.knots = check.increasing("knots", knots)

    @property
    def anchors(self) -> Array:
        return self.knots

    def __call__(self, points: ArrayLike) -> Array:
        points = check.finite("points", points)
        check.within_limit("knots x points", len(self.knots), max(points.size, len(self.knots)))
        hats = self.combine(np.eye(len(self.knots)), points.ravel())
        return hats.T.reshape(*points.shape, len(self.knots))

    def combine(self, weights: Array, points: Array) -> Array:
        if points.ndim != 1:
            raise ValueError(f"basis is for scalar states, but these have shape {points.shape[1:]}")
        check.covering("knots", self.knots, points)
        left, share = locate(self.knots, points)
        rise = np.diff(weights, append=weights[..., -1:])
        return rise.take(left, axis=-1) * share + weights.take(left, axis=-1)


class OpenHatBasis(HatBasis):
    """Hats whose first and last stay at 1 beyond the ends, for states with no known bounds."""

    def combine(self, weights: Array, points: Array) -> Array:
        return super().combine(weights, points.clip(*self.knots[[0, -1]]))


def locate(knots: Array, points: Array) -> tuple[Array, Array]:
    """The knot at or below each point, and how far the point lies towards the next, from 0 to 1."""
    position = np.interp(points, knots, np.arange(len(knots), dtype=float))
    left = (position + NOISE).astype(np.intp)
    share = position - left
    return left, share * (share > NOISE)


def as_basis(basis: Callable[[Array], ArrayLike]) -> Basis:
    """`basis` itself, or a plain function wrapped as one."""
    if not callable(basis) or isinstance(basis, type):
        raise ValueError(f"basis must be a feature map such as HatBasis(knots), got {basis!r}")
    return basis if isinstance(basis, Basis) else FunctionBasis(basis)


def listed(points: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
    """`points` as a list of states of this `shape`. One state makes a list of one."""
    states = check.finite("points", points)
    states = states[None] if states.shape == shape else states
    if not states.ndim or states.shape[1:] != shape:
        wanted = f"(n, {shape[0]})" if shape else "(n,)"
        raise ValueError(f"points must have shape {wanted} for this basis, got {states.shape}")
    return states


def own_anchors(name: str, basis: Basis) -> Array:
    """The anchors that `basis` brings, or a ValueError."""
    check.instance(name, basis, Basis)
    if basis.anchors is None:
        raise ValueError(f"{name} must have anchors of its own")
    return basis.anchors
