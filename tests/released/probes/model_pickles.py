"""Like pickles.py, for `ExoMDP` and all else that the first release did not have."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

import exonb
from exonb.problems.inventory import Inventory

MARKET = [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]]
TRACES = np.array([[0, 1, 2, 2], [1, 0, 0, 2], [2, 2, 1, 0], [0, 0, 1, 1], [1, 2, 0, 1]])
PRICES = np.array([1.1, 4.3, 9.7])


def sell(x, a, xi_next):
    return np.maximum(x + a - xi_next, 0), 8.3 * np.minimum(x + a, xi_next) - 2.1 * a - 0.4 * a**2


def sell_by_stage(stage, x, a, xi, xi_next):
    following, reward = sell(x, a, xi_next)
    return following, reward - (0.37 * stage + 0.21 * xi) * a


def fits_the_shelf(x, a):
    return x + a <= 3


def salvage(x):
    return 0.9 * x


def trade(x, a, xi):
    return x + a, -PRICES[xi] * a - 1.3 * a**2


def fits_the_tank(x, a):
    return (x + a >= 0) & (x + a <= 0.6)


def sell_off(x, xi):
    return 0.7 * PRICES[xi] * x


def sell_two(x, a, xi_next):
    sold = np.minimum(x + a, np.stack([xi_next, 2 - xi_next], axis=1))
    return x + a - sold, sold @ [5.3, 3.1] - a @ [1.2, 0.7]


def sell_two_by_stage(stage, x, a, xi_next):
    following, reward = sell_two(x, a, xi_next)
    return following, reward - 0.43 * stage * a[:, 0]


def both_fit(x, a):
    return (x + a).sum(axis=1) <= 2


def salvage_both(x):
    return x @ [0.5, 0.2]


def make():
    shop = exonb.ExoMDP(sell, range(4), 3, 3, start=0, feasible=fits_the_shelf)
    pair = exonb.ExoMDP(sell_two, [[0, 0], [1, 0], [0, 1], [1, 1]], 3, 3, [0, 0], both_fit)
    tank = exonb.ExoMDP(trade, np.linspace(-0.3, 0.3, 7), 3, 3, 0.3, fits_the_tank, sell_off)
    models = {
        "shop": shop,
        "staged shop": shop.replace(step=sell_by_stage, terminal=salvage, discount=0.9),
        "pair": pair,
        "staged pair": pair.replace(step=sell_two_by_stage, terminal=salvage_both, discount=0.8),
        "tank": tank,
        "discounted tank": tank.replace(discount=0.95, limit=10**6),
    }
    chains = {
        "market": exonb.MarkovChain(MARKET, [0.5, 0.25, 0.25]),
        "draws": exonb.MarkovChain([0.25, 0.45, 0.3]),
    }
    learners = {
        "PTO": exonb.PTO(),
        "independent": exonb.PTO(exonb.Independent()),
        "optimist": exonb.PTO(optimism=0.1),
    }
    policies = {}
    for name, model in models.items():
        for kind, chain in chains.items():
            policies[name, f"optimal for {kind}"] = exonb.optimal_policy(model, chain)
        for kind, learner in learners.items():
            policies[name, kind] = learner.fit(model, TRACES)

    orders = Inventory(3, 3, 8, 2, 1).continuous([0, 0.5, 2], [0, 0.5, 1, 2])
    placed = {"store": exonb.Storage([-2, 4, 9], 4, 3, 1, 0.9, 0.93, 0.99), "orders": orders}
    knots = {name: exonb.place_knots(problem, 5) for name, problem in placed.items()}
    capped = np.minimum(np.random.default_rng(0).normal(50, 20, 200), 55)
    return {
        "models": models,
        "chains": chains,
        "learners": learners,
        "policies": policies,
        "knots": knots,
        "on knots": {k: exonb.LSVI(knots[k]).fit(placed[k], TRACES) for k in placed},
        "levels": [exonb.Levels([[30, 10, 20], [60, 50, 40]], 3), exonb.Levels(capped, 5)],
        "results": exonb.compare(shop, chains["draws"], learners, episodes=4, runs=2, seed=0),
    }


def behaviour(kept):
    market, draws = kept["chains"].values()
    for name, chain in kept["chains"].items():
        yield name, [chain.kernel, chain.initial, chain.kernels(4), chain.sample(4, 3, seed=1)]
    for name, model in kept["models"].items():
        yield name, [model.actions, model.start, model.horizon, model.discount, model.limit]
        optima = [exonb.optimal_value(one, market) for one in (model, model.replace(decisions=2))]
        yield f"{name}: optima", [optima, exonb.hindsight_value(model, TRACES[0])]
        fitted = [learner.fit(model, TRACES) for learner in kept["learners"].values()]
        yield f"{name}: fitted anew", [[exonb.evaluate(model, draws, one) for one in fitted]]
    for (name, kind), policy in kept["policies"].items():
        model, label = kept["models"][name], f"{name}, {kind}"
        yield f"{label}: table", [policy.to_frame()]
        # The model that the policy holds, and one that has never been solved.
        twins = (model, model.replace())
        yield f"{label}: worth", [[exonb.evaluate(one, market, policy) for one in twins]]
        day = exonb.replay(model, policy, TRACES[1])
        yield f"{label}: replay", [day.states, day.actions, day.rewards, day.total]
        # Only the start is reached by stage 0, so this is a state of another stage.
        late = model.start + model.actions[1]
        for where, x in {"start": model.start, "elsewhere": late}.items():
            yield (
                f"{label}: {where}",
                [ask(0, x, [0, 1, 2]) for ask in (policy.action, policy.value)],
            )
    for name, policy in kept["on knots"].items():
        basis, day = kept["knots"][name], exonb.replay(policy.problem, policy, TRACES[1])
        yield f"knots of {name}", [basis.knots, basis([0.0, 0.7, 3.0]), day.actions, day.rewards]
    for count, levels in enumerate(kept["levels"]):
        yield f"levels {count}", [levels.edges, levels.values, levels.index(np.arange(0, 70, 3))]
    yield "independent", [kept["learners"]["independent"].estimator.fit(TRACES, 3)]
    yield "results", [*kept["results"].totals.values(), kept["results"].summary()]


action, file = sys.argv[1], Path(sys.argv[2])
if action == "save":
    file.write_bytes(pickle.dumps(make()))
facts = behaviour(pickle.loads(file.read_bytes()))
print(json.dumps({k: [n for part in v for n in np.ravel(part).astype(float)] for k, v in facts}))
