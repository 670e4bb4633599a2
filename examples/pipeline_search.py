"""Select lags and tune the rules in one Pipeline, validated in time order."""

from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from fuzzyrules import FuzzyRuleRegressor, SensitivitySelector, datasets, make_lags, metrics

changes = datasets.load_tbill().diff().dropna().rename("change")
X, y = make_lags(changes, lags=8)
X_train, X_test, y_train, y_test = X[:-120], X[-120:], y[:-120], y[-120:]

pipeline = Pipeline([("lags", SensitivitySelector()), ("rules", FuzzyRuleRegressor())])
# With pandas output, the columns' names reach the rules.
pipeline.set_output(transform="pandas")
grid = {
    "lags__n_inputs": [1, 2],
    "rules__n_sets": [3, 5],
    "rules__consequent": ["constant", "linear"],
}
search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(4), scoring="neg_mean_absolute_error")
search.fit(X_train, y_train)

print(search.best_params_)
print(search.best_estimator_["rules"].rule_base_)
print(f"\nOut-of-sample MAE, last 120 months: {metrics.mae(y_test, search.predict(X_test)):.3f}")
print(f"Naive (no change):                  {metrics.mae(y_test, 0 * y_test):.3f}")
