"""How precise the levels, the volatilities and both kinds of date are: He (2011), Theorems 3, 5, 8 and 10."""

import math
from functools import cached_property

import numpy as np

from cpecon._typing import Floats
from cpecon.inference.date_law import date_interval
from cpecon.inference.long_run import LARGEST_ROOT, long_run_variance
from cpecon.models.level_volatility._steps import POWERS, Shifts

SMALLEST_RATIO = 1e-12  # stands for the ratio of a variance of zero to its neighbour


def autocorrelation(x: Floats) -> float:
    """At lag one, of a series with mean zero."""
    return float(x[1:] @ x[:-1]) / (float(x @ x) or 1.0)


def pooled_long_run_variance(x: Floats, regimes: int) -> float:
    """The long-run variance of a series from which `regimes` means were taken.

    Each mean taken out lowers the autocorrelation by about (1 + rho) / n, and its own estimate by 3 rho / n. That is
    put back in the AR(1) filter, or intervals would be too short for persistent data.
    """
    n = len(x)
    if n < 4:
        return float(x @ x) / max(n - regimes, 1)
    rho = autocorrelation(x)
    corrected = min(max(rho + (regimes * (1 + rho) + 3 * rho) / n, -LARGEST_ROOT), LARGEST_ROOT)
    return long_run_variance(x[1:] - rho * x[:-1], prewhiten=False, fitted=regimes) / (1 - corrected) ** 2


class Precision:
    """The model makes z stationary, so each long-run variance is estimated once, from all regimes together."""

    def __init__(self, shifts: Shifts) -> None:
        self.shifts = shifts
        self.z = shifts.z[shifts.moving]

    @cached_property
    def of_levels(self) -> float:
        """The long-run variance of z."""
        return pooled_long_run_variance(self.z, len(self.shifts.level.means))

    @cached_property
    def of_squares(self) -> float:
        """The long-run variance of z**2."""
        return pooled_long_run_variance(self.z**2 - 1, len(self.shifts.sds))

    def covariance(self, normalization: float | None) -> Floats:
        """Of the levels followed by the volatilities. Skewness correlates those whose regimes overlap."""
        shifts, excess = self.shifts, self.z**2 - 1
        level_rows, volatility_rows = shifts.level.lengths, shifts.variance.lengths
        levels = self.of_levels * (shifts.overlaps @ shifts.variance.means) / level_rows**2
        logs = self.of_squares / (4 * volatility_rows)
        skew = float(self.z @ excess) / (math.sqrt((self.z @ self.z) * (excess @ excess)) or 1.0)
        cross = skew * math.sqrt(self.of_levels * self.of_squares) / 2 * shifts.overlaps * shifts.sds
        cross /= np.outer(level_rows, volatility_rows)
        # The derivative of the volatilities with respect to the logs of the sds.
        slope = np.eye(len(logs))
        if normalization is not None:
            slope -= volatility_rows * shifts.variance.means / shifts.total_variance
        slope *= shifts.volatilities(normalization)[:, None]
        return np.block([[np.diag(levels), cross @ slope.T], [slope @ cross.T, (slope * logs) @ slope.T]])

    def mean_dates(self, alpha: float) -> list[tuple[int, int]]:
        """Theorem 5, with the variance on each side averaged over the rows that the interval can reach.

        The paper averages over whole regimes, which is wrong where the volatility shifts inside one. That average
        gives the first guess at the reach.
        """
        level, variances = self.shifts.level, self.shifts.sd_by_row**2
        intervals = []
        for j, position in enumerate(level.breaks):
            size = float(level.means[j + 1] - level.means[j]) ** 2
            start, stop = level.edges[j], level.edges[j + 2]
            for _ in range(2):
                before, after = variances[start:position].mean(), variances[position:stop].mean()
                noise = (size * self.of_levels * before, size * self.of_levels * after)
                lower, upper = date_interval(position, alpha, (size, size), noise)
                reach = max(position - lower, upper - position, 1)
                start, stop = max(position - reach, start), min(position + reach, stop)
            intervals.append((lower, upper))
        return intervals

    def volatility_dates(self, alpha: float) -> list[tuple[int, int]]:
        """Theorem 10 for least squares. For a quasi-likelihood, the same law with that cost's drift and variance."""
        shifts = self.shifts
        sizes = np.abs(shifts.z) ** POWERS[shifts.cost]
        unit = np.add.reduceat(sizes, shifts.variance.edges[:-1]) / shifts.variance.lengths
        means = (unit * shifts.sds ** POWERS[shifts.cost]).tolist()
        relative = sizes[shifts.moving] / shifts.variance.by_row(unit)[shifts.moving] - 1
        noise = pooled_long_run_variance(relative, len(means))
        intervals = []
        for j, position in enumerate(shifts.variance.breaks):
            top = max(means[j], means[j + 1]) or 1.0
            before, after = (max(mean / top, SMALLEST_RATIO) for mean in means[j : j + 2])
            # The mean and a quarter of the variance of what a row adds to the cost when put in the wrong regime.
            if shifts.cost == "least_squares":
                size = (after - before) ** 2
                drift, variance = (size, size), (size * noise * before**2, size * noise * after**2)
            else:
                left, right = before / after, after / before
                drift = (left - 1 - math.log(left), right - 1 - math.log(right))
                variance = (noise * (left - 1) ** 2 / 4, noise * (right - 1) ** 2 / 4)
            intervals.append(date_interval(position, alpha, drift, variance))
        return intervals
