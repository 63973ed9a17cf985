"""Calling the functions that a user wrote, and checking what they return."""

import inspect
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from exonb._support import checks as check
from exonb._support.checks import Array
from exonb.problems._solver.rounding import Tolerant, whole

Cases = dict[str, Any]  # by argument, an array with an entry for each case; `stage` is one number


def named_arguments(name: str, function: Any, known: tuple[str, ...]) -> tuple[str, ...]:
    """Which of the `known` arguments `function` asks for. It may ask for no others."""
    if not callable(function):
        raise ValueError(f"{name} must be a function, got {function!r:.80}")
    choice, named = f"it may name {', '.join(known[:-1])} and {known[-1]}", []
    if (parameters := _parameters(function)) is None:
        raise ValueError(f"{name} must be a function with named arguments: {choice}")
    for argument, parameter in parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            return known
        if argument in known and parameter.kind is not parameter.POSITIONAL_ONLY:
            named.append(argument)
        elif parameter.default is parameter.empty or argument in ("stage", "a", "xi", "xi_next"):
            raise ValueError(f"{name} cannot take the argument {argument!r}: {choice}, by keyword")
    return tuple(named)


def in_order(name: str, function: Any, order: tuple[str, ...]) -> Callable[..., Any]:
    """`function`, as one that takes its arguments in this `order`.

    If it uses these names and no others, it gets each by name. With names of its own it gets them
    by position, so any of ours must stand in its place.
    """
    if not callable(function):
        raise ValueError(f"{name} must be a function, got {function!r:.80}")
    parameters = _parameters(function) or {}
    names = [n for n, p in parameters.items() if n in order or p.default is p.empty]
    pairs = zip(parameters, order, strict=False)
    misplaced = any(mine in order and mine != ours for mine, ours in pairs)
    if names and set(names) <= set(order) and (misplaced or len(parameters) < len(order)):
        return lambda *values: function(**{n: values[order.index(n)] for n in names})
    if misplaced:
        raise ValueError(
            f"{name} takes ({', '.join(parameters)}), but is given ({', '.join(order)}): "
            "use that order, or those names"
        )
    return function


def _parameters(function: Any) -> Any:
    try:
        return inspect.signature(getattr(function, "pyfunc", function)).parameters  # np.vectorize
    except ValueError:  # a built-in
        return None


def ask(function: Callable[..., Any], cases: Cases) -> Any:
    """Call `function` by keyword, on copies of the `cases`, which it is free to change.

    States and actions come as floats. If that fails, as in `costs[a]`, as few of them as will do
    come as integers.
    """
    amounts = [name for name in ("a", "x", "z") if name in cases]
    for count in range(len(amounts) + 1):
        for indices in combinations(amounts, count):
            if not all(whole(cases[name]) for name in indices):
                continue
            copies = {name: _copy(name, cases[name], name in indices) for name in cases}
            try:
                with np.errstate(divide="ignore"):  # log(0) is a reward like any other
                    return function(**copies)
            except (IndexError, TypeError, ValueError) as error:
                failure = error
    shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in cases.items())
    failure.add_note(
        f"Your function gets many cases at once, here of shapes {shapes}. "
        "Use np.where and np.maximum, not `if` and `max`, and x[:, 0] for a vector's entry."
    )
    raise failure


def _copy(name: str, value: Any, index: bool) -> Any:
    if name == "stage":
        return value
    if name.startswith("xi"):
        return value.astype(np.intp)
    return value.astype(np.intp).view(_Index) if index else value.astype(float).view(Tolerant)


class _Index(Tolerant):
    """Integers that neither cut off a fraction nor overflow in silence."""

    def __setitem__(self, where: Any, values: Any) -> None:
        if self.dtype.kind == "i" and not whole(np.asarray(values, float)):
            raise ValueError("an array that serves as an index cannot hold fractions: use astype")
        super().__setitem__(where, values)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and ufunc in (np.multiply, np.power, np.square):
            exact = ufunc(*(np.asarray(value, float) for value in inputs))
            if abs(exact).max(initial=0) >= np.iinfo(np.intp).max:
                return exact.view(Tolerant)
        result = super().__array_ufunc__(ufunc, method, *inputs, **options)
        integers = type(result) is np.ndarray and result.dtype.kind == "i"
        return result.view(_Index) if integers else result


def checked_answer(name: str, answer: Any, tail: tuple[int, ...], cases: Cases) -> Array:
    """A function's `answer` as floats, one of shape `tail` for each of the `cases`.

    They must be finite, but a reward may be -inf.
    """
    wanted = (len(cases["x"] if "x" in cases else cases["z"]), *tail)
    if type(answer) in (int, float, bool) and not tail:  # a constant, and not a sum by mistake
        answer = np.full(wanted, answer)
    plain = isinstance(answer, Tolerant) or type(answer) is np.ndarray
    array = np.asarray(answer, float) if plain and answer.dtype.kind in "biuf" else None
    array = check.reals(name, answer) if array is None else array
    if array.shape != wanted:
        raise ValueError(f"{name} must return shape {wanted} here, got {array.shape}")
    reward = name.endswith(("reward", "terminal"))
    if not (sound := array < np.inf if reward else np.isfinite(array)).all():
        n, rule = np.argwhere(~sound)[0, 0], "finite or -inf" if reward else "finite"
        raise ValueError(
            f"{name} must be {rule}, with no NaN: it is {array[n]} at {case(cases, n)}"
        )
    return array


def case(cases: Cases, n: int | np.intp) -> str:
    """The nth of the `cases`, in words."""
    return ", ".join(f"{name}={v if name == 'stage' else v[n]}" for name, v in cases.items())
