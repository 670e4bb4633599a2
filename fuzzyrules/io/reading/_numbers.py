"""Numbers as people write them. The decimal mark is decided once for a whole column."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fuzzyrules.io.reading._shapes import LONGEST_VALUE, Shapes
from fuzzyrules.io.reading._words import is_missing

_MINUS = "-−–‐‑"
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹]|Rp\.?|kr\.?|zł)"
_NUMBER = re.compile(
    rf"""\s*'?(?P<bracket>\()?(?P<sign>[{_MINUS}+])?\ ?
    (?:{_CURRENCY}\s?(?P<late_sign>[{_MINUS}])?)?
    (?P<digits>[.,]?9(?:[9.,'’\s]*9)?[.,]?)(?P<exponent>[eE][-+]?9{{1,3}})?
    (?:(?:(?<=[.,]9)|(?<=[.,]99))(?P<scale>[KMB]))?
    (?:\s*(?:%|‰|{_CURRENCY}|bps?)(?:\ p\.a\.)?|\s[A-Z]{{3}})?
    (?(bracket)\))(?P<trailing_sign>-)?
    (?:\s?\*+|\s[bdeprsu]{{1,2}}|\s[PR]|(?:(?<=[.,]9)|(?<=[.,]99))[prPR]|(?<=^9999)[efprEFPR]
    |\s?[(\[][a-zA-Z][)\]]|\s\(9\))?\s*""",
    re.VERBOSE,
)
_DIGITS = {
    mark: re.compile(rf"(9+|9{{1,3}}([{other}'’\s]99)*([{other}'’\s]999)+)([{mark}]9*)?|[{mark}]9+")
    for mark, other in (".,", ",.")
}
_EXPONENTS = {"K": b"e3", "M": b"e6", "B": b"e9"}


@dataclass(frozen=True)
class NumberForm:
    """Where a shape keeps its digits, and the decimal marks under which it is a number."""

    marks: str
    digits: range
    exponent: range
    scale: bytes
    negative: bool


@dataclass
class Numbers:
    """A parsed column. `doubt` is the row of a cell such as "1.234" whose mark is unsettled."""

    values: np.ndarray
    unreadable: np.ndarray
    doubt: int | None = None


@lru_cache(maxsize=4096)
def number_form(shape: str) -> NumberForm | None:
    """Parse the shape of a number, or return None if it is not one."""
    match = _NUMBER.fullmatch(shape) if len(shape) <= LONGEST_VALUE else None
    if match is None:
        return None
    marks = "".join(mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"]))
    signs = [match[name] for name in ("bracket", "sign", "late_sign", "trailing_sign")]
    minuses = sum(sign not in (None, "+") for sign in signs)
    if not marks or minuses > 1:
        return None
    digits, exponent = range(*match.span("digits")), range(*match.span("exponent"))
    return NumberForm(marks, digits, exponent, _EXPONENTS.get(match["scale"], b""), minuses == 1)


def evident_decimal(shapes: Shapes) -> str | None:
    """Return the decimal mark that most cells demand, or None if all can be read either way."""
    votes: Counter[str] = Counter()
    for shape, rows in shapes.groups:
        form = number_form(shape)
        if form is None or form.exponent:
            continue
        if len(form.marks) == 1:
            votes[form.marks] += len(rows)
        elif mark := _only_mark(shape, form):
            # No number is grouped as 0,125.
            votes[mark] += int((shapes.characters(rows, form.digits[:1]) == ord("0")).sum())
    return max(votes, key=votes.__getitem__) if votes.total() else None


def parse_numbers(cells: np.ndarray, decimal: str | None, fallback: str | None) -> Numbers:
    """Parse a column with the given decimal mark, else its own, else the `fallback`."""
    if cells.dtype != object:
        return Numbers(cells, np.isinf(cells))
    shapes = Shapes(cells)
    decimal = decimal or evident_decimal(shapes) or fallback
    numbers = Numbers(np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool))
    for shape, rows in shapes.groups:
        form = number_form(shape)
        if form is None:
            numbers.unreadable[rows] = not is_missing(shape)
            continue
        own_mark = _only_mark(shape, form)
        # Nobody groups thousands before an exponent, so there the mark speaks for itself.
        mark = (own_mark if form.exponent else decimal) or own_mark or "."
        if mark not in form.marks:
            numbers.unreadable[rows] = True
            continue
        if own_mark and not (decimal or form.exponent) and numbers.doubt is None:
            numbers.doubt = int(rows[0])
        numbers.values[rows] = _convert(shapes, shape, rows, form, mark)
    numbers.unreadable |= np.isinf(numbers.values)
    return numbers


def _only_mark(shape: str, form: NumberForm) -> str | None:
    marks = [shape[position] for position in form.digits if shape[position] in ".,"]
    return marks[0] if len(marks) == 1 else None


def _convert(
    shapes: Shapes, shape: str, rows: np.ndarray, form: NumberForm, mark: str
) -> np.ndarray:
    kept = [position for position in form.digits if shape[position] in ("9", mark)]
    characters = shapes.characters(rows, [*kept, *form.exponent])
    characters[characters == ord(",")] = ord(".")
    texts = np.ascontiguousarray(characters.T).view(f"S{len(characters)}").ravel()
    if form.scale and not form.exponent:
        texts = np.char.add(texts, form.scale)
    values = np.fromiter(map(float, texts.tolist()), dtype=float, count=len(texts))
    return 0.0 - values if form.negative else values
