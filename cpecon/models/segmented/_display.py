"""The summary and the plot of a broken line."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._split.display import draw_cuts, draw_points, opening, value_text
from cpecon.models._split.variable import TREND, Variable
from cpecon.report._overview import MOST_SENTENCES, Overview, level, verdict_sentence
from cpecon.report._rates import per_period, rows_a_year
from cpecon.report._words import amount, moved

WAYS = {
    "known": ("knots given", "The knots were given, not estimated."),
    "given": ("given", "The number of kinks was given."),
    "penalty": ("by a penalty", "The kinks minimise the sum of squared residuals plus a penalty for each."),
    "bic": ("by BIC", "The number of kinks minimises Schwarz's criterion, which takes the errors to be independent."),
    "robust": (
        "by robust BIC",
        "Kinks were added for as long as they lowered a BIC that allows for autoregressive errors, and a bootstrap "
        "test with such errors rejected the smaller number at the 5% level.",
    ),
}
METHOD = (
    "The line is continuous, and straight between its knots. For a given number of kinks, the knots minimise the sum "
    "of squared residuals among all real numbers, by branch and bound. Standard errors come from the model linearised "
    "in the knots, and the interval for a knot holds the places that a likelihood-ratio test does not reject."
)
REFERENCES = (
    "Hudson, D. J. (1966). Fitting segmented curves whose join points have to be estimated. Journal of the American "
    "Statistical Association 61, 1097-1129.",
    "Muggeo, V. M. R. (2003). Estimating regression models with unknown break-points. Statistics in Medicine 22, "
    "3055-3071.",
)


@dataclass(frozen=True, eq=False)
class Account:
    """The numbers that both the summary and the plot need. `candidates` are the knots of the evidence."""

    sample: Sample
    along: Variable
    way: str
    evidence: Evidence
    candidates: Floats
    knots: pd.DataFrame
    breaks: pd.DataFrame
    slopes: pd.DataFrame
    slopes_at: Callable[[Floats], list[float]]  # with other knots


def _per(account: Account, slopes: Sequence[float]) -> str:
    along = account.along
    if along.name != TREND:
        return f"per unit of {along.name}"
    count = rows_a_year(along.index, along.values[-1] - along.values[0]) if along.is_dated else None
    return per_period(count, account.sample.y_name, slopes)


def _findings(account: Account, alpha: float) -> list[str]:
    along, name, slopes = account.along, account.sample.y_name, account.slopes["slope"].tolist()
    subject = f"the trend of {name}" if along.name == TREND else f"the slope of {name} in {along.name}"
    sentences = [opening("kink", subject, len(account.knots), along, account.evidence, account.candidates)]
    if len(slopes) == 1 and account.evidence.verdict == "inconclusive":
        other = account.slopes_at(account.candidates)
        steps = ", then to ".join(amount(slope) for slope in other[1:])
        sentences.append(f"If so, the slope went from {amount(other[0])} to {steps} {_per(account, other)}.")
    if len(slopes) == 1:
        sentences.append(f"A straight line has the slope {slopes[0]:.3g} {_per(account, slopes)}.")
    for j, row in enumerate(account.breaks.head(MOST_SENTENCES).to_dict("records")):
        if along.is_dated:
            place, lower, upper = (format_date(row[column]) for column in ("date", "lower_date", "upper_date"))
        else:
            width = row["knot_upper"] - row["knot_lower"]
            place, lower, upper = (value_text(along, row[c], width) for c in ("knot", "knot_lower", "knot_upper"))
        start = f"After {place}" if along.is_dated else f"At {along.name} = {place}"
        sure = "given" if account.way == "known" else f"{level(alpha)}: {lower} to {upper}"
        change = moved("the slope", slopes[j], slopes[j + 1])
        sentences.append(f"{start} ({sure}) {change} {_per(account, slopes[j : j + 2])}.")
    return [*sentences, verdict_sentence(account.evidence)]


def _tables(account: Account, alpha: float) -> dict[str, pd.DataFrame]:
    along, knots, slopes = account.along, account.knots, account.slopes
    bounds = {"lower": f"[{alpha / 2:g}", "upper": f"{1 - alpha / 2:g}]"}
    headings = {"se": "std err", "change": "change in slope", "change_se": "its std err", "pvalue": "p-value"} | bounds
    if account.way == "known":
        knots = knots.drop(columns=["se", "lower", "upper"])
    if along.is_dated:
        knots = pd.concat([account.breaks["date"].set_axis(knots.index), knots], axis=1)
        edges = [0, *account.breaks["position"], account.sample.nobs]
        starts = [min(edge + 1, edges[-1]) for edge in edges[:-1]]
        spans = {"start": along.labels(starts), "end": along.labels(edges[1:])}
    else:
        spans = {name: slopes[name].tolist() for name in ("from", "to")}
    slopes = slopes.assign(**spans)[[*spans, "nobs", "slope", "se", "pvalue", "lower", "upper"]]
    return {"Kinks": knots.rename(columns=headings), "Slopes": slopes.rename(columns=headings)}


def _notes(account: Account, shortest: int, proved: bool) -> list[str]:
    notes, rows = [], account.slopes["nobs"].min()
    if account.along.name == TREND and account.along.column is None and account.sample.X.shape[1] > 1:
        notes.append('The slope bends in time, so trend(1) was added. To bend in a regressor x, pass along="x".')
    if account.way == "known" or not len(account.knots):
        return notes
    if np.isinf(account.knots["se"]).any() or rows < 3:
        notes.append(
            f"A piece has {rows} row(s), so its kinks imitate a jump or an outlier, and its slope and knots are hardly "
            "identified. Pass trim=0.1 to forbid that."
        )
    elif rows <= shortest:
        notes.append(
            f"A piece is as short as trim allows, {shortest} rows, so its knots may be forced. Pass "
            f"trim={max(shortest // 2, 2)} to see."
        )
    if not proved:
        notes.append("These knots are the best found; the search stopped at its limit before it could prove them so.")
    return [*notes, "Intervals for the knots invert the likelihood ratio. Standard errors allow for their estimation."]


def overview(
    account: Account,
    alpha: float,
    facts: tuple[Mapping[str, Any], Mapping[str, Any]],
    others: pd.DataFrame,
    notes: Sequence[str],
    shortest: int,
    proved: bool,
    selection: pd.DataFrame,
) -> Overview:
    """`facts` are those of the sample and of the fit, and `others` is the table of the other coefficients."""
    own: dict[str, Any] = {"Along": account.along.name, "Kinks": f"{len(account.knots)}, {WAYS[account.way][0]}"}
    if shortest > 1:
        own["Shortest piece"] = f"{shortest} rows"
    return Overview(
        "Segmented regression",
        _findings(account, alpha),
        {**facts[0], **own, **facts[1]},
        _tables(account, alpha) | {"Other coefficients": others},
        [*_notes(account, shortest, proved), *notes],
        WAYS[account.way][1],
        {"Number of kinks": selection},
        METHOD,
        REFERENCES,
    )


def draw(account: Account, height: Callable[[Floats], Floats], adjusted: Floats | None, ax: Any) -> None:
    """`height` gives the line. `adjusted` is the response with any other regressors at their means."""
    from cpecon.report import _plots as plots

    along, sample = account.along, account.sample
    y, name = (sample.y, sample.y_name) if adjusted is None else (adjusted, f"{sample.y_name}, adjusted")
    times = plots.time_axis(ax, sample.index) if along.is_dated else None

    def placed(values: Any) -> Any:
        """Values of `along` on the plot's axis, between dates where they fall between rows."""
        if times is None:
            return np.asarray(values)
        offsets = np.interp(values, along.values, (times - times[0]).astype(float))
        return times[0] + (offsets.astype((times - times[0]).dtype) if times.dtype.kind == "M" else offsets)

    if along.is_dated or along.name == TREND:
        plots.draw_data(ax, along.values if times is None else times, y, name)
    else:
        draw_points(ax, along.values, y, plots.DATA, plots.label(name), len(y))
        ax.set_ylabel(plots.label(name))
    if times is None:
        ax.set_xlabel(plots.label(along.name))
    corners = np.append(account.slopes["from"], along.ordered[-1])
    corners = corners if times is None else np.union1d(corners, along.values[:: len(y) // 5000 + 1])
    ax.plot(placed(corners), height(corners), color=plots.FIT, linewidth=1.8, label="fitted")
    unsure = account.evidence.verdict == "inconclusive" and not len(account.knots)
    bounds = placed(account.knots[["lower", "upper"]].to_numpy())
    knots, candidates = account.knots["knot"], account.candidates if unsure else np.empty(0)
    if along.is_dated:
        texts = list(map(format_date, account.evidence.candidate_dates if unsure else account.breaks["date"]))
    else:
        texts = [value_text(along, knot) for knot in (candidates if unsure else knots)]
    draw_cuts(ax, "kink", placed(knots), bounds, placed(candidates), texts)
    plots.draw_legend(ax)
