"""pyfuzzylite evaluates our FLL export, on all rows at once."""

import fuzzylite
import numpy as np
from _timing import best_time


def run(work):
    engine = fuzzylite.FllImporter().from_string(work["fll"])
    X = np.load(work["rows"])

    def predict():
        engine.input_values = X
        engine.process()

    seconds = best_time(predict, 3)
    return {"seconds": seconds, "first": engine.output_values[:1000, 0].tolist()}
