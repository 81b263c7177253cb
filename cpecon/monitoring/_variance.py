"""The two detectors of the variance. Each is a CUSUM of the errors' sizes, less their mean in the history."""

import math
from typing import NamedTuple

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._long_run import NEGLIGIBLE
from cpecon.inference._variance.cusum import first_autocorrelation
from cpecon.monitoring._baseline import Baseline
from cpecon.monitoring._noise import clustering_allowance, student_allowance

SIZE_QUANTILE = 0.95  # of the history's sizes; larger ones count as this


def _moments(sizes: Floats) -> tuple[float, float]:
    mean, spread = float(sizes.mean()), float(sizes.std())
    if spread <= 1e-9 * mean:
        raise ValueError('The errors in the history are all of one size, which leaves no scale. Use detector="cusum".')
    return mean, spread


class Squares:
    """The textbook's: squared prediction errors, taken to be independent. The state is their sum."""

    start = 0.0

    def __init__(self, baseline: Baseline) -> None:
        self._mean, spread = _moments((baseline.resid / baseline.sigma) ** 2)
        self._scale = spread * math.sqrt(baseline.rows)

    def advance(self, state: float, Z: Floats, errors: Floats, x: Floats) -> tuple[Floats, float]:
        sums = np.append(state, errors**2 - self._mean).cumsum()[1:]
        return sums[:, None] / self._scale, float(sums[-1])


class Progress(NamedTuple):
    total: float
    last: float  # the latest recursive residual
    moments: Floats  # Z'(Z, e) over all rows so far


class Sizes:
    """Absolute recursive residuals, after an AR(1) filter if `serial`, and capped so that fat tails do no harm.

    The history's own prediction errors would grow as a trend is extrapolated, with no change in the variance.
    A size cannot fall below zero, so a fall is judged against the mean size of all rows so far. A halving then shows
    about as soon as a doubling.
    """

    def __init__(self, baseline: Baseline, serial: bool, score: float) -> None:
        Z, errors = baseline.Z, baseline.resid / baseline.sigma
        self.start = Progress(0.0, float(errors[-1]), Z.T @ np.column_stack([Z, errors]))
        self._root = first_autocorrelation(errors - errors.mean())[0] if serial else 0.0
        free = 1 - (Z[1:] ** 2).sum(axis=1) / baseline.rows  # one less the leverage
        sizes = np.abs(errors[1:] - self._root * errors[:-1])[free > 1e-6] / np.sqrt(free[free > 1e-6])
        cap = float(np.quantile(sizes, SIZE_QUANTILE))
        self._cap = cap if np.minimum(sizes, cap).std() > 1e-3 * sizes.std() else float(sizes.max())
        sizes = np.minimum(sizes, self._cap)
        self._mean, spread = _moments(sizes)
        centred = (sizes - self._mean) / spread
        allowance = student_allowance(centred, 1, None, score) * (clustering_allowance(centred, score) if serial else 1)
        self._history, self._scale = baseline.rows, spread * allowance * math.sqrt(baseline.rows)

    def advance(self, state: Progress, Z: Floats, errors: Floats, x: Floats) -> tuple[Floats, Progress]:
        terms = Z[:, :, None] * np.column_stack([Z, errors])[:, None, :]
        moments = np.concatenate([state.moments[None], terms]).cumsum(axis=0)
        # One absurd regressor could leave the moments singular but for the slightly raised diagonal.
        before = moments[:-1, :, :-1] * (1 + NEGLIGIBLE * np.eye(Z.shape[1]))
        gains = np.linalg.solve(before, Z[:, :, None])[:, :, 0]
        recursive = (errors - (gains * moments[:-1, :, -1]).sum(axis=1)) / np.sqrt(1 + (gains * Z).sum(axis=1))
        sizes = np.minimum(np.abs(recursive - self._root * np.append(state.last, recursive[:-1])), self._cap)
        sums = np.append(state.total, sizes - self._mean).cumsum()[1:]
        level = np.minimum(1 + sums / (self._mean * self._history * x), 1)  # all rows' mean size over the history's
        path = sums / (self._scale * level)
        return path[:, None], Progress(float(sums[-1]), float(recursive[-1]), moments[-1].copy())
