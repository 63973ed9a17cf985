"""Estimators turn counts of exogenous transitions into a kernel."""

import math
import zlib
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb.algorithms import predict
from exonb.chains.markov import checked_traces


class Estimator(Frozen):
    """The base of all estimators."""

    @abstractmethod
    def estimate(self, counts: Array) -> tuple[Array, Array]:
        """From an array of counts (..., H-1, Y, Y), the kernel and the samples behind each row."""

    def fit(self, traces: ArrayLike, states: int) -> Array:
        """The kernel (H-1, Y, Y) estimated from `traces` over `states` exogenous states."""
        states = check.whole("states", states, 1)
        return self.estimate(self.tally(checked_traces(traces, states), states))[0]

    def tally(self, traces: Array, states: int) -> Array:
        """The counts that `estimate` needs of `traces`."""
        cells, shape = self._cells(traces, states)
        return np.bincount(cells.ravel(), minlength=math.prod(shape)).reshape(shape).astype(float)

    def running_tallies(self, traces: Array, states: int, chunk: int) -> Iterator[Array]:
        """The counts before each episode, `chunk` episodes at a time.

        No action affects a trace, so all of these are known before any policy is: a cumulative sum.
        """
        cells, shape = self._cells(traces, states)
        total = np.zeros(math.prod(shape))
        for first in range(0, len(cells), chunk):
            block = cells[first : first + chunk]
            counts = np.zeros((len(block) + 1, total.size))
            after = total.size * np.arange(1, len(counts))[:, None]  # the next episode's row
            np.add.at(counts.ravel(), (after + block).ravel(), 1.0)
            counts[0] = total
            if len(block) < total.size:  # numpy's cumsum is slow down a short, wide array
                for episode in range(len(block)):
                    counts[episode + 1] += counts[episode]
            else:
                counts = counts.cumsum(axis=0)
            total = counts[-1]
            yield counts[:-1].reshape(len(block), *shape)

    def _cells(self, traces: Array, states: int) -> tuple[Array, tuple[int, ...]]:
        """Where each trace adds one to the counts, as flat indices, and the shape of the counts."""
        shape = traces.shape[1] - 1, states, states
        check.within_limit("problem (horizon x exogenous states squared)", *shape)
        return (np.arange(shape[0]) * states + traces[:, :-1]) * states + traces[:, 1:], shape


class Empirical(Estimator):
    """The paper's estimator: each stage's own frequencies, and uniform in a row with no data.

    >>> Empirical().fit([[0, 1], [0, 1], [0, 1], [0, 0]], states=2).tolist()
    [[[0.25, 0.75], [0.5, 0.5]]]
    """

    def estimate(self, counts: Array) -> tuple[Array, Array]:
        return predict(counts)


class Subsampled(Estimator):
    """The paper's Lite estimator: each past transition is kept with probability `ratio`.

    The draw depends on `seed` and on the data, so it is fresh in every episode and repeatable.

    >>> Subsampled(1.0).fit([[0, 1], [1, 0]], states=2).tolist()
    [[[0.0, 1.0], [1.0, 0.0]]]
    """

    def __init__(self, ratio: float, seed: int = 0) -> None:
        self.ratio = check.number("ratio", ratio, 0, 1, above=True)
        self.seed = check.whole("seed", seed)

    def estimate(self, counts: Array) -> tuple[Array, Array]:
        kept = np.zeros_like(counts)
        for episode in np.ndindex(counts.shape[:-3]):
            seen = np.flatnonzero(counts[episode] > 0)
            tally = counts[episode].flat[seen].astype("<i4")
            digest = zlib.crc32(seen.astype("<i4").tobytes() + tally.tobytes())
            rng = np.random.default_rng([self.seed, digest])
            kept[episode].flat[seen] = rng.binomial(tally, self.ratio)
        return predict(kept)


class Pooled(Estimator):
    """One kernel for all stages, from all their counts. Right only if the chain is stationary.

    >>> Pooled().fit([[0, 0, 1]], states=2)[0].tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """

    def estimate(self, counts: Array) -> tuple[Array, Array]:
        kernel, samples = predict(counts.sum(axis=-3, keepdims=True))
        return np.broadcast_to(kernel, counts.shape), np.broadcast_to(samples, counts.shape[:-1])


class Independent(Estimator):
    """One row from all draws, the first ones too. Right only if all are independent and alike.

    It makes no Y x Y table, and `fit` returns just that row, (Y,), which `MarkovChain` takes.

    >>> Independent().fit([[0, 1], [1, 1]], states=2).tolist()
    [0.25, 0.75]
    """

    def estimate(self, counts: Array) -> tuple[Array, Array]:
        row, samples = predict(counts.sum(axis=(-3, -2), keepdims=True))
        shape = (*counts.shape[:-2], max(counts.shape[-2:]), counts.shape[-1])
        return np.broadcast_to(row, shape), np.broadcast_to(samples, shape[:-1])

    def fit(self, traces: ArrayLike, states: int) -> Array:
        states = check.whole("states", states, 1, check.MAX_CELLS)
        draws = checked_traces(traces, states).ravel()
        return predict(np.bincount(draws, minlength=states)[None])[0][0]

    def _cells(self, traces: Array, states: int) -> tuple[Array, tuple[int, ...]]:
        steps = traces.shape[1] - 1  # all draws go in the first step's one row, if there is a step
        return traces if steps else traces[:, :0], (steps, 1, states)
