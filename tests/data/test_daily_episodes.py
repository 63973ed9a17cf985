"""Days are cut from a series, mended where the clocks change, and dropped where incomplete."""

import numpy as np
import pandas as pd
import pytest

from exonb.data.days import daily_episodes


def ramp(first, periods, freq="h", zone=None):
    """A series that counts its intervals."""
    return pd.Series(range(periods), pd.date_range(first, periods=periods, freq=freq, tz=zone))


def test_finer_intervals_are_averaged_in_any_order():
    days = daily_episodes(ramp("2024-01-01", 192, "15min")[::-1])
    np.testing.assert_allclose(days, 1.5 + 4 * np.arange(48).reshape(2, 24))
    assert list(days.index) == list(pd.date_range("2024-01-01", periods=2))


@pytest.mark.parametrize("naive", [False, True])
@pytest.mark.parametrize(
    ("zone", "spring", "skipped", "autumn", "repeated"),
    [
        ("Europe/Berlin", "2024-03-31", 2, "2024-10-27", 2),
        ("Europe/London", "2021-03-28", 1, "2021-10-31", 1),
        ("Europe/Helsinki", "2018-03-25", 3, "2020-10-25", 3),
        ("America/New_York", "2024-03-10", 2, "2024-11-03", 1),
        ("Australia/Sydney", "2024-10-06", 2, "2024-04-07", 2),
        ("Pacific/Auckland", "2024-09-29", 2, "2024-04-07", 2),
    ],
)
def test_clock_changes(naive, zone, spring, skipped, autumn, repeated):
    short, long = ramp(spring, 23, zone=zone), ramp(autumn, 25, zone=zone)
    if naive:
        short, long = short.tz_localize(None), long.tz_localize(None)
    days = daily_episodes(short)
    assert days.iloc[0].tolist() == [*range(skipped), skipped - 0.5, *range(skipped, 23)]
    assert days.attrs["notes"] == [f"Interpolated the hour that the clocks skip on {spring}."]
    days = daily_episodes(long)
    assert days.iloc[0].tolist() == [*range(repeated), repeated + 0.5, *range(repeated + 2, 25)]
    assert days.attrs["notes"] == [f"Averaged the hour that the clocks repeat on {autumn}."]


@pytest.mark.parametrize(
    ("first", "zone", "gap"),
    [("2024-01-07", None, 2), ("2024-03-31", None, 14), ("2024-03-31", "UTC", 2)],
)
def test_other_gaps_drop_the_day(first, zone, gap):
    series = ramp(first, 48, zone=zone)
    for gapped in (series.drop(series.index[gap]), series.mask(series == gap)):
        days = daily_episodes(gapped)
        assert days.to_numpy().tolist() == [list(range(24, 48))]
        assert days.attrs["notes"] == [f"Dropped 1 incomplete day: {first}."]


def test_a_missing_quarter_is_not_averaged_away():
    series = ramp("2024-01-01", 192, "15min")
    assert len(daily_episodes(series.drop(series.index[41]))) == 1


def test_different_values_for_one_time_drop_the_day():
    series = ramp("2024-01-01", 48)
    assert len(daily_episodes(pd.concat([series, series[:3]]))) == 2
    days = daily_episodes(pd.concat([series, series[:3] + 1]))
    assert len(days) == 1
    assert "different values" in days.attrs["notes"][0]


def test_a_change_of_resolution():
    series = pd.concat([ramp("2025-09-30", 24), ramp("2025-10-01", 96, "15min")])
    np.testing.assert_allclose(daily_episodes(series), [np.arange(24), 1.5 + 4 * np.arange(24)])
    assert daily_episodes(series, steps=96).to_numpy().tolist() == [list(range(96))]


def test_daily_values_keep_their_notes_and_unit():
    series = ramp("2024-03-29", 5, "D", "Europe/Berlin").iloc[[0, 1, 2, 4]]
    series.attrs = {"notes": ["Earlier."], "unit": "kg"}
    days = daily_episodes(series, steps=1)
    assert days[0].tolist() == [0, 1, 2, 4]
    assert days.attrs == {
        "notes": ["Earlier.", "Found no values on 1 day: 2024-04-01."],
        "unit": "kg",
    }
    assert series.attrs["notes"] == ["Earlier."]


@pytest.mark.parametrize(
    ("series", "steps", "message"),
    [
        (pd.Series([1.0, 2.0]), 24, "DatetimeIndex"),
        (ramp("2024-01-01", 0), 24, "must hold numbers"),
        (ramp("2024-01-01", 24).astype(str), 24, "must hold numbers"),
        (ramp("2024-01-01", 24) + np.inf, 24, "finite"),
        (ramp("2024-01-01", 23), 24, "no complete day"),
        (ramp("2024-01-01", 24), 48, "every 60 minutes"),
        (ramp("2024-01-01", 24), 7, "whole minutes"),
        (ramp("2024-01-01", 24), 0, "steps"),
        (ramp("2024-01-01", 9, "D"), 24, "steps=1"),
    ],
)
def test_refusals(series, steps, message):
    with pytest.raises(ValueError, match=message):
        daily_episodes(series, steps)


def test_quantities_are_summed_and_keep_each_days_total():
    for first, periods, hour, amount in (("2024-03-31", 46, 2, 0), ("2024-10-27", 50, 2, 1)):
        meter = ramp(first, periods, "30min", "Europe/Berlin") * 0 + 0.25
        for series in (meter, meter.tz_localize(None)):
            days = daily_episodes(series, combine="sum")
            assert days.iloc[0].tolist() == [amount if h == hour else 0.5 for h in range(24)]
            assert daily_episodes(series, 1, combine="sum").iloc[0, 0] == periods / 4


def test_a_sum_drops_a_day_that_lacks_part_of_its_repeated_hour():
    series = ramp("2024-10-26", 98, "30min", "Europe/Berlin")
    assert len(daily_episodes(series.drop(series.index[54]), combine="sum")) == 1


def test_averaging_energy_says_how_to_sum_it():
    series = ramp("2024-01-01", 24)
    series.attrs["unit"] = "kWh"
    assert "combine='sum'" in daily_episodes(series, 1).attrs["notes"][0]


def test_a_sum_neither_counts_a_copy_nor_fills_a_gap():
    series = ramp("2024-01-01", 72)
    days = daily_episodes(pd.concat([series[:-1], series[:1]]), 1, combine="sum")
    assert days[0].to_dict() == {pd.Timestamp("2024-01-02"): sum(range(24, 48))}
    with pytest.raises(ValueError, match="combine must be"):
        daily_episodes(series, combine="max")
