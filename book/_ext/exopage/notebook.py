"""Run one cell as if the notebook had been run from the top, with as little work as will do.

Each run keeps the names that it bound. Before a cell runs, the namespace is rebuilt from those of
the cells that it needs, so a name that a later cell rebinds does no harm. An object that a later
cell has changed cannot be put back, so the cell that made it runs again.

An edited cell is needed by all below it, and what it changes is found by looking.
"""

import ast
import hashlib
import linecache
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

from matplotlib.artist import Artist

from exopage import outputs
from exopage.needs import Effects, analyse

Namespace = dict[str, Any]
_DELETED = object()


@dataclass(eq=False)
class Run:
    """One run of one cell."""

    cell: str
    source: str
    after: list["Run"]  # the runs of the cells that it needed
    bindings: Namespace = field(default_factory=dict)
    changed_by: dict[str, set["Run"]] = field(default_factory=dict)  # for each of its objects


class CellError(Exception):
    """The code of `cell` raised this error's `__cause__`."""

    def __init__(self, cell: str) -> None:
        self.cell = cell


class Notebook:
    def __init__(self, published: Mapping[str, str]) -> None:
        self.published = published
        self.namespace: Namespace = {}
        self.runs: dict[str, Run] = {}

    def is_edited(self, cell: str, source: str) -> bool:
        return source != self.published.get(cell)

    def effects(self, cells: Mapping[str, str]) -> list[Effects]:
        found: list[Effects] = []
        edited: set[int] = set()  # The edited cells so far, and what they need.
        for place, (cell, source) in enumerate(cells.items()):
            effect = analyse(tuple(cells.values()))[place]
            found.append(replace(effect, needs=effect.needs | edited))
            if self.is_edited(cell, source):
                edited |= {place, *effect.needs}
        return found

    def is_simulated(self, cells: Mapping[str, str], cell: str) -> bool:
        """Whether a cell that has run rests on data that was labelled "SIMULATED ..."."""
        ids = list(cells)
        needs = analyse(tuple(cells.values()))[ids.index(cell)].needs
        runs = [self.runs[cell], *(self.runs[ids[place]] for place in needs)]
        values = (value for run in runs for value in run.bindings.values())
        return any(isinstance(value, str) and value.startswith("SIMULATED") for value in values)

    def run(
        self,
        cells: Mapping[str, str],
        targets: list[str],
        again: bool = True,
        show: outputs.Show | None = None,
        report: Callable[[str, int, int], None] = lambda cell, done, total: None,
    ) -> Namespace:
        """Bring the `targets` among these cells up to date, or run them `again`, in order.

        `show` gets their outputs, and `report` hears of each cell that is about to run.
        """
        ids, effects = list(cells), self.effects(cells)
        chosen = {ids.index(cell) for cell in targets}
        wanted = sorted(chosen.union(*(effects[place].needs for place in chosen)))
        due = self._due(cells, effects, wanted, set(targets) if again else set())
        for done, cell in enumerate(due):
            report(cell, done, len(due))
            effect = effects[ids.index(cell)]
            run = Run(cell, cells[cell], [self.runs[ids[i]] for i in sorted(effect.needs)])
            self.runs.pop(cell, None)
            for maker, name in effect.changes:
                if made := self.runs.get(ids[maker]):
                    made.changed_by.setdefault(name, set()).add(run)
            self._execute(run, effect, show if cell in targets else None)
            self.runs[cell] = run
        self._restore([self.runs[ids[place]] for place in wanted])
        return self.namespace

    def _due(
        self, cells: Mapping[str, str], effects: list[Effects], wanted: list[int], due: set[str]
    ) -> list[str]:
        """Those of the `wanted` cells that must run, given that `due` must."""
        ids, count = list(cells), -1
        while count < len(due):
            count = len(due)
            for place in wanted:
                cell, effect = ids[place], effects[place]
                needed = [ids[earlier] for earlier in sorted(effect.needs)]
                run, after = self.runs.get(cell), [self.runs.get(other) for other in needed]
                if not run or (run.source, run.after) != (cells[cell], after) or due & {*needed}:
                    due.add(cell)
                if cell not in due and place != wanted[-1]:
                    continue
                # The objects that it uses may bear only the changes of the runs that it keeps.
                kept = {self.runs[other] for other in [*needed, cell] if other not in due}
                for maker, name in effect.uses:
                    made = self.runs.get(ids[maker])
                    if made and not made.changed_by.get(name, set()) <= kept:
                        due.add(ids[maker])
        return [ids[place] for place in wanted if ids[place] in due]

    def _restore(self, runs: list[Run]) -> None:
        """Functions keep hold of the namespace, so it is refilled and never replaced."""
        names: Namespace = {"__name__": "__main__", "display": outputs.display}
        for run in runs:
            names |= run.bindings
        self.namespace.clear()
        self.namespace |= {name: value for name, value in names.items() if value is not _DELETED}

    def _execute(self, run: Run, effect: Effects, show: outputs.Show | None) -> None:
        self._restore(run.after)
        before = dict(self.namespace)
        watched = run.after if self.is_edited(run.cell, run.source) else []
        objects = [(made, name, value) for made in watched for name, value in made.bindings.items()]
        digests = [_digest(value) for *_, value in objects]
        try:
            with outputs.captured(show, run.cell):
                execute(run.source, f"<{run.cell}>", self.namespace)
        except BaseException as error:  # `exit()` too must not end the worker.
            raise CellError(run.cell) from error
        finally:
            used = {name for _, name in effect.uses}
            for (made, name, value), digest in zip(objects, digests, strict=True):
                if _digest(value) != digest if digest else name in used:
                    made.changed_by.setdefault(name, set()).add(run)
        for name in before.keys() | self.namespace.keys():
            value = self.namespace.get(name, _DELETED)
            if name in effect.binds or value is not before.get(name, _DELETED):
                run.bindings[name] = value


class _Contents(pickle.Pickler):
    """Writes what an object holds. Of a function, that is what it keeps between calls."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Artist):
            raise pickle.PicklingError("a figure is slow to write, and never the same twice")
        if isinstance(value, FunctionType) and value.__module__ == "__main__":
            kept = [cell.cell_contents for cell in value.__closure__ or ()]
            return tuple, (), [id(value), value.__defaults__, kept]
        if isinstance(value, FunctionType | ModuleType | type) and value not in (tuple, int):
            return int, (id(value),)
        return NotImplemented


def _digest(value: object) -> bytes | None:
    """Something that differs once `value` has been changed, or None if we cannot tell."""
    digest = hashlib.sha1()
    try:
        _Contents(SimpleNamespace(write=digest.update), protocol=5).dump(value)
    except Exception:
        return None
    return digest.digest()


def execute(source: str, filename: str, namespace: Namespace) -> None:
    """Run a cell's code, and display its last expression unless a semicolon ends it."""
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    tree = ast.parse(source, filename)
    last = tree.body[-1] if tree.body else None
    if isinstance(last, ast.Expr) and not source.rstrip().endswith(";"):
        tree.body.pop()
        exec(compile(tree, filename, "exec"), namespace)
        value = eval(compile(ast.Expression(last.value), filename, "eval"), namespace)
        if value is not None:
            outputs.display(value)
    else:
        exec(compile(tree, filename, "exec"), namespace)
