"""Telling states apart, and sampling those that a problem can reach."""

import numpy as np

from exonb._support.checks import Array
from exonb._support.tolerances import NOISE, TIE
from exonb.bases.features import Basis, FunctionBasis
from exonb.problems._solver.rounding import nearest
from exonb.problems.base import BLOCK
from exonb.problems.post_decision import PostDecisionProblem


def distinct_states(states: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The different ones among `states` (..., *shape), and where each stands in that list."""
    flat = states.reshape(-1, *shape)
    first, index = _groups(flat, TIE)
    return flat[first], index.reshape(states.shape[: states.ndim - len(shape)])


def newcomers(states: Array, listed: Array) -> tuple[Array, Array]:
    """The different `states` that are not yet `listed`, and where each of `states` stands once
    those are added at the end."""
    if not len(states):
        return states, np.zeros(0, np.intp)
    both = np.concatenate([listed, states])
    first, index = _groups(both)
    fresh = first >= len(listed)
    places = np.where(fresh, len(listed) + fresh.cumsum() - 1, first)
    return both[first[fresh]], places[index[len(listed) :]]


def positions(states: Array, listed: Array, share: float = TIE) -> Array:
    """Where each of `states` stands in `listed`, or -1. They may be off by this `share`."""
    columns = states.reshape(len(states), listed[0].size).T.astype(float)
    for column, known in zip(columns, listed.reshape(len(listed), -1).T, strict=True):
        guess = nearest(column, np.sort(known))
        least = abs(known[known != 0]).min(initial=abs(known).max())  # the yardstick for 0
        np.copyto(column, guess, where=abs(guess - column) <= share * np.maximum(abs(guess), least))
    places = newcomers(columns.T.reshape(states.shape), listed)[1]
    return np.where(places < len(listed), places, -1)


def _groups(states: Array, share: float = 0.0) -> tuple[Array, Array]:
    """The first member of each group of equal `states`, and each state's group.

    Entries are equal if they differ by rounding, or by this `share` of the largest of their kind.
    """
    index, groups = np.zeros(len(states), np.int64), 1
    for column in states.reshape(len(states), -1).T:  # much faster than sorting whole rows
        values, codes = np.unique(column, return_inverse=True)
        margin = np.maximum(NOISE * abs(values[1:]), share * abs(values).max())
        levels = np.append(0, np.cumsum(np.diff(values) > margin))
        if groups * len(values) > 2**62:
            index, groups = np.unique(index, return_inverse=True)[1].astype(np.int64), len(states)
        index, groups = index * len(values) + levels[codes], groups * len(values)
    distinct, index = np.unique(index, return_inverse=True)
    first = np.full(len(distinct), len(states))
    np.minimum.at(first, index, np.arange(len(states)))  # faster than a stable sort
    return first, index


def feasible_moves(
    problem: PostDecisionProblem, basis: Basis, states: Array
) -> tuple[Array, Array]:
    """A spread of actions (options, n) in each of n states, and which are feasible (Y, options, n).

    The basis is passed as a plain function so that the actions do not favour its knots.
    """
    actions = problem.candidates(states, FunctionBasis(basis))
    xi = np.arange(problem.exogenous_states)[:, None, None]
    return actions, problem.allows(states, actions, xi)


def reachable_posts(
    problem: PostDecisionProblem, basis: Basis, anchors: Array, limit: int, rng: np.random.Generator
) -> tuple[Array, bool]:
    """The post-decision states within an episode's reach of the start or of the `anchors`, and
    whether the list is complete. If there are more than `limit`, a random sample stands in.
    """
    shape, xi = problem.state_shape, np.arange(problem.exogenous_states)[:, None]
    options = len(feasible_moves(problem, basis, problem.starts)[0])
    posts, room, complete = anchors, max(BLOCK // (options * len(xi)), 1), True
    for _ in range(problem.horizon):
        landings = problem.advance(posts, xi).reshape(-1, *shape)
        states = distinct_states(np.concatenate([problem.starts, landings]), shape)[0]
        tried = _sample(states, room, rng)
        actions, allowed = feasible_moves(problem, basis, tried)
        reached = problem.apply(tried, actions)[allowed.any(axis=0)]
        reached = distinct_states(np.concatenate([posts, reached]), shape)[0]
        posts = _sample(reached, limit, rng)
        complete &= len(states) <= room and len(reached) <= limit
    return posts, complete


def _sample(points: Array, limit: int, rng: np.random.Generator) -> Array:
    return points[np.sort(rng.permutation(len(points))[:limit])]
