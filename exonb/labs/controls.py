"""The controls that a lab can declare. They describe a value and know nothing of widgets."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from exonb._support import checks as check


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high`. It is a whole number if `step` is an int."""

    label: str
    low: float
    high: float
    default: float
    step: float = 1

    def clean(self, name: str, value: object) -> float:
        """`value` if this control can hold it, else a ValueError."""
        if isinstance(self.step, int):
            return check.whole(name, value, int(self.low), self.high)
        return check.number(name, value, self.low, self.high)

    @property
    def extremes(self) -> tuple[float, ...]:
        return self.low, self.high


@dataclass(frozen=True)
class Seed(Slider):
    """The seed of a lab's random draws."""

    label: str = "Seed"
    low: float = 0
    high: float = 9999
    default: float = 0


@dataclass(frozen=True)
class Step(Slider):
    """How far an algorithm has got: a slider with buttons to go back, go on, or run by itself."""

    default: float = 0

    @property
    def pace(self) -> float:
        """The seconds for which Auto shows each step: long enough to read, unless they are many."""
        return min(1.2, 15 * self.step / max(self.high - self.low, self.step))


@dataclass(frozen=True)
class Choice:
    """One of a few named options. The first is the default."""

    label: str
    options: tuple[str, ...]

    def clean(self, name: str, value: object) -> str:
        """`value` if this control can hold it, else a ValueError."""
        if value not in self.options:
            raise ValueError(f"{name} must be one of {self.options}, got {value!r}")
        return str(value)

    @property
    def default(self) -> str:
        return self.options[0]

    @property
    def extremes(self) -> tuple[str, ...]:
        return self.options


@dataclass(frozen=True)
class Play:
    """The moves of a game so far: a tuple of up to `turns` of the `options`, each a button.

    `allowed(moves)` gives the options that are open after `moves`, and none if the game is over.
    It may also name the lab's other controls as arguments.
    """

    label: str
    options: tuple[str, ...]
    turns: int
    allowed: Callable[..., Iterable[str]] | None = None
    default: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check.whole("turns", self.turns, 1)
        if not all(isinstance(move, str) and move and "," not in move for move in self.options):
            raise ValueError(f"options must be words without commas, got {self.options!r}")

    def clean(self, name: str, value: object) -> tuple[str, ...]:
        """`value` if it is a list of this game's moves, else a ValueError."""
        if not isinstance(value, list | tuple) or any(move not in self.options for move in value):
            raise ValueError(f"{name} must be a list of moves from {self.options}, got {value!r}")
        return tuple(value)

    def open_after(self, moves: tuple[str, ...], settings: Mapping[str, object]) -> list[str]:
        """The options that may follow `moves`, when the lab's controls are at `settings`."""
        if len(moves) >= self.turns:
            return []
        if self.allowed is None:
            return list(self.options)
        _, *others = inspect.signature(self.allowed).parameters
        if unknown := set(others) - settings.keys():
            raise ValueError(f"allowed names {sorted(unknown)}, which the lab has no control for")
        found = list(self.allowed(moves, **{name: settings[name] for name in others}))
        return list(self.clean("what allowed returns", found))

    def accepted(self, moves: Iterable[str], settings: Mapping[str, object]) -> tuple[str, ...]:
        """The game that results from trying `moves` in turn, and skipping those refused."""
        game: tuple[str, ...] = ()
        for move in moves:
            if move in self.open_after(game, settings):
                game += (move,)
        return game


Control = Slider | Choice | Play
