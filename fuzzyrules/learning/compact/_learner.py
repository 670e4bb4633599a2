"""From training data to a compact rule base in the user's units."""

import numpy as np

from fuzzyrules.core._rule_base import RuleBase
from fuzzyrules.core._sets import GaussianSets
from fuzzyrules.learning._data import TrainingData
from fuzzyrules.learning.compact._growth import Settings, grown, refined, settled
from fuzzyrules.learning.compact._model import Fit
from fuzzyrules.learning.compact._noise import reweighted
from fuzzyrules.learning.compact._sample import distinct_rows, find_units

_SEARCH_ROWS = 2000
_SETS = (3,)
_MARGIN = 0.1
_POLISH = 6


def compact_rule_base(data: TrainingData, settings: Settings) -> RuleBase:
    rng = np.random.default_rng(0)
    rows = distinct_rows(data if len(data) < 20000 else data.take(rng.choice(len(data), 20000)))
    units = find_units(rows)
    sample = units.standardised(rows)
    search = sample.at_most(_SEARCH_ROWS, rng)
    fit = min((grown(search, n, settings) for n in _SETS), key=lambda fit: fit.cost)
    fit = refined(fit, settings)
    fit = (
        Fit(fit.model.but(noise_weights=np.ones(len(sample))), sample)
        if search is not sample
        else fit
    )
    for _ in range(2):
        fit = settled(fit, _POLISH * settings.tune_sets)
    fit = reweighted(reweighted(fit, True), True).with_likelier_penalties()
    model, n_inputs = fit.model, data.X.shape[1]
    first = 1 + len(model.shared)
    own = fit.coefficients[first:].reshape(len(model.rules), -1)
    slopes = np.zeros((len(own), n_inputs))
    slopes[:, units.columns[model.shared]] = fit.coefficients[1:first]
    slopes[:, units.columns[model.local]] += own[:, 1:]
    levels = fit.coefficients[0] + own[:, 0] - (own[:, 1:] * fit.anchors).sum(axis=1)
    slopes[:, units.columns] *= units.y_scale / units.scales
    intercepts = units.y_mean + units.y_scale * levels - slopes[:, units.columns] @ units.means
    vocabulary = model.vocabulary
    antecedents = np.full(slopes.shape, -1)
    sets: list[GaussianSets | None] = [None] * n_inputs
    for r, rule in enumerate(model.rules):
        for chosen in rule:
            i = vocabulary.inputs[chosen]
            mine = np.flatnonzero(vocabulary.inputs == i)
            antecedents[r, units.columns[i]] = chosen - mine[0]
            sets[units.columns[i]] = GaussianSets(
                units.means[i] + units.scales[i] * vocabulary.centers[mine],
                units.scales[i] * vocabulary.widths[mine],
            )
    low, high = data.X.min(axis=0), data.X.max(axis=0)
    return RuleBase(
        input_names=data.input_names,
        input_sets=tuple(sets),
        antecedents=antecedents,
        intercepts=intercepts,
        slopes=slopes,
        weights=model.weights,
        support=fit.shares @ rows.weights,
        limits=np.column_stack([low - _MARGIN * (high - low), high + _MARGIN * (high - low)]),
        output_name=data.output_name,
    )
