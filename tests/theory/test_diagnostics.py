"""The diagnostics against hand calculations, non-negative least squares and a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

import exonb
from exonb import paper, theory
from exonb.bases import (
    HatBasis,
    LiftedBasis,
    OneHotBasis,
    PolynomialBasis,
    RadialBasis,
    SplineBasis,
    TensorBasis,
)
from exonb.theory.diagnostics import diagnose

STORE, CHAIN = paper.storage_instance()
SIX, TEN = (HatBasis(np.linspace(0, 10, knots)) for knots in (6, 10))
LEVELS = np.linspace(0, 10, 41)


def test_charging_on_six_knots_has_norm_root_two():
    charge = {"charge": lambda stage, x, xi: min(2, 10 - x)}
    found = diagnose(STORE, SIX, CHAIN, points=LEVELS, policies=charge).transport["charge"]
    shift = np.eye(6, k=-1)
    shift[5, 5] = 1
    assert found.matrices[0, 0] == pytest.approx(shift)
    assert found.norms == pytest.approx(np.full((5, 10), np.sqrt(2)))
    assert found.max_norms == pytest.approx(np.ones((5, 10)))
    assert max(found.anchor_residual, found.residual, found.value_residual) < 1e-12


def test_the_papers_own_case_refutes_both_transport_assumptions():
    report = diagnose(STORE, TEN, CHAIN)
    greedy = report.transport["greedy"]
    assert (greedy.norms.min(), greedy.norms.max()) == pytest.approx((1.63, 2.07), abs=0.005)
    assert greedy.max_norms == pytest.approx(np.ones((5, 10)))
    assert greedy.anchor_residual < 1e-12 and greedy.residual > 0.3
    assert (report.rank, report.lambda0, report.amplification) == pytest.approx((10, 1, 1))
    assert report.theorems == ("misspecified",)
    assert "norm of M" in report.objections["anchor"] and "cone" not in report.objections["anchor"]
    assert "Global bound: does not apply" in str(report) and "never prove" in str(report)
    assert "if the Bellman error over all weights is finite" in " ".join(str(report).split())


def test_every_bound_stands_when_actions_cannot_merge_states():
    x, _, xi = np.indices((4, 2, 3))
    problem = exonb.TabularExoMDP(np.random.default_rng(0).random((4, 2, 3)), (x + xi) % 4, 4)
    report = diagnose(problem, OneHotBasis.for_integers(4))
    assert report.theorems == ("tabular", "anchor", "global", "misspecified")
    assert "no chain given" in str(report) and "Scale bounds" not in str(report)


def test_the_report_judges_by_the_books_theorem_and_says_where_the_paper_asks_more():
    problem, chain = paper.tabular_instance(seed=0)
    report = diagnose(problem, OneHotBasis.for_integers(5), chain)
    assert report.objections["global"] == report.unmet["anchor"] == ["norm of M"]
    assert report.unmet["global"] == []
    words = " ".join(str(report).split())
    assert "Hypotheses: the book's Theorem F.2" in words
    assert "Anchor bound: does not apply. Refuted: norm of M. Global" in words
    assert "Global bound: may apply. Refuted, but only the paper asks for it: norm of M." in words

    splines = diagnose(STORE, exonb.bases.SplineBasis([0, 5, 10]), points=np.arange(11))
    assert set(splines.objections["anchor"]) - set(splines.unmet["anchor"]) == {"cone"}


def test_one_hot_features_keep_the_tabular_bound_when_transport_fails():
    problem, chain = paper.tabular_instance(seed=0)
    assert diagnose(problem, OneHotBasis.for_integers(5), chain).theorems == (
        "tabular",
        "misspecified",
    )
    assert not diagnose(problem, OneHotBasis([0, 2, 4]), chain, anchors=[0, 3]).tabular


def test_a_shrinking_vector_state_is_transported_but_leaves_the_cone():
    problem = exonb.ContinuousExoMDP(
        reward=lambda stage, x, a, xi: x.sum(axis=1) - a * xi,
        post_decision=lambda x, a: x,
        next_state=lambda z, xi: z[:, ::-1] * [0.5, -0.25],
        actions=[0, 1],
        horizon=3,
        exogenous_states=2,
        start=[0.6, 0.6],
    )
    report = diagnose(problem, lambda z: z, anchors=np.eye(2))
    assert report.transport["random"].matrices[0, 0] == pytest.approx(
        np.array([[0, 0.5], [-0.25, 0]])
    )
    assert report.transport["greedy"].value_residual < 1e-12
    assert "cone" in report.objections["anchor"]
    assert report.objections["global"] == ["linear values"]  # the random policy's are not


@pytest.mark.parametrize(
    ("basis", "anchors"),
    [
        (SplineBasis([0, 3, 6, 10]), None),
        (PolynomialBasis(4, 0, 10), np.linspace(1, 9, 9)),
        (RadialBasis([0, 2, 7, 10]), None),
        (LiftedBasis(PolynomialBasis(3, 0, 10)), None),
        (SIX, [1, 2, 4, 6, 8, 9, 9.5]),
    ],
    ids=repr,
)
def test_the_cone_distance_is_the_largest_over_all_points(basis, anchors):
    report = diagnose(STORE.replace(horizon=1), basis, anchors=anchors, points=LEVELS)
    phi = basis(basis.anchors if anchors is None else anchors).T
    expected = max(nnls(phi, features)[1] for features in basis(LEVELS))
    assert expected > 0.01 and report.cone_residual == pytest.approx(expected)
    assert report.lambda0 == pytest.approx(np.linalg.eigvalsh(phi @ phi.T)[0])


@pytest.mark.parametrize("basis", [TEN, PolynomialBasis(4, 0, 10)], ids=repr)
def test_the_bellman_error_is_that_of_a_linear_program_for_each_backup(basis):
    store, chain = paper.storage_instance(horizon=3, states=4)
    report = diagnose(store, basis, chain, points=LEVELS)
    z, policy = report.points, exonb.LSVI(basis).plan(store, chain.kernel)
    phi, ones, errors, misses = basis(z), np.ones((len(z), 1)), [], []
    for stage, xi in np.ndindex(2, 4):
        backup = chain.kernel[xi] @ policy.value(stage + 1, z, np.arange(4)[:, None])
        rows, cost = np.block([[phi, -ones], [-phi, -ones]]), np.eye(phi.shape[1] + 1)[-1]
        errors.append(linprog(cost, rows, np.r_[backup, -backup], bounds=(None, None)).fun)
        misses.append(abs(backup - policy.post_value(stage, z, xi)).max())
    assert report.bellman_error == pytest.approx(max(errors))
    assert report.fit_error == pytest.approx(max(misses))
    assert report.fit_error <= (1 + report.amplification) * max(errors) + 1e-9
    assert theory.regret_floor(store, chain, exonb.LSVI(basis)) <= 2 * 2 * report.fit_error


def test_the_bellman_error_of_exact_knots_is_zero_only_for_the_values_that_arise():
    assert diagnose(STORE, SIX, CHAIN).bellman_error < 1e-9
    # The backup of a value with two peaks bends between knots, by more the higher they are.
    for height in (1e3, 1e6):
        weights = np.tile(height * np.array([1, 0, 0, 1, 0, 0]), (10, 1))
        backup = CHAIN.kernel[0] @ STORE.greedy_values(1, LEVELS, SIX, weights)
        fit = SIX(LEVELS) @ np.linalg.lstsq(SIX(LEVELS), backup)[0]
        assert np.sqrt(np.mean((backup - fit) ** 2)) > 0.05 * height


def test_deficient_anchors_and_long_features_are_reported_not_refused():
    report = diagnose(STORE, SIX, anchors=[0, 1, 2, 3, 4, 5], points=LEVELS)
    assert (report.rank, report.lambda0, report.theorems) == (4, 0, ())
    long = diagnose(STORE, lambda z: np.vander(z, 2), anchors=[0, 10], points=LEVELS)
    assert long.objections["misspecified"] == ["feature length"]


def test_vector_actions_and_a_tensor_basis():
    pair = exonb.ContinuousExoMDP(
        reward=lambda stage, x, a, xi: -(1 + 3 * xi) * a.sum(axis=1) - (a**2).sum(axis=1),
        post_decision=lambda x, a: x + a,
        next_state=lambda z, xi: z,
        feasible=lambda x, a, xi: (abs(x + a - 1) <= 1).all(axis=1),
        actions=[(a, b) for a in (0, -1, 1) for b in (0, -1, 1)],
        horizon=3,
        exogenous_states=2,
        start=[0, 0],
    )
    exact = diagnose(pair, TensorBasis([HatBasis([0, 1, 2])] * 2))
    coarse = diagnose(pair, TensorBasis([HatBasis([0, 2])] * 2))
    assert exact.tabular and exact.fit_error < 1e-12 and len(exact.points) == 9
    assert not coarse.tabular and coarse.bellman_error > 0.1


def test_one_stage_and_one_exogenous_state_just_work():
    report = diagnose(exonb.Storage([3], horizon=1), SIX)
    assert report.bellman_error == report.fit_error == 0 and "greedy" in str(report)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"basis": HatBasis([0, 5])}, "knots must cover"),
        ({"basis": lambda z: np.vander(z, 2)}, "without anchors"),
        ({"chain": paper.price_chain(3)}, "chain has 3 exogenous states"),
        ({"anchors": []}, "anchors must list"),
        ({"points": [[1, 2]]}, "points must list"),
        ({"policies": [min]}, "policies must be an instance of Mapping"),
        ({"policies": {"greedy": min}}, "must not use the names"),
        ({"policies": {"mine": lambda stage, x, xi: 5}}, "infeasible action"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        diagnose(STORE, **{"basis": SIX} | arguments)
