"""The value of any policy for a store, found by following it to the levels that it reaches."""

from typing import TYPE_CHECKING

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.bases.features import locate
from exonb.problems.greedy import LinearPolicy
from exonb.problems.policy import Policy

if TYPE_CHECKING:
    from exonb.problems.storage import Storage

FIRST_LEVELS = 250  # followed at each stage, in the first try
MAX_TRADES = 4_000_000  # asked of a policy in one try, after the third
ACCURACY = 1e-4  # the share of a value that may be in doubt without a warning


def followed_value(store: "Storage", policy: Policy, kernel: Array) -> Array:
    """The value (..., Y). Each try follows twice as many levels, until it has all or three agree.

    A batch of policies shares its levels. If it needs too many, its halves are valued apart.
    """
    batch = policy.weights if isinstance(policy, LinearPolicy) and policy.weights.ndim > 3 else [0]
    cases = len(batch) * store.horizon * store.exogenous_states
    limit = FIRST_LEVELS
    answers: list[Array] = []
    while limit * cases <= MAX_TRADES or (len(batch) == 1 and len(answers) < 3):
        value, complete = _follow(store, policy, kernel, limit)
        answers.append(value)
        doubt = np.ptp(answers[-3:], axis=0).max(axis=-1)
        if complete or (len(answers) >= 3 and (doubt <= ACCURACY * abs(value).max(axis=-1)).all()):
            return value
        limit *= 2
    if len(batch) > 1:
        halves = (policy.replace(weights=half) for half in np.array_split(batch, 2))
        return np.concatenate([followed_value(store, half, kernel) for half in halves])
    check.warn(
        f"this policy's value may be off by about {doubt.max():.2g}, because it takes the store "
        "to too many levels to list. replay is exact on each trace"
    )
    return value


def _follow(store: "Storage", policy: Policy, kernel: Array, limit: int) -> tuple[Array, bool]:
    """The value on the `limit` likeliest levels of each stage, and whether it is exact."""
    rules, posts, complete = [store.rules(policy, 0, store.starts)], [], True
    x, chances = store.starts, np.ones((store.exogenous_states, 1))
    for stage, step in enumerate(kernel):
        xi, trades, which = rules[stage]
        # In a batch, each rule counts by the share of the policies that follow it.
        chances = chances[xi[:, 0]] * np.bincount(which.ravel())[:, None] / which[..., 0].size
        reached = store.apply(x, trades)
        posts.append(_likeliest(reached, chances, limit))
        left, share = locate(posts[-1], reached)
        complete = complete and not chances[posts[-1][left] != reached].any()
        x = store.retention * posts[-1]
        # Each chance is split between the levels on either side of where it lands.
        cells, size = (xi * len(x) + left).ravel(), len(step) * len(x)
        landed = np.bincount(cells, (chances * (1 - share)).ravel(), size)
        landed[1:] += np.bincount(cells, (chances * share).ravel(), size)[:-1]
        chances = step.T @ landed.reshape(-1, len(x))
        rules.append(store.rules(policy, stage + 1, x))
    return store.induct(lambda stage, _: rules[stage], posts, kernel), complete


def _likeliest(points: Array, chances: Array, limit: int) -> Array:
    """The distinct `points` that have any chance, sorted. Past about `limit`, some stand in for the
    rest: both ends, every point with a fair chance, and enough others to leave no wide gap."""
    distinct, index = np.unique(points[chances > 0], return_inverse=True)
    if len(distinct) <= limit:
        return distinct
    share = np.bincount(index, chances[chances > 0]).cumsum()
    progress = 0.8 * share / share[-1] + 0.2 * (distinct - distinct[0]) / np.ptp(distinct)
    keep = np.diff(np.floor(progress * limit), prepend=-1) > 0
    keep[-1] = True
    return distinct[keep]
