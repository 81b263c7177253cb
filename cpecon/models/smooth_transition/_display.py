"""The summary and the plot of a smooth transition."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._change_words import regression_changes
from cpecon.models._partial import subject
from cpecon.report._overview import Overview, if_so, level, listed_dates, verdict_sentence

RULE = (
    "No change, a sudden one and a gradual one are compared by a BIC that lets the errors follow an autoregression. A "
    "change must also pass a heteroskedasticity-robust Wald test."
)
METHOD = (
    "The coefficients are a weighted mean of two regimes' coefficients, and the weight is a smooth function of time. "
    "Its location and speed are estimated with the coefficients by nonlinear least squares, from the best points of a "
    "grid."
)
REFERENCES = ("Boutahar, M. (2011). Testing for change in mean of heteroskedastic time series. HAL, hal-00570062.",)
ERRORS = {"HAC": "robust to serial correlation and heteroskedasticity", "HC": "robust to heteroskedasticity"}


@dataclass(frozen=True, eq=False)
class Sudden:
    """The numbers of a sudden change."""

    steps: np.ndarray  # a row per step: its position, and the lower and upper bound
    close_rival: int | None  # the rows of a transition that does almost as well
    longest: int  # the rows of the slowest transition that cannot be ruled out


@dataclass(frozen=True, eq=False)
class Account:
    """The numbers of a summary."""

    sample: Sample
    sample_facts: Mapping[str, Any]
    verdict: str
    transition: str
    cov_type: str
    is_step: bool
    reverts: bool
    sudden: Sudden | None
    stages: pd.DataFrame
    comparison: pd.DataFrame
    parameters: pd.DataFrame
    evidence: Evidence
    change: str  # a clause that says what moved, and by how much


@dataclass(frozen=True, eq=False)
class Picture:
    """The numbers of a plot. The `chosen` fit is drawn in one piece between each pair of `edges`."""

    sample: Sample
    verdict: str
    chosen: Floats
    edges: tuple[int, ...]
    transition: Floats | None  # the best transition's fit, if it is not the chosen one
    weights: Floats
    stages: np.ndarray  # their positions
    sudden: Sudden | None
    evidence: Evidence


def _sudden(sample: Sample, sudden: Sudden, change: str, alpha: float) -> list[str]:
    dates = [[format_date(sample.date(k - 1)) for k in row] for row in sudden.steps.tolist()]
    kind = "a step" if len(dates) == 1 else "a step and a step back"
    findings = [f"The change in {subject(sample)} is sudden: no gradual transition does better than {kind}, by BIC."]
    findings += [
        f"After {last} ({level(alpha)}: {lower} to {upper}) {what}."
        for (last, lower, upper), what in zip(dates, (change, "that was undone"), strict=False)
    ]
    if sudden.close_rival is not None:
        findings.append(f"The choice is close: a transition over {sudden.close_rival} rows does almost as well.")
    if sudden.longest > 2:
        findings.append(f"A transition over as many as {sudden.longest} rows cannot be ruled out ({level(alpha)}).")
    return findings


def _findings(account: Account, alpha: float) -> list[str]:
    what, table = subject(account.sample), account.stages
    if account.evidence.verdict == "inconclusive":
        around = listed_dates(account.evidence.candidate_dates)
        sizes = if_so(account.evidence, partial(regression_changes, account.sample))
        return [f"The evidence is inconclusive: {what} may have changed around {around}.", *sizes]
    if account.verdict == "none":
        return [f"No change in {what}: neither a step nor a gradual transition is supported."]
    if account.sudden is not None:
        return _sudden(account.sample, account.sudden, account.change, alpha)
    dates = [
        "before the sample" if fraction < 0 else "after the sample" if fraction > 1 else format_date(date)
        for fraction, date in zip(table["fraction"], table["date"], strict=True)
    ]
    if len(dates) == 3:
        timing = "Of that change, 10% had happened by {}, half by {} and 90% by {}.".format(*dates)
    else:
        timing = "It was 10% under way by {0} and 90% by {1}, peaked at {2}, and was 90% undone by {4}.".format(*dates)
    timing = timing.replace("by before", "before").replace("by after", "only after")
    return [
        f"The change in {what} is gradual{'' if len(dates) == 3 else ', and it reverts'}: {account.change}.",
        timing,
    ]


def _notes(account: Account) -> list[str]:
    notes = []
    if account.evidence.verdict == "inconclusive":
        notes.append("No change is established. The estimates are those of the best-fitting transition.")
    elif account.verdict == "none":
        notes.append("With no change, the estimates are those of the transition that best fits the noise.")
    elif account.is_step:
        notes.append("The best-fitting transition is the step itself, the limit of infinite speed.")
    elif account.verdict == "sudden":
        notes.append("The estimates are those of the best-fitting transition. For the step's, use BreakRegression.")
    if account.reverts:
        notes.append("Regime 1 holds at the peak of the change, and regime 2 long before and after it.")
    if not account.is_step:
        notes.append("The p-values of the location and the speed are no test of whether there was a change.")
    return notes


def overview(account: Account, alpha: float) -> Overview:
    facts, stages = dict(account.sample_facts), account.stages
    facts["Transition"] = account.transition + " (a step)" * account.is_step
    facts["Standard errors"] = ERRORS.get(account.cov_type, "for independent errors of equal variance")
    bounds = zip(stages["lower_date"], stages["upper_date"], strict=True)
    timing = {
        "date": stages["date"].map(format_date),
        f"{level(alpha)} interval": [f"{format_date(lower)} to {format_date(upper)}" for lower, upper in bounds],
        "share of sample": stages["fraction"],
    }
    tables = {
        "Kinds of change": account.comparison.rename(columns={"robust_bic": "robust bic"}),
        "Timing": pd.DataFrame(timing)[: None if account.verdict == "gradual" else 0],
        "Estimates": account.parameters,
    }
    findings, title = [*_findings(account, alpha), verdict_sentence(account.evidence)], "Smooth transition"
    return Overview(title, findings, facts, tables, _notes(account), RULE, {}, METHOD, REFERENCES)


def draw_fit(picture: Picture, ax: Any) -> None:
    from cpecon.report import _plots as plots

    x = plots.time_axis(ax, picture.sample.index)
    plots.draw_data(ax, x, picture.sample.y, picture.sample.y_name)
    name = {"none": "no change", "sudden": "sudden change", "gradual": "gradual change"}[picture.verdict]
    plots.draw_regimes(ax, x, picture.chosen, picture.edges, name)
    if picture.transition is not None:
        ax.plot(x, picture.transition, color=plots.SECOND, linestyle="--", linewidth=1.1, label="best transition")
    if picture.sudden is not None:
        steps = pd.DataFrame(picture.sudden.steps, columns=["position", "lower", "upper"])
        plots.draw_breaks(ax, x, steps.assign(date=picture.sample.index[steps["position"] - 1]), "step")
    plots.draw_candidates(ax, x, picture.evidence)
    _draw_stages(picture, ax, x)


def draw_weights(picture: Picture, ax: Any) -> None:
    from cpecon.report import _plots as plots

    x = plots.time_axis(ax, picture.sample.index)
    ax.plot(x, picture.weights, color=plots.FIT, linewidth=1.8, label="weight of regime 2")
    ax.set_ylabel("weight")
    ax.margins(x=0.01)
    _draw_stages(picture, ax, x)


def _draw_stages(picture: Picture, ax: Any, x: Any) -> None:
    from cpecon.report import _plots as plots

    if picture.verdict == "gradual":
        rows = picture.stages - 1
        spans = [rows[[0, 2]]] if len(rows) == 3 else [rows[:2], rows[3:]]
        for number, (first, last) in enumerate(spans):
            name = None if number else "10% to 90%"
            ax.axvspan(x[first], x[last], color=plots.BREAK, alpha=0.14, linewidth=0, label=name)
    plots.draw_legend(ax)
