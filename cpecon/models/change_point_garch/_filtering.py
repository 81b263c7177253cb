"""The part of a result that looks only backwards in time: the filter, its forecasts and its value at risk."""

import math
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.forecast import forecast_path
from cpecon._typing import Floats
from cpecon.models import _volatility
from cpecon.models._break_results import BreakResults
from cpecon.models._volatility_results import Ahead, VolatilityResults
from cpecon.models.change_point_garch import _steps
from cpecon.models.change_point_garch._bcmix_predictive import Outlook
from cpecon.models.change_point_garch._history import History


class FilterResults(BreakResults, VolatilityResults):
    """What the hyperparameters and the filter's history give."""

    _hyper: _steps.Hyperparameters
    _history: History

    @property
    def nobs(self) -> int:
        """The number of rows, appended ones included."""
        return self._history.state.seen

    @property
    def llf(self) -> float:
        """The filter's log-likelihood (2.5): the sum of the log one-step predictive densities."""
        return self._history.llf

    @property
    def persistence(self) -> float:
        """The sum of all a and b, with breaks allowed for."""
        return float(self._hyper.filter.lags.sum())

    @property
    def prior(self) -> dict[str, Any]:
        """The law of a new regime: 1 / (2 nu^2) is chi-square(d) / rho, and beta is Normal(z, nu^2 V)."""
        prior, names = self._hyper.users_prior(), self._history.origin.x_names
        z, V = pd.Series(prior.z, index=names), pd.DataFrame(prior.V, index=names, columns=names)
        return {"z": z, "V": V, "rho": prior.rho, "d": prior.d}

    @property
    def _regime_names(self) -> list[str]:
        names = self._history.origin.x_names
        return names + _volatility.apart_from(names, ["volatility"])

    def _by_date(self, coefficients: Floats, volatility: Floats) -> pd.DataFrame:
        values = np.column_stack([coefficients, volatility])
        return pd.DataFrame(values, index=self._sample.index.copy(), columns=self._regime_names)

    def _track(self, column: int | slice) -> Floats:
        return self._history.chain.whole().track[:, column]

    @property
    def filtered_params(self) -> pd.DataFrame:
        """The coefficients and the long-run ``volatility`` at each date, given the rows up to that date."""
        return self._by_date(self._track(slice(_steps.COEFFICIENTS, None)), self._track(_steps.LONG_RUN))

    @property
    def _conditional_mean(self) -> Floats:
        return self._track(_steps.MEAN)

    @property
    def _conditional_volatility(self) -> Floats:
        return self._track(_steps.VOLATILITY)

    def _conditional_quantiles(self, probability: float) -> Floats:
        return self._hyper.quantiles(self._hyper.filter.start(), self._sample.y, self._sample.X, probability)

    @property
    def _last_coefficients(self) -> Floats:
        return self._hyper.units.coefficients(Outlook(self._hyper.filter, self._history.state).coefficients)

    def _ahead(self, steps: int | None, exog: Any, dynamic: bool) -> Ahead:
        units, outlook = self._hyper.units, Outlook(self._hyper.filter, self._history.state)
        path = forecast_path(self._sample, self._last_coefficients, steps, exog, dynamic)
        slopes, law = path.gradient() @ units.stretch, outlook.law(path.X[0] @ units.rotation)
        return Ahead(
            path,
            units.scale**2 * outlook.variances(len(path.mean)),
            lambda level: (law.quantile(level) - law.mean)[0] / math.sqrt(law.variance[0]),
            ((slopes @ outlook.covariance()) * slopes).sum(axis=1),
        )
