"""Problems that are written as functions, and solved exactly by listing their states."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.progress import progress
from exonb._support.tolerances import NOISE
from exonb.algorithms import maximise
from exonb.chains.markov import one_row
from exonb.problems._snapshot import Snapshot
from exonb.problems._solver.listing import Listing, listing_from
from exonb.problems._solver.reachable import positions
from exonb.problems._solver.rounding import Tolerant, tidy
from exonb.problems._solver.table import LARGE
from exonb.problems.base import BLOCK, Problem
from exonb.problems.policy import Policy, changes, infeasible

LIMIT = 100_000_000


class ListedProblem(Problem):
    """What `ExoMDP` and `ContinuousExoMDP` share: a list of actions, one start, and the solver."""

    decisions: int  # the stages that act
    staged: bool  # whether each stage needs its own table
    branching: int  # the transitions that leave one state
    discount = 1.0
    limit = LIMIT

    def __init__(
        self, actions: ArrayLike, exogenous_states: int, start: ArrayLike, limit: int
    ) -> None:
        self.exogenous_states = check.whole("exogenous_states", exogenous_states, 1)
        self.limit = check.whole("limit", limit, 1)
        grid = check.point_list("actions", actions)
        # A grid such as linspace(-0.3, 0.3, 7) has -5e-17 where it means 0.
        self.actions = check.read_only(np.where(abs(grid) < 1e-14 * abs(grid).max(0), 0, grid))
        self.start = check.finite("start", start)
        if self.start.ndim > 1 or not self.start.size:
            raise ValueError(f"start must be a number or a vector, got shape {self.start.shape}")
        self.state_shape, self.action_shape = self.start.shape, self.actions.shape[1:]
        self.starts = check.read_only(tidy(self.start[None], self.actions))

    @abstractmethod
    def outcomes(self, stage: int, states: Array) -> tuple[Array, Array, Array]:
        """For n states, the next states and the rewards (D, C, n, A), and feasibility (C, n, A).

        C and D are the current and the next exogenous state, or have length 1. A next state is
        infinite where the action is not feasible.
        """

    def closing_values(self, states: Array) -> Array:
        """What n states are worth after the last decision, (C, n)."""
        return np.zeros((1, len(states)))

    # The listing

    def listing(self) -> Listing:
        """The states and tables, listed anew if a variable that the functions read has changed."""
        functions = [value for value in self._arguments().values() if callable(value)]
        snapshot, listing = vars(self).get("_listed", (None, None))
        if snapshot is None or not snapshot.same_as(Snapshot(functions, self)):
            listing = listing_from(self, self.starts)
            vars(self)["_listed"] = Snapshot(functions, self), listing
        return listing

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_listed"}

    @property
    def breadth(self) -> int:  # type: ignore[override]
        states, tables = self.listing()
        widest = max(table.contexts * table.gain[0].size for table in tables.values())
        if widest * self.exogenous_states >= LARGE:
            return 2 * BLOCK  # so that episodes are planned one at a time, with sparse matrices
        return max(widest, sum(map(len, states.values())))  # a policy is kept for all stages

    def shown_states(self, stage: int) -> Array:
        return self.listing().states[stage]

    def checked_states(self, name: str, values: ArrayLike) -> Array:
        return tidy(super().checked_states(name, values), self.actions)

    def checked_actions(self, name: str, values: ArrayLike) -> Array:
        """An action that is all but on the grid is put on it."""
        given = super().checked_actions(name, values)
        flat = given.reshape(-1, *self.action_shape)
        found = positions(flat, self.actions)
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
        for stage, table in progress(reversed(listing.tables.items()), "stages", end):
            q = table.backup(self.discount * values[stage + 1], *_rows(kernel, radii, stage))
            values[stage], choice = maximise(q[..., : len(states[stage])], table.slack)
            choices[stage] = choice.astype(small)
            if stage < end - 1 and q.shape[-3] * entries > self.limit:
                raise ValueError(
                    f"the plan is too large: {entries:,} states over all stages, times "
                    f"{q.shape[-3]:,} exogenous states, and limit={self.limit:,}. Use fewer of "
                    "these or raise `limit`. With independent draws, and functions that do not "
                    "name xi, one plan serves all exogenous states"
                )
        return ListedPolicy(self, states, choices, values, one_row(kernel), radii)

    @property
    def idle(self) -> int:
        """The index of the smallest action, which stands for no action at all."""
        return int(abs(self.actions).reshape(len(self.actions), -1).sum(axis=1).argmin())

    def policy_value(self, policy: Policy, kernel: Array) -> Array:
        listing = self.listing()
        values = self.closing_values(listing.states[self.decisions])
        plays = list(self._follow(policy, listing))
        for stage in progress(reversed(range(self.decisions)), "stages", self.decisions):
            visited, choices = plays[stage]
            q = listing.tables[stage].backup(self.discount * values, *_rows(kernel, None, stage))
            shape = np.broadcast_shapes((*q.shape[:-2], 1), choices.shape)
            rows = np.arange(q[..., 0, 0].size).reshape(*q.shape[:-2], 1)
            values = np.zeros((*shape[:-1], len(listing.states[stage])))
            values[..., visited] = q.take((rows * q.shape[-2] + choices) * q.shape[-1] + visited)
        return np.broadcast_to(values[..., 0], (*values.shape[:-2], self.exogenous_states))

    def _follow(self, policy: Policy, listing: Listing) -> Iterator[tuple[Array, Array]]:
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
            if (refused := taken & np.isinf(table.gain[..., visited].mT)).any():
                xi, x, a = np.argwhere(refused)[0]
                raise infeasible(stage, states[x], self.actions[a], xi)
            menus, which = table.successors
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

    def _try_at_start(self) -> None:
        """Ask about the start, so that a mistake shows at once and not deep in a planner."""
        if self.branching <= BLOCK:
            self.outcomes(0, self.starts)


def ask(function: Callable[..., Any], cases: dict[str, Any]) -> Any:
    """Call a user's function by keyword, on copies of the `cases`, which it is free to change."""

    def copies(as_index: bool) -> Iterator[tuple[str, Any]]:
        for name, value in cases.items():
            if name == "stage":
                yield name, value
            elif name.startswith("xi") or (as_index and not (value % 1).any()):
                yield name, value.astype(np.intp)
            else:
                yield name, value.astype(float).view(Tolerant)

    try:
        return function(**dict(copies(as_index=False)))
    except (IndexError, TypeError, ValueError):
        pass  # Perhaps from costs[a]. Whole numbers come as floats first, which never truncate.
    try:
        return function(**dict(copies(as_index=True)))
    except (IndexError, TypeError, ValueError) as error:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in cases.items())
        error.add_note(
            f"Your function gets many cases at once, here of shapes {shapes}. "
            "Use np.where and np.maximum, not `if` and `max`, and x[:, 0] for a vector's entry."
        )
        raise


def checked_answer(name: str, answer: Any, tail: tuple[int, ...], cases: dict[str, Any]) -> Array:
    """A function's `answer` as finite floats, one of shape `tail` for each of the `cases`."""
    wanted = (len(cases["x"] if "x" in cases else cases["z"]), *tail)
    if type(answer) in (int, float, bool) and not tail:  # a constant, and not a sum by mistake
        answer = np.full(wanted, answer)
    plain = type(answer) in (np.ndarray, Tolerant) and answer.dtype.kind in "biuf"
    array = np.asarray(answer, float) if plain else check.finite(name, answer)
    if array.shape != wanted:
        raise ValueError(f"{name} must return shape {wanted} here, got {array.shape}")
    if not np.isfinite(array).all():
        n = np.argwhere(~np.isfinite(array))[0, 0]
        case = ", ".join(f"{k}={v if k == 'stage' else v[n]}" for k, v in cases.items())
        raise ValueError(f"{name} must be finite, with no NaN: it is {array[n]} at {case}")
    return array


def _rows(kernel: Array, radii: Array | None, stage: int) -> tuple[Array, Array | None]:
    """One stage's kernel and radius, with one row if all are alike."""
    if stage == kernel.shape[-3]:  # nothing follows the last stage
        return np.ones((1, 1)), None
    rows = one_row(kernel[..., stage, :, :])
    if radii is None:
        return rows, None
    rows, radius = np.broadcast_arrays(rows, one_row(radii[..., stage, :, None]))
    return rows, radius[..., 0]


class ListedPolicy(Policy):
    """By stage, the n listed `states`, and the `choices` of action and the `values` there.

    The last two are (..., R, n), with one row if the exogenous state makes no difference.
    """

    problem: ListedProblem

    def __init__(
        self,
        problem: ListedProblem,
        states: dict[int, Array],
        choices: dict[int, Array],
        values: dict[int, Array],
        kernel: Array | None = None,
        radii: Array | None = None,
    ) -> None:
        self.problem, self.states, self.choices, self.values = problem, states, choices, values
        self.kernel, self.radii = kernel, radii

    def action_table(self, stage: int, states: Array) -> Array:
        plan, places = self._find(stage, states)
        actions = self.problem.actions[plan.choices[stage][..., places]]
        return self._for_every_xi(actions, self.problem.action_shape)

    def value_table(self, stage: int, states: Array) -> Array:
        plan, places = self._find(stage, states)
        return self._for_every_xi(plan.values[stage][..., places], ())

    def _for_every_xi(self, table: Array, tail: tuple[int, ...]) -> Array:
        shape = list(table.shape)
        shape[-2 - len(tail)] = self.problem.exogenous_states
        return np.broadcast_to(table, shape)

    def _find(self, stage: int, states: Array) -> tuple["ListedPolicy", Array]:
        """A plan that lists `states` at `stage`, and their places in it."""
        places = positions(states, self.states[stage])
        if (places >= 0).all():
            return self, places
        # States of other stages are planned for on request, if they lead to no unknown ones.
        known = np.concatenate(list({id(part): part for part in self.states.values()}.values()))
        found = positions(states, known)
        if self.kernel is not None and (found >= 0).all():
            starts, index = np.unique(found, return_inverse=True)
            listing = listing_from(self.problem, known[starts], stage)
            if (positions(np.concatenate(list(listing.states.values())), known) >= 0).all():
                return self.problem.solve_on(listing, self.kernel, self.radii), index
        stray = states[found < 0 if (found < 0).any() else places < 0][0]
        raise ValueError(
            f"x={stray} cannot be reached from the start by stage {stage}: "
            "plan again with another start"
        )

    def shown_states(self, stage: int) -> Array:
        return self.states[stage]

    def distinct(self) -> tuple["ListedPolicy", Array]:
        flat = [choices.reshape(len(choices), -1) for choices in self.choices.values()]
        fresh, index = changes(np.concatenate(flat, axis=1))
        choices = {stage: choices[fresh] for stage, choices in self.choices.items()}
        return ListedPolicy(self.problem, self.states, choices, {}), index

    def __repr__(self) -> str:
        return f"ListedPolicy(up to {max(map(len, self.states.values())):,} states a stage)"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_table" in state:  # version 0.1 kept a tabular policy, and the states in the problem
            problem, table = state["problem"], state["_table"]
            listed, earliest, closed, _ = vars(problem)["_listing"]
            listed = np.where(abs(listed) < NOISE * abs(listed).max(axis=0), 0, listed)
            known = {stage: closed | (earliest <= stage) for stage in range(problem.horizon)}
            states = {stage: listed[rows] for stage, rows in known.items()}
            choices = {stage: table.actions[stage, rows].T for stage, rows in known.items()}
            values = {stage: table.values[stage, rows].T for stage, rows in known.items()}
            state = vars(ListedPolicy(problem, states, choices, values))
        super().__setstate__(state)
