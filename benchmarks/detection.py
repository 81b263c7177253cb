"""`detect` beside one ARIMA(1,1,1) fit of the same series, of which it may cost three."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from timing import Row, race

import cpecon


def series(name: str, n: int) -> pd.Series:
    t, noise = np.arange(n), np.random.default_rng(0).standard_normal(n)
    shifted = 12 * t / n + 3 * np.sin(2 * np.pi * t / 12) + 4 * (t > 0.6 * n) + noise
    return pd.Series({"noise": noise, "a random walk": noise.cumsum(), "a shift among seasons": shifted}[name])


def _arima(y: pd.Series) -> object:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings(action="ignore"):
        return ARIMA(y, order=(1, 1, 1)).fit()


def jobs() -> Iterator[Row]:
    _arima(series("noise", 50))  # the first call imports the model
    for n in (240, 5000):
        for name in ("noise", "a random walk", "a shift among seasons"):
            y = series(name, n)
            yield race(
                f"detect, {name}, n={n:,}",
                partial(cpecon.detect, y),
                "one statsmodels ARIMA(1,1,1) fit",
                partial(_arima, y),
                None,
            )
