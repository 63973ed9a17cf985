"""Each step of the misspecified bound, on random problems whose Bellman error is finite and known.

A state is a group and a detail. The features see the group alone, and it alone decides which groups
come next. But rewards depend on the detail too.
"""

import itertools
from math import log, sqrt

import numpy as np
import pytest

import exonb
from exonb import theory
from exonb.theory.diagnostics import diagnose

from .inequalities import SLACK, assert_holds_and_bites, occupancy, row_counts

H, Y, GROUPS = 4, 3, 3
STATES, XI = np.arange(2 * GROUPS), np.arange(Y)[:, None]


class Case:
    def __init__(self, seed, details_cancel=False):
        rng = np.random.default_rng(seed)
        self.reward = rng.random((GROUPS, 2, 2, Y)).round()  # by group, detail, action and xi
        self.kernel = rng.dirichlet([1] * Y, Y)
        if details_cancel:
            self.reward = (self.reward[:, :1] + [[[1, 0, 0]], [[0, 1, 0]]]) / 2
            self.kernel[:, :2] = self.kernel[:, :2].mean(axis=1, keepdims=True)
        groups = np.array([rng.permutation(GROUPS)[:2] for _ in range(GROUPS)])
        self.posts = 2 * groups.repeat(2, axis=0) + rng.integers(2, size=(len(STATES), 2))
        rewards = self.reward.reshape(len(STATES), 2, Y)
        self.problem = exonb.ContinuousExoMDP(
            reward=lambda stage, x, a, xi: rewards[x.astype(int), a.astype(int), xi],
            post_decision=lambda x, a: self.posts[x.astype(int), a.astype(int)],
            next_state=lambda z, xi: z,
            actions=[0, 1],
            horizon=H,
            exogenous_states=Y,
            start=0,
        )
        self.chain = exonb.MarkovChain(self.kernel, initial=[1, 0, 0])
        self.anchors = STATES[::2] + rng.integers(2, size=GROUPS)  # so the amplification is 1
        self.learner = exonb.LSVI(self.basis, anchors=self.anchors)
        # Large weights can force either action, whichever makes the two details differ most.
        differences = (self.reward - self.reward[:, ::-1]).max(axis=2)
        self.bellman_error = (differences @ self.kernel.T).max() / 2

    @staticmethod
    def basis(z):
        return np.eye(GROUPS)[np.asarray(z, int) // 2]

    def targets(self, kernel, weights):
        return kernel @ self.problem.greedy_values(1, STATES * 1.0, self.learner.basis, weights)


def best_miss(targets):
    """The least error of any weights, by row: half of the most that two details differ."""
    return abs(targets[:, ::2] - targets[:, 1::2]).max(axis=1) / 2


def test_the_bellman_error_is_finite_and_large_weights_reach_it():
    for case in map(Case, range(4)):
        rankings = 9.0 * np.array(list(itertools.permutations(range(GROUPS))))
        weights = map(np.array, itertools.product(rankings, repeat=Y))
        worst = max(best_miss(case.targets(case.kernel, each)).max() for each in weights)
        assert worst == pytest.approx(case.bellman_error)


def test_the_fit_error_and_the_planning_gap_are_within_the_bellman_and_row_errors():
    best, fitted, gaps, totals = [], [], [], []
    for seed in range(24):
        case, n = Case(seed, details_cancel=seed % 2), 1 + seed % 7
        traces = case.chain.sample(H, n, seed)
        estimate, has_data = exonb.Empirical().fit(traces, Y), row_counts(traces, Y) > 0
        plan = case.learner.plan(case.problem, estimate)
        targets = list(map(case.targets, estimate, plan.weights[1:]))
        limits = case.bellman_error + abs(estimate - case.kernel).sum(axis=-1) / 2
        fit_errors = abs(targets - plan.weights[:-1] @ case.basis(STATES).T).max(axis=-1)
        best.append((np.array(list(map(best_miss, targets)))[has_data], limits[has_data]))
        fitted.append((fit_errors[has_data], 2 * limits[has_data]))

        visits = occupancy(case.chain.initial, estimate)
        assert not visits[~has_data].any()
        gap = theory.value_gaps(case.problem, case.chain, case.learner, traces, seen=n).planning
        gaps.append((gap, 2 * np.vdot(visits, fit_errors)))
        errors = Y * sqrt(2 * log(4 * H * Y * (n + 1) / 0.05) / n)
        totals.append((4 * np.vdot(visits, limits), 2 * H * (2 * case.bellman_error + errors)))
    assert_holds_and_bites(best, 0.45)
    assert_holds_and_bites(fitted, 0.45)
    assert_holds_and_bites(gaps, 0.1)
    assert_holds_and_bites(totals, 0.1)


@pytest.mark.parametrize("seed", range(3))
def test_linear_values_and_transport_leave_no_bellman_error_though_estimates_miss(seed):
    """The proof of the global bound asks both of the greedy policies alone."""
    case = Case(seed, details_cancel=True)
    greedy = diagnose(case.problem, case.basis, case.chain, case.anchors).transport["greedy"]
    weights = np.random.default_rng(seed).normal(size=(Y, GROUPS))
    assert max(greedy.residual, greedy.value_residual) < SLACK
    assert best_miss(case.targets(case.kernel, weights)).max() < SLACK
    assert best_miss(case.targets(np.eye(Y), weights)).max() > 0.2
