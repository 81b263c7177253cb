"""A fitted regression with breaks."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_choice, check_count
from cpecon._sample.forecast import Path, forecast_path, forecast_table
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.inference._regression.date_intervals import METHODS, break_intervals
from cpecon.inference._regression.regimes import RegimeRegression
from cpecon.models._base import Model
from cpecon.models._least_squares import LeastSquaresResults
from cpecon.models._partial import regime_names
from cpecon.models.break_regression._outcome import Outcome
from cpecon.models.break_regression._tests import asymptotic_tests, bootstrapped, undefined_notes
from cpecon.report._overview import Overview, Panel


class BreakRegressionResults(LeastSquaresResults):
    """What `BreakRegression.fit` returns. Standard errors treat the dates as known, which is right in large samples."""

    def __init__(self, model: Model, outcome: Outcome) -> None:
        super().__init__(model, outcome.breaks, outcome.options, outcome.doubts() if outcome.is_chosen else ())
        self._outcome, self._search, self._way = outcome, outcome.search, outcome.way

    @property
    def _fit(self) -> RegimeRegression:
        return self._outcome.fit

    @property
    def evidence(self) -> Evidence:
        """Whether anything broke, by the default rule, whatever number of breaks was asked for."""
        return copy.deepcopy(self._outcome.evidence)

    @property
    def penalty(self) -> float | None:
        """The price of a break on the scale of the SSR, as given or as chosen; None unless the search was penalised."""
        return self._outcome.penalty

    @property
    def _breaking_names(self) -> list[str]:
        return [self._sample.x_names[j] for j in self._search.breaking]

    @cached_property
    def _names(self) -> list[str]:
        return regime_names(self._sample, self.n_breaks + 1)

    @cached_property
    def _estimates(self) -> Floats:
        return np.concatenate([self._fit.coefficients.ravel(), self._fit.common])

    @cached_property
    def _covariance(self) -> Floats:
        return self._fit.covariance(self.cov_type)

    @cached_property
    def _errors(self) -> Floats:
        return np.sqrt(np.maximum(self._fit.variances(self.cov_type), 0))

    @property
    def _degrees_of_freedom(self) -> float | None:
        return self.df_resid if self.cov_type == "nonrobust" else None

    @property
    def _fitted(self) -> Floats:
        return self._sample.y - self._fit.resid

    @property
    def _innovations(self) -> Floats:
        return self._fit.resid

    @property
    def resid(self) -> pd.Series:
        """The response less `fittedvalues`."""
        return self._sample.series(self._fit.resid, "resid")

    @property
    def _least_ssr(self) -> float:
        return self._search.exact

    @property
    def _has_constant(self) -> bool:
        return self._sample.intercept is not None

    @property
    def _counted(self) -> int:
        return self._search.parameters(self.n_breaks) + 1 - self.n_breaks * (self._way == "known")

    def breaks_table(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """A row per break: its position and date, an interval at level 1 - alpha, and each coefficient's change.

        `method` is as the `interval` of `fit()`, which is its default. A known date is its own interval.
        """
        alpha, method = check_alpha(alpha), self._outcome.interval if method is None else method
        check_choice("method", method, METHODS)
        if self._way == "known":
            bounds = [(position, position) for position in self._breaks]
        else:
            bounds = break_intervals(self._outcome.dated_by, alpha, self.cov_type, method)
        changes = np.diff(self._fit.coefficients, axis=0).T
        is_mean = self._search.breaking == [self._sample.intercept]
        names = ["change"] if is_mean else [f"change in {name}" for name in self._breaking_names]
        lower, upper = np.reshape(bounds, (-1, 2)).T
        sizes = dict(zip(names, changes, strict=True))
        return self._breaks_frame("mean" if is_mean else "coefficients", self._breaks, lower, upper, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its dates and length, its own coefficients, and the residuals' standard deviation."""
        estimates = dict(zip(self._breaking_names, self._fit.coefficients.T, strict=True))
        spread = np.sqrt([self._fit.regime_variance(regime) for regime in range(self.n_breaks + 1)])
        return self._regimes_frame(estimates | {"residual sd": spread})

    def selection_table(self) -> pd.DataFrame:
        """For each number of breaks m: the least `ssr`, the criteria `bic`, `lwz` and `robust`, and the `breaks`.

        `robust` is BIC with autoregressive errors, and `confirmed` says whether every break passes a test that allows
        for a changing variance. The default rule builds on both, and also tries shorter regimes and fewer coefficients.
        """
        search = self._search
        partitions, rivals = search.all_partitions(), search.candidates()
        columns = {
            "ssr": [partition.cost for partition in partitions],
            "bic": search.criteria("bic"),
            "lwz": search.criteria("lwz"),
            "robust": [rival.criterion for rival in rivals],
            "confirmed": [not rival.n_breaks or rival.is_confirmed(search.fraction) for rival in rivals],
            "breaks": [list(partition.breaks) for partition in partitions],
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(partitions), name="m"))

    def tests_table(
        self, alpha: float = 0.05, method: str = "asymptotic", reps: int = 999, seed: Any = 0
    ) -> pd.DataFrame:
        """Bai and Perron's tests: the `statistic`, its `pvalue`, and the `critical_value` at level alpha.

        ``supF(k)`` tests no break against k, ``UDmax`` and ``WDmax`` against any number up to `max_breaks`, and
        ``supF(l+1|l)`` tests l against l + 1; it is left out where no regime is long enough to split. The statistics
        are on the scale of the published tables: Wald statistics divided by k, but not by the number of regressors.
        One whose covariance is singular is NaN and left out of the double maxima; ``attrs["notes"]`` then says why.

        Parameters
        ----------
        alpha : float
            The level of the critical values.
        method : {"asymptotic", "bootstrap"}
            With HC or HAC covariances and short regimes, the limit laws reject far too often. The bootstrap does not.
        reps : int
            The number of bootstrap draws.
        seed : int or Generator
            For the bootstrap.
        """
        check_choice("method", method, ("asymptotic", "bootstrap"))
        alpha, reps, search = check_alpha(alpha), check_count("reps", reps, 19, 100_000), self._search
        tests = asymptotic_tests(search, self.cov_type, alpha)
        if method == "bootstrap":
            tests = bootstrapped(search, tests, self.cov_type, alpha, reps, np.random.default_rng(seed))
        table = pd.DataFrame(tests).set_index("test")
        table.attrs["notes"] = undefined_notes(tests, self.cov_type)
        return table

    def _path(self, steps: int | None, exog: Any, dynamic: bool) -> Path:
        coefficients = np.empty(self._sample.X.shape[1])
        coefficients[self._order] = np.concatenate([self._fit.coefficients[-1], self._fit.common])
        return forecast_path(self._sample, coefficients, steps, exog, dynamic)

    @property
    def _order(self) -> list[int]:
        return [*self._search.breaking, *self._sample.fixed]

    def _with_intervals(self, path: Path, alpha: float) -> pd.DataFrame:
        fit, last = self._fit, self.n_breaks
        noise = fit.ssr / fit.df_resid if self.cov_type == "nonrobust" else fit.regime_variance(last)
        estimation = fit.combination_variances(last, path.gradient()[:, self._order], self.cov_type)
        return forecast_table(path.index, path.mean, noise * self._error_sizes(path) + estimation, alpha)

    def _error_sizes(self, path: Path) -> Floats:
        """The variance of each step's error, in units of the regression's."""
        return np.cumsum(path.impulse**2)

    def _predicted(self, exog: Any, alpha: float | None) -> pd.Series | pd.DataFrame:
        path = self._path(None, exog, dynamic=False)
        if alpha is None:
            return pd.Series(path.mean, index=path.index, name="predicted")
        return self._with_intervals(path, alpha)

    def forecast(self, steps: int | None = None, exog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Forecasts from the last regime: `mean`, `se`, and the prediction interval `lower` to `upper`.

        Forecasts are fed back into lags of y. `exog` holds the future values of any other regressor, a row per step.
        `steps` defaults to its length, or to 1. The interval allows for the errors and for the estimated
        coefficients, but not for a further break.
        """
        path = self._path(1 if steps is None and exog is None else steps, exog, dynamic=True)
        return self._with_intervals(path, alpha)

    def _extra_fields(self) -> dict[str, Any]:
        return super()._extra_fields() | {"penalty": self.penalty}

    def _overview(self, alpha: float) -> Overview:
        from cpecon.models.break_regression._display import Shown, overview

        tables = self.breaks_table(alpha), self.regimes_table(), self._params_table(alpha), self.selection_table
        return overview(Shown(self._outcome, self._sample_facts(), self._fit_facts(), *tables), alpha)

    def _panels(self) -> Sequence[Panel]:
        return [self._draw]

    def _draw(self, ax: Any) -> None:
        from cpecon.report import _plots as plots

        x = plots.time_axis(ax, self._sample.index)
        plots.draw_data(ax, x, self._sample.y, self._sample.y_name)
        plots.draw_regimes(ax, x, self._fitted, self._edges, "fitted")
        plots.draw_breaks(ax, x, self.breaks_table())
        if self._way != "known":
            plots.draw_candidates(ax, x, self.evidence, self._breaks)
        plots.draw_legend(ax)
