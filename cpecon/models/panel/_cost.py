"""The SSR of any partition of the periods, from moments. Both costs are in units of the SSR without a break."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpecon._search.cost import SegmentCost
from cpecon._typing import Floats, Ints
from cpecon.models.panel._fit import PanelFit
from cpecon.models.panel._panel import Panel, lengths, orthonormalise

ROUNDING = 1e-12  # of a pivot, where each column has length 1 over the whole sample
BATCH = 200_000  # numbers


def eliminate(moments: Floats, count: int) -> Floats:
    """The Schur complement of the first `count` variables in each of (k, k, matrices), which is overwritten."""
    for j in range(count):
        pivot = moments[j, j]
        ratios = moments[j, j + 1 :] / np.where(pivot > ROUNDING, pivot, np.inf)
        moments[j + 1 :, j + 1 :] -= moments[j, j + 1 :, None] * ratios
    return moments[count:, count:]


def whitened(unbroken: PanelFit) -> Floats:
    """Orthonormal regressors, net of the units' own part, and the residuals with length 1: these fit as the data do."""
    panel = unbroken.panel
    columns = panel.absorb(panel.values.copy())
    orthonormalise(columns[:-1], lengths(panel.values[:-1]))
    np.divide(unbroken.resid, np.sqrt(unbroken.ssr) or 1, out=columns[-1])
    return columns


def _by_period(first: Floats, second: Floats) -> Floats:
    """The sums of products over the units, (periods, len(first), len(second))."""
    return first.swapaxes(0, 1) @ second.transpose(1, 2, 0)


def _fewer_units(columns: Floats) -> Floats:
    """Made-up units with the same products between any two periods and variables. A balanced search needs no more."""
    flat = columns.reshape(-1, columns.shape[2])
    if flat.shape[1] <= 2 * len(flat):
        return columns
    values, vectors = np.linalg.eigh(flat @ flat.T)
    return (vectors * np.sqrt(np.maximum(values, 0))).reshape(*columns.shape[:2], -1)


class SeparateRegimes(SegmentCost):
    """Regimes in which each unit has effects and loadings of its own, if the panel has any.

    As a `SegmentCost` it lets the fixed regressors break too, so it is a lower bound on the SSR of every model, and
    equals it where nothing is held. `ssr` holds the fixed regressors.
    """

    def __init__(self, panel: Panel, columns: Floats) -> None:
        self.n, self._panel, self._kept = panel.T, panel, len(columns) - panel.q
        self._products = _by_period(columns, columns)
        self._columns = _fewer_units(columns) if panel.balanced and panel.r else columns
        self._factors = np.array(panel.factors.T, order="C")
        orthonormalise(self._factors)
        self._known = np.eye(self.n + 1, dtype=bool)
        self._left = np.zeros((self._kept, self._kept, self.n + 1, self.n + 1))  # after the breaking regressors
        self._free = np.zeros((self.n + 1, self.n + 1))

    def _explained(self, periods: slice, units: slice) -> Floats:
        """What the units' own coefficients explain of the moments, as the segment grows by each of `periods`."""
        panel, factors = self._panel, self._factors[:, periods, None]
        columns = self._columns[:, periods, units].swapaxes(0, 1)
        seen = panel.seen[periods, :1] if panel.balanced else panel.seen[periods, units]
        sums = [np.cumsum(factor[:, None] * columns, axis=0) for factor in factors]
        grams = np.cumsum(factors[:, None] * factors * seen, axis=2)
        floors, explained = 1e-11 * np.einsum("jjtn->jtn", grams), 0.0
        for j, own in enumerate(sums):
            weight = 1 / np.where(grams[j, j] > floors[j], grams[j, j], np.inf)
            explained = explained + (own * weight[:, None]) @ own.swapaxes(1, 2)
            for later in range(j + 1, len(sums)):
                ratio = grams[j, later] * weight
                sums[later] -= ratio[:, None] * own
                grams[later, later:] -= ratio * grams[j, later:]
        return np.asarray(explained)

    def _fill(self, start: int, stop: int) -> None:
        """Tabulate the segments from `start` to each position on the way to `stop`."""
        forward = start < stop
        periods = slice(start, stop) if forward else slice(start - 1, stop - 1 if stop else None, -1)
        moments = np.cumsum(self._products[periods], axis=0)
        step = max(BATCH // (len(moments) * len(self._columns)), 1)
        for first in range(0, self._columns.shape[2] if self._panel.r else 0, step):
            moments -= self._explained(periods, slice(first, first + step))
        left = eliminate(np.ascontiguousarray(moments.transpose(1, 2, 0)), self._panel.q)
        ends = start + (1 if forward else -1) * np.arange(1, len(moments) + 1)
        self._left[:, :, start, ends] = self._left[:, :, ends, start] = left
        self._free[start, ends] = self._free[ends, start] = np.maximum(eliminate(left, self._kept - 1)[0, 0], 0)
        self._known[start, ends] = self._known[ends, start] = True

    def running(self, start: int, stop: int) -> Floats:
        ends = start + np.sign(stop - start) * np.arange(abs(stop - start) + 1)
        if not self._known[start, ends].all():
            self._fill(start, stop)
        return self._free[start, ends]

    def ssr(self, partitions: Ints) -> Floats:
        """The SSR for each row of breaks."""
        edges = [np.zeros(len(partitions), np.intp), *partitions.T, np.full(len(partitions), self.n)]
        total = np.zeros((self._kept, self._kept, len(partitions)))
        for starts, stops in pairwise(edges):
            while len(lacking := np.flatnonzero(~self._known[starts, stops])):
                start, stop = int(starts[lacking[0]]), int(stops[lacking[0]])
                if (starts[lacking] == start).sum() >= (stops[lacking] == stop).sum():
                    self._fill(start, int(stops[starts == start].max()))
                else:
                    self._fill(stop, int(starts[stops == stop].min()))
            total += self._left[:, :, starts, stops]
        return np.maximum(eliminate(total, self._kept - 1)[0, 0], 0)


class HeldEffects:
    """Effects that stay the same in all regimes.

    A break at b adds the regressors x * (t >= b) to the fit without breaks. With their products tabulated for all pairs
    of dates, net of the effects and of that fit, a partition's SSR is one small elimination and needs no unit.
    """

    def __init__(self, panel: Panel, columns: Floats) -> None:
        q, T = panel.q, panel.T
        x = panel.values[:q].copy()
        orthonormalise(x)
        crossed, own = (np.cumsum(_by_period(x, other)[::-1], axis=0)[::-1] for other in (columns, x))
        self.scores = np.ascontiguousarray(crossed[:, :, -1].T)
        later = np.maximum.outer(np.arange(T), np.arange(T))
        for t in range(T - 2, -1, -1):
            x[:, t] += x[:, t + 1]
        x /= np.sqrt(panel.seen.sum(axis=0))
        sums, fitted = x.reshape(q * T, -1), crossed[:, :, :-1].swapaxes(0, 1).reshape(q * T, -1)
        explained = (sums @ sums.T + fitted @ fitted.T).reshape(q, T, q, T).swapaxes(1, 2)
        self.products = np.ascontiguousarray(own.transpose(1, 2, 0)[:, :, later] - explained).reshape(q, q, T * T)
        self._q, self._periods = q, T

    def ssr(self, partitions: Ints) -> Floats:
        """The SSR for each row of breaks."""
        q, size = self._q, self._q * partitions.shape[1]
        moments = np.zeros((size + 1, size + 1, len(partitions)))
        moments[-1, -1] = 1
        for i, first in enumerate(partitions.T):
            rows = slice(i * q, (i + 1) * q)
            moments[rows, -1] = self.scores[:, first]
            for j, second in enumerate(partitions.T[i:], i):
                moments[rows, j * q : (j + 1) * q] = self.products.take(first * self._periods + second, axis=2)
        return np.maximum(eliminate(moments, size)[0, 0], 0)

    def by_period(self, breaks: Sequence[int]) -> tuple[Floats, Floats, Floats]:
        """For slopes of each period's own: their products (T, q, T, q), and the scores and slopes (T, q) of a fit."""
        q, T = self._q, self._periods
        steps = self.products.reshape(q, q, T, T).transpose(2, 0, 3, 1)
        crossed = steps[:, :, list(breaks)].reshape(T, q, -1)
        inverse = np.linalg.pinv(crossed[list(breaks)].reshape(len(breaks) * q, -1), ROUNDING, hermitian=True)
        changes, slopes = inverse @ self.scores.T[list(breaks)].ravel(), np.zeros((T, q))
        slopes[list(breaks)] = changes.reshape(-1, q)
        gram = np.diff(np.diff(steps, axis=0, append=0), axis=2, append=0)
        return gram, -np.diff(self.scores.T - crossed @ changes, axis=0, append=0), np.cumsum(slopes, axis=0)
