"""The search: add rules while they pay, and cut back to the limit."""

from dataclasses import dataclass

import numpy as np

from fuzzyrules.learning.compact._candidates import promising_rules
from fuzzyrules.learning.compact._model import Fit, Model
from fuzzyrules.learning.compact._noise import reweighted
from fuzzyrules.learning.compact._sample import Sample
from fuzzyrules.learning.compact._tuning import tuned
from fuzzyrules.learning.compact._vocabulary import Vocabulary

# Rules have slopes of their own on at most this many inputs; the others' slopes are shared.
_MOST_LOCAL = 8
_FIRST_LOCAL_PENALTY = 10.0
_TRIALS = 4
# Growth goes on past this many rules that do not pay, since some pay only together.
_PATIENCE = 4


@dataclass(frozen=True)
class Settings:
    max_rules: int
    max_conditions: int
    consequent: str
    tune_sets: bool


def first_fit(sample: Sample, vocabulary: Vocabulary, settings: Settings) -> Fit:
    """Fit the default rule alone: a line, or a constant."""
    shared = np.arange(0 if settings.consequent == "constant" else len(sample.Z))
    model = Model(
        vocabulary,
        rules=((),),
        boosts=np.zeros(1),
        shared=shared,
        shared_penalties=np.ones(len(shared)),
        local=shared[:0],
        local_penalties=np.ones(1),
        noise_weights=np.ones(len(sample)),
    )
    fit = Fit(model, sample).with_likelier_penalties(4)
    fit = reweighted(fit).with_likelier_penalties(2)
    local = np.sort(np.argsort(fit.model.shared_penalties, kind="stable")[:_MOST_LOCAL])
    penalties = np.append(1.0, np.full(len(local), _FIRST_LOCAL_PENALTY))
    return Fit(fit.model.but(local=local, local_penalties=penalties), sample)


def extended(fit: Fit, settings: Settings) -> Fit:
    """Add rules one by one, and return the cheapest model on the way."""
    best, misses = fit, 0
    while len(fit.model.rules) < settings.max_rules and misses < _PATIENCE:
        if (larger := _with_best_rule(fit, settings)) is None:
            break
        fit = settled(larger, settings.tune_sets)
        best, misses = (fit, 0) if fit.cost < best.cost else (best, misses + 1)
    return best


def cut_back(fit: Fit, settings: Settings) -> Fit:
    """Drop the least missed rule until `max_rules` are left."""
    while (count := len(fit.model.rules)) > settings.max_rules:
        smaller = (Fit(fit.model.without_rule(rule), fit.sample) for rule in range(1, count))
        fit = settled(min(smaller, key=lambda trial: trial.cost), settings.tune_sets)
    return fit


def settled(fit: Fit, steps: int) -> Fit:
    """Bring the noise weights, the sets and the penalties up to date with the rules."""
    return tuned(reweighted(fit), steps).with_likelier_penalties()


def _with_best_rule(fit: Fit, settings: Settings) -> Fit | None:
    rules = promising_rules(fit, settings.max_conditions, _TRIALS)
    trials = (Fit(fit.model.with_rule(rule), fit.sample) for rule in rules)
    best = min(trials, key=lambda trial: trial.cost, default=None)
    return best and tuned(best, settings.tune_sets)
