"""The plot of a panel: the units' mean and its fit, and below it each breaking slope, period by period."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon.evidence import Evidence
from cpecon.models.panel._fit import PanelFit
from cpecon.report import _plots as plots
from cpecon.report._overview import Panel

MOST_UNITS, MOST_SLOPES = 30, 3


def _draw_means(fit: PanelFit, ax: Any, x: Any) -> None:
    panel = fit.panel
    shown = np.unique(np.linspace(0, panel.N - 1, MOST_UNITS).astype(int))
    paths = np.where(panel.seen[:, shown], panel.values[-1][:, shown], np.nan)
    lines = ax.plot(x, paths, color=plots.DATA, linewidth=0.5, alpha=0.35)
    lines[0].set_label("units" if len(shown) == panel.N else f"{len(shown)} of the units")
    mean = panel.means[-1]
    ax.plot(x, mean, color="black", linewidth=1, marker=".", markersize=4, label="mean")
    plots.draw_regimes(ax, x, mean - fit.resid.sum(axis=1) / panel.counts, (0, *fit.breaks, panel.T), "fitted mean")
    ax.set_ylabel(plots.label(panel.sample.y_name))


def _draw_slope(fit: PanelFit, j: int, ax: Any, x: Any) -> None:
    """A dot is the slope that the period's own rows ask for, with all else as fitted."""
    panel, edges = fit.panel, (0, *fit.breaks, fit.panel.T)
    regressor = panel.values[j : j + 1].copy()
    regressor = (panel.absorb(regressor, fit.breaks) if panel.own_break else regressor)[0]
    slopes, squares = np.repeat(fit.coefficients[:, j], np.diff(edges)), (regressor**2).sum(axis=1)
    asked = slopes + (regressor * fit.resid).sum(axis=1) / np.where(squares > 0.1 * np.median(squares), squares, np.nan)
    ax.plot(x, asked, ".", color=plots.DATA, label="each period")
    plots.draw_regimes(ax, x, slopes, edges, "each regime")
    ax.set_ylabel(plots.label(f"slope on {panel.names[j]}"))


def panels(fit: PanelFit, breaks: pd.DataFrame, evidence: Evidence | None) -> list[Panel]:
    panel = fit.panel

    def draw(content: Any, ax: Any) -> None:
        x = plots.time_axis(ax, panel.sample.index)
        content(ax, x)
        plots.draw_breaks(ax, x, breaks)
        if evidence is not None:
            plots.draw_candidates(ax, x, evidence, fit.breaks)
        ax.margins(x=0.01)
        plots.draw_legend(ax)

    slopes = [j for j in range(panel.q) if panel.columns[j] != panel.sample.intercept][:MOST_SLOPES]
    contents = [partial(_draw_means, fit), *(partial(_draw_slope, fit, j) for j in slopes)]
    return [partial(draw, content) for content in contents]
