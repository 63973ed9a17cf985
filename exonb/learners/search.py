"""The search for anchors: play the estimated chain, fit where play went, keep the best round."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from exonb._support.checks import Array
from exonb._support.progress import progress
from exonb.chains.markov import MarkovChain, one_row
from exonb.learners.bends import FAMILIES, Bends, Cells
from exonb.learners.lookahead import Lookahead
from exonb.learners.searched import Round, SearchedPolicy
from exonb.problems.base import BLOCK
from exonb.problems.model import ExoMDP
from exonb.problems.rules import Rule

if TYPE_CHECKING:
    from exonb.learners.lsvi import LSVI

SLIPS = 0.04  # the share of actions that are random, in the play that looks for anchors
SHAKE = 0.2  # how far an anchor strays from a visited state, as a share of the states' spread
RIDGE = 0.3  # for our own features
FEW = 1000  # combinations of the levels met in play, for which every fourth round tries a table
DOUBT = 0.3  # of a value that is fitted far from the anchors


def search(
    learner: "LSVI", problem: ExoMDP, kernel: Array, radii: Array | None, first: Array | None
) -> SearchedPolicy:
    """The best of the guide and some rounds of LSVI-PE, by replay on traces drawn from `kernel`."""
    chain, rng = _chain(kernel, first), np.random.default_rng(learner.seed)
    given = isinstance(learner.anchors, np.ndarray)  # then only the features are searched for
    families = ["given"] if learner.basis else FAMILIES
    ridge = learner.ridge or (0 if learner.basis else RIDGE)
    count, episodes = _affordable(problem)
    count = count if learner.anchors is None else learner.anchors
    tests = chain.sample(problem.horizon, episodes, rng)

    def attempt(player: Any) -> tuple[float, Array]:
        """The score on the test traces, and the states met on fresh ones, with slips."""
        traces = np.vstack([tests, chain.sample(problem.horizon, episodes // 2, rng)])
        slips = np.where(np.arange(len(traces)) < episodes, 0, SLIPS) + (player is None)
        states, rewards = play(problem, player, traces, slips, rng)
        return float(rewards[:episodes].sum(axis=1).mean()), states[:, episodes:].copy()

    best: Any = None if learner.guide is None else Rule(problem, learner.guide)
    score, visited = attempt(best)
    rounds = [Round(score, "guide" if best else "random", [*visited])]
    levels = [np.unique(entry) for entry in _entries(visited)]
    chosen, cloud, proven = 0, visited, visited
    few = 0 if given else min(count, FEW, 5 * BLOCK // (problem.horizon * problem.exogenous_states))
    total = min(learner.rounds, len(families)) if given else learner.rounds
    for k in progress(range(1, total + 1), "rounds", total):
        # Place anchors around the cloud of states that play has met.
        span = np.zeros(problem.horizon, int) if given else spans(cloud)
        near = (cloud[abs(span - n) <= 1] for n in range(span[-1] + 1))
        anchors = [learner.anchors if given else shaken(part, levels, count, rng) for part in near]
        if k % 4 or learner.basis or math.prod(map(len, levels)) > few:
            family, doubt = families[(k - 1) % len(families)], 0 if given else DOUBT
            bases = [learner.basis or Bends(part, family) for part in anchors]
        else:
            family, doubt, span, bases = "cells", 0, 0 * span, [cells := Cells(levels)]
            anchors = [cells.states.reshape(-1, *problem.state_shape)]

        # Plan on them.
        ruined = any(earlier.score == -np.inf for earlier in rounds[1:])
        player = Lookahead(problem, kernel, radii, wary=ruined)
        player.fit(bases, anchors, span, ridge, doubt)

        # Play. Anchors that only follow the last policy make it swing, so the next cloud also
        # holds the states of the best one before it.
        score, visited = attempt(player)
        rounds.append(Round(score, family, [anchors[n] for n in span]))
        cloud = np.concatenate([proven, visited], axis=1)
        levels = [np.union1d(*pair) for pair in zip(levels, _entries(visited), strict=True)]
        if best is None or score > rounds[chosen].score:
            best, chosen, proven = player, k, visited
    if rounds[chosen].score == -np.inf:
        raise ValueError(
            "every round met a dead end or a reward of -inf: rule out the actions that lead there "
            "with `feasible`, charge a finite penalty instead, or give a guide that avoids them"
        )
    return SearchedPolicy(problem, best, tuple(rounds), chosen, proven)


def play(
    problem: ExoMDP, player: Any, traces: Array, slips: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The states (H, K) and rewards (K, H) on K traces, each with its chance of a random action.

    In a dead end, or on a reward of -inf, the state stays as it is.
    """
    states = np.tile(problem.starts, (problem.horizon, len(traces), *[1] * problem.start.ndim))
    rewards = np.full(traces.shape, -np.inf)
    for h in range(problem.decisions):
        x = states[h + 1] = states[h]
        xi, xi_next = traces[:, h], traces[:, h + 1]
        allowed = problem.permits(h, x[:, None], problem.actions, xi[:, None])
        a = problem.actions[(allowed * (1 + rng.random(allowed.shape))).argmax(axis=1)]
        free = allowed.max(axis=1)
        if (own := free & (rng.random(len(x)) >= slips)).any():
            a[own] = player.action(h, x[own], xi[own])
        following, rewards[free, h] = problem.move(h, x[free], a[free], xi[free], xi_next[free])
        alive = rewards[:, h] > -np.inf
        states[h + 1, alive] = following[alive[free]]
    rewards[:, -1] = problem.move(problem.decisions, states[-1], a, xi_next, xi_next)[1]
    return states, rewards


def spans(visited: Array) -> Array:
    """Each stage's span, whose stages share anchors. The more the states drift, the more spans."""
    later = visited[len(visited) // 4 :]  # settling down from the start is no drift
    drift, spread = later.mean(axis=1).var(axis=0), later.var(axis=1).mean(axis=0)
    share = np.sum(drift / (drift + spread + 1e-300)) / max(np.count_nonzero(drift + spread), 1)
    count, stages = min(1 + int(4 * np.sqrt(share / (1.01 - share))), len(visited)), len(visited)
    # Two policies' states blur the drift, so where there is any, a long season gets short spans.
    count = min(max(count, stages // 18), 16) if count > 4 else 1
    return np.arange(stages) * count // stages


def shaken(visited: Array, levels: list[Array], count: int, rng: np.random.Generator) -> Array:
    """`count` states near those `visited`. Each entry takes one of the `levels` met in play."""
    entries = _entries(visited)
    anchors = entries[:, rng.integers(entries.shape[1], size=count)]
    for anchor, entry, known in zip(anchors, entries, levels, strict=True):
        gap = np.ptp(known) / max(len(known) - 1, 1)
        anchor += max(SHAKE * entry.std(), 0.6 * gap) * rng.normal(size=count)
        anchor[:] = known[np.searchsorted((known[1:] + known[:-1]) / 2, anchor)]
    return anchors.T.reshape(count, *visited.shape[2:])


def _affordable(problem: ExoMDP) -> tuple[int, int]:
    """How many anchors and test traces to use: fewer, the more cases each one takes."""
    an_anchor = problem.branching * (problem.decisions if problem.staged else 1)
    a_trace = problem.decisions * len(problem.actions) * problem._span("step", "xi_next")
    return int(np.clip(8e6 // an_anchor, 400, 1500)), int(np.clip(2e6 // a_trace, 30, 400))


def _chain(kernel: Array, first: Array | None) -> MarkovChain:
    """The chain to play. It starts as the counts of `first` states say, if there are any."""
    rows = one_row(kernel) if kernel.strides[0] else one_row(kernel[0])
    initial = first / first.sum() if first is not None and len(first) > 1 and first.any() else None
    return MarkovChain(rows[0] if rows.shape[:-1] == (1,) else rows, initial)


def _entries(states: Array) -> Array:
    """States by stage and trace, as one row for each entry of the state."""
    return states.reshape(states.shape[0] * states.shape[1], -1).T
