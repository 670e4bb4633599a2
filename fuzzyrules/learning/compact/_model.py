"""Rules under study, and their consequents by Bayesian ridge regression.

Each consequent is a line that all rules share plus the rule's own departure from it, so a rule
with little evidence falls back on the shared line. Models are compared by `Fit.cost`: −2 log of
the marginal likelihood (MacKay 1992), plus the cost of naming the rules and tuning the sets.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack

from fuzzyrules.core._arrays import FloatArray, IndexArray
from fuzzyrules.learning.compact._sample import Sample
from fuzzyrules.learning.compact._vocabulary import Vocabulary

# A rule is the sorted positions of its sets in the vocabulary. The default rule is ().
Conditions = tuple[int, ...]

# Prior precisions, which pull the sets and the rules' weights back to where they began.
KNOB_PRECISION, BOOST_PRECISION = 1.0, 0.5
# Candidate rules overlap, so there are fewer truly different ones than there are names.
_NAMING_SHARE = 0.6
# The default rule yields to any rule that fires well.
_DEFAULT_WEIGHT = 0.3
_LEAST_PENALTY = 1e-7
_LEAST_NOISE = 1e-10


@dataclass(frozen=True)
class Model:
    """Everything but the consequents. Penalties are ridge penalties, in units of the noise."""

    vocabulary: Vocabulary
    rules: tuple[Conditions, ...]
    boosts: FloatArray  # the log of each rule's weight
    shared: IndexArray  # the inputs of the shared line
    shared_penalties: FloatArray
    local: IndexArray  # the inputs on which a rule may have a slope of its own
    local_penalties: FloatArray  # for the rule's level, then for each of those slopes
    noise_weights: FloatArray  # each row's precision
    noise_cost: float = 0.0
    tuning_cost: float = 0.0

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @cached_property
    def usage(self) -> tuple[IndexArray, FloatArray]:
        """The sets in use, and a 0/1 matrix of rules × those sets."""
        used = sorted({chosen for rule in self.rules for chosen in rule})
        picks = np.zeros((len(self.rules), len(used)))
        for row, rule in zip(picks, self.rules, strict=True):
            for chosen in rule:
                row[used.index(chosen)] = 1
        return np.array(used, dtype=np.intp), picks

    @property
    def weights(self) -> FloatArray:
        weights = np.exp(self.boosts)
        weights[0] *= _DEFAULT_WEIGHT
        return weights

    def unweighted(self, sample: Sample) -> Self:
        """Return the model ready for other rows."""
        return self.but(noise_weights=np.ones(len(sample)), noise_cost=0.0)

    def with_rule(self, rule: Conditions) -> Self:
        return self.but(rules=(*self.rules, rule), boosts=np.append(self.boosts, 0))

    def turned(self, step: FloatArray) -> Self:
        """Add `step` to the vocabulary's knobs, then to the boosts."""
        knobs, boosts = np.split(step, [-len(self.rules)])
        return self.but(vocabulary=self.vocabulary.turned(knobs), boosts=self.boosts + boosts)

    def without_rule(self, position: int) -> Self:
        rules = self.rules[:position] + self.rules[position + 1 :]
        return self.but(rules=rules, boosts=np.delete(self.boosts, position))

    @property
    def penalties(self) -> FloatArray:
        own = [self.local_penalties] * len(self.rules)
        return np.concatenate([[_LEAST_PENALTY], self.shared_penalties, *own])

    def strengths(self, Z: FloatArray) -> FloatArray:
        """Return the firing strengths as rules × rows, not yet divided by their sum."""
        used, picks = self.usage
        logs = -picks @ np.square(self.vocabulary.distances(Z, used))
        # The default rule always fires, so the floor changes nothing but spares slow underflows.
        strengths = np.exp(np.maximum(logs, -60, out=logs), out=logs)
        strengths *= self.weights[:, None]
        return strengths

    def design(
        self, Z: FloatArray, shares: FloatArray, anchors: FloatArray, scale: FloatArray
    ) -> FloatArray:
        """Return coefficients × rows, each row of data multiplied by `scale`."""
        first = 1 + len(self.shared)
        design = np.empty((first + len(self.rules) * (1 + len(self.local)), len(scale)))
        design[0] = scale
        np.multiply(Z[self.shared], scale, out=design[1:first])
        own = design[first:].reshape(len(self.rules), -1, len(scale))
        levels = shares * scale
        own[:, 0] = 1
        np.subtract(Z[self.local], anchors[:, :, None], out=own[:, 1:])
        own *= levels[:, None]
        return design

    def naming_cost(self, n_conditions: int) -> float:
        """Return twice the log of the number of rules of this length that could be chosen."""
        return _NAMING_SHARE * 2 * n_conditions * float(np.log(max(len(self.vocabulary), 2)))


class Fit:
    """A model's best consequents on a sample, and what they cost."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample
        strengths = model.strengths(sample.Z)
        self.total = strengths.sum(axis=0)
        self.shares = strengths / self.total
        # A rule's own slopes pivot on the middle of its rows, so that its level means something.
        mass = self.shares * sample.counts
        self.anchors = mass @ sample.Z[model.local].T / mass.sum(axis=1, keepdims=True)
        self.root = np.sqrt(sample.counts * model.noise_weights)
        self.design = model.design(sample.Z, self.shares, self.anchors, self.root)
        self.gram = self.design @ self.design.T
        self._solve()

    def _solve(self) -> None:
        model, target = self.model, self.root * self.sample.y
        penalties = model.penalties
        self.factor = _ridge_factor(self.gram, penalties)
        self.coefficients = lapack.dpotrs(self.factor, self.design @ target, lower=True)[0]
        self.errors = target - self.coefficients @ self.design
        n_rows = self.sample.counts.sum()
        misfit = self.errors @ self.errors + penalties @ self.coefficients**2
        self.noise = misfit / n_rows + _LEAST_NOISE + self.sample.hidden_noise
        self.cost = float(
            n_rows * np.log(self.noise)
            + KNOB_PRECISION * np.square(model.vocabulary.knobs).sum()
            + BOOST_PRECISION * model.boosts @ model.boosts
            + 2 * np.log(self.factor.diagonal()).sum()
            - np.log(penalties).sum()
            + sum(model.naming_cost(len(rule)) for rule in model.rules[1:])
            + model.noise_cost
            + model.tuning_cost
        )

    @property
    def residuals(self) -> FloatArray:
        return self.errors / self.root

    def charged(self, tuning_cost: float) -> "Fit":
        fit = copy(self)
        fit.cost += tuning_cost - self.model.tuning_cost
        fit.model = self.model.but(tuning_cost=tuning_cost)
        return fit

    def inverse_factor(self) -> FloatArray:
        return lapack.dtrtri(self.factor, lower=True)[0]

    def departures(self) -> FloatArray:
        """Return each rule's output less the shared line's, as rules × rows."""
        own = self.coefficients[1 + len(self.model.shared) :].reshape(len(self.shares), -1)
        levels = own[:, 0] - (own[:, 1:] * self.anchors).sum(axis=1)
        return own[:, 1:] @ self.sample.Z[self.model.local] + levels[:, None]

    def with_likelier_penalties(self, rounds: int = 1) -> "Fit":
        """Move each input's penalties toward those that the data make most likely."""
        fit = copy(self)
        for _ in range(rounds):
            model, first = fit.model, 1 + len(fit.model.shared)
            determined = 1 - model.penalties * np.square(fit.inverse_factor()).sum(axis=0)
            evidence = np.array([np.maximum(determined, 0), fit.coefficients**2 / fit.noise])
            shared = _pooled_penalties(*evidence[:, 1:first])
            local = model.local_penalties
            if len(model.rules) > 1:
                own = evidence[:, first:].reshape(2, len(model.rules), -1).sum(axis=1)
                level = (own[0, 0] + 1) / (own[1, 0] + 1 / min(local[0], 1))
                local = np.append(max(level, _LEAST_PENALTY), _pooled_penalties(*own[:, 1:]))
            fit.model = model.but(shared_penalties=shared, local_penalties=local)
            fit._solve()
        return fit


def _ridge_factor(gram: FloatArray, penalties: FloatArray) -> FloatArray:
    """Return the lower Cholesky factor of gram + diag(penalties)."""
    matrix = gram.copy()
    # The relative part outweighs the rounding errors of a Gram matrix, however large it is.
    matrix.flat[:: len(matrix) + 1] += penalties + 1e-12 * gram.diagonal()
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The ridge system of the consequents is not positive definite.")
    return factor


def _pooled_penalties(determined: FloatArray, sizes: FloatArray) -> FloatArray:
    """MacKay's update, drawn toward the group's mean so that no input is ruled out by chance."""
    typical = (sizes.sum() + 1e-6) / (determined.sum() + 1e-3)
    return np.maximum((determined + 1) / (sizes + typical), _LEAST_PENALTY)
