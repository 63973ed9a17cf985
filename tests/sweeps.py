"""A check of every page, lab or chapter is a sweep, of which the ordinary run takes a sample."""

import pytest


def sample(cases, *words):
    """Parameters for a test. Each is marked as a sweep, unless its text has one of the `words`."""
    return [
        pytest.param(case, marks=[] if any(w in str(case) for w in words) else pytest.mark.sweep)
        for case in cases
    ]
