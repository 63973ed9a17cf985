"""Known series, written across both changes of the clocks, must be read back exactly."""

import numpy as np
import pandas as pd
import pytest

from exonb.data.days import daily_episodes
from exonb.data.series import read_series

KNOWN = ["Europe/Berlin", "Europe/Lisbon", "Europe/Athens", "America/Chicago", "Australia/Sydney"]
ELSEWHERE = ["America/Santiago", "America/Havana", "Asia/Jerusalem", "Atlantic/Azores"]

# `start` and `end` are on the clock that holds at each instant. `old_end` is on the clock of the
# start, and `old_start` is the `old_end` of the row before.
LAYOUTS = {
    "starts": ("Time,kWh", "{start:%F %R},{value}"),
    "ends": ("Time,kWh", "{end:%F %R},{value}"),
    "ends apart": ("Data;Hora;kWh", "{end:%Y/%m/%d;%R};{value}"),
    "old ends": ("Interval ending,kWh", "{old_end:%F %R},{value}"),
    "ranges": ("Day,Period,kWh", "{start:%F,%R} - {end:%R},{value}"),
    "old ranges": ("Day,Period,kWh", "{old_start:%F,%R} - {old_end:%R},{value}"),
    "starts with offsets": ("Time,kWh", "{start:%FT%R%z},{value}"),
    "ends with offsets": ("Period end,kWh", "{end:%FT%R%z},{value}"),
    "ends beside UTC": ("End (UTC),End,kWh", "{utc_end:%F %R},{end:%F %R},{value}"),
}
# Hourly rows with no offset are the same text in two zones, and are read as the commoner one.
UNDECIDABLE = {
    "ends": ["Europe/Athens"],
    "ends apart": ["Europe/Athens"],
    "old ends": ["Europe/Lisbon"],
    "old ranges": KNOWN,
}


def around_a_change(zone, year, which, minutes, rng):
    """Three whole days of intervals, the second of which has the first or second change."""
    noons = pd.date_range(f"{year}-01-01 12:00", periods=365, tz=zone)
    changed = np.flatnonzero(np.diff([noon.utcoffset().total_seconds() for noon in noons]))[which]
    first, last = noons[changed].normalize(), noons[changed + 3].normalize()
    edges = pd.date_range(first, last, freq=f"{minutes}min")
    rows = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})
    rows["local"] = rows["start"].dt.tz_localize(None)
    rows["utc_end"] = rows["end"].dt.tz_convert("UTC")
    rows["old_end"] = rows["local"] + pd.Timedelta(minutes=minutes)
    rows["old_start"] = rows["old_end"].shift(fill_value=rows["local"][0])
    return rows.assign(value=rng.integers(1, rng.choice([3, 1000]), len(rows)))


def write(path, layout, rows):
    header, template = LAYOUTS[layout]
    body = (template.format(**row._asdict()) for row in rows.itertuples())
    path.write_text("\n".join([header, *body]))
    return path


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_known_series_are_read_back(tmp_path, layout, which):
    rng = np.random.default_rng([which, list(LAYOUTS).index(layout)])
    has_utc = "offsets" in layout or "UTC" in layout
    for zone in KNOWN + ELSEWHERE * has_utc:
        minutes = rng.choice([10, 15, 30] + [60] * (zone not in UNDECIDABLE.get(layout, [])))
        rows = around_a_change(zone, rng.integers(2019, 2025), which, minutes, rng)
        written = rows.sample(frac=1, random_state=rng) if has_utc else rows[:: rng.choice([1, -1])]
        series = read_series(write(tmp_path / "meter.csv", layout, written))
        case = f"{zone}, {minutes} minutes, from {rows['local'][0]}"
        assert list(series.items()) == list(zip(rows["local"], rows["value"], strict=True)), case
        if zone in KNOWN:
            totals = rows.groupby(rows["local"].dt.normalize())["value"].sum()
            assert daily_episodes(series, combine="sum").sum(axis=1).to_dict() == totals.to_dict()


def test_ends_sorted_as_text_interleave_the_passes(tmp_path):
    rows = around_a_change("Europe/Lisbon", 2022, 1, 15, np.random.default_rng(0))
    rows["value"] = rows.index
    written = rows.sort_values("end", key=lambda end: end.dt.tz_localize(None), kind="stable")
    series = read_series(write(tmp_path / "meter.csv", "ends apart", written))
    assert list(series.items()) == list(zip(rows["local"], rows["value"], strict=True))
    assert series.attrs["notes"][-1].endswith("new clock: it starts at 2022-10-30 01:45:00.")


@pytest.mark.parametrize(
    ("zone", "layout", "minutes", "missing"),
    [("Europe/London", "ends", 30, [48]), ("Europe/Lisbon", "ends with offsets", 60, slice(0, 23))],
)
def test_the_row_before_a_change_may_be_missing(tmp_path, zone, layout, minutes, missing):
    rows = around_a_change(zone, 2022, 0, minutes, np.random.default_rng(0))
    rows = rows.drop(rows.loc[missing].index)
    series = read_series(write(tmp_path / "meter.csv", layout, rows))
    assert list(series.index) == list(rows["local"])


def test_an_undecidable_hour_is_reported(tmp_path):
    rows = around_a_change("Europe/Athens", 2022, 0, 60, np.random.default_rng(0))
    series = read_series(write(tmp_path / "meter.csv", "ends", rows))
    assert series.attrs["notes"][-1].endswith("old clock: it starts at 2022-03-27 01:00:00.")


@pytest.mark.parametrize("layout", ["starts with offsets", "ends with offsets"])
@pytest.mark.parametrize("first_missing", range(4, 12))
def test_a_gap_on_a_clock_that_never_changes_moves_nothing(tmp_path, layout, first_missing):
    edges = pd.date_range("2022-03-27", "2022-03-28", freq="15min", tz="Asia/Tokyo")
    rows = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "value": range(96)})
    rows = rows.drop(range(first_missing, first_missing + 4))
    series = read_series(write(tmp_path / "meter.csv", layout, rows))
    assert list(series.index) == list(rows["start"].dt.tz_localize(None))


def test_slicing_by_dates_as_the_manual_shows(tmp_path):
    rows = around_a_change("Europe/Berlin", 2022, 1, 30, np.random.default_rng(0))
    series = read_series(write(tmp_path / "meter.csv", "starts", rows))
    days = series.index.normalize()
    assert len(daily_episodes(series).loc["2022-10-29":"2022-10-30"]) == 2
    assert len(series[(days >= "2022-10-29") & (days <= "2022-10-30")]) == 48 + 50
