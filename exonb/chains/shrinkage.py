"""An estimator that lets a thin row borrow from related rows, as far as the data say it should.

To shrink is to add imaginary samples of a guess to a row's counts. Their number is the strength.
"""

import math

import numpy as np

from exonb._support.checks import Array
from exonb.algorithms import predict
from exonb.chains.estimators import Estimator

# From next to nothing up to 10,000 samples, and then one strength that no data can outweigh.
_STRENGTHS = np.append(np.logspace(-2, 4, 13), 1e12)


class Shrunk(Estimator):
    """Each row's frequencies, pulled towards a guess that is built from all the other rows.

    The guess starts uniform and takes in, one after another, where the other rows lead, how far
    the other rows move, and the same row at the other stages. Each blend is weighted by how well
    it predicts transitions that it has not seen, so there is nothing to tune: a source that
    predicts nothing is ignored, and a row with plenty of data keeps its own frequencies.

    It does worse than `Empirical` when moves are all but certain and the stages are unrelated,
    since one sample then tells the whole truth.

    For optimism, a row counts its own samples and those that it borrows from other stages.

    Here each stage has seen state 0 just once, and each time it stayed put.

    >>> Shrunk().fit([[0, 0, 0, 0, 0]], states=2)[0].round(2).tolist()
    [[0.88, 0.12], [0.52, 0.48]]
    """

    def estimate(self, counts: Array) -> tuple[Array, Array]:
        states = counts.shape[-1]
        pooled = counts.sum(axis=-3, keepdims=True)
        guess = np.full(pooled.shape, 1 / states)

        # Other rows are heard only once they have shown that they can predict this one.
        for evidence in (pooled.sum(axis=-2, keepdims=True) - pooled, _same_moves(pooled)):
            weights = _weigh(evidence, guess, pooled, _prior(typical=states, certain=0.9))
            guess = _blend(evidence, guess, weights)

        other_stages = pooled - counts
        weights = _weigh(other_stages, guess, counts, _prior(typical=states, certain=0.01))
        guess = _blend(other_stages, guess, weights)

        # Stages are usually either alike or far apart. The guess is worth no more than the samples
        # in it, and at that strength the blend pools all stages.
        lent = _totals(other_stages)
        worth = 1 / _totals(weights / (lent + _STRENGTHS))
        weights = _weigh(counts, guess, None, _prior(typical=0.5, certain=0.75), worth)
        samples = _totals(counts) + _totals(weights * np.minimum(_STRENGTHS, lent))
        return _blend(counts, guess, weights, worth), samples[..., 0]


def _prior(typical: float, certain: float) -> Array:
    """Belief in each strength: `certain` that the guess is right, the rest around `typical`."""
    spread = _STRENGTHS[:-1] / (_STRENGTHS[:-1] + typical) ** 2
    return np.append((1 - certain) * spread / spread.sum(), certain)


def _blend(evidence: Array, guess: Array, weights: Array, limit: Array | float = np.inf) -> Array:
    """The weighted mean of (evidence + s * guess) / (row total + s), for s up to `limit`."""
    strengths = np.minimum(_STRENGTHS, limit)
    shares = weights / (_totals(evidence) + strengths)
    return evidence * _totals(shares) + guess * _totals(shares * strengths)


def _weigh(
    evidence: Array, guess: Array, tests: Array | None, prior: Array, limit: Array | float = np.inf
) -> Array:
    """The belief in each strength, (..., 1, 1, strengths), after predicting the counts in `tests`.

    With no `tests`, each transition in the evidence is left out in turn, and predicted.
    """
    tests, left_out = (evidence, 1) if tests is None else (tests, 0)
    batch = tests.shape[:-3]
    flat = np.flatnonzero(tests > 0)  # most counts are zero, and add nothing to a score
    cells, episode = np.unravel_index(flat, tests.shape), flat // math.prod(tests.shape[-3:])
    seen, hits, total, guessed, most = (
        np.broadcast_to(table, tests.shape)[cells]
        for table in (tests, evidence, _totals(evidence), guess, limit)
    )
    hits, total = hits - left_out, total - left_out
    scores = np.empty((math.prod(batch), len(_STRENGTHS)))
    for column, strength in enumerate(_STRENGTHS):
        s = np.minimum(strength, most)
        logs = seen * np.log((hits + s * guessed) / (total + s))
        scores[:, column] = np.bincount(episode, logs, len(scores))
    # Any two transitions each help to predict the other, so the scores count the evidence twice.
    weights = prior * np.exp((scores - scores.max(axis=-1, keepdims=True)) / 2)
    return (weights / _totals(weights)).reshape(*batch, 1, 1, len(_STRENGTHS))


def _same_moves(counts: Array) -> Array:
    """The other rows' counts, as if each of their moves up or down had started from this row."""
    rows, states = counts.shape[-2:]
    row, destination = np.indices((rows, states))
    move = destination - row % states  # a row that stands for a history ends in state row % Y

    def elsewhere(table: Array) -> Array:
        by_move = np.zeros((*counts.shape[:-1], 2 * states - 1))
        by_move[..., row, move] = table
        return by_move.sum(axis=-2)[..., move] - table

    # Long moves are open to few rows, so set each count against the chances there were to make it.
    totals = _totals(counts)
    rates = (elsewhere(counts) + 1) / (elsewhere(totals) + states)
    return predict(rates)[0] * (totals.sum(axis=-2, keepdims=True) - totals)


def _totals(table: Array) -> Array:
    return np.einsum("...y->...", table)[..., None]
