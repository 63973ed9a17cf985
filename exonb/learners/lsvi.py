"""Least-squares value iteration with pure exploitation (LSVI-PE)."""

from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.algorithms import least_squares, lsvi_pe, on_arrival
from exonb.bases.features import Basis, as_basis
from exonb.chains.estimators import Empirical, Estimator
from exonb.learners.base import Learner
from exonb.learners.search import search
from exonb.problems._solver.answers import Answers
from exonb.problems.base import BLOCK, Problem
from exonb.problems.greedy import LinearPolicy
from exonb.problems.listed import ListedProblem
from exonb.problems.model import ExoMDP
from exonb.problems.policy import Policy
from exonb.problems.post_decision import with_post_decision


class LSVI(Learner[Any]):
    """LSVI-PE: backward induction that fits each post-decision value at a few anchor states.

    `basis` is a basis such as `HatBasis`, or any function from n post-decision states to features
    (n, d). `anchors` are N post-decision states whose features have rank d; they default to the
    basis's own. `ridge` adds that multiple of the identity to the anchors' covariance, and lifts
    the condition on rank. A positive `optimism` gives LSVI-Opt, and `Subsampled` gives LSVI-Lite.

    On an `ExoMDP` both may be left out, and no state is listed. It plays the estimated chain with
    the `guide`, a rule of thumb `(stage, x, xi)`, or else at random. Each of the `rounds` then puts
    anchors near the states met so far, fits there, and replays the result on traces drawn with this
    `seed`. The best is returned, and that is the guide if no round beats it. A whole number for
    `anchors` says how many; the default is 1,500, or as few as 400 for a costly model. Anchors are
    states as `step` returns them. `plan` starts those traces as `MarkovChain(kernel)` would.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, capacity=2, trade_cost=0, holding_cost=0)
    >>> policy = LSVI(exonb.HatBasis([0, 2])).fit(store, traces=[[0, 1]])
    >>> policy.action(0, x=0.0, xi=0), policy.weights[0, 0].tolist()
    (2.0, [0.0, 10.0])
    """

    guide, seed, rounds = None, 0, 8  # for pickles that were made without them

    def __init__(
        self,
        basis: Basis | Callable[[Array], ArrayLike] | None = None,
        estimator: Estimator = Empirical(),
        optimism: float = 0.0,
        anchors: ArrayLike | None = None,
        ridge: float = 0.0,
        guide: Any = None,
        seed: int = 0,
        rounds: int = 8,
    ) -> None:
        super().__init__(estimator, optimism)
        self.basis: Any = None if basis is None else as_basis(basis)
        self.ridge, self.guide = check.number("ridge", ridge, 0), guide
        self.seed, self.rounds = check.whole("seed", seed), check.whole("rounds", rounds, 1)
        self._own_anchors = anchors is None
        self.anchors: Any = self.basis.anchors if self.basis and anchors is None else anchors
        self._regression: Any = None
        if isinstance(self.anchors, Real):
            self.anchors = check.whole("anchors", self.anchors, 1, check.MAX_CELLS)
        elif self.anchors is not None:
            self.anchors = check.point_list("anchors", self.anchors)
        if self.basis and isinstance(self.anchors, np.ndarray):
            features = self.basis(self.anchors)
            if features.ndim != 2:
                raise ValueError(f"anchors must be (N,) for this basis, got {self.anchors.shape}")
            self._regression = _regression(features, self.ridge)

    def replace(self, **changes: Any) -> Self:
        return super().replace(**({"anchors": None} if self._own_anchors else {}) | changes)

    def batches(self, problem: Problem, traces: Array) -> Iterator[tuple[Policy, Array | None]]:
        if not isinstance(problem, ExoMDP):
            yield from super().batches(problem, traces)
            return
        self._check(problem)
        for counts in self.estimator.running_tallies(traces, problem.exogenous_states, 1):
            policy, kernel = self._learn(problem, counts[0], len(traces))  # a search an episode
            yield policy, kernel[None]

    def _learn(self, problem: Problem, counts: Array, episodes: int) -> tuple[Any, Array]:
        if not isinstance(problem, ExoMDP):
            return super()._learn(problem, counts, episodes)
        kernel, radii = self._estimate(problem, counts, episodes)
        return search(self, problem, kernel, radii, counts[0].sum(axis=1)), kernel

    def _check(self, problem: Problem) -> None:
        check.instance("problem", problem, Problem)
        if isinstance(self.anchors, np.ndarray) and self.anchors.shape[1:] != problem.state_shape:
            raise ValueError(f"anchors must be states of shape {problem.state_shape}")
        if isinstance(problem, ExoMDP):
            return
        only = f"LSVI searches only on an ExoMDP, and this is a {type(problem).__name__}"
        if self.basis is None:
            raise ValueError(f"basis must be given, such as HatBasis(knots): {only}")
        if self._regression is None:
            raise ValueError(f"anchors must be given, as a list of states: {only}")
        if self.guide is not None:
            raise ValueError(f"guide must be left out: {only}")
        super()._check(problem)

    def _width(self, problem: Problem) -> int:
        return int(max(self._regression.shape))

    def _backward(self, problem: Problem, kernel: Array, radii: Array | None) -> Policy:
        if isinstance(problem, ExoMDP):
            return search(self, problem, kernel, radii, None)
        basis, regression = self.basis, self._regression
        problem = with_post_decision(problem)
        problem.check_basis(basis)
        anchors = problem.checked_posts("anchors", self.anchors)
        # Where each anchor lands under each next exogenous state. Most landings coincide.
        xi = np.arange(problem.exogenous_states)[:, None]
        landings = problem.advance(anchors, xi).reshape(-1, *problem.state_shape)
        states, landed = np.unique(landings, axis=0, return_inverse=True)
        landed = landed.reshape(len(xi), len(anchors))

        def greedy(stage: int, weights: Array) -> Array:
            return on_arrival(problem.greedy_values(stage, states, basis, weights), landed)

        weights = lsvi_pe(greedy, lambda _, y: y @ regression, regression.shape[1], kernel, radii)
        answers = None
        if isinstance(problem, ListedProblem) and kernel.ndim == 3:  # a batch is soon thrown away
            watched = np.concatenate([problem.starts, states])
            answers = Answers(problem, dict.fromkeys(range(problem.horizon), watched), BLOCK // 100)
        return LinearPolicy(problem, basis, weights, answers)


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
