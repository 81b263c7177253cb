"""A Dickey-Fuller or Phillips statistic at each candidate date, or pair of dates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cpecon._kernels import broken_adf, residual_roots
from cpecon._progress import tracked
from cpecon._typing import Floats, Ints

AUTOMATIC = -1  # as `lags` of "zt" and "za": Andrews' bandwidth
PART = 1_000_000  # candidates held at a time


@dataclass(frozen=True)
class Form:
    """Which statistic, and what breaks.

    Of one series, the `method` is "lm" or "adf", and the `change` "level", "slope", "both" or, with no trend, "mean".
    Of a regression's residuals they are "residual", "zt" or "za", and "level", "trend", "regime" or "both".
    """

    method: str
    change: str
    regressors: int = 0  # those with a unit root
    lags: int = 0
    each: str = ""  # the rule that chooses up to `lags` at each date: "t" or, of residuals, "aic" or "bic"

    @property
    def pruned(self) -> bool:
        """Whether the last lag is dropped until it is significant, which takes a search for each order."""
        return self.each == "t"

    @property
    def phillips(self) -> bool:
        return self.method in ("zt", "za")

    @property
    def trend(self) -> bool:
        return self.change in ("trend", "both") if self.regressors else self.change != "mean"

    @property
    def step(self) -> bool:
        return self.change != "slope"

    @property
    def ramp(self) -> bool:
        return self.change in ("slope", "both")

    @property
    def breaking(self) -> int:
        """How many coefficients change at a break."""
        return self.step + self.ramp + self.regressors * (self.change in ("regime", "both"))

    @property
    def fewest_rows(self) -> int:
        """In a regime."""
        return max(self.breaking, 1 + self.ramp) + 1

    @property
    def earliest(self) -> int:
        """The first position at which the lags leave the old regime enough rows."""
        return self.fewest_rows if self.regressors else self.lags + self.fewest_rows

    def coefficients(self, n_breaks: int) -> int:
        return 1 + self.trend + self.regressors + n_breaks * self.breaking


@dataclass(frozen=True)
class Dates:
    """The candidates: `known` positions, or all from `shortest` to nobs - `shortest` that are at least `gap` apart."""

    nobs: int
    n_breaks: int
    shortest: int = 0
    gap: int = 0
    known: tuple[int, ...] = ()

    @property
    def searched(self) -> bool:
        return self.n_breaks > len(self.known)

    def runs(self, earliest: int) -> Ints:
        """A row for each earlier date (0 if there is none): that date, and the start and stop of the last date."""
        if not self.searched:
            earlier, last = (0, 0, *self.known)[-2:]
            return np.array([[earlier, last, last + 1]], np.intp)
        first, stop = max(self.shortest, earliest), self.nobs - self.shortest + 1
        if self.n_breaks == 1:
            return np.array([[0, first, stop]] * (first < stop), np.intp).reshape(-1, 3)
        firsts = np.arange(first, stop - self.gap, dtype=np.intp)
        return np.column_stack([firsts, firsts + self.gap, np.full_like(firsts, stop)])


def count(runs: Ints) -> int:
    return int((runs[:, 2] - runs[:, 1]).sum())


def parts(runs: Ints) -> Iterator[Ints]:
    """The runs, about PART candidates at a time."""
    yield from np.array_split(runs, min(1 + count(runs) // PART, len(runs)))


def columns(form: Form, series: Floats) -> Floats:
    """(draws, columns, n) from (draws, regressors + 1, n): the constant, what else breaks, what does not, and y."""
    draws, _, n = series.shape
    t = np.arange(n) - (n - 1) / 2
    out = np.empty((draws, 2 + form.trend + form.regressors, n))
    out[:, 0] = 1
    out[:, 1 + form.trend :] = series
    if form.trend:
        out[:, 1] = t / n if form.regressors else t
    return out


def ratios(form: Form, series: Floats, runs: Ints, lags: int, known: bool) -> Floats:
    if form.method == "adf":
        return broken_adf.ratios(series[:, 0], runs, lags, form.trend, known and form.step, form.step, form.ramp)
    if form.method == "lm":
        return residual_roots.lm_ratios(columns(form, series), runs, lags, form.step, form.ramp)
    if form.phillips:
        return residual_roots.z_statistics(columns(form, series), runs, lags, form.breaking)
    price = {"aic": 2, "bic": math.log(series.shape[-1] - lags - 1)}.get(form.each, 0)
    return residual_roots.adf_ratios(columns(form, series), runs, lags, form.breaking, price)


def evaluate(form: Form, series: Floats, dates: Dates, runs: Ints) -> tuple[Floats, Floats]:
    """The statistic and its lags, each (draws, candidates), of series (draws, regressors + 1, n) with y last."""
    known = bool(dates.known)
    found = ratios(form, series, runs, form.lags, known)
    if form.phillips:
        return found[int(form.method == "za")], found[2]
    statistic, last = found
    if not form.pruned:
        return statistic, last if form.each else np.broadcast_to(float(form.lags), statistic.shape)
    used = np.full(statistic.shape, float(form.lags))
    terms = 0 if form.regressors else form.coefficients(dates.n_breaks) - (form.method == "lm")
    for lags in range(form.lags, 0, -1):
        dropped = (used == lags) & ~(np.abs(last) >= stdtrit(dates.nobs - 2 * lags - 2 - terms, 0.95))
        fewer, last = ratios(form, series, runs, lags - 1, known)
        statistic, used = np.where(dropped, fewer, statistic), used - dropped
    return statistic, used


@dataclass(frozen=True)
class Least:
    statistic: float  # NaN if at some date nothing but rounding is left
    breaks: tuple[int, ...]
    lags: int
    profile: Floats  # by position, the least statistic with a break there; inf where there can be none


def search(form: Form, series: Floats, dates: Dates) -> Least:
    """The least statistic of one set of series (regressors + 1, n). Of equal ones, the earliest."""
    profile, best = np.full(dates.nobs, np.inf), (np.inf, (0, 0), 0)
    for runs in tracked(list(parts(dates.runs(form.earliest))), "Searching for dates"):
        [values], [lags] = evaluate(form, series[None], dates, runs)
        starts = np.cumsum(runs[:, 2] - runs[:, 1]) - (runs[:, 2] - runs[:, 1])
        for (_, start, stop), place in zip(runs.tolist(), starts.tolist(), strict=True):
            np.minimum(profile[start:stop], values[place : place + stop - start], out=profile[start:stop])
        profile[runs[:, 0]] = np.minimum(profile[runs[:, 0]], np.minimum.reduceat(values, starts))
        place = int(values.argmin())
        if not values[place] >= best[0] and not np.isnan(best[0]):
            run = int(np.searchsorted(starts, place, side="right")) - 1
            best = float(values[place]), (int(runs[run, 0]), int(runs[run, 1] + place - starts[run])), int(lags[place])
    profile[0] = np.inf
    return Least(best[0], tuple(position for position in best[1] if position), best[2], profile)
