"""pyFTS fits Chen's model and predicts every point."""

import numpy as np
from _timing import best_time
from pyFTS.models.chen import ConventionalFTS
from pyFTS.partitioners.Grid import GridPartitioner


def run(work):
    series = np.array(work["series"])

    def fit_and_predict():
        model = ConventionalFTS(partitioner=GridPartitioner(data=series, npart=work["n_sets"]))
        model.fit(series)
        model.predict(series)

    return best_time(fit_and_predict, 3)
