"""The value of any policy for a store, found by following it to the levels that it reaches."""

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.algorithms import average
from exonb.bases.features import locate
from exonb.problems.policy import Policy
from exonb.problems.post_decision import PostDecisionProblem

FIRST_LEVELS = 250  # followed at each stage, in the first try
MAX_TRADES = 4_000_000  # asked of a policy in one try, after the third
ACCURACY = 1e-4  # the share of a value that may be in doubt without a warning


def followed_value(store: PostDecisionProblem, policy: Policy, kernel: Array) -> Array:
    """The value (Y,). Each try follows twice as many levels, until it has all or three agree."""
    limit, answers = FIRST_LEVELS, []
    while True:
        value, complete = _follow(store, policy, kernel, limit)
        answers.append(value)
        doubt = np.ptp(answers[-3:], axis=0).max()
        if complete or (len(answers) >= 3 and doubt <= ACCURACY * abs(value).max()):
            return value
        limit *= 2
        if len(answers) >= 3 and limit * store.horizon * store.exogenous_states > MAX_TRADES:
            check.warn(
                f"this policy's value may be off by about {doubt:.2g}, because it takes the "
                "store to too many levels to list. replay is exact on each trace"
            )
            return value


def _follow(
    store: PostDecisionProblem, policy: Policy, kernel: Array, limit: int
) -> tuple[Array, bool]:
    """The value (Y,) on the `limit` likeliest levels of each stage, and whether it is exact."""
    xi = np.arange(store.exogenous_states)[:, None]
    x, chances, steps, complete = store.starts, np.ones(xi.shape), [], True
    for stage, step in enumerate(kernel):
        trades = policy.action_table(stage, x)
        reached = store.apply(x, trades)
        posts = _likeliest(reached, chances, limit)
        left, share = locate(posts, reached)
        steps.append((step, store.payoff(stage, x, trades, xi), left, share))
        complete = complete and not chances[posts[left] != reached].any()
        chances = step.T @ _spread(chances, left, share, len(posts))
        x = store.advance(posts, xi[0])  # a store's level does not depend on the price
    values = store.payoff(len(kernel), x, policy.action_table(len(kernel), x), xi)
    for step, rewards, left, share in reversed(steps):
        future = average(step, values)
        rise = np.diff(future, append=future[:, -1:])
        values = rewards + future[xi, left] + share * rise[xi, left]
    return values[:, 0], complete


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


def _spread(chances: Array, left: Array, share: Array, size: int) -> Array:
    """Each row's `chances` on `size` points, split between point `left` and the next by `share`."""
    cells = (left + size * np.arange(len(left))[:, None]).ravel()
    moved = (chances * share).ravel()
    total = np.bincount(cells, chances.ravel() - moved, len(left) * size)
    total[1:] += np.bincount(cells, moved, len(total))[:-1]
    return total.reshape(-1, size)
