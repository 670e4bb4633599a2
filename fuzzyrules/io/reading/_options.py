"""The reader's options, and the wording that its messages share."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

# As `date_column`, this takes the rows in the order of the file.
NO_DATES = "none"

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "duplicates": ("first", "last", "mean"),
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Options:
    """What the user has settled; `None` leaves a choice to the file."""

    date_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    duplicates: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in allowed:
                raise ValueError(f"{name} must be one of {listing(allowed)}; got {value!r}.")
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(str(self.delimiter)) != 1 or self.delimiter in ('"', "\r", "\n"):
                raise ValueError(
                    f'delimiter must be one character, "tab" or "space"; got {self.delimiter!r}.'
                )


def option(name: str, value: str = "NAME") -> str:
    """Spell an option for Python and for the command line."""
    argument = value if value.replace("-", "").isalnum() else f'"{value}"'
    return f'{name}="{value}" (--{name.replace("_", "-")} {argument})'


def alert(notes: list[str], message: str) -> None:
    """Note, and warn of, what may make the result wrong."""
    notes.append(message)
    warnings.warn(message, UserWarning, stacklevel=2)


def quote(text: object, limit: int = 120) -> str:
    """Quote a user's text, cut short and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def listing(items: Sequence[object], limit: int = 20) -> str:
    """Quote the first items, and count the others."""
    shown = ", ".join(quote(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def count(number: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
