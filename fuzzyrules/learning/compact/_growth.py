"""The search: add rules while they pay, then exchange the weakest for better ones."""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyrules.learning.compact._candidates import promising_rules
from fuzzyrules.learning.compact._model import Fit, Model
from fuzzyrules.learning.compact._noise import reweighted
from fuzzyrules.learning.compact._sample import Sample
from fuzzyrules.learning.compact._tuning import tuned
from fuzzyrules.learning.compact._vocabulary import first_vocabulary

_MOST_LOCAL = 8
_TRIALS = 4
_PATIENCE = 4
_STEPS = 1
_SWEEPS = 0
_EXTRA = 0
_TUNED = 1


@dataclass(frozen=True)
class Settings:
    max_rules: int
    max_conditions: int
    consequent: str
    tune_sets: bool


def grown(sample: Sample, n_sets: int, settings: Settings) -> Fit:
    """Grow from the default rule alone, and return the cheapest model on the way."""
    fit = extended(_first_fit(sample, n_sets, settings), replace(settings, max_rules=settings.max_rules + _EXTRA))
    steps = _STEPS * settings.tune_sets
    while len(fit.model.rules) > settings.max_rules:
        trials = sorted((Fit(fit.model.without_rule(r), sample) for r in range(1, len(fit.model.rules))), key=lambda t: t.cost)
        fit = settled(min((tuned(t, steps) for t in trials[:_TUNED]), key=lambda t: t.cost), steps)
    return fit


def extended(fit, settings):
    best = fit
    misses = 0
    while len(fit.model.rules) < settings.max_rules and misses < _PATIENCE:
        larger = _with_best_rule(fit, settings)
        if larger is None:
            break
        fit = settled(larger, _STEPS * settings.tune_sets)
        best, misses = (fit, 0) if fit.cost < best.cost else (best, misses + 1)
    return best


def refined(fit: Fit, settings: Settings) -> Fit:
    steps = _STEPS * settings.tune_sets
    for _ in range(_SWEEPS):
        start = fit.model.rules
        for rule in start[1:]:
            smaller = Fit(fit.model.without_rule(fit.model.rules.index(rule)), fit.sample)
            other = _with_best_rule(smaller, settings, rule)
            options = [tuned(fit, steps), tuned(smaller, steps), *([other] if other else [])]
            best = min(options, key=lambda option: option.cost)
            fit = best if best is options[0] else settled(best, steps)
        fit = extended(settled(fit, 3 * steps), settings)
        if set(start) == set(fit.model.rules):
            break
    return fit


def settled(fit: Fit, steps: int) -> Fit:
    """Bring the noise weights, the sets and the penalties up to date with the rules."""
    return tuned(reweighted(fit), steps).with_likelier_penalties()


def _first_fit(sample: Sample, n_sets: int, settings: Settings) -> Fit:
    shared = np.arange(0 if settings.consequent == "constant" else len(sample.Z))
    model = Model(
        first_vocabulary(sample, n_sets),
        rules=((),),
        boosts=np.zeros(1), factors=np.ones((1, 1)),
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
    return Fit(fit.model.but(local=local, local_penalties=penalties, factors=np.ones((1, len(penalties)))), sample)


_FIRST = 10.0


def _with_best_rule(fit: Fit, settings: Settings, barred=None) -> Fit | None:
    rules = promising_rules(fit, settings.max_conditions, _TRIALS, barred)
    trials = sorted((Fit(fit.model.with_rule(rule), fit.sample) for rule in rules), key=lambda t: t.cost)
    trials = [tuned(trial, _STEPS * settings.tune_sets) for trial in trials[:_TUNED]]
    return min(trials, key=lambda trial: trial.cost, default=None)
