"""Models that are easy to misread, against a search in exact fractions."""

import array
import functools
import pickle
import types
from fractions import Fraction

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import exonb
from exonb import PTO, ContinuousExoMDP, ExoMDP, MarkovChain, TabularExoMDP

ONE, DEMAND = MarkovChain([1.0]), MarkovChain([0.25, 0.5, 0.25])
pytestmark = pytest.mark.filterwarnings("error")


def search(step, actions, decisions, start, row=(1,), terminal=lambda x: 0):
    """The optimal value under independent draws. `step` takes one case, and may return None."""

    @functools.cache
    def value(stage, x):
        if stage == decisions:
            return terminal(x)
        options = [-np.inf]
        for a in actions:
            steps = [(chance, step(stage, x, a, y)) for y, chance in enumerate(row) if chance]
            if steps[0][1] is not None:
                options.append(sum(p * (r + value(stage + 1, z)) for p, (z, r) in steps))
        return max(options)

    return float(value(0, start))


def sell(x, a, xi_next, least=np.minimum):
    sold = least(x + a, xi_next)
    return x + a - sold, 8 * sold - 2 * a


SHOP = ExoMDP(sell, range(4), 3, 3, 0, feasible=lambda x, a: x + a <= 3)

# A variable changes


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_change_to_one_entry_of_a_table_is_noticed(seed, staged):
    rng = np.random.default_rng(seed)
    pay, row = rng.random((4, 5, 3, 3)), rng.dirichlet(np.ones(3))

    def step(stage, x, a, xi_next):
        return (x + a + xi_next) % 5, pay[stage * staged, x, a, xi_next]

    function = step if staged else lambda x, a, xi_next: step(0, x, a, xi_next)
    problem, chain = ExoMDP(function, range(3), 4, 3, 0), MarkovChain(row)
    for _ in range(4):
        assert exonb.optimal_value(problem, chain) == pytest.approx(
            search(step, range(3), 4, 0, row)
        )
        pay[rng.integers(1, 4) * staged, *rng.integers([5, 3, 3])] += 50


@pytest.mark.parametrize("argument", range(3))
def test_a_large_model_is_watched_at_every_value_of_every_argument(argument):
    bonus, asked = np.zeros((3, 300)), []

    def step(x, a, xi_next):
        asked.append(len(x))
        return (x + a) % 300, bonus[argument, (x, a, xi_next)[argument].astype(int)]

    problem, chain = ExoMDP(step, range(100), 6, 40, 0), MarkovChain(np.full(40, 1 / 40))
    assert exonb.optimal_value(problem, chain) == 0
    listed = sum(asked)
    assert exonb.optimal_value(problem, chain) == 0
    assert sum(asked) - listed < listed / 10
    bonus[argument, [299, 57, 39][argument]] = 1
    assert exonb.optimal_value(problem, chain) > 0


def test_it_does_not_matter_how_a_variable_is_read():
    costs, settings, frame = array.array("d", [1]), types.ModuleType("s"), pd.DataFrame({"p": [1]})
    settings.pay, key, rate = 1, "pay", 1

    def by_eval():
        return frame.eval("p * @rate", local_dict={"rate": rate})[0]

    readers = [lambda: costs[0], lambda: getattr(settings, key), by_eval]
    models = [ExoMDP(lambda x, a, read=read: (x, a * read()), [0, 1], 2, 1, 0) for read in readers]
    assert [exonb.optimal_value(model, ONE) for model in models] == [2, 2, 2]
    rate = settings.pay = costs[0] = 3
    assert [exonb.optimal_value(model, ONE) for model in models] == [6, 6, 6]


def test_a_race_asks_again_once_and_not_once_an_episode(monkeypatch):
    monkeypatch.setattr("exonb.learners.base.BLOCK", 1)
    calls = []
    shop = SHOP.replace(step=lambda x, a, xi_next: calls.append(0) or sell(x, a, xi_next))
    exonb.optimal_value(shop, DEMAND)
    calls.clear()
    exonb.regret(shop, DEMAND, PTO(), DEMAND.sample(4, 30, seed=0))
    assert len(calls) <= 2


def test_a_policy_keeps_its_plan_or_says_that_the_model_has_changed():
    fee = 0

    def joy(stage, x, a, xi):
        return np.sqrt(a) - fee * (a > 0)

    cake = ContinuousExoMDP(joy, np.subtract, lambda z: z, range(5), 4, 1, 4, lambda x, a: a <= x)
    exact = exonb.optimal_policy(cake, ONE)
    hats = exonb.LSVI(exonb.HatBasis(range(5))).plan(cake, ONE.kernel)
    fee = 3
    assert (exact.action(0, 4, 0), exact.value(0, 4, 0)) == (1, 4)
    assert exonb.evaluate(cake, ONE, exact) == -8
    for look_up in (exact.value, hats.action, hats.value, hats.replace().action):
        with pytest.raises(ValueError, match="the model has changed"):
            look_up(0, 3, 0)
    fee = 0
    assert [exact.value(0, 3, 0), hats.value(0, 3, 0)] == pytest.approx([3, 3])


# Decimals


def grids(low, high, step):
    count = round((high - low) / step) + 1
    yield np.arange(low, high + step / 2, step)
    yield np.linspace(low, high, count)
    yield np.linspace(low, high, count, dtype=np.float32)
    yield low + np.cumsum([0, *[step] * (count - 1)])


@pytest.mark.parametrize("seed", range(20))
def test_any_decimal_grid_holds_the_decimals_themselves(seed):
    rng = np.random.default_rng(seed)
    step = Fraction(int(rng.choice([1, 2, 3, 5, 7, 25])), 10 ** int(rng.integers(1, 4)))
    low, high = -int(rng.integers(300)), int(rng.integers(1, 300))
    for grid in grids(float(low * step), float(high * step), float(step)):
        problem = ExoMDP(lambda x, a: (x, a), grid, 1, 1, 0)
        assert problem.actions.tolist() == [float(n * step) for n in range(low, high + 1)]


@pytest.mark.parametrize("seed", range(12))
def test_decimal_arithmetic_agrees_with_fractions(seed):
    rng = np.random.default_rng(seed)
    unit = Fraction(int(rng.choice([1, 3, 7])), int(rng.choice([10, 100])))
    base, lot, top = int(rng.choice([0, 10_000])), int(rng.integers(2, 4)), int(rng.integers(5, 9))
    pay = rng.normal(size=(10, 4))

    def model(number):
        def step(x, a):
            level = x + a - base
            lots, loose = level // number(lot * unit), level % number(lot * unit)
            return x + a, pay[np.int64(lots), np.int64(np.trunc(1.0 * (loose / number(unit))))] - (
                a != 0
            )

        return step, lambda x, a: (x + a >= base) & (a <= number(base + top * unit) - x)

    step, fits = model(Fraction)
    actions = [n * unit for n in range(-2, 4)]
    best = search(lambda _, x, a, y: step(x, a) if fits(x, a) else None, actions, 4, base + unit)
    step, fits = model(float)
    for grid in grids(float(actions[0]), float(actions[-1]), float(unit)):
        problem = ExoMDP(step, grid, 4, 1, float(base + unit), fits)
        assert exonb.optimal_value(problem, ONE) == pytest.approx(best)


@pytest.mark.parametrize("tenths", range(10))
def test_rules_and_tables_see_short_decimals(tenths):
    def fill(stage, x, xi):
        return 0.1 if x <= tenths / 10 else 0

    tank = ExoMDP(lambda x, a: (x + a, a), np.linspace(0, 1, 11), 12, 1, 0, lambda x, a: x + a <= 1)
    store = exonb.Storage([-1], 13, capacity=1, trade_cost=0, holding_cost=0)
    for problem in (tank, store):
        day = exonb.replay(problem, fill, [0] * 13)
        assert [exonb.evaluate(problem, ONE, fill), day.total] == pytest.approx(
            [(tenths + 1) / 10] * 2
        )
        table = exonb.optimal_policy(problem, ONE).to_frame(stage=1)
        assert (table.x == tenths / 10).sum() == 1


@pytest.mark.parametrize(
    "fits",
    [
        np.vectorize(lambda x, a: x + a <= 0.3),
        lambda x, a: [u + v <= 0.3 for u, v in zip(x, a, strict=True)],
        lambda x, a: np.sum([x, a], axis=0) <= 0.3,
    ],
)
def test_a_limit_that_plain_floats_decide_gets_a_warning(fits):
    with pytest.warns(UserWarning, match="turns on the last digit"):
        exonb.optimal_value(ExoMDP(lambda x, a: (x + a, a), [0, 0.1, 0.2], 3, 1, 0, fits), ONE)


def test_a_grid_may_be_cut_and_its_own_numbers_may_be_played():
    for grid in (np.arange(-3, 3.005, 0.01)[300::10], np.arange(0, 3.05, 0.1, dtype=np.float32)):
        problem = ExoMDP(lambda x, a: (x, a), grid, 1, 1, 0)
        assert problem.actions.tolist() == [n / 10 for n in range(31)]
        assert exonb.evaluate(problem, ONE, lambda x, grid=grid: grid[3]) == 0.3


def test_what_is_no_decimal_is_left_alone():
    for grid in (np.linspace(1e-12, 1, 11), np.pi * np.arange(1000), np.geomspace(1e-9, 1e3, 50)):
        assert_allclose(ExoMDP(lambda x: (x, 0), grid, 1, 1, 0).actions, grid, rtol=2e-12)
    large = ExoMDP(lambda x: (x, (x * 10**7 + 3) % 10**6), [0], 1, 1, 10**7)
    assert exonb.optimal_value(large, ONE) == 3


def test_a_decimal_can_be_looked_up():
    fees, grid = {0.0: 0, 0.1: 5, 0.2: 1, 0.3: 9}, np.linspace(0, 0.3, 4)
    step = np.vectorize(lambda x, a: (x, fees[a]))
    for fits in (lambda a: np.isin(a, [0.1, 0.2]), np.vectorize(lambda a: fees[a] < 9)):
        assert exonb.optimal_value(ExoMDP(step, grid, 1, 1, 0, fits), ONE) == 5


# Indices


@pytest.mark.parametrize("seed", range(6))
def test_only_an_index_becomes_an_integer(seed):
    rng = np.random.default_rng(seed)
    cost, keep, size = rng.random(3), rng.random(), float(10 ** rng.integers(9, 12))

    def step(x, a):
        following = x.copy()
        following[..., 0] = keep * x[..., 0] + a
        return following, x[..., 0] - cost[a] - (x[..., 1] / size) ** 2 - x[..., 1] ** 2 / size**2

    def by_hand(stage, x, a, y):
        return keep * x + a, x - cost[a] - 2

    problem = ExoMDP(step, range(3), 4, 1, [5, size])
    assert exonb.optimal_value(problem, ONE) == pytest.approx(search(by_hand, range(3), 4, 5))


def test_an_index_neither_overflows_nor_cuts_off_a_fraction():
    cost = np.array([0, 1])
    dam = ExoMDP(
        lambda x: (x, cost[x[:, 1]] - (x[:, 0] + 1e0) ** 2 - (x[:, 0] + 1) ** 2),
        [0],
        1,
        1,
        [4e9, 1],
    )
    assert exonb.optimal_value(dam, ONE) == pytest.approx(-32e18)

    def halve(x):
        x[:, 0] = x[:, 0] / 2
        return x, cost[x[:, 1]]

    with pytest.raises(ValueError, match="cannot hold fractions"):
        ExoMDP(halve, [0], 1, 1, [5, 1])


# Names, and cases


@pytest.mark.parametrize(
    "rule",
    [
        lambda x, xi, stage: max(2 - x, 0),
        lambda x: max(2 - x, 0),
        lambda xi, x, level=2: max(level - x, 0),
        lambda day, stock, demand: max(2 - stock, 0),
        lambda *case: max(2 - case[1], 0),
    ],
)
def test_a_rule_is_called_by_name_if_it_uses_ours(rule):
    assert exonb.evaluate(SHOP, DEMAND, rule) == 16


def test_names_in_another_order_are_followed_or_refused():
    def cake(reward):
        return ContinuousExoMDP(
            reward, np.subtract, lambda z: z, range(5), 2, 3, 4, lambda a, x: a <= x
        )

    expected = exonb.optimal_value(cake(lambda h, x, a, y: np.sqrt(a) * (1 + y)), DEMAND)
    by_name = cake(lambda x, a, xi, stage: np.sqrt(a) * (1 + xi))
    assert exonb.optimal_value(by_name, DEMAND) == expected
    with pytest.raises(ValueError, match=r"reward takes \(x, a, xi, t\)"):
        cake(lambda x, a, xi, t: a)
    with pytest.raises(ValueError, match=r"policy takes \(x, xi, day\)"):
        exonb.evaluate(SHOP, DEMAND, lambda x, xi, day: 0)


def test_a_vectorized_function_is_read_like_any_other():
    step = np.vectorize(otypes=[float, float])(lambda x, a, xi_next: sell(x, a, xi_next, min))
    assert exonb.optimal_value(SHOP.replace(step=step), DEMAND) == 16


MIXERS = [
    {"step": lambda x, a, xi_next: sell(x, a, xi_next, lambda u, v: np.min([u, v]))},
    {"step": lambda x, a, xi_next: (sell(x, a, xi_next)[0], a - x.sum())},
    {"step": lambda x, a, xi_next: (sell(x, a, xi_next)[0], np.cumsum(a))},
    {"step": lambda x, a, xi_next: (sell(x, a, xi_next)[0], x / (1 + x.max()))},
    {
        "step": lambda x, a, xi_next: (
            sell(x, a, xi_next)[0],
            np.random.default_rng().random(len(x)),
        )
    },
    {"terminal": lambda x: x - x.mean()},
]


@pytest.mark.parametrize("changes", MIXERS)
def test_a_function_that_mixes_its_cases_is_refused(changes):
    shop, traces = SHOP.replace(**changes), DEMAND.sample(4, 20, seed=0)
    with pytest.raises(ValueError, match="mixes its cases"):
        exonb.optimal_value(shop, DEMAND)
    with pytest.raises(ValueError, match="mixes its cases"):
        exonb.replay(shop, lambda x: 3 - x, traces)


def test_mixing_at_one_stage_or_in_one_state_is_refused():
    for step in (
        lambda stage, x, a: (x + a, a - (stage == 5) * x.sum()),
        lambda x, a: (x + a, np.where(x > 30, 0, np.where(x > 24, a.sum(), 0))),
    ):
        with pytest.raises(ValueError, match="mixes its cases: its reward"):
            exonb.optimal_value(ExoMDP(step, [0, 1], 40, 1, 0), ONE)


def test_feasibility_that_mixes_its_cases_is_refused():
    shop = SHOP.replace(feasible=lambda x, a: (a == 0) | np.all(x + a <= 2))
    with pytest.raises(ValueError, match="mixes its cases: its feasibility"):
        exonb.optimal_value(shop, DEMAND)


# Penalties and ruin


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e12, 1e30, np.inf])
@pytest.mark.parametrize("seed", range(6))
def test_the_optimal_policy_earns_the_optimal_value_whatever_the_penalty(seed, penalty):
    rng = np.random.default_rng(seed)
    row, end, small = rng.dirichlet([1, 1]), rng.random(11), rng.random((4, 6)) * (seed % 2)

    def step(stage, x, a, xi_next):  # With an odd seed, small rewards come at the last stage.
        reward = np.where(a > x, -penalty, small[stage, a] * (stage == 3))
        return np.clip(x + a * (2 * xi_next - 1), 0, 10), reward

    game, coin = ExoMDP(step, range(6), 4, 2, 3, terminal=lambda x: end[x]), MarkovChain(row)
    best = search(step, range(6), 4, 3, row, end.take)
    earned = exonb.evaluate(game, coin, exonb.optimal_policy(game, coin))
    assert_allclose([exonb.optimal_value(game, coin), earned], best, rtol=1e-12)


def perilous(seed):
    """A random model with dead ends, rewards of -inf and an outcome that never comes, by hand
    and in each form that can hold it."""
    rng = np.random.default_rng(seed)
    moves, allowed = rng.integers(6, size=(6, 3, 3)), rng.random((6, 3)) < 0.6
    allowed[0, 0], allowed[5] = True, False
    pay = np.where(rng.random((6, 3)) < 0.15, -np.inf, rng.normal(size=(6, 3)))
    row = rng.permutation([*rng.dirichlet([1, 1]), 0])

    def step(x, a, xi_next):
        return moves[x, a, xi_next], pay[x, a]

    def fits(x, a):
        return allowed[x, a]

    best = search(lambda _, x, a, y: step(x, a, y) if fits(x, a) else None, range(3), 3, 0, row)
    forms = [
        ExoMDP(step, range(3), 3, 3, 0, fits),
        ExoMDP(lambda stage, x, a, xi, xi_next: step(x, a, xi_next), range(3), 3, 3, 0, fits),
        TabularExoMDP(pay[..., None].repeat(3, axis=2), moves, 3, allowed, start=0),
        ContinuousExoMDP(
            lambda x, a: pay[x, a],
            lambda x, a: 3 * x + a,
            lambda z, xi: moves.reshape(18, 3)[z, xi],
            *(range(3), 3, 3, 0, fits),
        ),
    ]
    return forms, MarkovChain(row), best


def test_the_perilous_models_are_of_both_kinds():
    assert 8 <= sum(np.isfinite(perilous(seed)[2]) for seed in range(30)) <= 25


@pytest.mark.parametrize("seed", range(30))
def test_ruin_is_avoided_or_named(seed, solver):
    forms, chain, best = perilous(seed)
    for problem in forms:
        if best == -np.inf:
            with pytest.raises(ValueError, match=r"(no action|-inf) in state \d.* at stage \d"):
                exonb.optimal_value(problem, chain)
            continue
        policy = exonb.optimal_policy(problem, chain)
        traces, chances = literal.all_traces(chain, problem.horizon)
        replayed = exonb.replay(problem, policy, traces[chances > 0]).total @ chances[chances > 0]
        values = [exonb.evaluate(problem, chain, rule) for rule in (policy, policy.action)]
        assert_allclose([exonb.optimal_value(problem, chain), replayed, *values], best)
        for learner in (PTO(), PTO(optimism=0.1)):
            regret = exonb.regret(problem, chain, learner, chain.sample(problem.horizon, 5, seed))
            assert (regret > -1e-9).all()  # and so never NaN


@pytest.mark.parametrize("discount", [1, 0.5, 0])
def test_log_utility(discount):
    cake = ExoMDP(lambda x, a: (x - a, np.log(a)), range(8), 3, 1, 7, lambda x, a: a <= x)
    cake = cake.replace(discount=discount)
    bites = {1: [2, 2, 3], 0.5: [4, 2, 1], 0: [5, 1, 1]}[discount]
    day = exonb.replay(cake, exonb.optimal_policy(cake, ONE), [0] * 4)
    assert day.actions[:3].tolist() == bites
    assert exonb.hindsight_value(cake, [0] * 4) == pytest.approx(day.total)
    assert exonb.evaluate(cake, ONE, lambda x: x) == -np.inf


def test_unavoidable_ruin_is_named_by_every_planner():
    cake = ExoMDP(lambda x, a: (x - a, a), [2], 3, 1, 5, lambda x, a: a <= x)
    empty = cake.replace(feasible=None, terminal=lambda x: np.where(x == 0, 0, -np.inf))
    for problem, ruin in [(cake, "no action in state 1.0 at stage 2"), (empty, "-1.0 at stage 3")]:
        with pytest.raises(ValueError, match=ruin):
            exonb.hindsight_value(problem, [0] * 4)
        with pytest.raises(ValueError, match=ruin):
            PTO().fit(problem, [])


def test_a_stage_at_which_every_path_ends_is_named():
    cake = ExoMDP(lambda stage, x, a: (x - a, a), [2], 5, 1, 5, lambda x, a: a <= x)
    with pytest.raises(ValueError, match=r"no action in state 1\.0 at stage 2"):
        exonb.optimal_value(cake, ONE)


def test_learners_that_cannot_plan_refuse_ruin():
    problem = TabularExoMDP([[[0], [-np.inf]]], [[[0], [0]]], horizon=2)
    with pytest.raises(ValueError, match="needs a planner"):
        exonb.PolicyFTL().fit(problem, [])


# Tables


def test_a_rule_need_not_be_feasible_where_a_table_never_goes():
    feasible = [[True, True], [True, False]]
    problem = TabularExoMDP([[[0], [1]]] * 2, np.zeros((2, 2, 1), int), 3, feasible, start=0)
    assert exonb.evaluate(problem, ONE, lambda stage, x, xi: 1) == 3
    with pytest.raises(ValueError, match="infeasible action 1 at stage 0"):
        exonb.evaluate(problem.replace(start=1), ONE, lambda stage, x, xi: 1)


def test_a_table_is_pickled_once_and_not_once_a_stage():
    problem, chain = exonb.paper.tabular_instance(seed=0)
    year = problem.replace(horizon=365)
    value = exonb.optimal_value(year, chain)
    assert len(pickle.dumps(year)) < 2 * len(pickle.dumps(problem))
    assert exonb.optimal_value(pickle.loads(pickle.dumps(year)), chain) == value
