"""What the summary, the report and the plot of a ChangePointGARCH show."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models import _volatility
from cpecon.models._change_words import volatility_changes
from cpecon.models.change_point_garch._settings import Search
from cpecon.report._overview import Overview, Panel, break_sentences, breaks_display
from cpecon.report._words import listed, moved, scaled

MOST_COEFFICIENT_PANELS, MOST_CLAUSES = 2, 3
RULES = {
    "robust": "BIC with Student's t errors and an AR(1) term, if a test rejects GARCH with no break",
    "bic": "BIC with normal errors",
    "mbic": "the modified BIC with normal errors",
}
METHOD = (
    "The regression's coefficients and the long-run volatility stay constant between changes, which come at each date "
    "with probability p. GARCH moves the variance around its long-run level. A Bayesian filter weighs the possible "
    "starts of the current regime, and its likelihood gives p and the GARCH coefficients. Dates at which the smoothed "
    "parameters move most are the candidate breaks, and the regimes are then fitted by quasi-maximum likelihood."
)
REFERENCES = (
    *_volatility.REFERENCES,
    "Lai, T. L. and Xing, H. (2013). Stochastic change-point ARX-GARCH models and their applications to econometric "
    "time series. Statistica Sinica 23.",
)


@dataclass(frozen=True)
class Findings:
    """The numbers of a summary."""

    response: str
    sample_facts: dict[str, Any]
    order: tuple[int, int]
    search: Search
    bcmix: tuple[int, int] | None  # components and recent ones; None if the filter is exact
    cov_type: str
    llf: float
    resid: Floats
    evidence: Evidence
    regimes: Floats  # a row per regime: its coefficients, then its volatility
    regime_names: Sequence[str]
    changed: Floats  # a row per break: the t statistics of the changes in those
    breaks: pd.DataFrame
    persistence: pd.DataFrame
    parameters: pd.DataFrame
    notes: Sequence[str]
    criteria: Callable[[], pd.DataFrame]


@dataclass(frozen=True)
class Paths:
    """The numbers of a plot. The last column of `smoothed` and of `regimes` is the long-run volatility."""

    sample: Sample
    breaks: pd.DataFrame
    evidence: Evidence
    edges: tuple[int, ...]
    fitted: Floats
    regimes: Floats  # a row per regime
    smoothed: pd.DataFrame
    bands: pd.DataFrame
    change_probability: Floats
    conditional_volatility: Floats


def overview(found: Findings, alpha: float) -> Overview:
    search, breaks, persistence = found.search, found.breaks, found.persistence
    changes = [_change(found, number) for number in range(len(breaks))]
    subject, otherwise = f"the mean or the volatility of {found.response}", partial(volatility_changes, found.resid)
    findings = break_sentences(breaks, subject, alpha, found.evidence, changes, otherwise)
    findings.append(
        f"Volatility has persistence {persistence['persistence'].iloc[1]:.3f} when breaks are allowed for, and "
        f"{persistence['persistence'].iloc[0]:.3f} in a plain GARCH."
    )
    rule = f"the {search.select} rule" if isinstance(search.select, str) else f"a penalty of {search.select:g}"
    how = f"chosen by {rule}" if search.chooses else "as given"
    facts = found.sample_facts | {
        "Breaks": f"{len(breaks)}, {how}",
        "Shortest regime": f"{search.trim} rows",
        "Filter": f"BCMIX{found.bcmix}" if found.bcmix else "exact",
        "Log-likelihood": found.llf,
        "Covariance": "robust (sandwich)" if found.cov_type == "HC" else "nonrobust",
    }
    tables = {
        "Breaks": breaks_display(breaks, alpha, ["volatility ratio"]),
        "Persistence with and without breaks": _persistence_display(persistence),
        "Parameters": _parameters(found.parameters),
    }
    selection = "The number of breaks was given." if search.known is None else "The dates were given."
    if search.chooses:
        selection = (
            f"The number of breaks was chosen by {RULES.get(str(search.select), rule)}. The lowest criterion wins."
        )
    return Overview(
        f"Change-point GARCH{found.order}",
        findings,
        facts,
        tables,
        [*_weak_garch(persistence), *found.notes],
        selection,
        _Details(found.criteria),
        METHOD,
        REFERENCES,
    )


def _change(found: Findings, number: int) -> str:
    """What changed at one break: all that is significant at 5%, or else what comes nearest."""
    sizes, (before, after) = np.abs(found.changed[number]), found.regimes[number : number + 2]
    names = (
        ["the mean"]
        if found.regime_names[:-1] == ["Intercept"]
        else [f"the coefficient of {name}" for name in found.regime_names[:-1]]
    )
    clauses = [moved(*each) for each in zip(names, before, after, strict=False)]
    clauses.append(scaled("the long-run volatility", before[-1], after[-1]))
    clearest = np.argsort(-sizes)[:MOST_CLAUSES]
    return listed([clauses[j] for j in clearest if sizes[j] > 1.96 or j == clearest[0]])


class _Details(Mapping[str, pd.DataFrame]):
    """The table of criteria refits every set of breaks. Only the HTML report reads it, so it waits until then."""

    def __init__(self, criteria: Callable[[], pd.DataFrame]) -> None:
        self._criteria = criteria

    def __iter__(self) -> Iterator[str]:
        return iter(["Criteria by number of breaks"])

    def __len__(self) -> int:
        return 1

    def __getitem__(self, heading: str) -> pd.DataFrame:
        if heading not in list(self):
            raise KeyError(heading)
        return self._criteria().drop(columns="breaks")


def _persistence_display(table: pd.DataFrame) -> pd.DataFrame:
    levels = pd.Series([value if math.isfinite(value) else None for value in table["volatility"]], table.index, object)
    return (
        table.assign(volatility=levels).drop(columns="garch_gain").rename(columns={"smoothed_volatility": "smoothed"})
    )


def _weak_garch(table: pd.DataFrame) -> list[str]:
    if not (rows := list(table.index[table["garch_gain"] < _volatility.WEAK_GARCH])):
        return []
    listed = ", ".join(map(repr, rows))
    return [f"Plain GARCH fits little better than a constant variance, so its persistence means little, in: {listed}."]


def _parameters(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy()
    table.loc[table["std err"] == 0, table.columns[1:]] = np.nan
    return table


def panels(paths: Paths) -> list[Panel]:
    from cpecon.report import _plots as plots

    sample, breaks, smoothed, bands = paths.sample, paths.breaks, paths.smoothed, paths.bands
    by_row = np.repeat(paths.regimes, np.diff(paths.edges), axis=0)

    def data(ax: Any) -> None:
        x = plots.time_axis(ax, sample.index)
        plots.draw_data(ax, x, sample.y, sample.y_name)
        for sign, name in ((1, "regime mean ± 2 volatilities"), (-1, "_")):
            plots.draw_regimes(ax, x, paths.fitted + 2 * sign * by_row[:, -1], paths.edges, name)
        plots.draw_breaks(ax, x, breaks)
        plots.draw_candidates(ax, x, paths.evidence, paths.edges)
        plots.draw_legend(ax)

    def probability(ax: Any) -> None:
        ax.plot(plots.time_axis(ax, sample.index), paths.change_probability, color=plots.BREAK, linewidth=1)
        ax.set_ylim(bottom=0)
        ax.set_ylabel("probability of a change")
        ax.margins(x=0.01)

    def path(column: int) -> Panel:
        def draw(ax: Any) -> None:
            x, name = plots.time_axis(ax, sample.index), smoothed.columns[column]
            if column == -1:
                ax.plot(x, paths.conditional_volatility, color=plots.DATA, linewidth=0.7, label="conditional")
            ax.plot(x, smoothed[name], color=plots.SECOND, linestyle="-.", label="smoothed")
            ax.fill_between(x, *bands[name].to_numpy().T, color=plots.SECOND, alpha=0.18, linewidth=0, label="95% band")
            plots.draw_regimes(ax, x, by_row[:, column], paths.edges, "regimes")
            ax.set_ylabel(plots.label(name))
            ax.margins(x=0.01)
            plots.draw_legend(ax)

        return draw

    return [data, path(-1), probability, *map(path, range(min(len(sample.x_names), MOST_COEFFICIENT_PANELS)))]
