"""One column of a table: its names, its cells, and the numbers in them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fuzzyrules.io.reading._kinds import Kind, kind_of, main_kind
from fuzzyrules.io.reading._numbers import Numbers
from fuzzyrules.io.reading._options import option, quote
from fuzzyrules.io.reading._shapes import distinct
from fuzzyrules.io.reading._words import COUNTER_NAMES, fold

_SAMPLE = 300


@dataclass(eq=False)
class Column:
    """A column. Faults are kept until its values are asked for, since it may never be used."""

    name: str
    aliases: list[str]
    named: bool
    cells: np.ndarray
    kind: Kind
    # The rows' numbers in the file, for messages.
    rows: np.ndarray
    values: np.ndarray
    unreadable: np.ndarray
    # A cell such as "1.234" whose decimal mark the file leaves open.
    doubt: str | None = None
    leftmost: bool = False

    @classmethod
    def of_cells(
        cls, name: str, aliases: list[str], named: bool, cells: np.ndarray, rows: np.ndarray
    ) -> Column:
        """Make a column whose numbers are yet to be parsed."""
        values, unreadable = np.broadcast_to(np.nan, len(rows)), np.broadcast_to(False, len(rows))
        return cls(name, aliases, named, cells, _column_kind(cells), rows, values, unreadable)

    @property
    def names(self) -> list[str]:
        return [self.name, *self.aliases]

    def take(self, rows: np.ndarray) -> Column:
        """Return the column with only some rows."""
        arrays = ("cells", "rows", "values", "unreadable")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def set_numbers(self, numbers: Numbers) -> None:
        self.values, self.unreadable = numbers.values, numbers.unreadable
        self.doubt = None if numbers.doubt is None else self.text(numbers.doubt)

    def text(self, row: int) -> str:
        """Return one cell as text."""
        return _to_text(self.cells[row])

    def texts(self) -> np.ndarray:
        """Return every cell as text."""
        cells, places = distinct(self.cells)
        return np.array([_to_text(cell) for cell in cells.tolist()], dtype=object)[places]

    def numbers(self) -> np.ndarray:
        """Return the values, with NaN for missing ones, or say why they cannot be trusted."""
        if self.kind in (Kind.TEXT, Kind.DATE):
            row = next((i for i in range(len(self.cells)) if kind_of(self.text(i)) is self.kind), 0)
            raise ValueError(
                f"Column {quote(self.name)} holds {'text' if self.kind is Kind.TEXT else 'dates'} "
                f"such as {quote(self.text(row))} (row {self.rows[row]:,}), not numbers."
            )
        if self.unreadable.any():
            row = int(self.unreadable.argmax())
            cell = self.text(row)
            other_mark = kind_of(cell) is Kind.NUMBER and np.isnan(self.values[row])
            fault = "has another decimal mark" if other_mark else "is not a finite number"
            raise ValueError(
                f"Row {self.rows[row]:,} of column {quote(self.name)} holds {quote(cell)}, which "
                f"{fault}. Correct the cell or leave it empty"
                + (", or check decimal (--decimal)." if other_mark else ".")
            )
        if self.doubt:
            raise ValueError(
                f"In column {quote(self.name)}, the mark in {quote(self.doubt)} may set off "
                f"decimals or thousands; pass {option('decimal', '.')} or {option('decimal', ',')}."
            )
        return np.array(self.values)

    def counts_rows(self) -> bool:
        """Tell whether the column only numbers the rows."""
        if (
            self.kind is not Kind.NUMBER
            or not len(self.values)
            or not np.isfinite(self.values).all()
        ):
            return False
        steps = np.diff(self.values)
        if self.named and (fold(self.name) in COUNTER_NAMES or self.name == "#"):
            return bool((self.values % 1 == 0).all() and ((steps > 0).all() or (steps < 0).all()))
        by_one = (steps == 1).all() or (steps == -1).all()
        return bool((self.leftmost or not self.named) and by_one and self.values.min() in (0, 1))


def _column_kind(cells: np.ndarray) -> Kind:
    """Judge what a column holds by cells spread over its length."""
    if cells.dtype != object:
        return Kind.MISSING if np.isnan(cells).all() else Kind.NUMBER
    kind = main_kind(map(kind_of, cells[:: len(cells) // _SAMPLE + 1]))
    if kind is Kind.NUMBER or kind is Kind.DATE or len(cells) < _SAMPLE:
        return kind
    # In a sparse column the sample may have met only gaps, or a footnote.
    present = cells[cells != ""]
    sample = [kind_of(cell) for cell in present[:: len(present) // _SAMPLE + 1]]
    if Kind.MISSING in sample and Kind.TEXT not in sample:
        return main_kind(map(kind_of, set(present)))
    return main_kind(sample)


def _to_text(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "" if cell != cell else f"{cell:.15g}"
