"""One stage of a problem whose states are listed, and the step of backward induction on it.

A table covers n states and A actions. Its axes C and D are the current and the next exogenous
state. Each has length Y, or 1 if it makes no difference; so do the R rows of a kernel, and the V
rows of some values.
"""

from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from exonb._support.checks import Array
from exonb.algorithms import average
from exonb.problems.base import BLOCK

LARGE = BLOCK // 2  # from this many transitions on, sparse matrices repay the loading of scipy


class Menus(NamedTuple):
    """An array (D, C, n, A) without its repeats. A menu has one entry for each action, and many
    states and outcomes share one: a stock of 5 less a demand of 2 is a stock of 4 less 1."""

    rows: Array  # (menus, A)
    which: Array  # (D, C, n)

    @classmethod
    def of(cls, array: Array) -> "Menus":
        flat = np.ascontiguousarray(array).reshape(np.prod(array.shape[:3]), -1)
        # Sorting a hash of each row is much faster than sorting the rows.
        bits = flat.view(np.uint64)
        weights = np.random.default_rng(0).integers(2**63, size=flat.shape[1], dtype=np.uint64)
        which = np.unique((bits ^ bits >> 32) @ (2 * weights + 1), return_inverse=True)[1]
        example = np.empty(which.max() + 1, np.intp)
        example[which] = np.arange(len(flat))
        if (flat[example][which] != flat).any():  # two rows share a hash
            example = which = np.arange(len(flat))
        rows = flat[example].reshape(-1, *array.shape[3:])
        return cls(rows, which.astype(np.int32).reshape(array.shape[:3]))

    @classmethod
    def joined(cls, blocks: Sequence["Menus"]) -> "Menus":
        """The menus of some blocks of states, without any axis that makes no difference."""
        firsts = np.cumsum([0, *(len(block.rows) for block in blocks[:-1])]).tolist()
        which = np.concatenate([b.which + n for b, n in zip(blocks, firsts, strict=True)], axis=-1)
        for first in (np.s_[:1], np.s_[:, :1]):
            if (which == which[first]).all():
                which = which[first].copy()
        rows = np.concatenate([block.rows for block in blocks])
        if len(blocks) == 1 or rows.size > 4 * BLOCK:
            return cls(rows, which)
        shared = cls.of(rows[None, None].astype(float))  # blocks have menus in common too
        return cls(shared.rows.astype(rows.dtype), shared.which.take(which))

    def spread(self, states: slice = slice(None)) -> Array:
        """The whole array for some of the states, as (C, D, n, A)."""
        return self.rows.take(self.which[..., states].swapaxes(0, 1), axis=0)

    def chances(self, row: Array) -> Any:
        """The sparse matrix (n, menus) of each menu's chance, if D is drawn from `row`."""
        from scipy import sparse

        possible, states = np.flatnonzero(row), self.which.shape[-1]
        menus = self.which[possible % len(self.which), 0].T.ravel()
        ends = np.arange(states + 1, dtype=np.int32) * len(possible)
        matrix = sparse.csr_array(
            (np.tile(row[possible], states), menus, ends), shape=(states, len(self.rows))
        )
        matrix.sum_duplicates()
        return matrix


class Table:
    """Where each action leads, as a place in the next stage's list of states, and what it pays."""

    def __init__(self, successors: Menus, rewards: Menus, allowed: Array) -> None:
        self.successors, self.allowed = successors, allowed
        # A reward is either `gain` (C, A, n), known on acting, or `luck`, which depends on D.
        self.luck = rewards if len(rewards.which) > 1 else None
        gain = np.where(allowed, 0.0 if self.luck else rewards.spread()[:, 0], -np.inf)
        self.gain = np.ascontiguousarray(gain.mT)
        paid = rewards.rows  # Its ends, and the two next to 0, tell `tie_slack` all that it needs.
        lowest = [paid.min(where=paid > floor, initial=np.inf) for floor in (-np.inf, 0)]
        self.extremes = np.array([*lowest, paid.max(), paid.max(where=paid < 0, initial=-np.inf)])
        self.contexts = max(successors.which.shape[1], self.luck.which.shape[1] if self.luck else 1)
        self._sparse: tuple[Array, Any, Array] | None = None

    def backup(self, later: Array, kernel: Array, radius: Array | None) -> Array:
        """Each action's reward plus the expected `later` value (..., V, states), (..., R, A, n).

        `kernel` is (..., R, Y), and a `radius` (..., R) makes the expectation optimistic.
        """
        (outcomes, _, states), actions = self.successors.which.shape, self.gain.shape[1]
        flat = later.shape[-2] == 1
        if outcomes == 1 and not self.luck and (flat or radius is None):
            # The next state is certain, so one average serves all the actions that lead to it.
            ahead = _pick(later if flat else average(kernel, later), self.successors.spread()[:, 0])
            return np.add(self.gain, ahead.mT, order="C")

        per_state = kernel.shape[-1] * self.contexts * actions
        one_row = kernel[..., 0].size == later[..., 0].size == self.contexts == 1
        if one_row and radius is None and per_state * states >= LARGE and _has_scipy():
            return self._backup_sparse(later, kernel.ravel())

        # Either every row of the kernel averages the same outcomes, or each has its own.
        axis = -3 if self.contexts == 1 else -2
        kernel = np.expand_dims(kernel, axis)
        radius = None if radius is None else np.expand_dims(radius, axis + 1)
        size, parts = max(1, BLOCK // per_state), []
        for first in range(0, states, size):
            block = slice(first, first + size)
            returns = _pick(later, self.successors.spread(block))
            returns = returns + self.luck.spread(block) if self.luck else returns
            mean = average(kernel, returns.reshape(*returns.shape[:-2], -1), radius)
            parts.append(mean.reshape(*mean.shape[:-3], -1, *returns.shape[-2:]))
        return np.add(self.gain, np.concatenate(parts, axis=-2).mT, order="C")

    def _backup_sparse(self, later: Array, row: Array) -> Array:
        """Under independent draws, one sparse product averages over whole menus at once."""
        known = self._sparse
        if known is None or (known[0] != row).any():
            luck = (self.luck.chances(row) @ self.luck.rows).T if self.luck else 0
            known = row.copy(), self.successors.chances(row), np.add(self.gain, luck, order="C")
            self._sparse = known
        ahead = known[1] @ later.take(self.successors.rows, mode="clip")
        q = np.add(known[2], ahead.T, order="C")
        return q.reshape(*later.shape[:-2], *q.shape)


def _pick(values: Array, places: Array) -> Array:
    """Row v of `values` (..., V, states) at `places[..., v, :, :]`, where either V may be 1.

    A place beyond the end belongs to a state that cannot occur yet, so any value will do.
    """
    rows, states = values.shape[-2:]
    places = places + np.arange(0, rows * states, states)[:, None, None]
    return values.reshape(*values.shape[:-2], -1).take(places, axis=-1, mode="clip")


def _has_scipy() -> bool:
    return find_spec("scipy") is not None  # a lab in the browser does without it
