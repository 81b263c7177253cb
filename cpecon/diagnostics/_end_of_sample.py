"""Andrews' (2003) test for a change in the last few rows, which compares them with every earlier stretch."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpecon._checks import check_count
from cpecon._progress import watched
from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.diagnostics._assemble import assemble, coefficients_null, null_fit, regression_sample
from cpecon.diagnostics._result import TestResult
from cpecon.evidence._assumptions import persistence_doubts
from cpecon.inference._laws.paths import Law
from cpecon.inference._long_run import inverse_root
from cpecon.inference._regression.regimes import RegimeRegression

FEWEST_WINDOWS = 10
MOST_LAST = 500
CHUNK = 1 << 20  # matrix entries held at a time
NOTES = (
    "The p-value is the share of earlier windows with a statistic as large. It allows for fat tails and serial "
    "correlation, but needs the earlier rows to be stable, and the last ones to be chosen without looking at them.",
    "The plot has each earlier window at its last date, and ends with the tested one.",
)


@watched
def end_of_sample_test(
    formula: str | Sample, data: Any, last: int = 4, *, time: Any = None, missing: str = "raise", eval_env: Any = 0
) -> TestResult:
    """Test whether the last few rows follow the same regression as those before them (Andrews 2003).

    They may be fewer than the coefficients, and the errors need be neither normal nor uncorrelated.

    Parameters
    ----------
    formula, data, time, missing, eval_env
        As in ``BreakRegression.from_formula``.
    last : int
        The number of rows to test: at most a third of the sample, and better a tenth or less.

    Returns
    -------
    TestResult
        Its `date` is the last one before the tested rows. Its `pvalue` is a share of the earlier windows, so 0 means
        that it is below 1 / ``details["windows"]``.

    Raises
    ------
    ValueError
        If the formula or the data cannot be used, or `last` leaves too few rows before it.
    """
    last = check_count("last", last, 1, MOST_LAST)
    sample = regression_sample(formula, data, time, missing, eval_env)
    (n, q), stable = sample.X.shape, sample.nobs - last
    if n < (needed := max(3 * last, 2 * last + max(FEWEST_WINDOWS - 1, q + 1))):
        raise ValueError(
            f"A test of the last {last} row(s) with this formula needs {needed} rows, and the sample has {n}. Use a "
            "smaller last, more data, or chow_test."
        )
    null, before = null_fit(sample), RegimeRegression(sample.y[:stable], sample.X[:stable])
    windows = sliding_window_view(null.resid, last)
    covariance = sum(part.T @ part for part in np.array_split(windows, 1 + windows.size // CHUNK)) / len(windows)
    whitening = inverse_root(np.asarray(covariance))
    statistic = float(_statistics(null.basis(0)[None, stable:], windows[-1:], whitening)[0])
    earlier = _earlier_statistics(before, last, whitening)
    result = assemble(
        sample,
        "End-of-sample test",
        f"{coefficients_null(sample)} into the last {last} row(s), after {format_date(sample.date(stable - 1))}",
        np.append(earlier, statistic),
        _empirical_law(earlier),
        position=stable,
        statistic=statistic,
        two_sided=False,
        known_date=True,
        details={"last": last, "windows": len(earlier)},
        notes=NOTES,
        doubts=persistence_doubts(sample.y_name, before.resid, before.y, 0),
    )
    dates = sample.index[[*range(last - 1, stable), n - 1]]
    return replace(result, process=result.process.set_axis(dates), boundary=result.boundary.set_axis(dates))


def _statistics(regressors: Floats, residuals: Floats, whitening: Floats) -> Floats:
    """For each window, the sum of squares that its `regressors` (rows, q) explain of its `residuals`, both whitened."""
    X, e = whitening @ regressors, (residuals @ whitening)[:, None]
    return ((e @ X @ inverse_root(X.swapaxes(1, 2) @ X)) ** 2).sum(axis=(1, 2))


def _earlier_statistics(fit: RegimeRegression, rows: int, whitening: Floats) -> Floats:
    """The statistic of each window of the stable sample, from the fit that leaves out the first half of that window."""
    Q, half = fit.basis(0), math.ceil(rows / 2)
    regressors, residuals = sliding_window_view(Q, rows, axis=0).swapaxes(1, 2), sliding_window_view(fit.resid, rows)
    step, parts = max(CHUNK // (max(rows, Q.shape[1]) * Q.shape[1]), 1), []
    for start in range(0, len(residuals), step):
        X, e = regressors[start : start + step], residuals[start : start + step]
        left_out = X[:, :half].swapaxes(1, 2)
        # The ridge leaves alone a coefficient that only those rows identify, such as a dummy's.
        rest = (1 + 1e-10) * np.eye(Q.shape[1]) - left_out @ X[:, :half]
        moved = X @ np.linalg.solve(rest, left_out @ e[:, :half, None])
        parts.append(_statistics(X, e + moved[..., 0], whitening))
    return np.concatenate(parts)


def _empirical_law(draws: Floats) -> Law:
    ordered = np.sort(draws)
    return Law(
        lambda statistic: float(np.mean(ordered >= statistic * (1 - 1e-9))),
        lambda alpha: ordered[-1 - math.floor(alpha * len(ordered) + 1e-9)],
    )
