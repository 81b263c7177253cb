"""Are some rows not like the others: single wild values, or a run of filled-in ones?"""

import math
from typing import Any

import numpy as np

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats, Ints
from cpecon.inference._regression.selection import break_penalty

# Normal data exceed this many standard deviations about once in 500 million rows.
OUTLYING = 6.0
LARGEST_SHARE = 0.2  # of a regime's sum of squares, for one row
LONGEST_RUN, BESIDE_A_RUN = 30, 200  # rows


def constant_doubt(sample: Sample, start: int, stop: int) -> str:
    return (
        f"{sample.y_name!r} is constant {sample.span(start, stop)}, which counts as a volatility of zero. If those "
        'values are filled in, set them to NaN and pass missing="drop".'
    )


def first_constant_doubt(sample: Sample, still: Any) -> str:
    """`constant_doubt` for the run of equal values that begins at the first of the `still` rows."""
    start = int(np.argmax(still))
    return constant_doubt(sample, start, start + int(np.argmax(np.append(sample.y[start:] != sample.y[start], True))))


def outlier_doubt(sample: Sample, shares: Floats, lengths: Ints) -> str | None:
    """One row that dominates its regime's squares sets that volatility, and draws the dates towards itself.

    `shares` holds each row's part of its regime's sum of squares, and `lengths` the rows in each regime.
    """
    row = int(np.argmax(shares))
    share, others = float(shares[row]), int(np.repeat(lengths, lengths)[row]) - 1
    if not (share > LARGEST_SHARE and others >= 10 and share * others > OUTLYING**2 * (1 - share)):
        return None
    return (
        f"The value at {format_date(sample.date(row))} makes up {share:.0%} of the variance in its regime. If it is "
        'an error, set it to NaN and pass missing="drop".'
    )


def robust_scale(values: Floats) -> float:
    """The standard deviation of normal data with the same median absolute deviation."""
    return float(np.median(np.abs(values - np.median(values)))) / 0.6745


def excess(resid: Floats) -> Floats:
    """How far each outlying residual lies beyond the others; zero elsewhere."""
    centred, scale = resid - np.median(resid), robust_scale(resid)
    wild = np.abs(centred) > OUTLYING * scale if scale else np.zeros(len(resid), bool)
    return np.where(wild, centred - np.sign(centred) * OUTLYING / 2 * scale, 0.0)


def run_at_an_end(resid: Floats) -> int:
    """The number of first rows that lie apart from those that follow, or 0.

    They do if their mean, without the farthest of them, is as unlike the means of so many later rows as a break must
    be to pay its price. So neither one outlier, nor serial correlation, nor the variance far away makes a run.
    """
    longest = min(LONGEST_RUN, len(resid) // 4)
    near = resid[: longest + BESIDE_A_RUN]
    near = near - np.median(near)
    sums = np.cumsum(near[:longest])
    if longest < 2 or (rows := 1 + int(np.argmax(sums**2 / np.arange(1, longest + 1)))) < 2:
        return 0
    near = near * np.sign(sums[rows - 1])
    means = np.convolve(near[rows:], np.ones(rows - 1) / (rows - 1), "valid")
    if (gap := np.sort(near[:rows])[:-1].mean() - means.mean()) <= 0:
        return 0
    degrees = len(means) / (rows - 1)
    ratio = degrees * math.log1p(gap**2 / max(means.var() * degrees, 1e-24 * gap**2))
    return rows if ratio > break_penalty(len(resid), 1) else 0
