"""AutoARIMA and AutoETS in the rolling test."""

import json
import sys
from pathlib import Path

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS

sys.path.append(str(Path(__file__).resolve().parents[1]))
from _rolling import HORIZON, rolling_errors


def forecast(model, past):
    output = model.forward(past, h=HORIZON, level=[80])
    return [np.asarray(output[part]) for part in ("mean", "lo-80", "hi-80")]


def errors(values, season):
    trend_only = "ZZZ" if season > 1 else "AZN"
    fits = {
        "AutoARIMA": lambda y: AutoARIMA(season_length=season).fit(y),
        "AutoETS": lambda y: AutoETS(season, model=trend_only).fit(y),
    }
    return {name: rolling_errors(values, fit, forecast) for name, fit in fits.items()}


work = json.loads(Path(sys.argv[1]).read_text())
Path(sys.argv[2]).write_text(json.dumps({name: errors(*case) for name, case in work.items()}))
