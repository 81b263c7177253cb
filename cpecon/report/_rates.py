"""The slope of a trend in the calendar's units."""

import math
from collections.abc import Sequence

import pandas as pd

from cpecon._sample.dates import start_times
from cpecon.report._words import logged

PERIODS = {1: "year", 2: "half-year", 4: "quarter", 12: "month", 52: "week", 365: "day"}


def rows_a_year(index: pd.Index, run: float) -> int | None:
    """How far a trend runs in a year, if the dates tell. From the first date to the last it runs by `run`."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        first, last = start_times(index[[0, -1]])
        years = (last - first) / pd.Timedelta(days=365.25)
    elif index.dtype.kind in "iuf" and 1000 <= index[0] < index[-1] < 2200:
        years = index[-1] - index[0]
    else:
        return None
    return next((count for count in PERIODS if abs(run - count * years) < 0.02 * count * years), None)


def per_period(count: int | None, response: str, slopes: Sequence[float]) -> str:
    """As in 'a quarter (gdp grew by 4.1%, then by 2.9% a year)', at `count` rows a year. Logs get the brackets."""
    unit, name = f"a {PERIODS.get(count or 0, 'row')}", logged(response)
    if not count or not name or count * max(map(abs, slopes)) > 3:
        return unit
    rates = [f"{100 * math.expm1(count * slope):.1f}%" for slope in slopes]
    return f"{unit} ({name} grew by {', then by '.join(rates)} a year)"
