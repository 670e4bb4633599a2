import os

# Before numpy loads: the test workers already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import numpy as np
import pandas as pd
import pytest

from fuzzyrules import datasets


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    """A curved target of two of three named columns."""
    X = pd.DataFrame(rng.uniform(-2, 2, (150, 3)), columns=["heat", "noise", "load"])
    y = np.sin(1.5 * X["heat"]) + 0.5 * X["load"] ** 2 + rng.normal(0, 0.05, len(X))
    return X, y.rename("power")


@pytest.fixture
def rate():
    """The last ten years of the Treasury bill rate."""
    return datasets.load_tbill().iloc[-120:]
