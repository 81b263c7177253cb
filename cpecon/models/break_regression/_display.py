"""What the summary and the report of a regression with breaks say."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon.evidence._disagreement import disagreement
from cpecon.evidence._limits import trim_doubt
from cpecon.inference._laws.supf import is_tabulated
from cpecon.inference._regression.chow import chow, obstacle
from cpecon.models._partial import subject
from cpecon.models.break_regression._outcome import Outcome
from cpecon.models.break_regression._tests import asymptotic_tests, bootstrapped, undefined_notes
from cpecon.models.break_regression._told import told
from cpecon.report._cells import format_value
from cpecon.report._overview import MOST_SENTENCES, Overview, break_sentences, breaks_display

LONG_REGIME = 75  # rows per breaking coefficient, and twice that for one alone
DRAWS = 199
MOST_BOOTSTRAP_WORK = 50_000  # rows times (breaking coefficients + 1)**2: about a second

COVARIANCES = {
    "nonrobust": "nonrobust",
    "HC": "HC, by regime",
    "HAC": "HAC (quadratic spectral, prewhitened), by regime",
}
INTERVALS = {
    "profile": "the profile likelihood",
    "bai": "Bai's (1997) limit law",
    "lr": "the inverted likelihood ratio (Eo & Morley 2015)",
}
WAYS = {
    "known": ("dates given", "The dates were given, not estimated."),
    "given": ("given", "The number of breaks was given."),
    "penalty": ("by a penalty", "The breaks minimise the sum of squared residuals plus a penalty for each break."),
    "bic": ("by BIC", "The number of breaks minimises Schwarz's criterion, which takes the errors to be independent."),
    "lwz": ("by LWZ", "The number of breaks minimises the criterion of Liu, Wu & Zidek (1997)."),
    "sequential": ("by sequential tests", "Breaks were added for as long as supF(1), supF(2|1), ... rejected."),
    "one_at_a_time": (
        "one at a time",
        "A regime was split for as long as its supF(1) was significant, and no date was moved once it was found. The "
        "table of tests is at the best dates for each number of breaks, which may differ.",
    ),
    "robust": (
        "by robust BIC",
        "The number of breaks minimises a BIC that allows for autoregressive errors, among the partitions whose "
        "breaks are all confirmed by a heteroskedasticity-robust test at the 5% level. Changes in the level alone, or "
        "in the level and one slope, compete at a lower price. The table is for changes in all coefficients.",
    ),
}
METHOD = (
    "The coefficients are constant within each regime. For a given number of breaks, the dates minimise the sum of "
    "squared residuals over all partitions whose regimes are at least as long as the trim. Standard errors treat the "
    "dates as known. P-values of the sup-F tests come from their simulated limit laws."
)
REFERENCES = (
    "Bai, J. (1997). Estimation of a change point in multiple regression models. Review of Economics and Statistics "
    "79, 551-563.",
    "Bai, J. & Perron, P. (1998). Estimating and testing linear models with multiple structural changes. Econometrica "
    "66, 47-78.",
    "Bai, J. & Perron, P. (2003). Computation and analysis of multiple structural change models. Journal of Applied "
    "Econometrics 18, 1-22.",
)


@dataclass(frozen=True)
class Shown:
    """The numbers of a fit. `selection` makes the table of criteria, which takes a search for every count."""

    outcome: Outcome
    sample_facts: dict[str, Any]
    fit_facts: dict[str, float]
    breaks: pd.DataFrame
    regimes: pd.DataFrame
    coefficients: pd.DataFrame
    selection: Callable[[], pd.DataFrame]


def _shows_tests(outcome: Outcome) -> bool:
    """Whether the tests are at hand: those outside the table of limit laws take a simulation."""
    search = outcome.search
    if outcome.way in ("known", "penalty"):
        return False
    try:
        return is_tabulated(search.q, search.fraction, search.most)
    except ValueError:  # no break was asked for, and the trim leaves no room for one
        return False


def _tests(outcome: Outcome, alpha: float) -> tuple[pd.DataFrame, list[str]]:
    """The table of tests, with bootstrap p-values where the limit laws are poor and the bootstrap is quick."""
    search, cov_type = outcome.search, outcome.options["cov_type"]
    tests = asymptotic_tests(search, cov_type, alpha)
    headings = {"statistic": "statistic", "critical_value": f"{100 * alpha:g}% critical value", "pvalue": "p-value"}
    table = pd.DataFrame(tests).set_index("test")[list(headings)].rename(columns=headings)
    notes = undefined_notes(tests, cov_type)
    if cov_type == "nonrobust" or search.shortest() >= LONG_REGIME * max(search.q, 2):
        return table, notes
    caveat = f"With {cov_type} covariances and regimes this short, the tests' limit laws reject too often"
    if search.sample.nobs * (search.q + 1) ** 2 > MOST_BOOTSTRAP_WORK:
        return table, [*notes, f'{caveat}. Use tests_table(method="bootstrap").']
    redrawn = bootstrapped(search, tests, cov_type, alpha, DRAWS, np.random.default_rng(0))
    table["bootstrap p-value"] = [test.pvalue for test in redrawn]
    return table, [*notes, f"{caveat}: rely on the bootstrap ({DRAWS} draws)."]


def _known_dates_test(outcome: Outcome) -> str:
    """Chow's test, as `chow_test` gives it."""
    null, fit, cov_type = outcome.search.regression(()), outcome.fit, outcome.options["cov_type"]
    if reason := obstacle(null, fit, cov_type):
        return f"No test that all regimes are alike: {reason}"
    test = chow(null, fit, cov_type)
    name, pvalue = f"F({test.restrictions}, {round(test.reference.df, 1):.10g})", format_value(test.pvalue, "p-value")
    return f"Test that all regimes are alike: {name} = {test.statistic:.4g}, p-value {pvalue}."


def _findings(shown: Shown, alpha: float) -> list[str]:
    outcome, table = shown.outcome, shown.breaks
    sample = outcome.search.sample
    few = range(min(len(table), MOST_SENTENCES))
    changes = [told(sample, outcome.fit, j, outcome.options["cov_type"]) for j in few]
    if outcome.way == "known" and len(table):
        dates = list(map(format_date, table["date"]))
        opening = f"Given dates at which a regime in {subject(sample)} ends: {', '.join(dates)}."
        each = [f"After {date} {change}." for date, change in zip(dates, changes, strict=False)]
        return [opening, *each, _known_dates_test(outcome)]
    return break_sentences(table, subject(sample), alpha, outcome.evidence, changes) + _other_reading(outcome)


def _other_reading(outcome: Outcome) -> list[str]:
    """What the candidates of an inconclusive verdict would mean. The tables give the reading without them."""
    search, positions = outcome.search, outcome.evidence.candidates
    if outcome.breaks or outcome.evidence.verdict != "inconclusive" or len(positions) > MOST_SENTENCES:
        return []
    if np.diff([0, *positions, search.sample.nobs]).min() <= search.q:
        return []
    fit, dates = search.regression(tuple(positions)), map(format_date, outcome.evidence.candidate_dates)
    return [
        f"The tables are for no break. For the other reading, pass breaks={positions}:",
        *(f"After {date} {told(search.sample, fit, j, outcome.options['cov_type'])}." for j, date in enumerate(dates)),
    ]


def _facts(shown: Shown) -> dict[str, Any]:
    outcome, facts = shown.outcome, dict(shown.sample_facts)
    search, way, count = outcome.search, outcome.way, len(outcome.breaks)
    if search.p:
        terms = (re.sub(r"\[T\.[^\]]*\]", "", name) for name in shown.coefficients.index[-search.p :])
        facts["Do not break"] = ", ".join(dict.fromkeys(terms))
    facts["Breaks"] = f"{count}, {WAYS[way][0]}" + (f" of {outcome.penalty:.4g}" if outcome.penalty else "")
    if way != "known" and (count or way != "given"):
        most = min(search.max_breaks, search.sample.nobs // outcome.shortest - 1)
        limit = "" if way in ("given", "penalty") else f"; at most {most} breaks"
        facts["Shortest regime"] = f"{outcome.shortest} rows{limit}"
    return facts | {"Covariance": COVARIANCES[outcome.options["cov_type"]]} | shown.fit_facts


def _has_small_break(shown: Shown) -> bool:
    """Whether an interval spans over a fifth of its two regimes, which is where the limit law undercovers."""
    rows = shown.regimes["nobs"].to_numpy()
    return bool((5 * (shown.breaks["upper"] - shown.breaks["lower"]) > rows[1:] + rows[:-1]).any())


def _notes(shown: Shown) -> list[str]:
    outcome = shown.outcome
    search, notes = outcome.search, [] if outcome.is_chosen else outcome.doubts()
    if len(omitted := shown.coefficients.index[outcome.fit.omitted]):
        listed = ", ".join(omitted[:8]) + (", ..." if len(omitted) > 8 else "")
        notes.append(f"Not identified within the regime, and set to zero: {listed}.")
    if outcome.fit.ssr <= search.exact:
        notes.append("The fit is exact, so standard errors and tests reflect rounding alone.")
    if outcome.way == "known" or not outcome.breaks:
        return notes
    if forced := trim_doubt(search.sample, outcome.breaks, outcome.shortest, search.q + 1):
        notes.insert(0, forced)
    if outcome.dated_by.X.shape[1] < search.q:
        notes.append("Few coefficients changed, so the dates and their intervals are from a fit that fixes the rest.")
    elif not outcome.proved:
        notes.append("With fixed regressors, these dates are the best found; the search did not prove them the best.")
    notes.append(f"Intervals for the dates are from {INTERVALS[outcome.interval]}.")
    if outcome.interval == "bai" and _has_small_break(shown):
        notes[-1] += ' A break is small, and these then cover too seldom: fit(interval="profile") does better.'
    return notes


def _dissent(outcome: Outcome, tests: pd.DataFrame) -> list[str]:
    """Of the tests of no break, the one that a reader would go by: UDmax, with its bootstrap p-value if it has one."""
    pvalue = tests.loc["UDmax"].iloc[-1]
    return disagreement(outcome.evidence, "UDmax", pvalue, robust=outcome.options["cov_type"] != "nonrobust")


def overview(shown: Shown, alpha: float) -> Overview:
    outcome, findings, notes, details = shown.outcome, _findings(shown, alpha), _notes(shown), {}
    search = outcome.search
    tables = {
        "Breaks": breaks_display(shown.breaks, alpha, ["change"] if "change" in shown.breaks else []),
        "Regimes": shown.regimes[["start", "end", "nobs", "residual sd"]],
        "Coefficients": shown.coefficients,
    }
    if _shows_tests(outcome):
        tables["Tests for breaks"], caveats = _tests(outcome, alpha)
        findings += _dissent(outcome, tables["Tests for breaks"])
        if search.shortest() != outcome.shortest:
            notes.append(f"The tests are for regimes of at least {search.shortest()} rows.")
        notes += caveats
        selection = shown.selection()
        dates = [", ".join(format_date(search.sample.date(k - 1)) for k in row) for row in selection["breaks"]]
        details["Number of breaks"] = selection.assign(breaks=dates)
    title = "Regression with breaks (Bai & Perron)"
    return Overview(title, findings, _facts(shown), tables, notes, WAYS[outcome.way][1], details, METHOD, REFERENCES)
