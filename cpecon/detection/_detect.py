"""`detect`: from what the user holds to the series in it."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import no_such_column
from cpecon._progress import tracked, watched
from cpecon._sample.columns import holds_numbers
from cpecon._sample.dates import check_time, format_date, time_column
from cpecon._sample.frames import as_frame, as_pandas, plain_index, plain_values
from cpecon._warnings import warn
from cpecon.detection._analysis import Analysis
from cpecon.detection._many import Detections
from cpecon.detection._result import Detection
from cpecon.detection._series import Series
from cpecon.report._code import literal

TIME_NAMES = ("date", "time", "year", "period")


@watched
def detect(data: Any, column: Any = None, time: Any = None, *, by: Any = None) -> Any:
    """Find what changed in a series, and when, with no formula.

    It decides on logs, seasons and trend, sets single outliers aside, skips missing rows, and looks for changes of
    level, slope, volatility and seasonal pattern. It lists those that are large enough to see, and grades each as a
    "break", which is more than chance would give, or as "inconclusive".

    Parameters
    ----------
    data : Series, array_like or DataFrame
    column : str or list of str, optional
        The column of a table, or several. The default is every column but the dates.
    time : str, optional
        The column of dates. The default is the index or, in an undated table with no `column` named, the one column
        that holds dates.
    by : str or list of str, optional
        In a long table, the columns that name each series.

    Returns
    -------
    Detection or Detections
        For several series, or with `by`, a mapping that ranks them.

    Raises
    ------
    ValueError
        If a column does not exist, or no series can be analysed: one needs 8 numbers that are not all the same.
    """
    check_time(time)
    table, code = _table(data)
    if isinstance(table, pd.Series):
        if column not in (None, table.name) or by is not None or time not in (None, *table.index.names):
            raise ValueError("column, time and by name columns of a table, but data is one series. Leave them out.")
        return _one(table, "y" if table.name is None else str(table.name), time, code)

    keys = _listed(by)
    time = _own_time(table, keys) if time is None and column is None else time
    for name in [*keys, *_listed(time)]:
        if name not in table.columns and name not in table.index.names:
            raise no_such_column(name, table.columns)
    columns = _listed(column) or [name for name in table.columns if name not in (time, *keys)]
    for name in columns:
        if name not in table.columns or name in (time, *keys):
            raise no_such_column(name, [other for other in table.columns if other not in (time, *keys)])
    if table.columns.has_duplicates:
        raise ValueError(f"More than one column is named {table.columns[table.columns.duplicated()][0]!r}. Rename one.")
    if column is None and len(numbers := [name for name in columns if holds_numbers(plain_values(table[name]))]) == 1:
        columns = numbers
    if len(columns) == 1 and not keys and not isinstance(column, list):
        return _of_column(table, columns[0], str(columns[0]), time, code)
    options = {"column": column, "time": time, "by": by}
    return _many(table, columns, time, keys, code, {name: each for name, each in options.items() if each is not None})


def _listed(names: Any) -> list[Any]:
    return [] if names is None else [names] if isinstance(names, Hashable) else list(names)


def _table(data: Any) -> tuple[pd.Series | pd.DataFrame, str]:
    """The data as pandas holds them, and the Python for that."""
    if isinstance(data, str) or np.isscalar(data) or data is None:
        raise ValueError("data must be a series, an array or a table. Read a file with cpecon.read_table.")
    table = as_pandas(data)
    code = "data" if table is data else "data.to_pandas()"
    if isinstance(table, pd.Series):
        return table.set_axis(plain_index(table.index)), code
    if isinstance(table, pd.DataFrame):
        return as_frame(table), code
    if isinstance(table, Mapping) or getattr(getattr(table, "dtype", None), "names", None):
        return as_frame(table), "pd.DataFrame(data)"
    if np.ndim(table) not in (1, 2):
        raise ValueError(f"data must be one series or a table of them, but its shape is {np.shape(table)}.")
    return (pd.Series(table), "pd.Series(data)") if np.ndim(table) == 1 else (pd.DataFrame(table), "pd.DataFrame(data)")


def _own_time(table: pd.DataFrame, keys: list[Any]) -> Any:
    """The only column that holds dates, or is named for them, if the index only counts the rows."""
    if not isinstance(table.index, pd.RangeIndex) or table.index.name is not None or table.shape[1] < 2:
        return None
    dated = [
        name
        for name, dtype in table.dtypes.items()
        if name not in keys
        and (dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype) or str(name).lower() in TIME_NAMES)
    ]
    dated = dated or [name for name in table.columns if name not in keys and _is_dated_text(table, name, keys)]
    return dated[0] if len(dated) == 1 else None


def _is_dated_text(table: pd.DataFrame, name: Any, keys: list[Any]) -> bool:
    """Whether a column of text reads as a calendar, with one date to each row of a series."""
    if not isinstance(column := table[name], pd.Series) or not pd.api.types.is_string_dtype(column):
        return False
    try:
        dates = time_column(column)
    except ValueError:
        return False
    known = [key for key in keys if key in table.columns]
    return isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex) and not table.duplicated([*known, name]).any()


def _one(values: pd.Series, name: str, time: Any, code: str) -> Detection:
    index = values.index if time is None else time_column(values.index.get_level_values(time).to_series())
    return Detection(Analysis(Series.of(values, index, name, code, time)))


def _of_column(table: pd.DataFrame, column: Any, name: str, time: Any, code: str) -> Detection:
    if time in table.columns:
        table, code = table[[time, column]].set_index(time), f"{code}.set_index({literal(time)})"
    return _one(table[column], name, time, f"{code}[{literal(column)}]")


def _groups(table: pd.DataFrame, keys: list[Any], code: str) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame, str]]:
    if not keys:
        yield (), table, code
        return
    levels = [name for name in keys if name not in table.columns]
    if levels:
        table, code = table.reset_index(levels), f"{code}.reset_index({literal(levels)})"
    for key, rows in table.groupby(keys, observed=True):
        yield (
            key,
            rows,
            f"{code}.groupby({literal(_bare(keys))}).get_group({literal(_bare(key))})",
        )


def _bare(key: Sequence[Any]) -> Any:
    return key[0] if len(key) == 1 else key


def _many(
    table: pd.DataFrame, columns: list[Any], time: Any, keys: list[Any], code: str, options: dict[str, Any]
) -> Detections:
    jobs: dict[Any, Callable[[], Detection]] = {}
    grouped = 0
    for group, rows, source in _groups(table, keys, code):
        grouped += len(rows)
        for column in columns:
            key = _bare(group if group and len(columns) == 1 else (*group, column))
            name = f"{column} ({', '.join(map(format_date, group))})" if group else str(column)
            jobs[key] = partial(_of_column, rows, column, name, time, source)
    found, errors = {}, {}
    for key, job in tracked(jobs.items(), "detect", "series"):
        try:
            found[key] = job()
        except ValueError as error:
            errors[key] = str(error)
    if not found:
        cause = next((f" For {key!r}: {reason}" for key, reason in errors.items()), " The table holds none.")
        raise ValueError(f"No series could be analysed.{cause}")
    if grouped < len(table):
        errors[None] = f"{len(table) - grouped:,} row(s) have no value of {' or '.join(map(repr, keys))}."
    detections = Detections(found, errors, options)
    for doubt in detections._doubts:
        warn(doubt)
    return detections
