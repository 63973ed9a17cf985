"""Run each chapter as a reader would after changing its model. Every page must stay true.

A chapter's file in `other_numbers/` has the notebook's name, and these keys:

    edits = [["capacity = 4", "capacity = 7"]]  # each old text stands once in the `model` cells
    holds = "assert (regret <= bound).all()"  # code that is run after the last cell
    may_leave = ["bound"]  # optional: the labels of curves that are meant to run off their axes
"""

import tomllib
from contextlib import chdir
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
from exobook.labs.lab_faults import extremes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from sweeps import sample

import run
from exonb import plots
from exonb.labs.declaration import Lab

TRIALS = sorted(Path(__file__).with_name("other_numbers").glob("*.toml"))


def edited_cells(notebook, edits):
    """The code that readers get, by cell, with the `edits` made to the cells tagged `model`."""
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    models = [cell for cell in cells if "model" in cell.metadata.get("tags", ())]
    for old, new in edits:
        assert sum(cell.source.count(old) for cell in models) == 1, f"{old!r} must stand once"
        for cell in models:
            cell.source = cell.source.replace(old, new)
    return {c.id: c.source for c in cells if "remove-cell" not in c.metadata.get("tags", ())}


def plotted(axes):
    """The label and the points (n, 2) of each curve, scatter and bar."""
    for line in axes.lines:
        if line.get_transform() is axes.transData:
            yield line.get_label(), line.get_xydata()
    for dots in axes.collections:
        if dots.get_offset_transform() is axes.transData:
            yield dots.get_label(), np.ma.filled(dots.get_offsets(), np.nan)
    for bars in axes.containers:
        for bar in filter(lambda part: isinstance(part, Rectangle), bars):
            box = bar.get_bbox()
            end = (box.x1, box.y0 + box.height / 2), (box.x0 + box.width / 2, box.y1)
            yield bars.get_label(), np.array([end[bars.orientation == "vertical"]])


def strays(figure, may_leave=()):
    """In words, the data that fall outside their axes by more than a hair."""
    for axes in figure.axes:
        axes.get_xlim(), axes.get_ylim()  # Limits are worked out when they are first asked for.
        to_shares = axes.transData - axes.transAxes
        for label, points in plotted(axes):
            points = points[np.isfinite(points).all(axis=1)]
            outside = (abs(to_shares.transform(points) - 0.5) > 0.51).any(axis=1)
            if outside.any() and label not in may_leave:
                title = axes.get_title("left") or axes.get_ylabel()
                yield f"{label!r} reaches {points[outside][0]} in {title!r}"


@pytest.mark.parametrize("trial", sample(TRIALS, "01-exo"), ids=lambda path: path.stem)
def test_a_chapter_stays_true_with_other_numbers(trial, monkeypatch):
    settings, (notebook,) = (
        tomllib.loads(trial.read_text()),
        run.ROOT.glob(f"book/**/{trial.stem}.ipynb"),
    )
    figures, faults, make = [], [], Figure.__init__
    monkeypatch.setattr(
        Figure, "__init__", lambda f, *a, **k: figures.append(f) or make(f, *a, **k)
    )
    namespace = {"__name__": "__main__", "display": print}

    def look(place):
        while figures:
            faults.extend(
                f"{place}: {s}" for s in strays(figures.pop(), settings.get("may_leave", ()))
            )

    with chdir(notebook.parent), matplotlib.rc_context():
        for cell, source in edited_cells(notebook, settings["edits"]).items():
            before = {*map(id, namespace.values())}
            exec(compile(source, cell, "exec"), namespace)
            look(cell)
            for lab in [
                v for v in namespace.values() if isinstance(v, Lab) and id(v) not in before
            ]:
                ends = [{name: end} for name in lab.controls for end in extremes(lab, name)]
                for values in [{}, *ends]:
                    lab(**lab.playable(values))
                    look(f"{lab.name} at {values}")
        exec(settings["holds"], namespace)
    assert faults == []


def test_data_outside_their_axes_are_found():
    figure, axes = plots.subplots()
    axes.plot([0, 1], [0, 1], label="inside")
    axes.plot([0, 1], [0, 3], label="curve")
    axes.scatter([4], [0], label="dot")
    axes.bar([0.5], [-2], width=0.1, label="bar")
    axes.axhline(9)
    assert list(strays(figure)) == []
    axes.set(xlim=(0, 1), ylim=(0, 1))
    assert [fault.split()[0] for fault in strays(figure, ["dot"])] == ["'curve'", "'bar'"]
