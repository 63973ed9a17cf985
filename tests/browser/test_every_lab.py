"""Every lab that the site holds: it answers the keyboard, computes what native Python computes,
fits a laptop and a phone, keeps its settings in a link, and has a card in the gallery."""

import inspect
import json

import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from sweeps import sample

import run
from browser import plotted
from exonb.labs import all_labs
from tools.browser import find_lab, labs_by_page, save_data, settle, skip_maths, tab

LABS = labs_by_page(run.SITE)
LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 360, "height": 640}
VALUES = """(lab) => Object.fromEntries([...lab.querySelectorAll("form [name]")].map((c) => [
    c.name,
    { range: +c.value, hidden: c.value.split(",").filter(Boolean) }[c.type] ?? c.value,
]))"""


def natively(address, element):
    """The lab itself, from running the cells that its own cell needs."""
    name, cell = (element.get_attribute(f"data-{key}") for key in ("lab", "cell"))
    if not cell:
        return all_labs()[name]
    path = run.SITE / "cells" / address.removeprefix("book/").replace(".html", ".json")
    cells, needed, namespace = json.loads(path.read_bytes())["cells"], {cell}, {}
    for key in reversed(cells):
        needed.update(cells[key]["needs"] if key in needed else ())
    for key in (key for key in cells if key in needed):
        exec(cells[key]["source"], namespace)
    return namespace[name]


def check_numbers(element, lab):
    """The page's own Python plots the same numbers and words as this one."""
    if element.get_attribute("data-simulated") is not None:
        return  # Here the real data is at hand.
    values = element.evaluate(VALUES)
    (worker,) = element.page.workers
    worker.evaluate(
        "(code) => pyodide.FS.writeFile('plotted.py', code)", inspect.getsource(plotted)
    )
    there = element.evaluate(
        """({ dataset }, values) => exonb.session.call({
            cell: dataset.cell,
            function: "plotted:of_lab",
            arguments: { name: dataset.lab, values },
        })""",
        values,
    )
    there, here, message = json.loads(there), plotted.plotted(lab(**values)), f"{lab.name}{values}"
    np.testing.assert_allclose(there["numbers"], here["numbers"], 1e-7, 1e-9, err_msg=message)
    assert there["words"] == here["words"], message


def use_by_keyboard(element, control):
    """Take a control to its far end, and yield the figure after each key."""
    if control.get_attribute("data-kind") == "play":
        while (open_moves := control.locator("[data-move]:not([aria-disabled=true])")).count():
            open_moves.last.press("Enter")
            yield settle(element)
        expect(element.get_by_role("status")).to_contain_text("The game is over")
        return
    for key in ("Home", "End"):
        control.locator("input, select").press(key)
        yield settle(element)


def check_fit(element):
    page, name = element.page, element.get_attribute("data-lab")
    header = page.locator(".bd-header-article").bounding_box()["height"]
    assert element.bounding_box()["height"] <= LAPTOP["height"] - header, name
    assert element.locator("img").bounding_box()["height"] >= 150, name

    element.get_by_role("button", name="Full screen").press("Enter")
    form, image = (element.locator(part).bounding_box() for part in ("form", "img"))
    assert form["x"] + form["width"] <= image["x"] and image["width"] > 800, name
    assert max(box["y"] + box["height"] for box in (form, image)) <= LAPTOP["height"], name
    element.get_by_role("button", name="Leave full screen").press("Enter")
    page.wait_for_function("!document.fullscreenElement")


def opened(page, site, address):
    page.set_viewport_size(LAPTOP)
    page.goto(site + address)
    page.evaluate(
        "document.querySelectorAll('details:has(.exonb-lab)').forEach(d => d.open = true)"
    )
    return [find_lab(page, name) for name in LABS[address]]


@pytest.mark.parametrize("address", sample(LABS, "/01-"))
def test_labs_of_a_page(page, browser, site, address):
    elements = opened(page, site, address)
    for element in elements:
        lab, reset = natively(address, element), element.get_by_role("button", name="Reset")
        reset.press("Enter")
        at_defaults = settle(element)
        check_numbers(element, lab)
        # A whole game, or else the first control at its end. The build has tried all the others.
        controls = element.locator(".exonb-lab-control")
        game = controls.and_(page.locator("[data-kind=play]"))
        figures = set(use_by_keyboard(element, game if game.count() else controls.first))
        assert figures - {at_defaults}, lab.name
        check_numbers(element, lab)
        check_fit(element)

    # The labs' links, all in one, give the same settings on a phone.
    links = [element.get_by_role("link").get_attribute("href") for element in elements]
    query = "&".join(link.partition("?")[2].partition("#")[0] for link in links)
    with tab(browser, site, viewport=PHONE, has_touch=True) as (phone, _):
        skip_maths(phone)
        phone.context.route("**/runtime/labs.json", lambda route: route.abort())
        phone.goto(f"{site}{address}?{query}")
        for name, element in zip(LABS[address], elements, strict=True):
            restored = find_lab(phone, name)
            assert restored.evaluate(VALUES) == element.evaluate(VALUES), name
            assert restored.evaluate("(lab) => lab.scrollWidth <= lab.clientWidth"), name

    (worker,) = page.workers
    loaded = worker.evaluate("pyodide.runPython('import sys; \" \".join(sys.modules)')").split()
    assert not {"pandas", "scipy", "ipywidgets", "IPython", "tqdm"} & set(loaded)


def test_the_gallery_has_every_lab_with_its_figure_and_question(page, site):
    save_data(page)
    page.goto(f"{site}book/gallery.html")
    cards = {
        card.evaluate("(a) => a.href"): card for card in page.locator(".exonb-gallery a").all()
    }
    for address in LABS:
        for lab in BeautifulSoup((run.SITE / address).read_bytes(), "html.parser")(
            class_="exonb-lab"
        ):
            card = cards.pop(f"{site}{address}#{lab['id']}")
            question = card.locator(".exonb-lab-question").text_content()
            assert question == lab.select_one(".exonb-lab-question").text != "", lab["id"]
    assert not cards
    pictures = page.locator(".exonb-gallery img").evaluate_all("(all) => all.map((i) => i.src)")
    assert len(set(pictures)) == len(pictures) == page.locator(".exonb-gallery a").count()
