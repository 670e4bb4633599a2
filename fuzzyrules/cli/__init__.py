"""The command line: arguments and printing only."""

from fuzzyrules.cli._main import main

__all__ = ["main"]
