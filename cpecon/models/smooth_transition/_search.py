"""Least squares for y = X b + F(t) Z d + u, where F is a smooth transition, a step, or a step and a step back."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import orthonormal_basis, rounding_ssr
from cpecon._typing import Floats
from cpecon.inference._arma.errors import WHITE_NOISE, Whitener
from cpecon.inference._arma.gls_break import BreakScan, least_position
from cpecon.inference._newton import maximise
from cpecon.models._partial import changing_columns
from cpecon.models.smooth_transition._profile import Profile, Projection
from cpecon.models.smooth_transition._shapes import LEAST_SPEED, Shape

BINS = 200  # stretches of the sample, within which the starting grid holds F constant


@dataclass(frozen=True, eq=False)
class Change:
    """A path of F and its sum of squares. A sudden one has `steps`, their positions, and an infinite speed."""

    weights: Floats
    ssr: float
    location: float
    speed: float
    reverts: bool
    steps: tuple[int, ...] = ()


def _bin_edges(n: int) -> np.ndarray:
    return np.linspace(0, n, min(n, BINS) + 1).round().astype(np.intp)


@lru_cache(maxsize=4)  # series of one length share it
def _grid(shape: Shape, n: int, limits: tuple[float, float], speeds: tuple[float, float]) -> tuple[Floats, ...]:
    """The locations and spans from which to start, and for each pair F in each bin and its square."""
    (low, high), (widest, narrowest), edges = limits, map(shape.span, speeds), _bin_edges(n)
    narrowest = max(narrowest, 4 / BINS)
    spans = np.geomspace(widest, narrowest, math.ceil(1.5 * math.log2(widest / narrowest)) + 1)
    counts = np.ceil((high - low) / np.minimum(spans / 4, 0.06)).astype(np.intp) + 1
    locations, spans = np.concatenate([np.linspace(low, high, count) for count in counts]), spans.repeat(counts)
    centres = (edges[:-1] + edges[1:] + 1) / (2 * n)
    F = shape.curve((centres - locations[:, None]) * (shape.span(1.0) / spans)[:, None])
    return locations, spans, F, F * F


class Search:
    """It works on orthonormal bases of X and Z, and on `resid`: what X leaves of y, over `scale`."""

    def __init__(self, sample: Sample, shortest: int, changing: list[int] | None = None) -> None:
        self.sample, self.shortest, self.n = sample, shortest, sample.nobs
        self.time = np.arange(1, self.n + 1) / self.n
        self.changing = changing or changing_columns(sample)
        intercept = self.changing.index(sample.intercept) if sample.intercept in self.changing else None
        self.X = orthonormal_basis(sample.X, sample.intercept)
        self.Z = orthonormal_basis(sample.X[:, self.changing], intercept)
        resid = self.X.residuals(sample.y, sample.intercept is not None)
        rounding = rounding_ssr(sample.y)
        self.scale = math.sqrt(max(float(resid @ resid), rounding))
        self.resid = resid / self.scale
        self.projection = Projection(self.X.Q, self.Z.Q, self.resid)
        # An SSR below this is an exact fit, so far as the data and the optimiser can tell.
        self.exact = max(rounding / self.scale**2, 1e-20)
        self.locations = shortest / self.n, 1 - shortest / self.n

    def _change(
        self, weights: Floats, location: float, speed: float, reverts: bool, steps: tuple[int, ...] = ()
    ) -> Change:
        resid = self.projection(weights).resid
        return Change(weights, float(resid @ resid), location, speed, reverts, steps)

    def smooth_at(self, shape: Shape, location: float, speed: float) -> Change:
        return self._change(shape.weights(self.time, location, speed), location, speed, shape.reverts)

    def speeds(self, shape: Shape) -> tuple[float, float]:
        return LEAST_SPEED, shape.speed(min(shape.shortest_span(self.shortest) / self.n, 1))

    @cached_property
    def step_profile(self) -> tuple[BreakScan, Floats]:
        """The scan for a single step, and the sum of squares at each of its positions."""
        scan = BreakScan(self.resid * math.sqrt(self.n), self.X.Q, self.Z.Q, self.shortest)
        return scan, scan.ssr(Whitener(WHITE_NOISE, self.n))[0]

    @cached_property
    def step(self) -> Change:
        """The best single step: an exact search."""
        position = least_position(*self.step_profile)
        weights = (np.arange(self.n) >= position).astype(float)
        return self._change(weights, position / self.n, math.inf, False, (position,))

    # A weighted sum of the bins' moments gives the regression for any F that is constant within bins.

    def _moments(self, starts: np.ndarray) -> Floats:
        """Over the rows from one start to the next, the products of Z with [Z, X, resid]: (bins, q, q + k + 1)."""
        rows = slice(int(starts[0]), int(starts[-1]))
        columns = np.column_stack([self.Z.Q[rows], self.X.Q[rows], self.resid[rows]])
        sums = [np.add.reduceat(columns * z[:, None], starts[:-1] - starts[0]) for z in self.Z.Q[rows].T]
        return np.stack(sums, axis=1)

    def _explained(self, own: Floats, cross: Floats) -> Floats:
        """The fall in the SSR, from the products of F Z with itself (..., q, q) and with [X, resid] (..., q, k + 1)."""
        gram = own - cross[..., :-1] @ cross[..., :-1].swapaxes(-1, -2) + 1e-12 * np.eye(own.shape[-1])
        return (cross[..., -1:] * np.linalg.solve(gram, cross[..., -1:])).sum(axis=(-1, -2))

    @cached_property
    def _bins(self) -> Floats:
        return self._moments(_bin_edges(self.n))

    def _starts(self, shape: Shape) -> list[tuple[float, float]]:
        """The best (location, speed) of a grid, and the best that is unlike it."""
        moments, q = self._bins, self.Z.Q.shape[1]
        locations, spans, F, squares = _grid(shape, self.n, self.locations, self.speeds(shape))
        fall = self._explained(np.tensordot(squares, moments[..., :q], 1), np.tensordot(F, moments[..., q:], 1))
        best = int(np.argmax(fall))
        unlike = (np.abs(locations - locations[best]) > spans[best] / 4) | (np.abs(np.log(spans / spans[best])) > 1)
        rows = [best, int(np.argmax(np.where(unlike, fall, -1)))]
        return [(float(locations[row]), shape.speed(float(spans[row]))) for row in rows]

    def _start_near_step(self, shape: Shape) -> tuple[float, float]:
        """The best of the transitions around the step that are too quick for the grid."""
        spans = 1.5 * 2.0 ** np.arange(math.ceil(math.log2(max(4 * self.n / BINS, 3))))
        location = min(self.step.location + 0.5 / self.n, self.locations[1])
        best = min((self.smooth_at(shape, location, shape.speed(span / self.n)) for span in spans), key=lambda c: c.ssr)
        return best.location, best.speed

    def _descend(self, shape: Shape, start: tuple[float, float]) -> Change:
        """Newton's method from `start`. It goes on with a finer tolerance while the fit looks like becoming exact."""
        region = np.array([*np.transpose([self.locations, np.log(self.speeds(shape))]), [0, 0]])
        profile = Profile(self.projection, self.time, shape, region)
        point = np.clip([start[0], math.log(start[1])], region[0], region[1])
        while profile.ssr(point) < 1e-3 * profile.unit:
            profile.unit = max(profile.ssr(point), 1e-3 * self.exact)
            point = maximise(profile, point, 1e-9 / self.n, 60).x
            if profile.ssr(point) < self.exact:
                break
        return self.smooth_at(shape, float(point[0]), math.exp(point[1]))

    def smooth(self, shape: Shape, rough: bool = False) -> Change:
        """The best transition of this shape. A `rough` search takes the grid's best start alone."""
        starts = self._starts(shape)[: 1 if rough else 2]
        if not rough and not shape.reverts:
            starts.append(self._start_near_step(shape))
        return min((self._descend(shape, start) for start in starts), key=lambda change: change.ssr)

    def _best_window(self, starts: np.ndarray, sums: Floats, first: np.ndarray, stop: np.ndarray) -> tuple[int, int]:
        """Of the windows from starts[first] to starts[stop], the best to change in. `sums` cumulates the moments."""
        window, q = sums[stop] - sums[first], self.Z.Q.shape[1]
        best = np.argmax(self._explained(window[..., :q], window[..., q:]))
        return int(starts[first[best]]), int(starts[stop[best]])

    @cached_property
    def episode(self) -> Change | None:
        """The best step away and back: on a grid of both dates, then on every row near them. None without room."""
        least, margin = self.shortest, self.Z.Q.shape[1]
        if self.n < least + 2 * margin:
            return None
        window, stride = (margin, self.n - margin), max(self.n // 20, 1)
        while True:
            near = np.array(window)[:, None] + stride * np.arange(-20, 21)
            starts = np.unique(np.clip(near, margin, self.n - margin))
            moments = self._moments(starts)
            sums = np.concatenate([np.zeros_like(moments[:1]), np.cumsum(moments, axis=0)])
            window = self._best_window(starts, sums, *np.nonzero(starts - starts[:, None] >= least))
            if stride == 1:
                break
            stride = max(stride // 10, 1)
        weights = np.ones(self.n)
        weights[slice(*window)] = 0
        return self._change(weights, (sum(window) + 1) / (2 * self.n), math.inf, True, window)

    def slowest(self, shape: Shape, start: Change, ceiling: float) -> Change:
        """The longest transition, up to the whole sample, that has an SSR below `ceiling` at its best location."""
        from scipy.optimize import brentq, minimize_scalar

        @cache
        def best(log_span: float) -> Change:
            span = math.exp(log_span)
            bounds = np.clip([start.location - span / 2, start.location + span / 2], *self.locations)
            speed, options = shape.speed(span), {"xatol": span / 1000}
            found = minimize_scalar(lambda at: self.smooth_at(shape, at, speed).ssr, bounds=bounds, options=options)
            return self.smooth_at(shape, float(found.x), speed)

        low = math.log(max(shape.span(start.speed), 1 / self.n))
        while low < 0 and best(low).ssr <= ceiling:
            if best(high := min(low + 0.7, 0)).ssr > ceiling:
                return best(brentq(lambda log_span: best(log_span).ssr - ceiling, low, high, xtol=0.01))
            low = high
        return best(low)
