"""Tests for a unit root that allow the trend to break."""

from functools import partial
from typing import Any

import numpy as np

from cpecon._checks import check_choice
from cpecon._progress import watched
from cpecon._sample.sample import Sample
from cpecon.diagnostics import _root_search as steps
from cpecon.diagnostics._dated_result import Call, DatedTestResult, Words, dated_result
from cpecon.diagnostics._trend_fit import broken_trend, trending_sample
from cpecon.inference._trend.statistics import without_line
from cpecon.inference._unit_root.law import null_law
from cpecon.inference._unit_root.statistics import Dates, Form
from cpecon.report._overview import listed_dates

CHANGES = {"level": "level", "slope": "slope", "both": "level and slope"}
TRIMS = {"lm": 0.1, "adf": 0.15}  # the papers'
# By the number of breaks.
AUTHORS = {
    "lm": ("Schmidt and Phillips (1992)", "Lee and Strazicich (2013)", "Lee and Strazicich (2003)"),
    "adf": ("Dickey and Fuller (1979)", "Zivot and Andrews (1992)", "Lumsdaine and Papell (1997)"),
}
AT_KNOWN_DATES = {"lm": "Amsler and Lee (1995)", "adf": "Perron (1989)"}


@watched
def unit_root_test(
    y: Any,
    n_breaks: int = 1,
    change: str = "level",
    method: str = "lm",
    lags: int | str | None = None,
    trim: float | None = None,
    break_dates: Any = None,
    *,
    data: Any = None,
    trend: bool = True,
    max_lags: int | None = None,
    gap: int | None = None,
    missing: str = "raise",
) -> DatedTestResult:
    """Test whether a series has a unit root, against its being stationary around a trend that breaks.

    The statistic is the t-ratio of the lagged level in a Dickey-Fuller regression, at the dates where it is least.
    Small values reject. The p-value holds for this sample size, trim and number of lags.

    Parameters
    ----------
    y : array, Series or str
        Dates are taken from the index. With `data`, a column or an expression such as ``"log(gdp)"``.
    n_breaks : {1, 0, 2}
    change : {"level", "slope", "both"}
        What changes at a break: Perron's models A, B and C.
    method : {"lm", "adf"}
        ``"lm"`` is the test of Lee and Strazicich, which holds its level when a series with a unit root jumps.
        ``"adf"`` is that of Dickey and Fuller, Zivot and Andrews or Lumsdaine and Papell, by the number of breaks, and
        Perron's at `break_dates`. At searched dates it takes such a jump for a sign of stationarity.
    lags : int or {"bic", "aic", "t", "t-each"}, optional
        The lagged differences, or the rule for their number; by default ``"bic"``. The first three rules choose once,
        in the regression with no break. ``"t"`` drops the last lag until it is significant at 10%, and ``"t-each"``
        does so at each date, as the papers do; its law is simulated on the spot, which takes seconds.
    trim : float or int, optional
        The shortest regime, as a fraction or in rows. By default 0.1 for ``"lm"`` and 0.15 for ``"adf"``.
    break_dates : date or two dates, optional
        Known breaks, each as the last date of the old regime. They take the place of `n_breaks`.
    trend : bool
        False tests against a mean that shifts, with no trend, as suits a rate. It needs ``method="adf"``.
    max_lags : int, optional
        The most that a rule may choose. By default ``12 (n / 100)^(1/4)``, and at most n / 8.
    gap : int, optional
        The fewest rows between two breaks, if not those of `trim`. Lee and Strazicich use 2, or 3 with a slope.
    data : DataFrame, optional
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.

    Returns
    -------
    DatedTestResult
        Its ``break_dates`` are where the statistic is least, whether or not the test rejects.

    Raises
    ------
    ValueError
        If `y` has fewer than 20 rows or no noise, or an argument is out of range.
    """
    arguments = dict(locals())
    sample = trending_sample(y, data, missing, steps.FEWEST_ROWS, "unit_root_test")
    form, dates, least, law, details = run(
        sample, n_breaks, change, method, lags, trim, break_dates, trend, max_lags, gap
    )

    authors = AT_KNOWN_DATES[method] if dates.known else AUTHORS[method][dates.n_breaks]
    details = {"method": method} | ({"change": change} if dates.n_breaks else {}) | details
    return dated_result(
        sample,
        least.breaks,
        partial(broken_trend, sample, least.breaks, form.step, form.ramp, trend),
        law,
        [],
        name=f"Unit root test of {authors}",
        null=f"{sample.y_name} has a unit root",
        notes=[*_null_note(form, dates), *steps.dates_note(sample, dates)],
        _words=_words(sample, form, least.breaks, authors),
        _call=Call.of(unit_root_test, sample, arguments),
        **steps.search_members(sample, least, dates, law, details),
    )


def run(
    sample: Sample,
    n_breaks: int,
    change: str,
    method: str,
    lags: Any = None,
    trim: Any = None,
    break_dates: Any = None,
    trend: bool = True,
    max_lags: Any = None,
    gap: Any = None,
) -> steps.Outcome:
    form = _form(method, change, trend)
    dates = steps.candidate_dates(sample, form, n_breaks, TRIMS[method] if trim is None else trim, gap, break_dates)
    if not dates.n_breaks and trend:
        form = Form(method, "level")

    noise = without_line(sample.y) if trend else sample.y - sample.y.mean()
    noise /= noise.std()
    terms = np.vander(np.linspace(-1, 1, sample.nobs), 1 + trend)
    form, details = steps.with_lags(form, dates, lags, max_lags, noise, terms)
    least = steps.least_statistic(sample, form, noise[None], dates)
    return steps.Outcome(form, dates, least, null_law(form, dates), details)


def _form(method: str, change: str, trend: bool) -> Form:
    check_choice("method", method, TRIMS)
    check_choice("change", change, CHANGES)
    check_choice("trend", trend, (True, False))
    if not trend and (method, change) != ("adf", "level"):
        raise ValueError('With no trend only the level can change, and only the ADF test applies. Pass method="adf".')
    return Form(method, change if trend else "mean")


def _words(sample: Sample, form: Form, breaks: tuple[int, ...], authors: str) -> Words:
    name, around, allowing = sample.y_name, "a straight trend" if form.trend else "a constant mean", ""
    if breaks:
        after = listed_dates([sample.date(position - 1) for position in breaks])
        what = CHANGES.get(form.change, "mean")
        around = f"a trend with a change in {what} after {after}" if form.trend else f"a mean that shifts after {after}"
        allowing = f", even allowing for a change in {what} after {after}"
    return Words(
        [f"A unit root in {name} is rejected", f"The series looks stationary around {around}: its shocks fade."],
        [
            f"A unit root in {name} is not rejected",
            f"Its shocks may be permanent{allowing}. They may also fade too slowly for {sample.nobs} rows to show it.",
        ],
        [authors],
    )


def _null_note(form: Form, dates: Dates) -> list[str]:
    if dates.searched and form.method == "adf":
        return ['The null has no break, so a unit root with a jump is often rejected. method="lm" allows one.']
    if dates.searched and form.ramp:
        return ["A large change in the drift of a series with a unit root makes this test reject too often."]
    return []
