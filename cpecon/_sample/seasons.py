"""The season of each row, for season() in a formula."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_choice, check_count
from cpecon._sample.dates import calendar_times, format_date
from cpecon._typing import Ints

# For each part of a date: the lengths of its cycle, and the least and the most days between the rows that it suits.
_PARTS = {
    "hour": ((24,), 0, 0.9),
    "weekday": ((5, 6, 7), 0.9, 4),
    "week": ((52,), 6, 8),
    "month": ((12,), 25, 70),
    "quarter": ((4,), 80, 200),
}


def check_season(period: Any) -> int | str | None:
    if period is None or isinstance(period, str):
        check_choice("The argument of season()", period, (None, *_PARTS))
        return period
    return check_count("The number of seasons", period, 2, 1_000)


def season_column(period: int | str | None = None) -> str:
    """The name under which a design keeps the seasons among its columns."""
    return f"<season {period}>"


def _own_part(times: pd.DatetimeIndex | None) -> str | None:
    """The part of the date that moves on from row to row."""
    if times is None or len(times) < 2:
        return None
    days = np.median(np.diff(times.to_numpy()) / np.timedelta64(1, "D"))
    return next((part for part, (_, least, most) in _PARTS.items() if least <= days < most), None)


def _read(part: str, times: pd.DatetimeIndex) -> Ints:
    if part == "week":  # a 53rd week comes too seldom to have a coefficient
        return np.minimum(times.isocalendar()["week"].to_numpy(np.int64), 52)
    return np.asarray(times.day_of_week + 1 if part == "weekday" else getattr(times, part), dtype=np.int64)


def own_seasons(index: pd.Index) -> Ints | None:
    """Each row's season, as season() reads it. None if the labels name none."""
    # Turning periods into dates would take as long as fitting a short series.
    if isinstance(index, pd.PeriodIndex) and (length := {"Q-DEC": 4, "M": 12}.get(index.freqstr)) and len(index) > 1:
        ordinals = np.asarray(index.asi8)
        if (np.diff(ordinals) == 1).all():
            return ordinals % length + 1
    times = calendar_times(index)
    return None if times is None or (part := _own_part(times)) is None else _read(part, times)


@dataclass(frozen=True)
class Seasons:
    """Seasons that are a `part` of each date or, without one, a cycle of `length` rows from the data's first."""

    part: str | None
    length: int = 0
    each_row: bool = True  # whether the season moves on with every row, as months do in monthly data

    @classmethod
    def learn(cls, period: int | str | None, index: pd.Index) -> "Seasons":
        """What season(period) means for rows with these labels."""
        times = calendar_times(index)
        own = _own_part(times)
        if isinstance(period, int):
            if times is None or own is None or period not in _PARTS[own][0]:
                return cls(None, period)
            if own == "weekday" and times.day_of_week.nunique() != period:
                return cls(None, period)
            period = own
        if times is None or (part := period or own) is None:
            labels = ", ".join(map(format_date, index[:3]))
            raise ValueError(
                f"season() needs dates that are less than a year apart, and the rows are labelled {labels}, ... Name "
                'the dates with time="...", or give the number of rows in a cycle, as in season(12).'
            )
        seasons = _read(part, times)
        return cls(part, each_row=part == own and bool(np.mean(np.diff(seasons) != 0) > 0.9))

    def at(self, index: pd.Index, first: int = 0) -> Ints:
        """The seasons of rows with these labels, of which the first is row `first` of the data."""
        if self.part is None:
            return (first + np.arange(len(index))) % self.length + 1
        if (times := calendar_times(index)) is None:
            raise ValueError(f"season() needs each new row's {self.part}. Give the new rows their dates as an index.")
        return _read(self.part, times)

    def after(self, past: Ints, index: pd.Index) -> Ints:
        """The seasons of the rows that follow `past`. Without dates, those that occurred come round in turn."""
        if self.part is None or not self.each_row or calendar_times(index) is not None:
            return self.at(index, len(past))
        cycle = np.unique(past)
        return cycle[(np.searchsorted(cycle, past[-1]) + 1 + np.arange(len(index))) % len(cycle)]
