"""Tuning of the sets' centres and widths: Levenberg-Marquardt with variable projection."""

import numpy as np
from scipy.linalg import blas

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.learning.compact import _model
from fuzzyrules.learning.compact._model import Fit

_OCCAM = 1.0
_TOL = 0.5
_WEIGHTS = 99


def tuned(fit: Fit, steps: int) -> Fit:
    """Take up to `steps` steps downhill, solving for the consequents again after each."""
    if len(fit.model.rules) == 1:
        return fit
    damping = 1e-2
    for _ in range(steps):
        moving, gradient, curvature, prior = _gauss_newton(fit)
        occam = _OCCAM * np.linalg.slogdet(curvature / prior)[1]
        fit.cost += occam - fit.model.tuning_cost
        fit.model = fit.model.but(tuning_cost=occam)
        scale = curvature.diagonal().mean() * np.eye(len(curvature))
        for _ in range(4):
            step = np.zeros(len(moving))
            step[moving] = np.linalg.solve(curvature + damping * scale, gradient)
            n = len(fit.model.rules)
            model = fit.model.but(vocabulary=fit.model.vocabulary.turned(step[:-n]), boosts=fit.model.boosts + step[-n:])
            trial = Fit(model, fit.sample)
            if trial.cost < fit.cost:
                break
            damping *= 8
        else:
            break
        gain, fit, damping = fit.cost - trial.cost, trial, damping / 5
        if gain < _TOL:
            break
    return fit


def output_derivatives(fit: Fit) -> FloatArray:
    """Return ∂ŷ by the centres, then the log widths, of the sets in use, for fixed consequents."""
    vocabulary, (used, picks) = fit.model.vocabulary, fit.model.usage
    outputs = fit.departures()
    by_rule = fit.shares * (outputs - (fit.shares * outputs).sum(axis=0))
    pull = picks.T @ by_rule
    distances = vocabulary.distances(fit.sample.Z, used)
    pull *= 2 * distances
    return np.vstack([pull / vocabulary.widths[used, None], pull * distances, by_rule])


def _gauss_newton(fit: Fit) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return which knobs matter, and half the cost's downhill gradient and curvature in them."""
    vocabulary = fit.model.vocabulary
    chain = vocabulary.derivatives(fit.model.usage[0])
    n = len(fit.model.rules)
    big = np.zeros(np.add(chain.shape, n))
    big[:-n, :-n] = chain
    big[-n:, -n:] = np.diag(np.arange(n) < _WEIGHTS)
    chain = big
    knobs = np.append(vocabulary.knobs.ravel(), fit.model.boosts)
    prior = np.repeat([_model.KNOB_PRECISION, _model.BOOST_PRECISION], [len(knobs) - n, n])
    moving = chain.any(axis=0) | (knobs != 0)
    chain = chain[:, moving]
    jacobian = output_derivatives(fit) * fit.root
    # What the consequents can absorb by themselves is no curvature (Kaufman 1975).
    absorbed = blas.dtrsm(1.0, fit.factor, (jacobian @ fit.design.T).T, lower=True)
    curvature = chain.T @ (jacobian @ jacobian.T - absorbed.T @ absorbed) @ chain / fit.noise
    gradient = jacobian @ fit.errors @ chain / fit.noise - (prior * knobs)[moving]
    return moving, gradient, curvature + np.diag(prior[moving]), prior[moving]
