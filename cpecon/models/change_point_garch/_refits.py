"""Forecasts out of sample (Lai and Xing 2013), with hyperparameters that follow the rows as they come."""

import math
from dataclasses import replace

import numpy as np

from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.inference._newton import maximise
from cpecon.models._volatility_model import Columns
from cpecon.models.change_point_garch import _steps
from cpecon.models.change_point_garch._bcmix_hyperparameters import TOLERANCE, FilterLikelihood, moment_prior
from cpecon.models.change_point_garch._settings import Estimation
from cpecon.models.change_point_garch._steps import Hyperparameters, find_hyperparameters


class RollingFilter:
    """Section 6: for each run of rows, the hyperparameters are fitted afresh to the `window` rows before it."""

    def __init__(self, sample: Sample, window: int, how: Estimation) -> None:
        self._sample, self._window, self._how = sample, window, how

    def __call__(self, ahead: slice, alpha: float) -> Columns:
        self._refit(ahead.start)
        return self._forecast(ahead, alpha)[1]

    def _refit(self, seen: int) -> None:
        y, X = self._sample.y[seen - self._window : seen], self._sample.X[seen - self._window : seen]
        self._hyper = hyper = find_hyperparameters(y, X, self._how)
        self._state = hyper.filter.advance(hyper.filter.start(), *hyper.units.apply(y, X))[0]

    def _forecast(self, ahead: slice, alpha: float) -> tuple[Floats, Columns]:
        """Move the filter through these rows. Return its track, and the columns of `rolling`."""
        hyper, before, y, X = self._hyper, self._state, self._sample.y[ahead], self._sample.X[ahead]
        self._state, track = hyper.track(before, y, X)
        return track, {
            "mean": track[:, _steps.MEAN],
            "volatility": track[:, _steps.VOLATILITY],
            "log_density": track[:, _steps.LOG_DENSITY],
            "value_at_risk": -hyper.quantiles(before, y, X, alpha),
            "p": hyper.filter.change,
            "persistence": float(hyper.filter.lags.sum()),
        }


class AdaptiveFilter(RollingFilter):
    """Section 2.3: after the first `window` rows the hyperparameters take single steps, and the state carries on."""

    def __call__(self, ahead: slice, alpha: float) -> Columns:
        sample, seen = self._sample, ahead.start
        if seen == self._window:
            self._refit(seen)
        else:
            self._hyper = _stepped(self._hyper, *self._hyper.units.apply(sample.y[:seen], sample.X[:seen]))
        track, columns = self._forecast(ahead, alpha)
        names = [f"{name} (filtered)" for name in sample.x_names]
        filtered = dict(zip(names, track[:, _steps.COEFFICIENTS :].T, strict=True))
        return {**columns, **filtered, "long_run_volatility": track[:, _steps.LONG_RUN]}


def _stepped(hyper: Hyperparameters, y: Floats, X: Floats) -> Hyperparameters:
    """The prior by moments, one Newton step for a and b at the old p, then p uphill on the grid 2^j / n."""
    base = replace(hyper.filter, prior=moment_prior(y, X, hyper.estimation.window))
    x = maximise(FilterLikelihood(base, y, X, base.change), hyper.x, TOLERANCE, 1).x
    likelihood, n = FilterLikelihood(base, y, X), len(y)
    lowest, highest = (math.log2(math.exp(bound) * n) for bound in likelihood.region[:2, 0])
    grid, values = range(round(lowest), math.floor(highest) + 1), dict[int, float]()

    def point(j: int) -> Floats:
        return np.append(math.log(2.0**j / n), x[1:])

    best = min(grid, key=lambda j: abs(point(j)[0] - x[0]))
    while untried := [j for j in (best - 1, best, best + 1) if j in grid and j not in values]:
        values |= {j: likelihood.value(point(j)) for j in untried}
        best = max(values, key=values.__getitem__)
    return replace(hyper, filter=likelihood.filter_at(point(best)), x=point(best), nobs=n)
