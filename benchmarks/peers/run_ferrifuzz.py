"""ferrifuzz fits Chen's model and predicts every point."""

from _timing import best_time
from ferrifuzz.fts import FuzzyTimeSeries


def run(work):
    def fit_and_predict():
        model = FuzzyTimeSeries(n_partitions=work["n_sets"], order=1)
        model.fit(work["series"])
        model.forecast(work["series"])

    return best_time(fit_and_predict)
