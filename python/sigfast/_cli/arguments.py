"""The commands and their flags. Imports nothing heavy, so that `--help` answers at once."""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_FILE = "a CSV, TSV, Parquet or Excel file; - is standard input"
_OUTPUT = "write CSV, TSV or Parquet, by the extension (default: CSV on standard output)"
# Abbreviations that scripts may rely on, though other flags now start the same way.
_ABBREVIATIONS = {
    "features": dict.fromkeys(["--t", "--ti", "--tim"], "--time"),
    "fit": {
        **dict.fromkeys(["--ti", "--tim"], "--time"),
        **dict.fromkeys(["--w", "--wi"], "--window"),
        **dict.fromkeys(["--r", "--re", "--rep"], "--report"),
        "--c": "--channels",
    },
}


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="sigfast", description="Path signatures of time series, and predictions from them."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, add_flags, summary in [
        ("demo", _demo, "fit the paper's model to a toy problem or to the Air Quality data"),
        ("features", _features, "write the signature of each group or sliding window of a table"),
        ("fit", _fit, "fit a model, and score it on data that it has not seen"),
        ("forecast", _forecast, "forecast a column, with intervals and a backtest"),
        ("predict", _predict, "apply a saved model to a table"),
    ]:
        add_flags(commands.add_parser(name, help=summary, description=summary.capitalize() + "."))
    args = parser.parse_args(_expanded(sys.argv[1:] if argv is None else argv))
    if args.command is None:
        parser.print_help(sys.stderr)
        parser.exit(2)
    if problem := _conflict(args):
        commands.choices[args.command].error(problem)
    return args


def _expanded(argv: Sequence[str]) -> list[str]:
    flags = _ABBREVIATIONS.get(argv[0], {}) if argv else {}
    parts = (word.partition("=") for word in argv)
    return [flags.get(flag, flag) + equals + value for flag, equals, value in parts]


def _conflict(args: argparse.Namespace) -> str | None:
    """What is wrong with the flags together."""
    if getattr(args, "no_time", False) and args.time:
        return "argument --no-time: not allowed with argument --time"
    if args.command not in ("features", "fit"):
        return None
    for flag in ("step", "horizon"):
        if getattr(args, flag, 1) != 1 and args.window is None:
            return f"--{flag} needs --window"
    if args.command == "features":
        return None
    if args.window is None and not (args.by or args.wide):
        return "one of the arguments --by --wide --window is required"
    if args.window is not None and (args.by or args.wide):
        return f"argument --{'wide' if args.wide else 'by'}: not allowed with argument --window"
    if args.window is not None and args.method == "multiscale":
        return (
            "--method multiscale takes --by or --wide. To continue a series, use `sigfast forecast`"
        )
    if args.wide and args.time:
        return (
            "argument --time: not allowed with argument --wide, where the headings order the points"
        )
    if args.classify and args.method != "multiscale":
        return "--classify needs --method multiscale"
    return None


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="AirQualityUCI.csv (default: toy data)"
    )


def _features(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help=_FILE)
    add("-m", "--order", type=_whole(1), required=True, metavar="M", help="the longest word")
    add("--by", action="append", default=[], metavar="ID", help="one path per value of this column")
    add("--window", type=_whole(1), metavar="N", help="one path per N consecutive rows")
    add("--step", type=_whole(1), default=1, metavar="N", help="take every N-th window")
    add("--log", action="store_true", help="the log-signature: as informative, in fewer columns")
    add("--basepoint", action="store_true", help="let the readings' level count, not only changes")
    add("--lead-lag", action="store_true", help="add lagged channels, which capture volatility")
    add("-o", "--output", type=Path, metavar="OUT", help=_OUTPUT)
    _columns(parser)
    _conventions(parser)


def _fit(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help=_FILE)
    add("--target", required=True, metavar="COL", help="the column to predict")
    add("--by", action="append", default=[], metavar="ID", help="predict one value per ID")
    add("--wide", action="store_true", help="a curve on each row, under headings that are numbers")
    add(
        "--method",
        choices=["signature", "multiscale"],
        default="signature",
        help="one signature per curve (the default), or those of its parts, which predict better",
    )
    add("--classify", action="store_true", help="take a target of numbers as classes, as text is")
    add(
        "--window", type=_whole(2), metavar="N", help="predict from the last N rows; see `forecast`"
    )
    add("--horizon", type=_whole(1), default=1, metavar="N", help="rows ahead (default: 1)")
    add("--step", type=_whole(1), default=1, metavar="N", help="learn from every N-th window")
    add("--model", type=Path, metavar="OUT", help="save the model here")
    add("--report", type=Path, metavar="OUT.html", help="write a page of scores and plots here")
    add("--json", action="store_true", help="print the result as one JSON object")
    _columns(parser)
    _conventions(parser)


def _forecast(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help=_FILE)
    add("--target", required=True, metavar="COL", help="the column to forecast")
    add("--horizon", type=_whole(1), default=1, metavar="H", help="rows to forecast (default: 1)")
    add("--by", action="append", default=[], metavar="ID", help="one series per value of ID")
    add("--window", type=_window, default="auto", metavar="N", help="rows to read (default: auto)")
    add("--coverage", type=_share, default=0.9, metavar="P", help="of intervals (default: 0.9)")
    add("-o", "--output", type=Path, metavar="OUT", help=_OUTPUT)
    add("--model", type=Path, metavar="OUT", help="save the model here")
    add("--report", type=Path, metavar="OUT.html", help="write a page of scores and plots here")
    add("--json", action="store_true", help="print forecasts and scores as one JSON object")
    _columns(parser)
    _conventions(parser)


def _predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a model that `fit` or `forecast` saved")
    add("file", type=Path, metavar="FILE", help=_FILE)
    add(
        "--coverage", type=_share, metavar="P", help="give intervals that hold this share of values"
    )
    add("--probabilities", action="store_true", help="give the probability of each class")
    add("-o", "--output", type=Path, metavar="OUT", help=_OUTPUT)
    _conventions(parser)


def _columns(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("columns (each flag can be repeated)")
    for flag, metavar, summary in [
        ("--channels", "COL", "a column of readings (default: all the number columns)"),
        ("--time", "COL", "the time; or a date and a time of day; or year, month, day, ..."),
        ("--missing", "VALUE", "a value that marks a missing reading, as in --missing=-200"),
    ]:
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=summary)
    group.add_argument(
        "--no-time", action="store_true", help="keep the rows' order; `forecast` else finds a time"
    )


def _conventions(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("times").add_argument
    add("--timezone", metavar="ZONE", help="the clock's zone, such as Europe/Berlin")
    add("--repeats", choices=["mean", "first", "last", "sum"], help="merge rows of the same time")
    add = parser.add_argument_group("only where the file leaves doubt").add_argument
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/03")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',': how to read 1,234")
    add("--separator", type=_separator, metavar="CHAR", help="such as ';', tab or space")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1250")
    add("--header-row", type=_whole(0), metavar="N", help="the row of column names; 0 for none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.strip().isdecimal() and least <= int(text) < 2**31):
            raise argparse.ArgumentTypeError(
                f"expected a whole number from {least} to two billion, got {text!r}"
            )
        return int(text)

    return convert


def _window(text: str) -> str | int:
    return text if text == "auto" else _whole(1)(text)


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 < (share := float(text.removesuffix("%")) / (100 if "%" in text else 1)) < 1:
            return share
    raise argparse.ArgumentTypeError(f"expected a share between 0 and 1, such as 0.9, got {text!r}")


def _separator(text: str) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(text.lower(), text)
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise argparse.ArgumentTypeError(f"expected one character, tab or space, got {text!r}")
    return separator


def _encoding(name: str) -> str:
    try:
        "text".encode(name)
    except (LookupError, UnicodeError):
        raise argparse.ArgumentTypeError(f"{name!r} is not an encoding, such as cp1252") from None
    return name


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sigfast: error: {message}\nSee `{self.prog} --help`.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print(f"sigfast {version('sigfast')}")
        parser.exit()
