"""Tables that do not give a series a column: dates across, years by months, and long tables."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._dates import parse_dates
from fuzzyrules.io.reading._grid import Grid, Rows
from fuzzyrules.io.reading._kinds import Kind, kind_of, names_part_of_year
from fuzzyrules.io.reading._layout import are_years
from fuzzyrules.io.reading._options import listing
from fuzzyrules.io.reading._source import check_size
from fuzzyrules.io.reading._table import Table
from fuzzyrules.io.reading._words import VALUE_NAMES, fold, names_time

# A series is a column's rows with their time labels.
Labelled = tuple[Column, pd.Index | None]

_MAX_SERIES = 20_000
_LONGEST_HEADER = 30
# Portals write "2020 [YR2020]" and "Index 2024M01".
_DECORATED_TIME = re.compile(r"(\d{4}\w*) \[\w+\]|.{1,200} (\d{4}[MQK]\d\d?)")


def turn_if_dates_run_across(grid: Grid, notes: list[str]) -> Grid:
    """Swap rows and columns if a header row holds the dates."""
    rows = [row for row in grid.head if any(row)]
    if len(rows) == 1 and sum(kind_of(cell) is Kind.NUMBER for cell in rows[0]) > 2:
        notes.append("The values run across one row.")
        return _turned(grid, rows)
    headers = _with_whole_times(grid.head[:_LONGEST_HEADER])
    across = [_times_in(row) for row in headers]
    start = across.index(max(across)) if across else 0
    later = grid.head[(start + 1 + len(grid.head)) // 2 :] or grid.head[start + 1 :]
    labels = [row[0].strip() for row in later if row]
    months_run_down = sum(map(names_part_of_year, labels)) > len(labels) / 2
    if max(across, default=0) < (2 if months_run_down else 3):
        return grid
    dated = any(kind_of(cell) is Kind.DATE for row in later for cell in row[:3])
    if not later or dated or are_years(labels):
        return grid
    notes.append(f"The dates run across row {start + 1}, so each row below is a series.")
    times = headers[start]
    is_time = [kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in times]
    first = is_time.index(True)
    # Among the times, a column with another heading holds totals or remarks.
    asides = {c for c in range(first, len(times)) if kind_of(times[c]) is Kind.TEXT}
    if asides:
        notes.append(f"Skipped the columns {listing([times[c] for c in sorted(asides)], 3)}.")
    times = ["date" if kind_of(cell) is Kind.TEXT else cell for cell in times]
    rows = [times, *grid.rows()[start + 1 :]]
    return _turned(grid, [[cell for c, cell in enumerate(r) if c not in asides] for r in rows])


def _with_whole_times(rows: Rows) -> Rows:
    """Strip times of their decorations, and give months the year that stands above them."""
    rows = [[_undecorated(cell) for cell in row] for row in rows]
    for i in range(1, len(rows)):
        above, row = rows[i - 1], rows[i]
        years = [cell if re.fullmatch(r"(19|20)\d\d", cell) else "" for cell in above]
        if any(years[1:]) and sum(map(names_part_of_year, row)) > 2:
            # A merged cell leaves its year in the first of its columns.
            year, rows[i - 1] = "", []
            for c, cell in enumerate(row):
                year = "".join(years[c : c + 1]) or year
                row[c] = f"{year} {cell}" if year and names_part_of_year(cell) else cell
            _check_order([cell for cell in row if kind_of(cell) is Kind.DATE], i + 1)
    return rows


def _check_order(times: list[str], row: int) -> None:
    dates = parse_dates(np.array(times or [""], dtype=object), None, []).index.dropna()
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        raise ValueError(
            f"The months in row {row} do not follow the years above them. Put each year above "
            "its first month."
        )


def _undecorated(cell: str) -> str:
    match = _DECORATED_TIME.fullmatch(cell)
    return match[1] or match[2] if match else cell.strip()


def _times_in(row: list[str]) -> int:
    numbers = [cell.strip() for cell in row if kind_of(cell) is Kind.NUMBER]
    return len(numbers) if are_years(numbers) else len({c for c in row if kind_of(c) is Kind.DATE})


def _turned(grid: Grid, rows: Rows) -> Grid:
    check_size(max(map(len, rows)), len(rows))
    turned = Grid([list(row) for row in zip_longest(*rows, fillvalue="")])
    turned.delimiter = grid.delimiter
    return turned


def stack_months(table: Table) -> None:
    """Make one series of a table with a row for each year and a column for each month."""
    if table.index is None or table.index.dtype.kind != "i" or not table.index.is_unique:
        return
    parts = [c for c in table.columns if c.named and kind_of(f"2000 {c.name}") is Kind.DATE]
    # Averages of quarters or halves may follow the months.
    finest = parse_dates(np.array([f"2000 {c.name}" for c in parts] or [""], object), None, [])
    parts = [part for part, coarser in zip(parts, finest.coarser, strict=False) if not coarser]
    if len(parts) not in (4, 12):
        return
    labels = [f"{year} {part.name}" for year in table.index for part in parts]
    dates = parse_dates(np.array(labels, dtype=object), None, []).index
    if dates.hasnans or not dates.is_unique:
        return
    values = np.column_stack([part.numbers() for part in parts]).ravel()
    column = Column.of_cells("value", [], True, values, parts[0].rows.repeat(len(parts)))
    column.values = values
    table.columns, table.index = [column], dates
    table.notes.append(f"Joined the columns {parts[0].name} to {parts[-1].name} into one series.")


def value_columns(table: Table) -> list[Column]:
    """Return the columns that could be the series: no row numbers, and no SDMX attributes."""
    numeric = table.of_kind(Kind.NUMBER)
    numeric = [c for c in numeric if not (c.counts_rows() or _repeats_index(c, table))] or numeric
    named = [column for column in numeric if fold(column.name.split(":")[0]) in VALUE_NAMES]
    if len(named) == 1:
        others = [column for column in numeric if column is not named[0]]
        if fold(named[0].name).startswith("obs") or all(map(_is_attribute, others)):
            return named
    return numeric


def _repeats_index(column: Column, table: Table) -> bool:
    if table.index is None or table.index.dtype.kind != "i":
        return False
    return names_time(column.name) and np.array_equal(column.values, table.index)


def _is_attribute(column: Column) -> bool:
    return len(pd.unique(column.values)) == 1


def split_long_table(table: Table, values: list[Column]) -> list[Labelled]:
    """Return the series of a table whose labels tell apart the rows of one date, else nothing."""
    if table.index is None or table.index.duplicated().mean() < 0.2:
        return []
    values = _without_codes(values, most_series=table.index.value_counts().max())
    measures = set(values)
    labels = {
        column: pd.factorize(column.cells, use_na_sentinel=False)[0]
        for column in table.columns
        if column not in measures and column.kind in (Kind.TEXT, Kind.NUMBER)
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
