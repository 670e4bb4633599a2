"""Tables whose times run across: dates in a header row, or a column for each month."""

from __future__ import annotations

import re
from itertools import zip_longest

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._dates import parse_dates
from fuzzyrules.io.reading._grid import Grid, Rows
from fuzzyrules.io.reading._kinds import Kind, kind_of, names_part_of_year
from fuzzyrules.io.reading._layout import are_years
from fuzzyrules.io.reading._options import listing
from fuzzyrules.io.reading._sequence import in_order, to_calendar_years
from fuzzyrules.io.reading._source import check_size
from fuzzyrules.io.reading._table import Table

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
    if not in_order(dates.to_numpy()):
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
    if table.index is None or not table.index.is_unique:
        return
    years = table.index
    if isinstance(years, pd.DatetimeIndex):
        # Financial years, such as 2023-24, come dated by their first January.
        if (years.day_of_year != 1).any():
            return
        years = years.year
    parts = [c for c in table.columns if c.named and kind_of(f"2000 {c.name}") is Kind.DATE]
    # Averages of quarters or halves may follow the months.
    finest = parse_dates(np.array([f"2000 {c.name}" for c in parts] or [""], object), None, [])
    parts = [
        part for part, set_aside in zip(parts, finest.set_aside, strict=False) if not set_aside
    ]
    if len(parts) not in (4, 12):
        return
    order = years.argsort()
    labels = [f"{year} {part.name}" for year in years[order] for part in parts]
    dates = parse_dates(np.array(labels, dtype=object), None, []).index
    if dates.hasnans or not dates.is_unique:
        return
    values = np.column_stack([part.numbers() for part in parts])[order].ravel()
    column = Column.of_cells("value", [], True, values, parts[0].rows[order].repeat(len(parts)))
    column.values = values
    table.columns, table.index = [column], to_calendar_years(dates, table.notes)
    table.notes.append(f"Joined the columns {parts[0].name} to {parts[-1].name} into one series.")
