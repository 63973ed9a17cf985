"""The second promise: what users stored with a release opens, whole."""

import csv
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exobook.pages import moved


@pytest.mark.parametrize("probe", ["pickles", "model_pickles"])
def test_pickles_load_and_give_the_same_values(release, today, tmp_path, probe):
    if probe == "model_pickles" and release.name == "06386e5":
        pytest.skip("this release has no ExoMDP")
    then = json.loads(release.probe(probe, "save", tmp_path / "kept.pickle"))
    now = json.loads(today.probe(probe, "load", tmp_path / "kept.pickle"))
    assert len(then) > 100 and now.keys() == then.keys()
    for name, values in then.items():
        assert now[name] == pytest.approx(values, rel=1e-8, abs=1e-8), name


@pytest.mark.parametrize(
    "command",
    [
        "reproduce tabular --runs 2 --workers 1 --out .",
        "backtest ../prices.txt --csv profits.csv",
    ],
)
def test_csv_files_keep_their_columns(releases, today, tmp_path, command):
    hours = pd.date_range("2024-01-01", periods=24 * 32, freq="h", name="time")
    prices = np.random.default_rng(0).uniform(20, 80, len(hours))
    pd.Series(prices, hours, name="price").to_csv(tmp_path / "prices.txt")

    def columns(version):
        (folder := tmp_path / version.name).mkdir()
        version.python("-m", "exonb", *command.split(), folder=folder)
        (file,) = folder.glob("*.csv")
        return next(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))

    now = columns(today)
    for then in map(columns, releases.values()):
        assert now[: len(then)] == then


def test_pages_keep_their_addresses(release, today):
    def pages(version):
        contents = (version.root / "_toc.yml").read_text(encoding="utf-8")
        return set(re.findall(r"(?:root|file): (\S+)", contents))

    assert len(pages(release)) > 20 and pages(release) <= pages(today)


def test_links_to_labs_find_their_page_and_their_settings(release, today):
    """A link names a page and a lab, and gives a value to each of its controls."""
    source = "".join(path.read_text("utf-8") for path in release.root.glob("book/**/*.ipynb"))
    shown = re.findall(r'"@lab\(|"labs\.\w+"', source)
    assert sum(map(len, release.labs.values())) == len(shown) >= 12
    for page, labs in release.labs.items():
        for lab, controls in labs.items():
            now = today.labs[page_today(today, page, lab)]
            assert lab in now, (page, lab)
            for name, old in controls.items():
                new = now[lab].get(name)
                assert new and holds_every_value(new, old), (page, lab, name)


def page_today(today, page, lab):
    """The page to which the site forwards a link to this lab."""
    table = tomllib.loads((today.root / moved.TABLE).read_text(encoding="utf-8"))
    chapter = Path(page).name.partition("-")[0].lstrip("0")
    name = table.get(chapter, {}).get(f"lab {lab}", "").rpartition(": ")[0]
    return next((other for other in today.labs if Path(other).stem == name), page)


def holds_every_value(new, old):
    if "options" in old:
        turns = new.get("turns", 0) >= old.get("turns", 0)
        return turns and set(old["options"]) <= set(new.get("options", ()))
    steps = np.array([old["low"] - new["low"], old["step"]]) / new["step"]
    in_range = new["low"] <= old["low"] and old["high"] <= new["high"]
    return in_range and np.allclose(steps, steps.round())
