"""A fitted trend break."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_choice
from cpecon._typing import Floats
from cpecon.evidence import Evidence
from cpecon.inference._arma.likelihood import EXACT, ArmaFit
from cpecon.models._arma_forecast import Forecaster
from cpecon.models._base import Model
from cpecon.models._break_results import BreakResults
from cpecon.models._one_change import is_smooth
from cpecon.models._partial import changing_columns, regime_names
from cpecon.models.trend_break import _display
from cpecon.models.trend_break._steps import Dating
from cpecon.models.trend_break._trend import Trend
from cpecon.models.trend_break._uncertainty import error_factor, limit_interval, posterior_coefficients
from cpecon.models.trend_break._verdict import Verdict
from cpecon.report._overview import Overview, Panel


class TrendBreakResults(BreakResults):
    """The result of `TrendBreak.fit`.

    `params` holds the coefficients by regime, then ``ar.L1``, ..., ``ma.L1``, ... and ``sigma2``: the maximum of the
    likelihood at the reported date. The coefficients' standard errors allow for the uncertainty of an
    estimated date. A parameter that was given has a standard error of zero.
    """

    def __init__(
        self,
        model: Model,
        verdict: Verdict,
        dating: Dating,
        trend: Trend,
        errors: ArmaFit,
        options: Mapping[str, Any],
        doubts: Sequence[str],
    ) -> None:
        self._dating, self._trend, self._arma_fit, self._arma = dating, trend, errors, errors.arma
        super().__init__(model, [] if trend.position is None else [trend.position], options, doubts)
        self._verdict = verdict
        self._known = options["breaks"] is not None or options["break_dates"] is not None
        self._estimated_date = bool(self._breaks) and not self._known

    @cached_property
    def evidence(self) -> Evidence:
        """Whether the trend broke, by the default rule, whatever count or date was given."""
        return self._verdict.evidence(self._options["method"])

    @property
    def posterior(self) -> pd.Series:
        """The probability that the old regime ends at each date that `trim` allows, given that there is one break."""
        dating = self._verdict.dating
        return pd.Series(dating.posterior, self._sample.index[dating.scan.positions - 1], name="posterior", copy=True)

    @cached_property
    def _posterior_coefficients(self) -> Floats:
        return posterior_coefficients(self._dating, self._trend, self._restricted, self._estimated_date)

    @property
    def posterior_params(self) -> pd.Series:
        """The Bayes estimates of the coefficients: their mean over the posterior of the date and of the errors."""
        values = self._posterior_coefficients
        return pd.Series(values, index=list(self._names[: len(values)]), copy=True)

    @property
    def break_fraction(self) -> float | None:
        """The share of the sample before the break, or None with no break. The posterior mean is not rounded here."""
        if self._trend.position is None:
            return None
        bayes = self._options["method"] == "bayes" and not self._known
        return (self._dating.posterior_mean if bayes else self._trend.position) / self.nobs

    @property
    def arma_order(self) -> tuple[int, int]:
        """The order (p, q) of the errors."""
        return self._arma.order

    @property
    def sigma2(self) -> float:
        """The variance of the errors' shocks."""
        return self._dating.given.variance or self._trend.ssr / self.nobs

    @property
    def llf(self) -> float:
        """The log-likelihood, exact or Whittle's, at `params`."""
        variance = max(self.sigma2, EXACT * self._dating.scale**2)
        return -(self.nobs * math.log(2 * math.pi * variance) + self._trend.log_det + self._trend.ssr / variance) / 2

    @property
    def _count(self) -> int:
        """The number of estimated parameters."""
        given = self._dating.given
        return self._trend.rank + self._estimated_date + len(self._arma_fit.partials) + (given.variance is None)

    @property
    def aic(self) -> float:
        """Akaike's criterion. An estimated date counts as one parameter."""
        return 2 * self._count - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion. An estimated date counts as one parameter."""
        return math.log(self.nobs) * self._count - 2 * self.llf

    @cached_property
    def _names(self) -> Sequence[str]:
        lags = [
            f"{part}.L{j + 1}" for part, count in zip(("ar", "ma"), self.arma_order, strict=True) for j in range(count)
        ]
        return [*regime_names(self._sample, self._trend.regimes), *lags, "sigma2"]

    @cached_property
    def _estimates(self) -> Floats:
        return np.concatenate([self._trend.coefficients, self._arma.ar, self._arma.ma, [self.sigma2]])

    @cached_property
    def _fitted(self) -> Floats:
        return self._sample.y - self._trend.resid

    @property
    def _innovations(self) -> Floats:
        return self._trend.white[: self.nobs]

    @cached_property
    def _restricted(self) -> ArmaFit:
        """The errors as the restricted likelihood sees them, which does not understate their persistence."""
        return self._dating.errors(self._trend.position, self._arma_fit, restricted=True)

    @cached_property
    def _factor(self) -> Floats:
        return error_factor(self._dating, self._trend, self._restricted.arma, self._estimated_date)

    @cached_property
    def _covariance(self) -> Floats:
        k, given = len(self._trend.coefficients), self._dating.given
        covariance = np.zeros((len(self._estimates),) * 2)
        covariance[:k, :k] = self._factor @ self._factor.T
        if given.arma is None:
            covariance[k:-1, k:-1] = self._dating.likelihood(self._trend.position).covariance(self._arma_fit)
        if given.variance is None:
            covariance[-1, -1] = np.var(self._innovations**2) / self.nobs
        return covariance

    @cached_property
    def _jump(self) -> tuple[float, float]:
        """The new trend less the old at the last date of the old regime, and its standard error."""
        row = self._sample.X[self._breaks[0] - 1]
        if self._dating.kink:
            return 0.0, 0.0
        size, spread = (row @ self._trend.change(values) for values in (self._trend.coefficients, self._factor))
        return float(size), float(np.linalg.norm(spread))

    def _interval(self, alpha: float, interval: str) -> tuple[int, int]:
        if self._known:
            return self._breaks[0], self._breaks[0]
        if interval == "limit":
            return limit_interval(self._dating, self._trend, self._restricted.arma, self._options["method"], alpha)
        lower, upper = self._dating.quantiles(np.array([alpha / 2, 1 - alpha / 2])).tolist()
        return min(lower, *self._breaks), max(upper, *self._breaks)

    def breaks_table(self, alpha: float = 0.05, interval: str = "posterior") -> pd.DataFrame:
        """The break, if there is one: its date, an interval at level 1 - alpha, and the size of the change.

        `interval` is "posterior", for equal tails of the posterior, or "limit", for the large-sample law of the date
        that `method` chose, which needs a jump. ``jump`` is the new trend less the old at the break; a column
        ``change in x`` follows for each other regressor. A known date is its own interval.
        """
        alpha = check_alpha(alpha)
        check_choice("interval", interval, ("posterior", "limit"))
        sample = self._sample
        lower, upper = (
            np.array([self._interval(alpha, interval) for _ in self._breaks], dtype=np.int64).reshape(-1, 2).T
        )
        changes = np.array([self._trend.change(self._trend.coefficients) for _ in self._breaks])
        changes, slopes = changes.reshape(-1, sample.X.shape[1]), set(changing_columns(sample)) - {sample.intercept}
        sizes = {"jump": np.array([self._jump[0] for _ in self._breaks])}
        sizes |= {f"change in {sample.x_names[j]}": changes[:, j] for j in sorted(slopes)}
        return self._breaks_frame("coefficients" if slopes else "mean", self._breaks, lower, upper, sizes)

    def regimes_table(self) -> pd.DataFrame:
        """A row per regime: its first and last date, its number of rows, and its coefficients."""
        rows = self._trend.coefficients[[self._trend.places(regime) for regime in range(self._trend.regimes)]]
        return self._regimes_frame({self._sample.x_names[j]: rows[:, j] for j in changing_columns(self._sample)})

    def selection_table(self) -> pd.DataFrame:
        """The conditions for a break: each ``statistic``, the ``threshold`` it must exceed, and whether it does."""
        if self._dating.given.coefficients is not None:
            raise ValueError("Known coefficients imply a break, so there is nothing to select. Fit without them.")
        return self._verdict.table()

    def _forecaster(self) -> Forecaster:
        trend, last = self._trend, self._trend.places(self._trend.regimes - 1)
        errors = self._factor[last].T, (trend.design() @ self._factor).T
        return Forecaster(self._sample, trend.coefficients[last], trend.resid, self._arma, self.sigma2, *errors)

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.Series | pd.DataFrame:
        """The fitted trend or, for rows `exog` that follow the sample, the last regime's trend without the errors.

        Given `alpha`, the result is a table as `forecast` returns.
        """
        return self.fittedvalues if exog is None and alpha is None else self._forecaster().predict(exog, alpha)

    def forecast(self, steps: int | None = None, exog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The last trend plus the forecast of the ARMA errors: ``mean``, ``se``, ``lower`` and ``upper``.

        `exog` holds future values of any regressor other than the trend, a row per step. `steps` defaults to its
        length, or to 1. The interval allows for the shocks, the coefficients and the date, but not for another break.
        """
        return self._forecaster().forecast(steps, exog, alpha)

    def _parameter_tables(self, alpha: float) -> dict[str, pd.DataFrame]:
        params, k, given = self._params_table(alpha), len(self._trend.coefficients), self._dating.given
        known = np.repeat([part is not None for part in vars(given).values()], [k, sum(self.arma_order), 1])
        is_error = np.arange(len(params)) >= k
        return {
            "Trend": params[~known & ~is_error & ~np.pad(self._trend.omitted, (0, len(params) - k))],
            "Errors": params[~known & is_error],
            "Given parameters": params.loc[known, ["coef"]],
        }

    def _overview(self, alpha: float) -> Overview:
        dating, estimated = self._dating, self._dating.given.coefficients is None
        source = "given" if dating.given.arma else "order chosen by BIC" if dating.order is None else "order given"
        chosen = self._options["n_breaks"] is None and estimated and not self._known
        doubtful_jump = limit_dates = None
        if self.n_breaks and not dating.kink:
            (jump, error), has_trend = self._jump, dating.q > 1 and self._sample.intercept in dating.breaking
            if has_trend and estimated and abs(jump) < 2 * error and is_smooth(dating.changing):
                doubtful_jump = jump, error
            elif (estimated or not has_trend) and not self._known:
                limit_dates = tuple(self.breaks_table(alpha, "limit")[["lower_date", "upper_date"]].iloc[0])
        account = _display.Account(
            sample=self._sample,
            sample_facts=self._sample_facts(),
            breaks=self.breaks_table(alpha),
            parameters=self._parameter_tables(alpha),
            selection=self.selection_table() if chosen else None,
            shortest=dating.shortest,
            kink=dating.kink,
            likeliest=dating.likeliest.position if self._options["method"] == "bayes" else None,
            errors=f"{self._arma.describe()} ({source})",
            whittle=dating.whittle,
            llf=self.llf,
            bic=self.bic,
            evidence=self.evidence,
            known=self._known,
            prior=dating.prior is not None,
            regimes=self.regimes_table().iloc[:, 3:].to_numpy(float),
            doubtful_jump=doubtful_jump,
            limit_dates=limit_dates,
        )
        return _display.overview(account, alpha)

    def _panels(self) -> Sequence[Panel]:
        dating = self._dating
        edges = (0, self.nobs) if dating.kink else self._edges
        picture = _display.Picture(self._sample, self._fitted, edges, self.breaks_table(), self.evidence)
        panels: list[Panel] = [partial(_display.draw_trend, picture)]
        if self._estimated_date:
            panels.append(partial(_display.draw_posterior, picture, dating.scan.positions, dating.posterior))
        return panels

    def _extra_fields(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in ("break_fraction", "arma_order", "llf", "aic", "bic")}
        return fields | {name: self._options[name] for name in ("method", "likelihood")} | {"kink": self._dating.kink}
