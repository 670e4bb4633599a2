"""The standardised rows on which the search runs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fuzzyrules.core._arrays import FloatArray, IndexArray, sum_by
from fuzzyrules.learning._data import TrainingData

# Past half as many inputs as rows, within these bounds, the least correlated are left out.
_MOST_INPUTS = (16, 128)
# A column that varies by less than this share of its size holds only rounding errors.
_ROUNDING = 1e-13
_MARGIN = 0.1


@dataclass(frozen=True)
class Sample:
    """Standardised inputs `Z` as inputs × rows, the target, and how much each row counts."""

    Z: FloatArray
    y: FloatArray
    counts: FloatArray
    hidden_noise: float = 0.0  # for a smoothed target, the variance of the noise it has lost

    def __len__(self) -> int:
        return len(self.y)

    def at_most(self, n_rows: int, rng: np.random.Generator) -> Self:
        if len(self) <= n_rows:
            return self
        rows = rng.choice(len(self), n_rows, replace=False)
        return replace(self, Z=self.Z.take(rows, axis=1), y=self.y[rows], counts=self.counts[rows])


@dataclass(frozen=True)
class Units:
    """Which of the user's columns the search reads, and how they were standardised."""

    columns: IndexArray
    means: FloatArray
    scales: FloatArray
    y_mean: float
    y_scale: float
    row_weight: float  # the weight that counts as one observation

    def standardised(self, data: TrainingData) -> Sample:
        Z = np.ascontiguousarray(((data.X[:, self.columns] - self.means) / self.scales).T)
        return Sample(Z, (data.y - self.y_mean) / self.y_scale, data.weights / self.row_weight)


def widened_range(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each column's range and a tenth beyond, which is as far as the model is trusted."""
    low, high = rows.min(axis=0), rows.max(axis=0)
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def distinct_rows(data: TrainingData) -> TrainingData:
    """Sort the rows and merge repeats, so that neither order nor repeating changes a bit."""
    rows, owner = np.unique(np.column_stack([data.X, data.y]), axis=0, return_inverse=True)
    weights = sum_by(owner.ravel(), data.weights)
    return replace(data, X=rows[:, :-1], y=rows[:, -1], weights=weights)


def find_units(data: TrainingData) -> Units:
    """Standardise distinct rows, leaving out columns that are constant or copy another."""
    table = np.column_stack([data.X, data.y])
    shares = data.weights / data.weights.sum()
    means = table[0] + shares @ (table - table[0])
    spans = np.ptp(table, axis=0)
    varies = spans > _ROUNDING * np.abs(means)
    spans[~varies] = 1
    # Dividing first keeps the squares of tiny numbers from vanishing.
    scaled = (table - means) / spans
    deviations = np.where(varies, np.sqrt(shares @ scaled**2), 1)
    scaled *= np.sqrt(shares)[:, None] / deviations
    columns = _useful_columns(scaled, np.flatnonzero(varies[:-1] & varies[-1]))
    scales = spans * deviations
    return Units(
        columns, means[columns], scales[columns], means[-1], scales[-1], _row_weight(data, table)
    )


def _useful_columns(scaled: FloatArray, columns: IndexArray) -> IndexArray:
    relevance = np.abs(scaled[:, -1] @ scaled)[columns]
    count = np.clip(len(scaled) // 2, *_MOST_INPUTS)
    columns = np.sort(columns[np.argsort(-relevance, kind="stable")[:count]])
    correlations = np.abs(scaled[:, columns].T @ scaled[:, columns])
    return columns[~np.triu(correlations > 1 - 1e-12, 1).any(axis=0)]


def _row_weight(data: TrainingData, table: FloatArray) -> float:
    """Repeats are evidence in a coarse table, where rows meet by chance; elsewhere, copies."""
    finest = max(len(np.unique(column)) for column in table.T)
    return float(data.weights.mean()) if finest >= max(10, len(data) / 3) else 1.0
