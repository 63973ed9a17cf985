"""How a lab behaves, tried on the first one that has a seed and a slider."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import run
from exonb.labs import all_labs
from exonb.labs._view import python_call
from exonb.labs.controls import Choice, Seed, Slider
from tools.browser import (
    PATIENCE,
    find_lab,
    labs_by_page,
    save_data,
    set_controls,
    settle,
    skip_maths,
    tab,
)


def first_of(kind, lab):
    return next((name for name, control in lab.controls.items() if type(control) is kind), None)


LAB = next(
    lab for lab in all_labs().values() if all(first_of(k, lab) for k in (Seed, Slider, Choice))
)
SEED, SLIDER, CHOICE = (first_of(kind, LAB) for kind in (Seed, Slider, Choice))


@pytest.fixture(scope="module")
def address(built):
    return next(page for page, names in labs_by_page(run.SITE).items() if LAB.name in names)


@pytest.fixture(scope="module")
def warm_page(browser, site, address):
    with tab(browser, site, has_touch=True) as (page, faults):
        skip_maths(page)
        page.goto(site + address)
        page.evaluate("exonb.session.start()")
        yield page
    assert faults == []


@pytest.fixture
def lab(warm_page):
    """The lab at its defaults, on a page that these tests share."""
    element = find_lab(warm_page, LAB.name)
    element.get_by_role("button", name="Reset").click()
    settle(element)
    return element


def shown_call(lab):
    return lab.locator(".exonb-lab-call").inner_text()


def control(lab, name):
    return lab.locator(f"[name={name}]")


def test_a_new_seed_changes_the_figure_and_reset_brings_it_back(lab):
    before = settle(lab)
    lab.get_by_role("button", name="New seed").click()
    assert settle(lab) != before
    assert shown_call(lab) == python_call(LAB, {SEED: int(control(lab, SEED).input_value())})
    lab.get_by_role("button", name="Reset").click()
    assert settle(lab) == before


def test_a_slider_answers_to_touch(lab):
    before = settle(lab)
    control(lab, SEED).tap()
    assert settle(lab) != before


def test_a_drag_draws_only_its_first_and_last_values(lab):
    drawings = control(lab, SEED).evaluate(
        """async (slider) => {
            const lab = slider.closest(".exonb-lab");
            let drawings = 0;
            const watch = new MutationObserver((changes) => (drawings += changes.length));
            watch.observe(lab.querySelector("img"), { attributeFilter: ["src"] });
            for (let value = 1; value <= 50; value++) {
                slider.value = value;
                slider.dispatchEvent(new Event("input", { bubbles: true }));
                await null;
            }
            while (lab.dataset.state === "drawing") await new Promise(requestAnimationFrame);
            return drawings;
        }"""
    )
    assert drawings <= 2
    assert shown_call(lab) == python_call(LAB, {SEED: 50})


def test_pinned_curves_stay_until_they_are_unpinned(lab):
    set_controls(lab, {SEED: 2})
    alone = settle(lab)
    set_controls(lab, {SEED: 1})
    lab.get_by_role("button", name="Pin curves").click()
    set_controls(lab, {SEED: 2})
    assert settle(lab) != alone
    expect(lab.get_by_role("status")).to_have_text("Faint: Seed 1.")
    lab.get_by_role("button", name="Unpin").click()
    assert settle(lab) == alone


def test_full_screen_fills_the_window_even_where_the_browser_has_none(lab):
    lab.evaluate("(lab) => (lab.requestFullscreen = undefined)")
    lab.get_by_role("button", name="Full screen").click()
    assert lab.bounding_box() == {"x": 0, "y": 0, **lab.page.viewport_size}
    lab.page.keyboard.press("Escape")
    expect(lab.get_by_role("button", name="Full screen", exact=True)).to_be_in_viewport()


def test_labs_warm_up_by_themselves_and_keep_their_built_figures(lab):
    others = lab.page.locator(f".exonb-lab:not([data-lab={LAB.name}])").all()
    assert others and all("_images/" in settle(other) for other in others)


def test_the_quick_png_has_the_pixels_of_the_matplotlib_that_readers_get(lab):
    code = """
import io

from exopage import lab_png
from PIL import Image

from exonb import labs, plots

for lab in (labs.lock_in, labs.optimists_ball, labs.battery):
    assert lab_png._has_internals(lab()), "readers would get the slower savefig"
    key, expected = object(), Image.open(io.BytesIO(plots.png(lab(), 60))).tobytes()
    for _ in ("laid out", "with the layout kept"):
        assert Image.open(io.BytesIO(lab_png.png(lab(), 60, key))).tobytes() == expected, lab.name
"""
    (worker,) = lab.page.workers
    worker.evaluate("(code) => pyodide.runPython(code)", code)


def test_an_error_is_shown_in_words_and_the_lab_recovers(lab):
    seed = control(lab, SEED)
    seed.evaluate("(slider) => (slider.min = -5)")
    set_controls(lab, {SEED: -5})
    expect(lab.get_by_role("status")).to_contain_text(f"ValueError: {SEED} must be in")
    seed.evaluate("(slider) => (slider.min = 0)")
    set_controls(lab, {SEED: 3})
    assert shown_call(lab) == python_call(LAB, {SEED: 3})


def test_a_link_restores_the_settings_with_visible_progress(lab, page):
    values = {SEED: 7, SLIDER: LAB.controls[SLIDER].low, CHOICE: LAB.controls[CHOICE].options[-1]}
    lab.get_by_role("button", name="Pin curves").click()
    set_controls(lab, values)
    lab.get_by_role("link", name="Link to these settings").click()
    page.goto(lab.page.url)
    restored = find_lab(page, LAB.name)
    expect(restored.get_by_role("progressbar")).to_be_visible()
    settle(restored)
    assert restored.get_by_role("status").inner_text().startswith("Faint: ")
    assert shown_call(restored) == python_call(LAB, values)


@pytest.mark.parametrize("bad", ["1e9", "-12345", "NaN", "", "0.123456", "<img src=x id=planted>"])
def test_a_link_with_values_that_no_control_can_hold(browser, site, address, bad):
    query = urlencode({f"{LAB.name}.{name}": bad for name in LAB.controls})
    with tab(browser, site) as (page, _):
        page.context.route("**/runtime/labs.json", lambda route: route.abort())
        page.goto(f"{site}{address}?{query}")
        lab = find_lab(page, LAB.name)
        for name, declared in LAB.controls.items():
            value = control(lab, name).input_value()
            assert (value if isinstance(declared, Choice) else float(value)) == declared.default
        expect(lab.get_by_role("status")).to_contain_text("The link had no usable value")
        assert page.locator("#planted").count() == 0


def test_a_runtime_that_fails_to_load_says_so_and_can_be_tried_again(browser, site, address):
    with tab(browser, site) as (page, _):
        save_data(page)
        page.context.route("**/pyodide.asm.wasm", lambda route: route.fulfill(status=404), times=1)
        page.goto(site + address)
        lab = find_lab(page, LAB.name)
        control(lab, SEED).focus()
        words = "Python could not be loaded: pyodide.asm.wasm did not arrive (status 404)"
        expect(lab.get_by_role("status")).to_contain_text(words, timeout=PATIENCE)
        control(lab, SEED).press("ArrowRight")
        settle(lab)
        assert shown_call(lab) == python_call(LAB, {SEED: 1})


def test_without_javascript_the_default_figure_shows(browser, site, address):
    with tab(browser, site, java_script_enabled=False) as (page, _):
        page.goto(site + address)
        lab = find_lab(page, LAB.name)
        assert lab.get_by_alt_text(LAB.alt).evaluate("(image) => image.naturalWidth") > 600
        assert "need JavaScript" in lab.get_by_role("status").inner_text()
        assert control(lab, SEED).is_disabled()


def test_a_page_opened_from_a_file_explains_itself(browser, address):
    with tab(browser, run.SITE.as_uri()) as (page, _):
        page.goto((run.SITE / address).as_uri())
        expect(find_lab(page, LAB.name).get_by_role("status")).to_contain_text("file://")
