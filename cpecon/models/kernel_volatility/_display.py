"""The summary and the plot of breaks in a nonparametric volatility."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon._typing import Floats
from cpecon.diagnostics._result import TestResult
from cpecon.evidence import Evidence
from cpecon.evidence._volatility import LEVEL, RULE, default_shortest
from cpecon.models._change_words import volatility_changes
from cpecon.models.kernel_regression._regressors import along
from cpecon.models.kernel_regression._smoother import describe
from cpecon.models.kernel_volatility._steps import Estimate, Problem
from cpecon.report._cells import format_number, format_pvalue
from cpecon.report._overview import Overview, break_sentences, breaks_display
from cpecon.report._words import scaled

SELECTIONS = {
    "robust": RULE,
    "sequential": "sequential tests",
    "icss": "the modified ICSS",
}
RULES = {"cv": "cross-validated", "pearson": "Pearson", "joint": "joint Pearson", "given": "given"}
SOURCES = {"lr": "the inverted likelihood ratio", "limit": "their limit law", "bootstrap": "a block bootstrap"}
MOST_LABELS = 12
REFERENCES = (
    "Chen, G., Choi, Y. K. and Zhou, Y. (2005). Nonparametric estimation of structural change points in volatility "
    "models for time series. Journal of Econometrics 126, 79-114.",
)


@dataclass(frozen=True)
class Shown:
    """The numbers of a summary, with intervals at level 1 - `alpha`. `selection` is None if the count was given."""

    problem: Problem
    estimate: Estimate
    alpha: float
    facts: dict[str, Any]
    evidence: Evidence
    resid: Floats
    test: TestResult
    breaks: pd.DataFrame
    regimes: pd.DataFrame
    params: pd.DataFrame
    selection: pd.DataFrame | None


def _smoothing(kernel: str, degree: int, bandwidth: Floats, rule: str) -> str:
    if not len(bandwidth):
        return "constant"
    return f"{describe(kernel, degree)}, bandwidth {', '.join(map(format_number, bandwidth))} ({RULES[rule]})"


def _disagreement(shown: Shown) -> list[str]:
    """Where the test and the verdict contradict each other, why."""
    test, verdict = shown.test, shown.evidence.verdict
    if verdict == "break" and test.pvalue > LEVEL:
        return ["The test, which looks for a single lasting change, does not reject: it can miss a short episode."]
    if verdict == "break" or test.pvalue > LEVEL:
        return []
    cause = "the regressors explain it" if shown.estimate.dropped else "volatility clustering could explain it"
    return [f"The test rejects (p-value {format_pvalue(test.pvalue)}), unlike the verdict: {cause}."]


def overview(shown: Shown) -> Overview:
    problem, estimate, settings, test = shown.problem, shown.estimate, shown.problem.settings, shown.test
    table, regimes, alpha, count = shown.breaks, shown.regimes, shown.alpha, len(shown.breaks)
    changes = [scaled("the volatility", *pair) for pair in pairwise(estimate.volatility.scales)]
    subject, otherwise = f"the volatility of {problem.sample.y_name}", partial(volatility_changes, shown.resid)
    findings = break_sentences(table, subject, alpha, shown.evidence, changes, otherwise)
    how = f"chosen by {SELECTIONS[settings.select]}" if settings.chosen else "given"
    shortest = default_shortest(problem.sample.nobs) if estimate.found.verdict and settings.trim is None else None
    mean = _smoothing(settings.kernel, settings.degree, estimate.mean.bandwidth, settings.bandwidth_rule)
    shape = (settings.kernel, settings.volatility_degree, estimate.volatility.bandwidth, settings.volatility_rule)
    facts = shown.facts | {
        "Breaks": f"{count} ({'chosen' if settings.chosen else 'given'})",
        "Shortest regime": f"{shortest or problem.shortest} rows",
        "Mean": "known" if problem.known_mean else "zero" if problem.zero_mean else mean,
        "Volatility shape": "known" if problem.known_shape else _smoothing(*shape),
        "Test statistic": f"{format_number(test.statistic)} ({settings.scores} scores, v = {settings.weight:g})",
        "Test p-value": test.pvalue,
    }
    errors = shown.params.drop(columns=["coef", "z", "p-value"]).set_axis(regimes.index)
    tables = {
        "Breaks": breaks_display(table, alpha, ["ratio" if "ratio" in table else "change"]),
        "Regimes": regimes.drop(columns="resid_sd").join(errors),
    }

    typical = f" at a typical value of {', '.join(problem.shape_names)}" if problem.shape_names else ""
    normal = ", from absolute residuals as if these were normal" if settings.volatility == "absolute" else ""
    source = SOURCES[settings.interval_method]
    units = "factors on the known shape" if problem.known_shape else f"standard deviations{typical}"
    notes = [
        f"Volatilities are {units}{normal}.",
        *[f"The number of breaks was {how}."] * (settings.select != "robust"),
    ]
    if count and not settings.dates_given:
        notes.append(f"The dates' intervals come from {source}, and take the number of breaks as known.")
    if trends := [name for name in problem.names if name not in problem.shape_names]:
        notes.append(f"The volatility does not depend on {', '.join(trends)}: a function of time would absorb a break.")
    dating = "a quasi-likelihood" if settings.v is None else "the weighted CUSUM"
    method = (
        "The series is a smooth function of the regressors plus an error, whose standard deviation is another smooth "
        f"function times a factor that changes at each break. Both functions are kernel estimates. The dates maximise "
        f"{dating} of the {'squared' if settings.scores == 'squared' else 'absolute'} residuals."
    )
    return Overview(
        "Kernel volatility breaks",
        findings + _disagreement(shown),
        facts,
        tables,
        notes,
        f"The number of breaks was {how}.",
        {} if shown.selection is None else {"Number of breaks": shown.selection},
        method,
        REFERENCES,
    )


def draw_series(problem: Problem, estimate: Estimate, breaks: pd.DataFrame, evidence: Evidence, ax: Any) -> None:
    from cpecon.report import _plots as plots

    sample, edges = problem.sample, (0, *estimate.found.breaks, problem.sample.nobs)
    x = plots.time_axis(ax, sample.index)
    name = sample.y_name if problem.zero_mean else f"{sample.y_name} less its mean"
    plots.draw_data(ax, x, sample.y - estimate.mean.fitted, name)
    typical = np.repeat(estimate.volatility.scales, np.diff(edges))
    typical = typical * np.sqrt(np.mean(estimate.volatility.by_row**2)) if problem.known_shape else typical
    plots.draw_regimes(ax, x, 2 * typical, edges, "\N{PLUS-MINUS SIGN} 2 volatilities")
    plots.draw_regimes(ax, x, -2 * typical, edges, "_")
    plots.draw_breaks(ax, x, breaks)
    plots.draw_candidates(ax, x, evidence, edges)
    plots.draw_legend(ax)


def draw_functions(
    problem: Problem, edges: Sequence[int], volatility: Callable[[Floats, int], Floats], column: int, ax: Any
) -> None:
    """The volatility against one regressor, over the values that it takes in each regime."""
    from cpecon.report import _plots as plots

    X, date = problem.X, problem.sample.date
    for regime, (start, stop) in enumerate(pairwise(edges)):
        low, high = np.quantile(X[start:stop, column], [0.01, 0.99])
        grid = np.linspace(low, high, 200)
        name = f"{format_date(date(start))} to {format_date(date(stop - 1))}"
        name = name if len(edges) < 6 else f"regime {regime + 1}"
        values = volatility(along(X, column, grid), regime)
        ax.plot(grid, values, linewidth=1.8, label=plots.label(name))
    held = ", others at their medians" if X.shape[1] > 1 else ""
    ax.set(xlabel=plots.label(problem.names[column] + held), ylabel="volatility")
    ax.set_ylim(bottom=0)
    if len(edges) - 2 < MOST_LABELS:
        plots.draw_legend(ax)
