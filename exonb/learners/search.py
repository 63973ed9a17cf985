"""The search for anchors: play the estimated chain, fit where play went, keep the best round."""

from typing import TYPE_CHECKING, Any

import numpy as np

from exonb._support.checks import Array
from exonb._support.progress import progress
from exonb.chains.markov import MarkovChain
from exonb.learners.bends import FAMILIES, Bends
from exonb.learners.lookahead import Lookahead
from exonb.learners.searched import Round, SearchedPolicy
from exonb.problems.model import ExoMDP
from exonb.problems.rules import Rule

if TYPE_CHECKING:
    from exonb.learners.lsvi import LSVI

ANCHORS = 1500  # at each stage, unless the learner says how many
SLIPS = 0.1  # the share of actions that are random, in the play that looks for anchors
SHAKE = 0.4  # how far an anchor moves from a visited state, as a share of the states' spread
RIDGE = 1e-3
CASES = 2_000_000  # about how many cases of `step` a replay may cost


def search(
    learner: "LSVI", problem: ExoMDP, chain: MarkovChain, kernel: Array, radii: Array | None
) -> SearchedPolicy:
    """The best of the guide and some rounds of LSVI-PE, by replay on traces drawn from `chain`."""
    rng, given = np.random.default_rng(learner.seed), isinstance(learner.anchors, np.ndarray)
    count = learner.anchors if isinstance(learner.anchors, int) else ANCHORS
    cost = problem.decisions * len(problem.actions) * problem._span("step", "xi_next")
    tests = int(np.clip(CASES // cost, 30, 400))
    traces = chain.sample(problem.horizon, tests, rng)

    def attempt(player: Any) -> tuple[Array, Array]:
        """The rewards on the test traces, and the states met on fresh ones, with slips."""
        both = np.vstack([traces, chain.sample(problem.horizon, tests // 2, rng)])
        slips = np.where(np.arange(len(both)) < tests, 0, SLIPS)
        states, rewards = play(problem, player, both, slips + (player is None), rng)
        return states[:, tests:], rewards

    guide: Any = None if learner.guide is None else Rule(problem, learner.guide)
    visited, rewards = attempt(guide)
    name = "random play" if guide is None else "guide"
    rounds = [Round(float(rewards[:tests].sum(axis=1).mean()), name, list(visited))]
    best, chosen, ruin = guide, 0, -np.inf
    levels = [np.unique(entry) for entry in _entries(visited)]
    families = list(FAMILIES)[: 1 if learner.basis or problem.start.size == 1 else None]
    families = getattr(learner, "_families", families)

    for k in progress(range(1, learner.rounds + 1), "rounds", learner.rounds):
        if given and k > len(families):
            break
        if given:
            anchors, span = np.array([learner.anchors]), np.zeros(problem.horizon, int)
        else:
            span = spans(visited)
            clouds = (visited[span == n] for n in range(span[-1] + 1))
            anchors = np.array([shaken(cloud, levels, count, rng) for cloud in clouds])
        # Each family of features has one turn, and the best so far takes the rounds that are left.
        family = families[k - 1] if k <= len(families) else max(rounds[1:], key=_score).features
        basis = learner.basis or Bends(np.concatenate(anchors), family)
        if np.isneginf(rewards).any():  # Ruin can happen. Count it as worse than any whole trace.
            ruin = min(-3 * abs(np.nan_to_num(rewards, neginf=0)).sum(axis=1).max(), -1e-9)
        player = Lookahead(problem, basis, kernel, radii)
        player.fit(anchors, span, learner.ridge or (1e-12 if learner.basis else RIDGE), ruin)

        states, rewards = attempt(player)
        score, name = (
            float(rewards[:tests].sum(axis=1).mean()),
            "given" if learner.basis else family,
        )
        rounds.append(Round(score, name, [anchors[n] for n in span]))
        if best is None or score > rounds[chosen].score:
            best, chosen = player, k
        # Anchors that only follow the last policy make it swing, so half of the old states stay.
        renewed = rng.permutation(tests // 2)[: tests // 4]
        visited = visited.copy()
        visited[:, renewed] = states[:, renewed]
        levels = [np.union1d(*pair) for pair in zip(levels, _entries(states), strict=True)]
    return SearchedPolicy(problem, best, tuple(rounds), chosen)


def _score(r: Round) -> float:
    return r.score


def play(
    problem: ExoMDP, player: Any, traces: Array, slips: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The states (H, K) and rewards (K, H) on K traces, each with its chance of a random action.

    In a dead end, or on a reward of -inf, the state stays as it is.
    """
    states = np.tile(problem.starts, (problem.horizon, len(traces), *[1] * problem.start.ndim))
    rewards = np.full(traces.shape, -np.inf)
    for stage, (xi, xi_next) in enumerate(zip(traces.T[:-1], traces.T[1:], strict=True)):
        x = states[stage + 1] = states[stage]
        allowed = problem.permits(stage, x[:, None], problem.actions, xi[:, None])
        a = problem.actions[(allowed * (1 + rng.random(allowed.shape))).argmax(axis=1)]
        free = allowed.any(axis=1)
        if (own := free & (rng.random(len(x)) >= slips)).any():
            a[own] = player.action(stage, x[own], xi[own])
        if free.any():
            cases = x[free], a[free], xi[free], xi_next[free]
            following, rewards[free, stage] = problem.move(stage, *cases)
            alive = rewards[:, stage] > -np.inf
            states[stage + 1, alive] = following[alive[free]]
    last = states[-1], problem.actions[problem.idle], traces[:, -1], traces[:, -1]
    rewards[:, -1] = problem.move(problem.decisions, *last)[1]
    return states, rewards


def spans(visited: Array) -> Array:
    """Each stage's span. A span's stages share anchors, and states that drift need more spans."""
    drift, spread = visited.mean(axis=1).var(axis=0).sum(), visited.var(axis=1).mean(axis=0).sum()
    count = min(1 + int(2 * np.sqrt(drift / spread)), 12, len(visited)) if spread else 1
    return np.arange(len(visited)) * count // len(visited)


def shaken(visited: Array, levels: list[Array], count: int, rng: np.random.Generator) -> Array:
    """`count` states near those `visited`. Each entry takes one of the `levels` met in play."""
    entries = _entries(visited)
    anchors = entries[:, rng.integers(entries.shape[1], size=count)]
    for anchor, entry, known in zip(anchors, entries, levels, strict=True):
        gap = np.ptp(known) / max(len(known) - 1, 1)
        anchor += max(SHAKE * entry.std(), gap) * rng.normal(size=count)
        anchor[:] = known[np.searchsorted((known[1:] + known[:-1]) / 2, anchor)]
    return anchors.T.reshape(count, *visited.shape[2:])


def _entries(states: Array) -> Array:
    """States by stage and trace, as one row for each entry of the state."""
    return states.reshape(states.shape[0] * states.shape[1], -1).T
