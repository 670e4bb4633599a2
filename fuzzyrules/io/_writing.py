"""Write files whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_text(path: PathLike, text: str) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file whole."""
    content, target = text.encode(), Path(path)
    if target.exists() and not target.is_file():
        # A pipe or a device cannot be replaced, and has no old content to protect.
        target.write_bytes(content)
        return
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def write_csv(path: PathLike, table: pd.DataFrame) -> None:
    """Write a table, without its index, so that no spreadsheet runs any of its text."""
    safe = table.rename(columns=_as_text).apply(
        lambda column: column if column.dtype.kind in "iuf" else column.map(_as_text)
    )
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def _as_text(cell: object) -> object:
    if not isinstance(cell, str) or cell.removeprefix("-").isdecimal():
        return cell
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
