"""What the summary and the report of a panel say."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from cpecon._sample.dates import format_date
from cpecon.evidence import Evidence
from cpecon.inference._laws.supf import is_tabulated
from cpecon.models.panel._fit import PanelFit, default_bandwidth
from cpecon.models.panel._panel import Panel
from cpecon.models.panel._search import Search
from cpecon.models.panel._tests import wald
from cpecon.report._cells import format_pvalue
from cpecon.report._overview import MOST_SENTENCES, Overview, break_sentences, breaks_display
from cpecon.report._words import amount, listed, moved

MOST_TESTED_CELLS = 2_000_000  # rows times variables: the table of tests takes some ten fits
MOST_TOLD = 3  # coefficients in a sentence
SHORT = 30  # periods, below which the bias from a lag of y is worth a note

WAYS = {
    "known": ("dates given", "The dates were given, not estimated."),
    "given": ("given", "The number of breaks was given."),
    "sequential": ("by sequential tests", "Breaks were added for as long as supF(1), supF(2|1), ... rejected."),
    "robust": (
        "by robust tests",
        "Breaks were added for as long as a test that allows for serial correlation and common shocks rejected at 5%.",
    ),
}
METHOD = (
    "All units share the dates and the coefficients. For a given number of breaks, the dates minimise the pooled sum "
    "of squared residuals over all partitions of the periods whose regimes are at least as long as the trim. "
    "Standard errors treat the dates as known. The residual checks are of each period's mean residual."
)
REFERENCES = (
    "Bai, J. (2010). Common breaks in means and variances for panel data. Journal of Econometrics 157, 78-92.",
    "Ditzen, J., Karavias, Y. & Westerlund, J. (2025). Multiple structural breaks in interactive effects panel data "
    "models. Journal of Applied Econometrics 40, 74-88.",
    "Driscoll, J. C. & Kraay, A. C. (1998). Consistent covariance matrix estimation with spatially dependent panel "
    "data. Review of Economics and Statistics 80, 549-560.",
)


@dataclass(frozen=True)
class Shown:
    """The numbers of a fit. The last three make tables that not every summary needs."""

    search: Search
    fit: PanelFit
    way: str
    cov_type: str
    bandwidth: int | None
    most: int
    evidence: Evidence | None
    sample_facts: dict[str, Any]
    fit_facts: dict[str, float]
    breaks: pd.DataFrame
    regimes: pd.DataFrame
    coefficients: pd.DataFrame
    tests: Callable[[float], pd.DataFrame]
    selection: Callable[[], pd.DataFrame]
    effects: Callable[[], pd.DataFrame]


def effects_of(panel: Panel) -> str:
    return "fixed" if panel.held else "breaking" if panel.has_effects else "none"


def _coefficient_clauses(fit: PanelFit, number: int) -> list[str]:
    """The changes at one break that move the fit most."""
    panel = fit.panel
    old, new = fit.coefficients[number : number + 2]
    known = ~fit.omitted[number * panel.q : (number + 2) * panel.q].reshape(2, -1).any(axis=0)
    spreads = [panel.sample.X[:, column].std() for column in panel.columns[: panel.q]]
    sizes = np.where(spreads, np.abs(new - old) * spreads, np.inf)
    clauses = []
    for j in sorted(np.flatnonzero(known), key=lambda j: -sizes[j])[:MOST_TOLD]:
        if panel.columns[j] != panel.sample.intercept:
            clauses.append(moved(f"the slope on {panel.names[j]}", old[j], new[j]))
        elif len(panel.names) == 1:
            clauses.append(moved("the units' mean", old[j], new[j], panel.sample.y_name))
        else:
            clauses.append(moved("the intercept", old[j], new[j]))
    return clauses


def _candidate_changes(fit: PanelFit, breaks: list[int]) -> list[str]:
    other = PanelFit(fit.panel, breaks)
    return ["; ".join(_coefficient_clauses(other, j)) or "the units' own effects moved" for j in range(len(breaks))]


def _told(shown: Shown, number: int) -> str:
    panel, clauses = shown.fit.panel, _coefficient_clauses(shown.fit, number)
    if panel.own_break and panel.has_effects and not panel.averaged:
        changes = shown.effects().diff(axis=1).iloc[:, number + 1].dropna()
        clauses += [f"the median unit's own effect moved by {amount(changes.abs().median())}"] if len(changes) else []
    return "; ".join(clauses) or "the regression changed"


def _findings(shown: Shown, alpha: float) -> list[str]:
    fit, panel, table = shown.fit, shown.fit.panel, shown.breaks
    what = "mean" if panel.columns == [panel.sample.intercept] else "regression"
    subject = f"the {what} of {panel.sample.y_name} across {panel.N:,} units"
    changes = [_told(shown, j) for j in range(min(len(table), MOST_SENTENCES))]
    if shown.evidence is not None:
        return break_sentences(table, subject, alpha, shown.evidence, changes, partial(_candidate_changes, fit))
    dates, count = list(map(format_date, table["date"])), panel.q * len(table)
    findings = [f"Given dates at which a regime in {subject} ends: {', '.join(dates)}."]
    findings += [f"After {date} {change}." for date, change in zip(dates, changes, strict=False)]
    df = {"clustered": panel.N - 1, "driscoll-kraay": panel.T - 1}.get(shown.cov_type, fit.df_resid)
    if np.isnan(F := wald(fit, shown.cov_type, shown.bandwidth) / count):
        return [*findings, "No test that all regimes are alike: the covariance of the changes is singular."]
    pvalue = format_pvalue(fdtrc(count, df, F))
    return [
        *findings,
        f"Test that all regimes have the same coefficients: F({count}, {df}) = {F:.4g}, p-value {pvalue}.",
    ]


def _facts(shown: Shown) -> dict[str, Any]:
    panel, facts = shown.fit.panel, dict(shown.sample_facts)
    facts["Panel"] = f"{panel.N:,} units, {panel.T:,} periods, {'balanced' if panel.balanced else 'unbalanced'}"
    facts["Unit effects"] = effects_of(panel)
    if panel.averaged:
        facts["Common factors"] = f"means of {listed([panel.names[j] for j in panel.averaged])}; loadings break"
    if fixed := panel.names[panel.q :]:
        facts["Do not break"] = ", ".join(dict.fromkeys(re.sub(r"\[T\.[^\]]*\]", "", name) for name in fixed))
    facts["Breaks"] = f"{len(shown.breaks)}, {WAYS[shown.way][0]}"
    if shown.way != "known":
        facts["Shortest regime"] = f"{shown.search.shortest} periods"
    lags = default_bandwidth(panel.T) if shown.bandwidth is None else shown.bandwidth
    names = {"clustered": f"clustered by {panel.sample.units.name}", "driscoll-kraay": f"Driscoll-Kraay, {lags} lags"}
    return facts | {"Covariance": names.get(shown.cov_type, shown.cov_type)} | shown.fit_facts


def _notes(shown: Shown) -> list[str]:
    fit, panel, notes = shown.fit, shown.fit.panel, []
    periods = shown.regimes["periods"]
    if shown.way != "known" and fit.breaks and panel.fewest_periods < shown.search.shortest == periods.min():
        notes.append(
            f"A regime is as short as trim allows, {periods.min()} periods, so its dates may be forced. Pass "
            f"trim={max(periods.min() // 2, panel.fewest_periods)} to see."
        )
    if shown.way == "robust" and (least := shown.search.best(len(fit.breaks)).breaks) != fit.breaks:
        dates = listed([format_date(panel.sample.date(position - 1)) for position in least])
        notes.append(
            f"These dates come from comparing the units within each period. Least squares (n_breaks={len(least)}) "
            f"gives {dates}, since a common shock attracts it; time effects or common_factors take such a shock out."
        )
    if len(omitted := shown.coefficients.index[fit.omitted]):
        notes.append(f"Not identified, and set to zero: {', '.join(omitted[:8])}{', ...' * (len(omitted) > 8)}.")
    if fit.is_exact:
        return [*notes, "The fit is exact, so standard errors and tests reflect rounding alone."]
    if panel.held and not panel.level and fit.breaks:
        notes.append(
            "A shift in the level of all units can pass for a change of slope. break_constant=True allows one."
        )
    span = periods.min() if panel.own_break else panel.T
    if panel.r and span < SHORT and panel.own_lags:
        notes.append(f"With effects estimated from {span} periods, the slope on a lag of the response is biased down.")
    if shown.cov_type != "driscoll-kraay":
        errors = np.sqrt(np.abs(fit.covariance("driscoll-kraay").diagonal()))
        ratios = errors / shown.coefficients["std err"].where(~fit.omitted)
        if ratios.max() > 1.5:
            notes.append(
                f'Shocks common to the units matter: cov_type="driscoll-kraay" gives errors up to {ratios.max():.1f} '
                "times as large."
            )
    return notes


def _dissent(shown: Shown, pvalue: float) -> list[str]:
    assert shown.evidence is not None
    if shown.evidence.verdict == "break" and pvalue >= 0.05:
        return [
            "UDmax does not reject, unlike the verdict: it tests the coefficients alone, with a noisier covariance."
        ]
    if shown.evidence.verdict != "break" and pvalue < 0.05:
        return [
            f"UDmax rejects, yet the verdict is {shown.evidence.verdict}: UDmax rejects too often with few units or "
            "periods, and takes a persistent common shock for a break."
        ]
    return []


def overview(shown: Shown, alpha: float) -> Overview:
    panel, findings, notes, details = shown.fit.panel, _findings(shown, alpha), _notes(shown), {}
    tables = {
        "Breaks": breaks_display(shown.breaks, alpha, ["change"] if "change" in shown.breaks else []),
        "Regimes": shown.regimes[["start", "end", "periods", "nobs", "residual sd"]],
        "Coefficients": shown.coefficients,
    }
    quick = panel.values.size <= MOST_TESTED_CELLS and is_tabulated(
        panel.q, shown.search.shortest / panel.T, shown.most
    )
    if shown.way != "known" and shown.most and quick and not shown.fit.is_exact:
        tests, selection = shown.tests(alpha), shown.selection()
        headings = {"statistic": "statistic", "critical_value": f"{100 * alpha:g}% critical value", "pvalue": "p-value"}
        tables["Tests for breaks"] = tests[list(headings)].rename(columns=headings)
        findings += _dissent(shown, tests["pvalue"]["UDmax"])
        if tests["statistic"].isna().any():
            notes.append("A test is n/a where the covariance is singular, as with more restrictions than units.")
        if shown.cov_type == "clustered" and (first := panel.N // (2 * panel.q) + 1) <= shown.most:
            notes.append(
                f"From supF({first}) on there are under two units for each restriction, so these tests, UDmax and "
                "WDmax come out far too large."
            )
        dates = [", ".join(format_date(panel.sample.date(k - 1)) for k in row) for row in selection["breaks"]]
        details["Number of breaks"] = selection.assign(breaks=dates)
    title = "Panel regression with common breaks"
    return Overview(title, findings, _facts(shown), tables, notes, WAYS[shown.way][1], details, METHOD, REFERENCES)
