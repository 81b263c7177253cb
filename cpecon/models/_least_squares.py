"""What the results of least squares in regimes share: the measures of fit, and the reading of `predict`."""

import math
from abc import abstractmethod
from typing import Any

import pandas as pd

from cpecon._search.regime_fit import RegimeFit
from cpecon.inference._regression.selection import gaussian_llf
from cpecon.models._break_results import BreakResults


class LeastSquaresResults(BreakResults):
    """Regimes that are parted by dates, by knots or by thresholds."""

    @property
    @abstractmethod
    def _fit(self) -> RegimeFit: ...

    @property
    @abstractmethod
    def _counted(self) -> int:
        """The parameters that a criterion counts."""

    @property
    @abstractmethod
    def _least_ssr(self) -> float:
        """What rounding alone would leave. It keeps the likelihood of an exact fit finite."""

    @property
    @abstractmethod
    def _has_constant(self) -> bool: ...

    @abstractmethod
    def _predicted(self, exog: Any, alpha: float | None) -> pd.Series | pd.DataFrame: ...

    @property
    def cov_type(self) -> str:
        """The covariance behind the standard errors, tests and intervals."""
        return str(self._options["cov_type"])

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return self._fit.ssr

    @property
    def df_resid(self) -> int:
        """The number of rows less those of coefficients and of estimated knots."""
        return self._fit.df_resid

    @property
    def rsquared(self) -> float:
        """One less the SSR over the sum of squares about the mean; for breaks with no intercept, about zero."""
        y = self._sample.y - self._sample.y.mean() * self._has_constant
        return 1 - self.ssr / float(y @ y)

    @property
    def rsquared_adj(self) -> float:
        """`rsquared` adjusted for `df_resid`."""
        return 1 - (1 - self.rsquared) * (self.nobs - self._has_constant) / max(self.df_resid, 1)

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood with one variance for all regimes."""
        return gaussian_llf(max(self.ssr, self._least_ssr), self.nobs)

    @property
    def aic(self) -> float:
        """Akaike's criterion. It counts the coefficients, the variance and each estimated date, knot or threshold."""
        return -2 * self.llf + 2 * self._counted

    @property
    def bic(self) -> float:
        """Schwarz's criterion, which counts what `aic` does."""
        return -2 * self.llf + math.log(self.nobs) * self._counted

    def predict(self, exog: Any = None, alpha: float | None = None) -> pd.Series | pd.DataFrame:
        """The prediction for each row of `exog`, or the fitted values if there is none.

        The rows are taken to follow the sample, so lags and trends run on. They are in the last regime, or in their
        own if a variable sets it. Lags of y use its values in `exog` where it has them, and the predictions otherwise.
        Given `alpha`, the result is a table as `forecast` returns.
        """
        if exog is not None:
            return self._predicted(exog, alpha)
        if alpha is not None:
            raise ValueError("Prediction intervals are for new rows. Pass them as exog, or use forecast(steps).")
        return self.fittedvalues

    def _fit_facts(self) -> dict[str, Any]:
        return {"SSR": self.ssr, "R-squared": round(self.rsquared, 12), "Log-likelihood": self.llf, "BIC": self.bic}

    def _extra_fields(self) -> dict[str, Any]:
        return {"cov_type": self.cov_type, "ssr": self.ssr, "llf": self.llf, "aic": self.aic, "bic": self.bic}
