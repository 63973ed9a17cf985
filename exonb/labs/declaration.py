"""A lab: controls, and a function from their values to a figure."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from matplotlib.figure import Figure

from exonb import plots
from exonb.labs.controls import Control, Play


@dataclass(frozen=True, eq=False)
class Lab:
    """Call a lab for its figure at given settings, or leave it last in a cell for its controls."""

    name: str
    title: str
    alt: str
    controls: Mapping[str, Control]
    draw: Callable[..., Figure]
    question: str = ""

    @property
    def in_library(self) -> bool:
        return self.draw.__module__.startswith("exonb.labs.")

    @property
    def games(self) -> dict[str, Play]:
        return {name: each for name, each in self.controls.items() if isinstance(each, Play)}

    def settings(self, **values: object) -> dict[str, Any]:
        """Every control's value: checked where it is given, the default where it is not."""
        settings = self._cleaned(values)
        for name, game in self.games.items():
            moves = settings[name]
            for turn, move in enumerate(moves):
                if move not in (allowed := game.open_after(moves[:turn], settings)):
                    reason = f"only {allowed} are allowed" if allowed else "the game is over"
                    raise ValueError(f"{name}: move {turn + 1} is {move!r}, but {reason}")
        return settings

    def playable(self, values: Mapping[str, object]) -> dict[str, Any]:
        """Like `settings`, but a move that the game refuses is skipped."""
        settings = self._cleaned(values)
        games = {name: game.accepted(settings[name], settings) for name, game in self.games.items()}
        return settings | games

    def _cleaned(self, values: Mapping[str, object]) -> dict[str, Any]:
        if unknown := sorted(values.keys() - self.controls.keys()):
            raise ValueError(f"{self.name} has no control {unknown}; it has {list(self.controls)}")
        return {
            name: control.clean(name, values.get(name, control.default))
            for name, control in self.controls.items()
        }

    def __call__(self, **values: object) -> Figure:
        with plots.styled():
            figure = self.draw(**self.settings(**values))
        if not isinstance(figure, Figure):
            raise TypeError(f"{self.name} must return a figure, got {type(figure).__name__}")
        return figure

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if find_spec("ipywidgets"):
            from exonb.labs._widgets import LabWidget

            display(LabWidget(self))
        else:
            print("Showing the default figure. Install ipywidgets to get the controls.")
            display(self())


def lab(
    title: str, alt: str = "", *, question: str = "", **controls: Control
) -> Callable[[Callable[..., Figure]], Lab]:
    """Declare a function that returns a figure as a lab, with one control for each argument.

    `question` is what the lab answers, and `alt` describes its default figure in words.

    >>> from exonb import plots
    >>> from exonb.labs import Slider
    >>> @lab("A line", question="What does a slope do?", slope=Slider("Slope", 0, 5, default=1))
    ... def line(slope):
    ...     figure, axes = plots.subplots()
    ...     axes.plot([0, 1], [0, slope])
    ...     return figure
    >>> line(slope=3).axes[0].lines[0].get_ydata().tolist()
    [0, 3]
    """
    if not isinstance(title, str):
        raise TypeError('a lab needs a title: write @lab("Title", name=Slider(...))')
    for name, control in controls.items():
        if not isinstance(control, Control):
            raise TypeError(f"{name} must be a Slider, Choice, Seed, Step or Play, got {control!r}")

    def declare(draw: Callable[..., Figure]) -> Lab:
        try:
            inspect.signature(draw).bind(**controls)
        except TypeError as error:
            raise TypeError(f"{draw.__name__} does not fit its controls: {error}") from None
        declared = Lab(draw.__name__, title, alt, controls, draw, question)
        declared.settings()  # Refuses a default that its control cannot hold.
        return declared

    return declare
