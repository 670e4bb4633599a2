"""The commands and their flags. Nothing heavy is imported here."""

import argparse
from typing import Any, NoReturn

from fuzzyrules._version import __version__

# A test keeps this equal to the forecaster's own list, whose module loads scikit-learn.
MODELS = (
    *("auto", "wang", "generalized_wang", "abadi"),
    *("song", "song-or", "chen", "yu", "cheng", "lee", "tsaur"),
)
RULE_FORMATS = ("text", "markdown", "latex", "fll", "fis")
_FILE_HELP = "CSV, text or Excel file, or - for standard input"
_MOST_LAG = 100_000


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See {self.prog} --help.\n")


def build_parser() -> Parser:
    parser = Parser(prog="fuzzyrules", description="Learn readable fuzzy rules, and forecast.")
    parser.add_argument("--version", action="version", version=f"fuzzyrules {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, add_flags, summary in (
        ("forecast", _forecast, "learn rules from a series, backtest them, and forecast"),
        ("compare", _compare, "backtest every model on a series, beside naive"),
        ("fit", _fit, "learn a few short rules from a table"),
        ("predict", _predict, "forecast or predict with a saved model"),
        ("rules", _rules, "print or export the rules of a saved model"),
    ):
        add_flags(commands.add_parser(name, help=summary, description=f"{summary.capitalize()}."))
    return parser


def _forecast(parser: Parser) -> None:
    _series(parser)
    _band(parser)
    parser.add_argument(
        "--model", choices=MODELS, default="auto", metavar="NAME", help=", ".join(MODELS)
    )
    output = _output(parser, "the forecast")
    output.add_argument("--report", metavar="HTML", help="write a self-contained page")
    output.add_argument("--save", metavar="JSON", help="save the model")
    output.add_argument("--steps", action="store_true", help="also print the worked tables")
    _modelling(parser)
    _reading(parser)


def _compare(parser: Parser) -> None:
    _series(parser)
    parser.add_argument("--horizon", type=_count, default=1, metavar="N", help="steps ahead (1)")
    parser.add_argument(
        "--model", choices=MODELS, action="append", metavar="NAME", help="only this one; repeatable"
    )
    _output(parser, "the table")
    _modelling(parser)
    _reading(parser)


def _fit(parser: Parser) -> None:
    parser.add_argument("file", metavar="FILE", help=_FILE_HELP)
    parser.add_argument("--target", metavar="C", required=True, help="the column to predict")
    parser.add_argument(
        "--ignore", metavar="C", action="append", default=[], help="leave out; repeatable"
    )
    parser.add_argument("--drop-missing", action="store_true", help="skip rows with a blank cell")
    parser.add_argument("--max-rules", type=_count, default=20, metavar="N", help="(20)")
    parser.add_argument(
        "--max-conditions", type=_count, default=3, metavar="N", help="per rule (3)"
    )
    parser.add_argument("--consequent", choices=("auto", "constant", "linear"), default="auto")
    parser.add_argument("--jobs", type=int, metavar="N", help="parallel jobs; -1 for all cores")
    parser.add_argument("--save", metavar="JSON", help="save the model")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    _reading(parser)


def _predict(parser: Parser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file written by --save")
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="rows to predict, or a newer history to forecast from",
    )
    parser.add_argument("--column", metavar="C", help="the series, if it is named otherwise now")
    _band(parser)
    _output(parser, "the result")
    _reading(parser)


def _rules(parser: Parser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file written by --save")
    parser.add_argument("--format", choices=RULE_FORMATS, default="text")


def _series(parser: Parser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help=f"{_FILE_HELP} (the bundled Treasury bill rate)"
    )
    parser.add_argument("--column", metavar="C", help="the series, if the file has several")


def _band(parser: Parser) -> None:
    parser.add_argument("--horizon", type=_count, default=6, metavar="N", help="steps ahead (6)")
    parser.add_argument("--level", type=float, default=0.8, metavar="P", help="of the band (0.8)")


def _output(parser: Parser, result: str) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--out", metavar="CSV", help=f"write {result}")
    group.add_argument("--json", action="store_true", help="print one JSON object instead")
    return group


def _modelling(parser: Parser) -> None:
    add = parser.add_argument_group("any model").add_argument
    add("--lags", type=_lags, default="auto", help="8 means 1-8; 1,8 means those two; 12, is one")
    add("--difference", choices=("auto", "yes", "no"), default="auto", help="model changes")
    add("--season", type=_count, metavar="N", help="add this lag, such as 12 for months")
    add("--window", type=_count, metavar="N", help="learn from the last N points only")
    add("--factor", metavar="C", action="append", default=[], help="another series; repeatable")
    add("--loss", choices=("squared", "absolute"), default="squared", help="absolute aims at MAE")
    add("--test-size", type=_count, metavar="N", help="points to backtest (a third, up to 120)")
    add("--jobs", type=int, metavar="N", help="parallel jobs; -1 for all cores")
    # Each of these is stored under the name of the regressor's parameter.
    add = parser.add_argument_group("published models").add_argument
    add("--n-sets", type=_count_or_word, metavar="N", help="or sturges, average, distribution")
    add("--set-length", type=float, metavar="L", help="the length of an interval")
    add("--partition", choices=("uniform", "quantile", "cmeans", "density"))
    add("--universe", type=float, nargs=2, metavar=("LOW", "HIGH"))
    add("--margins", type=float, nargs=2, metavar=("D1", "D2"), help="widen the range")
    add("--n-inputs", type=_count_or_word, metavar="N", help="keep N lags, or auto")
    add("--n-rules", type=_count_or_word, metavar="N", help="keep N rules, or auto")
    add("--rule-selector", choices=("svd-qr", "qr", "ols", "forward"))
    add("--correction", choices=("shift", "scale", "both"))


def _reading(parser: Parser) -> None:
    add = parser.add_argument_group("for an ambiguous file").add_argument
    add("--date-column", metavar="C", help="or none, to take the rows in the file's order")
    add("--date-order", choices=("dmy", "mdy", "ymd"))
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or ,")
    add("--delimiter", metavar="CHAR", help="a character, tab or space")
    add("--encoding", metavar="NAME")
    add("--sheet", metavar="NAME", help="or its number, from 1")
    add("--duplicates", choices=("first", "last", "mean"), help="what to keep of a repeated date")


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"give a whole number of at least 1, not {text!r}")
    return int(text)


def _count_or_word(text: str) -> int | str:
    return text if text.isalpha() else _count(text)


def _lags(text: str) -> int | str | list[int]:
    if text == "auto" or text.isdecimal():
        return _count_or_word(text)
    lags: list[int] = []
    for part in text.removesuffix(",").split(","):
        ends = [end.strip() for end in part.split("-", 1)]
        if not (all(map(str.isdecimal, ends)) and 0 < int(ends[0]) <= int(ends[-1]) <= _MOST_LAG):
            raise argparse.ArgumentTypeError(f"give lags as in 8 or 1,8 or 1-3,12, not {text!r}")
        lags += range(int(ends[0]), int(ends[-1]) + 1)
    return lags
