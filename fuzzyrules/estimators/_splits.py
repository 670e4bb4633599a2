"""The splits behind every "auto"."""

from typing import Any

import numpy as np
from sklearn.model_selection import KFold, check_cv

from fuzzyrules.estimators._base import CheckedData
from fuzzyrules.learning._validation import Split


def validation_splits(cv: Any, random_state: Any, checked: CheckedData) -> list[Split]:
    """Return (train, test) positions in `checked.data`; `cv` speaks of the caller's rows."""
    data, kept = checked
    if cv is None:
        if len(data) < 2:
            return []
        # Shuffled because tables often come sorted; seeded so that a fit is repeatable.
        seed = 0 if random_state is None else random_state
        return list(KFold(min(5, len(data)), shuffle=True, random_state=seed).split(data.X))
    position = np.cumsum(kept) - 1
    rows = np.arange(len(kept))
    splits = [
        (position[rows[train][kept[train]]], position[rows[test][kept[test]]])
        for train, test in check_cv(cv).split(rows)
    ]
    return [(train, test) for train, test in splits if len(train) and len(test)]
