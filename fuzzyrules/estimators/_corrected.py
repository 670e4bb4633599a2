"""The shift and scale correction, around any regressor."""

from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.core._checks import check_choice, check_finite
from fuzzyrules.core._rule_base import RuleBase
from fuzzyrules.estimators._base import checked_target, checked_weights, fit_weighted
from fuzzyrules.estimators._regressor import FuzzyRuleRegressor
from fuzzyrules.learning._correction import CORRECTIONS, LOSSES, fit_correction, fold_in


class CorrectedRegressor(MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Shift and scale a regressor's output so as to lower its training error.

    The training error never rises. The error on new data may, so measure it.

    Parameters
    ----------
    estimator : regressor, optional
        By default `FuzzyRuleRegressor()`.
    correction : {"shift", "scale", "both"}, default="both"
        "both" fits the best line of the targets on the predictions. The scale stays ≥ 0.
    center : {"median", "mean"} or float, default="median"
        The level of the target about which predictions are scaled.
    loss : {"absolute", "squared"}, default="absolute"

    Attributes
    ----------
    estimator_ : regressor
        The fitted, uncorrected regressor.
    correction_ : Correction
        The shift and scale, the class sums, the verdict, and the in-sample MAE before and after.
    rule_base_ : RuleBase
        The estimator's rules with the correction folded in, if it has rules.
    """

    def __init__(
        self,
        estimator: Any = None,
        correction: str = "both",
        center: float | str = "median",
        loss: str = "absolute",
    ) -> None:
        self.estimator = estimator
        self.correction = correction
        self.center = center
        self.loss = loss

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the estimator, then the correction on its training predictions."""
        check_choice("correction", self.correction, CORRECTIONS)
        check_choice("loss", self.loss, LOSSES)
        is_level = isinstance(self.center, Real) and np.isfinite(float(self.center))
        if not is_level and self.center not in ("median", "mean"):
            raise ValueError(f"center must be 'median', 'mean' or a number; got {self.center!r}.")
        target = checked_target(self, y)
        weights = checked_weights(sample_weight, len(target)) if len(target) else target
        # A named target keeps its name in the rules.
        named = y if hasattr(y, "name") else target
        given = None if sample_weight is None else weights
        self.estimator_ = fit_weighted(clone(self._inner()), X, named, given)
        fitted, kept = self._uncorrected(X), weights > 0
        self.correction_ = fit_correction(
            target[kept], fitted[kept], weights[kept], self.correction, self.center, self.loss
        )
        return self

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return the corrected predictions."""
        check_is_fitted(self, "correction_")
        return self.correction_.apply(self._uncorrected(X))

    @property
    def rule_base_(self) -> RuleBase:
        return fold_in(self.estimator_.rule_base_, self.correction_)

    @property
    def n_features_in_(self) -> int:
        return int(self.estimator_.n_features_in_)

    @property
    def feature_names_in_(self) -> Any:
        return self.estimator_.feature_names_in_

    def _inner(self) -> Any:
        return FuzzyRuleRegressor() if self.estimator is None else self.estimator

    def _uncorrected(self, X: ArrayLike) -> FloatArray:
        predictions = np.asarray(self.estimator_.predict(X), dtype=float).reshape(-1)
        check_finite("The estimator's prediction", predictions)
        return predictions

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), get_tags(self._inner())
        tags.input_tags = inner.input_tags
        tags.regressor_tags.poor_score = bool(
            inner.regressor_tags and inner.regressor_tags.poor_score
        )
        return tags
