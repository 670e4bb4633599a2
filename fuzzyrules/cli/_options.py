"""From parsed flags to series, forecasters and safe output paths."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from fuzzyrules.datasets import load_tbill
from fuzzyrules.estimators._presets import BY_NAME
from fuzzyrules.forecasting._forecaster import FuzzyForecaster
from fuzzyrules.io.reading import match_column, read_columns

_READING = ("date_column", "date_order", "decimal", "delimiter", "encoding", "sheet", "duplicates")
_PUBLISHED = (
    *("n_sets", "set_length", "partition", "universe", "margins"),
    *("n_inputs", "n_rules", "rule_selector", "correction"),
)
_DIFFERENCE: dict[str, bool | str] = {"auto": "auto", "yes": True, "no": False}


def reading_options(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in _READING}


def published_options(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in _PUBLISHED if getattr(args, name) is not None}


def load_series(args: Namespace) -> tuple[pd.Series, pd.DataFrame | None, list[str]]:
    """Return the series, its factors, and sentences on what was read."""
    if args.file is not None:
        y, X = read_columns(args.file, args.column, args.factor, **reading_options(args))
        return y, X if args.factor else None, list(y.attrs["notes"])
    if args.factor:
        raise ValueError("--factor names a column of FILE. Give the file too.")
    y = load_tbill()
    match_column([y.name], args.column or y.name)
    span = f"{len(y)} values, {y.index[0].date()} to {y.index[-1].date()}, monthly"
    return y, None, [f"Read the bundled US Treasury bill rate: {span}."]


def make_forecaster(name: str, args: Namespace) -> FuzzyForecaster:
    overrides = published_options(args)
    is_changed = overrides and name != "auto"
    model = BY_NAME[name](shared_universe=True, **overrides) if is_changed else name
    difference = _DIFFERENCE[args.difference]
    return FuzzyForecaster(model, args.lags, difference, args.season, args.window, args.loss)


def check_outputs(args: Namespace, *inputs: str | None) -> None:
    """Refuse, before any work, a path that cannot be written or that would destroy an input."""
    taken = {Path(path).resolve(): "an input" for path in inputs if path}
    for flag in ("out", "report", "save"):
        if (given := getattr(args, flag, None)) is None:
            continue
        path = Path(given).resolve()
        if path in taken:
            raise ValueError(f"--{flag} {given} would overwrite {taken[path]}. Give another name.")
        if path.is_dir():
            raise ValueError(f"--{flag} {given} is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise ValueError(
                f"--{flag} {given}: there is no folder {path.parent}. Create it first."
            )
        taken[path] = f"the file of --{flag}"
