"""Listing the states that a problem can reach, and the moves between them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from exonb._support.checks import Array
from exonb._support.progress import progress
from exonb.problems._solver.answers import Answers
from exonb.problems._solver.reachable import newcomers
from exonb.problems._solver.rounding import tidy
from exonb.problems._solver.table import Menus, Table
from exonb.problems.base import BLOCK, refuse_stuck

if TYPE_CHECKING:
    from exonb.problems.listed import ListedProblem

STATE_COST = 8  # listing a state costs about as much as this many transitions
TOO_LARGE = "Or list no states: plan with exonb.LSVI(), and judge policies with exonb.score"

_Block = tuple[Menus, Menus, Array]  # the successors, rewards and feasible actions of some states


class Listing(NamedTuple):
    """Both by stage. The states have one more entry, for those that the last decision leads to."""

    states: dict[int, Array]
    tables: dict[int, Table]
    answers: Answers | None = None  # a sample of what the functions said


def listing_from(problem: "ListedProblem", starts: Array, first: int = 0) -> Listing:
    """All that can follow the distinct states `starts` at stage `first`."""
    stages = range(first, problem.decisions)
    lister = _stage_by_stage if problem.staged or not stages else _all_stages_at_once
    return lister(problem, starts, stages)


def _stage_by_stage(problem: "ListedProblem", starts: Array, stages: range) -> Listing:
    states, tables, left = {stages.start: starts}, {}, problem.limit
    cost = max(problem.branching, STATE_COST)
    for stage in progress(stages, "listing states", len(stages)):
        left -= cost * len(states[stage])
        # Suppose that no later stage has fewer states, so that a refusal comes early.
        room = left // (cost * (stages.stop - stage - 1) or STATE_COST)
        blocks, states[stage + 1] = _expand(problem, stage, states[stage], starts[:0], room)
        tables[stage] = _table(blocks)
        if not len(states[stage + 1]):  # every path ends here
            refuse_stuck(stage, states[stage], np.moveaxis(tables[stage].allowed, 0, -1))
    return Listing(states, tables)


def _all_stages_at_once(problem: "ListedProblem", starts: Array, stages: range) -> Listing:
    """One table, with its states in the order in which they first occur."""
    listed, counts, blocks = starts, [0, len(starts)], []
    cost = max(problem.branching, len(stages), STATE_COST)
    for stage in progress(stages, "listing states", len(stages)):
        room = problem.limit // (cost if stage + 1 < stages.stop else STATE_COST)
        more, listed = _expand(problem, stage, listed[counts[-2] :], listed, room)
        blocks += more
        counts.append(len(listed))
        if counts[-1] == counts[-2]:  # no state leads off the list, so all may stand at any stage
            states = dict.fromkeys(range(stages.start, stages.stop + 1), listed)
            break
    else:
        states = {stage: listed[:count] for stage, count in enumerate(counts[1:], stages.start)}
    return Listing(states, dict.fromkeys(stages, _table(blocks)))


def _expand(
    problem: "ListedProblem", stage: int, states: Array, listed: Array, room: int
) -> tuple[list[_Block], Array]:
    """Try every action in `states`, and add the states that follow to those `listed`."""
    blocks, done = [], 0
    if len(states) * problem.branching > problem.limit:
        raise _too_large(problem, stage, len(states))
    while done < len(states):
        # Each block sorts the whole list again, so blocks grow with it.
        block = states[done : done + max(1, max(BLOCK // 4, len(listed)) // problem.branching)]
        following, rewards, allowed = problem.outcomes(stage, block)
        menus, which = Menus.of(following)
        real = np.isfinite(menus.reshape(*menus.shape[:2], -1)[..., 0])
        places = np.zeros(real.shape, np.int32)
        fresh, places[real] = newcomers(menus[real], listed)
        if len(listed) + len(fresh) > room:
            raise _too_large(problem, stage + 1, len(listed) + len(fresh))
        listed = np.concatenate([listed, tidy(fresh, problem.actions)])
        blocks.append((Menus(places, which), Menus.of(rewards), allowed))
        done += len(block)
    return blocks, listed


def _table(blocks: list[_Block]) -> Table:
    successors, rewards, allowed = zip(*blocks, strict=True)
    return Table(Menus.joined(successors), Menus.joined(rewards), np.concatenate(allowed, axis=1))


def _too_large(problem: "ListedProblem", stage: int, states: int) -> ValueError:
    actions, tables = len(problem.actions), "each with its own" if problem.staged else "with one"
    return ValueError(
        f"problem is too large for exact values: it has at least {states:,} states at stage "
        f"{stage}, times {actions:,} actions, times {problem.branching // actions:,} exogenous "
        f"cases, over {problem.decisions:,} stages {tables} table, and limit={problem.limit:,}. "
        "Bound the states or round them to a coarser grid, use fewer actions, exogenous states or "
        "stages, let no function name `xi` or `stage` without need, or raise `limit`. "
        f"{TOO_LARGE}, or replay on sampled traces"
    )
