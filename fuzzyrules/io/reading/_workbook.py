"""Excel and OpenDocument workbooks, read with python-calamine."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

import numpy as np

from fuzzyrules.io.reading._grid import HEAD_ROWS, Grid
from fuzzyrules.io.reading._kinds import Kind, kind_of
from fuzzyrules.io.reading._names import match_name
from fuzzyrules.io.reading._options import listing, option, quote
from fuzzyrules.io.reading._source import MAX_BYTES, check_size, with_plain_digits

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Sheet = list[list[Any]]


def is_workbook(content: bytes) -> bool:
    """Judge by content, since downloads often bear the wrong extension."""
    return content.startswith((_ZIP, _OLD_EXCEL))


class SheetGrid(Grid):
    """One sheet, whose stored numbers owe nothing to a decimal mark."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__([[_to_text(cell) for cell in row] for row in sheet])
        self._sheet = sheet

    def columns(self, start: int, decimal: str | None) -> list[np.ndarray]:
        columns = zip_longest(*self._sheet[start:], fillvalue="")
        return [np.array([_to_text(cell, "e0") for cell in c], dtype=object) for c in columns]


def read_workbook(content: bytes, wanted: str | int | None, notes: list[str]) -> SheetGrid:
    """Return the wanted sheet, or else the only one that holds a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(_ZIP):
        _check_unpacked_size(content)
    with _explaining_failure():
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    found = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        names = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    else:
        names = [_match_sheet([sheet.name for sheet in found], str(wanted))]
    with _explaining_failure():
        sheets = {n: workbook.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    name = _sheet_with_table(sheets)
    if len(found) > 1:
        notes.append(f"Used sheet {quote(name)}, one of {len(found)}.")
    return SheetGrid(sheets[name])


@contextmanager
def _explaining_failure() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can make calamine panic, and its panics are not Exceptions.
    except BaseException as error:
        raise ValueError(
            f"The file cannot be opened as a workbook ({quote(error)}). If it is an archive, "
            "unpack it; if it is damaged or has a password, save it again from Excel."
        ) from None


def _check_unpacked_size(content: bytes) -> None:
    """Refuse before calamine allocates the whole rectangle up to a far-off cell."""
    with _explaining_failure():
        archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise ValueError(
            f"The workbook unpacks to over the limit of {MAX_BYTES / 1e6:g} MB. Save it as CSV."
        )
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            with _explaining_failure():
                xml = archive.read(member)
            # Cells that are only formatted close at once, and calamine ignores them.
            cells = re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', xml)
            columns = [
                sum((letter - ord("@")) * 26**k for k, letter in enumerate(reversed(letters)))
                for letters in {letters for letters, _ in cells}
            ]
            check_size(max((int(row) for _, row in cells), default=0), max(columns, default=0))


def _match_sheet(names: list[str], wanted: str) -> str:
    if wanted not in names and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    return names[match_name([[name] for name in names], wanted, "sheet")]


def _sheet_with_table(sheets: dict[str, Sheet]) -> str:
    if not sheets:
        raise ValueError(f"The workbook shows no sheet; pass {option('sheet')} for a hidden one.")
    sizes = {
        name: sum(
            kind_of(_to_text(cell)) is Kind.NUMBER for row in rows[:HEAD_ROWS] for cell in row
        )
        for name, rows in sheets.items()
    }
    largest = max(sizes, key=sizes.__getitem__)
    # A sheet of notes holds a few numbers too.
    tables = [name for name, size in sizes.items() if size >= min(max(sizes[largest] / 4, 2), 12)]
    if len(tables) > 1:
        raise ValueError(f"Several sheets hold tables: {listing(tables)}; pass {option('sheet')}.")
    return largest


def _to_text(cell: Any, exponent: str = "") -> str:
    """Write a cell as text. With an exponent, a number reads alike under either decimal mark."""
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e16:
            return str(int(cell))
        return repr(cell) if "e" in repr(cell) else repr(cell) + exponent
    return with_plain_digits(str(cell).replace("\0", ""))
