"""The unknown half of an Exo-MDP: a Markov chain that no action can move, and its traces."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support import labels
from exonb._support.checks import Array, Seed


class MarkovChain(labels.Labelled):
    """A Markov chain on the exogenous states 0 to Y-1.

    `kernel` is (Y, Y), or (H-1, Y, Y) for a chain that differs by stage, where `kernel[h]` leads
    from stage h to h+1. `initial` is the distribution of the first state, uniform by default.
    The attribute `states` is Y.

    A `kernel` of one row, (Y,), gives independent draws, by default the first one too. One row for
    each stage, (H-1, 1, Y), gives independent draws that differ by stage, after a first that is
    drawn from `initial`. Neither makes a Y x Y table.

    >>> flip = MarkovChain([[0, 1], [1, 0]], initial=[1, 0])
    >>> flip.sample(horizon=4, episodes=1, seed=0).tolist()
    [[0, 1, 0, 1]]
    >>> MarkovChain([0.25, 0.75]).initial.tolist()
    [0.25, 0.75]
    """

    _labelled = "kernel"

    def __init__(self, kernel: ArrayLike, initial: ArrayLike | None = None) -> None:
        shape = check.finite("kernel", kernel).shape
        by_stage = len(shape) == 3 and shape[1] == 1
        square = len(shape) in (1, 2, 3) and len(set(shape[-2:])) == 1
        if not (square or by_stage) or shape[-1] == 0:
            raise ValueError(
                f"kernel must have shape (Y,), (Y, Y), (H-1, Y, Y) or (H-1, 1, Y), got {shape}"
            )
        self.kernel = check.distributions("kernel", kernel)
        self.states: int = shape[-1]
        uniform = np.full(self.states, 1 / self.states)
        self.initial = check.distributions("initial", uniform if initial is None else initial)
        if initial is None and len(shape) == 1:
            self.initial = self.kernel
        if self.initial.shape != uniform.shape:
            raise ValueError(f"initial must have shape {uniform.shape}, got {self.initial.shape}")
        rows = None if by_stage else labels.of("kernel", kernel, -2)
        columns = labels.of("kernel", kernel)
        first = labels.of("initial", initial)
        if len(shape) > 1 and not by_stage:
            labels.compare("kernel's rows", rows, "its columns", columns)
        if initial is not None:
            labels.compare("kernel", columns or rows, "initial", first)
        self._labels = columns or rows or first

    def replace(self, **changes: Any) -> Self:
        return super().replace(
            **({"initial": None} if self.initial is self.kernel else {}) | changes
        )

    def kernels(self, horizon: int) -> Array:
        """The kernel of each of an episode's transitions, (H-1, Y, Y), as a view."""
        steps = check.whole("horizon", horizon, 1) - 1
        if self.kernel.ndim == 3 and len(self.kernel) != steps:
            raise ValueError(
                f"kernel has {len(self.kernel)} stages, but horizon {horizon} needs {steps}"
            )
        return np.broadcast_to(self.kernel, (steps, self.states, self.states))

    def sample(self, horizon: int, episodes: int, seed: Seed) -> Array:
        """Independent traces, (episodes, horizon). More episodes extend the same sample."""
        horizon, episodes = check.whole("horizon", horizon, 1), check.whole("episodes", episodes)
        check.within_limit("episodes x horizon", max(episodes, 1), horizon)
        kernels = self.kernels(horizon)
        draws = check.generator(seed).random((episodes, horizon))
        traces = np.empty((episodes, horizon), dtype=np.intp)
        traces[:, 0] = _pick(self.initial[None], np.zeros(episodes, np.intp), draws[:, 0])
        for stage, kernel in enumerate(kernels):
            rows = kernel if kernel.strides[0] else kernel[:1]
            traces[:, stage + 1] = _pick(rows, traces[:, stage] % len(rows), draws[:, stage + 1])
        return traces


def one_row(table: Array) -> Array:
    """The first row of `table` (..., rows, n) if all its rows are alike, else the whole table."""
    first = table[..., :1, :]
    return first if not table.strides[-2] or (table == first).all() else table


def _pick(kernel: Array, rows: Array, draws: Array) -> Array:
    """Turn uniform draws into states. Row i's cumulative sums, plus i, join one sorted list."""
    cumulative = kernel.cumsum(axis=1)
    ladder = cumulative / cumulative[:, -1:] + np.arange(len(kernel))[:, None]
    return np.searchsorted(ladder.ravel(), rows + draws, side="right") - rows * kernel.shape[1]


def checked_trace(trace: ArrayLike, states: int, horizon: int) -> Array:
    """One `trace` as integers, (horizon,)."""
    array = check.indices("trace", trace, states)
    if array.shape != (horizon,):
        raise ValueError(f"trace must have shape ({horizon},), got {array.shape}")
    return array


def checked_traces(traces: ArrayLike, states: int, horizon: int | None = None) -> Array:
    """`traces` as integers, (episodes, horizon). An empty list stands for no data."""
    array = check.indices("traces", traces, states)
    if array.shape in [(0,), (0, 0)] and horizon is not None:
        return array.reshape(0, horizon)
    if array.ndim != 2 or array.shape[1] == 0 or horizon not in (None, array.shape[1]):
        wanted = f"(episodes, {horizon or 'horizon'})"
        raise ValueError(f"traces must have shape {wanted}, got {array.shape}")
    return array
