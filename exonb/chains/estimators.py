"""Estimators turn counts of exogenous transitions into a kernel."""

import zlib
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.frozen import Frozen
from exonb.algorithms import predict
from exonb.chains.markov import checked_traces, count_transitions, running_counts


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
        return count_transitions(traces, states)

    def running_tallies(self, traces: Array, states: int, chunk: int) -> Iterator[Array]:
        """The same before each episode, `chunk` episodes at a time."""
        return running_counts(traces, states, chunk)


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

    def tally(self, traces: Array, states: int) -> Array:
        counts = np.zeros((traces.shape[1] - 1, 1, states))  # all go in the first stage's one row
        counts[:1] = np.bincount(traces.ravel(), minlength=states)
        return counts

    def running_tallies(self, traces: Array, states: int, chunk: int) -> Iterator[Array]:
        total = self.tally(traces[:0], states)
        for first in range(0, len(traces), chunk):
            news = [self.tally(trace[None], states) for trace in traces[first : first + chunk]]
            counts = np.cumsum([total, *news], axis=0)
            total = counts[-1]
            yield counts[:-1]
