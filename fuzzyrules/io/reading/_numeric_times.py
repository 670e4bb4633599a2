"""Times that are written as plain numbers: years, 20240131, Excel's day counts and so on."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fuzzyrules.io.reading._dates import counts_quarters, parse_dates

_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


def numeric_times(
    values: np.ndarray, named: bool, leftmost: bool, order: str | None
) -> tuple[pd.Index, str] | None:
    """Return the times that numbers stand for and how they were read, or None if they are not.

    A column that is not `named` as time must give itself away, by being calendar dates in order
    or consecutive years. Gaps are left out, for the caller to report.
    """
    values = values[np.isfinite(values)]
    if not len(values) or np.abs(values).max() > 1e15:
        return None
    low, high, steps = values.min(), values.max(), np.diff(values)
    in_order = bool((steps > 0).all() or (steps < 0).all())
    if not (named or (in_order and len(values) > 2)):
        return None
    if (values % 1 != 0).any():
        return _fractional_times(values) if named else None
    if low >= 1000 and high <= 2200:
        if named or (low >= 1500 and (np.abs(steps) == 1).mean() >= (0.8 if leftmost else 1)):
            return pd.Index(values.astype("int64")), "" if named else "years"
        return None
    if (named or leftmost) and (dates := _compact_dates(values)) is not None:
        return dates, ""
    if not named:
        return None
    if (dates := _quarters(*np.divmod(values, 10))) is not None:
        return dates, "years and quarters"
    if low >= 10_000 and high < 80_000:
        return _excel_dates(values)
    if (dates := _undivided_dates(values, order)) is not None:
        return dates, "dates without separators"
    for unit, per_second in (("s", 1), ("ms", 1000)):
        if 1e8 <= high / per_second < 5e9:
            times = values.astype("int64").astype(f"M8[{unit}]").astype("M8[us]")
            return pd.DatetimeIndex(times), "Unix times, in UTC"
    return (pd.Index(values.astype("int64")), "") if in_order else None


def _compact_dates(values: np.ndarray) -> pd.DatetimeIndex | None:
    """Read 202401 and 20240131."""
    if not any(values.min() >= 1800 * k and values.max() < 2200 * k for k in (100, 10_000)):
        return None
    dates = parse_dates(values.astype("int64").astype(str).astype(object), None, []).index
    return None if dates.hasnans else dates


def _undivided_dates(values: np.ndarray, order: str | None) -> pd.DatetimeIndex | None:
    """Read 31012024, 01312024 and 240131; a leading zero may be lost."""
    if values.min() < 10_000 or values.max() >= 32e6 or (np.abs(np.diff(values)) == 1).all():
        return None
    digits = (f"{value:0{8 if values.max() >= 1e6 else 6}.0f}" for value in values.tolist())
    cells = np.array([f"{text[:2]}-{text[2:4]}-{text[4:]}" for text in digits], dtype=object)
    dates = parse_dates(cells, order, []).index
    return None if dates.hasnans else dates


def _quarters(year: np.ndarray, quarter: np.ndarray) -> pd.DatetimeIndex | None:
    return _compact_dates(year * 100 + 3 * quarter - 2) if counts_quarters(year, quarter) else None


def _excel_dates(values: np.ndarray) -> tuple[pd.Index, str]:
    seconds = np.round(values * 86_400).astype("int64").astype("m8[s]")
    return pd.DatetimeIndex(_EXCEL_EPOCH + seconds), "Excel's day numbers"


def _fractional_times(values: np.ndarray) -> tuple[pd.Index, str] | None:
    """Read 2024.01 and 01.2024 as months, 2024.083 as a part of a year, and their like."""
    whole, fraction = np.divmod(values, 1)
    if values.min() >= 10_000 and values.max() < 80_000:
        return _excel_dates(values)
    quarter = np.round(fraction * 10)
    if np.allclose(fraction * 10, quarter) and (dates := _quarters(whole, quarter)) is not None:
        return dates, "years and quarters"
    readings = (
        (whole, fraction * 100, 1e-6, "years and months"),
        (fraction * 10_000, whole, 1e-6, "months and years"),
        (whole, fraction * 12 + 1, 0.05, "fractions of years"),
    )
    for year, month, tolerance, reading in readings:
        if np.allclose([year, month], np.round([year, month]), rtol=0, atol=tolerance):
            year, month = np.round(year), np.round(month)
            if month.min() >= 1 and month.max() <= 12 and (np.abs(year - 2000) < 200).all():
                return _compact_dates(year * 100 + month), reading
    return None
