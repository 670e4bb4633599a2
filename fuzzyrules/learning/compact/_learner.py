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
_SETS = ((2,.5),(3,.5),(4,.3),(5,.1))
from fuzzyrules.learning.compact import _vocabulary
from fuzzyrules.learning.compact._growth import _first_fit, extended
from fuzzyrules.learning.compact._sample import Sample
CACHE={};_KEY=0;_MODE="warm";_MULT=2;_K=8;_OUTW=.5;_INW=1;_COLS=1;_YM=.1;_MED=.5;_LIN=0;_ET=0;_LEAF=2;_REAL=0;_SYN=.5;_KAPPA=4
_MARGIN = 0.1
_POLISH = 6


def compact_rule_base(data: TrainingData, settings: Settings) -> RuleBase:
    rng = np.random.default_rng(0)
    rows = distinct_rows(data if len(data) < 20000 else data.take(rng.choice(len(data), 20000)))
    units = find_units(rows)
    sample = units.standardised(rows)
    search = sample.at_most(_SEARCH_ROWS, rng)
    key = hash(sample.Z.tobytes()), _KEY
    if key not in CACHE:
        fits = []
        for n, e in _SETS:
            _vocabulary._EVEN = e
            fit = grown(search, n, settings)
            if search is not sample:
                fit = Fit(fit.model.but(noise_weights=np.ones(len(sample))), sample)
            for _ in range(2):
                fit = settled(fit, _POLISH * settings.tune_sets)
            fits.append(reweighted(reweighted(fit, True), True).with_likelier_penalties())
        fits.append(_first_fit(sample, 2, settings))
        CACHE[key] = [(f.model, f.anchors, f.coefficients, f.cost, f.noise) for f in fits]
    members = CACHE[key]
    best = int(np.argmin([m[3] for m in members[:-1]]))
    if _MODE == "best":
        fit = Fit(members[best][0], sample)
    else:
        from scipy.spatial import cKDTree
        from sklearn.ensemble import ExtraTreesRegressor
        n = len(sample); Z = sample.Z
        m = int(np.clip(_MULT * n, 300, 2000))
        own = rng.permutation(np.arange(max(m, n)) % n)[:m]
        nb = cKDTree(Z.T).query(Z.T[own], min(n, _K + 1))[1][np.arange(m), rng.integers(1, min(n, _K + 1), m)]
        t = rng.uniform(-_OUTW, _INW, (len(Z) if _COLS else 1, m)) * np.ones((len(Z), 1))
        binary = np.array([len(np.unique(z)) <= 2 for z in Z])
        t[binary] = t[binary] > 0.5
        lo, hi = Z.min(1)[:, None], Z.max(1)[:, None]
        W = np.clip(Z[:, own] + t * (Z[:, nb] - Z[:, own]), lo - _MARGIN * (hi - lo), hi + _MARGIN * (hi - lo))
        W = np.hstack([Z, W])
        P = []
        for mod, anchors, coef, _, _ in members:
            st = mod.strengths(W)
            P.append(coef @ mod.design(W, st / st.sum(0), anchors, np.ones(W.shape[1])))
        P = np.clip(P, sample.y.min() - _YM * np.ptp(sample.y), sample.y.max() + _YM * np.ptp(sample.y))
        lin, P = P[-1], P[:-1]
        T = np.sort(P, 0)[1:-1].mean(0) * _MED + (1 - _MED) * P.mean(0)
        noise = np.mean([m[4] for m in members[:-1]])
        T += _LIN * min(1, noise / members[-1][4]) ** 2 * (lin - T)
        if _ET:
            et = ExtraTreesRegressor(30, min_samples_leaf=_LEAF, random_state=0).fit(Z.T, sample.y, sample.counts).predict(W.T)
            T += _ET * min(1, noise / np.mean((et - T)[n:] ** 2) / 2) * (et - T)
        T[:n] += _REAL * (sample.y - T[:n])
        c = np.append(sample.counts / sample.counts.sum() * (1 - _SYN), sample.counts[own] / sample.counts[own].sum() * _SYN) * sample.counts.sum() * _KAPPA
        lesson = Sample(W, T, c, noise)
        _vocabulary._EVEN = _SETS[best][1]
        if _MODE == "fresh":
            fit = grown(lesson.at_most(2500, rng), _SETS[best][0], settings)
            fit = Fit(fit.model.but(noise_weights=np.ones(len(lesson))), lesson)
        else:
            fit = Fit(members[best][0].but(noise_weights=np.ones(len(lesson)), noise_cost=0), lesson)
            fit = extended(settled(fit, 3), settings)
        for _ in range(2):
            fit = settled(fit, _POLISH * settings.tune_sets)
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
        support=fit.shares[:, :len(rows)] @ rows.weights,
        limits=np.column_stack([low - _MARGIN * (high - low), high + _MARGIN * (high - low)]),
        output_name=data.output_name,
    )
