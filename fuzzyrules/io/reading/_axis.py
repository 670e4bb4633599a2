"""Find a table's time axis, and keep the rows that lie on it."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._date_forms import CLOCK
from fuzzyrules.io.reading._dates import Dates, parse_dates
from fuzzyrules.io.reading._kinds import YEAR, Kind
from fuzzyrules.io.reading._long import labelled_rows
from fuzzyrules.io.reading._names import find_name
from fuzzyrules.io.reading._numeric_times import numeric_times
from fuzzyrules.io.reading._options import NO_DATES, Options, listing, option, quote
from fuzzyrules.io.reading._rows import dated_rows, undated_rows
from fuzzyrules.io.reading._shapes import shape_of
from fuzzyrules.io.reading._split_dates import (
    find_date_parts,
    join_date_parts,
    months_with_short_years,
)
from fuzzyrules.io.reading._table import Table
from fuzzyrules.io.reading._unread_dates import refuse_unread_dates
from fuzzyrules.io.reading._words import DATE_NAMES, YEAR_NAMES, fold, names_time


def set_table_axis(table: Table, options: Options) -> None:
    """Index a table by what is plainly a column of dates; numbers may be features."""
    if _ignore_dates(table, options):
        return
    for column in table.of_kind(Kind.DATE) if options.date_column is None else []:
        filled = np.flatnonzero(column.cells != "")
        undated = (column.cells == "")[: filled[-1]]
        if any(not np.isnan(c.values[: filled[-1]][undated]).all() for c in table.columns):
            column.kind = Kind.TEXT
            table.notes.append(f"Column {quote(column.name)} lacks some dates, so it is text.")
    if not _use_written_dates(table, options):
        named = [c for c in table.of_kind(Kind.NUMBER) if names_time(c.name, DATE_NAMES)]
        _use_numbers(table, options, named, only_dates=True)


def set_series_axis(table: Table, options: Options, wanted: Sequence[str]) -> None:
    """Index a table by dates, years or step numbers, sparing the `wanted` columns."""
    if _ignore_dates(table, options):
        return
    if options.date_column is None:
        _keep_own_block(table, wanted)
    names = [column.names for column in table.columns]
    spared = {position for name in wanted for position in find_name(names, name)}
    free = [column for c, column in enumerate(table.columns) if c not in spared]
    rows = labelled_rows(table, wanted[0]) if wanted and not spared else None
    ways = [
        partial(_use_written_dates, table, options, rows),
        partial(_use_split_dates, table, options, free),
    ]
    # A column of financial years is no whole date if one of months stands beside it.
    if all(YEAR.fullmatch(column.text(0)) for column in table.of_kind(Kind.DATE)):
        ways.reverse()
    if _use_short_months(table, options, free) or any(use() for use in ways):
        return
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    _use_numbers(table, options, numeric, only_dates=False)
    if table.index is None:
        refuse_unread_dates(table.columns, table.notes)


def _ignore_dates(table: Table, options: Options) -> bool:
    names = [column.names for column in table.columns]
    if options.date_column != NO_DATES or find_name(names, NO_DATES):
        return False
    table.keep(undated_rows(table))
    return True


def _keep_own_block(table: Table, wanted: Sequence[str]) -> None:
    """Where series stand side by side, each after its own dates, drop those not `wanted`."""
    columns = table.columns
    starts = [c for c, pair in enumerate(pairwise(columns)) if _heads_block(*pair)]
    names = [column.names for column in columns]
    blocks = {bisect(starts, position) for name in wanted for position in find_name(names, name)}
    if len(starts) < 2 or not blocks or 0 in blocks:
        return
    if len(blocks) > 1:
        first, *others = (columns[starts[block - 1]] for block in blocks)
        if not all(np.array_equal(first.cells, other.cells) for other in others):
            raise ValueError(
                f"{listing(wanted)} stand beside different columns of dates. Put them on one, "
                f"or choose one with {option('date_column')}."
            )
        return
    block = blocks.pop()
    table.columns = columns[starts[block - 1] : [*starts, len(columns)][block]]
    table.notes.append(f"Took the dates from {quote(table.columns[0].name)}, beside the series.")


def _heads_block(column: Column, following: Column) -> bool:
    """Tell whether dates that do not repeat, as a date of revision would, precede numbers."""
    if column.kind is not Kind.DATE or following.kind is not Kind.NUMBER:
        return False
    dates = column.cells[:5000][~np.isnan(following.values[:5000])]
    return len(set(dates)) >= 0.9 * len(dates)


def _use_written_dates(table: Table, options: Options, wanted: np.ndarray | None = None) -> bool:
    if options.date_column is None:
        column = _choose_date_column(table)
    else:
        column = table.find(options.date_column)
    if column is None or column.kind is Kind.NUMBER:
        return False
    if column.kind is not Kind.DATE:
        raise ValueError(
            f"Column {quote(column.name)} holds no dates that can be read; it starts with "
            f"{quote(column.text(0))}. Write them like 2024-01-31, or pass {option('date_column')}."
        )
    cells = column.cells
    clocks = [c for c in table.of_kind(Kind.TEXT) if CLOCK.fullmatch(shape_of(c.text(0)))]
    if len(clocks) == 1 and ":" not in column.text(0):
        cells = cells + " " + clocks[0].cells
        table.columns.remove(clocks[0])
    dates = parse_dates(cells, options.date_order, table.notes, wanted)
    is_named = options.date_column is not None or names_time(column.name, DATE_NAMES)
    if not is_named and dates.index.isna().all():
        column.kind = Kind.TEXT  # codes such as 4711-25
        return False
    _use_dates(table, dates, [column])
    return True


def _choose_date_column(table: Table) -> Column | None:
    columns = table.of_kind(Kind.DATE)
    years = [column for column in table.of_kind(Kind.NUMBER) if names_time(column.name)]
    if not columns or len(columns + years) == 1:
        return next(iter(columns), None)
    # A date of publication repeats, and a date of revision is mostly empty.
    variety = {column: len(set(column.cells[:5000]) - {""}) for column in columns}
    if max(variety.values()) == 1 and any(len(set(c.values[:5000])) > 1 for c in years):
        return None
    first, *rest = (c for c in columns if variety[c] >= 0.9 * max(variety.values()))
    if rest:
        table.notes.append(
            f"Took the dates from {quote(first.name)}, not {listing([c.name for c in rest], 3)}; "
            f"to change that, pass {option('date_column')}."
        )
    return first


def _use_dates(table: Table, dates: Dates, used: list[Column]) -> None:
    keep = dated_rows(table, used[0], dates)
    table.set_index(dates.index, *used)
    table.keep(keep)


def _use_split_dates(table: Table, options: Options, free: list[Column]) -> bool:
    parts = find_date_parts(free)
    if not parts or (options.date_column and table.find(options.date_column) not in parts):
        return False
    _use_dates(table, join_date_parts(parts, table.notes), parts[::-1])
    return True


def _use_short_months(table: Table, options: Options, free: list[Column]) -> bool:
    if options.date_column is not None:
        free = [table.find(options.date_column)]
    elif table.of_kind(Kind.DATE):
        return False
    for column in free:
        if dates := months_with_short_years(column, table.notes):
            _use_dates(table, dates, [column])
            return True
    return False


def _use_numbers(
    table: Table, options: Options, candidates: list[Column], only_dates: bool
) -> None:
    """Index by the first column of numbers that can be times, if another holds values."""
    table.keep(undated_rows(table))
    if options.date_column is not None:
        column = table.find(options.date_column)
        found = numeric_times(column.values, True, column.leftmost, options.date_order)
        if found is None:
            raise ValueError(
                f"Column {quote(column.name)} holds neither dates nor rising step numbers; "
                f"name another with {option('date_column')}."
            )
        _use_times(table, column, *found)
        return
    names = {column.name for column in candidates}
    measures = table.of_kind(Kind.NUMBER) + table.of_kind(Kind.MISSING)
    for column in sorted(table.columns, key=lambda column: not _is_named_as_time(column)):
        # A column with nothing but row numbers to its left holds the values, whatever its name.
        others = (
            c for c in measures if c is not column and (column.leftmost or not c.counts_rows())
        )
        if column.name in names and any(others):
            named = _is_named_as_time(column)
            found = numeric_times(column.values, named, column.leftmost, options.date_order)
            if found and (not only_dates or isinstance(found[0], pd.DatetimeIndex)):
                _use_times(table, column, *found)
                return


def _is_named_as_time(column: Column) -> bool:
    """Trust "Fiscal year" only on the left, and "Data", which is a date only in some languages."""
    if column.leftmost:
        return names_time(column.name) or not YEAR_NAMES.isdisjoint(column.name.lower().split())
    return names_time(column.name) and fold(column.name) != "data"


def _use_times(table: Table, column: Column, index: pd.Index, reading: str) -> None:
    if len(index) < len(column.values):
        row = int(np.isfinite(column.values).argmin())
        raise ValueError(
            f"Row {column.rows[row]:,} of column {quote(column.name)} holds "
            f"{quote(column.text(row))}, which is not a time like the others. Correct the cell."
        )
    if reading:
        table.notes.append(f"Read column {quote(column.name)} as {reading}.")
    table.set_index(index, column)
