"""One rolling test for us and for the peers. It needs only numpy, so any environment can run it."""

import time

import numpy as np

LONGEST, MOST_TESTED, REFIT, HORIZON, LEVEL = 480, 120, 12, 6, 0.8


def rolling_errors(values, fit, forecast):
    """Forecast the last third of a series, up to 120 points, each from its past alone.

    `forecast(model, past)` returns the path and its band as three arrays of six steps. Errors
    are relative to the naive forecast's, so 1 is naive.
    """
    y = np.asarray(values, dtype=float)[-LONGEST:]
    first = len(y) - min(MOST_TESTED, len(y) // 3)
    outputs, seconds = [], []
    for now in range(first, len(y)):
        if (now - first) % REFIT == 0:
            started = time.process_time()
            model = fit(y[:now])
            seconds.append(time.process_time() - started)
        outputs.append(forecast(model, y[:now]))
    scores = {"fit_seconds": float(np.median(seconds))}
    for step in (1, HORIZON):
        actual, naive = y[first + step - 1 :], y[first - 1 : -step]
        path, lower, upper = np.array(outputs)[: len(actual), :, step - 1].T
        outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
        naive_mae = np.abs(naive - actual).mean()
        scores |= {
            f"rmse{step}": np.linalg.norm(path - actual) / np.linalg.norm(naive - actual),
            f"mae{step}": np.abs(path - actual).mean() / naive_mae,
            f"interval{step}": (upper - lower + 2 / (1 - LEVEL) * outside).mean() / naive_mae,
            f"coverage{step}": (outside <= 1e-12).mean(),
        }
    return scores
