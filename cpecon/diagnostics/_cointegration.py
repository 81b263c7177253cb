"""Tests for cointegration, on the residuals of a regression that may break."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_choice
from cpecon._progress import watched
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.diagnostics import _root_search as steps
from cpecon.diagnostics._assemble import check_rows, regression_sample
from cpecon.diagnostics._dated_result import Call, DatedTestResult, Words, dated_result, regimes
from cpecon.diagnostics._trend_fit import is_line
from cpecon.inference._trend.lags import choose_lags, most_lags
from cpecon.inference._trend.statistics import without_line
from cpecon.inference._unit_root.law import null_law
from cpecon.inference._unit_root.statistics import AUTOMATIC, Dates, Form, search
from cpecon.report._overview import listed_dates
from cpecon.report._words import listed

CHANGES = {"level": "intercept", "trend": "intercept", "regime": "intercept and slopes", "both": "coefficients"}
STATISTICS = {"adf": "ADF", "zt": "Zt", "za": "Za"}
AUTHORS = ("Engle and Granger (1987)", "Gregory and Hansen (1996)", "Hatemi-J (2008)")  # by the number of breaks
MOST_REGRESSORS = 12
PLAINLY = 0.001  # the p-value at which a variable is called stationary


@watched
def cointegration_test(
    formula: str | Sample,
    data: Any = None,
    n_breaks: int = 1,
    change: str = "level",
    statistic: str = "adf",
    lags: int | str | None = None,
    trim: float = 0.15,
    break_dates: Any = None,
    *,
    max_lags: int | None = None,
    gap: int | None = None,
    time: Any = None,
    missing: str = "raise",
    eval_env: Any = 0,
) -> DatedTestResult:
    """Test whether series with unit roots drift apart, against their being tied by a relation that may break.

    The statistic tests the regression's residuals for a unit root, at the dates where it is least. Small values reject.
    With no break this is the test of Engle and Granger, with one that of Gregory and Hansen, and with two Hatemi-J's.
    The p-value holds for this sample size, trim, number of regressors and number of lags.

    Parameters
    ----------
    formula : str
        Such as ``"log(cons) ~ log(income)"``, with an intercept. Every variable should have a unit root.
    data : DataFrame
    n_breaks : {1, 0, 2}
    change : {"level", "trend", "regime", "both"}
        ``"level"``: the intercept shifts (model C). ``"trend"``: so it does, and there is a trend that does not (C/T).
        ``"regime"``: the intercept and the slopes change (C/S). ``"both"``: a trend changes with them (C/S/T).
        ``trend(1)`` in the formula turns the first into the second, and the third into the fourth.
    statistic : {"adf", "zt", "za"}
        The augmented Dickey-Fuller t-ratio, or one of Phillips' (1987), which reject too often if the differences are
        negatively correlated.
    lags : int or {"bic", "aic", "t", "t-each", "bic-each", "aic-each"}, optional
        For ``"adf"``, as in `unit_root_test`; the last two rules choose from 1 to `max_lags` at each date, as R's
        urca does. For the others, the lags in a Bartlett window; by default the window is quadratic spectral, with
        Andrews' (1991) bandwidth at each date.
    trim : float or int
        The shortest regime, as a fraction or in rows.
    break_dates, max_lags, gap
        As in `unit_root_test`.
    time, missing, eval_env
        As in `from_formula`.

    Returns
    -------
    DatedTestResult
        Its ``regimes_table()`` has the relation's coefficients. To test them, fit `BreakRegression` with ``dols``.

    Raises
    ------
    ValueError
        If the formula has no intercept, no regressor, a dummy or an exact fit, the rows are too few, or an argument is
        out of range.
    """
    arguments = dict(locals())
    sample = regression_sample(formula, data, time, missing, eval_env)
    form, dates, least, law, details = run(sample, n_breaks, change, statistic, lags, trim, break_dates, max_lags, gap)
    wandering = _regressors(sample)[0]

    rejected, authors = law.pvalue(least.statistic) <= 0.05, AUTHORS[dates.n_breaks * dates.searched]
    names = listed([sample.x_names[j] for j in wandering])
    details = {"change": form.change, "regressors": form.regressors} | details
    return dated_result(
        sample,
        least.breaks,
        partial(_broken_regression, sample, wandering, form, least.breaks),
        law,
        _stationary_doubt(sample) if rejected else [],
        name=f"Cointegration test of {authors}, {STATISTICS[statistic]}",
        null=f"{sample.y_name} is not cointegrated with {names}",
        notes=steps.dates_note(sample, dates),
        _words=_words(sample, names, form, least.breaks, authors),
        _call=Call.of(cointegration_test, sample, arguments),
        **steps.search_members(sample, least, dates, law, details),
    )


def run(
    sample: Sample,
    n_breaks: int,
    change: str,
    statistic: str,
    lags: Any = None,
    trim: Any = 0.15,
    break_dates: Any = None,
    max_lags: Any = None,
    gap: Any = None,
) -> steps.Outcome:
    check_choice("change", change, CHANGES)
    check_choice("statistic", statistic, STATISTICS)
    check_rows(sample, steps.FEWEST_ROWS, "cointegration_test")
    wandering, trend = _regressors(sample)
    if trend:
        change = {"level": "trend", "regime": "both"}.get(change, change)
    form = Form("residual" if statistic == "adf" else statistic, change, len(wandering))
    dates = steps.candidate_dates(sample, form, n_breaks, trim, gap, break_dates)
    if not dates.n_breaks:
        form = replace(form, change="trend" if form.trend else "level")

    series = _orthonormal(sample, wandering, form.trend)
    form, details = _with_lags(form, dates, lags, max_lags, series[-1])
    least = steps.least_statistic(sample, form, series, dates)
    law = null_law(form, dates, _correlation(np.diff(series[-1])) if form.phillips or form.lags else 0.0)
    return steps.Outcome(form, dates, least, law, details)


def _regressors(sample: Sample) -> tuple[list[int], bool]:
    """The columns that are taken to have a unit root, and whether one is a linear trend."""
    if sample.intercept is None:
        raise ValueError("The laws of cointegration_test are for a regression with an intercept. Drop the 0 or the -1.")
    others = [j for j in range(sample.X.shape[1]) if j != sample.intercept]
    wandering = [j for j in others if not (is_line(sample.X[:, j]) or sample.x_names[j] == "trend(1)")]
    for j in wandering:
        if len(np.unique(sample.X[:, j])) <= 2 or is_line(np.diff(sample.X[:, j])):
            raise ValueError(
                f"{sample.x_names[j]!r} is a dummy or a curved trend, which would change the test's law. Give a known "
                "shift as break_dates, and take seasons or a curve out of the series first."
            )
    if not 1 <= len(wandering) <= MOST_REGRESSORS:
        raise ValueError(
            f"cointegration_test takes 1 to {MOST_REGRESSORS} regressors with a unit root, and the formula has "
            f"{len(wandering)}. Change the formula; for one series alone, use unit_root_test."
        )
    return wandering, len(others) > len(wandering)


def _orthonormal(sample: Sample, wandering: list[int], trend: bool) -> Floats:
    """(regressors + 1, n), of unit variance, with the same residuals at all dates. Last are those of no break."""
    values = np.vstack([sample.X[:, wandering].T, sample.y])
    values = values - values.mean(axis=1, keepdims=True)
    basis, triangle = np.linalg.qr((without_line(values) if trend else values).T)
    if (np.abs(triangle.diagonal()) <= 1e-12 * np.linalg.norm(values, axis=1)).any():
        raise ValueError("The other terms fit one of the variables exactly. Check the formula for an identity.")
    return np.ascontiguousarray(basis.T) * math.sqrt(sample.nobs)


def _with_lags(form: Form, dates: Dates, lags: Any, max_lags: Any, resid: Floats) -> tuple[Form, dict[str, Any]]:
    if not form.phillips:
        return steps.with_lags(form, dates, lags, max_lags, resid)
    if isinstance(lags, str) or max_lags is not None:
        raise ValueError('A rule for the lags applies to statistic="adf". For Zt and Za give a number, or none.')
    room = steps.room_for_lags(form, dates)
    if lags is None:
        return replace(form, lags=AUTOMATIC), {"window": "quadratic spectral"}
    return replace(form, lags=steps.given_lags("lags", lags, room)), {"window": "Bartlett"}


def _correlation(changes: Floats) -> float:
    centred = changes - changes.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def _broken_regression(
    sample: Sample, wandering: list[int], form: Form, breaks: Sequence[int]
) -> tuple[Floats, pd.DataFrame]:
    """The fitted values, and each regime's coefficients."""
    t = np.arange(1.0, sample.nobs + 1)
    X = np.column_stack([*[t] * form.trend, sample.X[:, wandering]])
    centres, scales = X.mean(axis=0), X.std(axis=0)
    X = np.column_stack([np.ones(sample.nobs), (X - centres) / scales])
    design = np.hstack([X, *(X[:, : form.breaking] * (t[:, None] > position) for position in breaks)])
    coef = np.linalg.lstsq(design, sample.y - sample.y.mean())[0]
    by_regime = np.tile(coef[: X.shape[1]], (len(breaks) + 1, 1))
    by_regime[1:, : form.breaking] += coef[X.shape[1] :].reshape(-1, form.breaking).cumsum(axis=0)
    slopes = by_regime[:, 1:] / scales
    names = ["trend"] * form.trend + [sample.x_names[j] for j in wandering]
    columns = {"Intercept": by_regime[:, 0] + sample.y.mean() - slopes @ centres} | dict(
        zip(names, slopes.T, strict=True)
    )
    return design @ coef + sample.y.mean(), regimes(sample, breaks, columns)


def _stationary_doubt(sample: Sample) -> list[str]:
    """A stationary response has stationary residuals, whatever the regressors."""
    noise, dates = sample.y - sample.y.mean(), Dates(sample.nobs, 0)
    noise /= noise.std()
    form = Form("adf", "mean", lags=choose_lags(noise, most_lags(sample.nobs)))
    if not null_law(form, dates).pvalue(search(form, noise[None], dates).statistic) < PLAINLY:
        return []
    return [
        f"{sample.y_name!r} looks stationary by itself, so the rejection does not show that it is tied to anything. "
        "Check each variable with unit_root_test."
    ]


def _words(sample: Sample, names: str, form: Form, breaks: Sequence[int], authors: str) -> Words:
    relation, allowing = "a long-run relation", ""
    if breaks:
        when = f"{CHANGES[form.change]} after {listed_dates([sample.date(position - 1) for position in breaks])}"
        relation, allowing = f"{relation}, with a change in its {when}", f", even allowing for a change in the {when}"
    return Words(
        [f"{sample.y_name} is cointegrated with {names}", f"Deviations fade from {relation}."],
        [
            f"No cointegration of {sample.y_name} with {names} is found",
            f"The residuals may have a unit root{allowing}, and then the regression is spurious.",
        ],
        [authors],
    )
