"""Checking a user's functions by their answers, since nothing can see how they work.

Asked again, they show whether a variable that they read has changed. Asked about fewer cases,
they show whether they mix their cases.
"""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb._support.tolerances import LAST_DIGIT, NOISE, ROUNDING, SINGLE, TIE
from exonb.problems._solver.asking import Cases, case
from exonb.problems._solver.rounding import whole

if TYPE_CHECKING:
    from exonb.problems.listed import ListedProblem

SMALL = 100_000  # a listing of this many cases is watched whole
SMALL_STAGE = 1_000  # and so is a stage of this many


class Answers:
    """What a problem answered in some `states`, by stage: in every case if there are `size`
    at most, else in a sample."""

    def __init__(
        self, problem: "ListedProblem", states: dict[int, Array], size: int = SMALL
    ) -> None:
        each = max(size // len(states), SMALL_STAGE)
        self._cases = {h: _sample(problem, h, part, each) for h, part in states.items()}
        self._answers = {h: _answers(problem, cases) for h, cases in self._cases.items()}
        for stage, cases in self._cases.items():
            half = np.random.default_rng(0).permutation(len(cases["x"]))[::2]
            _refuse_mixing(problem, cases, self._answers[stage], half)
        for stage in _spread(list(states), 4):
            check_cases(problem, self._cases[stage])

    def hold(self, problem: "ListedProblem", stage: int | None = None, share: float = 0) -> bool:
        """Whether they are still the answers, but for this `share`: at `stage`, or at all."""
        try:
            return not any(
                _differ(_answers(problem, self._cases[h]), self._answers[h], share).any()
                for h in ([stage] if stage in self._cases else self._cases)
            )
        except Exception:  # whatever went wrong, it did not before
            return False

    def confirm(self, problem: "ListedProblem", stage: int | None = None) -> None:
        """Refuse to go on with a plan whose model no longer gives these answers."""
        if not self.hold(problem, stage, TIE):  # another machine may round in another way
            raise ValueError(
                "the model has changed since this policy was planned: "
                "plan again, or put back the variable that its functions read"
            )


def check_cases(problem: "ListedProblem", cases: Cases) -> None:
    """Refuse functions that mix these `cases`, and warn if rounding decides what is feasible."""
    together = _answers(problem, cases)
    allowed = together[:, 0] > 0
    for n in [*_spread(np.flatnonzero(allowed), 5), *_spread(np.flatnonzero(~allowed), 2)]:
        _refuse_mixing(problem, cases, together, np.array([n]))
    if not (whole(cases["x"]) and whole(cases["a"])):
        _warn_of_rounding(problem, cases)


def _refuse_mixing(problem: "ListedProblem", cases: Cases, together: Array, some: Array) -> None:
    """Ask about `some` of the `cases` apart from the rest, and compare the answers."""
    differ = _differ(together[some], _answers(problem, _picked(cases, some)), 100 * SINGLE)
    if differ.any():
        n, column = np.argwhere(differ)[0]
        kind = ("feasibility", "reward", "next state")[min(column, 2)]
        raise ValueError(
            f"the model mixes its cases: its {kind} at {case(cases, some[n])} depends on which "
            "others are asked with it. Give each sum, min or max an axis, or use np.minimum; "
            "give np.vectorize its otypes; and draw no random numbers"
        )


def _warn_of_rounding(problem: "ListedProblem", cases: Cases) -> None:
    """Whole arrays compare to 12 digits, so only plain floats can feel a nudge to the last."""

    def nudged(share: float) -> Array:
        x, a = (np.where(v % 1, v * (1 + share), v) for v in (cases["x"], cases["a"]))
        return problem.permits(cases["stage"], x, a, cases["xi"])

    with suppress(LookupError, ValueError):  # a table that is looked up by the decimals themselves
        if (fickle := nudged(-2 * LAST_DIGIT) != nudged(2 * LAST_DIGIT)).any():
            check.warn(
                f"feasible turns on the last digit at {case(cases, fickle.argmax())}. "
                "In a loop, a list or np.vectorize, 0.1 + 0.2 <= 0.3 is false: "
                "compare the arrays that you are given, or leave a margin"
            )


def _sample(problem: "ListedProblem", stage: int, states: Array, size: int) -> Cases:
    """Every case in `states`, up to `size`. Else some that hold every state, and cover the other
    arguments' values evenly."""
    shape = len(states), *problem.branches(stage)
    if np.prod(shape, dtype=float) <= size:
        x, a, xi, xi_next = np.indices(shape).reshape(4, -1)
    else:
        rng = np.random.default_rng(stage)
        shares = np.linspace(0, 1 - NOISE, max(size // 4, len(states)))
        x, a, xi, xi_next = (rng.permutation((shares * n).astype(np.intp)) for n in shape)
    return {"stage": stage, "x": states[x], "a": problem.actions[a], "xi": xi, "xi_next": xi_next}


def _answers(problem: "ListedProblem", cases: Cases) -> Array:
    """A row for each case: 1, the reward and the next state if it is feasible, else zeros."""
    allowed = problem.permits(cases["stage"], cases["x"], cases["a"], cases["xi"])
    answers = np.zeros((len(allowed), 2 + problem.start.size))
    if allowed.any():
        following, rewards = problem.move(**_picked(cases, allowed))
        answers[allowed] = np.column_stack([np.ones(len(rewards)), rewards, following])
    return answers


def _picked(cases: Cases, which: Array) -> Cases:
    return {name: value if name == "stage" else value[which] for name, value in cases.items()}


def _differ(one: Array, other: Array, share: float) -> Array:
    if not (unequal := one != other).any() or not share:
        return unequal
    largest = abs(other).max(where=np.isfinite(other), initial=0)  # sums may have cancelled
    return ~np.isclose(one, other, share, ROUNDING * largest)


def _spread(items: Array | list[int], count: int) -> list[int]:
    """Up to `count` of the `items`, evenly from the first to the last."""
    return [items[round(n)] for n in np.linspace(0, len(items) - 1, min(count, len(items)))]
