"""Every lab at its defaults and at each control's extremes, and the machinery that shows labs."""

import ast
import asyncio
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from browser.plotted import plotted
from IPython.core.formatters import DisplayFormatter

from exonb import labs, plots
from exonb.labs import Choice, Play, Seed, Slider, Step, handle, lab
from exonb.labs._view import python_call, view
from exonb.labs._widgets import LabWidget

every_lab = pytest.mark.parametrize("lab", labs.all_labs().values(), ids=labs.all_labs())


@every_lab
def test_each_control_works_at_its_extremes_and_changes_the_figure(lab):
    at_defaults = repr(plotted(lab()))
    for name, control in lab.controls.items():
        others = [value for value in control.extremes if value != control.default]
        drawn = [repr(plotted(lab(**{name: value}))) for value in others]
        assert any(figure != at_defaults for figure in drawn), f"{name} changes nothing"


@every_lab
@pytest.mark.parametrize("end", [0, -1], ids=["lowest", "highest"])
def test_a_widget_draws_with_every_control_at_one_end(lab, end):
    widget = LabWidget(lab)
    before = widget.picture.value
    widget.assign({name: control.extremes[end] for name, control in lab.controls.items()})
    assert widget.picture.value != before


@every_lab
def test_a_browser_can_reach_each_sliders_default_and_top(lab):
    for name, slider in lab.controls.items():
        if isinstance(slider, Slider):
            for value in (slider.default, slider.high):
                steps = (value - slider.low) / slider.step
                assert steps == pytest.approx(round(steps)), f"{name}: {value} is between steps"


def test_no_two_labs_share_a_name():
    trees = [
        ast.parse(path.read_bytes()) for path in Path(labs.__file__).parent.glob("chapter*.py")
    ]
    functions = [node for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef)]
    names = [function.name for function in functions if function.name in labs.all_labs()]
    assert sorted(names) == sorted(labs.all_labs())


def test_declaring_the_labs_imports_nothing_that_a_page_lacks():
    heavy = {"ipywidgets", "pandas", "scipy", "tqdm", "IPython"}
    code = f"import sys, exonb.labs; exonb.labs.all_labs(); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.fixture
def calls():
    return []


@pytest.fixture
def line(calls):
    @lab(
        "A <b>line</b>",
        alt='A "line".',
        slope=Slider("Slope", 0.0, 1.0, default=0.5, step=0.1),
        shape=Choice("Shape", ("straight", "<broken>")),
        seed=Seed(),
    )
    def line(slope, shape, seed):
        calls.append((slope, shape, seed))
        if shape == "<broken>":
            raise ArithmeticError("<no such line>")
        figure, axes = plots.subplots(height=1)
        axes.plot([0, 1], [seed, seed + slope])
        return figure

    return line


@pytest.mark.parametrize(
    "values, message",
    [
        ({"slope": 1.1}, r"slope must be in \[0, 1\]"),
        ({"slope": "0.5"}, "slope must be a finite number"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"shape": "round"}, "shape must be one of"),
        ({"colour": 1}, "has no control"),
    ],
)
def test_bad_settings_are_refused_before_drawing(line, calls, values, message):
    with pytest.raises(ValueError, match=message):
        line(**values)
    assert calls == []


def test_an_unknown_lab_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no lab named 'nonesuch'"):
        _ = labs.nonesuch


def test_the_shown_call_names_every_setting(line):
    assert python_call(line, {"seed": 4}) == 'line(slope=0.5, shape="straight", seed=4)'
    assert python_call(labs.lock_in, {}).startswith("from exonb import labs\nlabs.lock_in(gap=")


def test_moving_a_widget_redraws_and_reset_redraws_once(line, calls):
    widget = LabWidget(line)
    at_defaults = widget.picture.value
    widget.inputs["slope"].value = 0.1 + 0.2
    assert widget.picture.value != at_defaults
    assert "&quot;line&quot;" in at_defaults and "&quot;line&quot;" not in widget.picture.value
    assert "slope=0.3," in widget.caption.value
    widget.buttons["New seed"].click()
    widget.buttons["Reset"].click()
    assert widget.picture.value == at_defaults
    assert len(calls) == 4


def test_a_failing_callback_raises_and_tells_the_reader(line):
    widget = LabWidget(line)
    with pytest.raises(ArithmeticError):
        widget.inputs["shape"].value = "<broken>"
    assert "&lt;no such line&gt;" in widget.caption.value


def test_a_lab_left_last_in_a_cell_shows_its_widget(line, monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", shown.append)
    DisplayFormatter().format(line)
    assert [type(thing) for thing in shown] == [LabWidget]


@pytest.mark.parametrize(
    "declare, message",
    [
        (lambda: lab(lambda: None), "needs a title"),
        (lambda: lab("T", size=(0, 1)), "size must be a Slider"),
        (lambda: lab("T", size=Seed())(lambda width: None), "does not fit its controls"),
        (lambda: lab("T", size=Slider("S", 0, 1, 2))(lambda size: None), "size must be in"),
        (lambda: lab("T")(lambda: None)(), "must return a figure, got NoneType"),
        (lambda: Play("Move", ("a,b",), 1), "without commas"),
        (
            lambda: Play("Move", ("a",), 1, lambda moves: ["b"]).open_after((), {}),
            "allowed returns",
        ),
        (lambda: Play("Move", ("a",), 1, lambda moves, n: []).open_after((), {}), r"names \['n'\]"),
    ],
)
def test_a_faulty_declaration_names_its_fault(declare, message):
    with pytest.raises((TypeError, ValueError), match=message):
        declare()


@pytest.fixture
def climb(calls):
    def within_walls(moves, top):
        height = moves.count("up") - moves.count("down")
        return ["up"] * (height < top) + ["down"] * (height > 0)

    moves = Play("Move", ("up", "down"), turns=4, allowed=within_walls)

    @lab("Climb", moves=moves, top=Slider("Top", 1, 3, default=2), seed=Seed())
    def climb(moves, top, seed):
        calls.append(moves)
        return plots.subplots(height=1)[0]

    return climb


@pytest.mark.parametrize(
    "moves, message",
    [
        (["down"], r"move 1 is 'down', but only \['up'\] are allowed"),
        (["up", "down"] * 2 + ["up"], "move 5 is 'up', but the game is over"),
        (["left"], "must be a list of moves"),
        ("up", "must be a list of moves"),
    ],
)
def test_a_call_refuses_an_impossible_game(climb, calls, moves, message):
    with pytest.raises(ValueError, match=message):
        climb(moves=moves)
    assert calls == []


def test_a_front_end_skips_refused_moves(climb):
    shown = view(climb, {"moves": ["down", "up", "up", "up"]})
    assert shown["moves"] == {"moves": ("up", "up")}
    assert shown["allowed"] == {"moves": ["down"]}
    assert shown["call"] == 'climb(moves=["up", "up"], top=2, seed=0)'
    assert not shown["pinnable"]


def test_a_game_as_widgets(climb, calls):
    widget = LabWidget(climb)
    game = widget.inputs["moves"]
    assert game.moves["down"].disabled and game.undo.disabled
    for move in ("up", "up", "down", "down"):
        game.moves[move].click()
    assert game.moves["up"].disabled
    game.undo.click()
    assert calls[-1] == ("up", "up", "down")
    widget.inputs["top"].value = 1
    assert calls[-1] == game.value == ("up", "down")
    widget.inputs["seed"].value = 1
    assert calls[-1] == game.value == ()
    assert len(calls) == 8


def test_a_choice_starts_the_game_afresh():
    @lab("T", moves=Play("Move", ("up",), 2, default=("up",)), rules=Choice("Rules", ("a", "b")))
    def game(moves, rules):
        return plots.subplots(height=1)[0]

    widget = LabWidget(game)
    widget.inputs["rules"].value = "b"
    assert widget.inputs["moves"].value == ()


def test_steps_as_widgets_stop_at_their_ends(calls):
    @lab("Count", steps=Step("Steps", 0, 2))
    def count(steps):
        calls.append(steps)
        return plots.subplots(height=1)[0]

    widget = LabWidget(count)
    for button in ("Back", "Next", "Next", "Next", "Back"):
        widget.buttons[button].click()
    assert calls == [0, 1, 2, 1]


@pytest.mark.parametrize(
    "clicks, drawn",
    [([], [1, 2, 3]), (["Auto"], [1]), (["Back"], [1, 0]), (["Reset"], [1, 0])],
)
def test_auto_as_a_widget_runs_until_the_end_or_a_click(calls, monkeypatch, clicks, drawn):
    monkeypatch.setattr(Step, "pace", 0)

    @lab("Count", steps=Step("Steps", 0, 3))
    def count(steps):
        calls.append(steps)
        return plots.subplots(height=1)[0]

    async def play():
        widget = LabWidget(count)
        widget.buttons["Auto"].click()
        await asyncio.sleep(0)
        for words in clicks:
            widget.buttons[words].click()
        for _ in range(9):
            await asyncio.sleep(0)

    asyncio.run(play())
    assert calls == [0, *drawn]


def with_handle(*point):
    @lab("T", size=Slider("Size", 1, 3, default=1), shape=Choice("Shape", ("a", "b")))
    def marked(size, shape):
        figure, axes = plots.subplots()
        figure.set_layout_engine("none")
        axes.set(position=(0.2, 0, 0.8, 1), xlim=(1, 10_000), xscale="log", ylim=(0, 4))
        handle(axes, *point)
        return figure

    return view(marked, {}, dpi=20)["handles"]


def test_a_handle_stops_at_each_value_of_its_slider():
    (found,) = with_handle("size", 1, lambda x, y: (10**x, y))
    assert found == {"sliders": ["size"], "stops": [[0.4, 0.75, 1], [0.6, 0.75, 2], [0.8, 0.75, 3]]}


@pytest.mark.parametrize("point", [(1, 2), ("shape", 0), ("width", 0)])
def test_a_handle_needs_a_slider(point):
    with pytest.raises(ValueError, match="slider"):
        with_handle(*point)


def test_pinned_curves_lie_faint_under_the_new_ones():
    @lab("Shapes", size=Slider("Size", 1, 9, default=2))
    def shapes(size):
        figure, axes = plots.subplots(height=1)
        axes.plot([0, 1], [0, size], color="red")
        axes.axhline(size)
        axes.bar([2], [size], width=1)
        axes.set(ylim=(size, 0))
        return figure

    drawn = []
    view(shapes, {}, pinned={"size": 7}, png=lambda figure, dpi: drawn.append(figure) or b"")
    (axes,) = drawn[0].axes
    new, _, old = axes.lines
    assert [line.get_ydata()[1] for line in (new, old)] == [2, 7]
    assert old.get_color() == "red" and old.get_alpha() < 0.5 and old.zorder < new.zorder
    assert old.get_transform() == axes.transData
    np.testing.assert_allclose(axes.patches[1].get_path().get_extents().extents, [1.5, 0, 2.5, 7])
    assert axes.get_ylim() == (7, 0)


def test_a_widget_pins_and_unpins(line):
    widget = LabWidget(line)
    widget.buttons["Pin curves"].click()
    widget.inputs["slope"].value = 0.1
    with_pin = widget.picture.value
    widget.buttons["Pin curves"].click()
    assert widget.picture.value != with_pin
    assert view(line, {"slope": 0.1})["image"] in widget.picture.value
