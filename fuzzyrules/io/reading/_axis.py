"""Find a table's time axis, and keep the rows that lie on it."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._date_forms import CLOCK
from fuzzyrules.io.reading._dates import Dates, parse_dates
from fuzzyrules.io.reading._kinds import Kind, kind_of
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
    if not _use_written_dates(table, options):
        named = [c for c in table.of_kind(Kind.NUMBER) if names_time(c.name, DATE_NAMES)]
        _use_numbers(table, options, named, only_dates=True)


def set_series_axis(table: Table, options: Options, wanted: Sequence[str]) -> None:
    """Index a table by dates, years or step numbers, sparing the `wanted` columns."""
    if _use_written_dates(table, options):
        return
    names = [column.names for column in table.columns]
    spared = {position for name in wanted for position in find_name(names, name)}
    free = [column for c, column in enumerate(table.columns) if c not in spared]
    if not _use_split_dates(table, options, free):
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        _use_numbers(table, options, numeric, only_dates=False)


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
    cells, used = column.cells, [column]
    clocks = [c for c in table.of_kind(Kind.TEXT) if CLOCK.fullmatch(shape_of(c.text(0)))]
    if len(clocks) == 1 and ":" not in column.text(0):
        cells = cells + " " + clocks[0].cells
        table.columns.remove(clocks[0])
    _use_dates(table, parse_dates(cells, options.date_order, table.notes), used)
    return True


def _choose_date_column(table: Table) -> Column | None:
    columns = table.of_kind(Kind.DATE)
    if len(columns) < 2:
        return columns[0] if columns else None
    # A date of publication repeats, and a date of revision is mostly empty.
    variety = [len(set(column.cells[:2000])) for column in columns]
    columns = [c for c, size in zip(columns, variety, strict=True) if size >= 0.9 * max(variety)]
    if len(columns) > 1:
        first, *rest = (column.name for column in columns)
        table.notes.append(
            f"Took the dates from {quote(first)}, not {listing(rest, 3)}; "
            f"to change that, pass {option('date_column')}."
        )
    return columns[0]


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
    # Where months have a thirteenth row, it is the year's average.
    dates = parse_dates(cells, None, table.notes)
    dates.coarser |= part.texts() == "M13"
    dates.coarser &= ~np.isnan(year.values) | (part.texts() != "")
    _use_dates(table, dates, used)
    table.notes.append(f"Made the dates from {listing([column.name for column in used])}.")
    return True


def _use_numbers(
    table: Table, options: Options, candidates: list[Column], only_dates: bool
) -> None:
    """Index by the first column of numbers that can be times, if another holds values."""
    given = options.date_column is not None
    names = [table.find(options.date_column).name] if options.date_column else None
    names = names or [c.name for c in sorted(candidates, key=lambda c: not names_time(c.name))]
    table.keep(undated_rows(table))
    if not given and len(table.of_kind(Kind.NUMBER)) < 2:
        return _refuse_unread_dates(table, only_dates)
    columns = {column.name: column for column in table.columns}
    for column in map(columns.__getitem__, names):
        named = given or names_time(column.name)
        found = numeric_times(column.values, named, column.leftmost)
        if found and (given or not only_dates or isinstance(found[0], pd.DatetimeIndex)):
            index, reading = found
            if index.hasnans or np.isnan(column.values).any():
                return _refuse_gap(column)
            if reading:
                table.notes.append(f"Read column {quote(column.name)} as {reading}.")
            return table.set_index(index, column)
        if given:
            raise ValueError(
                f"Column {quote(column.name)} holds neither dates nor rising step numbers; "
                f"name another with {option('date_column')}."
            )
    return _refuse_unread_dates(table, only_dates)


def _refuse_gap(column: Column) -> None:
    row = int(np.isnan(column.values).argmax())
    raise ValueError(
        f"Row {column.rows[row]:,} of column {quote(column.name)} holds "
        f"{quote(column.text(row))}, which is not a time like the others. Correct the cell."
    )


def _refuse_unread_dates(table: Table, lenient: bool) -> None:
    """Stop at dates in an unknown form: the file's order may be newest first."""
    for column in table.of_kind(Kind.TEXT):
        if len(column.cells) and names_time(column.name) and not lenient:
            if re.search(r"\d{4}|\d+\D+\d+\D+\d", column.text(0)[:100]):
                raise ValueError(
                    f"Column {quote(column.name)} holds dates that cannot be read, such as "
                    f"{quote(column.text(0))}. Write them like 2024-01-31, or remove the column."
                )
            table.notes.append(f"Column {quote(column.name)} holds no full dates and was not used.")
