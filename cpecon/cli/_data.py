"""The table that the arguments name, and the Python that would read it."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from cpecon import datasets
from cpecon._checks import no_such_column, suggestion
from cpecon._sample.dates import format_date, time_span
from cpecon._sample.formula import parse_formula
from cpecon._warnings import held_back, warn
from cpecon.cli._arguments import READ_OPTIONS
from cpecon.report._code import Code, call


def one_or_all(values: list[str]) -> str | list[str]:
    return values[0] if len(values) == 1 else values


def _read_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in READ_OPTIONS}
    options["time"] = False if arguments.undated else arguments.time and one_or_all(arguments.time)
    labels = [*(arguments.by or ()), *filter(None, [getattr(arguments, "entity", None)])]
    options["by"] = one_or_all(labels) if labels else None
    return {name: value for name, value in options.items() if value is not None}


def _read(source: Any, options: dict[str, Any], arguments: Namespace) -> pd.DataFrame:
    """Read the whole file or, if a cell is in the way, the columns of the formula. Then `options` lists them."""
    from cpecon.io import read_table  # a bundled data set does without the reader's patterns

    def read(**more: Any) -> pd.DataFrame:
        return read_table(io.BytesIO(source) if isinstance(source, bytes) else source, **options, **more)

    try:
        return read()
    except ValueError:
        if arguments.command == "show":
            raise
    names: list[str] = []
    with warnings.catch_warnings(action="ignore"):
        read(columns=names.append)
    if arguments.command == "detect":
        options["columns"] = _readable(read, names, arguments)
        return read()
    terms = {option: getattr(arguments, option, None) for option in ("fixed", "weights")}
    beside = getattr(arguments, "threshold", None) or getattr(arguments, "along", None)
    used = parse_formula(
        arguments.formula, names, terms["fixed"], None, beside, weights=terms["weights"], several=True
    ).names
    # A misspelt name must still find the column that it is close to.
    meant = {suggestion(name, names) for name in used}
    options["columns"] = [name for name in names if name in used or suggestion(name, [name]) in meant]
    return read()


def _readable(read: Callable[..., pd.DataFrame], names: list[str], arguments: Namespace) -> list[str]:
    """The wanted columns that can be read. The reasons for the others go into `arguments.unread`."""
    if unknown := [name for name in arguments.columns if name not in names]:
        raise no_such_column(unknown[0], names)
    wanted = list(dict.fromkeys(arguments.columns or names))
    for name in wanted:
        try:
            with held_back():
                read(columns=[name])
        except ValueError as error:
            arguments.unread[name] = str(error)
    if len(arguments.unread) == len(wanted):
        raise ValueError(arguments.unread[wanted[0]])
    return [name for name in wanted if name not in arguments.unread]


def _bound(text: str, index: pd.Index, last: bool, order: str | None) -> Any:
    """A date as the index counts time. A year or a quarter stands for its first moment, or for its last."""
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        try:
            return int(text) if text.isdigit() else float(text)
        except ValueError:
            raise ValueError(f"The rows are dated by numbers such as {index[0]}, but {text!r} is not one.") from None
    span = time_span(text, index, order)
    moment = (span.end_time if last else span.start_time).floor("s")
    return str(moment.to_period(index.freq)) if isinstance(index, pd.PeriodIndex) else str(moment)


def _between(data: pd.DataFrame, arguments: Namespace) -> tuple[pd.DataFrame, str]:
    start, end = (
        None if text is None else _bound(text, data.index, last, arguments.date_order)
        for text, last in ((arguments.start, False), (arguments.end, True))
    )
    if (rows := data.loc[start:end]).empty:
        first, last = map(format_date, data.index[[0, -1]])
        raise ValueError(f"No row lies between --start and --end. The data run from {first} to {last}.")
    return rows, ".loc[{}:{}]".format(*("" if bound is None else repr(bound) for bound in (start, end)))


def holds_the_data(target: Path, arguments: Namespace) -> bool:
    """Whether a file is the one that is read, by any spelling of its name or as standard input."""
    try:
        source = os.fstat(sys.stdin.fileno()) if arguments.file == "-" else Path(arguments.file).expanduser().stat()
        return os.path.samestat(source, target.stat())
    except (OSError, AttributeError):
        return False


def load_data(arguments: Namespace) -> tuple[pd.DataFrame, str]:
    """The table, and a Python expression for it. A file comes before a bundled data set of the same name."""
    name, options = arguments.file, _read_options(arguments)
    bundled = name in datasets.NAMES and not os.path.isfile(name)
    if bundled:
        data, code = datasets.load(name), call("cpecon.datasets.load", name)
        options = {key: value for key, value in options.items() if (key, value) != ("time", data.index.name)}
        if options:
            data = _read(data.to_csv().encode(), options, arguments)
            code = call("cpecon.read_table", Code(f"io.StringIO({code}.to_csv())"), **options)
    elif name != "-" and not os.path.exists(name) and (close := suggestion(name, datasets.NAMES)) and "." not in name:
        raise ValueError(f"There is no file or bundled data set {name!r}.{close}")
    else:
        data = _read(sys.stdin.buffer.read() if name == "-" else name, options, arguments)
        code = call("cpecon.read_table", Code("sys.stdin.buffer") if name == "-" else name, **options)
    if arguments.start is None and arguments.end is None:
        return data, code
    data, rows = _between(data, arguments)
    return data, code + rows


def load_series(arguments: Namespace) -> tuple[pd.DataFrame, str, dict[str, str]]:
    """`load_data` for `detect`, and the reason for each column that a bad cell keeps out of the table."""
    arguments.unread = {}
    data, code = load_data(arguments)
    for name, reason in arguments.unread.items():
        warn(f"{name} could not be analysed: {reason}")
    return data, code, arguments.unread
