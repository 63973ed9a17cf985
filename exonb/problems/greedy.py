"""Policies that act greedily on a post-decision value that is linear in some features."""

from abc import abstractmethod
from typing import Any, Self, cast

from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.bases.features import Basis
from exonb.problems._solver.answers import Answers
from exonb.problems.listed import ListedProblem
from exonb.problems.policy import Policy, changes
from exonb.problems.post_decision import PostDecisionProblem


class GreedyPolicy(Policy):
    """Maximises the reward plus a post-decision value that is linear in some features."""

    problem: PostDecisionProblem

    @abstractmethod
    def future(self, stage: int) -> tuple[Basis, Array]:
        """The basis and the weights (..., Y, d) of the post-decision value at `stage`."""

    def action_table(self, stage: int, states: Array) -> Array:
        return self.problem.greedy_actions(stage, states, *self.future(stage))

    def value_table(self, stage: int, states: Array) -> Array:
        return self.problem.greedy_values(stage, states, *self.future(stage))

    def post_value(self, stage: int, z: ArrayLike, xi: ArrayLike) -> Any:
        """The return expected after `stage` from post-decision state `z`; arrays broadcast."""

        def table(stage: int, posts: Array) -> Array:
            basis, weights = self.future(stage)
            return basis.combine(weights, posts)

        return self._look_up(table, stage, self.problem.checked_posts("z", z), xi)


class LinearPolicy(GreedyPolicy):
    """LSVI-PE's policy. `weights` is (H, Y, d), and `search` says how actions are found."""

    answers: Answers | None = None  # of the user's functions, which each action asks again

    def __init__(
        self,
        problem: PostDecisionProblem,
        basis: Basis,
        weights: Array,
        answers: Answers | None = None,
    ) -> None:
        self.problem, self.basis, self.weights = problem, basis, check.read_only(weights)
        self.search, self.answers = problem.describe_search(basis), answers

    def future(self, stage: int) -> tuple[Basis, Array]:
        if self.answers is not None:
            self.answers.confirm(cast(ListedProblem, self.problem), stage)
        return self.basis, self.weights[..., stage, :, :]

    def distinct(self) -> tuple[Self, Array]:
        fresh, index = changes(self.weights)
        return self.replace(weights=self.weights[fresh]), index

    def __repr__(self) -> str:
        return f"LinearPolicy(weights=<array {self.weights.shape}>, search={self.search!r})"
