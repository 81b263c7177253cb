"""Did a mean or a regression break? The default rule, and what is said when it cannot tell."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpecon._sample.sample import Sample
from cpecon._search.coarse import is_coarse
from cpecon._search.least_squares import LeastSquares, block_length
from cpecon._search.partial import best_partial_partitions
from cpecon.evidence._bend import Bend, bend_test, is_line
from cpecon.evidence._integrated import integrated_columns, integrated_doubt, surviving_breaks
from cpecon.evidence._limits import crowded_doubt
from cpecon.evidence._mean_doubts import wrong_errors
from cpecon.evidence._outliers import run_at_an_end
from cpecon.evidence._persistence import near_unit_root, persistence_doubt
from cpecon.evidence._signs import RULE, Signs, counted
from cpecon.evidence._trend import SHAPES, missing_degree, rows_of, time_of, trend_doubt
from cpecon.evidence._verdict import Evidence
from cpecon.inference._regression.readings import TRIM, Reading, Readings
from cpecon.inference._regression.selection import CONFIRMATION_LEVEL, DECISIVE, SHORTEST_MISSED, missed_breaks

MOST_WORK = 2e10  # of a search that nobody asked for, in rows squared times columns squared: a few seconds


class Objection(NamedTuple):
    """Something other than breaks that explains the data: a clause for the reason, the warning, and what is left."""

    clause: str
    doubt: str
    breaks: tuple[int, ...] = ()
    candidates: tuple[int, ...] = ()  # if they are not the breaks objected to


def default_shortest(n: int, q: int) -> int:
    """5% of the rows; in short samples 10 rows or 15%, whichever is less; and two rows for each coefficient."""
    return max(min(max(n // 20, min(10, math.floor(TRIM * n)), 2 * q), n // 2), q + 1)


class Judgement:
    """The default rule on one sample. `shortest` is the user's trim in rows, and `also` a partition to consider.

    `breaks` are those to report, and `reading` the fit that dated them. What only `evidence` needs is left until then.
    """

    def __init__(
        self, sample: Sample, shortest: int | None = None, most: int = 5, threads: int = 1, also: tuple[int, ...] = ()
    ) -> None:
        self.sample = sample
        changing = [j for j in range(sample.X.shape[1]) if j not in sample.fixed]
        self._X, self._Z = sample.X[:, changing] if sample.fixed else sample.X, sample.X[:, list(sample.fixed)]
        self._most, self._threads = most, threads
        self.readings = self._read(shortest or default_shortest(sample.nobs, len(changing)))
        if also:
            self.readings.hopeful.append(self.readings.read(self.readings.families[0], also))
        self.best = self.readings.chosen
        while shortest is None and self._lower_trim():
            pass
        self._overflow = None if self.best.breaks else self._more_than_allowed(shortest or 1)
        self.best = self._overflow or self.best
        self.proved = True  # that no other dates fit better
        self.objection = self._objection() if self.best.breaks else None
        if self.best.breaks and shortest is None:
            self.objection = self.objection or self._crowded()
        self.reading = self._left(self.objection.breaks) if self.objection else self._dating()
        self.breaks = self.reading.breaks

    def _read(self, shortest: int) -> Readings:
        return Readings(self.sample.y, self._X, self._Z, min(shortest, self.sample.nobs), self._most, self._threads)

    @cached_property
    def missed(self) -> tuple[int, ...]:
        """Decisive breaks that the residuals of the best reading still hold."""
        fit = self.best.candidate.fit
        return missed_breaks(fit.resid, self._X) if fit.ssr > 100 * fit.rounding else ()

    def _lower_trim(self) -> bool:
        """Where the trim may force a date or hide a regime, search again with a smaller one. True if that helped."""
        (n, q), shortest = self._X.shape, self.readings.shortest
        if shortest <= (least := max(SHORTEST_MISSED, q + 2)):
            return False
        needed = int(np.diff(sorted({0, *self.best.breaks, *self.missed, n})).min())
        lower = max(min(needed, shortest // 2), least)
        work = 0 if q == 1 and self.sample.intercept is not None else (n * (q + 1)) ** 2
        while work > MOST_WORK * max(block_length(n, lower) / 8, 1) and lower < shortest:
            lower *= 2
        if needed >= 2 * shortest or lower >= shortest:
            return False
        readings = self._read(lower)
        if (best := readings.chosen).margin <= self.best.margin or best.breaks == self.best.breaks:
            return False
        self.readings, self.best = readings, best
        del self.missed
        return True

    def _more_than_allowed(self, shortest: int) -> Reading | None:
        """An accepted reading with more breaks than were sought. Any few of them leave the rest as persistence."""
        if not 0 < self._most < len(self.missed) or np.diff([0, *self.missed, self.sample.nobs]).min() < shortest:
            return None
        reading = self.readings.read(self.readings.simplest, self.missed)
        if not reading.accepted:
            return None
        self.readings.hopeful.append(reading)
        return reading

    def _left(self, breaks: tuple[int, ...]) -> Reading:
        return self.readings.read(self.best.family, breaks) if breaks else self.readings.unbroken

    def _dating(self) -> Reading:
        """The least-squares dates of the whole regression are kept wherever they are accepted too."""
        readings, count = self.readings, len(self.best.breaks)
        if self._overflow and readings.most:
            return readings.best_with(self.best.family, readings.most)
        whole = (each for each in readings.hopeful if each.family.whole and len(each.breaks) == count and each.accepted)
        reading = self.best if self.best.family.whole else next(whole, self.best)
        if not (0 < count <= readings.most and reading.family.whole):
            return reading
        y, shortest = self.sample.y, readings.shortest
        if self._Z.shape[1]:
            exact, unproved = best_partial_partitions(y, self._X, self._Z, shortest, [count])
            self.proved = not unproved
        elif is_coarse(len(y), shortest):
            exact = LeastSquares(y, self._X, self._threads).best_partitions(shortest, [count])
        else:
            return reading
        better = exact[count].breaks != reading.breaks and exact[count].cost < reading.candidate.fit.ssr
        return readings.read(reading.family, exact[count].breaks) if better else reading

    @cached_property
    def missing_trend(self) -> Objection | None:
        """A trend with no break that beats the best reading."""
        sample, criterion = self.sample, self.readings.null.deviance - self.best.margin
        count, ssr = len(self.best.breaks), self.best.candidate.fit.ssr
        if not (degree := missing_degree(sample.y, sample.X, time_of(sample), criterion, count > 1, ssr, sample.roots)):
            return None
        return Objection(f"a {SHAPES[degree - 1]} trend with no break fits better", trend_doubt(sample, degree))

    @property
    def _may_wander(self) -> bool:
        """Whether the errors may have a unit root: those of the best reading, or with no break if that is close."""
        suspects = [self.best.candidate] + [self.readings.null] * (self.best.margin < DECISIVE)
        return any(
            near_unit_root(each.root, self.sample.nobs, each.fit.rank + each.n_breaks)
            and each.fit.ssr > 100 * each.fit.rounding
            for each in suspects
        )

    @cached_property
    def _bend(self) -> Bend | None:
        """Where a line breaks and its errors may have a unit root, a test that holds either way has the last word."""
        if not (self._may_wander and is_line(self._X, rows_of(self.sample))):
            return None
        return bend_test(self.best.candidate.fit.y - self._Z @ self.readings.null.fit.common, self.readings.shortest)

    def _objection(self) -> Objection | None:
        if trend := self.missing_trend:
            return trend
        if self._bend and self._bend.pvalue >= CONFIRMATION_LEVEL:
            clause = "the errors may have a unit root, and a test that allows for one sees no break in the trend"
            return Objection(clause, persistence_doubt(self.sample, self.readings.null.root))
        columns = integrated_columns(self.sample)
        left = surviving_breaks(self.sample, self.readings, columns)
        if left is None or len(left) >= len(self.best.breaks):
            return None
        clause = f"leads and lags of the wandering regressors' changes leave {counted(left) if left else 'none'}"
        return Objection(clause, integrated_doubt(self.sample, columns), left)

    def _crowded(self) -> Objection | None:
        """A first or last date that stands in for a shift nearer the end than any regime can be."""
        n, breaks, shortest = self.sample.nobs, self.best.breaks, self.readings.shortest
        for end, step, room, left in (("last", -1, n - breaks[-1], breaks[:-1]), ("first", 1, breaks[0], breaks[1:])):
            rows = run_at_an_end(self._left(left).candidate.fit.resid[::step]) if room < 2 * shortest else 0
            if not 0 < rows < shortest - 1:
                continue
            position, clause = rows * step % n, f"the change lies in the {end} {rows} rows, too few for a regime"
            if self.readings.read(self.readings.simplest, tuple(sorted([*left, position]))).margin > self.best.margin:
                return Objection(clause, crowded_doubt(self.sample, position), left, (position,))
        return None

    def wrong_mean(self) -> str | None:
        """The first sign that the formula does not suit the data, so that no warning contradicts the verdict."""
        if objection := self.objection or self.missing_trend:
            return objection.doubt
        fit = (self._overflow or self.reading).candidate.fit
        return wrong_errors(self.sample, fit.resid, (len(fit.spans) - 1) * (fit.X.shape[1] + 1))

    @cached_property
    def evidence(self) -> Evidence:
        verdict, breaks, reason = self._verdict()
        return Evidence._of(self.sample, verdict, (self._bend or self.readings.strongest).pvalue, breaks, reason)

    def _verdict(self) -> tuple[str, tuple[int, ...], str]:
        best = self.best
        if not self.readings.all:
            return "none", (), "The sample is too short to hold two regimes."
        if not best.breaks:
            trend = self.missing_trend.clause if self.missing_trend else None
            if sign := Signs(self.sample, self.readings, self.missed, trend, self._bend).first():
                return "inconclusive", *sign
            margin = -max(reading.margin for reading in self.readings.all)
            return "none", (), f"{RULE} prefers no break to the best reading with one, by {margin:.1f} points."
        found = f"{RULE} prefers {counted(best.breaks)} to none by {best.margin:,.1f} points"
        if self.objection:
            verdict = "break" if self.breaks else "inconclusive"
            return (
                verdict,
                self.breaks or self.objection.candidates or best.breaks,
                f"{found}, but {self.objection.clause}.",
            )
        against = ", but the errors may have a unit root, which can fake breaks" * (self._may_wander and not self._bend)
        against += f"; max_breaks allows only {len(self.breaks)}" * bool(self._overflow)
        return "break", self.breaks, f"{found}, and a test that allows for a changing variance agrees{against}."
