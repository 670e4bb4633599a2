"""Cubist, with at most 20 rules, in the five-fold test."""

import warnings

import numpy as np
from _folds import five_fold
from cubist import Cubist


def run(work):
    warnings.filterwarnings("ignore", "X does not have valid feature names")
    model = Cubist(n_rules=20, random_state=0)
    return {name: five_fold(model, np.array(table)) for name, table in work.items()}
