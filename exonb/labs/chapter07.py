"""The lab of chapter 7: what a basis, its anchors and a ridge cost when the chain is known."""

import numpy as np
from matplotlib.figure import Figure

from exonb import bases, plots
from exonb.bases.anchors import select_anchors
from exonb.experiments import paper
from exonb.experiments.evaluation import evaluate, optimal_value
from exonb.labs import Choice, Slider, handle, lab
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
    reach=Slider("Anchors' reach", 0.5, 1.0, default=1.0, step=0.025),
)
def basis_and_anchors(
    basis: str, features: int, anchors: str, ridge: float, price: int, reach: float = 1.0
) -> Figure:
    store, chain = paper.storage_instance()
    phi = _BASES[basis](features)
    spread = _ANCHORS[anchors](phi, features)
    chosen = reach * spread
    loose = not ridge and np.linalg.matrix_rank(phi(chosen)) < features
    learner = LSVI(phi, anchors=chosen, ridge=1e-6 if loose else ridge)  # picks one of the fits
    exact = LSVI(_BASES["hats"](6))  # a knot on every bend of the true value
    plans = [one.plan(store, chain.kernel) for one in (exact, learner)]
    truth, fit = (plan.post_value(0, _LEVELS, price - 1) for plan in plans)
    worst = abs(fit - truth).max().round(9)
    floor = max(optimal_value(store, chain) - evaluate(store, chain, plans[1]), 0)

    figure, (top, bottom) = plots.subplots(2, 1, height=4.6, sharex=True)
    top.plot(_LEVELS, truth, label="true value", color=plots.BLACK, linewidth=5, alpha=0.25)
    top.plot(_LEVELS, fit.clip(-8, 78), label="LSVI-PE", **plots.style("LSVI-PE"))
    top.plot(chosen, np.zeros(features), "o", color=plots.ORANGE, label="anchors")
    handle(top, "reach", 0, place=lambda share, height: (share * spread.max(), height))
    top.set_title(f"Regret floor: {floor:.3f} an episode" + (" (no unique fit)" if loose else ""))
    top.set(ylabel="value (money)", ylim=(-10, 80), yticks=[0, 30, 60])
    bottom.plot(_LEVELS, fit - truth, **plots.style("LSVI-PE"))
    bottom.update_datalim([(0, -3), (0, 3)])  # still, unless an error needs more
    bottom.yaxis.set_major_formatter("{x:g}")  # no power of ten in the title's place
    bottom.set_title(f"At price {price} the fit is off by up to {worst:.3g}")
    bottom.set(xlabel="level after the first trade (units)", ylabel="fit minus truth")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
