import io

import pytest

from fuzzyrules.io.reading import read_series, read_table


@pytest.fixture
def series():
    """Read a series from text."""
    return lambda text, *args, **options: read_series(io.BytesIO(text.encode()), *args, **options)


@pytest.fixture
def table():
    """Read a table from text."""
    return lambda text, **options: read_table(io.BytesIO(text.encode()), **options)
