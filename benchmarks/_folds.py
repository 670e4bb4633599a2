"""One cross-validation for us and for the peers."""

import time

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import KFold


def five_fold(model, table):
    """Return the held-out RMSE and the mean fit time. The last column is the target."""
    X, y = table[:, :-1], table[:, -1]
    predicted, seconds = np.empty(len(y)), 0.0
    for train, test in KFold(5, shuffle=True, random_state=0).split(X):
        started = time.process_time()
        fitted = clone(model).fit(X[train], y[train])
        seconds += time.process_time() - started
        predicted[test] = fitted.predict(X[test])
    return {"rmse": float(np.sqrt(np.mean((predicted - y) ** 2))), "seconds": seconds / 5}
