"""`fuzzyrules predict`: a saved forecaster's next steps, or a saved regressor's outputs."""

from argparse import Namespace
from typing import Any

import pandas as pd

from fuzzyrules.cli._options import check_outputs, reading_options
from fuzzyrules.cli._printing import complain, say, show_json, show_table, with_times
from fuzzyrules.cli._sections import show_band
from fuzzyrules.cli._tables import numeric_columns
from fuzzyrules.core._rule_base import rule_base_of
from fuzzyrules.forecasting._calendar import describe_spacing, format_times
from fuzzyrules.forecasting._forecaster import FuzzyForecaster
from fuzzyrules.io._phrases import rounding
from fuzzyrules.io._writing import write_csv
from fuzzyrules.io.reading import match_column, read_columns, read_table
from fuzzyrules.io.saving import load


def run(args: Namespace) -> None:
    check_outputs(args, args.file, args.model)
    model = load(args.model)
    if isinstance(model, FuzzyForecaster):
        _forecast(model, args)
    else:
        _predict_rows(model, args)


def _forecast(forecaster: FuzzyForecaster, args: Namespace) -> None:
    history, X = None, None
    last = format_times(forecaster._history.index[-1:])[0]
    notes = [f"No FILE given, so forecasting from the end of the training series, {last}."]
    if args.file is not None:
        history, X = _newer_history(forecaster, args)
        notes = list(history.attrs["notes"])
    band = forecaster.predict_interval(args.horizon, args.level, history, X)
    if args.out:
        write_csv(args.out, with_times(band))
    if args.json:
        forecast = with_times(band).to_dict("records")
        show_json({"level": args.level, "forecast": forecast, "notes": notes + band.attrs["notes"]})
        return
    say(" ".join(notes))
    show_band(band, args.level)


def _newer_history(
    forecaster: FuzzyForecaster, args: Namespace
) -> tuple[pd.Series, pd.DataFrame | None]:
    name, *factors = forecaster._history.names
    # A model fitted on a bare array knows its series only as "y", which no file need call it.
    column = args.column or (None if name == "y" else name)
    try:
        y, X = read_columns(args.file, column, factors, **reading_options(args))
    except ValueError as error:
        if args.column or "There is no column" not in str(error):
            raise
        cure = f"The model was fitted on {name!r}; if that has another name here, give --column."
        raise ValueError(f"{error} {cure}") from None
    then, now = (describe_spacing(index) for index in (forecaster._history.index, y.index))
    if then != now and not {then, now} & {"numbered", "irregular"}:
        complain("warning", f"The model learned from {then} values, but these are {now}.")
    return y, X.set_axis(factors, axis=1) if factors else None


def _predict_rows(model: Any, args: Namespace) -> None:
    base = rule_base_of(model)
    if args.file is None:
        columns = ", ".join(map(repr, base.input_names))
        raise ValueError(f"This model predicts rows of a table. Give a FILE with {columns}.")
    table = read_table(args.file, **reading_options(args))
    names = [match_column(table.columns, name) for name in base.input_names]
    X = numeric_columns(table, names, "Fill it in, or remove the row.")
    result = pd.DataFrame({"prediction": base.predict(X.to_numpy())}, table.index)
    if isinstance(table.index, pd.DatetimeIndex):
        result = with_times(result)
    else:
        result = with_times(result.set_axis(pd.RangeIndex(1, len(result) + 1)), "row")
    if args.out:
        write_csv(args.out, result)
    notes = list(table.attrs["notes"])
    if args.json:
        rows = result.to_dict("records")
        show_json({"target": base.output_name, "predictions": rows, "notes": notes})
        return
    say(" ".join(notes))
    if args.out:
        say(f"Wrote {len(result):,} predictions of {base.output_name!r} to {args.out}.")
    else:
        rounded = rounding(result["prediction"], extra_digits=2)
        show_table(result.assign(prediction=result["prediction"].map(rounded)))
