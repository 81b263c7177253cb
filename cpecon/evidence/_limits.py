"""Did a setting, and not the data, decide the answer?"""

from collections.abc import Sequence

import numpy as np

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon.evidence._remedies import slopes_code


def count_doubt(count: int, most: int, limit: str = "max_breaks", kind: str = "", found: int = 0) -> str | None:
    """A doubt if the chosen `count` is the `most` that the argument `limit` allows.

    `kind` is as in "volatility ", and `found` is a larger count that is known to fit.
    """
    if not 0 < count == most:
        return None
    return (
        f"The number of {kind}breaks, {count}, sits on the limit that {limit} sets, so there may be more. "
        f"Pass {limit}={2 * max(count, found)} to see."
    )


def room_doubt(nobs: int, count: int, shortest: int, least: int) -> str | None:
    """A doubt if regimes of the `shortest` length, which can go down to `least`, leave no room for one more."""
    if not count or (count + 2) * shortest <= nobs or shortest <= least:
        return None
    return (
        f"The number of breaks, {count}, sits on the limit that trim sets, so there may be more. "
        f"Pass trim={max(shortest // 2, least)} to see."
    )


def crowded_doubt(sample: Sample, position: int) -> str:
    """For a shift in the level that leaves too few rows for a regime."""
    date = format_date(sample.date(position - 1))
    if sample.intercept is None or sample.X.shape[1] - len(sample.fixed) == 1:
        remedy = f"Pass breaks=[{position}] to estimate it."
    else:
        remedy = f"To let the level alone change, pass fixed={slopes_code(sample)}."
    return f"The level seems to shift after {date}, which leaves too few rows for a regime. {remedy}"


def trim_doubt(sample: Sample, breaks: Sequence[int], shortest: int, least: int, limit: str = "trim") -> str | None:
    """A doubt if a regime has just the `shortest` length, which the argument `limit` could lower as far as `least`."""
    edges = np.array([0, *breaks, sample.nobs])
    regime = int(np.argmin(np.diff(edges)))
    if not len(breaks) or shortest <= least or edges[regime + 1] - edges[regime] > shortest:
        return None
    return (
        f"The regime {sample.span(*edges[regime : regime + 2])} is as short as {limit} allows, {shortest} rows, so its "
        f"dates may be forced. Pass {limit}={max(shortest // 2, least)} to see."
    )


def missed_doubt(sample: Sample, missed: Sequence[int], remedy: str) -> str:
    """For decisive breaks, at the positions `missed`, that the residuals still hold."""
    dates = ", ".join(format_date(sample.date(position - 1)) for position in missed[:3])
    return (
        f"The residuals still break, after {dates}{' and more' * (len(missed) > 3)}. There may be shorter or more "
        f"regimes than the search allows. {remedy}"
    )
