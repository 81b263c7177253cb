"""What GARCH and ChangePointGARCH share as models: an order, and forecasts out of sample with their back-test."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_count
from cpecon._progress import counter, silenced
from cpecon._sample.dates import format_date
from cpecon._typing import Floats
from cpecon.inference._garch.backtest import coverage_tests
from cpecon.inference._garch.likelihood import DegenerateRegression
from cpecon.models._base import Model

Columns = Mapping[str, Floats | float]
Forecasts = Callable[[slice, float], Columns]  # for a run of rows and the level of the value at risk


class VolatilityModel(Model, ABC):
    """A model of the mean and the volatility."""

    _order: tuple[int, int]

    @property
    def order(self) -> tuple[int, int]:
        """The lags of the squared error and of the variance."""
        return self._order

    @property
    @abstractmethod
    def _fewest_rows(self) -> int: ...

    def _check_window(self, name: str, rows: Any) -> int:
        if check_count(name, rows, self._fewest_rows) >= self.nobs:
            raise ValueError(f"{name} must be less than the {self.nobs} rows of the sample, to leave some to forecast.")
        return int(rows)

    def _out_of_sample(
        self, first: int, every: int, alpha: float, forecasts: Forecasts, progress: bool
    ) -> pd.DataFrame:
        """The table of `rolling`. `forecasts` gives its columns for a run of rows, from a fit to earlier ones."""
        starts, alpha, blocks = range(first, self.nobs, check_count("every", every, 1)), check_alpha(alpha), []
        with silenced(not progress), counter(type(self).__name__, "refits", len(starts)) as tick:
            for start in starts:
                try:
                    columns = forecasts(slice(start, min(start + every, self.nobs)), alpha)
                except DegenerateRegression as error:
                    last = format_date(self._sample.date(start - 1))
                    raise ValueError(f"The window that ends at {last} is too short. {error}") from None
                blocks.append(np.column_stack(np.broadcast_arrays(*columns.values())))
                tick()
        table = pd.DataFrame(np.concatenate(blocks), index=self._sample.index[first:], columns=list(columns))
        table.insert(0, "actual", self.endog[first:])
        table.insert(5, "violation", table["actual"] < -table["value_at_risk"])
        return table

    @abstractmethod
    def rolling(self, window: int, every: int = 20, alpha: float = 0.05) -> pd.DataFrame: ...

    def backtest(self, window: int, every: int = 20, alpha: float = 0.05, **options: Any) -> pd.Series:
        """Test the rate (Kupiec) and independence (Christoffersen) of the violations in `rolling`, out of sample."""
        table = self.rolling(window, every, alpha, **options)
        return coverage_tests(table["actual"].to_numpy(), table["value_at_risk"].to_numpy(), alpha)
