"""The result of a test for a change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._progress import Watched
from cpecon._sample.dates import format_date
from cpecon.report._cells import format_pvalue
from cpecon.report._overview import Overview
from cpecon.report._plain import plain, plain_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

LEVELS = {"10%": 0.1, "5%": 0.05, "1%": 0.01}  # the keys of critical_values


@dataclass(frozen=True, kw_only=True, eq=False)
class TestResult(Watched):
    """The result of a test for a change.

    Attributes
    ----------
    name, null : str
        The test, and its null hypothesis in words.
    statistic, pvalue : float
    critical_values : dict
        The statistic's critical values under the keys ``"10%"``, ``"5%"`` and ``"1%"``.
    position : int
        The number of estimation-sample rows before the point where the evidence of a change is strongest.
    date
        The date of row ``position - 1``, the last of the old regime. None for a test of groups.
    nobs : int
    process : Series
        The path that the statistic is taken from, by date.
    boundary : DataFrame
        The path's 5% boundary by date: a column ``upper`` and, for a two-sided test, ``lower``.
    details : dict
        The settings used, such as a bandwidth or the number of resamples.
    notes : sequence of str
        The sentences that end the summary: any warning, and what the p-value assumes.
    known_date : bool
        Whether `date` was given, as to a Chow test, and not estimated.
    """

    __test__ = False  # keeps pytest from collecting the class

    name: str
    null: str
    statistic: float
    pvalue: float
    critical_values: dict[str, float]
    position: int
    date: Any
    nobs: int
    process: pd.Series = field(repr=False)
    boundary: pd.DataFrame = field(repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    notes: Sequence[str] = field(default=(), repr=False)
    known_date: bool = field(default=False, repr=False)
    _table: pd.DataFrame | None = field(default=None, repr=False)

    def table(self) -> pd.DataFrame:
        """The test's parts: each parameter of `hansen_test`, or each regime or group of `chow_test`.

        A test that has no parts gives one row, with its `statistic` and `pvalue`.
        """
        if self._table is None:
            return pd.DataFrame(
                {"statistic": self.statistic, "pvalue": self.pvalue}, pd.Index([self.name], name="test")
            )
        return self._table.copy()

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The verdict at level `alpha`, the statistic and its critical values, as a statsmodels ``Summary``."""
        from cpecon.report._summary import OverviewSummary

        rejected = self.pvalue <= check_alpha(alpha)
        verdict = "is rejected" if rejected else "is not rejected"
        # A share of windows resolves nothing below one of them.
        unresolved = not self.pvalue and self.details.get("windows", np.inf) < 1000
        pvalue = f"<{1 / self.details['windows']:.3f}" if unresolved else format_pvalue(self.pvalue)
        findings = [f"The null hypothesis ({self.null}) {verdict} at the {100 * alpha:g}% level: p-value {pvalue}."]
        if alpha * (self.details.get("resamples", np.inf) + 1) < 1 - 1e-9:
            findings.append(f"No p-value from {self.details['resamples']} resamples can reach that level. Use more.")
        if rejected and not self.known_date:
            findings.append(f"The evidence is strongest for an old regime that ends at {format_date(self.date)}.")
        facts = {
            "Statistic": self.statistic,
            "p-value": pvalue if unresolved else self.pvalue,
            "Observations": self.nobs,
        }
        facts |= {name.replace("_", " ").capitalize(): value for name, value in self.details.items()}
        tables = {"Critical values": pd.DataFrame(self.critical_values, index=["statistic"])}
        if {"f_form", "coefficients"} <= set(self.details):
            wald = pd.Series(self.critical_values)
            tables["Critical values"] = pd.DataFrame(
                {"Wald form": wald, "F form": wald / self.details["coefficients"]}
            ).T
        if self._table is not None:
            tables[f"By {self._table.index.name}"] = self._table.rename(columns={"pvalue": "p-value"})
        return OverviewSummary(Overview(self.name, findings, facts, tables, self.notes))

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the path and its 5% boundary, and return the matplotlib Figure."""
        from cpecon.report import _plots as plots

        def panel(ax: Any) -> None:
            x = plots.time_axis(ax, self.process.index)
            alone = len(x) == 1  # a line through one point would not show
            ax.plot(x, self.process.to_numpy(), "o" if alone else "-", color=plots.FIT, label=plots.label(self.name))
            for number, (_, bound) in enumerate(self.boundary.items()):
                name = None if number else "5% boundary"
                ax.plot(x, bound.to_numpy(), "_" if alone else "-", markersize=24, color=plots.BREAK, label=name)
            for row in np.flatnonzero(self.process.index == self.date)[:1]:
                ax.axvline(x[row], color=plots.DATA, linestyle="--", label=plots.label(format_date(self.date)))
            plots.draw_legend(ax)

        return plots.draw_panels([panel], ax)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types, without the path."""
        keys = ("name", "null", "statistic", "pvalue", "critical_values", "position", "date", "nobs", "details")
        parts = {} if self._table is None else {"table": plain_rows(self._table.reset_index(allow_duplicates=True))}
        return plain({key: getattr(self, key) for key in keys} | parts)
