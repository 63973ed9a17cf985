"""Making floating point behave like the arithmetic that a modeller has in mind.

In floating point 0.3 - 0.1 is less than 0.2, so a cake of 0.3 could not be eaten in two bites.
Every margin here is a share of the numbers at hand, so none depends on their units.
"""

from typing import Any

import numpy as np

from exonb._support.checks import Array
from exonb._support.tolerances import NOISE

_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal}


def close(u: Array, v: Array) -> Array:
    """Whether `u` and `v` differ by no more than rounding."""
    with np.errstate(invalid="ignore"):
        return (u == v) | (abs(u - v) < NOISE * abs(u))


def nearest(values: Array, levels: Array) -> Array:
    """The nearest of the sorted `levels` to each of `values`."""
    above = np.searchsorted(levels, values)
    low, high = levels.take(above - 1, mode="clip"), levels.take(above, mode="clip")
    return np.where(values - low < high - values, low, high)


def tidy(states: Array, actions: Array) -> Array:
    """`states` without their rounding errors, which would build up from stage to stage.

    Each number becomes the one that it was meant to be, if it is close to a multiple of the
    smallest action or, better, to a short decimal, to an action, or to a whole number.
    """
    size, amounts = abs(states), abs(actions).reshape(len(actions), -1)
    with np.errstate(all="ignore"):  # a guess that is NaN is close to nothing
        units = np.where(amounts > 0, amounts, np.inf).min(axis=0)
        shift = 10 ** (7 - np.floor(np.log10(size)))
        guesses = [np.rint(size / unit) * unit for unit in units]
        guesses += [np.rint(size * shift) / shift, nearest(size, np.unique(amounts)), np.rint(size)]
    for guess in guesses:
        size = _snapped(size, guess)
    return np.copysign(size, states) + 0.0  # adding 0 turns -0 into 0


class Tolerant(np.ndarray):
    """The arrays that a user's functions get. Close numbers compare as equal and cancel to
    exactly 0, and what is close to a whole number is not rounded down past it."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        operands = [_plain(value) for value in inputs]
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if method != "__call__" or not _are_real(operands):
            return _tolerant(getattr(ufunc, method)(*operands, **options))
        u, v = np.asarray(operands[0], float), np.asarray(operands[-1], float)
        if ufunc in _COMPARISONS:
            return ufunc(_snapped(u, v), v, **options)
        if ufunc in (np.floor, np.ceil):
            return _tolerant(ufunc(_snapped(u, np.rint(u)), **options))
        if ufunc is np.floor_divide:
            return _tolerant(np.floor(_tolerant(u) / _tolerant(v), **options))
        margin = NOISE * abs(u) if ufunc in (np.add, np.subtract) else None
        result = ufunc(*operands, **options)
        if margin is not None and result.ndim:
            result[abs(result) < margin] = 0
        elif ufunc is np.divide and result.ndim:
            result[...] = _snapped(result, np.rint(result))
        return _tolerant(result)

    def astype(self, dtype: Any, *options: Any, **named: Any) -> Any:
        values = np.asarray(self)
        if np.dtype(dtype).kind in "iu" and values.dtype == float:
            values = _snapped(values, np.rint(values))
        return _tolerant(values.astype(dtype, *options, **named))

    def __array_function__(self, *call: Any) -> Any:  # np.where and the like would drop the class
        return _tolerant(super().__array_function__(*call))


def _are_real(operands: list[Any]) -> bool:
    kinds = {np.asarray(operand).dtype.kind for operand in operands}
    return kinds - set("biu") == {"f"}


def _snapped(values: Array, targets: Array) -> Array:
    return np.where(close(values, targets), targets, values)


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, Tolerant) else value


def _tolerant(value: Any) -> Any:
    return value.view(Tolerant) if type(value) is np.ndarray and value.dtype == float else value
