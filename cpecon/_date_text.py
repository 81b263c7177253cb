"""Dates written as text."""

import pandas as pd


def parse_dates(values: pd.Index) -> pd.Index:
    """Turn text into a PeriodIndex, a DatetimeIndex or whole years, row for row. Raise ValueError if it is no dates."""
    text = values.astype(str).str.strip()
    if text.str.fullmatch(r"\d{4}").all():
        return text.astype(int)
    if text.str.fullmatch(r"\d{4}Q[1-4]").all():
        return pd.PeriodIndex(text, freq="Q")
    return pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601"))
