"""A cell run alone must print what it prints when the notebook is run from the top."""

import io
import random
from contextlib import redirect_stdout

import pytest
from exopage.needs import analyse
from exopage.notebook import CellError, Notebook

NUMPY = "import numpy as np"
# Each case ends in a cell that prints, and lists the places of the cells that this one needs,
# besides the cell that is put first to set the page up.
CASES = {
    "unrelated cells": (["a = 1", "b = 2", "c = b", "print(a)"], [0]),
    "a chain": (["a = 1", "b = a", "z = 0", "print(b)"], [0, 1]),
    "a rebound name": (["a = 1", "a = 2", "print(a)"], [1]),
    "bound before it is read": (["a = 1", "a = 2\nprint(a)"], []),
    "read before it is bound": (["a = 1", "a = a + 1\nprint(a)"], [0]),
    "bound on one branch": (["a = 1", "if 1 > 2: a = 2", "print(a)"], [0, 1]),
    "bound in a handler": (["a = 1", "try: 0\nexcept OSError: a = 2", "print(a)"], [0, 1]),
    "a loop's own names": (["n = 9", "for n in range(2): print(n)"], []),
    "a comprehension's": (["n = 9", "b = [n for n in range(2)]", "print(n)"], [0]),
    "a function's": (["x = 9", "y = 9", "def f(x):\n y = x\n return y", "print(f(1))"], [2]),
    "a method that changes": (["a = []", "a.append(1)", "print(a)"], [0, 1]),
    "one that only looks": (["a = [1]", "b = a.count(1)", "print(a)"], [0]),
    "an item": (["a = {}", "a['k'] = 1", "print(a)"], [0, 1]),
    "a deleted item": (["a = [1, 2]", "del a[0]", "print(a)"], [0, 1]),
    "a new list": (["a = [1]", "b = list(a)\nb.append(2)", "print(a)"], [0]),
    "a copy": ([NUMPY, "a = np.ones(4)", "c = a.copy()\nc[0] = 5", "print(a)"], [0, 1]),
    "np.append": ([NUMPY, "a = np.ones(2)", "b = np.append(a, 1)", "print(a)"], [0, 1]),
    "a shared generator": (
        [NUMPY, "rng = np.random.default_rng(0)", "a = rng.gamma(1)", "print(rng.random())"],
        [0, 1, 2],
    ),
    "a generator behind a function": (
        [NUMPY + "\nrng = np.random.default_rng(0)", "f = lambda: rng.gamma(1)", "a = f()"]
        + ["b = 1", "print(rng.random())"],
        [0, 1, 2],
    ),
    "a global defined later": (["def f(): return k", "k = 1", "print(f())"], [0, 1]),
    "a global rebound later": (["k = 1", "def f(): return k", "k = 2", "print(f())"], [1, 2]),
    "through two functions": (
        ["def f(): return g()", "g = lambda: k", "k = 3", "print(f())"],
        [0, 1, 2],
    ),
    "a function in a dict": (["d = {'f': lambda: k}", "k = 3", "print(d['f']())"], [0, 1]),
    "a lambda as an argument": (["k = -1", "print(max([1, 2], key=lambda n: k * n))"], [0]),
    "a lambda that is returned": (
        ["f = lambda: lambda: k", "g = f()", "k = 3", "print(g())"],
        [0, 1, 2],
    ),
    "a decorator that calls": (["k = 3", "@lambda f: f()\ndef shown(): print(k)"], [0]),
    "a default": (["k = 1", "def f(x=k): return x", "k = 2", "print(f())"], [0, 1]),
    "a function that changes a global": (
        ["a = []\ndef f(): a.append(1)", "f()", "print(a)"],
        [0, 1],
    ),
    "one that rebinds it": (["k = 1\ndef f():\n global k\n k = 2", "f()", "print(k)"], [0, 1]),
    "a method that reads late": (
        ["class C:\n def f(self): return k", "c = C()", "k = 4", "print(c.f())"],
        [0, 1, 2],
    ),
}
# The rule cannot see what these do, so they work as edits alone.
EDITS = {
    "one whose result is used": ["a = [1, 2]", "b = a.pop()", "print(a)"],
    "in place": ["a = [1]", "b = a", "b += [2]", "print(a)"],
    "an alias": ["a = []", "b = a", "a.append(1)", "print(b)"],
    "two names at once": ["a = b = []", "a.append(1)", "print(b)"],
    "a part": ["a = []", "d = {'k': a}", "d['k'].append(1)", "print(a)"],
    "a loop's item": ["a = [[], []]", "for row in a: row.append(1)", "print(a)"],
    "a view": [NUMPY, "a = np.ones(4)", "v = a.reshape(2, 2)\nv[0] = 5", "print(a)"],
    "out=": [NUMPY, "a = np.ones(2)", "b = np.exp(a, out=a)", "print(a)"],
    "np.add.at": [NUMPY, "a = np.ones(2)", "np.add.at(a, 0, 1)", "print(a)"],
    "an iterator": ["a = (n for n in range(5))", "b = sum(a)", "print(list(a))"],
    "a generator function": [
        "def f(): yield from range(5)",
        "a = f()",
        "b = sum(a)",
        "print(list(a))",
    ],
    "a changed default": ["def f(a=[]):\n a.append(1)\n return len(a)", "f();", "print(f())"],
    "one that changes an argument": [
        "def f(a, b): a[0] = b[0]",
        "x = [1]",
        "y = [2]",
        "f(x, y)",
        "print(x)",
    ],
    "one that returns a global": ["a = []\nget = lambda: a", "get().append(1)", "print(a)"],
    "an object that counts": [
        "class C:\n n = 0\n def tick(self):\n  self.n += 1\n  return self.n",
        "c = C()",
        "first = c.tick()",
        "print(c.tick())",
    ],
    "a closure that counts": [
        "def make_one():\n n = 0\n def f():\n  nonlocal n\n  n += 1\n  return n\n return f",
        "f = make_one()",
        "a = f()",
        "print(f())",
    ],
    "a star import": ["from math import *", "a = 1", "print(pi)"],
    "np.add": [NUMPY, "q = np.ones(2)", "np.add(q, 1, q);", "print(q)"],
}


def from_the_top(sources):
    namespace = {}
    for source in sources:
        with redirect_stdout(printed := io.StringIO()):
            exec(source, namespace)
    return printed.getvalue()


def named(sources):
    return {f"cell-{place}": source for place, source in enumerate(sources)}


def run(notebook, sources, place, again=True):
    """What the cell at `place` prints, and the places of the cells that ran."""
    shown, ran = [], []
    report = lambda cell, *_: ran.append(int(cell.removeprefix("cell-")))  # noqa: E731
    notebook.run(named(sources), [f"cell-{place}"], again, shown.append, report)
    return "".join(output["text"] for output in shown), ran


@pytest.fixture(autouse=True)
def own_style():
    import matplotlib

    with matplotlib.rc_context():
        yield


@pytest.mark.parametrize("case", CASES)
def test_a_cell_needs_just_these_and_prints_the_same_each_time(case):
    sources, needs = CASES[case]
    sources = ["", *sources]
    assert sorted(analyse(tuple(sources))[-1].needs) == [0, *(place + 1 for place in needs)]
    notebook, expected = Notebook(named(sources)), from_the_top(sources)
    assert [run(notebook, sources, len(sources) - 1)[0] for _ in range(2)] == [expected] * 2


@pytest.mark.parametrize("case", EDITS)
def test_an_edited_cell_is_never_skipped_and_never_counts_twice(case):
    sources, notebook = ["", *EDITS[case]], Notebook({"cell-0": ""})
    last = len(sources) - 1
    for place in [last, last, last - 1, last - 1, last]:
        assert run(notebook, sources, place)[0] == from_the_top(sources[: place + 1])


def test_an_edit_that_only_reads_does_not_run_earlier_cells_again():
    sources = [NUMPY, "a = np.ones(2)\nf = lambda: a\nonce = (n for n in a)", "b = 1", "print(1)"]
    notebook, edited = Notebook(named(sources)), [*sources[:3], "print(f().sum())"]
    assert run(notebook, edited, 3) == ("2.0\n", [0, 1, 3])
    assert run(notebook, edited, 3) == ("2.0\n", [3])


def test_cells_that_are_up_to_date_do_not_run_again():
    sources = ["", "b = 2", "c = 2", "print(b + c)"]
    notebook = Notebook(named(sources))
    assert run(notebook, sources, 3) == ("4\n", [0, 1, 2, 3])
    assert run(notebook, sources, 3) == ("4\n", [3])
    assert run(notebook, sources, 3, again=False) == ("", [])
    assert run(notebook, ["", "b = 2", "c = 11", sources[3]], 3) == ("13\n", [2, 3])


def test_an_edit_is_needed_until_it_is_undone():
    sources = ["a = [1]", "b = 2", "print(a)"]
    notebook = Notebook(named(sources))
    assert run(notebook, sources, 2) == ("[1]\n", [0, 2])
    assert run(notebook, ["a = [1]", "list.append(a, 5)", "print(a)"], 2) == ("[1, 5]\n", [1, 2])
    assert run(notebook, sources, 2) == ("[1]\n", [0, 2])


def test_a_name_from_a_later_cell_or_an_undone_edit_is_gone():
    notebook = Notebook({})
    run(notebook, ["print(1)", "a = 1"], 1)
    for sources, place in [(["print(a)", "a = 1"], 0), (["b = 1", "print(a)"], 1)]:
        with pytest.raises(CellError) as raised:
            run(notebook, sources, place)
        assert isinstance(raised.value.__cause__, NameError)


def test_a_broken_edit_stops_only_the_cells_below_it():
    notebook = Notebook(named(["print(2)", "a = 1", "print(3)"]))
    edited = ["print(2)", "a = (", "print(3)"]
    assert run(notebook, edited, 0) == ("2\n", [0])
    with pytest.raises(CellError) as raised:
        run(notebook, edited, 2)
    assert raised.value.cell == "cell-1"
    assert isinstance(raised.value.__cause__, SyntaxError)


def test_changes_by_a_cell_that_failed_are_undone():
    notebook = Notebook({})
    with pytest.raises(CellError):
        run(notebook, ["a = []", "a.append(1)\n1 / 0"], 1)
    assert run(notebook, ["a = []", "print(a)"], 1)[0] == "[]\n"


START = (
    NUMPY
    + "\nrng = np.random.default_rng(0)\na, b, c = [1], [2], [3]\nf = lambda: 0\nbox = {0: [4]}"
)
PLAIN = [
    "{x} = [{n}]",
    "{x} = {y} + [{n}]",
    "{x}.append({n})",
    "{x}[0] = len({y})",
    "{x} += [{n}]",
    "{x} = [int(rng.integers(99))]",
    "rng = np.random.default_rng({n})",
    "def f(): return sum({y})",
    "def f():\n {y}.append({n})\n return 0",
    "{x} = [f()]",
    "if len({y}) > 1: {x} = [{n}]",
]
SHARING = [
    "{x} = {y}",
    "list.append({x}, {n})",
    "box = {{0: {y}}}",
    "box[0] = {y}",
    "box[0].append({n})",
    "{x} = box[0]",
]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("statements", [PLAIN, PLAIN + SHARING], ids=["published", "all edited"])
def test_any_order_of_edits_and_runs_agrees_with_running_from_the_top(statements, seed):
    rng = random.Random(seed)

    def cell():
        x, y, z = rng.choices("abc", k=3)
        lines = [rng.choice(statements) for _ in range(rng.randint(1, 2))] + [f"print({z})"]
        return "\n".join(lines).format(x=x, y=y, n=rng.randrange(99))

    for _ in range(8):
        sources = [START, *(cell() for _ in range(7))]
        notebook = Notebook(named(sources) if statements is PLAIN else {})
        for _ in range(15):
            if rng.random() < 0.3:
                sources[rng.randrange(1, 8)] = cell()
            place = rng.randrange(1, 8)
            assert run(notebook, sources, place)[0] == from_the_top(sources[: place + 1]), sources
