"""The first step of Lai and Xing (2013): the hyperparameters, and the filter that they give in standard units."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpecon._kernels.bcmix_trace import summarise
from cpecon._typing import Floats
from cpecon.inference._garch.likelihood import Units
from cpecon.models.change_point_garch._bcmix import Filter, Prior, State
from cpecon.models.change_point_garch._bcmix_hyperparameters import (
    FilterLikelihood,
    estimate,
    moment_prior,
    without_changes,
)
from cpecon.models.change_point_garch._bcmix_predictive import Predictive
from cpecon.models.change_point_garch._settings import Estimation

Tick = Callable[[], object]  # called after each pass over the data

# The columns of a track, which the filtered coefficients follow.
LOG_DENSITY, MEAN, VOLATILITY, LONG_RUN, COEFFICIENTS = range(5)


def silent() -> None:
    """A Tick that shows nothing."""


def _price_of_p(change: float, n: int, k: int) -> float:
    """Schwarz's penalty for p, estimated from n rows, and for the prior's centre, estimated from 1 + n p regimes."""
    return (math.log(n) + (k + 1) * math.log1p(n * change)) / 2


@dataclass(frozen=True)
class Hyperparameters:
    """The filter that the first `nobs` rows gave, the units that it works in, and x = (log p, a, b)."""

    units: Units
    filter: Filter
    x: Floats
    estimation: Estimation
    nobs: int
    gain: float  # in log-likelihood over p = 0
    p_estimated: bool

    def likelihood(self, y: Floats, X: Floats) -> FilterLikelihood:
        """The likelihood that was maximised. y and X are the user's, and may run on."""
        y, X = self.units.apply(y[: self.nobs], X[: self.nobs])
        change = None if self.p_estimated else self.filter.change
        return FilterLikelihood(self.filter, y, X, change, self.estimation.lags)

    def users_prior(self) -> Prior:
        prior, units = self.filter.prior, self.units
        V = units.rotation @ prior.V @ units.rotation.T
        return Prior(units.coefficients(prior.z), V, prior.rho * units.scale**2, prior.d)

    def track(self, state: State, y: Floats, X: Floats) -> tuple[State, Floats]:
        """Filter the user's rows. Return the new state, and a row for each with the columns LOG_DENSITY to the last."""
        units, densities, blocks, last = self.units, [], [], state
        for after, trace, density in self.filter.traces(state, *units.apply(y, X)):
            densities.append(density - math.log(units.scale))
            blocks.append(summarise(trace, self.filter.k))
            last = after
        means, variances, coefficients = np.split(np.concatenate(blocks), [1, 3], axis=1)
        scaled = units.scale * np.column_stack([means, np.sqrt(variances)])
        track = np.column_stack([np.concatenate(densities), scaled, units.coefficients(coefficients)])
        track[:, MEAN] += X @ units.centre
        return last, track

    def quantiles(self, state: State, y: Floats, X: Floats, probability: float) -> Floats:
        """For each of the user's rows, a quantile of its law given the rows before it."""
        traces = self.filter.traces(state, *self.units.apply(y, X))
        standard = np.concatenate([Predictive(trace).quantile(probability) for _, trace, _ in traces])
        return X @ self.units.centre + self.units.scale * standard


def find_hyperparameters(y: Floats, X: Floats, how: Estimation, tick: Tick = silent) -> Hyperparameters:
    """The prior by the method of moments, then p, a and b by likelihood (Section 2.2)."""
    units = Units.of(y, X)
    y, X = units.apply(y, X)
    prior = moment_prior(y, X, how.window) if how.prior is None else _standard_prior(how.prior, units)
    base = Filter(prior, 0.0, np.zeros(sum(how.order)), how.order, how.components, how.recent)
    likelihood = FilterLikelihood(base, y, X, how.change, how.lags, tick)
    x, (plain, lags) = estimate(likelihood), without_changes(base, y, X, how.lags)
    gain, p_estimated = likelihood.value(x) - plain, how.change is None
    if p_estimated and gain <= _price_of_p(math.exp(x[0]), *X.shape):
        # With few changes the likelihood is flat in p, and a large p fits noise. Choose between one change and none.
        rare = FilterLikelihood(base, y, X, 1 / len(y), how.lags, tick)
        x = estimate(rare)
        gain, p_estimated = rare.value(x) - plain, False
        if gain <= 0:
            x = np.append(likelihood.region[0, 0], lags)
    return Hyperparameters(units, likelihood.filter_at(x), x, how, len(y), gain, p_estimated)


def _standard_prior(prior: Prior, units: Units) -> Prior:
    back = np.linalg.inv(units.rotation)
    z, V, rho = back @ (prior.z - units.centre) / units.scale, back @ prior.V @ back.T, prior.rho / units.scale**2
    if not (1e-20 < rho < 1e20 and np.abs(z).max(initial=0) < 1e10 and np.abs(V).max(initial=0) < 1e10):
        raise ValueError("The prior is many orders of magnitude from the data. Give it in the units of y and X.")
    return Prior(z, V, rho, prior.d)
