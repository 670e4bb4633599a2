"""Tables that do not give a series a column: dates across, years by months, and long tables."""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._dates import parse_dates
from fuzzyrules.io.reading._grid import Grid
from fuzzyrules.io.reading._kinds import Kind, kind_of
from fuzzyrules.io.reading._layout import are_years
from fuzzyrules.io.reading._table import Table
from fuzzyrules.io.reading._words import VALUE_NAMES, fold

# A series is a column's rows with their time labels.
Labelled = tuple[Column, pd.Index | None]

_MAX_SERIES = 20_000
_LONGEST_HEADER = 30


def turn_if_dates_run_across(grid: Grid, notes: list[str]) -> Grid:
    """Swap rows and columns if a header row holds the dates."""
    across = []
    for row in grid.head[:_LONGEST_HEADER]:
        dates = [cell for cell in row if kind_of(cell) is Kind.DATE]
        numbers = [cell.strip() for cell in row if kind_of(cell) is Kind.NUMBER]
        across.append(len(numbers) if are_years(numbers) else len(set(dates)))
    if max(across, default=0) < 3:
        return grid
    start = across.index(max(across))
    below = grid.head[start + 1 :]
    if not below or any(kind_of(cell) is Kind.DATE for row in below[-20:] for cell in row[:3]):
        return grid
    if are_years([row[0].strip() for row in below[len(below) // 2 :] if row]):
        return grid
    notes.append(f"The dates run across row {start + 1}, so each row below is a series.")
    turned = Grid([list(row) for row in zip_longest(*grid.rows()[start:], fillvalue="")])
    turned.delimiter = grid.delimiter
    return turned


def stack_months(table: Table) -> None:
    """Make one series of a table with a row for each year and a column for each month."""
    if table.index is None or table.index.dtype.kind != "i" or not table.index.is_unique:
        return
    parts = [c for c in table.columns if c.named and kind_of(f"2000 {c.name}") is Kind.DATE]
    dates = parse_dates(
        np.array([f"{year} {part.name}" for part in parts for year in table.index] or [""], object),
        None,
        [],
    ).index
    if len(parts) not in (4, 12) or dates.hasnans or not dates.is_unique:
        return
    stacked = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("rows", "values", "unreadable")
    }
    cells = np.concatenate([part.texts() for part in parts])
    doubt = next((part.doubt for part in parts if part.doubt), None)
    table.columns = [Column("value", [], True, cells, Kind.NUMBER, doubt=doubt, **stacked)]
    table.index = dates
    table.notes.append(f"Joined the columns {parts[0].name} to {parts[-1].name} into one series.")


def value_columns(table: Table) -> list[Column]:
    """Return the columns that could be the series: no row numbers, and no SDMX attributes."""
    numeric = table.of_kind(Kind.NUMBER)
    numeric = [c for c in numeric if not c.counts_rows()] or numeric
    named = [column for column in numeric if fold(column.name.split(":")[0]) in VALUE_NAMES]
    if len(named) == 1:
        others = [column for column in numeric if column is not named[0]]
        if fold(named[0].name).startswith("obs") or all(map(_is_attribute, others)):
            return named
    return numeric


def _is_attribute(column: Column) -> bool:
    return len(pd.unique(column.values)) == 1


def split_long_table(table: Table, values: list[Column]) -> list[Labelled]:
    """Return the series of a table whose labels tell apart the rows of one date, else nothing."""
    if table.index is None or table.index.duplicated().mean() < 0.2:
        return []
    numeric_keys = len(values) > 1 and fold(values[-1].name) in VALUE_NAMES
    values = values[-1:] if numeric_keys else values
    labels = {
        column: pd.factorize(column.cells, use_na_sentinel=False)[0]
        for column in table.columns
        if column not in values and column.kind in (Kind.TEXT, Kind.NUMBER)
    }
    keys, groups = _find_keys(pd.factorize(table.index)[0], labels)
    if not keys or (groups.max() + 1) * len(values) > _MAX_SERIES:
        return []
    keys.sort(key=table.columns.index)
    series: list[Labelled] = []
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(groups))[:-1]):
        name = " ".join(key.text(rows[0]) for key in keys).strip()
        constant = [c.text(rows[0]) for c, codes in labels.items() if not np.ptp(codes[rows])]
        # SDMX labels read "CH: Switzerland".
        aliases = [*constant, *(half for label in constant for half in label.split(": ", 1))]
        for column in values:
            own = name if len(values) == 1 else f"{name} {column.name}"
            part = replace(column.take(rows), name=own, aliases=[*aliases, *column.names])
            series.append((part, table.index[rows]))
    return series


def _find_keys(
    times: np.ndarray, labels: dict[Column, np.ndarray]
) -> tuple[list[Column], np.ndarray]:
    """Add the label that separates the most rows, until no date repeats within a series."""
    keys: list[Column] = []
    groups = np.zeros(len(times), dtype="int64")
    distinct = times.max() + 1
    # A label that differs on most rows is a remark or a measure, not the name of a series.
    labels = {c: codes for c, codes in labels.items() if 0 < codes.max() < len(codes) / 2}
    while distinct < len(times) and labels:
        trials = {c: pd.factorize(groups * len(times) + codes)[0] for c, codes in labels.items()}
        sizes = {c: len(pd.unique(trial * len(times) + times)) for c, trial in trials.items()}
        best = max(sizes, key=lambda column: (sizes[column], -trials[column].max()))
        if sizes[best] == distinct:
            break
        keys.append(best)
        groups, distinct = trials[best], sizes[best]
    return (keys if distinct >= 0.8 * len(times) else []), groups
