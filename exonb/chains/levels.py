"""Turning raw prices or demands into exogenous states."""

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen


class Levels(Frozen):
    """`count` bins that share out the `observations` about equally, lowest first.

    Equal observations stay in one bin, and no bin is empty. A very common value, such as a price
    cap, takes just one bin, and the others share the rest. `values` holds the mean of each, which
    is what that exogenous state stands for. `edges` holds the `count` - 1 borders between them.

    >>> prices = [[30, 10, 20], [60, 50, 40]]
    >>> levels = Levels(prices, 3)
    >>> levels.values.tolist(), levels.index(prices).tolist()
    ([15.0, 35.0, 55.0], [[1, 0, 0], [2, 2, 1]])
    """

    def __init__(self, observations: ArrayLike, count: int) -> None:
        self.observations = check.finite("observations", observations)
        self.count = check.whole("count", count, 1)
        distinct, repeats = np.unique(self.observations, return_counts=True)
        if len(distinct) < self.count:
            raise ValueError(
                f"count must be at most the number of distinct observations, {len(distinct)}, "
                f"got {count}"
            )
        firsts = np.zeros(self.count, np.intp)  # each bin's first distinct value
        for n in range(1, self.count):
            firsts[n] = firsts[n - 1] + _first_bin(repeats[firsts[n - 1] :], self.count - n + 1)
        low, high = distinct[firsts[1:] - 1], distinct[firsts[1:]]
        self.edges = check.read_only(np.maximum(low / 2 + high / 2, np.nextafter(low, high)))
        totals = np.add.reduceat(distinct * repeats, firsts)
        self.values = check.read_only(totals / np.add.reduceat(repeats, firsts))

    def index(self, observations: ArrayLike) -> Array:
        """The exogenous state of each of any `observations`, in the same shape."""
        return np.searchsorted(self.edges, check.finite("observations", observations), "right")


def _first_bin(repeats: Array, bins: int) -> int:
    """How many distinct values, seen `repeats` times each, the first of these `bins` takes."""
    # A fair share, once each value that is commoner than that has had a bin.
    commonest = np.append(0, np.sort(repeats)[:-bins:-1]).cumsum()
    share = ((repeats.sum() - commonest) / np.arange(bins, 0, -1)).min()
    # What lies below the next such value is split evenly, into a whole number of bins.
    rare = repeats[np.cumsum(repeats > share) == 0]
    size = rare.sum() / max(round(rare.sum() / share), 1)
    taken = np.searchsorted(rare.cumsum() - rare / 2, size)
    if size < share / 2 and (bins == 2 or 2 * size * repeats[len(rare)] < share**2):
        taken += 1  # it is more equal to let so few join that value
    return int(np.clip(taken, 1, len(repeats) - bins + 1))
