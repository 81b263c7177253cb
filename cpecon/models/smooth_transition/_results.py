"""A fitted smooth transition."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.inference._regression.selection import bic, gaussian_llf
from cpecon.models._arma_forecast import Forecaster
from cpecon.models._base import Model
from cpecon.models._change_words import what_changed
from cpecon.models._partial import regime_names, regime_places
from cpecon.models._results import Results
from cpecon.models.smooth_transition import _display
from cpecon.models.smooth_transition._estimates import Estimates
from cpecon.models.smooth_transition._timing import Timing
from cpecon.models.smooth_transition._verdict import Verdict
from cpecon.report._overview import Overview, Panel
from cpecon.report._plain import plain_rows

CLOSE = 2.0  # a difference in BIC that Kass & Raftery (1995) do not count as evidence


class SmoothTransitionResults(Results):
    """The result of `SmoothTransition.fit`.

    The estimates are those of the best-fitting transition, whatever the `verdict`. `params` holds the coefficients of
    regime 1, where F is 0, and of regime 2, where it is 1; then ``location`` and ``speed``. If the best fit is a step,
    the speed is infinite and `params` leaves those two out. In `conf_int`, the speed's interval is symmetric in its
    logarithm; under "HAC", it and the location's span their joint region.
    """

    def __init__(self, model: Model, verdict: Verdict, options: Mapping[str, Any], doubts: Sequence[str]) -> None:
        self._verdict, self._comparison, self._change = verdict, verdict.comparison, verdict.comparison.change
        super().__init__(model, options, doubts)

    @cached_property
    def evidence(self) -> Evidence:
        """Whether anything changed: "break" for a sudden or a gradual change, whose candidate is its midpoint."""
        return self._verdict.evidence

    @property
    def verdict(self) -> str:
        """Which kind of change the data support: "none", "sudden" or "gradual". See `comparison_table`."""
        return self._comparison.verdict

    @property
    def location(self) -> float:
        """The middle of the transition, as a fraction of the sample."""
        return self._change.location

    @property
    def speed(self) -> float:
        """The paper's gamma. A logistic goes from 10% to 90% in 4.39 / speed of the sample. A step has speed inf."""
        return self._change.speed

    @property
    def weights(self) -> pd.Series:
        """F at each date: the weight of regime 2."""
        return self._sample.series(self._change.weights, "weight")

    @property
    def transition_dates(self) -> tuple[Any, Any]:
        """The last dates before 10% and before 90% of the change had happened. See `transition_table`."""
        stages = self._timing.rows(self._timing.fractions)
        first, last = stages[[0, 2 if len(stages) == 3 else 1]].tolist()
        return self._sample.date(first - 1), self._sample.date(last - 1)

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return self._comparison.reported.ssr * self._comparison.search.scale**2

    @property
    def llf(self) -> float:
        """The log-likelihood under independent normal errors."""
        return gaussian_llf(self.ssr, self.nobs)

    @property
    def aic(self) -> float:
        """Akaike's criterion, from `llf`."""
        return 2 * (self._comparison.reported.parameters + 1 - self.llf)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, from `llf`."""
        return bic(self.ssr, self.nobs, self._comparison.reported.parameters)

    @cached_property
    def _fit(self) -> Estimates:
        return Estimates(self._comparison.reported, self._comparison.shape, self._options["cov_type"])

    @cached_property
    def _names(self) -> Sequence[str]:
        return regime_names(self._sample, 2) + ([] if self._change.steps else ["location", "speed"])

    @property
    def _estimates(self) -> Floats:
        return self._fit.values

    @cached_property
    def _covariance(self) -> Floats:
        return self._fit.factor @ self._fit.factor.T

    @cached_property
    def _fitted(self) -> Floats:
        return self._sample.y - self._fit.resid

    @property
    def _degrees_of_freedom(self) -> float:
        return self.nobs - len(self._estimates)

    def _param_bounds(self, alpha: float) -> Floats:
        bounds = super()._param_bounds(alpha)
        if not self._change.steps:
            linear = super()._param_bounds(self._timing.joint(alpha))[-1]
            bounds[-1] = self.speed * np.exp(np.clip(linear / self.speed - 1, -50, 50))
            if self._options["cov_type"] == "HAC":
                bounds[-2] = self._timing.bounds(alpha)[:, len(self._timing.names) // 2]
        return bounds

    @cached_property
    def _timing(self) -> Timing:
        return Timing(self._comparison, self._fit, self._options["cov_type"])

    def transition_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """When the change reached each stage, with intervals at level 1 - alpha.

        A logistic has the stages 10%, 50% and 90%. An exponential goes 10% and 90% away, peaks, and comes 10% and 90%
        back. ``fraction`` is the time as a share of the sample, and may lie outside it. ``date`` is the last date up to
        that time, and ``position`` the number of rows up to it; these and the bounds are moved inside the sample.
        """
        timing = self._timing
        position, (lower, upper) = timing.rows(timing.fractions), timing.rows(timing.bounds(check_alpha(alpha)))
        index = self._sample.index.to_flat_index()
        columns = {"fraction": timing.fractions, "position": position, "date": index[position - 1], "lower": lower}
        columns |= {"upper": upper, "lower_date": index[lower - 1], "upper_date": index[upper - 1]}
        return pd.DataFrame(columns, index=pd.Index(timing.names, name="stage"), copy=True)

    def regimes_table(self) -> pd.DataFrame:
        """The coefficients that change: a row for regime 1, where F is 0, and for regime 2, where it is 1."""
        names = [self._sample.x_names[j] for j in self._comparison.search.changing]
        values = self._estimates[: 2 * len(names)].reshape(2, -1)
        return pd.DataFrame(values, index=pd.RangeIndex(1, 3, name="regime"), columns=names, copy=True)

    def comparison_table(self) -> pd.DataFrame:
        """No change, a sudden one and a gradual one, side by side.

        ``bic`` takes the errors as independent. ``robust_bic`` lets them follow an autoregression, and is shown as
        the excess over that of no change. The verdict is the row with the least ``robust_bic`` among those that a
        heteroskedasticity-robust Wald test has ``confirmed``, unless a trend or an outlier explains that change.
        """
        rivals, squared = self._comparison.rivals, self._comparison.search.scale**2
        rows = [
            {
                "parameters": rival.parameters,
                "ssr": rival.ssr * squared,
                "bic": bic(rival.ssr * squared, self.nobs, rival.parameters),
                "robust_bic": self._comparison.scores[name],
                "confirmed": rival.confirmed,
                "chosen": name == self.verdict,
            }
            for name, rival in rivals.items()
        ]
        return pd.DataFrame(rows, index=pd.Index(list(rivals), name="change"))

    def _forecaster(self) -> Forecaster:
        weight, (first, second) = self._change.weights[-1], (regime_places(self._sample, 2, j) for j in (0, 1))
        coefficients, factor = (
            (1 - weight) * v[first] + weight * v[second] for v in (self._estimates, self._fit.factor)
        )
        if not self._change.steps:
            moves = self._comparison.shape.derivatives(np.ones(1), self.location, self.speed, np.array([weight]))[0]
            difference = self._estimates[second] - self._estimates[first]
            factor = factor + np.outer(difference, moves / [1, self.speed] @ self._fit.factor[-2:])
        variance = float(self._fit.shocks @ self._fit.shocks) / self._degrees_of_freedom
        arma, fit = self._comparison.reported.arma, self._fit
        return Forecaster(self._sample, coefficients, fit.resid, arma, variance, factor.T, fit.fitted_factor.T)

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.Series | pd.DataFrame:
        """The fitted values or, for rows `exog` that follow the sample, the regression as of the last date.

        Given `alpha`, the result is a table as `forecast` returns.
        """
        return self.fittedvalues if exog is None and alpha is None else self._forecaster().predict(exog, alpha)

    def forecast(self, steps: int | None = None, exog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Forecasts with the coefficients of the last date and autoregressive errors: ``mean``, ``se`` and bounds.

        Forecasts are fed back into lags of y. `exog` holds the future values of any other regressor, a row per step.
        `steps` defaults to its length, or to 1. A transition that is not over is not carried further.
        """
        return self._forecaster().forecast(steps, exog, alpha)

    def _sudden(self, alpha: float) -> _display.Sudden:
        comparison, shape = self._comparison, self._comparison.shape
        bounds = np.clip(self._timing.step_intervals(alpha), 1, self.nobs - 1).astype(int)
        close = not self._change.steps and comparison.scores["gradual"] - comparison.scores["sudden"] < CLOSE
        lasting = len(comparison.steps) == 1 and not shape.reverts and not comparison.chosen.exact
        return _display.Sudden(
            steps=np.column_stack([comparison.steps, bounds]),
            close_rival=round(self.nobs * shape.span(self.speed)) if close else None,
            longest=math.ceil(self.nobs * shape.span(self._timing.slowest(alpha).speed) - 1e-6) if lasting else 0,
        )

    def _change_in_words(self) -> str:
        """From the first regime of the chosen change to the second, or to the peak of a change that reverts."""
        comparison, change = self._comparison, self._comparison.chosen.change
        if change is None:
            return ""
        columns = comparison.search.changing
        fit = (
            self._fit
            if comparison.chosen is comparison.reported
            else Estimates(comparison.chosen, comparison.shape, "nonrobust")
        )
        regimes = fit.values[: 2 * len(columns)].reshape(2, -1)[:: -1 if change.reverts else 1]
        return what_changed(self._sample, regimes, int(self._timing.rows(np.array(change.location))))

    def _overview(self, alpha: float) -> Overview:
        account = _display.Account(
            sample=self._sample,
            sample_facts=self._sample_facts(),
            verdict=self.verdict,
            transition=self._options["transition"],
            cov_type=self._options["cov_type"],
            is_step=bool(self._change.steps),
            reverts=self._change.reverts,
            sudden=self._sudden(alpha) if self.verdict == "sudden" else None,
            stages=self.transition_table(alpha),
            comparison=self.comparison_table(),
            parameters=self._params_table(alpha),
            evidence=self.evidence,
            change=self._change_in_words(),
        )
        return _display.overview(account, alpha)

    def _panels(self) -> Sequence[Panel]:
        comparison = self._comparison
        picture = _display.Picture(
            sample=self._sample,
            verdict=self.verdict,
            chosen=self._sample.y - comparison.search.scale * comparison.chosen.resid,
            edges=(0, *(comparison.steps if self.verdict == "sudden" else ()), self.nobs),
            transition=None if comparison.reported is comparison.chosen else self._fitted,
            weights=self._change.weights,
            stages=self._timing.rows(self._timing.fractions),
            sudden=self._sudden(0.05) if self.verdict == "sudden" else None,
            evidence=self.evidence,
        )
        panels = [_display.draw_fit, _display.draw_weights][: 1 if self.verdict == "none" else 2]
        return [partial(panel, picture) for panel in panels]

    def _extra_fields(self) -> dict[str, Any]:
        names = ("verdict", "location", "speed", "transition_dates", "ssr", "llf", "aic", "bic")
        fields = {name: getattr(self, name) for name in names}
        fields |= {name: self._options[name] for name in ("transition", "cov_type")}
        tables = {"transition_table": self.transition_table(), "comparison_table": self.comparison_table()}
        return fields | {name: plain_rows(table.reset_index()) for name, table in tables.items()}

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {'no' if self.verdict == 'none' else self.verdict} change>"
