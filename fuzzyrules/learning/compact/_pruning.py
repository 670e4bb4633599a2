"""Drop what hardly changes the output, so that there is less to read."""

import numpy as np

from fuzzyrules.core._arrays import IndexArray
from fuzzyrules.learning.compact._model import Fit

# Each kind of pruning may raise the squared error by this share of the noise.
_ALLOWANCE = 0.01


def without_idle_rules(fit: Fit) -> Fit:
    """Keep only the default rule if the others together add next to nothing."""
    alone = Fit(fit.model.but(rules=((),), boosts=np.zeros(1)), fit.sample)
    return alone if alone.noise <= (1 + _ALLOWANCE) * fit.noise else fit


def without_idle_slopes(fit: Fit) -> Fit:
    """Remove whole inputs from the consequents, the least missed first."""
    model, inverse = fit.model, fit.inverse_factor()
    covariance, coefficients = inverse.T @ inverse, fit.coefficients
    owners = np.concatenate([[-1], model.shared, *[np.append(-1, model.local)] * len(model.rules)])
    terms = {column: np.flatnonzero(owners == column) for column in model.shared}
    allowance = _ALLOWANCE * fit.noise * fit.sample.counts.sum()

    def loss(own: IndexArray) -> float:
        block = covariance[np.ix_(own, own)]
        return float(coefficients[own] @ np.linalg.lstsq(block, coefficients[own], None)[0])

    while terms:
        cheapest, column = min((loss(own), column) for column, own in terms.items())
        if (allowance := allowance - cheapest) < 0:
            break
        # Condition the other coefficients on these being 0.
        own = terms.pop(column)
        gain = np.linalg.lstsq(covariance[np.ix_(own, own)], covariance[own], None)[0].T
        coefficients = coefficients - gain @ coefficients[own]
        covariance = covariance - gain @ covariance[own]
    shared, local = np.isin(model.shared, list(terms)), np.isin(model.local, list(terms))
    pruned = model.but(
        shared=model.shared[shared],
        shared_penalties=model.shared_penalties[shared],
        local=model.local[local],
        local_penalties=model.local_penalties[np.append(True, local)],
    )
    return Fit(pruned, fit.sample)
