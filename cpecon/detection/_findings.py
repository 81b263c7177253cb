"""An analysis in the user's own rows, units and words."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpecon._sample.dates import calendar_times, format_date
from cpecon.detection._analysis import Analysis
from cpecon.detection._change import LEVEL, Change
from cpecon.detection._series import are_years
from cpecon.detection._shape import MOST_BREAKS
from cpecon.evidence import Evidence
from cpecon.report._overview import listed_dates
from cpecon.report._words import amount, moved, scaled

UNITS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 30.4, "quarter": 91.3, "year": 365.25}  # in days
RIVALS = {
    "volatility": "swings that die out by themselves could do the same",
    "wandering": "a series that wanders by chance could do the same",
    "other": "chance or a smooth curve could do the same",
}


class Finding(NamedTuple):
    """A listed change. `position` counts all the rows, and `pvalue` allows for the number of questions asked."""

    position: int
    kind: str
    verdict: str
    pvalue: float
    measure: str
    before: float
    after: float
    clause: str
    reason: str


def time_unit(index: pd.Index) -> str:
    """What one row is called."""
    if (times := calendar_times(index[:200])) is None:
        return "year" if are_years(index) and np.diff(index).min() == 1 else "row"
    days = float(np.median(np.diff(times) / np.timedelta64(1, "D")))
    return next((unit for unit, length in UNITS.items() if abs(days / length - 1) < 0.1), "row")


def _percent(log_change: float) -> float:
    return 100 * math.expm1(min(log_change, 50))


def _slope(before: float, after: float, logs: bool, unit: str) -> tuple[str, float, float, str]:
    if logs:
        before, after = _percent(before), _percent(after)
    old, new = (amount(value, max(abs(before), abs(after))) + "%" * logs for value in (before, after))
    per = f"{'an' if unit == 'hour' else 'a'} {unit}"
    clause = f"{'growth' if logs else 'the slope'} {'rose' if after > before else 'fell'} from {old} to {new} {per}"
    return f"{'growth, %' if logs else 'slope'} {per}", before, after, clause


def _told(change: Change, analysis: Analysis, unit: str) -> tuple[str, float, float, str]:
    """What is measured, its values before and after, and a clause."""
    before, after, logs = float(change.before), float(change.after), analysis.logs
    if change.kind == "slope":
        return _slope(before, after, logs, unit)
    if change.kind == "level":
        share = f" ({_percent(after - before):+,.0f}%)" if logs else ""
        before, after = (math.exp(before), math.exp(after)) if logs else (before, after)
        also = f", and {_slope(*change.slopes, logs, unit)[-1]}" if change.slopes else ""
        return "level", before, after, moved("the level", before, after) + share + also
    before, after, units = (100 * before, 100 * after, ", % of the level") if logs else (before, after, "")
    if change.kind == "volatility":
        measure = f"sd{' of the steps' * analysis.persistent}{units}"
        return measure, before, after, scaled(f"the volatility ({measure})", before, after)
    old, new = (amount(value) + "%" * logs for value in (before, after))
    return f"seasonal range{units}", before, after, f"the seasonal pattern changed, its range going from {old} to {new}"


def findings(analysis: Analysis) -> list[Finding]:
    """Question by question, as the intervals come."""
    found, unit = [], time_unit(analysis.series.index)
    for change in (change for answer in analysis.answers.values() for change in answer.changes):
        pvalue = min(change.pvalue * analysis.questions, 1.0)
        rival = RIVALS.get(change.kind) or RIVALS["wandering" if analysis.wanders else "other"]
        verdict, reason = ("break", change.reason) if pvalue <= LEVEL else ("inconclusive", rival)
        position = int(analysis.rows[change.position - 1]) + 1
        found.append(Finding(position, change.kind, verdict, pvalue, *_told(change, analysis, unit), reason))
    return found


def evidence(found: list[Finding], index: pd.Index) -> Evidence:
    if not found:
        return Evidence("none", 1.0, [], [], "No change is both large enough to see and unlike the usual noise.")
    best, positions = min(found, key=lambda each: each.pvalue), sorted({each.position for each in found})
    link = "is more than chance:" if best.verdict == "break" else "stands out, but"
    reason = f"The change after {format_date(index[best.position - 1])} {link} {best.reason}."
    return Evidence(best.verdict, best.pvalue, positions, index[np.array(positions) - 1].tolist(), reason)


def decisions(analysis: Analysis) -> dict[str, str]:
    """What was settled on the way, as a summary's facts."""
    series, cycle, shape = analysis.series, analysis.cycle, analysis.shape
    missing = int(np.isnan(series.values).sum()) + series.absent
    outliers = series.index[analysis.outliers].tolist()
    return {
        "Scale": "logs, since the swings grow with the level" if analysis.logs else "as given",
        "Seasons": f"a cycle of {len(np.unique(cycle.seasons))}, as {cycle.code}" if cycle else "none",
        "Trend": "yes" if shape.form.trend else "none",
        "Noise": "persistent; it may wander like a random walk" if analysis.wanders else "stationary",
        "Outliers": f"{listed_dates(outliers)}, set aside" if outliers else "none",
        "Missing rows": f"{missing:,}, skipped" if missing else "none",
    }


def notes(analysis: Analysis) -> list[str]:
    """On the changes that are not listed."""
    subjects = {"mean": "level or slope", "volatility": "volatility", "seasonal": "seasonal pattern"}
    dates = {name: analysis.rows[np.array(each.slight, int) - 1] for name, each in analysis.answers.items()}
    full = ["No more changes of level or slope can be listed. To find any others, take a part of the series."]
    return full * (len(analysis.shape.breaks) == MOST_BREAKS) + [
        f"Near {listed_dates(analysis.series.index[rows].tolist())} the {subjects[name]} moved by more than chance "
        "would explain, but too little to be listed."
        for name, rows in dates.items()
        if len(rows)
    ]
