"""The Gaussian sets that all rules share, in a form that tuning cannot put out of order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, logit

from fuzzyrules.core._arrays import FloatArray, IndexArray, weighted_quantile
from fuzzyrules.learning.compact._sample import Sample

# A centre may move this share of the way to where its neighbour began. Below 1/2, they never meet.
_REACH = 0.4
# Widths, in units of the distance to the neighbouring centres.
_NARROWEST, _FIRST_WIDTH, _WIDEST = 0.2, 0.6, 1.2
_TAIL = 0.002
# The outermost centres may move outward twice as far, but at most this share of the range.
_OUTWARD = 0.15


@dataclass(frozen=True)
class Vocabulary:
    """All inputs' sets in one list. `knobs` may take any values; at 0 the sets are untuned."""

    inputs: IndexArray  # the input that each set describes
    first_centers: FloatArray
    room: FloatArray  # 2 × sets: how far each centre may move down, and up
    knobs: FloatArray  # 2 × sets: one for the centre and one for the width

    def __len__(self) -> int:
        return len(self.inputs)

    def turned(self, step: FloatArray) -> Self:
        return replace(self, knobs=self.knobs + step.reshape(2, -1))

    @cached_property
    def centers(self) -> FloatArray:
        return self.first_centers - self.room[0] + self.room.sum(axis=0) * self._dials[0]

    @cached_property
    def widths(self) -> FloatArray:
        ratios = _NARROWEST * (_WIDEST / _NARROWEST) ** self._dials[1]
        return ratios * (self._closeness > 0).sum(axis=0) / self._closeness.sum(axis=0)

    def distances(self, Z: FloatArray, which: IndexArray) -> FloatArray:
        """Return (z − c) / σ as sets × rows."""
        return (Z[self.inputs[which]] - self.centers[which, None]) / self.widths[which, None]

    def derivatives(self, which: IndexArray) -> FloatArray:
        """Return how the centres, then the log widths, of the sets `which` follow all knobs."""
        rates = self._dials * (1 - self._dials)
        center_rates = self.room.sum(axis=0) * rates[0]
        below, above = (self._closeness**2 / self._closeness.sum(axis=0))[:, which]
        size, rows = len(self), np.arange(len(which))
        result = np.zeros((2, len(which), 2 * size))
        result[0, rows, which] = 1
        result[1, rows, which] = below - above
        result[1, rows, (which - 1) % size] -= below
        result[1, rows, (which + 1) % size] += above
        result[:, :, :size] *= center_rates
        result[1, rows, size + which] = np.log(_WIDEST / _NARROWEST) * rates[1, which]
        return result.reshape(2 * len(which), 2 * size)

    @cached_property
    def _dials(self) -> FloatArray:
        """Where each centre and width stands in its allowed range, from 0 to 1."""
        width = np.log(_FIRST_WIDTH / _NARROWEST) / np.log(_WIDEST / _NARROWEST)
        start = [self.room[0] / self.room.sum(axis=0), np.full(len(self), width)]
        return expit(self.knobs + logit(start))

    @cached_property
    def _closeness(self) -> FloatArray:
        """1 / distance to the centre below and the centre above, or 0 where there is none."""
        closeness = np.zeros(len(self) + 1)
        np.divide(1, np.diff(self.centers), out=closeness[1:-1], where=np.diff(self.inputs) == 0)
        return np.array([closeness[:-1], closeness[1:]])


def first_vocabulary(sample: Sample, n_sets: int, evenness: float) -> Vocabulary:
    """Give each input `n_sets` sets, or one for each value if it has fewer values."""
    inputs, centers = [], []
    room: list[tuple[float, float]] = []
    for position, values in enumerate(sample.Z):
        own = _first_centers(values, sample.counts, n_sets, evenness)
        if len(own) > 1:
            gaps = _REACH * np.diff(own)
            inputs += [position] * len(own)
            centers += list(own)
            below, above = np.minimum(2 * gaps[[0, -1]], _OUTWARD * np.ptp(own))
            room += zip([below, *gaps], [*gaps, above], strict=True)
    return Vocabulary(
        np.array(inputs, dtype=np.intp),
        np.array(centers),
        np.reshape(room, (-1, 2)).T,
        np.zeros((2, len(inputs))),
    )


def _first_centers(
    values: FloatArray, counts: FloatArray, n_sets: int, evenness: float
) -> FloatArray:
    """Blend quantiles, which follow the rows, with even steps, which keep the sets apart."""
    distinct = np.unique(values)
    levels = np.linspace(_TAIL, 1 - _TAIL, min(n_sets, len(distinct)))
    quantiles = weighted_quantile(values, counts, levels)
    low, high = quantiles[[0, -1]] if np.ptp(quantiles) > 1e-6 else distinct[[0, -1]]
    return (1 - evenness) * quantiles + evenness * np.linspace(low, high, len(levels))
