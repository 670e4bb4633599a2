"""Checks on a series with no time axis, which would be backwards if its file ran newest first."""

from __future__ import annotations

import re

from fuzzyrules.io.reading._column import Column
from fuzzyrules.io.reading._kinds import Kind, kind_of
from fuzzyrules.io.reading._options import NO_DATES, alert, option, quote
from fuzzyrules.io.reading._words import DATE_NAMES, MONTHS, fold, names_time


def refuse_unread_dates(columns: list[Column], notes: list[str]) -> None:
    """Stop at dates in an unknown form, and name the columns that only seem to hold times."""
    has_values = sum(c.kind is Kind.NUMBER and not c.counts_rows() for c in columns) > 1
    for column in columns:
        is_named = names_time(column.name) and fold(column.name) != "data"
        if column.kind is Kind.NUMBER:
            if is_named and has_values and names_time(column.name, DATE_NAMES):
                raise _unreadable(column)
        elif column.kind is Kind.MISSING:
            if is_named:
                alert(
                    notes, f"Column {quote(column.name)} is empty, so the first row is the oldest."
                )
        elif is_named or column.leftmost:
            if _resembles_dates(column, is_named):
                raise _unreadable(column)
            notes.append(
                f"Column {quote(column.name)} holds no dates, so the first row is the oldest."
            )


def _resembles_dates(column: Column, is_named: bool) -> bool:
    """Tell dates from labels such as "Oslo", and from steps that rise, as "Week 1" to "Week 9"."""
    length = len(column.cells)
    labels = [column.text(row)[:100] for row in range(0, length, length // 50 + 1)]
    if Kind.DATE in map(kind_of, labels):
        return True
    numbers = [found for label in labels if (found := re.findall(r"\d+", label))]
    if len(numbers) <= len(labels) / 2:
        return False
    words = {fold(word) for label in labels for word in re.findall(r"[^\W\d_]+", label)}
    if len(words & MONTHS.keys()) > 1 or min(map(len, numbers)) > 1:
        return True
    steps = [int(found[0]) for found in numbers]
    if steps == sorted(steps):
        return is_named and len(numbers[0][0]) == 4
    return is_named or steps == sorted(steps, reverse=True) or len(words) == 1


def _unreadable(column: Column) -> ValueError:
    return ValueError(
        f"Column {quote(column.name)} holds dates that cannot be read, such as "
        f"{quote(column.text(0), 100)}. Write them like 2024-01-31 or, if the oldest row comes "
        f"first, pass {option('date_column', NO_DATES)}."
    )
