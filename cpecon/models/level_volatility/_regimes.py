"""The breaks and the regimes of both kinds, as a result shows them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_choice
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.inference._regression.date_intervals import METHODS
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models.level_volatility._evidence import by_kind, joined
from cpecon.models.level_volatility._intervals import date_intervals
from cpecon.models.level_volatility._precision import Precision
from cpecon.models.level_volatility._steps import Method, Shifts, Steps, fit_shifts

KINDS = ("mean", "volatility")


class ShiftRegimes(BreakResults):
    """The part of `LevelVolatilityResults` that needs no model of the standardised residuals."""

    def __init__(
        self, model: Model, shifts: Shifts, default: Method, options: Mapping[str, Any], doubts: Sequence[str]
    ) -> None:
        super().__init__(model, shifts.level.breaks, options, doubts)
        self._shifts, self._default = shifts, default
        self._normalization: float | None = options["normalization"]

    @property
    def n_volatility_breaks(self) -> int:
        """The number of breaks in the volatility."""
        return len(self._shifts.variance.breaks)

    @property
    def volatility_breaks(self) -> list[int]:
        """For each break in the volatility, the number of estimation-sample rows before the change."""
        return list(self._shifts.variance.breaks)

    @property
    def volatility_break_dates(self) -> list[Any]:
        """For each break in the volatility, the date of the last row of the old regime."""
        return [self._sample.date(position - 1) for position in self.volatility_breaks]

    @property
    def levels(self) -> Floats:
        """The mean of each regime of the mean: He's alpha."""
        return self._shifts.level.means.copy()

    @property
    def volatilities(self) -> Floats:
        """The volatility of each of its regimes: the standard deviation, or He's beta given a `normalization`."""
        return self._shifts.volatilities(self._normalization).copy()

    @property
    def scale(self) -> float:
        """He's sigma squared: a regime's variance is ``scale * volatility**2``. It is 1 without a `normalization`."""
        return 1.0 if self._normalization is None else self._shifts.total_variance / self._normalization

    @property
    def conditional_volatility(self) -> pd.Series:
        """The standard deviation at each date, in the units of the series."""
        return self._sample.series(self._shifts.sd_by_row, "volatility")

    @property
    def std_resid(self) -> pd.Series:
        """`resid` divided by `conditional_volatility`, and zero where that is. He's X is ``sqrt(scale)`` times this."""
        return self._sample.series(self._shifts.z, "std_resid")

    @cached_property
    def _verdicts(self) -> dict[str, Evidence]:
        shifts = self._shifts
        return by_kind(shifts if shifts.method == self._default else fit_shifts(self._sample, self._default))

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the mean or the volatility changed, by the default rules. The candidates are of both kinds."""
        return joined(self._sample, self._verdicts)

    @cached_property
    def _precision(self) -> Precision:
        return Precision(self._shifts)

    @cached_property
    def _names(self) -> Sequence[str]:
        counts = {"level": self.n_breaks, "volatility": self.n_volatility_breaks}
        return [f"{name}[{j + 1}]" for name, count in counts.items() for j in range(count + 1)]

    def _breaks_of(self, parameter: str) -> Sequence[int]:
        return self.volatility_breaks if parameter == "volatility" else self.breaks

    @cached_property
    def _estimates(self) -> Floats:
        return np.append(self.levels, self.volatilities)

    @cached_property
    def _covariance(self) -> Floats:
        return self._precision.covariance(self._normalization)

    @cached_property
    def _fitted(self) -> Floats:
        return self._shifts.level.by_row(self.levels)

    @cached_property
    def _edges(self) -> tuple[int, ...]:
        return tuple(np.union1d(self._shifts.level.edges, self._shifts.variance.edges).tolist())

    def _part(self, kind: str) -> tuple[Steps, Floats]:
        """The regimes of one kind, and their estimates."""
        return (self._shifts.level, self.levels) if kind == "mean" else (self._shifts.variance, self.volatilities)

    def breaks_table(self, alpha: float = 0.05, method: str | None = None, kind: str | None = None) -> pd.DataFrame:
        """A row per break, with an interval for its date at level 1 - alpha: those of the mean first.

        ``before`` and ``after`` are the level or the volatility on each side, and ``change`` is their difference.
        `method` is "lr" or "bai"; the default is the `interval` of `fit()`. `kind` keeps only ``"mean"`` or
        ``"volatility"`` breaks.
        """
        alpha, method = check_alpha(alpha), self._options["interval"] if method is None else method
        check_choice("method", method, METHODS)
        check_choice("kind", kind, (None, *KINDS))
        kinds, rows = [], []
        for name in KINDS if kind is None else [kind]:
            steps, values = self._part(name)
            if steps.breaks:
                dates = date_intervals(self._precision, name, method, alpha)
                kinds += [name] * len(steps.breaks)
                rows.append(np.column_stack([steps.breaks, dates, values[:-1], values[1:]]))
        positions, lower, upper, before, after = np.vstack([np.empty((0, 5)), *rows]).T
        sizes = {"before": before, "after": after, "change": after - before}
        return self._breaks_frame(kinds, positions, lower, upper, sizes)

    def regimes_table(self, kind: str | None = None) -> pd.DataFrame:
        """A row per stretch in which neither the level nor the volatility changes, with both.

        With `kind` ``"mean"`` or ``"volatility"``, a row per regime of that kind, numbered as in `params`.
        """
        check_choice("kind", kind, (None, *KINDS))
        starts, columns = np.array(self._edges[:-1]), {}
        for name in KINDS if kind is None else [kind]:
            steps, values = self._part(name)
            regimes = np.searchsorted(steps.edges, starts, side="right") - 1
            columns["level" if name == "mean" else name] = values[regimes]
        table = self._regimes_frame(columns)
        if kind is None:
            return table
        merged = {"start": "first", "end": "last", "nobs": "sum"} | dict.fromkeys(columns, "first")
        return table.groupby(pd.Index(regimes + 1, name="regime")).agg(merged)

    def selection_table(self, kind: str = "mean") -> pd.DataFrame:
        """For each number of ``"mean"`` or ``"volatility"`` breaks searched: the criterion, and the best positions.

        The criterion is relative to the first row, and ``chosen`` marks the least. For the mean, a partition is passed
        over unless each of its breaks is significant on its own. A number that was given has the only row.
        """
        check_choice("kind", kind, KINDS)
        choice = self._shifts.mean_choice if kind == "mean" else self._shifts.volatility_choice
        rows = [(value, breaks == choice.breaks, list(breaks)) for breaks, value in choice.weighed().items()]
        return pd.DataFrame(rows, pd.Index([len(row[2]) for row in rows], name="m"), ["criterion", "chosen", "breaks"])
