"""Bad input gets a ValueError that names the argument and the fault."""

import numpy as np
import pytest

import exonb
from exonb import LSVI, PTO, HatBasis, MarkovChain, Storage

table, chain = exonb.paper.tabular_instance(0, states=2, actions=2, exogenous_states=2, horizon=3)
store, hats = Storage([1, 5], 3), HatBasis([0, 5, 10])
policy = LSVI(hats).plan(store, chain.kernel)

CASES = {
    r"kernel must sum to one in every row: kernel\[1\] sums to 0.9": lambda: MarkovChain(
        [[1, 0], [0.4, 0.5]]
    ),
    "kernel must not hold negative": lambda: MarkovChain([[1.5, -0.5], [0, 1]]),
    "kernel must be finite.*nan": lambda: MarkovChain([[np.nan, 1], [0, 1]]),
    "kernel must have shape": lambda: MarkovChain([[0.5, 0.5]]),
    "kernel must be a rectangular array": lambda: MarkovChain([[1], [0.5, 0.5]]),
    "initial must have shape": lambda: chain.replace(initial=[1]),
    "initial must sum to one": lambda: chain.replace(initial=[1, 1]),
    "kernel has 1 stages, but horizon 3 needs 2": lambda: PTO().plan(table, np.eye(2)[None]),
    "kernel has 3 exogenous states": lambda: PTO().plan(table, np.eye(3)),
    "chain must be an instance of MarkovChain": lambda: exonb.optimal_value(table, chain.kernel),
    "seed must be a whole number": lambda: chain.sample(3, 1, None),
    "reward must be finite": lambda: table.replace(reward=table.reward * np.nan),
    "reward must have shape": lambda: table.replace(reward=np.zeros((2, 2, 2, 2))),
    "next_state must have shape": lambda: table.replace(next_state=np.zeros((2, 2), int)),
    "next_state is out of the range 0 to 1": lambda: table.replace(next_state=table.next_state - 1),
    "next_state must hold whole numbers": lambda: table.replace(next_state=table.next_state / 2),
    "feasible leaves no action in state 1": lambda: table.replace(feasible=[[1, 0], [0, 0]]),
    "feasible must have shape": lambda: table.replace(feasible=[True, True]),
    r"start must be in \[0, 1\]": lambda: table.replace(start=2),
    "horizon must be at least 1": lambda: table.replace(horizon=0),
    "horizon must be a whole number": lambda: store.replace(horizon=2.5),
    r"traces is out of the range.*traces\[0, 2\] is 2": lambda: PTO().fit(table, [[0, 1, 2]]),
    r"traces must have shape \(episodes, 3\)": lambda: exonb.regret(table, chain, PTO(), [0, 1, 1]),
    "trace is out of the range": lambda: exonb.hindsight_value(store, [0, -1, 0]),
    "trace must have shape": lambda: exonb.hindsight_value(store, [0, 1]),
    "knots must be sorted": lambda: HatBasis([0, 5, 5, 10]),
    "knots must list two or more": lambda: HatBasis([0]),
    "knots must cover the store": lambda: LSVI(HatBasis([0, 9])).fit(store, []),
    "knots run from 0 to 10 and do not cover 11": lambda: hats([11]),
    "anchors have features of rank 2": lambda: LSVI(hats, anchors=[0, 1, 2, 3]),
    "anchors must be given": lambda: LSVI(lambda z: z[:, None]).fit(exonb.Storage([1], 2), []),
    "basis must return shape": lambda: LSVI(lambda z: z, anchors=[0, 1]),
    "basis must be a feature map": lambda: LSVI([0, 5, 10]),
    r"charge_efficiency must be in \(0, 1\]": lambda: store.replace(charge_efficiency=0),
    r"discharge_efficiency must be in \(0, 1\]": lambda: store.replace(discharge_efficiency=95),
    "retention must be a finite number": lambda: store.replace(retention=np.nan),
    "prices must have shape": lambda: store.replace(prices=np.ones((2, 2))),
    "capacity must be above 0": lambda: store.replace(capacity=0),
    "ratio must be in": lambda: exonb.Subsampled(1.5),
    "optimism must be at least 0": lambda: PTO(optimism=-1),
    "ridge must be at least 0": lambda: LSVI(hats, ridge=-1),
    "estimator must be an instance.*the class Pooled": lambda: PTO(exonb.Pooled),
    "problem must be a TabularExoMDP": lambda: PTO().fit(store, []),
    "stage must be in": lambda: policy.action(3, 0, 0),
    "x must be a level from 0 to 10": lambda: policy.action(0, 11, 0),
    "xi is out of the range": lambda: policy.action(0, 0, -1),
    "policy takes the infeasible action -1": lambda: exonb.evaluate(store, chain, lambda *_: -1),
    "policy is for": lambda: exonb.evaluate(store.replace(horizon=2), chain, policy),
    "start must be given": lambda: exonb.replay(table, lambda *_: 0, [0, 0, 0]),
    "learners must be a dict": lambda: exonb.compare(table, chain, [PTO()], 1, 1, 0),
    r"learners\['a'\] must be a learner": lambda: exonb.compare(table, chain, {"a": PTO}, 1, 1, 0),
    "runs must be at least 1": lambda: exonb.compare(table, chain, {"a": PTO()}, 1, 0, 0),
    "runs x episodes is too large": lambda: exonb.compare(table, chain, {"a": PTO()}, 10**9, 1, 0),
    "episodes x horizon is too large": lambda: chain.sample(10, 10**9, 0),
    "problem .* is too large": lambda: LSVI(hats).fit(Storage(np.arange(5000), 24), []),
    "knots .* is too large": lambda: LSVI(HatBasis(np.arange(10**5))),
    "knots x points is too large": lambda: HatBasis(range(1000))(np.zeros(10**5)),
    "knots is too large": lambda: HatBasis(range(10**12)),
    "kernel is too large": lambda: MarkovChain(np.broadcast_to(1e-6, (10**6, 10**6))),
    "knots squared is too large": lambda: exonb.paper.storage_learners(10**12),
    "size cubed is too large": lambda: exonb.paper.case_two(1000),
    "runs is too large": lambda: exonb.compare(table, chain, {"a": PTO()}, 1, 10**7, 0),
    "runs x problem size": lambda: exonb.paper.tabular_experiment(None, 1, 10**4, states=500),
    "exogenous states squared. is too large": lambda: PTO().fit(
        exonb.TabularExoMDP(*np.zeros((2, 1, 1, 6000)), horizon=2), [[0, 0]]
    ),
    "prices .* masked": lambda: Storage(np.ma.masked_less([1, -999], 0), 3),
    "prices .* datetime64": lambda: Storage(np.arange(2).astype("datetime64[D]"), 3),
    "prices .* too large to convert": lambda: Storage([10**400], 3),
    "capacity must be a finite number": lambda: store.replace(capacity=10**400),
    "states and xi must broadcast": lambda: policy.action(0, [1, 2, 3], [0, 1]),
    r"trace must have shape \(3,\) or": lambda: exonb.replay(store, policy, [0, 1]),
    r"anchors must be \(N,\) for this basis": lambda: LSVI(hats, anchors=[[0], [5], [10]]),
    "policy must be a policy.*class": lambda: exonb.evaluate(table, chain, PTO),
    "executor must be": lambda: exonb.compare(table, chain, {"a": PTO()}, 1, 1, 0, executor=4),
    "problem must be an instance": lambda: exonb.compare([1], chain, {"a": PTO()}, 1, 1, 0),
    "kernel and values must be": lambda: exonb.optimism.expectation([[1, 0]], [0, 8], [0.5]),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_is_named(message):
    with pytest.raises(ValueError, match=message):
        CASES[message]()


def test_models_are_immutable():
    prices = np.array([1.0, 5.0])
    problem = Storage(prices, 3)
    prices[0] = 9
    assert problem.prices[0] == 1
    with pytest.raises(AttributeError, match="immutable"):
        problem.capacity = 5
    with pytest.raises(AttributeError, match="immutable"):
        del problem.capacity
    with pytest.raises(ValueError, match="read-only"):
        problem.prices[0] = 9


def test_models_print_like_the_call_that_built_them():
    assert repr(PTO(exonb.Subsampled(0.5))) == (
        "PTO(estimator=Subsampled(ratio=0.5, seed=0), optimism=0.0)"
    )
    assert repr(store).startswith("Storage(prices=[1.0, 5.0], horizon=3, capacity=10.0,")


def test_replacing_a_basis_replaces_its_anchors():
    assert LSVI(hats).replace(basis=HatBasis([0, 10])).anchors.tolist() == [0, 10]
