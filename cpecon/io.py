"""Read a file as people save it."""

import os
from collections.abc import Callable, Sequence
from typing import IO, Any, Literal

import pandas as pd

from cpecon._checks import check_choice, check_count
from cpecon._files.clean import read_clean
from cpecon._files.date_columns import FREQUENCIES
from cpecon._files.reading import Request, read
from cpecon._files.sources import contents, load
from cpecon._progress import watched
from cpecon._sample.date_text import DATE_ORDERS

__all__ = ["read_table"]


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if pd.api.types.is_list_like(value) else [value]


@watched
def read_table(
    path: str | os.PathLike[str] | IO[Any],
    time: str | Sequence[str] | Literal[False] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    columns: Sequence[str] | Callable[[str], bool] | None = None,
    date_order: str | None = None,
    frequency: str | None = None,
    decimal: str | None = None,
    na_values: str | float | Sequence[str | float] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    block: str | int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Stata or Parquet file into a dated table of numbers, oldest row first.

    The format, encoding, separator, header, dates and decimal mark are found from the file. Titles, units, totals and
    notes are left out, and periods that run across the header are turned down the rows. The options are for files
    that are ambiguous; the error message names the one that is needed.

    Parameters
    ----------
    path : str, path or open file
        It may be compressed with zip, gzip, bzip2 or xz.
    time : str, list of str or False, optional
        The column of dates, or its parts, as in ``["year", "month"]``. False reads the rows undated, as they stand.
    by : str or list of str, optional
        The columns that label groups, for `fit_many`. They stay text even where they look like numbers, and a table
        with periods across the header comes back long.
    columns : list of str or function, optional
        The columns to read besides `time` and `by`, or a function that says of a name whether to read it.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/1990.
    frequency : {"year", "half", "quarter", "month", "week", "day"}, optional
        The rows to keep from a file that mixes frequencies.
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    na_values : str, number or list, optional
        Further marks of a missing value, such as ``-999``.
    sep : str, optional
        The character between cells. A space stands for any run of spaces.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1250"``.
    header : int, optional
        The line that holds the column names, counted from 1 as an editor does; 0 if there is none.
    sheet : str or int, optional
        The worksheet, or the member of a zip file, by name or by position from 0.
    block : str or int, optional
        One of several tables in a sheet or a text file, by its title or by position from 0.

    Returns
    -------
    DataFrame
        Numbers are float64, and labels stay text. The index holds whole years, periods (quarters, months) or
        timestamps; it counts the rows from 0 if the file has no dates.

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous. The message names the place, the value and the remedy.
    """
    check_choice("date_order", date_order, (None, *DATE_ORDERS))
    check_choice("frequency", frequency, (None, *FREQUENCIES))
    check_choice("decimal", decimal, (None, ".", ","))
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        raise ValueError(f"sep must be the one character between cells, such as ';', not {sep!r}.")
    header = None if header is None else check_count("header", header)
    if block is not None and not isinstance(block, str):
        block = check_count("block", block)
    wanted = columns if columns is None or callable(columns) else _listed(columns)
    absent = [str(mark) for mark in _listed(na_values)]
    request = Request(time, _listed(by), wanted, date_order, frequency, decimal, absent, header, block)
    content = contents(path)
    if encoding in (None, "utf-8", "utf8", "UTF-8") and (table := read_clean(content, request, sep)) is not None:
        return table
    return read(load(content, sheet, encoding, sep), request)
