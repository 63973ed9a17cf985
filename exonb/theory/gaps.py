"""Where regret comes from: value gaps, the simulation lemma, the floor, and rates of growth."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array, Seed
from exonb.chains.markov import MarkovChain, checked_traces
from exonb.experiments import paper
from exonb.experiments.evaluation import evaluate, optimal_policy, optimal_value
from exonb.learners.base import Learner
from exonb.learners.pto import PTO
from exonb.problems._solver.reachable import distinct_states
from exonb.problems.base import Problem
from exonb.problems.rules import as_policy

_SIZES = ("horizon", "exogenous_states", "states", "actions")


class ValueGaps(NamedTuple):
    """Three terms that sum to an episode's regret. A policy has a true value, and one in the model.

    `optimal` is the optimal policy's true value minus its value in the model. `planning` is its
    value in the model minus the learner's policy's, and is at most 0 for an exact planner. `own`
    is the value of the learner's policy in the model minus its true value.
    """

    optimal: Array
    planning: Array
    own: Array

    @property
    def regret(self) -> Array:
        return self.optimal + self.planning + self.own


def value_gaps(
    problem: Problem, chain: MarkovChain, learner: Learner, traces: ArrayLike, seen: ArrayLike
) -> ValueGaps:
    """Split the regret of the policies learned from `traces[:k]`, for each k in `seen`.

    The model is the chain that the learner's estimator makes of those traces. Each term has the
    shape of `seen`. The outer two are the paper's double value gap.

    >>> problem, chain = paper.tabular_instance(seed=0)
    >>> gaps = value_gaps(problem, chain, PTO(), chain.sample(5, 100, seed=0), seen=[1, 10, 100])
    >>> bool((gaps.planning <= 1e-9).all() and (gaps.regret >= -1e-9).all())
    True
    """
    check.instance("learner", learner, Learner)
    best = optimal_policy(problem, chain)
    traces = checked_traces(traces, problem.exogenous_states, problem.horizon)
    seen, optimum = check.indices("seen", seen, len(traces) + 1), evaluate(problem, chain, best)
    values = np.empty((4, *seen.shape))
    for index, k in np.ndenumerate(seen):
        policy = learner.fit(problem, traces[:k], episodes=max(len(traces), 1))
        model = chain.replace(kernel=learner.estimator.fit(traces[:k], chain.states))
        worlds = (model, best), (model, policy), (chain, policy)
        values[:, *index] = [optimum, *(evaluate(problem, *world) for world in worlds)]
    return ValueGaps(*values[:-1] - values[1:])


def simulation_terms(
    problem: Problem, chain: MarkovChain, estimate: ArrayLike, policy: Any, traces: ArrayLike
) -> Array:
    """The simulation lemma's terms along the replay of `policy` on each of `traces`, (K, H-1).

    A term is the error of one step of the kernel `estimate`: the true expectation of the policy's
    reward and next value in the model, minus the estimated one. For traces drawn from `chain`, a
    row's expected sum is the policy's true value minus its value in the model, whoever played them.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> rising, flat = exonb.MarkovChain([[0, 1], [0, 1]]), [[1, 0], [0, 1]]
    >>> simulation_terms(store, rising, flat, optimal_policy(store, rising), [[0, 1]]).tolist()
    [[8.0]]
    """
    check.instance("problem", problem, Problem)
    model = problem.kernel_of(MarkovChain(estimate), "estimate")
    error = problem.kernel_of(chain) - model
    traces = checked_traces(traces, problem.exogenous_states, problem.horizon)
    policy, xi = as_policy(problem, policy), np.arange(chain.states)

    # By stage, for the n states that the policy can reach: its rewards, and where each next state
    # stands in the next stage's list, both (Y, n, Y').
    x, rewards, successors = problem.starts, [], []
    for stage in range(problem.horizon):
        check.within_limit("reachable states x exogenous states squared", x.size, xi.size**2)
        a = policy.action_table(stage, x)[:, :, None]
        following, reward = problem.move(stage, x[:, None], a, xi[:, None, None], xi)
        x, index = distinct_states(following, problem.state_shape)
        rewards.append(reward)
        successors.append(index)

    values = rewards[-1][..., 0]
    tables: list[Array] = []
    for stage in reversed(range(problem.horizon - 1)):
        returns = rewards[stage] + values[xi, successors[stage]]
        values = np.einsum("yz,ynz->yn", model[stage], returns)
        tables.insert(0, np.einsum("yz,ynz->yn", error[stage], returns))

    check.within_limit("traces x first states", len(traces), len(problem.starts))
    state, terms = np.arange(len(problem.starts))[:, None], np.zeros(traces[:, 1:].shape)
    for stage, table in enumerate(tables):
        terms[:, stage] = table[traces[:, stage], state].mean(axis=0)
        state = successors[stage][traces[:, stage], state, traces[:, stage + 1]]
    return terms


def simulation_bound(chain: MarkovChain, estimate: ArrayLike) -> float:
    """The most by which the kernel `estimate` (H-1, Y, Y) can misjudge any policy's value.

    It is the sum over stages h of H - h times the expected l1 error of the row in use. That takes
    rewards in [0, 1]: for other rewards, multiply by their range.

    >>> simulation_bound(MarkovChain([[0.5, 0.5], [0.5, 0.5]]), [[[1, 0], [0.5, 0.5]]])
    0.5
    """
    check.instance("chain", chain, MarkovChain)
    model = check.distributions("estimate", estimate)
    if model.shape[1:] != (size := (chain.states, chain.states)):
        raise ValueError(f"estimate must be H-1 kernels of shape {size}, got {model.shape}")
    occupancy, total = chain.initial, 0.0
    for stage, kernel in enumerate(chain.kernels(len(model) + 1)):
        total += (len(model) - stage) * occupancy @ abs(kernel - model[stage]).sum(axis=1)
        occupancy = occupancy @ kernel
    return float(total)


def regret_floor(problem: Problem, chain: MarkovChain, learner: Learner) -> float:
    """The regret an episode that no amount of data removes: that of planning on the true kernel.

    >>> import exonb
    >>> ten_knots = exonb.LSVI(exonb.HatBasis(np.linspace(0, 10, 10)))
    >>> round(regret_floor(*paper.storage_instance(), ten_knots), 3)
    0.274
    """
    check.instance("learner", learner, Learner)
    best = optimal_value(problem, chain)
    return max(best - evaluate(problem, chain, learner.plan(problem, chain.kernel)), 0.0)


def scaling(
    size: str,
    values: Sequence[int],
    learner: Any = None,
    episodes: int = 100,
    runs: int = 20,
    seed: Seed = 0,
) -> Array:
    """Total regret (runs, values) as one `size` of the paper's tabular problem takes `values`.

    `size` is "horizon", "exogenous_states", "states" or "actions", and the others keep the paper's
    values. Each run draws a fresh instance. `learner` is PTO by default. Regret is a mean over the
    first state, since a sum would grow with the number of states by itself.

    >>> scaling("states", [5, 50], episodes=10, runs=3).shape
    (3, 2)
    """
    if size not in _SIZES:
        raise ValueError(f"size must be one of {_SIZES}, got {size!r}")
    if np.ndim(values) != 1 or not len(values):
        raise ValueError(f"values must list one or more sizes, got {values!r}")
    learners, totals = {"learner": PTO() if learner is None else learner}, []
    for value in values:
        sizes: dict[str, Any] = {size: value}
        problem, _ = paper.tabular_instance(0, **sizes)
        summed = paper.tabular_experiment(learners, episodes, runs, seed, **sizes).totals["learner"]
        totals.append(summed / (problem.states * problem.exogenous_states))
    return np.transpose(totals)


def growth_exponent(sizes: ArrayLike, regrets: ArrayLike) -> float:
    """The power p for which size ** p fits the mean of `regrets`, (n,) or (runs, n), best.

    It is the least-squares slope on logarithmic axes: 1/2 for √K, 1 for linear growth.

    >>> round(growth_exponent([1, 4, 16], [3, 6, 12]), 9)
    0.5
    """
    x, y = check.finite("sizes", sizes), np.atleast_2d(check.finite("regrets", regrets)).mean(0)
    if x.shape != y.shape or x.ndim != 1 or len(np.unique(x)) < 2:
        raise ValueError(f"sizes must list two or more values, one a column of regrets, got {x}")
    for name, array in (("sizes", x), ("regrets", y)):
        check.refuse_any(name, array, array <= 0, "must be positive")
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])
