"""What the models of a single change share: the default trims, and what to say where no change is accepted."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cpecon._checks import shortest_regime, trim_rows
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.evidence._persistence import HIGH_ROOT
from cpecon.evidence._regression import Judgement
from cpecon.inference._arma.errors import Arma, largest_root
from cpecon.inference._regression.selection import break_penalty
from cpecon.models._partial import changing_columns

TRIM = 0.15
END_PRICE = 10.0  # multiplies the p-value of the search near the ends, which so adds little to the false changes
TREND_PRICE = 3.0  # and this that of the test of `trend_columns` alone
PLAUSIBLE = 6.0  # in deviance: a date this close to the best would be in its interval
SIGNAL = 9.0  # in deviance, plus 1 for each coefficient: far less than a change near an end must gain
SIGN = 0.1  # a p-value below which the data give a sign of a change
PLAIN_SHARE = 0.2  # of the variance: a change that explains so much stands out in a plot


def is_smooth(Z: Floats) -> bool:
    """Whether every column moves little from row to row, as a trend does and a seasonal dummy does not."""
    return bool(((np.diff(Z, axis=0) ** 2).mean(axis=0) <= 0.7 * Z.var(axis=0)).all())


def trend_columns(sample: Sample) -> list[int]:
    """The changing intercept and trend, if a change in them alone could be lost among the other coefficients."""
    columns = changing_columns(sample)
    trend = [j for j in columns if j == sample.intercept or is_smooth(sample.X[:, [j]])]
    return trend if len(trend) < len(columns) - 1 else []


def trims(trim: Any, n: int, q: int) -> tuple[int, int | None]:
    """The rows of the shortest regime for q coefficients and, if the default also looks nearer the ends, there."""
    if trim is not None:
        return shortest_regime(trim, n, q), None
    usual, least = min(max(trim_rows(TRIM, n), q + 1), n // 2), max(min(n // 20, 10 * q), q + 3)
    return usual, least if least < usual else None


def worth_widening(ssr: Floats, outer: np.ndarray, n: int, q: int) -> bool:
    """Whether a profile of sums of squares shows a sign of a change, whose date may be among the `outer` ones."""
    least = ssr.min()
    return bool(ssr[outer].min() <= least * math.exp(PLAUSIBLE / n) and ssr.max() > least * math.exp((SIGNAL + q) / n))


def without_change(sample: Sample, pvalue: float, errors: Arma, share: float, dates: Sequence[int]) -> Evidence:
    """The verdict where the rule accepts no change.

    `errors` are those of the model with none. The best change is at the positions `dates`, and by least squares a
    change explains this `share` of the variance.
    """
    n, q = sample.nobs, sample.X.shape[1] - len(sample.fixed)
    root = max(float(errors.ar.sum()), largest_root(errors.ar))
    plain = root > HIGH_ROOT and share > PLAIN_SHARE and 1 - share < math.exp(-break_penalty(n, q) / n)
    # To a model of one change, several that explain a share of the variance look like an autocorrelation as large.
    several = Judgement(sample).evidence
    if len(several.candidates) > 1 and (several.verdict == "break" or (root > PLAIN_SHARE and not plain)):
        reason = (
            f"No single change does better than serially correlated errors (autoregressive root {root:.2f}), but "
            f"{len(several.candidates)} breaks may, which BreakRegression can fit."
        )
        return Evidence._of(sample, "inconclusive", pvalue, several.candidates, reason)
    if plain:
        reason = (
            f"A change would explain {share:.0%} of the variance that is left without one, but persistent errors "
            f"(autoregressive root {root:.2f}) make such swings too, and the likelihood ratio cannot tell which it was."
        )
        return Evidence._of(sample, "inconclusive", pvalue, dates, reason)
    if pvalue < SIGN:
        reason = (
            "The likelihood ratio and a heteroskedasticity-robust Wald test both point to a change, but too weakly to "
            "rule out chance in a sample of this length."
        )
        return Evidence._of(sample, "inconclusive", pvalue, dates, reason)
    if several.verdict == "break":
        reason = (
            "This model's tests find no change, but BreakRegression's rule, which has other assumptions, finds one."
        )
        return Evidence._of(sample, "inconclusive", pvalue, several.candidates, reason)
    reason = "With serial correlation and unequal variances allowed for, the best change is no more than chance."
    return Evidence._of(sample, "none", pvalue, (), reason)
