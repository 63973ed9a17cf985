"""Choosing anchors from a pool of post-decision states, by optimal design."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.tolerances import TIE
from exonb.bases.features import as_basis

__all__ = ["optimal_design", "select_anchors"]

_MAX_STEPS = 100_000


def optimal_design(
    basis: Callable[[Array], ArrayLike], pool: ArrayLike, tolerance: float = 0.01
) -> Array:
    """Weights (n,) on the n states of `pool` under which least squares extrapolates least.

    With Σ the weighted sum of φ(z) φ(z)', the leverage of a state is φ(z)' Σ⁻¹ φ(z). No weights
    bring the largest leverage below d, and these bring it within the factor 1 + `tolerance` of d.
    They are found by the Frank-Wolfe method on log det Σ.

    >>> line = lambda z: np.column_stack([np.ones_like(z), z])
    >>> optimal_design(line, pool=[0, 1, 2, 3]).round(2).tolist()
    [0.5, 0.0, 0.0, 0.5]
    """
    tolerance = check.number("tolerance", tolerance, 1e-6)
    return _frank_wolfe(_orthonormal_features(basis, pool), tolerance)


def select_anchors(
    basis: Callable[[Array], ArrayLike], pool: ArrayLike, count: int | None = None
) -> Array:
    """`count` states of `pool`, d by default, that serve `basis` well as anchors.

    LSVI-PE weighs its anchors equally, so `optimal_design` is rounded: first come d independent
    states that it weighs heavily, then, one at a time, the state of largest leverage.

    >>> parabola = lambda z: np.vander(z, 3)
    >>> select_anchors(parabola, pool=np.arange(11)).tolist()
    [0.0, 5.0, 10.0]
    """
    features = _orthonormal_features(basis, pool)
    n, d = features.shape
    count = d if count is None else check.whole("count", count, d, n)
    weights = _frank_wolfe(features, tolerance=1e-3)
    chosen = independent_rows(np.sqrt(weights)[:, None] * features)
    while len(chosen) < count:
        leverage = _leverage(features, np.bincount(chosen, minlength=n))
        leverage[chosen] = -np.inf
        chosen.append(int(leverage.round(9).argmax()))
    return check.finite("pool", pool)[sorted(chosen)]


def independent_rows(matrix: Array) -> list[int]:
    """The indices of rows that span all the rows, each as far as can be from those before it.

    This is pivoted QR, written out because labs choose anchors and do not load scipy.
    """
    left, scale = matrix.astype(float), np.square(matrix).sum(axis=1).max()
    chosen: list[int] = []
    while (lengths := np.square(left).sum(axis=1)).max() > 1e-20 * scale:
        row = int((lengths >= lengths.max() * (1 - TIE)).argmax())
        left -= np.outer(left @ left[row], left[row] / lengths[row])
        chosen.append(row)
    return chosen


def _frank_wolfe(features: Array, tolerance: float) -> Array:
    """Move weight to the state of most leverage, or away from the weighted one of least."""
    n, d = features.shape
    weights = np.bincount(independent_rows(features), minlength=n) / d
    for _ in range(_MAX_STEPS):
        leverage = _leverage(features, weights).round(9)  # so that rounding error breaks no tie
        most, least = leverage.argmax(), np.where(weights > 0, leverage, np.inf).argmin()
        if leverage[most] <= d * (1 + tolerance):
            return weights
        state = most if leverage[most] - d >= d - leverage[least] else least
        # The step that raises log det most, short of making a weight negative.
        best = (leverage[state] / d - 1) / max(leverage[state] - 1, 1e-12)
        emptying = -weights[state] / (1 - weights[state])
        step = max(best, emptying)
        weights *= 1 - step
        weights[state] = weights[state] + step if best > emptying else 0
    raise ValueError(f"tolerance {tolerance:g} was not reached in {_MAX_STEPS:,} steps: raise it")


def _leverage(features: Array, weights: Array) -> Array:
    used = features[weights > 0]
    inverse = np.linalg.inv(used.T * weights[weights > 0] @ used)
    return np.einsum("nd,nd->n", features @ inverse, features)


def _orthonormal_features(basis: Callable[[Array], ArrayLike], pool: ArrayLike) -> Array:
    """The pool's features (n, d) in well-conditioned coordinates, which change no leverage."""
    features = as_basis(basis)(check.point_list("pool", pool))
    if (rank := np.linalg.matrix_rank(features)) < features.shape[1]:
        raise ValueError(
            f"pool has features of rank {rank}, but the basis needs rank {features.shape[1]}: "
            "add states or spread them out"
        )
    return np.linalg.qr(features).Q
