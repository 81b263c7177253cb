"""What the results of a kink and of a threshold regression share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_count
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models._least_squares import LeastSquaresResults
from cpecon.models._split.paths import NewRows
from cpecon.models._split.prediction import Forecaster
from cpecon.models._split.regression import Regression
from cpecon.models._split.variable import Variable

PATHS = 5000


class Verdict(NamedTuple):
    verdict: str
    pvalue: float
    cuts: Floats
    reason: str


class SplitResults(LeastSquaresResults):
    """A regression whose regimes are ranges of one variable, parted at `cuts`.

    `way` is "known", "given", or the rule that chose their number.
    """

    def __init__(
        self,
        model: Model,
        variable: Variable,
        cuts: Floats,
        options: Mapping[str, Any],
        way: str,
        doubts: Sequence[str],
    ) -> None:
        super().__init__(model, variable.positions(cuts).tolist(), options, doubts)
        self._variable, self._cuts, self._way = variable, cuts, way

    @property
    @abstractmethod
    def _fit(self) -> Regression: ...

    @property
    @abstractmethod
    def _forecaster(self) -> Forecaster: ...

    @abstractmethod
    def _verdict(self) -> Verdict: ...

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the regression changes at all, by the default rule, whatever this fit was asked for."""
        verdict, pvalue, cuts, reason = self._verdict()
        positions = sorted(set(self._variable.positions(cuts).tolist()))
        return Evidence(verdict, float(pvalue), positions, self._variable.labels(positions), reason)

    @property
    def _axis(self) -> pd.Index:
        return self._variable.axis

    @property
    def breaks(self) -> list[int]:
        """For each knot or threshold, the number of rows at or below it."""
        return list(self._breaks)

    @property
    def break_dates(self) -> list[Any]:
        """The last date of each lower regime or, if the variable does not rise with time, its last value there."""
        return self._variable.labels(self._breaks)

    @property
    def regime(self) -> pd.Series:
        """The number of each date's regime, counting from 1 for the lowest."""
        return self._sample.series(self._variable.regimes(self._cuts) + 1, "regime")

    def _breaks_of(self, parameter: str) -> Sequence[int] | None:
        return self._breaks if self._variable.is_time else None

    @property
    def _dates_estimated(self) -> bool:
        return self._way != "known" and self.n_breaks > 0

    @cached_property
    def _estimates(self) -> Floats:
        return self._fit.coefficients[0]

    @cached_property
    def _whole_covariance(self) -> Floats:
        return self._fit.covariance(self.cov_type)

    @property
    def _covariance(self) -> Floats:
        return self._whole_covariance[: len(self._names), : len(self._names)]

    @property
    def _degrees_of_freedom(self) -> float:
        return self._fit.degrees_of_freedom(self.cov_type)

    @property
    def _fitted(self) -> Floats:
        return self._sample.y - self._fit.resid

    @property
    def _least_ssr(self) -> float:
        return self._fit.rounding

    @property
    def _has_constant(self) -> bool:
        return True

    @property
    def _counted(self) -> int:
        return self._fit.rank + 1 + self.n_breaks * (self._way != "known")

    def _ahead(self, steps: int | None, exog: Any, dynamic: bool, alpha: float, paths: int, seed: Any) -> pd.DataFrame:
        alpha, paths = check_alpha(alpha), check_count("paths", paths, 100, 100_000)
        rows = NewRows(self._sample, self._variable, steps, exog, dynamic)
        return self._forecaster.table(rows, alpha, paths, np.random.default_rng(seed))

    def _predicted(self, exog: Any, alpha: float | None) -> pd.Series | pd.DataFrame:
        table = self._ahead(None, exog, False, 0.05 if alpha is None else alpha, PATHS, 0)
        return table["mean"].rename("predicted") if alpha is None else table

    def forecast(
        self, steps: int | None = None, exog: Any = None, alpha: float = 0.05, *, paths: int = PATHS, seed: Any = 0
    ) -> pd.DataFrame:
        """Forecasts: `mean`, `se`, and the prediction interval `lower` to `upper`.

        Forecasts are fed back into lags of y. `exog` holds the future values of any other variable, a row per step.
        `steps` defaults to its length, or to 1. From the first step whose regime depends on a value that is still
        unknown, the table comes from so many `paths`, simulated from `seed` with the residuals as errors.
        """
        return self._ahead(1 if steps is None and exog is None else steps, exog, True, alpha, paths, seed)

    def _fit_facts(self) -> dict[str, Any]:
        covariance = "HAC (autoregressive errors)" if self.cov_type == "HAC" else self.cov_type
        return {"Covariance": covariance} | super()._fit_facts()

    def _fit_notes(self) -> list[str]:
        notes = []
        if len(omitted := np.flatnonzero(self._fit.omitted)):
            listed = ", ".join(self._names[j] for j in omitted[:8]) + (", ..." if len(omitted) > 8 else "")
            notes.append(f"Not identified by the rows of its regime, and set to zero: {listed}.")
        return (
            notes + ["The fit is exact, so standard errors and intervals reflect rounding alone."] * self._fit.is_exact
        )

    def __repr__(self) -> str:
        cuts = ", ".join(f"{cut:.6g}" for cut in self._cuts[:8]) + (", ..." if self.n_breaks > 8 else "")
        found = f"regimes part at {self._variable.name} = {cuts}" if cuts else "one regime"
        return f"{super(BreakResults, self).__repr__()[:-1]}, {found}>"
