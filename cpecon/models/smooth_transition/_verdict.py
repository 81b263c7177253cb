"""Did anything change? The comparison that speaks for the fit, and its verdict in the terms of every model."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from cpecon._sample.sample import Sample
from cpecon.evidence import Evidence
from cpecon.evidence._spikes import Spikes, find_spikes
from cpecon.evidence._trend import SHAPES, missing_degree, time_of
from cpecon.inference._arma.change_test import LEVEL
from cpecon.models._one_change import END_PRICE, TREND_PRICE, trend_columns, without_change, worth_widening
from cpecon.models.smooth_transition._comparison import Comparison
from cpecon.models.smooth_transition._search import Change, Search
from cpecon.models.smooth_transition._shapes import Shape


def compare(sample: Sample, shape: Shape, shortest: int, near_ends: int | None) -> tuple[Comparison, float]:
    """The comparison and its p-value. The trim falls to `near_ends` rows for a significant change that needs it."""
    usual = Comparison(Search(sample, shortest), shape)
    if usual.verdict == "none" and (trend := trend_columns(sample)):
        narrow = Comparison(Search(sample, shortest, trend), shape)
        if narrow.verdict != "none" and TREND_PRICE * narrow.pvalue < LEVEL:
            return Comparison(usual.search, shape, narrow.verdict), TREND_PRICE * narrow.pvalue
    if near_ends is None:
        return usual, usual.pvalue
    search, n = Search(sample, near_ends), sample.nobs
    scan, ssr = search.step_profile
    outer = np.minimum(scan.positions, n - scan.positions) < shortest
    forced = usual.verdict != "none" and (usual.on_the_trim or (shape.reverts and usual.at_speed(1)))
    if forced or worth_widening(ssr, outer, n, len(search.changing)):
        wider = Comparison(search, shape)
        if wider.verdict != "none" and END_PRICE * wider.pvalue < LEVEL:
            return wider, min(usual.pvalue, END_PRICE * wider.pvalue)
    return usual, usual.pvalue


def _positions(change: Change | None) -> tuple[int, ...]:
    assert change is not None
    n = len(change.weights)
    return change.steps or (min(max(math.floor(change.location * n + 1e-6), 1), n - 1),)


def _evidence(comparison: Comparison, pvalue: float) -> Evidence:
    sample, rivals = comparison.search.sample, comparison.rivals
    if comparison.verdict != "none":
        where = " in the level or trend alone" if comparison.of_trend else ""
        reason = (
            f"A {comparison.verdict} change{where} has the least BIC with autoregressive errors, and a "
            "heteroskedasticity-robust Wald test confirms it."
        )
        return Evidence._of(sample, "break", pvalue, _positions(comparison.chosen.change), reason)
    best = rivals[min(("sudden", "gradual"), key=comparison.scores.__getitem__)]
    return without_change(
        sample, pvalue, rivals["none"].arma, 1 - best.ssr / rivals["none"].ssr, _positions(best.change)
    )


def _rival_trend(comparison: Comparison) -> tuple[int | None, bool]:
    """The degree of a trend with no change that has a lower BIC than the chosen change, and whether it overrules that.

    A line has fewer parameters than any change, so it overrules one only if it also beats the best step decisively.
    """
    search, chosen = comparison.search, comparison.chosen
    if comparison.verdict == "none" or chosen.exact:
        return None, False
    y, X, time = search.sample.y, search.sample.X, time_of(search.sample)
    if not (degree := missing_degree(y, X, time, chosen.criterion, gradual=True)):
        return None, False
    step = comparison.rivals["sudden"]
    return degree, bool(missing_degree(y, X, time, step.criterion, ssr=step.ssr * search.scale**2))


class Verdict:
    """The default rule. The change that `compare` finds must also beat a trend, and not rest on outliers.

    `comparison` is the one to report, and `missing_trend` the degree of a trend that overruled its change.
    """

    def __init__(self, sample: Sample, shape: Shape, shortest: int, near_ends: int | None) -> None:
        self._sample, self._settings = sample, (shape, shortest, near_ends)
        self._found, self._pvalue = compare(sample, *self._settings)
        self._trend, overrules = _rival_trend(self._found)
        self.missing_trend = self._trend if overrules else None
        stands = self._found.verdict == "none" or not (self.missing_trend or self._rests_on_spikes)
        self.comparison = self._found if stands else self._found.overruled()

    @cached_property
    def _spikes(self) -> Spikes | None:
        return find_spikes(self._sample)

    @cached_property
    def _without_spikes(self) -> tuple[Comparison, float] | None:
        return compare(self._spikes.tamed, *self._settings) if self._spikes else None

    @property
    def _rests_on_spikes(self) -> bool:
        if not (self._spikes and self._without_spikes):
            return False
        own, tamed = self._found.chosen.change, self._without_spikes[0].chosen.change
        return tamed is None or not self._spikes.agree(_positions(own), _positions(tamed))

    @property
    def evidence(self) -> Evidence:
        own = _evidence(self._found, self._pvalue)
        if self._trend:
            trend = f"a {SHAPES[self._trend - 1]} trend with no change"
            if self.missing_trend:
                reason = f"A {self._found.verdict} change beats none by BIC, but {trend} fits better still."
                return replace(own, verdict="inconclusive", reason=reason)
            own = replace(own, reason=f"{own.reason.removesuffix('.')}, though {trend} has a lower BIC still.")
        if self._spikes and self._without_spikes:
            return self._spikes.weigh(own, _evidence(*self._without_spikes), self.comparison.verdict != "none")
        return own
