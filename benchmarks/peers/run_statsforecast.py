"""AutoARIMA and AutoETS in the rolling test."""

import numpy as np
from _rolling import HORIZON, rolling_errors
from statsforecast.models import AutoARIMA, AutoETS


def forecast(model, past):
    output = model.forward(past, h=HORIZON, level=[80])
    return [np.asarray(output[part]) for part in ("mean", "lo-80", "hi-80")]


def errors(values, season):
    components = "ZZZ" if season > 1 else "AZN"
    fits = {
        "AutoARIMA": lambda y: AutoARIMA(season_length=season).fit(y),
        "AutoETS": lambda y: AutoETS(season, model=components).fit(y),
    }
    return {name: rolling_errors(values, fit, forecast) for name, fit in fits.items()}


def run(work):
    return {name: errors(*case) for name, case in work.items()}
