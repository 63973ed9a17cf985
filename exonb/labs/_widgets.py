"""A lab as ipywidgets, for Jupyter and JupyterLite."""

import asyncio
import random
from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets
from traitlets import Tuple

from exonb.labs._view import view
from exonb.labs.controls import Choice, Control, Play, Seed, Step
from exonb.labs.declaration import Lab


class LabWidget(widgets.VBox):
    """A lab's controls, its figure, and the call that draws that figure."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.inputs = {name: _input(control) for name, control in lab.controls.items()}
        self.picture, self.caption = widgets.HTML(), widgets.HTML()
        self.pinned: dict[str, object] | None = None
        self._seeds = {name: c for name, c in lab.controls.items() if isinstance(c, Seed)}
        self._assigning = False
        self._running: asyncio.Task[None] | None = None

        actions: dict[str, Callable[[], None]] = {}
        for name, control in lab.controls.items():
            self.inputs[name].observe(partial(self._moved, name), names="value")
            if isinstance(control, Step):
                actions["Back"] = partial(self._step, name, -control.step)
                actions["Next"] = partial(self._step, name, control.step)
                actions["Auto"] = partial(self._toggle_auto, name, control)
        actions["Reset"] = self._reset
        if self._seeds:
            actions["New seed"] = self._new_seeds
        actions["Pin curves"] = self._toggle_pin
        self.buttons = {words: _button(words, act) for words, act in actions.items()}

        title = widgets.HTML(f"<strong>{escape(lab.title)}.</strong> {escape(lab.question)}")
        buttons = widgets.HBox(list(self.buttons.values()))
        parts = [title, *self.inputs.values(), buttons, self.picture, self.caption]
        super().__init__(parts, layout={"max_width": "640px"})
        self._redraw()

    def assign(self, values: Mapping[str, object]) -> None:
        """Move several controls, and redraw once."""
        self._stop()
        self._set(values)
        self._redraw()

    def _set(self, values: Mapping[str, object]) -> None:
        self._assigning = True
        try:
            for name, value in values.items():
                self.inputs[name].value = value
        finally:
            self._assigning = False

    def _values(self) -> dict[str, object]:
        # A slider's arithmetic can leave 0.30000000000000004 where the reader chose 0.3.
        return {
            name: round(widget.value, 12) if isinstance(widget.value, float) else widget.value
            for name, widget in self.inputs.items()
        }

    def _moved(self, name: str, _change: object) -> None:
        if not self._assigning:
            new_game = isinstance(self.lab.controls[name], Seed | Choice)
            self.assign(dict.fromkeys(self.lab.games, ()) if new_game else {})

    def _step(self, name: str, by: float) -> None:
        self._stop()
        self.inputs[name].value += by

    def _toggle_auto(self, name: str, steps: Step) -> None:
        if self._running:
            self._stop()
        else:
            self._running = asyncio.get_running_loop().create_task(self._run(name, steps))
            self.buttons["Auto"].button_style = "primary"

    async def _run(self, name: str, steps: Step) -> None:
        """Take the remaining steps, or all of them again. Clicks are heard between steps."""
        slider = self.inputs[name]
        value = slider.value + steps.step if slider.value < steps.high else steps.low
        while True:
            self._set({name: value})
            self._redraw()
            if self._values()[name] == steps.high:
                return self._stop()
            await asyncio.sleep(steps.pace)
            value += steps.step

    def _stop(self) -> None:
        if self._running:
            self._running.cancel()
            self._running, self.buttons["Auto"].button_style = None, ""

    def _reset(self) -> None:
        self.pinned = None
        self.assign(self.lab.settings())

    def _new_seeds(self) -> None:
        seeds = {name: random.randint(int(c.low), int(c.high)) for name, c in self._seeds.items()}
        self.assign({**seeds, **dict.fromkeys(self.lab.games, ())})

    def _toggle_pin(self) -> None:
        self.pinned = self._values() if self.pinned is None else None
        self.assign({})

    def _redraw(self) -> None:
        try:
            shown = view(self.lab, self._values(), pinned=self.pinned)
        except Exception as error:
            self._stop()
            # Jupyter sends a callback's traceback to a log that few readers open.
            self.caption.value = f"<strong>The lab failed:</strong> {escape(repr(error))}"
            raise
        self._set(shown["moves"])
        for name, allowed in shown["allowed"].items():
            self.inputs[name].offer(allowed)
        pin = self.buttons["Pin curves"]
        pin.description = "Pin curves" if self.pinned is None else "Unpin"
        pin.layout.display = None if shown["pinnable"] or self.pinned is not None else "none"
        at_defaults = self.lab.playable(self._values()) == self.lab.settings()
        alt = escape(self.lab.alt if at_defaults else shown["alt"])
        self.picture.value = f'<img src="{shown["image"]}" alt="{alt}" style="max-width: 100%">'
        style = "white-space: pre-wrap; line-height: 1.4"
        self.caption.value = f'<pre style="{style}">{escape(shown["call"])}</pre>'


class _Game(widgets.HBox):
    """A button for each move, and one to undo. Its `value` is the moves so far."""

    value = Tuple()

    def __init__(self, game: Play) -> None:
        self.moves = {move: _button(move, partial(self._play, move)) for move in game.options}
        self.undo = _button("Undo", lambda: setattr(self, "value", self.value[:-1]))
        parts = [widgets.Label(game.label), *self.moves.values(), self.undo]
        super().__init__(parts, layout={"flex_flow": "row wrap"})
        self.value = game.default

    def _play(self, move: str) -> None:
        self.value = (*self.value, move)

    def offer(self, allowed: list[str]) -> None:
        for move, button in self.moves.items():
            button.disabled = move not in allowed
        self.undo.disabled = not self.value


def _button(words: str, act: Callable[[], None]) -> widgets.Button:
    button = widgets.Button(description=words, layout={"width": "auto"})
    button.on_click(lambda _: act())
    return button


def _input(control: Control) -> Any:
    if isinstance(control, Play):
        return _Game(control)
    common: dict[str, Any] = {
        "description": control.label,
        "value": control.default,
        "style": {"description_width": "14em"},
        "layout": {"width": "95%"},
    }
    if isinstance(control, Choice):
        return widgets.Dropdown(options=control.options, **common)
    common |= {"min": control.low, "max": control.high, "step": control.step}
    if isinstance(control.step, int):
        return widgets.IntSlider(continuous_update=False, **common)
    decimals = len(f"{control.step:f}".rstrip("0").partition(".")[2])
    return widgets.FloatSlider(continuous_update=False, readout_format=f".{decimals}f", **common)
