"""LSVI-PE for an `ExoMDP`, which has `step` but no post-decision state.

If `step` does not name `xi_next`, the state that it returns is a post-decision state, as in the
paper. If it does, the fit is of the value on arrival, and the average is taken in looking ahead:
Q = the sum over xi' of P(xi' | xi) [r + features(x') . w(xi')].
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.algorithms import average, lsvi_pe, maximise
from exonb.bases.features import Basis
from exonb.chains.markov import one_row
from exonb.learners.regression import Regression
from exonb.problems._solver.ruin import discounted
from exonb.problems.base import BLOCK
from exonb.problems.model import ExoMDP

KEPT = 2 * check.MAX_CELLS  # the most numbers kept for other stages; the rest are worked out anew
RISK = 0.4  # a state is shunned if the fit of which anchors meet ruin is higher there


class Moves:
    """Every feasible action, tried in n states `x` under each of their exogenous states (n, C).

    `rewards` and `landed`, an index into the distinct next `states`, are (xi_next, action, n, C).
    An axis has length 1 if `step` does not name it.
    """

    features: Array  # of the next states; after the last decision, their closing values

    def __init__(self, model: ExoMDP, stage: int, x: Array, xi: Array) -> None:
        self.xi, actions, arrivals = xi, model.actions, np.arange(model._span("step", "xi_next"))
        checked, contexts = (xi[:, : model._span(name, "xi")] for name in ("feasible", "step"))
        self.allowed = model.permits(stage, x[:, None], actions[:, None, None], checked)
        asked = self.allowed if contexts.shape[1] > 1 else self.allowed.max(axis=2, keepdims=True)
        shape = (len(arrivals), len(actions), *contexts.shape)
        a, n, c = np.nonzero(np.broadcast_to(asked, shape[1:]))
        self.states, self.landed, self.rewards = x[:1], np.zeros(shape, np.intp), np.zeros(shape)
        if len(n):
            cases = x[n], actions[a], contexts[n, c], arrivals[:, None]
            following, self.rewards[:, a, n, c] = model.move(stage, *cases)
            self.states, index = _distinct(following.reshape(-1, *model.state_shape))
            self.landed[:, a, n, c] = index.reshape(-1, len(n))
        if stage + 1 == model.decisions:
            self.features = model.closing_values(self.states).T

    def merge(self, chances: Array) -> None:
        """Average over xi_next here and now, which leaves a table of expected features."""
        shape, features = (1, *self.landed.shape[1:]), np.ascontiguousarray(self.features)
        self.rewards = average(chances[None], self.rewards.reshape(len(chances), -1)).reshape(shape)
        self.features = np.zeros((self.rewards.size, features.shape[1]))
        for chance, landed in zip(chances, self.landed, strict=True):
            self.features += chance * features[landed.ravel()]
        self.landed = np.arange(self.rewards.size).reshape(shape)


class Lookahead:
    """Values an action as its reward plus a fitted value of what follows, once `fit` has run."""

    def __init__(self, problem: ExoMDP, kernel: Array, radii: Array | None, wary: bool) -> None:
        self.model = problem if problem.discount == 1 else problem.replace(discount=1)
        self.discount, self.P, self.radii = problem.discount, one_row(kernel), radii
        if radii is not None:
            self.P, radii = np.broadcast_arrays(self.P, one_row(radii[..., None]))
            self.radii = radii[..., 0]
        self.rows = max(len(self.P[0]), problem.branches(0)[1])  # 1 if xi makes no difference
        self.on_arrival = problem._span("step", "xi_next") > 1
        self.wary = wary  # whether a second fit marks the states that lead to ruin

    def action(self, stage: int, x: Array, xi: Array) -> Array:
        """The best action in each of n cases."""
        return self.model.actions[self.choose(stage, x, xi[:, None])[1][:, 0]]

    def choose(self, stage: int, x: Array, xi: Array) -> tuple[Array, Array]:
        """The best value and the place of its action, (n, C), for `x` and `xi` as in `Moves`."""
        values, choices = np.empty(xi.shape), np.empty(xi.shape, np.intp)
        for block in self._blocks(*xi.shape):
            moves = Moves(self.model, stage, x[block], xi[block])
            if stage + 1 < self.model.decisions:
                moves.features = self.bases[self.span[stage + 1]](moves.states)
            Q = self._q(stage, moves, self.weights[stage])
            values[block] = Q.max(axis=0)
            # Where all is lost, a feasible action is still preferred.
            choices[block] = maximise(np.where(moves.allowed, Q.clip(-1e300), -np.inf), axis=0)[1]
        return values, choices

    def fit(
        self, bases: list[Basis], anchors: list[Array], span: Array, ridge: float, doubt: float
    ) -> None:
        """The backward pass. Stage h has the basis and the anchors of `span[h]`."""
        self.bases, self.span, self.width = bases, span, bases[0](anchors[0][:1]).shape[1] + 1
        model, N, rows = self.model, len(anchors[0]), self.rows
        check.within_limit("anchors x features or exogenous states", N, max(self.width, rows))
        check.within_limit("stages x exogenous states x features", len(span), rows, self.width)
        steady = rows == 1 and self.radii is None and len(one_row(self.P[:, 0])) == 1

        regression = lru_cache(1)(lambda n: Regression(bases[n], anchors[n], ridge, doubt))

        def table(h: int, block: Array) -> Iterator[tuple[Array, Moves]]:
            for answered, moves in _answered(model, h, anchors[span[h]], block, rows):
                if h + 1 < model.decisions:
                    moves.features = regression(span[h + 1]).describe(moves.states)
                    if steady and self.on_arrival and not (model.staged or self.wary):
                        moves.merge(self.P[h, 0])
                yield answered, moves

        @lru_cache(1)
        def shelf(*kind: int) -> dict[int, list[tuple[Array, Moves]]]:
            return {}  # the tables that serve a run of stages that are alike

        def greedy(h: int, w: Array) -> Array:
            kept = shelf(span[h], span[h + 1], h if model.staged else h + 1 == model.decisions)
            V, size = np.full((N, rows), -np.inf), 0
            for n, block in enumerate(self._blocks(N, rows)):
                parts = kept[n] if n in kept else list(table(h, block))
                for answered, moves in parts:
                    V[answered] = self._q(h, moves, w).max(axis=0)
                    size += moves.features.size + 2 * moves.landed.size
                if size < KEPT:
                    kept[n] = parts
            if np.isneginf(V).all() and not self.wary:
                raise ValueError(
                    f"the model has no answer at any anchor of stage {h}, such as "
                    f"{anchors[span[h]][0]}: it raises, returns NaN or -inf, or allows no action"
                )
            return np.broadcast_to(V.T, (P.shape[-1], N))

        def fit(h: int, targets: Array) -> Array:
            targets, weights = one_row(targets), regression(span[h + 1]).weights
            parts = [targets, 1.0 * np.isneginf(targets)] if self.wary else [targets]
            w = np.array([[weights(row) for row in part] for part in parts])
            w[1:, :, -1] = 0  # only values are doubted
            return np.hstack(list(w))

        P, radii = self.P[:-1], self.radii
        if self.on_arrival:  # `_q` takes the average, so the pass has none to take
            P, radii = np.broadcast_to(np.eye(rows), (len(P), rows, rows)), None
        self.weights = lsvi_pe(greedy, fit, (1 + self.wary) * self.width, P, radii)

    def _q(self, stage: int, moves: Moves, w: Array) -> Array:
        """Q (action, n, C), given the weights `w` of what follows."""
        P, last = self.P[stage], stage + 1 == self.model.decisions
        radius = None if self.radii is None else self.radii[stage]
        later, w = moves.features, one_row(w).T.reshape(1 + self.wary, self.width, -1)
        if not last:
            fitted = later @ w[:, : later.shape[1]]  # (value or ruin, next state, xi)
            later = np.where(fitted[1] > RISK, -np.inf, fitted[0]) if self.wary else fitted[0]
        elif not self.on_arrival and later.shape[1] > 1:
            later = average(P, later.T, radius).T
        cells, arrivals = moves.landed, np.arange(len(moves.landed))[:, None, None, None]
        if later.shape[1] > 1:
            cells = cells * later.shape[1] + (arrivals if self.on_arrival else moves.xi)
        Q = moves.rewards + discounted(self.discount, later).take(cells)
        if len(Q) > 1:
            Q, row = Q.transpose(2, 3, 0, 1), moves.xi[:, : len(P), None] % len(P)
            if radius is not None:
                shape = np.broadcast_shapes(Q.shape[:2], row.shape[:2])
                Q, radius = np.broadcast_to(Q, shape + Q.shape[2:]), radius[row]
            Q = average(P[row], Q, radius).transpose(2, 3, 0, 1)
        return np.where(moves.allowed, Q[0], -np.inf)

    def _blocks(self, states: int, C: int) -> list[Array]:
        """The places of some states, in blocks whose next states' features fit in memory."""
        cases = len(self.model.actions) * self.model._span("step", "xi_next")
        each = min(C, self.model._span("step", "xi")) * (self.width + self.rows) + 8 * C
        size = max(1, 8 * BLOCK // (cases * each))
        return np.split(np.arange(states), range(size, states, size))


def _answered(
    model: ExoMDP, stage: int, x: Array, block: Array, rows: int
) -> Iterator[tuple[Array, Moves]]:
    """The moves from `x[block]`. Halving finds the states where the model has no answer."""
    try:
        with np.errstate(all="ignore"):
            moves = Moves(model, stage, x[block], np.tile(np.arange(rows), (len(block), 1)))
    except Exception:  # In a state that cannot occur, the user's functions may raise anything.
        for half in np.array_split(block, 2) if len(block) > 1 else ():
            yield from _answered(model, stage, x, half, rows)
    else:
        yield block, moves


def _distinct(states: Array) -> tuple[Array, Array]:
    """The distinct `states` and each one's place among them. Sorting a 64-bit hash is quick."""
    bits = np.ascontiguousarray(states, float).reshape(len(states), -1).view(np.uint64).byteswap()
    mix = np.random.PCG64(0).random_raw(bits.shape[1]) | np.uint64(1)
    _, first, index = np.unique(bits @ mix, return_index=True, return_inverse=True)
    return states[first], index
