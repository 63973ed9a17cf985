"""Least-squares value iteration with pure exploitation (LSVI-PE)."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.algorithms import least_squares, lsvi_pe, on_arrival
from exonb.bases.features import Basis, as_basis
from exonb.chains.estimators import Empirical, Estimator
from exonb.learners.base import Learner
from exonb.problems.base import Problem
from exonb.problems.greedy import LinearPolicy
from exonb.problems.post_decision import with_post_decision


class LSVI(Learner[LinearPolicy]):
    """LSVI-PE: backward induction that fits each post-decision value at a few anchor states.

    `basis` is a basis such as `HatBasis`, or any function from n post-decision states to features
    (n, d). `anchors` are N post-decision states whose features have rank d; they default to the
    basis's own. `ridge` adds that multiple of the identity to the anchors' covariance, and lifts
    the condition on rank. A positive `optimism` gives LSVI-Opt, and `Subsampled` gives LSVI-Lite.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, capacity=2, trade_cost=0, holding_cost=0)
    >>> policy = LSVI(exonb.HatBasis([0, 2])).fit(store, traces=[[0, 1]])
    >>> policy.action(0, x=0.0, xi=0), policy.weights[0, 0].tolist()
    (2.0, [0.0, 10.0])
    """

    def __init__(
        self,
        basis: Basis | Callable[[Array], ArrayLike],
        estimator: Estimator = Empirical(),
        optimism: float = 0.0,
        anchors: ArrayLike | None = None,
        ridge: float = 0.0,
    ) -> None:
        super().__init__(estimator, optimism)
        self.basis = as_basis(basis)
        self.ridge = check.number("ridge", ridge, 0)
        self._own_anchors = anchors is None
        anchors = self.basis.anchors if anchors is None else anchors
        if anchors is None:
            raise ValueError("anchors must be given, because this basis has none of its own")
        self.anchors = check.point_list("anchors", anchors)
        features = self.basis(self.anchors)
        if features.ndim != 2:
            raise ValueError(f"anchors must be (N,) for this basis, got {self.anchors.shape}")
        self._regression = _regression(features, self.ridge)

    def replace(self, **changes: Any) -> Self:
        return super().replace(**({"anchors": None} if self._own_anchors else {}) | changes)

    def _width(self, problem: Problem) -> int:
        return int(max(self._regression.shape))

    def _backward(self, problem: Problem, kernel: Array, radii: Array | None) -> LinearPolicy:
        problem = with_post_decision(problem)
        problem.check_basis(self.basis)
        anchors = problem.checked_posts("anchors", self.anchors)
        if anchors.shape[1:] != problem.state_shape:
            raise ValueError(f"anchors must be states of shape {problem.state_shape}")
        # Where each anchor lands under each next exogenous state. Most landings coincide.
        xi = np.arange(problem.exogenous_states)[:, None]
        landings = problem.advance(anchors, xi).reshape(-1, *problem.state_shape)
        states, landed = np.unique(landings, axis=0, return_inverse=True)
        landed = landed.reshape(len(xi), len(anchors))

        def greedy(stage: int, weights: Array) -> Array:
            return on_arrival(problem.greedy_values(stage, states, self.basis, weights), landed)

        return LinearPolicy(problem, self.basis, lsvi_pe(greedy, self._regression, kernel, radii))


def _regression(features: Array, ridge: float) -> Array:
    """The matrix (N, d) that takes targets at the anchors to their least-squares weights."""
    d = features.shape[1]
    # A feature's units change no fit without a ridge, so keep a large one from drowning the rest.
    sizes = np.ones(d) if ridge else abs(features).max(axis=0).clip(1)
    features = features / sizes
    if not ridge and (rank := np.linalg.matrix_rank(features)) < d:
        raise ValueError(
            f"anchors have features of rank {rank}, but the basis needs rank {d}: "
            "add anchors, spread them out, bring the features to a like size, or set ridge"
        )
    return least_squares(features, ridge) / sizes
