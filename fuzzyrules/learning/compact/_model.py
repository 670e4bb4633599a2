"""Rules under study, and their consequents by Bayesian ridge regression.

Each consequent is a line that all rules share plus the rule's own departure from it, so a rule
with little evidence falls back on the shared line. Models are compared by `Fit.cost`: −2 log of
the marginal likelihood (MacKay 1992), plus the cost of naming the rules and tuning the sets.
"""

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

KNOB_PRECISION = 1.0
_NAMING = 0.6
_DEFAULT_WEIGHT = 0.3
BOOST_PRECISION = 0.5
_RULE_COST = 0.0
_LEAST_PENALTY = 1e-7
_POOL = 1.0
_LOO = 0
_FD = 1e3
_POOL_LOCAL = 1.0
_LEAST_NOISE = 1e-10


@dataclass(frozen=True)
class Model:
    """Everything but the consequents. Penalties are ridge penalties, in units of the noise."""

    vocabulary: Vocabulary
    rules: tuple[Conditions, ...]
    boosts: FloatArray
    factors: FloatArray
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

    def with_rule(self, rule: Conditions) -> Self:
        return self.but(rules=(*self.rules, rule), boosts=np.append(self.boosts, 0), factors=np.vstack([self.factors, np.ones_like(self.local_penalties)]))

    def without_rule(self, position: int) -> Self:
        rules = self.rules[:position] + self.rules[position + 1 :]
        return self.but(rules=rules, boosts=np.delete(self.boosts, position), factors=np.delete(self.factors, position, 0))

    @property
    def penalties(self) -> FloatArray:
        own = self.local_penalties * self.factors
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
        return _RULE_COST + _NAMING * 2 * n_conditions * float(np.log(max(len(self.vocabulary), 2)))


class Fit:
    """A model's best consequents on a sample, and what they cost."""

    def __init__(self, model: Model, sample: Sample, anchors: FloatArray | None = None) -> None:
        self.model, self.sample = model, sample
        strengths = model.strengths(sample.Z)
        self.total = strengths.sum(axis=0)
        self.shares = strengths / self.total
        # A rule's own slopes pivot on the middle of its rows, so that its level means something.
        if anchors is None:
            mass = self.shares * sample.counts
            anchors = mass @ sample.Z[model.local].T / mass.sum(axis=1, keepdims=True)
        self.anchors: FloatArray = anchors
        self.root = np.sqrt(sample.counts * model.noise_weights)
        self.design = model.design(sample.Z, self.shares, anchors, self.root)
        self.gram = self.design @ self.design.T
        self._solve()

    def _solve(self) -> None:
        model, target = self.model, self.root * self.sample.y
        penalties = model.penalties
        self.factor = ridge_factor(self.gram, penalties)
        self.coefficients = lapack.dpotrs(self.factor, self.design @ target, lower=True)[0]
        self.errors = target - self.coefficients @ self.design
        n_rows = self.sample.counts.sum()
        misfit = self.errors @ self.errors + penalties @ self.coefficients**2
        self.noise = misfit / n_rows + _LEAST_NOISE + self.sample.floor
        self.misfit_cost = (
            n_rows * np.log(self.noise) + KNOB_PRECISION * np.square(model.vocabulary.knobs).sum()
        )
        self.cost = float(
            self.misfit_cost
            + BOOST_PRECISION * model.boosts @ model.boosts
            + 2 * np.log(self.factor.diagonal()).sum()
            - np.log(penalties).sum()
            + sum(model.naming_cost(len(rule)) for rule in model.rules[1:])
            + model.noise_cost
            + _FD * (model.factors - 1 - np.log(model.factors)).sum()
            + model.tuning_cost
        )
        if _LOO and len(penalties) > 20:
            h = np.square(self.inverse_factor() @ self.design).sum(axis=0)
            self.cost += _LOO * n_rows * np.log(np.square(self.errors / (1 - h)).sum() / (self.errors @ self.errors))

    @property
    def residuals(self) -> FloatArray:
        return self.errors / self.root

    def inverse_factor(self) -> FloatArray:
        return lapack.dtrtri(self.factor, lower=True)[0]

    def departures(self) -> FloatArray:
        """Return each rule's output less the shared line's, as rules × rows."""
        own = self.coefficients[1 + len(self.model.shared) :].reshape(len(self.shares), -1)
        levels = own[:, 0] - (own[:, 1:] * self.anchors).sum(axis=1)
        return own[:, 1:] @ self.sample.Z[self.model.local] + levels[:, None]

    def with_likelier_penalties(self, rounds: int = 1) -> "Fit":
        """Move each input's penalties toward those that the data make most likely."""
        fit = object.__new__(Fit)
        vars(fit).update(vars(self))
        for _ in range(rounds):
            model, first = fit.model, 1 + len(fit.model.shared)
            determined = 1 - model.penalties * np.square(fit.inverse_factor()).sum(axis=0)
            evidence = np.array([np.maximum(determined, 0), fit.coefficients**2 / fit.noise])
            shared = _pooled_penalties(*evidence[:, 1:first], _POOL)
            local = model.local_penalties
            if len(model.rules) > 1:
                each = evidence[:, first:].reshape(2, len(model.rules), -1)
                factors = (_FD + each[0]) / (_FD + each[1] * local)
                own = np.array([each[0].sum(axis=0), (each[1] * factors).sum(axis=0)])
                model = model.but(factors=factors)
                level = (own[0, 0] + 1) / (own[1, 0] + 1 / min(local[0], 1))
                local = np.append(
                    max(level, _LEAST_PENALTY), _pooled_penalties(*own[:, 1:], _POOL_LOCAL)
                )
            fit.model = model.but(shared_penalties=shared, local_penalties=local)
            fit._solve()
        return fit


def ridge_factor(gram: FloatArray, penalties: FloatArray) -> FloatArray:
    """Return the lower Cholesky factor of gram + diag(penalties)."""
    matrix = gram.copy()
    # The relative part outweighs the rounding errors of a Gram matrix, however large it is.
    matrix.flat[:: len(matrix) + 1] += penalties + 1e-12 * gram.diagonal()
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The ridge system of the consequents is not positive definite.")
    return factor


def _pooled_penalties(determined: FloatArray, sizes: FloatArray, pool: float) -> FloatArray:
    """MacKay's update, drawn toward the group's mean so that no input is ruled out by chance."""
    typical = (sizes.sum() + 1e-6) / (determined.sum() + 1e-3)
    return np.maximum((determined + pool) / (sizes + pool * typical), _LEAST_PENALTY)
