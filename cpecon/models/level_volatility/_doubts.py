"""Reasons to doubt a fit of shifts in level and volatility, each with its remedy."""

from collections.abc import Iterator

import numpy as np

from cpecon._dates import format_date
from cpecon._sample import Sample
from cpecon.inference.selection import candidates
from cpecon.models.level_volatility._steps import Search, Shifts, Steps

# Normal data exceed this many standard deviations about once in 500 million rows.
OUTLYING = 6.0
LARGEST_SHARE = 0.2  # of a regime's sum of squares, for one row


def doubts(sample: Sample, shifts: Shifts) -> list[str]:
    return [
        *_on_a_limit(sample, shifts.level, shifts.mean_search, "mean"),
        *_on_a_limit(sample, shifts.variance, shifts.volatility_search, "volatility"),
        *_wrong_model(sample, shifts),
        *_no_variation(sample, shifts),
        *_outlier(sample, shifts),
    ]


def _on_a_limit(sample: Sample, steps: Steps, search: Search, kind: str) -> Iterator[str]:
    prefix, count = "" if kind == "mean" else "volatility_", len(steps.breaks)
    if len(search.counts) > 1 and count == search.counts[-1]:
        limit = f"max_{prefix}breaks" if (count + 2) * search.shortest <= sample.nobs else f"{prefix}trim"
        cause = "a trend may be missing" if kind == "mean" else "the volatility may move all the time, as in a GARCH"
        yield (
            f"The number of {kind} breaks, {count}, is the most that {limit} allows. There may be more, or {cause}. "
            f"Raise max_{prefix}breaks and lower {prefix}trim to see."
        )
    elif count and search.shortest > 2 and steps.lengths.min() == search.shortest:
        regime = int(np.argmin(steps.lengths))
        first, last = (format_date(sample.date(row)) for row in (steps.edges[regime], steps.edges[regime + 1] - 1))
        yield (
            f"The regime of the {kind} from {first} to {last} is as short as {prefix}trim allows, {search.shortest} "
            f"rows, so its dates may be forced. Lower {prefix}trim."
        )


def _wrong_model(sample: Sample, shifts: Shifts) -> Iterator[str]:
    [fit] = candidates(sample.y, sample.X, [shifts.level.breaks])
    if fit.misses_trend():
        yield (
            "A linear trend fits far better than these levels, so a trend may be missing. Fit 'y ~ trend(1)' with "
            "BreakRegression, or fit the differences, 'diff(y) ~ 1'."
        )
    elif (root := fit.near_unit_root()) is not None:
        yield (
            f"The residuals are so persistent (autoregressive root {root:.2f}) that the series may have a unit root, "
            "in which case its levels and their breaks mean nothing. Fit the differences, 'diff(y) ~ 1'."
        )


def _no_variation(sample: Sample, shifts: Shifts) -> Iterator[str]:
    if not shifts.resid.any():
        yield "The levels fit the series exactly, so the volatility and all standard errors are zero. Check the data."
    elif (still := shifts.flat | ~shifts.moving).any():
        start = int(np.argmax(still))
        length = int(np.argmax(np.append(sample.y[start:] != sample.y[start], True)))
        yield (
            f"{sample.y_name!r} is constant from {format_date(sample.date(start))} to "
            f"{format_date(sample.date(start + length - 1))}, which counts as a volatility of zero. If those values "
            'are filled in, set them to NaN and pass missing="drop".'
        )


def _outlier(sample: Sample, shifts: Shifts) -> Iterator[str]:
    """One row that dominates its regime's squares sets that volatility, and draws the dates towards itself."""
    shares = shifts.z**2 / shifts.variance.by_row(shifts.variance.lengths)
    row = int(np.argmax(shares))
    share, others = float(shares[row]), int(shifts.variance.by_row(shifts.variance.lengths)[row]) - 1
    if share > LARGEST_SHARE and others >= 10 and share * others > OUTLYING**2 * (1 - share):
        advice = "" if shifts.cost == "laplace" else ' The dates depend on it less with volatility_cost="laplace".'
        yield (
            f"The value at {format_date(sample.date(row))} makes up {share:.0%} of the variance in its regime. If it "
            f'is an error, set it to NaN and pass missing="drop".{advice}'
        )
