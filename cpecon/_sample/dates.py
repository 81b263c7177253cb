"""The time order of a sample: which labels are dates, how they sort, print and continue."""

import datetime
import re
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.date_text import parse_dates, periods
from cpecon._sample.frames import plain_index, plain_values
from cpecon._typing import Ints
from cpecon._warnings import ignoring

BY_SERIES = "fit each with cpecon.fit_many(..., by=...) or cpecon.detect(..., by=...)"


def format_date(label: Any) -> str:
    """A row label as a person writes it."""
    if isinstance(label, datetime.datetime) and label is not pd.NaT and label.time() == datetime.time():
        return label.date().isoformat()
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    if isinstance(label, tuple):
        return f"({', '.join(map(format_date, label))})"
    return str(label)


def _check_dated(labels: pd.Index) -> None:
    if labels.hasnans:
        row = int(np.flatnonzero(labels.isna())[0])
        raise ValueError(f"The row at position {row} has no date. Fill the date in or drop the row.")


def check_time(time: Any) -> None:
    if isinstance(time, bool) or not isinstance(time, Hashable):
        raise ValueError(
            'time must name one column, as in time="date"; leave it out to use the index. To join a year and a month '
            'into dates, read the file with cpecon.read_table(path, time=["year", "month"]).'
        )


def time_column(values: pd.Series) -> pd.Index:
    """The dates in the column that `time=` names."""
    plain = plain_values(values)
    labels = plain_index(pd.Index(plain.astype(np.float64) if plain.dtype == np.float16 else plain))
    if pd.api.types.infer_dtype(labels) == "string":
        _check_dated(labels)
        try:
            labels = parse_dates(labels)
        except ValueError as error:
            raise ValueError(f"Column {values.name!r} cannot be read as dates. {error}") from None
    elif labels.dtype == object:
        labels = labels.infer_objects()
        if labels.inferred_type in ("mixed", "mixed-integer"):
            _check_dated(labels)
            raise ValueError(f"Column {values.name!r} mixes kinds of date. Write them all alike, as text or as dates.")
    elif labels.dtype.kind == "f" and np.isfinite(labels).all() and (labels == labels.round()).all():
        labels = labels.astype(np.int64)
    return labels.rename(values.name)


def _sort_key(index: pd.Index) -> pd.Index | None:
    """What to sort the rows by, or None where the labels only name rows and say nothing of time."""
    if isinstance(index, pd.MultiIndex):
        if any(level.inferred_type == "string" for level in index.levels):
            raise ValueError(
                f"The index has the levels {list(index.names)}, which looks like several series. Select one series, "
                f"or {BY_SERIES}."
            )
        return index
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if index.dtype.kind in "iu":
        # Unnamed integers are what sorting or concatenating leaves behind, unless they look like years.
        return index if index.name is not None or (len(index) and index.min() >= 1000 and index.max() < 2200) else None
    if pd.api.types.infer_dtype(index) == "string":
        try:
            dates = parse_dates(index.dropna())
        except ValueError:
            return None
        _check_dated(index)
        return dates
    kinds = ("floating", "datetime64", "datetime", "date", "period", "timedelta64", "timedelta")
    return index if index.inferred_type in kinds else None


def time_order(index: pd.Index) -> Ints | None:
    """The row order that sorts `index` in time, or None if the rows stay as they are."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return None
    key = _sort_key(index)
    if key is None:
        return None
    if not isinstance(key, pd.MultiIndex):
        _check_dated(key)
    if not key.is_unique:
        raise ValueError(
            f"The date {format_date(index[key.duplicated()][0])} occurs more than once. Drop the repeated rows or, "
            f"if the table holds several series, {BY_SERIES}."
        )
    return None if key.is_monotonic_increasing else np.asarray(key.argsort())


def as_dates(index: pd.Index) -> pd.Index:
    """The index with text and Python's dates read as pandas' own; any other as it is."""
    if index.inferred_type == "date":
        return pd.DatetimeIndex(index)
    key = _sort_key(index) if index.inferred_type == "string" else None
    return index if key is None else key


def start_times(index: pd.PeriodIndex | pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The moment at which each row begins, by the local clock."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)


def _read_date(date: Any, index: pd.PeriodIndex | pd.DatetimeIndex, order: str | None) -> pd.Period | pd.Timestamp:
    """A user's date as a period or, if it has a time of day, as a moment."""
    exact = isinstance(date, datetime.datetime | np.datetime64)
    if isinstance(date, str | Integral):
        text = str(date).strip()
        exact = bool(re.search(r"\d\d?:\d\d", text[8:]))
        if re.fullmatch(r"\d{4}[-/: ][1-4]", text):  # 1990:2 is a quarter in quarterly data, and else a month
            gaps = np.diff(start_times(index).unique())
            text = f"{text[:4]}Q{text[-1]}" if len(gaps) and gaps.min() > np.timedelta64(80, "D") else text
        date = parse_dates(pd.Index([text]), order)[0]
    if isinstance(date, pd.Period):
        return date
    if isinstance(date, Integral):
        return pd.Period(year=date, freq="Y")
    if not isinstance(date, datetime.date | np.datetime64) or pd.isna(date):
        raise ValueError(f"{date!r} is not a date.")
    moment = pd.Timestamp(date)
    if moment.tz is not None and getattr(index, "tz", None) is not None:
        moment = moment.tz_convert(index.tz)
    return moment if exact else moment.tz_localize(None).to_period("D")


def time_span(date: Any, index: pd.PeriodIndex | pd.DatetimeIndex, order: str | None = None) -> pd.Period:
    """The year, quarter, month, day or moment that a user's date stands for. Text is read as a file's dates are."""
    when = _read_date(date, index, order)
    return when if isinstance(when, pd.Period) else when.tz_localize(None).to_period("us")


def _rows_up_to_moment(dates: pd.PeriodIndex | pd.DatetimeIndex, moment: pd.Timestamp) -> int:
    if getattr(dates, "tz", None) is None:
        return int((start_times(dates) <= moment.tz_localize(None)).sum())
    if moment.tz is None:
        first, second = (moment.tz_localize(dates.tz, summer, "shift_backward") for summer in (True, False))
        if (dates <= first).sum() != (dates <= second).sum():
            raise ValueError(f"The clocks went back, so {moment} came twice. Write '{first}' or '{second}'.")
        moment = first
    return int((dates <= moment).sum())


def _rows_up_to_number(index: pd.Index, date: Any) -> int | None:
    """For labels that are numbers or durations, in order, and a date that lies among them."""
    if index.dtype.kind not in "iufm" or not index.is_monotonic_increasing or isinstance(date, bool):
        return None
    try:
        value = pd.Timedelta(date) if index.dtype.kind == "m" else float(date)
    except (TypeError, ValueError):
        return None
    return int((index <= value).sum()) if index[0] <= value <= index[-1] else None


def rows_up_to(index: pd.Index, date: Any) -> int | None:
    """The number of rows dated up to `date`, which may be text, or a longer period such as a year; None if unclear."""
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        labels, text = index.to_flat_index(), format_date(date)
        found = np.flatnonzero([format_date(label) == text or (label == date) is True for label in labels])
        if len(found) == 1:
            return int(found[0]) + 1
        if (count := _rows_up_to_number(index, date)) is not None:
            return count
    if not isinstance(dates := as_dates(index), pd.PeriodIndex | pd.DatetimeIndex):
        dates = calendar_times(index)
    if dates is None:
        return None
    try:
        # pandas would read 2002Q2 as a fiscal quarter, 200207 as a day in 2007, and 01.07.2002 as January.
        when = _read_date(date, dates, None)
    except ValueError:
        return None
    if isinstance(when, pd.Period):
        return int((start_times(dates) <= when.end_time).sum())
    return _rows_up_to_moment(dates, when)


def _packed_dates(index: pd.Index) -> pd.Index | None:
    """The dates that whole numbers such as 199001 and 19900131 stand for, if they do."""
    if index.dtype.kind not in "iu" or index.min() < 100_000:
        return None
    try:
        return parse_dates(index.astype(str))
    except ValueError:
        return None


def calendar_times(index: pd.Index) -> pd.DatetimeIndex | None:
    """A moment in each row by the local clock, whatever form the dates have; None where the labels are no dates."""
    dates = as_dates(index)
    if isinstance(dates, pd.MultiIndex):
        if dates.nlevels != 2 or any(level.dtype.kind not in "iu" for level in dates.levels):
            return None
        years, parts = (dates.get_level_values(level).to_numpy(np.int64) for level in (0, 1))
        if years.min() < 1000 or parts.min() < 1 or parts.max() not in (4, 12):
            return None
        dates = periods(years, parts, int(parts.max()))
    elif dates.dtype.kind == "f" and dates.min() >= 1000 and dates.max() < 2200:
        # Fractions of a year, as R writes them: 1990.25 is 1990Q2.
        months = np.floor(dates.to_numpy(np.float64) * 12 + 0.1).astype(np.int64)
        dates = periods(months // 12, months % 12 + 1, 12) if np.diff(months).all() else dates
    elif (packed := _packed_dates(dates)) is not None:
        dates = packed
    return start_times(dates) if isinstance(dates, pd.PeriodIndex | pd.DatetimeIndex) else None


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The `steps` dates after the last, or the steps 1, 2, ... where the dates follow no calendar."""
    index, ahead = as_dates(index), np.arange(1, steps + 1)
    if index.dtype.kind == "f" and (index % 1 == 0).all():
        index = index.astype(np.int64)
    if (dates := _packed_dates(index)) is not None:
        if (future := future_index(dates, steps)).name == "step":
            return future
        form = "%Y%m" if isinstance(future, pd.PeriodIndex) else "%Y%m%d"
        return future.strftime(form).astype(np.int64).rename(index.name)
    if isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iu":
        gaps = np.diff(index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy(np.int64))
        if gaps.min() > 0 and not (gaps % gaps.min()).any():
            return pd.Index([index[-1] + int(k * gaps.min()) for k in ahead], name=index.name)
    if isinstance(index, pd.DatetimeIndex) and len(index) > 2:
        # pandas warns that the answer will be an offset and not its name. Either will do.
        with ignoring(DeprecationWarning):
            freq = index.freq or pd.infer_freq(index)
        if freq is not None:
            return pd.date_range(index[-1], periods=steps + 1, freq=freq, name=index.name)[1:]
    return pd.Index(ahead, name="step")
