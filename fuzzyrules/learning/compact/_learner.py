"""The compact method, in order: draft several models, teach the best their consensus, prune."""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from fuzzyrules.core._arrays import FloatArray, row_blocks
from fuzzyrules.core._rule_base import RuleBase
from fuzzyrules.learning._data import TrainingData
from fuzzyrules.learning._threads import one_blas_thread
from fuzzyrules.learning.compact._consensus import Draft, consensus
from fuzzyrules.learning.compact._growth import Settings, cut_back, extended, first_fit, settled
from fuzzyrules.learning.compact._model import Fit
from fuzzyrules.learning.compact._noise import reweighted
from fuzzyrules.learning.compact._pruning import without_idle_rules, without_idle_slopes
from fuzzyrules.learning.compact._sample import Sample, distinct_rows, find_units
from fuzzyrules.learning.compact._translation import as_rule_base
from fuzzyrules.learning.compact._vocabulary import first_vocabulary

# Each draft's sets per input, and how far they start from the quantiles toward even steps.
_DRAFTS = ((2, 0.5), (3, 0.5), (4, 0.3), (5, 0.1))
# Rules are searched on the first number of rows, and fitted on the second.
_SEARCH_ROWS, _FIT_ROWS = 2_000, 20_000
# Drafts may grow this large even under a lower max_rules: cutting back beats stopping early.
_DRAFT_RULES = 20
_POLISH_STEPS = 6


@one_blas_thread()
def compact_rule_base(
    data: TrainingData, settings: Settings, rng: np.random.Generator, n_jobs: int | None
) -> RuleBase:
    chosen = slice(None) if len(data) <= _FIT_ROWS else rng.choice(len(data), _FIT_ROWS, False)
    rows = distinct_rows(data.take(chosen))
    units = find_units(rows)
    sample = units.standardised(rows)
    search = sample.at_most(_SEARCH_ROWS, rng)
    drafts = Parallel(n_jobs)(delayed(_draft)(search, sample, *own, settings) for own in _DRAFTS)
    best = min(drafts, key=lambda draft: draft.cost)
    fit = without_idle_rules(_taught(best, consensus(drafts, sample, rng), settings, rng))
    if settings.consequent == "auto":
        fit = without_idle_slopes(fit)
    base = as_rule_base(fit, units, data)
    return replace(base, support=_support(base, data))


@one_blas_thread()
def _draft(
    search: Sample, sample: Sample, n_sets: int, evenness: float, settings: Settings
) -> Draft:
    start = first_fit(search, first_vocabulary(search, n_sets, evenness), settings)
    roomy = replace(settings, max_rules=max(settings.max_rules, _DRAFT_RULES))
    fit = _polished(extended(start, roomy), sample, settings)
    fit = reweighted(reweighted(fit, gently=True), gently=True).with_likelier_penalties()
    return Draft(fit.model, fit.anchors, fit.coefficients, fit.cost, fit.noise)


def _taught(draft: Draft, lesson: Sample, settings: Settings, rng: np.random.Generator) -> Fit:
    search = lesson.at_most(_SEARCH_ROWS * 3 // 2, rng)
    fit = settled(Fit(draft.model.unweighted(search), search), 3 * settings.tune_sets)
    fit = extended(cut_back(fit, settings), settings)
    return _polished(fit, lesson, settings)


def _polished(fit: Fit, sample: Sample, settings: Settings) -> Fit:
    if fit.sample is not sample:
        fit = Fit(fit.model.unweighted(sample), sample)
    for _ in range(2):
        fit = settled(fit, _POLISH_STEPS * settings.tune_sets)
    return fit


def _support(base: RuleBase, data: TrainingData) -> FloatArray:
    """Share each row among the rules by strength, since short rules overlap."""
    blocks = row_blocks(len(data), len(base))
    return np.sum([base._engine.firing(data.X[rows]) @ data.weights[rows] for rows in blocks], 0)
