"""Find where the table starts, below titles, metadata and headers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fuzzyrules.io.reading._grid import Rows
from fuzzyrules.io.reading._kinds import (
    YEAR,
    Kind,
    kind_of,
    main_kind,
    names_part_of_year,
    starts_with_date,
)
from fuzzyrules.io.reading._numbers import evident_decimal
from fuzzyrules.io.reading._shapes import Shapes
from fuzzyrules.io.reading._words import METADATA_WORDS, first_word, names_time


@dataclass
class Layout:
    """The first row of data, what its columns hold, and the file's decimal mark."""

    start: int
    kinds: list[Kind]
    numeric: list[int]
    time: int | None
    decimal: str | None


def find_layout(head: Rows) -> Layout:
    """Judge the layout on the first rows of a file."""
    width = max(map(len, head), default=0)
    rows = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in head]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    valued = [i for i, row in enumerate(kinds) if Kind.NUMBER in row or Kind.DATE in row]
    if not valued:
        raise ValueError(
            "The file holds no rows of numbers"
            + (f" in its first {len(head):,} lines" if len(head) > 100 else "")
            + ". It should have a column of values, and may have a header and dates."
        )
    # Metadata comes first, so the later rows show best what each column holds.
    typical = valued[len(valued) // 2 :] if len(valued) > 6 else valued
    columns = [main_kind(kinds[i][c] for i in typical) for c in range(width)]
    numeric = [c for c in range(width) if columns[c] is Kind.NUMBER]
    dated = [c for c in range(width) if _mostly_dates([kinds[i][c] for i in typical])]
    years = [c for c in numeric if are_years([rows[i][c] for i in typical])]
    printed = (c for c in range(width) if _gives_years_once([row[c] for row in rows]))
    time = next(iter(dated or years or printed), None)
    if time is None or numeric == [time]:
        time, start = None, _undated_start(rows, kinds, numeric)
    else:
        numeric = [c for c in numeric if c != time]
        start = _dated_start(rows, kinds, numeric, time)
    cells = [row[c] for row in rows[start:] for c in numeric]
    decimal = evident_decimal(Shapes(np.array(cells, dtype=object))) if cells else None
    return Layout(start, columns, numeric, time, decimal)


def are_years(cells: list[str]) -> bool:
    """Tell whether cells are years that rise or fall by one."""
    if len(cells) < 2 or not all(len(cell) == 4 and cell.isdecimal() for cell in cells):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(cells)}
    return steps in ({1}, {-1}) and 1500 <= int(cells[0]) <= 2200


def _mostly_dates(kinds: list[Kind]) -> bool:
    return main_kind(kinds) is Kind.DATE and kinds.count(Kind.MISSING) <= len(kinds) / 5


def _gives_years_once(cells: list[str]) -> bool:
    """Spot a column of months or quarters with each year above or beside its first."""
    parts = [i for i, cell in enumerate(cells) if names_part_of_year(cell)]
    return len(parts) > len(cells) / 2 and parts[0] > 0 and bool(YEAR.search(cells[parts[0] - 1]))


def is_remark(cell: str) -> bool:
    """Tell whether a row's first cell marks it as a comment or as metadata."""
    return _is_comment(cell) or first_word(cell) in METADATA_WORDS


def _is_comment(cell: str) -> bool:
    return bool(re.match(r"#(?!\d)|.*:$", cell)) and kind_of(cell) is Kind.TEXT


def _dated_start(rows: Rows, kinds: list[list[Kind]], numeric: list[int], time: int) -> int:
    """Find the first date with a number, then take in the dates above it that have none."""
    by_parts = _gives_years_once([row[time] for row in rows])
    dated = [
        row[time] is Kind.DATE
        or (row[time] is Kind.NUMBER and len(cells[time]) == 4)
        or (by_parts and names_part_of_year(cells[time]))
        for row, cells in zip(kinds, rows, strict=True)
    ]
    with_number = (
        i for i, row in enumerate(kinds) if dated[i] and any(row[c] is Kind.NUMBER for c in numeric)
    )
    last_dated = max((i for i in range(len(rows)) if dated[i]), default=0)
    start = next(with_number, last_dated)
    for i in range(start - 1, -1, -1):
        if dated[i] or _lacks_only_a_date(rows[i], rows[i - 1] if i else [], numeric, time):
            start = i
        elif sum(map(bool, rows[i])) > 1 or any(rows[i][c] for c in numeric):
            break
    return start


def _lacks_only_a_date(row: list[str], above: list[str], numeric: list[int], time: int) -> bool:
    """Spot a first row with a bad date, which must be reported rather than taken for metadata."""
    numbers = [row[c] for c in numeric if kind_of(row[c]) is Kind.NUMBER]
    if not numbers or not above or is_remark(row[0]) or _numbers_columns(row):
        return False
    if row[time][:2].isdecimal() or starts_with_date(row[time]):
        return True
    # Metadata, such as a count of decimals, has a label and whole numbers.
    below_names = all(above[c] and kind_of(above[c]) is Kind.TEXT for c in [time, *numeric])
    is_label = kind_of(row[time]) is Kind.TEXT and not any(map(str.isdecimal, row[time]))
    is_metadata = is_label and all(map(str.isdecimal, numbers))
    return below_names and not is_metadata and names_time(above[time])


def _numbers_columns(row: list[str]) -> bool:
    """Spot the "1, 2, 3" or "(1), (2), (3)" that printed tables have below their names."""
    labels = [cell.strip("()[]-") for cell in row if cell]
    return len(labels) > 1 and labels == [str(k + 1) for k in range(len(labels))]


def _undated_start(rows: Rows, kinds: list[list[Kind]], numeric: list[int]) -> int:
    """Find the first row of numbers that no wider row of names follows."""
    start, widest = None, 0
    for i, (cells, row) in enumerate(zip(rows, kinds, strict=True)):
        found = [row[c] for c in numeric]
        filled = sum(map(bool, cells))
        if start is None:
            if _is_data(cells, found, below_header=widest >= filled):
                start, widest = i, filled
                continue
        elif set(found) == {Kind.TEXT} and filled > widest and i - start < 20:
            start = None
        widest = max(widest, filled)
    if start is None:
        return next(i for i, row in enumerate(kinds) if Kind.NUMBER in row or Kind.DATE in row)
    return start


def _is_data(cells: list[str], found: list[Kind], below_header: bool) -> bool:
    if Kind.NUMBER not in found or ("(1)" in cells and _numbers_columns(cells)):
        return False
    numbers = [cell for cell in cells if kind_of(cell) is Kind.NUMBER]
    # pandas numbers the columns that have no names.
    numbered = cells == ["", *map(str, range(len(cells) - 1))]
    if not below_header and (numbered or (len(numbers) > 2 and are_years(numbers))):
        return False
    if Kind.TEXT in found:
        return below_header and not is_remark(cells[0])
    return not _is_comment(cells[0])
