"""Watch the book's notebooks run from the top, to see that the rule in needs.py misses nothing."""

import dataclasses
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from exobook.cells.cell_element import readers_cells
from exopage.needs import analyse
from exopage.notebook import execute
from matplotlib.artist import Artist
from sweeps import sample

import run

REMEDY = """A page runs only the cells that it can see are needed, so change the cell named first.
Let it work on a copy, or change the object by its own name, as in `a[0] = 1` or `a.append(1)`.
Let it make its own generator, as in `rng = np.random.default_rng(0)`.
Settings and `import *` belong in the first cell."""


class Watched(dict):
    """A namespace that notes the names that are read before they are bound."""

    def begin(self):
        self.read, self.bound = set(), set()

    def __getitem__(self, name):
        if name in self and name not in self.bound:
            self.read.add(name)
        return super().__getitem__(name)

    def __setitem__(self, name, value):
        self.bound.add(name)
        super().__setitem__(name, value)


def state(value, depth=5):
    """Something that differs if the object has been changed. What it merely caches is left out."""
    if isinstance(value, np.random.Generator):
        return str(value.bit_generator.state)
    if isinstance(value, pd.DataFrame | pd.Series):
        return state([value.to_numpy(), *(axis.to_numpy() for axis in value.axes)], depth)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hash(value.tobytes())
    if isinstance(value, Artist):
        return len(value.get_children())
    if isinstance(value, int | float | str | np.generic) or not depth:
        return repr(value) if depth else None
    if isinstance(value, Mapping):
        parts = [*value.items()]
    elif isinstance(value, list | tuple | set | np.ndarray):
        parts = value
    elif dataclasses.is_dataclass(type(value)):
        parts = [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    elif callable(value) or isinstance(value, type(np)):
        parts = []
    else:
        parts = [item for item in getattr(value, "__dict__", {}).items() if item[0][0] != "_"]
    return [state(part, depth - 1) for part in parts]


def settings():
    """What changes later cells without any name."""
    style = {key: value for key, value in dict.items(matplotlib.rcParams) if key != "backend"}
    generator = state(np.random.get_state())  # noqa: NPY002
    return repr([style, np.get_printoptions(), np.geterr(), generator])


def oversights(cells, effects):
    """Each thing that a cell really read or changed, and that its `effects` lack."""
    namespace, ids = Watched(__name__="__main__"), list(cells)
    touched, states = {}, {}  # By name: the cell that bound it, then those that changed it.
    for place, (cell, source) in enumerate(cells.items()):
        namespace.begin()
        earlier_settings = settings()
        execute(source, f"<{cell}>", namespace)
        if place and settings() != earlier_settings:
            yield f"{cell} changes a setting, or draws from np.random's own generator"
        for name in namespace.read & touched.keys():
            for missed in set(touched[name]) - effects[place].needs:
                yield f"{cell} reads {name}, and so needs {ids[missed]}"
        for name, value in list(namespace.items()):
            if name.startswith("__"):
                continue
            before, states[name] = states.get(name), state(value)
            if name in namespace.bound or name not in touched:
                touched[name] = [place]
            elif before != states[name]:
                touched[name].append(place)
                if (touched[name][0], name) not in effects[place].changes:
                    yield f"{cell} changes {name}"


@pytest.mark.parametrize("notebook", sample(run.notebooks(), "01-"))
def test_the_rule_is_sound_on_the_book(notebook):
    path = Path(run.ROOT, notebook)
    cells = readers_cells(path)
    effects = analyse(tuple(cells.values()))
    if all(len(effect.needs) == place for place, effect in enumerate(effects)):
        pytest.skip("each cell runs after all the earlier ones, so none can be missed")
    with chdir(path.parent), matplotlib.rc_context():
        assert list(oversights(cells, effects)) == [], REMEDY


def test_the_watch_sees_what_the_rule_misses():
    cells = {"one": "a = []\ndef f(): a.append(1)", "two": "f()", "three": "len(a)"}
    assert list(oversights(cells, analyse(tuple(cells.values())))) == []
    cells |= {"one": "a = []", "two": "import numpy as np\nlist.append(a, np.random.rand())"}
    assert list(oversights(cells, analyse(tuple(cells.values())))) == [
        "two changes a setting, or draws from np.random's own generator",
        "two changes a",
        "three reads a, and so needs two",
    ]
