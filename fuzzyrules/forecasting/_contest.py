"""Compare recipes by their one-step errors on later stretches of the training series."""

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
_LEAST_GAIN = 0.03
_LEAST_EVIDENCE = 1.5


def fold_edges(n_points: int, depth: int, most: int, share: float = 0.5) -> list[int]:
    """Cut the last `share` of a series into blocks; what precedes the first can still be fitted."""
    first = max(n_points - min(int(share * (n_points - depth)), most), depth + LEAST_ROWS)
    return np.unique(np.linspace(min(first, n_points), n_points, _FOLDS + 1).astype(int)).tolist()


class Contest(Generic[R]):
    """Scores all recipes on the same times, so that their losses can be paired."""

    def __init__(self, values: FloatArray, depth: int, loss: str, n_jobs: int | None) -> None:
        self.values, self.power, self.n_jobs = values, 1 if loss == "absolute" else 2, n_jobs
        self.edges = fold_edges(len(values), depth, _MOST_TESTED)
        # Errors count relative to the volatility of their time, or one wild year would decide.
        y = values[:, 0]
        self.scale = volatility(y, typical_change(y))[self.edges[0] :]
        self.rounding = 1e-13 * np.abs(y).max()
        self.known: list[tuple[R, FloatArray]] = []

    def winner(self, holder: R, rivals: Sequence[R]) -> R:
        """Return the best of the rivals that clearly beat `holder`, or else `holder`."""
        if len(self.scale) < 2 or not rivals:
            return holder
        held, *losses = self._losses([holder, *rivals])
        clear = [k for k, own in enumerate(losses) if _clearly_beats(own, held)]
        return rivals[min(clear, key=lambda k: losses[k].sum())] if clear else holder

    def _losses(self, recipes: Sequence[R]) -> list[FloatArray]:
        new = [recipe for recipe in recipes if all(recipe is not seen for seen, _ in self.known)]
        errors = Parallel(self.n_jobs)(delayed(_errors)(r, self.values, self.edges) for r in new)
        for recipe, error in zip(new, errors, strict=True):
            self.known.append(
                (recipe, (np.maximum(error, self.rounding) / self.scale) ** self.power)
            )
        return [next(loss for seen, loss in self.known if seen is recipe) for recipe in recipes]


def _errors(recipe: Recipe, values: FloatArray, edges: Sequence[int]) -> FloatArray:
    scheme, errors = recipe.scheme, []
    for start, end in pairwise(edges):
        X, y = scheme.table(values[start - scheme.depth : end])
        errors.append(np.abs(predictor(recipe.fit(values[:start]), scheme)(X) - y))
    return np.concatenate(errors)


def _clearly_beats(rival: FloatArray, holder: FloatArray) -> bool:
    gains = holder - rival
    doubt = _LEAST_EVIDENCE * gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(gains.mean() > max(_LEAST_GAIN * holder.mean(), doubt))
