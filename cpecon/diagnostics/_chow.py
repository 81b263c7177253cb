"""Chow's test: the same regression before and after a known date, or in each of several groups."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc, fdtri

from cpecon._checks import check_choice
from cpecon._progress import watched
from cpecon._sample.dates import format_date
from cpecon._sample.formula import caller_namespace
from cpecon._sample.sample import Sample
from cpecon.diagnostics._assemble import (
    assemble,
    coefficients_null,
    fixed_terms,
    partial_null_fit,
    regression_sample,
    tested_coefficients,
)
from cpecon.diagnostics._f_tests import NOTES, covariance_doubts, name_with
from cpecon.diagnostics._groups import Groups, grouped_sample
from cpecon.diagnostics._result import LEVELS, TestResult
from cpecon.diagnostics._wald_path import classical_path, robust_path, split_ssr
from cpecon.evidence._assumptions import persistence_doubts
from cpecon.inference._laws.paths import Law
from cpecon.inference._regression.chow import Chow, Errors, chow, obstacle
from cpecon.inference._regression.regimes import COV_TYPES, RegimeRegression


@watched
def chow_test(
    formula: str | Sample,
    data: Any,
    at: Any = None,
    cov_type: str = "nonrobust",
    *,
    by: Any = None,
    fixed: Any = None,
    time: Any = None,
    missing: str = "raise",
    eval_env: Any = 0,
) -> TestResult:
    """Test for a break in a regression at a date chosen without looking at the data, or for differences among groups.

    The statistic is Chow's (1960) F. Where a regime has fewer rows than coefficients, it is his predictive test. With
    a robust covariance it is shrunk a little to allow for that covariance's noise; ``details["f_form"]`` is the plain
    Wald statistic over the number of restrictions, as textbooks print it.

    Parameters
    ----------
    formula, data, time, missing, eval_env
        As in ``BreakRegression.from_formula``.
    at : date or label
        The last date of the old regime, in the data's own dates. On undated data it is a row's label, not a count:
        where the labels start at 0, ``at=99`` puts 100 rows in the old regime.
    cov_type : {"nonrobust", "HC", "HAC"}
        ``"HC"`` allows heteroskedastic errors, and ``"HAC"`` serial correlation as well.
    by : str
        In place of `at`: the column whose values name two or more groups. Lags and trends start afresh in each.
    fixed : str, optional
        Terms whose coefficients do not differ, such as ``"z + lag(y)"``, or ``"1"`` for the intercept. Only the others
        are tested.

    Returns
    -------
    TestResult
        Its `table()` has the rows and the coefficients of each regime or group. With `at`, its `process` is the F
        statistic at this date and at the others where both regimes can be estimated.

    Raises
    ------
    ValueError
        If the formula or the data cannot be used, or `at` or `by` leaves nothing to compare.
    """
    check_choice("cov_type", cov_type, COV_TYPES)
    if (at is None) == (by is None):
        raise ValueError(
            'Give either at, the last date of the old regime, or by="column" to compare groups. For an unknown date, '
            "use supf_test."
        )
    if by is None:
        sample = regression_sample(formula, data, time, missing, eval_env, fixed)
        return _at_date(sample, sample.position(at), cov_type)
    groups = grouped_sample(str(formula), data, by, caller_namespace(1, eval_env), time, missing, fixed_terms(fixed))
    return _by_group(groups, by, cov_type)


def _fits(sample: Sample, breaks: list[int], cov_type: str, split: str) -> tuple[RegimeRegression, RegimeRegression]:
    """The fits without and with `breaks`, which `split` puts in words."""
    null = partial_null_fit(sample)
    fit = RegimeRegression(null.y, null.X, breaks, null.Z)
    if reason := obstacle(null, fit, cov_type):
        raise ValueError(f"{split}, {reason}")
    return null, fit


def _law(test: Chow) -> Law:
    degrees = (test.restrictions, test.reference.df)
    return Law(lambda f: fdtrc(*degrees, f), lambda alpha: fdtri(*degrees, 1 - alpha))


def _details(test: Chow, cov_type: str) -> dict[str, Any]:
    df = float(test.reference.df)
    return {
        "covariance": cov_type,
        "restrictions": test.restrictions,
        "degrees_of_freedom": int(df) if df.is_integer() else df,
        "wald_form": test.wald,
        "f_form": test.wald / test.restrictions,
    }


def _regimes(sample: Sample, fit: RegimeRegression, labels: pd.Index) -> pd.DataFrame:
    """Each regime's rows, and its own coefficients: NaN where it does not identify them."""
    names = [name for j, name in enumerate(sample.x_names) if j not in sample.fixed]
    omitted = fit.omitted[: fit.coefficients.size].reshape(fit.coefficients.shape)
    table = pd.DataFrame(np.where(omitted, np.nan, fit.coefficients), labels, names)
    table.insert(0, "nobs", [span.stop - span.start for span in fit.spans], allow_duplicates=True)
    return table


def _at_date(sample: Sample, position: int, cov_type: str) -> TestResult:
    n, date = sample.nobs, format_date(sample.date(position - 1))
    null, fit = _fits(sample, [position], cov_type, f"With a break after {date}")
    q = null.X.shape[1]
    first, last = min(position, q + 1), max(position, n - q - 1)
    if cov_type == "nonrobust":
        test = chow(null, fit, cov_type)
        path = classical_path(null, split_ssr(null)[first : last + 1], fit.df_resid)
    else:
        errors = Errors(null, fit, cov_type)
        test, path = errors.test(), robust_path(errors, first, last)
    return assemble(
        sample,
        name_with("Chow", cov_type),
        f"{coefficients_null(sample)} across a break after {date}",
        path * test.reference.scale / test.restrictions,
        _law(test),
        position=position,
        first=first,
        statistic=test.statistic,
        known_date=True,
        two_sided=False,
        details=_details(test, cov_type),
        notes=[
            NOTES[cov_type],
            "It holds only for a date chosen without looking at the data; else use supf_test.",
        ],
        doubts=persistence_doubts(sample.y_name, fit.resid, sample.y),
        doubts_if_rejected=lambda: covariance_doubts(fit, cov_type),
        table=_regimes(sample, fit, pd.Index([1, 2], name="regime")),
    )


def _by_group(groups: Groups, by: Any, cov_type: str) -> TestResult:
    sample = groups.sample
    null, fit = _fits(
        sample, groups.breaks, cov_type, f"With a regime for each of the {len(groups.labels):,} values of {by!r}"
    )
    test = chow(null, fit, cov_type)
    critical = {key: float(_law(test).critical_value(alpha)) for key, alpha in LEVELS.items()}
    place = pd.Index([f"by {by}"])
    return TestResult(
        name=name_with("Chow", cov_type),
        null=f"{tested_coefficients(sample)} are the same for every value of {by}",
        statistic=test.statistic,
        pvalue=test.pvalue,
        critical_values=critical,
        position=groups.breaks[0],
        date=None,
        nobs=sample.nobs,
        process=pd.Series(test.statistic, place, name="process"),
        boundary=pd.DataFrame({"upper": critical["5%"]}, place),
        details=_details(test, cov_type) | {"groups": len(groups.labels)},
        notes=(NOTES[cov_type],),
        known_date=True,
        _table=_regimes(sample, fit, groups.labels),
    )
