"""Steps, games, handles and edits, tried on labs that a reader declares in a cell of the page."""

import io
import re

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from browser.cells import NOTEBOOKS, find_cell, run_cell, visit
from tools.browser import PATIENCE, find_lab, set_controls, settle, skip_maths, tab

CLIMB = """
from exonb import plots
from exonb.labs import Play, Seed, Slider, Step, handle, lab

def within_walls(moves):
    height = moves.count("up") - moves.count("down")
    return ["up"] * (height < 2) + ["down"] * (height > 0)

game = Play("Move", ("up", "down"), 4, within_walls)

@lab("Climb", moves=game, steps=Step("Steps", 0, 2), seed=Seed())
def climb(moves, steps, seed):
    while seed == 13:
        pass
    figure, axes = plots.subplots(height=1)
    axes.set_title(f"{' '.join(moves)}|{steps}")
    return figure

climb
"""
DOT = """
from exonb import plots
from exonb.labs import Slider, Step, handle, lab

@lab("Dot", x=Slider("X", 0, 10, 2), y=Slider("Y", 0, 10, 5), steps=Step("Steps", 0, 100))
def dot(x, y, steps):
    figure, axes = plots.subplots(height=2)
    axes.plot(x, y, "o", color="red")
    axes.set(xlim=(-1, 11), ylim=(-1, 11), title=f"{x}, {y}|{steps}")
    handle(axes, "x", "y")
    return figure

dot
"""


@pytest.fixture(scope="module")
def page(browser, site):
    declares = (name for name, found in NOTEBOOKS.items() if "@lab(" in str(found))
    with tab(browser, site, has_touch=True) as (page, faults):
        skip_maths(page)
        cells = visit(page, site, next(declares))
        page.evaluate("document.querySelectorAll('details.hide').forEach((d) => (d.open = true))")
        run_cell(cells.first, CLIMB)
        run_cell(cells.nth(1), DOT)
        yield page
    assert faults == []


@pytest.fixture
def climb(page):
    element = find_lab(page, "climb")
    button(element, "Reset").click()
    settle(element)
    return element


def button(lab, name):
    return lab.get_by_role("button", name=name, exact=True)


def title(lab):
    settle(lab)
    return lab.locator(".exonb-lab-words").text_content()


def test_a_game_offers_only_allowed_moves_and_can_be_undone(climb):
    expect(button(climb, "down")).to_be_disabled()
    expect(button(climb, "Undo")).to_be_disabled()
    for move in ("up", "up", "down", "down"):
        button(climb, move).tap()
    assert title(climb) == "up up down down|0"
    expect(climb.get_by_role("status")).to_contain_text("The game is over")
    expect(button(climb, "up")).to_be_disabled()
    button(climb, "Undo").tap()
    assert title(climb) == "up up down|0"
    button(climb, "New seed").tap()
    assert climb.locator("[name=moves]").input_value() == ""


def test_hasty_moves_are_kept_and_refused_ones_skipped(climb):
    button(climb, "up").evaluate("(up) => [1, 2, 3].forEach(() => up.click())")
    assert title(climb) == "up up|0"
    expect(climb.get_by_role("status")).to_contain_text("not allowed")
    assert "climb.moves=up%2Cup&" in climb.get_by_role("link").get_attribute("href")


def test_steps_go_on_and_back_and_keep_the_focus(climb):
    for _ in range(3):
        button(climb, "Next").press("Space")
    assert title(climb) == "|2"
    expect(button(climb, "Next")).to_be_focused()
    button(climb, "Back").press("Enter")
    assert title(climb) == "|1"


def test_auto_stops_at_the_end_and_then_starts_afresh(climb):
    auto = button(climb, "Auto")
    auto.click()
    expect(climb.locator(".exonb-lab-words")).to_have_text("|2")
    expect(auto).to_have_attribute("aria-pressed", "false")
    assert auto.evaluate("(auto) => (auto.click(), auto.form.steps.value)") == "0"


@pytest.mark.parametrize("interruption", ["Auto", "Back", "Reset"])
def test_auto_gives_way_to_the_reader(page, interruption):
    dot = find_lab(page, "dot")
    button(dot, "Reset").click()
    button(dot, "Auto").click()
    expect(dot.locator("[name=steps]")).to_have_value(re.compile(r"[3-9]|\d\d"))
    button(dot, interruption).click()
    stopped_at = title(dot)
    page.wait_for_timeout(500)  # three steps' time
    assert title(dot) == stopped_at and not stopped_at.endswith("|100")


def red_dot(lab):
    """Where the red in the lab's figure is on the screen."""
    settle(lab)
    lab.scroll_into_view_if_needed()
    hidden = ".exonb-handle { visibility: hidden }"
    picture = Image.open(io.BytesIO(lab.page.screenshot(style=hidden))).convert("RGB")
    return np.argwhere((np.asarray(picture) == (255, 0, 0)).all(axis=2)).mean(axis=0)[::-1]


def middle(element):
    box = element.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


@pytest.mark.parametrize("width, finger", [(360, True), (1280, False)])
def test_a_handle_sits_on_its_point_and_drags_it(page, width, finger):
    dot = find_lab(page, "dot")
    set_controls(dot, {"x": 8, "y": 1, "steps": 0})
    page.set_viewport_size({"width": width, "height": 720})
    goal = red_dot(dot) - middle(dot)
    set_controls(dot, {"x": 2, "y": 5})
    start = red_dot(dot)
    assert middle(dot.locator(".exonb-handle")) == pytest.approx(start, abs=2)
    goal += middle(dot)
    if finger:
        screen = page.context.new_cdp_session(page)
        for kind, points in [("touchStart", [start]), ("touchMove", [goal]), ("touchEnd", [])]:
            touches = [{"x": x, "y": y} for x, y in points]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    else:
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*goal, steps=3)
        page.mouse.up()
    expect(dot.locator("img")).to_have_attribute("alt", "Dot. 8, 1|0")
    assert middle(dot.locator(".exonb-handle")) == pytest.approx(goal, abs=2)


def test_a_lab_that_never_ends_can_be_stopped(climb):
    climb.locator("[name=seed]").fill("13")
    button(climb, "Stop").click()
    expect(climb.get_by_role("status")).to_contain_text("Python was stopped")
    set_controls(climb, {"seed": 1, "steps": 2})
    assert title(climb) == "|2"


def test_an_edit_of_a_labs_cell_changes_its_controls_and_figure(page):
    lab = page.locator(".exonb-lab-holder .exonb-lab[data-cell]").first
    name, cell = (lab.get_attribute(f"data-{key}") for key in ("lab", "cell"))
    run_cell(find_cell(page, cell), CLIMB.replace("climb", name))
    button(lab, "up").click(timeout=PATIENCE)
    assert title(lab) == "up|0"
    expect(lab.locator(".exonb-handle")).to_have_count(0)
    run_cell(find_cell(page, cell), DOT.replace("dot", name))
    expect(lab.locator(".exonb-handle")).to_have_count(1)
    assert red_dot(lab) == pytest.approx(middle(lab.locator(".exonb-handle")), abs=2)
