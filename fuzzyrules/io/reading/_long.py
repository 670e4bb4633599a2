"""Long tables, which hold several series one below another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._kinds import Kind
from fuzzyrules.io.reading._names import find_name
from fuzzyrules.io.reading._options import alert, listing, option
from fuzzyrules.io.reading._table import Table
from fuzzyrules.io.reading._words import KEY_NAMES, VALUE_NAMES, fold

# A series is a column's rows with their time labels.
Labelled = tuple[Column, pd.Index | None]

_MAX_SERIES = 20_000


def labelled_rows(table: Table, label: str) -> np.ndarray | None:
    """Mark the rows that bear a label in a column of text, if any do."""
    marked = (_bearing(column, label) for column in table.of_kind(Kind.TEXT))
    return next((rows for rows in marked if rows.any()), None)


def _bearing(column: Column, label: str) -> np.ndarray:
    codes, labels = pd.factorize(column.cells)
    return np.isin(codes, find_name([_spellings(text) for text in labels[:_MAX_SERIES]], label))


def _spellings(label: str) -> list[str]:
    # SDMX labels read "CH: Switzerland".
    return [label, *label.split(": ", 1)]


def split_long_table(table: Table, values: list[Column], wanted: str | None) -> list[Labelled]:
    """Return the series that a table's labels tell apart, or nothing if it is not long."""
    if table.index is None:
        return []
    share_dates = table.index.duplicated().mean() >= 0.2
    # Series that share no dates are known only if one is asked for, or by their labels' heading.
    texts = table.of_kind(Kind.TEXT)
    named = [column for column in texts if wanted and _bearing(column, wanted).any()]
    named += [c for c in texts if not named and _tells_series_apart(c, table.index, table.notes)]
    if not (share_dates or named):
        return []
    if share_dates:
        values = _without_codes(values, most_series=table.index.value_counts().max())
    measures = set(values)
    labels = {
        column: pd.factorize(column.cells, use_na_sentinel=False)[0]
        for column in table.columns
        if column not in measures and column.kind in (Kind.TEXT, Kind.NUMBER)
    }
    # A label that differs on most rows is a remark or a measure, not the name of a series.
    usable = {c: codes for c, codes in labels.items() if 0 < codes.max() < len(codes) / 2}
    times = pd.factorize(table.index)[0]
    keys, groups = _find_keys(times, usable if share_dates else {})
    if not keys and (key := next((column for column in named if column in usable), None)):
        keys, groups = [key], usable[key]
    if not keys or (groups.max() + 1) * len(values) > _MAX_SERIES:
        return []
    keys.sort(key=table.columns.index)
    series: list[Labelled] = []
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(groups))[:-1]):
        name = " ".join(key.text(rows[0]) for key in keys).strip()
        constant = [c.text(rows[0]) for c, codes in labels.items() if not np.ptp(codes[rows])]
        aliases = [spelling for label in constant for spelling in _spellings(label)]
        for column in values:
            own = name if len(values) == 1 else f"{name} {column.name}"
            part = replace(column.take(rows), name=own, aliases=[*aliases, *column.names])
            series.append((part, table.index[rows]))
    return series


def _tells_series_apart(column: Column, index: pd.Index, notes: list[str]) -> bool:
    """Tell whether a column such as "Country" labels series that run at the same time."""
    if fold(column.name.split(":")[0]) not in KEY_NAMES or len(pd.unique(column.cells)) < 2:
        return False
    spans = pd.Series(index).groupby(column.cells).agg(["min", "max"]).sort_values("min")
    if (spans["min"] <= spans["max"].shift()).any():
        return True
    alert(
        notes,
        f"The rows for {listing(list(spans.index), 3)} follow one another, and were joined. "
        f"To read only one, pass {option('column')}.",
    )
    return False


def _without_codes(numeric: list[Column], most_series: int) -> list[Column]:
    """Keep only a column named "value" if it comes last, or the rest are too even for measures."""
    named = [column for column in numeric if fold(column.name) in VALUE_NAMES][-1:]
    codes = (len(pd.unique(c.values)) <= most_series for c in numeric if c not in named)
    return named if named and (named == numeric[-1:] or all(codes)) else numeric


def _find_keys(
    times: np.ndarray, labels: dict[Column, np.ndarray]
) -> tuple[list[Column], np.ndarray]:
    """Add the label that separates the most rows, until no date repeats within a series."""
    keys: list[Column] = []
    groups = np.zeros(len(times), dtype="int64")
    distinct = times.max() + 1
    while distinct < len(times) and labels:
        trials = {c: pd.factorize(groups * len(times) + codes)[0] for c, codes in labels.items()}
        sizes = {c: len(pd.unique(trial * len(times) + times)) for c, trial in trials.items()}
        best = max(sizes, key=lambda column: (sizes[column], -trials[column].max()))
        if sizes[best] == distinct:
            break
        keys.append(best)
        groups, distinct = trials[best], sizes[best]
    return (keys if distinct >= 0.8 * len(times) else []), groups
