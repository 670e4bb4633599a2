"""Read users' files as they were saved.

Bytes become rows of text (`_source`, `_delimited`, `_workbook`), the table is found among them
(`_layout`, `_header`), its columns are parsed (`_numbers`, `_dates`, `_table`), and the series
are put on a time axis (`_axis`, `_reshape`, `_series`).
"""

from fuzzyrules.io.reading._names import match_column
from fuzzyrules.io.reading._read import read_columns, read_series, read_table

__all__ = ["match_column", "read_columns", "read_series", "read_table"]
