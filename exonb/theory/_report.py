"""What `diagnose` measured, the bounds that it leaves standing, and both in words."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from exonb._support.checks import Array
from exonb._support.tolerances import FITTED, SINGLE

_WIDTH = 40  # fits a phone
_PAPER_ONLY = {("anchor", "cone"), ("global", "norm of M")}
_UNTESTED = {
    "anchor": ", if no policy's weights are longer than sqrt(d)",
    "misspecified": ", if the Bellman error over all weights is finite. "
    "For a store with hats it seldom is: see bounds.lsvi_storage",
}


@dataclass(frozen=True, eq=False)
class Transport:
    """How one step of a policy moves the features, from post-decision state z to z'.

    `matrices` (H-1, Y, d, d) holds, by stage and next exogenous state, the M for which M φ(z) fits
    φ(z') best at the anchors. `anchor_residual` is the largest length of φ(z') - M φ(z) at an
    anchor, which is always 0 for d anchors of full rank, and `residual` the largest at any point.
    `value_residual` is the largest error in fitting the policy's own values, stage by stage: it is
    0 if they are linear in the features.
    """

    matrices: Array
    anchor_residual: float
    residual: float
    value_residual: float

    @property
    def norms(self) -> Array:
        """The spectral norm of each matrix, (H-1, Y). The assumptions ask for at most 1."""
        return np.linalg.svdvals(self.matrices)[..., 0]

    @property
    def max_norms(self) -> Array:
        """The most that each matrix's transpose stretches weights in the max norm, (H-1, Y)."""
        return abs(self.matrices).sum(axis=-2).max(axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The findings of `diagnose`. Print it for a summary.

    `anchors`, `features` and `rank` are N, d and the rank of the anchors' features, and `lambda0`
    is the smallest eigenvalue of their covariance. `points` lists the states that were tried. Over
    those, `amplification` is the most that the fit can magnify errors at the anchors,
    `feature_norm` the greatest length of a feature vector, and `cone_residual` its greatest
    distance from the anchors' cone. `transport` holds a `Transport` for each policy tried.

    `bellman_error` estimates the inherent Bellman error from below. That is a supremum over every
    value function that the features can describe, and may be infinite. This takes only those that
    LSVI-PE produces on the chain, backs each up greedily, and finds the least error with which any
    weights follow the result at all the points. `fit_error` is the error of LSVI-PE's own weights
    on those backups. `tabular` says that every state that the actions tried can reach was listed,
    and that the features tell them all apart.
    """

    anchors: int
    features: int
    points: Array
    chain_given: bool
    rank: int
    lambda0: float
    amplification: float
    feature_norm: float
    reward_range: tuple[float, float]
    cone_residual: float
    transport: Mapping[str, Transport]
    bellman_error: float
    fit_error: float
    tabular: bool

    @property
    def objections(self) -> dict[str, list[str]]:
        """For each bound, the paper's assumptions for it that the check refuted. See also `unmet`.

        The bounds are PTO's "tabular" one, and LSVI-PE's under "anchor" transport, under "global"
        transport and for "misspecified" features. Limits on the size of rewards and weights are
        left out, because they only rescale a bound. The misspecified bound says nothing if the
        inherent Bellman error is infinite, as it is for the paper's store. This cannot tell.
        """

        def largest(name: str) -> float:
            return max(self._by_policy(name))

        def refuted(*excesses: tuple[str, float]) -> list[str]:
            return [name for name, excess in excesses if excess > SINGLE]

        any_features = refuted(
            ("full rank", self.features - self.rank), ("feature length", self.feature_norm - 1)
        )
        scale = max(abs(reward) for reward in self.reward_range) or 1.0
        exact_features = any_features + refuted(
            ("linear values", largest("value_residual") / scale),
            ("transport at anchors", largest("anchor_residual")),
            ("norm of M", largest("norms") - 1),
        )
        return {
            "tabular": [] if self.tabular else ["a feature a state"],
            "anchor": exact_features + refuted(("cone", self.cone_residual)),
            "global": exact_features + refuted(("transport everywhere", largest("residual"))),
            "misspecified": any_features,
        }

    @property
    def theorems(self) -> tuple[str, ...]:
        """The bounds for which the check refuted none of the paper's assumptions."""
        return tuple(name for name, found in self.objections.items() if not found)

    @property
    def unmet(self) -> dict[str, list[str]]:
        """Like `objections`, but for the book's Theorem F.2, which asks less than the paper.

        Its anchor bound needs no cone, and its global bound no limit on the norm of M.
        """
        return {
            name: [refuted for refuted in found if (name, refuted) not in _PAPER_ONLY]
            for name, found in self.objections.items()
        }

    def __repr__(self) -> str:
        low, high = self.reward_range
        money = max(-low, high)
        lines = [
            _row("States tried", [len(self.points)]),
            _row("Features", [self.features]),
            _row("Anchors", [self.anchors]),
            _row("  their rank", [self.rank]),
            _row("  smallest eigenvalue", [self.lambda0]),
            _row("  amplification", [self.amplification]),
            _row("Longest feature vector", [self.feature_norm]),
            _row("Distance from the cone", [self.cone_residual]),
            _row("Bellman error, at least", [self.bellman_error], money),
            _row("LSVI-PE's fit error", [self.fit_error], money),
            "",
            _row("Transport, by policy", [str(name) for name in self.transport]),
            _row("  miss at the anchors", self._by_policy("anchor_residual")),
            _row("  miss at any point", self._by_policy("residual")),
            _row("  largest norm of M", self._by_policy("norms")),
            _row("  error in its values", self._by_policy("value_residual"), money),
        ]
        notes = ["Hypotheses: the book's Theorem F.2, which fixes the first exogenous state."]
        notes += map(self._verdict, self.unmet)
        if not all(self.unmet.values()) and (low < 0 or high > 1):
            notes.append(f"Scale bounds by the range of rewards, {low:.3g} to {high:.3g}.")
        if not self.chain_given:
            notes.append("With no chain given, the greedy policy and errors are for uniform draws.")
        notes.append("A finite check can refute an assumption, never prove it.")
        wrapped = [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in notes if note]
        return "\n".join([*lines, "", *wrapped])

    def _by_policy(self, name: str) -> list[float]:
        return [float(np.max(getattr(t, name), initial=0)) for t in self.transport.values()]

    def _verdict(self, name: str) -> str:
        unmet = self.unmet[name]
        if name == "tabular":
            return "" if unmet else "Tabular bound (Theorem 3.4): applies, as LSVI-PE is PTO here."
        if unmet:
            verdict = f"does not apply. Refuted: {', '.join(unmet)}."
        else:
            verdict = f"may apply{_UNTESTED.get(name, '')}."
        for extra in (refuted for refuted in self.objections[name] if refuted not in unmet):
            verdict += f" Refuted, but only the paper asks for it: {extra}."
        return f"{name.title()} bound: {verdict}"


def _row(label: str, cells: list[Any], unit: float = 1) -> str:
    """A line of the table. A measurement that is only rounding, beside its `unit`, shows as 0."""
    shown = (f"{x * (x > FITTED * unit):.3g}" if isinstance(x, float) else x for x in cells)
    return f"{label:<24}" + "".join(f" {cell:>7}" for cell in shown)
