"""Argument checks. Each returns the cleaned value, or raises a ValueError naming the fault."""

import copy
import math
import sys
import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from exonb._support.tolerances import SINGLE

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator

#: No single array may hold more numbers than this (200 MB).
MAX_CELLS = 25_000_000


def whole(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    number(name, value, low, high)
    return int(value)


def number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `low` to `high`; with `above`, `low` itself is refused."""
    value = _scalar(value)
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and abs(value) <= sys.float_info.max):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    result = float(value)
    if result < low or result > high or (above and result == low):
        if high == math.inf:
            allowed = f"{'above' if above else 'at least'} {low:g}"
        else:
            allowed = f"in {'(' if above else '['}{low:g}, {high:g}]"
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return result


def _scalar(value: object) -> Any:
    """A numpy scalar, or an array with no axes, as the Python number that it holds."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def finite(name: str, values: ArrayLike) -> Array:
    """A read-only copy of `values` as floats, none of them NaN or infinite."""
    array = reals(name, values)
    refuse_any(name, array, ~np.isfinite(array), "must be finite, with no NaN")
    return array


def reals(name: str, values: ArrayLike) -> Array:
    """A read-only copy of `values` as floats."""
    values = _dense(name, values)
    within_limit(name, len(values) if isinstance(values, Sequence) else getattr(values, "size", 1))
    try:
        # numpy would turn each of these into plausible floats without complaint.
        if hasattr(values, "filled") and np.ma.is_masked(values):
            raise TypeError("some entries are masked")
        if (given := np.asarray(values)).dtype.kind in "cmM":
            raise TypeError(f"it holds {given.dtype} values")
        array = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        cause = _ragged(name, values) or error
        raise ValueError(f"{name} must be a rectangular array of real numbers: {cause}") from None
    return read_only(array)


def _dense(name: str, values: Any) -> Any:
    """`values`, with a scipy sparse matrix, or each in a list of them, written out in full."""
    if hasattr(values, "toarray"):
        within_limit(name, *values.shape)
        return values.toarray()
    if isinstance(values, list | tuple):
        sizes = [math.prod(part.shape) for part in values if hasattr(part, "toarray")]
        within_limit(name, sum(sizes))
        return [_dense(name, part) for part in values] if sizes else values
    return values


def _ragged(name: str, values: Any) -> str:
    """Which two parts of a nested list differ in shape, if any do."""
    shapes = []
    for n, part in enumerate(values if isinstance(values, list | tuple) else ()):
        try:
            shapes.append(np.shape(part))
        except ValueError:
            return _ragged(f"{name}[{n}]", part)
        if shapes[n] != shapes[0]:
            return (
                f"its parts differ in size. {name}[0] has shape {shapes[0]}, "
                f"but {name}[{n}] has {shapes[n]}"
            )
    return ""


def indices(name: str, values: ArrayLike, size: int) -> Array:
    """A read-only copy of `values` as integers from 0 to `size` - 1."""
    array = finite(name, values)
    refuse_any(name, array, array != np.floor(array), "must hold whole numbers")
    refuse_any(name, array, (array < 0) | (array >= size), f"is out of the range 0 to {size - 1}")
    return read_only(array.astype(np.intp))


def distributions(name: str, values: ArrayLike) -> Array:
    """A read-only array whose last axis holds probabilities that sum to one."""
    array = np.atleast_1d(finite(name, values))
    refuse_any(name, array, array < -1e-15, "must not hold negative probabilities")
    array = array.clip(0)  # 1 - 0.9 - 0.1 rounds to just below 0
    totals = array.sum(axis=-1)
    refuse_any(name, totals, abs(totals - 1) > 1e-6, "must sum to one in every row", "sums to")
    return read_only(array / totals[..., None])


def increasing(name: str, values: ArrayLike) -> Array:
    """Two or more numbers, each larger than the one before."""
    array = finite(name, values)
    if array.ndim != 1 or len(array) < 2:
        raise ValueError(f"{name} must list two or more numbers, got shape {array.shape}")
    unsorted = np.diff(array, prepend=-np.inf) <= 0
    refuse_any(name, array, unsorted, "must be sorted and strictly increasing")
    return array


def point_list(name: str, values: ArrayLike) -> Array:
    """One or more numbers, or one or more vectors."""
    array = finite(name, values)
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"{name} must be (n,) or (n, dimension), got shape {array.shape}")
    return array


def covering(name: str, edges: Array, points: Array) -> None:
    """Refuse any of `points` that lies beyond the first or the last of `edges`."""
    low, high = edges[[0, -1]]
    outside = points[abs(points - points.clip(low, high)) > SINGLE * (high - low)]
    if outside.size:
        raise ValueError(
            f"{name} run from {low:.10g} to {high:.10g} and do not cover {outside[0]:.10g}"
        )


def instance(name: str, value: object, kind: type) -> None:
    """Refuse a value that is not of this `kind`."""
    if not isinstance(value, kind):
        found = f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
        raise ValueError(f"{name} must be an instance of {kind.__name__}, got {found}")


def refuse_any(name: str, array: Array, faulty: Array, rule: str, verb: str = "is") -> None:
    """Raise if any entry is `faulty`, and point at the first."""
    if faulty.any():
        where = tuple(int(i) for i in np.argwhere(faulty)[0])
        entry = f"{name}{list(where)}" if where else "it"
        raise ValueError(f"{name} {rule}: {entry} {verb} {array[where]:.10g}")


def within_limit(what: str, *sizes: int) -> None:
    """Refuse, before any work, an array of these `sizes` that would pass `MAX_CELLS`."""
    cells = math.prod(int(size) for size in sizes)
    if cells > MAX_CELLS:
        raise ValueError(f"{what} is too large: {cells:,} numbers, and the limit is {MAX_CELLS:,}")


def warn(message: str) -> None:
    """Warn, and point at the line outside this library that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "exonb":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def generator(seed: Seed) -> np.random.Generator:
    """The random generator for a seed. A generator is returned as it is."""
    if isinstance(seed, np.random.Generator):
        return seed
    if isinstance(seed, np.random.SeedSequence):
        return np.random.default_rng(copy.copy(seed))  # spawning would change the caller's
    return np.random.default_rng(whole("seed", seed))


def read_only(array: Array) -> Array:
    """The same array, locked against writes."""
    array.flags.writeable = False
    return array
