"""A GARCH whose variance changes at known dates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from cpecon._checks import check_alpha
from cpecon._sample.dates import format_date
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models.garch import _display
from cpecon.models.garch._data import Data
from cpecon.models.garch._results import Fit, GARCHResults
from cpecon.report._cells import format_pvalue
from cpecon.report._overview import Overview
from cpecon.report._words import scaled


class GARCHBreakResults(GARCHResults, BreakResults):
    """A `GARCH` with known breaks. `params` has ``omega[1]``, ``omega[2]``, ... by regime."""

    def __init__(self, model: Model, data: Data, fit: Fit, options: Mapping[str, Any]) -> None:
        super().__init__(model, data, fit, options)
        self._breaks = tuple(dict.fromkeys(self._breaks_shown()))
        # Other data may lack some of the regimes.
        self._present = np.searchsorted(fit.breaks, self._edges[:-1], side="right")

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break, with the ratio of the volatilities and the p-value of no change. The dates are known."""
        check_alpha(alpha)
        omegas, places = self._process.omegas[self._present], self._k + self._present
        steps, changes = np.diff(np.diag(1 / omegas), axis=0), np.diff(np.log(omegas))
        errors = np.sqrt(np.maximum((steps @ self._covariance[np.ix_(places, places)] * steps).sum(axis=1), 1e-300))
        sizes = {"volatility ratio": np.exp(changes / 2), "p-value": 2 * ndtr(-np.abs(changes) / errors)}
        return self._breaks_frame("volatility", self._breaks, self._breaks, self._breaks, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its first and last date, its rows, its ``omega`` and its long-run ``volatility``."""
        omegas, volatilities = self._process.omegas[self._present], self._long_run_volatilities[self._present]
        return self._regimes_frame({"omega": omegas, "volatility": volatilities})

    def _overview(self, alpha: float) -> Overview:
        regimes, plain = self.regimes_table(), _display.overview(self._findings(alpha))
        what, levels = "the long-run volatility", regimes["volatility"].to_numpy()
        if not np.isfinite(levels).all():
            what, levels = "the root of omega", np.sqrt(regimes["omega"].to_numpy())
        changes = [
            f"After {format_date(date)}, a date that was given, {scaled(what, *levels[j : j + 2])}"
            + (f" (p-value of no change {format_pvalue(pvalue)})." if np.isfinite(pvalue) else ".")
            for j, (date, pvalue) in enumerate(zip(self.break_dates, self.breaks_table()["p-value"], strict=True))
        ]
        notes = [
            *plain.notes,
            "The p-value of a change holds only if its date was not chosen by looking at these data.",
        ]
        return replace(
            plain, findings=[*changes, *plain.findings], tables={"Regimes": regimes, **plain.tables}, notes=notes
        )
