"""What the build and the page's Python do with a lab: its checks, its markup and its quick PNG."""

import io

import numpy as np
import pytest
from bs4 import BeautifulSoup
from exobook.labs import lab_output, prompts
from exobook.labs.lab_faults import faults, unheard
from exobook.labs.lab_pictures import pictures
from exopage import lab_markup, lab_png
from exopage.labs import draw, markup
from PIL import Image

from exonb import labs, plots
from exonb.labs import Choice, Play, Seed, Slider, Step, lab


def line_to(height):
    figure, axes = plots.subplots(height=1)
    axes.plot([0, height])
    return figure


def test_the_build_finds_dead_controls_and_unreachable_values():
    @lab("T", used=Slider("Used", 0, 5, default=2, step=2), dead=Choice("Dead", ("a", "b")))
    def faulty(used, dead):
        return line_to(used)

    assert [*faults(faulty)] == ["used: 5 lies between the slider's steps", "dead changes nothing"]


def test_the_build_finds_draws_without_a_seed():
    heights = iter(range(9))
    assert "two figures" in next(faults(lab("T")(lambda: line_to(next(heights)))))


def test_the_build_names_the_settings_that_fail():
    @lab("T", size=Slider("Size", 0, 2, default=1))
    def inverse(size):
        return line_to(1 / size)

    with pytest.raises(ZeroDivisionError, match=r"while drawing inverse\(size=0\)"):
        list(faults(inverse))


def test_a_control_may_matter_only_once_the_game_is_played():
    @lab("T", moves=Play("Move", ("a", "b"), 2), seed=Seed())
    def game(moves, seed):
        return line_to(len(moves) * (1 + seed))

    assert list(faults(game)) == []


def test_the_build_finds_a_late_start():
    late = lab("T", steps=Step("Steps", 0, 2, default=1))(lambda steps: line_to(steps))
    assert [*faults(late)] == ["steps must start at its first step"]


def test_the_build_finds_a_control_that_a_screen_reader_misses():
    @lab("T", told=Slider("Told", 1, 2, default=1), seed=Seed(), steps=Step("Steps", 0, 1))
    def quiet(told, seed, steps):
        figure = line_to(seed)
        figure.suptitle(f"{told * steps}")
        return figure

    assert [fault.split()[0] for fault in unheard(quiet)] == ["seed"]


@pytest.mark.parametrize("module", ["__main__", "exonb.labs.chapter01"])
def test_the_build_listens_to_the_librarys_labs_too(monkeypatch, module):
    def silent(height):
        return line_to(height)

    silent.__module__, published = module, []
    monkeypatch.setattr(lab_output, "publish_display_data", lambda _, data: published.append(data))
    lab_output._publish(lab("T", height=Slider("Height", 1, 2, default=1))(silent))
    (fault,) = published[0][lab_output.KEY]["faults"]
    assert fault.startswith("height changes no title")


CONTROLS = {
    "gap": Slider("Gap", 0.0, 1.0, default=0.5, step=0.1),
    "kind": Choice("Kind", ("a", "b & c")),
    "moves": Play("Move", ("up", "down"), 2),
}
PAGE = {"my_lab": {"controls": lab_markup.controls(lab("T", **CONTROLS)(lambda **_: None))}}


def test_a_prompt_becomes_a_link_to_its_settings():
    call = "my_lab(gap=0.3, kind='b & c', moves=['up', 'down'])"
    prompts.check(call, PAGE)
    address = "?my_lab.gap=0.3&my_lab.kind=b+%26+c&my_lab.moves=up%2Cdown#lab-my-lab-panel"
    assert prompts.linked(f'[Try](#lab "{call}") [it](#lab-x)') == f"[Try]({address}) [it](#lab-x)"


@pytest.mark.parametrize(
    "call, message",
    [
        ("", "write it as a call"),
        ("my_lab(0.3)", "write it as a call"),
        ("my_lab(kind=a)", "write it as a call"),
        ("other()", "no lab other"),
        ("my_lab(size=1)", "no control size"),
        *[(f"my_lab(gap={bad})", "cannot be set") for bad in (1.1, 0.25, "'0.5'", True)],
        ("my_lab(kind='d')", "cannot be set"),
        ("my_lab(moves=['up', 'up', 'up'])", "cannot be set"),
    ],
)
def test_a_prompt_that_its_lab_cannot_follow_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        prompts.check(call, PAGE)


def test_a_labs_words_stay_text():
    words = '"><img id="planted">{name}'
    controls = {"a": Choice(words, (words,)), "b": Play(words, (words,), 1), "c": Step(words, 0, 1)}
    declared = lab(words, words, question=words, **controls)(lambda a, b, c: line_to(1))
    element = BeautifulSoup(markup(declared, words), "html.parser")
    assert not element.select("#planted")
    assert element.select_one("option")["value"] == element.select_one("img")["alt"] == words


def test_edited_controls_come_back_with_the_values_that_they_can_hold():
    @lab("T", size=Slider("Size", 0, 2, default=1), seed=Seed())
    def edited(size, seed):
        return line_to(size)

    shown = draw({"edited": edited}, "edited", {"size": 9, "seed": 5, "gone": 1}, 50, "before")
    assert shown["call"] == "edited(size=1, seed=5)"
    assert shown["form"] == lab_markup.form("edited", lab_markup.controls(edited))
    followed = draw({"edited": edited}, "edited", {"size": 2, "seed": 5}, 50, "", unmoved=["size"])
    assert followed["call"] == "edited(size=1, seed=5)"
    assert "form" not in draw({"edited": edited}, "edited", {}, 50, shown["form"]["digest"])


@lab("T", seed=Seed())
def unusual(seed):
    figure, (left, right) = plots.subplots(1, 2, height=2.5)
    figure.colorbar(left.imshow([[seed, 1], [2, 3]]), label="value")
    left.set_xticks([0, 1], ["one", "two"], rotation=45)
    left.get_xticklabels()[1].set_color("red")
    left.set_yticks([0, 1], [10, 20])
    right.semilogy([1, 1000 + seed])
    right.twinx().plot([1e7, 2e7])
    figure.suptitle(f"Seed {seed}")
    figure.text(seed / 10, 0.5, "here")
    return figure


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)), dtype=int)


@pytest.mark.parametrize("lab", [*labs.all_labs().values(), unusual], ids=lambda lab: lab.name)
def test_the_quick_png_has_matplotlibs_own_pixels(lab):
    key, expected = object(), pixels(plots.png(lab(), 60))
    for _ in ("laid out", "with the layout kept"):
        np.testing.assert_array_equal(pixels(lab_png.png(lab(), 60, key)), expected)


@pytest.mark.parametrize("missing", ["_autopos", "_autotitlepos", None])
def test_a_matplotlib_without_the_private_names_gets_savefig(monkeypatch, missing):
    monkeypatch.setattr(plots, "png", lambda figure, dpi: b"from savefig")
    figure = unusual()
    for artist in figure.findobj():
        vars(artist).pop(missing, None)
    assert (lab_png.png(figure, 30, object()) == b"from savefig") == bool(missing)


def test_a_kept_layout_holds_still_until_the_labels_outgrow_it():
    def left_edge(height):
        figure = line_to(height)
        lab_png.png(figure, 60, "line")
        assert figure.axes[0].get_tightbbox().x0 >= 0
        return figure.axes[0].get_position().x0

    assert left_edge(100) == left_edge(4) < left_edge(100_000)


def test_a_game_is_pictured_played_by_its_rules_and_steps_at_their_last():
    drawn = []
    game = Play("Go", ("up", "down"), turns=4, allowed=lambda moves: ["down"] if moves else ["up"])

    @lab("Walk", moves=game, step=Step("Step", 0, 7))
    def walk(moves, step):
        drawn.append((moves, step))
        return plots.subplots(height=1)[0]

    assert pictures(walk).keys() == {"played", "thumbnail"}
    assert drawn == [(("up", "down", "down", "down"), 7)]
