"""What the results with dated breaks share: their positions and dates, and the tables of breaks and regimes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon.models._base import Model
from cpecon.models._results import Results
from cpecon.report._plain import plain_rows


class BreakResults(Results):
    """A fitted model with dated breaks.

    A break is named by the last observation of the old regime: position k splits the sample into y[:k] and y[k:].
    """

    def __init__(
        self, model: Model, breaks: Sequence[int], options: Mapping[str, Any], doubts: Sequence[str] = ()
    ) -> None:
        super().__init__(model, options, doubts)
        self._breaks = tuple(int(position) for position in breaks)

    @property
    def n_breaks(self) -> int:
        """The number of breaks."""
        return len(self._breaks)

    @property
    def breaks(self) -> list[int]:
        """For each break, the number of estimation-sample rows before the change."""
        return list(self._breaks)

    @property
    def break_dates(self) -> list[Any]:
        """For each break, the date of the last row of the old regime."""
        return [self._sample.date(position - 1) for position in self._breaks]

    def _breaks_of(self, parameter: str) -> Sequence[int] | None:
        return self.breaks

    @property
    def _axis(self) -> pd.Index:
        """The labels of the rows, in the order in which positions count them."""
        return self._sample.index

    @property
    def _edges(self) -> tuple[int, ...]:
        """0, the positions that part the regimes, and nobs."""
        return (0, *self._breaks, self.nobs)

    @property
    def regime(self) -> pd.Series:
        """The number of each date's regime, counting from 1 as the names in `params` do."""
        return self._sample.series(np.repeat(np.arange(1, len(self._edges)), np.diff(self._edges)), "regime")

    @abstractmethod
    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break: its kind, position and date, an interval at level 1 - alpha, and the size of the change."""

    @abstractmethod
    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its first and last date, its number of rows, and its estimates."""

    def _breaks_frame(
        self, kind: str | Sequence[str], positions: Any, lower: Any, upper: Any, sizes: Mapping[str, Any]
    ) -> pd.DataFrame:
        """The table of `breaks_table`. Bounds are moved inside the sample; `sizes` are the columns for the change."""
        index, positions = self._axis, np.asarray(positions, dtype=np.int64)
        lower, upper = (np.clip(bound, 1, self.nobs - 1).astype(np.int64) for bound in (lower, upper))
        columns = {
            "kind": pd.array([kind] * len(positions) if isinstance(kind, str) else kind, dtype="str"),
            "position": positions,
            "date": index[positions - 1].to_flat_index(),
            "lower": lower,
            "upper": upper,
            "lower_date": index[lower - 1].to_flat_index(),
            "upper_date": index[upper - 1].to_flat_index(),
            "next_date": index[positions].to_flat_index(),
        }
        return pd.DataFrame(columns | dict(sizes), index=pd.RangeIndex(1, len(positions) + 1, name="break"))

    def _regimes_frame(self, estimates: Mapping[str, Any]) -> pd.DataFrame:
        """The table of `regimes_table`, from a column of estimates for each name."""
        index, edges = self._axis.to_flat_index(), np.array(self._edges)
        columns = {"start": index[edges[:-1]], "end": index[edges[1:] - 1], "nobs": np.diff(edges)}
        columns |= {f"{name} (coef)" if name in columns else name: values for name, values in estimates.items()}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(edges), name="regime"))

    def _break_fields(self) -> dict[str, Any]:
        return {
            "n_breaks": self.n_breaks,
            "breaks": self.breaks,
            "break_dates": self.break_dates,
            "breaks_table": plain_rows(self.breaks_table()),
            "regimes_table": plain_rows(self.regimes_table()),
        }

    def __repr__(self) -> str:
        dates = ", ".join(map(format_date, self.break_dates[:8])) + (", ..." if self.n_breaks > 8 else "")
        return f"{super().__repr__()[:-1]}, {f'breaks after {dates}' if dates else 'no break'}>"
