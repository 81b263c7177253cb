"""The Nyblom-Hansen test: are the coefficients and the error variance constant, against a slow drift or a jump?"""

import math
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cpecon._progress import watched
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.diagnostics._assemble import assemble, check_rows, null_fit, regression_sample, tested_coefficients
from cpecon.diagnostics._result import TestResult
from cpecon.evidence._assumptions import error_doubts, persistence_doubts, trend_notes
from cpecon.inference._laws.paths import Law, law_from_tail
from cpecon.inference._regression.regimes import RegimeRegression
from cpecon.inference._variance.cusum import first_peak

ZERO = 1e-10  # a score whose variance is below this share of the usual one is rounding error
STEP = 0.1  # of the integral that inverts the law
NOTES = (
    "The p-values allow for heteroskedastic errors, but not for serial correlation. Those of single parameters take "
    "no account of how many were looked at.",
    "The plot adds up the statistic row by row, so it is steepest where the evidence is strongest.",
)


@watched
def hansen_test(
    formula: str | Sample, data: Any, *, time: Any = None, missing: str = "raise", eval_env: Any = 0
) -> TestResult:
    """Test whether a regression's coefficients and error variance are constant (Nyblom 1989; Hansen 1992).

    It needs no date and no trim, and is designed for parameters that drift.

    Parameters
    ----------
    formula, data, time, missing, eval_env
        As in ``BreakRegression.from_formula``.

    Returns
    -------
    TestResult
        The joint test. Its `table()` has the `statistic` and `pvalue` of each coefficient, and then of the variance.
        They are NaN for a parameter whose scores are all zero, such as a dummy for one row.

    Raises
    ------
    ValueError
        If the formula or the data cannot be used.
    """
    sample = regression_sample(formula, data, time, missing, eval_env)
    check_rows(sample, sample.X.shape[1] + 3, "hansen_test with this formula")
    null, n = null_fit(sample), sample.nobs
    errors = null.resid / math.sqrt(null.ssr / n)
    variance_scores = (errors**2 - 1) / math.sqrt(n)

    scores = np.column_stack([null.basis(0) * errors[:, None], variance_scores])
    spreads, axes = np.linalg.eigh(scores.T @ scores)
    kept = spreads > ZERO
    squares = (np.cumsum(scores @ axes[:, kept], axis=0) ** 2 / spreads[kept]).sum(axis=1)
    position = 1 + first_peak(squares[:-1])
    # A break left in the residuals would pass for serial correlation.
    residuals = RegimeRegression(sample.y, sample.X, [position]).resid
    own_scores = np.column_stack([sample.X / np.linalg.norm(sample.X, axis=0) * errors[:, None], variance_scores])
    return assemble(
        sample,
        "Nyblom-Hansen test",
        f"{tested_coefficients(sample)} and the error variance are constant",
        np.cumsum(squares) / n,
        von_mises_law(int(kept.sum())),
        position=position,
        two_sided=False,
        details={"parameters": int(kept.sum())},
        notes=[*NOTES, *trend_notes(sample, "large")],
        doubts=persistence_doubts(sample.y_name, residuals, sample.y),
        doubts_if_rejected=lambda: error_doubts(residuals, 'Use supf_test with cov_type="HAC".', allows_variance=True),
        table=_each_parameter(own_scores, [*sample.x_names, "variance"]),
    )


def _each_parameter(scores: Floats, names: list[str]) -> pd.DataFrame:
    spreads = (scores**2).sum(axis=0)
    statistics = (np.cumsum(scores, axis=0) ** 2).mean(axis=0) / np.where(spreads > ZERO, spreads, np.nan)
    pvalues = [von_mises_law(1).pvalue(statistic) for statistic in statistics]
    return pd.DataFrame({"statistic": statistics, "pvalue": pvalues}, pd.Index(names, name="parameter"))


@cache
def _contour(k: int, shift: float) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Points s on the line of real part `shift`, and the log of the moment generating function over s there."""
    s = shift + 1j * STEP * (np.arange((40 / k + 10) ** 2 / STEP / 2) + 0.5)
    z = np.sqrt(2 * s)
    # The function is (z / sin z)**(k / 2). Written so, its logarithm has no jump.
    return s, k / 2 * (np.log(z) + 1j * z - np.log(0.5j) - np.log1p(-np.exp(2j * z))) - np.log(s)


@cache
def von_mises_law(k: int) -> Law:
    """The law of the integral of the squares of k Brownian bridges, by inverting its moment generating function."""

    def tail(x: float) -> float:
        # Of two lines between the poles at 0 and pi**2 / 2, that with the smaller terms loses fewer digits.
        terms = [logs - s * x for s, logs in (_contour(k, 0.5), _contour(k, 4.4))]
        total = np.exp(min(terms, key=lambda logs: logs[0].real)).real.sum()
        return float(np.clip(total * STEP / math.pi, 0, 1))

    return law_from_tail(lambda mean: tail(k * mean)).through(lambda x: x / k, lambda mean: k * mean)
