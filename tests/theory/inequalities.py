"""What the tests of the proofs share."""

import itertools

import numpy as np

SLACK = 1e-7


def assert_holds_and_bites(pairs, share):
    """No left side is above its right side, and one reaches this `share` of it."""
    left, right = np.concatenate([np.reshape(np.broadcast_arrays(*p), (2, -1)) for p in pairs], 1)
    assert (left <= right + SLACK).all()
    assert ((left > share * right) & (right > SLACK)).any()


def row_counts(traces, states):
    """The samples in each row, (H-1, Y)."""
    return (traces[:, :-1, None] == np.arange(states)).sum(axis=0)


def occupancy(first, kernels):
    """The distribution at each stage but the last, (H-1, Y)."""
    return np.array(list(itertools.accumulate(kernels[:-1], np.matmul, initial=first)))
