"""The summary and the plot of a trend break."""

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
from cpecon.models._change_words import regression_changes, what_changed
from cpecon.models._partial import subject
from cpecon.report._cells import format_number
from cpecon.report._overview import Overview, break_sentences, breaks_display, level

RULE = (
    "A break is reported if twice the log-likelihood ratio, less an allowance for persistent errors, and a "
    "heteroskedasticity-robust Wald statistic both exceed critical values of the sup-F test."
)
METHOD = (
    "The series is a deterministic trend, which may break once, plus a stationary Gaussian ARMA process. The "
    "likelihood of every date comes from one pass of the Kalman filter. The posterior of the date "
    "integrates over the estimated parameters; its mean is the asymptotically efficient estimate of the date."
)
REFERENCES = (
    "Shiohama, T. (2004). Asymptotic efficient estimation of the change point in time series regression models. "
    "Hitotsubashi University.",
)


@dataclass(frozen=True, eq=False)
class Account:
    """The numbers of a summary. What does not apply to the fit is None."""

    sample: Sample
    sample_facts: Mapping[str, Any]
    breaks: pd.DataFrame
    parameters: Mapping[str, pd.DataFrame]  # by heading
    selection: pd.DataFrame | None  # if the number of breaks was chosen
    shortest: int
    kink: bool
    likeliest: int | None  # the maximum-likelihood position, beside a posterior mean
    errors: str
    whittle: bool
    llf: float
    bic: float
    evidence: Evidence
    known: bool  # whether the date was given
    prior: bool  # whether the user gave one
    regimes: Floats  # the coefficients that break, a row per regime
    doubtful_jump: tuple[float, float] | None  # with its standard error, if the trends may meet
    limit_dates: tuple[Any, Any] | None


@dataclass(frozen=True, eq=False)
class Picture:
    """The numbers of a plot. The trend is drawn in one piece between each pair of `edges`."""

    sample: Sample
    trend: Floats
    edges: tuple[int, ...]
    breaks: pd.DataFrame
    evidence: Evidence


def _facts(account: Account) -> dict[str, Any]:
    how = "given" if account.selection is None else "chosen from 0 and 1"
    facts = dict(account.sample_facts)
    facts["Breaks"] = f"{len(account.breaks)} ({how}; regimes of {account.shortest} rows or more)"
    if account.known:
        facts["Breaks"] = f"{len(account.breaks)} (date given)"
    elif len(account.breaks):
        facts["Dated by"] = "maximum likelihood"
        if account.likeliest is not None:
            likeliest = format_date(account.sample.date(account.likeliest - 1))
            facts["Dated by"] = f"posterior mean (maximum likelihood: {likeliest})"
        facts["Prior on the date"] = "given" if account.prior else "uniform"
    if len(account.breaks):
        facts["Trends meet"] = "yes, a kink" if account.kink else "not imposed"
    facts["Errors"] = account.errors
    facts["Log-likelihood" + " (Whittle)" * account.whittle] = account.llf
    return facts | {"BIC": account.bic}


def _notes(account: Account, alpha: float) -> list[str]:
    if not len(account.breaks):
        return []
    notes = ["The date's interval is from its posterior, and the standard errors allow for its uncertainty."]
    if account.known:
        notes = ["The date was given. The verdict is that of a search over all dates, which demands more of a break."]
    elif account.evidence.verdict != "break":
        notes.append("The break was imposed: left to choose, fit() reports none.")
    if account.doubtful_jump:
        jump, error = map(format_number, account.doubtful_jump)
        notes.append(
            f"The jump, {jump} (std err {error}), may be zero. If the trends should meet, kink=True makes them."
        )
    if account.limit_dates:
        lower, upper = map(format_date, account.limit_dates)
        notes.append(f"The limit law gives the {level(alpha)} interval {lower} to {upper}.")
    return notes


def overview(account: Account, alpha: float) -> Overview:
    table = account.breaks
    sizes = [name for name in table.columns[table.columns.get_loc("jump") :] if name != "jump" or not account.kink]
    tables = {"Break": breaks_display(table, alpha, sizes[:2]), **account.parameters}
    selection, details = "The number of breaks was given.", {}
    if account.selection is not None:
        selection, details = RULE, {"Evidence for a break": account.selection}
    changes = [what_changed(account.sample, account.regimes, None if account.kink else k) for k in table["position"]]
    otherwise = partial(regression_changes, account.sample)
    findings = break_sentences(table, subject(account.sample), alpha, account.evidence, changes, otherwise)
    title, notes = "Trend break with ARMA errors", _notes(account, alpha)
    return Overview(title, findings, _facts(account), tables, notes, selection, details, METHOD, REFERENCES)


def draw_trend(picture: Picture, ax: Any) -> None:
    from cpecon.report import _plots as plots

    x = plots.time_axis(ax, picture.sample.index)
    plots.draw_data(ax, x, picture.sample.y, picture.sample.y_name)
    plots.draw_regimes(ax, x, picture.trend, picture.edges, "trend")
    plots.draw_breaks(ax, x, picture.breaks)
    plots.draw_candidates(ax, x, picture.evidence, picture.breaks["position"].tolist())
    plots.draw_legend(ax)


def draw_posterior(picture: Picture, positions: np.ndarray, posterior: Floats, ax: Any) -> None:
    from cpecon.report import _plots as plots

    x, probability = plots.time_axis(ax, picture.sample.index), np.zeros(picture.sample.nobs)
    probability[positions - 1] = posterior
    ax.fill_between(x, probability, step="mid", color=plots.FIT, linewidth=0.8, label="posterior of the date")
    ax.set_ylabel("probability")
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    plots.draw_breaks(ax, x, picture.breaks.drop(columns="date"))
    plots.draw_legend(ax)
