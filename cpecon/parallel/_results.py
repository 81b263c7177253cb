"""The results of many series."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from cpecon._checks import check_alpha
from cpecon.evidence._many import evidence_table
from cpecon.models._break_results import BreakResults
from cpecon.parallel import _display
from cpecon.parallel._mapping import ManySeries

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class ManyResults(ManySeries):
    """The result of `fit_many`: a mapping from the key of each series that was fitted to its own result.

    A key is a value of the column `by`, or a tuple of values if `by` lists several. Keys are in sorted order.
    """

    def __init__(
        self, results: dict[Any, Any], errors: dict[Any, str], by: Sequence[Hashable], options: Mapping[str, Any]
    ) -> None:
        super().__init__(results, errors, by, options)
        self._has_breaks = isinstance(self._first, BreakResults)
        self._breaks_tables: dict[float, pd.DataFrame] = {}

    def _need_breaks(self) -> None:
        if not self._has_breaks:
            raise ValueError(f"{type(self._first._model).__name__} has no breaks. Look at its params instead.")

    @property
    def n_breaks(self) -> pd.Series:
        """The `n_breaks` of each series."""
        self._need_breaks()
        return pd.Series([result.n_breaks for result in self.values()], self._keys(list(self)), name="n_breaks")

    @property
    def params(self) -> pd.DataFrame:
        """A row of estimates for each series, with NaN for the regimes that it does not have."""
        rows = [dict(zip(result._names, result._estimates.tolist(), strict=True)) for result in self.values()]
        return pd.DataFrame(rows, self._keys(list(self)))

    @property
    def _has_verdicts(self) -> bool:
        return hasattr(type(self._first), "evidence")

    def evidence_table(self) -> pd.DataFrame:
        """A row for each series: its `verdict`, `pvalue`, `candidate_dates` and `reason`, and its `qvalue`.

        Keeping the series whose q-value is below 0.05 holds the false discovery rate at 5% (Benjamini & Hochberg 1995).
        """
        if not self._has_verdicts:
            raise ValueError(f"{type(self._first._model).__name__} gives no verdict. Look at its params instead.")
        return evidence_table([result.evidence for result in self.values()], self._keys(list(self)))

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each break of each series: its key, the number of the break, and the model's own columns."""
        self._need_breaks()
        alpha = check_alpha(alpha)
        if alpha not in self._breaks_tables:
            broken = [key for key, result in self.items() if len(result._edges) > 2] or [next(iter(self))]
            self._breaks_tables[alpha] = self._stack({key: self[key].breaks_table(alpha) for key in broken})
        return self._breaks_tables[alpha].copy()

    def regimes_table(self) -> pd.DataFrame:
        """A row for each regime of each series: its key, the number of the regime, and the model's own columns."""
        self._need_breaks()
        return self.collect(lambda result: result.regimes_table())

    def _shown(self, alpha: float = 0.05) -> _display.Shown:
        breaks = self.breaks_table(alpha) if self._has_breaks else None
        verdicts = self.evidence_table() if self._has_verdicts else None
        return _display.Shown(self._results, self._errors, self._by, self._options, self.params, breaks, verdicts)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """How many series broke, every break, and every error, as a statsmodels ``Summary``."""
        from cpecon.report._summary import OverviewSummary

        return OverviewSummary(_display.overview(self._shown(check_alpha(alpha)), alpha), self._doubts)

    def _draw(self, figure: "Figure | None", ax: Any = None) -> "Figure":
        self._need_breaks()
        return _display.draw(self._shown(), self.breaks_table(), ax, figure)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the breaks of each series on a time line or, for more than 40 series, a histogram of their dates."""
        return self._draw(None, ax)

    def _write_report(self, path: str | os.PathLike[str], alpha: float, source: str | None) -> None:
        from cpecon.report._page import write_page

        shown = self._shown(check_alpha(alpha))
        overview, code = _display.overview(shown, alpha), _display.code(shown, source)
        write_page(path, overview, self._doubts, self._draw if self._has_breaks else None, code)

    def __repr__(self) -> str:
        model = self._first._model
        return f"<ManyResults: {type(model).__name__}, {model.formula}, {len(self)} series, {len(self._errors)} errors>"
