"""The test of one straight trend against a broken one, on an array."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cpecon._typing import Floats
from cpecon.inference._laws import trend_break as laws
from cpecon.inference._trend import statistics
from cpecon.inference._trend.dates import least_squares_dates, trend_terms
from cpecon.inference._trend.lags import choose_lags, most_lags

FEWEST_ROWS = laws.SIZES[0]
MOST_BENDS = 3  # taken out before the noise is judged
FAT = 3.2  # the kurtosis of a series' steps, less the largest, that about one normal walk in ten exceeds


@dataclass(frozen=True)
class Scan:
    statistic: float
    law: laws.EitherLaw
    path: Floats  # the evidence at each position from `first` on
    first: int
    lags: int  # lagged differences for "py", the Bartlett window for "hlt"
    persistence: float  # at the peak: the noise's root for "py", the weight of the differences for "hlt"

    @property
    def pvalue(self) -> float:
        return self.law.pvalue(self.statistic)

    @property
    def position(self) -> int:
        return self.first + int(self.path.argmax())


def scan_trend(
    y: Floats, step: bool = False, shortest: int | None = None, method: str = "py", lags: int | None = None
) -> Scan:
    """Test for a change in slope, with a jump if `step`, whether or not the noise has a unit root.

    y has at least FEWEST_ROWS rows. Regimes have at least `shortest` rows, by default 15% of them.
    """
    n = len(y)
    first = min(max(n * 15 // 100 if shortest is None else shortest, laws.SHORTEST), n // 2)
    resid = statistics.without_line(y)
    if np.abs(resid).max() <= 1e-13 * np.abs(y).max():  # a straight line, but for rounding
        resid = np.zeros(n)
    order = lags if method == "py" and lags is not None else _noise_order(resid, first)
    wald, roots, ratios = statistics.wald_path(resid, first, n - first, step, order)
    law = laws.law(method, step, n, first, order, float(ratios.min()))
    if method == "py":
        statistic = float(statistics.exp_wald(wald, n))
        if step and (tamed := _with_normal_steps(resid)) is not None:
            path = statistics.wald_path(tamed, first, n - first, step, order)[0]
            law = law.raised(max(statistic - float(statistics.exp_wald(path, n)), 0))
        return Scan(statistic, law, wald, first, order, float(roots[wald.argmax()]))
    paths = statistics.ratio_paths(resid, first, n - first, step)
    statistic, weight = statistics.weighted_ratio(resid, paths, first, step)
    path = weight * paths[0] + statistics.SCALES[step] * (1 - weight) * paths[1]
    return Scan(statistic, law, path, first, statistics.bartlett_lags(n), 1 - weight)


def _with_normal_steps(y: Floats) -> Floats | None:
    """The series with its steps at their normal scores, or None unless their tails are fat.

    Under a unit root a jump is one large step, which is evidence of a break only if the other steps are tame.
    """
    steps = np.diff(y) - np.median(np.diff(y))
    order = np.argsort(np.abs(steps))
    squares = (steps[order[:-1]] / (np.abs(steps).max() or 1)) ** 2
    if squares.max() < 1e-20 or np.mean(squares**2) <= FAT * squares.mean() ** 2:
        return None
    steps[order] = np.sign(steps[order]) * ndtri((1 + np.arange(1, len(y)) / len(y)) / 2)
    return statistics.without_line(np.append(0, steps.cumsum()))


def _noise_order(y: Floats, shortest: int) -> int:
    """By BIC, around the best bent line. A fitted jump would put an outlier into the differences of a random walk.

    A bend that is left out passes for a long autoregression, which ruins the power. So further bends may shorten it.
    """
    n, breaks = len(y), least_squares_dates(y, (), False, shortest)
    order = choose_lags(statistics.level_residuals(y, breaks[0], False), most_lags(n))
    while order > 1 and len(breaks) < MOST_BENDS and np.diff([0, *breaks, n]).max() >= 2 * shortest:
        breaks = least_squares_dates(y, breaks, False, shortest)
        basis = np.linalg.qr(trend_terms(n, breaks, False))[0]
        order = min(order, choose_lags(y - basis @ (basis.T @ y), most_lags(n)))
    return order
