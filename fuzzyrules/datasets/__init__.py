"""Small bundled data. Each loader's docstring gives the source."""

from fuzzyrules.datasets._loaders import (
    load_enrollments,
    load_macro,
    load_mentawai_constructed,
    load_tbill,
)

__all__ = ["load_enrollments", "load_macro", "load_mentawai_constructed", "load_tbill"]
