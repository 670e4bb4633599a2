"""The arithmetic of the compact learner, against finite differences and plain formulas."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from fuzzyrules.learning.compact._growth import Settings, first_fit
from fuzzyrules.learning.compact._model import Fit
from fuzzyrules.learning.compact._sample import Sample
from fuzzyrules.learning.compact._tuning import output_derivatives
from fuzzyrules.learning.compact._vocabulary import first_vocabulary


@pytest.fixture
def fit(rng):
    Z = rng.normal(size=(2, 40))
    sample = Sample(Z, np.sin(2 * Z[0]) * Z[1] + rng.normal(0, 0.1, 40), np.ones(40))
    start = first_fit(sample, first_vocabulary(sample, 3, 0.5), Settings(5, 2, "linear", True))
    model = start.model.unweighted(sample).with_rule((1,)).with_rule((0, 5)).with_rule((2, 4))
    return Fit(model.turned(rng.normal(0, 0.5, 16)), sample)


def test_the_outputs_derivatives_match_finite_differences(fit):
    def output(step):
        model = fit.model.turned(step)
        strengths = model.strengths(fit.sample.Z)
        shares = strengths / strengths.sum(axis=0)
        return fit.coefficients @ model.design(fit.sample.Z, shares, fit.anchors, np.ones(40))

    by_sets, by_weights = np.split(output_derivatives(fit), [-4])
    chain = fit.model.vocabulary.derivatives(fit.model.usage[0])
    differences = [(output(step) - output(-step)) / 2e-6 for step in 1e-6 * np.eye(16)]
    assert np.vstack([chain.T @ by_sets, by_weights]) == pytest.approx(
        np.array(differences), abs=1e-6
    )


def test_the_cost_follows_the_marginal_likelihood(fit):
    def deviance(own):
        covariance = np.eye(40) + (own.design.T / own.model.penalties) @ own.design
        return -2 * multivariate_normal(cov=own.noise * covariance).logpdf(own.sample.y)

    other = Fit(fit.model.but(local_penalties=fit.model.local_penalties / 50), fit.sample)
    assert other.cost - fit.cost == pytest.approx(deviance(other) - deviance(fit), abs=1e-3)


def test_no_setting_of_the_knobs_puts_sets_out_of_order(fit, rng):
    for step in rng.normal(0, 30, (300, 12)):
        vocabulary = fit.model.vocabulary.turned(step)
        assert (np.diff(vocabulary.centers.reshape(2, 3)) > 0).all()
        assert (vocabulary.widths > 0).all()
