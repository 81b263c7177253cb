"""What the summary and the report of a system with breaks say."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon.evidence._limits import trim_doubt
from cpecon.models._change_words import what_changed
from cpecon.models.system._fit import SystemFit
from cpecon.models.system._outcome import Outcome
from cpecon.report._overview import MOST_SENTENCES, Overview, break_sentences, breaks_display
from cpecon.report._words import listed, scaled

MOST_NAMED, MOST_COLUMNS, MOST_ROWS = 3, 4, 120
CLEAR = 3.0  # a z-score
UNEVEN = 10.0  # a ratio of standard deviations

WAYS = {
    "known": ("dates given", "The dates were given, not estimated."),
    "given": ("given", "The number of breaks was given."),
    "penalty": ("by a penalty", "The breaks minimise the cost plus a penalty for each break."),
    "robust": (
        "by robust tests",
        "Searches for changes in the coefficients, the levels and the covariance propose dates, after lone outliers "
        "are pulled in. The weakest break is dropped until each passes a likelihood-ratio test at the 5% level that "
        "allows for the search, serial correlation, fat tails and volatility clustering.",
    ),
}
METHOD = (
    "All equations have the same regressors and break at the same dates. For a given number of breaks, the dates "
    "minimise the cost over all partitions whose regimes are at least as long as the trim. Standard errors treat the "
    "dates as known. The interval for a date holds those whose fit is nearly as good."
)
REFERENCES = (
    "Qu, Z. & Perron, P. (2007). Estimating and testing structural changes in multivariate regressions. Econometrica "
    "75, 459-502.",
    "Eo, Y. & Morley, J. (2015). Likelihood-ratio-based confidence sets for the timing of structural breaks. "
    "Quantitative Economics 6, 463-497.",
)
HEADINGS = {
    "series": "series",
    "coefficients_pvalue": "coefficients' p-value",
    "variance_pvalue": "variance's p-value",
    "changed": "changed",
}


@dataclass(frozen=True)
class Shown:
    outcome: Outcome
    sample_facts: dict[str, Any]
    fit_facts: dict[str, float]
    breaks: pd.DataFrame
    regimes: pd.DataFrame
    equations: pd.DataFrame
    coefficients: pd.DataFrame


def _is_mean(fit: SystemFit) -> bool:
    return fit.system.k == 1 and fit.system.sample.intercept is not None


def _what_breaks(fit: SystemFit) -> str:
    parts = ["means" if _is_mean(fit) else "coefficients"] * fit.form.coefficients
    return " or ".join(parts + ["covariance"] * fit.form.covariance)


def _subject(fit: SystemFit) -> str:
    names = fit.system.names
    return f"the {_what_breaks(fit)} of {listed(names) if len(names) <= MOST_COLUMNS else f'{len(names)} series'}"


def _correlation(fit: SystemFit, number: int) -> list[str]:
    """The correlation that changed most, if it did so clearly by Fisher's z."""
    spare, names = fit.spare[number : number + 2] - 2, fit.system.names
    if not fit.form.covariance or spare.min() <= 0:
        return []
    sigmas = [fit.sigma(number + j) for j in (0, 1)]
    scales = [np.sqrt(sigma.diagonal()) + 1e-150 for sigma in sigmas]
    before, after = (
        np.triu(sigma / np.outer(sd, sd), 1).clip(-0.999, 0.999) for sigma, sd in zip(sigmas, scales, strict=True)
    )
    scores = np.abs(np.arctanh(after) - np.arctanh(before)) / np.sqrt((1 / spare).sum())
    a, b = np.unravel_index(np.argmax(scores), scores.shape)
    clause = (
        f"the errors' correlation between {names[a]} and {names[b]} went from {before[a, b]:.2f} to {after[a, b]:.2f}"
    )
    return [clause] if scores[a, b] > CLEAR else []


def _equation_clause(fit: SystemFit, number: int, series: int, in_coefficients: bool, in_variance: bool) -> str:
    equation, clauses = fit.system.equations[series], []
    if in_coefficients:
        clauses.append(what_changed(equation, fit.coefficients[number : number + 2, :, series], fit.breaks[number]))
    if in_variance:
        clauses.append(scaled("the volatility", *fit.spreads[number : number + 2, series]))
    return f"in {equation.y_name} {', and '.join(clauses)}"


def _told(fit: SystemFit, number: int, tests: pd.DataFrame) -> str:
    """What one break did, the surest change first."""
    pvalues, flags = tests.filter(like="pvalue"), tests[["in_coefficients", "in_variance"]].to_numpy()
    order = np.argsort(pvalues.min(axis=1).to_numpy(), kind="stable").tolist()
    changed = [series for series in order if flags[series].any()]
    clauses = [_equation_clause(fit, number, series, *flags[series]) for series in changed[:MOST_NAMED]]
    if len(changed) > MOST_NAMED:
        clauses.append(f"{len(changed) - MOST_NAMED} more series changed")
    if clauses := clauses + _correlation(fit, number):
        return "; ".join(clauses)
    in_variance = pvalues.iloc[order[0]].idxmin() == "variance_pvalue"
    nearest = _equation_clause(fit, number, order[0], not in_variance, in_variance)
    return f"no single series changed significantly; the clearest sign is that {nearest}"


def _candidate_changes(fit: SystemFit, breaks: list[int]) -> list[str]:
    """In the series whose likelihood they would raise most."""
    other = SystemFit(fit.system, fit.form, tuple(breaks))
    series = int(np.argmin(other.lengths @ np.log(np.maximum(other.spreads / fit.spreads, 1e-12))))
    return [_equation_clause(other, j, series, fit.form.coefficients, fit.form.covariance) for j in range(len(breaks))]


def _findings(shown: Shown, alpha: float) -> list[str]:
    outcome, fit, count = shown.outcome, shown.outcome.fit, len(shown.breaks)
    changes = [_told(fit, j, shown.equations.loc[j + 1]) for j in range(min(count, MOST_SENTENCES))]
    if outcome.way == "known" and count:
        dates = list(map(format_date, shown.breaks["date"]))
        opening = f"Given dates at which a regime in {_subject(fit)} ends: {', '.join(dates)}."
        return [opening, *(f"After {date} {change}." for date, change in zip(dates, changes, strict=False))]
    return break_sentences(
        shown.breaks, _subject(fit), alpha, outcome.evidence, changes, partial(_candidate_changes, fit)
    )


def _facts(shown: Shown) -> dict[str, Any]:
    outcome, fit, facts = shown.outcome, shown.outcome.fit, dict(shown.sample_facts)
    if "Response" in facts and fit.system.d > MOST_COLUMNS:
        facts["Response"] = f"{fit.system.d} series"
    facts["Breaks"] = f"{len(fit.breaks)}, {WAYS[outcome.way][0]}"
    if outcome.way == "penalty":
        facts["Breaks"] += f" of {outcome.options['penalty']:.4g}"
    if outcome.way != "known":
        facts["Shortest regime"] = f"{outcome.shortest} rows"
    facts |= {"May break": _what_breaks(fit), "Cost": "Gaussian" if fit.form.gaussian else "least squares"}
    return facts | {"Standard errors": outcome.options["cov_type"]} | shown.fit_facts


def _notes(shown: Shown) -> list[str]:
    outcome, fit, system = shown.outcome, shown.outcome.fit, shown.outcome.system
    notes = [] if outcome.way == "robust" else outcome.doubts()
    if any(basis.Q.shape[1] < system.k for _, basis in fit.stretches):
        notes.append("A coefficient that its regime does not identify is set to zero.")
    spreads = system.resid.std(axis=0)
    if not fit.form.gaussian and spreads.max() > UNEVEN * np.median(
        spreads[spreads < spreads.max()].tolist() or np.inf
    ):
        notes.append(
            f"Least squares weighs each series by its units, so {system.names[np.argmax(spreads)]} all but decides the "
            'dates. cost="gaussian" does not depend on units.'
        )
    if outcome.way != "known" and fit.breaks:
        notes += filter(None, [trim_doubt(system.sample, fit.breaks, outcome.shortest, 2 * fit.form.least(system))])
        if not outcome.proved and outcome.way == "robust":
            notes.append(
                f"These dates pass the tests. The least cost may lie at others: see n_breaks={len(fit.breaks)}."
            )
        elif not outcome.proved:
            notes.append("These dates are the best found; the search did not prove them the best.")
    if fit.breaks:
        notes.append("The p-values by equation take the dates as known; 'changed' allows for their number (Holm).")
    if max(len(shown.coefficients), len(shown.equations)) > MOST_ROWS:
        notes.append(f"Tables of over {MOST_ROWS} rows are left out. See params, bse and equations_table().")
    return notes


def overview(shown: Shown, alpha: float) -> Overview:
    system = shown.outcome.system
    spreads = {f"{name}: residual sd": f"sd of {name}" for name in system.names if system.d <= MOST_COLUMNS}
    equations = shown.equations.reset_index("series")
    tables = {
        "Breaks": breaks_display(shown.breaks, alpha),
        "Equations": equations[[name for name in HEADINGS if name in equations]].rename(columns=HEADINGS),
        "Regimes": shown.regimes[["start", "end", "nobs", *spreads]].rename(columns=spreads),
        "Coefficients": shown.coefficients,
    }
    long = [name for name in ("Equations", "Coefficients") if len(tables[name]) > MOST_ROWS]
    tables = {name: table for name, table in tables.items() if name not in long}
    title, selection = "System with breaks (Qu & Perron)", WAYS[shown.outcome.way][1]
    findings, notes = _findings(shown, alpha), _notes(shown)
    return Overview(title, findings, _facts(shown), tables, notes, selection, {}, METHOD, REFERENCES)
