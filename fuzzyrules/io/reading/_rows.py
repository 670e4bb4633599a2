"""Set aside the rows within and below a table that are not data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._dates import Dates
from fuzzyrules.io.reading._kinds import Kind, kind_of, starts_with_date
from fuzzyrules.io.reading._layout import is_remark
from fuzzyrules.io.reading._options import alert, count, option, quote
from fuzzyrules.io.reading._table import Table
from fuzzyrules.io.reading._words import SUMMARY_WORDS, first_word, names_time

_MAX_REMARKS = 50_000


def dated_rows(table: Table, column: Column, dates: Dates) -> np.ndarray:
    """Mark the rows that have a date. A value without one is an error, unless it is a summary."""
    keep = np.asarray(dates.index.notna())
    last = np.flatnonzero(keep).max(initial=-1)
    numeric = [other for other in table.of_kind(Kind.NUMBER) if other is not column]
    has_number = _has_number(numeric, len(keep))
    if dates.set_aside.any():
        first = int(dates.set_aside.argmax())
        example = quote(text) if (text := column.text(first)) else f"row {column.rows[first]:,}"
        skipped = count(int(dates.set_aside.sum()), "row")
        table.notes.append(f"Skipped {skipped} for periods of another length, such as {example}.")
    remarks: list[str] = []
    others = _filled(table, ~keep & ~dates.set_aside)
    start_again = _start_again(dates.index) if others and others[0] < last else np.zeros_like(keep)
    for row in others:
        cells, label = _cells(table, row), column.text(row)
        # The same header under a title of its own heads the next page, or another table.
        is_titled = cells == table.header and bool(remarks) and remarks[-1] != cells[0]
        if row < last and (
            _opens_another_table(table, numeric, row, label) or (is_titled and start_again[row])
        ):
            keep[row:] = False
            _report_cut(table, column.rows[row])
            break
        # One last row with no label may be a total; several are data that lack their dates.
        unlabelled = not label and has_number[row + 1 :].any()
        is_dated = _resembles_value(label) or starts_with_date(label)
        is_footer = row > last >= 0 and not is_dated and not unlabelled
        is_aside = is_footer or _is_aside(cells[0]) or _is_aside(label) or cells == table.header
        if has_number[row] and not is_aside:
            fault = f"holds {quote(label)}, which is not a date like the others" if label else None
            raise ValueError(
                f"Row {column.rows[row]:,} of column {quote(column.name)} "
                f"{fault or 'has a value but no date'}. Correct the cell, or check "
                f"{option('date_column')} and date_order (--date-order)."
            )
        _add_remark(remarks, cells[0])
    _note_remarks(table, remarks)
    if not keep.any():
        raise ValueError(
            f"Column {quote(column.name)} has no valid date. Write them like 2024-01-31."
        )
    return keep


def undated_rows(table: Table) -> np.ndarray:
    """Mark the rows of data. Text among the numbers stays, to be reported if it matters."""
    numeric = table.of_kind(Kind.NUMBER)
    has_number = _has_number(numeric, len(table.columns[0].rows))
    last = np.flatnonzero(has_number).max(initial=-1)
    suspect = ~has_number
    for column in numeric:
        suspect |= column.unreadable
    # A table may end in totals, under a column of labels.
    suspect[last] |= first_word(table.columns[0].text(last)) in ("total", "sum", "jumlah")
    remarks: list[str] = []
    keep, latest_remark = ~suspect, -np.inf
    for row in _filled(table, suspect):
        cells = _cells(table, row)
        names = 0 if has_number[row] else sum(column.unreadable[row] for column in numeric)
        # Without dates, only new names or a new title show that another table begins.
        is_new = cells != table.header or row - latest_remark < 3
        if names == len(cells) > 1 and row < last and is_new:
            keep[row:] = False
            _report_cut(table, table.columns[0].rows[row])
            break
        is_label = names == len(cells) == 1 and len(numeric) > 1
        is_footer = row > last and (names or len(cells) == 1) and not _resembles_value(cells[0])
        is_prose = (is_label or is_footer) and kind_of(cells[0]) is not Kind.MISSING
        if is_prose or cells == table.header or _is_aside(cells[0]):
            _add_remark(remarks, cells[0])
            latest_remark = row
        else:
            keep[row] = True
    empty = int((~keep[: last + 1]).sum()) - len(remarks)
    if empty > 0 and len(table.columns) == 1:
        table.notes.append(f"Skipped {count(empty, 'empty row')} among the values.")
    _note_remarks(table, remarks)
    if not keep.any():
        raise ValueError("The file holds only headings and notes, and no rows of numbers.")
    return keep


def _has_number(numeric: list[Column], length: int) -> np.ndarray:
    found = np.zeros(length, dtype=bool)
    for column in numeric:
        found |= ~np.isnan(column.values)
    return found


def _filled(table: Table, mask: np.ndarray) -> list[int]:
    """Return the marked rows that are not blank."""
    rows = np.flatnonzero(mask)
    filled = np.zeros(len(rows), dtype=bool)
    for column in table.columns:
        filled |= column.take(rows).texts() != ""
    return rows[filled].tolist()


def _cells(table: Table, row: int) -> list[str]:
    return [cell for column in table.columns if (cell := column.text(row))]


def _is_aside(cell: str) -> bool:
    return kind_of(cell) is Kind.TEXT and (is_remark(cell) or first_word(cell) in SUMMARY_WORDS)


def _resembles_value(cell: str) -> bool:
    """Tell a mistyped number or date from a footnote, which is mostly words."""
    digits = sum(map(str.isdecimal, cell))
    return kind_of(cell) is Kind.DATE or digits > len(cell) / 4


def _opens_another_table(table: Table, numeric: list[Column], row: int, label: str) -> bool:
    """Tell whether a row names the date column again, with other names for the values."""
    names_values = any(column.unreadable[row] for column in numeric)
    cells = _cells(table, row)
    return names_values and cells != table.header and (label in table.header or names_time(label))


def _start_again(index: pd.DatetimeIndex) -> np.ndarray:
    """Mark the undated rows whose next date lies within the time that the rows above cover."""
    dates = pd.Series(index)
    return dates.bfill().between(dates.cummin().ffill(), dates.cummax().ffill()).to_numpy()


def _report_cut(table: Table, row: int) -> None:
    message = f"Another table starts at row {row:,} and was skipped; to read it, save it by itself."
    alert(table.notes, message)


def _add_remark(remarks: list[str], cell: str) -> None:
    remarks.append(cell)
    if len(remarks) > _MAX_REMARKS:
        raise ValueError(
            f"Over {_MAX_REMARKS:,} rows, such as {quote(cell, 40)}, are not data. Remove them."
        )


def _note_remarks(table: Table, remarks: list[str]) -> None:
    if remarks:
        table.notes.append(
            f"Skipped {count(len(remarks), 'row')} of headings, totals or footnotes, "
            f"from {quote(remarks[0], 40)}."
        )
