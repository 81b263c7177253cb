"""The pieces that plots are made of."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateFormatter, AutoDateLocator
from matplotlib.figure import Figure

from cpecon._sample.dates import format_date
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.report import _marks
from cpecon.report._overview import Panel

DATA, FIT, BREAK, SECOND = "#7f8790", "#0b5cad", _marks.BREAK, "#12805c"
CANDIDATE = "candidate (inconclusive)"


def label(text: str) -> str:
    """Users' text for matplotlib, which would read $...$ as mathematics and hide a label that starts with _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def draw_panels(panels: Sequence[Panel], ax: Any = None, figure: Figure | None = None) -> Figure:
    """Draw the first panel on `ax`, or all of them on `figure`, or on a new pyplot figure."""
    if ax is not None:
        panels[0](ax)
        return ax.figure
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(9, 1.7 + 2.3 * len(panels))
    figure.set_layout_engine("constrained")
    for panel, axes in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes)
    return figure


def time_axis(ax: Any, index: pd.Index) -> Any:
    """The x value of each row. Labels that are neither dates nor increasing numbers are written at row numbers."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
        ax.xaxis.set_major_formatter(AutoDateFormatter(locator))
        return (index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)).to_numpy()
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique:
        ax.locator_params(axis="x", integer=index.dtype.kind != "f")
        return index.to_numpy(float)

    def tick(x: float, _: Any) -> str:
        return label(format_date(index[int(x)])) if x == int(x) and 0 <= x < len(index) else ""

    ax.xaxis.set_major_formatter(tick)
    return np.arange(len(index))


def draw_data(ax: Any, x: Any, y: Floats, name: str) -> None:
    ax.plot(x, y, color=DATA, linewidth=0.9, label=label(name))
    ax.set_ylabel(label(name))
    ax.margins(x=0.01)


def draw_regimes(ax: Any, x: Any, values: Floats, edges: Sequence[int], name: str, color: str = FIT) -> None:
    """A line for each regime, not joined across the breaks."""
    for number, (start, stop) in enumerate(pairwise(edges)):
        ax.plot(x[start:stop], values[start:stop], color=color, linewidth=1.8, label=None if number else name)


def draw_cuts(ax: Any, cuts: Any, texts: Sequence[str], bounds: Sequence[Any], name: str) -> None:
    """A line with its text at each cut, the 95% intervals, and the regimes' numbers."""
    _marks.draw_lines(ax, cuts, texts, name)
    _marks.draw_intervals(ax, bounds)
    _marks.name_regimes(ax, cuts)


def draw_breaks(ax: Any, x: Any, table: pd.DataFrame, name: str = "break") -> None:
    """The cuts of a breaks table."""
    rows = table[["position", "lower", "upper"]].to_numpy(np.int64) - 1
    draw_cuts(ax, x[rows[:, 0]], list(map(format_date, table.get("date", ()))), x[rows[:, 1:]], name)


def draw_candidates(ax: Any, x: Any, evidence: Evidence, drawn: Sequence[int] = ()) -> None:
    """A dotted line at each candidate of an inconclusive verdict, unless it is `drawn` as a break already."""
    dates = zip(evidence.candidates, evidence.candidate_dates, strict=True)
    texts = {k - 1: format_date(date) for k, date in dates if k not in drawn and evidence.verdict == "inconclusive"}
    _marks.draw_lines(ax, x[list(texts)], list(texts.values()), CANDIDATE, sure=False)


def draw_legend(ax: Any) -> None:
    """A legend above the panel, where it hides no data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, fontsize="small", borderaxespad=0.2)
