"""The cells of a file, before anything is known about them."""

from __future__ import annotations

from itertools import zip_longest

import numpy as np

from fuzzyrules.io.reading._source import check_size

Rows = list[list[str]]

HEAD_ROWS = 1000
HEAD_CELLS = 200_000


class Grid:
    """Rows of text. The layout is judged on `head`, so that the rest can be read in bulk."""

    delimiter: str | None = None

    def __init__(self, rows: Rows) -> None:
        width = max(map(len, rows), default=0)
        check_size(len(rows), width)
        self._rows = rows
        self.head = rows[: min(HEAD_ROWS, max(HEAD_CELLS // max(width, 1), 30))]

    def rows(self) -> Rows:
        """Return every row."""
        return self._rows

    def columns(self, start: int, decimal: str | None) -> list[np.ndarray]:
        """Return the columns from row `start` on, as text, or as floats where that is certain."""
        columns = zip_longest(*self.rows()[start:], fillvalue="")
        return [np.array(column, dtype=object) for column in columns]
