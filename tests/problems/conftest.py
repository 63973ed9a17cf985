import pytest


@pytest.fixture(params=["whole", "in blocks", "sparse"])
def solver(request, monkeypatch):
    """Send small models down the paths that large ones take."""
    if request.param != "whole":
        monkeypatch.setattr("exonb.problems._solver.listing.BLOCK", 4)
        monkeypatch.setattr("exonb.problems._solver.table.BLOCK", 1)
    if request.param == "sparse":
        monkeypatch.setattr("exonb.problems._solver.table.LARGE", 0)
