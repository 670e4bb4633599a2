import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.pipeline import make_pipeline

from fuzzyrules import FuzzyRuleRegressor, SensitivitySelector, make_lags


def nonlinear_process(seed, length=300):
    y = list(np.random.default_rng(seed).normal(0, 0.3, length + 100))
    for t in range(8, len(y)):
        y[t] += 0.6 * y[t - 1] - 0.9 * np.tanh(y[t - 8])
    return y[100:]


@pytest.mark.parametrize("method", ["svd-qr", "index"])
def test_the_two_true_lags_of_eight_are_found_in_18_of_20_runs(method):
    selector = SensitivitySelector(n_inputs=2, method=method)
    found = [
        selector.fit(*make_lags(nonlinear_process(seed), 8)).selected_inputs_.tolist()
        for seed in range(20)
    ]
    assert found.count([0, 7]) >= 18


@pytest.mark.parametrize(
    "estimator", [None, FuzzyRuleRegressor(), ExtraTreesRegressor(20, random_state=0)]
)
def test_an_idle_input_is_dropped_whatever_its_units(table, estimator):
    X, y = table
    selector = SensitivitySelector(estimator, method="index").fit(X * [1e6, 1e-6, 1], y)
    assert selector.get_feature_names_out().tolist() == ["heat", "load"]


def test_names_pass_through_a_pipeline_into_the_rules(table):
    pipeline = make_pipeline(SensitivitySelector(n_inputs=2), FuzzyRuleRegressor())
    pipeline.set_output(transform="pandas").fit(*table)
    assert pipeline[-1].rule_base_.input_names == ("heat", "load")
