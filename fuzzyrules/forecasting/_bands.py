"""Bands from out-of-sample errors, scaled by recent volatility."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from fuzzyrules.core._arrays import FloatArray, IndexArray
from fuzzyrules.core._checks import check_positive
from fuzzyrules.forecasting._contest import fold_edges, held_out_paths
from fuzzyrules.forecasting._recipes import Recipe
from fuzzyrules.forecasting._volatility import MEMORY, typical_change, volatility

_MOST_ERRORS = 240
_MOST_STEPS = 24
# Errors of h steps overlap, so a step is calibrated only while this many stretches of h remain.
_LEAST_STRETCHES = 5
_REVERSION = 0.25


def check_level(level: Any) -> None:
    check_positive("level", level)
    if level >= 1:
        raise ValueError(f"level must be below 1, as 0.8 for an 80% band; got {level!r}.")


@dataclass(frozen=True)
class Calibration:
    """For each step ahead, sorted absolute errors divided by the volatility at their cutoff."""

    scores: tuple[FloatArray, ...]
    typical_change: float

    def half_widths(
        self, y: FloatArray, starts: IndexArray, horizon: int, level: float
    ) -> FloatArray:
        """Return starts × steps, reading only `y[:start]` for each start."""
        first = max(starts.min() - MEMORY - 1, 0)
        recent = volatility(y[first : starts.max()], self.typical_change)[starts - 1 - first]
        quantiles = [_quantile(own, level) for own in self.scores[:horizon]]
        count = len(quantiles)
        known = np.maximum.accumulate(quantiles * _scales(recent, self.typical_change, count), 1)
        # Past the calibrated steps, errors are taken to grow as a random walk's do.
        later = np.sqrt(np.arange(count + 1, horizon + 1) / count)
        return np.hstack([known, known[:, -1:] * later])


def calibrate(recipe: Recipe, values: FloatArray) -> Calibration:
    """Refit on earlier stretches of the training series, and forecast what came next."""
    scheme, y = recipe.scheme, values[:, 0]
    typical = typical_change(y)
    recent = volatility(y, typical)
    edges = fold_edges(len(y), scheme.depth, _MOST_ERRORS, share=2 / 3)
    if len(y) - edges[0] < _LEAST_STRETCHES:
        # Too short to test anything on: the naive forecast's errors stand in.
        return Calibration((np.sort(np.abs(np.diff(y)) / recent[:-1]),), typical)
    steps = min((len(y) - edges[0]) // _LEAST_STRETCHES, _MOST_STEPS)
    with warnings.catch_warnings():
        # Whatever these refits have to say, the fit itself has said.
        warnings.simplefilter("ignore", UserWarning)
        paths = held_out_paths(recipe, values, edges, steps)
    later, scales = y[edges[0] :], _scales(recent[edges[0] - 1 : -1], typical, steps)
    scores = [
        np.sort(np.abs(paths[: len(later) - h, h] - later[h:]) / scales[: len(later) - h, h])
        for h in range(steps)
    ]
    return Calibration(tuple(own for own in scores if np.isfinite(own).all()), typical)


def _scales(recent: FloatArray, typical: float, steps: int) -> FloatArray:
    """Return cutoffs × steps. The farther ahead, the less a calm or wild spell says."""
    return recent[:, None] + _REVERSION * typical * np.sqrt(np.arange(steps))


def _quantile(scores: FloatArray, level: float) -> float:
    """Return the score that a new one stays under with chance `level`."""
    if level * (len(scores) + 1) <= len(scores):
        return float(np.quantile(scores, level, method="weibull"))
    # Too few errors reach that far into the tail, so Student's t extends it.
    return max(scores[-1], stdtrit(len(scores), (1 + level) / 2) * np.sqrt(np.mean(scores**2)))
