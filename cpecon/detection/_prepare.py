"""What is settled before any change is sought: logs, seasons and outliers. All are read from row-to-row steps, which
neither a trend nor a break disturbs."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import median_filter, percentile_filter
from scipy.special import ndtri

from cpecon._sample.dates import calendar_times
from cpecon._search.variance import LogVariance
from cpecon._typing import Floats, Ints
from cpecon.detection._change import VISIBLE
from cpecon.detection._series import are_years
from cpecon.evidence._outliers import excess
from cpecon.evidence._seasons import Cycle, best_cycle, usual_cycles
from cpecon.inference._regression.selection import DECISIVE, break_penalty

LEAST_GROWTH = 1.5  # of the largest values over the smallest. Over a narrower range logs change nothing.
LEAST_GAIN = 0.02  # in the log likelihood of a row
LONGEST_CYCLE = 60
SEASON_ROWS = 20_000  # are enough to recognise a cycle
NEIGHBOURHOOD = 41  # rows that set the drift or the scale near one
QUARTILE = 1.15  # the upper one of the absolute values of standard normal noise
QUIETER, LOUDER = 2 / 3, 1.3  # beyond these multiples of the usual scale, a neighbourhood has its own
REACHES = (1, 3, 10)  # rows on each side, whose mean may tell what a row should be
LONE = 3.0  # sds from the median of five
FALSE_OUTLIERS = 0.02  # the chance that normal noise has one


def _step_sizes(values: Floats, nearby: bool = False) -> Floats:
    """About the median step: that of all, or of those `nearby`."""
    steps = np.diff(values)
    drift = median_filter(steps, min(NEIGHBOURHOOD, len(steps)), mode="mirror") if nearby else np.median(steps)
    sizes = np.abs(steps - drift)
    return np.minimum(sizes, np.partition(sizes, -3)[-3])  # one outlier makes two large steps


def _scale_break(sizes: Floats) -> tuple[int, Floats]:
    """The break in the scale of Laplace errors, or 0 if none is worth its price, and the deviances without and with."""
    profile, edge = 2 * LogVariance(sizes).profile(), max(len(sizes) // 10, 3)
    position = edge + int(profile[edge:-edge].argmin())
    broken = profile[position] + break_penalty(len(sizes), 1)
    return position if broken < profile[0] else 0, np.array([profile[0], min(profile[0], broken)])


def wants_logs(y: Floats) -> bool:
    """Whether the steps grow with the level, by Box and Cox's (1964) likelihood.

    In a rising series a jump in the volatility looks the same, so logs must also win where each scale may have one.
    Steady growth makes the steps grow whatever the noise does, so they must not clearly lose about the drift nearby.
    """
    if y.min() <= 0:
        return False
    smooth, logs = median_filter(y, 5, mode="mirror"), np.log(y)
    if smooth.max() < LEAST_GROWTH * smooth.min() or _step_sizes(y).mean() <= 1e-12 * smooth.max():
        return False

    def gains(nearby: bool) -> Floats:
        plain, logged = (_scale_break(_step_sizes(each, nearby) + 1e-300)[1] for each in (y, logs))
        return plain - logged - 2 * (len(y) - 1) * logs.mean()

    (steady, broken), clear = gains(False), max(DECISIVE, 2 * len(y) * LEAST_GAIN)
    return bool(steady > clear and broken > 0 and gains(True)[0] > -clear)


def _strongest_lag(steps: Floats) -> int:
    """The shortest lag at which the steps' autocorrelation has nearly its highest peak."""
    size, longest = next_fast_len(2 * len(steps)), min(LONGEST_CYCLE, len(steps) // 4)
    products = irfft(np.abs(rfft(steps - steps.mean(), size)) ** 2, size)[: longest + 2]
    peaks = 2 + np.flatnonzero((products[2:-1] >= products[1:-2]) & (products[2:-1] >= products[3:]))
    peaks = peaks[products[peaks] >= 0.8 * products[peaks].max(initial=0.3 * products[0])]
    return int(peaks[0]) if len(peaks) else 0


def find_cycle(y: Floats, index: pd.Index, rows: Ints) -> Cycle | None:
    """The seasons of the whole series or, since a pattern may start or turn over, of either half."""
    steps, n = np.diff(y, prepend=y[0]), len(y)
    steps -= excess(steps)
    if np.ptp(steps[1:]) <= 1e-9 * np.abs(steps).max():
        return None
    cycles = usual_cycles(index, rows)
    if cycles[0].code != "season()" and (calendar_times(index[:50]) is not None or are_years(index)):
        return None  # a year has no seasons
    if (lag := _strongest_lag(steps[1:SEASON_ROWS])) and lag not in (cycle.seasons.max() + 1 for cycle in cycles):
        cycles.append(Cycle(f"season({lag})", rows % lag))
    tamed = steps.cumsum()
    for part in (slice(n), slice(n // 2), slice(n // 2, n)):
        if found := best_cycle(tamed[part], [Cycle(cycle.code, cycle.seasons[part]) for cycle in cycles]):
            return next(cycle for cycle in cycles if cycle.code == found.code)
    return None


def seasonal_pattern(y: Floats, seasons: Ints, count: int) -> Floats:
    """Each season's effect, by least squares on the steps. Those of a jump or an outlier are pulled in first."""
    steps, old, new = np.diff(y), seasons[:-1], seasons[1:]
    pairs = old * count + new
    steps = steps - excess(steps - pd.Series(steps).groupby(pairs).transform("median").to_numpy())
    links = np.bincount(pairs, minlength=count**2).reshape(count, count)
    normal = np.diag(links.sum(axis=0) + links.sum(axis=1)) - links - links.T
    steps -= steps.mean()
    return np.linalg.lstsq(normal, np.bincount(new, steps, count) - np.bincount(old, steps, count), rcond=1e-10)[0]


def _scale(errors: Floats) -> Floats:
    """A robust sd for each row: that of the whole series or, where they clearly differ, that of the rows nearby."""
    sizes = np.abs(errors)
    usual = float(np.quantile(sizes, 0.75)) or math.sqrt(np.mean(sizes**2))
    local = percentile_filter(sizes, 75, min(NEIGHBOURHOOD, len(sizes)), mode="mirror")
    return (
        np.where((local > LOUDER * usual) | (local < QUIETER * usual), np.maximum(local, usual / 2), usual) / QUARTILE
    )


def _grain(y: Floats) -> float:
    """The unit in which counts or rounded values move: the least gap between two adjacent values that both recur."""
    values, counts = np.unique(y, return_counts=True)
    gaps = np.diff(values)[(counts[:-1] > 1) & (counts[1:] > 1)]
    return float(gaps.min()) if len(gaps) else 0.0


def _sides(values: Floats, reach: int) -> Floats:
    """(2, rows): the means of so many rows before each, and after it."""
    sums = np.append(0, np.pad(values, reach, "reflect").cumsum())
    means = (sums[reach:] - sums[:-reach]) / reach
    return np.array([means[: len(values)], means[reach + 1 :]])


def find_outliers(y: Floats) -> NDArray[np.bool_]:
    """Mark the rows that stand alone, and lie farther from what their neighbours foretell than chance allows.

    The median of five rows follows a jump, so it tells which rows stand alone. A mean of the others is more exact:
    of many where the series is noise, and of the nearest two where it wanders. Beside a jump that mean foretells
    nothing, so a row must also be far from each side's.
    """
    steps = np.diff(y)
    steps -= np.median(steps)
    level = np.append(0, steps.cumsum())
    cut, grain = _scale_break(_step_sizes(y))[0], _grain(y)

    def scale(errors: Floats) -> Floats:
        return np.maximum(np.concatenate([_scale(part) for part in np.split(errors, [cut + 1] * bool(cut))]), grain)

    median, noise = median_filter(level, 5, mode="mirror"), scale(np.append(steps[0], steps) / math.sqrt(2))
    lone = np.abs(level - median) > np.maximum(LONE * noise, VISIBLE * np.ptp(y))
    if not lone.any():
        return lone
    tamed = np.where(lone, median, level)
    errors = min((level - _sides(tamed, reach) for reach in REACHES), key=lambda each: np.abs(each.sum(axis=0)).mean())
    sd = scale(both := errors.mean(axis=0))
    far = np.abs(both) > -ndtri(FALSE_OUTLIERS / 2 / len(y)) * sd
    return lone & far & (np.abs(errors).min(axis=0) > LONE * sd)
