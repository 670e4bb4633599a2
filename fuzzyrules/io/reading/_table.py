"""From a grid of cells to named, parsed columns that hold only the rows of data."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._grid import Grid, Rows
from fuzzyrules.io.reading._header import Header, read_header
from fuzzyrules.io.reading._kinds import Kind
from fuzzyrules.io.reading._layout import Layout, find_layout
from fuzzyrules.io.reading._names import match_name
from fuzzyrules.io.reading._numbers import parse_numbers
from fuzzyrules.io.reading._options import Options, count, listing, option, quote


@dataclass
class Table:
    """Columns of equal length, their time labels if any, and notes on what was left out."""

    columns: list[Column]
    notes: list[str]
    header: list[str] = field(default_factory=list)
    index: pd.Index | None = None

    def find(self, name: str) -> Column:
        return self.columns[match_name([column.names for column in self.columns], name)]

    def of_kind(self, kind: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind is kind]

    def keep(self, mask: np.ndarray) -> None:
        """Drop the rows that are not marked."""
        if not mask.all():
            self.columns = [column.take(mask) for column in self.columns]
            self.index = None if self.index is None else self.index[mask]

    def set_index(self, index: pd.Index, *used: Column) -> None:
        """Label the rows, and drop the columns that the labels were made from."""
        self.index = index.rename(used[0].name if len(used) == 1 and used[0].named else None)
        self.columns = [column for column in self.columns if column not in used]


def build_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    """Find the table in a grid, and parse its numbers."""
    layout = find_layout(grid.head)
    arrays = grid.columns(layout.start, options.decimal or layout.decimal)
    empty = np.broadcast_to(np.nan, len(arrays[0]))
    arrays += [empty] * (len(layout.kinds) - len(arrays))
    above = grid.head[: layout.start]
    header = read_header(above, layout, len(arrays))
    _note_titles([row for i, row in enumerate(above) if i != header.row], notes)
    rows = np.arange(len(arrays[0])) + layout.start + 1
    columns = [
        Column.of_cells(name or f"column {c + 1}", header.aliases[c], bool(name), arrays[c], rows)
        for c, name in enumerate(header.names)
    ]
    for column, kind in zip(columns, layout.kinds, strict=False):
        # In a short table, headings and footnotes can outnumber the values.
        if column.kind is Kind.TEXT and kind is not Kind.MISSING:
            column.kind = kind
    for column in columns:
        if column.kind is Kind.NUMBER:
            _parse(column, grid, options.decimal, layout, notes)
    next((c for c in columns if c.kind is not Kind.MISSING), columns[0]).leftmost = True
    if header.row is not None and grid.delimiter:
        _check_width(columns, header, len(above[header.row]))
    columns = [column for column in columns if column.named or column.kind is not Kind.MISSING]
    if not any(column.kind is Kind.NUMBER for column in columns):
        raise ValueError(_no_numbers(columns))
    _number_repeated_names(columns)
    names = [] if header.row is None else above[header.row]
    return Table(columns, notes, header=[name.strip() for name in names if name.strip()])


def _note_titles(rows: Rows, notes: list[str]) -> None:
    labels = ([cell.strip() for cell in row if cell.strip() not in ("", "date")] for row in rows)
    titles = [cells[0] for cells in labels if cells]
    if titles:
        skipped = count(len(titles), "row")
        notes.append(f"Skipped {skipped} of titles or metadata, from {quote(titles[0], 40)}.")


def _parse(column: Column, grid: Grid, given: str | None, layout: Layout, notes: list[str]) -> None:
    column.set_numbers(parse_numbers(column.cells, given, layout.decimal))
    if column.doubt is None:
        return
    # Semicolons go with decimal commas, and the other delimiters with points.
    mark, other = ",." if grid.delimiter == ";" else ".,"
    if mark in column.doubt:
        if grid.delimiter != "," and not any("as a decimal" in note for note in notes):
            notes.append(
                f"The mark in {quote(column.doubt)} was read as a decimal mark; "
                f"if it sets off thousands, pass {option('decimal', other)}."
            )
        column.set_numbers(parse_numbers(column.cells, mark, None))


def _check_width(columns: list[Column], header: Header, names: int) -> None:
    """Refuse rows of data with more numbers than the header has names."""
    if names == len(columns) - 1 and columns[0].counts_rows() and len(columns[0].rows) > 1:
        # R leaves out the name of its row numbers.
        for column, name in zip(columns, ["", *header.names], strict=False):
            column.name, column.named = name or "column 1", bool(name)
        return
    within = [~np.isnan(column.values) for column in columns[:names]]
    for column in columns[names:]:
        spilled = ~np.isnan(column.values) & np.any(within, axis=0)
        if spilled.any() and not any(column.aliases):
            raise ValueError(
                f"Row {column.rows[spilled.argmax()]:,} has more cells than the header has names "
                f"({names}). If its numbers hold commas, put them in quotes or save the file with "
                "semicolons; otherwise name every column."
            )


def _no_numbers(columns: list[Column]) -> str:
    first = listing([cell for column in columns if (cell := column.text(0))], 5)
    return (
        f"The file has no column of numbers; its first row of data is {first or 'empty'}. "
        f"Check that it has values and, if that row is split wrongly, name the delimiter, "
        f"as in {option('delimiter', ';')}."
    )


def _number_repeated_names(columns: list[Column]) -> None:
    counts, seen = Counter(column.name for column in columns), Counter[str]()
    for column in columns:
        if counts[column.name] > 1:
            seen[column.name] += 1
            column.aliases.append(column.name)
            column.name = f"{column.name} ({seen[column.name]})"
