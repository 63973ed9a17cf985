"""Problems that are written as functions, and solved exactly by listing their states."""

import copy
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.progress import progress
from exonb._support.tolerances import SINGLE
from exonb.algorithms import maximise
from exonb.chains.markov import one_row
from exonb.problems._solver.answers import Answers, check_cases
from exonb.problems._solver.listing import TOO_LARGE, Listing, listing_from
from exonb.problems._solver.reachable import positions
from exonb.problems._solver.rounding import as_meant, tidy
from exonb.problems._solver.ruin import discounted
from exonb.problems._solver.table import LARGE
from exonb.problems.base import BLOCK, Problem, refuse_stuck, tie_slack
from exonb.problems.listed_policy import ListedPolicy as ListedPolicy  # stored ones name it here
from exonb.problems.policy import Policy, infeasible

LIMIT = 100_000_000


class ListedProblem(Problem):
    """What `ExoMDP` and `ContinuousExoMDP` share: a list of actions, one start, and the solver."""

    decisions: int  # the stages that act
    staged: bool  # whether each stage needs its own table
    branching: int  # the transitions that leave one state
    discount = 1.0
    limit = LIMIT
    _listed: Listing | None = None
    _pinned = False

    def __init__(
        self, actions: ArrayLike, exogenous_states: int, start: ArrayLike, limit: int
    ) -> None:
        self.exogenous_states = check.whole("exogenous_states", exogenous_states, 1)
        self.limit = check.whole("limit", limit, 1)
        self.actions = check.read_only(as_meant(check.point_list("actions", actions), actions))
        self.start = check.finite("start", start)
        if self.start.ndim > 1 or not self.start.size:
            raise ValueError(f"start must be a number or a vector, got shape {self.start.shape}")
        self.state_shape, self.action_shape = self.start.shape, self.actions.shape[1:]
        self.starts = check.read_only(tidy(as_meant(self.start[None], start), self.actions))

    @abstractmethod
    def outcomes(self, stage: int, states: Array) -> tuple[Array, Array, Array]:
        """For n states, the next states and the rewards (D, C, n, A), and feasibility (C, n, A).

        C and D are the current and the next exogenous state, or have length 1. A next state is
        infinite where the action is not feasible.
        """

    def closing_values(self, states: Array) -> Array:
        """What n states are worth after the last decision, (C, n)."""
        return np.zeros((1, len(states)))

    @abstractmethod
    def branches(self, stage: int) -> tuple[int, int, int]:
        """How many actions, current and next exogenous states the functions can tell apart."""

    # The listing

    def listing(self) -> Listing:
        """The states and tables, listed anew if the functions' answers have changed."""
        listing = self._listed
        if listing is None or not (
            self._pinned or (listing.answers and listing.answers.hold(self))
        ):
            listing = listing_from(self, self.starts)
            states = {h: listing.states[h] for h in range(self.horizon)}
            if not self.staged:  # The last decision's states are those of all.
                states = {0: states[self.decisions - 1], self.decisions: states[self.decisions]}
            listing = vars(self)["_listed"] = listing._replace(answers=Answers(self, states))
        return listing

    def pinned(self) -> Self:
        twin = copy.copy(self)
        vars(twin).update(_listed=self.listing(), _pinned=True)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_listed", "_ordered")}

    @property
    def breadth(self) -> int:  # type: ignore[override]
        states, tables, _ = self.listing()
        widest = max(table.contexts * table.gain[0].size for table in tables.values())
        if widest * self.exogenous_states >= LARGE:
            return 2 * BLOCK  # so that episodes are planned one at a time, with sparse matrices
        return max(widest, sum(map(len, states.values())))  # a policy is kept for all stages

    def shown_states(self, stage: int) -> Array:
        return (self._listed or self.listing()).states[stage]

    def checked_states(self, name: str, values: ArrayLike) -> Array:
        return tidy(super().checked_states(name, values), self.actions)

    def checked_actions(self, name: str, values: ArrayLike) -> Array:
        """An action that is all but on the grid is put on it."""
        given = super().checked_actions(name, values)
        flat = given.reshape(-1, *self.action_shape)
        found = positions(flat, self.actions, 2 * SINGLE)
        if (found >= 0).all():
            return self.actions[found].reshape(given.shape)
        return np.where(found >= 0, self.actions[found].T, flat.T).T.reshape(given.shape)

    # Backward induction

    def solve(self, kernel: Array, radii: Array | None = None) -> "ListedPolicy":
        """Backward induction, for one kernel (H-1, Y, Y) or a batch of them."""
        return self.solve_on(self.listing(), kernel, radii)

    def solve_on(self, listing: Listing, kernel: Array, radii: Array | None) -> "ListedPolicy":
        states, end = listing.states, self.decisions
        closing = self.closing_values(states[end])
        values = {end: np.broadcast_to(closing, (*kernel.shape[:-3], *closing.shape))}
        choices = {end: np.broadcast_to(self.idle, values[end].shape)}
        entries, small = sum(map(len, states.values())), np.min_scalar_type(len(self.actions))
        slack = tie_slack([closing, *(table.extremes for table in set(listing.tables.values()))])
        for stage, table in progress(reversed(listing.tables.items()), "stages", end):
            later, listed = discounted(self.discount, values[stage + 1]), len(states[stage])
            q = table.backup(later, *_rows(kernel, radii, stage))
            values[stage], choice = maximise(q[..., :listed], slack)
            if (doomed := np.isneginf(values[stage])).any():  # any feasible action will do
                choice = np.where(doomed, table.allowed[:, :listed].argmax(axis=-1), choice)
            choices[stage] = choice.astype(small)
            if stage < end - 1 and q.shape[-3] * entries > self.limit:
                raise ValueError(
                    f"the plan is too large: {entries:,} states over all stages, times "
                    f"{q.shape[-3]:,} exogenous states, and limit={self.limit:,}. Use fewer of "
                    "these or raise `limit`. With independent draws, and functions that do not "
                    f"name xi, one plan serves all exogenous states. {TOO_LARGE}"
                )
        return ListedPolicy(self, states, choices, values, one_row(kernel), radii, listing.answers)

    @property
    def idle(self) -> int:
        """The index of the smallest action, which stands for no action at all."""
        return int(abs(self.actions).reshape(len(self.actions), -1).sum(axis=1).argmin())

    def policy_value(self, policy: Policy, kernel: Array) -> Array:
        listing = self.listing()
        values = self.closing_values(listing.states[self.decisions])
        plays = list(self._follow(policy, listing, kernel))
        for stage in progress(reversed(range(self.decisions)), "stages", self.decisions):
            visited, choices = plays[stage]
            later = discounted(self.discount, values)
            q = listing.tables[stage].backup(later, *_rows(kernel, None, stage))
            shape = np.broadcast_shapes((*q.shape[:-2], 1), choices.shape)
            rows = np.arange(q[..., 0, 0].size).reshape(*q.shape[:-2], 1)
            values = np.zeros((*shape[:-1], len(listing.states[stage])))
            values[..., visited] = q.take((rows * q.shape[-2] + choices) * q.shape[-1] + visited)
        return np.broadcast_to(values[..., 0], (*values.shape[:-2], self.exogenous_states))

    def _follow(
        self, policy: Policy, listing: Listing, kernel: Array
    ) -> Iterator[tuple[Array, Array]]:
        """By stage, the places of the n states that `policy` can reach, and those of its actions
        there, (..., R, n). It is not asked about other states."""
        if isinstance(policy, ListedPolicy) and policy.states is listing.states:
            places = np.arange(max(map(len, listing.states.values())))
            yield from (
                (places[: len(listing.states[h])], policy.choices[h]) for h in listing.tables
            )
            return
        visited = np.zeros(1, np.intp)
        for stage, table in listing.tables.items():
            states = listing.states[stage][visited]
            actions = policy.action_table(stage, states)
            choices = positions(actions.reshape(-1, *self.action_shape), self.actions)
            if (choices < 0).any():
                raise ValueError("policy leaves the grid of actions: use replay on sampled traces")
            choices = choices.reshape(actions.shape[: actions.ndim - len(self.action_shape)])
            yield visited, one_row(choices).astype(np.min_scalar_type(len(self.actions)))

            taken = np.zeros((self.exogenous_states, len(states), len(self.actions)), bool)
            taken[np.arange(len(taken))[:, None], np.arange(len(states)), choices] = True
            allowed = table.allowed[:, visited]
            if (refused := taken & ~allowed & allowed.any(axis=-1, keepdims=True)).any():
                xi, x, a = np.argwhere(refused)[0]
                raise infeasible(stage, states[x], self.actions[a], xi)
            menus, which = table.successors
            if len(which) > 1:  # an outcome that has no chance leads nowhere
                which = which[one_row(kernel[stage]).any(axis=0)]
            xi, x, a = np.nonzero(taken if which.shape[1] > 1 else taken.any(0, keepdims=True))
            visited = np.flatnonzero(np.bincount(menus[which[:, xi, visited[x]], a].ravel()))

    # Asking the user's functions

    def _flatten(self, **parts: Array) -> tuple[tuple[int, ...], dict[str, Array]]:
        """The shape that some arguments broadcast to, and each as a flat list of cases."""
        tails = {"x": self.state_shape, "z": self.state_shape, "a": self.action_shape}
        given = [(name, np.asarray(part), tails.get(name, ())) for name, part in parts.items()]
        shape = np.broadcast_shapes(*(v.shape[: v.ndim - len(tail)] for _, v, tail in given))
        check.within_limit("states x actions x exogenous states", *shape)
        return shape, {
            name: np.broadcast_to(v, shape + tail).reshape(-1, *tail) for name, v, tail in given
        }

    def check_cases(self, stage: int, x: Array, a: Array, xi: Array, xi_next: Array) -> None:
        check_cases(self, {"stage": stage, "x": x, "a": a, "xi": xi, "xi_next": xi_next})

    def _try_at_start(self) -> None:
        """Ask about the start, so that a mistake shows at once and not deep in a planner."""
        if self.branching <= BLOCK:
            refuse_stuck(0, self.starts, np.moveaxis(self.outcomes(0, self.starts)[2], 0, -1))


def _rows(kernel: Array, radii: Array | None, stage: int) -> tuple[Array, Array | None]:
    """One stage's kernel and radius, with one row if all are alike."""
    if stage == kernel.shape[-3]:  # nothing follows the last stage
        return np.ones((1, 1)), None
    rows = one_row(kernel[..., stage, :, :])
    if radii is None:
        return rows, None
    rows, radius = np.broadcast_arrays(rows, one_row(radii[..., stage, :, None]))
    return rows, radius[..., 0]
