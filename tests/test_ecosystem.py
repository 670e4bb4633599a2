"""Inside other forecasting libraries, the regressors give what FuzzyForecaster gives.

Each test is skipped unless its library is installed.
"""

import pandas as pd
import pytest

from fuzzyrules import CompactRuleRegressor, FuzzyForecaster, FuzzyRuleRegressor, presets

MODELS = [FuzzyRuleRegressor(), presets.tsaur(), CompactRuleRegressor(3)]


def expected(model, rate, lags=2):
    return pytest.approx(FuzzyForecaster(model, lags, False).fit(rate).predict(4).tolist(), 1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_skforecast(model, rate):
    recursive = pytest.importorskip("skforecast.recursive")
    forecaster = recursive.ForecasterRecursive(model, lags=2)
    forecaster.fit(rate.asfreq("MS"))
    assert forecaster.predict(4).tolist() == expected(model, rate)


@pytest.mark.parametrize("model", MODELS)
def test_mlforecast(model, rate):
    mlforecast = pytest.importorskip("mlforecast")
    table = pd.DataFrame({"unique_id": "rate", "ds": rate.index, "y": rate.to_numpy()})
    forecaster = mlforecast.MLForecast({"rules": model}, freq="MS", lags=[1, 2]).fit(table)
    assert forecaster.predict(4)["rules"].tolist() == expected(model, rate)


@pytest.mark.parametrize(("model", "lags"), list(zip(MODELS, [2, 1, 1], strict=True)))
def test_sktime(model, lags, rate):
    # sktime passes the oldest lag first, which only an order-blind model can ignore.
    compose = pytest.importorskip("sktime.forecasting.compose")
    forecaster = compose.make_reduction(model, window_length=lags).fit(rate.to_period("M"))
    assert forecaster.predict([1, 2, 3, 4]).tolist() == expected(model, rate, lags)
