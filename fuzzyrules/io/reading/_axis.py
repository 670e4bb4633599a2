"""Find a table's time axis, and keep the rows that lie on it."""

from __future__ import annotations

import re
import warnings
from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._date_forms import CLOCK
from fuzzyrules.io.reading._dates import Dates, parse_dates
from fuzzyrules.io.reading._kinds import Kind, kind_of, names_part_of_year
from fuzzyrules.io.reading._names import find_name
from fuzzyrules.io.reading._numeric_times import numeric_times
from fuzzyrules.io.reading._options import Options, listing, option, quote
from fuzzyrules.io.reading._rows import dated_rows, undated_rows
from fuzzyrules.io.reading._shapes import shape_of
from fuzzyrules.io.reading._table import Table
from fuzzyrules.io.reading._words import (
    DATE_NAMES,
    DAY_NAMES,
    MONTH_NAMES,
    QUARTER_NAMES,
    YEAR_NAMES,
    fold,
    names_time,
)


def set_table_axis(table: Table, options: Options) -> None:
    """Index a table by what is plainly a column of dates; numbers may be features."""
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
    if options.date_column is None:
        _keep_own_block(table, wanted)
    if _use_written_dates(table, options):
        return
    names = [column.names for column in table.columns]
    spared = {position for name in wanted for position in find_name(names, name)}
    free = [column for c, column in enumerate(table.columns) if c not in spared]
    if not _use_split_dates(table, options, free):
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        _use_numbers(table, options, numeric, only_dates=False)
    if table.index is None:
        _refuse_unread_dates(table)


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


def _use_written_dates(table: Table, options: Options) -> bool:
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
    dates = parse_dates(cells, options.date_order, table.notes)
    if options.date_column is None and not names_time(column.name) and dates.index.isna().all():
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
    """Join columns of years, months or quarters, and perhaps days."""
    year, quarter, month, day = (
        next((column for column in free if fold(column.name) in names), None)
        for names in (YEAR_NAMES, QUARTER_NAMES, MONTH_NAMES, DAY_NAMES)
    )
    part = month or quarter
    if year is None or part is None:
        year, part = next((pair for pair in pairwise(free) if _look_split(*pair)), (None, None))
    if year is None or part is None or year.kind is not Kind.NUMBER:
        return False
    if options.date_column is not None and table.find(options.date_column) not in (year, part):
        return False
    # Printed tables give the year once, on its first row.
    years = pd.Series(year.texts()).where(lambda texts: texts != "").ffill().fillna("")
    mark = " Q" if part is quarter and part.kind is Kind.NUMBER else " "
    cells, used = years.to_numpy(dtype=object) + mark + part.texts(), [part, year]
    if month and day and day.kind is Kind.NUMBER:
        cells, used = cells + " " + day.texts(), [*used, day]
    if kind_of(cells[0].replace(" ", "-")) is not Kind.DATE:
        return False
    dates = parse_dates(cells, None, table.notes)
    # A thirteenth month is the year's average.
    dates.coarser |= part.texts() == "M13"
    _use_dates(table, dates, used)
    table.notes.append(f"Made the dates from {listing([column.name for column in used])}.")
    return True


def _look_split(year: Column, part: Column) -> bool:
    """Spot years followed by the names of months or quarters, whatever their headings."""
    if year.kind is not Kind.NUMBER or part.kind is not Kind.TEXT:
        return False
    years = year.values[~np.isnan(year.values)]
    is_year = np.isin(years, range(1800, 2200))
    return bool(is_year.all()) and names_part_of_year(part.text(0))


def _use_numbers(
    table: Table, options: Options, candidates: list[Column], only_dates: bool
) -> None:
    """Index by the first column of numbers that can be times, if another holds values."""
    table.keep(undated_rows(table))
    if options.date_column is not None:
        column = table.find(options.date_column)
        found = numeric_times(column.values, named=True, leftmost=column.leftmost)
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
            found = numeric_times(column.values, _is_named_as_time(column), column.leftmost)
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


def _refuse_unread_dates(table: Table) -> None:
    """Stop at dates in an unknown form, since the file may run newest first."""
    for column in table.of_kind(Kind.TEXT):
        example = column.text(0)[:100]
        is_dated = re.search(r"\d{4}|\d\D+\d+\D+\d", example) and names_time(column.name)
        if is_dated or (column.leftmost and _years_fall(column)):
            raise ValueError(
                f"Column {quote(column.name)} holds dates that cannot be read, such as "
                f"{quote(example)}. Write them like 2024-01-31, or remove the column."
            )
        if column.leftmost or names_time(column.name):
            table.notes.append(f"Column {quote(column.name)} holds no dates, and was not used.")
    for column in table.of_kind(Kind.MISSING):
        if names_time(column.name):
            message = (
                f"Column {quote(column.name)} is empty, so the first row counts as the oldest."
            )
            table.notes.append(message)
            warnings.warn(message, UserWarning, stacklevel=2)


def _years_fall(column: Column) -> bool:
    first, last = (re.search(r"(?<!\d)(19|20)\d\d(?!\d)", column.text(row)) for row in (0, -1))
    return bool(first and last and first[0] > last[0])
