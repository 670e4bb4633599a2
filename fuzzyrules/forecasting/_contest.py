"""Compare recipes by their errors on later stretches of the training series."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np
from joblib import Parallel, delayed

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.forecasting._recipes import LEAST_ROWS, Recipe, predictor
from fuzzyrules.forecasting._volatility import typical_change, volatility

R = TypeVar("R", bound=Recipe)

_FOLDS = 3
_MOST_TESTED = 1_000
# To unseat the holder, a rival must gain this share of its loss, and this many standard errors.
_LEAST_GAIN = 0.05
_LEAST_EVIDENCE = 1.5
# Nor may it lose this many steps ahead, where a wrong trend or level shows far more.
_FAR_STEP = 6
_HOPELESS = 1e30


def fold_edges(n_points: int, depth: int, most: int, share: float = 0.5) -> list[int]:
    """Cut the last `share` of a series into blocks; what precedes the first can still be fitted."""
    first = max(n_points - min(int(share * (n_points - depth)), most), depth + LEAST_ROWS)
    return np.unique(np.linspace(min(first, n_points), n_points, _FOLDS + 1).astype(int)).tolist()


class Contest(Generic[R]):
    """Scores all recipes on the same times, so that their losses can be paired."""

    def __init__(self, values: FloatArray, depth: int, n_jobs: int | None) -> None:
        self.values, self.n_jobs = values, n_jobs
        self.edges = fold_edges(len(values), depth, _MOST_TESTED)
        # Errors count relative to the volatility of their time, or one wild year would decide.
        y = values[:, 0]
        self.scale = volatility(y, typical_change(y))[self.edges[0] - 1 : -1]
        self.rounding = 1e-13 * np.abs(y).max()
        # Far steps say little where factors go stale, so there they are not forecast at all.
        self.steps = _FAR_STEP if values.shape[1] == 1 else 1
        self.known: list[tuple[R, FloatArray]] = []

    def winner(self, holder: R, rivals: Sequence[R], loss: str = "squared") -> R:
        """Return the best of the rivals that clearly beat `holder`, or else `holder`."""
        if len(self.scale) < 2 or not rivals:
            return holder
        paths = self._paths([holder, *rivals])
        held, *losses = (self._errors(own, 1) ** (2 if loss == "squared" else 1) for own in paths)
        clear = [k for k, own in enumerate(losses) if _clearly_beats(own, held)]
        # The absolute loss aims at medians, which do not add up over steps.
        if loss == "squared" and self.steps == _FAR_STEP:
            held_far, *far = (np.square(self._errors(own, _FAR_STEP)).sum() for own in paths)
            clear = [k for k in clear if far[k] <= held_far]
        return rivals[min(clear, key=lambda k: losses[k].sum())] if clear else holder

    def _paths(self, recipes: Sequence[R]) -> list[FloatArray]:
        new = [recipe for recipe in recipes if all(recipe is not seen for seen, _ in self.known)]
        jobs = (delayed(held_out_paths)(r, self.values, self.edges, self.steps) for r in new)
        self.known += zip(new, Parallel(self.n_jobs)(jobs), strict=True)
        return [next(own for seen, own in self.known if seen is recipe) for recipe in recipes]

    def _errors(self, paths: FloatArray, step: int) -> FloatArray:
        actual = self.values[self.edges[0] + step - 1 :, 0]
        errors = np.maximum(np.abs(paths[: len(actual), step - 1] - actual), self.rounding)
        scale = self.scale[: len(actual)]
        # A path that overflowed is NaN, and loses to any other.
        return np.fmin(errors, _HOPELESS * scale) / scale


def held_out_paths(
    recipe: Recipe, values: FloatArray, edges: Sequence[int], steps: int
) -> FloatArray:
    """Refit before each block, and forecast from every start in it, as starts × steps."""
    scheme = recipe.scheme
    return np.vstack(
        [
            scheme.paths(predictor(recipe.fit(values[:a]), scheme), values, np.arange(a, b), steps)
            for a, b in pairwise(edges)
        ]
    )


def _clearly_beats(rival: FloatArray, holder: FloatArray) -> bool:
    gains = holder - rival
    doubt = _LEAST_EVIDENCE * gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(gains.mean() > max(_LEAST_GAIN * holder.mean(), doubt))
