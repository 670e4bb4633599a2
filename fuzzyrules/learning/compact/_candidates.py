"""Beam search for the rules that would best explain what a fit leaves over."""

import numpy as np

from fuzzyrules.core._arrays import FloatArray
from fuzzyrules.learning.compact._model import Conditions, Fit

_BEAM = 5
_SHORTLIST = 8
_LEAST_SUPPORT = 4.0


def promising_rules(fit: Fit, max_conditions: int, count: int) -> list[Conditions]:
    """Return up to `count` new rules, the most promising first."""
    vocabulary, known = fit.model.vocabulary, set(fit.model.rules)
    distances = vocabulary.distances(fit.sample.Z, np.arange(len(vocabulary)))
    grades = np.exp(-np.minimum(distances**2, 12), dtype=np.float32)
    judge = _Judge(fit)
    inputs = vocabulary.inputs.tolist()
    max_conditions = min(max_conditions, len(set(inputs)))
    gains: dict[Conditions, float] = {}
    beam: list[Conditions] = [()]
    for length in range(1, max_conditions + 1):
        found: dict[Conditions, float] = {}
        for parent in beam:
            taken = {inputs[chosen] for chosen in parent}
            scores = judge.rough_gains(grades * grades[list(parent)].prod(axis=0)).tolist()
            for chosen, score in enumerate(scores):
                if inputs[chosen] not in taken and score > 0:
                    found[tuple(sorted((*parent, chosen)))] = score
        ranked = sorted(found, key=found.__getitem__, reverse=True)
        shortlist = [rule for rule in ranked if rule not in known][:_SHORTLIST]
        if shortlist:
            closer = judge.gains(grades[np.array(shortlist)].prod(axis=1))
            gains |= zip(shortlist, closer - fit.model.naming_cost(length), strict=True)
        beam = ranked[:_BEAM]
    return sorted(gains, key=gains.__getitem__, reverse=True)[:count]


class _Judge:
    """Estimates how far a new rule would lower the cost, from its strengths (rules × rows)."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.total = fit.total.astype(np.float32)
        self.terms = np.vstack([np.ones(len(fit.sample)), fit.sample.Z[fit.model.local]])
        weighted = self.terms * fit.root
        self.pulls = (weighted * fit.errors).T.astype(np.float32)
        self.moments = np.vstack([weighted * fit.root, weighted**2]).T.astype(np.float32)
        self.counts = fit.sample.counts.astype(np.float32)
        self.basis = fit.inverse_factor().astype(np.float32) @ fit.design.astype(np.float32)

    def rough_gains(self, strengths: FloatArray) -> FloatArray:
        """Fit the residuals by each term alone, leaving the other rules as they are."""
        shares = strengths / (strengths + self.total)
        pulls = shares @ self.pulls
        supported = shares @ self.counts >= _LEAST_SUPPORT
        sums, squares = np.hsplit(np.square(shares, out=shares) @ self.moments, 2)
        means = sums[:, 1:] / (sums[:, :1] + 1e-20)
        pulls[:, 1:] -= means * pulls[:, :1]
        squares[:, 1:] -= means * sums[:, 1:]
        gains = pulls**2 / (np.maximum(squares, 0) + self.fit.model.local_penalties)
        return gains.sum(axis=1) * supported

    def gains(self, strengths: FloatArray) -> FloatArray:
        """Fit the residuals by all terms at once, letting the other consequents adjust."""
        fit, penalties = self.fit, self.fit.model.local_penalties
        shares = strengths / (strengths + fit.total)
        anchors = shares @ self.terms.T / shares.sum(axis=1, keepdims=True)
        anchors[:, 0] = 0
        columns = (self.terms - anchors[:, :, None]) * (shares * fit.root)[:, None]
        flat = columns.reshape(-1, len(fit.sample)).astype(np.float32)
        known = (flat @ self.basis.T).reshape(*anchors.shape, -1).astype(float)
        gram = columns @ columns.transpose(0, 2, 1)
        gram = (
            gram * (1 + 1e-5 * np.eye(len(penalties)))
            - known @ known.transpose(0, 2, 1)
            + np.diag(penalties)
        )
        pulls = columns @ fit.errors
        explained = (pulls * np.linalg.solve(gram, pulls[:, :, None])[:, :, 0]).sum(axis=1)
        return explained / fit.noise - np.linalg.slogdet(gram)[1] + np.log(penalties).sum()
