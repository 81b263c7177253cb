"""Did the trend break? The searches that are tested, the one that speaks for the fit, and the verdict."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpecon.evidence import Evidence
from cpecon.evidence._bend import is_line
from cpecon.evidence._persistence import near_unit_root
from cpecon.evidence._spikes import Spikes, find_spikes
from cpecon.evidence._trend import SHAPES, missing_degree, rows_of, time_of
from cpecon.inference._arma.change_test import LEVEL, ChangeTest
from cpecon.inference._arma.errors import WHITE_NOISE
from cpecon.inference._regression.selection import autoregression, break_penalty
from cpecon.inference._trend.scan import Scan, scan_trend
from cpecon.models._one_change import END_PRICE, TREND_PRICE, trend_columns, without_change, worth_widening
from cpecon.models.trend_break._steps import USUAL_ROWS, Dating
from cpecon.models.trend_break._trend import Trend

GUARD_LEVEL = 0.1  # of Perron and Yabu's test. With the other two it rejects about 5% of random walks.
GUARD_ROWS = 100  # with fewer, that test misses plain jumps, and normal steps seldom pass the other two


class Verdict:
    """The default rule, applied to the search `usual` and to a wider one with regimes of `near_ends` rows or more.

    It is applied once more with any outliers pulled in, unless this is that second time and the sample is `tamed`.
    """

    def __init__(self, usual: Dating, near_ends: int | None, tamed: bool = False) -> None:
        self.usual, self.near_ends, self._tamed = usual, near_ends, tamed
        self.level = LEVEL * min(USUAL_ROWS / usual.n, 1)

    @cached_property
    def _wider(self) -> Dating | None:
        """The wider search, if the break that it finds is significant and may lie beyond the usual trim."""
        usual = self.usual
        if self.near_ends is None:
            return None
        wider = replace(usual, shortest=self.near_ends)
        outer = np.minimum(wider.scan.positions, usual.n - wider.scan.positions) < usual.shortest
        # Errors that have absorbed a missed break are too persistent to locate it, so white noise is tried as well.
        profiles = [wider.profile(errors) for errors in (usual.likeliest.errors.arma, WHITE_NOISE)]
        if not any(worth_widening(ssr, outer, usual.n, usual.q) for ssr in profiles):
            return None
        plausible = worth_widening(wider.profile(wider.likeliest.errors.arma), outer, usual.n, usual.q)
        return wider if plausible and replace(wider.test, price=END_PRICE).rejects(self.level) else None

    @property
    def dating(self) -> Dating:
        """The search that dates the break."""
        return self._wider or self.usual

    @cached_property
    def test(self) -> ChangeTest:
        """The test with the strongest case.

        Among many coefficients a break in the trend alone would be lost, so that has a test of its own.
        """
        usual, tests = self.usual, [self.usual.test]
        if self._wider is not None:
            tests.append(replace(self._wider.test, price=END_PRICE))
        if trend := trend_columns(usual.sample):
            tests.append(replace(replace(self.dating, columns=trend).test, price=TREND_PRICE))
        return min(tests, key=lambda test: (not test.rejects(self.level), test.pvalue))

    @cached_property
    def any_root(self) -> Scan | None:
        """Perron and Yabu's test, if the trend is a line and its errors may have a unit root."""
        dating, sample = self.dating, self.usual.sample
        if dating.given.arma is not None or not is_line(dating.changing, rows_of(sample)):
            return None
        wanders = near_unit_root(dating.unbroken.arma.persistence, dating.n, sample.X.shape[1])
        if not wanders or dating.likelihood(dating.likeliest.position).exact:
            return None
        if dating.n < GUARD_ROWS and not dating.discount:
            return None
        # The test takes no other regressors, so their part of the broken fit is taken off.
        fit, fixed = Trend(dating, dating.likeliest.position, dating.likeliest.errors.arma), list(sample.fixed)
        y = dating.y - sample.X[:, fixed] @ fit.coefficients[fit.places(0)][fixed] / dating.scale
        return scan_trend(y, not dating.kink, dating.shortest)

    @property
    def pvalue(self) -> float:
        return max(self.test.pvalue, self.any_root.pvalue * LEVEL / GUARD_LEVEL if self.any_root else 0.0)

    @cached_property
    def _spikes(self) -> Spikes | None:
        return None if self._tamed or self.usual.given.coefficients is not None else find_spikes(self.usual.sample)

    @cached_property
    def _without_spikes(self) -> "Verdict | None":
        if self._spikes is None:
            return None
        return Verdict(replace(self.usual, sample=self._spikes.tamed), self.near_ends, tamed=True)

    @property
    def _passes(self) -> bool:
        return self.test.rejects(self.level) and self.pvalue < LEVEL

    @cached_property
    def missing_trend(self) -> int | None:
        """The degree of a trend that, with no break, beats a break that the tests have passed."""
        dating, sample = self.dating, self.usual.sample
        if not self._passes or (fit := dating.likelihood(dating.likeliest.position)).exact:
            return None
        resid = dating.scale * fit.rows[-1]
        criterion = autoregression(resid)[1] + break_penalty(dating.n, dating.q)
        return missing_degree(sample.y, sample.X, time_of(sample), criterion, ssr=float(resid @ resid))

    @property
    def accepted(self) -> bool:
        if not self._passes or self.missing_trend:
            return False
        if not (self._spikes and (other := self._without_spikes)):
            return True
        return other.accepted and self._spikes.agree(*([each.dating.likeliest.position] for each in (self, other)))

    def table(self) -> pd.DataFrame:
        test, (ratio, wald) = self.test, self.test.thresholds(self.level)
        rows = {
            "likelihood ratio": (test.ratio, ratio, test.pvalues[0] < self.level),
            "robust Wald": (test.wald, wald, test.pvalues[1] < LEVEL),
        }
        if scan := self.any_root:
            rows["Perron-Yabu"] = (scan.statistic, scan.law.critical_value(GUARD_LEVEL), scan.pvalue < GUARD_LEVEL)
        if self._passes and not self.missing_trend and (other := self._without_spikes):
            rows["without outliers"] = (other.test.ratio, other.test.thresholds(self.level)[0], self.accepted)
        return pd.DataFrame(rows.values(), index=list(rows), columns=["statistic", "threshold", "passed"])

    def evidence(self, method: str) -> Evidence:
        own = self._evidence(method)
        if own.verdict == "break" and self.usual.given.coefficients is None and self.missing_trend:
            reason = f"The tests find a break, but a {SHAPES[self.missing_trend - 1]} trend with no break fits better."
            return replace(own, verdict="inconclusive", reason=reason)
        if self._spikes and (other := self._without_spikes) and (self._passes or other.accepted):
            return self._spikes.weigh(own, other.evidence(method), self.accepted)
        return own

    def _evidence(self, method: str) -> Evidence:
        dating, sample = self.dating, self.usual.sample
        position = dating.position(method)
        if dating.given.coefficients is not None:
            return _known_coefficients(dating, position)
        both = "The likelihood ratio, which allows for serial correlation, and a robust Wald test both find a break"
        if self._passes:
            third = ", as does Perron and Yabu's test, which allows for a unit root" if self.any_root else ""
            return Evidence._of(sample, "break", self.pvalue, [position], f"{both}{third}.")
        position = dating.mode if dating.between_peaks(position) else position
        if self.test.rejects(self.level):
            reason = f"{both}, but the errors may have a unit root, and Perron and Yabu's test for that case does not."
            return Evidence._of(sample, "inconclusive", self.pvalue, [position], reason)
        resid = dating.scan.unbroken[-1]
        exact = dating.likelihood(None).exact
        share = 0.0 if exact else 1 - float(dating.profile(WHITE_NOISE).min() / (resid @ resid))
        return without_change(sample, self.pvalue, dating.unbroken.arma, share, [position])


def _known_coefficients(dating: Dating, position: int) -> Evidence:
    """A likelihood ratio has mean one if nothing changed, so Markov's inequality bounds the p-value of the largest."""
    ratio = dating.unbroken.bic(dating.n) - dating.likeliest.errors.bic(dating.n)
    pvalue = math.exp(min(math.log(len(dating.scan.positions)) - ratio / 2, 0))
    verdict = "break" if pvalue < LEVEL else "inconclusive" if ratio > 0 else "none"
    reason = "The likelihood ratio sets the given break against the first row of coefficients holding throughout."
    return Evidence._of(dating.sample, verdict, pvalue, [position], reason)
