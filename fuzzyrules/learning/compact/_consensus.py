"""What several drafts agree on, as rows from which one rule base can learn.

A draft can follow a few noisy rows, or swing widely just beside the data. Drafts on different
sets seldom do so alike, so their consensus, at the training rows and at made-up rows near them,
is a steadier target than the data (model compression: Bucilă, Caruana and Niculescu-Mizil 2006).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.learning.compact._model import Model
from fuzzyrules.learning.compact._sample import Sample, widened_range

_NEIGHBOURS = 8
_FEWEST_MADE, _MOST_MADE = 300, 2_000
# The consensus is less noisy than the data, so each of its rows counts as this many.
_EVIDENCE = 4
# The share of that evidence which the made-up rows carry.
_MADE_SHARE = 0.3
# A draft's vote falls as this power of its error.
_VOTE_POWER = 3


class Draft(NamedTuple):
    model: Model
    anchors: FloatArray
    coefficients: FloatArray
    cost: float
    noise: float

    def predict(self, Z: FloatArray) -> FloatArray:
        strengths = self.model.strengths(Z)
        shares = strengths / strengths.sum(axis=0)
        return self.coefficients @ self.model.design(Z, shares, self.anchors, np.ones(Z.shape[1]))


def consensus(drafts: Sequence[Draft], sample: Sample, rng: np.random.Generator) -> Sample:
    made, made_counts = _rows_nearby(sample, rng)
    Z, n_rows = np.hstack([sample.Z, made]), sample.counts.sum()
    costs = np.array([draft.cost for draft in drafts]) / n_rows
    votes = softmax(-_VOTE_POWER * costs)
    opinions = np.clip([draft.predict(Z) for draft in drafts], *widened_range(sample.y))
    target = _blend(opinions, votes)
    # Half of the data's own say stays, for the detail that every draft missed.
    target[: len(sample)] = (target[: len(sample)] + sample.y) / 2
    made_counts *= _MADE_SHARE * n_rows / made_counts.sum()
    counts = _EVIDENCE * np.append((1 - _MADE_SHARE) * sample.counts, made_counts)
    return Sample(Z, target, counts, votes @ [draft.noise for draft in drafts])


def _blend(opinions: FloatArray, votes: FloatArray) -> FloatArray:
    """Average, with the two extremes pulled halfway in, unless one draft has all the votes."""
    ranked = np.sort(opinions, axis=0)
    caution = (1 - votes.max() ** 4) / 2
    return votes @ (opinions + caution * (np.clip(opinions, ranked[1], ranked[-2]) - opinions))


def _rows_nearby(sample: Sample, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Move each input of a row toward, or a little away from, that of one of its neighbours."""
    Z, count = sample.Z, int(np.clip(2 * len(sample), _FEWEST_MADE, _MOST_MADE))
    if not len(Z):
        return np.empty((0, count)), np.ones(count)
    origins = rng.permutation(np.arange(max(count, len(sample))) % len(sample))[:count]
    nearest = KDTree(Z.T).query(Z.T[origins], min(len(sample), _NEIGHBOURS + 1))[1]
    partners = nearest[np.arange(count), rng.integers(1, nearest.shape[1], count)]
    steps = rng.uniform(-0.5, 1, (len(Z), count))
    is_binary = np.array([len(np.unique(column)) <= 2 for column in Z])
    steps[is_binary] = steps[is_binary] > 0.5
    moved = Z[:, origins] + steps * (Z[:, partners] - Z[:, origins])
    return np.clip(moved.T, *widened_range(Z.T)).T, sample.counts[origins]
