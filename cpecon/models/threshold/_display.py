"""What the summary and the report of a threshold regression say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._partial import subject
from cpecon.models._split.display import opening, value_text
from cpecon.models._split.variable import Variable
from cpecon.report._overview import MOST_SENTENCES, Overview, level, verdict_sentence
from cpecon.report._words import amount

MOST_TOLD = 3  # coefficients in a sentence
WAYS = {
    "known": ("thresholds given", "The thresholds were given, not estimated."),
    "given": ("given", "The number of thresholds was given."),
    "bic": ("by BIC", "The number of thresholds minimises Schwarz's criterion, which takes errors to be independent."),
    "robust": (
        "by sup-LM tests",
        "Thresholds were added for as long as the sup-LM test rejected at the 1% level, or at the 5% level while a BIC "
        "that allows for autoregressive errors fell. The first step also looks at two thresholds, since one alone "
        "can miss a middle regime.",
    ),
}
METHOD = (
    "The coefficients depend on the range in which the threshold variable lies. For a given number of thresholds, they "
    "minimise the sum of squared residuals over all ways of parting the sorted rows between distinct values. The "
    "interval for a threshold spans the values that a likelihood-ratio test does not reject. Standard errors treat the "
    "thresholds as known. P-values of the heteroskedasticity-robust sup-LM tests come from a multiplier bootstrap."
)
REFERENCES = (
    "Hansen, B. E. (1996). Inference when a nuisance parameter is not identified under the null hypothesis. "
    "Econometrica 64, 413-430.",
    "Hansen, B. E. (2000). Sample splitting and threshold estimation. Econometrica 68, 575-603.",
)


@dataclass(frozen=True, eq=False)
class Account:
    """The numbers of a summary. `candidates` are the thresholds of the evidence."""

    sample: Sample
    q: Variable
    way: str
    evidence: Evidence
    candidates: Floats
    thresholds: pd.DataFrame
    regimes: pd.DataFrame
    switching: int  # coefficients
    changes: Sequence[str]  # at each threshold or, if there is none, at each inconclusive candidate
    parameters: pd.DataFrame
    tests: pd.DataFrame
    selection: pd.DataFrame
    shortest: int
    proved: bool


def changes(sample: Sample, coefficients: pd.DataFrame, errors: Floats, jumps: Floats) -> list[str]:
    """`coefficients` are those that switch, by regime. `errors` are of their changes, and `jumps` of the fit."""
    return [_change(sample, coefficients.iloc[j : j + 2], errors[j], jump) for j, jump in enumerate(jumps)]


def _change(sample: Sample, regimes: pd.DataFrame, errors: Floats, jump: float) -> str:
    """The clearest changes in slopes at one threshold, then the jump: an intercept's change depends on the origin."""
    before, after = regimes.to_numpy()
    names, moves = list(regimes), after - before
    slopes = [j for j, name in enumerate(names) if sample.x_names.index(name) != sample.intercept]

    def clause(what: str, j: int) -> str:
        ends = f"from {amount(before[j], moves[j])} to {amount(after[j], moves[j])}"
        return f"the {what} {'rises' if moves[j] > 0 else 'falls'} by {amount(abs(moves[j]))}, {ends}"

    if not slopes:
        return clause("intercept" if sample.fixed else "mean", 0)
    scores = np.abs(moves) / np.maximum(errors, 1e-150)
    ranked = sorted(slopes, key=lambda j: -scores[j])[:MOST_TOLD]
    clauses = [clause(f"coefficient of {names[j]}", j) for j in ranked if scores[j] > 2]
    how = f"{'up' if jump > 0 else 'down'} by {amount(abs(jump))}"
    told = "; ".join(clauses) or "no slope changes clearly"
    return f"{told}. At the threshold itself the fitted {sample.y_name} steps {how}"


def _findings(account: Account, alpha: float) -> list[str]:
    q, table, what = account.q, account.thresholds, subject(account.sample)
    sentences = [opening("threshold", what, len(table), q, account.evidence, account.candidates)]
    if not len(table) and account.evidence.verdict == "none":
        sentences[0] = f"{sentences[0][:-1]} along {q.name}."
    for j, values in enumerate(table[["threshold", "lower", "upper"]].to_numpy()[:MOST_SENTENCES]):
        if q.is_dated:
            place, lower, upper = map(format_date, q.labels(q.positions(values)))
        else:
            place, lower, upper = (value_text(q, value, values[2] - values[1]) for value in values)
        sure = "given" if account.way == "known" else f"{level(alpha)}: {lower} to {upper}"
        rows = f"as in {account.regimes['nobs'].iloc[j + 1 :].sum():,} of the {account.sample.nobs:,} rows"
        start = f"After {place} ({sure})" if q.is_dated else f"Where {q.name} is above {place} ({sure}), {rows},"
        sentences.append(f"{start} {account.changes[j]}.")
    if not len(table):
        for j, (cut, change) in enumerate(zip(account.candidates, account.changes[:MOST_SENTENCES], strict=False)):
            dates = account.evidence.candidate_dates
            where = f"after {format_date(dates[j])}" if q.is_dated else f"where {q.name} is above {value_text(q, cut)},"
            sentences.append(f"{'And' if j else 'If so,'} {where} {change}.")
    return [*sentences, verdict_sentence(account.evidence)]


def _notes(account: Account) -> list[str]:
    notes, k = [], account.switching
    if account.tests["lags"].any():
        notes.append("The residuals are serially correlated, so the tests add lags of the response and the regressors.")
    if account.way == "known" or not len(account.thresholds):
        return notes
    if account.regimes["nobs"].min() == account.shortest > k + 2:
        notes.append(
            f"A regime is as small as trim allows, {account.shortest} rows, so its threshold may be forced. Pass "
            f"trim={max(account.shortest // 2, k + 2)} to see."
        )
    if not account.proved:
        notes.append("With fixed regressors, these thresholds are the best found; the search did not prove them so.")
    return [*notes, "Intervals for the thresholds invert the likelihood ratio (Hansen 2000)."]


def overview(
    account: Account, alpha: float, facts: tuple[Mapping[str, Any], Mapping[str, Any]], notes: Sequence[str]
) -> Overview:
    """`facts` are those of the sample and of the fit."""
    sample, q, table = account.sample, account.q, account.thresholds
    own = {"Threshold variable": q.name, "Thresholds": f"{len(table)}, {WAYS[account.way][0]}"}
    if sample.fixed:
        own["Do not switch"] = ", ".join(sample.x_names[j] for j in sample.fixed)
    if account.way != "known":
        own["Smallest regime"] = f"{account.shortest} rows"
    edges = np.cumsum([0, *account.regimes["nobs"]])
    ranges = {"lowest": q.ordered[edges[:-1]], "highest": q.ordered[edges[1:] - 1]}
    regimes = account.regimes.assign(**ranges)[[*(["start", "end"] if q.is_dated else ranges), "nobs", "residual sd"]]
    bounds = {"lower": f"[{alpha / 2:g}", "upper": f"{1 - alpha / 2:g}]"}
    tables = {
        "Thresholds": table[["threshold", *bounds] if account.way != "known" else ["threshold"]].rename(columns=bounds),
        f"Regimes, by {q.name}": regimes,
        "Coefficients": account.parameters,
        "Tests for a threshold": account.tests.rename(columns={"pvalue": "bootstrap p-value"}),
    }
    return Overview(
        "Threshold regression (Hansen)",
        _findings(account, alpha),
        {**facts[0], **own, **facts[1]},
        tables,
        [*_notes(account), *notes],
        WAYS[account.way][1],
        {"Number of thresholds": account.selection},
        METHOD,
        REFERENCES,
    )
