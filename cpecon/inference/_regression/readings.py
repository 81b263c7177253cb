"""The ways in which a regression can be read as broken, each with its price and its p-value.

A change in one of twelve coefficients cannot pay for twelve. So besides breaks in all of them, breaks in the level
alone are tried, and in the level and one slope. The three share the rate of false alarms that BIC grants a mean.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from cpecon._search.coarse import is_coarse, redated, rough_partitions
from cpecon._search.cost import Partition
from cpecon._search.least_squares import LeastSquares
from cpecon._search.regime_fit import constant_column, orthonormal_basis
from cpecon._typing import Floats
from cpecon.inference._laws.supf import one_break_law
from cpecon.inference._regression.loudness import weighted_gain
from cpecon.inference._regression.regimes import RegimeRegression
from cpecon.inference._regression.selection import CONFIRMATION_LEVEL, Candidate, break_penalty

TRIM = 0.15  # of the limit laws. A shorter regime pays a surcharge, since chance has more places to make one.
SURCHARGE = 4.0  # times the log of how much shorter it is
# Two corrections in the manner of Bartlett's, set by simulation: for few rows, and for few that are independent.
SHORT_SAMPLE, DYNAMIC = 10.0, 6.0
REACH = 0.10  # the trim at which one break's law matches the search over several, and over short regimes
LONGEST_LAG = 13


@dataclass(frozen=True)
class Family:
    """Readings in which the coefficients of W break and those of `rest` do not. `share` is of the false alarms."""

    W: Floats
    rest: Floats
    share: float
    whole: bool = False  # whether all that may break does

    @property
    def price(self) -> float:
        return _price(*self.W.shape, self.share)

    def tail(self, statistic: float, trim: float = TRIM) -> float:
        return min(one_break_law(self.W.shape[1], trim).pvalue(statistic) / self.share, 1.0)


@lru_cache(maxsize=1024)
def _price(n: int, q: int, share: float) -> float:
    """What chance gains from a break in q coefficients as seldom as it gains BIC's price from one in a mean."""
    if q == share == 1:
        return break_penalty(n, 1)
    return one_break_law(q, TRIM).critical_value(share * one_break_law(1, TRIM).pvalue(break_penalty(n, 1)))


def _sides(fit: RegimeRegression) -> list[tuple[int, int]]:
    """For each break, the rows of the regimes before and after it."""
    return list(pairwise(span.stop - span.start for span in fit.spans))


def _surcharge(n: int, *lengths: int) -> float:
    return SURCHARGE * sum(math.log(max(math.floor(TRIM * n) / length, 1)) for length in lengths)


@dataclass(frozen=True)
class Reading:
    """Breaks in one family. `gain` is the fall in the deviance that they bring, with all corrections made."""

    family: Family
    breaks: tuple[int, ...]
    candidate: Candidate
    gain: float

    @property
    def price(self) -> float:
        return len(self.breaks) * self.family.price

    @property
    def margin(self) -> float:
        """By how much the robust criterion prefers this reading to no break."""
        return self.gain - self.price

    @cached_property
    def least_pvalue(self) -> float:
        """The p-value of the gain per break, which takes the variance to be constant."""
        n = len(self.family.W)
        return self.family.tail(self.gain / len(self.breaks) * n / (n + SHORT_SAMPLE), REACH) if self.breaks else 1.0

    @cached_property
    def pvalue(self) -> float:
        """The largest of `least_pvalue`, that of the weakest break by a robust test, and that of the weighted gain."""
        if not self.breaks:
            return 1.0
        statistics = [self._robust(j) for j in range(len(self.breaks))]
        if (gain := weighted_gain(self.candidate.fit)) < math.inf:
            statistics.append(gain / len(self.breaks))
        return max(self.least_pvalue, *map(self.family.tail, statistics))

    def _robust(self, number: int) -> float:
        """The Wald statistic as a likelihood ratio on Welch's degrees of freedom: few rows tell a variance badly."""
        before, after = _sides(self.candidate.fit)[number]
        degrees = (1 / before + 1 / after) ** 2 / (1 / before**3 + 1 / after**3) * self.family.W.shape[1]
        ratio = degrees * math.log1p(self.candidate.evidence(number) / degrees)
        return ratio - _surcharge(len(self.family.W), before, after)

    @property
    def accepted(self) -> bool:
        return self.margin > 0 and self.pvalue < CONFIRMATION_LEVEL


def own_lags(y: Floats, X: Floats) -> list[int]:
    """The columns of X that are past values of y."""
    reach = min(LONGEST_LAG, len(y) // 2)
    columns, steps = np.nonzero(X[-1][:, None] == y[-2 : -reach - 2 : -1])
    return sorted({int(j) for j, k in zip(columns, steps + 1, strict=True) if np.array_equal(X[k:, j], y[:-k])})


class Readings:
    """The best readings of y on X, whose coefficients may break, and Z, with regimes of at least `shortest` rows."""

    def __init__(self, y: Floats, X: Floats, Z: Floats, shortest: int, most: int, threads: int = 1) -> None:
        self.y, self.shortest, self.most, self._threads = y, shortest, min(most, len(y) // shortest - 1), threads
        self.null = Candidate(RegimeRegression(y, X, (), Z))
        self._has_lags = bool(own_lags(y, X) or own_lags(y, Z))
        self.families = list(self._families(X, Z))
        self.unbroken = Reading(self.families[0], (), self.null, 0.0)
        self._hopeless: list[tuple[Family, tuple[int, ...]]] = []  # single breaks, which only the p-value needs
        self.hopeful: list[Reading] = []
        for family in self.families if self.most else ():
            self.hopeful += self._search(family)

    @cached_property
    def all(self) -> list[Reading]:
        return self.hopeful + [self.read(*each) for each in self._hopeless]

    @property
    def simplest(self) -> Family:
        """That of the level alone, if the level may break."""
        return min(self.families, key=lambda family: family.W.shape[1])

    @property
    def chosen(self) -> Reading:
        """The accepted reading with the widest margin, or else the one with no break."""
        ranked = sorted(self.hopeful, key=lambda reading: (-reading.margin, len(reading.breaks)))
        return next((reading for reading in ranked if reading.accepted), self.unbroken)

    @cached_property
    def strongest(self) -> Reading:
        """The reading with the least p-value."""
        best = self.unbroken
        for reading in sorted(self.all, key=lambda reading: reading.least_pvalue):
            if not best.breaks or (reading.least_pvalue < best.pvalue and reading.pvalue < best.pvalue):
                best = reading
        return best

    def read(self, family: Family, breaks: tuple[int, ...]) -> Reading:
        n, fit = len(self.y), RegimeRegression(self.y, family.W, breaks, family.rest)
        candidate = Candidate(fit)
        gain = (self.null.deviance - candidate.deviance) * max(n - fit.rank + len(fit.spans), 0) / n
        if fit.rank > len(fit.spans):  # more than a mean
            root = max(candidate.root, self._dynamics(fit), 0.0)
            gain /= 1 + DYNAMIC * min(root, 1) / max(n * (1 - root), DYNAMIC)
        return Reading(family, breaks, candidate, gain - sum(_surcharge(n, *pair) for pair in _sides(fit)))

    def best_with(self, family: Family, count: int) -> Reading:
        """So many breaks in one family, whether or not they pay."""
        cost = LeastSquares(self.null.fit.resid if family.rest.shape[1] else self.y, family.W, self._threads)
        return self.read(family, cost.best_partitions(self.shortest, [count])[count].breaks)

    def _dynamics(self, fit: RegimeRegression) -> float:
        """The sum of the coefficients of lagged y, averaged over the rows."""
        if not self._has_lags:
            return 0.0
        lengths = [span.stop - span.start for span in fit.spans]
        breaking = np.average(fit.coefficients[:, own_lags(self.y, fit.X)].sum(axis=1), weights=lengths)
        return float(breaking + fit.common[own_lags(self.y, fit.Z)].sum()) if fit.common.size else float(breaking)

    def _families(self, X: Floats, Z: Floats) -> Iterator[Family]:
        n, q = X.shape
        intercept = constant_column(X)
        level = np.ones((n, int(intercept is not None or (q > 1 and _spans_constant(X)))))
        slopes = [j for j in range(q) if j != intercept] if q > 1 + level.shape[1] else []
        others = (q > 1 and level.size > 0) + bool(slopes)
        yield Family(X, Z, 0.5 if others else 1.0, whole=True)

        def family(changing: list[int], share: float) -> Family:
            kept = [j for j in range(q) if j != intercept and j not in changing]
            return Family(np.hstack([level, X[:, changing]]), np.hstack([X[:, kept], Z]), share)

        if q > 1 and level.size:
            yield family([], 0.5 / others)
        if slopes and self.most:
            inner = slice(self.shortest, n - self.shortest + 1)
            costs = (LeastSquares(self.null.fit.resid, np.hstack([level, X[:, [j]]])) for j in slopes)
            best = int(np.argmin([cost.profile()[inner].min() for cost in costs]))
            yield family([slopes[best]], 0.5 / others / len(slopes))

    def _search(self, family: Family) -> Iterable[Reading]:
        """With regressors that do not break, the dates are sought twice: before and after a first fit with breaks."""
        found: dict[int, Reading] = {}
        to_beat = self.chosen.margin
        response = self.null.fit.resid if family.rest.shape[1] else self.y
        for _ in range(1 + bool(family.rest.shape[1])):
            cost = LeastSquares(response, family.W, self._threads)
            partitions = rough_partitions(cost, self.shortest, self.most)
            worth = self._most_worth_reading(family, partitions, to_beat)
            proposals = [breaks for breaks, _ in partitions[1 : max(worth, 1) + 1]]
            if is_coarse(cost.n, self.shortest):
                proposals = [redated(cost, breaks, self.shortest).breaks for breaks in proposals]
            for breaks in proposals[:worth]:
                if (old := found.get(len(breaks))) is None or old.breaks != breaks:
                    new = self.read(family, breaks)
                    found[len(breaks)] = new if old is None or new.candidate.fit.ssr < old.candidate.fit.ssr else old
            if not found:
                self._hopeless.append((family, proposals[0]))
                break
            if all(each.margin < to_beat - family.price for each in found.values()):
                break
            response = found[max(found)].candidate.fit.partial_response
        return found.values()

    def _most_worth_reading(self, family: Family, partitions: list[Partition], to_beat: float) -> int:
        """The count that independent errors would choose at two thirds of the price, which is the generous view.

        It is not where the errors alternate in sign. Nor is it where the other regressors have absorbed part of a
        break, so one break is read in every family if it is in any. None is if the margin `to_beat` is out of reach.
        """
        n, floor, root = len(self.y), self.null.fit.rounding, min(self.null.root, 0)
        price = 2 / 3 * family.price * (1 + max(root, -1)) / (1 - root)
        criteria = [n * math.log(max(cost, floor)) + len(breaks) * price for breaks, cost in partitions]
        if 2 * (criteria[0] - min(criteria) + price) < to_beat:
            return 0
        return max(int(np.argmin(criteria)), bool(self.hopeful))

    def plain_gain(self, reading: Reading) -> float:
        """The gain if the errors were independent."""
        fit, n = reading.candidate.fit, len(self.y)
        ratio = max(self.null.fit.ssr, fit.rounding) / max(fit.ssr, fit.rounding)
        return max(n - fit.rank, 0) * math.log(ratio)


def _spans_constant(X: Floats) -> bool:
    """As a full set of dummies does."""
    return bool(np.abs(orthonormal_basis(X, None).residuals(np.ones(len(X)), False)).max() < 1e-8)
