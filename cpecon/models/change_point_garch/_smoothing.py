"""The part of a result that uses all rows at each date, and needs no dated break: the smoother."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cpecon._checks import check_alpha
from cpecon.models.change_point_garch._filtering import FilterResults
from cpecon.models.change_point_garch._segmentation import Segmentation


class SmootherResults(FilterResults):
    """What the smoother adds to the filter."""

    _segmentation: Segmentation

    @property
    def change_probability(self) -> pd.Series:
        """For each date, the probability given all rows that a regime ends there (2.10). The last is p."""
        return self._sample.series(self._segmentation.smoothed.ends, "change_probability")

    @property
    def long_run_volatility(self) -> pd.Series:
        """nu at each date: the root of the mean of nu^2 given all rows (2.9)."""
        volatility = self._hyper.units.scale * np.sqrt(self._segmentation.smoothed.moments.variance)
        return self._sample.series(volatility, "long_run_volatility")

    @property
    def smoothed_params(self) -> pd.DataFrame:
        """The coefficients and the long-run ``volatility`` at each date, given all rows (2.9)."""
        coefficients = self._hyper.units.coefficients(self._segmentation.smoothed.moments.coefficients)
        return self._by_date(coefficients, self.long_run_volatility.to_numpy())

    def smoothed_bands(self, alpha: float = 0.05) -> pd.DataFrame:
        """Pointwise bands at level 1 - alpha for `smoothed_params`, in columns (name, "lower") and (name, "upper").

        They are normal in the coefficients and in log nu, with the posterior's mean and variance. That of log nu is
        widened, because the posterior takes h as known although it depends on nu.
        """
        smoothed, units, z = self._segmentation.smoothed.moments, self._hyper.units, -ndtri(check_alpha(alpha) / 2)
        centre, half = units.coefficients(smoothed.coefficients), z * smoothed.deviations(units.stretch)
        log_mean, log_deviation = smoothed.log_variance
        sides = {
            side: self._by_date(centre + sign * half, units.scale * np.exp((log_mean + sign * z * log_deviation) / 2))
            for side, sign in (("lower", -1), ("upper", 1))
        }
        return pd.DataFrame({(name, side): sides[side][name] for name in self._regime_names for side in sides})
