"""The measurements of the theory against enumeration, and the bounds against both."""

import itertools
from math import log, sqrt

import numpy as np
import pytest

import exonb
from exonb import bounds, paper, theory

STORE, PRICES = paper.storage_instance()


def hats(knots, ridge=0.0):
    return exonb.LSVI(exonb.HatBasis(np.linspace(0, 10, knots)), ridge=ridge)


def all_traces(chain, horizon):
    """Every trace, and its probability."""
    traces = np.array(list(itertools.product(range(chain.states), repeat=horizon)))
    steps = chain.kernels(horizon)[np.arange(horizon - 1), traces[:, :-1], traces[:, 1:]]
    return traces, chain.initial[traces[:, 0]] * steps.prod(axis=1)


def replayed_value(problem, chain, policy):
    traces, chance = all_traces(chain, problem.horizon)
    return np.mean(
        [chance @ exonb.replay(problem, policy, traces, x).total for x in problem.starts]
    )


def sell(x, a, xi, xi_next):
    sold = np.minimum(x + a, xi_next)
    return x + a - sold, 8 * sold - (2 + xi) * a


SHOP = exonb.ExoMDP(sell, range(4), 3, 3, 0, lambda x, a: x + a <= 3, lambda x: x, discount=0.9)
CASES = [
    (*paper.tabular_instance(3, exogenous_states=3, horizon=4), exonb.PTO()),
    (*paper.storage_instance(horizon=4, states=3), hats(10)),
    (exonb.Storage([1, 4, 9], 4, charge_efficiency=0.9), paper.price_chain(3), hats(4)),
    (SHOP, paper.price_chain(3), exonb.PTO()),
]


@pytest.mark.parametrize(("problem", "chain", "learner"), CASES)
def test_the_gaps_match_enumeration_and_sum_to_the_regret(problem, chain, learner):
    traces = chain.sample(4, 8, seed=0)
    gaps = theory.value_gaps(problem, chain, learner, traces, seen=np.arange(8))
    assert gaps.regret == pytest.approx(exonb.regret(problem, chain, learner, traces))
    model = exonb.MarkovChain(exonb.Empirical().fit(traces[:5], 3))
    best, own = exonb.optimal_policy(problem, chain), learner.fit(problem, traces[:5])
    for gap, policy, sign in [(gaps.optimal, best, 1), (gaps.own, own, -1)]:
        expected = replayed_value(problem, chain, policy) - replayed_value(problem, model, policy)
        assert gap[5] == pytest.approx(sign * expected)


@pytest.mark.parametrize(("problem", "chain", "learner"), CASES)
def test_the_simulation_lemma_is_an_identity(problem, chain, learner):
    estimate = exonb.Empirical().fit(chain.sample(4, 6, seed=1), 3)
    model, (traces, chance) = exonb.MarkovChain(estimate), all_traces(chain, 4)
    for policy in (exonb.optimal_policy(problem, chain), learner.plan(problem, estimate)):
        gap = replayed_value(problem, chain, policy) - replayed_value(problem, model, policy)
        terms = theory.simulation_terms(problem, chain, estimate, policy, traces)
        assert abs(gap) > 1e-3 and chance @ terms.sum(axis=1) == pytest.approx(gap)


def test_the_simulation_bound_matches_enumeration_and_holds():
    problem, chain, pto = CASES[0]
    traces, chance = all_traces(chain, 4)
    for seed in range(10):
        data = chain.sample(4, 20, seed)
        estimate = exonb.Empirical().fit(data, 3)
        errors = abs(estimate - chain.kernel).sum(axis=-1)
        bound = theory.simulation_bound(chain, estimate)
        assert bound == pytest.approx(chance @ errors[np.arange(3), traces[:, :-1]] @ [3, 2, 1])
        gaps = theory.value_gaps(problem, chain, pto, data, seen=20)
        assert max(abs(gaps.optimal), abs(gaps.own)) <= bound and gaps.planning <= 1e-9
        assert gaps.regret <= bounds.pto_from_error(errors.max(), 4)


def test_the_floor_of_misplaced_knots_and_its_end():
    floors = {knots: theory.regret_floor(STORE, PRICES, hats(knots)) for knots in (6, 10, 11)}
    assert floors[10] == pytest.approx(0.274, abs=5e-4) and floors[6] + floors[11] < 1e-9
    late = theory.value_gaps(STORE, PRICES, hats(10), PRICES.sample(6, 200_000, 0), 200_000)
    assert late.regret == pytest.approx(floors[10], abs=0.01)
    assert late.planning == pytest.approx(floors[10], abs=0.01)


def test_ridge_on_exact_hats_is_discounting():
    leaky = STORE.replace(prices=STORE.prices / 1.2 ** np.arange(6)[:, None])
    free = {"trade_cost": 0, "holding_cost": 0}
    store = STORE.replace(**free)
    discounted = exonb.optimal_policy(leaky.replace(**free), PRICES)
    loss = exonb.optimal_value(store, PRICES) - exonb.evaluate(store, PRICES, discounted)
    assert loss > 0.1 and theory.regret_floor(store, PRICES, hats(6, 0.2)) == pytest.approx(loss)


def test_regret_grows_with_the_horizon_and_the_chain_but_not_with_states_or_actions():
    def exponent(size):
        return theory.growth_exponent([4, 16], theory.scaling(size, [4, 16], episodes=50, runs=12))

    assert 0.5 < exponent("horizon") < 2 and 0.2 < exponent("exogenous_states") < 1
    assert exponent("states") < 0.2 and exponent("actions") < 0.2


def test_scaling_reports_the_mean_over_first_states():
    summed = paper.tabular_experiment({"PTO": exonb.PTO()}, 10, 3, states=7).totals["PTO"]
    assert theory.scaling("states", [7], episodes=10, runs=3)[:, 0] == pytest.approx(summed / 35)


@pytest.mark.parametrize(
    ("bound", "expected"),
    [
        (bounds.log_policies(2, 3, 5, 4), log(3 ** (4 * 2 * 5))),
        (bounds.log_policies(2, 3, 5, 4, memory=0), log(3 ** (4 * 2))),
        (bounds.log_policies(2, 3, 5, 3, memory=3), log(3 ** (2 * (5 + 25 + 125)))),
        (bounds.policy_ftl(7, 3, log(50)), sqrt(9 * log(50) / 7)),
        (bounds.policy_ftl(7, 3, log(50), 0.1), 3 * sqrt(2 * log(1000) / 7)),
        (bounds.pto_independent(7, 3, 5, 0.1), 9 * sqrt(10 * log(60) / 7)),
        (bounds.pto(7, 3, 5, 0.1), 180 * sqrt(14 * log(210))),
        (bounds.pto_opt(7, 3, 5, 0.1), 45 * sqrt(7 * log(1050))),
        (bounds.lsvi_anchor(7, 3, 5, 2, 9, 0.25), (6 + sqrt(2)) * 15 * sqrt(7)),
        (bounds.lsvi_global(7, 3, 5, 9, 0.25), 9 * 15 * sqrt(7)),
        (bounds.lsvi_misspecified(7, 3, 5, 9, 0.25, 0.1), 135 * sqrt(7) + 12.6),
        (bounds.lsvi_misspecified(7, 3, 5, 9, 0.25, 0.1, printed=True), 135 * sqrt(7) + 4.2),
        (bounds.lsvi_ridge(7, 3, 5, 4, 9, 1, 3), 3.5 * 15 * sqrt(7) + 31.5),
        (bounds.lsvi_ridge(7, 3, 5, 4, 9, 1, 3, printed=True), 3.5 * 15 * sqrt(7) + 15.75),
        (bounds.lsvi_hats(7, 3, 5, 4, 0.5, 2, 0.1), 225 * sqrt(7 * log(4200)) + 28),
    ],
)
def test_a_bound_matches_its_formula_worked_by_hand(bound, expected):
    assert bound == pytest.approx(expected)


def test_repeating_the_anchors_moves_only_the_printed_bounds():
    def both(copies, printed):
        design = {"anchors": 6 * copies, "lambda0": copies, "printed": printed}
        return np.array(
            [
                bounds.lsvi_misspecified(7, 3, 5, bellman_error=0.1, **design),
                bounds.lsvi_ridge(7, 3, 5, features=6, ridge=0.2 * copies, **design),
            ]
        )

    assert both(100, printed=False) == pytest.approx(both(1, printed=False))
    assert (both(100, printed=True) < both(1, printed=True) - 1).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.value_gaps(STORE, PRICES, hats(6), [], seen=[1]), "seen is out of"),
        (lambda: theory.regret_floor(STORE, PRICES, exonb.PolicyFTL()), "learner must be"),
        (lambda: theory.simulation_bound(PRICES, PRICES.kernel), "estimate must be H-1 kernels"),
        (lambda: theory.simulation_terms(STORE, PRICES, np.eye(2), min, []), "estimate has 2"),
        (lambda: theory.scaling("episodes", [1]), "size must be one of"),
        (lambda: theory.scaling("states", []), "values must list"),
        (lambda: theory.growth_exponent([1, 2], [0, 1]), "regrets must be positive"),
        (lambda: theory.growth_exponent([2, 2], [1, 1]), "sizes must list"),
        (lambda: bounds.pto(0, 3, 5), "episodes must hold whole numbers"),
        (lambda: bounds.pto(7, 3, 5, failure=0), "failure must be in"),
        (lambda: bounds.pto_from_error(-1, 3), "error must not be negative"),
        (lambda: bounds.lsvi_global(7, 3, 5, 9, 0), "lambda0 must be above 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
