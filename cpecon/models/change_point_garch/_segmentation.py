"""The later steps of Lai and Xing (2013): smooth, draw candidates from the smoother, choose, and fit the regimes."""

from dataclasses import dataclass

import numpy as np

from cpecon._typing import Floats, Ints
from cpecon.evidence._residual_checks import autocorrelations
from cpecon.models import _volatility
from cpecon.models.change_point_garch._bcmix import Moments
from cpecon.models.change_point_garch._bcmix_segments import (
    SPAN,
    Partitions,
    best_subsets,
    candidate_breaks,
    printed_candidates,
)
from cpecon.models.change_point_garch._garch_regimes import Breaks, RegimeFit
from cpecon.models.change_point_garch._readings import Readings, worthwhile
from cpecon.models.change_point_garch._ruling import Ruling, rule
from cpecon.models.change_point_garch._settings import Search
from cpecon.models.change_point_garch._steps import Hyperparameters, Tick, silent

FEWEST_CANDIDATES = 40


def _snapped(breaks: Breaks, y: Floats, trim: int) -> Breaks:
    """With a break near an end of a long run of equal values moved onto it. The filter dates its start loosely."""
    start, stop = _volatility.longest_run(y)
    if stop - start < trim:
        return breaks
    moved = tuple(next((edge for edge in (start, stop) if abs(edge - each) < trim), each) for each in breaks)
    return moved if np.diff((0, *moved, len(y))).min() >= trim else breaks


def _root(y: Floats, X: Floats, coefficients: Floats) -> float:
    """The first autocorrelation of the residuals or, where a lag of y has taken it out of those, of y."""
    lagged = (X[1:] == y[:-1, None]).mean(axis=0).max(initial=0) > 0.9  # dropped rows spoil a few
    return float(autocorrelations(y - (y.mean() if lagged else X @ coefficients), 1)[0])


@dataclass(frozen=True)
class Smoothed:
    """The data in standard units, the posterior at each row (Section 2.4) and the chance that a regime ends there."""

    y: Floats
    X: Floats
    traded: Ints  # the rows that the default rule reads
    root: float
    hyper: Hyperparameters
    moments: Moments
    ends: Floats

    def subsets(self, search: Search) -> tuple[list[Breaks], list[Breaks]]:
        """A set for each number of breaks from 0 (Section 4), and those of them that the default rule should try."""
        trim, wanted, model = search.trim, search.n_breaks or 0, self.hyper.filter
        most = search.most if search.n_breaks is None else wanted
        if search.search != "best":
            if len(found := self._ranked(search, most)) < wanted:
                raise ValueError(
                    f"Only {len(found)} ranked candidate(s) are {trim} rows apart, and n_breaks is {wanted}. Lower "
                    'trim, or use search="best".'
                )
            sets = [tuple(sorted(found[:m])) for m in range(len(found) + 1)]
            return sets, sets[1:]
        found = candidate_breaks(self.moments, self.ends, trim, min(trim, SPAN), SPAN, max(FEWEST_CANDIDATES, 2 * most))
        best = best_subsets(model, self.y, self.X, found, trim, most)
        if len(best) <= wanted:
            # The regimes asked for barely fit in the sample. Equal ones always do.
            found += [len(self.y) * j // (wanted + 1) for j in range(1, wanted + 1)]
            best = best_subsets(model, self.y, self.X, found, trim, most)
        sets = [_snapped(breaks, self.y, trim) for breaks in best]
        return sets, worthwhile(sets[1:], list(best.values())[1:], len(self.y))

    def _ranked(self, search: Search, most: int) -> list[int]:
        if search.search == "ranked":
            return candidate_breaks(self.moments, self.ends, search.trim, search.trim, 2 * SPAN, most)
        units = self.hyper.units
        tau = 1 / (2 * units.scale**2 * self.moments.variance)
        return printed_candidates(
            np.column_stack([units.coefficients(self.moments.coefficients), tau]), search.trim, most
        )

    def readings(self, rows: Ints, tick: Tick = silent) -> Readings:
        return Readings(self.y, self.X, rows, self.hyper.filter.order, self.hyper.estimation.lags, tick)

    def ruling(self, search: Search, offered: list[Breaks], readings: Readings) -> Ruling:
        """The smoother assumes normal errors, and misses what a persistent GARCH hides. So a second search helps it."""
        offered = [counts for breaks in offered if (counts := readings.among_rows(breaks, search.trim))]
        if search.search != "best":
            return rule(readings, [offered], search.trim, self.root, improve=False)
        return rule(readings, [readings.scale_breaks(search.trim, search.most), offered], search.trim, self.root)


@dataclass(frozen=True)
class Segmentation:
    """The smoother, and the breaks that it leads to. subsets[m] is the set of m breaks that was considered."""

    smoothed: Smoothed
    partitions: Partitions
    subsets: list[Breaks]
    ruling: Ruling | None  # if the default rule chose
    breaks: Breaks
    fit: RegimeFit


def segment(y: Floats, X: Floats, hyper: Hyperparameters, search: Search, tick: Tick = silent) -> Segmentation:
    traded, root = _volatility.traded_rows(y), _root(y, X, hyper.units.centre)
    (y, X), model, ruling = hyper.units.apply(y, X), hyper.filter, None
    smoothed = Smoothed(y, X, traded, root, hyper, *model.smooth(y, X, model.information()))
    subsets, offered = smoothed.subsets(search)
    partitions = Partitions(model, y, X, hyper.estimation.lags is not None)
    if search.known is not None:
        breaks = search.known
    elif search.n_breaks is not None:
        breaks = subsets[search.n_breaks]
    elif search.select != "robust":
        breaks = partitions.choose(subsets, search.select, tick)
    elif search.most:
        readings = smoothed.readings(traded, tick)
        ruling = smoothed.ruling(search, offered, readings)
        breaks = readings.in_sample(ruling.breaks)
    else:
        breaks = ()
    subsets = sorted([breaks, *(other for other in subsets if len(other) != len(breaks))], key=len)
    return Segmentation(smoothed, partitions, subsets, ruling, breaks, partitions.fit(breaks))
