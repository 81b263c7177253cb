"""The steps that the tests for a unit root and for cointegration share: dates, lags, the search and its result."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpecon._checks import check_choice, check_count, shortest_regime, trim_rows
from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.inference._trend.lags import choose_lags, most_lags
from cpecon.inference._unit_root.law import LowerLaw
from cpecon.inference._unit_root.statistics import Dates, Form, Least, search

FEWEST_ROWS = 20
MOST_ROWS = (1_000_000, 1_000_000, 20_000)  # by the number of dates to search for
MOST_LAGS = 100
MOST_CELLS = 2e8  # rows times lags times pairs of columns; each takes 8 bytes
SPARE_ROWS = 5  # degrees of freedom
LOWER = pd.Index(["lower"])
RULES = {"bic": "BIC", "aic": "AIC", "t": "t-tests", "t-each": "t-tests at each date"}
RESIDUAL_RULES = RULES | {"bic-each": "BIC at each date", "aic-each": "AIC at each date"}


class Outcome(NamedTuple):
    """A test's numbers, before they are dated and put into words."""

    form: Form
    dates: Dates
    least: Least
    law: LowerLaw
    details: dict[str, Any]

    @property
    def pvalue(self) -> float:
        return self.law.pvalue(self.least.statistic)


def candidate_dates(sample: Sample, form: Form, n_breaks: Any, trim: Any, gap: Any, break_dates: Any) -> Dates:
    n, m = sample.nobs, check_count("n_breaks", n_breaks, 0, 2)
    dates = Dates(n, m) if break_dates is None else _known(sample, form, break_dates)
    if n > (limit := MOST_ROWS[dates.n_breaks * dates.searched]):
        raise ValueError(
            f"This test is limited to {limit:,} rows, and the sample has {n:,}. Keep every k-th row: it is the span of "
            "the data that gives power, more than their frequency."
        )
    if not dates.searched:
        return dates
    if not form.regressors and trim_rows(trim, n) < form.fewest_rows:
        trim = form.fewest_rows  # it is short by a row or two at most, so a tiny trim means every possible date
    shortest = shortest_regime(trim, n, form.fewest_rows, m if gap is None else 1)
    apart = shortest if gap is None or m == 1 else check_count("gap", gap, form.fewest_rows, n - 2 * shortest)
    return Dates(n, m, shortest, apart)


def _known(sample: Sample, form: Form, break_dates: Any) -> Dates:
    several = isinstance(break_dates, Iterable) and not isinstance(break_dates, str)
    known = sorted(sample.position(date) for date in (break_dates if several else [break_dates]))
    if len(known) > 2:
        raise ValueError(f"break_dates takes one or two dates, not {len(known)}. Test a part of the sample.")
    lengths = np.diff([0, *known, sample.nobs])
    if lengths.min() < form.fewest_rows:
        end = format_date(sample.date(int(lengths[: lengths.argmin() + 1].sum()) - 1))
        raise ValueError(
            f"The regime that ends at {end} has {lengths.min()} row(s), and this test needs {form.fewest_rows}. Move "
            "or drop a date in break_dates."
        )
    return Dates(sample.nobs, len(known), known=tuple(known))


def room_for_lags(form: Form, dates: Dates) -> int:
    """The most lags that leave degrees of freedom, and rows in the first regime."""
    n = dates.nobs
    room = (n - form.coefficients(dates.n_breaks) - 2 - SPARE_ROWS) // 2
    if room < 0:
        raise ValueError(
            f"{n} rows are too few for {form.coefficients(dates.n_breaks)} coefficients. Use more data, fewer breaks "
            "or fewer regressors."
        )
    if dates.n_breaks and not form.regressors:
        latest = dates.known[0] if dates.known else n - dates.shortest - (dates.n_breaks - 1) * dates.gap
        room = min(room, latest - form.fewest_rows)
    columns = 2 + form.trend + form.regressors
    return min(room, MOST_LAGS, int(2 * MOST_CELLS / (n * columns * (columns + 1))))


def given_lags(name: str, lags: Any, room: int) -> int:
    if (count := check_count(name, lags)) > room:
        raise ValueError(f"{name}={count} is too many for these rows and dates. Use {name}={room} or fewer.")
    return count


def with_lags(
    form: Form, dates: Dates, lags: Any, max_lags: Any, values: Floats, terms: Floats | None = None
) -> tuple[Form, dict[str, Any]]:
    """The form with its lags, and the details of their choice, which is made on `values` with no break."""
    room = room_for_lags(form, dates)
    if not (lags is None or isinstance(lags, str)):
        if max_lags is not None:
            raise ValueError("max_lags bounds a choice, but lags is given. Pass only one of them.")
        return replace(form, lags=given_lags("lags", lags, room)), {}
    rules = RESIDUAL_RULES if form.regressors else RULES
    check_choice("A lags that is not a number", rule := "bic" if lags is None else lags, rules)
    most = min(most_lags(dates.nobs), room) if max_lags is None else given_lags("max_lags", max_lags, room)
    details = {"lags_chosen_by": rules[rule], "most_lags": most}
    if rule.endswith("-each"):
        return replace(form, lags=most, each=rule.removesuffix("-each")), details
    return replace(form, lags=choose_lags(values, most, rule, terms)), details


def least_statistic(sample: Sample, form: Form, series: Floats, dates: Dates) -> Least:
    least = search(form, series, dates)
    if not np.isfinite(least.statistic):
        after = " with a break after " + " and ".join(format_date(sample.date(k - 1)) for k in least.breaks)
        raise ValueError(
            f"The test's regression{after * bool(least.breaks)} fits {sample.y_name!r} exactly, so there is no noise "
            "that could have a unit root. Check whether the values are interpolated, or follow from an identity."
        )
    return least


def search_members(
    sample: Sample, least: Least, dates: Dates, law: LowerLaw, details: dict[str, Any]
) -> dict[str, Any]:
    """The members of the result that come from the search."""
    positions = np.array(dates.known, int) if not dates.searched else np.flatnonzero(np.isfinite(least.profile))
    unbroken = len(positions) and positions[-1] - positions[0] < len(positions)  # a slice is far quicker to take
    index = sample.index[slice(positions[0] - 1, positions[-1]) if unbroken else positions - 1].copy()
    if dates.searched:
        details = (
            details | {"shortest_regime": dates.shortest} | ({"gap": dates.gap} if dates.gap != dates.shortest else {})
        )
    return {
        "statistic": least.statistic,
        "pvalue": law.pvalue(least.statistic),
        "lags": least.lags,
        "process": pd.Series(least.profile[positions], index, name="statistic", copy=False),
        "boundary": pd.DataFrame(np.full((len(index), 1), law.critical_value(0.05)), index, LOWER.copy(), copy=False),
        "details": details | ({"simulated_draws": law.draws} if law.draws else {}),
        "known_date": bool(dates.known),
    }


def dates_note(sample: Sample, dates: Dates) -> list[str]:
    if dates.known:
        sides = [sample.sides(position) for position in dates.known]
        return [*sides, "The p-value holds only for dates that were chosen without a look at the data."]
    searched = "A date is where the statistic is least. It has no interval, and is no proof of a break."
    return [searched] * dates.searched
