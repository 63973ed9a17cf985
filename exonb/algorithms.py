"""The book's algorithms, on plain arrays. The learners call these; the rest is bookkeeping.

The letters are the book's. There are H stages h, X states x, A actions a, Y exogenous states xi
and Z post-decision states z. `P[h, xi, xi']` is the kernel, `r` the reward, `V` the value before
acting, `W` the value just after, and `Q` the value of one action.

No action affects a trace, so the kernels of all K episodes are known in advance, and one pass plans
for them all. That is the axis K, or any axes written `...`. Ignore it on a first reading.
"""

from collections.abc import Callable

import numpy as np

from exonb._support.checks import Array
from exonb._support.tolerances import ROUNDING

WHOLE_SIMPLEX = 2.0  # no two distributions are further apart


def predict(counts: Array) -> tuple[Array, Array]:
    """Chapter 3, PTO's first step: the kernel n(xi, xi') / n(xi), and the samples n(xi).

    A row with no data is uniform.

    >>> predict(np.array([[3, 1], [0, 0]]))[0].tolist()
    [[0.75, 0.25], [0.5, 0.5]]
    """
    samples = np.einsum("...y->...", counts)
    P = counts / (samples + (samples == 0))[..., None]
    P[samples == 0] = 1 / counts.shape[-1]
    return P, samples


def backward_induction(
    r: Array, post: Array, g: Array, P: Array, radius: Array | None = None, slack: float = 0.0
) -> tuple[Array, Array]:
    """Chapter 3, PTO's second step: the Bellman equation, from the last stage to the first.

    `r[h, a, x, xi]` is -inf where an action is not feasible. The dynamics come in two halves, so
    that pairs with the same future share one average: z = `post[a, x]`, then x' = `g[xi', z]`.
    `P` holds K kernels, (K, H-1, Y, Y), and a `radius` (K, H-1, Y) gives PTO-Opt. Returns the
    actions and the values, each (H, X, Y, K). See `maximise` for the `slack`.
    """
    (H, _, X, Y), Z, K = r.shape, g.shape[1], len(P)
    policy, V, W = np.empty((H, X, Y, K), np.intp), np.empty((H, X, Y, K)), np.zeros((Z, Y, K))
    for h in reversed(range(H)):
        if h < H - 1:
            W = average(P[:, h], on_arrival(V[h + 1].T, g), _of_stage(radius, h)).T
        Q = r[h, ..., None] + W.take(post, axis=0)
        V[h], policy[h] = maximise(Q, slack, axis=0)
    return policy, V


def policy_value(r: Array, post: Array, g: Array, P: Array, policy: Array) -> Array:
    """Chapter 1: the same recursion, with the policy's action in place of the best.

    `policy` holds K policies, (H, X, Y, K), and `P` one kernel. Returns V at the first stage.
    """
    _, X, Y, K = policy.shape
    x, xi, k = np.ogrid[:X, :Y, :K]
    V = r[-1][policy[-1], x, xi]
    for h in reversed(range(len(r) - 1)):
        W = average(P[h], on_arrival(V.T, g)).T
        a = policy[h]
        V = r[h][a, x, xi] + W[post[a, x], xi, k]
    return V


def lsvi_pe(
    greedy: Callable[[int, Array], Array],
    fit: Callable[[int, Array], Array],
    d: int,
    P: Array,
    radius: Array | None = None,
) -> Array:
    """Chapter 5, LSVI-PE's backward pass: the weights (..., H, Y, d) of W = features . w.

    `greedy(h, w)` is the most that reward plus fitted W can be at stage h, in the state where each
    of N anchors lands under each next exogenous state: (..., Y, N). `fit(h, targets)` gives the
    weights of the d features, by `least_squares`.
    """
    H, Y = P.shape[-3] + 1, P.shape[-2]
    w = np.zeros((*P.shape[:-3], H, Y, d))
    for h in reversed(range(H - 1)):
        V = greedy(h + 1, w[..., h + 1, :, :])  # maximise
        targets = average(P[..., h, :, :], V, _of_stage(radius, h))  # average
        w[..., h, :, :] = fit(h, targets)  # fit
    return w


def least_squares(features: Array, ridge: float = 0.0) -> Array:
    """Chapter 5: the matrix (N, d) that takes targets at N anchors to their fitted weights.

    It is Phi' (Sigma + ridge I)^-1. Forming Sigma would square the conditioning, so we use the
    singular values of the anchors' `features` (N, d).
    """
    left, singular, right = np.linalg.svd(features, full_matrices=False)
    return left * (singular / (singular**2 + ridge)) @ right


def average(P: Array, V: Array, radius: Array | None = None) -> Array:
    """Each column of `V` (..., Y, n) averaged under each row of `P` (..., rows, Y).

    A `radius` (..., rows) makes the average an optimist's.
    """
    if V.min(initial=0) == -np.inf:  # It counts if it has any chance, but 0 * -inf is NaN.
        ruin = np.isneginf(V)
        risked = average(P, -1.0 * ruin, radius) < 0
        return np.where(risked, -np.inf, average(P, V.clip(V[~ruin].min(initial=0)), radius))
    if radius is not None:
        return optimistic_average(P, V, radius)
    if not P.strides[-2]:  # Independent draws repeat one row, so average just once.
        return (P[..., :1, :] @ V).repeat(P.shape[-2], axis=-2)
    return P @ V


def optimistic_average(P: Array, V: Array, radius: Array) -> Array:
    """Chapter 3: the highest average of `V` over all rows within an l1 `radius` of those of `P`.

    Half the radius is moved to the best outcome, from the worst first. The average then falls
    short of the best by the chance that is left on each other outcome, times its gap.

    >>> optimistic_average(np.array([[0.2, 0.5, 0.3]]), np.array([[0], [4], [10]]), np.array([0.6]))
    array([[7.6]])
    """
    best = V.max(axis=-2)
    hope = np.repeat(best[..., None].astype(float), P.shape[-2], axis=-1)  # (..., n, rows)
    if (radius < WHOLE_SIMPLEX).any():
        ranking = np.argsort(V, axis=-2)
        gaps = best[..., None, :] - np.take_along_axis(V, ranking, axis=-2)
        episodes = np.indices((*P.shape[:-2], 1), sparse=True)[:-1]
        chances = np.ascontiguousarray(P.mT)
        budget = np.where(radius < WHOLE_SIMPLEX, radius / 2, np.inf)[..., None, :]
        for rank in range(V.shape[-2] - 1):
            chance = chances[*episodes, ranking[..., rank, :]]
            moved = np.minimum(chance, budget)
            budget = budget - moved
            hope -= (chance - moved) * gaps[..., rank, :, None]
    return hope.mT


def maximise(
    Q: Array, slack: Array | float = 0.0, tie: float = ROUNDING, axis: int = -2
) -> tuple[Array, Array]:
    """The maximum of `Q` over the actions on `axis`, and the first action that ties with it.

    A value ties if it falls short by no more than `slack`, plus the share `tie` of the maximum.
    """
    Q = np.moveaxis(Q, axis, 0)
    V = Q.max(axis=0)
    return V, first_to_reach(Q, V - slack, tie)


def first_to_reach(Q: Array, bar: Array, tie: float) -> Array:
    """The first action whose value in `Q` (A, ...) reaches `bar`, but for the share `tie`."""
    reached = np.minimum(bar * (1 - tie), bar * (1 + tie)) <= Q
    # The first has the highest countdown. This is several times faster than argmax.
    countdown = np.arange(len(Q), 0, -1, dtype=np.min_scalar_type(len(Q)))
    return (len(Q) - (reached.T * countdown).T.max(axis=0)).astype(np.intp)


def on_arrival(V: Array, g: Array) -> Array:
    """V(g(z, xi'), xi') by xi' and z: from each row of `V` (..., Y, X), its columns in `g`."""
    Y, X = V.shape[-2:]
    return V.reshape(*V.shape[:-2], Y * X).take(g + X * np.arange(Y)[:, None], axis=-1)


def _of_stage(radius: Array | None, h: int) -> Array | None:
    return None if radius is None else radius[..., h, :]
