"""The filter and the smoother of the change-point ARX-GARCH model (Lai and Xing 2013), given its hyperparameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import digamma, poch, zeta

from cpecon._kernels import bcmix as kernel
from cpecon._kernels.bcmix_trace import accumulate
from cpecon._kernels.garch import simulate
from cpecon._typing import Floats, Ints

# The filter needs only the likely starts of the current regime. The smoother needs the whole spread of dates around a
# break long after it, and runs once, so it keeps more.
SMOOTHER_COMPONENTS = 255
LONG = 4000  # rows, past which passes over the data are spent sparingly


@dataclass(frozen=True)
class Prior:
    """A new regime draws 1 / (2 nu^2) from chi-square(d) / rho, and its coefficients from Normal(z, nu^2 V)."""

    z: Floats
    V: Floats
    rho: float
    d: float

    @property
    def variance(self) -> float:
        """The mean of nu^2."""
        return self.rho / (2 * (self.d - 2))


@dataclass(frozen=True)
class Moments:
    """The posterior at each row, from the columns that `accumulate` fills."""

    sums: Floats
    k: int

    @property
    def variance(self) -> Floats:
        """The mean of nu^2."""
        return self.sums[:, 0]

    @property
    def log_variance(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of log nu^2."""
        return self.sums[:, 1], np.sqrt(np.maximum(self.sums[:, 2] - self.sums[:, 1] ** 2, 0))

    @property
    def coefficients(self) -> Floats:
        return self.sums[:, 3 : 3 + self.k]

    def deviations(self, combinations: Floats) -> Floats:
        """The standard deviation of each row of `combinations` times the coefficients."""
        i, j = np.tril_indices(self.k)
        pairs = combinations[:, i] * combinations[:, j] * np.where(i == j, 1, 2)
        second = self.sums[:, 3 + self.k :] @ pairs.T
        return np.sqrt(np.maximum(second - (self.coefficients @ combinations.T) ** 2, 0))


@dataclass(frozen=True)
class State:
    """All that the filter remembers of the `seen` rows behind it."""

    table: Floats
    seen: int


@dataclass(frozen=True)
class Filter:
    """BCMIX(components, recent). It is exact on a series of at most `components` rows."""

    prior: Prior
    change: float  # p, the probability of a new regime at each row
    lags: Floats  # a, then b
    order: tuple[int, int]
    components: int
    recent: int

    @property
    def k(self) -> int:
        return len(self.prior.z)

    @cached_property
    def fresh(self) -> Floats:
        """The component of a regime that has seen no row. Its past w^2 and h are 1, their long-run mean."""
        prior = self.prior
        head = np.zeros(kernel.MEAN)
        head[[kernel.FREEDOM, kernel.SUM, kernel.RATIO]] = prior.d, prior.rho / 2, poch(prior.d / 2, 0.5) ** 2
        return np.concatenate([head, prior.z, prior.V[np.tri(self.k, dtype=bool)], np.ones(len(self.lags))])

    def start(self) -> State:
        return State(kernel.first_state(self.fresh, self.components), 0)

    def advance(self, state: State, y: Floats, X: Floats, trace: Floats | None = None) -> tuple[State, Floats]:
        """The state after these rows, and the log predictive density of each."""
        table = state.table.copy()
        settings = self.fresh, self.lags, self.order[0], self.change, self.components, self.recent
        density = kernel.advance(table, state.seen, y, X, *settings, trace=trace)
        return State(table, state.seen + len(y)), density

    def densities(
        self, y: Floats, X: Floats, change: float, lags: Floats, drops: Ints, replay: bool, **rival: Any
    ) -> Floats:
        """The terms of the log-likelihood (2.5) at other hyperparameters. See `kernel.advance` for the rest."""
        if not change:
            return kernel.one_regime(y, X, self.fresh, lags, self.order[0])
        settings = self.fresh, lags, self.order[0], change, self.components, self.recent
        return kernel.advance(self.start().table, 0, y, X, *settings, drops, replay, **rival)

    def traces(self, state: State, y: Floats, X: Floats) -> Iterator[tuple[State, Floats, Floats]]:
        """For each block of rows: the state after it, the state at each of its rows, and their log densities."""
        for rows in self._blocks(len(y)):
            trace = np.empty((len(y[rows]), *state.table.shape))
            state, density = self.advance(state, y[rows], X[rows], trace)
            yield state, trace, density

    @staticmethod
    def _blocks(n: int) -> list[slice]:
        size = math.isqrt(n) + 16
        return [slice(start, start + size) for start in range(0, n, size)]

    def information(self) -> float:
        """What a row tells of log nu, as a share of what it would if h were known.

        The recursions take h as known, but it is computed from w = error / nu. Of the variance nu^2 h only the part
        nu^2 c, where c is the least that h can be, moves with nu. So the share is the mean of (c / h)^2.
        """
        a, b, omega = self.lags[: self.order[0]], self.lags[self.order[0] :], 1 - self.lags.sum()
        h = simulate(np.random.default_rng(0).standard_normal(10_000), omega, a, b, 1.0)
        return float(np.mean((omega / (1 - b.sum()) / h) ** 2))

    def _logs(self, longest: int, information: float) -> Floats:
        d, rows = self.prior.d, np.arange(1, longest + 1)
        return np.column_stack([digamma((d + rows) / 2) + math.log(2), zeta(2, (d + information * rows) / 2)])

    def _widened(self, n: int) -> "Filter":
        """Frequent changes leave fewer starts worth keeping, which counts in a long sample."""
        wanted = SMOOTHER_COMPONENTS if n <= LONG else int(np.clip(2 / max(self.change, 1e-9), 63, SMOOTHER_COMPONENTS))
        components = min(max(self.components, wanted), n)
        return replace(self, components=components, recent=min(max(self.recent, (wanted + 1) // 4), components - 1))

    def smooth(self, y: Floats, X: Floats, information: float = 1.0) -> tuple[Moments, Floats]:
        """The posterior at each row given all rows, and the probability that a regime ends there.

        Each row counts for `information` rows in the variance of log nu^2; 1 gives the paper's posterior.
        The backward pass needs the filter's state at every row. It is recomputed from one stored state per block.
        """
        n, wide = len(y), self._widened(len(y))
        blocks, states = self._blocks(n), [wide.start()]
        for rows in blocks[:-1]:
            states.append(wide.advance(states[-1], y[rows], X[rows])[0])
        sums, ends, logs = (
            np.zeros((n, 3 + self.k * (self.k + 3) // 2)),
            np.eye(1, n, n - 1)[0],
            self._logs(n, information),
        )
        room = np.empty((blocks[0].stop, *states[0].table.shape))
        for rows, state in zip(blocks[::-1], states[::-1], strict=True):
            trace = room[: len(y[rows])]
            wide.advance(state, y[rows], X[rows], trace)
            accumulate(trace, state.seen, self.k, logs, sums, ends)
        ends[-1] = self.change
        return Moments(np.cumsum(sums[::-1], axis=0)[::-1], self.k), np.minimum(ends, 1)

    def between(self, y: Floats, X: Floats, edges: Ints) -> Floats:
        """At [i, j] for i < j, the log density of the rows from edges[i] to edges[j] if they form one regime."""
        return kernel.between(y, X, self.fresh, self.lags, self.order[0], edges).T
