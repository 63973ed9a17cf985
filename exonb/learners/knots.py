"""Knots that place themselves. Where values bend depends on the problem, hardly on the chain."""

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.tolerances import FITTED, TIE
from exonb.algorithms import maximise
from exonb.bases.features import HatBasis, OpenHatBasis
from exonb.learners.lsvi import LSVI
from exonb.problems._solver.piecewise import find_kinks, within
from exonb.problems._solver.reachable import feasible_moves
from exonb.problems.base import Problem
from exonb.problems.greedy import GreedyPolicy
from exonb.problems.post_decision import PostDecisionProblem, with_post_decision
from exonb.problems.storage import Storage

CELLS = 200  # how finely reachable states are sampled, unless more knots than that are wanted


def place_knots(problem: Problem, count: int) -> HatBasis:
    """Hats on at most `count` knots, placed where the values of `problem` bend.

    The state must be one number. No chain is needed: this plans on many knots as if every exogenous
    state were equally likely, and keeps the knots whose hats follow the slopes of those values
    best. It keeps fewer than `count` if they already follow them exactly.

    A store's knots run from empty to full. Any other problem's span the post-decision states that
    can be reached from the start, and its features stay as they are beyond the ends.

    >>> store = Storage(prices=[1, 4, 9], horizon=8, capacity=5, max_rate=2)
    >>> place_knots(store, 10).knots.round(9).tolist()
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]
    """
    problem = with_post_decision(problem)
    count, size = check.whole("count", count, 2), problem.exogenous_states
    if problem.state_shape:
        raise ValueError(f"problem's state must be one number, but has shape {problem.state_shape}")
    uniform = np.broadcast_to(1 / size, (problem.horizon - 1, size, size))
    if isinstance(problem, Storage):
        plan: GreedyPolicy = problem.solve(uniform)
        points = _kinks(problem, plan)
    else:
        points = _reachable_posts(problem, max(CELLS, count))
        plan = LSVI(OpenHatBasis(points)).plan(problem, np.full(size, 1 / size))
    knots = points[_best_knots(points, _values(plan, points), count)]
    return HatBasis(knots) if isinstance(problem, Storage) else OpenHatBasis(knots)


def _values(plan: GreedyPolicy, points: Array) -> Array:
    """The post-decision values (H, n). Under uniform draws they are alike for all xi."""
    futures = map(plan.future, range(plan.problem.horizon))
    return np.array([basis.combine(weights[0], points) for basis, weights in futures])


def _kinks(store: Storage, plan: GreedyPolicy) -> Array:
    """Empty, full, and the levels in reach at which any stage's values bend."""
    knots = np.concatenate([plan.future(stage)[0].anchors for stage in range(store.horizon)])
    reach = (store.start + store.horizon * store.max_rate) * (1 + TIE)
    return find_kinks(lambda z: _values(plan, z), within(knots[knots <= reach], store.capacity))[0]


def _reachable_posts(problem: PostDecisionProblem, cells: int) -> Array:
    """A spread of the post-decision states that have a future, at least two of them."""
    xi, states, found = np.arange(problem.exogenous_states)[:, None], problem.starts, []
    for _ in range(max(problem.horizon - 1, 1)):
        actions, allowed = feasible_moves(problem, HatBasis([0, 1]), states)
        found.append(_one_a_cell(problem.apply(states, actions)[allowed.any(axis=0)], cells))
        states = _one_a_cell(problem.advance(found[-1], xi), cells)
    posts = _one_a_cell(np.concatenate(found), cells)
    if len(posts) < 2:
        raise ValueError(f"problem has one post-decision state, {posts[0]:g}, and hats need two")
    return posts


def _one_a_cell(points: Array, cells: int) -> Array:
    """The lowest of `points` in each of some even cells over their range, and the highest."""
    points = np.unique(points)
    shares = (points - points[0]) / (np.ptp(points) or 1)
    return points[np.diff(np.floor((shares + TIE) * cells), prepend=-1) > 0]


def _best_knots(points: Array, values: Array, count: int) -> list[int]:
    """Which `points`, both ends among them, interpolate `values` with the least error in slope.

    Over a gap between knots, the squared error in slope is a constant less rise² / width. So the
    best knots are the longest path from the first point to the last, with that as a gap's length.
    """
    check.within_limit("count squared", len(points), len(points))
    widths = (points - points[:, None]) / np.ptp(points)
    rises = sum((row - row[:, None]) ** 2 for row in values / (abs(values).max() or 1))
    lengths = np.divide(rises, widths, out=np.full(widths.shape, -np.inf), where=widths > 0)
    with_all = lengths.diagonal(1).sum()
    longest = lengths[0]  # of the paths that end at each point
    previous: list[Array] = []  # the point before it, for each number of knots
    while len(previous) + 2 < count and longest[-1] < with_all * (1 - TIE):
        longest, before = maximise(longest[:, None] + lengths, tie=FITTED)
        previous.append(before)
    path = [len(points) - 1]
    for before in reversed(previous):
        path.append(before[path[-1]])
    return [0, *reversed(path)]
