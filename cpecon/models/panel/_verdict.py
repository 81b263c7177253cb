"""The default rule: is there a break, and how many? Breaks are added while the scores show further steps."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.evidence._signs import WEAK
from cpecon.inference._laws.supf import law
from cpecon.models.panel._fit import PanelFit
from cpecon.models.panel._scores import LEVEL, Scores, contrast_scores, pattern_scores, slope_scores
from cpecon.models.panel._search import Search

LOOK_AHEAD = 5  # further breaks, tested together, since one of them alone can hide behind the others
LARGE_SHARE = 0.2  # of the SSR: a break that removes so much more than noise would is never dismissed
RULED_OUT = 10.6  # a chi-square by which the true dates fall short of the best in 1% of samples (Eo & Morley 2015)


class Step(NamedTuple):
    """The test of one number of breaks against more."""

    pvalue: float
    breaks: tuple[int, ...]  # of the strongest alternative
    by_contrasts: bool = False
    plain: tuple[int, ...] = ()  # steps that stand out and that the units agree on, which a common shock could make


def _pvalue(search: Search, statistics: Floats, more: int) -> float:
    trim = min(max(search.shortest / search.panel.T, 0.01), 0.48)
    return law("supF", min(len(statistics), 40), trim, more).pvalue(np.sort(statistics)[-40:].sum() / more)


def _shared(pvalue: float, parts: float) -> float:
    """The p-value of a test that has one of so many `parts` of the level."""
    return 1.0 if pvalue >= 1 else -math.expm1(parts * math.log1p(-pvalue))


def further_breaks(search: Search, fit: PanelFit, contrasts: Scores | None, most: int) -> Step:
    """Test `fit` against the best partitions with more breaks. That with k more is given a share 2**-k of the level."""
    panel, count = search.panel, len(fit.breaks)
    slopes, patterns = slope_scores(fit), pattern_scores(fit) if panel.own_break else None
    parts = sum(scores is not None for scores in (slopes, patterns, contrasts))
    counts = range(count + 1, count + 1 + max(min(most - count, LOOK_AHEAD, (panel.T - 4 - count) // 2), 1))
    stepped = contrasts.steps(fit.breaks).best_partitions(search.shortest, counts) if contrasts else {}
    steps: list[Step] = []
    standing: list[tuple[float, tuple[int, ...]]] = [(LEVEL, ())]

    def test(statistics: Floats, breaks: tuple[int, ...], by_contrasts: bool = False) -> Step:
        more = len(breaks) - count
        return Step(_shared(_pvalue(search, statistics, more), parts * 2**more), breaks, by_contrasts)

    for more, found in enumerate(map(search.good, counts), 1):
        if found.ssr * search.unbroken.ssr <= 1e-10 * fit.ssr and fit.df_resid > panel.N:
            steps.append(Step(0.0, found.breaks))
        if slopes:
            statistics = slopes.statistics(found.breaks, more)
            steps.append(test(statistics.robust, found.breaks))
            standing.append((2**more * _pvalue(search, statistics.plain, more), found.breaks))
        if patterns:  # they were chosen to fit, so the units' agreement on them says nothing
            steps.append(test(patterns.statistics(found.breaks, more).path, found.breaks))
        if contrasts and (own := stepped.get(count + more)):
            steps.append(test(contrasts.statistics(own.breaks, more).robust, own.breaks, by_contrasts=True))
    return min(steps, key=lambda step: step.pvalue)._replace(plain=min(standing)[1])


class Ruling:
    """Breaks are added one by one, each time at the best dates, for as long as more of them are significant."""

    def __init__(self, search: Search, max_breaks: int) -> None:
        self.search, self.fit, self._most = search, search.unbroken, min(max_breaks, search.room)
        self.steps = [self._test(self.fit)]
        while self.steps[-1].pvalue <= LEVEL:
            self.fit = PanelFit(search.panel, search.best(len(self.steps)).breaks)
            step = self._test(self.fit)
            other = self._redated() if step.pvalue <= LEVEL or self.steps[-1].by_contrasts else None
            # The contrasts cannot see a shift in the level, so their dates must not leave one out.
            if other and ((further := self._test(other)).pvalue > LEVEL or further.by_contrasts):
                self.fit, step = other, further
            self.steps.append(step)

    def _test(self, fit: PanelFit) -> Step:
        if fit.is_exact or len(fit.breaks) >= self._most:
            return Step(1.0, ())
        contrasts = contrast_scores(fit)
        if not fit.breaks:
            self._contrasts = contrasts.steps() if contrasts else None
        return further_breaks(self.search, fit, contrasts, self._most)

    def _redated(self) -> PanelFit | None:
        """The fit at the contrasts' dates, if they rule out those of least squares, which a common shock attracts."""
        if self._contrasts is None:
            return None
        count = len(self.fit.breaks)
        own = self._contrasts.best_partitions(self.search.shortest, [count])[count]
        is_ruled_out = self._contrasts.total(self.fit.breaks) > own.cost + RULED_OUT
        return PanelFit(self.search.panel, own.breaks) if is_ruled_out else None

    def _share(self) -> float:
        """Of the SSR, that the best single break removes."""
        return 1 - self.search.good(1).ssr if self.steps[0].breaks else 0.0

    @cached_property
    def evidence(self) -> Evidence:
        first, test = self.steps[0], "A test that allows for serial correlation and for shocks common to the units"
        if self.fit.breaks:
            verdict, reason = "break", f"{test} rejects no change, and breaks were added for as long as it rejected."
        elif first.pvalue <= WEAK:
            verdict = "inconclusive"
            reason = f"{test} comes near to rejecting: this may be a small break, or chance."
        elif first.plain:
            verdict, first = "inconclusive", first._replace(breaks=first.plain)
            reason = (
                "The units move together, in steps that stand out, but a trend or a persistent common shock that the "
                "model leaves out could do the same."
            )
        elif (share := self._share()) >= LARGE_SHARE + (3 + self.search.panel.r) / self.search.panel.T:
            verdict, first = "inconclusive", first._replace(breaks=self.search.good(1).breaks)
            reason = (
                f"One break removes {share:.0%} of the squared residuals, but a few large units, the units' own trends "
                "or a persistent common shock could do the same."
            )
        else:
            verdict, reason = "none", f"{test} finds no change."
        return Evidence._of(self.search.panel.sample, verdict, first.pvalue, self.fit.breaks or first.breaks, reason)
