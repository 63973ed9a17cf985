"""Regret bounds as functions, to draw against measurements.

The first argument of each is a count of rounds, episodes or traces (for `pto_from_error`, an
error), or an array of them, and the result has its shape. The bounds for Exo-MDPs take rewards in
[0, 1]: for other rewards, multiply by their range. (`lsvi_hats` takes it as an argument, and
`lsvi_storage` is in the store's own money.) Where the paper gives only a rate, a function gives
that rate with constant 1 and no logarithm, so its slope can be held against a measurement but its
height cannot.
"""

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.bases.features import HatBasis
from exonb.chains.markov import MarkovChain
from exonb.learners.lsvi import LSVI
from exonb.problems.storage import Storage

__all__ = [
    "ftl",
    "ftl_per_round",
    "lock_in",
    "lock_in_chance",
    "log_policies",
    "lsvi_anchor",
    "lsvi_global",
    "lsvi_hats",
    "lsvi_misspecified",
    "lsvi_ridge",
    "lsvi_storage",
    "policy_ftl",
    "pto",
    "pto_from_error",
    "pto_independent",
    "pto_opt",
    "ucb_full_feedback",
]


def ftl_per_round(rounds: ArrayLike, arms: int, noise: float) -> Array:
    """An upper bound on FTL's expected regret in round k alone, under full feedback.

    It is σ √(2 log A / (k - 1)) for A `arms` whose rewards are sub-Gaussian with scale σ, the
    `noise`. Round 1 has no data, so `rounds` starts at 2.

    >>> ftl_per_round([2, 101], arms=3, noise=0.5).round(3)
    array([0.741, 0.074])
    """
    return _largest_error(arms, noise) / np.sqrt(_counts("rounds", rounds, low=2) - 1)


def ftl(
    rounds: ArrayLike, arms: int, noise: float, gap: float = 0.0, *, printed: bool = False
) -> Array:
    """An upper bound on FTL's expected cumulative regret, under full feedback.

    Summing `ftl_per_round` gives 2σ √(2 (K - 1) log A), and round 1 adds at most `gap`, the
    distance from the best mean to the worst. **Without `gap`, the result bounds rounds 2 to K
    only**, and can lie below the total. With `printed`, it is the paper's 2σ √((K - 1) log A),
    which lacks a factor √2 and round 1.

    >>> ftl([1, 101], arms=3, noise=0.5, gap=0.2).round(1)
    array([ 0.2, 15. ])
    >>> ftl([1, 101], arms=3, noise=0.5, printed=True).round(1)
    array([ 0. , 10.5])
    """
    gap = check.number("gap", gap, 0)
    later_rounds = 2 * _largest_error(arms, noise) * np.sqrt(_counts("rounds", rounds) - 1)
    return later_rounds / np.sqrt(2) if printed else gap + later_rounds


def ucb_full_feedback(
    rounds: ArrayLike, arms: int, noise: float, gap: float = 0.0, *, printed: bool = False
) -> Array:
    """The bound that the argument by optimism gives for UCB, under full feedback.

    It is 4σ √(2 (K - 1) log(A K²)), plus the largest `gap` twice: once for round 1 and once for
    the chance 1/K that a confidence interval fails. **Without `gap`, both are left out**, and the
    result can lie below the total. With `printed`, it is the paper's leading term, which lacks
    the factor 4. UCB here plays as FTL does, so `ftl` bounds it too.

    >>> ucb_full_feedback([101], arms=3, noise=0.5, gap=0.2).round(1)
    array([91.3])
    """
    total, gap = _counts("rounds", rounds), check.number("gap", gap, 0)
    arms, noise = check.whole("arms", arms, 1), check.number("noise", noise, 0)
    leading = noise * np.sqrt(2 * (total - 1) * np.log(arms * total**2))
    return leading if printed else 4 * leading + 2 * gap


def lock_in_chance(pulls: ArrayLike, gap: float, *, printed: bool = False) -> float:
    """The chance that a warm start shuts a greedy learner out of the best arm for ever.

    The arms pay 0 or 1. The first has mean 1/2 + `gap` and the others 1/2. `pulls` (A,) counts
    the warm start's pulls of each: `[L] * A` for L pulls an arm, or the counts of any schedule.
    The event is that the best arm never pays and some other arm pays at least once. With
    `printed` it is the paper's smaller event, in which some other arm pays every time.

    >>> lock_in_chance([2, 2], gap=0.25), lock_in_chance([2, 2], gap=0.25, printed=True)
    (0.046875, 0.015625)
    """
    pulls, gap = _counts("pulls", pulls), check.number("gap", gap, 0, 0.5)
    if pulls.ndim != 1 or len(pulls) < 2:
        raise ValueError(f"pulls must hold a count for each of two or more arms, got {pulls}")
    best, others = pulls[0], pulls[1:]
    no_rival = np.prod(1 - 0.5**others if printed else 0.5**others)
    return float((0.5 - gap) ** best * (1 - no_rival))


def lock_in(rounds: ArrayLike, pulls: ArrayLike, gap: float, *, printed: bool = False) -> Array:
    """A lower bound on a greedy learner's expected cumulative regret, under bandit feedback.

    With probability `lock_in_chance`, every round after the warm start loses `gap`.

    >>> lock_in([2, 1000], pulls=[1, 1], gap=0.25).round(1)
    array([ 0. , 31.2])
    """
    chance = lock_in_chance(pulls, gap, printed=printed)
    return chance * gap * np.maximum(_counts("rounds", rounds) - _counts("pulls", pulls).sum(), 0)


def log_policies(
    states: int, actions: int, exogenous_states: int, horizon: int, memory: int = 1
) -> float:
    """The natural logarithm of the number of tabular policies, for `policy_ftl`.

    A policy sees the state and the last `memory` exogenous states, or as many as have occurred.

    >>> round(log_policies(states=5, actions=3, exogenous_states=5, horizon=5), 1)
    137.3
    """
    stages, size = _sizes(horizon, exogenous_states)
    seen = np.minimum(np.arange(1, stages + 1), check.whole("memory", memory))
    choices = check.whole("states", states, 1) * (size**seen).sum()
    return float(choices * np.log(check.whole("actions", actions, 1)))


def policy_ftl(
    traces: ArrayLike, horizon: int, log_policies: float, failure: float | None = None
) -> Array:
    """An upper bound on the regret, in one episode, of the policy that led on K `traces`.

    With M policies, it is H √(log M / K) in expectation; `log_policies` is log M. Given a `failure`
    probability δ, the result is H √(2 log(2 M / δ) / K), which holds with probability 1 - δ.

    >>> policy_ftl([100], horizon=2, log_policies=4).tolist()
    [0.4]
    """
    logarithm = check.number("log_policies", log_policies, 0)
    if failure is not None:
        logarithm = 2 * float(logarithm + _confidence(2, failure))
    return check.whole("horizon", horizon, 1) * np.sqrt(logarithm / _counts("traces", traces))


def pto_from_error(error: ArrayLike, horizon: int) -> Array:
    """H² ε bounds PTO's regret in an episode in which no kernel row has an l1 `error` above ε.

    >>> pto_from_error([0.1], horizon=5).tolist()
    [2.5]
    """
    errors = check.finite("error", error)
    check.refuse_any("error", errors, errors < 0, "must not be negative")
    return check.whole("horizon", horizon, 1) ** 2 * errors


def pto_independent(
    traces: ArrayLike, horizon: int, exogenous_states: int, failure: float = 0.05
) -> Array:
    """An upper bound on PTO's regret in one episode, if exogenous states are independent draws.

    After K `traces` it is H² √(2 Y log(2 H / δ) / K), with probability 1 - δ for δ = `failure`.
    The estimate must use the independence, and keep one distribution a stage.

    >>> pto_independent([1000], horizon=5, exogenous_states=5).round(2).tolist()
    [5.75]
    """
    stages, size = _sizes(horizon, exogenous_states)
    error = np.sqrt(2 * size * _confidence(2 * stages, failure) / _counts("traces", traces))
    return pto_from_error(error, horizon)


def pto(episodes: ArrayLike, horizon: int, exogenous_states: int, failure: float = 0.05) -> Array:
    """PTO's cumulative regret: 4 H² Y √(2 K log(K H / δ)), for δ = `failure`.

    The theorem states only the rate H² Y √K. This is the leading term of the paper's proof, which
    gives no constant for a smaller term of order H √(K H log(1 / δ)).

    >>> pto([250], horizon=5, exogenous_states=5).round().tolist()
    [35578.0]
    """
    (stages, size), total = _sizes(horizon, exogenous_states), _counts("episodes", episodes)
    return 4 * stages**2 * size * np.sqrt(2 * total * _confidence(total * stages, failure))


def pto_opt(
    episodes: ArrayLike, horizon: int, exogenous_states: int, failure: float = 0.05
) -> Array:
    """PTO-Opt's cumulative regret: H² Y √(K log(K H Y / δ)), for δ = `failure`.

    The paper gives only this rate, with its logarithm. The constant is taken as 1.

    >>> pto_opt([250], horizon=5, exogenous_states=5).round().tolist()
    [6771.0]
    """
    (stages, size), total = _sizes(horizon, exogenous_states), _counts("episodes", episodes)
    return stages**2 * size * np.sqrt(total * _confidence(total * stages * size, failure))


def lsvi_anchor(
    episodes: ArrayLike,
    horizon: int,
    exogenous_states: int,
    features: int,
    anchors: int,
    lambda0: float,
) -> Array:
    """LSVI-PE with linear values and transport at the anchors: (√(N / λ₀) + √d) Y H √K.

    This is the rate alone, proved for a fixed first exogenous state. `features` is d, `anchors` is
    N, and `lambda0` is the smallest eigenvalue of the anchors' covariance. It also needs transport
    matrices that lengthen no vector, and true weights no longer than √d.

    >>> lsvi_anchor([100], 6, 10, features=4, anchors=4, lambda0=1).tolist()
    [2400.0]
    """
    factor = _conditioning(anchors, lambda0) + check.whole("features", features, 1) ** 0.5
    return factor * _learning_rate(episodes, horizon, exogenous_states)


def lsvi_global(
    episodes: ArrayLike, horizon: int, exogenous_states: int, anchors: int, lambda0: float
) -> Array:
    """LSVI-PE with linear values and transport everywhere: the rate (H + √(N / λ₀)) Y H √K.

    It is proved for a fixed first exogenous state.

    >>> lsvi_global([100], 6, 10, anchors=4, lambda0=1).tolist()
    [4800.0]
    """
    rate = _learning_rate(episodes, horizon, exogenous_states)
    return (horizon + _conditioning(anchors, lambda0)) * rate


def lsvi_misspecified(
    episodes: ArrayLike,
    horizon: int,
    exogenous_states: int,
    anchors: int,
    lambda0: float,
    bellman_error: float,
    *,
    printed: bool = False,
) -> Array:
    """LSVI-PE with any features: `lsvi_global` plus H √(N / λ₀) K ε. This is the rate alone.

    ε is the inherent `bellman_error`. The bound is proved for a fixed first exogenous state. With
    `printed`, the second term is the paper's H K ε / √λ₀, which is false: repeating the anchors
    shrinks it, and leaves the learner as it was.

    >>> lsvi_misspecified([100], 6, 10, anchors=4, lambda0=1, bellman_error=0.5).tolist()
    [5400.0]
    """
    learning = lsvi_global(episodes, horizon, exogenous_states, anchors, lambda0)
    floor = horizon * _conditioning(1 if printed else anchors, lambda0)
    floor *= check.number("bellman_error", bellman_error, 0)
    return learning + floor * _counts("episodes", episodes)


def lsvi_ridge(
    episodes: ArrayLike,
    horizon: int,
    exogenous_states: int,
    features: int,
    anchors: int,
    lambda0: float,
    ridge: float,
    *,
    printed: bool = False,
) -> Array:
    """LSVI-PE with `ridge` β: `lsvi_anchor` at λ₀ + β, plus H K β √d / (λ₀ + β).

    This is the rate alone, under the assumptions of `lsvi_anchor`. With `printed`, the second term
    divides by the paper's (λ₀ + β)^(3/2), which is false: repeating the anchors, and raising β in
    proportion, shrinks it and leaves the learner as it was. A factor √N cures it for β ≤ N.

    >>> lsvi_ridge([100], 6, 10, features=4, anchors=4, lambda0=0, ridge=1).tolist()
    [3600.0]
    """
    lifted = check.number("lambda0", lambda0, 0) + check.number("ridge", ridge, 0)
    learning = lsvi_anchor(episodes, horizon, exogenous_states, features, anchors, lifted)
    floor = horizon * ridge * features**0.5 / lifted ** (1.5 if printed else 1)
    return learning + floor * _counts("episodes", episodes)


def lsvi_hats(
    episodes: ArrayLike,
    horizon: int,
    exogenous_states: int,
    slope: float,
    spacing: float,
    reward_range: float = 1.0,
    failure: float = 0.05,
) -> Array:
    """LSVI-PE with hats anchored at their knots: 2.5 R H² Y √(K ι) + (H - 1) L s K.

    No target may be steeper than the `slope` L, and no two neighbouring knots further apart than
    the `spacing` s. Rewards lie in an interval of length R, the `reward_range`. The bound holds
    with probability 1 - δ, for δ = `failure` and ι = log(4 H Y K / δ). It covers any `Storage`,
    with L = (largest absolute price + trade cost) / charge efficiency + (H - 1) holding cost.

    >>> lsvi_hats([100], 6, 10, slope=10, spacing=1).round().tolist()
    [37552.0]
    """
    (stages, size), total = _sizes(horizon, exogenous_states), _counts("episodes", episodes)
    errors = 5 * size * np.sqrt(total * _confidence(4 * stages * size * total, failure))
    outer_gaps = check.number("reward_range", reward_range, 0) * stages**2 / 2 * errors
    fit_error = check.number("slope", slope, 0) * check.number("spacing", spacing, 0) / 2
    return outer_gaps + 2 * (stages - 1) * fit_error * total


def lsvi_storage(
    episodes: ArrayLike, store: Storage, knots: ArrayLike, chain: MarkovChain | None = None
) -> Array:
    """LSVI-PE's expected regret on a `store` with no negative price, with hats on these `knots`.

    It is (H - 1) (H L √(D C Y K / 2) + D L Y + L s K / 4), for traces that are independent. C is
    the capacity, D the range of levels that one trade can reach, s the widest gap between knots,
    and L the highest price plus H - 1 holding costs. Given the true `chain`, the bound is tighter:
    it takes the variances of the values' slopes, and the fit error, in place of their worst cases.

    >>> import exonb
    >>> store, prices = exonb.paper.storage_instance()
    >>> [round(float(lsvi_storage(100, store, range(0, 11, 2), c))) for c in (None, prices)]
    [47161, 11922]
    """
    check.instance("store", store, Storage)
    check.refuse_any("store's prices", store.prices, store.prices < 0, "must not be negative")
    total, basis = _counts("episodes", episodes), HatBasis(knots)
    if not np.allclose(basis.knots[[0, -1]] / store.capacity, [0, 1]):
        raise ValueError(f"knots must run from 0 to {store.capacity:g}, got {basis.knots}")
    stages, size = np.arange(1, store.horizon), store.exogenous_states
    slope = store.prices.max() + len(stages) * store.holding_cost
    changes = store.max_rate * np.array([store.charge_efficiency, -1 / store.discharge_efficiency])
    reach = min(np.ptp(changes), store.capacity)

    variances = np.full(len(stages), size * store.capacity * slope**2 / 4)
    fit_error = slope * np.diff(basis.knots).max() / 4
    if chain is not None:
        kernels, xi = store.kernel_of(chain), np.arange(size)[:, None]
        plan, fit_error = LSVI(basis).plan(store, kernels), 0.0
        # A target bends only where a full trade, or none, ends on a knot.
        bends = (basis.knots - np.append(changes, 0)[:, None]).ravel() / store.retention
        bends = bends.clip(0, store.capacity)
        for stage, kernel in enumerate(kernels):
            rises = np.diff(plan.value(stage + 1, store.retention * basis.knots, xi))
            deviations = rises - (kernel @ rises)[:, None]  # by row, next state and gap
            variances[stage] = (kernel[..., None] * deviations**2 / np.diff(basis.knots)).sum()
            targets = kernel @ plan.value(stage + 1, store.retention * bends, xi)
            fit_error = max(fit_error, (targets - plan.post_value(stage, bends, xi)).max())
    learning = 2 * np.sqrt(2 * reach * total) * (stages @ np.sqrt(variances))
    return learning + len(stages) * (reach * slope * size + fit_error * total)


def _learning_rate(episodes: ArrayLike, horizon: int, exogenous_states: int) -> Array:
    return np.prod(_sizes(horizon, exogenous_states)) * np.sqrt(_counts("episodes", episodes))


def _conditioning(anchors: int, lambda0: float) -> float:
    count = check.whole("anchors", anchors, 1)
    return (count / check.number("lambda0", lambda0, 0, above=True)) ** 0.5


def _sizes(horizon: int, exogenous_states: int) -> tuple[float, float]:
    stages = check.whole("horizon", horizon, 1)
    return float(stages), float(check.whole("exogenous_states", exogenous_states, 1))


def _confidence(events: Array | float, failure: float) -> Array:
    """The logarithm that makes a bound hold for all these `events` at once."""
    return np.log(events / check.number("failure", failure, 0, 1, above=True))


def _largest_error(arms: int, noise: float) -> float:
    """A bound on the expected maximum of `arms` centred sub-Gaussian variables."""
    return check.number("noise", noise, 0) * np.sqrt(2 * np.log(check.whole("arms", arms, 1)))


def _counts(name: str, values: ArrayLike, low: int = 1) -> Array:
    """Whole numbers of at least `low`, as floats, so that their products cannot overflow."""
    counts = check.finite(name, values)
    faulty = (counts < low) | (counts != np.floor(counts))
    check.refuse_any(name, counts, faulty, f"must hold whole numbers of at least {low}")
    return counts
