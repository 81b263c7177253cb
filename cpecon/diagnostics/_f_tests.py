"""F tests for one break in a regression at an unknown date: sup-F, also known as QLR, ave-F and exp-F."""

import math
from typing import Any

import numpy as np

from cpecon._checks import check_choice, shortest_regime
from cpecon._progress import watched
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.diagnostics._assemble import assemble, check_rows, coefficients_null, partial_null_fit, regression_sample
from cpecon.diagnostics._result import TestResult
from cpecon.diagnostics._wald_path import classical_path, refitted_path, robust_path, split_ssr
from cpecon.evidence._assumptions import error_doubts, persistence_doubts, trend_notes
from cpecon.inference._laws.paths import Law, f_law
from cpecon.inference._regression.chow import Errors, Reference
from cpecon.inference._regression.regimes import COV_TYPES, RegimeRegression
from cpecon.inference._variance.cusum import first_peak

STATISTICS = ("sup", "ave", "exp")
MOST_REFITS = 2000  # rows; in a longer sample it hardly matters which date's residuals are used
NOTES = {
    "nonrobust": "The p-value is valid for uncorrelated errors of constant variance.",
    "HC": "The p-value allows for heteroskedastic errors, and for noise in the estimated covariance.",
    "HAC": "The p-value allows for correlated, heteroskedastic errors, and for noise in the estimated covariance.",
}


@watched
def supf_test(
    formula: str | Sample,
    data: Any,
    trim: float = 0.15,
    cov_type: str = "nonrobust",
    *,
    statistic: str = "sup",
    fixed: Any = None,
    time: Any = None,
    missing: str = "raise",
    eval_env: Any = 0,
) -> TestResult:
    """Test for one break in the coefficients of a regression, at an unknown date.

    The statistics are in Wald form. Textbooks divide by the number of coefficients tested, and call sup-F the Quandt
    likelihood ratio (QLR); the summary and ``details["f_form"]`` give that form too.

    Parameters
    ----------
    formula, data, time, missing, eval_env
        As in ``BreakRegression.from_formula``.
    trim : float or int
        The shortest regime, as a fraction of the sample or in rows.
    cov_type : {"nonrobust", "HC", "HAC"}
        ``"HC"`` allows heteroskedastic errors, and ``"HAC"`` serial correlation as well.
    statistic : {"sup", "ave", "exp"}
        The largest F over the dates (Andrews 1993), their mean, or ``log(mean(exp(F / 2)))`` (Andrews & Ploberger
        1994).
    fixed : str, optional
        Terms whose coefficients do not break, such as ``"z + lag(y)"``, or ``"1"`` for the intercept. Only the others
        are tested.

    Returns
    -------
    TestResult
        Its `process` is the Wald statistic at each date. Its `position` is the least-squares date or, with `fixed`,
        the peak of that path.

    Raises
    ------
    ValueError
        If the formula or the data cannot be used, or `trim` leaves too few rows to estimate a regime.
    """
    check_choice("cov_type", cov_type, COV_TYPES)
    check_choice("statistic", statistic, STATISTICS)
    sample = regression_sample(formula, data, time, missing, eval_env, fixed)
    null = partial_null_fit(sample)
    (n, q), df = null.X.shape, null.df_resid - null.X.shape[1]
    shortest = shortest_regime(trim, n, q + 1)
    check_rows(sample, n - df + 1, "supf_test with this formula")

    path = classical_path(null, split_ssr(null)[shortest : n - shortest + 1], df)
    position = shortest + first_peak(path)
    fit = RegimeRegression(null.y, null.X, [position], null.Z)
    fraction = float(trim) if trim < 1 else shortest / n
    law, sup_law = f_law(statistic, q, fraction), f_law("sup", q, fraction)
    details: dict[str, Any] = {"covariance": cov_type, "coefficients": q, "shortest_regime": shortest}
    if cov_type != "nonrobust":
        errors = Errors(null, fit, cov_type, estimated=True)
        as_in_textbooks = sample.fixed and cov_type == "HC" and n <= MOST_REFITS
        path = (refitted_path if as_in_textbooks else robust_path)(errors, shortest, n - shortest)
        peak = shortest + first_peak(path)
        reference, position = errors.reference([peak]), peak if sample.fixed else position
        details["degrees_of_freedom"] = reference.df / reference.scale
        # Near its critical value, twice exp-F is the path's peak less a nearly constant amount.
        scale, gap = (2, sup_law.critical_value(0.05) - 2 * law.critical_value(0.05)) if statistic == "exp" else (1, 0)
        law, sup_law = _small_sample(law, q, reference, scale, gap), _small_sample(sup_law, q, reference)
    value = _summarise(path, statistic)
    if statistic != "exp":
        details |= {"wald_form": value, "f_form": value / q}
    notes = [NOTES[cov_type], *trend_notes(sample, "small")]
    if statistic != "sup":
        notes.append("The plot's boundary is that of the sup-F test.")
    return assemble(
        sample,
        name_with(f"{statistic}-F", cov_type),
        coefficients_null(sample),
        path,
        law,
        position=position,
        first=shortest,
        statistic=value,
        boundary=lambda _: sup_law.critical_value(0.05),
        two_sided=False,
        details=details,
        notes=notes,
        doubts=persistence_doubts(sample.y_name, fit.resid, sample.y),
        doubts_if_rejected=lambda: covariance_doubts(fit, cov_type),
    )


def name_with(test: str, cov_type: str) -> str:
    return f"{test} test" if cov_type == "nonrobust" else f"{test} test ({cov_type})"


def _summarise(path: Floats, statistic: str) -> float:
    top = float(path.max())
    if statistic == "exp":
        return top / 2 + math.log(np.mean(np.exp((path - top) / 2)))
    return top if statistic == "sup" else float(path.mean())


def _small_sample(law: Law, q: int, reference: Reference, scale: int = 1, gap: float = 0) -> Law:
    """The law where the covariance is noisy, by Bartlett's map from the `reference` F to a chi-square.

    `scale` times the statistic, plus `gap`, stands for a Wald statistic.
    """
    df, rows = reference.df / reference.scale, reference.df + q / 2 - 1
    return law.through(
        lambda x: (rows * math.log1p((scale * x + gap) / df) - gap) / scale,
        lambda x: (df * math.expm1((scale * x + gap) / rows) - gap) / scale,
    )


def covariance_doubts(fit: RegimeRegression, cov_type: str) -> list[str]:
    return error_doubts(fit.resid, 'Use cov_type="HAC".', cov_type == "HAC", cov_type != "nonrobust")
