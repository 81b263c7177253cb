"""The plot of a threshold regression: the data by regime, the likelihood ratio, and the regimes over time."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._typing import Floats, Ints
from cpecon.models._split.display import draw_cuts, draw_points, value_text
from cpecon.models._split.variable import Variable
from cpecon.report._overview import Panel

COLOURS = ("#0b5cad", "#d98200", "#12805c", "#8e44ad", "#5d4037", "#00838f")


@dataclass(frozen=True, eq=False)
class Picture:
    """`candidates` are those of an inconclusive verdict. `ratios` is the confidence set, and `critical` its limit."""

    sample: Sample
    q: Variable
    fitted: Floats
    regimes: Ints
    thresholds: pd.DataFrame
    candidates: Floats
    ratios: pd.DataFrame | None
    critical: float


def panels(picture: Picture) -> list[Panel]:
    sample, q, drawings = picture.sample, picture.q, [_against_variable]
    if len(picture.thresholds):
        drawings += [_likelihood_ratio] * (picture.ratios is not None)
        lagged = any("lag(" in name for name in [q.name, *sample.x_names])
        if not q.is_time and (lagged or isinstance(sample.index, pd.PeriodIndex | pd.DatetimeIndex)):
            drawings.append(_over_time)
    return [partial(drawing, picture) for drawing in drawings]


def _by_regime(picture: Picture, ax: Any, x: Any) -> None:
    y, count = picture.sample.y, len(picture.thresholds) + 1
    for j in range(count):
        rows = picture.regimes == j + 1
        name, marker = f"regime {j + 1}" if count > 1 else "data", "ox^+"[j % 4]
        draw_points(ax, x[rows], y[rows], COLOURS[j % len(COLOURS)], name, len(y), marker)


def _against_variable(picture: Picture, ax: Any) -> None:
    from cpecon.report import _plots as plots

    sample, q, table = picture.sample, picture.q, picture.thresholds
    _by_regime(picture, ax, q.values)
    # The fit is a line only if nothing but q moves it. Otherwise its trend in q stands for it.
    alone = all(j in (sample.intercept, q.column) for j in range(sample.X.shape[1]))
    for j in range(len(table) + 1):
        x, fitted = q.values[picture.regimes == j + 1], picture.fitted[picture.regimes == j + 1]
        centred, ends = x - x.mean(), np.array([x.min(), x.max()])
        line = fitted.mean() + (ends - x.mean()) * (centred @ fitted) / (centred @ centred or 1)
        name = None if j else "fitted" if alone else "fitted, on average"
        ax.plot(ends, line, color="black", linewidth=1.4, label=name)
    texts = [value_text(q, cut) for cut in (table["threshold"] if len(table) else picture.candidates)]
    draw_cuts(ax, "threshold", table["threshold"], table[["lower", "upper"]].to_numpy(), picture.candidates, texts)
    ax.set(xlabel=plots.label(q.name), ylabel=plots.label(sample.y_name))
    plots.draw_legend(ax)


def _likelihood_ratio(picture: Picture, ax: Any) -> None:
    from cpecon.report import _plots as plots

    assert picture.ratios is not None
    for number, rows in picture.ratios.groupby(level=0):
        name = "likelihood ratio" if len(picture.thresholds) == 1 else f"threshold {number}"
        style = ("-", "--", "-.", ":")[(int(str(number)) - 1) % 4]
        ax.plot(rows["value"], rows["lr"], style, drawstyle="steps-post", color="black", linewidth=1, label=name)
    ax.axhline(picture.critical, color=plots.BREAK, linewidth=1, label="95% critical value")
    ax.set(xlabel=plots.label(picture.q.name), ylabel="likelihood ratio", xlim=ax.figure.axes[0].get_xlim())
    plots.draw_legend(ax)


def _over_time(picture: Picture, ax: Any) -> None:
    from cpecon.report import _plots as plots

    x = plots.time_axis(ax, picture.sample.index)
    plots.draw_data(ax, x, picture.sample.y, picture.sample.y_name)
    _by_regime(picture, ax, x)
    plots.draw_legend(ax)
