"""The search: add rules while they pay, then exchange the weakest for better ones."""

from dataclasses import dataclass

import numpy as np

from fuzzyrules.learning.compact._candidates import promising_rules
from fuzzyrules.learning.compact._model import Fit, Model
from fuzzyrules.learning.compact._noise import reweighted
from fuzzyrules.learning.compact._sample import Sample
from fuzzyrules.learning.compact._tuning import tuned
from fuzzyrules.learning.compact._vocabulary import first_vocabulary

_DEFAULT_WEIGHT = 0.1
_MOST_LOCAL = 8
_TRIALS = 4
_PATIENCE = 3
_STEPS = 1
_SWAPS = 0


@dataclass(frozen=True)
class Settings:
    max_rules: int
    max_conditions: int
    consequent: str
    tune_sets: bool


def grown(sample: Sample, n_sets: int, settings: Settings) -> Fit:
    """Grow from the default rule alone, and return the cheapest model on the way."""
    best = fit = _first_fit(sample, n_sets, settings)
    misses = 0
    while len(fit.model.rules) < settings.max_rules and misses < _PATIENCE:
        larger = _with_best_rule(fit, settings)
        if larger is None:
            break
        fit = settled(larger, _STEPS * settings.tune_sets)
        best, misses = (fit, 0) if fit.cost < best.cost else (best, misses + 1)
    return best


def refined(fit: Fit, settings: Settings) -> Fit:
    best, misses = fit, 0
    for _ in range(_SWAPS):
        if len(fit.model.rules) == 1 or misses >= 3:
            break
        larger = _with_best_rule(fit, settings)
        if larger is None:
            break
        fit = settled(larger, _STEPS * settings.tune_sets)
        while len(fit.model.rules) > 1:
            smaller = _with_best_edit(fit)
            if smaller.cost > fit.cost and len(fit.model.rules) <= settings.max_rules:
                break
            fit = smaller
        fit = settled(fit, _STEPS * settings.tune_sets)
        best, misses = (fit, 0) if fit.cost < best.cost - 1 else (best, misses + 1)
    return best


def _with_best_edit(fit: Fit) -> Fit:
    rules = fit.model.rules
    trials = (
        Fit(fit.model.but(rules=rules[:r] + rules[r + 1 :]), fit.sample)
        for r in range(1, len(rules))
    )
    return min(trials, key=lambda trial: trial.cost)


def settled(fit: Fit, steps: int) -> Fit:
    """Bring the noise weights, the sets and the penalties up to date with the rules."""
    return tuned(reweighted(fit), steps).with_likelier_penalties()


def _first_fit(sample: Sample, n_sets: int, settings: Settings) -> Fit:
    shared = np.arange(0 if settings.consequent == "constant" else len(sample.Z))
    model = Model(
        first_vocabulary(sample, n_sets),
        rules=((),),
        default_weight=_DEFAULT_WEIGHT,
        shared=shared,
        shared_penalties=np.ones(len(shared)),
        local=shared[:0],
        local_penalties=np.ones(1),
        noise_weights=np.ones(len(sample)),
    )
    fit = Fit(model, sample).with_likelier_penalties(4)
    fit = reweighted(fit).with_likelier_penalties(2)
    local = np.sort(np.argsort(fit.model.shared_penalties, kind="stable")[:_MOST_LOCAL])
    penalties = np.append(1.0, np.full(len(local), _FIRST))
    return Fit(fit.model.but(local=local, local_penalties=penalties), sample)


_FIRST = 10.0


def _with_best_rule(fit: Fit, settings: Settings) -> Fit | None:
    rules = promising_rules(fit, settings.max_conditions, _TRIALS)
    trials = (Fit(fit.model.but(rules=(*fit.model.rules, rule)), fit.sample) for rule in rules)
    return min(trials, key=lambda trial: trial.cost, default=None)
