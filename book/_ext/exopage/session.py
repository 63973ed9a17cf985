"""Answer the requests of python.js, which worker.js passes on as JSON."""

import inspect
import json
import pkgutil
import sys
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib

from exopage import outputs
from exopage.notebook import CellError, Notebook
from exopage.packages import OnDemand


class Session:
    def __init__(self, send: Callable[[str], None]) -> None:
        self.send = lambda **message: send(json.dumps(message, allow_nan=False, default=_plain))
        self.notebooks: dict[tuple[str, bool, bool], Notebook] = {}

    def enter_browser(self, fetch: Callable[[str], Any]) -> None:
        """`fetch` gives a file of the site's runtime as a JavaScript buffer."""
        matplotlib.use("agg")
        warnings.filterwarnings("ignore", ".*is non-interactive")  # from `plt.show()`
        finder = OnDemand(lambda name: fetch(name).to_bytes(), self.report)
        sys.meta_path.append(finder)

    def report(self, words: str, **more: object) -> None:
        self.send(progress={"words": words, **more})

    async def answer(self, text: str) -> None:
        try:
            self.send(result=await self.call(**json.loads(text)))
        except CellError as error:
            self.send(error=outputs.describe(error.__cause__ or error, error.cell))
        except BaseException as error:
            self.send(error=outputs.describe(error, None))

    async def call(
        self, function: str | None = None, arguments: dict[str, Any] | None = None, **place: Any
    ) -> dict[str, Any]:
        namespace, found = self.prepare(**place) if place else ({}, {})
        if function:
            with outputs.captured():
                value = pkgutil.resolve_name(function)(namespace, **arguments or {})
            found["value"] = await value if inspect.isawaitable(value) else value
        return found

    def prepare(
        self,
        notebook: str,
        cells: dict[str, str],
        edits: dict[str, str] | None,
        real_data: bool = False,
        shown: bool = False,
        cell: str | None = None,
        again: bool = False,
        after: str | None = None,
        code: list[str] | None = None,
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The namespace after `cell` or the pieces of `code`, and what the page should know."""
        state = self.notebooks.setdefault((notebook, edits is None, real_data), Notebook(cells))
        cells = cells | (edits or {})
        if missing := {cell, after} - {None, *cells}:
            raise LookupError(f"{notebook} has no cell {missing.pop()}. Reload the page.")
        if code:
            kept = list(cells)[: list(cells).index(after) + 1] if after else cells
            # Each piece is a cell of its own, so that an error has the piece's own line numbers.
            pieces = {f"code-{number}": piece for number, piece in enumerate(code, 1)}
            cells, targets, again = {id: cells[id] for id in kept} | pieces, list(pieces), True
        else:
            targets = [cell] if cell else []

        def report(running: str, done: int, total: int) -> None:
            earlier = f"Running earlier cell {done + 1} of {total - len(targets)}"
            words = "Running" if running in targets else earlier
            self.report(words, fraction=done / total, cell=running)

        show = (lambda output: self.send(output=output)) if shown else None
        namespace = state.run(cells, targets, again, show, report)
        return namespace, {"simulated": state.is_simulated(cells, cell)} if cell else {}


def _plain(value: Any) -> object:
    """Numpy's numbers and arrays, for JSON."""
    return value.tolist()
