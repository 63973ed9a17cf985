"""The paper's experiments, with our choice for each constant that it leaves open."""

import json
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Seed
from exonb.bases.features import HatBasis
from exonb.chains.estimators import Subsampled
from exonb.chains.markov import MarkovChain
from exonb.experiments.races import checked_race, compare, compare_instances
from exonb.experiments.results import Results
from exonb.learners.lsvi import LSVI
from exonb.learners.pto import PTO
from exonb.problems.storage import Storage
from exonb.problems.tabular import TabularExoMDP

__all__ = [
    "case_one",
    "case_two",
    "long_run",
    "price_chain",
    "storage_instance",
    "storage_learners",
    "tabular_experiment",
    "tabular_instance",
    "tabular_learners",
]

LITE_RATIOS = (0.8, 0.5, 0.2)
LONG_RUNS = Path(__file__).with_name("long_runs.json")


def tabular_instance(
    seed: Seed, states: int = 5, actions: int = 3, exogenous_states: int = 5, horizon: int = 5
) -> tuple[TabularExoMDP, MarkovChain]:
    """A random problem and chain: uniform rewards, Dirichlet(1) rows, x' = (x + a + xi') mod X.

    >>> problem, chain = tabular_instance(seed=0)
    >>> problem.reward.shape, chain.kernel.shape
    ((5, 3, 5), (5, 5))
    """
    sizes = {"states": states, "actions": actions, "exogenous_states": exogenous_states}
    shape = [check.whole(name, size, 1) for name, size in sizes.items()]
    check.within_limit("states x actions x exogenous_states", *shape)
    check.within_limit("exogenous_states squared", exogenous_states, exogenous_states)
    rng = check.generator(seed)
    kernel = rng.dirichlet(np.ones(exogenous_states), size=exogenous_states)
    next_state = np.indices(shape).sum(axis=0) % states
    return TabularExoMDP(rng.random(shape), next_state, horizon), MarkovChain(kernel)


def tabular_learners() -> dict[str, PTO]:
    """PTO, PTO-Opt with c = 0.3, and the three PTO-Lites, by name."""
    lites = {f"PTO-Lite {ratio}": PTO(Subsampled(ratio)) for ratio in LITE_RATIOS}
    return {"PTO": PTO(), "PTO-Opt": PTO(optimism=0.3), **lites}


def tabular_experiment(
    learners: dict[str, Any] | None = None,
    episodes: int = 250,
    runs: int = 60,
    seed: Seed = 0,
    executor: Executor | None = None,
    **sizes: int,
) -> Results:
    """Race `learners` (the paper's by default) on a fresh `tabular_instance(**sizes)` each run.

    As in the paper's plots, regret is summed over the X * Y first states, not averaged.

    >>> list(tabular_experiment(episodes=10, runs=2).regret)
    ['PTO', 'PTO-Opt', 'PTO-Lite 0.8', 'PTO-Lite 0.5', 'PTO-Lite 0.2']
    """
    learners = tabular_learners() if learners is None else learners
    runs, episodes = checked_race(learners, runs, episodes)
    example, chain = tabular_instance(0, **sizes)
    check.within_limit("runs x problem size", runs, example.reward.size + chain.kernel.size)
    drawing, sampling = check.generator(seed).spawn(2)
    instances = [tabular_instance(rng, **sizes) for rng in drawing.spawn(runs)]
    results = compare_instances(instances, learners, episodes, sampling, executor)
    starts = example.states * example.exogenous_states
    return results.replace(regret={name: starts * r for name, r in results.regret.items()})


def price_chain(states: int = 10, local: float = 0.7) -> MarkovChain:
    """With probability `local` the price stays or moves one step; otherwise it jumps anywhere.

    >>> price_chain(4).kernel[0].round(3).tolist()
    [0.425, 0.425, 0.075, 0.075]
    """
    check.within_limit("states squared", check.whole("states", states, 1), states)
    local, price = check.number("local", local, 0, 1), np.arange(states)
    near = abs(price[:, None] - price) <= 1
    return MarkovChain(local * near / near.sum(axis=1, keepdims=True) + (1 - local) / states)


def storage_instance(
    horizon: int = 6, states: int = 10, capacity: float = 10
) -> tuple[Storage, MarkovChain]:
    """The default store, with `states` prices evenly spaced from 1 to 10, and their chain."""
    chain = price_chain(states)
    return Storage(np.linspace(1, 10, states), horizon, capacity=capacity), chain


def storage_learners(knots: int = 10, lite: bool = False, capacity: float = 10) -> dict[str, LSVI]:
    """LSVI-PE on even knots, LSVI-Opt with c = 0.5 and, with `lite`, the three Lites, by name."""
    check.within_limit("knots squared", check.whole("knots", knots, 2), knots)
    capacity = check.number("capacity", capacity, 0, above=True)
    plain = LSVI(HatBasis(np.linspace(0, capacity, knots)))
    lites = {f"LSVI-Lite {r}": plain.replace(estimator=Subsampled(r)) for r in LITE_RATIOS if lite}
    return {"LSVI-PE": plain, "LSVI-Opt": plain.replace(optimism=0.5), **lites}


def case_one(
    horizon: int = 6,
    learners: dict[str, Any] | None = None,
    episodes: int = 100,
    runs: int = 30,
    seed: Seed = 0,
    executor: Executor | None = None,
) -> Results:
    """Storage Case I: ten prices and ten knots. The paper's horizons are 6, 8 and 10.

    >>> list(case_one(episodes=5, runs=2).regret)
    ['LSVI-PE', 'LSVI-Opt']
    """
    learners = storage_learners() if learners is None else learners
    return compare(*storage_instance(horizon), learners, episodes, runs, seed, executor)


def case_two(
    size: int = 20,
    learners: dict[str, Any] | None = None,
    episodes: int = 200,
    runs: int = 5,
    seed: Seed = 0,
    executor: Executor | None = None,
    capacity: float = 10,
) -> Results:
    """Storage Case II: `size` stages, prices and knots. The paper's sizes are 20, 30 and 40.

    The paper leaves open whether the store grows too. For that reading, pass `capacity=size`.
    """
    check.within_limit("size cubed", check.whole("size", size, 2), size, size)
    store, chain = storage_instance(size, size, capacity)
    learners = storage_learners(size, True, capacity) if learners is None else learners
    return compare(store, chain, learners, episodes, runs, seed, executor)


def long_run(name: str) -> dict[str, Any]:
    """The stored summary of a race with enough runs for a verdict, which is too slow to repeat.

    `name` is one of `exonb reproduce`'s, or "case1-h6-longer" for 1,000 episodes. "case2-20-scaled"
    and its like have `capacity=size`. "case1-h10-again" and "case2-20-again" are second looks at
    two close races, with seed 2 where the others have seed 0. Beside "runs" and "episodes", each
    field takes a learner's name to a figure for its total regret:

    - "total" is a pair: the mean, and how far its 95% interval reaches on either side;
    - "gap" and "ratio" are such pairs against the greedy learner, which comes first;
    - "beaten" is the share of runs in which the greedy learner has less regret;
    - "median" is the median, and "first_run" the total of the first run.

    Cases I and II, under either reading, also have pairs of curves at the points under "episode":
    "cumulative_regret", "model_error", and the mean "regret" since the previous point.

    >>> mean, reach = long_run("case1-h6")["gap"]["LSVI-Opt"]
    >>> mean > reach  # LSVI-Opt loses more than LSVI-PE, by more than luck
    True
    """
    races = json.loads(LONG_RUNS.read_bytes())
    if name not in list(races):
        raise ValueError(f"name must be one of {tuple(races)}, got {name!r}")
    return races[name]
