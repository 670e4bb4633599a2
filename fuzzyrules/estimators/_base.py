"""What the scikit-learn classes share: checking data, and predicting from a rule base."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, column_or_1d, has_fit_parameter, validate_data

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.core._checks import check_finite
from fuzzyrules.core._rule_base import RuleBase
from fuzzyrules.learning._data import TrainingData

# Fewer rows than this are done before a thread has started.
_ROWS_PER_THREAD = 20_000
# Squares of larger numbers, summed over many rows, would overflow.
_LARGEST_VALUE = 1e140


class CheckedData(NamedTuple):
    data: TrainingData  # only the rows whose weight is above 0
    kept: np.ndarray[Any, Any]  # which of the caller's rows those are


def checked_inputs(estimator: BaseEstimator, X: ArrayLike, reset: bool = False) -> FloatArray:
    rows: FloatArray = validate_data(
        estimator, X, reset=reset, dtype=np.float64, ensure_all_finite=False
    )
    check_finite("X", rows, getattr(estimator, "feature_names_in_", None))
    return rows


def checked_target(estimator: BaseEstimator, y: ArrayLike | None) -> FloatArray:
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    target = np.asarray(y)
    if target.ndim != 1:
        target = column_or_1d(target, warn=True)
    if np.iscomplexobj(target):
        raise ValueError("Complex data not supported: y must hold real numbers.")
    target = target.astype(float, copy=False)
    check_finite("y", target)
    return target


def checked_weights(sample_weight: ArrayLike | None, n_rows: int) -> FloatArray:
    weights = np.asarray(1.0 if sample_weight is None else sample_weight, dtype=float)
    if weights.shape not in ((), (n_rows,)):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weights.shape}.")
    weights = np.broadcast_to(weights, n_rows).copy()
    check_finite("sample_weight", weights)
    if weights.min() < 0:
        raise ValueError(f"sample_weight is negative at row {weights.argmin()}; use 0 or more.")
    if not weights.any():
        raise ValueError("Every sample weight is zero; at least one must be above zero.")
    return weights


def checked_training_data(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None
) -> CheckedData:
    """Validate a call of `fit`, and record `n_features_in_` and `feature_names_in_`."""
    rows, target = checked_inputs(estimator, X, reset=True), checked_target(estimator, y)
    if len(rows) != len(target):
        raise ValueError(f"X has {len(rows):,} rows but y has {len(target):,}; they must match.")
    if max(rows.max(), -rows.min(), np.abs(target).max()) > _LARGEST_VALUE:
        raise ValueError(f"X and y must stay within ±{_LARGEST_VALUE:g}. Rescale them first.")
    weights = checked_weights(sample_weight, len(rows))
    kept = weights > 0
    if not kept.all():
        rows, target, weights = rows[kept], target[kept], weights[kept]
    # Weights count rows. Shares such as 1/N would leave the ridge with no evidence to go on.
    weights /= min(weights.mean(), 1)
    names = getattr(estimator, "feature_names_in_", [f"x{i}" for i in range(rows.shape[1])])
    name = getattr(y, "name", None)
    data = TrainingData(rows, target, weights, tuple(names), name if isinstance(name, str) else "y")
    return CheckedData(data, kept)


def fit_weighted(estimator: Any, X: ArrayLike, y: ArrayLike, weights: FloatArray | None) -> Any:
    """Fit any regressor, and refuse weights that it would not use."""
    if weights is None:
        return estimator.fit(X, y)
    if not has_fit_parameter(estimator, "sample_weight"):
        name = type(estimator).__name__
        raise ValueError(f"{name} takes no sample_weight. Drop the weights or use another model.")
    return estimator.fit(X, y, sample_weight=weights)


class RuleBaseRegressor(RegressorMixin, BaseEstimator):
    """A regressor whose whole fitted state for prediction is `rule_base_`."""

    rule_base_: RuleBase
    n_jobs: int | None

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return the prediction for each row of `X`, which has all the training columns."""
        check_is_fitted(self, "rule_base_")
        rows, engine = checked_inputs(self, X), self.rule_base_._engine
        n_threads = len(rows) // _ROWS_PER_THREAD
        if n_threads < 2 or (n_threads := min(n_threads, effective_n_jobs(self.n_jobs))) < 2:
            return engine.predict(rows)
        out = np.empty(len(rows))
        # Threads cut at the engine's own block edges, so every bit equals the serial result.
        parts = engine.shares(len(rows), rows.shape[1], n_threads)
        with ThreadPoolExecutor(n_threads) as pool:
            list(pool.map(lambda part: engine.predict(rows[part], out[part]), parts))
        return out

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return with_rule_table(self, super()._repr_mimebundle_(**options))


def with_rule_table(model: BaseEstimator, bundle: dict[str, str]) -> dict[str, str]:
    """Show a fitted model in a notebook as its rules."""
    base = getattr(model, "rule_base_", None)
    return bundle if base is None else {**bundle, "text/html": base._repr_html_()}
