"""The words and the picture for one series. All take numbers and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon._typing import Floats, Ints
from cpecon.evidence import Evidence
from cpecon.report._overview import Overview, level, verdict_sentence

METHOD = (
    "Logs, seasons and outliers are settled first, from the steps between rows. Changes of level, slope and seasonal "
    "pattern are then sought by least squares and judged by BIC with autoregressive errors, or by tests that allow for "
    "a unit root where the series wanders. Changes of volatility are judged against fat tails and clustering. A change "
    'is listed if it is large enough to see. It is a "break" if it is also more than chance at the 5% level, and '
    'otherwise "inconclusive".'
)
REFERENCES = (
    "Bai, J. and Perron, P. (1998). Estimating and testing linear models with multiple structural changes. "
    "Econometrica 66, 47-78.",
    "Perron, P. and Yabu, T. (2009). Testing for shifts in trend with an integrated or stationary noise component. "
    "Journal of Business & Economic Statistics 27, 369-396.",
)


def _spans(table: pd.DataFrame) -> list[str]:
    bounds = zip(table["lower_date"], table["upper_date"], strict=True)
    return [f"{format_date(lower)} to {format_date(upper)}" for lower, upper in bounds]


def sentences(name: str, table: pd.DataFrame, clauses: Sequence[str], alpha: float) -> list[str]:
    if not (count := len(table)):
        return [f"No material change in {name}."]
    sure = int((table["verdict"] == "break").sum())
    grades = "" if sure == count else f", of which {sure or 'none'} can be told from chance"
    grades = ", which cannot be told from chance" if count == 1 and not sure else grades
    rows = zip(table["date"], _spans(table), clauses, table["verdict"], strict=True)
    return [
        f"{count} change{'s' * (count > 1)} in {name}{grades}.",
        *(
            f"After {format_date(date)} ({level(alpha)}: {span}) {clause}. "
            f"This is {'a break' if verdict == 'break' else verdict}."
            for date, span, clause, verdict in rows
        ),
    ]


def changes_display(table: pd.DataFrame, alpha: float | None = None) -> pd.DataFrame:
    """A table of changes as a summary shows it. With `alpha`, it has the intervals, which no sentence then gives."""
    shown = table[["kind", "verdict", "measure", "before", "after"]]
    shown.insert(1, "old regime ends", list(map(format_date, table["date"])))
    if alpha is not None:
        shown.insert(2, f"{level(alpha)} interval", _spans(table))
    return shown


def overview(
    name: str,
    table: pd.DataFrame,
    clauses: Sequence[str],
    evidence: Evidence,
    facts: Mapping[str, Any],
    notes: Sequence[str],
    alpha: float,
) -> Overview:
    shown = changes_display(table).rename_axis("")
    findings = sentences(name, table, clauses, alpha) + [verdict_sentence(evidence)] * bool(len(table))
    return Overview("What changed", findings, facts, {"Changes": shown}, notes, method=METHOD, references=REFERENCES)


def draw(
    ax: Any, name: str, index: pd.Index, values: Floats, line: Floats, outliers: Ints, table: pd.DataFrame
) -> None:
    """Breaks, inconclusive changes and outliers differ in form as well as in colour, so the plot survives in grey."""
    from cpecon.report import _marks, _plots

    x, known = _plots.time_axis(ax, index), ~np.isnan(line)
    _plots.draw_data(ax, x, values, name)
    cuts = np.searchsorted(np.flatnonzero(known), table["position"][table["kind"] == "level"])
    _plots.draw_regimes(ax, x[known], line[known], [0, *cuts, known.sum()], "level and trend")
    for verdict, rows in table.groupby("verdict"):
        texts = [f"{format_date(date)}, {kind}" for date, kind in zip(rows["date"], rows["kind"], strict=True)]
        _marks.draw_lines(ax, x[rows["position"].to_numpy() - 1], texts, str(verdict), sure=verdict == "break")
    _marks.draw_intervals(ax, x[table[["lower", "upper"]].to_numpy() - 1])
    _marks.name_regimes(ax, x[table["position"].unique() - 1])
    if len(outliers):
        ax.plot(x[outliers], values[outliers], "o", color="black", fillstyle="none", label="outlier")
    _plots.draw_legend(ax)
