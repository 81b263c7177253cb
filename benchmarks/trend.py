"""TrendBreak beside one statsmodels ARIMA fit at a known date, and SmoothTransition beside SciPy's curve_fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import curve_fit
from scipy.special import expit
from statsmodels.tsa.arima.model import ARIMA
from timing import Row, race

import cpecon


def trend_break(n: int, arma: Any) -> Row:
    """We decide on the break, date it and give every interval; the peer is told the date and the order."""
    data = cpecon.simulate.shiohama(n, 1 - 10 / n, jump=8, ar=0.5, seed=0)
    line, late = np.column_stack([np.ones(n), np.arange(1, n + 1) / n]), np.arange(n)[:, None] >= n // 2
    design = np.hstack([line * ~late, line * late])

    def ours() -> float:
        res = cpecon.TrendBreak.from_formula("y ~ trend(1)", data, arma=arma).fit()
        res.breaks_table(), res.conf_int()
        return res.llf

    def theirs() -> float:
        return float(ARIMA(data["y"].to_numpy(), design, order=(1, 0, 0), trend="n").fit().llf)

    job = f"trend break, n={n:,}, AR(1) {'chosen' if arma == 'auto' else 'given'}"
    return race(job, ours, "statsmodels ARIMA, known date", theirs, lambda a, b: abs(a - b) < 0.05)


def smooth_transition(n: int) -> Row:
    """We search globally and compare three models; the peer takes the best of nine starts for one."""
    y, time = cpecon.simulate.boutahar(n, 7, seed=1)["y"].to_numpy(), np.arange(1, n + 1) / n

    def mean(time: np.ndarray, first: float, second: float, location: float, speed: float) -> np.ndarray:
        return first + (second - first) * expit(speed * (time - location))

    def ours() -> float:
        res = cpecon.SmoothTransition(y).fit()
        res.conf_int()
        return res.ssr

    def theirs() -> float:
        starts = [[y[: n // 2].mean(), y[n // 2 :].mean(), c, g] for c in (0.25, 0.5, 0.75) for g in (5, 25, 125)]
        return min(float(((y - mean(time, *curve_fit(mean, time, y, start)[0])) ** 2).sum()) for start in starts)

    return race(
        f"smooth transition, n={n:,}", ours, "scipy curve_fit, 9 starts", theirs, lambda a, b: abs(a - b) < 1e-3
    )


def jobs() -> Iterator[Row]:
    for n, arma in ((1000, (1, 0)), (1000, "auto"), (20_000, (1, 0))):
        yield trend_break(n, arma)
    for n in (1000, 20_000):
        yield smooth_transition(n)
