"""The commands and their options."""

import argparse
import ast
import re
from typing import Any, NoReturn

from cpecon._registry import COMMANDS
from cpecon._version import __version__
from cpecon.cli._trend_tests import TREND_TESTS

TABLES = ("breaks", "regimes", "params", "selection", "tests", "fitted", "knots", "slopes", "thresholds", "equations")
FORMATS = ("text", "json", "csv", "latex")

_EXAMPLES = """\
examples:
  cpecon detect nile
  cpecon fit real_interest "rate ~ 1"
  cpecon fit us_macro "infl ~ lag(infl)" --breaks 2 --report inflation.html
  cpecon fit panel.xlsx "growth ~ 1" --by country --format csv
  cpecon test nile "volume ~ 1"
  cpecon show download.csv
"""
_OPERANDS = {"detect": "[COLUMN ...] ", "show": ""}  # of the commands that take no formula
_MODEL_HELP = "models:\n" + "".join(f"  {name:<12}{method.purpose}\n" for name, method in COMMANDS.items())


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Columns may follow the options too, which argparse alone does not allow."""
        parsed, others = super().parse_known_args(args, namespace)
        if hasattr(parsed, "columns") and not any(word.startswith("-") for word in others):
            parsed.columns, others = [*parsed.columns, *others], []
        return parsed, others

    def error(self, message: str) -> NoReturn:
        advice = " Put the formula in quotes." if re.search(r"unrecognized arguments: [^-]", message) else ""
        raise ValueError(f"{message}.{advice} See '{self.prog} --help'.")


def _value(text: str) -> Any:
    """3, 0.15, 1,0 and None as Python would read them; anything else as text."""
    try:
        return ast.literal_eval({"true": "True", "false": "False", "none": "None"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip().replace("-", "_"), _value(value.strip())


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


# By the name of the Python argument that each one sets.
MODEL_OPTIONS: dict[str, dict[str, Any]] = {
    "n_breaks": {"metavar": "M", "type": int, "help": "the number of breaks (default: chosen from the data)"},
    "max_breaks": {"metavar": "M", "type": int, "help": "the most breaks to choose from"},
    "trim": {"type": _value, "help": "the shortest regime: a fraction such as 0.15, or a number of rows"},
    "fixed": {"metavar": "TERMS", "help": "regression, trend, smooth, threshold: the terms that do not change"},
    "dols": {"metavar": "K", "type": int, "help": "regression: add K leads and lags of the regressors' changes"},
    "break_dates": {"metavar": "DATE", "action": "append", "help": "a known break or kink; may be repeated"},
    "select": {"metavar": "RULE", "help": "the rule for the number; for regression: robust, bic, lwz or sequential"},
    "cov_type": {"metavar": "TYPE", "help": "the standard errors; for regression: nonrobust, HC or HAC"},
    "penalty": {"type": _value, "help": "regression, segmented, system: the cost of a break; regression: or auto"},
    "n_volatility_breaks": {"metavar": "M", "type": int, "help": "shifts: the number of breaks in the volatility"},
    "arma": {"metavar": "P,Q", "type": _value, "help": "shifts, trend: the ARMA order of the errors"},
    "method": {"help": "trend: bayes or ml"},
    "transition": {"metavar": "SHAPE", "help": "smooth: logistic or exponential"},
    "weights": {"metavar": "COLUMN", "help": "regression: weighted least squares, with these weights"},
    "along": {"metavar": "TERM", "help": "segmented: the term whose slope bends (default: trend(1))"},
    "threshold": {"metavar": "TERM", "help": "threshold: the term that sets the regime, such as lag(y, 2)"},
    "entity": {"metavar": "COL", "help": "panel: the column that names the units"},
    "effects": {"metavar": "KIND", "help": "panel: the unit effects: fixed, breaking or none"},
    "common_factors": {"action": "store_const", "const": True, "help": "panel: allow for common factors"},
    "break_constant": {"action": "store_const", "const": True, "help": "panel: let the common level shift too"},
    "change": {"metavar": "WHAT", "help": "system: both, coefficients or covariance"},
    "cost": {"help": "system: gaussian or least_squares"},
    "order": {"metavar": "P,Q", "type": _value, "help": "garch: the order"},
    "bandwidth": {"metavar": "H", "type": _value, "help": "kernel: a number, or cv"},
    "seed": {"type": int, "help": "kernel: the seed for resampling"},
}
MONITOR_OPTIONS: dict[str, dict[str, Any]] = {
    "detector": {"metavar": "NAME", "help": "cusum (the default), mosum, estimates, moving_estimates or variance"},
    "alpha": {"type": float, "help": "the chance of a false alarm up to the horizon (default: 0.05)"},
    "horizon": {"type": float, "help": "the most rows, as a multiple of the history that includes it (default: 10)"},
    "window": {"type": float, "help": "for the moving detectors, a fraction of the history (default: 0.25)"},
    "cov_type": {"metavar": "TYPE", "help": "HAC (the default), HC, or nonrobust for the detectors of strucchange"},
}
READ_OPTIONS: dict[str, dict[str, Any]] = {
    "sheet": {"help": "the worksheet or the member of a zip file, by name or by position from 0"},
    "block": {"help": "one of several tables in a sheet or a text file, by its title or by position from 0"},
    "header": {"metavar": "LINE", "type": int, "help": "the line of the column names, from 1; 0 if there is none"},
    "sep": {"type": _separator, "help": "the character between cells, or tab or space"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark: a point or a comma"},
    "encoding": {"help": "the encoding of a text file, such as cp1250"},
    "na_values": {"metavar": "MARK", "action": "append", "help": "a further mark of a missing value; may be repeated"},
    "frequency": {"help": "the rows to keep from a file that mixes them: year, half, quarter, month, week or day"},
    "date_order": {"metavar": "ORDER", "help": "the order in dates such as 01/02/1990: dmy, mdy or ymd"},
}
_SHORT_FLAGS = {
    "n_breaks": "--breaks",
    "n_volatility_breaks": "--volatility-breaks",
    "break_dates": "--at",
    "n_jobs": "--jobs",
    "trend": "--no-trend",
}


def flag(name: str) -> str:
    return _SHORT_FLAGS.get(name, "--" + name.replace("_", "-"))


_KEYWORDS = "|".join(
    [
        *MODEL_OPTIONS,
        *READ_OPTIONS,
        "detector",
        "horizon",
        "window",
        "time",
        "by",
        "missing",
        "n_jobs",
        "lags",
        "max_lags",
        "statistic",
    ]
)
_PHRASES = {
    "fit each with cpecon.fit_many(..., by=...) or cpecon.detect(..., by=...)": "fit each with --by COLUMN",
    "time=False": "--undated",
    ", or read the file with cpecon.read_table": "",
    "Pass the regressors' future values as exog, a DataFrame with a row per step": (
        "--forecast takes no future values of other columns; in Python, use forecast(exog=...)"
    ),
    "Convert it with pandas.to_numeric": "Check the file with cpecon show",
}


def with_flags(message: str) -> str:
    """A message of the library, with its advice turned from missing="drop" into --missing drop."""

    def as_flag(match: re.Match[str]) -> str:
        word = re.fullmatch(r'"(\w[\w.-]*)"', match[2])
        return f"{flag(match[1])} {word[1] if word else match[2].replace(', ', ',').strip('()')}"

    if " has no option " in message:  # it lists the names that --set takes
        return message
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    message = re.sub(rf"""(?<![\w'"=-])({_KEYWORDS})=("[^"]*"|\(\d+, \d+\)|-?\d)""", as_flag, message)
    # Without a value, only a name with an underscore is surely an argument's and not a plain word.
    return re.sub(rf"""(?<![\w'"-])(?=\w*_)({_KEYWORDS})(?![\w'"=])""", lambda match: flag(match[1]), message)


def _add_command(commands: Any, name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        usage=f"%(prog)s FILE {_OPERANDS.get(name, 'FORMULA ')}[options]",
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV, TSV, Excel, Stata or Parquet file; - for standard input; or one of the bundled data sets nile, "
        "real_interest, us_macro, sp500, nelson_plosser, uk_consumption and cigarettes",
    )
    if name not in _OPERANDS:
        parser.add_argument("formula", metavar="FORMULA", help='such as "y ~ 1" or "y ~ x + lag(y) + trend(1)"')
    return parser


def _add_data_options(parser: argparse.ArgumentParser, *, groups: bool, formula: bool) -> None:
    sample = parser.add_argument_group("the sample")
    dates = sample.add_mutually_exclusive_group()
    dates.add_argument("--time", metavar="COL", action="append", help="the column of dates; repeat for year and month")
    dates.add_argument("--undated", action="store_true", help="take the rows as they stand")
    sample.add_argument("--start", metavar="DATE", help="the first date to use")
    sample.add_argument("--end", metavar="DATE", help="the last date to use")
    if formula:
        purpose = "what to do about a missing value inside the sample (default: raise)"
        sample.add_argument("--missing", choices=("raise", "drop"), default="raise", help=purpose)
    if groups:
        sample.add_argument("--by", metavar="COL", action="append", help="the column that names each series")
    else:
        parser.set_defaults(by=None)

    reading = parser.add_argument_group("files that are ambiguous")
    for name, settings in READ_OPTIONS.items():
        reading.add_argument(flag(name), dest=name, **settings)
    for option, order in (("--day-first", "dmy"), ("--month-first", "mdy")):
        reading.add_argument(option, dest="date_order", action="store_const", const=order, help=f"--date-order {order}")


def _add_detect(commands: Any) -> None:
    parser = _add_command(commands, "detect", "find what changed and when, with no formula")
    parser.add_argument("columns", metavar="COLUMN", nargs="*", help="the series to analyse (default: all)")
    output = parser.add_argument_group("output")
    output.add_argument("--format", choices=FORMATS, default="text", help="default: text; csv has a row per change")
    output.add_argument("--alpha", type=float, default=0.05, help="intervals have level 1 - ALPHA (default: 0.05)")
    output.add_argument("--report", metavar="FILE.html", help="write a report")
    output.add_argument("--plot", metavar="FILE.png", help="save the plot as PNG, PDF or SVG")
    _add_data_options(parser, groups=True, formula=False)


def _add_fit(commands: Any) -> None:
    parser = _add_command(commands, "fit", "find and date the breaks, and estimate each regime", _MODEL_HELP)
    model = parser.add_argument_group("the model")
    model.add_argument("--model", choices=COMMANDS, default="regression", metavar="NAME", help="see below")
    for name, settings in MODEL_OPTIONS.items():
        model.add_argument(flag(name), dest=name, **settings)
    purpose = "any other argument of the model or of its fit; may be repeated"
    model.add_argument("--set", metavar="NAME=VALUE", type=_setting, action="append", default=[], help=purpose)
    purpose = "the processes to use with --by; -1 for one on each core"
    model.add_argument("--jobs", metavar="N", type=int, default=1, help=purpose)

    output = parser.add_argument_group("output")
    output.add_argument("--format", choices=FORMATS, default="text", help="default: text")
    output.add_argument("--alpha", type=float, default=0.05, help="intervals have level 1 - ALPHA (default: 0.05)")
    instead = output.add_mutually_exclusive_group()
    instead.add_argument("--table", choices=TABLES, metavar="NAME", help=f"print only this: {', '.join(TABLES)}")
    instead.add_argument("--forecast", metavar="STEPS", type=int, help="print only a forecast")
    output.add_argument("--report", metavar="FILE.html", help="write a report")
    output.add_argument("--plot", metavar="FILE.png", help="save the plot as PNG, PDF or SVG")
    _add_data_options(parser, groups=True, formula=True)


def _add_trend_tests(commands: Any) -> None:
    for name, command in TREND_TESTS.items():
        parser = _add_command(commands, name, command.purpose)
        test, output = parser.add_argument_group("the test"), parser.add_argument_group("output")
        for option, settings in command.options.items():
            test.add_argument(flag(option), dest=option, **settings)
        test.add_argument("--jobs", metavar="N", type=int, default=1, help="the processes to use with --by")
        output.add_argument("--format", choices=FORMATS, default="text", help="default: text")
        output.add_argument("--alpha", type=float, default=0.05, help="the level of the test (default: 0.05)")
        output.add_argument("--report", metavar="FILE.html", help="write a report")
        output.add_argument("--plot", metavar="FILE.png", help="save the plot as PNG, PDF or SVG")
        _add_data_options(parser, groups=True, formula=True)


def _add_monitor(commands: Any) -> None:
    epilog = "It keeps no state, and exits with 3 if there is an alarm at any row after the history.\n"
    parser = _add_command(commands, "monitor", "watch a fitted model on the rows that came after it", epilog)
    monitor, output = parser.add_argument_group("the monitor"), parser.add_argument_group("output")
    monitor.add_argument("--history-end", metavar="DATE", required=True, help="the last date to fit the model to")
    for name, settings in MONITOR_OPTIONS.items():
        monitor.add_argument(flag(name), dest=name, **settings)
    output.add_argument("--format", choices=FORMATS, default="text", help="default: text; csv has a line for each row")
    output.add_argument("--quiet", action="store_true", help="print the result only if there is an alarm")
    output.add_argument("--report", metavar="FILE.html", help="write a report")
    output.add_argument("--plot", metavar="FILE.png", help="save the plot as PNG, PDF or SVG")
    _add_data_options(parser, groups=False, formula=True)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="cpecon",
        description="Find, date and test structural breaks in a time series.",
        epilog=_EXAMPLES + "\nFor a command's options: cpecon fit --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cpecon {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", prog="cpecon")
    _add_detect(commands)
    _add_fit(commands)
    test = _add_command(commands, "test", "test whether anything changed")
    test.add_argument("--format", choices=FORMATS, default="text", help="default: text")
    _add_data_options(test, groups=False, formula=True)
    _add_trend_tests(commands)
    _add_monitor(commands)
    show = _add_command(commands, "show", "show how a file is read")
    show.add_argument("--format", choices=FORMATS, default="text", help="text shows both ends; the others, every row")
    _add_data_options(show, groups=True, formula=False)
    return parser
