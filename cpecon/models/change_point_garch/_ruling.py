"""The default rule. A test says whether anything changed that GARCH cannot explain; BIC then says how often."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, digamma

from cpecon._sample.sample import Sample
from cpecon._typing import Ints
from cpecon.evidence import Evidence
from cpecon.models.change_point_garch._readings import CALM, FADING, LASTING, Breaks, Readings

BEYOND_DOUBT, LEVEL, DOUBTFUL = 1e-6, 0.05, 0.10  # below the first p-value no stronger evidence is sought
DATES_PER_TRIAL = 2  # so many neighbouring dates count as one independent trial
HIGHEST_ROOT, ROOT_WEIGHT = 0.97, 7.0
PLAIN_RATIO = 2.25  # of the highest volatility to the lowest. GARCH alone exceeds it in a tenth of samples of 200 rows


@dataclass(frozen=True)
class Ruling:
    """`families` are the sets of breaks that were on offer, and `strongest` the one behind the p-values."""

    pvalue: float
    naive_pvalue: float  # with no allowance for a high autoregressive root
    breaks: Breaks
    strongest: Breaks
    families: Sequence[Sequence[Breaks]]


def rule(
    readings: Readings, families: Sequence[Sequence[Breaks]], trim: int, root: float, improve: bool = True
) -> Ruling:
    """Each family has sets of 1, 2, ... breaks, and `root` is the autoregressive one of the series.

    With `improve` a set may lose breaks, and its dates may move.
    """

    def best(cap: float, *more: Breaks) -> Breaks:
        breaks = readings.best([*families, *([each] for each in more)], cap)[1]
        return readings.redated(readings.thinned(breaks, cap), cap, trim) if improve else breaks

    if not any(families):
        return Ruling(1.0, 1.0, (), (), families)
    n, k = readings.nobs, readings.k
    # In a short, persistent series a break lowers the estimated root, and so gains more than its parameters explain.
    root = min(max(root, 0), HIGHEST_ROOT)
    inflation = 1 + ROOT_WEIGHT * root**2 / (n * (1 - root))

    def pvalue(breaks: Breaks, scale: float = inflation) -> float:
        """Of the likelihood ratio against GARCH with no break. Every break but one first pays its price in BIC."""
        ratio = 2 * (readings.llf(breaks) - readings.llf(())) / _crowding(np.diff((0, *breaks, n)), k)
        statistic = ratio - (len(breaks) - 1) * (k + 2) * math.log(n)
        return _tail(statistic / scale, k + 1, n - 2 * trim)

    first = next(family[0] for family in families if family)
    strongest = first if pvalue(first) < BEYOND_DOUBT else min(best(LASTING), first, key=pvalue)
    breaks = best(FADING, strongest) if pvalue(strongest) < LEVEL else ()
    return Ruling(pvalue(strongest), pvalue(strongest, 1), breaks, strongest, families)


def _crowding(rows: Ints, k: int) -> float:
    """Bartlett's factor for regimes of so many `rows` with k coefficients, over that with one: short ones overfit."""

    def factor(k: int) -> float:
        lengths = np.append(rows, rows.sum())
        means = -lengths * (digamma((lengths - k) / 2) + np.log(2 / lengths))  # of each one's likelihood ratio
        return float(means[:-1].sum() - means[-1]) / (k + 1)

    return factor(k) / factor(1) if k > 1 else 1.0


def _tail(statistic: float, freedom: int, dates: int) -> float:
    """Of the largest of a chi-square statistic over so many dates: Bonferroni's bound, taken as odds."""
    odds = (1 + dates / DATES_PER_TRIAL) * float(chdtrc(freedom, max(statistic, 0)))
    return odds / (1 + odds)


def evidence(sample: Sample, readings: Readings, ruling: Ruling) -> Evidence:
    test = "GARCH with Student's t errors"
    if ruling.breaks:
        reason = f"Breaks raise the likelihood of {test} by more than clustering and fat tails would by chance."
        return Evidence._of(sample, "break", ruling.pvalue, readings.in_sample(ruling.breaks), reason)
    if not ruling.strongest:
        return Evidence._of(sample, "none", 1.0, (), "The sample has no room for two regimes as long as trim.")
    score, breaks = readings.best(ruling.families, CALM)
    volatilities = readings.fit(breaks, CALM).estimates()[0][:, -1]
    if score < readings.criterion((), CALM) and volatilities.max() > PLAIN_RATIO * volatilities.min() > 0:
        reason = (
            f"Read as {len(breaks) + 1} regimes the volatility varies by a factor of "
            f"{volatilities.max() / volatilities.min():.1f}, but {test} and a persistence of "
            f"{readings.fit((), LASTING).lags.sum():.3f} can make such swings with no break."
        )
        return Evidence._of(sample, "inconclusive", ruling.pvalue, readings.in_sample(breaks), reason)
    if ruling.naive_pvalue < DOUBTFUL:
        reason = f"A break raises the likelihood of {test}, but by little more than persistence could by chance."
        return Evidence._of(sample, "inconclusive", ruling.pvalue, readings.in_sample(ruling.strongest), reason)
    reason = f"Breaks raise the likelihood of {test} by no more than they would by chance."
    return Evidence._of(sample, "none", ruling.pvalue, (), reason)
