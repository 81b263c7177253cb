"""The predictive law of the change-point ARX-GARCH model, a mixture of Student's t, and forecasts beyond one step."""

import math

import numpy as np
from scipy.special import ndtri, poch, stdtr

from cpecon._kernels import bcmix as kernel
from cpecon._kernels.bcmix_trace import summarise
from cpecon._typing import Floats
from cpecon.inference._garch.likelihood import variance_forecasts
from cpecon.models.change_point_garch._bcmix import Filter, State


class Predictive:
    """For each row of a trace, the law of its y given the rows before it."""

    def __init__(self, trace: Floats) -> None:
        self._count = len(trace)
        self._rows, slots = np.nonzero(trace[:, kernel.BEFORE] > -36)
        fields = (trace[self._rows, field, slots] for field in (kernel.BEFORE, kernel.LOCATION, kernel.SPREAD))
        weights, self._location, spread = fields
        self._weights, self._freedom = np.exp(weights), trace[self._rows, kernel.FREEDOM, slots] - 1
        self._scale = np.sqrt(spread / self._freedom)
        self.mean, self.variance = summarise(trace, 0)[:, :2].T

    def _mix(self, values: Floats) -> Floats:
        return np.bincount(self._rows, self._weights * values, self._count).astype(float, copy=False)

    def quantile(self, probability: float) -> Floats:
        """By Newton's method on the log of the nearer tail, inside Cantelli's bounds."""
        sign, tail = (1.0, probability) if probability <= 0.5 else (-1.0, 1 - probability)
        freedom, deviation, mean = self._freedom, np.sqrt(self.variance), sign * self.mean
        peak = poch(freedom / 2, 0.5) / (np.sqrt(math.pi * freedom) * self._scale)
        low, high, x = mean - deviation / math.sqrt(tail), mean + deviation, mean + ndtri(tail) * deviation
        done = np.zeros(len(x), bool)  # a row that is done stays put, so that later rows cannot alter its last digits
        for _ in range(200):
            z = (x[self._rows] - sign * self._location) / self._scale
            mass = np.maximum(self._mix(stdtr(freedom, z)), 1e-300)
            density = self._mix(peak * np.exp(-(freedom + 1) / 2 * np.log1p(z * z / freedom)))
            low, high = np.where(mass < tail, x, low), np.where(mass < tail, high, x)
            step = np.log(tail / mass) * mass / np.maximum(density, 1e-300)
            small = np.abs(step) <= 1e-6 * (deviation + np.abs(x - mean))
            x = np.select([done, small | ((low < x + step) & (x + step < high))], [x, x + step], (low + high) / 2)
            done |= small
            if done.all():
                break
        return sign * x


class Outlook:
    """The period after `state`: the current regimes, and with probability p a new one."""

    def __init__(self, model: Filter, state: State) -> None:
        self._model, self._state = model, state
        self._table = np.column_stack([state.table, model.fresh])
        self._weights = np.append((1 - model.change) * np.exp(state.table[kernel.WEIGHT]), model.change)
        # Each component's probability times its mean of nu^2.
        self._shares = self._weights * self._table[kernel.SUM] / (self._table[kernel.FREEDOM] - 2)
        self.coefficients = self._table[kernel.MEAN : kernel.MEAN + model.k] @ self._weights

    def covariance(self) -> Floats:
        """Of the coefficients."""
        k, table = self._model.k, self._table[kernel.MEAN :]
        within = np.zeros((k, k))
        within[np.tril_indices(k)] = table[k : k * (k + 3) // 2] @ self._shares
        apart = table[:k] - self.coefficients[:, None]
        return within + np.tril(within, -1).T + apart * self._weights @ apart.T

    def law(self, x: Floats) -> Predictive:
        """Of the next y, given its regressors."""
        return Predictive(next(self._model.traces(self._state, np.zeros(1), x[None, :].copy()))[1])

    def variances(self, steps: int) -> Floats:
        """The expected nu^2 h of each coming period, allowing for new regimes."""
        model, p = self._model, self._model.order[0]
        a, b, past = model.lags[:p], model.lags[p:], self._table[-len(model.lags) :] @ self._shares
        omega = (1 - model.lags.sum()) * self._shares.sum()
        current = variance_forecasts(omega, a, b, past[:p], past[p:], steps)
        survival = (1 - model.change) ** np.arange(steps)
        return survival * current + (1 - survival) * model.prior.variance
