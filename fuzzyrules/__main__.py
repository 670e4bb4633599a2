"""`python -m fuzzyrules` is the `fuzzyrules` command."""

from fuzzyrules.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
