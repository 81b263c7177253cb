"""What `detect` returns for one series."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._progress import Watched
from cpecon._sample.dates import format_date
from cpecon.detection import _display, _findings
from cpecon.detection._analysis import Analysis
from cpecon.detection._fits import Recipe
from cpecon.evidence import Evidence
from cpecon.report._overview import Overview
from cpecon.report._plain import plain, plain_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Detection(Watched):
    """The material changes in one series, each graded as a "break" or as "inconclusive"."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._series, self._index = analysis, analysis.series, analysis.series.index.to_flat_index()
        found = _findings.findings(analysis)
        self._order = sorted(range(len(found)), key=lambda j: found[j].position)
        self._found = [found[j] for j in self._order]

    @property
    def nobs(self) -> int:
        """The number of rows, with the missing ones and the outliers."""
        return len(self._index)

    @property
    def breaks(self) -> list[int]:
        """For each listed change, the number of the series' rows before it, missing ones included."""
        return [each.position for each in self._found]

    @property
    def n_breaks(self) -> int:
        """The number of listed changes."""
        return len(self._found)

    @property
    def break_dates(self) -> list[Any]:
        """For each listed change, the date of the last row of the old regime."""
        return self._index[np.array(self.breaks, int) - 1].tolist()

    @property
    def outliers(self) -> list[Any]:
        """The dates of the single odd rows, which were set aside."""
        return self._index[self._analysis.outliers].tolist()

    @property
    def evidence(self) -> Evidence:
        """The verdict on the surest listed change. The p-value is 1 where nothing is listed."""
        return _findings.evidence(self._found, self._index)

    @property
    def findings(self) -> list[str]:
        """The sentences that open the summary: what changed, when, by how much, and how sure that is."""
        return _display.sentences(self._series.name, self.breaks_table(), [each.clause for each in self._found], 0.05)

    @property
    def decisions(self) -> dict[str, str]:
        """In words, what was decided about logs, seasons, trend, noise, outliers and missing rows."""
        return _findings.decisions(self._analysis)

    @cached_property
    def _results(self) -> list[Any]:
        return Recipe(self._analysis).results()

    @property
    def results(self) -> list[Any]:
        """The ordinary fits: that of the mean, then those of the seasons and of the volatility if they changed."""
        return list(self._results)

    @property
    def code(self) -> str:
        """Python that makes `results` from `data`, the first argument of `detect`."""
        return Recipe(self._analysis).code()

    def _bounds(self, alpha: float) -> np.ndarray:
        answers = [answer for answer in self._analysis.answers.values() if answer.changes]
        bounds = [pair for answer in answers if answer.intervals for pair in answer.intervals(alpha)]
        rows, bounds = self._analysis.rows, [bounds[j] for j in self._order]
        lower, upper = np.clip(np.array(bounds, np.int64).reshape(-1, 2), 1, len(rows) - 1).T
        return np.array([rows[lower - 1] + 1, rows[upper]])  # a change may lie anywhere among missing rows

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per change: its `kind`, date, interval at level 1 - alpha, `verdict` and `pvalue`.

        `before`, `after` and `change` are in the units that `measure` names.
        """
        found = pd.DataFrame(self._found, pd.RangeIndex(1, self.n_breaks + 1, name="break"), _findings.Finding._fields)
        found = found.astype({"position": np.int64, "pvalue": float, "before": float, "after": float})
        positions, (lower, upper) = found["position"].to_numpy(), self._bounds(check_alpha(alpha))
        return (
            found[["kind", "position"]]
            .assign(date=self._index[positions - 1], lower=lower, upper=upper)
            .assign(lower_date=self._index[lower - 1], upper_date=self._index[upper - 1])
            .assign(next_date=self._index[positions])
            .join(found[["verdict", "pvalue", "measure", "before", "after"]])
            .assign(change=found["after"] - found["before"])
        )

    def _overview(self, alpha: float) -> Overview:
        name, span = self._series.name, " to ".join(map(format_date, self._index[[0, -1]]))
        facts = {"Response": name, "Sample": span, "Observations": self.nobs} | self.decisions
        clauses, notes = [each.clause for each in self._found], _findings.notes(self._analysis)
        return _display.overview(name, self.breaks_table(alpha), clauses, self.evidence, facts, notes, alpha)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The findings in words, what was decided, and the table of changes, as a statsmodels ``Summary``."""
        from cpecon.report._summary import OverviewSummary

        return OverviewSummary(self._overview(check_alpha(alpha)))

    def _panel(self, ax: Any) -> None:
        analysis, series, line = self._analysis, self._series, np.full(self.nobs, np.nan)
        line[analysis.rows] = np.exp(analysis.line) if analysis.logs else analysis.line
        _display.draw(ax, series.name, series.index, series.values, line, analysis.outliers, self.breaks_table())

    def _draw(self, figure: "Figure | None", ax: Any = None) -> "Figure":
        from cpecon.report._plots import draw_panels

        return draw_panels([self._panel], ax, figure)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the series with its regimes, changes and outliers, on `ax` if given, and return the Figure."""
        return self._draw(None, ax)

    def _write_report(self, path: str | os.PathLike[str], alpha: float, source: str | None) -> None:
        from cpecon.report._page import write_page

        write_page(path, self._overview(check_alpha(alpha)), (), self._draw, Recipe(self._analysis).code(source))

    def report(self, path: str | os.PathLike[str], alpha: float = 0.05) -> None:
        """Write one self-contained HTML page: the findings, the plot, the decisions and the code."""
        self._write_report(path, alpha, None)

    def to_dict(self) -> dict[str, Any]:
        """The detection in plain JSON types."""
        fields = {
            "series": self._series.name,
            "nobs": self.nobs,
            "start": self._index[0],
            "end": self._index[-1],
            "findings": self.findings,
            "n_breaks": self.n_breaks,
            "breaks": self.breaks,
            "break_dates": self.break_dates,
            "breaks_table": plain_rows(self.breaks_table()),
            "outliers": self.outliers,
            "evidence": vars(self.evidence),
            "decisions": self.decisions,
            "code": self.code,
        }
        return plain(fields)

    def __repr__(self) -> str:
        dates = zip(self._found, self.break_dates, strict=True)
        changes = ", ".join(f"{each.kind} after {format_date(date)} ({each.verdict})" for each, date in dates)
        return f"<Detection: {self._series.name}, {self.nobs} rows, {changes or 'no material change'}>"
