"""Quasi-maximum likelihood for the change-point ARX-GARCH model when the dates of the breaks are given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._garch.likelihood import MOST_DEGREES, GarchObjective
from cpecon.inference._newton import Maximum, covariance, maximise, on_bounds
from cpecon.models.change_point_garch._bcmix_hyperparameters import MOST_PERSISTENCE
from cpecon.models.change_point_garch._date_profile import Side

Breaks = tuple[int, ...]

SMALLEST_VOLATILITY = 1e-8  # in standard units; a regime with less is fitted exactly
STARTS = ((0.08, 0.9), (0.1, 0.2))  # for the sums of a and of b


@dataclass(frozen=True)
class Regime:
    """Least squares on one regime, in coordinates that make its regressors orthonormal."""

    centre: Floats
    basis: Floats  # (k, rank): coefficients are centre + basis @ coordinates
    columns: Floats  # (rank, rows), each with mean square 1
    resid: Floats  # divided by `scale`
    scale: float

    @classmethod
    def of(cls, y: Floats, X: Floats) -> "Regime":
        n = len(y)
        left, sizes, right = np.linalg.svd(X, full_matrices=False)
        kept = sizes > 1e-9 * math.sqrt(n)
        columns, basis = left[:, kept].T * math.sqrt(n), right[kept].T * (math.sqrt(n) / sizes[kept])
        coordinates = columns @ y / n
        resid = y - coordinates @ columns
        scale = math.sqrt(resid @ resid / n)
        return cls(basis @ coordinates, basis, columns, resid / max(scale, SMALLEST_VOLATILITY), scale)

    @property
    def exact(self) -> bool:
        return self.scale <= SMALLEST_VOLATILITY

    def identifies(self, combinations: Floats) -> Any:
        """For each row of `combinations`, whether this regime determines its product with the coefficients."""
        directions = self.basis / np.linalg.norm(self.basis, axis=0)
        lost = combinations - combinations @ directions @ directions.T
        return np.linalg.norm(lost, axis=1) <= 1e-6 * np.linalg.norm(combinations, axis=1)


class Regimes:
    """Least squares on the regimes of any set of breaks. Sets share most regimes, so each is worked out once."""

    def __init__(self, y: Floats, X: Floats) -> None:
        self._y, self._X = y, X
        self._known: dict[tuple[int, int], Regime] = {}

    def __getitem__(self, breaks: Breaks) -> list[Regime]:
        spans = list(pairwise((0, *breaks, len(self._y))))
        for start, stop in set(spans) - self._known.keys():
            self._known[start, stop] = Regime.of(self._y[start:stop], self._X[start:stop])
        return [self._known[span] for span in spans]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_known": {}}


class RegimeLikelihood:
    """The quasi-likelihood of Section 4, with GARCH coefficients common to all regimes.

    In a regime, w = (y - x'beta) / nu is linear in 1 / nu and beta / nu, and is GARCH with long-run variance 1. So this
    is a plain GARCH likelihood plus the Jacobian. The parameters are scale / nu and the coordinates of beta / nu for
    each regime, then a and b. robust=True puts an AR(1) coefficient before a, and Student's 1 / freedom after b.
    """

    cap = MOST_PERSISTENCE

    def __init__(self, regimes: Sequence[Regime], order: tuple[int, int], robust: bool) -> None:
        self.robust = robust
        self.lengths = np.array([len(regime.resid) for regime in regimes])
        self.firsts = np.cumsum([0] + [1 + len(regime.columns) for regime in regimes])
        edges, n, k = np.cumsum([0, *self.lengths]), int(self.lengths.sum()), int(self.firsts[-1]) + robust
        design = np.zeros((k, n))
        for regime, first, (start, stop) in zip(regimes, self.firsts, pairwise(edges), strict=False):
            design[first, start:stop] = -regime.resid
            design[first + 1 : first + 1 + len(regime.columns), start:stop] = regime.columns
        if robust:
            design[-1, 1:] = np.concatenate([regime.resid for regime in regimes])[:-1]
        self.garch = GarchObjective(np.zeros(n), design, order, 1.0, robust)
        self.scales, self.lags = self.firsts[:-1], slice(k, k + sum(order))
        self.edges, self.omega = edges, k
        self.region = np.delete(self.garch.region, k, axis=1)
        self.region[0, self.scales], self.region[1, self.scales] = 1e-6, 1e6
        self.constant = -float(self.lengths @ np.log([regime.scale for regime in regimes]))
        # The derivative of the plain GARCH parameters in ours: omega is 1 less the persistence.
        self.expand = np.delete(np.eye(self.region.shape[1] + 1), k, axis=1)
        self.expand[k, self.lags] = -1

    def plain(self, x: Floats) -> Floats:
        """The parameters of the plain GARCH likelihood."""
        plain = self.expand @ x
        plain[self.omega] += 1
        return plain

    def value(self, x: Floats) -> float:
        return self.garch.value(self.plain(x)) + float(self.lengths @ np.log(x[self.scales])) + self.constant

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        gradient, hessian = self.garch.derivatives(self.plain(x))
        gradient, hessian = gradient @ self.expand, self.expand.T @ hessian @ self.expand
        gradient[self.scales] += self.lengths / x[self.scales]
        hessian[self.scales, self.scales] -= self.lengths / x[self.scales] ** 2
        return gradient, hessian

    def scores(self, x: Floats) -> Floats:
        scores = self.expand.T @ self.garch.scores(self.plain(x))
        for first, (start, stop) in zip(self.scales, pairwise(self.edges), strict=True):
            scores[first, start:stop] += 1 / x[first]
        return scores

    def start(self, lags: Floats, freedom: float) -> Floats:
        x = np.zeros(self.region.shape[1])
        x[self.scales], x[self.lags] = 1, lags
        if self.robust:
            x[-1] = 1 / freedom
        return x


class RegimeFit:
    """The maximum of `RegimeLikelihood`, from each of `starts` for (a, b). hold=True keeps a and b at the first.

    A regime that least squares fits exactly has no errors to model, and is left out of the recursion.
    """

    def __init__(
        self,
        regimes: Sequence[Regime],
        order: tuple[int, int],
        starts: Sequence[Floats],
        robust: bool = False,
        hold: bool = False,
        tolerance: float = 1e-9,
        cap: float = MOST_PERSISTENCE,
        freedom: float = 10.0,
    ) -> None:
        self.regimes, self._order, self._robust, self._cap = regimes, order, robust, cap
        self._held = starts[0] if hold else None
        self._maximum, self.lags = Maximum(np.empty(0), 0.0, True), np.zeros(sum(order))
        if (likelihood := self._likelihood()) is not None:
            maxima = (
                maximise(likelihood, likelihood.start(lags, freedom), tolerance)
                for lags in starts[: 1 if hold else None]
            )
            self._maximum = max(maxima, key=lambda found: found.value)
            self.lags = self._maximum.x[likelihood.lags] * self._maximum.x[likelihood.lags][: order[0]].any()
        still = sum(len(regime.resid) for regime in regimes if regime.exact)
        self.llf = self._maximum.value - still * math.log(SMALLEST_VOLATILITY)
        self.converged = self._maximum.converged

    def _likelihood(self) -> RegimeLikelihood | None:
        if not (moving := [regime for regime in self.regimes if not regime.exact]):
            return None
        likelihood = RegimeLikelihood(moving, self._order, self._robust)
        likelihood.cap = self._cap
        if self._held is not None:
            likelihood.region[:2, likelihood.lags] = self._held
        return likelihood

    def estimates(self) -> tuple[Floats, Floats]:
        """A row per regime of its coefficients and nu, and their derivatives in the parameters of the likelihood."""
        x, first, k = self._maximum.x, 0, len(self.regimes[0].centre)
        values, slopes = np.zeros((len(self.regimes), k + 1)), np.zeros((len(self.regimes), k + 1, len(x)))
        for j, regime in enumerate(self.regimes):
            if not regime.exact:
                own, nu = slice(first + 1, first + 1 + len(regime.columns)), regime.scale / x[first]
                values[j] = nu * np.append(regime.basis @ x[own], 1)
                slopes[j, :, first], slopes[j, :k, own] = -values[j] / x[first], nu * regime.basis
                first = own.stop
            values[j, :k] += regime.centre
        return values, slopes

    @property
    def freedom(self) -> float:
        """Student's degrees of freedom, in a robust fit."""
        return 1 / self._maximum.x[-1] if len(self._maximum.x) else MOST_DEGREES

    def side(self, regime: int, y: Floats, X: Floats) -> Side:
        """Any rows as one regime of a robust fit reads them."""
        values, own = self.estimates()[0][regime], self.regimes[regime]
        nu = max(values[-1], SMALLEST_VOLATILITY)
        root = 0.0 if own.exact else self._maximum.x[-len(self.lags) - 2] * nu / own.scale
        return Side((y - X @ values[:-1]) / nu, nu, root)

    def covariance(self, cov_type: str) -> Floats:
        """Of the parameters of the likelihood."""
        if (likelihood := self._likelihood()) is None:
            return np.empty((0, 0))
        x = self._maximum.x
        # With a or b on a bound the others' errors are those of the smaller model.
        free = ~on_bounds(likelihood, x)
        free[likelihood.lags] &= 0 < self.lags.sum() < MOST_PERSISTENCE - 1e-9
        result, block = np.zeros((len(x), len(x))), np.ix_(free, free)
        result[block] = covariance(
            likelihood.derivatives(x)[1][block], likelihood.scores(x)[free], np.zeros(free.sum(), bool), cov_type
        )
        return result

    def innovations(self) -> Floats:
        """The standardised errors; zero in a regime that is fitted exactly."""
        moving = np.concatenate([np.full(len(regime.resid), not regime.exact) for regime in self.regimes])
        result = np.zeros(len(moving))
        if (likelihood := self._likelihood()) is not None:
            w, h = likelihood.garch.kernel.path(likelihood.garch.natural(likelihood.plain(self._maximum.x)))
            result[moving] = w / np.sqrt(h)
        return result
