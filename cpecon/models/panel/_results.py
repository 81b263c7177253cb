"""A fitted panel regression with breaks."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._sample.forecast import forecast_table
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models.panel import _display
from cpecon.models.panel._fit import PanelFit
from cpecon.models.panel._forecast import Future
from cpecon.models.panel._intervals import date_bounds
from cpecon.models.panel._sample import PanelSample
from cpecon.models.panel._search import TABLE_WORK, Search, default_shortest
from cpecon.models.panel._tests import Tests
from cpecon.models.panel._verdict import Ruling
from cpecon.report._overview import Overview, Panel


class PanelBreaksResults(BreakResults):
    """What `PanelBreaks.fit` returns. `breaks` count periods, and `nobs` rows. Series are indexed by unit and date."""

    _sample: PanelSample

    def __init__(
        self,
        model: Model,
        search: Search,
        fit: PanelFit,
        way: str,
        cov_type: str,
        options: Mapping[str, Any],
        doubts: Sequence[str] = (),
        ruling: Ruling | None = None,
    ) -> None:
        super().__init__(model, fit.breaks, options, doubts)
        self._search, self._fit, self._panel, self._way, self._cov_type = search, fit, fit.panel, way, cov_type
        if ruling is not None:
            self._ruling = ruling

    @cached_property
    def _ruling(self) -> Ruling:
        search = self._search
        if self._options["trim"] is None and search.shortest != (usual := default_shortest(self._panel)):
            search = Search(search.unbroken, usual)
        return Ruling(search, self._options["max_breaks"])

    @property
    def evidence(self) -> Evidence:
        """Whether anything broke, by the default rule, whatever number of breaks was asked for."""
        return copy.deepcopy(self._ruling.evidence)

    @property
    def n_units(self) -> int:
        """The number of units in the estimation sample."""
        return self._panel.N

    @property
    def n_periods(self) -> int:
        """The number of periods in which at least one unit has a complete row."""
        return self._panel.T

    @property
    def cov_type(self) -> str:
        """The covariance behind the standard errors and `tests_table`."""
        return self._cov_type

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return self._fit.ssr

    @property
    def df_resid(self) -> int:
        """The number of rows less the number of coefficients, effects and loadings."""
        return self._fit.df_resid

    @property
    def rsquared(self) -> float:
        """One less the SSR over the sum of squares about the overall mean. The effects count as explained."""
        return 1 - self.ssr / (self.nobs * float(self._sample.y.var()))

    @cached_property
    def _names(self) -> list[str]:
        names, q = self._panel.names, self._panel.q
        return [f"{name}[{regime + 1}]" for regime in range(self.n_breaks + 1) for name in names[:q]] + names[q:]

    @property
    def _estimates(self) -> Floats:
        return self._fit.estimates

    @cached_property
    def _covariance(self) -> Floats:
        return self._fit.covariance(self._cov_type, self._options["bandwidth"])

    @property
    def _degrees_of_freedom(self) -> float:
        groups = {"clustered": self.n_units, "driscoll-kraay": self.n_periods}
        return groups[self._cov_type] - 1 if self._cov_type in groups else max(self.df_resid, 1)

    @property
    def _fitted(self) -> Floats:
        return self._sample.y - self._fit.resid[self._sample.period, self._sample.unit]

    @property
    def _innovations(self) -> Floats:
        """Each period's mean residual, scaled to one unit: common shocks and missed breaks show in it."""
        return self._fit.resid.sum(axis=1) / np.sqrt(self._panel.counts)

    @property
    def _edges(self) -> tuple[int, ...]:
        return (0, *self._breaks, self.n_periods)

    @property
    def regime(self) -> pd.Series:
        """The number of each row's regime, counting from 1 as the names in `params` do."""
        return self._sample.series(np.searchsorted(self._edges, self._sample.period, side="right"), "regime")

    def effects_table(self) -> pd.DataFrame:
        """A row per unit and a column per regime: the mean of y less the regressors' part, which is the unit's effect.

        It includes any intercept and, with common factors, their mean part. It is NaN where a unit has no row.
        """
        fit, panel = self._fit, self._panel
        if not panel.has_effects:
            raise ValueError('This fit has effects="none". Its intercepts are in params.')
        net, levels = fit.net(), fit.coefficients[:, 0] * panel.level
        spans = fit.regimes if panel.own_break else [slice(None)] * len(fit.regimes)
        with np.errstate(invalid="ignore"):
            means = np.column_stack([net[span].sum(axis=0) / panel.seen[span].sum(axis=0) for span in spans])
        return pd.DataFrame(means + levels, self._sample.units.copy(), pd.RangeIndex(1, len(spans) + 1, name="regime"))

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per break: its position and date, an interval at level 1 - alpha, and each coefficient's change.

        The interval holds the dates that fit nearly as well as the best. A known date is its own interval.
        """
        alpha, panel = check_alpha(alpha), self._panel
        known = self._way == "known"
        bounds = [(k, k) for k in self._breaks] if known else date_bounds(self._search, self._fit, alpha)
        is_mean = panel.columns[: panel.q] == [self._sample.intercept]
        names = ["change"] if is_mean else [f"change in {name}" for name in panel.names[: panel.q]]
        sizes = dict(zip(names, np.diff(self._fit.coefficients, axis=0).T, strict=True))
        lower, upper = np.reshape(bounds, (-1, 2)).T
        return self._breaks_frame("mean" if is_mean else "coefficients", self._breaks, lower, upper, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its dates, its rows (`nobs`) and periods, its coefficients, and the residuals' spread."""
        fit, starts = self._fit, np.array(self._edges[:-1])
        rows = np.add.reduceat(self._panel.counts, starts)
        variances = np.add.reduceat((fit.resid**2).sum(axis=1), starts) / rows * self.nobs / max(self.df_resid, 1)
        names = [f"{name} (coef)" if name == "periods" else name for name in self._panel.names]
        estimates = {"periods": np.diff(self._edges)} | dict(zip(names, fit.coefficients.T, strict=False))
        return self._regimes_frame(estimates | {"residual sd": np.sqrt(variances)}).assign(nobs=rows)

    @property
    def _most(self) -> int:
        return min(max(self._options["max_breaks"], self.n_breaks), self._search.room)

    def selection_table(self) -> pd.DataFrame:
        """For each number of breaks m: the least `ssr`, its `breaks`, and whether the search `proved` them the best.

        `pvalue` is that of the default rule's test of m breaks against more, as far as the rule went.
        """
        found = [self._search.best(count, TABLE_WORK) for count in range(self._most + 1)]
        columns = {
            "ssr": [each.ssr * self._search.unbroken.ssr for each in found],
            "pvalue": pd.Series([step.pvalue if step.breaks else np.nan for step in self._ruling.steps]),
            "breaks": [list(each.breaks) for each in found],
            "proved": [each.proved for each in found],
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(found), name="m"))

    def tests_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """Bai and Perron's tests of the breaking coefficients: `statistic`, `pvalue` and `critical_value` at alpha.

        The rows and the scale are those of `BreakRegression`; divide by the number of breaking regressors for
        xtbreak's. They use `cov_type`, and are NaN where it is singular. With few units or periods, or with common
        shocks, they reject too often, and `evidence` does not.
        """
        if self._most < 1:
            raise ValueError("There are too few periods for a test at an unknown date. Use a smaller trim.")
        tests = Tests(self._search, self._cov_type, self._options["bandwidth"], check_alpha(alpha)).all(self._most)
        return pd.DataFrame(tests, columns=["test", "statistic", "pvalue", "critical_value"]).set_index("test")

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.Series | pd.DataFrame:
        """The last regime's prediction for each row of `exog`, or the fitted values if there is none.

        `exog` is a long table whose periods follow the sample. Lags of y use its values where it has them, and the
        predictions otherwise. Given `alpha`, the result is a table as `forecast` returns.
        """
        if exog is None:
            if alpha is not None:
                raise ValueError("Prediction intervals are for new rows. Pass them as exog, or use forecast(steps).")
            return self.fittedvalues
        future = Future(self._fit, None, exog, dynamic=False)
        if alpha is None:
            return pd.Series(future.run()[0], index=future.index, name="predicted")
        return forecast_table(future.index, *future.moments(self._covariance), alpha)

    def forecast(self, steps: int | None = None, exog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Each unit's forecasts from the last regime: `mean`, `se`, and the prediction interval `lower` to `upper`.

        Forecasts are fed back into lags of y. `exog` is a long table with the future values of any other regressor.
        `steps` defaults to its number of periods, or to 1. The interval allows for the errors and for the estimated
        coefficients and effects, but not for a further break.
        """
        future = Future(self._fit, steps, exog, dynamic=True)
        return forecast_table(future.index, *future.moments(self._covariance), alpha)

    def _extra_fields(self) -> dict[str, Any]:
        fields = {"n_units": self.n_units, "n_periods": self.n_periods, "effects": _display.effects_of(self._panel)}
        factors = [self._panel.names[j] for j in self._panel.averaged]
        return fields | {"common_factors": factors, "cov_type": self.cov_type, "ssr": self.ssr}

    def _overview(self, alpha: float) -> Overview:
        facts = self._sample_facts(), {"SSR": self.ssr, "R-squared": self.rsquared}
        tables: tuple[Any, Any, Any] = self.breaks_table(alpha), self.regimes_table(), self._params_table(alpha)
        how = self._way, self._cov_type, self._options["bandwidth"], self._most
        evidence = None if self._way == "known" and self.n_breaks else self.evidence
        later: tuple[Any, Any, Any] = self.tests_table, self.selection_table, self.effects_table
        return _display.overview(
            _display.Shown(self._search, self._fit, *how, evidence, *facts, *tables, *later), alpha
        )

    def _panels(self) -> Sequence[Panel]:
        from cpecon.models.panel._plots import panels

        return panels(self._fit, self.breaks_table(), None if self._way == "known" else self.evidence)
