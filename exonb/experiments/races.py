"""Measuring learners: the regret of one run, and comparisons over many."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array, Seed
from exonb._support.progress import progress
from exonb.chains.markov import MarkovChain, checked_traces
from exonb.experiments.evaluation import evaluate, from_start, optimal_value
from exonb.experiments.results import Results
from exonb.problems.base import Problem

Instance = tuple[Problem, MarkovChain]

MAX_RUNS = 100_000


def regret(problem: Problem, chain: MarkovChain, learner: Any, traces: ArrayLike) -> Array:
    """The exact regret of each episode, (K,), where episode k plays `fit` on `traces[:k]`.

    Regret is the optimal expected return minus the policy's, on the true chain. `learner` is one of
    this library's, which handle all episodes at once, or any object with `fit(problem, traces)`.
    An optimistic learner's radius uses the whole run's K in every episode, as `fit` does when it
    is given `episodes=K`.

    >>> import exonb
    >>> store = exonb.Storage(prices=[1, 5], horizon=2, trade_cost=0, holding_cost=0)
    >>> sticky = exonb.MarkovChain([[0.5, 0.5], [0.0, 1.0]])
    >>> regret(store, sticky, exonb.LSVI(exonb.HatBasis([0, 2, 10])), [[0, 0], [0, 1]]).tolist()
    [0.0, 2.0]
    """
    _check_learner("learner", learner)
    check.instance("problem", problem, Problem)
    traces = checked_traces(traces, problem.exogenous_states, problem.horizon)
    parts = _measure(problem, chain, learner, traces)
    values, _ = _joined(progress(parts, "episodes", len(traces), lambda part: part.shape[1]))
    return optimal_value(problem, chain) - values


def compare(
    problem: Problem,
    chain: MarkovChain,
    learners: Mapping[str, Any],
    episodes: int,
    runs: int,
    seed: Seed,
    executor: Executor | None = None,
) -> Results:
    """Race named `learners` for `episodes` episodes, `runs` times.

    Each run draws fresh traces, which all learners share. Any `concurrent.futures` executor spreads
    the runs, and gives the same numbers. More than 100,000 runs are refused.

    >>> import exonb
    >>> problem, chain = exonb.paper.tabular_instance(seed=0)
    >>> results = compare(problem, chain, {"PTO": exonb.PTO()}, episodes=50, runs=4, seed=0)
    >>> results.regret["PTO"].shape
    (4, 50)
    """
    runs, episodes = checked_race(learners, runs, episodes)
    return compare_instances([(problem, chain)] * runs, learners, episodes, seed, executor)


def compare_instances(
    instances: Sequence[Instance],
    learners: Mapping[str, Any],
    episodes: int,
    seed: Seed,
    executor: Executor | None = None,
) -> Results:
    """`compare`, with one run on each of the pairs (problem, chain) in `instances`."""
    runs, episodes = checked_race(learners, len(instances), episodes)
    if executor is not None and not hasattr(executor, "map"):
        raise ValueError(f"executor must be a concurrent.futures executor, got {executor!r}")
    problem, chain = instances[0]
    check.instance("problem", problem, Problem)
    check.within_limit("episodes x horizon", episodes, problem.horizon)
    for learner in learners.values():  # a run of no episodes, so that any refusal comes at once
        _joined(_measure(problem, chain, learner, np.empty((0, problem.horizon), np.intp)))

    run = partial(_run, list(learners.values()), episodes)
    rngs = check.generator(seed).spawn(runs)
    outcomes = map(run, instances, rngs) if executor is None else executor.map(run, instances, rngs)
    best = {instance: optimal_value(*instance) for instance in dict.fromkeys(instances)}
    regrets, errors = np.empty((2, len(learners), runs, episodes))
    for n, outcome in enumerate(progress(outcomes, "runs", runs)):
        values, errors[:, n] = np.stack(outcome, axis=1)
        regrets[:, n] = best[instances[n]] - values
    return Results(
        dict(zip(learners, regrets, strict=True)), dict(zip(learners, errors, strict=True))
    )


def checked_race(learners: Mapping[str, Any], runs: int, episodes: int) -> tuple[int, int]:
    """`runs` and `episodes`, once they and the named `learners` have passed their checks."""
    if not isinstance(learners, Mapping) or not learners:
        raise ValueError('learners must be a dict with at least one entry, like {"PTO": PTO()}')
    for name, learner in learners.items():
        check.instance("each name in learners", name, str)
        _check_learner(f"learners[{name!r}]", learner)
    runs, episodes = check.whole("runs", runs, 1), check.whole("episodes", episodes, 1)
    check.within_limit("learners x runs x episodes", len(learners), runs, episodes)
    if runs > MAX_RUNS:
        raise ValueError(f"runs is too large: {runs:,}, and the limit is {MAX_RUNS:,}")
    return runs, episodes


def model_error(estimate: Array, kernel: Array) -> Array:
    """The Frobenius distance from `estimate` (..., H-1, Y, Y) to `kernel`, averaged over stages."""
    size, steps = kernel.shape[-1], max(kernel.shape[-3], 1)
    rows = size if estimate.strides[-2] or kernel.strides[-2] else 1  # independent draws repeat one
    gap = estimate[..., :rows, :] - kernel[..., :rows, :]
    return np.sqrt(size // rows * np.einsum("...ij,...ij->...", gap, gap)).sum(axis=-1) / steps


def _run(learners: list[Any], episodes: int, instance: Instance, seed: Seed) -> list[Array]:
    problem, chain = instance
    traces = chain.sample(problem.horizon, episodes, seed)
    check.read_only(traces)  # no learner may change what the next one sees
    return [_joined(_measure(problem, chain, learner, traces)) for learner in learners]


def _measure(problem: Problem, chain: MarkovChain, learner: Any, traces: Array) -> Iterator[Array]:
    """The value of each episode's policy and its model error, (2, episodes), a batch at a time."""
    kernel = problem.kernel_of(chain)
    if not _is_batched(learner):
        for episode in range(len(traces)):
            value = evaluate(problem, chain, learner.fit(problem, traces[:episode]))
            yield np.array([[value], [np.nan]])
        return
    problem = problem.pinned()
    for policies, estimates in learner.batches(problem, traces):
        distinct, index = policies.distinct()
        values = from_start(chain, problem.policy_value(distinct, kernel))[index]
        errors = values * np.nan if estimates is None else model_error(estimates, kernel)
        yield np.array([values, errors])


def _is_batched(learner: Any) -> bool:
    """Whether `batches` speaks for `fit`. It does not in a subclass that overrides `fit` alone."""
    for kind in type(learner).__mro__:
        if vars(kind).keys() & {"fit", "batches"}:
            return "batches" in vars(kind)
    return False


def _joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.empty((2, 0)), *parts], axis=1)


def _check_learner(name: str, learner: Any) -> None:
    if isinstance(learner, type) or not hasattr(learner, "fit"):
        raise ValueError(f"{name} must be a learner such as PTO(), got {learner!r}")
