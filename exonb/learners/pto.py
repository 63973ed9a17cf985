"""Predict-then-optimize: backward induction on an estimated kernel."""

from typing import Any

from exonb._support.checks import Array
from exonb.chains.estimators import Empirical, Estimator
from exonb.learners.base import Learner
from exonb.problems._solver.ruin import refuse_ruin
from exonb.problems.base import Problem
from exonb.problems.listed import ListedProblem
from exonb.problems.policy import Policy
from exonb.problems.tabular import TabularExoMDP


class PTO(Learner[Any]):
    """Predict, then optimize: estimate the kernel, then solve the problem exactly for it.

    It serves a `TabularExoMDP`, and an `ExoMDP` or `ContinuousExoMDP` whose states can be listed.
    `optimism` is the paper's c, and any positive value gives PTO-Opt. The estimator
    `Subsampled(ratio)` gives PTO-Lite.

    >>> import exonb
    >>> guess = exonb.TabularExoMDP([[[1, 0], [0, 1]]], [[[0, 0], [0, 0]]], horizon=2)
    >>> policy = PTO().fit(guess, traces=[[0, 1], [1, 1]])
    >>> policy.action(0, x=0, xi=1), policy.value(0, x=0, xi=1)
    (1, 2.0)
    """

    def __init__(self, estimator: Estimator = Empirical(), optimism: float = 0.0) -> None:
        super().__init__(estimator, optimism)

    def _backward(self, problem: Problem, kernel: Array, radii: Array | None) -> Policy:
        policy = _finite(problem).solve(kernel, radii)  # `algorithms.backward_induction`
        if kernel.ndim == 3:  # In a race, a doomed episode has infinite regret instead.
            refuse_ruin(policy, kernel)
        return policy

    def _width(self, problem: Problem) -> int:
        finite = _finite(problem)
        return finite.states if isinstance(finite, TabularExoMDP) else 1  # it has its own limit


def _finite(problem: Problem) -> TabularExoMDP | ListedProblem:
    if not isinstance(problem, TabularExoMDP | ListedProblem):
        kind = type(problem).__name__
        raise ValueError(f"problem must be a TabularExoMDP or an ExoMDP, got {kind}: use LSVI")
    return problem
