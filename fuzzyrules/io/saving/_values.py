"""Estimators, their parameters and their fitted attributes as JSON values.

A JSON object always has a "kind", from the fixed lists here, so a file cannot name code to run.
"""

import dataclasses
import inspect
import math
from typing import Any

import numpy as np
from sklearn.model_selection import KFold, LeaveOneOut, ShuffleSplit, TimeSeriesSplit

from fuzzyrules.core._rule_base import RuleBase
from fuzzyrules.estimators._base import RuleBaseRegressor
from fuzzyrules.estimators._compact import CompactRuleRegressor
from fuzzyrules.estimators._corrected import CorrectedRegressor
from fuzzyrules.estimators._regressor import FuzzyRuleRegressor
from fuzzyrules.estimators._selector import SensitivitySelector
from fuzzyrules.forecasting._forecaster import FuzzyForecaster
from fuzzyrules.io.saving._forecasters import encode_state, restore_state
from fuzzyrules.io.saving._rule_bases import decode_rule_base, encode_rule_base
from fuzzyrules.learning._correction import Correction

# Each estimator, and the attributes without which it cannot be used.
_NEEDS: dict[Any, dict[str, Any]] = {
    FuzzyRuleRegressor: {"rule_base_": RuleBase, "n_features_in_": int},
    CompactRuleRegressor: {"rule_base_": RuleBase, "n_features_in_": int},
    CorrectedRegressor: {
        "estimator_": RuleBaseRegressor | CorrectedRegressor,
        "correction_": Correction,
    },
    SensitivitySelector: {"selected_inputs_": np.ndarray, "n_features_in_": int},
    FuzzyForecaster: {"regressor_": RuleBaseRegressor | CorrectedRegressor},
}
ESTIMATORS = {kind.__name__: kind for kind in _NEEDS}
_SPLITTERS = {kind.__name__: kind for kind in (KFold, LeaveOneOut, ShuffleSplit, TimeSeriesSplit)}
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool", "O": "object", "U": "object"}


def encode(value: Any, place: str = "The model") -> Any:
    """Return `value` in JSON's types. `place` names it in an error."""
    value = value.item() if isinstance(value, np.generic) else value
    kind = type(value).__name__
    if isinstance(value, float) and not math.isfinite(value):
        return {"kind": "float", "text": str(value)}
    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, list):
        return [encode(item, place) for item in value]
    if isinstance(value, tuple | range):
        return {"kind": "tuple", "items": encode(list(value), place)}
    if isinstance(value, dict):
        return {"kind": "dict", "items": encode([list(pair) for pair in value.items()], place)}
    if isinstance(value, np.ndarray) and value.dtype.kind in _DTYPES:
        layout = {"dtype": _DTYPES[value.dtype.kind], "shape": list(value.shape)}
        return {"kind": "array", **layout, "items": encode(value.ravel().tolist(), place)}
    if isinstance(value, RuleBase):
        return {"kind": "RuleBase", **encode_rule_base(value)}
    if isinstance(value, Correction):
        return {"kind": kind, "params": _encode_all(dataclasses.asdict(value))}
    if type(value) in _SPLITTERS.values():
        names = inspect.signature(type(value)).parameters
        return {"kind": kind, "params": _encode_all({name: getattr(value, name) for name in names})}
    if type(value) in _NEEDS:
        return _encode_estimator(value)
    raise ValueError(
        f"{place} is a {kind}, which is not data that JSON can hold. Set it to a plain value, "
        "or save the model's rule_base_, which is all that predicts."
    )


def decode(saved: Any) -> Any:
    if isinstance(saved, list):
        return [decode(item) for item in saved]
    if not isinstance(saved, dict):
        return saved
    kind = saved["kind"]
    if kind == "float":
        return float(saved["text"])
    if kind in ("tuple", "dict"):
        return (tuple if kind == "tuple" else dict)(decode(saved["items"]))
    if kind == "array" and saved["dtype"] in _DTYPES.values():
        return np.array(decode(saved["items"]), saved["dtype"]).reshape(saved["shape"])
    if kind == "RuleBase":
        return decode_rule_base(saved)
    known = {"Correction": Correction, **_SPLITTERS, **ESTIMATORS}
    if kind not in known:
        raise ValueError(f"it holds the unknown kind {kind!r}")
    value = known[kind](**{name: decode(own) for name, own in saved["params"].items()})
    if kind in ESTIMATORS and saved["fitted"] is not None:
        _restore_fitted(value, saved)
    return value


def _encode_all(values: dict[str, Any]) -> dict[str, Any]:
    return {name: encode(value, name) for name, value in values.items()}


def _encode_estimator(estimator: Any) -> dict[str, Any]:
    fitted = {name: value for name, value in vars(estimator).items() if _is_fitted_name(name)}
    saved = {
        "kind": type(estimator).__name__,
        "params": _encode_all(estimator.get_params(deep=False)),
        "fitted": _encode_all(fitted) or None,
    }
    if fitted and isinstance(estimator, FuzzyForecaster):
        saved |= encode_state(estimator)
    return saved


def _restore_fitted(estimator: Any, saved: dict[str, Any]) -> None:
    fitted = {name: decode(own) for name, own in saved["fitted"].items() if _is_fitted_name(name)}
    for name, kind in _NEEDS[type(estimator)].items():
        if not isinstance(fitted[name], kind):
            raise ValueError(f"its {name} is a {type(fitted[name]).__name__}")
    vars(estimator).update(fitted)
    if "rule_base_" in fitted and len(fitted["rule_base_"].input_names) != fitted["n_features_in_"]:
        raise ValueError("its rules do not have its inputs")
    if isinstance(estimator, FuzzyForecaster):
        restore_state(estimator, saved)


def _is_fitted_name(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")
