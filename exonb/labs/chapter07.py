"""The lab of chapter 7: what a basis, its anchors and a ridge cost when the chain is known."""

import numpy as np
from matplotlib.figure import Figure

from exonb import bases, plots, theory
from exonb.bases.anchors import select_anchors
from exonb.experiments import paper
from exonb.labs import Choice, Slider, lab
from exonb.learners.lsvi import LSVI

_LEVELS = np.linspace(0, 10, 101)
_BASES = {
    "polynomial": lambda d: bases.PolynomialBasis(d - 1, 0, 10),
    "hats": lambda d: bases.HatBasis(np.linspace(0, 10, d)),
    "cubic splines": lambda d: bases.SplineBasis(np.linspace(0, 10, d - 2)),
    "radial": lambda d: bases.RadialBasis(np.linspace(0, 10, d)),
    "one-hot bins": lambda d: bases.OneHotBasis(np.linspace(0, 10, d + 1)),
}
_ANCHORS = {
    "evenly spaced": lambda basis, d: np.linspace(0, 10, d),
    "optimal design": lambda basis, d: select_anchors(basis, _LEVELS),
    "lower half only": lambda basis, d: np.linspace(0, 5, d),
}


@lab(
    "Basis, anchors and ridge",
    question="What do a basis, its anchors and a ridge cost when the chain is known?",
    alt="Above, the true post-decision value against the storage level, LSVI-PE's fit to it and "
    "the anchors, under a title that gives the regret floor. Below, the fit minus the truth.",
    basis=Choice("Basis", tuple(_BASES)),
    features=Slider("Features", 4, 16, default=10),
    anchors=Choice("Anchors", tuple(_ANCHORS)),
    ridge=Slider("Ridge", 0.0, 0.3, default=0.0, step=0.005),
    price=Slider("Price shown", 1, 10, default=5),
)
def basis_and_anchors(basis: str, features: int, anchors: str, ridge: float, price: int) -> Figure:
    store, chain = paper.storage_instance()
    phi = _BASES[basis](features)
    chosen = _ANCHORS[anchors](phi, features)
    exact = LSVI(_BASES["hats"](6))  # a knot on every bend of the true value
    truth = exact.plan(store, chain.kernel).post_value(0, _LEVELS, price - 1)

    figure, (top, bottom) = plots.subplots(2, 1, height=4.4, sharex=True)
    top.plot(_LEVELS, truth, label="true value", **plots.style("Optimal"))
    bottom.axhline(0, **plots.style("Optimal"))
    bottom.update_datalim([(0, -1), (0, 1)])  # so that rounding error does not fill the panel
    if not ridge and (rank := np.linalg.matrix_rank(phi(chosen))) < features:
        top.set_title(f"No fit: rank {rank} of {features}. Move the anchors or add ridge.")
    else:
        learner = LSVI(phi, anchors=chosen, ridge=ridge)
        fit = learner.plan(store, chain.kernel).post_value(0, _LEVELS, price - 1)
        top.plot(_LEVELS, fit, label="LSVI-PE", **plots.style("LSVI-PE"))
        bottom.plot(_LEVELS, fit - truth, **plots.style("LSVI-PE"))
        top.set_title(f"Regret floor: {theory.regret_floor(store, chain, learner):.3f} an episode")
    top.plot(chosen, np.zeros(features), "o", color=plots.ORANGE, label="anchors")
    top.set(ylabel="value (money)", ylim=(-8, 1.3 * truth.max()))  # a wild fit leaves the frame
    bottom.set(xlabel="level after the first trade (units)", ylabel="fit minus truth")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
