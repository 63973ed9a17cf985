"""Checking a problem and a basis against the assumptions of LSVI-PE's regret bounds."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support import checks as check
from exonb._support.checks import Array, Seed
from exonb._support.tolerances import NOISE
from exonb.algorithms import lsvi_pe, maximise, on_arrival
from exonb.bases.features import Basis, as_basis, own_anchors
from exonb.chains.markov import MarkovChain
from exonb.problems._solver.reachable import distinct_states, feasible_moves, reachable_posts
from exonb.problems.base import Problem
from exonb.problems.post_decision import PostDecisionProblem, with_post_decision
from exonb.problems.rules import as_policy
from exonb.theory._report import Report, Transport

__all__ = ["Report", "Transport", "diagnose"]

_MAX_POINTS = 500
_Actions = Callable[[int, Array], Array]  # from a stage and n states to the actions (Y, n)


def diagnose(
    problem: Problem,
    basis: Callable[[Array], ArrayLike],
    chain: MarkovChain | None = None,
    anchors: ArrayLike | None = None,
    points: ArrayLike | None = None,
    policies: Mapping[str, Any] | None = None,
    seed: Seed = 0,
) -> Report:
    """Measure how well `basis` and `anchors` (its own by default) suit `problem`.

    The printed report judges by the book's Theorem F.2, and says where the paper asks for more.
    The assumptions speak of every policy and every post-decision state, so a finite check can
    refute them but never prove them. This one tries the anchors and `points`, by default up to 500
    states that can be reached. It tries LSVI-PE's "greedy" policy for `chain` (by default, uniform
    draws), a "random" policy, and any named `policies`, which are as for `exonb.evaluate`.

    >>> import exonb
    >>> store, prices = exonb.paper.storage_instance()
    >>> report = diagnose(store, exonb.HatBasis([0, 2, 4, 6, 8, 10]), prices)
    >>> report.rank, round(report.bellman_error, 9), report.theorems
    (6, 0.0, ('misspecified',))
    """
    problem = with_post_decision(problem)
    basis, rng, size = as_basis(basis), check.generator(seed), problem.exogenous_states
    problem.check_basis(basis)
    kernel = problem.kernel_of(MarkovChain(np.full(size, 1 / size)) if chain is None else chain)
    if anchors is None:
        anchors = own_anchors("without anchors, basis", basis)
    anchors = _posts(problem, "anchors", anchors)
    if points is None:
        limit = max(_MAX_POINTS, len(anchors))
        points, complete = reachable_posts(problem, basis, anchors, limit, rng)
    else:
        points, complete = _posts(problem, "points", points), False
    probe = _Probe(problem, basis, kernel, anchors, points)

    weights, backups = probe.plan()
    tried: dict[str, _Actions] = {
        "greedy": lambda stage, x: problem.greedy_actions(stage, x, basis, weights[stage]),
        "random": partial(_random_actions, problem, basis, rng),
    }
    if policies is not None:
        check.instance("policies", policies, Mapping)
        if taken := tried.keys() & policies.keys():
            raise ValueError(f"policies must not use the names {sorted(taken)}")
        tried |= {name: as_policy(problem, rule).action_table for name, rule in policies.items()}

    at_anchors = probe.features[probe.anchors]
    rank, d = int(np.linalg.matrix_rank(at_anchors)), at_anchors.shape[1]
    return Report(
        anchors=len(anchors),
        features=d,
        points=probe.points,
        chain_given=chain is not None,
        rank=rank,
        lambda0=float(np.linalg.svdvals(at_anchors)[-1] ** 2) if rank == d else 0.0,
        amplification=float(abs(probe.features @ probe.regression).sum(axis=1).max()),
        feature_norm=float(np.linalg.norm(probe.features, axis=1).max()),
        reward_range=probe.reward_range(),
        cone_residual=_cone_distance(at_anchors, probe.features),
        transport={name: probe.transport(actions) for name, actions in tried.items()},
        bellman_error=_minimax_error(probe.features, backups),
        fit_error=probe.fit(backups)[1],
        tabular=complete and rank == d == len(probe.points),
    )


class _Probe:
    """A problem and a basis at a finite list of post-decision states, the anchors among them."""

    def __init__(
        self,
        problem: PostDecisionProblem,
        basis: Basis,
        kernel: Array,
        anchors: Array,
        points: Array,
    ) -> None:
        self.problem, self.basis, self.kernel = problem, basis, kernel
        self.xi = np.arange(problem.exogenous_states)[:, None]
        shape = problem.state_shape
        self.points, index = distinct_states(np.concatenate([anchors, points]), shape)
        self.anchors, self.features = index[: len(anchors)], basis(self.points)
        sizes = len(self.xi), max(len(self.points), problem.horizon * self.features.shape[1])
        check.within_limit("problem x points x features", *sizes, self.features.shape[1])
        self.regression = np.linalg.pinv(self.features[self.anchors])  # (d, N)
        # The states that follow the points, and which follows each under each xi', (Y, n).
        self.states, self.landed = distinct_states(problem.advance(self.points, self.xi), shape)

    def fit(self, targets: Array) -> tuple[Array, float]:
        """Fit `targets` (m, n) at the anchors: the weights, and their largest error anywhere."""
        weights = targets[:, self.anchors] @ self.regression.T
        return weights, float(abs(targets - weights @ self.features.T).max(initial=0))

    def plan(self) -> tuple[Array, Array]:
        """LSVI-PE's weights (H, Y, d), and its backups at every point, (m, n)."""
        backups = []

        def greedy(stage: int, weights: Array) -> Array:
            values = self.problem.greedy_values(stage, self.states, self.basis, weights)
            return on_arrival(values, self.landed)

        def fit(stage: int, targets: Array) -> Array:
            backups.append(targets)
            return self.fit(targets)[0]

        weights = lsvi_pe(greedy, fit, self.features.shape[1], self.kernel)
        return weights, np.reshape(backups, (-1, len(self.points)))

    def transport(self, policy: _Actions) -> Transport:
        """Follow every point for one step of `policy`, at each stage and under each xi'."""
        problem, d = self.problem, self.features.shape[1]
        matrices = np.empty((*self.kernel.shape[:2], d, d))
        misses = np.zeros(len(self.points))
        weights, value_residual = np.zeros((len(self.xi), d)), 0.0
        for stage in reversed(range(len(self.kernel))):
            x, a = self.states[self.landed], policy(stage + 1, self.states)[self.xi, self.landed]
            moved = self.basis(problem.apply(x, a).reshape(-1, *problem.state_shape))
            moved = moved.reshape(*self.landed.shape, d)
            matrices[stage] = (self.regression @ moved[:, self.anchors]).mT
            missed = np.linalg.norm(moved - self.features @ matrices[stage].mT, axis=-1)
            misses = np.maximum(misses, missed.max(axis=0))
            later = np.einsum("ynd,yd->yn", moved, weights)
            backup = self.kernel[stage] @ (problem.payoff(stage + 1, x, a, self.xi) + later)
            weights, error = self.fit(backup)
            value_residual = max(value_residual, error)
        at_anchors, everywhere = float(misses[self.anchors].max()), float(misses.max())
        return Transport(check.read_only(matrices), at_anchors, everywhere, value_residual)

    def reward_range(self) -> tuple[float, float]:
        actions, allowed = feasible_moves(self.problem, self.basis, self.states)
        stages, xi = range(self.problem.horizon), self.xi[:, None]
        rewards = (self.problem.payoff(h, self.states, actions, xi)[allowed] for h in stages)
        extremes = np.array([(values.min(), values.max()) for values in rewards])
        return float(extremes.min()), float(extremes.max())


def _random_actions(
    problem: PostDecisionProblem, basis: Basis, rng: np.random.Generator, stage: int, states: Array
) -> Array:
    actions, allowed = feasible_moves(problem, basis, states)
    choice = maximise(allowed * (1 + rng.random(allowed.shape)))[1]
    return actions[choice, np.arange(len(states))]


def _posts(problem: PostDecisionProblem, name: str, values: ArrayLike) -> Array:
    posts = problem.checked_posts(name, values)
    if not posts.ndim or not posts.size or posts.shape[1:] != problem.state_shape:
        raise ValueError(f"{name} must list one or more post-decision states, got {posts.shape}")
    return posts


def _cone_distance(generators: Array, points: Array) -> float:
    """How far the furthest of `points` (n, d) is from the cone of `generators` (N, d)."""
    from scipy.optimize import nnls

    # Least squares shows most of those that lie inside, all at once.
    misses = points - (points @ np.linalg.pinv(generators)).clip(0) @ generators
    doubtful = points[abs(misses).max(axis=1) > NOISE * abs(points).max()]
    return max((float(nnls(generators.T, point)[1]) for point in doubtful), default=0.0)


def _minimax_error(features: Array, targets: Array) -> float:
    """The largest error, over rows of `targets` (m, n), of the best uniform fit by `features`."""
    from scipy.linalg import orth
    from scipy.optimize import linprog

    span, worst = orth(features), 0.0
    # The unknowns are the weights, and last an error that bounds the misses on both sides.
    sides = np.column_stack([np.vstack([span, -span]), np.full(2 * len(span), -1)])
    cost = np.eye(sides.shape[1])[-1]
    # No best fit misses by more than least squares does, which rules out most rows.
    for miss in sorted(targets - targets @ span @ span.T, key=lambda row: -abs(row).max()):
        if (size := abs(miss).max()) <= worst + NOISE * abs(targets).max():
            break
        fit = linprog(cost, sides, np.r_[miss, -miss] / size, bounds=(None, None))
        worst = max(worst, float(size * fit.fun))
    return worst
