"""Maximum likelihood for GARCH, from several starts, in units that make the fit the same for any scale of the data."""

import math
from functools import cached_property

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._garch.likelihood import DegenerateRegression, GarchObjective, Units, spread
from cpecon.inference._newton import Maximum, covariance, maximise, on_bounds
from cpecon.models import _volatility
from cpecon.models.garch._objective import ScaledObjective
from cpecon.models.garch._process import Form, Start, startup_mean

Objective = GarchObjective | ScaledObjective

# Starting values (sum of alpha, sum of beta), in families that tend to lead to different local maxima.
STARTS = (
    ((0.1, 0.87), (0.05, 0.9), (0.2, 0.75)),
    ((0.03, 0.965), (0.002, 0.997)),
    ((0.05, 0.6), (0.2, 0.5)),
    ((0.05, 0.0), (0.3, 0.05), (0.9, 0.05)),
)
# A family is climbed if its best start is within this of the highest log-likelihood so far.
RIVAL_GAP = 12.0
LONG = 2000  # rows
FAR_LEVEL = 1.5  # a long-run variance that differs from the sample's by this factor is a drift, if GARCH is weak


class Estimate:
    """The maximum for y on X, with the variance's regressors Z and a constant of its own after each of `breaks`."""

    def __init__(self, y: Floats, X: Floats, Z: Floats, breaks: tuple[int, ...], form: Form) -> None:
        self._data, self._form, self._breaks = (y, X, Z), form, breaks
        self._units, self._k = Units.of(y, X), X.shape[1]
        objective = self._objective()
        self._lags, self._weights = objective.lags, objective.region[2, objective.lags]
        base = self._base_point(objective)
        self._maximum = self._highest(objective, base)
        self.drift = 0.0  # the log-likelihood that a slow drift from the start-up variance would have added
        if self._may_be_drift(base):
            self._discard_drift(objective, base)
        self._bounded = on_bounds(objective, self._maximum.x)
        self.converged = self._maximum.converged

    @cached_property
    def _scaling(self) -> Floats:
        """Z with a dummy for each regime but the first."""
        (y, _, Z), edges = self._data, (*self._breaks, len(self._data[0]))
        regime = np.searchsorted(edges, np.arange(len(y)), side="right")
        both = np.column_stack([Z, regime[:, None] == np.arange(1, len(edges))])
        centred = both - both.mean(axis=0)
        if both.shape[1] and np.linalg.matrix_rank(centred / (centred.std(axis=0) + 1e-300), 1e-7) < both.shape[1]:
            raise DegenerateRegression(
                "The variance's regressors are constant, or collinear with each other or with the regimes. Drop one."
            )
        return both

    def _objective(self) -> Objective:
        (y, X), form = self._units.apply(*self._data[:2]), self._form
        X, start = np.ascontiguousarray(X.T), float(startup_mean(y[:75] ** 2))
        self._start_variance = start * self._units.scale**2
        if not (self._breaks or self._data[2].size):
            return GarchObjective(y, X, form.order, start, form.shapes, form.asymmetric)
        return ScaledObjective(y, X, np.ascontiguousarray((self._scaling - self._centre).T), form, start)

    @cached_property
    def _centre(self) -> Floats:
        """The variance's regressors before the sample."""
        return startup_mean(self._scaling) if self._breaks or self._data[2].size else np.empty(0)

    def _base_point(self, objective: Objective) -> Floats:
        """No GARCH terms, least squares for the mean, and for the variance least squares on the errors' log size."""
        x, omega = np.zeros(objective.region.shape[1]), self._lags.start - 1
        x[omega], x[self._lags.stop : self._lags.stop + 1] = 1, 0.125
        if omega > self._k:
            y, centred = self._units.apply(*self._data[:2])[0], self._scaling - self._scaling.mean(axis=0)
            sizes, sd = np.log(np.abs(y) + 0.1 * np.median(np.abs(y)) + 1e-6), centred.std(axis=0)
            x[self._k : omega] = 2 * np.linalg.lstsq(centred / sd, sizes, rcond=None)[0] / sd
            x = np.clip(x, *objective.region[:2])
            x[omega] = objective.squares(x).mean()
        return x

    def _highest(self, objective: Objective, base: Floats) -> Maximum:
        def point(lags: list[float]) -> Floats:
            x = base.copy()
            x[self._lags] = lags[: self._form.order[0] * self._form.asymmetric] + lags
            x[self._lags.start - 1] *= 1 - sum(lags)
            return x

        families = [map(point, family) for family in _starts(self._form.order)]
        leaders = [max(((objective.value(x), x) for x in family), key=lambda pair: pair[0]) for family in families]
        leaders.sort(key=lambda pair: -pair[0])
        best, irregular = maximise(objective, leaders[0][1]), None
        for value, x in leaders[1:]:
            if value < best.value - RIVAL_GAP:
                irregular = self._irregular(objective, best.x) if irregular is None else irregular
                if not irregular:
                    break
            if (rival := maximise(objective, x)).value > best.value + 1e-8:
                best, irregular = rival, None
        return best

    def _shock_weights(self, x: Floats) -> Floats:
        """For each lag, the mean coefficient on the squared error."""
        p = self._form.order[0]
        alphas = x[self._lags]
        return (alphas[:p] + alphas[p : 2 * p]) / 2 if self._form.asymmetric else alphas[:p]

    def _irregular(self, objective: Objective, x: Floats) -> bool:
        """Whether a maximum lies on or near the boundary, or is swayed by an outlier. Others are then likely."""
        betas = x[self._lags.stop - self._form.order[1] : self._lags.stop]
        if not (self._shock_weights(x).all() and betas.all()) or x[self._lags] @ self._weights > 1 - 1e-9:
            return True
        if self._shock_weights(x).sum() * math.sqrt(objective.nobs) < 1:  # in effect a drift, as after a break
            return True
        if self._form.shapes and objective.nobs > LONG:  # fat tails absorb an outlier
            return False
        squares = objective.squares(x)
        return bool(squares @ squares > 8 * len(squares) and squares.max() > len(squares) / 25)

    def _may_be_drift(self, base: Floats) -> bool:
        x, omega = self._maximum.x, self._lags.start - 1
        if self._shock_weights(x).sum() * math.sqrt(len(self._data[0])) > _volatility.CLEAR_SHOCKS:
            return False
        level = x[omega] / max(1 - x[self._lags] @ self._weights, 1e-300) / base[omega]
        return bool(x[self._lags].any()) and not (self._shock_weights(x).any() and 1 / FAR_LEVEL < level < FAR_LEVEL)

    def _discard_drift(self, objective: Objective, base: Floats) -> None:
        """Where shocks do next to nothing, beta only bends the path away from the start-up variance. Set it to zero."""
        upper = objective.region[1, self._lags].copy()
        objective.region[1, self._lags] = 0
        constant = maximise(objective, base)
        objective.region[1, self._lags] = upper
        gain = self._maximum.value - constant.value
        if gain < _volatility.WEAK_GARCH or not self._shock_weights(self._maximum.x).any():
            self._maximum, self.drift = constant, gain

    @cached_property
    def _linear_part(self) -> tuple[Floats, Floats]:
        """The user's parameters, with logs for the omegas and 1 / nu, are matrix @ x + offset, x with log omega."""
        k, omega, size = self._k, self._lags.start - 1, len(self._maximum.x)
        m, p, unit = self._data[2].shape[1], self._form.order[0], np.eye(size)
        first = unit[omega] - self._centre @ unit[k:omega]
        lags = unit[self._lags].copy()
        if self._form.asymmetric:
            lags[p : 2 * p] -= lags[:p]
        rows = [self._units.stretch @ unit[:k], first[None], first + unit[k + m : omega], lags, unit[k : k + m]]
        offset = np.zeros(size)
        offset[:k], offset[k : k + 1 + len(self._breaks)] = self._units.centre, 2 * math.log(self._units.scale)
        return np.vstack([*rows, unit[self._lags.stop :]]), offset

    @cached_property
    def params(self) -> Floats:
        """In the user's units, and in the order of `Form.names`."""
        x, (matrix, offset) = self._maximum.x.copy(), self._linear_part
        x[self._lags.start - 1] = math.log(x[self._lags.start - 1])
        params, omegas, nu = matrix @ x + offset, slice(self._k, self._k + 1 + len(self._breaks)), self._lags.stop
        if np.abs(params[omegas]).max() > 600:
            raise ValueError("omega is out of range where the variance's regressors are zero. Subtract their means.")
        params[omegas], params[nu : nu + 1] = np.exp(params[omegas]), 1 / params[nu : nu + 1]
        return params

    @property
    def llf(self) -> float:
        return self._maximum.value - len(self._data[0]) * math.log(self._units.scale)

    @property
    def start(self) -> Start:
        return Start(self._start_variance, math.log(self._maximum.x[self._lags.start - 1] * self._units.scale**2))

    @property
    def bounded(self) -> np.ndarray:
        """For each of `params`, whether it lies on a bound. A gamma does if alpha + gamma is zero."""
        k, omega, m = self._k, self._lags.start - 1, self._data[2].shape[1]
        places = np.r_[:k, omega, k + m : omega, self._lags, k : k + m, self._lags.stop : len(self._bounded)]
        return self._bounded[places]

    def covariance(self, cov_type: str) -> Floats:
        objective, x, params = self._objective(), self._maximum.x, self.params
        standard = covariance(objective.derivatives(x)[1], objective.scores(x), self._bounded, cov_type)
        jacobian, omegas, nu = (
            self._linear_part[0].copy(),
            slice(self._k, self._k + 1 + len(self._breaks)),
            self._lags.stop,
        )
        jacobian[:, self._lags.start - 1] /= x[self._lags.start - 1]
        jacobian[omegas] *= params[omegas, None]
        jacobian[nu : nu + 1] *= -(params[nu : nu + 1, None] ** 2)
        return jacobian @ standard @ jacobian.T


def _starts(order: tuple[int, int]) -> list[list[list[float]]]:
    p, q = order
    families = [[spread(order, *pair) for pair in family] for family in (STARTS if q else STARTS[-1:])]
    # Higher orders have maxima with all the weight on one lag.
    for j in range(q if max(order) > 1 else 0):
        for i in sorted({0, min(j, p - 1)}):
            for alpha, beta in ((0.1, 0.85), (0.02, 0.93), (0.002, 0.997)):
                families.append([[alpha * (lag == i) + beta * (lag == p + j) for lag in range(p + q)]])
    return families
