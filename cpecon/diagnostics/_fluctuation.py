"""Fluctuation tests: cumulative and moving sums of a regression's residuals."""

import math
from typing import Any, NamedTuple

import numpy as np

from cpecon._checks import check_choice, check_positive
from cpecon._kernels.recursive_residuals import recursive_residuals
from cpecon._progress import watched
from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._search.least_squares import LeastSquares
from cpecon._search.regime_fit import constant_column, orthonormal_basis
from cpecon._typing import Floats
from cpecon.diagnostics._assemble import assemble, check_rows, coefficients_null, null_fit, regression_sample
from cpecon.diagnostics._result import TestResult
from cpecon.diagnostics._squares import FEWEST_SQUARES, cusum_of_squares
from cpecon.diagnostics._wald_path import split_ssr
from cpecon.evidence._assumptions import error_doubts, persistence_doubts, trend_notes
from cpecon.inference._laws.paths import BRIDGE, RECURSIVE_CUSUM, Law, mosum_law
from cpecon.inference._regression.regimes import RegimeRegression
from cpecon.inference._variance.cusum import first_peak

NAMES = {"ols": "OLS-CUSUM test", "recursive": "Recursive CUSUM test", "mosum": "OLS-MOSUM test"}
NOTE = "The p-value is valid for uncorrelated errors of constant variance."
SMALLEST_WINDOW = 0.005


class Fluctuation(NamedTuple):
    """A path from position `first` on. Its boundary is the critical value times `shape`."""

    path: Floats
    first: int
    law: Law
    details: dict[str, Any]
    shape: Floats | float = 1.0


@watched
def cusum_test(
    formula: str | Sample,
    data: Any,
    method: str = "ols",
    *,
    window: float = 0.15,
    time: Any = None,
    missing: str = "raise",
    eval_env: Any = 0,
) -> TestResult:
    """Test whether a regression is stable, from cumulative or moving sums of its residuals.

    Parameters
    ----------
    formula, data, time, missing, eval_env
        As in ``BreakRegression.from_formula``.
    method : {"ols", "recursive", "mosum", "squares"}
        The CUSUM of OLS residuals (Ploberger & Kramer 1992), the CUSUM of recursive residuals (Brown, Durbin & Evans
        1975), moving sums of OLS residuals (Chu, Hornik & Kuan 1995), or Brown, Durbin and Evans' CUSUM of squares,
        which also sees a change in the variance and needs normal errors.
    window : float or int
        For ``"mosum"``: a fraction of the sample from 0.005 to 0.5, or a number of rows.

    Returns
    -------
    TestResult
        Its `position` is the path's peak for ``"ols"``, and its furthest point from the diagonal for ``"squares"``. The
        other paths peak far from a break, so for them it is the least-squares date.

    Raises
    ------
    ValueError
        If the formula or the data cannot be used, or a test on OLS residuals is given no intercept.
    """
    check_choice("method", method, (*NAMES, "squares"))
    sample = regression_sample(formula, data, time, missing, eval_env)
    check_rows(sample, sample.X.shape[1] + 3, "cusum_test with this formula")
    null = null_fit(sample)
    if method == "squares":
        return cusum_of_squares(sample, _recursive_residuals(sample, FEWEST_SQUARES))
    if method == "recursive":
        path, first, law, details, shape = _recursive(sample)
    else:
        sums = _ols_sums(null)
        path, first, law, details, shape = (
            _moving(sums, window) if method == "mosum" else Fluctuation(sums[1:-1], 1, BRIDGE, {})
        )
    position = _least_squares_position(null)
    # A break left in the residuals would pass for serial correlation.
    residuals = RegimeRegression(sample.y, sample.X, [position]).resid
    return assemble(
        sample,
        NAMES[method],
        coefficients_null(sample),
        path,
        law,
        position=first + first_peak(path) if method == "ols" else position,
        first=first,
        statistic=np.abs(path / shape).max(),
        boundary=lambda critical: critical * shape,
        details=details,
        notes=[NOTE, *([] if method == "recursive" else trend_notes(sample, "large"))],
        doubts=persistence_doubts(sample.y_name, residuals, sample.y),
        doubts_if_rejected=lambda: error_doubts(residuals, 'Use supf_test with cov_type="HAC".'),
    )


def _ols_sums(null: RegimeRegression) -> Floats:
    """The scaled sums of the first 0, 1, ..., n residuals."""
    n = len(null.y)
    if (
        constant_column(null.X) is None
        and np.abs(orthonormal_basis(null.X, None).residuals(np.ones(n), False)).max() > 1e-8
    ):
        raise ValueError('Sums of OLS residuals need an intercept in the formula. Add one, or use method="recursive".')
    return np.append(0, np.cumsum(null.resid)) / math.sqrt(n * null.ssr / null.df_resid)


def _moving(sums: Floats, window: float) -> Fluctuation:
    """Each window's sum is dated at its middle."""
    n = len(sums) - 1
    fraction = window if check_positive("window", window) < 1 else window / n
    rows = math.floor(fraction * n + 1e-9)
    if not (SMALLEST_WINDOW <= fraction <= 0.5 and rows >= 1 and (window < 1 or window == rows)):
        raise ValueError(
            f"window must be a fraction of the sample up to 0.5, or a whole number of rows. Here it may hold "
            f"{math.ceil(SMALLEST_WINDOW * n)} to {n // 2} of the {n} rows; it was {window!r}."
        )
    return Fluctuation(sums[rows:] - sums[:-rows], (rows + 1) // 2, mosum_law(fraction), {"window_rows": rows})


def _recursive_residuals(sample: Sample, least: int) -> Floats:
    check_rows(sample, sample.X.shape[1] + least, "This method with this formula")
    residuals = recursive_residuals(LeastSquares(sample.y, sample.X).columns)
    if (count := len(residuals)) < least:
        raise ValueError(
            f"The regressors do not have full rank until {format_date(sample.date(-count - 1))}, which leaves "
            f'{count} recursive residual(s). Drop the regressor that is constant until then, or use method="ols".'
        )
    return residuals


def _recursive(sample: Sample) -> Fluctuation:
    count = len(residuals := _recursive_residuals(sample, 3))
    # The floor keeps the statistic finite where all the residuals are equal.
    sd = max(float(residuals.std(ddof=1)), 1e-12 * float(sample.y.std()))
    path, shape = np.cumsum(residuals) / (sd * math.sqrt(count)), 1 + 2 * np.arange(1, count + 1) / count
    return Fluctuation(path, sample.nobs - count + 1, RECURSIVE_CUSUM, {"recursive_residuals": count}, shape)


def _least_squares_position(null: RegimeRegression) -> int:
    n, q = null.X.shape
    shortest = min(q + 1, n // 2)
    return shortest + first_peak(null.ssr - split_ssr(null)[shortest : n - shortest + 1])
