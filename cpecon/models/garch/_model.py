"""A regression with GARCH(p, q) errors, whose variance may also depend on regressors and change at known dates."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from cpecon._checks import check_choice
from cpecon._options import split_options
from cpecon._sample.formula import caller_namespace
from cpecon._sample.sample import Sample
from cpecon._warnings import warn
from cpecon.inference._garch.laws import DISTS
from cpecon.inference._newton import COV_TYPES
from cpecon.models import _volatility
from cpecon.models._known_breaks import known_positions, only_one_way
from cpecon.models._volatility_model import Columns, VolatilityModel
from cpecon.models.garch._break_results import GARCHBreakResults
from cpecon.models.garch._data import Data
from cpecon.models.garch._estimate import Estimate
from cpecon.models.garch._given import given_params
from cpecon.models.garch._process import Form, Process
from cpecon.models.garch._results import Fit, GARCHResults

FEWEST_REGIME_ROWS, MOST_VARIANCE_TERMS = 3, 100


class GARCH(VolatilityModel):
    """A linear regression whose errors follow GARCH(p, q) (Bollerslev 1986).

        y[t] = x[t]'b + e[t],    e[t] = sigma[t] z[t]
        sigma[t]^2 = omega + sum of alpha[i] e[t-i]^2 + sum of beta[j] sigma[t-j]^2

    Parameters
    ----------
    y : array or Series
        Returns, in any unit.
    X : array or DataFrame, optional
        The regressors of the mean. The default is an intercept.
    order : (int, int)
        p, the lags of the squared error, and q, the lags of the variance. ``(p, 0)`` is ARCH(p).
    dist : {"normal", "t", "skewt"}
        The law of z, with unit variance. Student's t adds ``nu``, and Hansen's (1994) skewed t also ``lambda``.
    asymmetric : bool
        Whether a negative error adds gamma[i] e[t-i]^2 more (Glosten, Jagannathan and Runkle 1993).
    variance : array, DataFrame or str, optional
        Regressors v of the variance, without a constant; in `from_formula`, terms such as ``"monday + lag(vix)"``.
        They multiply the variance by exp(v[t]'d), which keeps it positive, and e[t] exp(-v[t]'d / 2) is GARCH.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.
    """

    def __init__(
        self,
        y: Any,
        X: Any = None,
        *,
        order: tuple[int, int] = (1, 1),
        dist: str = "normal",
        asymmetric: bool = False,
        variance: Any = None,
        missing: str = "raise",
    ) -> None:
        check_choice("dist", dist, DISTS)
        check_choice("asymmetric", bool(asymmetric) if isinstance(asymmetric, np.bool_) else asymmetric, (False, True))
        self._order, self._variance = _volatility.check_order(order), variance
        self._form = Form(self._order, bool(asymmetric), dist)
        data = (
            y
            if isinstance(y, Data)
            else Data(y)
            if isinstance(y, Sample)
            else Data.from_arrays(y, X, variance, missing)
        )
        super().__init__(data.mean)
        self._variance_sample = data.variance
        _volatility.check_rows(self._sample, self._fewest_rows, "GARCH")

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, time: Any = None, missing: str = "raise", *, eval_env: Any = 0, **options: Any
    ) -> Self:
        """Create the model from a formula for the mean. `variance` takes terms written in the same way.

        The other arguments are those of every model's `from_formula`.
        """
        namespace = caller_namespace(1, eval_env)
        if options.get("variance") is None or split_options(cls, options)[1]:
            return super().from_formula(formula, data, time, missing, eval_env=namespace, **options)
        model = cls(Data.from_formula(formula, options["variance"], data, namespace, time, missing), **options)
        model._arguments = {"time": time, "missing": missing, **options}
        return model

    @property
    def _data(self) -> Data:
        return Data(self._sample, self._variance_sample)

    @property
    def _fewest_rows(self) -> int:
        return self.exog.shape[1] + 2 * (self._form.size + len(self._data.z_names)) + 5

    @property
    def dist(self) -> str:
        """The law of the standardised errors."""
        return self._form.dist

    @property
    def asymmetric(self) -> bool:
        """Whether negative errors have coefficients of their own."""
        return self._form.asymmetric

    @property
    def variance(self) -> Any:
        """The variance's regressors: their terms, or their values in the estimation sample; None if there are none."""
        return self._variance if self._variance is None or self.formula else self._data.Z

    def fit(self, *, breaks: Any = None, break_dates: Any = None, cov_type: str = "HC") -> GARCHResults:
        """Maximise the likelihood subject to omega > 0, alpha, alpha + gamma and beta >= 0, and persistence <= 1.

        Parameters
        ----------
        breaks, break_dates : optional
            Known breaks in the variance, as counts of the rows before each or as the last dates of the old regimes.
            Each regime has its own omega, and at a break the variance jumps by their ratio. The mean does not break.
        cov_type : {"HC", "nonrobust"}
            ``"HC"`` is the sandwich of Bollerslev and Wooldridge (1992), which does not need `dist` to be right.
            ``"nonrobust"`` is the inverse of the observed information.
        """
        check_choice("cov_type", cov_type, COV_TYPES)
        results = self._fit_quietly(cov_type, breaks, break_dates)
        for doubt in results.warnings[len(self._sample.doubts) :]:
            warn(doubt)
        return results

    def _known(self, breaks: Any, break_dates: Any) -> tuple[dict[str, Any], tuple[int, ...]]:
        given = only_one_way(breaks=breaks, break_dates=break_dates)
        positions = known_positions(self._sample, breaks, break_dates, FEWEST_REGIME_ROWS) if given else ()
        if len(positions) + len(self._data.z_names) > MOST_VARIANCE_TERMS:
            raise ValueError(f"The variance is limited to {MOST_VARIANCE_TERMS} regressors and breaks. Use fewer.")
        return given, positions

    def _fit_quietly(self, cov_type: str, breaks: Any = None, break_dates: Any = None) -> GARCHResults:
        given, positions = self._known(breaks, break_dates)
        estimate = Estimate(self.endog, self.exog, self._data.Z, positions, self._form)
        fit = Fit(self._form, estimate.params, positions, estimate.start, estimate)
        return (GARCHBreakResults if given else GARCHResults)(self, self._data, fit, given | {"cov_type": cov_type})

    def fix(self, params: Any, *, breaks: Any = None, break_dates: Any = None) -> GARCHResults:
        """The result at given parameters, with nothing estimated. Its standard errors are NaN.

        Parameters
        ----------
        params : Series, dict or array
            All of them, named or ordered as in the `params` of a fit.
        breaks, break_dates : optional
            As in `fit`.
        """
        (given, positions), data = self._known(breaks, break_dates), self._data
        fit = Fit(self._form, given_params(params, self._form, data, len(positions) + 1), positions)
        return (GARCHBreakResults if given else GARCHResults)(self, data, fit, given)

    def rolling(self, window: int, every: int = 20, alpha: float = 0.05, *, progress: bool = True) -> pd.DataFrame:
        """One-step forecasts out of sample, with the parameters refitted over a moving window.

        Parameters
        ----------
        window : int
            The rows that each refit uses. Forecasts start after the first `window` rows.
        every : int
            The rows between refits. The variance takes in each row as it comes.
        alpha : float
            The probability that the loss exceeds the value at risk.
        progress : bool
            Whether a run that takes over a second shows a counter on a terminal.

        Returns
        -------
        DataFrame
            For each date, the ``actual`` value; its ``mean``, ``volatility``, ``value_at_risk`` and ``log_density``
            from earlier rows alone; whether there was a ``violation``; and the ``persistence`` in use.
        """
        window = self._check_window("window", window)
        return self._out_of_sample(window, every, alpha, partial(self._forecasts, window), progress)

    def _forecasts(self, window: int, ahead: slice, alpha: float) -> Columns:
        y, X, Z = self.endog, self.exog, self._data.Z
        past, both = slice(ahead.start - window, ahead.start), slice(ahead.start - window, ahead.stop)
        estimate = Estimate(y[past], X[past], Z[past], (), self._form)
        process = Process.of(estimate.params, self._form, X.shape[1], 1)
        mean = X[both] @ process.mean
        variances = process.variances(y[both] - mean, process.levels(Z[both], 0), estimate.start)[window:]
        return {
            "mean": mean[window:],
            "volatility": np.sqrt(variances),
            "log_density": process.log_densities(y[ahead] - mean[window:], variances),
            "value_at_risk": -(mean[window:] + process.quantile(alpha) * np.sqrt(variances)),
            "persistence": process.persistence,
        }
