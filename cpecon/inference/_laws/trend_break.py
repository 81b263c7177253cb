"""The finite-sample laws of the tests for a trend break, from tools/simulate_trend_break_laws.py."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._laws.quantiles import QuantileLaw, interpolate, stored

SIZES = (20, 30, 50, 100, 200, 400, 1000)
LAGS = (0, 1, 2, 4, 8, 12)
TRIMS = (0.01, 0.05, 0.1, 0.15, 0.25, 0.35, 0.45, 0.5)
SHORTEST = 3  # rows in a regime
# Of the level under a unit root, the share that is spent on wrongly finding the noise stationary.
SHARE = 0.2


def shortest_regimes(nobs: int) -> list[int]:
    return [max(math.floor(trim * nobs + 1e-9), SHORTEST) for trim in TRIMS]


def tabulated_lags(nobs: int) -> list[int]:
    return [lags for lags in LAGS if lags <= (nobs // 5 if nobs <= 200 else 4 if nobs <= 400 else 1)]


def _quantiles(table: Floats, nobs: int, shortest: int, lags: int) -> Floats:
    """Interpolate a table by size, lags (if it has that axis) and trim."""
    # Lags distort a law by their share of the rows, so more than are stored count as fewer in a shorter sample.
    size = min(nobs, SIZES[-1])
    wanted = max(lags * size / nobs, min(lags, 1))
    while table.ndim == 4 and size > SIZES[0]:
        most = tabulated_lags(next(n for n in SIZES if n >= size))[-1]
        if wanted <= most:
            break
        smaller = max(max(n for n in SIZES if n < size), math.floor(size * most / wanted))
        size, wanted = smaller, wanted * smaller / size
    place = float(np.interp(-(size**-0.5), -(np.array(SIZES) ** -0.5), np.arange(len(SIZES))))
    ends = []
    for i in (int(place), math.ceil(place)):
        rows = table[i] if table.ndim == 3 else interpolate(wanted, np.array(tabulated_lags(SIZES[i])), table[i])
        ends.append(interpolate(shortest / nobs, np.array(shortest_regimes(SIZES[i])) / SIZES[i], rows))
    return ends[0] + place % 1 * (ends[1] - ends[0])


@dataclass(frozen=True)
class EitherLaw:
    """The law of a statistic whose noise may be stationary or have a unit root: both readings must be rejected.

    The unit-root reading falls to a large statistic, or to noise that is plainly stationary, by Bonferroni's rule.
    """

    stationary: QuantileLaw
    integrated: QuantileLaw
    unit_root_pvalue: float

    def raised(self, excess: float) -> "EitherLaw":
        """The law if, under a unit root, so much of the statistic is no evidence."""
        return replace(self, integrated=QuantileLaw(self.integrated.quantiles + excess))

    def pvalue(self, statistic: float) -> float:
        integrated = min(self.integrated.pvalue(statistic) / (1 - SHARE), self.unit_root_pvalue / SHARE, 1.0)
        return max(self.stationary.pvalue(statistic), integrated)

    def critical_value(self, alpha: float) -> float:
        value = self.stationary.critical_value(alpha)
        if self.unit_root_pvalue <= SHARE * alpha:
            return value
        return max(value, self.integrated.critical_value((1 - SHARE) * alpha))


def law(method: str, step: bool, nobs: int, shortest: int, lags: int, least_ratio: float) -> EitherLaw:
    """The law of "py" or "hlt". `least_ratio` is the least t-ratio of a unit root over the dates."""
    tables = stored("trend_break_laws")
    shift = math.log((nobs - 2 * shortest + 1) / nobs) if method == "py" else 0.0
    stationary, integrated = (_quantiles(table, nobs, shortest, lags) + shift for table in tables[method][int(step)])
    root = QuantileLaw(_quantiles(tables["root"][int(step)], nobs, shortest, lags))
    return EitherLaw(QuantileLaw(stationary), QuantileLaw(integrated), root.pvalue(-least_ratio))
