"""`LSVI()` as it comes: `python benchmarks/large.py {small,stock,airline,scaling} [FILE ...]`.

The files are airline networks in the format of Topaloglu's test problems. Times are CPU seconds.
"""

import argparse
import functools
import itertools
import json
import math
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import large_problems as problems
import numpy as np

import exonb
from exonb._support.checks import Array
from exonb._support.intervals import mean_interval

CASEBOOK = Path(__file__).parents[1] / "book/appendices/casebook.ipynb"


@functools.cache
def casebook() -> dict[str, Any]:
    """What the casebook's `model` cells define."""
    names = {"np": np, "exonb": exonb, "comb": math.comb, "beside": lambda *_, **__: None}
    for cell in json.loads(CASEBOOK.read_bytes())["cells"]:
        if "model" in cell["metadata"].get("tags", ()):
            exec("".join(cell["source"]), names)
    return names


def battery(trades: int) -> problems.Instance:
    days, power = casebook()["days"], casebook()["power"]
    levels = exonb.Levels(days, 10)
    problem = casebook()["make_battery"](levels.values)
    chain = exonb.MarkovChain(exonb.Empirical().fit(levels.index(days), levels.count))
    return problem.replace(actions=np.linspace(-power, power, trades)), chain


SMALL: dict[str, Callable[[], problems.Instance]] = {
    "shop with an order fee": problems.shop,
    "three dams": problems.dams,
    "backorders": problems.backorders,
    "perishables": problems.perishables,
    "four dams": lambda: problems.dams(4, 5),
    "three queues": problems.queues,
    "fishery": problems.fishery,
    "airline of three legs": problems.small_airline,
    "lost sales, lead time 3": lambda: problems.lost_sales(3, 9, weeks=30),
    "the casebook's reservoir": lambda: (casebook()["reservoir"], casebook()["rain"]),
    "its shop, lead time 2": lambda: (casebook()["slow_shop"](2), casebook()["demand"]),
    "its put": lambda: casebook()["american_put"](),
    "its battery": lambda: battery(trades=7),
    "its battery, with finer trades": lambda: battery(trades=25),
}


def plan(problem: exonb.ExoMDP, chain: exonb.MarkovChain, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return exonb.LSVI(**options).plan(problem, chain.kernel), time.process_time() - start


def small(seed: int) -> None:
    for name, make in SMALL.items():
        problem, chain = make()
        policy, seconds = plan(problem, chain, seed=seed)
        best = exonb.optimal_value(problem, chain)
        gap = (best - exonb.evaluate(problem, chain, policy)) / abs(best)
        print(f"{name}: {gap:.2%} short of the optimum, {seconds:.0f} s", flush=True)


def base_stock(start: Array, penalty: float, caps: range, traces: Array) -> Callable[..., float]:
    """The best rule on `traces` that orders up to a level, but no more than one of the `caps`."""
    lead = len(start)
    level, cap = (v.reshape(-1, 1) for v in np.meshgrid(range(4 * lead, 5 * lead + 25), caps))
    shelf, *coming = (np.full((len(level), len(traces)), units) for units in start)
    cost = np.zeros(len(level))
    for demand in traces.T[1:]:
        coming.append(np.clip(level - shelf - sum(coming), 0, cap))
        cost += np.maximum(shelf - demand, penalty * (demand - shelf)).sum(axis=1)
        shelf = np.maximum(shelf - demand, 0) + coming.pop(0)
    best = cost.argmin()
    return lambda stage, x, xi: min(max(level[best, 0] - x.sum(), 0), cap[best, 0])


def stock(seed: int) -> None:
    settings = [(10, 39, 0), (6, 4, 0), *itertools.product([10, 6, 8], [4, 9, 19, 39], [5])]
    for lead, penalty, start in settings:
        problem, chain = problems.lost_sales(lead, penalty, start=start)
        tuning, fresh = np.split(chain.sample(problem.horizon, 400, seed=1000), 2)
        plain = base_stock(problem.start, penalty, range(15, 16), tuning)
        capped = base_stock(problem.start, penalty, range(3, 16), tuning)
        policy, seconds = plan(problem, chain, guide=plain, seed=seed)
        scores = exonb.score(problem, {"capped": capped, "LSVI": policy}, fresh)
        rival, ours = (-mean / problem.decisions for mean in scores.mean.values())
        gap, high, low = np.divide(scores.difference["LSVI"], scores.mean["capped"])
        print(
            f"lead {lead}, penalty {penalty}, start {start}: {ours:.3f} against {rival:.3f}, "
            f"{gap:+.1%} ({low:+.1%} to {high:+.1%}), {seconds:.0f} s",
            flush=True,
        )


def airline(path: Path, seed: int) -> None:
    problem, chain = problems.read_airline(path)
    policy, seconds = plan(problem, chain, seed=seed)
    fresh = chain.sample(problem.horizon, 5000, seed=1000)
    mean, low, high = mean_interval(exonb.replay(problem, policy, fresh).total)
    print(f"{path.stem}: {mean:.0f} ({low:.0f} to {high:.0f}), {seconds:.0f} s", flush=True)


def scaling(seed: int) -> None:
    for weeks, anchors in [(100, 1000), (1000, 1000), (100, 10_000)]:
        problem, chain = problems.lost_sales(6, 9, weeks)
        guide = base_stock(problem.start, 9, range(15, 16), chain.sample(101, 100, seed=1000))
        tracemalloc.start()
        _, seconds = plan(problem, chain, guide=guide, anchors=anchors, rounds=2, seed=seed)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{weeks} stages, {anchors} anchors: {seconds:.1f} s, {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["small", "stock", "airline", "scaling"])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="the learner's")
    args = parser.parse_args()
    if (args.part == "airline") != bool(args.files):
        parser.error("airline needs one or more files, and the other parts take none")
    for file in args.files:
        airline(file, args.seed)
    if not args.files:
        {"small": small, "stock": stock, "scaling": scaling}[args.part](args.seed)
