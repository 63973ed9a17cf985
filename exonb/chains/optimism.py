"""Optimism: the best expectation over all kernels within an l1 ball around the estimate."""

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.algorithms import WHOLE_SIMPLEX, average

__all__ = ["expectation", "radius"]


def radius(samples: ArrayLike, optimism: float, states: int, episodes: int) -> Array:
    """The paper's radius c sqrt(2 Y log(K Y / 0.01) / n) for rows with n = `samples`.

    It is capped at 2, the whole simplex, which is also the radius of a row with no samples.

    >>> radius([0, 100], optimism=0.3, states=5, episodes=250).round(3).tolist()
    [2.0, 0.325]
    """
    n, optimism = np.asarray(samples), check.number("optimism", optimism, 0)
    states, episodes = check.whole("states", states, 1), check.whole("episodes", episodes, 1)
    width = optimism * np.sqrt(2 * states * np.log(episodes * states / 0.01) / np.maximum(n, 1))
    return np.where(n > 0, np.minimum(width, WHOLE_SIMPLEX), WHOLE_SIMPLEX)


def expectation(kernel: ArrayLike, values: ArrayLike, radius: ArrayLike | None = None) -> Array:
    """Average each column of `values` (..., Y, n) under each row of `kernel` (..., rows, Y).

    With a `radius` (..., rows), a row is first replaced by the distribution within that l1
    distance that suits the column best, by moving mass radius / 2 from the worst outcomes
    to the best one.

    >>> expectation([[0.5, 0.5]], values=[[0], [8]], radius=[0.5]).tolist()
    [[6.0]]
    """
    kernel, values = np.asarray(kernel, float), np.asarray(values, float)
    if radius is None and min(kernel.ndim, values.ndim) < 2:
        return kernel @ values
    if min(kernel.ndim, values.ndim) < 2 or kernel.shape[-1] != values.shape[-2]:
        raise ValueError(
            "kernel and values must be (..., rows, Y) and (..., Y, n), "
            f"got {kernel.shape} and {values.shape}"
        )
    return average(kernel, values, None if radius is None else np.atleast_1d(radius))
