"""Arrays are read by position. Where pandas labels say that two disagree, the user is warned."""

from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np

from exonb._support import checks as check
from exonb._support.frozen import Frozen

Labels: TypeAlias = tuple[str, ...] | None  # None stands for no labels, and for 0, 1, 2, ...


def of(name: str, values: Any, axis: int = -1) -> Labels:
    """The labels along an `axis` of a Series or a DataFrame, or of a list of them."""
    if isinstance(values, list | tuple) and len(values) and not np.isscalar(values[0]):
        parts = [of(f"{name}[{n}]", part, axis) for n, part in enumerate(values)]
        first = next((n for n, part in enumerate(parts) if part), 0)
        for n, part in enumerate(parts):
            compare(f"{name}[{first}]", parts[first], f"{name}[{n}]", part)
        return parts[first]
    if len(axes := getattr(values, "axes", ())) < -axis:
        return None
    found = tuple(f"{float(x):.15g}" if isinstance(x, Real) else str(x) for x in axes[axis])
    return None if found == _positions(len(found)) else found


def compare(name: str, found: Labels, other_name: str, other: Labels) -> None:
    """Warn if two lists of labels differ. Positions out of order differ from no labels too."""
    if found == other:
        return
    positions = _positions(len(found or other or ()))
    if (found and other) or set(found or other or ()) == set(positions):
        first, second = (", ".join(labels or positions) for labels in (found, other))
        check.warn(
            f"the labels of {name} ({first:.200}) and of {other_name} ({second:.200}) disagree. "
            "Both are read by position: reindex one to match the other"
        )


class Labelled(Frozen):
    """A model that remembers how its argument `_labelled` named the exogenous states."""

    _labelled = ""
    _labels: Labels = None

    def compare_labels(self, name: str, other: Labels) -> None:
        """Warn if a chain's labels are not this problem's."""
        compare(self._labelled or "the problem", self._labels, name, other)
        # Without a list such as prices to say what each stands for, a state is just its position.
        if not other or self._labels or self._labelled not in ("", "reward"):
            return
        if all(x.lstrip("-").isdigit() for x in other) and {*other} != {*_positions(len(other))}:
            check.warn(
                f"the labels of {name} ({', '.join(other):.200}) and its states (0 to "
                f"{len(other) - 1}) disagree. It is read by position: reindex it from 0 with "
                "fill_value=0, or pass .to_numpy() if the labels are only names"
            )

    def replace(self, **changes: Any) -> Self:
        if self._labels and self._labelled in self._arguments():
            kept = getattr(self, self._labelled).view(_WithAxes)
            kept.axes = [self._labels]
            return super().replace(**{self._labelled: kept} | changes)
        copy = super().replace(**changes)
        if "_labelled" in vars(self):  # they came from whatever built this model
            vars(copy).update(_labelled=self._labelled, _labels=self._labels)
        return copy


class _WithAxes(np.ndarray):
    """An array that can carry labels, as pandas objects do."""


def _positions(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))
