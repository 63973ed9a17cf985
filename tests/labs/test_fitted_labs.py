"""Models fitted to real data reach the browser as shipped numbers."""

import pytest

from exonb import datasets, labs
from exonb.labs import _fitted, chapter09


def profits(**settings):
    return [bar.get_width() for bar in labs.market_battery(**settings).axes[-1].patches]


def test_shipped_fits_draw_the_same_lab_without_the_data(tmp_path, monkeypatch):
    from_data = profits()
    shipped = tmp_path / "fitted.json"
    shipped.write_text(_fitted.as_json())
    monkeypatch.setattr(_fitted, "SHIPPED", shipped)
    monkeypatch.delattr(datasets, "dutch_prices")
    chapter09.dutch_weekdays.cache_clear()
    assert profits() == from_data


def test_with_no_surprises_the_forecast_and_lsvi_pe_reach_hindsight():
    forecast, lsvi_pe, hindsight = profits(surprise=0.0)
    assert hindsight > 0
    assert forecast == pytest.approx(hindsight)
    assert lsvi_pe == pytest.approx(hindsight, rel=0.01)
