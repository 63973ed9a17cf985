"""Making floating point behave like the arithmetic that a modeller has in mind.

In floating point 0.3 - 0.1 is less than 0.2, so a cake of 0.3 could not be eaten in two bites.
Every margin here is a share of the numbers at hand, so none depends on their units.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exonb._support.checks import Array
from exonb._support.tolerances import LAST_DIGIT, NOISE, SINGLE

_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal}
_ARITHMETIC = {np.add, np.subtract, np.multiply, np.divide}
_POWERS = np.array([float(f"1e{n}") for n in range(300)])


def whole(values: Array) -> bool:
    """Whether all `values` are whole numbers, and not just too large to have fractions."""
    return bool((values == np.rint(values)).all() and abs(values).max(initial=0) * NOISE < 1)


def short(values: Array, scale: Array, share: float = 8 * LAST_DIGIT, digits: int = 12) -> Array:
    """`values` rounded to so many `digits` of `scale`, where that moves them by a mere `share`.

    >>> short(np.array([0.1 + 0.2, 0.1 + 0.2 - 0.3, 1 / 3]), np.array(0.3)).tolist()
    [0.3, 0.0, 0.3333333333333333]
    """
    magnitude = np.frexp(scale)[1] * 3 // 10  # ten binary digits make three decimal ones
    shift = _POWERS.take(digits - magnitude, mode="clip")
    with np.errstate(invalid="ignore"):
        rounded = np.rint(values * shift) / shift + 0.0  # adding 0 turns -0 into 0
        return np.where(abs(rounded - values) <= share * scale, rounded, values)


def decimals(states: Array) -> Array:
    """`states` as a person should see them: 0.3, and not 0.30000000000000004."""
    return states if whole(states) else short(states, abs(states), NOISE, digits=8)


def as_meant(points: Array, given: ArrayLike) -> Array:
    """A list of `points` that were `given` as a grid, without the errors of building one.

    Those of `np.arange` grow with its length, so a column that is all decimals gets more margin.
    """
    scale, single = abs(points).max(axis=0), np.asarray(given).dtype == np.float32
    share, digits = (100 * SINGLE, 3) if single else (NOISE / 2 + len(points) * LAST_DIGIT, 8)
    rounded = short(points, scale, share, digits)
    all_decimals = (rounded == short(points, scale, 1, digits)).all(axis=0)
    others = short(points, scale, 2 * SINGLE, digits=5) if single else decimals(points)
    return np.where(all_decimals | (abs(points) < 50 * LAST_DIGIT * scale), rounded, others)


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
    smallest action or, better, to an action or to a short decimal.
    """
    if whole(states):
        return states + 0.0
    size, amounts = abs(states), abs(actions).reshape(len(actions), -1)
    with np.errstate(all="ignore"):  # a guess that is NaN is close to nothing
        for unit in np.where(amounts > 0, amounts, np.inf).min(axis=0):
            size = _snapped(size, np.rint(size / unit) * unit)
    size = _snapped(size, nearest(size, np.unique(amounts)))
    return np.copysign(decimals(size), states) + 0.0


class Tolerant(np.ndarray):
    """The arrays that a user's functions get. Arithmetic on short decimals gives short decimals.
    Close numbers compare as equal, cancel to exactly 0, and are not rounded past a whole number."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        operands = [_plain(value) for value in inputs]
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        if method != "__call__" or not _are_real(operands):
            return _tolerant(getattr(ufunc, method)(*operands, **options))
        u, v = np.asarray(operands[0], float), np.asarray(operands[-1], float)
        if ufunc in _COMPARISONS:
            return ufunc(_snapped(u, v), v, **options)
        if ufunc in (np.floor, np.ceil, np.trunc):
            return _tolerant(ufunc(_snapped(u, np.rint(u)), **options))
        if ufunc is np.floor_divide:
            return _tolerant(np.floor(_tolerant(u) / _tolerant(v), **options))
        if ufunc is np.remainder and not whole(rest := u % v):  # 0.6 % 0.2 is all but 0.2
            nothing = np.minimum(abs(rest), abs(v - rest)) < NOISE * abs(u)
            return _tolerant(np.positive(np.where(nothing, 0, short(rest, abs(u))), **options))
        if ufunc is np.divmod:
            return _tolerant(u) // v, _tolerant(u) % v
        size = abs(u) if ufunc in (np.add, np.subtract) else 0  # before `out` overwrites it
        result = ufunc(*operands, **options)
        if ufunc in _ARITHMETIC and result.ndim:
            result[abs(result) < NOISE * size] = 0
            if not whole(result):
                result[...] = short(result, np.maximum(abs(result), size))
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
