"""LSVI-PE's backward pass for an `ExoMDP`, which has `step` but no post-decision state.

If `step` does not name `xi_next`, the state that it returns is a post-decision state, and this is
the paper's algorithm. If it does, the fit is of the value on arrival, and the average over
`xi_next` is taken in looking ahead: Q = sum of P(xi' | xi) [r + features(x') . w(xi')].
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.algorithms import average, least_squares, lsvi_pe, maximise
from exonb.bases.features import Basis
from exonb.chains.markov import one_row
from exonb.problems.base import BLOCK
from exonb.problems.model import ExoMDP

KEPT = 2 * check.MAX_CELLS  # the most numbers kept for other stages; the rest are worked out anew


class Moves:
    """Every feasible action tried in n states `x`, each under its row of `xi`, (n or 1, C).

    `rewards` and `landed`, an index into the distinct next `states`, are (n, C, next xi, actions).
    An axis has length 1 if `step` does not name it.
    """

    features: Array  # of the next states; after the last decision, their closing values

    def __init__(self, model: ExoMDP, stage: int, x: Array, xi: Array) -> None:
        self.xi, actions, arrivals = xi, model.actions, np.arange(model._span("step", "xi_next"))
        contexts = xi[:, : model._span("feasible", "xi"), None]
        self.allowed = asked = model.permits(stage, x[:, None, None], actions, contexts)
        contexts = np.broadcast_to(xi, (len(x), xi.shape[1]))[:, : model._span("step", "xi")]
        if contexts.shape[1] == 1:
            asked = asked.max(axis=1, keepdims=True)
        n, c, a = np.nonzero(np.broadcast_to(asked, (*contexts.shape, len(actions))))
        shape = (*contexts.shape, len(arrivals), len(actions))
        self.states, self.landed, self.rewards = x[:1], np.zeros(shape, np.intp), np.zeros(shape)
        if len(n):
            cases = x[n, None], actions[a, None], contexts[n, c, None], arrivals
            following, self.rewards[n, c, :, a] = model.move(stage, *cases)
            self.states, index = _distinct(following.reshape(-1, *model.state_shape))
            self.landed[n, c, :, a] = index.reshape(len(n), -1)
        if stage + 1 == model.decisions:
            self.features = model.closing_values(self.states).T

    def merge(self, chances: Array) -> None:
        """Average over the next xi here and now, which leaves a table of expected features."""
        self.rewards = average(chances[None], self.rewards)
        landed = np.moveaxis(self.landed, 2, 0).reshape(len(chances), -1)
        features, self.features = np.ascontiguousarray(self.features), np.zeros(1)
        for chance, rows in zip(chances, landed, strict=True):
            self.features = self.features + chance * features[rows]
        self.landed = np.arange(self.rewards.size).reshape(self.rewards.shape)


class Lookahead:
    """Values an action as its reward plus a fitted value of what follows, once `fit` has run."""

    weights: Array  # (decisions, Y, features), with one row if xi makes no difference

    def __init__(self, problem: ExoMDP, basis: Basis, kernel: Array, radii: Array | None) -> None:
        self.model = problem if problem.discount == 1 else problem.replace(discount=1)
        self.discount, self.basis, self.width = problem.discount, basis, 0
        self.P, self.radii = one_row(kernel), radii
        if radii is not None:
            self.P, radii = np.broadcast_arrays(self.P, one_row(radii[..., None]))
            self.radii = radii[..., 0]
        self.on_arrival = problem._span("step", "xi_next") > 1

    def action(self, stage: int, x: Array, xi: Array) -> Array:
        """The best action in each of n cases."""
        return self.model.actions[self.choose(stage, x, xi[:, None])[1][:, 0]]

    def choose(self, stage: int, x: Array, xi: Array) -> tuple[Array, Array]:
        """The best value and the place of its action, (n, C), for `x` and `xi` as in `Moves`."""
        parts, xi = [], np.broadcast_to(xi, (len(x), xi.shape[1]))
        for block in self._blocks(len(x), xi.shape[1]):
            moves = Moves(self.model, stage, x[block], xi[block])
            Q = self._q(stage, self._described(stage, moves), self.weights[stage])
            # Where all is lost, a feasible action is still preferred.
            V, choice = maximise(np.where(moves.allowed, Q.clip(-1e300), -np.inf), axis=-1)
            parts.append((np.where(V > -1e300, V, -np.inf), choice))
        values, choices = (np.concatenate(part) for part in zip(*parts, strict=True))
        return np.broadcast_to(values, xi.shape), np.broadcast_to(choices, xi.shape)

    def fit(self, anchors: Array, span: Array, ridge: float, ruin: float) -> None:
        """The backward pass, at `anchors[span[stage]]`. A value of -inf counts as `ruin`.

        An anchor is left out of the fit where that is -inf too, or the model has no answer.
        """
        model, N, self.width = self.model, anchors.shape[1], self.basis(anchors[0, :1]).shape[1]
        rows = max(len(self.P[0]), model._span("step", "xi"), model._span("feasible", "xi"))
        xi = np.arange(rows)[None]
        kept: dict[object, list[list[tuple[Array, Moves]]]] = {}
        check.within_limit("anchors x features or exogenous states", N, max(self.width, rows))
        # With independent draws that are alike at all stages, one average serves them all.
        steady = rows == 1 and self.radii is None and len(one_row(self.P[:, 0])) == 1

        def tables(h: int) -> Iterator[tuple[Array, Moves]]:
            key = span[h], h if model.staged else h + 1 == model.decisions
            if key not in kept:
                kept.clear()
            shelf, x = kept.setdefault(key, []), anchors[span[h]]
            yield from (pair for part in shelf for pair in part)
            size = sum(m.features.size + 2 * m.landed.size for part in shelf for _, m in part)
            for block in self._blocks(N, rows)[len(shelf) :]:
                part = list(_answered(model, h, x, block, xi))
                for _, moves in part:
                    self._described(h, moves)
                    if steady and self.on_arrival and not key[1]:
                        moves.merge(self.P[h, 0])
                    size += moves.features.size + 2 * moves.landed.size
                if size < KEPT:
                    shelf.append(part)
                yield from part

        def greedy(h: int, w: Array) -> Array:
            V = np.full((N, rows), -np.inf)
            for block, moves in tables(h):
                V[block] = self._q(h, moves, w).max(axis=-1).clip(ruin)
            if np.isneginf(V).all():
                raise ValueError(
                    f"the model has no answer at any anchor of stage {h}, such as "
                    f"{anchors[span[h], 0]}: it raises, returns NaN or -inf, or allows no action"
                )
            return np.broadcast_to(V.T, (P.shape[-1], N))

        @lru_cache(max(1, min(rows, KEPT // (N * self.width))))
        def regression(which: int, known: bytes) -> Array:
            return least_squares(self.basis(anchors[which])[np.frombuffer(known, bool)], ridge)

        def fit(h: int, targets: Array) -> Array:
            pairs = ((row, np.isfinite(row)) for row in one_row(targets))
            return np.array([row[ok] @ regression(span[h + 1], ok.tobytes()) for row, ok in pairs])

        P, radii = self.P[:-1], self.radii
        if self.on_arrival:  # `_q` has taken the average already
            check.within_limit("exogenous states squared", rows, rows)
            P, radii = np.broadcast_to(np.eye(rows), (len(P), rows, rows)), None
        check.within_limit("stages x exogenous states x features", *P.shape[:2], self.width)
        self.weights = check.read_only(lsvi_pe(greedy, fit, self.width, P, radii))

    def _q(self, stage: int, moves: Moves, w: Array) -> Array:
        """Q (n, C, actions), given the weights `w` of what follows."""
        P, last = self.P[stage], stage + 1 == self.model.decisions
        radius = None if self.radii is None else self.radii[stage]
        later = moves.features if last else moves.features @ one_row(w).T  # (next states, rows)
        if last and not self.on_arrival and later.shape[1] > 1:
            later = average(P, later.T, radius).T
        later = self.discount * later if self.discount else np.zeros_like(later)
        arrivals = moves.landed.shape[2]
        row = np.arange(arrivals)[:, None] if self.on_arrival else moves.xi[:, :, None, None]
        Q = moves.rewards + later.take(moves.landed * later.shape[1] + row % later.shape[1])
        if arrivals > 1:
            row = moves.xi[:, : len(P), None] % len(P)
            if radius is not None:
                Q, row = np.broadcast_arrays(Q, row[..., None])
                row, radius = row[:, :, :1, 0], radius[row[:, :, :1, 0]]
            Q = average(P[row], Q, radius)
        return np.where(moves.allowed, Q[:, :, 0], -np.inf)

    def _described(self, stage: int, moves: Moves) -> Moves:
        if stage + 1 < self.model.decisions:
            moves.features = self.basis(moves.states)
        return moves

    def _blocks(self, states: int, rows: int) -> list[Array]:
        """The places of some states, in blocks whose next states' features fit in memory."""
        model, Y = self.model, self.model.exogenous_states
        cases = len(model.actions) * model._span("step", "xi_next")
        wide = min(rows, model._span("step", "xi")) * max(self.width, Y, model.start.size)
        size = max(1, 8 * BLOCK // (cases * max(wide, 8 * rows)))
        return np.split(np.arange(states), range(size, states, size))


def _answered(
    model: ExoMDP, stage: int, x: Array, block: Array, xi: Array
) -> Iterator[tuple[Array, Moves]]:
    """The moves from `x[block]`. Halving finds the states where the model has no answer."""
    try:
        with np.errstate(all="ignore"):
            moves = Moves(model, stage, x[block], xi)
    except Exception:  # The user's functions may raise anything in a state that cannot occur.
        for half in np.array_split(block, 2) if len(block) > 1 else ():
            yield from _answered(model, stage, x, half, xi)
    else:
        yield block, moves


def _distinct(states: Array) -> tuple[Array, Array]:
    """The distinct `states` and each one's place among them. Sorting a 64-bit hash is quick."""
    bits = np.ascontiguousarray(states, float).reshape(len(states), -1).view(np.uint64).byteswap()
    mix = np.random.PCG64(0).random_raw(bits.shape[1]) | np.uint64(1)
    _, first, index = np.unique(bits @ mix, return_index=True, return_inverse=True)
    return states[first], index
