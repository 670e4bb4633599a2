"""Time the reader on large CSV files, beside pandas.read_csv on the same file.

Usage: python benchmarks/reading.py [--rows 1000000]
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import best_time

from fuzzyrules.io.reading import read_series, read_table


def cases(rows: int) -> Iterator[tuple[str, Callable, pd.DataFrame, dict[str, str]]]:
    """Yield a name, our reader, the table, and the dialect, which only pandas is told."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2000-01-01", periods=rows, freq="min")
    rates = np.round(50 + np.cumsum(rng.normal(0, 0.01, rows)), 4)
    series = pd.DataFrame({"date": times, "rate": rates})
    yield "ISO times and a rate", read_series, series, {}
    european = series.assign(date=times.strftime("%d.%m.%Y %H:%M"))[::-1]
    yield "day first, decimal commas", read_series, european, {"sep": ";", "decimal": ","}
    styles = {
        "month first, AM and PM": "%m/%d/%Y %I:%M %p",
        "names of months": "%d %b %Y %H:%M",
        "offsets from UTC": "%Y-%m-%dT%H:%M:%S+07:00",
    }
    for name, style in styles.items():
        yield name, read_series, series.assign(date=times.strftime(style)), {}
    yield "Unix times", read_series, series.assign(date=np.arange(rows) * 60 + 10**9), {}
    gaps = series.assign(rate=np.where(rng.random(rows) < 0.03, ".", rates.astype(str)))
    yield "dots for missing values", read_series, gaps, {}
    days = pd.date_range("2000-01-01", periods=rows // 100).strftime("%Y-%m-%d")
    codes = np.repeat([f"C{k}" for k in range(100)], len(days))
    long = pd.DataFrame({"geo": codes, "date": np.tile(days, 100), "value": rates[: len(codes)]})
    yield "one of 100 stacked series", partial(read_series, column="C7"), long, {}
    yield "per cent signs", read_series, series.assign(rate=[f"{r} %" for r in rates]), {}
    yield "one column", read_series, series[["rate"]], {}
    table = pd.DataFrame(rng.normal(size=(rows, 6)).round(5), columns=list("abcdef"))
    yield "six columns of numbers", read_table, table, {}
    yield "numbers and labels", read_table, table.assign(f=rng.choice(["low", "high"], rows)), {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    warnings.filterwarnings("ignore", "The series has no value")
    print(f"{f'{rows:,} rows':<28}{'fuzzyrules':>11}{'pandas':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, read, table, dialect in cases(rows):
            table.to_csv(path, index=False, **dialect)
            ours = best_time(partial(read, path), 3)
            theirs = best_time(partial(pd.read_csv, path, **dialect), 3)
            print(f"{name:<28}{ours:>9.2f} s{theirs:>7.2f} s{ours / theirs:>7.1f}")


if __name__ == "__main__":
    main()
