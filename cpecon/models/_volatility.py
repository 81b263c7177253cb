"""What GARCH and ChangePointGARCH share: the order, names and reasons for doubt."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cpecon._checks import check_count
from cpecon._sample.sample import Sample
from cpecon._typing import Floats, Ints
from cpecon.evidence._outliers import constant_doubt
from cpecon.evidence._persistence import root_of, wanders
from cpecon.evidence._remedies import response
from cpecon.inference._variance.sizes import still_rows

MOST_LAGS = 20
LONGEST_RUN, MOST_TIES = 10, 0.15  # rows of one value in a run, and as a share of the sample
SPIKE, FEWEST_TRADED = 3, 20  # a spike is so many times as common as any other value, and leaves so many rows
WITHIN_ROOT = 0.5
WEAK_GARCH = 3.0  # a gain in log-likelihood: half the 95% point of chi-square(2)
CLEAR_SHOCKS = 6.0  # alpha times the root of n, which is about its t statistic where there is no GARCH
REFERENCES = (
    "Bollerslev, T. (1986). Generalized autoregressive conditional heteroskedasticity. Journal of Econometrics 31, "
    "307-327.",
)


def check_order(order: Any) -> tuple[int, int]:
    if not isinstance(order, tuple | list) or len(order) != 2:
        raise ValueError(
            f"order is a pair (lags of the squared error, lags of the variance) like (1, 1), not {order!r}."
        )
    return (
        check_count("order[0], the number of lags of the squared error,", order[0], 1, MOST_LAGS),
        check_count("order[1], the number of lags of the variance,", order[1], 0, MOST_LAGS),
    )


def check_rows(sample: Sample, least: int, model: str) -> None:
    if sample.nobs < least:
        raise ValueError(
            f"{model} needs at least {least} rows for this formula and order, and the sample has {sample.nobs}. "
            "Use more data, fewer regressors or a lower order."
        )


def lag_names(order: tuple[int, int]) -> list[str]:
    return [f"{name}[{lag + 1}]" for name, count in zip(("alpha", "beta"), order, strict=True) for lag in range(count)]


def apart_from(taken: Sequence[str], names: Sequence[str]) -> list[str]:
    """Names for the variance's parameters that differ from those of the regressors."""
    return [f"{name} (GARCH)" if name in taken else name for name in names]


def levels_doubt(sample: Sample, within: Floats) -> str | None:
    """A doubt if the response wanders, and still does `within` its regimes."""
    centred = sample.y - sample.y.mean()
    if centred[1:] @ centred[:-1] < WITHIN_ROOT / 2 * (centred @ centred):  # spares returns the autoregressions
        return None
    if not (wanders(sample.y) and root_of(within - within.mean()) > WITHIN_ROOT):
        return None
    y = response(sample)
    change = f"diff(log({y}))" if sample.y.min() > 0 and "log(" not in y else f"diff({y})"
    return (
        f"{sample.y_name!r} looks like a price or another level with a trend or a unit root, not like returns. Model "
        f"its changes: fit {change + ' ~ 1'!r}."
    )


def longest_run(values: Floats) -> tuple[int, int]:
    """The start and the stop of the longest run of equal values."""
    edges = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan))
    longest = int(np.argmax(np.diff(edges)))
    return int(edges[longest]), int(edges[longest + 1])


def traded_rows(y: Floats) -> Ints:
    """All rows but those of a spike: one value that is scattered through the sample, as on days without trade.

    A run of it that is too long for chance is a regime, and stays. Rounded data tie at many values, and are no spike.
    """
    rows = np.arange(len(y))
    if np.count_nonzero(np.diff(np.sort(y)) == 0) < MOST_TIES * len(y) - 1:
        return rows
    scattered = ~still_rows(y)
    values, counts = np.unique(y[scattered], return_counts=True)
    second, first = np.sort(np.append(counts, [0, 0]))[-2:]
    if first < max(MOST_TIES * len(y), SPIKE * second) or len(y) - first < FEWEST_TRADED:
        return rows
    return rows[~scattered | (y != values[np.argmax(counts)])]


def ties_doubt(sample: Sample) -> str | None:
    """A doubt about the longest run of equal values if it is long, or else about a value that fills many rows."""
    if np.count_nonzero(np.diff(np.sort(sample.y)) == 0) < LONGEST_RUN - 1:
        return None
    (start, stop), (values, counts) = longest_run(sample.y), np.unique(sample.y, return_counts=True)
    run = stop - start
    if counts.max() >= max(2 * run, LONGEST_RUN, MOST_TIES * sample.nobs):
        value = values[np.argmax(counts)]
        what = f"exactly {value:g}" if value else "exact zeros"
        return (
            f"{counts.max() / sample.nobs:.0%} of the values of {sample.y_name!r} are {what}. Student's t reads them "
            "as a sharp peak with very fat tails, which distorts the volatility. If "
            'they are days without trade or are filled in, set them to NaN and pass missing="drop".'
        )
    return constant_doubt(sample, start, stop) if run >= LONGEST_RUN else None
