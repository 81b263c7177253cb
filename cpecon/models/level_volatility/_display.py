"""The summary and the plot of shifts in level and volatility."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence, _regression, _volatility
from cpecon.models._change_words import mean_changes, volatility_changes
from cpecon.models.level_volatility._precision import autocorrelation
from cpecon.models.level_volatility._steps import Shifts
from cpecon.report._overview import Overview, break_sentences, breaks_display, verdict_sentence
from cpecon.report._words import moved, scaled

COSTS = {
    "gaussian": "Gaussian quasi-likelihood",
    "laplace": "Laplace quasi-likelihood",
    "least_squares": "least squares on the squared residuals",
}
INTERVALS = {"lr": "the inverted likelihood ratio (Siegmund 1988)", "bai": "the limit laws of He (2011)"}
RULES = {"mean": _regression.RULE, "volatility": _volatility.RULE}
REFERENCES = (
    "He, H. (2011). Analysis of time series with multiple shifts of levels and volatilities. Statistica Sinica.",
)


@dataclass(frozen=True)
class Shown:
    """The numbers of a summary, with intervals at level 1 - `alpha`. The mappings of tables are by kind of break."""

    name: str
    y: Floats
    resid: Floats
    shifts: Shifts
    options: Mapping[str, Any]
    alpha: float
    facts: Mapping[str, Any]
    breaks: Mapping[str, pd.DataFrame]
    regimes: Mapping[str, pd.DataFrame]
    selection: Mapping[str, pd.DataFrame]
    params: pd.DataFrame
    scale: float
    volatilities: Floats
    evidence: Evidence
    verdicts: Mapping[str, Evidence]
    arma: tuple[tuple[int, int], pd.DataFrame] | None  # its order and its coefficients


def overview(shown: Shown) -> Overview:
    shifts, alpha, params = shown.shifts, shown.alpha, shown.params.drop(columns=["z", "p-value", "coef"])
    searches = {"mean": shifts.method.mean, "volatility": shifts.method.volatility}
    choices = {"mean": shifts.mean_choice, "volatility": shifts.volatility_choice}
    changes = {
        "mean": [moved("the mean", *pair, shown.name) for pair in pairwise(shifts.level.means)],
        "volatility": [scaled("the volatility", *pair) for pair in pairwise(shown.volatilities)],
    }
    otherwise = {
        "mean": partial(mean_changes, shown.y, shown.name),
        "volatility": partial(volatility_changes, shown.resid),
    }
    facts = dict(shown.facts)
    findings, breaks, regimes, selection, details = [], {}, {}, [], {}
    for kind, heading, name in (("mean", "Levels", "level"), ("volatility", "Volatilities", "volatility")):
        table, search = shown.breaks[kind], searches[kind]
        subject = f"the {kind} of {shown.name}"
        findings += break_sentences(table, subject, alpha, shown.verdicts[kind], changes[kind], otherwise[kind])[:-1]
        breaks[f"Breaks in the {kind}"] = breaks_display(table, alpha, ["change"])
        regimes[heading] = shown.regimes[kind]
        regimes[heading] = regimes[heading].join(params.filter(like=name, axis=0).set_axis(regimes[heading].index))
        chosen = search.by_rule or search.penalty is not None
        limit = f"; regimes of {choices[kind].shortest} rows or more" * (search.known is None and search.count != 0)
        facts[f"{kind.capitalize()} breaks"] = f"{len(table)} ({'chosen' if chosen else 'given'}{limit})"
        rule = RULES[kind] if search.by_rule else f"a penalty of {search.penalty or 0:g} for each"
        selection.append(f"The number of {kind} breaks was {f'chosen by {rule}' if chosen else 'given'}.")
        if chosen:
            details[f"Number of {kind} breaks"] = shown.selection[kind]
    findings.append(verdict_sentence(shown.evidence))
    weighted = "weighted " if shown.options["weighted"] else ""
    facts["Mean cost"] = f"{weighted}least squares"
    facts["Volatility cost"] = COSTS[shifts.cost]
    facts["Residual autocorrelation"] = autocorrelation(shifts.z)

    tables = breaks | regimes
    if shown.arma:
        tables[f"ARMA{shown.arma[0]} of the standardised residuals"] = shown.arma[1]
    if shown.options["normalization"] is None:
        units = "Volatilities are standard deviations."
    else:
        units = (
            f"The squared volatilities sum to {shown.options['normalization']:g} over the rows; multiply a volatility "
            f"by {shown.scale**0.5:.4g} for the standard deviation."
        )
    notes = [f"{units} Standard errors and intervals use long-run variances and take the numbers of breaks as known."]
    if any(choices[kind].breaks and searches[kind].known is None for kind in choices):
        notes.append(f"Intervals for the dates come from {INTERVALS[shown.options['interval']]}.")
    method = (
        "The series is a level plus a volatility times a stationary ARMA process. Breaks in the level minimise the "
        f"{weighted}sum of squared residuals. Breaks in the volatility are then found by {COSTS[shifts.cost]}. "
        "Both searches are exact."
    )
    title = "Shifts in level and volatility"
    return Overview(title, findings, facts, tables, notes, " ".join(selection), details, method, REFERENCES)


def draw_levels(sample: Sample, shifts: Shifts, breaks: pd.DataFrame, evidence: Evidence, ax: Any) -> None:
    from cpecon.report import _plots as plots

    level = shifts.level.by_row(shifts.level.means)
    x = plots.time_axis(ax, sample.index)
    plots.draw_data(ax, x, sample.y, sample.y_name)
    plots.draw_regimes(ax, x, level, shifts.level.edges.tolist(), "level")
    for side, name in ((2, "level \N{PLUS-MINUS SIGN} 2 sd"), (-2, None)):
        ax.plot(x, level + side * shifts.sd_by_row, color=plots.SECOND, linewidth=0.9, label=name)
    plots.draw_breaks(ax, x, breaks, "mean break")
    plots.draw_candidates(ax, x, evidence, shifts.level.breaks)
    plots.draw_legend(ax)


def draw_volatilities(sample: Sample, shifts: Shifts, breaks: pd.DataFrame, evidence: Evidence, ax: Any) -> None:
    from cpecon.report import _plots as plots

    x = plots.time_axis(ax, sample.index)
    plots.draw_data(ax, x, np.abs(shifts.resid), "absolute residual")
    plots.draw_regimes(ax, x, shifts.sd_by_row, shifts.variance.edges.tolist(), "standard deviation", plots.SECOND)
    plots.draw_breaks(ax, x, breaks, "volatility break")
    plots.draw_candidates(ax, x, evidence, shifts.variance.breaks)
    plots.draw_legend(ax)
