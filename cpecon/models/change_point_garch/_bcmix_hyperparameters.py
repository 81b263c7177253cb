"""The hyperparameters of the change-point ARX-GARCH model: the prior by moments, then p, a and b by likelihood."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cpecon._typing import Floats, Ints
from cpecon.inference._garch.likelihood import spread
from cpecon.inference._newton import Maximum, covariance, maximise, on_bounds
from cpecon.models.change_point_garch._bcmix import LONG, Filter, Prior

MOST_PERSISTENCE = 0.999
FEWEST_CHANGES, LARGEST_CHANGE = 1 / 16, 0.1  # p lies between the first divided by n and the second
RIDGE = 1e-6  # lets a window go without a regressor, such as a dummy that is zero throughout it
MOST_PRIOR_FREEDOM = 1000.0
# Starting values (sum of a, sum of b), in families that tend to lead to different local maxima.
STARTS = (((0.03, 0.1), (0.1, 0.5), (0.35, 0.35)), ((0.04, 0.93), (0.12, 0.85)))
RIVAL_SHARE = 0.005  # of log-likelihood per row, by which a start in a long sample may trail and still be climbed
P_STEP = 1e-3  # in log p, for differences
TOLERANCE = 0.005  # of the log-likelihood, which the choice of components makes rough on about this scale


def moment_prior(y: Floats, X: Floats, window: int) -> Prior:
    """Match the prior's moments to those of least squares in every run of window + 1 rows (Section 2.2).

    y and X must be in standard units.
    """
    n, k = X.shape
    data, rows = np.column_stack([X, y]), window + 1
    coefficients, variances = np.empty((n - window, k)), np.empty(n - window)
    for start in range(0, n - window, 2048):
        part = data[start : start + 2048 + window]
        running = np.zeros((len(part) + 1, k + 1, k + 1))
        np.cumsum(part[:, :, None] * part[:, None, :], axis=0, out=running[1:])
        sums, place = running[rows:] - running[:-rows], slice(start, start + 2048)
        coefficients[place] = np.linalg.solve(sums[:, :k, :k] + RIDGE * np.eye(k), sums[:, :k, k:])[:, :, 0]
        variances[place] = (sums[:, k, k] - (coefficients[place] * sums[:, :k, k]).sum(axis=1)) / (rows - k)
    z, mean = coefficients.mean(axis=0), max(float(variances.mean()), 1e-12)
    d = min(4 + 2 * mean**2 / max(float(variances.var()), 1e-300), MOST_PRIOR_FREEDOM)
    V = (coefficients - z).T @ (coefficients - z) / (len(coefficients) * mean) + 1e-10 * np.eye(k)
    return Prior(z, V, 2 * (d - 2) * mean, d)


class FilterLikelihood:
    """The log-likelihood (2.5) in (log p, a, b). `change` and `lags`, where given, pin those parameters.

    Derivatives are forward differences with the choice of components frozen, since that choice makes small jumps.
    """

    cap = MOST_PERSISTENCE

    def __init__(
        self,
        base: Filter,
        y: Floats,
        X: Floats,
        change: float | None = None,
        lags: Floats | None = None,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        self.base, self.y, self.X, self.tick = base, y, X, tick
        self.region = np.zeros((3, 1 + len(base.lags)))
        self.region[1, 1:], self.region[2, 1:] = np.inf, 1
        if change is None:
            self.region[:2, 0] = np.log([FEWEST_CHANGES / len(y), LARGEST_CHANGE])
        else:
            self.region[:2, 0] = math.log(change) if change else -1000  # exp(-1000) is 0
        if lags is not None:
            self.region[:2, 1:] = lags
        self._drops, self._ratios = np.empty(len(y), np.intp), np.empty(len(y))
        self._latest = (b"", np.empty(0))
        self._values: dict[bytes, float] = {}

    @property
    def free(self) -> Ints:
        return np.flatnonzero(self.region[0] < self.region[1])

    def _terms(self, x: Floats) -> Floats:
        """This pass chooses the components for the replays, and takes the step in p along the way."""
        if self._latest[0] != x.tobytes():
            self.tick()
            rival = {"rival": math.exp(x[0] + P_STEP), "ratios": self._ratios} if 0 in self.free else {}
            terms = self.base.densities(self.y, self.X, math.exp(x[0]), x[1:], self._drops, False, **rival)
            self._latest = x.tobytes(), terms
        return self._latest[1]

    def _rises(self, x: Floats, step: Floats) -> Floats:
        """By how much a step raises each term."""
        centre = self._terms(x)
        if step[0] == P_STEP and not step[1:].any():
            return np.log(self._ratios)
        self.tick()
        return self.base.densities(self.y, self.X, math.exp(x[0] + step[0]), (x + step)[1:], self._drops, True) - centre

    def value(self, x: Floats) -> float:
        if (key := x.tobytes()) not in self._values:
            self._values[key] = float(self._terms(x).sum())
        return self._values[key]

    def _steps(self, x: Floats) -> Floats:
        return np.diag([P_STEP] + [1e-5 + 1e-4 * (1 - x[1:].sum())] * (len(x) - 1))

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        steps = self._steps(x)
        rises = {i: self._rises(x, steps[i]).sum() for i in self.free}
        gradient, hessian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        for i in self.free:
            for j in self.free[self.free <= i]:
                both = self._rises(x, steps[i] + steps[j]).sum()
                hessian[i, j] = hessian[j, i] = (both - rises[i] - rises[j]) / (steps[i, i] * steps[j, j])
            gradient[i] = rises[i] / steps[i, i] - hessian[i, i] * steps[i, i] / 2
        return gradient, hessian

    def scores(self, x: Floats) -> Floats:
        """Each row's term of the gradient, shape (parameters, n)."""
        steps, scores = self._steps(x), np.zeros((len(x), len(self.y)))
        for i in self.free:
            scores[i] = self._rises(x, steps[i]) / steps[i, i]
        return scores

    def filter_at(self, x: Floats) -> Filter:
        return replace(self.base, change=math.exp(x[0]), lags=x[1:].copy())


class _Secant:
    """`FilterLikelihood` with its Hessian from the scores' outer product and a BFGS update: 3 passes a step, not 9."""

    def __init__(self, likelihood: FilterLikelihood) -> None:
        self._likelihood, self.region, self.cap = likelihood, likelihood.region, likelihood.cap
        self._last: tuple[Floats, Floats] | None = None

    def value(self, x: Floats) -> float:
        return self._likelihood.value(x)

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        scores = self._likelihood.scores(x)
        gradient, curvature = scores.sum(axis=1), scores @ scores.T
        # The outer product follows the curvature as it changes along the way. The last step corrects it.
        if self._last is not None:
            step, fall = x - self._last[0], self._last[1] - gradient
            expected = curvature @ step
            if step @ fall > 0 and step @ expected > 0:
                curvature += np.outer(fall, fall) / (step @ fall) - np.outer(expected, expected) / (step @ expected)
        self._last = x, gradient
        return gradient, -curvature


def _grid(likelihood: FilterLikelihood) -> Floats:
    """log p on the paper's grid 2^j / n, at every other j."""
    n = len(likelihood.y)
    return np.log(4.0 ** np.arange(max(math.log(n * LARGEST_CHANGE, 4), 0) + 1) / (2 * n))


def _best_start(likelihood: FilterLikelihood, levels: Any, family: Any) -> tuple[float, Floats]:
    points = np.unique(np.clip([[level, *lags] for level in levels for lags in family], *likelihood.region[:2]), axis=0)
    return max(((likelihood.value(x), x.copy()) for x in points), key=lambda pair: pair[0])


def _sparing_maxima(likelihood: FilterLikelihood, families: list[list[list[float]]]) -> list[Maximum]:
    """One p serves to find each family's best start, and a family that trails far behind is given up."""
    grid, maxima = _grid(likelihood), list[Maximum]()
    level = _best_start(likelihood, grid[::-2], families[-1][:1])[1][0]
    for value, x in sorted(
        (_best_start(likelihood, [level], family) for family in families), key=lambda pair: -pair[0]
    ):
        if not maxima or value > maxima[0].value - RIVAL_SHARE * len(likelihood.y):
            maxima.append(maximise(_Secant(likelihood), x, TOLERANCE, 40))
    return maxima


def estimate(likelihood: FilterLikelihood) -> Floats:
    """The highest of the maxima that Newton's method reaches from each family of starts."""
    order = likelihood.base.order
    families = [[spread(order, *pair) for pair in family] for family in STARTS[: 2 if order[1] else 1]]
    if len(likelihood.y) > LONG:
        maxima = _sparing_maxima(likelihood, families)
    else:
        starts = [_best_start(likelihood, _grid(likelihood), family)[1] for family in families]
        maxima = [maximise(likelihood, start, TOLERANCE, 25) for start in starts]
    x = max(maxima, key=lambda maximum: maximum.value).x.copy()
    if not x[1 : 1 + order[0]].any():
        x[1:] = likelihood.region[0, 1:]  # with a = 0, h stays at 1 whatever b is
    return x


def without_changes(base: Filter, y: Floats, X: Floats, lags: Floats | None) -> tuple[float, Floats]:
    """The highest log-likelihood with p = 0 under the same prior, and its a and b. `lags`, where given, pins those."""
    likelihood = FilterLikelihood(base, y, X, 0.0, lags)
    x = estimate(likelihood)
    return likelihood.value(x), x[1:]


def loss_without_b(likelihood: FilterLikelihood, x: Floats) -> float:
    """How far the log-likelihood falls from its maximum at x when b is held at zero."""
    first = 1 + likelihood.base.order[0]
    held = FilterLikelihood(likelihood.base, likelihood.y, likelihood.X)
    held.region[:, :first], held.region[1, first:] = likelihood.region[:, :first], 0
    return likelihood.value(x) - maximise(held, np.minimum(x, held.region[1]), TOLERANCE, 25).value


def estimated(likelihood: FilterLikelihood, x: Floats) -> Any:
    """For each of (log p, a, b), whether the data bear on it: not if it is pinned, and not b where a is zero."""
    first, free = 1 + likelihood.base.order[0], likelihood.region[0] < likelihood.region[1]
    free[first:] &= x[1:first].any()
    return free


def hyperparameter_covariance(likelihood: FilterLikelihood, x: Floats, cov_type: str) -> Floats:
    """Of (p, a, b), taking the prior as known. It is zero for those that are not `estimated`."""
    free, result = estimated(likelihood, x), np.zeros((len(x), len(x)))
    block = np.ix_(free, free)
    hessian, scores = likelihood.derivatives(x)[1][block], likelihood.scores(x)[free]
    result[block] = covariance(hessian, scores, on_bounds(likelihood, x)[free], cov_type)
    stretch = np.append(math.exp(x[0]), np.ones(len(x) - 1))
    return result * stretch * stretch[:, None]
